"""How far each word departs from chance at each cut through a ranked list of sequences.

Sequence i has word w with the chance 1 - exp(-t r g). Here r is the count of w expected in a
shuffle of that sequence, which is one for all words with the same letters; g follows the short
parts of w along the list; and t makes the chances add up to the sequences that do have w.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from seqduck.analysis.words.significance import binomial_evidence
from seqduck.analysis.words.text import Shape
from seqduck.core import p_values
from seqduck.core.kmers import Words, count_words, count_words_apart
from seqduck.core.sequences import SequenceSet

_SMALLEST_SIDE = 10
# Cuts are this far apart in log(sequences before / sequences after). The evidence at closer cuts
# is so alike that they would cost more in correction than they could find.
_CUT_STEP = 0.2
_STEPS = 8  # to each doubling of a rate, in the tables of chances
_PRIOR_PARTS = 20.0  # a bin's short parts are judged as if this many more were just as expected


def cuts_through(scores: np.ndarray) -> np.ndarray:
    """How many of the sorted scores come before each cut. No cut parts equal scores."""
    total, allowed = len(scores), np.flatnonzero(scores[1:] != scores[:-1]) + 1
    smallest = max(min(_SMALLEST_SIDE, total // 4), 1)
    steps = math.ceil(math.log(max(total / smallest - 1, 1)) / _CUT_STEP)
    wanted = np.maximum(np.rint(total / (1 + np.exp(np.arange(steps + 1) * _CUT_STEP))), smallest)
    wanted = np.concatenate([wanted, total - wanted])
    near = [np.searchsorted(allowed, wanted), np.searchsorted(allowed, wanted, "right") - 1]
    return np.unique(allowed[np.clip(near, 0, len(allowed) - 1)]) if len(allowed) else allowed


class Curves(NamedTuple):
    """[words, cuts], for the sequences before each cut."""

    observed: np.ndarray
    expected: np.ndarray
    variance: np.ndarray
    trials: np.ndarray  # [words, 1]: the sequences with the word or without it, whichever are fewer

    def as_binomial(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Successes, trials and chance with the same departure and variance, skewed towards the
        departure. For a rare word that is the exact law, and otherwise its tail is heavier."""
        trials = np.maximum(self.trials, 1.0)
        chance = 0.5 - np.sqrt(np.maximum(0.25 - self.variance / trials, 0))
        chance = np.maximum(chance, 1e-9)
        successes = trials * chance + np.abs(self.observed - self.expected)
        return np.minimum(successes, self.trials), trials, chance

    def at_peaks(self) -> tuple[np.ndarray, "Curves"]:
        peaks = binomial_evidence(*self.as_binomial()).argmax(axis=1)[:, None]
        observed, expected, variance = (np.take_along_axis(each, peaks, 1) for each in self[:3])
        return peaks[:, 0], Curves(observed, expected, variance, self.trials)

    def log_pvalues(self) -> np.ndarray:
        """Of each cut by itself, in the direction of the departure."""
        return p_values.log_binomial_tail(*self.as_binomial())


