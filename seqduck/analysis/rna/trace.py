"""Reading a structure back from the filled tables.

Among structures of equal energy, bases stay unpaired where they can, from the 3' end first, and a
pair closes a hairpin, else a loop of two pairs, else a multiloop.
"""

import math

import numpy as np

from seqduck.analysis.rna.energies import (
    BULGE,
    DANGLE_3,
    DANGLE_5,
    IMPOSSIBLE,
    MISMATCH,
    RING_PER_LOG_SIZE,
    SHORTEST_SPAN,
    EnergyModel,
)
from seqduck.analysis.rna.loops import branch, context, hairpin, two_pair_loop
from seqduck.analysis.rna.space import MUST_PAIR, Shape, Space, cell
from seqduck.core.jit import inlined, routine
from seqduck.core.vectors import item

# The energy of a fold that its constraint leaves no structure for. Sums over a long sequence
# with a bounded span can pass IMPOSSIBLE, so this is far beyond it.
NO_STRUCTURE = 1 << 60
_CLOSED, _BRANCHED = 0, 1
_OPEN, _CLOSE = ord("("), ord(")")


@inlined
def _closed(space: Space, shape: Shape, i: int, j: int) -> int:
    return int(item(space.closed, cell(shape, i, j - i)))


@inlined
def _branched(space: Space, shape: Shape, i: int, j: int) -> int:
    return int(item(space.branched, cell(shape, i, j - i)))


@inlined
def _must_pair(space: Space, shape: Shape, i: int) -> bool:
    return bool(shape.is_constrained and space.rules[i, MUST_PAIR] != 0)


@inlined
def _push(space: Space, count: int, table: int, i: int, j: int) -> int:
    space.pending[count, 0], space.pending[count, 1], space.pending[count, 2] = table, i, j
    return count + 1


@routine
def _last_helix(
    model: EnergyModel, space: Space, shape: Shape, first: int, end: int, j: int
) -> tuple[int, int]:
    """The best energy of first..j in which j is paired, and j's partner."""
    best, partner = NO_STRUCTURE, -1
    for i in range(j - SHORTEST_SPAN, max(first, j - shape.spans + 1) - 1, -1):
        closed = _closed(space, shape, i, j)
        if closed < IMPOSSIBLE and space.exterior[i - first] < NO_STRUCTURE:
            if i > first:
                row = MISMATCH if j + 1 < end else DANGLE_5
            else:
                row = DANGLE_3 if j + 1 < end else BULGE
            energy = (
                space.exterior[i - first] + closed + model.ends[row, context(model, space, j, i)]
            )
            if energy < best:
                best, partner = energy, i
    return best, partner


@routine
def open_line(
    model: EnergyModel, space: Space, shape: Shape, first: int, end: int
) -> tuple[int, int]:
    """The energy of first..end - 1 as a molecule of its own, and how many helices are pending."""
    space.exterior[0] = 0
    for j in range(first, end):
        unpaired = NO_STRUCTURE if _must_pair(space, shape, j) else space.exterior[j - first]
        paired, _ = _last_helix(model, space, shape, first, end, j)
        space.exterior[j + 1 - first] = min(unpaired, paired)
    energy, count, j = space.exterior[end - first], 0, end - 1
    while j >= first and energy < NO_STRUCTURE:
        is_level = space.exterior[j + 1 - first] == space.exterior[j - first]
        if _must_pair(space, shape, j) or not is_level:
            _, i = _last_helix(model, space, shape, first, end, j)
            count, j = _push(space, count, _CLOSED, i, j), i
        j -= 1
    return energy, count


@routine
def open_circle(space: Space, shape: Shape) -> tuple[int, int]:
    """As `open_line`. Any pair of a circle closes both of the arcs between its bases."""
    period, count = shape.period, 0
    best = int(RING_PER_LOG_SIZE * math.log(period) + 0.5)
    if space.free_after[0] < period:
        best = NO_STRUCTURE
    for i in range(period):
        for j in range(i + SHORTEST_SPAN, min(period, i + period - SHORTEST_SPAN + 1)):
            one, other = _closed(space, shape, i, j), _closed(space, shape, j, i + period)
            if max(one, other) < IMPOSSIBLE and one + other < best:
                best = one + other
                count = _push(space, _push(space, 0, _CLOSED, i, j), _CLOSED, j, i + period)
    return best, count


@routine
def _inner_pair(model: EnergyModel, space: Space, shape: Shape, i: int, j: int) -> tuple[int, int]:
    """The other pair of a two-pair loop that gives closed(i, j), or -1 twice."""
    energy, outer = _closed(space, shape, i, j), context(model, space, i, j)
    largest = min(shape.max_loop, j - i - 2 - SHORTEST_SPAN)
    for left in range(min(largest, item(space.free_after, i)) + 1):
        for right in range(min(largest - left, item(space.free_before, j)) + 1):
            p, q = i + 1 + left, j - 1 - right
            loop = two_pair_loop(model, left, right, outer, context(model, space, q, p))
            if loop + _closed(space, shape, p, q) == energy:
                return p, q
    return -1, -1


@routine
def follow(
    model: EnergyModel, space: Space, shape: Shape, count: int, out: np.ndarray, shift: int
) -> None:
    """Write the brackets of the pending parts; base i is out[i + shift]."""
    while count:
        count -= 1
        table, i, j = space.pending[count, 0], space.pending[count, 1], space.pending[count, 2]
        if table == _CLOSED:
            one, other = (i % shape.period, j % shape.period) if shape.period else (i, j)
            out[min(one, other) + shift], out[max(one, other) + shift] = _OPEN, _CLOSE
            energy, outer = _closed(space, shape, i, j), context(model, space, i, j)
            if energy == hairpin(model, space, i, j, outer):
                continue
            p, q = _inner_pair(model, space, shape, i, j)
            if p >= 0:
                count = _push(space, count, _CLOSED, p, q)
                continue
            energy, i, j = energy - branch(model, outer) - model.closing, i + 1, j - 1
        else:
            energy = _branched(space, shape, i, j)
            while space.free_after[j - 1] and _branched(space, shape, i, j - 1) == energy:
                j -= 1
            while space.free_before[i + 1] and _branched(space, shape, i + 1, j) == energy:
                i += 1
            if energy == _closed(space, shape, i, j) + branch(model, context(model, space, j, i)):
                count = _push(space, count, _CLOSED, i, j)
                continue
        for k in range(i + SHORTEST_SPAN, j - SHORTEST_SPAN):
            if _branched(space, shape, i, k) + _branched(space, shape, k + 1, j) == energy:
                count = _push(space, _push(space, count, _BRANCHED, i, k), _BRANCHED, k + 1, j)
                break
