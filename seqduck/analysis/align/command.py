"""The `align` command."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import pyarrow as pa

from seqduck.analysis.align import outputs
from seqduck.analysis.align.inputs import Pairing, Side, kind_of, read_side
from seqduck.analysis.align.settings import PathSettings, ScoreSettings
from seqduck.analysis.align.tables import ALIGNMENTS
from seqduck.core.errors import UsageError
from seqduck.core.parallel import map_in_order
from seqduck.core.report import note, progress
from seqduck.framework import kinds
from seqduck.framework.command import Analysis, Findings
from seqduck.framework.declaration import argument, option, optional, picture
from seqduck.framework.shuffle_options import ShuffleOptions
from seqduck.inputs.matrices import MATRIX_HELP, find_matrix
from seqduck.store.database import Store
from seqduck.store.runs import Run
from seqduck.store.sources import SOURCE_HELP
from seqduck.store.spool import spool

if TYPE_CHECKING:
    from seqduck.analysis.align.engine import Engine

_LARGEST = 1e6
# From this effort on, threads share a pair instead of taking one each. A grid that is kept whole
# takes much memory, so they do that sooner.
_SHARED_PAIR, _SHARED_GRID = 1e9, 2e8


@dataclass(frozen=True)
class Align(Analysis, ShuffleOptions):
    """Align each sequence of A with each of B, exactly; without B, all against all.

    The alignments are printed as by EMBOSS needle, and all against all as a table of distances.
    Rows go to the table `alignments`.

    Example: seqduck align human.faa mouse.faa --mode local
    """

    command = "align"
    formats = tuple(outputs.FORMATS)
    default_format = "needle"
    preview = ("query", "target", "score", "identity", "distance", "alignment_length", "gaps")

    a: str = argument(f"The queries: {SOURCE_HELP}", takes=kinds.SEQUENCES_OR_TEXT)
    b: str | None = argument(
        "The targets: any source, as for A.", None, takes=kinds.SEQUENCES_OR_TEXT
    )
    mode: Literal["global", "local", "semi-global", "overlap", "edit", "lcs"] = option(
        "global",
        "global: both whole. local: the best parts. semi-global: all of A within B. overlap: every "
        "end gap is free. edit: edit distance. lcs: longest common subsequence.",
        metavar="MODE",
    )
    alphabet: Literal["dna", "protein", "text"] | None = optional(
        "Default: guessed. With text, A and B may be any words or files, and case counts."
    )
    matrix: str | None = optional(
        f"{MATRIX_HELP} Default for protein: BLOSUM62.",
        takes=kinds.MATRIX,
        excludes=("reward", "penalty"),
    )
    reward: float | None = optional(
        "The score of a match. Default: 2.", minimum=-_LARGEST, maximum=_LARGEST
    )
    penalty: float | None = optional(
        "The score of a mismatch. Default: -3 in DNA, else -1.", minimum=-_LARGEST, maximum=_LARGEST
    )
    wildcard: str | None = optional(
        "Bases or residues that score 0 against any.", metavar="LETTERS", takes=kinds.LABEL
    )
    gap_open: float | None = optional(
        "A gap of length L costs open + L x extend. Default: as in search; for text 0 + L.",
        minimum=0,
        maximum=_LARGEST,
    )
    gap_extend: float | None = optional("See --gap-open.", minimum=0, maximum=_LARGEST)
    letter_gaps: str | None = optional(
        "What these letters cost opposite a gap, in place of --gap-extend: A=1,W=4.",
        takes=kinds.LABEL,
    )
    gap_cost: Sequence[str] = option(
        (),
        "A gap's cost as a formula, such as 5+2*ln(L) or L^2. PLACE= before it limits it to gaps "
        "in a or b, or that are left, right, ends or inner, or both: ends=0, a-left=1+L. "
        "May be repeated.",
        metavar="FORMULA",
        takes=kinds.LABEL,
    )
    strand: Literal["forward", "reverse", "both"] = option(
        "forward", "The strand of B to align. both keeps the better."
    )
    band: int | None = optional(
        "Stay within this many diagonals of those between the two corners.", minimum=0
    )
    co_optimal: int | None = optional(
        "Count the alignments that have the best score, and list this many; 0 lists all.",
        minimum=0,
        metavar="N",
    )
    best: int | None = optional(
        "With --mode local: this many of the best alignments that share no aligned pair.",
        minimum=1,
        maximum=10_000,
        excludes=("co_optimal",),
        metavar="N",
    )
    plot: Path | None = picture(
        outputs.draw, "Draw the first pair's path, over its matrix if it is short."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.b is None:
            object.__setattr__(self, "default_format", "tsv")

    def conflicts(self) -> dict[str, object]:
        scores = (self.matrix, self.reward, self.penalty, self.wildcard)
        gaps = (self.gap_open, self.gap_extend, self.letter_gaps, *self.gap_cost)
        scored = any(each is not None for each in (*scores, *gaps))
        return {
            f"scores or gap costs with --mode {self.mode}": scored and self.mode in ("edit", "lcs"),
            "--best without --mode local": self.best and self.mode != "local",
        }

    def compute(self, store: Store, run: Run) -> Findings:
        outputs.check_format(self.written_as, self.b)
        plain = self.alphabet == "text"
        query = read_side(store, self.a, "A", plain=plain)
        target = query if self.b is None else read_side(store, self.b, "B", plain=plain, like=query)
        pairing, rows = Pairing(query, target, self.b is None), ALIGNMENTS.rows()
        kept: dict[str, Any] = {"names": query.names} if pairing.within else {}
        kept["written_names"] = pairing.written_names(store)
        if len(pairing):
            engine, effort = self._prepared(store, run, pairing)
            # A file is ingested only now, when the options can no longer be refused.
            if target.source is not None and not target.is_typed:
                home = target.source.as_home(save=self.save)
                target = target if home is target.source else Side.of_source(home, target.label)
            work = replace(engine.work, pairing=replace(pairing, target=target))
            rows = spool(self._rows(replace(engine, work=work), effort, kept), rows.schema)
        else:
            few = "A has one sequence and there is no B" if query.names and pairing.within else ""
            note(f"{few or 'a source is empty'}, so there is nothing to align")
        sides = {"a": target} if pairing.within else {"a": query, "b": target}
        run.input_digests |= {name: side.digest for name, side in sides.items() if not side.source}
        sources = {name: side.source for name, side in sides.items() if side.source}
        return Findings({ALIGNMENTS.name: rows}, sources, kept)

    def _prepared(self, store: Store, run: Run, pairing: Pairing) -> "tuple[Engine, float]":
        """The engine and the effort ahead of it, once all that can be refused has been."""
        from seqduck.analysis.align.engine import Engine
        from seqduck.analysis.align.gaps import gaps_of
        from seqduck.analysis.align.letters import letters_of
        from seqduck.analysis.align.scaling import ScaledScores
        from seqduck.analysis.align.workload import Workload

        sides = pairing.query, pairing.target
        kind, name = kind_of(self.alphabet, *sides), self.matrix
        if self.strand != "forward" and kind != "dna":
            raise UsageError(f"--strand needs DNA, and this is {kind}", "leave it out")
        by_identity = self.mode in ("edit", "lcs") or (self.reward, self.penalty) != (None, None)
        if name is None and kind == "protein" and not by_identity:
            name = "BLOSUM62"
        matrix = None if name is None else find_matrix(store, name)
        if matrix is not None:
            run.input_digests["matrix"] = matrix.digest
        scoring = ScoreSettings._make(getattr(self, each) for each in ScoreSettings._fields)
        letters = letters_of(scoring, kind, sides, matrix, self.strand != "forward")
        rows, columns = (int(side.lengths.max()) for side in sides)
        gaps = gaps_of(scoring, letters, (rows, columns))
        paths = PathSettings._make(getattr(self, each) for each in PathSettings._fields)
        work = Workload(paths, pairing, bool(gaps.formulas))
        effort, largest = work.checked()
        longest = rows, columns * (1 + bool(work.wrapped.any()))
        scores = ScaledScores.of(letters.scores, gaps, self.mode == "local", longest)
        shared = len(pairing) == 1 or largest > (_SHARED_GRID if work.keeps_grid else _SHARED_PAIR)
        return Engine(work, letters, scores, self.thread_count if shared else 1), effort

    def _rows(self, engine: "Engine", effort: float, kept: dict[str, Any]) -> Iterator[pa.Table]:
        """A table for each batch. The first adds to `kept`."""
        from seqduck.analysis.align.rows import Describer

        with progress("aligning", effort) as advance:
            engine = replace(engine, advance=advance)
            describe = Describer(engine)

            def one(numbered: tuple[int, Any]) -> pa.Table:
                found = engine.align(*numbered[1])
                if not numbered[0]:
                    kept.update(outputs.kept_values(engine, found))
                return describe(found)

            threads = self.thread_count // engine.threads
            yield from map_in_order(one, enumerate(engine.batches()), threads)
