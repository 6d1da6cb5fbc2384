"""Aligning batches of pairs, each by the method that suits it."""

import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from seqduck.analysis.align.gaps import FREE_ENDS
from seqduck.analysis.align.letters import Letters
from seqduck.analysis.align.scaling import ScaledScores
from seqduck.analysis.align.steps import sums, without_end_gaps
from seqduck.analysis.align.workload import Workload
from seqduck.core.aligner.grid import DOWN_STEP, Grid, Paths, without_pairs_of
from seqduck.core.aligner.halving import TRACED_CELLS, Halving
from seqduck.core.aligner.tracing import (
    ACROSS_START,
    COLUMNS,
    DOWN_START,
    ROWS,
    align_pairs,
    grid_of,
    kept_cells,
)
from seqduck.core.errors import UsageError
from seqduck.core.parallel import map_in_order, split_by_weight
from seqduck.core.shuffling import random_streams, shuffled

# A batch takes some hundredths of a second. A column of an alignment costs about as much as this
# many cells; counting that also bounds the batch's memory.
_BATCH_CELLS, _CELLS_A_LETTER = 1 << 27, 100
_MOST_LISTED_LETTERS = 20_000_000
_ANY_CODE = 256


class Alignments(NamedTuple):
    """Those of one batch, in the order of their rows."""

    queries: np.ndarray
    targets: np.ndarray
    reverse: np.ndarray
    pairs: np.ndarray
    paths: Paths
    ranks: np.ndarray
    optimal_counts: np.ndarray | None
    significance: np.ndarray | None  # [row]: p and z


class _Candidates(NamedTuple):
    numbers: np.ndarray  # of their pairs
    paths: Paths
    counts: np.ndarray  # of optimal paths, on the first of each pair and strand


