"""Going back from rows to their letters."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seqduck.analysis.search.comparison import Comparison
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
from seqduck.index.segment import STANDARD_CODE
from seqduck.store.database import Store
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
    """The letters under a search's rows. `target` is given only if the store does not hold it."""

    def __init__(
        self, store: Store, queries: SequenceSet, comparison: Comparison, target: SequenceSet | None
    ) -> None:
        self._store, self._queries, self._target = store, queries, target
        self._comparison = comparison

    def columns(self, rows: pa.Table) -> Columns:
        return self._columns(rows, self._spans(rows))

    def _spans(self, rows: pa.Table) -> SequenceSet:
        """The target's letters under each row, introns included, in the direction of its CIGAR."""
        if self._target is None:
            located = rows.select(LOCATION_NAMES)
            return read_regions(self._store, located, as_read=self._comparison.translate_target)
        places = rows.select(["seq", "start_pos", "end_pos"])
        turned = numbers(rows, "target_frame") < 0
        return _stretches(self._target, places, turned)

    def _columns(self, rows: pa.Table, theirs: SequenceSet) -> Columns:
        how, places = self._comparison, rows.select(["query", "query_start", "query_end"])
        query = _stretches(self._queries, places, query_reversed(rows))
        if how.spliced:
            path = SplicedPath.of(rows, how.target_step)
            theirs, plain = joined_exons(path, theirs), cigars_of(path.without_introns())
            rows = rows.drop_columns("cigar").append_column("cigar", plain)
        return columns_of(
            rows,
            _translated(query, how.query_genetic_code) if how.translate_query else query.codes(),
            _translated(theirs, how.genetic_code) if how.translate_target else theirs.codes(),
            how.scoring,
            numbers(rows, "query_length") < SHORT_QUERY,
        )

    def with_letters(self, rows: pa.Table) -> pa.Table:
        how, spans = self._comparison, self._spans(rows)
        if how.spliced:
            path = SplicedPath.of(rows, how.target_step)
            rows = rows.append_column("intron_ends", intron_ends(path, spans))
        return with_letters(rows, self._columns(rows, spans), how.scoring.nucleic)

    def linear(self, rows: pa.Table) -> pa.Table:
        """With the rows that pass a circle's origin cut there."""
        return split_at_origin(rows, self.columns, self._comparison.scoring, self._comparison.bits)

    def with_edits(self, rows: pa.Table) -> pa.Table:
        """Add `edits`, SAM's NM: there an ambiguous base differs from every base."""
        edits = numbers(rows, "mismatches") + numbers(rows, "gaps")
        primers = numbers(rows, "query_length") < SHORT_QUERY
        if primers.any() and (self._queries.codes() >= DNA_UNKNOWN).any():
            columns = self.columns(rows.filter(primers))
            vague = columns.identical & (columns.query != columns.target)
            edits[primers] += np.add.reduceat(vague, columns.offsets[:-1], dtype=np.int64)
        return rows.append_column("edits", pa.array(edits))


def _stretches(sequences: SequenceSet, places: pa.Table, turned: np.ndarray) -> SequenceSet:
    """The letters at each name, start and end of `places`."""
    records, codes = [], []
    known = pa.array(sequences.names, pa.string())
    which = pc.index_in(places[0], known).to_pylist()
    for name, start, end, turn, number in zip(
        *places.to_pydict().values(), turned.tolist(), which, strict=True
    ):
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
