"""Counting exactly how many of a read's k-mers each collection has, through the seed index.

Every k-mer holds a seed, and belongs to the first that it holds. It is in a collection if the match
at some copy of that seed reaches far enough on both sides. In a packed segment a match is measured
once, in the dictionary, for all the collections that have it.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np

from seqduck.analysis.classify.targets import Arrays, Part, Targets
from seqduck.core.alphabets import DNA_UNKNOWN
from seqduck.core.jit import inlined, kernel
from seqduck.core.sequences import offsets_of
from seqduck.core.vectors import count_bits, item, prefetch
from seqduck.index.layout import positions_within
from seqduck.index.phrases import WINDOW, phrases_over
from seqduck.index.seeds import CERTAIN_LETTERS, PLACE_MASK, SEED_LETTERS, Seeds, find_seeds_in
from seqduck.index.text import last_at_most

# A seed with more copies is a simple repeat, which says nothing of a read's origin.
MOST_COPIES = 10_000
_AHEAD = 8
# A k-mer starts at most this far before its first seed. With the seed and the rest of the longest
# k-mer it fits one window, which starts this far before the seed, or half-way if it is reversed.
_LEAD, _REVERSE_LEAD = CERTAIN_LETTERS - SEED_LETTERS, WINDOW // 2


class Tallies(NamedTuple):
    """For each read or pair."""

    kmers: np.ndarray
    best: np.ndarray  # the most that one collection has
    runner_up: np.ndarray
    bounds: np.ndarray  # of its part of `leaders`
    leaders: np.ndarray  # the collections that have `best`, in no order


@inlined
def _reach(
    codes: np.ndarray,
    row: int,
    step: int,
    letters: np.ndarray,
    column: int,
    reverse: int,
    most: int,
) -> int:
    """Letters that match from these two on, as the read goes by `step`."""
    target_step = -step if reverse else step
    for taken in range(most):
        code = item(codes, row + step * taken)
        if code >= DNA_UNKNOWN or code ^ 3 * reverse != item(letters, column + target_step * taken):
            return taken
    return most


@kernel
def _tally(
    codes: np.ndarray, offsets: np.ndarray, seeds: Seeds, targets: Arrays, size: int, mates: int,
    scratch: np.ndarray, homes: np.ndarray, out: Tallies,
) -> bool:  # fmt: skip
    """Fill `out`; False if it is too short. `scratch` is four rows of zeros by collection.

    `homes` has room for the phrases of any bin.
    """
    totals, touched, masks, mask_seeds = scratch[0], scratch[1], scratch[2], scratch[3]
    spare, used = size - SEED_LETTERS, 0
    for fragment in range(len(out.kmers)):
        count, kmers = 0, 0
        for read in range(mates * fragment, mates * (fragment + 1)):
            known, unowned, end = 0, offsets[read], offsets[read + 1]
            for position in range(offsets[read], end):
                known = known + 1 if item(codes, position) < DNA_UNKNOWN else 0
                kmers += known >= size
            for seed in range(seeds.begins[read], seeds.ends[read]):
                coming = item(seeds.firsts, min(seed + _AHEAD, len(seeds.firsts) - 1))
                prefetch(targets.letters, (item(targets.copies, coming) & PLACE_MASK) >> 1)
                place, copies = item(seeds.places, seed), item(seeds.counts, seed)
                row = place >> 1
                before, after = min(row - unowned, spare), min(end - row - SEED_LETTERS, spare)
                unowned = row + 1
                for number in range(copies):
                    copy = item(targets.copies, item(seeds.firsts, seed) + number) & PLACE_MASK
                    reverse, column = (copy ^ place) & 1, copy >> 1
                    low, high = column - 1, column + SEED_LETTERS
                    low, high = (high, low) if reverse else (low, high)
                    left = _reach(codes, row - 1, -1, targets.letters, low, reverse, before)
                    right = _reach(
                        codes, row + SEED_LETTERS, 1, targets.letters, high, reverse, after
                    )
                    if left + right < spare:
                        continue
                    # Bit i stands for the k-mer that starts i bases before the seed.
                    mask, held, homes[0] = (2 << left) - (1 << spare - right), 1, column
                    if len(targets.parse.bins):
                        window = column - (_REVERSE_LEAD if reverse else _LEAD)
                        held = phrases_over(targets.parse, window, homes)
                    for home in range(held):
                        owner = item(
                            targets.owners, last_at_most(targets.starts, item(homes, home))
                        )
                        if owner < 0:
                            continue
                        seen = masks[owner] if mask_seeds[owner] == seed + 1 else 0
                        if not totals[owner]:
                            touched[count] = owner
                            count += 1
                        totals[owner] += count_bits(mask & ~seen)
                        masks[owner], mask_seeds[owner] = seen | mask, seed + 1
        if used + count > len(out.leaders):
            return False
        best, runner_up = 0, 0
        for number in range(count):
            best = max(best, totals[touched[number]])
        for number in range(count):
            owner = touched[number]
            if totals[owner] == best:
                out.leaders[used] = owner
                used += 1
            else:
                runner_up = max(runner_up, totals[owner])
            totals[owner] = 0
        out.kmers[fragment], out.best[fragment], out.runner_up[fragment] = kmers, best, runner_up
        out.bounds[fragment + 1] = used
    return True


def tally(
    targets: Targets, codes: np.ndarray, offsets: np.ndarray, size: int, mates: int
) -> Tallies:
    """Count k-mers of `size` bases, which must be enough to hold a seed for certain."""
    parts = targets.parts
    found = list(
        zip(parts, find_seeds_in([e.seed_index for e in parts], codes, offsets), strict=True)
    )
    common = np.flatnonzero(
        np.sum([part.most_copies(seeds) for part, seeds in found], 0) > MOST_COPIES
    )
    common = common[np.sum([part.copies(seeds, common) for part, seeds in found], 0) > MOST_COPIES]

    def of_part(part: Part, seeds: Seeds) -> Tallies:
        seeds.counts[common] = 0
        count = (len(offsets) - 1) // mates
        room = count + len(targets.lengths)
        homes = np.empty(part.fullest_bin, np.int64)
        while True:
            room *= 8
            sizes = count, count, count, count + 1, room
            out = Tallies(*(np.zeros(each, np.int64) for each in sizes))
            scratch = np.zeros((4, len(targets.lengths)), np.int64)
            if _tally(codes, offsets, seeds, part.arrays, size, mates, scratch, homes, out):
                return out._replace(leaders=out.leaders[: out.bounds[-1]])

    return reduce(_merged, (of_part(*each) for each in found))


def _merged(one: Tallies, other: Tallies) -> Tallies:
    """Of two sets of collections."""
    best = np.maximum(one.best, other.best)
    beaten = [np.where(each.best < best, each.best, each.runner_up) for each in (one, other)]
    sizes = np.column_stack([np.diff(each.bounds) * (each.best == best) for each in (one, other)])
    firsts = np.column_stack([one.bounds[:-1], other.bounds[:-1] + len(one.leaders)])
    leaders = np.append(one.leaders, other.leaders)[positions_within(firsts.ravel(), sizes.ravel())]
    return Tallies(one.kmers, best, np.maximum(*beaten), offsets_of(sizes.sum(axis=1)), leaders)
