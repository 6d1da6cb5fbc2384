"""All that the BLAST stand-in uses of search."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import pyarrow as pa

from seqduck.analysis.search.command import Search
from seqduck.analysis.search.query_input import QueryInput, in_alphabet
from seqduck.analysis.search.searched import KeptSearch, target_sequences
from seqduck.analysis.search.stages.caveats import Caveat
from seqduck.store.database import Store
from seqduck.store.sources import Source

if TYPE_CHECKING:
    from seqduck.analysis.search.stages.plan import Plan as Plan

# The ends of the notes which say that a limit given by the user has dropped rows.
LIMIT_NOTES = (Caveat.TARGETS.value, Caveat.ROWS.value, Caveat.WEAK_SITES.value)


def protein_seed() -> str:
    """The seed pattern of blastp's default task."""
    from seqduck.analysis.search.stages.levels import PROTEIN_LEVELS

    return PROTEIN_LEVELS["sensitive"].pattern


@dataclass(frozen=True)
class _BlastSearch(Search):
    as_blast = True
    given: ClassVar[tuple[Source, Source]]  # the query and the target, read by BLAST's rules

    def read_inputs(self, store: Store) -> tuple[QueryInput, Source]:
        query, target = self.given
        return QueryInput(query, in_alphabet(query.sequences, self.query_alphabet)), target


class BlastHits(KeptSearch):
    """A search with BLAST's conventions, and the options of `search`. Nothing is stored."""

    def __init__(self, query: Source, target: Source, options: dict[str, Any]) -> None:
        search = _BlastSearch(query="query", target="target", save=False, **options)
        store = target.store
        searched = search.with_options(given=(query, target)).searched(store)
        kept = searched.kept().__getitem__
        super().__init__(store, kept, searched.queries, searched.unstored_target)
        self.rows, self.plan = searched.rows, searched.plan

    @cached_property
    def targets(self) -> pa.Table:
        """The `seq` and `description` of each target sequence, in order."""
        unstored = self.kept("targets")
        return (
            target_sequences(self.store, self.kept("collections")) if unstored is None else unstored
        )
