"""The `fold` command."""

import hashlib
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np
import pyarrow as pa

from seqduck.analysis.rna.tables import STRUCTURES
from seqduck.core import confinement
from seqduck.core.alphabets import is_nucleic
from seqduck.core.errors import InputError
from seqduck.core.output_size import check_output_size
from seqduck.core.report import counted, note
from seqduck.core.sequences import SequenceSet
from seqduck.formats.dot_bracket import (
    SYMBOLS,
    Constraint,
    read_constraints,
    write_ct,
    write_dot_bracket,
)
from seqduck.formats.writers.names import must_qualify, qualified_rows
from seqduck.framework import kinds
from seqduck.framework.command import Analysis, Findings
from seqduck.framework.declaration import argument, option, optional, picture
from seqduck.framework.finished_run import FinishedRun, Format
from seqduck.inputs.pieces import Pieces
from seqduck.store.database import Store
from seqduck.store.runs import Run
from seqduck.store.sources import SOURCE_HELP, Source, resolve
from seqduck.store.spool import spool

if TYPE_CHECKING:
    from seqduck.analysis.rna.job import Job
    from seqduck.analysis.rna.stretches import Limits, Stretches

MOST_BYTES = 4 << 30  # for the tables of all threads; a coronavirus genome fits
_LONGEST = 10**9  # for an option in bases, so that sums of them stay small numbers


def _named_apart(run: FinishedRun["Fold"]) -> pa.Table:
    rows, shared = run.rows, run.sharing
    if must_qualify(rows["collection"], rows["name"], shared):
        return qualified_rows(qualified_rows(rows), "name")
    return rows


FORMATS: dict[str, Format] = {
    "dbn": lambda run, stream: write_dot_bracket(_named_apart(run), stream),
    "ct": lambda run, stream: write_ct(_named_apart(run), stream),
}


def _draw(run: FinishedRun["Fold"], path: Path) -> None:
    from seqduck.plots.structures import plot_structures

    plot_structures(_named_apart(run), path)


