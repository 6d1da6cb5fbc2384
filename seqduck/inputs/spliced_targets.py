"""Alignments to transcripts, coding sequences or proteins, between those and their genome.

Such a target is searched like a FASTA file of its sequences. The rows are then lifted to the
genome, and keep their first place in the columns `IN_TARGET`. Formats that hold an alignment
(BLAST's, SAM, PAF, PSL) are written from there, as for that file.
"""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seqduck.core.alphabets import Alphabet, is_nucleic
from seqduck.core.sequences import SequenceSet, offsets_of
from seqduck.core.tables import IN_TARGET, LOCATION_NAMES
from seqduck.formats.hits.columns import numbers, on_minus, packed
from seqduck.inputs.coordinates import reading_frames
from seqduck.inputs.pieces import Pieces
from seqduck.store.sources import Source

_OWN_NAMES = dict(zip(LOCATION_NAMES[1:], (each.name for each in IN_TARGET), strict=True))


class SplicedTarget:
    def __init__(self, source: Source) -> None:
        self._pieces = Pieces.spliced(source)
        self.collections = self._pieces.coordinates.places["collection"].combine_chunks()
        self.names = self._pieces.coordinates.places["name"].combine_chunks()

    @cached_property
    def sequences(self) -> SequenceSet:
        """As from a file: linear, and with no place in the store."""
        own = self._pieces.sequences
        return replace(own, origins=None, circular=np.zeros(len(own), bool))

    def lifted(self, rows: pa.Table) -> pa.Table:
        """Rows that lie in `sequences`, located in the genome."""
        if not len(rows):
            return rows
        coordinates, piece = (
            self._pieces.coordinates,
            pc.index_in(rows["seq"], self.names).to_numpy(),
        )
        minus = on_minus(rows) if is_nucleic(self.sequences.alphabet) else None
        first, end = numbers(rows, "start_pos") - 1, numbers(rows, "end_pos")
        columns = coordinates.located(piece, first, end, minus)
        columns |= {own: rows[name] for name, own in _OWN_NAMES.items()}
        return _moved(rows, columns, coordinates.seq_lengths[piece])

    def listed(self, rows: pa.Table) -> pa.Table:
        """What a run keeps: each sequence's name and length, and the letters of those in `rows`."""
        own = self.sequences
        letters = packed(own.letters, own.offsets)
        is_unused = ~np.asarray(pc.is_in(self.names, rows["target_name"].unique()))
        return pa.table(
            {
                "collection": self.collections,
                "seq": self.names,
                "description": pa.array(own.descriptions, pa.string()),
                "length": own.lengths,
                "genetic_code": pa.array(own.genetic_codes or [None] * len(own), pa.int64()),
                "sequence": letters.take(pa.array(np.arange(len(own)), mask=is_unused)),
            }
        )


def is_spliced_list(targets: pa.Table | None) -> bool:
    """Whether a run's list of its target sequences came from `SplicedTarget.listed`."""
    return targets is not None and "sequence" in targets.column_names


def listed_sequences(targets: pa.Table, alphabet: Alphabet) -> SequenceSet:
    """Those of a `listed` table that have their letters."""
    used = targets.filter(targets["sequence"].is_valid()).to_pydict()
    records = zip(used["seq"], map(str.encode, used["sequence"]), strict=True)
    return SequenceSet.of(records, alphabet, genetic_codes=used["genetic_code"])


def in_targets(rows: pa.Table) -> pa.Table:
    """The way back from `SplicedTarget.lifted`."""
    columns = {name: rows[own] for name, own in _OWN_NAMES.items()}
    has_lengths = "target_length" in rows.column_names
    lengths = numbers(rows, "target_length") if has_lengths else np.zeros(len(rows), np.int64)
    return _moved(rows, columns | {"blocks": pa.nulls(len(rows))}, lengths)


def _moved(rows: pa.Table, columns: dict[str, Any], lengths: np.ndarray) -> pa.Table:
    """With these columns, and the frames and CIGARs that go with their sequences of `lengths`."""
    moved = _replaced(rows, columns)
    if "target_frame" in rows.column_names and rows["target_frame"].null_count < len(rows):
        ends = (numbers(moved, name) for name in ("start_pos", "end_pos"))
        frames = reading_frames(next(ends), next(ends), on_minus(moved), lengths)
        return _replaced(moved, {"target_frame": frames})
    # DNA's CIGAR runs along the + strand. A protein has no strand, so nothing turns.
    turned = pc.not_equal(rows["strand"], moved["strand"]).fill_null(False)
    return _replaced(moved, {"cigar": pc.if_else(turned, _backwards(rows["cigar"]), rows["cigar"])})


def _replaced(rows: pa.Table, columns: dict[str, Any]) -> pa.Table:
    return pa.table(
        {name: columns.get(name, rows[name]) for name in rows.column_names}, rows.schema
    )


def _backwards(cigars: pa.ChunkedArray) -> pa.Array:
    spaced = pc.replace_substring_regex(cigars.combine_chunks(), r"(\D)", r"\1 ")
    runs = pc.split_pattern(spaced, " ")
    bounds, owner = offsets_of(pc.list_value_length(runs).to_numpy()), runs.value_parent_indices()
    order = (bounds[:-1] + bounds[1:] - 1)[owner.to_numpy()] - np.arange(len(owner))
    turned = pa.ListArray.from_arrays(bounds.astype(np.int32), runs.flatten().take(order))
    return pc.binary_join(turned, "")
