"""A mapped batch as rows of `mappings`, as SAM and as PAF."""

from typing import BinaryIO

import numpy as np
import pyarrow as pa

from seqduck.analysis.mapping.described import describe
from seqduck.analysis.mapping.mapper import Mapped
from seqduck.analysis.mapping.model import SUPPLEMENTARY
from seqduck.analysis.mapping.tables import MAPPINGS
from seqduck.formats.hits.columns import numbers, text
from seqduck.formats.hits.sam import paf_lines, score_tags, write_header
from seqduck.formats.hits.sam_reads import sam_lines
from seqduck.formats.sequences.reads import as_records
from seqduck.formats.writers.text import joined
from seqduck.inputs.reads import batch_of
from seqduck.inputs.reference import Reference


class Output:
    def __init__(self, reference: Reference, mates: int, read_group: str) -> None:
        self._reference, self._mates, self._read_group = reference, mates, read_group

    def described(self, mapped: Mapped, chosen: np.ndarray) -> pa.Table:
        """Rows of `mappings`, with each one's `read`, `sequence` and `differences`."""
        reference, batch = self._reference, batch_of(mapped.reads)
        counts, cigars, differences = describe(
            batch, reference.homes, reference.ambiguities, chosen, mapped.runs
        )
        read, sequence = chosen["read"], reference.sequence_of[chosen["entry"]]
        entry, minus = chosen["entry"], chosen["reverse"]
        rows = MAPPINGS.rows(
            {
                "query": mapped.reads["name"].take(read),
                "mate": read % 2 + 1 if self._mates == 2 else None,
                **reference.coordinates.located(entry, counts["start"], counts["end"], minus),
                "mapq": chosen["quality"],
                "identity": counts["matches"] / counts["columns"],
                "cigar": cigars,
                "query_start": counts["query_start"] + 1,
                "query_end": counts["query_end"],
                "query_length": np.diff(batch.offsets)[read],
                "score": counts["score"],
                "alignment_length": counts["columns"],
                "matches": counts["matches"],
                "edits": counts["columns"] - counts["matches"],
                "supplementary": chosen["role"] == SUPPLEMENTARY,
                "fragment_length": pa.array(chosen["fragment"], mask=chosen["fragment"] == 0),
            }
        )
        for name, values in (("read", read), ("sequence", sequence), ("differences", differences)):
            rows = rows.append_column(name, [values])
        return rows

    def _linear(self, mapped: Mapped, rows: pa.Table) -> pa.Table:
        """The described rows, cut in two at a circle's origin, with the names to write."""
        reference = self._reference
        beyond = numbers(rows, "end_pos") - reference.lengths[numbers(rows, "sequence")]
        if (beyond > 0).any():
            rows = self.described(mapped, _cut(mapped.chosen, beyond))
        sequence = numbers(rows, "sequence")
        names = reference.written_names.take(sequence)
        rows = rows.set_column(rows.column_names.index("seq"), "seq", names)
        return rows.append_column("target_length", [reference.lengths[sequence]])

    def write_header(self, stream: BinaryIO) -> None:
        names, lengths = self._reference.written_names, self._reference.lengths
        targets = pa.table({"seq": names, "length": lengths}).filter(lengths > 0)
        write_header(targets, stream, self._read_group)

    def sam(self, mapped: Mapped, rows: pa.Table) -> pa.Array:
        return sam_lines(mapped.reads, self._linear(mapped, rows), self._mates, self._read_group)

    def paf(self, mapped: Mapped, rows: pa.Table) -> pa.Array:
        rows = self._linear(mapped, rows)
        if self._mates == 2:
            rows = rows.set_column(0, "query", joined(text(rows["query"]), "/", text(rows["mate"])))
        return paf_lines(rows, rows["mapq"], [*score_tags(rows), "tp:A:P"])

    def unmatched(self, mapped: Mapped) -> pa.Array:
        """The records of the reads that have no place; a pair only if neither mate has."""
        fragment = np.arange(len(mapped.reads)) // self._mates
        kept = ~np.isin(fragment, mapped.chosen["read"] // self._mates)
        return as_records(mapped.reads.filter(kept))


def _cut(chosen: np.ndarray, beyond: np.ndarray) -> np.ndarray:
    """Two records for each that is `beyond` an origin; the shorter is supplementary."""
    over = beyond > 0
    pieces = np.repeat(chosen, 1 + over)
    longer = np.flatnonzero(over) + np.arange(over.sum())
    start, end = chosen["start"][over], chosen["end"][over]
    origin = end - beyond[over]
    left_is_longer = origin - start >= end - origin
    pieces["end"][longer + ~left_is_longer] = origin
    pieces["start"][longer + left_is_longer] = origin
    pieces["role"][longer + 1] = SUPPLEMENTARY
    return pieces
