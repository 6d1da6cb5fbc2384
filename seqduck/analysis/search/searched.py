"""A finished search, and what it keeps beside its rows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from seqduck.analysis.search.comparison import Comparison, kept_scoring
from seqduck.analysis.search.iterated.profile_files import SavedProfiles
from seqduck.analysis.search.query_names import Queries
from seqduck.core.errors import UsageError
from seqduck.core.report import listed, note
from seqduck.core.sequences import SequenceSet
from seqduck.inputs.spliced_targets import (
    SplicedTarget,
    in_targets,
    is_spliced_list,
    listed_sequences,
)
from seqduck.plots.shuffles import Trial
from seqduck.store.collections import list_collections
from seqduck.store.database import Store
from seqduck.store.sources import Source

if TYPE_CHECKING:
    from seqduck.analysis.search.aligned import Aligned
    from seqduck.analysis.search.stages.plan import Plan

_TARGETS = pa.schema(
    {
        "collection": pa.string(),
        "seq": pa.string(),
        "description": pa.string(),
        "length": pa.int64(),
    }
)


@dataclass
class Searched:
    """The rows, with what their writers need."""

    rows: pa.Table
    query: Source
    target: Source
    named: Queries
    plan: "Plan | None"  # None if there was nothing to compare
    profiles: SavedProfiles | None = None  # with --iterations or --alignment
    trials: Sequence[Trial] = ()  # with --shuffles: those of the first rows

    @cached_property
    def spliced(self) -> SplicedTarget | None:
        return SplicedTarget(self.target) if self.target.is_spliced else None

    @property
    def queries(self) -> SequenceSet:
        return self.named.written

    @property
    def unstored_target(self) -> SequenceSet | None:
        """A target's sequences, if it was not saved or nothing was compared."""
        is_stored = self.target.collections or self.target.rows is not None
        return None if is_stored else self.target.sequences

    def kept(self) -> dict[str, Any]:
        """What the formats and pictures need. These names and shapes are part of the file format.

        `collections` has the number of sequences and total length of each target collection.
        `targets` lists the sequences themselves, if the store does not.
        """
        target, loose, targets = self.target, self.unstored_target, None
        if loose is None:
            known = target.collections or list_collections(target.store).values()
            sizes = [
                [each.name, each.sequences, each.letters]
                for each in known
                if each.name in target.collection_digests
            ]
        else:
            sizes = [[target.label, len(loose), len(loose.letters)]]
            labels = pa.repeat(target.label, len(loose))
            targets = pa.table(
                [labels, loose.names, loose.descriptions, loose.lengths], schema=_TARGETS
            )
        if self.spliced:
            targets = self.spliced.listed(self.rows)
        return {
            **self.named.kept(),
            "scoring": self.plan and kept_scoring(self.plan),
            "collections": sizes,
            "targets": targets,
            "profile_scores": self.profiles and self.profiles.scores,
            "shuffles": [
                {
                    "title": trial.title,
                    "score": trial.score,
                    "counts_by_score": np.bincount(trial.shuffled).tolist(),
                    "scores": trial.values.tolist(),
                    "chances": trial.chances.tolist(),
                }
                for trial in self.trials
            ],
        }


@dataclass
class KeptSearch:
    """A search as its writers see it, from the values of `Searched.kept`."""

    store: Store
    kept: Callable[[str], Any]
    queries: SequenceSet
    unstored_target: SequenceSet | None = None

    @cached_property
    def comparison(self) -> Comparison | None:
        """None if there was nothing to compare."""
        scoring = self.kept("scoring")
        return None if scoring is None else Comparison.of(scoring)

    @cached_property
    def spliced_targets(self) -> pa.Table | None:
        """The transcripts, coding sequences or proteins, if they were the target."""
        return targets if is_spliced_list(targets := self.kept("targets")) else None

    def as_aligned(self, rows: pa.Table) -> pa.Table:
        """Its rows, located in the sequences that were compared."""
        if self.spliced_targets is None:
            return rows
        if rows["target_name"].null_count:
            raise UsageError("hits on a spliced target need all their columns", "select whole rows")
        return in_targets(rows)

    @cached_property
    def aligned(self) -> "Aligned":
        from seqduck.analysis.search.aligned import Aligned

        how, target = self.comparison, self.unstored_target
        assert how is not None
        if self.spliced_targets is not None:
            is_dna = how.scoring.nucleic or how.translate_target
            target = listed_sequences(self.spliced_targets, "dna" if is_dna else "protein")
        return Aligned(self.store, self.queries, how, target)


def target_sequences(store: Store, sizes: Sequence[Sequence[Any]]) -> pa.Table:
    """The sequences that collections had at these kept sizes: a collection grows at its end."""
    if not sizes:
        return _TARGETS.empty_table()
    with store.reading() as connection:
        found = connection.execute(
            "SELECT DISTINCT collection, seq, description, length, ordinal FROM sequences JOIN "
            "(SELECT DISTINCT unnest(?) AS collection, unnest(?) AS had, unnest(?) AS total) "
            "USING (collection) WHERE ordinal <= had "
            "QUALIFY sum(length) OVER (PARTITION BY collection, had, total) = total "
            "ORDER BY collection, ordinal",
            [list(each) for each in zip(*sizes, strict=True)],
        ).to_arrow_table()
    present = set(found["collection"].unique().to_pylist())
    if gone := sorted({name for name, count, _ in sizes if count} - present):
        note(f"searched, but since removed, so left out: {listed(gone)}")
    return found.select(_TARGETS.names)
