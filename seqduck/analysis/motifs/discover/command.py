"""The `motifs discover` command."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np
import pyarrow as pa

from seqduck.analysis.motifs.tables import MOTIF_SITES
from seqduck.core.alphabets import is_nucleic
from seqduck.core.errors import InputError, UsageError
from seqduck.core.report import counted, listed, note, progress
from seqduck.core.sequences import SequenceSet
from seqduck.core.weight_matrix import Motif
from seqduck.framework import kinds
from seqduck.framework.command import Analysis, Findings
from seqduck.framework.declaration import argument, option, optional, picture, side_file
from seqduck.framework.finished_run import FinishedRun
from seqduck.inputs.motif_rows import MOTIF_FORMATS, motifs_of
from seqduck.inputs.motifs import MOTIFS_HELP, are_nucleic, motifs_digest, resolve_motifs
from seqduck.inputs.pieces import Pieces
from seqduck.store.database import Store
from seqduck.store.runs import Run
from seqduck.store.sources import SOURCE_HELP, Source, resolve
from seqduck.store.tables.motifs import MOTIFS

if TYPE_CHECKING:
    from seqduck.analysis.motifs.discover.rounds import Settings

_USUAL_COUNT = 3
_USUAL_WIDTHS = (6, 30)
_LEVEL = 0.05
# One site says little about a sequence longer than this, or about so few sequences.
_LONG_SEQUENCE, _FEW_SEQUENCES = 5000, 2


def _draw(run: "FinishedRun[Discover]", path: Path) -> None:
    from seqduck.plots.logos import plot_logos

    plot_logos(motifs_of(run.rows, normalise=False), path)


def _report(run: "FinishedRun[Discover]", path: Path) -> None:
    from seqduck.formats.motifs.report import write_report

    motifs, sites = motifs_of(run.rows, normalise=False), run.table(MOTIF_SITES.name)
    write_report(path, motifs, run.rows, sites, run.kept("region_lengths"), run.options, run.notes)


@dataclass(frozen=True)
class Discover(Analysis):
    """Find motifs that DNA, RNA or protein sequences share, and their sites.

    Each motif's sites are masked before the next is sought. Its p-value allows for the search, so
    trust those at 0.05 or less. Rows go to the tables `motifs` and `motif_sites`; as bed or gff3,
    the output is the sites.

    Example: seqduck motifs discover peaks.fa --report peaks.html -o peaks.meme
    """

    command = "motifs discover"
    formats = MOTIF_FORMATS
    preview = ("motif", "consensus", "site_count", "relative_entropy", "evalue", "pvalue")

    source: str = argument(f"The sequences: {SOURCE_HELP}", takes=kinds.SEQUENCES)
    count: int | None = optional(
        "Motifs to find. Default: 3, but 1 with median and one for each of --start.",
        minimum=1,
        maximum=1000,
    )
    control: str | None = optional(
        "Find what is commoner in SOURCE than in this source, in place of shuffles.",
        takes=kinds.SEQUENCES,
    )
    method: Literal["auto", "em", "gibbs", "greedy", "median"] = option(
        "auto",
        "auto: enriched words refined by EM, and in a small set also em and words with mismatches. "
        "em: as MEME. gibbs: sampling. greedy: Hertz and Stormo's. median: the exact median word.",
    )
    model: Literal["one", "zero-or-one", "any"] | None = optional(
        "Sites in each sequence. Default: zero-or-one, but any in long sequences, and one with "
        "greedy and median."
    )
    width: int | None = optional(
        "The motifs' width. Default: chosen for each.", minimum=2, maximum=60, short="-w"
    )
    min_width: int | None = optional(
        "The least width. Default: 6.", minimum=2, maximum=60, excludes=("width",)
    )
    max_width: int | None = optional(
        "The greatest width. Default: 30, or what median can search in seconds.",
        minimum=2,
        maximum=60,
        excludes=("width",),
    )
    strand: Literal["both", "forward"] | None = optional(
        "A region's forward strand is its own. Default: both for DNA, forward for RNA."
    )
    start: str | None = optional(
        f"Known motifs to refine, which keep their width: {MOTIFS_HELP}",
        metavar="MOTIFS",
        takes=kinds.MOTIFS,
    )
    score: Literal["entropy", "consensus"] | None = optional(
        "What greedy maximises: relative entropy (the default), or the commonest letters."
    )
    seed: int = option(1, "The same seed gives the same motifs.", minimum=0, maximum=2**62)
    plot: Path | None = picture(_draw, "Draw the motifs' logos.")
    report: Path | None = side_file(_report, "Write an HTML page of logos, sites and positions.")

    def conflicts(self) -> Mapping[str, object]:
        method, has_one_site = self.method, self.method in ("greedy", "median")
        return {
            "a --min-width above --max-width": (self.min_width or 0) > (self.max_width or np.inf),
            f"--score with --method {method}": self.score and method != "greedy",
            f"--model {self.model} with --method {method}": has_one_site
            and self.model not in (None, "one"),
            f"--start with --method {method}": has_one_site and self.start is not None,
            "--control with --method median": method == "median" and self.control is not None,
        }

    def compute(self, store: Store, run: Run) -> Findings:
        inputs = {"source": resolve(store, self.source, spans=True)}
        starts = self._starts(store, run)
        if self.control is not None:
            inputs["control"] = resolve(
                store, self.control, spans=True, fitting=inputs["source"].alphabet
            )
        if inputs["source"].is_empty:
            note("the source is empty, so there are no motifs")
            rows, sites, lengths = MOTIFS.rows(), MOTIF_SITES.rows(), np.zeros(0, np.int64)
        else:
            rows, sites, lengths = self._discover(inputs, starts)
        tables = {MOTIFS.name: rows, MOTIF_SITES.name: sites}
        return Findings(tables, inputs, {"region_lengths": lengths})

    def _starts(self, store: Store, run: Run) -> list[Motif]:
        from seqduck.analysis.motifs.discover.text import WIDEST

        if self.start is None:
            return []
        starts = resolve_motifs(store, self.start)
        run.input_digests["start"] = motifs_digest(starts)
        if not starts:
            raise InputError("--start names no motifs", "leave it out to search from nothing")
        count = self.count or len(starts)
        if count < len(starts):
            raise UsageError(
                f"--start names {len(starts)} motifs, and --count is {count}", "name fewer"
            )
        is_new = count > len(starts)
        low, high = self.width or self.min_width or 1, self.width or self.max_width or WIDEST
        for each in starts:
            if each.width > WIDEST or not (is_new or low <= each.width <= high):
                raise UsageError(
                    f"{each.name!r} of --start keeps its width of {each.width}",
                    f"give a motif at most {WIDEST} wide, and no other width",
                )
        return starts

    def _discover(
        self, inputs: dict[str, Source], starts: list[Motif]
    ) -> tuple[pa.Table, pa.Table, np.ndarray]:
        """The motifs' rows, their sites, and the length of each site's region."""
        from seqduck.analysis.motifs.discover import output
        from seqduck.analysis.motifs.discover.rounds import Discovery
        from seqduck.analysis.motifs.discover.text import Letters

        self._check(inputs, starts)
        source = inputs["source"].as_home(save=False)
        pieces = Pieces.scanned(source)
        control = inputs.get("control")
        settings = self._settings(pieces.sequences)
        discovery = Discovery(
            Letters.of(pieces.sequences),
            None if control is None else Letters.of(Pieces.scanned(control).sequences),
            settings,
        )
        # A file is stored only now, when nothing can refuse the run any more.
        inputs["source"] = source.as_home(save=self.save)
        pieces.label = inputs["source"].label
        count = self.count or len(starts) or (1 if self.method == "median" else _USUAL_COUNT)
        if discovery.source.copies:
            copies = counted(discovery.source.copies, "sequence")
            note(
                f"{copies} repeated others, so had no part in the search or the p-values"
                if not discovery.searches_all
                else f"{copies} repeated others, which makes p-values too small"
            )
        matrices = [start.probabilities for start in starts]
        with progress("discovering motifs", count) as advance:
            # The median shows a bar of its own for each width.
            shown = (lambda _: None) if self.method == "median" else advance
            found = list(discovery.motifs(count, matrices, shown))
        frequencies = discovery.background.frequencies
        motifs, rows = output.described(found, starts, pieces, frequencies, settings.strands)
        rounds = {each.number for each in found}
        if lost := [each.name for number, each in enumerate(starts) if number not in rounds]:
            note(f"{listed(lost)} of --start had fewer than two sites")
        if len(found) + len(lost) < count:
            note(
                f"found {counted(len(found), 'motif')} of {count}: nothing else has two sites, "
                "without an unknown or masked letter, at the widths allowed"
            )
        if weak := [each.name for each in motifs if (each.pvalue or 0) > _LEVEL]:
            note(f"chance could explain {listed(weak)} (p-value above {_LEVEL})")
        return rows, *output.site_rows(found, motifs, pieces)

    def _check(self, inputs: dict[str, Source], starts: list[Motif]) -> None:
        source, control = inputs["source"], inputs.get("control")
        nucleic = is_nucleic(source.alphabet)
        kind = f"{source.label!r} is {'DNA' if nucleic else 'protein'}"
        if control is not None and control.is_empty:
            raise InputError("the control is empty", "leave out --control to use shuffles")
        if control is not None and is_nucleic(control.alphabet) != nucleic:
            raise InputError(f"{kind}, and the control is not", "give a control of the same kind")
        if starts and are_nucleic(starts) != nucleic:
            raise InputError(f"{kind}, and --start is not", "give motifs of the same kind")
        if self.strand == "both" and not nucleic:
            raise InputError(f"{kind}, with no strands", "leave out --strand")

    def _settings(self, sequences: SequenceSet) -> "Settings":
        from seqduck.analysis.motifs.discover import median, scanning
        from seqduck.analysis.motifs.discover.rounds import Settings

        model = self.model or ("one" if self.method in ("greedy", "median") else None)
        if model is None:
            model = "zero-or-one"
            if len(sequences) <= _FEW_SEQUENCES or sequences.lengths.mean() > _LONG_SEQUENCE:
                model = "any"
                note("the sequences are long or few, so each may have any number of sites")
        strands = 1 + (self.strand == "both" or (not self.strand and sequences.alphabet == "dna"))
        narrowest = self.width or self.min_width or min(_USUAL_WIDTHS[0], self.max_width or 60)
        widest = self.width or self.max_width
        if self.method == "median":
            widest = median.widest_for(sequences, strands, narrowest, widest)
        return Settings(
            self.method,
            {"one": scanning.ONE, "zero-or-one": scanning.ZERO_OR_ONE, "any": scanning.ANY}[model],
            self.score == "consensus",
            narrowest,
            widest or max(_USUAL_WIDTHS[1], narrowest),
            strands,
            self.seed,
            self.thread_count,
        )
