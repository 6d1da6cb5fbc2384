"""Greedy alignment (Hertz, Hartzell and Stormo 1990).

Every window of one piece starts an alignment, and each further piece adds the window that raises
that alignment's score most. The result depends on the order, so several orders are tried.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from seqduck.analysis.motifs.discover.fitting import reframed
from seqduck.analysis.motifs.discover.problem import Candidate, Problem
from seqduck.analysis.motifs.discover.scanning import best_windows
from seqduck.analysis.motifs.discover.significance import log_ratios
from seqduck.analysis.motifs.discover.text import Layout, as_bytes

_ORDERS = 8
_MOST_STARTS = 1000
# After this many pieces the alignments have taken shape, and the best few go on alone.
_WIDE_PIECES, _SURVIVORS = 40, 10


def aligned(problem: Problem, by_consensus: bool) -> list[Candidate]:
    """The best alignment at each width that was tried."""

    def at(width: int) -> Candidate:
        found = problem.map(partial(_align, problem, by_consensus, width), range(_ORDERS))
        return max(found, key=lambda each: round(each.score or 0.0, 6))

    best = {width: at(width) for width in problem.widths}
    for each in problem.best(list(best.values()), 2):
        width = (reframed(replace(problem, threads=1), each) or each).width
        if width not in best:
            best[width] = at(width)
    return list(best.values())


def _align(problem: Problem, by_consensus: bool, width: int, order: int) -> Candidate:
    """Its score is the sum of each column's commonest count, or the relative entropy in bits."""
    size, frequencies = problem.text.size, problem.background.frequencies
    text = problem.text.costed(np.ones(size) if by_consensus else frequencies)
    pieces = np.flatnonzero(text.windows(width))
    if order:
        pieces = pieces[problem.shuffled(len(pieces), order)]
    first, end = text.offsets[pieces[0] : pieces[0] + 2]
    starts = first + np.flatnonzero(text.room[first:end] >= width)
    places = [2 * starts[np.sort(problem.shuffled(len(starts), order, width)[:_MOST_STARTS])]]
    counts = _letters(text, places[0], width)

    def scores() -> np.ndarray:
        if by_consensus:
            return np.asarray(counts.max(axis=2).sum(axis=1))
        nats = log_ratios(counts, frequencies).sum(axis=1)
        return np.asarray(np.round(nats / len(places) / math.log(2), 9))

    seen = np.arange(len(pieces) + 1)
    gains = np.diff(seen * np.log(np.maximum(seen, 1)))  # of one more of a letter, by its count
    for piece in pieces[1:]:
        if len(places) == _WIDE_PIECES:
            kept = np.argsort(-scores(), kind="stable")[:_SURVIVORS]
            counts, places = counts[kept], [each[kept] for each in places]
        if by_consensus:
            table = (counts == counts.max(axis=2, keepdims=True)).astype(np.int8)
        else:
            table = as_bytes(gains[: len(places) + 1] - gains[len(places)])[counts]
        alone = text._replace(offsets=text.offsets[piece : piece + 2])
        places.append(best_windows(alone, table)[1][:, 0])
        counts += _letters(text, places[-1], width)
    best = int(scores().argmax())
    sites = np.sort([each[best] for each in places])
    rate = problem.rate_for(len(sites), width)
    return Candidate(problem.smoothed(counts[best]), rate, sites, score=float(scores()[best]))


def _letters(text: Layout, places: np.ndarray, width: int) -> np.ndarray:
    return np.asarray(np.eye(text.size, dtype=np.int32).take(text.words_at(places, width), axis=0))
