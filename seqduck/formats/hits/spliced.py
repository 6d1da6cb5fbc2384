"""What only spliced alignments need: their letters, their GFF3, and their layout for reading."""

import re
from collections.abc import Callable, Iterator
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa

from seqduck.core.alphabets import DNA_LETTERS, DNA_UNKNOWN, encode, reverse_complement
from seqduck.core.sequences import SequenceSet
from seqduck.formats.annotation.feature import OUR_SOURCE, Feature, to_rows
from seqduck.formats.hits.exons import SplicedPath, exons_as_read
from seqduck.formats.writers.gff3 import write_gff3
from seqduck.formats.writers.located import Landmarks, checked_locations

_ATTRIBUTES = ("collection", "evalue", "identity", "query_coverage", "splice_strand", "frameshifts")


def joined_exons(path: SplicedPath, spans: SequenceSet) -> SequenceSet:
    """`spans` has each row's bases in the direction of its CIGAR. A broken codon becomes NNN."""
    owners, offsets, whole = path.letter_bases()
    codes = encode(spans.letters[(spans.offsets[owners] + offsets).T.ravel()], "dna")
    codes = np.where(np.repeat(whole, path.step), codes, DNA_UNKNOWN)
    if path.step == 3:  # every ambiguous base is N to the aligner
        codes = np.minimum(codes, DNA_UNKNOWN)
    letters = np.frombuffer(DNA_LETTERS.encode(), np.uint8)[codes]
    cuts = path.step * np.searchsorted(owners, np.arange(1, len(spans)))
    records = zip(spans.names, (each.tobytes() for each in np.split(letters, cuts)), strict=True)
    return SequenceSet.of(records, "dna", genetic_codes=spans.genetic_codes)


def intron_ends(path: SplicedPath, spans: SequenceSet) -> pa.Array:
    """For each row, a list of the first two and last two bases of each intron, as in `spans`."""
    at = np.flatnonzero(path.intron_lengths)
    rows, length = path.operations.rows[at], path.intron_lengths[at]
    first = spans.offsets[rows] + path.base_offsets[at] + path.phases[at]
    places = np.column_stack([first, first + 1, first + length - 2, first + length - 1])
    ends = pa.array([each.tobytes() for each in spans.letters[places]], pa.binary())
    return pa.ListArray.from_arrays(np.searchsorted(rows, np.arange(len(spans) + 1)), ends)


def by_exon(row: dict[str, Any], lay_out: Callable[[dict[str, Any]], str]) -> Iterator[str]:
    """The stretches of a row of `shown_rows`, and a line for each intron and frameshift."""
    steps, ends = re.findall(r"(\d+)(\D)", row["cigar"]), row["intron_ends"]
    step, way = 3 if row["target_frame"] else 1, -1 if row["strand"] == "-" else 1
    read_as = row["strand"] if step == 3 else "+"
    if (row["splice_strand"] or row["strand"]) != read_as:
        ends = map(reverse_complement, ends)
    ends = [each.decode().upper().replace("U", "T") for each in ends]
    if read_as != row["strand"]:
        steps, ends = steps[::-1], ends[::-1]
    query, target, first, column = row["query_from"], row["target_from"], 0, 0
    for digits, kind in [*steps, ("0", "")]:
        length = int(digits)
        if kind and kind in "MID":
            column += length
            continue
        names = ("query_letters", "midline", "target_letters")
        piece = {name: row[name][first:column] for name in names}
        yield lay_out(row | piece | {"query_from": query, "target_from": target})
        query += column - first - piece["query_letters"].count("-")
        target += way * step * (column - first - piece["target_letters"].count("-"))
        residue = row["query_letters"][column : column + 1] + str(query)
        if kind in ("N", "U", "V"):
            phase = "NUV".index(kind)
            size, bases = length - 3 * (phase > 0), ends.pop(0)
            start = target + way * phase
            line = f"Intron  {start} to {start + way * (size - 1)}, {size:,} bases, "
            split = f"; it splits the codon of {residue}, which reads " * (phase > 0)
            read = row["target_letters"][column] if phase else ""
            yield f"{line}{bases[:2]}-{bases[2:]}{split}{read}\n\n"
        elif kind:
            what = "in no codon" if kind == "F" else f"for {residue}"
            yield f"Frameshift at {target}: {length} base{'s' * (length > 1)} {what}\n\n"
        has_residue = kind in ("U", "V", "G")
        query, target, column = query + has_residue, target + way * length, column + has_residue
        first = column


def write_matches(rows: pa.Table, step: int, landmarks: Landmarks, stream: BinaryIO) -> None:
    """GFF3 with a match for each row and a match_part for each of its exons."""
    exons, features = exons_as_read(rows, step), []
    bounds = np.searchsorted(exons.rows, np.arange(rows.num_rows + 1))
    wanted = ["query", "seq", "start_pos", "end_pos", "strand", "query_start", "query_end"]
    for number, row in enumerate(rows.select([*wanted, "score", *_ATTRIBUTES]).to_pylist()):
        name, identifier = row["query"], f"match{number + 1}"
        attributes = {"Name": [name], "Target": [f"{name} {row['query_start']} {row['query_end']}"]}
        for key in _ATTRIBUTES:
            if (value := row[key]) is not None:
                attributes[key] = [f"{value:.4g}" if isinstance(value, float) else str(value)]
        kind = "protein_match" if step == 3 else "cDNA_match"
        place = (row["start_pos"], row["end_pos"])
        features.append(
            Feature(
                row["seq"], *place, row["strand"], kind, attributes,
                identifier=identifier, source=OUR_SOURCE, score=row["score"],
            )
        )  # fmt: skip
        own = (each[bounds[number] : bounds[number + 1]].tolist() for each in exons[1:])
        features += [
            Feature(
                row["seq"], start, end, row["strand"], "match_part",
                {"Target": [f"{name} {first} {last}"]}, parents=[identifier], source=OUR_SOURCE,
            )
            for start, end, first, last in zip(*own, strict=True)
        ]  # fmt: skip
    owners = np.repeat(np.arange(rows.num_rows), np.diff(bounds) + 1)
    table = to_rows(features).append_column("collection", rows["collection"].take(owners))
    write_gff3(checked_locations(table, "gff3"), stream, landmarks)
