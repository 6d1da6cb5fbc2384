"""From seeds to anchors: ungapped X-drop extension, then a rough score over nearby diagonals."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from seqduck.analysis.search.stages.keys import KeySpace, seeds_of
from seqduck.analysis.search.stages.plan import Plan
from seqduck.analysis.search.stages.queries import Contexts, QueryBlock
from seqduck.core.aligner.profile import (
    Costs,
    Target,
    fill_profile,
    letter_at,
    profile_place,
    profile_space,
)
from seqduck.core.alphabets import CODE_COUNT
from seqduck.core.jit import inlined, kernel, routine
from seqduck.core.vectors import BYTE_ZERO, add, filled, item, largest, load, maximum
from seqduck.index.layout import PADDING
from seqduck.index.text import Text, entry_target

# An anchor is a row of these. Sorted, a pair's anchors come together and the best comes first;
# ROOM (minus the length of the diagonal) puts the main diagonal of a tandem repeat first.
CONTEXT, ENTRY, MINUS_SCORE, QUERY_PLACE, ROOM, TARGET_PLACE, PROMISED, ANCHOR_FIELDS = range(8)

_UNGAPPED_DROP_BITS = 11
# A segment this long each way is certainly worth extending with gaps.
SEGMENT_REACH = 128
_BAND, BAND_REACH, _JUMP_EVERY = 64, 128, 8
_CORE = 8


class Filters(NamedTuple):
    drop: int
    ungapped: int
    banded: np.ndarray  # for each context
    seeds_needed: int


def filters_of(block: QueryBlock, plan: Plan) -> Filters:
    level, gumbel = plan.level, plan.gumbel
    places = gumbel.k * np.maximum(block.entries.lengths, 1) * plan.space
    banded = np.log(places / level.chance_bands / 2**plan.easing_bits) / gumbel.lambda_
    if level.seeds_needed:
        banded[:] = 0
    ungapped = plan.raw_ungapped(level.ungapped_bits - plan.easing_bits / 2)
    drop = plan.raw_ungapped(_UNGAPPED_DROP_BITS)
    return Filters(drop, ungapped, np.minimum(banded, 255).astype(np.int64), level.seeds_needed)


@inlined
def context_slice(contexts: Contexts, context: int) -> slice:
    return slice(contexts.starts[context], contexts.starts[context] + contexts.lengths[context])


def split_by_pair(
    keys: np.ndarray, space: KeySpace, starts: np.ndarray, most: int, threads: int
) -> list[np.ndarray]:
    """Sorted keys in units of about `most`, which never part the seeds of a context and entry.

    `starts` are those of the entries.
    """
    count = max(math.ceil(len(keys) / most), min(4 * threads, len(keys) // 500), 1)
    contexts, positions, _ = seeds_of(keys[np.arange(1, count) * len(keys) // count], space)
    firsts = starts[np.searchsorted(starts, positions, side="right") - 1]
    bases = space.starts[contexts] * space.target_letters
    cuts = np.searchsorted(keys, bases + firsts * space.lengths[contexts])
    units = [keys[first:end] for first, end in pairwise([0, *cuts, len(keys)]) if end > first]
    return units or [keys]


def find_anchors(keys: np.ndarray, block: QueryBlock, text: Text, filters: Filters) -> np.ndarray:
    out = np.empty((len(keys), ANCHOR_FIELDS), np.int64)
    profile = profile_space(block.costs, int(block.entries.lengths.max()))
    scratch = np.empty((len(keys), 2), np.int64)
    count = _find_anchors(
        keys, block.contexts, block.context_of, block.costs, text, filters, profile, scratch, out
    )
    return out[:count]


@inlined
def _before(table: np.ndarray, one: int, two: int) -> bool:
    field = 0
    while field < table.shape[1] - 1 and table[one, field] == table[two, field]:
        field += 1
    return bool(table[one, field] < table[two, field])


@inlined
def _swap(table: np.ndarray, one: int, two: int) -> None:
    for field in range(table.shape[1]):
        table[one, field], table[two, field] = table[two, field], table[one, field]


@routine
def _sort_rows(table: np.ndarray) -> None:
    """Heapsort, which needs no space."""
    unheaped, end = len(table) // 2, len(table)
    while end > 1:
        if unheaped:
            unheaped -= 1
        else:
            end -= 1
            _swap(table, 0, end)
        parent = unheaped
        while 2 * parent + 1 < end:
            child = 2 * parent + 1
            child += child + 1 < end and _before(table, child, child + 1)
            if not _before(table, parent, child):
                break
            _swap(table, parent, child)
            parent = child


@inlined
def _pair_score(costs: Costs, rows: np.ndarray, target: Target, query: int, diagonal: int) -> int:
    return item(costs.scores, item(rows, query) * CODE_COUNT + letter_at(target, query + diagonal))


@inlined
def _ungapped(
    costs: Costs, rows: np.ndarray, target: Target, query: int, diagonal: int, step: int,
    room: int, drop: int,
) -> tuple[int, int]:  # fmt: skip
    """The best score from `query` in one direction, and the letters that it takes."""
    total, best, taken = 0, 0, 0
    for offset in range(min(room, SEGMENT_REACH)):
        total += _pair_score(costs, rows, target, query + step * offset, diagonal)
        taken = offset + 1 if total > best else taken
        best = max(best, total)
        if total < best - drop:
            break
    return best, taken


@inlined
def _band_score(
    costs: Costs, profile: np.ndarray, query_length: int, target: Target, middle: int, diagonal: int
) -> int:
    """The best local score with a diagonal in each lane, and a jump between any two at one cost."""
    first, end = (
        max(middle - BAND_REACH, -_BAND // 2),
        min(middle + BAND_REACH, query_length + _BAND // 2),
    )
    if not target.lap:
        first, end = max(first, -diagonal), min(end, target.length - diagonal)
    scores = best = filled(profile, BYTE_ZERO, _BAND)
    jump = costs.gap_open + 4 * costs.gap_extend
    for start in range(first, end, _JUMP_EVERY):
        for query in range(start, min(start + _JUMP_EVERY, end)):
            place = profile_place(
                query_length, letter_at(target, query + diagonal), query - _BAND // 2
            )
            scores = add(scores, load(profile, place, _BAND))
            best = maximum(best, scores)
        scores = maximum(scores, filled(profile, max(largest(scores) - jump, BYTE_ZERO), _BAND))
    return largest(best) - BYTE_ZERO


class Ungapped(NamedTuple):
    """An alignment without gaps, by its places in the query."""

    score: int
    first: int
    middle: int
    end: int
    room: int  # the length of its diagonal


@inlined
def extend_seed(
    costs: Costs, rows: np.ndarray, target: Target, query: int, diagonal: int, drop: int
) -> Ungapped:
    first, end = 0, len(rows)
    if not target.lap:
        first, end = max(0, -diagonal), min(end, target.length - diagonal)
    right, after = _ungapped(costs, rows, target, query, diagonal, 1, end - query, drop)
    left, before = _ungapped(costs, rows, target, query - 1, diagonal, -1, query - first, drop)
    middle = query + (after - before) // 2
    return Ungapped(left + right, query - before, middle, query + after, end - first)


@inlined
def is_promising(
    costs: Costs, profile: np.ndarray, query_length: int, target: Target, segment: Ungapped,
    diagonal: int, filters: Filters, context: int,
) -> bool:  # fmt: skip
    needed = item(filters.banded, context)
    return segment.score >= needed or (
        segment.score >= filters.ungapped
        and _band_score(costs, profile, query_length, target, segment.middle, diagonal) >= needed
    )


@inlined
def _core(
    costs: Costs, rows: np.ndarray, target: Target, first: int, end: int, diagonal: int
) -> int:
    """The middle of a segment's best few letters: the likeliest to be on the best alignment."""
    total, best, middle = 0, -(1 << 30), (first + end) // 2
    for query in range(first, end):
        total += _pair_score(costs, rows, target, query, diagonal)
        if query >= first + _CORE - 1:
            if total > best:
                best, middle = total, query - _CORE // 2
            total -= _pair_score(costs, rows, target, query - _CORE + 1, diagonal)
    return middle


