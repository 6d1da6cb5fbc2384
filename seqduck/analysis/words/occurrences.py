"""One pass over a text that tallies every possible word."""

from typing import NamedTuple

import numpy as np

from seqduck.analysis.words.text import BREAK, Encoded, Shape
from seqduck.analysis.words.vocabulary import Vocabulary
from seqduck.core.jit import kernel
from seqduck.core.parallel import map_in_order, split_by_weight
from seqduck.core.report import progress

# A word's tallies, and then the state of the pass, lie together in one row.
_COUNT, _SEQUENCES, _CLUMPS, _SQUARES, _LAST_SEQUENCE, _FREE_FROM, _CLUMP_SIZE = range(7)
_STEP_LOOKUPS = 1 << 25  # between reports of progress
_THREADED_ROWS = 1 << 20  # each thread has a table of its own


class Bins(NamedTuple):
    """A second tally of each word, in `size` bins.

    With `by_position`, an occurrence at offset o of sequence i falls in the bin
    `by_position[shifts[i] + o]`. Without it, sequence i counts once, in the bin `shifts[i]`.
    """

    size: int
    shifts: np.ndarray  # int64
    by_position: np.ndarray  # uint8


_NO_BINS = Bins(0, np.empty(0, np.int64), np.empty(0, np.uint8))


class Occurrences(NamedTuple):
    """For each word. A clump is a run of occurrences in which each overlaps the one before."""

    counts: np.ndarray
    sequences: np.ndarray
    clumps: np.ndarray
    squares: np.ndarray  # the sum of its clumps' squared sizes
    binned: np.ndarray  # [words, bins]


class Room(NamedTuple):
    """The positions at which a k-mer of standard letters starts."""

    places: np.ndarray  # in each sequence
    pairs: np.ndarray  # for each shift below the words' size: pairs of places that far apart

    @classmethod
    def of(cls, text: Encoded, size: int) -> "Room":
        room = cls(np.zeros(len(text.lengths), np.int64), np.zeros(size, np.int64))
        _measure(text, room.places, room.pairs)
        return room._replace(pairs=room.pairs[::-1].cumsum()[::-1].copy())

    @property
    def total(self) -> int:
        return int(self.pairs[0])

    @property
    def sequences(self) -> int:
        """Those that could have a word."""
        return int(np.count_nonzero(self.places))


def tally(
    text: Encoded, shape: Shape, vocabulary: Vocabulary, threads: int, bins: Bins = _NO_BINS
) -> Occurrences:
    rows = len(vocabulary.keys)
    workers = threads if rows <= _THREADED_ROWS else 1
    step = max(_STEP_LOOKUPS // len(vocabulary.changes), 1)
    sizes = np.diff(text.starts)

    def tally_some(numbers: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
        tallies = np.zeros((rows + 1, _CLUMP_SIZE + 1), np.int64)
        binned = np.zeros((rows + 1, bins.size), np.uint32)
        start, end = (int(text.starts[number]) for number in numbers)
        for first in range(start, end, step):
            number = int(np.searchsorted(text.starts, first, "right")) - 1
            stretch = (number, first, min(first + step, end))
            _tally(text, stretch, shape, vocabulary, bins, tallies, binned)
            advance(stretch[2] - first)
        return tallies[:rows, :_LAST_SEQUENCE].T.copy(), binned[:rows]

    with progress("Finding words", len(text.codes)) as advance:
        shares = split_by_weight(sizes, max(sizes.sum() / workers + sizes.max(), step))
        parts = map_in_order(tally_some, shares, workers)
        tallies, binned = next(parts)
        for more_tallies, more_binned in parts:
            tallies += more_tallies
            binned += more_binned
    return Occurrences(
        tallies[_COUNT], tallies[_SEQUENCES], tallies[_CLUMPS], tallies[_SQUARES], binned
    )


@kernel
def _measure(text: Encoded, places: np.ndarray, reaches: np.ndarray) -> None:
    """`reaches[s]` gets the places that have s more just before them; the last, s or more."""
    size = len(reaches)
    for number in range(len(places)):
        run = found = 0
        for position in range(text.starts[number], text.starts[number + 1]):
            run = 0 if text.codes[np.uint64(position)] == BREAK else run + 1
            if run >= size:
                found += 1
                reaches[np.uint64(min(run - size, size - 1))] += 1
        places[number] = found


@kernel
def _tally(
    text: Encoded,
    stretch: tuple[int, int, int],
    shape: Shape,
    vocabulary: Vocabulary,
    bins: Bins,
    tallies: np.ndarray,
    binned: np.ndarray,
) -> None:
    """Go on with the words that start from `first` up to `end`, beginning in sequence `number`.

    A circle's last words are first seen in a lap of their own, which counts nothing, so that a
    clump over the origin is one clump.
    """
    number, first, end = stretch
    size, mask, letter_mask = shape.size, len(vocabulary.rows) - 1, (1 << shape.bits) - 1
    while number < len(text.lengths) and text.starts[number] < end:
        start, stop, length = text.starts[number], text.starts[number + 1] - 1, text.lengths[number]
        for lap in range(0 if stop > start + length and start >= first else 1, 2):
            low = max(start, first) if lap else start + length - size + 1
            key, whole_from = 0, low
            for last in range(low, min(stop, end + size - 1) if lap else stop):
                code = text.codes[np.uint64(last)]
                key, position = (key << shape.bits | code & letter_mask) & mask, last - size + 1
                if code == BREAK:
                    whole_from = last + 1
                if position < whole_from:
                    continue
                for change in vocabulary.changes:
                    row = np.uint64(vocabulary.rows[np.uint64(key ^ change)])
                    if not lap:
                        tallies[row, _FREE_FROM] = position + size - length
                        continue
                    is_new = tallies[row, _LAST_SEQUENCE] <= number
                    is_apart = position >= tallies[row, _FREE_FROM]
                    before = 0 if is_apart else tallies[row, _CLUMP_SIZE]
                    tallies[row, _COUNT] += 1
                    tallies[row, _SEQUENCES] += is_new
                    tallies[row, _CLUMPS] += is_apart
                    tallies[row, _SQUARES] += 2 * before + 1
                    tallies[row, _LAST_SEQUENCE] = number + 1
                    tallies[row, _FREE_FROM] = position + size
                    tallies[row, _CLUMP_SIZE] = before + 1
                    if len(bins.by_position):
                        binned[row, bins.by_position[bins.shifts[number] + position - start]] += 1
                    elif bins.size:
                        binned[row, bins.shifts[number]] += is_new
        number += 1
