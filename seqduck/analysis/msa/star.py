"""The centre star method (Gusfield 1993): each is aligned to the one most like the rest."""

from collections.abc import Sequence

import numpy as np

from seqduck.analysis.msa.layout import stacked
from seqduck.analysis.msa.scoring import PairScores
from seqduck.core.aligner.grid import ACROSS_STEP, DOWN_STEP, Scheme, cell_type
from seqduck.core.aligner.halving import Halving
from seqduck.core.aligner.tracing import align_pairs, grid_of
from seqduck.core.alphabets import CODE_COUNT
from seqduck.core.parallel import map_in_order
from seqduck.core.report import progress
from seqduck.core.sequences import offsets_of


def align_star(
    sequences: Sequence[np.ndarray], scores: PairScores, threads: int
) -> list[np.ndarray]:
    """The column of each letter. Of equally good centres the first is taken."""
    count, lengths = len(sequences), np.array(list(map(len, sequences)))
    letters, starts = np.concatenate(sequences), offsets_of(lengths)
    scheme = Scheme(
        scores.pairs,
        np.full((2, 3), scores.gap_open),
        np.full((2, 3, CODE_COUNT), scores.gap_extend),
    )
    largest = max(np.abs(scores.pairs).max(), scores.gap_open + scores.gap_extend)
    dtype = cell_type(2 * lengths.max() * largest)

    def pairs_of(one: int, others: np.ndarray) -> np.ndarray:
        down = np.full(len(others), starts[one]), np.full(len(others), lengths[one])
        return np.column_stack([*down, starts[others], lengths[others], -down[1], lengths[others]])

    def scores_of(one: int) -> np.ndarray:
        pairs = pairs_of(one, np.arange(one))
        return align_pairs(scheme, letters, pairs, dtype, local=False, traced=False).scores

    def columns_of(pair: np.ndarray) -> list[np.ndarray]:
        steps = Halving(dtype).best_path(scheme, grid_of(letters, pair), local=False).steps
        return [np.flatnonzero(steps != ACROSS_STEP), np.flatnonzero(steps != DOWN_STEP)]

    totals = np.zeros(count, np.int64)
    with progress("choosing the centre", float(starts[:-1] @ lengths)) as advance:
        for one, found in enumerate(map_in_order(scores_of, range(1, count), threads), 1):
            totals[:one] += found
            totals[one] += found.sum()
            advance(float(lengths[one] * starts[one]))
    centre = int(totals.argmax())
    pairs = pairs_of(centre, np.delete(np.arange(count), centre))
    own, others = stacked(lengths[centre], list(map_in_order(columns_of, pairs, threads)))
    return [*others[:centre], own, *others[centre:]]
