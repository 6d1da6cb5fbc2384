"""The `msa` command."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np

from seqduck.analysis.msa.tables import MSA, MSA_COLUMNS, MSA_SUMMARIES, MSA_TABLES
from seqduck.core.alphabets import is_nucleic
from seqduck.core.errors import UsageError
from seqduck.core.report import note
from seqduck.core.scoring import LARGEST_SCORE
from seqduck.framework import kinds
from seqduck.framework.command import Analysis, Findings
from seqduck.framework.declaration import argument, option
from seqduck.inputs.matrices import MATRIX_HELP
from seqduck.store.database import Store
from seqduck.store.runs import Run
from seqduck.store.sources import ALIGNMENT_HELP, SOURCE_HELP

if TYPE_CHECKING:
    from seqduck.analysis.msa.inputs import Part

_SHOWN = {"rows": MSA.name, "columns": MSA_COLUMNS.name, "summary": MSA_SUMMARIES.name}


@dataclass(frozen=True)
class Msa(Analysis):
    """Align many sequences, add to an alignment, or score and convert one.

    Rows go to the table `msa`, conservation to `msa_columns`, and the scores, consensus and tree to
    `msa_summaries`. Given scores or gap costs take the place of the default method's own model.

    Example: seqduck msa family.fa -o family.aln --plot family.svg
    """

    command = "msa"
    formats = ("fasta", "clustal", "stockholm", "phylip", "newick")

    source: str = argument(
        f"The sequences: last_hits, {SOURCE_HELP}", takes=kinds.SEQUENCES_OR_TEXT
    )
    method: Literal["progressive", "star", "exact"] = option(
        "progressive",
        "Progressive with consistency and refinement; centre star; or the best sum of pairs, for "
        "a few short sequences.",
    )
    guide: Literal["kmers", "pairwise"] = option(
        "kmers", "Make the guide tree from shared words, or by aligning all pairs."
    )
    aligned: bool = option(False, f"SOURCE is an alignment, to keep as it is: {ALIGNMENT_HELP}")
    add_to: str | None = option(
        None,
        "Add each sequence to this alignment. With --aligned, align the two alignments.",
        metavar="ALIGNMENT",
        takes=kinds.ALIGNMENT,
    )
    adjust_direction: bool = option(False, "Turn round DNA that runs against the first row.")
    matrix: str | None = option(
        None, f"{MATRIX_HELP} Default for sums of pairs: BLOSUM62.", takes=kinds.MATRIX
    )
    reward: int | None = option(
        None, "The score of a DNA match. Default: 2.", minimum=0, maximum=LARGEST_SCORE
    )
    penalty: int | None = option(
        None, "The score of a DNA mismatch. Default: -3.", minimum=-LARGEST_SCORE, maximum=0
    )
    gap_open: int | None = option(
        None,
        "A gap of L letters costs open + L x extend. Default: BLAST's for the scores.",
        minimum=0,
        maximum=LARGEST_SCORE,
    )
    gap_extend: int | None = option(None, "See --gap-open.", minimum=1, maximum=LARGEST_SCORE)
    show: Literal["rows", "columns", "summary"] = option(
        "rows", "The table to write out. All three are stored."
    )
    plot: Path | None = option(
        None, "Draw the alignment in colour.", metavar="FILE", is_picture=True
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        keeps = self.aligned or self.add_to is not None
        clashes = {
            f"--method {self.method} with --aligned or --add-to": (
                keeps and self.method != "progressive"
            ),
            "--guide where no guide tree is made": (
                self.guide != "kmers" and (keeps or self.method != "progressive")
            ),
            "--adjust-direction with --aligned alone": (
                self.adjust_direction and self.aligned and self.add_to is None
            ),
            "--matrix with --reward or --penalty": (
                self.matrix is not None and (self.reward, self.penalty) != (None, None)
            ),
            "stdin as both SOURCE and --add-to": self.source == self.add_to == "-",
        }
        for what, clash in clashes.items():
            if clash:
                raise UsageError(f"cannot use {what}", "leave one out")

    def compute(self, store: Store, run: Run) -> Findings:
        from seqduck.analysis.msa import inputs, methods, outputs
        from seqduck.analysis.msa.scoring import PairScores, scoring_of

        given = {}
        if self.add_to is not None:
            given["add_to"] = inputs.read_aligned(store, self.add_to)
        read = inputs.read_aligned if self.aligned else inputs.read_unaligned
        given["source"] = read(store, self.source)
        parts = self._checked(given)
        names = [name for part in parts for name in part.names]
        nucleic = not parts or is_nucleic(parts[0].alphabet)
        if parts:
            letters = [each for part in parts for each in part.letters]
            scoring = scoring_of(self, store, nucleic, names, letters)
            scores = PairScores.of(scoring)
            run.input_digests["scores"] = scores.digest()
            parts, grid = methods.aligned(self, parts, scoring)
            tables = outputs.tables_of(parts, grid, scores, self.thread_count)
        else:
            grid, tables = (
                np.empty((0, 0), np.uint8),
                {each.name: each.rows() for each in MSA_TABLES},
            )
        if self.plot is not None:
            from seqduck.plots.alignment import plot_alignment

            conservation = tables[MSA_COLUMNS.name]["conservation"].to_numpy()
            plot_alignment(names, grid, conservation, nucleic, self.plot)
        writers = outputs.writers_of(tables, nucleic) if self.show == "rows" else None
        sources = {name: part.source for name, part in given.items()}
        shown = _SHOWN[self.show]
        return Findings({shown: tables[shown], **tables}, sources, writers=writers)

    def _checked(self, given: "dict[str, Part]") -> "list[Part]":
        """The parts that have letters, once all that can be refused at sight has been."""
        from seqduck.analysis.msa import inputs, outputs
        from seqduck.analysis.msa.limits import MOST_LEAVES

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
            raise outputs.too_many_leaves()
        if self.written_as in ("bed", "gff3") and (
            self.show != "rows" or any(None in part.places for part in parts)
        ):
            raise UsageError(
                f"{self.written_as} needs located rows", "align stored sequences, or write fasta"
            )
        if self.adjust_direction and parts and not is_nucleic(parts[0].alphabet):
            raise UsageError("protein has no other direction", "leave out --adjust-direction")
        return parts
