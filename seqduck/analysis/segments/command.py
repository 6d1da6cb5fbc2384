"""The `segments` command."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seqduck.analysis.segments.tables import SEGMENTS
from seqduck.core.alphabets import Alphabet, is_nucleic
from seqduck.core.errors import InputError, UsageError
from seqduck.core.report import note
from seqduck.framework import kinds
from seqduck.framework.command import Analysis, Findings
from seqduck.framework.declaration import argument, option, optional, picture
from seqduck.framework.finished_run import FinishedRun
from seqduck.inputs.pieces import Pieces
from seqduck.store.collections import list_collections
from seqduck.store.database import Store
from seqduck.store.runs import Run
from seqduck.store.sources import SOURCE_HELP, resolve
from seqduck.store.spool import spool

if TYPE_CHECKING:
    from seqduck.analysis.segments.limits import Limits


def _draw(run: FinishedRun["Segments"], path: Path) -> None:
    from seqduck.plots.segments import plot_segments

    has_lengths = run.command.numbers is None and run.rows.num_rows
    plot_segments(run.rows, run.kept("sequence_lengths") if has_lengths else None, path)


@dataclass(frozen=True)
class Segments(Analysis):
    """Find every maximal scoring segment, with its significance.

    Give a SOURCE with --preset or --scores, or give --numbers. With no limit given, rows have an
    E-value up to 0.05, except that cpg keeps 200 bp or more and hydrophobic a score of 15 over
    12 residues or more. --min-score 0 keeps all. Rows go to the table `segments`.

    Example: seqduck segments chr21.fa --preset cpg -o islands.bed
    """

    command = "segments"
    preview = (
        *("name", "start_pos", "end_pos", "strand", "score", "length", "evalue"),
        *("first_row", "last_row"),
    )

    source: str | None = argument(f"The sequences: {SOURCE_HELP}", None, takes=kinds.SEQUENCES)
    preset: Literal["cpg", "gc", "at", "hydrophobic"] | None = optional(
        "Find CpG islands, regions rich in G+C or A+T, or hydrophobic stretches of protein."
    )
    scores: str | None = optional(
        "Scores for k-mers of one length: CG=17,other=-1, or a file or sql:SELECT with "
        "a k-mer and a score in each row. A k-mer that scores -inf ends a segment.",
        takes=kinds.TABLE,
    )
    codons: bool = option(
        False, "Read the 3-mers of --scores as codons, in each frame.", needs=("scores",)
    )
    strand: Literal["both", "forward", "reverse"] = option(
        "both", "The strands of DNA to score, where they differ.", excludes=("numbers",)
    )
    numbers: str | None = optional(
        "Find the segments of numbers in place of a SOURCE: a file, -, sql:SELECT ... or a list "
        "such as 4,-5,3. Located rows give located segments.",
        takes=kinds.TABLE,
    )
    column: str | None = optional(
        "The column of --numbers. Default: score, or the only one.",
        metavar="NAME",
        takes=kinds.LABEL,
        needs=("numbers",),
    )
    evalue: float | None = optional("Keep rows with an E-value up to this.", minimum=0)
    min_score: float | None = optional("Keep rows with this score or more.", minimum=0)
    min_length: int | None = optional("Keep rows of this length or more.", minimum=1)
    plot: Path | None = picture(_draw, "Draw the segments along the sequences that have the best.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if sum(each is not None for each in (self.preset, self.scores, self.numbers)) != 1:
            raise UsageError("say what to score", "give one of --preset, --scores and --numbers")
        if (self.numbers is None) == (self.source is None):
            raise UsageError("give either a SOURCE or --numbers", "see `seqduck segments --help`")

    def compute(self, store: Store, run: Run) -> Findings:
        if self.numbers is not None:
            return self._of_numbers(store, run, self.numbers)
        return self._of_letters(store, run, str(self.source))

    def _limits(self) -> "Limits":
        from seqduck.analysis.segments.limits import Limits
        from seqduck.analysis.segments.scores import PRESETS, USUAL_LIMITS

        if self.evalue is None and self.min_score is None and self.min_length is None:
            return PRESETS[self.preset].limits if self.preset else USUAL_LIMITS
        return Limits(self.evalue, self.min_score or 0.0, self.min_length or 1)

    def _of_numbers(self, store: Store, run: Run, text: str) -> Findings:
        from seqduck.analysis.segments.numbers import Numbers
        from seqduck.store.annotation import landmarks_of

        numbers = Numbers.read(store, text, self.column)
        run.input_digests["numbers"] = numbers.digest()
        if numbers.places is not None:
            known = list_collections(store)
            for name in numbers.places["collection"].unique().to_pylist():
                if name in known:
                    run.collection_digests[name] = known[name].digest
                elif self.save:
                    raise InputError(
                        f"the numbers lie in the collection {name!r}, which is not stored",
                        "ingest it, or add --no-save",
                    )
        rows = numbers.segments(partial(landmarks_of, store), self._limits(), self.thread_count)
        self._note_if_empty(rows)
        return Findings({SEGMENTS.name: rows})

    def _of_letters(self, store: Store, run: Run, text: str) -> Findings:
        from seqduck.analysis.segments import scores
        from seqduck.analysis.segments.letters import Scan
        from seqduck.core.kmers import Words

        given = {} if self.scores is None else scores.read_scores(store, self.scores)
        fitting: Alphabet | None = "dna" if self.codons else None
        if self.preset:
            fitting = "dna" if scores.PRESETS[self.preset].is_nucleic else "protein"
        source = resolve(store, text, spans=True, fitting=fitting)
        if source.is_empty:
            note("the source is empty, so there are no segments")
            return Findings({SEGMENTS.name: SEGMENTS.rows()}, {"source": source})
        self._check_alphabet(source.label, is_nucleic(source.alphabet))
        scores_for: Callable[[np.ndarray], np.ndarray]
        if self.preset:
            words = Words.of(source.alphabet, scores.PRESETS[self.preset].size)
            scores_for = partial(scores.preset_scores, self.preset, words)
        else:
            words, table = scores.score_table(given, source.alphabet)
            if self.codons and words.size != 3:
                raise UsageError("--codons needs k-mers of three bases", "check --scores")
            run.input_digests["scores"] = hashlib.sha256(table.tobytes()).hexdigest()
            scores_for = lambda _: table  # noqa: E731
        source = source.as_home(save=self.save)
        pieces, limits = Pieces.scanned(source), self._limits()
        scan = Scan(pieces, words, scores_for, self.codons, self.strand, limits, self.thread_count)
        rows = spool(scan.rows(), SEGMENTS.rows().schema)
        self._note_if_empty(rows)
        places = pieces.coordinates.places
        places = places.filter(pc.is_in(places["name"], rows["name"].unique().cast(pa.string())))
        kept = {"sequence_lengths": places.select(["collection", "seq", "seq_length"])}
        return Findings({SEGMENTS.name: rows}, {"source": source}, kept)

    def _check_alphabet(self, label: str, nucleic: bool) -> None:
        from seqduck.analysis.segments.scores import PRESETS

        if self.preset and PRESETS[self.preset].is_nucleic != nucleic:
            if nucleic:
                raise InputError(
                    f"{label!r} is DNA, and --preset {self.preset} is for protein",
                    "translate it with `seqduck get SOURCE --translate`",
                )
            raise InputError(f"{label!r} is protein, and --preset {self.preset} is for DNA")
        if not nucleic and (self.codons or self.strand != "both"):
            raise InputError(
                f"{label!r} is protein, which has no codons or strands",
                "leave out --codons and --strand",
            )

    def _note_if_empty(self, rows: pa.Table) -> None:
        if not rows.num_rows and self._limits()[:3] != (None, 0, 1):
            note("no segment is within the limits; --min-score 0 keeps all there are")
