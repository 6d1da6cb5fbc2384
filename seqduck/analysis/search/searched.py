"""A finished search."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa

from seqduck.analysis.search.iterated.profile_files import SavedProfiles
from seqduck.core.files import replacing
from seqduck.core.sequences import SequenceSet
from seqduck.plots.shuffles import Trial
from seqduck.store.collections import find_collection, read_catalogue
from seqduck.store.sources import Source

if TYPE_CHECKING:
    from seqduck.analysis.search.stages.plan import Plan

_FACTS = pa.schema({"seq": pa.string(), "description": pa.string(), "length": pa.int64()})


@dataclass
class Searched:
    """The rows, with what their writers need."""

    rows: pa.Table
    query: Source
    target: Source
    queries: SequenceSet
    plan: "Plan | None"  # None if there was nothing to compare
    profiles: SavedProfiles | None = None  # with --save-profile
    trials: Sequence[Trial] = ()  # with --shuffles: those of the first rows

    @cached_property
    def targets(self) -> pa.Table:
        """The collection, seq, description and length of each sequence that rows could be in."""
        store, parts = self.target.store, {}
        for name in sorted(self.target.collection_digests):
            parts[name] = read_catalogue(store, find_collection(store, name)).select(_FACTS.names)
        if not parts:
            loose = self.target.sequences
            parts[self.target.label] = pa.table(
                [loose.names, loose.descriptions, loose.lengths], schema=_FACTS
            )
        return pa.concat_tables(
            part.append_column("collection", pa.repeat(name, part.num_rows))
            for name, part in parts.items()
        )

    def write_unmatched(self, path: Path) -> None:
        from seqduck.formats.writers.fasta import write_fasta

        queries, matched = self.queries, set(self.rows["query"].unique().to_pylist())
        records = (
            (name, queries.descriptions[number], queries[number])
            for number, name in enumerate(queries.names)
            if name not in matched
        )
        with replacing(path) as scratch, open(scratch, "wb") as stream:
            write_fasta(records, stream)