@inlined
def _entry_at(starts: np.ndarray, position: int, entry: int) -> int:
    """The entry that holds `position`, which is not before `entry`."""
    step = 1
    while entry + step < len(starts) and item(starts, entry + step) <= position:
        entry, step = entry + step, step * 2
    while step > 1:
        step >>= 1
        probe = min(entry + step, len(starts) - 1)
        entry = probe if item(starts, probe) <= position else entry
    return entry


@kernel
def _find_anchors(
    keys: np.ndarray, contexts: Contexts, context_of: np.ndarray, costs: Costs, text: Text,
    filters: Filters, profile: np.ndarray, seeds: np.ndarray, out: np.ndarray,
) -> int:  # fmt: skip
    count, number, context, entry, base, context_end = 0, 0, 0, 0, 0, 0
    rows = contexts.rows[context_slice(contexts, context)]
    while number < len(keys):
        if keys[number] >= context_end:
            context, entry = item(context_of, keys[number] // len(text.letters) // PADDING), 0
            rows, base = (
                contexts.rows[context_slice(contexts, context)],
                contexts.starts[context] * len(text.letters),
            )
            context_end = base + len(rows) * len(text.letters)
            fill_profile(costs, rows, profile)
        entry = _entry_at(text.entries.starts, (keys[number] - base) // len(rows), entry)
        target, held = entry_target(text, entry), 0
        while number < len(keys) and keys[number] < base + (target.start + target.length) * len(
            rows
        ):
            position, query = divmod(keys[number] - base, len(rows))
            diagonal = position - target.start - query
            seeds[held, 0], seeds[held, 1] = (
                diagonal % target.length if target.lap else diagonal,
                query,
            )
            held, number = held + 1, number + 1
        if held > 1:
            _sort_rows(seeds[:held])
        first_anchor, covered = count, 0
        for seed in range(held):
            diagonal, query = seeds[seed, 0], seeds[seed, 1]
            follows = seed > 0 and seeds[seed - 1, 0] == diagonal
            covered *= follows
            if query < covered or (filters.seeds_needed > 1 and not follows):
                continue
            segment = extend_seed(costs, rows, target, query, diagonal, filters.drop)
            covered = segment.end
            if not is_promising(
                costs, profile, len(rows), target, segment, diagonal, filters, context
            ):
                continue
            query = _core(costs, rows, target, segment.first, segment.end, diagonal)
            out[count, CONTEXT], out[count, ENTRY] = context, entry
            out[count, MINUS_SCORE], out[count, ROOM] = -segment.score, -segment.room
            out[count, QUERY_PLACE] = query
            out[count, TARGET_PLACE], out[count, PROMISED] = (query + diagonal) % target.length, 0
            count += 1
        if count > first_anchor + 1:
            _sort_rows(out[first_anchor:count])
    return count
