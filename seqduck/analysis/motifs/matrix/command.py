"""The `motifs build` command."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pyarrow as pa

from seqduck.analysis.motifs import backgrounds
from seqduck.analysis.motifs.matrix.fitting import MOST_FOLDS, fit, position_entropies
from seqduck.analysis.motifs.tables import MOTIF_ROC, MOTIF_SITES
from seqduck.core import confinement
from seqduck.core.alphabets import is_nucleic
from seqduck.core.errors import InputError, UsageError
from seqduck.core.report import counted, note
from seqduck.core.weight_matrix import Motif
from seqduck.formats.motifs.numbers import MOST_WIDTH, Values
from seqduck.framework import kinds
from seqduck.framework.command import Analysis, Findings
from seqduck.framework.declaration import Parameter, argument, option, optional, picture
from seqduck.framework.finished_run import FinishedRun
from seqduck.inputs.motif_rows import MOTIF_FORMATS, motif_rows, motifs_of
from seqduck.inputs.motifs import (
    MOTIFS_HELP,
    VALUES_HELP,
    are_nucleic,
    motifs_digest,
    resolve_motifs,
)
from seqduck.store.database import Store
from seqduck.store.runs import Run
from seqduck.store.sources import Source, resolve
from seqduck.store.tables.motifs import MOTIFS

if TYPE_CHECKING:
    from seqduck.analysis.motifs.matrix.sites import Sites

_PSEUDOCOUNT = 1.0
_FLANK = 100


def _draw(run: "FinishedRun[Build]", path: Path) -> None:
    from seqduck.plots.logos import plot_logos
    from seqduck.plots.validation import plot_validation

    motifs, (before, after) = motifs_of(run.rows, normalise=False), run.command._window()
    labels = [*range(-before, 0), *range(1, after + 1)] if run.command.at else None
    if motifs and MOTIF_ROC.name in run.table_names:
        plot_validation(motifs[0], labels, run.table(MOTIF_ROC.name), path)
    else:
        plot_logos(motifs, path, labels)


@dataclass(frozen=True)
class Build(Analysis):
    """Make a PWM from aligned sites or from annotation, and test it.

    The matrix goes to the table `motifs`, located sites to `motif_sites` and the curve of --folds
    to `motif_roc`. --matrices stores, converts or draws matrices that exist already.

    Example: seqduck motifs build yeast --at donor --folds 5 --plot donor.svg -o donor.meme
    """

    command = "motifs build"
    formats = MOTIF_FORMATS
    preview = (
        *("motif", "alias", "consensus", "site_count"),
        *("relative_entropy", "chance_sites", "auroc", "exact_share"),
    )

    sites: str | None = argument(
        "Sites of one length: an alignment's file, a collection, ATG,GTG,..., run:NAME, or "
        "sql:SELECT with located rows or name and sequence. With --at, annotated sequences or "
        "located rows.",
        None,
        takes=kinds.SEQUENCES_OR_TEXT,
    )
    at: Literal["start", "stop", "donor", "acceptor", "cleavage"] | None = optional(
        "Take sites at this boundary of each CDS or signal peptide, or of a query's own rows: "
        "before its first base or residue, after its last, or at either end of each intron.",
        needs=("sites",),
    )
    before: int | None = optional(
        "Positions before the boundary. Default: 6, donor 3, acceptor 20, cleavage 15.",
        minimum=0,
        needs=("at",),
    )
    after: int | None = optional(
        "Positions after it. Default: 6, acceptor 3, cleavage 2.", minimum=0, needs=("at",)
    )
    matrices: str | None = optional(
        f"In place of SITES: {MOTIFS_HELP}", metavar="MOTIFS", takes=kinds.MOTIFS
    )
    values: Values = option("frequencies", VALUES_HELP, needs=("matrices",))
    name: str | None = optional("The motif's name. Default: after its source.", takes=kinds.LABEL)
    pseudocount: float | None = optional(
        "Sites of background added to each position. Default: 1, or 0 with --matrices.",
        minimum=0,
        maximum=1e9,
    )
    background: str | None = optional(
        f"Letter frequencies: source, {backgrounds.BACKGROUND_HELP}. Default: for located sites "
        "source, which is their whole collections; for others uniform.",
        takes=kinds.SEQUENCES_OR_TEXT,
    )
    order: int = option(
        0, "1 makes each position depend on the one before.", minimum=0, maximum=1, needs=("sites",)
    )
    genome_size: int | None = optional(
        "The bp or residues that chance_sites is for. Default: those of the sites' collections.",
        minimum=1,
        maximum=2**62,
    )
    folds: str | int | None = optional(
        "Cross-validate over this many random folds, or those in this column of a sql: source.",
        metavar="N|COLUMN",
        needs=("sites",),
        takes=kinds.LABEL,
    )
    flank: int | None = optional(
        f"Held-out sites compete with the places this near them. Default: {_FLANK}.",
        minimum=1,
        maximum=10_000,
        needs=("folds",),
    )
    control: str | None = optional(
        "Sequences in which to count false sites, in place of the flanks.",
        metavar="SOURCE",
        needs=("folds",),
        takes=kinds.SEQUENCES,
    )
    seed: int = option(
        1, "The same seed gives the same random folds.", minimum=0, maximum=2**62, needs=("folds",)
    )
    plot: Path | None = picture(_draw, "Draw the logo, and with --folds the ROC curve.")

    def __post_init__(self) -> None:
        if type(self.folds) is int:
            object.__setattr__(self, "folds", str(self.folds))
        super().__post_init__()
        if (self.sites is None) == (self.matrices is None):
            raise UsageError("give either SITES or --matrices", "see `seqduck motifs build --help`")
        if self._fold_count is not None and not 2 <= self._fold_count <= MOST_FOLDS:
            raise UsageError(f"--folds cannot be {self.folds}", f"give 2 to {MOST_FOLDS:,}")
        if self.name is not None and not self.name.strip():
            raise UsageError("--name is empty", "give a name, or leave it out")

    def conflicts(self) -> Mapping[str, object]:
        return {"--seed with --folds from a column": self._fold_count is None and self.seed != 1}

    def kind_of(self, parameter: Parameter) -> kinds.Kind | None:
        """Without --at, SITES may be a run of `msa`. `last` and a number can be nothing else."""
        if parameter.name != "sites" or self.at is not None:
            return parameter.takes
        if self.sites == "last" or str(self.sites).isdecimal():
            return replace(kinds.ALIGNMENT, reads_collections=True)
        return replace(kinds.SEQUENCES_OR_TEXT, whole_runs_of="msa")

    @property
    def _fold_count(self) -> int | None:
        text = str(self.folds)
        return int(text) if len(text) < 20 and text.removeprefix("-").isdecimal() else None

    def compute(self, store: Store, run: Run) -> Findings:
        if self.matrices is not None:
            return self._of_matrices(store, run, self.matrices)
        sites = self._gathered(store, str(self.sites))
        inputs = {"sites": sites.source}
        if not sites.codes.size:
            note("there are no sites, so there is no motif")
            tables = [MOTIFS, MOTIF_SITES] + [MOTIF_ROC] * (self.folds is not None)
            return Findings({each.name: each.rows() for each in tables}, inputs)
        return self._of_sites(store, run, sites, inputs)

    def _window(self) -> tuple[int, int]:
        from seqduck.analysis.motifs.matrix.anchors import WINDOWS

        before, after = WINDOWS[self.at or "start"]
        window = (
            before if self.before is None else self.before,
            after if self.after is None else self.after,
        )
        if not 1 <= sum(window) <= MOST_WIDTH:
            cause = f"--before and --after come to {sum(window):,} positions"
            raise UsageError(cause, f"give 1 to {MOST_WIDTH} in all")
        return window

    def _gathered(self, store: Store, text: str) -> "Sites":
        from seqduck.analysis.motifs.matrix.sites import Gathering
        from seqduck.formats.motifs.reading import holds_matrices

        if confinement.is_file(text) and holds_matrices(text):
            raise InputError("it holds matrices, not sites", "give it with --matrices", file=text)
        column = None if self.folds is None or self._fold_count else str(self.folds)
        flank = 0 if self.folds is None else self.flank or _FLANK
        sites = Gathering(store, self.at, self._window(), flank, column, self.save).sites(text)
        if sites.codes.size and self.flank is not None and not sites.flank:
            raise InputError(
                "these sites have no flanks", "give located sites, or leave out --flank"
            )
        if sites.codes.size and self.at == "cleavage" and is_nucleic(sites.alphabet):
            raise InputError("cleavage sites lie in protein, and these are in DNA", "give proteins")
        return sites

    def _of_sites(
        self, store: Store, run: Run, sites: "Sites", inputs: dict[str, Source]
    ) -> Findings:
        from seqduck.analysis.motifs.matrix import validation
        from seqduck.analysis.motifs.matrix.summary import describe, site_rows

        label = "" if sites.source.label in ("sql", "literal", "stdin") else sites.source.label
        name = self.name or "_".join(filter(None, (label, self.at))) or "sites"
        pseudocount = _PSEUDOCOUNT if self.pseudocount is None else self.pseudocount
        background = sites.background(store, self.background)
        fitted = partial(fit, name, sites.alphabet, background, pseudocount, self.order)
        motif, tested, control = fitted(sites.windows), None, None
        run.input_digests["motifs"] = motifs_digest([motif])
        if broken := int((sites.windows >= len(background)).any(axis=1).sum()):
            note(f"gaps, unknown letters or sequence ends cut into {counted(broken, 'site')}")
        if self.control is not None:
            inputs["control"] = source = resolve(store, self.control, fitting=sites.alphabet)
            if source.is_empty or is_nucleic(source.alphabet) != is_nucleic(sites.alphabet):
                raise InputError(f"the control {source.label!r} is empty or of another alphabet")
            control = validation.Control.of(source.sequences)
        extra: dict[str, Any] = {}
        results = {MOTIF_SITES.name: MOTIF_SITES.rows()}  # even if empty, for last_motif_sites
        if self.folds is not None:
            folds = validation.folds_of(sites, self._fold_count, self.seed)
            tested = validation.cross_validate(sites, folds, fitted, control, self.thread_count)
            extra, curve = describe(tested, int(folds.max()) + 1)
            results[MOTIF_ROC.name] = MOTIF_ROC.rows(
                {"motif": [name] * len(curve["score"])} | curve
            )
        if sites.places is not None and self.save:
            results[MOTIF_SITES.name] = site_rows(sites, motif, tested)
        homes = sites.home.collections if sites.home else []
        size = self.genome_size or sum(each.letters for each in homes)
        return Findings({MOTIFS.name: _rows([motif], size, extra)} | results, inputs)

    def _of_matrices(self, store: Store, run: Run, text: str) -> Findings:
        motifs = resolve_motifs(store, text, self.values)
        run.input_digests["matrices"] = motifs_digest(motifs)
        if not motifs:
            note("there are no matrices")
        if self.name is not None and len(motifs) > 1:
            raise UsageError(
                f"--name is for one motif, not {len(motifs):,}", "choose one: FILE:NAME"
            )
        if self.background == "source":
            raise UsageError("--matrices has no source to count", "name another --background")
        if self.pseudocount and any(each.scores is not None for each in motifs):
            raise UsageError("scores and energies take no --pseudocount", "leave it out")
        if self.background is not None and motifs:
            are_nucleic(motifs)
            named = backgrounds.named_background(store, self.background, motifs[0].alphabet)
            motifs = [replace(each, background=named) for each in motifs]
        motifs = [self._adjusted(each) for each in motifs]
        return Findings({MOTIFS.name: _rows(motifs, self.genome_size, {})})

    def _adjusted(self, motif: Motif) -> Motif:
        smoothed: dict[str, Any] = {
            name: motif.smoothed(chances, self.pseudocount)
            for name in ("probabilities", "transitions")
            if self.pseudocount and (chances := getattr(motif, name)) is not None
        }
        return replace(motif, name=self.name or motif.name, **smoothed)


def _rows(motifs: list[Motif], letters: int | None, extra: dict[str, Any]) -> pa.Table:
    entropies = [position_entropies(each) for each in motifs]
    columns = {"position_entropies": entropies, "relative_entropy": [e.sum() for e in entropies]}
    if letters:
        places = [letters * (2 if each.alphabet == "dna" else 1) for each in motifs]
        columns["chance_sites"] = places * np.exp2(-np.array(columns["relative_entropy"]))
    return motif_rows(motifs, columns | extra)
