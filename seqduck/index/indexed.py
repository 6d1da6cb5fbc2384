"""Collections that lie together in a segment, or loose sequences, as one plain text."""

import weakref
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from seqduck.core.alphabets import Alphabet
from seqduck.core.sequences import Origin, SequenceSet
from seqduck.index import text
from seqduck.index.files import IndexFolder, open_folder, repairing
from seqduck.index.layout import Entries, frozen, read_only
from seqduck.index.seeds import Ambiguities, SeedIndex, build_seeds, read_seeds
from seqduck.index.segment import Contents, Segment
from seqduck.index.segments import homes_of, joined_segment
from seqduck.index.suffixes import build_suffixes
from seqduck.index.text import Text
from seqduck.store.collections import Collection
from seqduck.store.database import Store


class Indexed:
    """Members of a segment from `first` on, one for each of `collections`, which names them.

    Its sequences, entries and positions count from its own start. `numbers` says where each of the
    collections comes in its source.
    """

    def __init__(
        self, segment: Segment, first: int, collections: Sequence[str], numbers: Sequence[int],
        alphabet: Alphabet, origins: list[Origin] | None = None,
    ) -> None:  # fmt: skip
        self.segment, self.first, self.end = segment, first, first + len(collections)
        self.collections, self.numbers = collections, numbers
        self.alphabet, self.origins = alphabet, origins
        self.nucleic, self.threads = segment.nucleic, segment.threads
        self.letter_count = int(segment.member_letters[first : self.end].sum())
        self._letters: weakref.ref[np.ndarray] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        facts = self.collections, self.numbers, self.alphabet, self.origins
        return Indexed, (self.segment, self.first, *facts)

    @property
    def name(self) -> str:
        """Of its only collection."""
        (name,) = self.collections
        return name

    @cached_property
    def _sequences(self) -> slice:
        return slice(*self.segment.first_sequences[[self.first, self.end]].tolist())

    @property
    def text_length(self) -> int:
        return int(self.segment.bounds[self.end] - self.segment.bounds[self.first])

    @cached_property
    def entries(self) -> Entries:
        segment, first, end = self.segment, self._sequences.start, self._sequences.stop
        own = Entries(
            *(each[first * segment.frames : end * segment.frames] for each in segment.entries)
        )
        if self.first:
            starts = own.starts - segment.bounds[self.first]
            own = own._replace(starts=starts, sequences=own.sequences - first)
        return frozen(own)

    @property
    def text(self) -> Text:
        """From a packed segment it is decoded, and kept only for as long as it is in use."""
        if (letters := self._letters() if self._letters else None) is None:
            bounds = self.segment.bounds
            letters = self.segment.letters(bounds[[self.first]], bounds[[self.end]])
            self._letters = weakref.ref(letters)
        return Text(letters, self.entries)

    @cached_property
    def names(self) -> pa.Array:
        return self.segment.names[self._sequences]

    @cached_property
    def sequence_lengths(self) -> np.ndarray:
        return self.segment.sequence_lengths[self._sequences]

    @cached_property
    def members_of_sequences(self) -> np.ndarray:
        """For each sequence, which of `collections` holds it."""
        sizes = np.diff(self.segment.first_sequences[self.first : self.end + 1])
        return np.repeat(np.arange(len(sizes)), sizes)

    def collections_of(self, sequences: np.ndarray) -> pa.Array:
        return pa.array(self.collections, pa.string()).take(self.members_of_sequences[sequences])

    def order_of(self, sequences: np.ndarray) -> np.ndarray:
        """A number for each of these sequences, which rises in the order of the source."""
        return np.asarray(
            np.array(self.numbers)[self.members_of_sequences[sequences]] << 40 | sequences
        )

    def verify(self) -> None:
        """All that it reads of the segment's text."""
        segment = self.segment
        _ = segment.entries, segment.names, segment.sequence_lengths, segment.first_sequences
        _ = segment.ambiguities, segment.bounds, segment.parse if segment.is_packed else self.text

    def suffixes(self) -> IndexFolder:
        """The suffix array of the text of its only collection."""
        assert len(self.collections) == 1
        return self.segment.open_verified(
            "suffixes",
            lambda writer: build_suffixes(writer, self.text, self.nucleic, self.threads),
            self.first,
        )

    def seeds(self) -> tuple[SeedIndex, Ambiguities]:
        """For its only collection, or else for all of a segment that is not packed."""
        segment = self.segment
        folder = segment.open_verified(
            "seeds",
            lambda writer: build_seeds(writer, self.text, self.threads),
            self.first if len(self.collections) == 1 else None,
        )
        positions, codes = segment.ambiguities
        own = slice(*np.searchsorted(positions, segment.bounds[[self.first, self.end]]))
        moved = read_only(positions[own] - segment.bounds[self.first])
        return read_seeds(folder), Ambiguities(moved, codes[own])

    @property
    def has_suffixes(self) -> bool:
        name = self.segment.folder_name("suffixes", self.first)
        return open_folder(self.segment.path / name) is not None


def indexed_sequences(
    sequences: SequenceSet, name: str, translation: int | None = None, threads: int = 1
) -> Indexed:
    """Sequences in memory. Their indexes last as long as the result."""
    catalogue = pa.table(
        {
            "seq": pa.array(sequences.names, pa.string()),
            "length": sequences.lengths,
            "circular": sequences.circular,
            "genetic_code": pa.array(
                sequences.genetic_codes or [None] * len(sequences), pa.int64()
            ),
        }
    )
    contents = Contents(
        [name], [len(sequences)], sequences.alphabet, catalogue, [sequences.letters]
    )
    segment = Segment.temporary(contents, translation, threads)
    return Indexed(segment, 0, [name], [0], sequences.alphabet, sequences.origins)


def indexed_collections(
    store: Store, collections: Sequence[Collection], threads: int, *, joined: bool = False
) -> list[Indexed]:
    """One for each collection, in order. With `joined`, neighbours share one of a shard's size."""

    def opened() -> list[Indexed]:
        homes, firsts, letters = homes_of(store, collections, None, threads), [], 0
        for number, (segment, member) in enumerate(homes):
            letters += collections[number].letters
            follows = joined and number and homes[number - 1] == (segment, member - 1)
            if not follows or letters > text.SHARD_LETTERS:
                firsts.append(number)
                letters = collections[number].letters
        found = []
        for first, end in zip(firsts, [*firsts[1:], len(homes)], strict=True):
            names = [each.name for each in collections[first:end]]
            found.append(
                Indexed(*homes[first], names, range(first, end), collections[first].alphabet)
            )
            found[-1].verify()
        return found

    return repairing(opened)


def indexed_as_one(store: Store, collections: Sequence[Collection], threads: int) -> Indexed:
    """With one text and one seed index for all of them, in this order."""

    def opened() -> Indexed:
        if len(collections) == 1:
            return indexed_collections(store, collections, threads)[0]
        names, segment = (
            [each.name for each in collections],
            joined_segment(store, collections, threads),
        )
        indexed = Indexed(segment, 0, names, range(len(names)), collections[0].alphabet)
        indexed.verify()
        return indexed

    return repairing(opened)
