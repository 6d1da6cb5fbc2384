"""The best path through a grid of any size, in linear space (Hirschberg; Myers and Miller).

Sweeps from both corners meet in the middle row and show where the path crosses it. Each half is
then solved alone, until it is small enough to trace. A known score bounds how far the path can
stray from the diagonal, so similar sequences are swept in a narrow band, and the result is exact.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from seqduck.core.aligner.grid import (
    DOWN,
    DOWN_STEP,
    FIRST,
    INNER,
    LAST,
    Grid,
    Paths,
    Scheme,
    part_of,
    turned,
)
from seqduck.core.aligner.strips import ANCHORED, GLOBAL, LOCAL, STRIP, space_for, sweep
from seqduck.core.aligner.tracing import align_grid, kept_cells
from seqduck.core.parallel import map_in_order

TRACED_CELLS = 1 << 22
# A fraction of a second, after which progress is shown and Ctrl-C takes effect.
_CELLS_AT_ONCE = 1 << 29
# The first guess at the score comes from a band this share of the shorter sequence either side.
_TRIAL_SHARE = 1 / 64


class _Box(NamedTuple):
    scheme: Scheme
    grid: Grid


class _Sweep:
    """A sweep that is done a stretch of columns at a time."""

    def __init__(self, box: tuple[Scheme, Grid], kind: int, dtype: type) -> None:
        (self._scheme, self._grid), self._kind, self._done = box, kind, 0
        self._columns = len(self._grid.across) + 1
        wanted = self._columns if kind == GLOBAL else 0
        self.space = space_for(self._scheme, dtype, len(self._grid.down), wanted)

    @property
    def is_finished(self) -> bool:
        return self._done == self._columns

    def step(self) -> float:
        """Returns the cells done."""
        height = self._grid.cells() / self._columns
        first = self._done
        self._done = min(first + STRIP * int(1 + _CELLS_AT_ONCE / height / STRIP), self._columns)
        sweep(self._scheme, self._grid, self._kind, first, self._done, self.space)
        return height * (self._done - first)


def _within(box: _Box, margin: int) -> _Box:
    """With its band cut to `margin` diagonals beyond those between its corners."""
    grid = box.grid
    skew = len(grid.across) - len(grid.down)
    low, high = max(grid.low, min(skew, 0) - margin), min(grid.high, max(skew, 0) + margin)
    return _Box(box.scheme, grid._replace(low=low, high=high))


def _narrowed(box: _Box, score: int) -> _Box:
    """Without the diagonals that no path with this score or more can reach.

    Each diagonal further out takes away a pair and adds two gap letters.
    """
    pair, gap = max(int(box.scheme.pairs.max()), 0), int(box.scheme.extending.min())
    shorter, longer = sorted([len(box.grid.down), len(box.grid.across)])
    slack = shorter * pair - (longer - shorter) * gap - score
    return _within(box, max(slack, 0) // (pair + 2 * gap)) if pair + gap else box


def _halves(box: _Box, ahead: np.ndarray, behind: np.ndarray) -> tuple[int, list[_Box | None]]:
    """The best score, and the path's parts in order. None is a gap of two over the middle row."""
    rows, columns = len(box.grid.down), len(box.grid.across)
    middle, behind, opening = rows // 2, behind[::-1], box.scheme.opening[DOWN]
    totals = ahead + behind
    # A gap over the middle row was opened by both sweeps.
    totals[1:-1, 1] += opening[INNER]
    totals[-1, 1] += opening[LAST] if columns else 0
    totals[0, 1] += opening[FIRST]
    column, in_gap = divmod(int(totals.argmax()), 2)
    upper = _Box(*part_of(*box, 0, 0, middle - in_gap, column))
    lower = _Box(*part_of(*box, middle + in_gap, column, rows, columns))
    if in_gap:
        upper.scheme.opening[DOWN, LAST] = lower.scheme.opening[DOWN, FIRST] = 0
    parts = [
        _narrowed(upper, int(ahead[column, in_gap])),
        *[None] * in_gap,
        _narrowed(lower, int(behind[column, in_gap])),
    ]
    return int(totals[column, in_gap]), parts


