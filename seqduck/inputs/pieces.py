"""A source's sequences or regions as they are read, with their coordinate map."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from seqduck.core.alphabets import is_nucleic
from seqduck.core.report import counted, note
from seqduck.core.sequences import SequenceSet
from seqduck.inputs.coordinates import Coordinates, blocks_of
from seqduck.store.regions import read_regions
from seqduck.store.sources import Source


@dataclass
class Pieces:
    sequences: SequenceSet
    label: str  # the collection's name for sequences that are not stored
    blocks: pa.Array | None = None  # that each was spliced from
    phases: np.ndarray | None = None  # of the DNA that each was translated from

    @classmethod
    def spliced(cls, source: Source) -> "Pieces":
        rows, phases = source.rows, None
        if rows is not None and source.part == "proteins":
            phases = rows["phase"].fill_null(0).to_numpy()
        return cls(source.sequences, source.label, blocks_of(rows), phases)

    @classmethod
    def scanned(cls, source: Source) -> "Pieces":
        """The gene model's rows spliced; of any other row, its whole span on its own strand."""
        rows = source.rows
        if source.is_spliced:
            return cls.spliced(source)
        if rows is None or "blocks" not in rows.column_names:
            return cls(source.sequences, source.label)
        return cls(read_regions(source.store, rows.drop_columns("blocks")), source.label)

    @cached_property
    def coordinates(self) -> Coordinates:
        return Coordinates.of(self.sequences, self.label, self.blocks, self.phases)

    @cached_property
    def by_collection(self) -> dict[str, np.ndarray]:
        """The numbers of each collection's pieces."""
        owners = self.coordinates.places["collection"].combine_chunks().dictionary_encode()
        numbers = owners.indices.to_numpy()
        members = np.split(np.argsort(numbers, kind="stable"), np.bincount(numbers).cumsum())
        return dict(zip(owners.dictionary.to_pylist(), members[:-1], strict=True))

    def whole(self, piece: np.ndarray) -> dict[str, Any]:
        """The name and location of whole pieces, with their `blocks` if they were spliced."""
        rows = self.coordinates.places.take(piece).drop_columns("seq_length")
        columns = dict(zip(rows.column_names, rows.columns, strict=True))
        return columns if self.blocks is None else columns | {"blocks": self.blocks.take(piece)}

    def located(
        self, piece: np.ndarray, first: np.ndarray, end: np.ndarray, minus: np.ndarray | None = None
    ) -> dict[str, Any]:
        """As `Coordinates.located`, with the `name` of each range's piece."""
        names = self.coordinates.places["name"].take(piece)
        return {"name": names} | self.coordinates.located(piece, first, end, minus)


def explain_nothing(
    collection: str, sequences: SequenceSet, members: np.ndarray, span: int
) -> None:
    """Say why these sequences have no k-mer or pair that spans `span` positions."""
    nucleic = is_nucleic(sequences.alphabet)
    longest = int(sequences.lengths[members].max())
    if longest < span:
        note(
            f"{collection!r} is too short: its longest sequence has "
            f"{counted(longest, 'base' if nucleic else 'residue')}, and this needs {span}"
        )
    else:
        unknown = "bases (N)" if nucleic else "residues (X)"
        note(f"{collection!r} has nothing to measure between its unknown {unknown}")
