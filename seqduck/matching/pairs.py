"""Pairs of stretches of one length, one in each of two sets of texts."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from seqduck.inputs.texts import Texts

_BATCH_ROWS = 1 << 19


class TooMany(Exception):
    """There are more matches than were allowed. `find` gives the pattern with the most so far."""


class Pairs(NamedTuple):
    """Places count from 0 on the + strand. With `minus`, one is the other's reverse complement."""

    entries: np.ndarray
    places: np.ndarray
    other_entries: np.ndarray
    other_places: np.ndarray
    lengths: np.ndarray
    minus: np.ndarray

    @classmethod
    def joined(cls, parts: Iterable["Pairs"]) -> "Pairs":
        none = cls(*np.empty((5, 0), np.int64), np.empty(0, bool))  # type: ignore[call-arg]
        return cls(*map(np.concatenate, zip(none, *parts, strict=True)))

    def take(self, which: np.ndarray | slice) -> "Pairs":
        return Pairs(*(field[which] for field in self))

    def order(self) -> np.ndarray:
        """Along the first texts, then the second."""
        return np.lexsort((self.minus, *self[3::-1]))

    def within_laps(self, one: "Texts", other: "Texts") -> "Pairs":
        """Each cut to a single lap of any circle that it is on."""
        lengths = self.lengths
        for laps in (one.laps[self.entries], other.laps[self.other_entries]):
            lengths = np.where(laps, np.minimum(lengths, laps), lengths)
        moved = self.other_places + self.minus * (self.lengths - lengths)
        return self._replace(
            lengths=lengths, other_places=moved % other.lengths[self.other_entries]
        )

    def each_once(self) -> "Pairs":
        """Of texts against themselves: the earlier copy first, and no stretch as its own copy."""
        later = np.where(
            self.entries == self.other_entries,
            self.other_places + self.minus > self.places,
            self.other_entries > self.entries,
        )
        return self.take(later)

    def columns(
        self, one: "Texts", other: "Texts", other_lengths: np.ndarray | None = None
    ) -> dict[str, Any]:
        lengths = self.lengths if other_lengths is None else other_lengths
        # The second stretch has no strand of its own: it is given as it lies on the + strand.
        turned = other.coordinates.is_reversed[self.other_entries]
        second = other.located(self.other_entries, self.other_places, lengths, turned)
        return {
            **one.located(self.entries, self.places, self.lengths, self.minus != turned),
            "other_collection": second["collection"],
            "other_seq": second["seq"],
            "other_start": second["start_pos"],
            "other_end": second["end_pos"],
            "other_blocks": second.get("blocks"),
            "length": self.lengths,
        }

    def batches(self) -> Iterator[slice]:
        return (slice(row, row + _BATCH_ROWS) for row in range(0, len(self.minus), _BATCH_ROWS))
