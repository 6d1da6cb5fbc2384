"""Amplicons: a primer's site on the + strand, and one of its pair's further along on the -."""

from typing import NamedTuple

import numpy as np

from seqduck.analysis.find.engine import Sites
from seqduck.index.layout import positions_within
from seqduck.inputs.texts import Texts
from seqduck.matching.pairs import TooMany


class Amplicons(NamedTuple):
    sites: Sites  # whose owners are pairs; on the - strand if the reverse primer is on the left
    left: Sites
    right: Sites


def pair_up(sites: Sites, texts: Texts, longest: int, most: int) -> Amplicons:
    """Primers 2n and 2n + 1 are pair n. Their sites may not overlap, nor span more than a lap."""
    lengths, laps = texts.lengths, texts.laps
    # Each pair's sites in each entry get a stretch of one axis, with room for two laps.
    _, group = np.unique(sites.owners // 2 * len(lengths) + sites.entries, return_inverse=True)
    spacing = 2 * int(lengths.max()) + 1
    starts = group * spacing + sites.places
    lap = laps[sites.entries]
    left, right = np.flatnonzero(~sites.minus), np.flatnonzero(sites.minus)
    again = right[lap[right] > 0]
    right, right_starts = np.append(right, again), np.append(starts[right], (starts + lap)[again])
    order = np.argsort(right_starts, kind="stable")
    right, right_starts = right[order], right_starts[order]
    reach = np.minimum(lengths[sites.entries], min(longest, spacing))
    first = np.searchsorted(right_starts, (starts + sites.lengths)[left])
    counts = np.maximum(np.searchsorted(right_starts, (starts + reach)[left]) - first, 0)
    if counts.sum() > max(2 * most, 1 << 20):
        raise TooMany(int(np.bincount(sites.owners[left], counts).argmax()))
    chosen, left = positions_within(first, counts), np.repeat(left, counts)
    right = right[chosen]
    size = right_starts[chosen] + sites.lengths[right] - starts[left]
    order = np.lexsort((size, starts[left]))
    order = order[size[order] <= reach[left[order]]]
    one, other = (Sites(*(field[side[order]] for field in sites)) for side in (left, right))
    if len(order) > most:
        raise TooMany(int(np.bincount(one.owners).argmax()))
    whole = one._replace(
        owners=one.owners // 2,
        lengths=size[order],
        minus=one.owners > other.owners,
        edits=one.edits + other.edits,
        gaps=one.gaps + other.gaps,
    )
    return Amplicons(whole, one, other)
