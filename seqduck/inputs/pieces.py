"""A source's sequences or regions as they are read, and the way back to stored positions."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa

from seqduck.core.alphabets import is_nucleic
from seqduck.core.report import counted, note
from seqduck.core.sequences import Origin, SequenceSet
from seqduck.store.regions import read_regions
from seqduck.store.sources import Source


@dataclass
class Pieces:
    sequences: SequenceSet
    label: str  # the collection's name for sequences that are not stored

    @classmethod
    def unspliced(cls, source: Source) -> "Pieces":
        """Each row's whole span on its own strand, so that positions map back by a shift."""
        rows = source.rows
        if rows is None or "blocks" not in rows.column_names:
            return cls(source.sequences, source.label)
        if spliced := rows.num_rows - rows["blocks"].null_count:
            note(f"read the whole span, introns too, of {counted(spliced, 'row')} with blocks")
        return cls(read_regions(source.store, rows.drop_columns("blocks")), source.label)

    @cached_property
    def origins(self) -> list[Origin]:
        named = zip(self.sequences.names, self.sequences.lengths.tolist(), strict=True)
        return self.sequences.origins or [Origin(self.label, s, 1, n, None, n) for s, n in named]

    @cached_property
    def table(self) -> pa.Table:
        """Each piece's name and origin."""
        kinds = [pa.string(), pa.string(), pa.int64(), pa.int64(), pa.string(), pa.int64()]
        columns = {
            field: pa.array([origin[place] for origin in self.origins], kind)
            for place, (field, kind) in enumerate(zip(Origin._fields, kinds, strict=True))
        }
        return pa.table({"name": pa.array(self.sequences.names, pa.string()), **columns})

    @cached_property
    def _is_turned(self) -> np.ndarray:
        minus = np.array([origin.strand == "-" for origin in self.origins], bool)
        return minus & is_nucleic(self.sequences.alphabet)

    @cached_property
    def by_collection(self) -> dict[str, np.ndarray]:
        members = defaultdict(list)
        for number, origin in enumerate(self.origins):
            members[origin.collection].append(number)
        return {name: np.array(numbers) for name, numbers in members.items()}

    def whole(
        self, piece: np.ndarray, blocks: pa.ChunkedArray | None
    ) -> dict[str, pa.ChunkedArray]:
        """The name and location of whole pieces, with their `blocks` if they were spliced."""
        rows = self.table.take(piece).drop_columns("seq_length")
        columns = dict(zip(rows.column_names, rows.columns, strict=True))
        return columns if blocks is None else columns | {"blocks": blocks.take(piece)}

    def located(
        self, piece: np.ndarray, first: np.ndarray, end: np.ndarray, minus: np.ndarray | None = None
    ) -> dict[str, np.ndarray | pa.ChunkedArray]:
        """The name and location of half-open ranges of pieces.

        `minus` says which lie on their piece's other strand. Without it they keep the piece's.
        """
        rows, turned = self.table.take(piece), self._is_turned[piece]
        low, high, length = (rows[key].to_numpy() for key in ("start_pos", "end_pos", "seq_length"))
        start = np.where(turned, high - end, low - 1 + first) % length + 1
        strand = rows["strand"]
        if minus is not None:
            strand = pa.array(["+", "-"]).take((minus != turned).view(np.uint8))
        named = {key: rows[key] for key in ("name", "collection", "seq")}
        return named | {"start_pos": start, "end_pos": start + end - first - 1, "strand": strand}


def explain_nothing(
    collection: str, sequences: SequenceSet, members: np.ndarray, span: int
) -> None:
    """Say why these sequences have no word that spans `span` letters."""
    nucleic = is_nucleic(sequences.alphabet)
    longest = int(sequences.lengths[members].max())
    if longest < span:
        note(
            f"{collection!r} is too short: its longest sequence has "
            f"{counted(longest, 'letter')}, and this needs {span}"
        )
    else:
        unknown = "bases (N)" if nucleic else "residues (X)"
        note(f"{collection!r} has nothing to measure between its unknown {unknown}")
