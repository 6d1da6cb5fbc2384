"""Lookahead on the suffix array: follow only the words that can still be part of a site.

The walk starts at the motif's most telling stretch, not at its first position. Once few suffixes
are left, their sites are scored whole.
"""

import math
from typing import NamedTuple

import numpy as np

from seqduck.analysis.motifs.scan.batch import (
    Batch,
    Hits,
    Sought,
    gathered,
    record,
    share_within,
    site_key,
)
from seqduck.analysis.motifs.scorer import NEVER, site_loss
from seqduck.core.jit import inlined, kernel
from seqduck.core.vectors import item
from seqduck.index.suffixes import SuffixShard, letter_ranks

_FEW_SUFFIXES = 8
_LEVELS = 128  # of the losses in the estimate of the work
# Costs in letters of the vector scan, as measured: of a word followed, and of a site scored.
_WORD_COST = 6000
_SITE_COST = 400


class Walk(NamedTuple):
    motif: int
    minus: int
    offset: int  # of the first position that is followed, on the + strand
    losses: np.ndarray  # [depth, letters] from there on


def plan_walks(sought: Sought, number: int, strands: int, suffixes: int) -> list[Walk]:
    """A walk for each strand; none if scanning this many letters would be faster."""
    losses = sought.scorer.least_losses
    width, letters = losses.shape
    depth = int(np.clip(math.log(max(suffixes / _FEW_SUFFIXES, 1), letters) + 1, 1, width))
    levels = np.minimum(losses * _LEVELS // (sought.limit + 1), _LEVELS)
    offset = int(np.convolve(levels.sum(axis=1), np.ones(depth), "valid").argmax())
    shares = share_within(levels[offset : offset + depth], _LEVELS - 1)
    words = (shares * float(letters) ** np.arange(1, depth + 1)).sum()
    if _WORD_COST * words + _SITE_COST * shares[-1] * suffixes > suffixes:
        return []
    stretch = losses[offset : offset + depth]
    walks = [Walk(number, 0, offset, stretch.copy())]
    return [*walks, Walk(number, 1, width - offset - depth, stretch[::-1, ::-1].copy())][:strands]


def walk_shard(text: np.ndarray, shard: SuffixShard, batch: Batch, walk: Walk, room: int) -> Hits:
    """The sites whose followed stretch starts in this shard. On a circle, some start before it."""
    ranks = letter_ranks(walk.losses.shape[1] == 4)
    stack = np.empty((walk.losses.size + 1, 4), np.int64)
    return gathered(lambda found: _walk(text, ranks, shard, batch, walk, stack, found), room)


@inlined
def _first_from(
    text: np.ndarray, ranks: np.ndarray, shard: SuffixShard, node: tuple[int, int, int], rank: int
) -> int:
    """The first suffix in [low, high) whose letter at `depth` has this rank or a later one."""
    low, high, depth = node
    while low < high:
        middle = (low + high) // 2
        if item(ranks, item(text, shard.start + item(shard.suffixes, middle) + depth)) < rank:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def _walk(
    text: np.ndarray,
    ranks: np.ndarray,
    shard: SuffixShard,
    batch: Batch,
    walk: Walk,
    stack: np.ndarray,
    found: Hits,
) -> int:
    """Depth first. A row of `stack` is a range of suffixes, their shared letters and its loss."""
    motif, limit, count, height = walk.motif, batch.limits[walk.motif], 0, 1
    shape = (batch.rows[motif], batch.widths[motif], batch.contexts[motif])
    stack[0, 0], stack[0, 1], stack[0, 2], stack[0, 3] = 0, len(shard.suffixes), 0, 0
    while height:
        height -= 1
        node = stack[height]
        low, high, depth, lost = node[0], node[1], node[2], node[3]
        if depth == len(walk.losses) or high - low <= _FEW_SUFFIXES:
            for suffix in range(low, high):
                position = shard.start + item(shard.suffixes, suffix) - walk.offset
                loss = site_loss(text, position, walk.minus, batch.losses, shape, limit)
                if loss != NEVER:
                    count = record(found, count, site_key(motif, position, walk.minus), loss)
            continue
        for letter in range(walk.losses.shape[1]):
            loss = lost + walk.losses[depth, letter]
            if loss <= limit:
                first = _first_from(text, ranks, shard, (low, high, depth), ranks[letter] + 0)
                low = _first_from(text, ranks, shard, (first, high, depth), ranks[letter] + 1)
                node = stack[height]
                node[0], node[1], node[2], node[3] = first, low, depth + 1, loss
                height += low > first
    return count
