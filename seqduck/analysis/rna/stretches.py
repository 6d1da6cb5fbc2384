"""Which bases are folded: whole sequences, or windows of them.

What lies inside a pair folds alike in every window that holds it. So windows that overlap by more
than half share a stretch, whose tables are filled once.
"""

from typing import NamedTuple

import numpy as np

from seqduck.analysis.rna.energies import UNKNOWN
from seqduck.analysis.rna.folding import Batch
from seqduck.core.alphabets import DNA_CODES, reverse_complement
from seqduck.core.sequences import SequenceSet, offsets_of
from seqduck.index.layout import positions_within

# Stretches overlap by a window, so this many windows' length wastes a fifth at most.
_WINDOWS_LONG = 5
_LONGEST_SHARED = 8192  # bases, beyond which a stretch is kept to two windows' length
_COMPLEMENTS = np.frombuffer(reverse_complement(bytes(range(256)))[::-1], np.uint8)
_AS_RNA = np.frombuffer(bytes.maketrans(b"Tt", b"Uu"), np.uint8)


class Limits(NamedTuple):
    window: int | None
    step: int
    max_span: int | None  # in bases, the pair's own included
    max_loop: int
    strands: tuple[bool, ...]  # for each, whether it is the reverse complement


class Stretches(NamedTuple):
    """An int64 or bool for each stretch."""

    piece: np.ndarray
    is_minus: np.ndarray
    first: np.ndarray  # in its piece
    length: np.ndarray  # twice round for a circle that is folded whole
    period: np.ndarray
    spans: np.ndarray
    fold_count: np.ndarray
    fold_size: np.ndarray

    def between(self, first: int, end: int) -> "Stretches":
        return Stretches(*(column[first:end] for column in self))


class Folds(NamedTuple):
    """An int64 or bool for each row of the result."""

    piece: np.ndarray
    is_minus: np.ndarray
    first: np.ndarray  # in its piece
    size: np.ndarray


def _members(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For groups of these sizes, each member's group and its number within that."""
    return np.repeat(np.arange(len(counts)), counts), positions_within(0 * counts, counts)


def plan(sequences: SequenceSet, limits: Limits) -> Stretches:
    """Windows have one length: the last is moved back to fit, or runs over a circle's origin."""
    lengths, step = sequences.lengths, limits.step
    sizes = np.minimum(lengths, limits.window or lengths)
    wraps = sequences.circular & (sizes < lengths)
    windows = np.where(wraps, -(-lengths // step), 1 - (sizes - lengths) // step) * (lengths > 0)
    share = 1
    if limits.window and 2 * step < limits.window:
        longest = max(2 * limits.window, min(_WINDOWS_LONG * limits.window, _LONGEST_SHARED))
        share = (longest - limits.window) // step + 1
    track, number = _members(np.repeat(-(-windows // share), len(limits.strands)))
    piece, strand = np.divmod(track, len(limits.strands))
    count, size = np.minimum(share, windows[piece] - number * share), sizes[piece]
    latest = np.where(wraps, lengths, lengths - sizes)[piece]
    first, last = (np.minimum((number * share + k) * step, latest) for k in (0, count - 1))
    period = size * (sequences.circular & ~wraps)[piece]
    spans = np.minimum(size, limits.max_span or size)
    is_minus = np.array(limits.strands)[strand]
    return Stretches(
        piece, is_minus, first, last - first + size + period, period, spans, count, size
    )


def batch_of(
    stretches: Stretches, sequences: SequenceSet, rules: np.ndarray | None, limits: Limits
) -> tuple[Batch, Folds, np.ndarray]:
    """The work, where each fold lies, and the folds' bases as RNA, end to end."""
    owner, along = _members(stretches.length)
    is_minus, piece = stretches.is_minus[owner], stretches.piece[owner]
    along = stretches.first[owner] + np.where(is_minus, stretches.length[owner] - 1 - along, along)
    starts = sequences.offsets[piece]
    places = starts + along % (sequences.offsets[piece + 1] - starts)
    letters = sequences.letters[places]
    letters = _AS_RNA[np.where(is_minus, _COMPLEMENTS[letters], letters)]

    home, number = _members(stretches.fold_count)
    size, is_minus = stretches.fold_size[home], stretches.is_minus[home]
    latest = (stretches.length - stretches.period - stretches.fold_size)[home]
    shift = np.minimum(number * limits.step, latest)
    firsts, offsets = np.where(is_minus, latest - shift, shift), offsets_of(stretches.length)
    batch = Batch(
        np.minimum(DNA_CODES[letters], UNKNOWN),
        np.empty((0, 4), np.int32) if rules is None else rules[places],
        offsets,
        stretches.spans,
        stretches.period,
        offsets_of(stretches.fold_count),
        firsts,
        size,
        limits.max_loop,
    )
    folds = Folds(stretches.piece[home], is_minus, stretches.first[home] + shift, size)
    return batch, folds, letters[positions_within(offsets[home] + firsts, size)]
