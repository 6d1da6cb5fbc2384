"""Joining segments into chains, one for each locus.

The best chain is taken first. Others must lie wholly before it, after it or in one of its introns,
so tandem copies of a gene are neither mixed nor found twice.
"""

from typing import NamedTuple

import numpy as np

from seqduck.analysis.search.spliced.model import SpliceScores
from seqduck.analysis.search.spliced.segments import (
    CLEAR,
    CONTEXT,
    LETTERS,
    QUERY,
    REVERSE,
    SCORE,
    SEGMENT_FIELDS,
    SEQUENCE,
    TARGET,
)
from seqduck.analysis.search.spliced.signals import BIT
from seqduck.analysis.search.stages.caveats import MOST_PARTIAL_LOCI
from seqduck.core.aligner.spliced import IMPOSSIBLE, SHORTEST_INTRON
from seqduck.core.jit import inlined, kernel
from seqduck.index.layout import positions_within

# A chain is a row of these: a range of members, and the bases that its alignment may use.
FIRST, END, LOW, HIGH, CHAIN_FIELDS = range(5)

_MOST_LOOKED_BACK = 500
_MOST_SKIPPED_LETTERS, _EACH_SKIPPED_LETTER = 1000, BIT // 4
# What an intron's signals are expected to give back of its cost.
_SIGNALS = 6 * BIT


class Chains(NamedTuple):
    table: np.ndarray
    members: np.ndarray  # segments, in order along each chain

    @classmethod
    def none(cls) -> "Chains":
        return cls(np.empty((0, CHAIN_FIELDS), np.int64), np.empty((0, SEGMENT_FIELDS), np.int64))

    def totals(self, field: int) -> np.ndarray:
        return np.add.reduceat(self.members[:, field], self.table[:, FIRST])

    def take(self, numbers: np.ndarray) -> "Chains":
        table = self.table[numbers]
        sizes = table[:, END] - table[:, FIRST]
        members = self.members[positions_within(table[:, FIRST], sizes)]
        table[:, END] = np.cumsum(sizes)
        table[:, FIRST] = table[:, END] - sizes
        return Chains(table, members)


def group_bounds(segments: np.ndarray) -> np.ndarray:
    """Where the sorted segments of each context and strand of a sequence start, and the end."""
    keys = segments[:, [CONTEXT, SEQUENCE, REVERSE]]
    return np.append(np.flatnonzero(np.diff(keys, axis=0, prepend=-1).any(axis=1)), len(segments))


def chains_of(
    segments: np.ndarray, least_scores: np.ndarray, lengths: np.ndarray, model: SpliceScores
) -> Chains:
    """`least_scores` has an item for each context, and `lengths` one for each sequence."""
    bounds, count = group_bounds(segments), len(segments)
    waiting = np.zeros((2 * count + 1, CHAIN_FIELDS), np.int64)
    groups = waiting[: len(bounds) - 1]
    groups[:, FIRST], groups[:, END] = bounds[:-1], bounds[1:]
    groups[:, HIGH] = lengths[segments[bounds[:-1], SEQUENCE]]
    table, (members, totals, links) = np.empty_like(waiting), np.empty((3, count), np.int64)
    found = _chain(
        segments, least_scores, model, waiting, len(groups), totals, links, table, members
    )
    return Chains(table[:found], segments[members[: table[found - 1, END] if found else 0]])


def surplus(chains: Chains, query_lengths: np.ndarray) -> np.ndarray:
    """Whether each chain covers under half its context, and many such on its strand are better."""
    heads = chains.members[chains.table[:, FIRST]]
    partial = np.flatnonzero(2 * chains.totals(LETTERS) < query_lengths[heads[:, CONTEXT]])
    keys = (heads[partial, field] for field in (REVERSE, SEQUENCE, CONTEXT))
    order = partial[np.lexsort((heads[partial, TARGET], -chains.totals(SCORE)[partial], *keys))]
    bounds = group_bounds(heads[order])
    places = np.arange(len(order)) - np.repeat(bounds[:-1], np.diff(bounds))
    return np.isin(np.arange(len(heads)), order[places >= MOST_PARTIAL_LOCI])