@dataclass(frozen=True)
class Fold(Analysis):
    """Predict RNA secondary structure of minimum free energy.

    The model is Turner 2004 at 37 C, as ViennaRNA applies it by default. T is read as U, rows with
    exons are spliced, and a circular sequence folds as a circle. Energies are in kcal/mol. Rows go
    to the table `structures`; --format dbn writes dot-bracket text and ct a connectivity table.

    Example: seqduck fold trnas.fa --format dbn --plot trnas.svg
    """

    command = "fold"
    formats = tuple(FORMATS)
    preview = ("name", "energy", "start_pos", "end_pos", "structure")

    source: str = argument(f"The sequences: {SOURCE_HELP}", takes=kinds.SEQUENCES)
    constraint: str | None = optional(
        "A symbol for each base: . free, x unpaired, | paired, < with a later base, > with an "
        "earlier one, ( ) with each other. Or a file of >name lines and such lines, or "
        "sql:SELECT name, structure.",
        takes=kinds.TABLE,
        excludes=("window", "strand"),
    )
    window: int | None = optional(
        "Fold each window of this many bases by itself.", minimum=5, maximum=_LONGEST
    )
    step: int | None = optional(
        "Bases from one window to the next. Default: --window.",
        minimum=1,
        maximum=_LONGEST,
        needs=("window",),
    )
    max_span: int | None = optional(
        "Only allow pairs that span this many bases or fewer.", minimum=5, maximum=_LONGEST
    )
    max_loop: int = option(
        30, "The most bases in a bulge or interior loop; 0 for any.", minimum=0, maximum=_LONGEST
    )
    strand: Literal["forward", "reverse", "both"] = option(
        "forward", "Fold the sequences as given, their reverse complements, or both."
    )
    plot: Path | None = picture(_draw, "Draw the structures; of many, the six of lowest energy.")

    def compute(self, store: Store, run: Run) -> Findings:
        source = resolve(store, self.source, fitting="rna").as_home(save=False)
        rows = STRUCTURES.rows()
        if source.is_empty:
            note("the source is empty, so there is nothing to fold")
        elif not is_nucleic(source.alphabet):
            raise InputError(f"{source.label!r} is protein, and fold is for RNA", "give RNA or DNA")
        else:
            given = None if self.constraint is None else _constraints_of(store, self.constraint)
            job = self._job(source, given)  # before a file is stored, as it may refuse
            if self.window is not None:
                self._check_size(source.sequences)
            if (home := source.as_home(save=self.save)) is not source:
                source, job = home, self._job(home, given)
            rows = spool(job.rows(), rows.schema)
            _note_unfolded(source.sequences, given)
            if job.rules is not None:
                run.input_digests["constraint"] = hashlib.sha256(job.rules.data).hexdigest()
        return Findings({STRUCTURES.name: rows}, {"source": source})

    def _check_size(self, sequences: SequenceSet) -> None:
        """A window's row has its bases and its structure."""
        sizes = np.minimum(sequences.lengths, self.window or 0)
        starts = np.where(sequences.circular, sequences.lengths, sequences.lengths - sizes)
        windows = (starts // (self.step or self.window or 1) + 1.0) * (1 + (self.strand == "both"))
        row_bytes = 2 * np.average(sizes, weights=windows) + 8 * len(STRUCTURES.columns)
        check_output_size(windows.sum(), row_bytes, len(sequences.letters), "raise --step")

    def _job(self, source: Source, constraints: list[Constraint] | None) -> "Job":
        from seqduck.analysis.rna.constraints import rules_for
        from seqduck.analysis.rna.job import Job
        from seqduck.analysis.rna.stretches import Limits, plan

        strands = {"forward": (False,), "reverse": (True,), "both": (False, True)}[self.strand]
        step, max_loop = self.step or self.window or 1, self.max_loop or _LONGEST
        sequences = source.sequences
        limits = Limits(self.window, step, self.max_span, max_loop, strands)
        stretches = plan(sequences, limits)
        threads = self._threads_that_fit(sequences, stretches, limits)
        rules = None if constraints is None else rules_for(sequences, constraints, self.max_span)
        return Job(Pieces.spliced(source), stretches, rules, limits, threads)

    def _threads_that_fit(
        self, sequences: SequenceSet, stretches: "Stretches", limits: "Limits"
    ) -> int:
        """Refuse what cannot be folded, and say how many threads have room for their tables."""
        from seqduck.analysis.rna.space import bytes_needed

        for number in stretches.piece[stretches.spans < stretches.period][:1]:
            raise InputError(
                f"{sequences.names[number]!r} is circular, so a pair has no one span",
                "use --window in place of --max-span, or give a region",
            )
        needed = bytes_needed(stretches.length, stretches.spans, limits.max_loop)
        if needed.max(initial=0) > MOST_BYTES:
            worst = needed.argmax()
            name, size = sequences.names[stretches.piece[worst]], stretches.fold_size[worst]
            remedy = "give a smaller --window" if self.window else "fold it with --window 200"
            if not stretches.period[worst]:
                remedy += ", or lower --max-span" if self.max_span else " or add --max-span 200"
            raise InputError(
                f"{name!r} is too long: {counted(size, 'base')} at once need "
                f"{needed[worst] / 2**30:,.1f} GB, and the limit is {MOST_BYTES >> 30}",
                remedy + ("" if self.max_loop else ", or leave out --max-loop 0"),
            )
        largest = np.sort(needed)[::-1][: self.thread_count]
        return max(int((np.cumsum(largest) <= MOST_BYTES).sum()), 1)


def _constraints_of(store: Store, text: str) -> list[Constraint]:
    if text.startswith("sql:"):
        from seqduck.store.sql import select

        rows = select(store, text.removeprefix("sql:"))
        if not {"name", "structure"} <= set(rows.column_names):
            cause = f"the query of --constraint returns {', '.join(rows.column_names)}"
            raise InputError(cause, "select name and structure")
        pairs = zip(rows["name"].to_pylist(), rows["structure"].to_pylist(), strict=True)
        return [Constraint(str(name), str(symbols or "")) for name, symbols in pairs]
    # A dot is also the name of a folder.
    if text == "-" or (confinement.exists(text) and not confinement.is_folder(text)):
        return read_constraints(text)
    if 2 * sum(symbol in SYMBOLS for symbol in text) < len(text):
        raise InputError("there is no such file", "check the path", file=text[:200])
    return [Constraint(None, text)]


def _note_unfolded(sequences: SequenceSet, constraints: list[Constraint] | None) -> None:
    if unknown := len(sequences.letters.tobytes().translate(None, b"ACGTUacgtu")):
        note(f"left {counted(unknown, 'unknown or ambiguous base')} unpaired")
    if empty := int((sequences.lengths == 0).sum()):
        note(f"left out {counted(empty, 'sequence')} with no bases")
    named = {None} if constraints is None else {each.name for each in constraints}
    if None not in named and (free := sum(name not in named for name in sequences.names)):
        note(f"--constraint has nothing for {counted(free, 'sequence')}, which folded freely")
