"""Going back from rows to their letters."""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise

import numpy as np
import pyarrow as pa

from seqduck.analysis.search.searched import Searched
from seqduck.analysis.search.stages.queries import SHORT_QUERY
from seqduck.core.alphabets import DNA_UNKNOWN, encode, reverse_complement
from seqduck.core.genetic_codes import residue_table
from seqduck.core.sequences import SequenceSet, offsets_of
from seqduck.core.tables import LOCATION_NAMES
from seqduck.formats.hits.columns import numbers, query_reversed
from seqduck.formats.hits.exons import SplicedPath, cigars_of
from seqduck.formats.hits.letters import Columns, columns_of, with_letters
from seqduck.formats.hits.origin import split_at_origin
from seqduck.formats.hits.spliced import intron_ends, joined_exons
from seqduck.index.indexed import STANDARD_CODE
from seqduck.store.regions import read_regions

_COLUMNS_AT_ONCE = 1 << 24


def in_batches(rows: pa.Table) -> Iterator[pa.Table]:
    """The rows, with a bounded number of alignment columns and target letters at a time."""
    spans = numbers(rows, "end_pos") - numbers(rows, "start_pos")
    batch = (
        offsets_of(np.maximum(numbers(rows, "alignment_length"), spans // 3))[:-1]
        // _COLUMNS_AT_ONCE
    )
    cuts = [*np.unique(batch, return_index=True)[1], rows.num_rows]
    return (rows.slice(first, end - first) for first, end in pairwise(cuts))


class Aligned:
    """The letters under the rows of a search that had something to compare."""

    def __init__(self, searched: Searched) -> None:
        assert searched.plan is not None
        self._searched, self._plan = searched, searched.plan

    def columns(self, rows: pa.Table) -> Columns:
        return self._columns(rows, self._spans(rows))

    def _spans(self, rows: pa.Table) -> SequenceSet:
        """The target's letters under each row, introns included, in the direction of its CIGAR."""
        target = self._searched.target
        if target.collections or target.rows is not None:
            located = rows.select(LOCATION_NAMES)
            return read_regions(target.store, located, as_read=self._plan.translate_target)
        places = rows.select(["seq", "start_pos", "end_pos"])
        turned = numbers(rows, "target_frame") < 0
        return _stretches(target.sequences, self._targets, places, turned)

    def _columns(self, rows: pa.Table, theirs: SequenceSet) -> Columns:
        plan, places = self._plan, rows.select(["query", "query_start", "query_end"])
        query = _stretches(self._searched.queries, self._queries, places, query_reversed(rows))
        if plan.spliced:
            path = SplicedPath.of(rows, plan.target_step)
            theirs, plain = joined_exons(path, theirs), cigars_of(path.without_introns())
            rows = rows.drop_columns("cigar").append_column("cigar", plain)
        return columns_of(
            rows,
            _translated(query, plan.query_genetic_code) if plan.translate_query else query.codes(),
            _translated(theirs, plan.genetic_code) if plan.translate_target else theirs.codes(),
            plan.scoring,
            numbers(rows, "query_length") < SHORT_QUERY,
        )

    def with_letters(self, rows: pa.Table) -> pa.Table:
        plan, spans = self._plan, self._spans(rows)
        if plan.spliced:
            path = SplicedPath.of(rows, plan.target_step)
            rows = rows.append_column("intron_ends", intron_ends(path, spans))
        return with_letters(rows, self._columns(rows, spans), plan.scoring.nucleic)

    def linear(self, rows: pa.Table) -> pa.Table:
        """With the rows that pass a circle's origin cut there."""
        return split_at_origin(rows, self.columns, self._plan.scoring, self._plan.gumbel.bits)

    def with_edits(self, rows: pa.Table) -> pa.Table:
        """Add `edits`, SAM's NM: there an ambiguous letter differs from every base."""
        edits = numbers(rows, "mismatches") + numbers(rows, "gaps")
        primers = numbers(rows, "query_length") < SHORT_QUERY
        if primers.any() and (self._searched.queries.codes() >= DNA_UNKNOWN).any():
            columns = self.columns(rows.filter(primers))
            vague = columns.identical & (columns.query != columns.target)
            edits[primers] += np.add.reduceat(vague, columns.offsets[:-1], dtype=np.int64)
        return rows.append_column("edits", pa.array(edits))

    @cached_property
    def _queries(self) -> dict[str, int]:
        return _numbered(self._searched.queries)

    @cached_property
    def _targets(self) -> dict[str, int]:
        return _numbered(self._searched.target.sequences)


def _numbered(sequences: SequenceSet) -> dict[str, int]:
    return {name: number for number, name in enumerate(sequences.names)}


def _stretches(
    sequences: SequenceSet, numbered: dict[str, int], places: pa.Table, turned: np.ndarray
) -> SequenceSet:
    """The letters at each name, start and end of `places`."""
    records, codes = [], []
    for name, start, end, turn in zip(*places.to_pydict().values(), turned.tolist(), strict=True):
        number = numbered[name]
        whole = sequences.letters[sequences.offsets[number] : sequences.offsets[number + 1]]
        letters = whole[start - 1 : end].tobytes() + whole[: max(end - len(whole), 0)].tobytes()
        records.append((name, reverse_complement(letters) if turn else letters))
        codes.append(sequences.genetic_codes[number] if sequences.genetic_codes else None)
    return SequenceSet.of(records, sequences.alphabet, genetic_codes=codes)


def _translated(stretches: SequenceSet, genetic_code: int | None) -> np.ndarray:
    own = [genetic_code or each or STANDARD_CODE for each in stretches.genetic_codes or []]
    codons = encode(stretches.letters, "dna").reshape(-1, 3)
    code_of_codon, residues = (
        np.repeat(own, stretches.lengths // 3),
        np.empty(len(codons), np.uint8),
    )
    for code in set(own):
        chosen = code_of_codon == code
        residues[chosen] = residue_table(code)[*codons[chosen].T]
    return residues
