"""How many segments arise by chance: Karlin-Altschul statistics, for Markov steps too.

Segments that score S or more are expected K x places x exp(-lambda S) times. Lambda makes the
largest eigenvalue of chance x exp(lambda x score) equal to one (Karlin and Dembo 1992). K comes
from importance sampling, with a fixed seed, on the chain that this eigenvector tilts upwards.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from seqduck.analysis.segments.maximal import BARRIER
from seqduck.core.jit import inlined, kernel

# Enough climbs give K to about 1%; with the fewest, to 10%.
_ENOUGH_CLIMBS, _FEWEST_CLIMBS, _MOST_STEPS = 20_000, 200, 100_000_000
# lambda x score stays below this, so that its exponential is finite.
_LARGEST_EXPONENT = 300.0
# The values of lambda x S at which places are counted; they are interpolated between.
_GRID = np.geomspace(1e-3, 1e6, 800)


class NoLaw(Exception):
    """These scores have no Karlin-Altschul law at this composition. The text says why."""


class Chain(NamedTuple):
    """Random steps. Choice c in state s leads to the state (s x choices + c) mod states."""

    chances: np.ndarray  # [states, choices]; each row sums to one
    scores: np.ndarray  # the same shape, as floats

    @classmethod
    def independent(cls, scores: np.ndarray, counts: np.ndarray) -> "Chain":
        seen = counts > 0
        return cls((counts[seen] / counts.sum())[None], scores[seen].astype(float)[None])

    @classmethod
    def overlapping(cls, scores: np.ndarray, counts: np.ndarray, letters: int) -> "Chain":
        """Overlapping k-mers, as a Markov chain with the counted frequencies."""
        seen = counts.reshape(-1, letters)
        # A pseudocount for each context keeps the chain from reaching a state with no exit.
        seen = seen + seen.sum(axis=0) / seen.sum()
        return cls(seen / seen.sum(axis=1, keepdims=True), scores.astype(float).reshape(seen.shape))

    def tilted(self, rate: float) -> tuple[float, np.ndarray, np.ndarray]:
        """The log of the largest eigenvalue, its vector, and the weights that they belong to."""
        weights = self.chances * np.exp(rate * self.scores)
        vector = np.full(len(weights), 1 / len(weights))
        value = _eigenvalue(weights, vector, np.empty_like(vector))
        return math.log(max(value, 1e-300)), vector, weights


@kernel
def _eigenvalue(weights: np.ndarray, vector: np.ndarray, product: np.ndarray) -> float:
    """Power iteration. Each round keeps half the old vector, or a periodic chain oscillates."""
    states, choices = weights.shape
    value = 0.0
    for _ in range(5000):
        value = 0.0
        for state in range(states):
            total = 0.0
            for choice in range(choices):
                total += weights[state, choice] * vector[(state * choices + choice) % states]
            product[state] = total
            value += total
        if value == 0:
            break
        is_settled = True
        for state in range(states):
            share = product[state] / value
            is_settled &= abs(share - vector[state]) <= 1e-13 * share + 1e-200
            vector[state] = (vector[state] + share) / 2
        if is_settled:
            break
    return value


class Law(NamedTuple):
    lambda_: float
    k: float
    span: float  # the steps that a chance segment takes for each unit of score
    variance: float  # of those steps, for each unit of score

    def places(self, lengths: np.ndarray) -> np.ndarray:
        """[lengths, grid]: the mean of max(0, length - span), where a segment can start."""
        from scipy.special import ndtr

        scores = _GRID / self.lambda_
        room = lengths[:, None] - self.span * scores
        deviation = np.sqrt(self.variance * scores) + 1e-9
        z = room / deviation
        # A Brownian walk has this many more, as a climb at either end has less to compete with.
        room += 1.5 * self.variance / self.span
        return np.asarray(room * ndtr(z) + deviation * np.exp(-z * z / 2) / math.sqrt(2 * math.pi))


def law_of(chain: Chain) -> Law:
    possible = chain.scores[chain.chances > 0]
    if possible.max() <= 0:
        raise NoLaw("nothing scores above zero")
    rate = _lambda(chain, possible.max())
    nudge = rate * 1e-3
    (below, *_), (at, vector, weights), (above, *_) = (
        chain.tilted(rate + each) for each in (-nudge, 0, nudge)
    )
    drift, spread = (above - below) / (2 * nudge), max(above - 2 * at + below, 0) / nudge**2
    following = np.arange(weights.size).reshape(weights.shape) % len(weights)
    upward = np.cumsum(weights * vector[following], axis=1)
    upward /= np.maximum(upward[:, -1:], 1e-300)
    level = 4 / rate + possible.max()
    k, climbs = _sample(np.cumsum(chain.chances, axis=1), upward, chain.scores, vector, rate, level)
    if climbs < _FEWEST_CLIMBS:
        raise NoLaw("the mean score is too near zero, or positive scores are too rare")
    # Sampling averages over levels, but scores reach only the multiples of their divisor.
    tooth = rate * np.gcd.reduce(possible[possible != BARRIER].astype(np.int64))
    return Law(rate, k * tooth / -math.expm1(-tooth), 1 / drift, spread / drift**3)


def _lambda(chain: Chain, best: float) -> float:
    low, high = 1e-6 / best, 1 / best
    if chain.tilted(low)[0] >= 0:
        raise NoLaw("the mean score is not below zero, so segments grow with length alone")
    while chain.tilted(high)[0] <= 1e-9:
        low, high = high, 2 * high
        if high * best > _LARGEST_EXPONENT:
            raise NoLaw("no run of words can keep gaining score")
    while high - low > 1e-9 * high:
        middle = (low + high) / 2
        low, high = (low, middle) if chain.tilted(middle)[0] > 0 else (middle, high)
    return high


@inlined
def _uniform(number: int) -> float:
    """The output of SplitMix64 with this number."""
    bits = np.uint64(number) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ bits >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ bits >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return float((bits ^ bits >> np.uint64(31)) >> np.uint64(11)) / 2.0**53


@inlined
def _choice(cumulative: np.ndarray, state: int, draw: int) -> int:
    low, high, value = 0, cumulative.shape[1] - 1, _uniform(draw)
    while low < high:
        middle = (low + high) // 2
        if cumulative[state, middle] > value:
            high = middle
        else:
            low = middle + 1
    return low


@kernel
def _sample(
    plain: np.ndarray,
    upward: np.ndarray,
    scores: np.ndarray,
    vector: np.ndarray,
    rate: float,
    lowest: float,
) -> tuple[float, int]:
    """K, and the climbs that it rests on.

    Wherever a plain walk is at a new low, an upward walk sets out for a level between `lowest`
    and twice that. If it gets there before it falls back, it counts by its likelihood ratio.
    """
    states, choices = scores.shape
    state, height, steps, draws, climbs, weight = 0, 0.0, 0, 0, 0, 0.0
    while climbs < _ENOUGH_CLIMBS and draws < _MOST_STEPS:
        draws, steps = draws + 1, steps + 1
        choice = _choice(plain, state, draws)
        height += scores[state, choice]
        state = (state * choices + choice) % states
        if height > 0:
            continue
        draws += 1
        height, reached, climber, level = 0.0, 0.0, state, lowest * (1 + _uniform(draws))
        while reached < level:
            draws += 1
            choice = _choice(upward, climber, draws)
            reached += scores[climber, choice]
            climber = (climber * choices + choice) % states
            if reached <= 0:
                break
        if reached > 0:
            climbs += 1
            weight += vector[state] / vector[climber] * math.exp(rate * (level - reached))
    return weight / steps, climbs


class Chance:
    """The segments expected in some sequences, under a law for each strand that is scanned.

    Each sequence has `tracks` tracks on a strand, of `steps` steps each; a ring has no ends.
    """

    def __init__(
        self, laws: Sequence[Law], steps: np.ndarray, is_ring: np.ndarray, tracks: int = 1
    ) -> None:
        self._laws, self._tracks = laws, tracks
        self._steps, self._is_ring = steps, is_ring
        lengths, counts = np.unique(steps[~is_ring & (steps > 0)], return_counts=True)
        blocks = [slice(first, first + 1000) for first in range(0, len(lengths), 1000)]
        rings = np.full(len(_GRID), float(steps[is_ring].sum()))
        self._places = [
            sum((counts[block] @ law.places(lengths[block]) for block in blocks), rings)
            for law in laws
        ]

    def _expected(self, law: Law, places: np.ndarray, scores: np.ndarray) -> np.ndarray:
        # A segment that was found had at least one place to start.
        within = np.interp(law.lambda_ * scores, _GRID, np.maximum(places, 1))
        return self._tracks * law.k * within * np.exp(-law.lambda_ * scores)

    def evalues(self, scores: np.ndarray) -> np.ndarray:
        pairs = zip(self._laws, self._places, strict=True)
        return np.sum([self._expected(law, places, scores) for law, places in pairs], axis=0)

    def pvalues(self, scores: np.ndarray, sequence: np.ndarray) -> np.ndarray:
        """The chance of such a score in one random sequence as long as the segment's own."""
        signed = np.where(self._is_ring, -self._steps, self._steps)[sequence]
        order, expected = np.argsort(signed, kind="stable"), np.zeros(len(scores))
        lengths, firsts = np.unique(signed[order], return_index=True)
        for length, own in zip(lengths, np.split(order, firsts[1:]), strict=False):
            for law in self._laws:
                places = law.places(length[None])[0] if length > 0 else np.full(len(_GRID), -length)
                expected[own] += self._expected(law, places, scores[own])
        return -np.expm1(-expected)

    def least_score(self, evalue: float) -> int:
        """The lowest score with an E-value of at most this."""
        low, high = 0, -BARRIER
        while high - low > 1:
            middle = (low + high) // 2
            passes = self.evalues(np.array([float(middle)]))[0] <= evalue
            low, high = (low, middle) if passes else (middle, high)
        return high
