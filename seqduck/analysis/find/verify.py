"""Judging a place that a probe has found, and writing its sites.

A site is two integers, so that sorting the first orders sites by pattern and position:
(pattern, letters before it in the target, strand) and (length, edits, gaps).

With gaps, many stretches around one occurrence are within the limit. One is a site if no other with
the same start or the same end has fewer edits, or as many and fewer gaps, or ties and is shorter.
That rule does not depend on the limit, the strand or a circle's origin.
"""

from typing import NamedTuple

import numpy as np

from seqduck.analysis.find.patterns import STRICT, Patterns
from seqduck.analysis.find.syntax import AT_END, AT_START
from seqduck.core.aligner.profile import Target, letter_at
from seqduck.core.alphabets import SEPARATOR
from seqduck.core.jit import inlined, routine
from seqduck.core.vectors import item
from seqduck.index.text import Text, entry_target
from seqduck.inputs.texts import entry_at

OWNER_SHIFT, LENGTH_SHIFT = 42, 16
# Costs of an alignment. They order it by edits and then by gaps.
MISMATCH = 1 << 8
_GAP = MISMATCH + 1
_NEVER = 1 << 30


class Probes(NamedTuple):
    """Stretches of contexts, of which each site has one with at most `allowed` mismatches."""

    contexts: np.ndarray
    offsets: np.ndarray  # within the context
    lengths: np.ndarray
    allowed: int


class Job(NamedTuple):
    """Look for probes that start from `start` to `end` in the text."""

    text: Text
    letters_before: np.ndarray  # for each entry, over all texts
    start: int
    end: int
    most: int  # sites, after which to give up
    cells: np.ndarray  # 2 x edits + 2


@inlined
def _pair_cost(patterns: Patterns, members: int, code: int) -> int:
    if members >> code & 1:
        return 0
    return _NEVER if members & STRICT or patterns.barred >> code & 1 else MISMATCH


@routine
def _best_stretch(
    patterns: Patterns, context: int, target: Target, origin: int, step: int, loose: bool,
    cells: np.ndarray,
) -> tuple[int, int]:  # fmt: skip
    """The (cost, length) of the best stretch that begins at `origin`, going by `step`.

    After i letters of the context, `cells[d]` is the least cost with i + d - edits of the target.
    If `loose`, the stretch may begin up to `edits` letters to either side.
    """
    edits, length = patterns.edits, item(patterns.lengths, context)
    first = item(patterns.starts, context) + (length - 1 if step < 0 else 0)
    width, limit = 2 * edits + 1, (edits + 1) * MISMATCH
    cells[:] = _NEVER
    for row in range(length + 1):
        members = item(patterns.sets, first + step * max(row - 1, 0))
        following = item(patterns.sets, first + step * min(row, length - 1))
        deletion = _NEVER if members & STRICT else _GAP
        insertion = _NEVER if members & following & STRICT else _GAP
        before = least = _NEVER
        for band in range(width):
            position, code = origin + step * (row + band - edits - 1), SEPARATOR
            if target.lap or 0 <= position < target.length:
                code = letter_at(target, position)
            if row:
                cost = item(cells, band) + _pair_cost(patterns, members, code)
                cost = min(cost, item(cells, band + 1) + deletion)
            else:
                cost = 0 if loose or band == edits else _NEVER
            if not patterns.barred >> code & 1:
                cost = min(cost, before + insertion)
            cells[band] = before = cost
            least = min(least, cost)
        if least >= limit:
            return _NEVER, 0
    best, best_size = limit, 0
    for band in range(width):
        size = length + band - edits
        if item(cells, band) < best and (loose or not 0 < target.lap < size):
            best, best_size = item(cells, band), size
    return (best, best_size) if best < limit else (_NEVER, 0)


@inlined
def _gapless_cost(patterns: Patterns, context: int, target: Target, start: int) -> int:
    length, anchors = item(patterns.lengths, context), item(patterns.anchors, context)
    if target.lap:
        start %= target.length
    fits = length <= target.lap if target.lap else 0 <= start <= target.length - length
    if not fits or (anchors & AT_START and start):
        return _NEVER
    if anchors & AT_END and start + length != target.length:
        return _NEVER
    cost, first = 0, item(patterns.starts, context)
    for offset in range(length):
        code = letter_at(target, start + offset)
        cost += _pair_cost(patterns, item(patterns.sets, first + offset), code)
        if cost > patterns.edits * MISMATCH:
            return _NEVER
    return cost


@routine
def add_sites(
    patterns: Patterns, job: Job, context: int, offset: int, position: int, out: np.ndarray,
    count: int,
) -> int:  # fmt: skip
    """Append the sites that put `offset` of the context at `position` of the text, if any.

    They are counted even if `out` is full.
    """
    entry = entry_at(job.text, position)
    target = entry_target(job.text, entry)
    if not 0 <= position - target.start < target.length:
        return count
    middle, reach = position - target.start - offset, patterns.edits if patterns.gapped else 0
    if reach and _best_stretch(patterns, context, target, middle, 1, True, job.cells)[0] == _NEVER:
        return count
    for start in range(middle - reach, middle + reach + 1):
        if reach:
            cost, size = _best_stretch(patterns, context, target, start, 1, False, job.cells)
            if cost == _NEVER:
                continue
            back = _best_stretch(patterns, context, target, start + size - 1, -1, False, job.cells)
            if back[1] != size:
                continue
        else:
            cost, size = _gapless_cost(patterns, context, target, start), patterns.lengths[context]
            if cost == _NEVER:
                continue
        if count < len(out):
            place = job.letters_before[entry] + start % target.length
            owner = patterns.owners[context] << OWNER_SHIFT
            out[count, 0] = owner | place << 1 | patterns.minus[context]
            out[count, 1] = size << LENGTH_SHIFT | cost
        count += 1
    return count
