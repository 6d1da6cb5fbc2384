"""Alignments for people to read."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import pyarrow as pa

from seqduck.formats.hits import blast_values as values
from seqduck.formats.hits.columns import firsts_of_pairs, numbers
from seqduck.formats.hits.spliced import by_exon
from seqduck.formats.writers.text import small_batches

LINE_LETTERS = 60


def shown_rows(rows: pa.Table) -> Iterator[dict[str, Any]]:
    """Rows that have letters, with their values as BLAST's reports show them."""
    rows = rows.append_column("opens_pair", pa.array(firsts_of_pairs(rows)))
    for batch in small_batches(rows):
        width = numbers(batch, "alignment_length")
        added = {
            **{name: values.shown_letters(batch, name) for name in values.LETTER_COLUMNS},
            **dict(zip(("query_from", "query_to"), values.query_ends(batch), strict=True)),
            **dict(zip(("target_from", "target_to"), values.target_ends(batch), strict=True)),
            **dict(zip(("query_sense", "target_sense"), values.frames(batch), strict=True)),
            **{
                f"{name}_percent": values.whole_percent(numbers(batch, name), width)
                for name in ("matches", "positives", "gaps")
            },
            "evalue_text": values.evalue_text(numbers(batch, "evalue"), 0),
            "bits_text": values.bits_text(numbers(batch, "bit_score")),
        }
        yield from pa.table({name: batch[name] for name in batch.column_names} | added).to_pylist()


def compares_residues(row: dict[str, Any]) -> bool:
    return row["strand"] is None or row["target_frame"] is not None


def counts_line(row: dict[str, Any]) -> str:
    titles = {"matches": "Identities", "positives": "Positives", "gaps": "Gaps"}
    return ", ".join(
        f"{title} = {row[name]}/{row['alignment_length']} ({row[f'{name}_percent']}%)"
        for name, title in titles.items()
        if name != "positives" or compares_residues(row)
    )


def _lines_of(row: dict[str, Any], side: str, width: int) -> Iterator[tuple[str, str, str]]:
    """Each line's first position, letters and last position. Positions wrap at an origin."""
    letters, position, length = row[f"{side}_letters"], row[f"{side}_from"], row[f"{side}_length"]
    direction, step = -1 if row[f"{side}_sense"] < 0 else 1, 3 if row[f"{side}_frame"] else 1
    for start in range(0, len(letters), width):
        line = letters[start : start + width]
        following = position + direction * step * (len(line) - line.count("-"))
        first, last = (str((each - 1) % length + 1) for each in (position, following - direction))
        yield (first, line, last) if following != position else ("", line, "")
        position = following


def alignment_blocks(row: dict[str, Any], labels: tuple[str, str], width: int) -> str:
    """The query over the target, `width` columns at a time, with an empty line after each."""
    room = len(str(max(row["query_end"], min(row["end_pos"], row["target_length"]))))
    blocks = []
    sides = zip(_lines_of(row, "query", width), _lines_of(row, "target", width), strict=True)
    for number, lines in enumerate(sides):
        upper, lower = (
            f"{label}  {first:<{room}}  {letters}  {last}"
            for label, (first, letters, last) in zip(labels, lines, strict=True)
        )
        middle = row["midline"][number * width : (number + 1) * width]
        blocks.append(f"{upper}\n{' ' * (len(labels[0]) + room + 4)}{middle}\n{lower}\n\n")
    return "".join(blocks)


def alignment_texts(rows: pa.Table) -> Iterator[str]:
    for row in shown_rows(rows):
        place = f"{row['collection']}:{row['seq']}:{row['start_pos']}-{row['end_pos']}"
        facts = [f"Score = {row['bits_text']} bits ({row['score']})", f"E = {row['evalue_text']}"]
        facts += [
            f"{side.title()} frame = {row[f'{side}_frame']:+}"
            for side in ("query", "target")
            if row[f"{side}_frame"]
        ]
        if row["splice_strand"]:
            facts.append(f"Transcribed strand = {row['splice_strand']}")
        heading = (
            f"> {row['query']} ({row['query_start']}-{row['query_end']} of {row['query_length']}) "
            f"in {place}{':' + row['strand'] if row['strand'] else ''}"
        )
        lay_out = partial(alignment_blocks, labels=("Query ", "Target"), width=LINE_LETTERS)
        blocks = "".join(by_exon(row, lay_out)) if "intron_ends" in row else lay_out(row)
        heading = " ".join(heading.splitlines())
        yield f"{heading}\n{', '.join(facts)}\n{counts_line(row)}\n\n{blocks}"
