"""Markov chains: counting k-mers, smoothing the counts, and the probabilities that follow.

A word (k-mer) is numbered with a digit for each letter, the last letter lowest. A `Chain` is
homogeneous, over bases or amino acids. The functions also serve the periodic chains of coding DNA:
their counts and chains have the shape [period, 4 ** (order + 1)], and such a chain holds
log P(a word's last base | the bases before it).
"""

from typing import NamedTuple

import numpy as np

from seqduck.core.jit import kernel

_STEPS_TO_SETTLE = 30  # periods; chains of real DNA forget their past within a few


class Chain(NamedTuple):
    """A context is a word of `order` letters."""

    order: int
    frequencies: np.ndarray  # of the letters
    starts: np.ndarray  # the frequencies of the contexts
    steps: np.ndarray  # [contexts x letters]: P(the letter | the context before it)
    seen: float  # the words that it was fitted to

    @classmethod
    def independent(cls, frequencies: np.ndarray) -> "Chain":
        return cls(0, frequencies, np.ones(1), frequencies, np.inf)

    @classmethod
    def fitted(cls, counts: np.ndarray, order: int, size: int, pseudocount: float) -> "Chain":
        """From the counts of the words of `order` + 1 letters, in an alphabet of this size."""
        words = counts + pseudocount
        # The mean over both ends gives the reverse complement of the sequences the same model.
        contexts = words.reshape(-1, size).sum(axis=1) + words.reshape(size, -1).sum(axis=0)
        totals = np.repeat(contexts / 2, size)
        steps = np.divide(words, totals, out=np.zeros(len(words)), where=totals > 0)
        letters = (contexts if order else words).reshape(size, -1).sum(axis=1)
        letters, contexts = (each / max(each.sum(), 1) for each in (letters, contexts))
        return cls(order, letters, contexts, steps, float(counts.sum()))

    @property
    def transitions(self) -> np.ndarray:
        """[letters + 1, letters], for order 0 or 1: after each letter, and last after none."""
        size = len(self.frequencies)
        return np.vstack([np.resize(self.steps, (size, size)), self.frequencies])

    def word_chances(self, length: int) -> np.ndarray:
        """The probability of every word of this length, by its number."""
        chances, steps = self.starts, self.steps.reshape(len(self.starts), -1)
        for _ in range(length - self.order):
            chances = (chances.reshape(-1, len(steps), 1) * steps).ravel()
        return chances


def order_of(table: np.ndarray) -> int:
    return int(table.shape[-1].bit_length()) // 2 - 1


def count_words(
    bases: np.ndarray, firsts: np.ndarray, ends: np.ndarray, order: int, period: int = 1
) -> np.ndarray:
    """The words that end in each half-open range; a range's first base has phase 0.

    A word may begin before its range. One with an ambiguous base is left out.
    """
    counts = np.zeros((period, 4 ** (order + 1)), np.int64)
    _count_words(bases, firsts, ends, order, counts)
    return counts


@kernel
def _count_words(
    bases: np.ndarray, firsts: np.ndarray, ends: np.ndarray, order: int, counts: np.ndarray
) -> None:
    period, mask = counts.shape[0], np.uint64(counts.shape[1] - 1)
    for number in range(len(firsts)):
        first = firsts[number]
        word, whole_from, phase = np.uint64(0), max(first, order), 0
        for position in range(max(first - order, 0), ends[number]):
            base = bases[np.uint64(position)]
            word = (word << np.uint64(2) | np.uint64(base & 3)) & mask
            if base > 3:
                whole_from = position + order + 1
            if position >= first:
                if position >= whole_from:
                    counts[np.uint64(phase), word] += 1
                phase = phase + 1 if phase + 1 < period else 0


def shortened(counts: np.ndarray, order: int) -> np.ndarray:
    """The counts of the last `order` + 1 bases of each word."""
    return counts.reshape(len(counts), -1, 4 ** (order + 1)).sum(axis=1)


def lengthened(chain: np.ndarray, order: int) -> np.ndarray:
    """The same chain as a table over longer words."""
    return np.tile(chain, 4 ** (order + 1) // chain.shape[-1])


def smoothed(counts: np.ndarray, prior: np.ndarray, strength: float) -> np.ndarray:
    """Probabilities along the last axis, as if `prior` had been seen `strength` times too."""
    return (counts + strength * prior) / (counts.sum(axis=-1, keepdims=True) + strength)


def fit_chain(counts: np.ndarray, strength: float = 40.0) -> np.ndarray:
    """A chain in which a rare context leans on the context one base shorter."""
    period = len(counts)
    chances = np.full((period, 1, 4), 0.25)
    for order in range(order_of(counts) + 1):
        seen = shortened(counts, order).reshape(period, -1, 4)
        chances = smoothed(seen, np.tile(chances, (1, 4 if order else 1, 1)), strength)
    return np.log(chances).reshape(period, -1)


def normalised(log_weights: np.ndarray) -> np.ndarray:
    """A chain from log weights that need not sum to one in each context."""
    contexts = log_weights.reshape(-1, 4)
    totals = np.exp(contexts) @ np.ones(4)
    return (contexts - np.log(totals)[:, None]).reshape(log_weights.shape)


def random_bases(frequencies: np.ndarray, length: int, seed: int) -> np.ndarray:
    """Independent bases with these frequencies, to one part in 65,536."""
    bounds = np.round(np.cumsum(frequencies) / np.sum(frequencies) * 65536).astype(np.int64)
    table = np.repeat(np.arange(4, dtype=np.uint8), np.diff(bounds, prepend=0))
    # Raw output of a named generator is the same in every NumPy release.
    return table[np.random.PCG64(seed).random_raw(length // 4 + 1).view(np.uint16)[:length]]


def word_frequencies(chain: np.ndarray) -> np.ndarray:
    """How often each word ends at each phase in a long run of the chain."""
    period, chances = len(chain), np.exp(chain)
    words = np.full(chain.shape, 1 / chain.shape[1])
    for step in range(_STEPS_TO_SETTLE * period):
        contexts = words[(step - 1) % period].reshape(4, -1).sum(axis=0)
        words[step % period] = np.repeat(contexts, 4) * chances[step % period]
    return words
