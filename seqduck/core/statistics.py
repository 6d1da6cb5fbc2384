"""What local alignment scores mean: Karlin-Altschul constants and length-corrected E-values."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from seqduck.core.aligner.local import local_scores
from seqduck.core.aligner.profile import Costs
from seqduck.core.errors import UsageError
from seqduck.core.jit import inlined, kernel
from seqduck.core.report import note
from seqduck.core.scoring import Scoring, published

# Over NCBI's protein schemes, an alignment's length per unit of score grows by a factor of about
# (ungapped lambda / lambda) ** _LENGTH_POWER, and its variance by that factor ** _VARIANCE_POWER.
_LENGTH_POWER = 4.5
_VARIANCE_POWER = 2.45
_FIT_LENGTH, _FIT_QUERIES, _FIT_TARGETS = 1000, 32, 128


class Gumbel(NamedTuple):
    """The E-value of a score S is k x area x exp(-lambda_ S).

    An alignment of score S spans `span[0] x S + span[1]` letters of each sequence, with such a
    variance and covariance; that shrinks the area where it can start (Park et al. 2012).
    """

    lambda_: float
    k: float
    ungapped_lambda: float
    span: tuple[float, float]
    variance: tuple[float, float]
    covariance: tuple[float, float]
    least_room: float  # the effective length of a sequence no longer than the alignment

    @property
    def entropy(self) -> float:
        return self.lambda_ / self.span[0]

    def bits(self, scores: np.ndarray) -> np.ndarray:
        return (self.lambda_ * scores - math.log(self.k)) / math.log(2)

    def raw_gapped(self, bits: float) -> int:
        """A difference of scores, from bits."""
        return round(bits * math.log(2) / self.lambda_)


def costs_of(scoring: Scoring, scores: np.ndarray | None = None) -> Costs:
    table = scoring.scores if scores is None else scores
    return Costs(table.ravel(), scoring.target_codes, scoring.gap_open, scoring.gap_extend)


def ungapped_constants(scoring: Scoring) -> tuple[float, float, float]:
    """Lambda, and the mean and variance of an alignment's length per unit of score."""
    scores, chances = scoring.standard_scores, np.outer(scoring.background, scoring.background)
    if (chances * scores).sum() >= -1e-9 or scores.max() <= 0:
        raise UsageError(
            f"with {scoring.name} the expected score is not negative, or no score is positive",
            "local alignment needs a positive match and a negative mean score",
        )
    low, high = 0.0, 10.0
    for _ in range(50):
        rate = (low + high) / 2
        low, high = (low, rate) if (chances * np.exp(rate * scores)).sum() > 1 else (rate, high)
    aligned = chances * np.exp(rate * scores)
    mean = float((aligned * scores).sum())
    return rate, 1 / mean, float((aligned * (scores - mean) ** 2).sum()) / mean**3


def _gumbel(scoring: Scoring, lambda_: float, k: float, *known: float) -> Gumbel:
    """`known` is as much as is published of H, a, alpha and sigma."""
    ungapped, span_0, variance_0 = ungapped_constants(scoring)
    span = lambda_ / known[0] if known else span_0 * max(ungapped / lambda_, 1) ** _LENGTH_POWER
    if len(known) > 1 and abs(known[1] / span - 1) < 0.2:  # two of NCBI's values of a are misprints
        span = known[1]
    variance, covariance = known[2:] or [variance_0 * (span / span_0) ** _VARIANCE_POWER] * 2
    twice_gap = 2.0 * (scoring.gap_open + scoring.gap_extend)
    return Gumbel(
        lambda_,
        k,
        ungapped,
        (span, twice_gap * (span_0 - span)),
        (variance, twice_gap * (variance_0 - variance)),
        (covariance, twice_gap * (variance_0 - covariance)),
        # An exact match of a whole primer has probability 4^-L, which this effective length gives.
        0.2 if scoring.nucleic else 1e-100,
    )


@lru_cache(maxsize=16)
def gumbel_of(scoring: Scoring) -> Gumbel:
    """NCBI's constants where it publishes them, else a fit."""
    gaps = f"{scoring.gap_open},{scoring.gap_extend}"
    if constants := published().get(scoring.name, {}).get("gapped", {}).get(gaps):
        return _gumbel(scoring, *constants)
    fitted = fit_gumbel(scoring)
    note(
        f"{scoring.name} with gaps of {scoring.gap_open} + {scoring.gap_extend} L has no published "
        f"constants; random sequences give lambda {fitted.lambda_:.3f} and K {fitted.k:.3f}"
    )
    return fitted


