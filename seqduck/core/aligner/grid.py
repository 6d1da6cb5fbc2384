"""A whole pair as a grid, the scores over it, and paths through it.

Cell (i, j) has used i letters of `down` and j of `across`. A gap's cost depends on its direction
and on its place: along the grid's first line, along its last (both are end gaps), or inside.
All scores are whole numbers, so ties are exact; a caller scales fractions up.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from seqduck.core.jit import inlined
from seqduck.core.sequences import offsets_of

DOWN, ACROSS = 0, 1
FIRST, INNER, LAST = 0, 1, 2
# A path's steps, as in CIGAR: a pair, a letter of `down` alone, a letter of `across` alone.
PAIR_STEP, DOWN_STEP, ACROSS_STEP = b"MID"
NO_BANS = np.empty((0, 0), np.int32)


class Scheme(NamedTuple):
    """A gap costs its opening and the extension of each of its letters; neither is negative."""

    pairs: np.ndarray  # int64[code down, code across]
    opening: np.ndarray  # int64[direction, place]
    extending: np.ndarray  # int64[direction, place, code]


class Grid(NamedTuple):
    down: np.ndarray  # uint8 codes
    across: np.ndarray
    low: int  # a path stays in the band low <= j - i <= high
    high: int
    banned: np.ndarray  # int32[k, letter down]: a letter across that it may not be paired with

    def cells(self) -> int:
        """How many lie in the band, or a few more."""
        rows, columns = len(self.down) + 1, len(self.across) + 1
        return min(rows * columns, min(rows, columns) * (self.high - self.low + 1))


class Paths(NamedTuple):
    scores: np.ndarray
    starts: np.ndarray  # [path, direction]: the letters that lie before it
    steps: np.ndarray  # uint8, path after path
    offsets: np.ndarray

    @classmethod
    def one(cls, score: int, row: int, column: int, steps: np.ndarray) -> "Paths":
        return cls(np.array([score]), np.array([[row, column]]), steps, np.array([0, len(steps)]))

    @classmethod
    def joined(cls, parts: Sequence["Paths"]) -> "Paths":
        lengths = np.concatenate([np.diff(part.offsets) for part in parts])
        columns = (np.concatenate([part[field] for part in parts]) for field in range(3))
        return cls._make([*columns, offsets_of(lengths)])

    def take(self, numbers: np.ndarray) -> "Paths":
        if np.array_equal(numbers, np.arange(len(self.scores))):
            return self
        lengths = np.diff(self.offsets)[numbers]
        offsets = offsets_of(lengths)
        places = np.repeat(self.offsets[numbers] - offsets[:-1], lengths) + np.arange(offsets[-1])
        return Paths(self.scores[numbers], self.starts[numbers], self.steps[places], offsets)

    def corners(self, number: int) -> tuple[np.ndarray, np.ndarray]:
        """The rows and columns of the cells that one path visits."""
        steps = self.steps[self.offsets[number] : self.offsets[number + 1]]
        row, column = self.starts[number]
        return row + offsets_of(steps != ACROSS_STEP), column + offsets_of(steps != DOWN_STEP)


@inlined
def place_of(line: int, last_line: int) -> int:
    return FIRST if line == 0 else LAST if line == last_line else INNER


@inlined
def is_banned(grid: Grid, row: int, column: int) -> bool:
    """Whether the pair that leads to this cell is banned."""
    found = False
    for earlier in range(len(grid.banned)):
        found |= grid.banned[earlier, row - 1] == column - 1
    return found


@inlined
def unreachable(cells: np.ndarray) -> int:
    """The score of a cell without a path. Two of them and any real score still fit an item."""
    return -(1 << (8 * cells.itemsize - 3))


def cell_type(largest_score: float) -> type:
    """Items in which no score up to this size, either way, comes near `unreachable`."""
    return np.int32 if largest_score < 1 << 27 else np.int64


def part_of(
    scheme: Scheme, grid: Grid, top: int, left: int, bottom: int, right: int
) -> tuple[Scheme, Grid]:
    """The grid from cell (top, left) to cell (bottom, right), with the costs that hold there."""

    def places(first: int, last: int, letters: np.ndarray) -> list[int]:
        named = {len(letters): LAST, 0: FIRST}
        return [named.get(first, INNER), INNER, named.get(last, INNER)]

    chosen = [[DOWN], [ACROSS]], [places(left, right, grid.across), places(top, bottom, grid.down)]
    shift, banned = left - top, grid.banned[:, top:bottom] - np.int32(left)
    return (
        Scheme(scheme.pairs, scheme.opening[chosen], scheme.extending[chosen]),
        Grid(
            grid.down[top:bottom], grid.across[left:right], grid.low - shift, grid.high - shift,
            banned,
        ),
    )  # fmt: skip


def turned(scheme: Scheme, grid: Grid) -> tuple[Scheme, Grid]:
    """The grid of both sequences reversed."""
    skew = len(grid.across) - len(grid.down)
    banned = np.int32(len(grid.across) - 1) - grid.banned[:, ::-1]
    return (
        Scheme(scheme.pairs, scheme.opening[:, ::-1].copy(), scheme.extending[:, ::-1].copy()),
        Grid(
            grid.down[::-1].copy(), grid.across[::-1].copy(), skew - grid.high, skew - grid.low,
            banned,
        ),
    )  # fmt: skip


def without_pairs_of(grid: Grid, path: Paths) -> Grid:
    """The grid in which a path shares no pair with this one (Waterman and Eggert 1987)."""
    rows, columns = path.corners(0)
    paired = path.steps == PAIR_STEP
    banned = np.full((1, len(grid.down)), -1, np.int32)
    banned[0, rows[:-1][paired]] = columns[:-1][paired]
    return grid._replace(banned=np.vstack([*grid.banned, banned]))
