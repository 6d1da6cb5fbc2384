"""Unique matches, picked from the maximal ones of all shards and collections together.

If the letters of a match occur again in one set of texts, that copy extends to another maximal
match, which covers the same stretch of the other set. So uniqueness is a matter of intervals.
"""

import numpy as np

from seqduck.inputs.texts import Texts
from seqduck.matching.pairs import Pairs


def _uncovered(
    groups: np.ndarray, places: np.ndarray, lengths: np.ndarray, laps: np.ndarray
) -> np.ndarray:
    """Whether each stretch lies within no other of its group."""
    count = len(places)
    again = np.flatnonzero((laps > 0) & (places + lengths > laps))
    starts = np.append(places, (places - laps)[again])
    ends, groups = starts + np.append(lengths, lengths[again]), np.append(groups, groups[again])
    order = np.lexsort((-ends, starts, groups))
    starts, ends, groups = starts[order], ends[order], groups[order]
    # Each group's ends are lifted above those of the groups before it.
    ends += np.cumsum(np.diff(groups, prepend=-1) != 0) * (int(ends.max(initial=0)) + 1)
    covered = np.zeros(len(order), bool)
    covered[1:] = np.maximum.accumulate(ends)[:-1] >= ends[1:]
    covered[:-1] |= (starts[:-1] == starts[1:]) & (ends[:-1] == ends[1:])
    free = np.empty(len(order), bool)
    free[order] = ~covered
    return free[:count]


def unique_matches(pairs: Pairs, one: Texts, other: Texts) -> Pairs:
    """As MUMmer has them: once on the + strand of `one`, and once on its strand of its entry."""
    sides = 2 * pairs.other_entries + pairs.minus
    once = _uncovered(sides, pairs.other_places, pairs.lengths, other.laps[pairs.other_entries])
    pairs, sides = pairs.take(once), sides[once]
    groups = sides * len(one.lengths) + pairs.entries
    return pairs.take(_uncovered(groups, pairs.places, pairs.lengths, one.laps[pairs.entries]))


def anchors_of(pairs: Pairs, one: Texts, other: Texts) -> Pairs:
    """The matches that are unique over both strands and all entries of either side."""
    for entries, places, texts in ((2, 3, other), (0, 1, one)):
        laps = texts.laps[pairs[entries]]
        pairs = pairs.take(_uncovered(pairs[entries], pairs[places], pairs.lengths, laps))
    return pairs
