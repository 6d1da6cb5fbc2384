"""The `genes orfs` command."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from seqduck.analysis.genes import writing
from seqduck.analysis.genes.inputs import CODE_HELP, Contigs, check_code
from seqduck.analysis.genes.options import saved_model
from seqduck.analysis.genes.tables import FRAME_WINDOWS, ORFS
from seqduck.core.errors import UsageError
from seqduck.core.output_size import check_output_size
from seqduck.core.report import note
from seqduck.framework import kinds
from seqduck.framework.command import Analysis, Findings
from seqduck.framework.declaration import argument, option, optional, picture
from seqduck.framework.finished_run import FinishedRun
from seqduck.inputs.gene_models import GENERAL
from seqduck.store.database import Store
from seqduck.store.runs import Run
from seqduck.store.sources import SOURCE_HELP

_LONGEST_WINDOW = 3000  # a circle's margin is at least this long


def _draw(run: "FinishedRun[Orfs]", path: Path) -> None:
    from seqduck.plots import genes

    if run.command.window is not None:
        genes.plot_six_frames(run.rows, run.table("orfs"), path)
        return
    from seqduck.analysis.genes.frames import Chance

    codons, shortest = np.asarray(run.rows["codons"]), run.command.min_length
    sizes = np.arange(max(shortest // 3, 1), codons.max(initial=shortest) + 1)
    chances = map(Chance.from_kept, run.kept("backgrounds"))
    expected = sum((chance.expected(sizes) for chance in chances), np.zeros(len(sizes)))
    genes.plot_orf_lengths(codons, sizes, expected, path)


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
    min_length: int = option(90, "The shortest ORF in bp, with its stop codon.", minimum=6)
    starts: Literal["atg", "alternative", "any"] = option(
        "atg", "Begin at the first ATG, the code's first start codon, or just after the last stop."
    )
    genetic_code: int | None = optional(CODE_HELP + ".")
    model: str | None = optional(
        f"Score by a model from genes train, by name or as run:NAME, or {GENERAL}. Default: by "
        "the source's own long ORFs, if it has enough.",
        metavar="NAME",
        takes=kinds.MODEL,
    )
    window: int | None = optional(
        "Score windows of this many bp; 96 is usual.", minimum=6, maximum=_LONGEST_WINDOW
    )
    step: int | None = optional(
        "Bases from one window to the next. Default: an eighth of --window.",
        minimum=1,
        needs=("window",),
    )
    plot: Path | None = picture(
        _draw,
        "Draw ORF lengths against chance or, with --window, the six frames of the first sequence.",
    )

    def compute(self, store: Store, run: Run) -> Findings:
        from seqduck.analysis.genes import frames, predict
        from seqduck.analysis.genes.genome import USUAL_CODE, Genome
        from seqduck.analysis.genes.model import GeneModel

        check_code(self.genetic_code)
        model = saved_model(store, self.model, self.genetic_code, run)
        if not isinstance(model, GeneModel | None):
            raise UsageError(
                f"model {self.model!r} is a eukaryote's", "give a prokaryote's, or none"
            )
        shortest = min(self.min_length, self.window or self.min_length)
        contigs = Contigs.open(
            store,
            self.source,
            shortest=shortest,
            save=self.save,
            genome_only=self.window is not None,
        )
        step = self.step or max((self.window or 0) // 24 * 3, 3)
        if self.window is not None:
            letters, row_bytes = int(contigs.outline.offsets[-1]), 8 * len(FRAME_WINDOWS.columns)
            check_output_size(6 * letters // step, row_bytes, letters, "raise --step")
        orfs, windows, chances = [], [], []
        for name, code, members in contigs.groups(
            model.genetic_code if model else self.genetic_code
        ):
            genome = Genome(contigs.pieces(members), code or USUAL_CODE, threads=self.thread_count)
            scorer = frames.nearest_general(genome) if self.model == GENERAL else model
            if scorer is None and not genome.can_train_itself:
                note(f"{name!r} has too few long ORFs to learn from, so a general model scores it")
                scorer = frames.nearest_general(genome)
            tables = frames.frame_tables(genome, scorer)
            chances.append(frames.Chance.of(genome, self.starts).to_kept())
            places, columns = frames.orf_columns(genome, self.starts, self.min_length, tables)
            orfs.append((places.renumbered(members), columns))
            if self.window is not None:
                places, columns = frames.window_columns(genome, self.window, step, tables)
                windows.append((places.renumbered(members), columns))
        results = {"orfs": ORFS.rows(contigs.named_in_order(*predict.joined(orfs)) if orfs else {})}
        if self.window is not None:
            rows = FRAME_WINDOWS.rows()
            if windows:
                places, columns = predict.joined(windows)
                located = contigs.located(places).items()
                rows = FRAME_WINDOWS.rows(
                    {n: c for n, c in located if "partial" not in n} | columns
                )
            results = {"frame_windows": rows} | results
        return writing.findings(contigs, results, backgrounds=chances)
