"""Starting points for EM from the text's own windows, as in MEME (Bailey and Elkan 1995)."""

from functools import partial

import numpy as np

from seqduck.analysis.motifs.discover.problem import Candidate, Problem
from seqduck.analysis.motifs.discover.scanning import ONE, best_windows
from seqduck.analysis.motifs.discover.significance import log_ratios
from seqduck.analysis.motifs.discover.text import STEPS, Layout, as_bytes

_MOST_LETTERS = 40_000  # that starts are drawn from and tried on
_MOST_PAIRS = 3e7  # of a start and a window, at each width
_CERTAINTY = 0.55  # of a start's own base
_ALIGNED = 150  # starts whose alignment is scored, for each width and number of sites
_FEWEST_SITES = 3
_KEPT = 4  # and of those, how many EM gets


def window_starts(problem: Problem) -> list[Candidate]:
    text = problem.text.head(_MOST_LETTERS)
    found = problem.map(partial(_of_width, problem, text), problem.widths)
    return [start for starts in found for start in starts]


def sampled_places(problem: Problem, text: Layout, width: int, pairs: float) -> np.ndarray:
    """Forward windows: all, or as many as can each be compared with the text within `pairs`."""
    positions = np.flatnonzero(text.room >= width)
    most = max(int(pairs / max(len(positions), 1)), 20)
    return 2 * positions[np.sort(problem.shuffled(len(positions), width)[:most])]


def alignment_counts(words: np.ndarray, size: int) -> np.ndarray:
    """[alignments, width, size] counts from [alignments, sites, width] codes."""
    count, _, width = words.shape
    cells = (np.arange(count * width) * size).reshape(count, 1, width) + words
    return np.bincount(cells.ravel(), minlength=count * width * size).reshape(count, width, size)


def _of_width(problem: Problem, text: Layout, width: int) -> list[Candidate]:
    words = text.words_at(sampled_places(problem, text, width, _MOST_PAIRS), width)
    if not len(words):
        return []
    columns = problem.substitutions
    if text.size == 4:
        columns = (1 - _CERTAINTY) / 3 + np.eye(4) * (4 * _CERTAINTY - 1) / 3
    scores, places = best_windows(text, as_bytes(np.log(columns))[words])
    order = np.argsort(-scores, axis=1, kind="stable")
    sums = np.cumsum(np.take_along_axis(scores, order, 1), axis=1)
    starts, sites = [], int((places[0] >= 0).sum())
    while True:
        tried = np.argsort(-sums[:, sites - 1], kind="stable")[:_ALIGNED]
        aligned = np.take_along_axis(places[tried], order[tried, :sites], 1)
        distinct = np.unique(np.sort(aligned >> 1, axis=1), axis=0, return_index=True)[1]
        aligned = aligned[np.sort(distinct)]
        counts = alignment_counts(text.words_at(aligned, width), text.size)
        costs = text.costs[(aligned >> 1)[..., None] + np.arange(width)].sum(axis=(1, 2))
        gains = np.round(log_ratios(counts, 1.0).sum(axis=1) + costs / STEPS, 6)
        expected = max(sites * problem.text.pieces / text.pieces, _FEWEST_SITES)
        rate = problem.rate_for(expected, width)
        best = counts[np.argsort(-gains, kind="stable")[:_KEPT]]
        starts += [Candidate(matrix, rate) for matrix in problem.smoothed(best)]
        sites = (sites + 1) // 2
        if problem.model == ONE or sites < _FEWEST_SITES:
            return starts
