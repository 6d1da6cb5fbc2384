"""From a read's seeds to chains of anchors.

An anchor is a seed at one of its copies, packed so that sorting orders anchors by strand, target
and read. Each entry of the text has twice its room there: a copy near a circle's start also stands
one lap later, where a chain over the origin meets it.
"""

import numpy as np

from seqduck.analysis.mapping.model import LONG, LONGEST_READ, LONGEST_SHORT_READ, SHORT, preset_for
from seqduck.core.jit import inlined, routine
from seqduck.core.vectors import item
from seqduck.index.seeds import PLACE_MASK, SEED_LETTERS, Seeds
from seqduck.index.text import last_at_most
from seqduck.inputs.reference import Homes
from seqduck.matching.chains import NO_ANCHOR, NO_LIMIT, Anchors, Rules, claim_chain, link_anchors

_QUERY_BITS, _STRAND_BIT = LONGEST_READ.bit_length(), 62
# Frequent seeds are followed only if the rarer ones give no chain of _DECISIVE_CHAIN bases.
# A rival that shares none of that chain's seeds differs from the read in at least four places.
_COPY_LIMITS = (12, 96, 768)
_DECISIVE_CHAIN = 4 * SEED_LETTERS
_SPARE_ANCHORS = 2048  # a read may have this many, and one for each base
_SAMPLED_COPIES = 16  # of the rarest skipped seed, if the others give fewer anchors
_LOOK_BACK = 48  # anchors tried as the one before
_SHIFT_COST = 2, 4  # an indel of L bases costs a chain 2 + L / 4
_SHORT_RULES, _LONG_RULES = (
    Rules(_LOOK_BACK, NO_LIMIT, each.longest_skip - SEED_LETTERS, each.longest_gap, *_SHIFT_COST)
    for each in (SHORT, LONG)
)
# A chain's end is listed as its score, then bits that shuffle equal scores, then its anchor.
_ANCHOR_BITS, _SHUFFLE_BITS = 27, 11
ANCHOR_MASK = (1 << _ANCHOR_BITS) - 1

# Rows of a `chain_space`, each with a cell for every anchor.
ANCHORS, GROUPS, QUERIES, TARGETS, LENGTHS, TOTALS, BEFORE, OWNERS, ENDS, MEMBERS = range(10)


def chain_space(longest_read: int) -> np.ndarray:
    return np.empty((MEMBERS + 1, 2 * (_SPARE_ANCHORS + longest_read)), np.int64)


@inlined
def anchor_at(reverse: int, target: int, query: int) -> int:
    return reverse << _STRAND_BIT | target << _QUERY_BITS | query


@inlined
def query_of(anchor: int) -> int:
    """Its start on the strand of the read that matches."""
    return anchor & LONGEST_READ


@inlined
def strand_of(anchor: int) -> int:
    return anchor >> _STRAND_BIT


@inlined
def target_of(anchor: int) -> int:
    """Twice its entry's start in the text, plus its start in the entry."""
    return (anchor & (1 << _STRAND_BIT) - 1) >> _QUERY_BITS


@routine
def _sort(values: np.ndarray, count: int) -> None:
    """Shell's sort: most reads have a few dozen anchors, nearly in order."""
    gap = 1
    while 40 * gap < count:
        gap = gap * 9 // 4 + 2
    while gap:
        for place in range(gap, count):
            value = item(values, place)
            while place >= gap and item(values, place - gap) > value:
                values[place] = item(values, place - gap)
                place -= gap
            values[place] = value
        gap = 1 if 1 < gap < 5 else gap * 4 // 9


