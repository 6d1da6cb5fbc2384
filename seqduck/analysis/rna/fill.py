"""Zuker's tables, a span at a time.

    closed(i, j)   = min(hairpin, two-pair loop + closed(p, q), multiloop + splits(i + 1, j - 1))
    branched(i, j) = min(branched(i + 1, j), branched(i, j - 1),
                         branch + closed(i, j), splits(i, j))
    splits(i, j)   = min over k of branched(i, k) + branched(k + 1, j)

Bases beside a helix stack on it whether they are paired or not (ViennaRNA's dangles 2).
"""

from typing import Any

import numpy as np

from seqduck.analysis.rna.energies import (
    ASYMMETRY,
    IMPOSSIBLE,
    INTERIOR,
    NEIGHBOURS,
    SHORTEST_SPAN,
    SMALL_LOOPS,
    UNKNOWN,
    EnergyModel,
)
from seqduck.analysis.rna.loops import branch, context, hairpin, is_allowed
from seqduck.analysis.rna.space import (
    LANES,
    MUST_PAIR,
    SHORT_SIDES,
    SPLIT_ROWS,
    SPLIT_SPANS,
    Shape,
    Space,
    cell,
)
from seqduck.core.jit import inlined, routine
from seqduck.core.vectors import add_wrapping, filled, item, load, minimum, store, where_greater

# Rows that are read side by side. With many more, a long RNA outruns the processor's prefetching.
_ROWS_AT_ONCE = 4


@routine
def begin(space: Space, shape: Shape, bases: np.ndarray, rules: np.ndarray, start: int) -> None:
    """Take up the stretch that lies at `start`, and fill the spans too short for a pair."""
    last = shape.length - 1
    for i in range(shape.length):
        own = 5 * bases[start + i]
        space.with_next[i] = own + (bases[start + i + 1] if i < last else UNKNOWN)
        space.with_previous[i] = own + (bases[start + i - 1] if i else UNKNOWN)
        space.free_after[i] = space.free_before[i] = shape.length
    if shape.is_constrained:
        for i in range(shape.length):
            for column in range(rules.shape[1]):
                space.rules[i, column] = rules[start + i, column]
        for i in range(last):
            j = last - i
            space.free_before[i + 1] = (space.free_before[i] + 1) * (not space.rules[i, MUST_PAIR])
            space.free_after[j - 1] = (space.free_after[j] + 1) * (not space.rules[j, MUST_PAIR])
    for place in range(cell(shape, 0, min(SHORTEST_SPAN, shape.spans))):
        space.closed[place] = space.branched[place] = IMPOSSIBLE
    for row in range(SHORTEST_SPAN):
        for i in range(shape.length):
            space.splits[row * space.stride + i] = IMPOSSIBLE


@routine
def fill_splits(space: Space, shape: Shape, span: int) -> None:
    """`splits` for four spans from this one, which share their loads of the left parts."""
    parts, out, stride = space.branched, space.splits, space.stride
    count, top = shape.length - span, span % SPLIT_ROWS * stride
    for row in range(SPLIT_SPANS):
        for i in range(0, count, LANES):
            store(out, top + row * stride + i, filled(parts, IMPOSSIBLE, LANES))
    for shortest in range(SHORTEST_SPAN, span - 1, _ROWS_AT_ONCE):
        for i in range(0, count, LANES):
            first, second = load(out, top + i, LANES), load(out, top + stride + i, LANES)
            third = load(out, top + 2 * stride + i, LANES)
            fourth = load(out, top + 3 * stride + i, LANES)
            for left_span in range(shortest, min(shortest + _ROWS_AT_ONCE, span - 1)):
                left = load(parts, cell(shape, i, left_span), LANES)
                right_span = span - 1 - left_span
                right, row = cell(shape, i + left_span + 1, right_span), shape.length - right_span
                first = minimum(first, add_wrapping(left, load(parts, right, LANES)))
                second = minimum(second, add_wrapping(left, load(parts, right + row, LANES)))
                third = minimum(third, add_wrapping(left, load(parts, right + 2 * row - 1, LANES)))
                fourth = minimum(
                    fourth, add_wrapping(left, load(parts, right + 3 * row - 3, LANES))
                )
            store(out, top + i, first)
            store(out, top + stride + i, second)
            store(out, top + 2 * stride + i, third)
            store(out, top + 3 * stride + i, fourth)


@inlined
def _if_room(left: Any, free_left: Any, right: Any, free_right: Any, then: Any, other: Any) -> Any:
    return where_greater(left, free_left, other, where_greater(right, free_right, other, then))