def fit_gumbel(scoring: Scoring) -> Gumbel:
    """The most likely lambda and K for the best scores of shuffled pairs; always the same pairs."""
    ungapped = ungapped_constants(scoring)[0]
    random, background = np.random.default_rng(0), scoring.background
    letters = np.searchsorted(np.cumsum(background), (np.arange(_FIT_LENGTH) + 0.5) / _FIT_LENGTH)
    scores = []
    for _ in range(_FIT_QUERIES):
        shuffled = random.permuted(np.tile(letters, (_FIT_TARGETS + 1, 1)), axis=1)
        targets = shuffled[1:].astype(np.uint8).ravel()
        targets.flags.writeable = False
        offsets = np.arange(_FIT_TARGETS + 1) * _FIT_LENGTH
        scores.append(
            local_scores(costs_of(scoring), shuffled[0].astype(np.uint16), targets, offsets)
        )
        # Scores that grow with length rather than its logarithm have no Gumbel distribution.
        if scores[0].mean() * ungapped > 2 * math.log(_FIT_LENGTH**2):
            raise UsageError(
                f"with {scoring.name} gaps are so cheap that unrelated sequences align end to end",
                "raise --gap-open or --gap-extend",
            )
    values, counts = np.unique(np.concatenate(scores), return_counts=True)
    step, size = np.gcd.reduce(np.diff(values)), _FIT_LENGTH
    ks = np.geomspace(0.002, 1.0, 400)
    candidates = []
    for rate in ungapped * np.linspace(0.45, 1.0, 221):
        unit = _gumbel(scoring, float(rate), 1.0)
        reached, passed = (
            np.exp(-ks[:, None] * np.exp(log_evalues(unit, each, size, size, size)))
            for each in (values, values + step)
        )
        likelihoods = np.log(np.maximum(passed - reached, 1e-300)) @ counts
        candidates.append((likelihoods.max(), float(rate), float(ks[likelihoods.argmax()])))
    return _gumbel(scoring, *max(candidates)[1:])


@inlined
def _room(length: float, span: float, variance: float) -> tuple[float, float]:
    """The mean of max(0, length - span) for a normal span, and the chance that it is positive."""
    deviation = math.sqrt(variance)
    z = (length - span) / deviation
    fits = 0.5 * math.erfc(-z / math.sqrt(2))
    return (length - span) * fits + deviation * math.exp(-z * z / 2) / math.sqrt(2 * math.pi), fits


@kernel
def _log_evalues(
    gumbel: Gumbel, scores: np.ndarray, queries: np.ndarray, targets: np.ndarray, out: np.ndarray
) -> None:
    for number in range(len(scores)):
        score = scores[number]
        span = gumbel.span[0] * score + gumbel.span[1]
        variance = max(
            2 * gumbel.variance[0] / gumbel.lambda_, gumbel.variance[0] * score + gumbel.variance[1]
        )
        covariance = max(
            2 * gumbel.covariance[0] / gumbel.lambda_,
            gumbel.covariance[0] * score + gumbel.covariance[1],
        )
        query_room, query_fits = _room(queries[number], span, variance)
        target_room, target_fits = _room(targets[number], span, variance)
        area = max(query_room, gumbel.least_room) * max(target_room, gumbel.least_room)
        area += covariance * query_fits * target_fits
        out[number] = math.log(gumbel.k * area / targets[number]) - gumbel.lambda_ * score


def log_evalues(
    gumbel: Gumbel,
    scores: np.ndarray,
    query_lengths: np.ndarray | int,
    target_lengths: np.ndarray | int,
    db_size: float,
) -> np.ndarray:
    """ln E in a database of `db_size` letters: the pair's E, scaled by the target's share."""
    table = np.empty((4, len(scores)))
    table[0], table[1], table[2] = scores, query_lengths, target_lengths
    _log_evalues(gumbel, table[0], table[1], table[2], table[3])
    return np.asarray(table[3] + math.log(db_size))
