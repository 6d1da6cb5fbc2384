"""Taking blocks of queries through the stages of a search."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from seqduck.analysis.search.stages.anchors import (
    ANCHOR_FIELDS,
    CONTEXT,
    ENTRY,
    filters_of,
    find_anchors,
    split_by_pair,
)
from seqduck.analysis.search.stages.caveats import Caveat, Caveats
from seqduck.analysis.search.stages.describe import describe
from seqduck.analysis.search.stages.gapped import extend_anchors
from seqduck.analysis.search.stages.laps import within_one_lap
from seqduck.analysis.search.stages.plan import Plan
from seqduck.analysis.search.stages.queries import SHORT_QUERY, QueryBlock, query_block
from seqduck.analysis.search.stages.rows import as_hits, merge_sites, place, rank
from seqduck.analysis.search.stages.seeds import Seeder
from seqduck.analysis.search.stretches import ShardsUnder, Stretch, seeds_within
from seqduck.core.parallel import map_in_order, split_by_weight
from seqduck.core.report import progress
from seqduck.core.sequences import SequenceSet
from seqduck.index.files import IndexFolder
from seqduck.index.indexed import STANDARD_CODE, Indexed
from seqduck.index.text import Text

if TYPE_CHECKING:
    from seqduck.analysis.search.spliced.splicer import Splicer

# A block is limited in its words, and in query letters x target letters, which its seeds grow with.
_BLOCK_WORDS = 24e6
_BLOCK_CELLS = {True: 2e15, False: 3e13}  # by whether it is DNA
# A short query can have as many rows as a long one.
_SHORT_QUERY_WEIGHT = 1000
_EXACT_ANCHORS_PER_UNIT = 200

Advance = Callable[[float], None]
# Adds columns to a block's final rows.
Amend = Callable[[QueryBlock, pa.Table], pa.Table]


class Engine:
    def __init__(
        self, plan: Plan, targets: Sequence[Indexed], splicer: "Splicer | None" = None
    ) -> None:
        self.plan, self.targets, self.caveats = plan, targets, Caveats()
        self._splicer, level = splicer, plan.level
        self._indexes: list[IndexFolder] = []
        for target in [] if plan.exact else targets:
            self._indexes.append(target.kmers(level.pattern, level.index_stride))
            target.unmap()

    def hits(self, queries: SequenceSet, amend: Amend | None = None) -> Iterator[pa.Table]:
        """Batches of rows of `hits`, in the order of the queries."""
        weights, names = query_weights(queries), pa.array(queries.names, pa.string())
        with progress("searching", weights.sum()) as advance:
            for first, end in self.blocks(weights):
                block = self.block_of(queries, first, end)
                found = self.ranked(block, partial(_scaled, advance, weights[first:end].sum()))
                yield as_hits(amend(block, found) if amend else found, names)

    def block_of(self, queries: SequenceSet, first: int, end: int) -> QueryBlock:
        codes, given = None, self.plan.query_genetic_code
        if self.plan.translate_query:
            codes = np.full(len(queries), given or STANDARD_CODE, np.int64)
            if queries.genetic_codes and not given:
                codes[first:end] = [e or STANDARD_CODE for e in queries.genetic_codes[first:end]]
        return query_block(queries, first, end, self.plan, codes)

    def blocks(self, letters: np.ndarray) -> list[tuple[int, int]]:
        plan = self.plan
        words = (
            plan.level.words_per_letter
            * len(plan.query_frames)
            / (3 if plan.translate_query else 1)
        )
        most = min(_BLOCK_WORDS / words, _BLOCK_CELLS[plan.scoring.nucleic] / plan.space)
        count = np.ceil(letters.sum() / most)
        return split_by_weight(letters, min(most, 1.05 * letters.sum() / max(count, 1)))

    def ranked(self, block: QueryBlock, advance: Advance) -> pa.Table:
        """The block's final rows, with the columns of `describe`, `place` and `rank`."""
        return rank(self.placed(block, advance), self.plan, self.caveats)

    def placed(
        self, block: QueryBlock, advance: Advance, share: Sequence[Stretch] | None = None
    ) -> pa.Table:
        """The block's rows down to the plan's weakest E-value, in no order and with no limit.

        With a `share`, only those in these stretches of the targets.
        """
        plan, total = self.plan, sum(each.letter_count for each in self.targets)
        seeder = None if plan.exact else Seeder(block, plan, self._indexes)
        if seeder:
            self._warn(Caveat.FREQUENT, block, seeder.thinned)
            self._warn(Caveat.WORDLESS, block, seeder.wordless)
        if not plan.translate_query:
            hidden = np.flatnonzero(block.contexts.masked)
            masked = np.diff(np.searchsorted(hidden, block.entries.starts), append=len(hidden))
            self._warn(Caveat.MASKED, block, np.flatnonzero(masked > 0.8 * block.entries.lengths))
        short = None
        if block.short.any() and not self._splicer:
            from seqduck.analysis.search.primers.sites import ShortQueries

            short = ShortQueries(block, plan)
            self._warn(Caveat.VAGUE, block, np.array(short.vague, np.int64))
        parts = []
        for stretch in share or map(Stretch, range(len(self.targets))):
            number, target = stretch.part, stretch.of(self.targets[stretch.part])
            text, step = target.text, partial(_scaled, advance, target.letter_count / total)
            if seeder and stretch.entries:
                seeds = seeder.seeds(text, ShardsUnder(self._indexes[number], text), step)
                found = self._seeded(block, text, seeds_within(seeds, block, text))
            elif seeder:
                found = self._seeded(block, text, seeder.seeds(text, self._indexes[number], step))
            else:
                found = self._exact(block, text, step)
            if self._splicer:
                parts.append(self._splicer.placed(found, block, text, number))
            else:
                sites = describe(short.sites(text), block, text, plan) if short else found[:0]
                found = merge_sites(found, sites, text, plan)
                parts.append(place(found, block, target, number, plan))
            self.targets[number].unmap()
        return pa.concat_tables(parts)

    def _seeded(self, block: QueryBlock, text: Text, seeds: np.ndarray) -> pa.Table:
        filters = filters_of(block, self.plan)

        def work(keys: np.ndarray) -> pa.Table:
            return self._aligned(block, text, find_anchors(keys, block, text, filters))

        units = split_by_pair(seeds, block, text, self.plan.threads) or [seeds]
        return pa.concat_tables(map_in_order(work, units, self.plan.threads))

    def _exact(self, block: QueryBlock, text: Text, advance: Advance) -> pa.Table:
        from seqduck.analysis.search.stages.exact import exact_anchors

        anchors = exact_anchors(block, text, self.plan, advance).reshape(-1, ANCHOR_FIELDS)
        pairs = anchors[:, CONTEXT] * len(text.entries.starts) + anchors[:, ENTRY]
        cuts = np.unique(np.searchsorted(pairs, pairs[::_EXACT_ANCHORS_PER_UNIT]))
        units = [anchors[first:end] for first, end in pairwise([*cuts, len(anchors)])] or [anchors]
        return pa.concat_tables(
            map_in_order(partial(self._aligned, block, text), units, self.plan.threads)
        )

    def _aligned(self, block: QueryBlock, text: Text, anchors: np.ndarray) -> pa.Table:
        plan = self.plan
        drop = max(
            plan.gumbel.raw_gapped(plan.level.drop_bits),
            plan.scoring.gap_open + 4 * plan.scoring.gap_extend,
        )
        alignments, exhausted = extend_anchors(
            anchors, block, text, drop, plan.raw_ungapped(plan.level.skate_bits)
        )
        self._warn(Caveat.BUDGET, block, exhausted)
        return describe(within_one_lap(alignments, block, text), block, text, plan)

    def _warn(self, caveat: Caveat, block: QueryBlock, contexts: np.ndarray) -> None:
        if len(contexts):
            self.caveats.add(caveat, block.numbers[block.entries.sequences[contexts]])


def query_weights(queries: SequenceSet) -> np.ndarray:
    lengths = queries.lengths
    return np.where(lengths < SHORT_QUERY, _SHORT_QUERY_WEIGHT, lengths + SHORT_QUERY)


def _scaled(advance: Advance, scale: float, amount: float) -> None:
    advance(scale * amount)