@inlined
def target_end(segments: np.ndarray, number: int, step: int) -> int:
    return int(segments[number, TARGET] + step * segments[number, LETTERS])


@inlined
def overlap(segments: np.ndarray, one: int, two: int, step: int) -> int:
    """Bases or residues by which two segments overlap in query or target; negative for a gap."""
    in_query = segments[one, QUERY] + segments[one, LETTERS] - segments[two, QUERY]
    in_target = target_end(segments, one, step) - segments[two, TARGET]
    return int(max(in_query, (in_target + step - 1) // step))


@inlined
def _link_score(segments: np.ndarray, one: int, two: int, model: SpliceScores) -> int:
    step, longest = model.step, len(model.intron) - 1
    advance = segments[two, QUERY] - segments[one, QUERY]
    shift = segments[two, TARGET] - segments[one, TARGET] - step * advance
    shared = overlap(segments, one, two, step)
    if shared >= min(segments[one, LETTERS], segments[two, LETTERS]):
        return IMPOSSIBLE
    if advance - segments[one, LETTERS] > _MOST_SKIPPED_LETTERS or shift > 2 * longest:
        return IMPOSSIBLE
    if shared > 0:
        cost = min(
            shared * segments[one, SCORE] // segments[one, LETTERS],
            shared * segments[two, SCORE] // segments[two, LETTERS],
        )
    else:  # masked regions could not have seeded a segment
        skipped = segments[two, CLEAR] - segments[one, CLEAR] - segments[one, LETTERS]
        cost = min(max(skipped, 0), -shared) * _EACH_SKIPPED_LETTER
    if shift >= SHORTEST_INTRON:  # a longer shift may be two introns, around an unseeded exon
        cost += (model.intron[min(shift, longest)] - _SIGNALS) * (1 + (shift > longest))
    elif shift:
        cost += model.frameshift if shift % step else model.gap_open
        cost += abs(shift) // step * model.gap_extend
    return int(-cost)


@kernel
def _chain(
    segments: np.ndarray, least_scores: np.ndarray, model: SpliceScores, waiting: np.ndarray,
    depth: int, totals: np.ndarray, links: np.ndarray, table: np.ndarray, members: np.ndarray,
) -> int:  # fmt: skip
    """`waiting` is a stack of ranges of segments, each with the bases that are left to it."""
    count, used, step = 0, 0, model.step
    reach = 2 * len(model.intron) + step * _MOST_SKIPPED_LETTERS
    while depth:
        depth -= 1
        first, end = waiting[depth, FIRST], waiting[depth, END]
        low, high, best = waiting[depth, LOW], waiting[depth, HIGH], first
        for two in range(first, end):
            start, stop = segments[two, TARGET], target_end(segments, two, step)
            totals[two], links[two] = IMPOSSIBLE, -1
            if 4 * (min(stop, high) - max(start, low)) < 3 * (stop - start):
                continue
            before = 0
            for one in range(two - 1, max(first, two - _MOST_LOOKED_BACK) - 1, -1):
                if start - target_end(segments, one, step) > reach:
                    break
                if totals[one] > before and segments[one, QUERY] < segments[two, QUERY]:
                    total = totals[one] + _link_score(segments, one, two, model)
                    if total > before:
                        before, links[two] = total, one
            totals[two] = before + segments[two, SCORE]
            # Of equal copies the middle one is taken, so that the range is halved.
            if totals[two] + (2 * two < first + end) > totals[best]:
                best = two
        if totals[best] < least_scores[segments[first, CONTEXT]]:
            continue
        table[count, FIRST], table[count, LOW], table[count, HIGH] = used, low, high
        member = best
        while member >= 0:
            member, used = links[member], used + 1
        table[count, END], member = used, best
        for place in range(used - 1, table[count, FIRST] - 2, -1):
            after = member + 1 if member >= 0 else first
            if after < end:
                waiting[depth, FIRST], waiting[depth, END], waiting[depth, HIGH] = after, end, high
                waiting[depth, LOW] = target_end(segments, member, step) if member >= 0 else low
                depth += 1
            if member >= 0:
                members[place], end, high = member, member, segments[member, TARGET]
                member = links[member]
        count += 1
    return count
