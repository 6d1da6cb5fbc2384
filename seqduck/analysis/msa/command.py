"""The `msa` command."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from seqduck.analysis.msa import outputs
from seqduck.analysis.msa.limits import MOST_LEAVES, too_many_leaves
from seqduck.analysis.msa.tables import MSA, MSA_COLUMNS, MSA_SUMMARIES, MSA_TABLES
from seqduck.core.alphabets import is_nucleic
from seqduck.core.errors import InputError, UsageError
from seqduck.core.report import note
from seqduck.core.scoring import LARGEST_SCORE, Scoring, dna_scoring, named_scoring
from seqduck.framework import kinds
from seqduck.framework.command import Analysis, Findings
from seqduck.framework.declaration import Parameter, argument, option, optional, picture
from seqduck.inputs.matrices import MATRIX_HELP, find_matrix
from seqduck.store.database import Store
from seqduck.store.runs import Run
from seqduck.store.saving import find_run
from seqduck.store.sources import ALIGNMENT_HELP, SOURCE_HELP

if TYPE_CHECKING:
    from seqduck.analysis.msa.inputs import Part
    from seqduck.framework.digests import InputDigests

_SHOWN = {"rows": MSA.name, "columns": MSA_COLUMNS.name, "summary": MSA_SUMMARIES.name}
_HITS, _HITS_QUERY = "last_hits", "FROM last_hits"


class _SequencesOrHits(kinds.Kind):
    """A bare last_hits stands for that view, unless a file or a collection has the name."""

    def runs_in(self, store: Store, text: str) -> list[str]:
        from seqduck.analysis.msa.inputs import is_free

        return [text] if text == _HITS and is_free(store, text) else super().runs_in(store, text)

    def pin(self, store: Store, text: str, runs: dict[str, int]) -> str:
        if text == _HITS and self.runs_in(store, text):
            with suppress(InputError):  # no search is stored, so the view is empty
                runs.setdefault(_HITS, find_run(store, "last", "hits"))
            text = f"sql:{_HITS_QUERY}"
        return super().pin(store, text, runs)

    def digest(self, digests: "InputDigests", text: str) -> list[Any]:
        hits = digests.of_query(_HITS_QUERY) if text == _HITS else []
        return super().digest(digests, text) + hits


@dataclass(frozen=True)
class Msa(Analysis):
    """Align many sequences, add to an alignment, or score and convert one.

    Rows go to the table `msa`, conservation to `msa_columns`, and the scores, consensus and tree to
    `msa_summaries`. Given scores or gap costs take the place of the default method's own model.

    Example: seqduck msa family.fa -o family.aln --plot family.svg
    """

    command = "msa"
    formats = tuple(outputs.FORMATS)

    source: str = argument(
        f"The sequences: last_hits, {SOURCE_HELP}",
        takes=_SequencesOrHits("sequences", reads_collections=True),
    )
    method: Literal["progressive", "star", "exact"] = option(
        "progressive",
        "Progressive with consistency and refinement; centre star; or the best sum of pairs, for "
        "a few short sequences.",
    )
    guide: Literal["kmers", "pairwise"] = option(
        "kmers", "Make the guide tree from shared k-mers, or by aligning all pairs."
    )
    aligned: bool = option(False, f"SOURCE is an alignment, to keep as it is: {ALIGNMENT_HELP}")
    add_to: str | None = optional(
        "Add each sequence to this alignment. With --aligned, align the two alignments.",
        metavar="ALIGNMENT",
        takes=kinds.ALIGNMENT,
    )
    adjust_direction: bool = option(
        False, "Reverse-complement DNA that is on the other strand from the first row."
    )
    matrix: str | None = optional(
        f"{MATRIX_HELP} Default for sums of pairs: BLOSUM62.",
        takes=kinds.MATRIX,
        excludes=("reward", "penalty"),
    )
    reward: int | None = optional(
        "The score of a DNA match. Default: 2.", minimum=0, maximum=LARGEST_SCORE
    )
    penalty: int | None = optional(
        "The score of a DNA mismatch. Default: -3.", minimum=-LARGEST_SCORE, maximum=0
    )
    gap_open: int | None = optional(
        "A gap of length L costs open + L x extend. Default: BLAST's for the scores.",
        minimum=0,
        maximum=LARGEST_SCORE,
    )
    gap_extend: int | None = optional("See --gap-open.", minimum=1, maximum=LARGEST_SCORE)
    show: Literal["rows", "columns", "summary"] = option(
        "rows", "The table to write out. All three are stored."
    )
    plot: Path | None = picture(outputs.draw, "Draw the alignment in colour.")

    def kind_of(self, parameter: Parameter) -> kinds.Kind | None:
        return kinds.ALIGNMENT if parameter.name == "source" and self.aligned else parameter.takes

    def conflicts(self) -> dict[str, object]:
        keeps = self.aligned or self.add_to is not None
        return {
            f"--method {self.method} with --aligned or --add-to": (
                keeps and self.method != "progressive"
            ),
            "--guide where no guide tree is made": (
                self.guide != "kmers" and (keeps or self.method != "progressive")
            ),
            "--adjust-direction with --aligned alone": (
                self.adjust_direction and self.aligned and self.add_to is None
            ),
        }

    def compute(self, store: Store, run: Run) -> Findings:
        from seqduck.analysis.msa import inputs, methods
        from seqduck.analysis.msa.rows import tables_of
        from seqduck.analysis.msa.scoring import PairScores

        given = {}
        if self.add_to is not None:
            given["add_to"] = inputs.read_aligned(store, self.add_to)
        read = inputs.read_aligned if self.aligned else inputs.read_unaligned
        given["source"] = read(store, self.source)
        given = dict(zip(given, inputs.named_apart(store, [*given.values()]), strict=True))
        parts = self._checked(given)
        nucleic = not parts or is_nucleic(parts[0].alphabet)
        tables = {each.name: each.rows() for each in MSA_TABLES}
        if parts:
            scoring, threads = self._scoring(store, parts, nucleic), self.thread_count
            scores = PairScores.of(scoring)
            run.input_digests["scores"] = scores.digest()
            costs = {self.matrix, self.reward, self.penalty, self.gap_open, self.gap_extend}
            settings = methods.Settings(
                self.method, self.guide, self.adjust_direction, scoring, costs != {None}, threads
            )
            tables = tables_of(*methods.aligned(parts, settings), scores, threads)
        shown, sources = _SHOWN[self.show], {name: part.source for name, part in given.items()}
        return Findings({shown: tables[shown], **tables}, sources, {"nucleic": nucleic})

    def _scoring(self, store: Store, parts: "list[Part]", nucleic: bool) -> Scoring:
        from seqduck.analysis.msa.scoring import checked_scoring

        gaps = self.gap_open, self.gap_extend
        if self.matrix is not None:
            rows = (row for part in parts for row in zip(part.names, part.letters, strict=True))
            return checked_scoring(find_matrix(store, self.matrix, whole=True), nucleic, gaps, rows)
        if nucleic:
            reward = 2 if self.reward is None else self.reward
            return dna_scoring(reward, -3 if self.penalty is None else self.penalty, gaps)
        if self.reward is not None or self.penalty is not None:
            raise UsageError("--reward and --penalty are for DNA, not protein", "use --matrix")
        return named_scoring(gaps=gaps)

    def _checked(self, given: "dict[str, Part]") -> "list[Part]":
        """The parts that are not empty, after the checks that need no alignment."""
        from seqduck.analysis.msa import inputs

        if self.show != "rows" and self.written_as in self.formats:
            raise UsageError(f"cannot write --show {self.show} as {self.written_as}", "use tsv")
        parts = [part for part in given.values() if any(part.letters)]
        if "add_to" in given and not given["add_to"].names:
            note("the alignment to add to is empty")
        if not any(given["source"].letters):
            note("the source is empty, so there is nothing to align")
        if len(parts) == 2:
            inputs.check_together(*parts)
        if self.written_as == "newick" and sum(len(part.names) for part in parts) > MOST_LEAVES:
            raise too_many_leaves()
        if self.written_as in ("bed", "gff3") and (
            self.show != "rows" or any(None in part.places for part in parts)
        ):
            raise UsageError(
                f"{self.written_as} needs located rows", "align stored sequences, or write fasta"
            )
        if self.adjust_direction and parts and not is_nucleic(parts[0].alphabet):
            raise UsageError("protein has no reverse complement", "leave out --adjust-direction")
        return parts
