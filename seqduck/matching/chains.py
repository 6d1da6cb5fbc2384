"""The chainer: collinear chains of exact matches, by dynamic programming (after Li 2018)."""

from typing import NamedTuple

import numpy as np

from seqduck.core.jit import inlined
from seqduck.core.vectors import item

NO_ANCHOR = -1
NO_LIMIT = 1 << 62


class Anchors(NamedTuple):
    """Exact matches, ordered by group and then by start in the target."""

    groups: np.ndarray  # a chain stays in one: a query, a target and a strand
    queries: np.ndarray  # starts in the query
    targets: np.ndarray  # and in the target
    lengths: np.ndarray


class Rules(NamedTuple):
    """A step from one anchor to the next skips letters on each side; they differ by its shift."""

    look_back: int  # anchors tried as the one before
    longest_query_skip: int
    longest_target_skip: int
    longest_shift: int
    shift_open: int  # the cost of any shift
    shift_per_point: int  # and the length of one that costs a point more


@inlined
def link_anchors(
    anchors: Anchors, count: int, rules: Rules, scores: np.ndarray, before: np.ndarray
) -> None:
    """Give each of the first `count` anchors its best predecessor, or NO_ANCHOR.

    score[i] = max(length[i], score[j] + the letters that i adds to j - the cost of their shift).
    """
    groups, queries, targets, lengths = anchors
    earliest = 0
    for number in range(count):
        if item(groups, number) != item(groups, earliest):
            earliest = number
        query, target, length = item(queries, number), item(targets, number), item(lengths, number)
        best, chosen = length, NO_ANCHOR
        for other in range(number - 1, max(earliest, number - rules.look_back) - 1, -1):
            other_length = item(lengths, other)
            down = query - item(queries, other) - other_length
            across = target - item(targets, other) - other_length
            if across > rules.longest_target_skip:
                break
            shift, overlap = abs(down - across), -min(down, across, 0)
            if shift > rules.longest_shift or down > rules.longest_query_skip:
                continue
            if overlap >= min(length, other_length):
                continue
            score = item(scores, other) + length - overlap
            score -= rules.shift_open + shift // rules.shift_per_point if shift else 0
            if score > best:
                best, chosen = score, other
            if not shift and down <= 0:  # the same exact match goes on
                break
        scores[number], before[number] = best, chosen


@inlined
def claim_chain(last: int, before: np.ndarray, owners: np.ndarray) -> int:
    """Make `last` the owner of its chain, back to an anchor that has one; that, or NO_ANCHOR."""
    number = last
    while number != NO_ANCHOR and item(owners, number) == NO_ANCHOR:
        owners[number] = last
        number = item(before, number)
    return number