@routine
def _gather_anchors(
    seeds: Seeds, copies: np.ndarray, homes: Homes, read: int, offset: int, length: int, most: int,
    anchors: np.ndarray,
) -> tuple[int, bool]:  # fmt: skip
    """Sort the anchors of seeds with at most `most` copies, or fewer if there is no room for them.

    Returns (their count, whether any seed was skipped).
    """
    first, end, most = seeds.begins[read], seeds.ends[read], 2 * most
    total, skipped, rarest = _SPARE_ANCHORS + length + 1, 0, -1
    while total > _SPARE_ANCHORS + length:
        most, total, skipped = most // 2, 0, 0
        for seed in range(first, end):
            count = item(seeds.counts, seed)
            total += count if count <= most else 0
            skipped += count > most
            if count > most and (rarest < 0 or count < item(seeds.counts, rarest)):
                rarest = seed
    used, kept = 0, -1
    for seed in range(first, end):
        count, place = item(seeds.counts, seed), item(seeds.places, seed)
        if count > most and (seed != rarest or total > _SAMPLED_COPIES):
            continue
        # Between two seeds that touch and have as many copies, a third has nothing to add.
        if kept >= 0 and seed + 1 < end and seed != rarest:
            alike = item(seeds.counts, kept) == count == item(seeds.counts, seed + 1)
            span = (item(seeds.places, seed + 1) >> 1) - (item(seeds.places, kept) >> 1)
            if alike and span <= SEED_LETTERS:
                continue
        kept = seed
        stride = count // _SAMPLED_COPIES + 1 if count > most else 1
        for number in range(0, count, stride):
            copy = item(copies, item(seeds.firsts, seed) + number) & PLACE_MASK
            reverse, position, query = (copy ^ place) & 1, copy >> 1, (place >> 1) - offset
            entry = last_at_most(homes.starts, position)
            start, lap = item(homes.starts, entry), item(homes.laps, entry)
            query = length - SEED_LETTERS - query if reverse else query
            anchor = anchor_at(reverse, start + position, query)
            anchors[used] = anchor
            used += 1
            if lap and position - start < 2 * length:
                anchors[used] = anchor + (lap << _QUERY_BITS)
                used += 1
    _sort(anchors, used)
    return used, skipped > 0


@routine
def _chain_ends(cells: np.ndarray, count: int, starts: np.ndarray, length: int, salt: int) -> int:
    """Link the anchors, and list the chains' ends, the best last; `salt` orders equal chains.

    Returns the number of ends.
    """
    anchors = Anchors(cells[GROUPS], cells[QUERIES], cells[TARGETS], cells[LENGTHS])
    totals, before, owners = cells[TOTALS], cells[BEFORE], cells[OWNERS]
    for number in range(count):
        anchor = item(cells[ANCHORS], number)
        query, target = query_of(anchor), target_of(anchor)
        anchors.groups[number] = 2 * last_at_most(starts, target >> 1) + strand_of(anchor)
        anchors.queries[number], anchors.targets[number] = query, target
        anchors.lengths[number], owners[number] = SEED_LETTERS, NO_ANCHOR
    rules = _SHORT_RULES if length <= LONGEST_SHORT_READ else _LONG_RULES
    link_anchors(anchors, count, rules, totals, before)
    for number in range(count):  # an anchor is no end if a chain goes on from it with no loss
        other = item(before, number)
        if other != NO_ANCHOR and totals[number] >= item(totals, other):
            owners[other] = number
    ends, end_count = cells[ENDS], 0
    for number in range(count):
        if owners[number] == NO_ANCHOR and totals[number] >= preset_for(length).least_chain:
            shuffle = ((number + salt) * 0x9E3779B1 ^ salt) * 0x85EBCA6B >> 21
            rank = totals[number] << _SHUFFLE_BITS | shuffle & (1 << _SHUFFLE_BITS) - 1
            ends[end_count] = rank << _ANCHOR_BITS | number
            end_count += 1
        owners[number] = NO_ANCHOR
    _sort(ends, end_count)
    return end_count


@inlined
def find_chains(
    seeds: Seeds, copies: np.ndarray, homes: Homes, read: int, offset: int, length: int, salt: int,
    cells: np.ndarray,
) -> tuple[int, bool]:  # fmt: skip
    """Chain the read at `offset`. Returns (the ends in `cells`, whether a seed was skipped)."""
    for most in _COPY_LIMITS:
        count, skipped = _gather_anchors(
            seeds, copies, homes, read, offset, length, most, cells[ANCHORS]
        )
        ends = _chain_ends(cells, count, homes.starts, length, salt)
        best = cells[ENDS, ends - 1] >> _ANCHOR_BITS + _SHUFFLE_BITS if ends else 0
        if not skipped or best >= max(min(_DECISIVE_CHAIN, 3 * length // 4), length // 5):
            break
    return ends, skipped


@inlined
def take_chain(cells: np.ndarray, number: int) -> tuple[int, int]:
    """Follow a chain back from its end to an anchor that a better one took.

    Returns (first, score); its anchors are `cells[MEMBERS, first:]`.
    """
    first, score = cells.shape[1], cells[TOTALS, number]
    stop = claim_chain(number, cells[BEFORE], cells[OWNERS])
    while number != stop:
        first -= 1
        cells[MEMBERS, first], number = cells[ANCHORS, number], cells[BEFORE, number]
    return first, score if number == NO_ANCHOR else score - cells[TOTALS, number] + SEED_LETTERS
