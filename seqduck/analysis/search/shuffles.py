"""Empirical p-values: how often a row's query scores as well against its target, shuffled."""

import zlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from seqduck.analysis.search.stages.caveats import Caveat, Caveats
from seqduck.analysis.search.stages.plan import Plan
from seqduck.analysis.search.stages.queries import QueryBlock
from seqduck.core.aligner.local import local_scores
from seqduck.core.alphabets import CODE_COUNT
from seqduck.core.parallel import map_in_order
from seqduck.core.report import progress
from seqduck.core.shuffling import random_streams, shuffled
from seqduck.core.statistics import log_evalues
from seqduck.index.layout import read_only
from seqduck.index.selection import Selection
from seqduck.plots.shuffles import MOST_PANELS, Trial

# Letters beyond the alignment that take part, on each sequence.
_SURROUNDINGS = 1000
# The work grows as the square of the length, and no shuffle comes near such an alignment.
_LONGEST_ALIGNMENT = 10_000
_SHUFFLES_AT_ONCE = 1024


class _Row(NamedTuple):
    context: int
    query_first: int
    query_stop: int
    part: int
    entry: int
    target_first: int
    target_stop: int
    score: int


def _window(first: int, end: int, length: int, lap: int = 0) -> np.ndarray:
    """The positions of an alignment and its surroundings, centred as far as the ends allow."""
    size = min(end - first + _SURROUNDINGS, lap or length)
    start = (first + end - size) // 2
    start = start if lap else min(max(start, 0), length - size)
    return np.arange(start, start + size) % length


class ShuffleTest:
    """Adds `shuffle_pvalue` to a block's rows."""

    def __init__(
        self, plan: Plan, targets: Sequence[Selection], shuffles: int, seed: int, caveats: Caveats
    ) -> None:
        self._plan, self._shuffles, self._seed, self._caveats = plan, shuffles, seed, caveats
        self._targets = targets
        self._first: list[tuple[int, Trial]] = []

    def __call__(self, block: QueryBlock, rows: pa.Table) -> pa.Table:
        table = np.column_stack([rows[name].to_numpy() for name in _Row._fields])
        queries = rows["query_number"].to_numpy()
        too_long = rows["alignment_length"].to_numpy() > _LONGEST_ALIGNMENT
        self._caveats.add(Caveat.UNSHUFFLED, np.unique(queries[too_long]))
        tested, pvalues = np.flatnonzero(~too_long), np.ones(rows.num_rows)
        trials = map_in_order(
            lambda row: self._trial(block, _Row(*table[row].tolist())), tested, self._plan.threads
        )
        with progress("shuffling", len(tested)) as advance:
            for count, (row, trial) in enumerate(zip(tested, trials, strict=True)):
                pvalues[row] = trial.pvalue
                if count < MOST_PANELS:
                    place = "{}:{}-{}".format(
                        *(rows[n][row] for n in ("seq", "start_pos", "end_pos"))
                    )
                    self._first.append((queries[row], trial._replace(title=place)))
                advance(1)
        self._first = sorted(self._first, key=lambda each: each[0])[:MOST_PANELS]
        return rows.append_column("shuffle_pvalue", pa.array(pvalues, mask=too_long))

    def first_trials(self, names: Sequence[str]) -> list[Trial]:
        """Those of the first rows of the result."""
        return [
            trial._replace(title=f"{names[query]}\n{trial.title}") for query, trial in self._first
        ]

    def _trial(self, block: QueryBlock, row: _Row) -> Trial:
        segment, contexts = self._targets[row.part].segment, block.contexts
        near = _window(row.query_first, row.query_stop, contexts.lengths[row.context])
        query = contexts.rows[contexts.starts[row.context] + near]
        start, length, lap = (each[row.entry] for each in segment.entries[:3])
        near = _window(row.target_first, row.target_stop, length, lap)
        span = start + np.array([[near.min()], [near.max() + 1]])
        target = segment.letters(*span)[near - near.min()]
        # Seeded by the letters, so that no other row, nor a circle's origin, changes the result.
        streams = random_streams(self._shuffles, self._seed, zlib.crc32(target.data))
        scores = np.empty(self._shuffles, np.int64)
        for first in range(0, self._shuffles, _SHUFFLES_AT_ONCE):
            some = streams[first : first + _SHUFFLES_AT_ONCE]
            offsets = np.arange(len(some) + 1) * len(target)
            letters = shuffled(np.tile(target, len(some)), offsets, 1, CODE_COUNT, some)
            scores[first : first + len(some)] = local_scores(
                block.costs, query, read_only(letters), offsets
            )
        values = np.arange(max(scores.min() - 3, 1), scores.max() + 8)
        expected = log_evalues(self._plan.gumbel, values, len(query), len(target), len(target))
        return Trial("", row.score, scores, values, -np.expm1(-np.exp(expected)))
