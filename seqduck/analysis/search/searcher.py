"""A search that is ready for its queries: here, or some of them at a time on workers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import pyarrow as pa

from seqduck.analysis.search.engine import Engine
from seqduck.analysis.search.iterated.profile_files import SavedProfiles
from seqduck.analysis.search.stages.caveats import Caveats
from seqduck.analysis.search.stages.plan import Plan
from seqduck.analysis.search.tables import HITS
from seqduck.core.sequences import SequenceSet
from seqduck.index.indexed import Indexed
from seqduck.index.selection import Selection
from seqduck.plots.shuffles import Trial
from seqduck.store.spool import spool

if TYPE_CHECKING:
    from seqduck.analysis.search.iterated.profiles import Profiles


class Found(NamedTuple):
    rows: pa.Table
    caveats: Caveats
    trials: Sequence[Trial] = ()
    profiles: SavedProfiles | None = None


@dataclass(frozen=True)
class Searcher:
    plan: Plan
    targets: Sequence[Selection]
    bases: Sequence[Indexed]  # each collection untranslated, for a spliced search
    iterations: int
    inclusion: float
    keep_profiles: bool
    shuffles: int | None
    seed: int

    def engine(self) -> Engine:
        if not self.bases:
            return Engine(self.plan, self.targets)
        from seqduck.analysis.search.spliced.splicer import Splicer

        return Engine(self.plan, self.targets, Splicer(self.plan, self.bases))

    def search(self, queries: SequenceSet, profiles: "Profiles | None") -> Found:
        plan, targets, rounds, test = self.plan, self.targets, None, None
        if self.iterations > 1 or profiles:
            from seqduck.analysis.search.iterated.rounds import Rounds

            rounds = Rounds(
                plan, targets, self.iterations, self.inclusion, keep_profiles=self.keep_profiles
            )
        engine = rounds.engine if rounds else self.engine()
        if self.shuffles:
            from seqduck.analysis.search.shuffles import ShuffleTest

            test = ShuffleTest(plan, targets, self.shuffles, self.seed, engine.caveats)
        batches = rounds.hits(queries, profiles, test) if rounds else engine.hits(queries, test)
        return Found(
            spool(batches, HITS.rows().schema),
            engine.caveats,
            test.first_trials(queries.names) if test else (),
            rounds.saved(queries) if rounds and self.keep_profiles else None,
        )
