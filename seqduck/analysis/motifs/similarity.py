"""The closest motifs of a library, by the method of Tomtom with complete scores.

Two columns score by their Euclidean distance, less the query column's median over the library, so
that a column left unaligned counts as an ordinary one. By chance, a target is columns drawn from
the library independently.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from seqduck.core.alphabets import is_nucleic
from seqduck.core.jit import kernel
from seqduck.core.p_values import log_qvalues
from seqduck.core.sequences import offsets_of
from seqduck.core.weight_matrix import Motif

_LEVELS = 100
_MOST_SUMS = 4000  # wide motifs get fewer levels, as the work grows with the square of this
# About 50 motifs. Fewer say little about chance, so made-up columns fill their place.
FEWEST_COLUMNS = 500


class Matches(NamedTuple):
    """A query against each target, the closest first."""

    target: np.ndarray  # its number in the library
    minus: np.ndarray  # whether its reverse complement is what matches
    offset: np.ndarray  # positions from the query's first to the target's first, on that strand
    pvalue: np.ndarray
    qvalue: np.ndarray


class Library:
    """Targets of one alphabet. With `both_strands`, DNA is compared in both orientations."""

    def __init__(self, motifs: Sequence[Motif], both_strands: bool = True) -> None:
        self.motifs = motifs
        self.strands = 2 if both_strands and is_nucleic(motifs[0].alphabet) else 1
        matrices = [each.probabilities for each in motifs]
        missing = max(FEWEST_COLUMNS - sum(map(len, matrices)), 0)
        extra = [_made_up_columns(missing, len(motifs[0].letters))]
        if self.strands == 2:
            matrices, extra = (each + [m[::-1, ::-1] for m in each] for each in (matrices, extra))
        self._bounds = offsets_of([len(matrix) for matrix in matrices])
        self._columns = np.ascontiguousarray(np.concatenate(matrices + extra).T)

    def matches(self, query: Motif) -> Matches:
        count, top = len(self.motifs), min(_LEVELS, _MOST_SUMS // query.width)
        gains = np.empty((query.width, self._columns.shape[1]), np.int16)
        chances, medians = np.empty((query.width, top + 1)), np.empty(query.width, np.int64)
        for position, column in enumerate(query.probabilities):
            squares = ((self._columns - column[:, None]) ** 2).sum(axis=0)
            levels = np.rint(top * (1 - np.sqrt(squares / 2))).astype(np.int64)
            seen = np.bincount(levels, minlength=top + 1)
            chances[position] = seen / len(levels)
            medians[position] = np.searchsorted(2 * np.cumsum(seen), len(levels))
            gains[position] = levels - medians[position]
        sums, offsets = np.empty((2, self.strands * count), np.int64)
        _align(gains, self._bounds, sums, offsets)
        strand = sums.reshape(self.strands, count).argmax(axis=0)
        chosen = strand * count + np.arange(count)
        sums, log_misses = sums[chosen], np.zeros(count)
        space = np.empty((2, query.width * top + 2))
        _log_misses(chances, medians, sums, np.diff(self._bounds)[:count], space, log_misses)
        pvalues = np.maximum(-np.expm1(self.strands * log_misses), np.finfo(float).tiny)
        order = np.lexsort((-sums, pvalues))
        qvalues = np.exp(log_qvalues(np.log(pvalues)))
        return Matches(order, *(a[order] for a in (strand == 1, offsets[chosen], pvalues, qvalues)))


def _made_up_columns(count: int, letters: int) -> np.ndarray:
    """From nearly flat to nearly certain, as real columns are."""
    draws = np.random.PCG64(1).random_raw((count, letters)) / 2.0**64
    weights = (draws / draws.max(axis=1, keepdims=True)) ** (
        letters * np.geomspace(0.25, 8, count)[:, None]
    )
    return weights / weights.sum(axis=1, keepdims=True)


def agreement(query: Motif, target: Motif, offset: int) -> tuple[int, float | None]:
    """How many positions overlap, and the correlation of their probabilities."""
    first, end = max(offset, 0), min(query.width, offset + target.width)
    ours = query.probabilities[first:end] - 1 / len(query.letters)
    theirs = target.probabilities[first - offset : end - offset] - 1 / len(query.letters)
    spread = math.sqrt((ours**2).sum() * (theirs**2).sum())
    return end - first, round((ours * theirs).sum() / spread, 4) if spread > 1e-12 else None


@kernel
def _align(gains: np.ndarray, bounds: np.ndarray, sums: np.ndarray, offsets: np.ndarray) -> None:
    """Each target's best sum of gains[query position, column]; of equals, the longest overlap."""
    width = len(gains)
    for target in range(len(sums)):
        length, best, longest = bounds[target + 1] - bounds[target], -(1 << 40), 0
        for offset in range(1 - length, width):
            first, end, total = max(offset, 0), min(width, offset + length), 0
            for position in range(first, end):
                total += gains[position, bounds[target] + position - offset]
            if total > best or (total == best and end - first > longest):
                best, longest, offsets[target] = total, end - first, offset
        sums[target] = best


@kernel
def _log_misses(
    chances: np.ndarray,
    medians: np.ndarray,
    sums: np.ndarray,
    lengths: np.ndarray,
    space: np.ndarray,
    log_misses: np.ndarray,
) -> None:
    """Add, for each offset of each target, log P(a chance sum there is below the target's).

    `chances` is [query position, level]. The sum's distribution over each range of positions is
    that of the range one shorter, convolved with the last position's.
    """
    width, top = chances.shape[0], chances.shape[1] - 1
    mass, tail = space[0], space[1]
    for first in range(width):
        mass[0], size, shift = 1.0, 1, 0
        for end in range(first + 1, width + 1):
            for total in range(size + top + 1):
                tail[total] = 0.0
            for level in range(top + 1):
                chance, shifted = chances[end - 1, level], tail[level:]
                for total in range(size):
                    shifted[total] += chance * mass[total]
            size, shift = size + top, shift + medians[end - 1]
            for total in range(size - 1, -1, -1):
                mass[total] = tail[total]
                tail[total] += tail[total + 1]
            for target in range(len(sums)):
                spare = lengths[target] - (end - first)
                if spare == 0 or (spare > 0 and (first == 0 or end == width)):
                    copies = spare + 1 if end - first == width else 1
                    reached = tail[min(max(sums[target] + shift, 0), size)]
                    log_misses[target] += copies * math.log1p(-min(reached, 1.0))
