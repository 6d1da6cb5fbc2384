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
from seqduck.analysis.search.stages.composition import FLANK
from seqduck.analysis.search.stages.describe import describe
from seqduck.analysis.search.stages.gapped import extend_anchors
from seqduck.analysis.search.stages.keys import key_space, seeds_of
from seqduck.analysis.search.stages.laps import within_one_lap
from seqduck.analysis.search.stages.plan import Plan
from seqduck.analysis.search.stages.queries import SHORT_QUERY, QueryBlock, query_block
from seqduck.analysis.search.stages.rows import as_hits, merge_sites, place, rank, with_columns
from seqduck.analysis.search.stages.seeds import Seeder
from seqduck.core.parallel import map_in_order, split_by_weight
from seqduck.core.report import progress
from seqduck.core.sequences import SequenceSet
from seqduck.index.kmer_index import KmerIndex
from seqduck.index.segment import STANDARD_CODE
from seqduck.index.selection import Selection
from seqduck.index.text import Text

if TYPE_CHECKING:
    from seqduck.analysis.search.spliced.splicer import Splicer

# A block is limited in its words, and in query letters x target letters, which its seeds grow with.
_BLOCK_WORDS = 24e6
_BLOCK_CELLS = {True: 2e15, False: 3e13}  # by whether it is DNA
# A short query can have as many rows as a long one.
_SHORT_QUERY_WEIGHT = 1000
_EXACT_ANCHORS_PER_UNIT = 200
_ROWS_PER_UNIT = 50_000
# Copies of a target are aligned once only within a unit, so those of lifted seeds are larger.
_SEEDS_PER_UNIT, _LIFTED_SEEDS_PER_UNIT = 20_000, 200_000

Advance = Callable[[float], None]
# Adds columns to a block's final rows.
Amend = Callable[[QueryBlock, pa.Table], pa.Table]
# Which of the targets, and the first and end of the sequences to search in it.
Stretch = tuple[int, int, int]


