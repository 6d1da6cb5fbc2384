"""The tables that a fold works in, and how they are laid out.

The cells (i, j) of one span j - i depend only on shorter spans, so each span is a row, and a
vector holds neighbouring i. Lanes past a row's end compute nonsense that no real cell reads.
"""

from typing import NamedTuple

import numpy as np

from seqduck.core.jit import inlined

LANES = 16  # of 32 bits: a cache line
SPLIT_SPANS = 4  # spans whose splits are found in one pass; no split uses the four spans below it
SPLIT_ROWS = 2 * SPLIT_SPANS
SHORT_SIDES = 3  # kinds of large loop: BULGE, ONE_BY_MANY, INTERIOR

# Columns of `Space.rules`: a base's position in its sequence, the range that its partner may
# be in, and whether it must have one.
PLACE, LOWEST, HIGHEST, MUST_PAIR = range(4)


class Shape(NamedTuple):
    """A stretch of bases that is being folded."""

    length: int
    spans: int  # j - i of a pair is below this
    period: int  # for a circle, which is written out twice, its length; otherwise 0
    max_loop: int
    is_constrained: bool


class Space(NamedTuple):
    closed: np.ndarray  # int32[cell]: the best energy of i..j where i pairs with j
    branched: np.ndarray  # int32[cell]: of i..j as part of a multiloop, with a helix or more
    splits: np.ndarray  # int32[span % SPLIT_ROWS, i]: with two helices or more
    inner: np.ndarray  # int32[kind, span % depth, i]: `closed` as the inner pair of a large loop
    chains: np.ndarray  # int32[outer span % 2, inner span % depth, (i + j) // 2]; see `fill`
    large: np.ndarray  # int32[kind, i]: the best large loop, but for its outer pair's term
    free_after: np.ndarray  # int32[i]: how many bases in a row after i may stay unpaired
    free_before: np.ndarray
    with_next: np.ndarray  # uint8[i]: 5 times the base, plus the one after it
    with_previous: np.ndarray
    rules: np.ndarray  # int32[i, 4]
    exterior: np.ndarray  # int64[bases]: the best energy of so many first bases
    pending: np.ndarray  # int64[entry, 3]: parts that are still to be traced
    stride: int  # between the rows of splits, inner, chains and large, which are all flat
    depth: int


@inlined
def cell(shape: Shape, first: int, span: int) -> int:
    """The place of (first, first + span) in `closed` and `branched`."""
    return span * shape.length - (span * (span - 1) >> 1) + first


def cell_count(length: np.ndarray, spans: np.ndarray) -> np.ndarray:
    return np.asarray(spans * length - spans * (spans - 1) // 2)


def _depth(spans: np.ndarray, max_loop: int) -> np.ndarray:
    """An inner pair's span is less than its outer pair's by two and the loop's size."""
    return np.minimum(spans, max_loop + 3)


def bytes_needed(length: np.ndarray, spans: np.ndarray, max_loop: int) -> np.ndarray:
    """As floats, since a chromosome's would overflow."""
    length, spans = length.astype(float), spans.astype(float)
    rows = (SHORT_SIDES + 2) * _depth(spans, max_loop) + 32  # 32 for all the arrays of one row
    return np.asarray(4 * (2 * cell_count(length, spans) + rows * length))


def space_for(lengths: np.ndarray, spans: np.ndarray, max_loop: int) -> Space:
    """Room for any one of these stretches."""
    longest, depth = int(lengths.max()), int(_depth(spans.max(), max_loop))
    stride = (longest // LANES + 2 | 1) * LANES  # an odd number of lines, to spread over the cache
    cells = int(cell_count(lengths, spans).max()) + stride

    def rows(count: int, kind: type = np.int32) -> np.ndarray:
        return np.empty(count * stride, kind)

    return Space(
        closed=np.empty(cells, np.int32),
        branched=np.empty(cells, np.int32),
        splits=rows(SPLIT_ROWS),
        inner=rows(SHORT_SIDES * depth),
        chains=rows(2 * depth),
        large=rows(SHORT_SIDES),
        free_after=rows(1),
        free_before=rows(1),
        with_next=rows(1, np.uint8),
        with_previous=rows(1, np.uint8),
        rules=np.empty((stride, 4), np.int32),
        exterior=rows(1, np.int64),
        pending=np.empty((stride // 2, 3), np.int64),
        stride=stride,
        depth=depth,
    )
