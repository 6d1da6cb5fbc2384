"""Folding a batch of stretches: arrays in, structures and energies out."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from seqduck.analysis.rna.energies import SHORTEST_SPAN, EnergyModel
from seqduck.analysis.rna.fill import begin, fill_span
from seqduck.analysis.rna.space import Shape, Space, space_for
from seqduck.analysis.rna.trace import follow, open_circle, open_line
from seqduck.core.jit import kernel
from seqduck.core.sequences import offsets_of

# Work is counted in split points. The rest of a cell takes about as long as this many.
_CELL_WORK = 200
WORK_PER_CALL = 10**9  # about a tenth of a second, after which progress shows and Ctrl-C is heard


class Batch(NamedTuple):
    """Stretches of bases, each of which is filled once for all the folds that lie in it."""

    bases: np.ndarray  # uint8, codes of ACGUN, with the stretches end to end
    rules: np.ndarray  # int32[base, 4], as `Space.rules`; no rows if nothing is constrained
    offsets: np.ndarray  # int64[stretch + 1], in `bases`
    spans: np.ndarray  # int64[stretch], as in `Shape`
    periods: np.ndarray  # int64[stretch], as in `Shape`
    fold_offsets: np.ndarray  # int64[stretch + 1]: which folds each stretch has
    firsts: np.ndarray  # int64[fold]: where it starts in its stretch
    sizes: np.ndarray  # int64[fold]
    max_loop: int


class Folded(NamedTuple):
    brackets: np.ndarray  # uint8, ASCII, with the folds end to end
    offsets: np.ndarray  # int64[fold + 1]
    energies: np.ndarray  # int64[fold], in 0.01 kcal/mol, or NO_STRUCTURE


def work_of(lengths: np.ndarray, spans: np.ndarray) -> np.ndarray:
    """The sum of (length - span) (span + _CELL_WORK) over the spans that are filled."""

    def below(end: np.ndarray) -> np.ndarray:
        total, squares = end * (end - 1) / 2, end * (end - 1) * (2 * end - 1.0) / 6
        return np.asarray((lengths - _CELL_WORK) * total - squares + lengths * end * _CELL_WORK)

    return np.asarray(below(spans) - below(np.minimum(spans, SHORTEST_SPAN)))


def fold(batch: Batch, model: EnergyModel, advance: Callable[[float], None]) -> Folded:
    offsets = offsets_of(batch.sizes)
    brackets = np.full(offsets[-1], ord("."), np.uint8)
    folded = Folded(brackets, offsets, np.zeros(len(batch.sizes), np.int64))
    space = space_for(np.diff(batch.offsets), batch.spans, batch.max_loop)
    stretch, span = 0, SHORTEST_SPAN
    while stretch < len(batch.spans):
        stretch, span, work = _fold_on(batch, model, space, folded, stretch, span, WORK_PER_CALL)
        advance(work)
    return folded


@kernel
def _fold_on(
    batch: Batch,
    model: EnergyModel,
    space: Space,
    folded: Folded,
    stretch: int,
    span: int,
    most: int,
) -> tuple[int, int, int]:
    """Go on from this span of this stretch. Returns where it stopped, and the work that it did."""
    work = 0
    while stretch < len(batch.spans):
        start, end = batch.offsets[stretch], batch.offsets[stretch + 1]
        spans, period = batch.spans[stretch], batch.periods[stretch]
        shape = Shape(end - start, spans, period, batch.max_loop, len(batch.rules) > 0)
        if span == SHORTEST_SPAN:
            begin(space, shape, batch.bases, batch.rules, start)
        while span < spans:
            if work >= most:
                return stretch, span, work
            fill_span(model, space, shape, span)
            work, span = work + (shape.length - span) * (span + _CELL_WORK), span + 1
        for number in range(batch.fold_offsets[stretch], batch.fold_offsets[stretch + 1]):
            first = batch.firsts[number]
            if period:
                energy, count = open_circle(space, shape)
            else:
                energy, count = open_line(model, space, shape, first, first + batch.sizes[number])
            follow(model, space, shape, count, folded.brackets, folded.offsets[number] - first)
            folded.energies[number] = energy
        stretch, span = stretch + 1, SHORTEST_SPAN
    return stretch, span, work
