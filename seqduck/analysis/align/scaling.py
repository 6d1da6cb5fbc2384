"""Scores scaled up to whole numbers, so that ties are exact and alike on every processor."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from seqduck.analysis.align.gaps import Gaps
from seqduck.core.aligner.grid import ACROSS, DOWN, FIRST, INNER, LAST, Grid, Scheme, cell_type
from seqduck.core.aligner.lattice import AFFINE, GapTables, Lattice
from seqduck.core.errors import UsageError

# Scores with more decimals than this, such as logarithms, are rounded as finely as will fit.
_EXACT_DECIMALS, _MOST_DECIMALS = 6, 12
_LARGEST_SCORE = 2.0**58
# Scores this close count as tied: the rounding errors of a thousand gaps, half a unit each.
_TOLERANCE = 500


def _gap_table(gaps: Gaps, way: int, letters: int, lines: int) -> np.ndarray:
    """[line, L] for gaps of up to `letters`, beside a sequence of `lines` letters."""
    lengths, table = np.arange(1, letters + 1), np.zeros((lines + 1, letters + 1))
    for place, chosen in {INNER: slice(1, -1), LAST: slice(-1, None), FIRST: slice(1)}.items():
        if formula := gaps.formulas.get((way, place)):
            positions = np.arange(lines + 1)[chosen, None] if formula.uses_position else np.zeros(1)
            table[chosen, 1:] = formula(lengths, positions)
        else:
            table[chosen, 1:] = gaps.opening[way, place] + gaps.extending[way, place, 0] * lengths
    return table


def _all_costs(gaps: Gaps, longest: tuple[int, int]) -> list[np.ndarray]:
    """Every cost that a formula can give. It is checked on the way."""
    costs = []
    for way, formula in {(way, formula) for (way, _), formula in gaps.formulas.items()}:
        positions = np.arange(longest[1 - way] + 1 if formula.uses_position else 1)
        costs.append(formula(np.arange(1, longest[way] + 1), positions[:, None]).ravel())
    return costs


def _whole(values: np.ndarray, scale: float) -> np.ndarray:
    return np.asarray(np.rint(values * scale), np.int64)


@dataclass(frozen=True)
class ScaledScores:
    gaps: Gaps
    local: bool
    scheme: Scheme
    scale: float
    tolerance: int
    dtype: type

    @classmethod
    def of(cls, pairs: np.ndarray, gaps: Gaps, local: bool, longest: tuple[int, int]) -> Self:
        given = (pairs, gaps.opening, gaps.extending)
        values = np.concatenate([*map(np.ravel, given), *_all_costs(gaps, longest)])
        # No letter changes the score by more than a pair or a gap of its own would.
        by_letter = sum(float(np.abs(each).max()) for each in given)
        by_letter += float(values.max()) if gaps.formulas else 0
        largest = max(by_letter, 1) * (sum(longest) + 1)
        if largest > _LARGEST_SCORE:
            raise UsageError("the scores are too large for sequences this long", "scale them down")
        fitting = min(int(np.log10(_LARGEST_SCORE / largest)), _MOST_DECIMALS)
        exact = (
            decimals
            for decimals in range(min(fitting, _EXACT_DECIMALS) + 1)
            if np.allclose(values, np.round(values, decimals), rtol=1e-14, atol=1e-12)
        )
        decimals = next(exact, None)
        if decimals is None and fitting <= _EXACT_DECIMALS:
            raise UsageError(
                "the scores are too large to keep all their decimals",
                "scale them down, or cap a cost as in min(L^2, 1000)",
            )
        scale = 10.0 ** (fitting if decimals is None else decimals)
        tolerance = min(_TOLERANCE, int(scale * 1e-7)) if decimals is None else 0
        scheme = Scheme(*(_whole(each, scale) for each in given))
        return cls(gaps, local, scheme, scale, tolerance, cell_type(largest * scale))

    def real(self, scores: np.ndarray) -> np.ndarray:
        return np.round(scores / self.scale, 9)

    def lattice(self, grid: Grid) -> Lattice:
        rows, columns, tables = len(grid.down), len(grid.across), AFFINE
        if self.gaps.formulas:
            tables = GapTables(
                _whole(_gap_table(self.gaps, DOWN, rows, columns), self.scale),
                _whole(_gap_table(self.gaps, ACROSS, columns, rows), self.scale),
            )
        return Lattice(self.scheme, grid, tables, self.tolerance, local=self.local)
