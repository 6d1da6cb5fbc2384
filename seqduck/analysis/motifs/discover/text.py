"""Sequences laid out for the window kernels, with each letter's cost: its -log background."""

from typing import NamedTuple

import numpy as np

from seqduck.core.alphabets import SEPARATOR, STANDARD_RESIDUES, is_nucleic
from seqduck.core.jit import kernel
from seqduck.core.markov import Chain, count_words, smoothed
from seqduck.core.sequences import SequenceSet, offsets_of
from seqduck.core.vectors import BYTE_LANES

WIDEST = 60
# A score is a whole number of these steps to the nat. Bytes hold log chances of 0 to -8 nats as
# STEPS x log + BYTE_TOP, and costs as the negative of that, so a sum of the two is a log ratio.
STEPS, BYTE_TOP = 32, 127
# A piece's own letters outweigh the whole set's once a context has been seen this often. That
# follows CpG islands and microsatellites, but not the noise of a few dozen letters.
_LOCAL_STRENGTH = {4: 60.0, 20: 400.0}
_COUNTED_AT_ONCE = 1 << 22


class Letters(NamedTuple):
    """Sequence i is `codes[offsets[i]:offsets[i + 1]]`. A code from `size` on is in no site."""

    codes: np.ndarray
    offsets: np.ndarray
    circular: np.ndarray
    size: int

    @classmethod
    def of(cls, sequences: SequenceSet) -> "Letters":
        size = 4 if is_nucleic(sequences.alphabet) else STANDARD_RESIDUES
        return cls(
            sequences.codes(), np.array(sequences.offsets), np.array(sequences.circular), size
        )

    @property
    def lengths(self) -> np.ndarray:
        return np.diff(self.offsets)


class Cuts(NamedTuple):
    """Pieces of sequences. Windows start in a piece's `length` letters and may end in its tail."""

    sequence: np.ndarray
    first: np.ndarray
    length: np.ndarray
    tail: np.ndarray

    def take(self, chosen: np.ndarray | slice) -> "Cuts":
        return Cuts(*(column[chosen] for column in self))

    def repeated(self, copies: int) -> "Cuts":
        return Cuts(*(np.tile(column, copies) for column in self))


class Layout(NamedTuple):
    """Piece i lies at `offsets[i]:offsets[i + 1]`, padded to whole vectors.

    A place is 2 x position, plus 1 on the reverse strand.
    """

    codes: np.ndarray  # uint8
    costs: np.ndarray  # int8
    room: np.ndarray  # int8: the widest window that may start at each position
    offsets: np.ndarray
    size: int
    strands: int

    @property
    def pieces(self) -> int:
        return len(self.offsets) - 1

    @property
    def letter_count(self) -> int:
        return int(np.count_nonzero(self.room))

    def windows(self, width: int) -> np.ndarray:
        """How many positions of each piece start a window."""
        return np.add.reduceat(self.room >= width, self.offsets[:-1], dtype=np.int64)

    def piece_of(self, places: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.offsets, places >> 1, side="right") - 1

    def words_at(self, places: np.ndarray, width: int) -> np.ndarray:
        """The codes of sites, each read on its own strand: [..., width]."""
        words = self.codes[(places >> 1)[..., None] + np.arange(width)]
        return np.where((places & 1)[..., None] == 1, 3 - words[..., ::-1], words)

    def head(self, letters: int, pieces: int | None = None) -> "Layout":
        """The first pieces: at least two, and no more than it takes to hold this many letters."""
        enough = int(np.searchsorted(np.cumsum(self.windows(1)), letters)) + 1
        offsets = self.offsets[: min(max(enough, 2), pieces or self.pieces) + 1]
        end = int(offsets[-1]) + WIDEST
        room = self.room[:end].copy()
        room[offsets[-1] :] = 0
        return Layout(self.codes[:end], self.costs[:end], room, offsets, self.size, self.strands)

    def costed(self, frequencies: np.ndarray) -> "Layout":
        """With a background of independent letters. Frequencies of 1 give every letter one cost."""
        costs = np.zeros(SEPARATOR + 1, np.int8)
        costs[: self.size] = -np.maximum(as_bytes(np.log(frequencies)), -BYTE_TOP)
        return self._replace(costs=costs[self.codes])


def as_bytes(log_chances: np.ndarray) -> np.ndarray:
    return np.maximum(np.rint(STEPS * log_chances) + BYTE_TOP, -128).astype(np.int8)