@dataclass(frozen=True)
class Engine:
    work: Workload
    letters: Letters
    scores: ScaledScores
    threads: int  # for one pair
    advance: Callable[[float], None] = lambda _: None

    @cached_property
    def codes(self) -> np.ndarray:
        return np.asarray(self.letters.codes[self.work.points])

    def batches(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        options = self.work.options
        rows = np.inf if options.co_optimal == 0 else options.co_optimal or options.best or 1
        for queries, targets in self.work.pairing.blocks():
            pairs = self.work.pairs(queries, targets, False)
            weights = self.work.whole_effort(pairs)
            letters = rows * (pairs[:, ROWS] + pairs[:, COLUMNS])
            weights += np.minimum(_CELLS_A_LETTER * letters, _BATCH_CELLS)
            for first, end in split_by_weight(weights, _BATCH_CELLS):
                yield queries[first:end], targets[first:end]

    def align(self, queries: np.ndarray, targets: np.ndarray) -> Alignments:
        options, strands = self.work.options, self.work.strands
        by_strand = np.stack([self.work.pairs(queries, targets, each) for each in strands])
        if self.work.keeps_grid or options.best:
            parts = list(map(self._several, by_strand))
        else:
            linear = (self.work.pairs(queries, targets, each, wrap=False) for each in strands)
            parts = list(map(self._one, by_strand, linear))
        numbers = np.concatenate([part.numbers for part in parts])
        strand = np.repeat(np.arange(len(parts)), [len(part.numbers) for part in parts])
        paths = Paths.joined([part.paths for part in parts])
        order = np.lexsort((-paths.scores, numbers))
        numbers, scores = numbers[order], paths.scores[order]
        firsts = np.searchsorted(numbers, numbers)
        ranks, is_best = np.arange(len(order)) - firsts, scores == scores[firsts]
        kept, counts = ranks < (options.best or 1), None
        if options.co_optimal is not None:
            kept = is_best & (ranks < (options.co_optimal or len(ranks)))
            ways = np.concatenate([part.counts for part in parts])[order]
            counts = np.bincount(numbers[is_best], ways[is_best])
        if self.scores.local:
            kept &= (ranks == 0) | (scores > 0)
        numbers, order = numbers[kept], order[kept]
        significance = None
        if options.shuffles:
            significance = self._significance(queries, targets, numbers, paths.scores[order])
        return Alignments(
            queries[numbers],
            targets[numbers],
            np.array(strands)[strand[order]],
            by_strand[strand[order], numbers],
            paths.take(order),
            ranks[kept] + 1,
            None if counts is None else counts[numbers],
            significance,
        )

    def _trimmed(self, paths: Paths) -> Paths:
        return without_end_gaps(paths, FREE_ENDS.get(self.work.options.mode, ()))

    def _best_path(self, grid: Grid) -> Paths:
        # Halving sweeps most cells twice.
        halving = Halving(self.scores.dtype, self.threads, lambda cells: self.advance(cells / 2))
        return halving.best_path(self.scores.scheme, grid, local=self.scores.local)

    def _best_paths(self, pairs: np.ndarray) -> Paths:
        scores, small = self.scores, kept_cells(pairs[:, ROWS], pairs[:, COLUMNS]) <= TRACED_CELLS
        parts = [
            align_pairs(scores.scheme, self.codes, pairs[small], scores.dtype, local=scores.local)
        ]
        self.advance(self.work.effort(pairs[small]).sum())
        parts += [self._best_path(grid_of(self.codes, pair)) for pair in pairs[~small]]
        places = np.argsort(np.argsort(~small, kind="stable"))
        return self._trimmed(Paths.joined(parts).take(places))

    def _one(self, pairs: np.ndarray, linear: np.ndarray) -> _Candidates:
        paths, numbers = self._best_paths(pairs), np.arange(len(pairs))
        if (pairs != linear).any():  # no base of a circle may be aligned twice
            lapping = sums(paths.steps != DOWN_STEP, paths.offsets) > linear[:, COLUMNS]
            places = np.where(lapping, len(pairs) + np.cumsum(lapping) - 1, numbers)
            paths = Paths.joined([paths, self._best_paths(linear[lapping])]).take(places)
        return _Candidates(numbers, paths, np.zeros(len(pairs)))

    def _several(self, pairs: np.ndarray) -> _Candidates:
        found = [self._paths_of(pair) for pair in pairs]
        sizes = np.array([len(paths.scores) for _, paths in found])
        counts = np.zeros(sizes.sum())
        counts[np.cumsum(sizes) - sizes] = [count for count, _ in found]
        paths = self._trimmed(Paths.joined([paths for _, paths in found]))
        return _Candidates(np.repeat(np.arange(len(pairs)), sizes), paths, counts)

    def _paths_of(self, pair: np.ndarray) -> tuple[float, Paths]:
        options, grid, found = self.work.options, grid_of(self.codes, pair), []
        count = 0.0
        for _ in range(options.best or 1):
            if self.work.keeps_grid:
                count, paths = self._listed(grid)
                self.advance(self.work.effort(pair[None]).sum())
            else:
                paths = self._best_path(grid)
            found.append(paths)
            if not options.best or paths.scores[0] <= 0:
                break
            grid = without_pairs_of(grid, paths)
        return count, Paths.joined(found)

    def _listed(self, grid: Grid) -> tuple[float, Paths]:
        lattice, asked = self.scores.lattice(grid), self.work.options.co_optimal
        count = lattice.count()
        wanted = min(count, 1 if asked is None else asked or count)
        most = _MOST_LISTED_LETTERS // max(len(grid.down) + len(grid.across), 500)
        if wanted > most:
            raise UsageError(
                f"there are {count:.6g} optimal alignments, too many to list",
                f"give --co-optimal a number from 1 to {most}",
            )
        return count, lattice.optimal_paths(int(wanted))

    def _significance(
        self, queries: np.ndarray, targets: np.ndarray, numbers: np.ndarray, scores: np.ndarray
    ) -> np.ndarray:
        found = np.empty((len(numbers), 2))
        bounds = np.searchsorted(numbers, np.arange(len(queries) + 1))
        for number, (first, end) in enumerate(pairwise(bounds)):
            one = slice(number, number + 1)
            chance, own = self._shuffled_scores(queries[one], targets[one]), scores[first:end]
            reaching = (chance >= own[:, None] - self.scores.tolerance).sum(axis=1)
            found[first:end, 0] = (1 + reaching) / (1 + len(chance))
            varies = np.ptp(chance) > self.scores.tolerance
            found[first:end, 1] = (own - chance.mean()) / chance.std(ddof=1) if varies else np.nan
        return found

    def _shuffled_scores(self, query: np.ndarray, target: np.ndarray) -> np.ndarray:
        """The query's best score against each shuffle of the target, on any strand asked for."""
        work = self.work
        (pair,) = work.pairs(query, target, False, wrap=False)
        down, length = grid_of(self.codes, pair).down, int(pair[COLUMNS])
        points = work.points[pair[ACROSS_START] :][:length]
        symbols = np.array([ord(each) for each in self.letters.symbols], np.uint32)
        # Seeded by the target itself, so that no other sequence changes the result.
        digest = zlib.crc32(symbols[self.letters.codes[points]].data)
        streams = random_streams(work.options.shuffles or 0, work.options.seed or 0, digest)
        effort = float(work.effort(pair[None], counting=False)[0])
        at_once = int(1 + _BATCH_CELLS / (effort + _CELLS_A_LETTER * length))

        def scores_of(some: np.ndarray) -> np.ndarray:
            offsets, by_strand = np.arange(len(some) + 1) * length, []
            tiled = np.tile(self.letters.codes[points], len(some))
            codes = shuffled(tiled, offsets, 1, _ANY_CODE, some)
            for reverse in work.strands:
                pairs = np.tile(pair, (len(some), 1))
                pairs[:, DOWN_START], pairs[:, ACROSS_START] = 0, len(down) + offsets[:-1]
                across = codes
                if reverse:
                    opposite = work.pairing.target.reverse_complement(
                        symbols[codes].astype(np.uint8)
                    )
                    across, pairs = self.letters.codes[opposite], pairs[::-1].copy()
                by_strand.append(self._best_scores(np.concatenate([down, across]), pairs))
                self.advance(effort * len(some))
            return np.asarray(np.max(by_strand, axis=0))

        parts = np.split(streams, range(at_once, len(streams), at_once))
        return np.concatenate(list(map_in_order(scores_of, parts, self.threads)))

    def _best_scores(self, letters: np.ndarray, pairs: np.ndarray) -> np.ndarray:
        scores = self.scores
        if self.work.is_general:
            return np.array([scores.lattice(grid_of(letters, pair)).score for pair in pairs])
        found = align_pairs(
            scores.scheme, letters, pairs, scores.dtype, local=scores.local, traced=False
        )
        return found.scores
