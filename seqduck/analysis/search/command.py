"""The `search` command."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar, Literal

from seqduck.analysis.search import outputs
from seqduck.analysis.search.iterated.profile_files import write_profiles
from seqduck.analysis.search.query_input import QueryInput, read_query
from seqduck.analysis.search.searched import Searched
from seqduck.analysis.search.tables import HITS
from seqduck.core.errors import InputError, UsageError
from seqduck.core.genetic_codes import genetic_code
from seqduck.core.report import note
from seqduck.core.scoring import LARGEST_SCORE, Scoring
from seqduck.framework import kinds
from seqduck.framework.cluster import scheduler_option
from seqduck.framework.command import Analysis, Findings
from seqduck.framework.declaration import argument, option
from seqduck.inputs.matrices import MATRIX_HELP
from seqduck.plots.shuffles import plot_shuffles
from seqduck.store.database import Store
from seqduck.store.runs import Run
from seqduck.store.sources import SOURCE_HELP, resolve

if TYPE_CHECKING:
    from seqduck.analysis.search.iterated.profiles import Profiles
    from seqduck.index.indexed import Indexed

_INCLUSION = 0.005
_SEED = 1
_MAX_INTRON = 200_000


@dataclass(frozen=True)
class Search(Analysis):
    """Find local alignments of each query in the targets.

    DNA is searched on both strands, and translated in six frames when the other side is protein.
    With --spliced, transcripts and proteins are aligned across introns. Rows go to the
    table `hits`.

    Example: seqduck search primers.fa ecoli
    """

    command = "search"
    reads_annotation = False
    formats = outputs.FORMATS
    preview = (
        "query",
        "seq",
        "start_pos",
        "end_pos",
        "strand",
        "evalue",
        "identity",
        "query_coverage",
        "bit_score",
    )
    # Whether E-values and limits follow BLAST's conventions; see `planning.plan_of`.
    as_blast: ClassVar[bool] = False

    query: str = argument(
        f"What to look for: {SOURCE_HELP} Or saved profiles.", takes=kinds.SEQUENCES
    )
    target: str = argument("Where to look: any source, as for QUERY.", takes=kinds.SEQUENCES)
    sensitivity: Literal["fast", "default", "sensitive", "exact"] = option(
        "default", "How hard to look. exact is Smith-Waterman against every target."
    )
    evalue: float | None = option(
        None,
        "Keep rows with an E-value up to this. Default: 0.001, and for a query under 40 letters "
        "also every full-length site of 85% identity.",
        minimum=0,
    )
    max_hits: int = option(500, "Target sequences to keep for each query; 0 keeps all.", minimum=0)
    max_rows_per_pair: int = option(
        10_000, "Rows to keep for each query and target; 0 keeps all.", minimum=0
    )
    min_identity: float = option(
        0.0, "Keep rows with this identity or more, from 0 to 1.", minimum=0, maximum=1
    )
    min_coverage: float = option(
        0.0, "Keep rows that cover this share of the query, from 0 to 1.", minimum=0, maximum=1
    )
    strand: Literal["both", "forward", "reverse"] = option(
        "both", "The strands of a DNA query to search with."
    )
    translate: bool = option(False, "Compare DNA with DNA as protein, in six frames each.")
    spliced: bool = option(
        False,
        "Align cDNA, ESTs or proteins to a genome across introns: a row for each locus, with its "
        "exons in blocks.",
    )
    max_intron: int | None = option(
        None,
        f"With --spliced: the longest intron, in bases. Default: {_MAX_INTRON}.",
        minimum=30,
        maximum=10_000_000,
    )
    genetic_code: int | None = option(
        None, "NCBI's genetic code. Default: each sequence's own, else 1."
    )
    query_genetic_code: int | None = option(
        None, "The query's code, if it differs from --genetic-code."
    )
    query_alphabet: Literal["dna", "protein"] | None = option(
        None, "Say what the query is, where its letters could be either."
    )
    matrix: str | None = option(None, f"{MATRIX_HELP} Default: BLOSUM62.", takes=kinds.MATRIX)
    reward: int | None = option(
        None, "The score of a DNA match. Default: 2.", minimum=1, maximum=LARGEST_SCORE
    )
    penalty: int | None = option(
        None, "The score of a DNA mismatch. Default: -3.", minimum=-LARGEST_SCORE, maximum=-1
    )
    gap_open: int | None = option(
        None,
        "A gap of L letters costs open + L x extend. Default: BLAST's for the scores.",
        minimum=0,
        maximum=LARGEST_SCORE,
    )
    gap_extend: int | None = option(None, "See --gap-open.", minimum=1, maximum=LARGEST_SCORE)
    composition: bool = option(True, "Correct E-values for biased composition.")
    mask: bool = option(
        True, "Keep the query's low-complexity stretches from seeding and from E-values."
    )
    db_size: int | None = option(
        None, "Compute E-values as for this many target letters.", minimum=1
    )
    seeding: Literal["default", "blat"] = option(
        "default", "blat indexes non-overlapping 11-mers, as BLAT does."
    )
    seed_hits: int | None = option(
        None, "With --seeding blat: words needed on a diagonal. Default: 2.", minimum=1, maximum=2
    )
    word_size: int | None = option(
        None,
        "Seed DNA with contiguous words this long, in place of spaced ones.",
        minimum=4,
        maximum=31,
    )
    iterations: int = option(
        1,
        "Search again with a profile of a protein's hits, as PSI-BLAST does, until no new target "
        "is included or this many rounds are done.",
        minimum=1,
    )
    inclusion_evalue: float | None = option(
        None, f"Hits up to this E-value make the next profile. Default: {_INCLUSION}.", minimum=0
    )
    alignment: bool = option(
        False,
        "QUERY is a protein alignment (a file, or last for msa's): search with its profile. "
        "Positions are those of its first row.",
    )
    save_profile: Path | None = option(
        None, "Write the profiles that gave the rows to this file, which can be a QUERY."
    )
    shuffles: int | None = option(
        None,
        "Give each row a shuffle_pvalue, from this many shuffles of its target.",
        minimum=1,
        maximum=10_000_000,
    )
    seed: int | None = option(None, f"For --shuffles. Default: {_SEED}.", minimum=0, maximum=2**62)
    plot: Path | None = option(
        None,
        "Draw the hits along each query, or with --shuffles the shuffled scores: "
        ".svg, .png or .pdf.",
        is_picture=True,
    )
    unmatched: Path | None = option(None, "Write the queries with no row to this FASTA file.")
    scheduler: str | None = scheduler_option("blocks of queries and shards of the targets")

    def __post_init__(self) -> None:
        super().__post_init__()
        for number in (self.genetic_code, self.query_genetic_code):
            if number is not None:
                genetic_code(number)
        blat = self.seeding == "blat"
        clashes = {
            "--matrix with --reward or --penalty": self.matrix and (self.reward or self.penalty),
            "--seed-hits without --seeding blat": self.seed_hits and not blat,
            "--seeding blat with --sensitivity or --word-size": blat
            and (self.sensitivity != "default" or self.word_size),
            "--word-size with --sensitivity exact": self.word_size and self.sensitivity == "exact",
            "--inclusion-evalue without --iterations": self.inclusion_evalue is not None
            and self.iterations == 1,
            "--save-profile without --iterations or --alignment": self.save_profile
            and not (self.iterations > 1 or self.alignment),
            "--seed without --shuffles": self.seed is not None and not self.shuffles,
            "--max-intron without --spliced": self.max_intron and not self.spliced,
            "--spliced with --translate": self.spliced and self.translate,
            "--spliced with --shuffles": self.spliced and self.shuffles,
            "stdin as both query and target": self.query == self.target == "-",
        }
        for what, clash in clashes.items():
            if clash:
                raise UsageError(f"cannot use {what}", "leave one out")
        if self.shuffles and self.seed is None:
            object.__setattr__(self, "seed", _SEED)  # so that the run records it

    @property
    def longest_intron(self) -> int | None:
        return self.max_intron or _MAX_INTRON if self.spliced else None

    def compute(self, store: Store, run: Run) -> Findings:
        searched = self.searched(store)
        if self.matrix is not None and searched.plan is not None:
            scores = searched.plan.scoring.scores
            run.input_digests["matrix"] = hashlib.sha256(scores.tobytes()).hexdigest()
        inputs = {"query": searched.query, "target": searched.target}
        result = Findings({HITS.name: searched.rows}, inputs, writers=outputs.writers(searched))
        if self.unmatched:
            searched.write_unmatched(self.unmatched)
        if self.save_profile and searched.profiles:
            write_profiles(searched.profiles, self.save_profile)
        elif self.save_profile:
            note(f"nothing was searched, so {self.save_profile} was not written")
        if self.plot and self.shuffles:
            plot_shuffles(searched.trials, self.plot)
        elif self.plot:
            outputs.plot(searched, self.plot)
        return result

    def searched(self, store: Store) -> Searched:
        given = read_query(store, self.query, self.query_alphabet, aligned=self.alignment)
        query, queries, target = given.source, given.sequences, resolve(store, self.target)
        against = None if target.is_empty else target.alphabet
        outputs.check_format(self.written_as, queries, against, self.translate, self.spliced)
        if not len(queries.letters) or target.is_empty:
            note(f"the {'target' if target.is_empty else 'query'} is empty, so there are no hits")
            return Searched(HITS.rows(), query, target, queries, None)

        from seqduck.analysis.search import planning

        # All that can be refused is refused before a target file is ingested.
        planning.check_alphabets(self, queries.alphabet, target.alphabet)
        bases = planning.compares_bases(self, queries.alphabet, target.alphabet)
        scoring = planning.scoring_of(self, store, bases)
        profiles = self._first_profiles(given, scoring, planning.gumbel_of(scoring).ungapped_lambda)
        target = target.as_home(save=self.save)
        targets = planning.indexed_targets(self, target, bases)
        letters = sum(each.letter_count for each in targets)
        if not letters:
            raise InputError(
                f"{self.target!r} has annotation but no letters", "ingest its sequences too"
            )
        plan = planning.plan_of(self, scoring, queries.alphabet, target.alphabet, letters)
        return self._search(Searched(HITS.rows(), query, target, queries, plan), targets, profiles)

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
        self, searched: Searched, targets: "Sequence[Indexed]", profiles: "Profiles | None"
    ) -> Searched:
        """Fill in the rows, and what else the options ask for."""
        from seqduck.analysis.search.searcher import Searcher

        plan, queries, bases = searched.plan, searched.queries, []
        assert plan is not None
        if self.spliced:
            from seqduck.analysis.search.spliced.splicer import untranslated

            bases = untranslated(searched.target, plan.threads)
        searcher = Searcher(
            plan,
            targets,
            bases,
            iterations=self.iterations,
            inclusion=_INCLUSION if self.inclusion_evalue is None else self.inclusion_evalue,
            keep_profiles=bool(self.save_profile),
            shuffles=self.shuffles,
            seed=self.seed or 0,
        )
        if self.scheduler is None:
            found = searcher.search(queries, profiles)
        else:
            from seqduck.analysis.search.spread import search_on

            found = search_on(self.scheduler, searched.target.store, searcher, queries, profiles)
        found.caveats.tell(queries.names)
        searched.rows, searched.trials, searched.profiles = found.rows, found.trials, found.profiles
        return searched