def cut(letters: Letters, longest: int | None = None) -> Cuts:
    """Each sequence whole, or in even pieces of at most `longest` letters."""
    lengths = letters.lengths
    parts = np.minimum(lengths, 1) if longest is None else -(-lengths // longest)
    sequence = np.repeat(np.arange(len(lengths)), parts)
    part = np.arange(len(sequence)) - offsets_of(parts)[sequence]
    whole, count = lengths[sequence], parts[sequence]
    first, end = part * whole // count, (part + 1) * whole // count
    after = np.where(letters.circular[sequence], whole - 1, whole - end)
    return Cuts(sequence, first, end - first, np.minimum(after, WIDEST - 1))


def background_of(letters: Letters, strands: int) -> Chain:
    """Letter frequencies, and for DNA a first-order chain. Masked letters do not count."""
    codes, size = letters.codes, letters.size
    batches = np.array_split(codes[1:], 1 + len(codes) // _COUNTED_AT_ONCE)
    singles = 1 + np.sum([np.bincount(each, minlength=size)[:size] for each in batches], axis=0)
    if size != 4:
        return Chain.independent(singles / singles.sum())
    pairs = count_words(codes, np.array([0]), np.array([len(codes)]), 1).reshape(4, 4)
    if strands == 2:
        singles, pairs = singles + singles[::-1], pairs + pairs[::-1, ::-1].T
    frequencies = singles / singles.sum()
    return Chain(1, frequencies, frequencies, smoothed(pairs, frequencies, 4).ravel(), pairs.sum())


def lay_out(
    letters: Letters,
    cuts: Cuts,
    background: Chain,
    strands: int,
    shuffle: tuple[int, ...] | None = None,
) -> Layout:
    """The pieces as they are, or shuffled with the seeds `shuffle`, keeping dinucleotides."""
    size = letters.size
    offsets = offsets_of(-(-(cuts.length + cuts.tail + 1) // BYTE_LANES) * BYTE_LANES)
    codes = np.full(offsets[-1] + WIDEST, SEPARATOR, np.uint8)
    _gather(letters, cuts, offsets, codes)
    if shuffle is not None:
        from seqduck.core.shuffling import random_streams, shuffled

        streams = random_streams(len(cuts.first), *shuffle)
        codes = shuffled(codes, offsets, 2 if size == 4 else 1, size, streams)
    costs, room = np.zeros((2, len(codes)), np.int8)
    text = Layout(codes, costs, room, offsets, size, strands)
    widest = np.minimum(letters.lengths[cuts.sequence], WIDEST)
    prior = background.transitions * _LOCAL_STRENGTH[size]
    _measure(text, cuts.length, widest, prior, np.empty_like(prior), np.empty(size + 1))
    return text


@kernel
def _gather(letters: Letters, cuts: Cuts, offsets: np.ndarray, codes: np.ndarray) -> None:
    for piece in range(len(cuts.first)):
        start = letters.offsets[cuts.sequence[piece]]
        end = letters.offsets[cuts.sequence[piece] + 1]
        source = start + cuts.first[piece]
        for step in range(cuts.length[piece] + cuts.tail[piece]):
            if letters.codes[source] < letters.size:
                codes[offsets[piece] + step] = letters.codes[source]
            source = source + 1 if source + 1 < end else start


@kernel
def _measure(
    text: Layout, lengths: np.ndarray, widest: np.ndarray, prior: np.ndarray, counts: np.ndarray,
    totals: np.ndarray,
) -> None:  # fmt: skip
    """Fill in room and costs. A letter costs -log of its chance after the letter before it.

    That chance is from the piece's other letters and the [size + 1, size] counts of `prior`.
    Residues, and bases after a gap, have the last row as their context.
    """
    codes, size = text.codes, text.size
    for piece in range(len(lengths)):
        first, end = text.offsets[piece], text.offsets[piece + 1]
        for context in range(size + 1):
            totals[context] = 0.0
            for letter in range(size):
                counts[context, letter] = prior[context, letter]
                totals[context] += prior[context, letter]
        run = 0
        for position in range(end - 1, first - 1, -1):
            letter = codes[position]
            run = run + 1 if letter < size else 0
            if run and position - first < lengths[piece]:
                text.room[position] = min(run, widest[piece])
            if run:
                context = min(codes[position - 1], size) if size == 4 else size
                counts[context, letter] += 1.0
                totals[context] += 1.0
        for context in range(size + 1):
            for letter in range(size):
                chance = max(counts[context, letter] - 1.0, prior[context, letter])
                cost = -STEPS * np.log(chance / (totals[context] - 1.0))
                counts[context, letter] = min(max(int(cost + 0.5), 0) - BYTE_TOP, BYTE_TOP)
        for position in range(first, end):
            if codes[position] < size:
                context = min(codes[position - 1], size) if size == 4 else size
                text.costs[position] = int(counts[context, codes[position]])