@routine
def fill_large_loops(model: EnergyModel, space: Space, shape: Shape, span: int, short: int) -> None:
    """`large` for the loops whose shorter side has `short` bases, or for INTERIOR, two or more.

    The first two kinds have two shapes of each size. Interior loops have many, but they differ
    only in asymmetry, which a base more on each side leaves as it is (Lyngsø, Zuker and Pedersen
    1999). So with best(i, j, size) the least of inner + asymmetry over the shapes of a size,

        best(i, j, size) = min(best(i + 1, j - 1, size - 2), the two shapes with a side of 2)

    and a cell costs one step for each size. `chains` holds best, updated in place.
    """
    inner, chains, stride, depth = space.inner, space.chains, space.stride, space.depth
    impossible, one = filled(inner, IMPOSSIBLE, LANES), filled(inner, 1, LANES)
    side, count, out = filled(inner, short, LANES), shape.length - span, short * stride
    for i in range(0, count, LANES):
        store(space.large, out + i, impossible)
    for size in range(4 if short else 2, min(shape.max_loop, span - 2 - SHORTEST_SPAN) + 1):
        row, long = (span - 2 - size) % depth, filled(inner, size - short, LANES)
        base = (short * depth + row) * stride + 1
        chain = ((span & 1) * depth + row) * stride + (span >> 1)
        cost = filled(inner, model.by_size[short, size], LANES)
        asymmetry = filled(inner, model.by_size[ASYMMETRY, max(size - 2 * short, 0)], LANES)
        for i in range(0, count, LANES):
            long_left = load(inner, base + i + size - short, LANES)
            long_right = load(inner, base + i + short, LANES)
            within = impossible
            if short == INTERIOR and size >= 6:
                within = load(chains, chain + i, LANES)
            if shape.is_constrained:  # no side may hold a base that must pair
                left = load(space.free_after, i, LANES)
                right = load(space.free_before, i + span, LANES)
                long_left = _if_room(long, left, side, right, long_left, impossible)
                long_right = _if_room(side, left, long, right, long_right, impossible)
                within = _if_room(one, left, one, right, within, impossible)
            found = minimum(long_left, long_right)
            if short == INTERIOR:
                found = minimum(add_wrapping(found, asymmetry), within)
                store(chains, chain + i, found)
            best = minimum(load(space.large, out + i, LANES), add_wrapping(found, cost))
            store(space.large, out + i, best)


@routine
def fill_cells(model: EnergyModel, space: Space, shape: Shape, span: int) -> None:
    """`closed`, `branched` and `inner` for one span, given its `splits` and `large`."""
    stride, own, shorter = space.stride, cell(shape, 0, span), cell(shape, 0, span - 1)
    splits, enclosed = span % SPLIT_ROWS * stride, (span - 2) % SPLIT_ROWS * stride + 1
    inner_row, largest = span % space.depth, min(shape.max_loop, span - 2 - SHORTEST_SPAN)
    for i in range(shape.length - span):
        j = i + span
        outer, seen = context(model, space, i, j), context(model, space, j, i)
        best = IMPOSSIBLE
        if outer >= NEIGHBOURS and (not shape.is_constrained or is_allowed(space, i, j)):
            multiloop = item(space.splits, enclosed + i) + branch(model, outer) + model.closing
            best = min(multiloop, hairpin(model, space, i, j, outer))
            for kind in range(SHORT_SIDES):
                best = min(best, item(space.large, kind * stride + i) + model.ends[kind, outer])
            after, before = item(space.free_after, i), item(space.free_before, j)
            for left, right in SMALL_LOOPS:
                if left + right <= largest and left <= after and right <= before:
                    p, q = i + 1 + left, j - 1 - right
                    loop = model.small[left, right, outer, context(model, space, q, p)]
                    best = min(best, loop + item(space.closed, cell(shape, p, q - p)))
            if best > IMPOSSIBLE // 2:
                best = IMPOSSIBLE
        space.closed[own + i] = best
        for kind in range(SHORT_SIDES):
            place = (kind * space.depth + inner_row) * stride + i
            space.inner[place] = best + model.ends[kind, seen]
        part = min(best + branch(model, seen), item(space.splits, splits + i))
        if item(space.free_before, i + 1):
            part = min(part, item(space.branched, shorter + i + 1))
        if item(space.free_after, j - 1):
            part = min(part, item(space.branched, shorter + i))
        space.branched[own + i] = IMPOSSIBLE if part > IMPOSSIBLE // 2 else part


@inlined
def fill_span(model: EnergyModel, space: Space, shape: Shape, span: int) -> None:
    if span % SPLIT_SPANS == 0:
        fill_splits(space, shape, span)
    for short in range(SHORT_SIDES):
        fill_large_loops(model, space, shape, span, short)
    fill_cells(model, space, shape, span)
