"""Position bias: the range of positions, from an anchor, in which a word is most crowded."""

import math
from typing import Literal, NamedTuple

import numpy as np

from seqduck.analysis.words.occurrences import Bins, Occurrences
from seqduck.analysis.words.significance import binomial_evidence
from seqduck.analysis.words.text import Encoded
from seqduck.core import p_values

Anchor = Literal["start", "center", "end"]

_BINS = 32
_WIDTHS = (1, 2, 4, 8, 16)  # of the ranges, in bins; each overlaps the next by half
_BATCH_WORDS = 1 << 14


class Ruler(NamedTuple):
    """Bins that hold about equal numbers of places, however the sequences' lengths differ."""

    edges: np.ndarray  # the first position of each bin, and then one past the last
    bins: Bins

    @classmethod
    def of(cls, text: Encoded, size: int, anchor: Anchor) -> "Ruler":
        places = np.maximum(text.lengths - size + 1, 0)
        firsts = {
            "start": np.ones_like(places),
            "center": -((places - 1) // 2),
            "end": -text.lengths,
        }[anchor]
        used = places > 0
        knots = np.concatenate([firsts[used], (firsts + places)[used]])
        knots, where = np.unique(knots, return_inverse=True)
        depths = np.bincount(where, np.repeat([1, -1], used.sum())).cumsum()[:-1]
        before = np.append(0, (depths * np.diff(knots)).cumsum())
        edges = np.interp(np.linspace(0, before[-1], _BINS + 1), before, knots)
        edges = np.unique(np.rint(edges).astype(np.int64))
        by_position = np.repeat(np.arange(len(edges) - 1, dtype=np.uint8), np.diff(edges))
        return cls(edges, Bins(len(edges) - 1, firsts - edges[0], by_position))


def position_columns(ruler: Ruler, found: Occurrences) -> dict[str, np.ndarray]:
    """Each range has a binomial test against its share of all words, and the best is corrected
    for their number. A word's counts are first divided by the size of its typical clump."""
    count = ruler.bins.size
    ranges = [
        (first, first + width)
        for width in _WIDTHS
        for first in range(0, count - width + 1, max(width // 2, 1))
    ]
    firsts, ends = np.array(ranges).T
    before = np.append(0, found.binned.sum(axis=0, dtype=np.int64).cumsum())
    shares = (before[ends] - before[firsts]) / before[-1]
    seen = np.flatnonzero(found.counts)
    best, logs = np.empty(len(seen), np.int64), np.empty(len(seen))
    for first in range(0, len(seen), _BATCH_WORDS):
        batch = slice(first, first + _BATCH_WORDS)
        rows = seen[batch]
        worth = (found.counts[rows] / found.squares[rows])[:, None]
        sums = np.pad(found.binned[rows].cumsum(axis=1, dtype=np.int64), ((0, 0), (1, 0)))
        hits, trials = (sums[:, ends] - sums[:, firsts]) * worth, sums[:, -1:] * worth
        best[batch] = chosen = binomial_evidence(hits, trials, shares).argmax(axis=1)
        hits = hits[np.arange(len(rows)), chosen]
        logs[batch] = p_values.log_binomial_tail(hits, trials[:, 0], shares[chosen])
    logs = np.minimum(logs + math.log(len(ranges)), 0)
    columns = {
        "position_from": ruler.edges[firsts[best]],
        "position_to": ruler.edges[ends[best]] - 1,
        "position_pvalue": np.exp(logs),
        "position_log10_qvalue": p_values.log_qvalues(logs) / math.log(10),
    }
    for name, values in columns.items():
        columns[name] = np.full(len(found.counts), np.nan)
        columns[name][seen] = values
    return columns
