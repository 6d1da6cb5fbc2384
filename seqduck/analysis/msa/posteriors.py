"""The probability that two columns belong together, over all alignments of two profiles.

With odds = exp(score), gap factors a of the first profile and b of the second, and two kinds k:

    M[i, j]  = odds[i, j] (T[i-1, j-1] + a.start[i] b.start[j])       T = M + X0 + X1 + Y0 + Y1
    Xk[i, j] = M[i-1, j] a.open_k[i] b.face[j] + Xk[i-1, j] a.extend_k[i]
    Yk[i, j] = M[i, j-1] b.open_k[j] a.face[i] + Yk[i, j-1] b.extend_k[j]
    Z = sum of M[i, j] a.end[i] b.end[j]                     posterior = M dZ/dM / Z

Each row is in units of the Z of the rows before it. Only sums and products are used, in a fixed
order, so every processor gives the same bits.
"""

import math
from typing import NamedTuple

import numpy as np

from seqduck.analysis.msa.anchors import pieces_of
from seqduck.analysis.msa.chains import Pairs, heaviest_chain, merged_columns
from seqduck.analysis.msa.model import (
    END,
    EXTEND_LONG,
    EXTEND_SHORT,
    FACE,
    OPEN_LONG,
    OPEN_SHORT,
    START,
    Scored,
)
from seqduck.core.jit import kernel

# Less likely pairs are dropped.
LEAST_POSTERIOR = 0.02
# At 12 bytes each. A larger matrix is computed twice, a block of rows at a time.
_CELLS_AT_ONCE = 1 << 23
# No start weighs less than this share of Z. That prevents underflow, and lets a new path start
# where another is far ahead, as when two long segments have changed places.
_FLOOR = 1e-250
_EMPTY_ALIGNMENT = 1e-6
_LARGEST_SCORE = 30.0


class _Block(NamedTuple):
    """What the forward pass leaves for the backward one."""

    odds: np.ndarray  # float32[rows, columns]
    matches: np.ndarray  # float64[rows, columns]
    scales: np.ndarray  # float64[rows, 2]: the step in units, and the weight of a start


class _Edge(NamedTuple):
    """What one row hands to the next."""

    cells: np.ndarray  # float64[columns, 4]: T, M, X0, X1, or their derivatives
    totals: np.ndarray  # float64[2]: Z and a start's weight; or dZ and the share of floor starts


def align_profiles(first: Scored, second: Scored) -> list[np.ndarray]:
    """The new place of each column, for the most pairs of letters expected to be right."""
    pairs = likely_pairs(first, second)
    pairs.weights[:] *= first.occupancy[pairs.first] * second.occupancy[pairs.second]
    return merged_columns(heaviest_chain(pairs), first.width, second.width)


def likely_pairs(first: Scored, second: Scored) -> Pairs:
    """The pairs of at least LEAST_POSTERIOR, as columns of the whole profiles."""
    parts = []
    for piece in pieces_of(first.commonest, second.commonest, first.nucleic):
        found = _of_piece(first.part(*piece.first), second.part(*piece.second))
        found = found.shifted(piece.first[0], piece.second[0])
        parts.append(found.take(slice(*np.searchsorted(found.first, piece.kept))))
    rows, columns, weights = Pairs.joined(parts)
    return Pairs(
        first.columns[rows].astype(np.int32), second.columns[columns].astype(np.int32), weights
    )


