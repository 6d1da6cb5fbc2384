"""Expectation maximisation (Bailey and Elkan 1994), and the choice of a motif's ends."""

import numpy as np

from seqduck.analysis.motifs.discover.problem import Candidate, Problem, expectation
from seqduck.analysis.motifs.discover.significance import column_cost, log_ratios

_MOST_STEPS = 40
_SETTLED = 2e-3  # the largest change of a chance in one step
_MOST_FRAMES = 5
_FLANK = 12  # columns looked at beyond each end; it spans the gap of a dimer's site
# Among thousands of sites every column is significant, so it must also give each this many nats.
_LEAST_GAIN = 0.04
_DRIFTED = 0.6  # of a start's merit


def fitted(problem: Problem, candidate: Candidate, steps: int = _MOST_STEPS) -> Candidate:
    for _ in range(steps):
        found = expectation(problem.text, candidate, problem.model)
        matrix = problem.smoothed(found.counts)
        change = np.abs(matrix - candidate.matrix).max()
        candidate = Candidate(matrix, problem.rate_for(found.sites, len(matrix), found.trials))
        if change < _SETTLED:
            break
    return candidate


def best_frame(gains: np.ndarray, narrowest: int, widest: int) -> tuple[int, int]:
    """The half-open range of columns, of an allowed width, with the largest sum."""
    sums, ends = np.concatenate([[0], np.cumsum(gains)]), np.arange(len(gains) + 1)
    widths = ends - ends[:, None]
    totals = np.where((widths >= narrowest) & (widths <= widest), sums - sums[:, None], -np.inf)
    first, end = divmod(int(np.round(totals, 6).argmax()), len(sums))
    return first, end


def reframed(problem: Problem, candidate: Candidate) -> Candidate | None:
    """With the columns in and around its sites that are worth fitting; None if it has those."""
    flank = max(_FLANK, problem.narrowest - candidate.width)
    found = expectation(problem.text, candidate, problem.model, flank)
    cost = column_cost(found.sites, problem.background.frequencies) + _LEAST_GAIN * found.sites
    gains = log_ratios(found.counts, 1.0) + found.costs - cost
    first, end = best_frame(gains, problem.narrowest, problem.widest)
    if (first, end) == (flank, flank + candidate.width):
        return None
    rate = problem.rate_for(found.sites, end - first, found.trials)
    return Candidate(problem.smoothed(found.counts[first:end]), rate)


def refined(problem: Problem, candidate: Candidate) -> Candidate:
    """With a settled matrix and width."""
    fits: list[Candidate] = []
    following: Candidate | None = candidate
    while following is not None and len(fits) < _MOST_FRAMES:
        fits.append(fitted(problem, following))
        following = reframed(problem, fits[-1])
    if problem.controls is None:
        return max([candidate, *fits], key=problem.merit)
    # Separation from controls has no penalty for uninformative columns, so it is used only to catch
    # EM drifting from a motif that real controls lack to one that they share.
    if problem.has_real_controls and problem.merit(fits[-1]) < _DRIFTED * problem.merit(candidate):
        return reframed(problem, candidate) or candidate
    return fits[-1]


def winnowed(problem: Problem, starts: list[Candidate], keep: int) -> list[Candidate]:
    """Give every start a few steps, and refine those that then look best."""
    early = problem.best(problem.map(lambda each: fitted(problem, each, 3), starts), keep)
    return problem.map(lambda each: refined(problem, each), early)
