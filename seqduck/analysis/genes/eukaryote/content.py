"""Markov models of coding and other DNA that follow the G+C content of the surroundings."""

from typing import NamedTuple

import numpy as np

from seqduck.analysis.genes.eukaryote.sites import STOP, Exons
from seqduck.core import markov
from seqduck.core.jit import kernel
from seqduck.core.orfs import GAP
from seqduck.index.layout import positions_within

ORDER, CODON_ORDER = 5, 2
WORD = 8  # the bases that `words_of` keeps
KNOWN_SHIFT = 2 * WORD
GC_REACH = 3000  # bases on each side
LEVELS = 9
_GC_SPREAD = 0.04  # a level learns from DNA whose G+C share is about this near to its own
_STRENGTH, _LEVEL_STRENGTH = 200.0, 1000.0  # sightings of a context that outweigh its fallback
_PIECE = 1000


class Content(NamedTuple):
    """Log-odds of a word's last base in coding DNA against other DNA: [level, phase, word]."""

    gc_levels: np.ndarray
    hexamers: np.ndarray
    codons: np.ndarray  # the same from a chain of low order, which few genes suffice for


class Counts(NamedTuple):
    coding: np.ndarray  # [level, 3, word]
    other: np.ndarray  # [level, 1, word]


def words_of(bases: np.ndarray) -> np.ndarray:
    """At each position, the WORD bases that end there, and above them how many are known."""
    words = np.empty(len(bases), np.uint32)
    _fill_words(bases, words)
    return words


@kernel
def _fill_words(bases: np.ndarray, words: np.ndarray) -> None:
    word, known = 0, 0
    for position in range(len(bases)):
        base = bases[position]
        word = (word << 2 | base & 3) & (1 << KNOWN_SHIFT) - 1
        known = min(known + 1, WORD) if base < 4 else 0
        words[position] = known << KNOWN_SHIFT | word


def local_gc(bases: np.ndarray) -> np.ndarray:
    """The G+C share within GC_REACH of each position, up to the nearest gap."""
    shares = np.empty(len(bases), np.float32)
    _fill_gc(bases, shares)
    return shares


@kernel
def _fill_gc(bases: np.ndarray, shares: np.ndarray) -> None:
    low, high, strong, known = 0, 0, 0, 0
    for position in range(len(bases)):
        if bases[position] == GAP:
            low, high, strong, known = position + 1, position + 1, 0, 0
        else:
            while high < len(bases) and high <= position + GC_REACH and bases[high] != GAP:
                strong += (bases[high] == 1) | (bases[high] == 2)
                known += bases[high] < 4
                high += 1
            if low < position - GC_REACH:
                strong -= (bases[low] == 1) | (bases[low] == 2)
                known -= bases[low] < 4
                low += 1
        shares[position] = (strong + 1) / (known + 2)


def levels_for(shares: np.ndarray) -> np.ndarray:
    """Evenly spaced levels over the G+C shares at which exons were seen."""
    low, high = np.quantile(shares, [0.02, 0.98])
    return np.linspace(low - 0.001, high + 0.001, LEVELS)


def level_of(shares: np.ndarray, levels: np.ndarray) -> np.ndarray:
    steps = (shares - np.float32(levels[0])) / np.float32(levels[1] - levels[0])
    return np.clip(steps + np.float32(0.5), 0, len(levels) - 1).astype(np.uint8)


def count(
    bases: np.ndarray, level: np.ndarray, exons: Exons, other: tuple[np.ndarray, np.ndarray]
) -> Counts:
    """The words of exons and of the `other` ranges, by the level at which they lie."""
    pieces = -((other[0] - other[1]) // _PIECE)
    first = np.repeat(other[0], pieces) + _PIECE * positions_within(0 * pieces, pieces)
    end = np.minimum(first + _PIECE, np.repeat(other[1], pieces))

    def by_level(first: np.ndarray, end: np.ndarray, period: int) -> np.ndarray:
        own = level[(first + end) // 2]
        ranges = ((first[own == each], end[own == each]) for each in range(LEVELS))
        return np.array([markov.count_words(bases, *each, ORDER, period) for each in ranges])

    coding = by_level(exons.first + exons.phase, exons.end - 3 * (exons.tail == STOP), 3)
    return Counts(coding, by_level(first, end, 1))


def fit(counts: Counts, levels: np.ndarray) -> Content:
    nearness = np.exp(-0.5 * ((levels[:, None] - levels) / _GC_SPREAD) ** 2)
    (coding, codons), (other, other_codons) = (_chains(each, nearness) for each in counts)
    return Content(levels, rounded(coding - other), rounded(codons - other_codons))


def rounded(values: np.ndarray) -> np.ndarray:
    """In steps of 1/256, so that sums are exact wherever they begin, and models pack well."""
    return (np.round(values * 256) / 256).astype(np.float32)


def _chains(counts: np.ndarray, nearness: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each level, a chain of ORDER and one of CODON_ORDER.

    Where a level has few words, its chain is the overall one, tilted as the level's codons are.
    """
    pooled = counts.sum(axis=0)
    overall = markov.fit_chain(pooled, _STRENGTH)
    overall_codons = markov.fit_chain(markov.shortened(pooled, CODON_ORDER))

    def leaning(seen: np.ndarray, prior: np.ndarray) -> np.ndarray:
        chances = markov.smoothed(
            seen.reshape(-1, 4), np.exp(prior).reshape(-1, 4), _LEVEL_STRENGTH
        )
        return np.log(chances).reshape(prior.shape)

    long, short = [], []
    for seen in np.einsum("ab,bpw->apw", nearness, counts):
        short.append(leaning(markov.shortened(seen, CODON_ORDER), overall_codons))
        tilt = markov.lengthened(short[-1] - overall_codons, ORDER)
        long.append(leaning(seen, markov.normalised(overall + tilt)))
    return np.array(long), np.array(short)


HEXAMER_SUMS, CODON_SUMS, GC_SUM = 0, 3, 6  # columns of `running_sums`


def running_sums(words: np.ndarray, level: np.ndarray, content: Content) -> np.ndarray:
    """[position, column]: the scores in each frame, and the G+C count, of the bases before it."""
    sums = np.empty((len(words) + 1, GC_SUM + 1), np.int32)
    _fill_sums(words, level, content.hexamers, content.codons, sums)
    return sums


@kernel
def _fill_sums(
    words: np.ndarray, level: np.ndarray, hexamers: np.ndarray, codons: np.ndarray, sums: np.ndarray
) -> None:
    sums[0, :] = 0
    for position in range(len(words)):
        word, own = words[position], level[position]
        known = word >> KNOWN_SHIFT
        for frame in range(3):
            phase = (position + 3 - frame) % 3
            short = codons[own, phase, word & 63] if known > CODON_ORDER else np.float32(0)
            long = hexamers[own, phase, word & 4095] if known > ORDER else short
            sums[position + 1, frame] = sums[position, frame] + int(long * 256)
            column = CODON_SUMS + frame
            sums[position + 1, column] = sums[position, column] + int(short * 256)
        strong = known > 0 and (word & 3 == 1 or word & 3 == 2)
        sums[position + 1, GC_SUM] = sums[position, GC_SUM] + 256 * strong
