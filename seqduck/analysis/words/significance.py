"""Tests of a word's count, and of the number of sequences that have it."""

import math
from typing import Literal, NamedTuple

import numpy as np

from seqduck.analysis.words.occurrences import Room
from seqduck.core import p_values

Direction = Literal["both", "over", "under"]

_NEARLY_POISSON = 1e-3  # a dispersion this close to 1 stands for 1
_LENGTH_GROUPS, _RATES = 512, 4096  # the grid on which sequences with a word are expected
# Sets whose lengths alone move the z-score by this much make a test at 0.05 one at 0.06.
_MOST_LENGTH_BIAS = 0.3


class Tested(NamedTuple):
    """One measure of each word, against a model or a control."""

    observed: np.ndarray
    expected: np.ndarray
    variance: np.ndarray  # of the difference
    table: tuple[int, np.ndarray, int] | None = None  # the total; the control's measure and total

    @classmethod
    def against(
        cls, hits: np.ndarray, total: int, others: np.ndarray, other_total: int
    ) -> "Tested":
        pooled = (hits + others) / (total + other_total)
        variance = pooled * (1 - pooled) * total * (1 + total / other_total)
        return cls(hits, others * (total / other_total), variance, (total, others, other_total))

    @property
    def zscores(self) -> np.ndarray:
        """NaN where chance has no room to act."""
        spread = np.sqrt(np.where(self.variance > 1e-9 * self.expected, self.variance, np.nan))
        return (self.observed - self.expected) / spread

    def log_pvalues(self, direction: Direction) -> np.ndarray:
        """For both directions, twice the tail that the word lies in."""
        is_over = self.observed > self.expected
        if direction != "both":
            is_over[:] = direction == "over"
        if self.table is None:
            logs = _log_tails(self.observed, self.expected, self.variance, is_over)
        else:
            total, others, other_total = self.table
            logs = p_values.log_fisher_tail(
                np.where(is_over, self.observed, others),
                np.where(is_over, total, other_total),
                np.where(is_over, others, self.observed),
                np.where(is_over, other_total, total),
            )
        return np.minimum(logs + math.log(2), 0) if direction == "both" else logs


def _log_tails(
    counts: np.ndarray, means: np.ndarray, variances: np.ndarray, is_over: np.ndarray
) -> np.ndarray:
    """Tails of a distribution with this mean and variance.

    Where words clump it is the negative binomial. Where the variance is under the mean, it is the
    heavier of two on each side: a shifted Poisson above the mean and a binomial below.
    """
    # A word that was seen is possible, whatever a fit to sequences' ends may say.
    means = np.maximum(means, 1e-100)
    variances = np.maximum(variances, 1e-12 * means)
    dispersion = variances / means
    wide = np.maximum(dispersion, 1 + _NEARLY_POISSON)
    narrow = np.minimum(dispersion, 1 - _NEARLY_POISSON)
    size = np.minimum(means, variances) / (wide - 1)
    above = (1 - 1 / wide, counts - np.maximum(means - variances, 0), size)
    below = (
        np.where(dispersion >= 1, 1 / wide, narrow),
        np.where(dispersion >= 1, size, means / (1 - narrow) - counts),
        counts + 1,
    )
    return p_values.log_beta_share(
        *(np.where(is_over, *each) for each in zip(above, below, strict=True))
    )


def sequences_with(rates: np.ndarray, room: Room) -> tuple[np.ndarray, np.ndarray]:
    """The mean and variance of the number of sequences with a word that arises at these rates."""
    places, numbers = np.unique(room.places[room.places > 0], return_counts=True)
    groups = (np.log(places) * (_LENGTH_GROUPS / math.log(places[-1] + 1))).astype(np.int64)
    members = np.bincount(groups, numbers)
    lengths = np.bincount(groups, numbers * places)[members > 0] / members[members > 0]
    members = members[members > 0]
    grid = np.geomspace(1e-9 / lengths[-1], 30 / lengths[0], _RATES)
    shares = -np.expm1(-np.outer(grid, lengths))
    logs = np.log(np.maximum(rates, 1e-300))
    below_grid = np.minimum(rates / grid[0], 1)
    mean, variance = (
        np.exp(np.interp(logs, np.log(grid), np.log((each * members).sum(axis=1)))) * below_grid
        for each in (shares, shares * (1 - shares))
    )
    return mean, variance


def are_alike_in_length(room: Room, control: Room) -> bool:
    """Whether a word of any frequency is expected in the same share of each set's sequences."""
    rates = np.geomspace(1 / (room.total + control.total), 1, 100)
    expected, others = (sequences_with(rates, each)[0] for each in (room, control))
    zscores = Tested.against(expected, room.sequences, others, control.sequences).zscores
    return not (np.abs(zscores) > _MOST_LENGTH_BIAS).any()


def binomial_evidence(hits: np.ndarray, trials: np.ndarray, chance: np.ndarray) -> np.ndarray:
    """The log likelihood ratio for an excess, which ranks tails at a fraction of their cost."""
    means, misses = trials * chance, trials - hits
    with np.errstate(divide="ignore", invalid="ignore"):
        evidence = hits * np.log(hits / means)
        evidence += np.where(misses > 0, misses * np.log(misses / (trials - means)), 0)
    return np.where(hits > means, evidence, 0)


def significance_columns(log_pvalues: np.ndarray) -> dict[str, np.ndarray]:
    logs = {"pvalue": log_pvalues, "qvalue": p_values.log_qvalues(log_pvalues)}
    columns = {name: np.exp(values) for name, values in logs.items()}
    return columns | {f"log10_{name}": values / math.log(10) + 0.0 for name, values in logs.items()}


def best_rows(log_pvalues: np.ndarray, zscores: np.ndarray, direction: str) -> np.ndarray:
    """The rows by p-value, then by their departure in that direction, then alphabetically."""
    departures = {"over": zscores, "under": -zscores, "both": np.abs(zscores)}[direction]
    return np.lexsort((-departures, log_pvalues))


def ratios(observed: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """NaN where nothing is expected."""
    return observed / np.where(expected > 0, expected, np.nan)
