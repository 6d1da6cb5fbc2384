"""The rows of a scan: motifs in batches with a bounded number of sites, each over every target."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seqduck.analysis.motifs.scan.batch import Hits, Sought
from seqduck.analysis.motifs.scan.target import Target
from seqduck.analysis.motifs.scorer import Scorer
from seqduck.analysis.motifs.tables import MOTIF_SITES
from seqduck.core.parallel import map_in_order
from seqduck.core.report import counted, listed, note, progress
from seqduck.core.sequences import offsets_of
from seqduck.core.weight_matrix import Motif

# A batch is closed when its expected sites and the steps of its distributions come to this many.
BATCH_WEIGHT = 1 << 20
_ROWS_AT_ONCE = 1 << 17
_ENOUGH_DECIMALS = 2


@dataclass
class Scanner:
    targets: Sequence[Target]
    strands: int
    pvalue: float
    min_score: float
    qvalue: float | None
    pseudocount: float
    best_only: bool
    or_consensus: bool
    threads: int
    _out_of_reach: list[str] = field(default_factory=list)
    _coarse: list[str] = field(default_factory=list)

    def rows(self, motifs: Sequence[Motif]) -> Iterator[pa.Table]:
        """By motif, then by place."""
        widths = np.unique([each.width for each in motifs])
        places, letters, sequences = np.zeros(len(widths), np.int64), 0, 0
        for target in self.targets:
            places += self.strands * target.places(widths)
            letters += target.indexed.letter_count
            sequences += len(target.indexed.sequence_lengths)
        tests = dict(zip(widths.tolist(), places.tolist(), strict=True))
        with progress("scanning", letters * len(motifs)) as advance:
            batch: list[Sought] = []
            weight = 0.0
            for sought in map_in_order(self._sought, motifs, self.threads):
                motif = sought.scorer.motif
                if sought.scorer.decimals < _ENOUGH_DECIMALS:
                    self._coarse.append(motif.name)
                if not len(sought.tail.losses):
                    self._out_of_reach.append(motif.name)
                    advance(letters)
                    continue
                expected = sought.tail.pvalues[-1] * tests[motif.width]
                own = len(sought.tail.losses) + (sequences if self.best_only else expected)
                if batch and weight + own > BATCH_WEIGHT:
                    yield from self._rows_of(batch, tests, advance)
                    batch, weight = [], 0.0
                batch.append(sought)
                weight += own + sought.scorer.losses.size
            if batch:
                yield from self._rows_of(batch, tests, advance)
        self._explain([each.name for each in motifs if not tests[each.width]])

    def _sought(self, motif: Motif) -> Sought:
        scorer = Scorer(motif, self.pseudocount)
        return Sought(scorer, scorer.tail(self.pvalue, self.min_score, self.or_consensus))

    def _explain(self, too_wide: list[str]) -> None:
        if names := self._out_of_reach:
            limits = [f"--pvalue {self.pvalue:g}"] * (self.pvalue < 1)
            limits += [f"--min-score {self.min_score:g}"] * (self.min_score > -np.inf)
            remedy = "loosen that" + ", or add --or-consensus" * (self.min_score == -np.inf)
            note(
                f"even the best site of {counted(len(names), 'motif')} cannot meet "
                f"{' with '.join(limits)} ({listed(names)}); {remedy}"
            )
        if too_wide:
            note(f"the target has no stretch of known letters as long as {listed(too_wide)}")
        if self._coarse:
            note(
                f"scores span so much that steps of 0.1 or more are used for {listed(self._coarse)}"
            )

    def _rows_of(
        self, batch: list[Sought], tests: dict[int, int], advance: Callable[[float], None]
    ) -> Iterator[pa.Table]:
        found = [
            target.sites(batch, self.strands, self.best_only, advance) for target in self.targets
        ]
        figures = _Figures(batch, found, None if self.best_only else tests)
        parts = self._parts(found, figures)
        if len(batch) == 1 or len(found) == 1:
            yield from parts
        else:
            rows = pa.concat_tables([MOTIF_SITES.rows(), *parts])
            numbers = pc.index_in(rows["motif"], figures.names).to_numpy()
            yield rows.take(np.argsort(numbers, kind="stable"))

    def _parts(self, found: list[Hits], figures: "_Figures") -> Iterator[pa.Table]:
        def rows(target: Target, sites: Hits) -> pa.Table:
            steps = figures.steps(sites)
            if self.qvalue is not None:
                kept = figures.qvalues[steps] <= self.qvalue
                sites, steps = sites.take(kept), steps[kept]
            return MOTIF_SITES.rows(
                {
                    "motif": figures.names.take(sites.motifs),
                    "alias": figures.aliases.take(sites.motifs),
                    "score": figures.scores[steps],
                    "pvalue": figures.pvalues[steps],
                    "qvalue": None if self.best_only else figures.qvalues[steps],
                    **target.described(sites, figures.widths),
                }
            )

        for target, sites in zip(self.targets, found, strict=True):
            yield from map_in_order(partial(rows, target), _sliced(sites), self.threads)


def _sliced(sites: Hits) -> Iterator[Hits]:
    for first in range(0, len(sites.keys), _ROWS_AT_ONCE):
        yield sites.take(slice(first, first + _ROWS_AT_ONCE))


class _Figures:
    """The score, p-value and q-value of each step: a loss that a motif's sites can have."""

    def __init__(
        self, batch: list[Sought], found: list[Hits], tests: dict[int, int] | None
    ) -> None:
        motifs = [each.scorer.motif for each in batch]
        self.names = pa.array([each.name for each in motifs], pa.string())
        self.aliases = pa.array([each.alias for each in motifs], pa.string())
        self.widths = np.array([each.width for each in motifs], np.int64)
        self.scores = np.concatenate([scorer.scores(tail.losses) for scorer, tail in batch])
        self.pvalues = np.concatenate([tail.pvalues for _, tail in batch])
        self._keys = np.concatenate([n << 32 | each.tail.losses for n, each in enumerate(batch)])
        self.qvalues = np.ones(len(self._keys))
        if tests is None:
            return
        counts = np.zeros(len(self._keys), np.int64)
        for sites in (part for each in found for part in _sliced(each)):
            np.add.at(counts, self.steps(sites), 1)
        bounds = offsets_of([len(tail.losses) for _, tail in batch])
        for motif, first, end in zip(motifs, bounds[:-1], bounds[1:], strict=True):
            # Benjamini and Hochberg's, over every place that was scored.
            ranks = np.cumsum(counts[first:end])
            rates = self.pvalues[first:end] * (tests[motif.width] / np.maximum(ranks, 1))
            self.qvalues[first:end] = np.minimum.accumulate(np.minimum(rates, 1)[::-1])[::-1]

    def steps(self, sites: Hits) -> np.ndarray:
        return np.searchsorted(self._keys, sites.motifs << 32 | sites.losses)
