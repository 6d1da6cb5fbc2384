"""The `matrix` commands."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Literal

import numpy as np
import pyarrow as pa

from seqduck.analysis.matrix.tables import MATRICES
from seqduck.core import confinement
from seqduck.core.errors import InputError, UsageError
from seqduck.core.parallel import map_in_order
from seqduck.core.report import counted, note, progress
from seqduck.formats.writers.matrix import square_of, write_matrix
from seqduck.framework import kinds
from seqduck.framework.command import Analysis, Command, Findings
from seqduck.framework.declaration import argument, option, optional, picture
from seqduck.framework.finished_run import Format
from seqduck.framework.result import Result
from seqduck.inputs import matrices as lookup
from seqduck.plots.substitutions import plot_substitutions
from seqduck.store.database import Store
from seqduck.store.runs import Run
from seqduck.store.sources import ALIGNMENT_HELP

_NAME = re.compile(r"\w[\w.-]*")
_DAYHOFF_IDENTITY, _DAYHOFF_DISTANCE = 0.85, 250
# Comparisons of letters, to find the similar rows: some minutes' work.
_MOST_COMPARISONS = 2e12
_DECIMALS_HELP = "Print the log-odds to this many decimals, in place of whole scores."
_PLOT_HELP = "Draw the matrix as a heat map."


FORMATS: dict[str, Format] = {
    "matrix": lambda run, stream: write_matrix(run.rows, stream, run.command.decimals)
}


def _draw(rows: pa.Table, decimals: int | None, path: Path) -> None:
    name = rows["name"][0].as_py() if rows.num_rows else "no matrix"
    plot_substitutions(name, *square_of(rows, decimals), path)


@dataclass(frozen=True)
class Build(Analysis):
    """Make a substitution matrix from alignments, by the BLOSUM or the PAM method.

    Its name, or the file that it is written to, can then be any command's --matrix. Rows go to the
    table `matrices`, which has the unrounded log-odds too.

    Example: seqduck matrix build blocks.sto --identity 0.62 --name mine
    """

    command = "matrix build"
    makes = kinds.MATRIX
    formats = ("matrix",)
    default_format = "matrix"

    alignments: str = argument(
        f"One or more aligned blocks: {ALIGNMENT_HELP}", takes=kinds.ALIGNMENT
    )
    name: str | None = optional(
        "Its name. Default: the input's, and the method.", takes=kinds.LABEL
    )
    method: Literal["blosum", "pam"] = option(
        "blosum", "blosum counts pairs between clusters; pam extrapolates from close relatives."
    )
    identity: float | None = optional(
        "From 0 to 1. blosum clusters rows this alike: 0.62 for BLOSUM62; by default none. pam "
        f"compares only rows this alike; by default {_DAYHOFF_IDENTITY}.",
        minimum=0,
        maximum=1,
    )
    distance: int | None = optional(
        f"With --method pam: the power of PAM1. Default: {_DAYHOFF_DISTANCE}.",
        minimum=1,
        maximum=100_000,
    )
    pseudocount: float = option(
        0.0, "Add this to the count of each pair of letters.", minimum=0, maximum=1e12
    )
    scale: float = option(
        2.0, "Units of score in a bit: 2 is half bits.", minimum=0.01, maximum=1e6
    )
    alphabet: Literal["dna", "protein", "text"] | None = optional(
        "Count the 4 bases, the 20 amino acids, or every letter. Default: guessed."
    )
    decimals: int | None = optional(_DECIMALS_HELP, minimum=0, maximum=12)
    plot: Path | None = picture(
        lambda run, path: _draw(run.rows, run.command.decimals, path), _PLOT_HELP
    )

    def conflicts(self) -> dict[str, object]:
        return {"--distance without --method pam": self.distance and self.method != "pam"}

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.name is not None and not _NAME.fullmatch(self.name):
            raise UsageError(f"--name cannot be {self.name!r}", "use letters, digits, _, . and -")
        if self.method == "pam":  # so that the run records them
            identity = _DAYHOFF_IDENTITY if self.identity is None else self.identity
            object.__setattr__(self, "identity", identity)
            object.__setattr__(self, "distance", self.distance or _DAYHOFF_DISTANCE)

    def compute(self, store: Store, run: Run) -> Findings:
        from seqduck.analysis.matrix.blocks import coded_blocks
        from seqduck.inputs.alignments import resolve_alignments

        if self.name is not None and lookup.published_matrix(self.name):
            raise UsageError(f"{self.name} is a published matrix", "give another --name")
        rows = MATRICES.rows()
        given = resolve_alignments(store, self.alignments, any_letters=self.alphabet is not None)
        label = "_".join(_NAME.findall(given.source.label)) or "matrix"
        name = self.name or f"{label}-{self.method}"
        if given.blocks:
            file = given.source.file or given.source.label
            rows = self._rows(name, *coded_blocks(given.blocks, self.alphabet, file))
        else:
            note("there is no alignment, so there is no matrix")
        if self.save and given.blocks:
            replaces = ", in place of the earlier one" * (name in lookup.built_names(store))
            hidden = " once the file of that name is moved" * confinement.is_file(name)
            note(f"--matrix {name} names this matrix{hidden}{replaces}")
        return Findings({MATRICES.name: rows}, {"alignments": given.source})

    def _rows(self, name: str, letters: str, blocks: Sequence[np.ndarray]) -> pa.Table:
        from seqduck.analysis.matrix.log_odds import matrix_rows, pam_frequencies

        seen = self._counted(blocks, len(letters))
        if not seen.any():
            cause, remedy = "no two letters share a column", "give two aligned rows or more"
            if self.identity is not None and max(map(len, blocks)) > 1:
                cause, remedy = {
                    "blosum": ("no two clusters share a column", "raise --identity"),
                    "pam": (f"no two rows are {self.identity:.0%} identical", "lower --identity"),
                }[self.method]
            raise InputError(cause, remedy)
        counts = seen + self.pseudocount * (1 + np.eye(len(letters)))
        used = counts.any(axis=1)
        if not used.all():
            absent = ", ".join(np.array(list(letters))[~used])
            note(f"the matrix lacks {absent}, which no pair has; --pseudocount adds them")
        counts, seen = counts[used][:, used], seen[used][:, used]
        frequencies = (
            pam_frequencies(counts, self.distance) if self.distance else counts / counts.sum()
        )
        kept = [letter for letter, is_used in zip(letters, used, strict=True) if is_used]
        return matrix_rows(name, kept, seen, frequencies, self.scale)

    def _counted(self, blocks: Sequence[np.ndarray], letters: int) -> np.ndarray:
        from seqduck.analysis.matrix import counting

        comparisons = sum(len(block) * block.size / 2 for block in blocks)
        if self.identity is not None and comparisons > _MOST_COMPARISONS:
            raise InputError(
                f"comparing all rows, up to {counted(max(map(len, blocks)), 'row')} in a block, "
                f"takes {comparisons:.2g} steps, and the limit is {_MOST_COMPARISONS:.0g}",
                "give a sample of the rows",
            )

        def pairs_in(block: np.ndarray) -> np.ndarray:
            clusters = np.arange(len(block))
            if self.identity is not None:
                edges = counting.close_pairs(block, self.identity, advance)
                if self.method == "pam":
                    return counting.pairs_of_rows(block, *edges, letters)
                clusters = counting.clusters_of(len(block), *edges)
            return counting.pairs_between_clusters(block, clusters, letters)

        with progress("comparing rows", comparisons) as advance:
            filled = [block for block in blocks if block.size and letters]
            each = map_in_order(pairs_in, filled, self.thread_count)
            return np.asarray(sum(each, np.zeros((letters, letters))))


@dataclass(frozen=True)
class Show(Command):
    """Print a substitution matrix or, without a name, list them all.

    Example: seqduck matrix show BLOSUM62
    """

    command = "matrix show"
    formats = ("matrix",)
    default_format = "matrix"

    name: str | None = argument(lookup.MATRIX_HELP, None, takes=kinds.MATRIX)
    decimals: int | None = optional(_DECIMALS_HELP, minimum=0, maximum=12, needs=("name",))
    plot: Path | None = picture(None, _PLOT_HELP, needs=("name",))

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.name is None:
            object.__setattr__(self, "default_format", "tsv")

    def run(self, store: Store) -> Result:
        if self.name is None:
            origins = dict.fromkeys(lookup.built_names(store), "built")
            origins |= dict.fromkeys(lookup.published_names(), "published")
            return Result(pa.table({"name": list(origins), "origin": list(origins.values())}))
        matrix = lookup.find_matrix(store, self.name)
        rows = matrix.built or pa.Table.from_pylist(
            [
                {"name": matrix.name, "letter_a": one, "letter_b": two, "score": float(score)}
                for one, row in matrix.scores.items()
                for two, score in row.items()
            ]
        )
        if self.plot is not None:
            _draw(rows, self.decimals, self.plot)
        writers = {"matrix": partial(write_matrix, decimals=self.decimals)}
        return Result(rows, writers=writers, default_format=self.default_format)