@dataclass
class Landscape:
    sequences: SequenceSet
    numbers: np.ndarray  # of the sequences, in ranked order
    places: np.ndarray  # for a word in each of them
    cuts: np.ndarray
    shape: Shape
    order: int

    @cached_property
    def bins(self) -> np.ndarray:
        """Of each sequence: how many cuts come before it."""
        return np.searchsorted(self.cuts, np.arange(len(self.numbers)), "right")

    def alike(self, keys: np.ndarray) -> Iterator[np.ndarray]:
        """The rows of `keys` in groups that have the same letters."""
        letters = np.sort(self.shape.codes_of(keys), axis=1)
        order = np.lexsort(letters.T)
        changes = (letters[order[1:]] != letters[order[:-1]]).any(axis=1)
        return iter(np.split(order, np.flatnonzero(changes) + 1) if len(keys) else [])

    def curves(self, keys: np.ndarray, binned: np.ndarray) -> Curves:
        """For words with the same letters, of which `binned` counts the sequences in each bin."""
        words = self.shape.codes_of(keys)
        shares, trends = self._shuffled_share(words[0]), self._log_trends(words)
        if self.shape.both:
            shares = shares + self._shuffled_share(3 - words[0])
            trends = (trends + self._log_trends(3 - words[:, ::-1])) / 2
        rates, trends = shares * self.places, trends * (_STEPS / math.log(2))
        table = _chance_table(rates, self.bins, len(self.cuts) + 1)
        observed = binned.cumsum(axis=1, dtype=np.int64)
        totals = observed[:, -1:]

        def level_for(sequences: np.ndarray) -> np.ndarray:
            logs = np.log(np.maximum(sequences, 1e-300))
            return np.interp(logs, np.log(np.exp(table).sum(axis=1)), np.arange(len(table)))

        # Half a sequence is kept back, as no rate gives a word to all of them.
        wanted = level_for(np.minimum(totals, np.count_nonzero(rates) - 0.5))
        levels = wanted + trends
        levels += wanted - level_for(_look_up(table, levels).sum(axis=1, keepdims=True))
        means = _look_up(table, levels).cumsum(axis=1)
        # p (1 - p) is the chance at twice the rate, less p.
        spreads = np.maximum(_look_up(table, levels + _STEPS).cumsum(axis=1) - means, 1e-12)
        share = np.minimum(spreads / spreads[:, -1:], 1)[:, :-1]
        return Curves(
            observed[:, :-1],
            means[:, :-1] + share * (totals - means[:, -1:]),
            spreads[:, -1:] * share * (1 - share),
            np.minimum(totals, np.count_nonzero(rates) - totals),
        )

    def _parts(self, size: int) -> Words:
        return Words(self.shape.code_table(), self.shape.base, size, 1)

    @cached_property
    def _letters(self) -> np.ndarray:
        """[letters and then their sum, sequences]."""
        counts = count_words_apart(self.sequences, self.numbers, self._parts(1)).T
        return np.vstack([counts, counts.sum(axis=0)]).astype(np.float64)

    def _shuffled_share(self, word: np.ndarray) -> np.ndarray:
        """The chance of the word at one place in a shuffle of each sequence."""
        share, drawn = np.ones(len(self.numbers)), [0] * self.shape.base
        for column, letter in enumerate(word):
            left = np.maximum(self._letters[letter] - drawn[letter], 0)
            share *= left / np.maximum(self._letters[-1] - column, 1)
            drawn[letter] += 1
        return share

    @cached_property
    def _part_trends(self) -> dict[int, np.ndarray]:
        """By size, [parts, bins]: the log of how common each is in a bin, against the list."""
        trends = {}
        for size in range(max(self.order, 2), self.order + 2):
            tallies = [
                count_words(self.sequences, members, self._parts(size))
                for members in np.split(self.numbers, self.cuts)
            ]
            observed = np.array([counts for counts, _ in tallies]).T
            places = np.concatenate([totals for _, totals in tallies])
            parts = np.indices((self.shape.base,) * size).reshape(size, -1).T
            letters, kinds = np.unique(np.sort(parts, axis=1), axis=0, return_inverse=True)
            weights = (self._shuffled_share(each) * places for each in letters)
            expected = np.array([np.bincount(self.bins, each) for each in weights])[kinds.ravel()]
            expected *= (observed.sum(axis=1) / np.maximum(expected.sum(axis=1), 1e-300))[:, None]
            trends[size] = np.log((observed + _PRIOR_PARTS) / (expected + _PRIOR_PARTS))
        return trends

    def _log_trends(self, words: np.ndarray) -> np.ndarray:
        """[words, bins]: as in a Markov chain, the long parts' over the inner short parts'."""
        total = np.zeros((len(words), len(self.cuts) + 1))
        for size, trends in self._part_trends.items():
            is_long = size > self.order
            for first in range(0 if is_long else 1, self.shape.size - self.order):
                letters = tuple(words[:, first : first + size].T)
                parts = np.ravel_multi_index(letters, (self.shape.base,) * size)
                total += trends[parts] if is_long else -trends[parts]
        return total


def _chance_table(rates: np.ndarray, bins: np.ndarray, count: int) -> np.ndarray:
    """[levels, bins]: the log of the sum of 1 - exp(-t x rate), as t doubles every `_STEPS` levels.

    It runs from where a word is in no sequence to where it is in all. Each rate is shared between
    the two levels beside it, so the table costs little more for more sequences.
    """
    # A sequence whose rate is a millionth of the highest is taken to have that much.
    levels = np.log2(np.maximum(rates[rates > 0] / rates.max(), 2.0**-20)) * -_STEPS
    upper, depth = levels.astype(np.int64), int(levels.max()) + 2
    cells, nearness = upper * count + bins[rates > 0], levels - upper
    weights = np.bincount(cells, 1 - nearness, depth * count)
    weights += np.bincount(cells + count, nearness, depth * count)
    scales = np.arange(-_STEPS * math.ceil(math.log2(len(rates)) + 8), depth + 6 * _STEPS)
    steps = np.arange(scales[0] - depth, scales[-1] + 1)
    chances = -np.expm1(-np.exp2(steps / _STEPS))[scales[:, None] - np.arange(depth) - steps[0]]
    return np.log(np.maximum(chances @ weights.reshape(depth, count), 1e-300))


def _look_up(table: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """The table's sums at fractional levels, [words, bins]."""
    levels = np.clip(levels, 0, len(table) - 1.000001)
    lower = levels.astype(np.int64)
    cells, flat = lower * table.shape[1] + np.arange(table.shape[1]), table.ravel()
    below = flat[cells]
    return np.exp(below + (levels - lower) * (flat[cells + table.shape[1]] - below))
