"""The collections that a command has chosen within a segment, in the segment's own coordinates."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from seqduck.core.parallel import split_by_weight
from seqduck.index import text
from seqduck.index.indexed import Indexed
from seqduck.index.layout import MARGIN, PADDING, Entries, frozen, positions_within
from seqduck.index.segment import Segment, padding_starts
from seqduck.index.segments import homes_of
from seqduck.index.text import Text
from seqduck.store.collections import Collection
from seqduck.store.database import Store


class Selection:
    """`indexed` spans the segment. `ranges` are rows of (first, end) of the chosen sequences."""

    def __init__(self, indexed: Indexed, ranges: np.ndarray | None = None) -> None:
        self.indexed, self.segment = indexed, indexed.segment
        count = int(self.segment.first_sequences[-1])
        self.ranges = np.array([[0, count]]) if ranges is None else ranges
        self.is_all = int(np.diff(self.ranges).sum()) == count

    def __reduce__(self) -> tuple[Any, ...]:
        return Selection, (self.indexed, self.ranges)

    @cached_property
    def sequences(self) -> np.ndarray:
        return positions_within(self.ranges[:, 0], np.diff(self.ranges).ravel())

    @cached_property
    def letter_count(self) -> int:
        """As they are stored."""
        if self.is_all:
            return self.indexed.letter_count
        return int(self.segment.sequence_lengths[self.sequences].sum())

    def between(self, first: int, end: int) -> "Selection":
        """With only these of its sequences."""
        if first <= self.ranges[0, 0] and self.ranges[-1, 1] <= end:
            return self
        ranges = np.clip(self.ranges, first, end)
        return Selection(self.indexed, ranges[ranges[:, 0] < ranges[:, 1]])

    @cached_property
    def spans(self) -> np.ndarray:
        """Rows of (start, end) in the text, for `ranges`: from one padding to the next."""
        return np.column_stack(self._extents(*(self.ranges * self.segment.frames - [0, 1]).T))

    def _extents(self, firsts: np.ndarray, lasts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        entries = self.segment.entries
        ends = entries.starts[lasts] + entries.lengths[lasts] + MARGIN * (entries.laps[lasts] > 0)
        return padding_starts(Entries(*(each[firsts] for each in entries))), ends

    @cached_property
    def circles(self) -> np.ndarray:
        """The chosen entries that are circular."""
        found = np.flatnonzero(self.segment.entries.laps)
        return found[self.covers(self.segment.entries.starts[found])]

    def covers(self, positions: np.ndarray) -> np.ndarray:
        return np.asarray(np.searchsorted(self.spans.ravel(), positions, side="right") % 2 == 1)

    def entries_at(self, positions: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.segment.entries.starts, positions, side="right") - 1

    def holds(self, positions: np.ndarray, stride: int = 1) -> np.ndarray:
        """Whether the words at these positions are those of chosen entries.

        A circle's margins only end words, and with a stride each entry counts from its own start.
        """
        chosen = self.covers(positions)
        if stride > 1 or len(self.circles):
            entries, entry = self.segment.entries, self.entries_at(positions)
            place = positions - entries.starts[entry]
            chosen &= (place >= 0) & (place < entries.lengths[entry]) & (place % stride == 0)
        return chosen

    def verify_around(self, positions: np.ndarray, reach: int) -> None:
        """The plain text within `reach` of these positions, which may be over a circle's origin."""
        stored = self.segment.stored
        stored.verify(positions - reach, positions + reach)
        starts, ends = self._extents(self.circles, self.circles)
        stored.verify(starts, starts + reach + MARGIN + PADDING)
        stored.verify(ends - reach - MARGIN, ends)

    def text_of(self, entries: np.ndarray) -> Text:
        """A text whose entries are these, which must rise."""
        own = Entries(*(each[entries] for each in self.segment.entries))
        heads = np.flatnonzero(np.diff(entries, prepend=-2) != 1)
        starts, ends = self._extents(entries[heads], entries[np.append(heads[1:], 0) - 1])
        ends[-1] += 2 * PADDING  # for vectors to overhang
        shifts = np.repeat(np.cumsum(ends - starts) - ends, np.diff(heads, append=len(entries)))
        return Text(
            self.segment.letters(starts, ends), frozen(own._replace(starts=own.starts + shifts))
        )

    def texts(self) -> Iterator[tuple[np.ndarray, Text]]:
        """The chosen entries with their text, about a shard at a time."""
        frames = self.segment.frames
        entries = positions_within(self.sequences * frames, np.full(len(self.sequences), frames))
        sizes = self.segment.entries.lengths[entries] + PADDING
        for first, end in split_by_weight(sizes, text.SHARD_LETTERS):
            yield entries[first:end], self.text_of(entries[first:end])


def select(
    store: Store, collections: Sequence[Collection], translation: int | None, threads: int
) -> list[Selection]:
    """One for each segment. Collections that are identical share a member, and so need another."""
    chosen: dict[tuple[Segment, int], dict[int, int]] = defaultdict(dict)
    twins = Counter[tuple[Segment, int]]()
    for number, home in enumerate(homes_of(store, collections, translation, threads)):
        chosen[home.segment, twins[home]][home.member] = number
        twins[home] += 1
    found = []
    for (segment, _), own in chosen.items():
        numbers = [own.get(member, -1) for member in range(len(segment.members))]
        names = [collections[number].name if number >= 0 else "" for number in numbers]
        edges = np.flatnonzero(np.diff(np.array(numbers) >= 0, prepend=False, append=False))
        indexed = Indexed(segment, 0, names, numbers, collections[0].alphabet)
        found.append(Selection(indexed, segment.first_sequences[edges].reshape(-1, 2)))
    return found
