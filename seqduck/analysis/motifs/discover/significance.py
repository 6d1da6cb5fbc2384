"""How often chance would give a motif this good, allowing for the search that found it.

A test on held-out pieces needs no allowance. Without any, an E-value is all alignments, or
all words, times the chance of one. As these overlap, it errs on the high side.
"""

import math
from functools import lru_cache

import numpy as np

from seqduck.analysis.motifs.discover.text import BYTE_TOP, STEPS, Layout
from seqduck.core.markov import Chain
from seqduck.core.p_values import log_binomial_tail, log_fisher_tail
from seqduck.core.weight_matrix import site_counts

# The exponents at which Chernoff's bound is tried.
_TILTS = np.array([0.3, 0.5, 0.6, 0.7, 0.75, 0.8, 0.85, 0.9, 0.95, 1, 1.1, 1.25, 1.5, 2, 3])
_EXACT_SITES = 300  # for more, the bound by the number of ways to fill a column is close enough
_LARGEST_LOG = 600.0


def log_choose(total: float, chosen: float) -> float:
    return math.lgamma(total + 1) - math.lgamma(chosen + 1) - math.lgamma(total - chosen + 1)


@lru_cache(maxsize=4096)
def _log_moments(sites: int, frequencies: tuple[float, ...]) -> np.ndarray:
    """log E exp(tilt x L), where L is the log likelihood ratio of a random column of sites.

    Multinomial counts are Poisson counts given their sum, so this is a convolution over letters.
    """
    logs, counts = np.full(len(_TILTS), np.inf), np.arange(sites + 1.0)
    if sites > _EXACT_SITES:
        logs[_TILTS == 1] = log_choose(sites + len(frequencies) - 1, sites)
        return logs
    means = sites * np.array(frequencies)[:, None]
    log_factorials = np.cumsum(np.log(np.maximum(counts, 1)))
    poisson = counts * np.log(means) - means - log_factorials
    ratio = counts * np.log(np.maximum(counts, 1) / means) - counts + means
    for number, tilt in enumerate(_TILTS):
        if (tilt - 1) * sites * -math.log(min(frequencies)) < _LARGEST_LOG:
            product = np.ones(1)
            for terms in np.exp(poisson + tilt * ratio):
                product = np.convolve(product, terms)[: sites + 1]
            given = sites * math.log(sites) - sites - log_factorials[-1]
            logs[number] = math.log(product[sites]) - given
    return logs


def log_score_tail(score: float, sites: int, width: int, frequencies: np.ndarray) -> float:
    """The chance that random sites have this log likelihood ratio or more.

    It is Chernoff's bound with Bahadur and Rao's factor, 1 / (tilt x deviation x root 2 pi).
    """
    logs = width * _log_moments(sites, tuple(frequencies))
    tilts, logs = _TILTS[np.isfinite(logs)], logs[np.isfinite(logs)]
    bounds = logs - tilts * score
    if len(tilts) > 2:
        variances = 2 * np.diff(np.diff(logs) / np.diff(tilts)) / (tilts[2:] - tilts[:-2])
        bounds[1:-1] -= np.log(np.maximum(2 * math.pi * variances * tilts[1:-1] ** 2, 1)) / 2
    return min(float(bounds.min()), 0.0)