def _of_piece(first: Scored, second: Scored) -> Pairs:
    rows, columns = len(first.columns), len(second.columns)
    if not rows or not columns:
        return Pairs.room(0)
    step = min(max(_CELLS_AT_ONCE // columns, math.isqrt(3 * rows)), rows)
    block = _Block(
        np.empty((step, columns), np.float32), np.empty((step, columns)), np.empty((step, 2))
    )

    def advance(start: int, edge: _Edge) -> _Edge:
        after, own = _Edge(*map(np.copy, edge)), slice(start, start + step)
        _fill_odds(first.as_first[own], second.as_second, block.odds)
        _forward(first.gaps[own], second.gaps, after, block)
        return after

    starts = range(0, rows, step)
    edges = [_Edge(np.zeros((columns, 4)), np.array([_EMPTY_ALIGNMENT, 1]))]
    for start in starts:
        edges.append(advance(start, edges[-1]))
    back = _Edge(np.zeros((columns, 4)), np.array([1 / edges.pop().totals[0], 0]))
    room, parts = Pairs.room(step * (int(1 / LEAST_POSTERIOR) + 1)), list[Pairs]()
    for start in reversed(starts):
        if parts:
            advance(start, edges[start // step])
        filled = _backward(first.gaps[start : start + step], second.gaps, back, block, room)
        parts.insert(0, room.take(slice(filled, None)).shifted(start, 0))
    found = Pairs.joined(parts)
    if back.totals[1] > 0.5 and len(sure := np.flatnonzero(found.weights > 0.5)):
        # The best path entered at the floor, so what lies before it was never aligned.
        row, column = int(found.first[sure[0]]), int(found.second[sure[0]])
        before = _of_piece(first.part(0, row), second.part(0, column))
        return Pairs.joined([before, found.take(found.first >= row)])
    return found


@kernel
def _fill_odds(as_first: np.ndarray, as_second: np.ndarray, odds: np.ndarray) -> None:
    """odds = exp(as_first @ as_second), to half a percent at a score of 5."""
    limit, one = np.float32(_LARGEST_SCORE), np.float32(1)
    for row in range(len(as_first)):
        out = odds[row]
        for column in range(len(out)):
            out[column] = 0
        for term in range(len(as_second)):
            factor, values = as_first[row, term], as_second[term]
            if factor != 0:
                for column in range(len(out)):
                    out[column] += factor * values[column]
        for column in range(len(out)):
            value = min(max(out[column], -limit), limit) * np.float32(1 / 64)
            value = one + value * (one + value * np.float32(0.5))
            for _ in range(6):
                value *= value
            out[column] = value


@kernel
def _forward(first: np.ndarray, second: np.ndarray, edge: _Edge, block: _Block) -> None:
    cells, total, start = edge.cells, edge.totals[0], edge.totals[1]
    for row in range(len(first)):
        own, scale, odds, matches = first[row], 1 / total, block.odds[row], block.matches[row]
        start = max(start * scale, _FLOOR)
        block.scales[row, 0], block.scales[row, 1] = scale, start
        open_short, open_long = own[OPEN_SHORT] * scale, own[OPEN_LONG] * scale
        extend_short, extend_long = own[EXTEND_SHORT] * scale, own[EXTEND_LONG] * scale
        face, starting = own[FACE], own[START] * start
        corner = match = across_short = across_long = ended = 0.0
        for column in range(len(second)):
            theirs, cell = second[column], cells[column]
            left, above = match * face, cell[1] * theirs[FACE]
            across_short = left * theirs[OPEN_SHORT] + across_short * theirs[EXTEND_SHORT]
            across_long = left * theirs[OPEN_LONG] + across_long * theirs[EXTEND_LONG]
            down_short = above * open_short + cell[2] * extend_short
            down_long = above * open_long + cell[3] * extend_long
            match = odds[column] * (corner * scale + starting * theirs[START])
            ended += match * theirs[END]
            corner, matches[column] = cell[0], match
            cell[0] = match + (down_short + down_long) + (across_short + across_long)
            cell[1], cell[2], cell[3] = match, down_short, down_long
        total = 1 + ended * own[END]
    edge.totals[0], edge.totals[1] = total, start


@kernel
def _backward(first: np.ndarray, second: np.ndarray, edge: _Edge, block: _Block, out: Pairs) -> int:
    """Fill `out` from its end with the likely pairs, and return where they start."""
    cells, ending, filled = edge.cells, edge.totals[0], len(out.first)
    for row in range(len(first) - 1, -1, -1):
        own, scale = first[row], block.scales[row, 0]
        odds, matches = block.odds[row], block.matches[row]
        open_short, open_long = own[OPEN_SHORT] * scale, own[OPEN_LONG] * scale
        extend_short, extend_long = own[EXTEND_SHORT] * scale, own[EXTEND_LONG] * scale
        face, closing = own[FACE], own[END] * ending
        corner = opened = across_short = across_long = begun = 0.0
        for from_end in range(len(second)):
            column = np.uint64(len(second) - 1 - from_end)
            theirs, cell = second[column], cells[column]
            onward = corner  # from the row below, a column to the right
            corner = cell[0]
            match = onward + cell[1] + closing * theirs[END] + opened * face
            down_short, down_long = onward + cell[2], onward + cell[3]
            across_short, across_long = onward + across_short, onward + across_long
            opened = across_short * theirs[OPEN_SHORT] + across_long * theirs[OPEN_LONG]
            across_short *= theirs[EXTEND_SHORT]
            across_long *= theirs[EXTEND_LONG]
            entered = match * odds[column]
            begun += entered * theirs[START]
            cell[0] = entered * scale
            cell[1] = (down_short * open_short + down_long * open_long) * theirs[FACE]
            cell[2], cell[3] = down_short * extend_short, down_long * extend_long
            posterior = match * matches[column]
            if posterior >= LEAST_POSTERIOR and filled:
                filled -= 1
                out.first[filled], out.second[filled], out.weights[filled] = row, column, posterior
        if block.scales[row, 1] == _FLOOR:
            edge.totals[1] += begun * own[START] * _FLOOR
        ending = max(ending * scale, _FLOOR * 1e-30)
    edge.totals[0] = ending
    return filled
