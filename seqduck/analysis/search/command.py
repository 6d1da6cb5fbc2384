"""The `search` command."""

import hashlib
from dataclasses import dataclass
from typing import TYPE_CHECKING

from seqduck.analysis.search.options import SearchOptions
from seqduck.analysis.search.outputs import check_format
from seqduck.analysis.search.query_input import QueryInput, read_query
from seqduck.analysis.search.query_names import Queries
from seqduck.analysis.search.searched import Searched
from seqduck.analysis.search.tables import HIT_FORMATS, HITS
from seqduck.core.errors import UsageError
from seqduck.core.report import note
from seqduck.core.scoring import Scoring
from seqduck.framework import kinds
from seqduck.framework.command import Findings
from seqduck.framework.declaration import Parameter, argument
from seqduck.store.database import Store
from seqduck.store.runs import Run
from seqduck.store.sources import SOURCE_HELP, Source, resolve

if TYPE_CHECKING:
    from seqduck.analysis.search.iterated.profiles import Profiles


@dataclass(frozen=True)
class Search(SearchOptions):
    """Find local alignments of each query in the targets.

    DNA is searched on both strands, and translated in six frames when the other side is protein.
    With --spliced, transcripts and proteins are aligned across introns. Rows go to the
    table `hits`.

    Example: seqduck search primers.fa ecoli
    """

    command = "search"
    reads_annotation = False
    formats = HIT_FORMATS
    preview = (
        *("query", "seq", "start_pos", "end_pos", "strand"),
        *("evalue", "identity", "query_coverage", "bit_score"),
    )

    query: str = argument(
        f"What to look for: {SOURCE_HELP} Or saved profiles.", takes=kinds.SEQUENCES
    )
    target: str = argument("Where to look: any source, as for QUERY.", takes=kinds.SEQUENCES)

    def kind_of(self, parameter: Parameter) -> kinds.Kind | None:
        return kinds.ALIGNMENT if self.alignment and parameter.name == "query" else parameter.takes

    def compute(self, store: Store, run: Run) -> Findings:
        searched = self.searched(store)
        if self.matrix is not None and searched.plan is not None:
            scores = searched.plan.scoring.scores
            run.input_digests["matrix"] = hashlib.sha256(scores.tobytes()).hexdigest()
        inputs = {"query": searched.query, "target": searched.target}
        at_hand = {"target": searched.unstored_target}
        return Findings({HITS.name: searched.rows}, inputs, searched.kept(), at_hand)

    def read_inputs(self, store: Store) -> tuple[QueryInput, Source]:
        given = read_query(store, self.query, self.query_alphabet, aligned=self.alignment)
        fitting = "dna" if self.spliced else given.sequences.alphabet
        return given, resolve(store, self.target, spans=True, fitting=fitting)

    def searched(self, store: Store) -> Searched:
        given, target = self.read_inputs(store)
        named = Queries.of(store, given.sequences)
        query, queries = given.source, named.written
        if self.spliced and target.is_spliced:
            raise UsageError(
                f"{target.label!r} has no introns for --spliced", "leave it out, or give the genome"
            )
        against = queries.alphabet if target.is_empty else target.alphabet
        bases = self.compares_bases(queries.alphabet, against)
        check_format(self.written_as, queries, bases, self.spliced)
        if not len(queries.letters) or target.is_empty:
            note(f"the {'target' if target.is_empty else 'query'} is empty, so there are no hits")
            return Searched(HITS.rows(), query, target, named, None)

        from seqduck.analysis.search import planning
        from seqduck.index.files import repairing

        # All that can be refused is refused before a target file is ingested.
        planning.check_alphabets(self, queries.alphabet, target.alphabet)
        scoring = planning.scoring_of(self, store, bases)
        profiles = self._first_profiles(given, scoring, planning.gumbel_of(scoring).ungapped_lambda)
        target = target.as_home(save=self.save)
        searched = Searched(HITS.rows(), query, target, named, None)
        return repairing(lambda: self._search(searched, scoring, profiles))

    def _first_profiles(
        self, given: QueryInput, scoring: Scoring, ungapped_lambda: float
    ) -> "Profiles | None":
        uses = {
            "--iterations": self.iterations > 1,
            "--alignment": self.alignment,
            "a saved profile": given.saved is not None,
        }
        if not any(uses.values()):
            return None
        from seqduck.analysis.search.iterated.rounds import check_queries

        first_use = next(what for what, used in uses.items() if used)
        if self.spliced:
            raise UsageError(f"cannot use --spliced with {first_use}", "leave one out")
        check_queries(given.sequences, first_use)
        return given.profiles(scoring, ungapped_lambda)

    def _search(
        self, searched: Searched, scoring: Scoring, profiles: "Profiles | None"
    ) -> Searched:
        """Fill in the plan, the rows, and what else the options ask for."""
        from seqduck.analysis.search import planning
        from seqduck.analysis.search.searcher import Searcher

        target, queries, bases = searched.target, searched.queries, []
        if searched.spliced:
            target = Source(target.store, target.label, loose=searched.spliced.sequences)
        targets = planning.indexed_targets(self, target, scoring.nucleic)
        letters = sum(each.letter_count for each in targets)
        plan = searched.plan = planning.plan_of(
            self, scoring, queries.alphabet, target.alphabet, letters
        )
        if self.spliced:
            from seqduck.analysis.search.spliced.splicer import untranslated

            bases = untranslated(searched.target, plan.threads)
        searcher = Searcher(
            plan,
            targets,
            bases,
            iterations=self.iterations,
            inclusion=self.inclusion,
            keep_profiles=self.builds_profiles,
            shuffles=self.shuffles,
            seed=self.seed or 0,
        )
        if self.scheduler is None:
            found = searcher.search(queries, profiles)
        else:
            from seqduck.analysis.search.spread import search_on

            found = search_on(self.scheduler, searched.target.store, searcher, queries, profiles)
        found.caveats.tell(queries.names)
        searched.rows = searched.named.as_stored(found.rows)
        searched.trials, searched.profiles = found.trials, found.profiles
        if searched.spliced:
            searched.rows = searched.spliced.lifted(searched.rows)
        return searched
