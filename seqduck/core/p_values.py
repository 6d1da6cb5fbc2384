"""P-values as natural logarithms, which do not underflow, and their FDR correction.

Arguments are arrays or numbers that broadcast together. Kernels can call the `*_at` forms.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from seqduck.core.jit import inlined, kernel, routine

_PRECISION = 1e-13
_TINY = 1e-300  # stands in for a zero denominator in Lentz's method
_MOST_TERMS = 10_000_000  # the continued fraction needs about sqrt(max(a, b)) terms
_STIRLING_FROM = 12.0  # from here, four terms of the series are exact to 1e-13


def _columns(*values: ArrayLike) -> tuple[list[np.ndarray], np.ndarray]:
    """Flat, writable copies of one length and type, and an array of their shape to fill."""
    shaped = np.broadcast_arrays(*(np.asarray(each, np.float64) for each in values))
    return [each.flatten() for each in shaped], np.empty(shaped[0].shape)


def log_beta_share(x: ArrayLike, a: ArrayLike, b: ArrayLike) -> np.ndarray:
    """The regularised incomplete beta function I_x(a, b): 1 where a <= 0, else 0 where b <= 0."""
    columns, logs = _columns(x, a, b)
    _log_beta_shares(columns[0], columns[1], columns[2], logs.reshape(-1))
    return logs


def log_binomial_tail(successes: ArrayLike, trials: ArrayLike, chance: ArrayLike) -> np.ndarray:
    """P(at least `successes`). For at most that many, ask for as many failures."""
    return log_beta_share(chance, successes, np.subtract(trials, successes, dtype=np.float64) + 1)


def log_fisher_tail(
    hits: ArrayLike, total: ArrayLike, control_hits: ArrayLike, control_total: ArrayLike
) -> np.ndarray:
    """Fisher's exact test that `hits` of `total` is a larger share than the control's.

    For a smaller share, swap the two sets.
    """
    columns, logs = _columns(hits, total, control_hits, control_total)
    _log_fisher_tails(columns[0], columns[1], columns[2], columns[3], logs.reshape(-1))
    return logs


def log_qvalues(log_pvalues: np.ndarray, tests: float | None = None) -> np.ndarray:
    """Benjamini-Hochberg q-values (FDR). Any `tests` beyond those given count as p = 1."""
    order = np.argsort(log_pvalues, kind="stable")
    scaled = log_pvalues[order] + np.log((tests or len(order)) / np.arange(1.0, len(order) + 1))
    logs = np.empty(len(order))
    logs[order] = np.minimum(np.minimum.accumulate(scaled[::-1])[::-1], 0.0)
    return logs


@routine
def log_gamma(x: float) -> float:
    """For x > 0, by Stirling's series. Numba's own needs its runtime."""
    product = 1.0
    while x < _STIRLING_FROM:
        product *= x
        x += 1.0
    square = 1.0 / (x * x)
    series = (1 / 12 - square * (1 / 360 - square * (1 / 1260 - square / 1680))) / x
    return (x - 0.5) * math.log(x) - x + 0.5 * math.log(2 * math.pi) + series - math.log(product)


@inlined
def _log_choose(total: float, chosen: float) -> float:
    return log_gamma(total + 1.0) - log_gamma(chosen + 1.0) - log_gamma(total - chosen + 1.0)


@inlined
def _not_zero(value: float) -> float:
    return value if abs(value) > _TINY else _TINY


@routine
def log_beta_share_at(x: float, a: float, b: float) -> float:
    """The continued fraction of DLMF 8.17.22, on the side of the mean where it converges."""
    if a <= 0.0 or (x >= 1.0 and b > 0.0):
        return 0.0
    if b <= 0.0 or x <= 0.0:
        return -math.inf
    front = a * math.log(x) + b * math.log1p(-x) + log_gamma(a + b) - log_gamma(a) - log_gamma(b)
    is_complement = x > (a + 1.0) / (a + b + 2.0)
    if is_complement:
        x, a, b = 1.0 - x, b, a
    upper, lower = 1.0, 1.0 / _not_zero(1.0 - (a + b) * x / (a + 1.0))
    fraction = lower
    for term in range(2, _MOST_TERMS):
        half = float(term >> 1)
        rise = -(a + half) * (a + b + half) if term & 1 else half * (b - half)
        step = rise * x / ((a + term - 1.0) * (a + term))
        upper, lower = _not_zero(1.0 + step / upper), 1.0 / _not_zero(1.0 + step * lower)
        fraction *= upper * lower
        if term & 1 and abs(upper * lower - 1.0) < _PRECISION:
            break
    log_share = min(front + math.log(fraction / a), 0.0)
    return math.log1p(-math.exp(log_share)) if is_complement else log_share


@routine
def log_fisher_tail_at(hits: float, total: float, others: float, other_total: float) -> float:
    """The hypergeometric terms, summed away from the mean so that they only fall."""
    is_complement = hits * other_total <= others * total
    if is_complement:
        if hits <= 0.0 or others >= other_total:
            return 0.0
        hits, total, others, other_total = others + 1.0, other_total, hits - 1.0, total
    first = _log_choose(total, hits) + _log_choose(other_total, others)
    first -= _log_choose(total + other_total, hits + others)
    term = summed = 1.0
    while term > _PRECISION * summed:
        term *= (total - hits) * others / ((hits + 1.0) * (other_total - others + 1.0))
        summed += term
        hits, others = hits + 1.0, others - 1.0
    log_tail = min(first + math.log(summed), 0.0)
    return math.log1p(-math.exp(log_tail)) if is_complement else log_tail


@kernel
def _log_beta_shares(x: np.ndarray, a: np.ndarray, b: np.ndarray, logs: np.ndarray) -> None:
    for row in range(len(logs)):
        logs[row] = log_beta_share_at(x[row], a[row], b[row])


@kernel
def _log_fisher_tails(
    hits: np.ndarray,
    total: np.ndarray,
    others: np.ndarray,
    other_total: np.ndarray,
    logs: np.ndarray,
) -> None:
    for row in range(len(logs)):
        logs[row] = log_fisher_tail_at(hits[row], total[row], others[row], other_total[row])
