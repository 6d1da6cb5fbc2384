"""Pairs of columns, and the heaviest chain of them that an alignment can hold."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from seqduck.core.jit import kernel


class Pairs(NamedTuple):
    """Columns of a first and a second profile. `first` is sorted."""

    first: np.ndarray  # int32
    second: np.ndarray  # int32
    weights: np.ndarray  # float32

    @classmethod
    def room(cls, count: int) -> "Pairs":
        return cls(*(np.empty(count, kind) for kind in (np.int32, np.int32, np.float32)))

    @classmethod
    def joined(cls, parts: "Sequence[Pairs]") -> "Pairs":
        return cls(*map(np.concatenate, zip(cls.room(0), *parts, strict=True)))

    def take(self, chosen: np.ndarray | slice) -> "Pairs":
        return Pairs(*(each[chosen].copy() for each in self))

    def shifted(self, first: int, second: int) -> "Pairs":
        return Pairs(self.first + np.int32(first), self.second + np.int32(second), self.weights)


def heaviest_chain(pairs: Pairs) -> Pairs:
    """The pairs of the greatest total weight that rise in both profiles.

    With posteriors for weights, this is the alignment of maximum expected accuracy.
    """
    count, size = len(pairs.first), int(pairs.second.max(initial=0)) + 2
    links, chosen = np.empty(count, np.int64), np.empty(size, np.int64)
    start = _chain(pairs, np.zeros(count + 1), links, np.full(size, count), chosen)
    return pairs.take(chosen[start:])


@kernel
def _chain(
    pairs: Pairs, totals: np.ndarray, links: np.ndarray, best: np.ndarray, chosen: np.ndarray
) -> int:
    """totals[p] = weight[p] + the best total above and left of p; `best` is their Fenwick tree.

    Pair number len(links) stands for none. Returns where the chain starts in `chosen`.
    """
    none = last = len(links)
    entered = 0
    for pair in range(none):
        while pairs.first[entered] < pairs.first[pair]:
            node = pairs.second[entered] + 1
            while node < len(best) and totals[best[node]] < totals[entered]:
                best[node] = entered
                node += node & -node
            entered += 1
        link, node = none, np.int64(pairs.second[pair])
        while node:
            if totals[best[node]] > totals[link]:
                link = best[node]
            node &= node - 1
        links[pair], totals[pair] = link, totals[link] + pairs.weights[pair]
        if totals[pair] > totals[last]:
            last = pair
    start = len(chosen)
    while last != none:
        start -= 1
        chosen[start], last = last, links[last]
    return start


def merged_columns(chain: Pairs, first_width: int, second_width: int) -> list[np.ndarray]:
    """The new place of each column of two profiles, when the chain's pairs are put together.

    What lies between two pairs shares columns, from the left; what lies before the first, from
    the right. Letters without a likely partner would otherwise spread the alignment out.
    """
    sides = (chain.first, first_width), (chain.second, second_width)
    runs = [np.diff(own, prepend=0, append=width) for own, width in sides]
    spans = np.maximum(*runs)
    places = []
    for own in runs:
        skipped = np.cumsum(spans - own)
        places.append(np.arange(own.sum()) + np.repeat(np.append(skipped[0], skipped[:-1]), own))
    return places
