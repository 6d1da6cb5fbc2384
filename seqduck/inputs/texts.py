"""A source as indexed texts, and the way from places in them back to located rows."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from seqduck.core.aligner.profile import letter_at
from seqduck.core.alphabets import CODE_COUNT, PROTEIN_LETTERS
from seqduck.core.jit import inlined, kernel
from seqduck.core.sequences import offsets_of
from seqduck.core.vectors import item, prefetch
from seqduck.index.indexed import Indexed, indexed_collections, indexed_sequences
from seqduck.index.text import Text, entry_target
from seqduck.inputs.coordinates import Coordinates, blocks_as_text
from seqduck.inputs.pieces import Pieces
from seqduck.store.sources import Source

# What each code spells on the + strand and on the -.
_SPELLINGS = {
    "dna": ("ACGTN", "TGCAN"),
    "rna": ("ACGUN", "UGCAN"),
    "protein": (PROTEIN_LETTERS, ""),
}


class Texts:
    """A text for each collection, or one for regions. Entries are numbered through all of them.

    Regions are read on their own strand if `stranded` or spliced, and otherwise on the + strand.
    With `joined`, small collections may share a text.
    """

    def __init__(
        self, source: Source, threads: int, *, stranded: bool = False, joined: bool = False
    ) -> None:
        self.label, self.are_regions = source.label, source.rows is not None
        self.are_stored = self.are_regions or bool(source.collections)
        self.are_spliced = source.is_spliced
        self._pieces: Pieces | None = None
        self.parts: list[Indexed]
        if source.collections:
            collections = [each for each in source.collections if each.letters]
            self.parts = indexed_collections(source.store, collections, threads, joined=joined)
        else:
            if source.rows is not None and not (stranded or self.are_spliced):
                rows = source.rows.drop_columns("strand")
                rows = rows.append_column("strand", pa.nulls(len(rows), pa.string()))
                source = Source(source.store, source.label, rows=rows)
            self._pieces = Pieces.scanned(source)
            self.parts = [indexed_sequences(self._pieces.sequences, source.label, None, threads)]
        self.alphabet, self.nucleic = self.parts[0].alphabet, self.parts[0].nucleic
        entries = [part.entries for part in self.parts]
        self.first_entries = offsets_of([len(each.lengths) for each in entries])
        self.lengths = np.concatenate([each.lengths for each in entries])
        self.laps = np.concatenate([each.laps for each in entries])
        self.offsets = offsets_of(self.lengths)
        self.letter_count = int(self.offsets[-1])

    def __iter__(self) -> Iterator[tuple[Indexed, int]]:
        """Each part, with the number of its first entry."""
        return zip(self.parts, self.first_entries.tolist(), strict=False)

    @cached_property
    def coordinates(self) -> Coordinates:
        """Its pieces are the entries."""
        if self._pieces is not None:
            return self._pieces.coordinates
        collections = pa.concat_arrays(
            [each.collections_of(np.arange(len(each.names))) for each in self.parts]
        )
        names = pa.concat_arrays([each.names for each in self.parts])
        return Coordinates.whole(collections, names, self.lengths)

    @property
    def places(self) -> pa.Table:
        """Where each entry lies: collection, seq, start_pos, end_pos and seq_length."""
        return self.coordinates.places.drop_columns(["name", "strand"])

    def located(
        self, entry: np.ndarray, place: np.ndarray, length: np.ndarray, minus: np.ndarray
    ) -> dict[str, Any]:
        """The location columns of stretches that start at `place`, from 0, in entries."""
        found = self.coordinates.located(entry, place, place + length, minus)
        if not (self.nucleic or self.are_spliced):
            found["strand"] = pa.nulls(len(entry), pa.string())
        return found

    def letters(
        self, entry: np.ndarray, place: np.ndarray, length: np.ndarray, minus: np.ndarray
    ) -> np.ndarray:
        """The same stretches' letters in upper case, one after another."""
        offsets = offsets_of(length)
        letters = np.empty(offsets[-1], np.uint8)
        spelling = "".join(each.ljust(CODE_COUNT) for each in _SPELLINGS[self.alphabet])
        table = np.frombuffer(spelling.encode(), np.uint8)
        place, minus = np.array(place), np.array(minus)
        parts = np.searchsorted(self.first_entries, entry, side="right") - 1
        for part in np.flatnonzero(np.bincount(parts)):
            own = entry - self.first_entries[part]
            _spell(self.parts[part].text, own, place, minus, table, offsets, letters)
        return letters

    def spelled(
        self, entry: np.ndarray, place: np.ndarray, length: np.ndarray, minus: np.ndarray
    ) -> pa.Array:
        buffers = map(pa.py_buffer, (offsets_of(length), self.letters(entry, place, length, minus)))
        return pa.Array.from_buffers(pa.large_string(), len(length), [None, *buffers])


@inlined
def entry_at(text: Text, position: int) -> int:
    """The last entry that starts at or before a position of the text; or else the first."""
    entry, end = 0, len(text.entries.starts)
    while end - entry > 1:
        middle = (entry + end) // 2
        if item(text.entries.starts, middle) <= position:
            entry = middle
        else:
            end = middle
    return entry


@kernel
def _spell(
    text: Text, entries: np.ndarray, places: np.ndarray, minus: np.ndarray, spelling: np.ndarray,
    offsets: np.ndarray, out: np.ndarray,
) -> None:  # fmt: skip
    """Write the letters of those stretches whose entries are this text's."""
    starts = text.entries.starts
    for number in range(len(entries)):
        ahead = min(number + 16, len(entries) - 1)
        if 0 <= entries[ahead] < len(starts):
            prefetch(text.letters, starts[entries[ahead]] + places[ahead])
        if 0 <= entries[number] < len(starts):
            target, turned = entry_target(text, entries[number]), minus[number]
            first, size = offsets[number], offsets[number + 1] - offsets[number]
            for step in range(size):
                code = letter_at(target, places[number] + (size - 1 - step if turned else step))
                out[first + step] = item(spelling, code + CODE_COUNT * turned)


def without_twins(rows: pa.Table, key: list[str]) -> pa.Table:
    """The first row of each key, since regions that overlap give a row twice."""
    keys = {
        name: blocks_as_text(rows[name].combine_chunks()) if "blocks" in name else rows[name]
        for name in key
    }
    numbered = pa.table(keys | {"row": np.arange(len(rows))})
    firsts = numbered.group_by(key).aggregate([("row", "min")])["row_min"]
    return rows.take(np.sort(firsts.to_numpy()))
