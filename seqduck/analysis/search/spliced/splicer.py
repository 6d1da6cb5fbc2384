"""Taking a block's local alignments through the stages of spliced alignment."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from seqduck.analysis.search.spliced.chains import (
    FIRST,
    Chains,
    chains_of,
    group_bounds,
    surplus,
)
from seqduck.analysis.search.spliced.loci import Genome, align_chains
from seqduck.analysis.search.spliced.model import model_of
from seqduck.analysis.search.spliced.rows import described, placed
from seqduck.analysis.search.spliced.segments import CONTEXT, LETTERS, segments_of
from seqduck.analysis.search.spliced.signals import BIT
from seqduck.analysis.search.stages.plan import Plan
from seqduck.analysis.search.stages.queries import QueryBlock
from seqduck.analysis.search.stages.rows import with_columns
from seqduck.core.errors import UsageError
from seqduck.core.genetic_codes import residue_table
from seqduck.core.parallel import map_in_order, split_by_weight
from seqduck.index.indexed import Indexed, indexed_collections, indexed_sequences
from seqduck.index.layout import frozen
from seqduck.index.segment import Segment
from seqduck.index.selection import Selection
from seqduck.index.text import Text
from seqduck.store.regions import read_regions
from seqduck.store.sources import Source

# A chain is aligned if chance would give about this many as good, whatever --evalue is.
_CHANCE_CHAINS = 1
_SEGMENTS_PER_UNIT = 5000
# Aligning a chain's ends takes about as long as this many positions of its segments.
_CHAIN_WEIGHT, _WEIGHT_PER_UNIT = 2000, 200_000


def untranslated(home: Source, threads: int) -> list[Indexed]:
    """Each collection that `planning.indexed_targets` selects, in order."""
    if home.collections:
        return indexed_collections(home.store, [e for e in home.collections if e.letters], threads)
    sequences = (
        home.sequences if home.rows is None else read_regions(home.store, home.rows, as_read=False)
    )
    for origin in sequences.origins or ():
        if origin.end_pos > origin.seq_length:
            raise UsageError(
                f"--spliced cannot search a region over the origin of {origin.seq}",
                "search the whole sequence, or each side of the origin",
            )
    return [indexed_sequences(sequences, home.label, None, threads)]


class Splicer:
    def __init__(self, plan: Plan, bases: Sequence[Indexed]) -> None:
        self._plan, self._bases, self._model = plan, bases, model_of(plan)

    def placed(self, found: pa.Table, block: QueryBlock, target: Selection) -> Iterator[pa.Table]:
        """A row for each locus, as `rows.place` gives them, from local alignments in `target`."""
        segment, indexed, entry = target.segment, target.indexed, found["entry"].to_numpy()
        members = indexed.members_of_sequences[entry // segment.frames]
        # Without any rows one collection still gives the columns.
        for member in np.unique(members).tolist() or [int(np.argmax(indexed.numbers))]:
            own, first = np.flatnonzero(members == member), segment.first_sequences[member]
            used, numbers = np.unique(entry[own], return_inverse=True)
            letters, entries = target.text_of(
                used if len(used) else np.array([first * segment.frames])
            )
            text = Text(letters, frozen(entries._replace(sequences=entries.sequences - first)))
            bases = self._bases[indexed.numbers[member]]
            genome = _genome(bases, segment, first)
            yield self._placed(
                with_columns(found.take(own), entry=numbers), block, text, bases, genome
            )

    def _placed(
        self, found: pa.Table, block: QueryBlock, text: Text, target: Indexed, genome: Genome
    ) -> pa.Table:
        plan, model = self._plan, self._model
        segments = segments_of(found, block, text, target.sequence_lengths, model)

        def align(chains: Chains) -> pa.Table:
            alignments = align_chains(chains, block.contexts, genome, model)
            return described(alignments, block, genome, plan)

        units, capped = self._chains(segments, block, target.sequence_lengths)
        aligned = pa.concat_tables(map_in_order(align, units, plan.threads))
        rows = placed(aligned, block, target, 0, plan)
        queries = block.entries.sequences[rows["context"].to_numpy()]
        return rows.append_column("capped", pa.array(capped[queries]))

    def _chains(
        self, segments: np.ndarray, block: QueryBlock, lengths: np.ndarray
    ) -> tuple[list[Chains], np.ndarray]:
        """Units of work, and for each query whether some chains were left out."""
        plan, bounds = self._plan, group_bounds(segments)
        places = plan.gumbel.k * np.maximum(block.entries.lengths, 1) * plan.space
        raw = np.log(places / _CHANCE_CHAINS) / plan.gumbel.lambda_
        least = np.maximum(raw * plan.gumbel.ungapped_lambda / math.log(2) * BIT, 1).astype(
            np.int64
        )

        def chain(groups: tuple[int, int]) -> Chains:
            own = segments[bounds[groups[0]] : bounds[groups[1]]]
            return chains_of(own, least, lengths, self._model)

        units, capped = [], np.zeros(len(block.query_lengths), bool)
        groups = split_by_weight(np.diff(bounds), _SEGMENTS_PER_UNIT)
        for chains in map_in_order(chain, groups, plan.threads):
            dropped = surplus(chains, block.entries.lengths)
            contexts = chains.members[chains.table[dropped, FIRST], CONTEXT]
            capped[block.entries.sequences[contexts]] = True
            kept = np.flatnonzero(~dropped)
            weights = chains.totals(LETTERS)[kept] + _CHAIN_WEIGHT
            units += [
                chains.take(kept[first:end])
                for first, end in split_by_weight(weights, _WEIGHT_PER_UNIT)
            ]
        return units or [Chains.none()], capped


def _genome(bases: Indexed, searched: Segment, first: int) -> Genome:
    """`bases` are the sequences of the `searched` segment from `first` on."""
    count = len(bases.sequence_lengths)
    if searched.translation is None:
        return Genome(bases.text, np.zeros((1, 1), np.uint8), np.zeros(count, np.int64))
    codes = searched.folder["genetic_codes"][first : first + count]
    used, code_of = np.unique(codes, return_inverse=True)
    residues = np.array([residue_table(int(code)).ravel() for code in used])
    return Genome(bases.text, residues, code_of)
