"""The `genes orfs` command."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np
import pyarrow as pa

from seqduck.analysis.genes import writing
from seqduck.analysis.genes.inputs import CODE_HELP, GENERAL, Contigs, check_code, saved_model
from seqduck.analysis.genes.tables import FRAME_WINDOWS, ORFS
from seqduck.core.errors import UsageError
from seqduck.core.report import note
from seqduck.framework import kinds
from seqduck.framework.command import Analysis, Findings
from seqduck.framework.declaration import argument, option
from seqduck.store.database import Store
from seqduck.store.runs import Run
from seqduck.store.sources import SOURCE_HELP

if TYPE_CHECKING:
    from seqduck.analysis.genes.frames import Chance

_LONGEST_WINDOW = 3000  # a circle's margin is at least this long


@dataclass(frozen=True)
class Orfs(Analysis):
    """List open reading frames in all six frames, with their chance of arising at random.

    With --window, give coding scores in sliding windows of each frame instead; the ORFs are stored
    all the same. Format fasta (.faa) gives proteins and fna (.fna, .ffn) their DNA.

    Example: seqduck genes orfs ecoli --min-length 300 --plot lengths.svg
    """

    command = "genes orfs"
    formats = writing.FORMATS
    preview = (
        *("name", "start_pos", "end_pos", "frame", "codons", "evalue"),
        *("codon_score", "hexamer_score", "probability"),
    )

    source: str = argument(f"The DNA: {SOURCE_HELP}", takes=kinds.SEQUENCES)
    min_length: int = option(90, "The fewest bases in an ORF, with its stop.", minimum=6)
    starts: Literal["atg", "alternative", "any"] = option(
        "atg", "Begin at the first ATG, the code's first start codon, or just after the last stop."
    )
    genetic_code: int | None = option(None, CODE_HELP + ".")
    model: str | None = option(
        None,
        f"Score by a model from genes train, or {GENERAL}. Default: by the source's own long ORFs, "
        "if it has enough.",
        metavar="NAME",
        takes=kinds.MODEL,
    )
    window: int | None = option(
        None, "Score windows of this many bases; 96 is usual.", minimum=6, maximum=_LONGEST_WINDOW
    )
    step: int | None = option(
        None, "Bases from one window to the next. Default: an eighth of --window.", minimum=1
    )
    plot: Path | None = option(
        None,
        "Draw ORF lengths against chance or, with --window, the six frames of the first sequence.",
        metavar="FILE",
        is_picture=True,
    )

    def compute(self, store: Store, run: Run) -> Findings:
        from seqduck.analysis.genes import frames, predict
        from seqduck.analysis.genes.genome import USUAL_CODE, Genome
        from seqduck.analysis.genes.model import GeneModel

        if self.step is not None and self.window is None:
            raise UsageError("--step is for windows", "add --window")
        if self.plot is not None:
            from seqduck.plots.figures import check_plot_path

            check_plot_path(self.plot)
        check_code(self.genetic_code)
        model = None
        if self.model not in (None, GENERAL):
            saved = saved_model(store, str(self.model), self.genetic_code, run)
            if not isinstance(saved, GeneModel):
                raise UsageError(
                    f"model {self.model!r} is a eukaryote's", "give a prokaryote's, or none"
                )
            model = saved
        shortest = min(self.min_length, self.window or self.min_length)
        contigs = Contigs.open(store, self.source, shortest=shortest, save=self.save)
        everything = Genome(contigs.sequences, USUAL_CODE, threads=self.thread_count)
        orfs, windows, chances = [], [], []
        for name, code, members in contigs.groups(
            model.genetic_code if model else self.genetic_code
        ):
            genome = everything.part(members, code or USUAL_CODE)
            scorer = frames.nearest_general(genome) if self.model == GENERAL else model
            if scorer is None and not genome.can_train_itself:
                note(f"{name!r} has too few long ORFs to learn from, so a general model scores it")
                scorer = frames.nearest_general(genome)
            tables = frames.frame_tables(genome, scorer)
            chances.append(frames.Chance.of(genome, self.starts))
            places, columns = frames.orf_columns(genome, self.starts, self.min_length, tables)
            orfs.append((places.renumbered(members), columns))
            if self.window is not None:
                step = self.step or max(self.window // 24 * 3, 3)
                places, columns = frames.window_columns(genome, self.window, step, tables)
                windows.append((places.renumbered(members), columns))
        results = {"orfs": ORFS.rows(contigs.named_in_order(*predict.joined(orfs)) if orfs else {})}
        writers = writing.writers(contigs)
        if self.window is not None:
            rows = FRAME_WINDOWS.rows()
            if windows:
                places, columns = predict.joined(windows)
                located = contigs.located(places).items()
                rows = FRAME_WINDOWS.rows(
                    {n: c for n, c in located if "partial" not in n} | columns
                )
            results, writers = {"frame_windows": rows} | results, {}
        if self.plot is not None:
            self._draw(self.plot, results, chances)
        return Findings(results, {"source": contigs.source}, writers=writers)

    def _draw(self, path: Path, results: dict[str, pa.Table], chances: list["Chance"]) -> None:
        from seqduck.plots import genes

        if self.window is not None:
            genes.plot_six_frames(results["frame_windows"], results["orfs"], path)
            return
        codons = np.asarray(results["orfs"]["codons"])
        sizes = np.arange(max(self.min_length // 3, 1), codons.max(initial=self.min_length) + 1)
        expected = sum((chance.expected(sizes) for chance in chances), np.zeros(len(sizes)))
        genes.plot_orf_lengths(codons, sizes, expected, path)
