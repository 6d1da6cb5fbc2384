"""The base or residue composition of whole pieces, or of windows along them."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from seqduck.analysis.composition.frequencies import entropies, ratio, rows_of
from seqduck.analysis.composition.tables import COMPOSITION
from seqduck.core.jit import inlined, kernel
from seqduck.core.kmers import Words
from seqduck.core.sequences import offsets_of
from seqduck.inputs.pieces import Pieces, explain_nothing

_WINDOWS_AT_ONCE = 1 << 17
_C, _G = 1, 2


@inlined
def _tally(
    letters: np.ndarray, words: Words, first: int, end: int, change: int, counts: np.ndarray
) -> None:
    """Add a range, which may wrap, to `counts`: one for each letter, then unknown, then CpG."""
    length = len(letters)
    for position in range(first, end):
        here = position - length if position >= length else position
        digit = words.digits[letters[np.uint64(here)]]
        after = words.digits[letters[np.uint64(here + 1 if here + 1 < length else 0)]]
        counts[np.uint64(min(digit, words.base))] += change
        counts[np.uint64(words.base + 1)] += change * ((digit == _C) & (after == _G))


@kernel
def _slide(
    letters: np.ndarray,
    offsets: np.ndarray,
    circular: np.ndarray,
    words: Words,
    ranges: np.ndarray,
    last: np.ndarray,
    counts: np.ndarray,
    out: np.ndarray,
) -> None:
    """The counts of each (piece, first, end). `last` and `counts` carry over to the next call."""
    for row in range(len(ranges)):
        piece, first, end = ranges[row, 0], ranges[row, 1], ranges[row, 2]
        own = letters[offsets[piece] : offsets[piece + 1]]
        if piece != last[0] or first >= last[2]:
            for column in range(len(counts)):
                counts[column] = 0
            last[1], last[2] = first, first
        _tally(own, words, last[1], first, -1, counts)
        _tally(own, words, last[2], end, 1, counts)
        last[0], last[1], last[2] = piece, first, end
        for column in range(len(counts)):
            out[row, column] = counts[column]
        if not (circular[piece] and end - first == len(own)):  # the last C's G is outside
            final, after = own[(end - 1) % len(own)], own[end % len(own)]
            out[row, -1] -= words.digits[final] == _C and words.digits[after] == _G


class _Slider:
    """Sliding counts, for ranges whose starts and ends never move back within a piece."""

    def __init__(self, pieces: Pieces) -> None:
        self._sequences, self._words = pieces.sequences, Words.of(pieces.sequences.alphabet, 1)
        self._last, self._counts = np.full(3, -1), np.zeros(self._words.base + 2, np.int64)

    def counts(self, *ranges: np.ndarray) -> np.ndarray:
        own, out = self._sequences, np.empty((len(ranges[0]), len(self._counts)), np.int64)
        state = (self._last, self._counts, out)
        _slide(own.letters, own.offsets, own.circular, self._words, np.column_stack(ranges), *state)
        return out


def window_rows(
    pieces: Pieces, window: int | None, step: int | None, reference: np.ndarray | None
) -> Iterator[pa.Table]:
    """A row for each window or, with no window, for each piece."""
    lengths, circular = pieces.sequences.lengths, pieces.sequences.circular
    size = window or max(int(lengths.max()), 1)
    step = step or size
    starts = -(-lengths // step)
    to_the_end = 1 - (-np.maximum(lengths - size, 0) // step)
    whole_ring = circular & (lengths > size)
    bounds = offsets_of(np.where(whole_ring, starts, np.minimum(starts, to_the_end)))
    inside, so_far = _Slider(pieces), _Slider(pieces)
    known = np.zeros(len(lengths), bool)
    for head in range(0, bounds[-1], _WINDOWS_AT_ONCE):
        numbers = np.arange(head, min(head + _WINDOWS_AT_ONCE, bounds[-1]))
        piece = np.searchsorted(bounds, numbers, side="right") - 1
        first = (numbers - bounds[piece]) * step
        clipped = np.minimum(first + size, lengths[piece])
        end = np.where(whole_ring[piece], first + size, clipped)
        columns = _measures(inside.counts(piece, first, end), reference)
        known[piece[columns["letters"] > 0]] = True
        if window is None:
            located = pieces.whole(piece)
        else:
            located = pieces.located(piece, first, end)
            if "gc" in columns:
                counts = so_far.counts(piece, np.zeros_like(first), clipped)
                columns["cumulative_gc_skew"] = counts[:, _G] - counts[:, _C]
        yield rows_of(COMPOSITION, {**located, **columns})
    for collection, members in pieces.by_collection.items():
        if not known[members].any():
            explain_nothing(collection, pieces.sequences, members, 1)


def _measures(counts: np.ndarray, reference: np.ndarray | None) -> dict[str, np.ndarray]:
    standard, unknown, cpg = counts[:, :-2], counts[:, -2], counts[:, -1]
    total = standard.sum(axis=1)
    columns = {"letters": total, "unknown": unknown} | entropies(standard, reference)
    if standard.shape[1] == 4:
        a, c, g, t = standard.T.astype(float)
        columns |= {
            "gc": ratio(g + c, total),
            "gc_skew": ratio(g - c, g + c),
            "at_skew": ratio(a - t, a + t),
            "cpg_odds": ratio(cpg * (a + c + g + t), c * g),
        }
    return columns
