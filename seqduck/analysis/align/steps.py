"""Counts, CIGAR strings and trimming for many alignment paths at once."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seqduck.core.aligner.grid import ACROSS, ACROSS_STEP, DOWN, DOWN_STEP, Paths
from seqduck.core.sequences import offsets_of
from seqduck.formats.sequences.batch import strings_at

_GAP_STEPS = {DOWN: DOWN_STEP, ACROSS: ACROSS_STEP}


class Runs(NamedTuple):
    """Stretches of one kind of step. Those of path i are `offsets[i]:offsets[i + 1]`."""

    steps: np.ndarray
    lengths: np.ndarray
    offsets: np.ndarray

    @classmethod
    def of(cls, paths: Paths) -> "Runs":
        opens = np.ones(len(paths.steps) + 1, bool)
        opens[1:-1] = paths.steps[1:] != paths.steps[:-1]
        opens[paths.offsets] = True
        bounds = np.flatnonzero(opens)
        return cls(
            paths.steps[bounds[:-1]], np.diff(bounds), np.searchsorted(bounds, paths.offsets)
        )

    def letters(self, step: int) -> np.ndarray:
        """How many such steps each path has."""
        return sums(self.lengths * (self.steps == step), self.offsets)

    def cigars(self, backwards: np.ndarray) -> pa.Array:
        sizes, order = np.diff(self.offsets), np.arange(len(self.steps))
        mirrored = np.repeat(self.offsets[:-1] + self.offsets[1:] - 1, sizes) - order
        order = np.where(np.repeat(backwards, sizes), mirrored, order)
        kinds = texts(self.steps[order], np.arange(len(order) + 1))
        each = pc.binary_join_element_wise(pa.array(self.lengths[order]).cast("string"), kinds, "")
        return pc.binary_join(pa.ListArray.from_arrays(self.offsets.astype(np.int32), each), "")


def sums(values: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    totals = np.zeros(len(offsets) - 1, np.int64)
    filled = np.diff(offsets) > 0
    totals[filled] = np.add.reduceat(values, offsets[:-1][filled], dtype=np.int64)
    return totals


def texts(points: np.ndarray, offsets: np.ndarray) -> pa.Array:
    if points.dtype == np.uint8:
        return strings_at(points, offsets)
    pieces = np.split(points.astype("<u4"), offsets[1:-1])
    return pa.array([piece.tobytes().decode("utf-32-le") for piece in pieces], pa.string())


def without_end_gaps(paths: Paths, directions: Sequence[int]) -> Paths:
    """Each path less its first and its last run, if they are gaps in one of these directions."""
    if not directions:
        return paths
    runs, starts = Runs.of(paths), paths.starts.copy()
    lengths, first, last = runs.lengths.copy(), runs.offsets[:-1], runs.offsets[1:] - 1
    for way in directions:
        leads, trails = (runs.steps[end] == _GAP_STEPS[way] for end in (first, last))
        starts[:, way] += runs.lengths[first] * leads
        lengths[first[leads]] = lengths[last[trails]] = 0
    offsets = offsets_of(sums(lengths, runs.offsets))
    return Paths(paths.scores, starts, np.repeat(runs.steps, lengths), offsets)
