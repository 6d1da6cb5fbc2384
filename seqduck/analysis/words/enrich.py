"""The `words enrich` command."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np
import pyarrow as pa

from seqduck.analysis.words import options
from seqduck.analysis.words.options import Strand
from seqduck.analysis.words.tables import WORDS
from seqduck.core.alphabets import is_nucleic
from seqduck.core.errors import InputError, UsageError
from seqduck.core.report import counted, note
from seqduck.framework import kinds
from seqduck.framework.command import Analysis, Findings
from seqduck.framework.declaration import argument, option, optional, picture
from seqduck.framework.finished_run import FinishedRun
from seqduck.inputs.motif_rows import motif_rows, motifs_of
from seqduck.store.database import Store
from seqduck.store.runs import Run
from seqduck.store.sources import SOURCE_HELP, Source, resolve
from seqduck.store.tables.motifs import MOTIFS

if TYPE_CHECKING:
    from seqduck.analysis.words.study import Study
    from seqduck.analysis.words.text import Shape

_MOST_WORDS, _MOST_INEXACT_WORDS = 4**12, 4**10
_MOST_PARTS = 4**9  # (order + 1)-mers of a Markov model
_CLUSTERED_QVALUE = 0.05


def _draw(run: "FinishedRun[Enrich]", path: Path) -> None:
    from seqduck.plots.words import plot_enrichment

    plot_enrichment(run.rows, motifs_of(run.table(MOTIFS.name), normalise=False), path)


@dataclass(frozen=True)
class Enrich(Analysis):
    """Find k-mers that are over- or under-represented, and cluster them into motifs.

    Each word is tested against a Markov model, or against --control. Every possible word gets a
    row of the table `words`, the most significant first. Similar words that are over-represented
    with a q-value up to 0.05 become rows of `motifs`, which `motifs scan last` takes.

    Example: seqduck words enrich peaks.fa -k 8 --positions center --qvalue 0.01 --plot words.png
    """

    command = "words enrich"
    preview = (
        *("word", "count", "expected", "zscore", "sequences", "log10_qvalue", "motif"),
        *("position_from", "position_to", "position_log10_qvalue"),
    )

    source: str = argument(f"The sequences: {SOURCE_HELP}", takes=kinds.SEQUENCES)
    k: int | None = optional(
        "The k-mer length. Default: 6 for DNA, 3 for protein.", minimum=1, short="-k"
    )
    strand: Strand | None = optional("The strands of DNA or RNA to read. Default: both.")
    mismatches: int = option(
        0,
        "Count a k-mer wherever it matches with up to this many mismatches.",
        minimum=0,
        maximum=3,
    )
    order: int | None = optional(
        "Of the Markov model. Default: 2 for DNA, or less if k is; 0 for protein.", minimum=0
    )
    background: str | None = optional(
        "Fit the model to these sequences instead of to SOURCE; or uniform.",
        takes=kinds.SEQUENCES_OR_TEXT,
    )
    control: str | None = optional(
        "Compare with these sequences by Fisher's exact test, in place of a model.",
        takes=kinds.SEQUENCES,
        excludes=("order", "background"),
    )
    test: Literal["occurrences", "sequences"] | None = optional(
        "What the p-value tests. Default: the sequences with a word, if there are many and short "
        "ones; else its occurrences."
    )
    direction: Literal["both", "over", "under"] = option(
        "both", "Test for an excess, a lack, or either."
    )
    positions: Literal["start", "center", "end"] | None = optional(
        "Also test where each word lies, with the sequences lined up at this point."
    )
    qvalue: float | None = optional("Keep words with a q-value (FDR) up to this.", minimum=0)
    plot: Path | None = picture(_draw, "Draw the words and the motifs' logos.")

    def conflicts(self) -> Mapping[str, object]:
        return {"--order with --background uniform": self.background == "uniform" and self.order}

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.test == "sequences" and self.mismatches and self.control is None:
            raise UsageError(
                "a Markov model cannot test sequences for words with mismatches",
                "give --control, such as the rows of `seqduck shuffle`, or leave out --test",
            )

    def compute(self, store: Store, run: Run) -> Findings:
        from seqduck.analysis.words.study import Study

        source = resolve(store, self.source)
        size = self.k or (6 if is_nucleic(source.alphabet) else 3)
        shape = options.shape_for(source, size, self.strand, run)
        self._check_size(shape)
        order = run.options["order"] = None if self.control is not None else self._order(shape)
        options.check_longest(source, size)
        inputs = {"source": source} | self._others(store, source)
        study = Study(source.sequences, shape, self.mismatches, self.thread_count)
        if self.positions is not None and source.sequences.circular.any():
            raise InputError(
                f"{source.label!r} has a circular sequence, which has no {self.positions}",
                "give regions of it, or leave out --positions",
            )
        if study.room.total:
            rows, motifs = self._rows(study, inputs, order, run)
        else:
            note(options.why_no_words(source, size))
            rows, motifs = WORDS.rows(), MOTIFS.rows()
        return Findings({WORDS.name: rows, MOTIFS.name: motifs}, inputs)

    def _check_size(self, shape: "Shape") -> None:
        if not self.mismatches:
            options.check_possible_words(shape, _MOST_WORDS, "here", "; `words count` takes any")
            return
        options.check_possible_words(shape, _MOST_INEXACT_WORDS, "with --mismatches")
        if 2 * self.mismatches >= shape.size:
            raise UsageError(
                f"--mismatches {self.mismatches} is too many for -k {shape.size}",
                "give fewer than half of k",
            )

    def _order(self, shape: "Shape") -> int:
        """A model of order k - 1 from the source itself would only repeat its counts."""
        highest = shape.size - (2 if self.background is None else 1)
        if highest < 0:
            raise UsageError("-k 1 needs something to compare with", "give --background")
        if self.order is None:
            return min(2, highest) if shape.base == 4 and self.background != "uniform" else 0
        return options.checked_order(shape, self.order, highest, _MOST_PARTS)

    def _others(self, store: Store, source: Source) -> dict[str, Source]:
        role = "background" if self.control is None else "control"
        named = getattr(self, role)
        if named is None or (role, named) == ("background", "uniform"):
            return {}
        other = resolve(store, named, fitting=source.alphabet)
        if other.is_empty:
            raise InputError(f"--{role} {other.label!r} is empty", "give some sequences")
        if not source.is_empty and is_nucleic(other.alphabet) != is_nucleic(source.alphabet):
            raise InputError(
                f"--{role} {other.label!r} is {other.alphabet}, and SOURCE is {source.alphabet}",
                "give sequences of one alphabet",
            )
        return {role: other}

    def _rows(
        self, study: "Study", inputs: dict[str, Source], order: int | None, run: Run
    ) -> tuple[pa.Table, pa.Table]:
        """Those of `words` and of `motifs`."""
        from seqduck.analysis.words import clusters, significance

        if order is None:
            findings = study.against_control(inputs["control"], self.test, self.positions)
        else:
            other = inputs.get("background", self.background)
            findings = study.against_model(other, order, self.test, self.positions)
        run.options["test"], tested = findings.test, findings.tested
        log_pvalues = tested.log_pvalues(self.direction)
        columns = findings.columns | significance.significance_columns(log_pvalues)
        ranking = significance.best_rows(log_pvalues, tested.zscores, self.direction)
        is_clustered = (tested.observed > tested.expected) & (
            columns["qvalue"] <= _CLUSTERED_QVALUE
        )
        best = ranking[is_clustered[ranking]][: clusters.MOST_WORDS]
        keys, shape, alphabet = study.vocabulary.keys, study.shape, study.sequences.alphabet
        found = clusters.cluster_words(shape, keys[best], log_pvalues[best], self.mismatches)
        changes = study.vocabulary.changes
        motifs = clusters.motifs_of(found, keys[best], changes, study.text, shape, alphabet)
        numbers = np.full(len(keys), len(motifs))
        for number, cluster in enumerate(found):
            numbers[best[cluster.members]] = number
        if motifs:
            where = "in the table `motifs`" if self.save else "which --no-save does not keep"
            note(f"similar words make {counted(len(motifs), 'motif')}, {where}")
        scores = [-columns["log10_qvalue"][best[cluster.members[0]]] for cluster in found]
        columns["motif"] = pa.array([*(each.name for each in motifs), None], pa.string()).take(
            numbers
        )
        rows = options.ranked_rows(shape, keys, columns, ranking, self.qvalue)
        return rows, motif_rows(motifs, {"score": scores})
