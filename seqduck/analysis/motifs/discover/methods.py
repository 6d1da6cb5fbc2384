"""The methods: each proposes candidates for a problem."""

from collections.abc import Callable
from dataclasses import replace

from seqduck.analysis.motifs.discover.branching import branched_words
from seqduck.analysis.motifs.discover.fitting import fitted, winnowed
from seqduck.analysis.motifs.discover.gibbs import sampled
from seqduck.analysis.motifs.discover.greedy import aligned
from seqduck.analysis.motifs.discover.median import median_words
from seqduck.analysis.motifs.discover.problem import Candidate, Problem
from seqduck.analysis.motifs.discover.scanning import ANY
from seqduck.analysis.motifs.discover.seeds import word_seeds
from seqduck.analysis.motifs.discover.starts import window_starts
from seqduck.analysis.motifs.discover.text import Layout

_SEEDS = 30
_FEW_PIECES = 150  # in fewer, a motif may have no word that stands out
# How many starts are refined to the end: it is cheap in a small text, and more often needed.
_REFINED_FEW, _REFINED_MANY, _SMALL_TEXT = 6, 16, 50_000


def propose(
    problem: Problem, method: str, by_consensus: bool, shuffles: Callable[[], Layout]
) -> list[Candidate]:
    is_few = problem.text.pieces < _FEW_PIECES
    keep = _REFINED_MANY if is_few and problem.letter_count <= _SMALL_TEXT else _REFINED_FEW
    if method == "median":
        return median_words(problem)
    if method == "greedy":
        return aligned(problem, by_consensus)
    if method == "gibbs":
        return [fitted(problem, each) for each in problem.best(sampled(problem), keep)]
    if method == "em":
        return winnowed(problem, window_starts(problem), keep)
    seeds = word_seeds(problem, problem.controls or shuffles(), _SEEDS)
    found = winnowed(problem, seeds, keep)
    if problem.controls is None or problem.text.size != 4 or is_few or not seeds:
        found += winnowed(problem, window_starts(problem), keep)
    if problem.controls is None and problem.model != ANY:
        found += branched_words(problem)
    return found


def improve(problem: Problem, method: str, start: Candidate) -> list[Candidate]:
    """Candidates that come from a known motif and keep its columns."""
    problem = replace(problem, narrowest=start.width, widest=start.width)
    if method == "gibbs":
        return [fitted(problem, each) for each in sampled(problem, start)]
    return [fitted(problem, start)]
