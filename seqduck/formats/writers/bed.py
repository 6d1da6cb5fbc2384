"""Located rows as BED6, or as BED12 if any has blocks or a thick part."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, BinaryIO

import pyarrow as pa
import pyarrow.compute as pc

from seqduck.formats.annotation.bed import DISPLAY_COLUMNS, has_thick_range, thick_range
from seqduck.formats.annotation.feature import Attributes, Block, Feature, folded, from_rows
from seqduck.formats.annotation.locations import is_between_bases, parse_location
from seqduck.formats.writers.located import (
    Landmarks,
    circles,
    is_annotation,
    row_names,
    row_scores,
)
from seqduck.formats.writers.text import (
    TEXT,
    as_text,
    escaped,
    joined,
    small_batches,
    write_text,
)

_TOP_SCORE = 1000
_ONE_LINE = dict.fromkeys("\t\n\r", " ")
_CIRCLE = "circle length"
_CDS = ("cds_start", "cds_end", "cds_phase")  # of a transcript


def write_bed(rows: pa.Table, stream: BinaryIO, landmarks: Landmarks) -> None:
    """`rows` have passed `checked_locations`."""
    annotation = is_annotation(rows)
    has_cds = not annotation and {*_CDS} <= {*rows.column_names}
    if (lengths := circles(rows, landmarks)) is not None:
        rows = rows.append_column(_CIRCLE, lengths)
    wide = "blocks" in rows.column_names and rows["blocks"].null_count < rows.num_rows
    wide = wide or has_cds or (annotation and pc.any(_has_display(rows)).as_py())
    for batch in small_batches(rows):
        names = escaped(row_names(batch), _ONE_LINE)
        names = pc.if_else(pc.equal(names, ""), None, names).fill_null(".")
        scores = row_scores(batch).fill_null(0)
        if not annotation:  # a feature keeps its file's score
            scores = pc.round(pc.min_element_wise(pc.max_element_wise(scores, 0), _TOP_SCORE))
        labels = joined(names, as_text(scores), separator="\t")
        seqs = escaped(as_text(batch["seq"]), _ONE_LINE)
        first = pc.subtract(batch["start_pos"], 1)
        start, end = as_text(first), as_text(batch["end_pos"])
        cells = [seqs, start, end, labels, as_text(batch["strand"]).fill_null(".")]
        if wide:
            size = as_text(pc.subtract(batch["end_pos"], first))
            cells += [start, end, "0\t1", size, "0"]
        lines = joined(joined(*cells, separator="\t"), "\n")
        intricate = _has_display(batch) if annotation else pa.repeat(has_cds, batch.num_rows)
        for name in {"blocks", _CIRCLE, *["location"] * annotation} & set(batch.column_names):
            intricate = pc.or_(intricate, batch[name].is_valid())
        if pc.any(intricate).as_py():
            chosen = pa.Table.from_batches([batch.filter(intricate)])
            columns = [seqs.filter(intricate), labels.filter(intricate)]
            texts = _intricate_lines(chosen, *(each.to_pylist() for each in columns), wide=wide)
            lines = pc.replace_with_mask(lines, intricate, pa.array(texts, TEXT))
        write_text(lines, stream)


def _has_display(rows: pa.Table | pa.RecordBatch) -> Any:
    found = pa.repeat(False, rows.num_rows)
    if "attributes" in rows.column_names and pa.types.is_map(rows["attributes"].type):
        for key in DISPLAY_COLUMNS:
            found = pc.or_(found, pc.map_lookup(rows["attributes"], key, "first").is_valid())
    return found


def _intricate_lines(
    rows: pa.Table, seqs: list[str], labels: list[str], *, wide: bool
) -> list[str]:
    lengths = rows[_CIRCLE].to_pylist() if _CIRCLE in rows.column_names else [None] * len(seqs)
    wanted = ["seq", "start_pos", "end_pos", "strand", "blocks"]
    wanted += ["attributes", "location"] if is_annotation(rows) else []
    features = list(from_rows(rows.select([name for name in wanted if name in rows.column_names])))
    if not is_annotation(rows) and {*_CDS} <= {*rows.column_names}:
        for feature, length, row in zip(
            features, lengths, rows.select(_CDS).to_pylist(), strict=True
        ):
            cds = None
            if (start := row["cds_start"]) and (end := row["cds_end"]):
                turn = (length or 0) * (start < feature.start_pos)
                cds = Feature("", start + turn, end + turn, feature.strand, phase=row["cds_phase"])
            feature.attributes = thick_part(feature, cds)
    return [
        "".join(f"{seq}\t{line}\n" for line in _lines(feature, length, label, wide=wide))
        for feature, seq, label, length in zip(features, seqs, labels, lengths, strict=True)
    ]


def thick_part(transcript: Feature, cds: Feature | None) -> Attributes:
    """BED has no phase, so the thick part begins with the first whole codon."""
    start = end = transcript.start_pos - 1
    if cds is not None:
        start, end = cds.start_pos - 1, cds.end_pos
        if cds.strand == "-":
            end -= cds.phase or 0
        else:
            start += cds.phase or 0
    return {"thickStart": [str(start)], "thickEnd": [str(end)]}


def _lines(feature: Feature, circle: int | None, label: str, *, wide: bool) -> Iterator[str]:
    runs = _runs(feature, circle)
    if len(runs) == 1 or not has_thick_range(feature):
        yield from (_line(feature, run, label, wide=wide) for run in runs)
        return
    # Each line gets its share of the thick part. The side before an origin comes first.
    for run in sorted(runs, reverse=True) if circle else runs:
        low, high = run[0].start_pos - 1, run[-1].end_pos
        turn = (circle or 0) * (low < feature.start_pos - 1)
        own = ([str(min(max(edge - turn, low), high))] for edge in thick_range(feature))
        attributes = feature.attributes | dict(zip(DISPLAY_COLUMNS, own, strict=False))
        yield _line(replace(feature, attributes=attributes), run, label, wide=wide)


def _runs(feature: Feature, circle: int | None) -> list[list[Block]]:
    """A line's blocks must rise on one strand without overlap; where they do not, lines part."""
    parts = folded(feature.parts, circle)
    runs = [[parts[0]]]
    for part in parts[1:]:
        last = runs[-1][-1]
        lower, higher = (part, last) if part.strand == "-" else (last, part)
        if part.strand == last.strand and lower.end_pos < higher.start_pos:
            runs[-1].append(part)
        else:
            runs.append([part])
    return [sorted(run) for run in runs]


def _line(feature: Feature, run: list[Block], label: str, *, wide: bool) -> str:
    start, end = run[0].start_pos - 1, run[-1].end_pos
    sizes = [block.length for block in run]
    if is_between_bases(feature):
        start = end = parse_location(feature.location or "")[0].start
        sizes = [0]
    cells = [start, end, label, run[0].strand or "."]
    if wide:
        for key, default in zip(DISPLAY_COLUMNS, (start, end, 0), strict=True):
            cells.append("".join(",".join(feature.attributes.get(key, ())).split()) or default)
        offsets = [block.start_pos - run[0].start_pos for block in run]
        cells += [len(run), ",".join(map(str, sizes)), ",".join(map(str, offsets))]
    return "\t".join(map(str, cells))