@dataclass(frozen=True)
class Halving:
    dtype: type
    threads: int = 1
    advance: Callable[[float], None] = lambda _: None  # is told of cells as they are done
    traced_cells: int = TRACED_CELLS

    def best_path(self, scheme: Scheme, grid: Grid, *, local: bool) -> Paths:
        box = _Box(scheme, grid)
        if self._is_small(box):
            self.advance(grid.cells())
            return align_grid(scheme, grid, self.dtype, local=local)
        if not local:
            score, steps = self._between_corners(self._after_trial(box))
            return Paths.one(score, 0, 0, steps)
        forward = _Sweep(box, LOCAL, self.dtype)
        self._finish([forward])
        score, bottom, right = forward.space.best.tolist()
        scheme, before = turned(*part_of(*box, 0, 0, bottom, right))
        if gap := int(scheme.extending.min()):  # each diagonal further out costs a gap letter
            reach = (min(bottom, right) * int(scheme.pairs.max()) - score) // gap
            before = before._replace(low=max(before.low, -reach), high=min(before.high, reach))
        backward = _Sweep((scheme, before), ANCHORED, self.dtype)
        while backward.space.best[0] < score:
            self.advance(backward.step())
        top, left = (bottom, right) - backward.space.best[1:]
        box = _Box(*part_of(*box, int(top), int(left), bottom, right))
        return Paths.one(score, top, left, self._between_corners(_narrowed(box, score))[1])

    def _is_small(self, box: _Box) -> bool:
        rows = len(box.grid.down)
        return rows < 2 or bool(kept_cells(rows, len(box.grid.across)) <= self.traced_cells)

    def _finish(self, sweeps: Sequence[_Sweep]) -> None:
        while sweeps := [each for each in sweeps if not each.is_finished]:
            self.advance(sum(map_in_order(_Sweep.step, sweeps, self.threads)))

    def _split(self, boxes: Sequence[_Box]) -> list[tuple[int, list[_Box | None]]]:
        sweeps = []
        for box in boxes:
            rows, columns = len(box.grid.down), len(box.grid.across)
            upper = part_of(*box, 0, 0, rows // 2, columns)
            lower = turned(*part_of(*box, rows // 2, 0, rows, columns))
            sweeps += [_Sweep(upper, GLOBAL, self.dtype), _Sweep(lower, GLOBAL, self.dtype)]
        self._finish(sweeps)
        return [
            _halves(box, ahead.space.last, behind.space.last)
            for box, ahead, behind in zip(boxes, sweeps[::2], sweeps[1::2], strict=True)
        ]

    def _after_trial(self, box: _Box) -> _Box:
        shorter = min(len(box.grid.down), len(box.grid.across))
        trial = _within(box, int(shorter * _TRIAL_SHARE))
        if 4 * trial.grid.cells() > box.grid.cells() or not box.scheme.extending.min():
            return box
        return _narrowed(box, self._split([trial])[0][0])

    def _between_corners(self, whole: _Box) -> tuple[int, np.ndarray]:
        """The score, unless the box is small, and the steps."""
        parts: list[_Box | None] = [whole]
        scores = []
        while large := [n for n, box in enumerate(parts) if box and not self._is_small(box)]:
            # From the end, so that the numbers stay right; a few at a time, to bound memory.
            while some := large[-2 * self.threads :]:
                del large[-len(some) :]
                found = self._split([box for number in some if (box := parts[number])])
                for number, (score, halves) in zip(some[::-1], found[::-1], strict=True):
                    parts[number : number + 1] = halves
                    scores.append(score)
        steps = np.concatenate(list(map_in_order(self._steps, parts, self.threads)))
        return scores[0] if scores else 0, steps

    def _steps(self, box: _Box | None) -> np.ndarray:
        if box is None:
            return np.full(2, DOWN_STEP, np.uint8)
        return align_grid(*box, self.dtype, local=False).steps
