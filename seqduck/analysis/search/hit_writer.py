"""Rows of `hits`, from one search or several, in the formats that only they have."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seqduck.analysis.search.aligned import Aligned, in_batches
from seqduck.analysis.search.searched import KeptSearch, target_sequences
from seqduck.core.sequences import SequenceSet
from seqduck.formats.hits.blast_tabular import write_table
from seqduck.formats.hits.pairwise import alignment_texts
from seqduck.formats.hits.psl import HEADER, psl_lines
from seqduck.formats.hits.sam import write_paf, write_sam
from seqduck.formats.hits.spliced import write_matches
from seqduck.formats.writers.located import Landmark
from seqduck.formats.writers.names import must_qualify, note_qualified, qualified_rows
from seqduck.formats.writers.text import TEXT, write_text
from seqduck.store.database import Store


def write_spliced_gff3(rows: pa.Table, stream: BinaryIO) -> None:
    """For the rows of one spliced search."""
    places = rows.select(["collection", "seq", "target_length"]).to_pydict().values()
    landmarks = {
        (collection, seq): Landmark(length, circular=False)
        for collection, seq, length in zip(*places, strict=True)
    }
    write_matches(rows, 1 if rows["target_frame"].null_count else 3, landmarks, stream)


@dataclass
class HitWriter:
    """It has a method for each format."""

    store: Store
    searches: Mapping[int | None, KeptSearch]  # by run_id
    queries: SequenceSet | None  # for SAM, where those without a row are unmapped
    unstored_targets: pa.Table | None = None

    def blast6(self, rows: pa.Table, stream: BinaryIO) -> None:
        if rows.num_rows:
            write_table(self._named(self._by_run(rows, Aligned.linear)), stream)

    def alignment(self, rows: pa.Table, stream: BinaryIO) -> None:
        def texts(aligned: Aligned, own: pa.Table) -> pa.Table:
            shown = alignment_texts(aligned.with_letters(own))
            return own.append_column("text", pa.array(shown, TEXT))

        self._write_texts(rows, texts, stream)

    def psl(self, rows: pa.Table, stream: BinaryIO) -> None:
        def texts(aligned: Aligned, own: pa.Table) -> pa.Table:
            own = aligned.linear(own)
            return own.append_column("text", psl_lines(self._named(own), aligned.columns(own)))

        stream.write(HEADER)
        self._write_texts(rows, texts, stream)

    def sam(self, rows: pa.Table, stream: BinaryIO) -> None:
        assert self.queries is not None
        targets = self._named(self._targets.filter(pc.greater(self._targets["length"], 0)))
        write_sam(self._as_mapped(rows), stream, self.queries, targets)

    def paf(self, rows: pa.Table, stream: BinaryIO) -> None:
        write_paf(self._as_mapped(rows), stream)

    def gff3(self, rows: pa.Table, stream: BinaryIO) -> None:
        write_spliced_gff3(self._named(rows), stream)

    def _by_run(self, rows: pa.Table, amend: Callable[[Aligned, pa.Table], pa.Table]) -> pa.Table:
        """The rows, each run's amended with that run's letters and scores, in the order given."""

        def amended(search: KeptSearch, own: pa.Table) -> pa.Table:
            return amend(search.aligned, search.as_aligned(own))

        if len(self.searches) == 1:
            return amended(next(iter(self.searches.values())), rows)
        rows = rows.append_column("place", pa.array(np.arange(rows.num_rows)))
        parts = (
            amended(self.searches[run_id], rows.filter(pc.equal(rows["run_id"], run_id)))
            for run_id in rows["run_id"].unique().to_pylist()
        )
        return pa.concat_tables(parts).sort_by("place")

    def _write_texts(
        self, rows: pa.Table, texts: Callable[[Aligned, pa.Table], pa.Table], stream: BinaryIO
    ) -> None:
        for batch in in_batches(rows):
            write_text(self._by_run(batch, texts)["text"].combine_chunks(), stream)

    def _as_mapped(self, rows: pa.Table) -> pa.Table:
        if not rows.num_rows:
            return rows.append_column("supplementary", pa.array([], pa.bool_()))
        return self._named(self._by_run(rows, lambda run, own: run.with_edits(run.linear(own))))

    @cached_property
    def _sizes(self) -> list[Any]:
        return [size for each in self.searches.values() for size in each.kept("collections")]

    @cached_property
    def _targets(self) -> pa.Table:
        if self.unstored_targets is not None:
            return self.unstored_targets
        searches = self.searches.values()
        whole = (each for each in searches if each.spliced_targets is None)
        found = target_sequences(
            self.store, [s for each in whole for s in each.kept("collections")]
        )
        listed = [e.spliced_targets for e in searches if e.spliced_targets is not None]
        if not listed:
            return found
        found = pa.concat_tables([found, *(each.select(found.column_names) for each in listed)])
        return found.group_by(found.column_names, use_threads=False).aggregate([])

    @cached_property
    def _share_names(self) -> bool:
        """Whether two collections of the target have a sequence of the same name."""
        if len({name for name, *_ in self._sizes}) < 2:
            return False
        if shared := must_qualify(self._targets["collection"], self._targets["seq"]):
            note_qualified()
        return shared

    def _named(self, rows: pa.Table) -> pa.Table:
        """For the formats that have no place for a collection."""
        return qualified_rows(rows) if self._share_names else rows