class Engine:
    def __init__(
        self, plan: Plan, targets: Sequence[Selection], splicer: "Splicer | None" = None
    ) -> None:
        self.plan, self.targets, self.caveats = plan, targets, Caveats()
        self._splicer, level = splicer, plan.level
        self._indexes = [
            KmerIndex(each, level.pattern, level.index_stride) for each in targets if not plan.exact
        ]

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
        parts = list[pa.Table]()
        everything = [(part, 0, 1 << 62) for part in range(len(self.targets))]
        for part, first, end in share or everything:
            target = self.targets[part].between(first, end)
            step = partial(_scaled, advance, target.letter_count / total)
            if not seeder:
                found = _by_text(target, step, partial(self._exact, block))
            else:
                index = KmerIndex(target, plan.level.pattern, plan.level.index_stride)
                found = self._seeded(block, seeder, index, step)
            if self._splicer:
                parts += self._splicer.placed(found, block, target)
                continue
            sites = found[:0]
            if short:
                sites = _by_text(
                    target,
                    lambda _: None,
                    lambda text, _: describe(short.sites(text), block, text, plan),
                )
            found = merge_sites(found, sites, target.segment.entries, plan)
            # Regions that overlap must meet, or their common rows would be given twice.
            size = len(found) + 1 if target.indexed.origins else _ROWS_PER_UNIT
            units = (found.slice(row, size) for row in range(0, len(found) or 1, size))
            work = partial(place, block=block, target=target.indexed, part=part, plan=plan)
            parts += map_in_order(work, units, plan.threads if len(found) > size else 1)
        return pa.concat_tables(parts)

    def _seeded(
        self, block: QueryBlock, seeder: Seeder, index: KmerIndex, advance: Advance
    ) -> pa.Table:
        """The described alignments in the index's selection."""
        plan, segment, filters = self.plan, index.segment, filters_of(block, self.plan)
        space = key_space(block, index.selection.indexed.text_length)

        def align(text: Text, keys: np.ndarray) -> tuple[pa.Table, np.ndarray]:
            return self._aligned(block, text, find_anchors(keys, block, text, filters))

        def in_text(text: Text, keys: np.ndarray) -> pa.Table:
            own = key_space(block, len(text.letters))
            units = split_by_pair(keys, own, text.entries.starts, _SEEDS_PER_UNIT, plan.threads)
            return pa.concat_tables(
                map_in_order(lambda unit: align(text, unit)[0], units, plan.threads)
            )

        if seeder.is_slowed_by_others(index):
            return _by_text(
                index.selection,
                advance,
                lambda text, step: in_text(text, seeder.fresh_seeds(text, step)),
            )
        keys = seeder.indexed_seeds(index, advance)
        if not segment.is_packed:
            if segment.stored.blocks_left:
                index.selection.verify_around(seeds_of(keys, space)[1], self._reach(block))
            return in_text(Text(segment.stored.values, segment.entries), keys)
        from seqduck.analysis.search.stages import excerpts, lifting

        lifted = lifting.lift_seeds(keys, block, index, filters, plan.threads)
        starts = segment.entries.starts
        threads = plan.threads // len(lifted)  # a part is cut further only to keep them busy
        units = (
            unit
            for part in lifted
            for unit in split_by_pair(part, space, starts, _LIFTED_SEEDS_PER_UNIT, threads)
        )

        def distinct(unit: np.ndarray) -> pa.Table:
            return excerpts.align_distinct(unit, block, segment, plan, align, excerpts.SLACK)

        return pa.concat_tables(map_in_order(distinct, units, plan.threads))

    @property
    def _drop(self) -> int:
        plan = self.plan
        gap = plan.scoring.gap_open + 4 * plan.scoring.gap_extend
        return max(plan.gumbel.raw_gapped(plan.level.drop_bits), gap)

    def _reach(self, block: QueryBlock) -> int:
        """How far from a seed the target can be read: no gap outlasts what the query can gain."""
        longest = int(block.entries.lengths.max())
        gaps = (longest * int(block.scores.max()) + self._drop) // block.costs.gap_extend
        return longest + gaps + FLANK

    def _exact(self, block: QueryBlock, text: Text, advance: Advance) -> pa.Table:
        from seqduck.analysis.search.stages.exact import exact_anchors

        anchors = exact_anchors(block, text, self.plan, advance).reshape(-1, ANCHOR_FIELDS)
        pairs = anchors[:, CONTEXT] * len(text.entries.starts) + anchors[:, ENTRY]
        cuts = np.unique(np.searchsorted(pairs, pairs[::_EXACT_ANCHORS_PER_UNIT]))
        units = [anchors[first:end] for first, end in pairwise([*cuts, len(anchors)])] or [anchors]
        return pa.concat_tables(
            map_in_order(lambda unit: self._aligned(block, text, unit)[0], units, self.plan.threads)
        )

    def _aligned(
        self, block: QueryBlock, text: Text, anchors: np.ndarray
    ) -> tuple[pa.Table, np.ndarray]:
        """Described alignments, and which ends of each entry an extension reached."""
        skate = self.plan.raw_ungapped(self.plan.level.skate_bits)
        alignments, exhausted, reached = extend_anchors(anchors, block, text, self._drop, skate)
        self._warn(Caveat.BUDGET, block, exhausted)
        return describe(within_one_lap(alignments, block, text), block, text, self.plan), reached

    def _warn(self, caveat: Caveat, block: QueryBlock, contexts: np.ndarray) -> None:
        if len(contexts):
            self.caveats.add(caveat, block.numbers[block.entries.sequences[contexts]])


def query_weights(queries: SequenceSet) -> np.ndarray:
    lengths = queries.lengths
    return np.where(lengths < SHORT_QUERY, _SHORT_QUERY_WEIGHT, lengths + SHORT_QUERY)


def _by_text(
    target: Selection, advance: Advance, find: Callable[[Text, Advance], pa.Table]
) -> pa.Table:
    """What `find` describes in each of the target's texts, with the segment's entry numbers."""
    parts, total = [], len(target.sequences) * target.segment.frames
    for entries, text in target.texts():
        found = find(text, partial(_scaled, advance, len(entries) / total))
        parts.append(with_columns(found, entry=entries[found["entry"].to_numpy()]))
    return pa.concat_tables(parts)


def _scaled(advance: Advance, scale: float, amount: float) -> None:
    advance(scale * amount)
