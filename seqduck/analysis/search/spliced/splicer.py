"""Taking a block's local alignments through the stages of spliced alignment."""

import math
from collections.abc import Sequence
from typing import NamedTuple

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
from seqduck.core.errors import UsageError
from seqduck.core.genetic_codes import residue_table
from seqduck.core.parallel import map_in_order, split_by_weight
from seqduck.index.indexed import STANDARD_CODE, Indexed, IndexedCollection, IndexedSequences
from seqduck.index.text import Text
from seqduck.store.collections import read_catalogue
from seqduck.store.regions import read_regions
from seqduck.store.sources import Source

# A chain is aligned if chance would give about this many as good, whatever --evalue is.
_CHANCE_CHAINS = 1
_SEGMENTS_PER_UNIT = 5000
# Aligning a chain's ends takes about as long as this many positions of its segments.
_CHAIN_WEIGHT, _WEIGHT_PER_UNIT = 2000, 200_000


class Bases(NamedTuple):
    """A target as it is stored, and the genetic code that each of its sequences states."""

    indexed: Indexed
    genetic_codes: Sequence[int | None]


def untranslated(home: Source, threads: int) -> list[Bases]:
    """In the order of `planning.indexed_targets`."""
    if home.collections:
        return [
            Bases(
                IndexedCollection(home.store, each, None, threads),
                read_catalogue(home.store, each)["genetic_code"].to_pylist(),
            )
            for each in home.collections
            if each.letters
        ]
    sequences = (
        home.sequences if home.rows is None else read_regions(home.store, home.rows, as_read=False)
    )
    for origin in sequences.origins or ():
        if origin.end_pos > origin.seq_length:
            raise UsageError(
                f"--spliced cannot search a region over the origin of {origin.seq}",
                "search the whole sequence, or each side of the origin",
            )
    codes = sequences.genetic_codes or [None] * len(sequences)
    return [Bases(IndexedSequences(sequences, home.label, None, threads), codes)]


class Splicer:
    def __init__(self, plan: Plan, targets: Sequence[Bases]) -> None:
        self._plan, self._targets, self._model = plan, targets, model_of(plan)

    def placed(self, found: pa.Table, block: QueryBlock, text: Text, part: int) -> pa.Table:
        """A row for each locus, as `rows.place` gives them, from local alignments in `text`."""
        plan, model, target = self._plan, self._model, self._targets[part].indexed
        genome = self._genome(self._targets[part])
        segments = segments_of(found, block, text, target.sequence_lengths, model)

        def align(chains: Chains) -> pa.Table:
            alignments = align_chains(chains, block.contexts, genome, model)
            return described(alignments, block, genome, plan)

        units, capped = self._chains(segments, block, target.sequence_lengths)
        aligned = pa.concat_tables(map_in_order(align, units, plan.threads))
        rows = placed(aligned, block, target, part, plan)
        target.unmap()
        queries = block.entries.sequences[rows["context"].to_numpy()]
        return rows.append_column("capped", pa.array(capped[queries]))

    def _genome(self, target: Bases) -> Genome:
        if self._model.step == 1:
            unused = np.zeros(len(target.genetic_codes), np.int64)
            return Genome(target.indexed.text, np.zeros((1, 1), np.uint8), unused)
        codes = [self._plan.genetic_code or each or STANDARD_CODE for each in target.genetic_codes]
        used, code_of = np.unique(codes, return_inverse=True)
        residues = np.array([residue_table(int(code)).ravel() for code in used])
        return Genome(target.indexed.text, residues, code_of)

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
