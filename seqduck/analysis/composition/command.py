"""The `composition` command."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import pyarrow as pa

from seqduck.analysis.composition import tables
from seqduck.core.alphabets import is_nucleic
from seqduck.core.errors import InputError, UsageError
from seqduck.core.genetic_codes import genetic_code
from seqduck.core.output_size import check_output_size
from seqduck.core.report import note
from seqduck.framework import kinds
from seqduck.framework.command import Analysis, Findings
from seqduck.framework.declaration import argument, option, optional, picture
from seqduck.framework.finished_run import FinishedRun
from seqduck.inputs.pieces import Pieces
from seqduck.store.database import Store
from seqduck.store.runs import Run
from seqduck.store.sources import SOURCE_HELP, Source, resolve
from seqduck.store.spool import spool

_TABLES = {
    "letters": tables.COMPOSITION,
    "dinucleotides": tables.DINUCLEOTIDES,
    "mutual-information": tables.MUTUAL_INFORMATION,
    "codon-positions": tables.CODON_POSITIONS,
    "codon-usage": tables.CODON_USAGE,
    "codon-bias": tables.CODON_BIAS,
}
_OF_CODONS = ("codon-positions", "codon-usage", "codon-bias")
# The measures that each option is for.
_USES = {
    "window": ("letters",),
    "distances": ("mutual-information",),
    "reference": ("letters", "codon-positions", "codon-bias"),
    "genetic_code": _OF_CODONS,
}
_MOST_DISTANCES, _LONGEST = 100_000, 10**12


def _draw(run: FinishedRun["Composition"], path: Path) -> None:
    from seqduck.plots.composition import plot_composition

    plot_composition(run.shown, run.rows, path)


@dataclass(frozen=True)
class Composition(Analysis):
    """Measure G+C, skew, entropy, dinucleotide odds, mutual information or codon usage.

    The measure `letters` has a row for each sequence, region or window, and goes to the table
    `composition`; each other measure goes to the table of its name. The codon measures read a
    collection's CDS features, or else each sequence or row as one gene.

    Example: seqduck composition ecoli --window 10000 --plot skew.svg
    """

    command = "composition"
    preview = (
        *("name", "start_pos", "end_pos", "word", "codon", "amino_acid", "codon_position"),
        *("distance", "pairs", "bits", "expected_bits", "pvalue", "count", "codons", "frequency"),
        *("odds", "both_strands_odds", "fraction", "rscu", "gc3", "enc", "cai", "gc", "gc_skew"),
        *("cpg_odds", "entropy", "relative_entropy", "collection"),
    )

    source: str = argument(f"The sequences: {SOURCE_HELP}", takes=kinds.SEQUENCES)
    measure: Literal[
        "letters",
        "dinucleotides",
        "mutual-information",
        "codon-positions",
        "codon-usage",
        "codon-bias",
    ] = option("letters", "What to measure. Protein has letters and mutual-information.")
    window: int | None = optional(
        "Measure windows of this many bases or residues.", minimum=1, maximum=_LONGEST
    )
    step: int | None = optional(
        "The distance from one window to the next. Default: --window.",
        minimum=1,
        maximum=_LONGEST,
        needs=("window",),
    )
    distances: str | None = optional(
        "For mutual-information: distances such as 1-12,100. Default: 1-30.",
        metavar="LIST",
        takes=kinds.LABEL,
    )
    reference: str | None = optional(
        "What relative entropy and CAI are measured against. Default: equal base or residue "
        "frequencies, and for CAI the source's own genes.",
        metavar="SOURCE",
        takes=kinds.SEQUENCES,
    )
    genetic_code: int | None = optional(
        "NCBI's genetic code. Default: the feature's, else its sequence's, else 11."
    )
    plot: Path | None = picture(_draw, "Draw the result.")

    def __post_init__(self) -> None:
        if type(self.distances) is int:
            object.__setattr__(self, "distances", str(self.distances))
        super().__post_init__()
        if self.genetic_code is not None:
            genetic_code(self.genetic_code)
        self._distances()

    def conflicts(self) -> dict[str, bool]:
        return {
            f"--{name.replace('_', '-')} with --measure {self.measure}, as it is for "
            + ", ".join(measures): getattr(self, name) is not None
            for name, measures in _USES.items()
            if self.measure not in measures
        }

    def _distances(self) -> list[int]:
        found: set[int] = set()
        for part in ("1-30" if self.distances is None else self.distances).split(","):
            bounds = re.fullmatch(r"\s*([0-9]{1,12})(?:-([0-9]{1,12}))?\s*", part)
            low, high = (int(bounds[1]), int(bounds[2] or bounds[1])) if bounds else (0, 0)
            if not 1 <= low <= high < low + _MOST_DISTANCES - len(found):
                raise UsageError(
                    f"--distances cannot be {self.distances!r}",
                    f"give up to {_MOST_DISTANCES:,} distances of 1 or more, such as 1-12,100",
                )
            found.update(range(low, high + 1))
        return sorted(found)

    def compute(self, store: Store, run: Run) -> Findings:
        table = _TABLES[self.measure]
        for_protein = self.measure in ("letters", "mutual-information")
        spans = self.window is not None
        source = resolve(store, self.source, spans=spans, fitting=None if for_protein else "dna")
        inputs, rows = {"source": source}, table.rows()
        if source.is_empty:
            note("the source is empty, so there is nothing to measure")
        else:
            if not is_nucleic(source.alphabet) and not for_protein:
                raise InputError(
                    f"{source.label!r} is protein, and --measure {self.measure} is for DNA",
                    "protein has the measures letters and mutual-information",
                )
            reference = None
            if self.reference is not None:
                inputs["reference"] = resolve(store, self.reference, fitting=source.alphabet)
                reference = self._reference(inputs["reference"], source)
            if self.window is not None:
                letters = source.letter_count
                windows = letters // (self.step or self.window)
                check_output_size(windows, 8 * len(table.columns), letters, "raise --step")
            inputs["source"] = source.as_home(save=self.save)
            rows = spool(self._rows(inputs["source"], reference), rows.schema)
        return Findings({table.name: rows}, inputs)

    def _reference(self, reference: Source, source: Source) -> np.ndarray:
        """Its codon counts for CAI, and otherwise its base or residue frequencies."""
        from seqduck.analysis.composition.genes import read_genes
        from seqduck.core.kmers import Words, count_words

        counts = np.zeros(1)
        if not reference.is_empty:
            if is_nucleic(reference.alphabet) != is_nucleic(source.alphabet):
                raise InputError(
                    f"--reference is {reference.alphabet}, and the source is {source.alphabet}",
                    "give a reference of the same kind",
                )
            if self.measure == "codon-bias":
                counts = read_genes(reference, self.genetic_code).counts.sum(axis=0)
            else:
                letters, words = reference.sequences, Words.of(reference.alphabet, 1)
                counts = count_words(letters, np.arange(len(letters)), words)[0]
        if not counts.any():
            raise InputError("--reference has nothing to count", "give another, or leave it out")
        return counts if self.measure == "codon-bias" else counts / counts.sum()

    def _rows(self, source: Source, reference: np.ndarray | None) -> Iterator[pa.Table]:
        from seqduck.analysis.composition import codons, pairs, windows
        from seqduck.analysis.composition.genes import read_genes

        if self.measure in _OF_CODONS:
            genes = read_genes(source, self.genetic_code)
            if self.measure == "codon-positions":
                return codons.position_rows(genes, reference)
            if self.measure == "codon-usage":
                return codons.usage_rows(genes)
            return codons.bias_rows(genes, reference)
        pieces = Pieces.spliced(source) if self.window is None else Pieces.scanned(source)
        if self.measure == "dinucleotides":
            return pairs.dinucleotide_rows(pieces)
        if self.measure == "mutual-information":
            return pairs.information_rows(pieces, self._distances(), self.thread_count)
        return windows.window_rows(pieces, self.window, self.step, reference)