def column_cost(sites: float, frequencies: np.ndarray) -> float:
    """The nats that a column of this many sites gains by being fitted to them."""
    count = max(round(sites), 1)
    if count > _EXACT_SITES // 4:
        return column_cost(_EXACT_SITES // 4, frequencies) + (
            (len(frequencies) - 1) / 2 * math.log(count / (_EXACT_SITES // 4))
        )
    return float(_log_moments(count, tuple(frequencies))[_TILTS == 1][0])


def log_ratios(counts: np.ndarray, frequencies: np.ndarray | float) -> np.ndarray:
    """Each column's count times its relative entropy, in nats."""
    totals = np.maximum(counts.sum(axis=-1, keepdims=True), 1e-9)
    return np.asarray((counts * np.log(np.maximum(counts / totals, 1e-9) / frequencies)).sum(-1))


def _log_local_chance(text: Layout, places: np.ndarray, width: int) -> float:
    costs = text.costs[(places >> 1)[:, None] + np.arange(width)]
    return -float(costs.sum(dtype=np.int64) + BYTE_TOP * costs.size) / STEPS


def log_alignment_evalue(
    text: Layout, places: np.ndarray, width: int, frequencies: np.ndarray, *, one_each: bool
) -> float:
    """Alignments of this many sites that chance makes as good (Hertz and Stormo 1999).

    Whatever the background of each site's own piece explains is taken off the score.
    """
    sites, windows = len(places), text.windows(width)
    if sites < 2:
        return math.inf
    counts = site_counts(text.words_at(places, width), text.size)
    score = float(log_ratios(counts, frequencies).sum())
    log_tail = log_score_tail(score, sites, width, frequencies)
    explained = _log_local_chance(text, places, width) - float((counts @ np.log(frequencies)).sum())
    if one_each:
        windows = windows[windows > 0]
        log_alignments = log_choose(len(windows), sites) + sites * math.log(windows.mean())
    else:
        log_alignments = log_choose(int(windows.sum()), sites)
    log_alignments += (sites - 1) * math.log(text.strands)
    return log_tail + max(explained, 0.0) + log_alignments


def mismatch_chances(word: np.ndarray, background: Chain) -> np.ndarray:
    """The chance that a window of the background is within 0, 1, ... mismatches of the word."""
    size, transitions = len(background.frequencies), background.transitions
    ending = np.zeros((len(word) + 1, size + 1))  # by mismatches so far and last letter
    ending[0, size] = 1
    for letter in word:
        moved = (ending[:, :, None] * transitions).sum(axis=1)
        ending = np.zeros_like(ending)
        ending[1:, :size] = moved[:-1]
        ending[:, letter] = moved[:, letter]
    return np.cumsum(ending.sum(axis=1))


def log_word_evalue(
    text: Layout, word: np.ndarray, distances: np.ndarray, places: np.ndarray, background: Chain
) -> tuple[float, int]:
    """Words that chance puts in as many pieces within some distance, and the best such distance.

    `distances` and `places` are those of the closest window in each piece that has one.
    """
    width, windows = len(word), text.windows(len(word))
    radii = np.arange(width * (text.size - 1) // text.size)
    chances = mismatch_chances(word, background)[radii]
    if text.strands == 2:
        chances = chances + mismatch_chances(3 - word[::-1], background)[radii]
    # Pieces whose own composition favours the word have it more often than the chain says.
    letters = text.codes[(places >> 1)[:, None] + np.arange(-1, width)].astype(np.int64)
    contexts = np.minimum(letters[:, :-1], text.size)
    plain = np.log(background.transitions[contexts, letters[:, 1:]]).sum()
    chances *= math.exp(max(_log_local_chance(text, places, width) - plain, 0) / len(places))
    # Unequal chances in the pieces only thin the tail (Hoeffding 1956).
    in_piece = -np.expm1(-chances[:, None] * windows[windows > 0]).mean(axis=1)
    tails = log_binomial_tail((distances <= radii[:, None]).sum(axis=1), len(distances), in_piece)
    log_words = width * math.log(text.size) - math.log(text.strands)
    return float(tails.min()) + log_words + math.log(len(radii)), int(tails.argmin())


def deviance(hits: np.ndarray, total: float, others: np.ndarray, other_total: float) -> np.ndarray:
    """The log likelihood ratio for unequal shares, negative where the first is the smaller."""

    def fit(count: np.ndarray, trials: float) -> np.ndarray:
        share = np.clip(count / trials, 1e-12, 1 - 1e-12)
        return np.asarray(count * np.log(share) + (trials - count) * np.log1p(-share))

    gain = fit(hits, total) + fit(others, other_total) - fit(hits + others, total + other_total)
    return np.asarray(np.where(hits * other_total > others * total, gain, -gain))


def best_threshold(scores: np.ndarray, control_scores: np.ndarray) -> tuple[float, int]:
    """The deviance at the score that best tells pieces from controls, and that score."""
    if not len(scores) or not len(control_scores):
        return -math.inf, 0
    levels = np.unique(scores)
    hits = len(scores) - np.searchsorted(np.sort(scores), levels)
    others = len(control_scores) - np.searchsorted(np.sort(control_scores), levels)
    gains = deviance(hits, len(scores), others, len(control_scores))
    return float(gains.max()), int(levels[gains.argmax()])


def log_held_out_pvalue(
    hits: int, windows: np.ndarray, others: int, other_windows: np.ndarray
) -> float:
    """Fisher's test of pieces with a site against controls with one, given each one's windows.

    If the pieces have more room for a site by chance, they count as that many more pieces.
    """
    windows, other_windows = windows[windows > 0], other_windows[other_windows > 0]
    if not hits or not len(other_windows):
        return 0.0
    pooled = np.concatenate([windows, other_windows])
    low, high = 0.0, 1.0
    for _ in range(50):  # the chance for one window that gives as many pieces with a site
        rate = (low + high) / 2
        low, high = (rate, high) if -np.expm1(-rate * pooled).sum() < hits + others else (low, rate)
    advantage = np.expm1(-high * windows).mean() / np.expm1(-high * other_windows).mean()
    total = math.ceil(len(windows) * max(advantage, 1) - 1e-6)
    return float(log_fisher_tail(hits, total, others, len(other_windows)))
