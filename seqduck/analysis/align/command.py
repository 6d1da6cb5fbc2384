"""The `align` command."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import pyarrow as pa

from seqduck.analysis.align import outputs
from seqduck.analysis.align.inputs import Pairing, Side, kind_of, read_side
from seqduck.analysis.align.tables import ALIGNMENTS
from seqduck.core.errors import UsageError
from seqduck.core.parallel import map_in_order
from seqduck.core.report import note, progress
from seqduck.framework import kinds
from seqduck.framework.command import Analysis, Findings
from seqduck.framework.declaration import argument, option
from seqduck.inputs.matrices import MATRIX_HELP, find_matrix
from seqduck.store.database import Store
from seqduck.store.runs import Run
from seqduck.store.sources import SOURCE_HELP
from seqduck.store.spool import spool

if TYPE_CHECKING:
    import numpy as np

    from seqduck.analysis.align.engine import Found
    from seqduck.analysis.align.model import Model
    from seqduck.analysis.align.workload import Workload

_SEED = 1
_LARGEST = 1e6
# From this effort on, threads share a pair instead of taking one each. A grid that is kept whole
# takes much memory, so they do that sooner.
_SHARED_PAIR, _SHARED_GRID = 1e9, 2e8


@dataclass(frozen=True)
class Align(Analysis):
    """Align each sequence of A with each of B, exactly; without B, all against all.

    The alignments are printed as by EMBOSS needle, and all against all as a table of distances.
    Rows go to the table `alignments`.

    Example: seqduck align human.faa mouse.faa --mode local
    """

    command = "align"
    formats = outputs.FORMATS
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
    alphabet: Literal["dna", "protein", "text"] | None = option(
        None, "What the letters are. With text, A and B may be any words or files, and case counts."
    )
    matrix: str | None = option(
        None, f"{MATRIX_HELP} Default for protein: BLOSUM62.", takes=kinds.MATRIX
    )
    reward: float | None = option(
        None, "The score of a match. Default: 2.", minimum=-_LARGEST, maximum=_LARGEST
    )
    penalty: float | None = option(
        None,
        "The score of a mismatch. Default: -3 in DNA, else -1.",
        minimum=-_LARGEST,
        maximum=_LARGEST,
    )
    wildcard: str | None = option(
        None, "Letters that score 0 against any.", metavar="LETTERS", takes=kinds.LABEL
    )
    gap_open: float | None = option(
        None,
        "A gap of L letters costs open + L x extend. Default: as in search; for text 0 + L.",
        minimum=0,
        maximum=_LARGEST,
    )
    gap_extend: float | None = option(None, "See --gap-open.", minimum=0, maximum=_LARGEST)
    letter_gaps: str | None = option(
        None,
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
    band: int | None = option(
        None, "Stay within this many diagonals of those between the two corners.", minimum=0
    )
    co_optimal: int | None = option(
        None,
        "Count the alignments that have the best score, and list this many; 0 lists all.",
        minimum=0,
        metavar="N",
    )
    best: int | None = option(
        None,
        "With --mode local: this many of the best alignments that share no pair of letters.",
        minimum=1,
        maximum=10_000,
        metavar="N",
    )
    shuffles: int | None = option(
        None,
        "Give each row a shuffle_pvalue, from this many shuffles of its target.",
        minimum=1,
        maximum=10_000_000,
    )
    seed: int | None = option(None, f"For --shuffles. Default: {_SEED}.", minimum=0, maximum=2**62)
    plot: Path | None = option(
        None,
        "Draw the first pair's path, over its matrix if it is short.",
        metavar="FILE",
        is_picture=True,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        by_identity = (self.reward, self.penalty) != (None, None)
        scores = (self.matrix, self.wildcard, self.gap_open, self.gap_extend, self.letter_gaps)
        scored = by_identity or self.gap_cost or any(each is not None for each in scores)
        clashes = {
            f"scores or gap costs with --mode {self.mode}": scored and self.mode in ("edit", "lcs"),
            "--matrix with --reward or --penalty": self.matrix is not None and by_identity,
            "--best without --mode local": self.best and self.mode != "local",
            "--best with --co-optimal": self.best and self.co_optimal is not None,
            "--seed without --shuffles": self.seed is not None and not self.shuffles,
            "stdin as both A and B": self.a == self.b == "-",
        }
        for what, clash in clashes.items():
            if clash:
                raise UsageError(f"cannot use {what}", "see `seqduck align --help`")
        if self.shuffles and self.seed is None:
            object.__setattr__(self, "seed", _SEED)  # so that the run records it
        if self.b is None:
            object.__setattr__(self, "default_format", "tsv")

    def compute(self, store: Store, run: Run) -> Findings:
        outputs.check_format(self.written_as, self)
        plain = self.alphabet == "text"
        query = read_side(store, self.a, "A", plain=plain)
        target = query if self.b is None else read_side(store, self.b, "B", plain=plain)
        pairing, rows, model = Pairing(query, target, self.b is None), ALIGNMENTS.rows(), None
        if len(pairing):
            work, model, effort = self._prepared(store, run, pairing)
            # A file is ingested only now, when the options can no longer be refused.
            if target.source is not None and not target.is_typed:
                home = target.source.as_home(save=self.save)
                target = target if home is target.source else Side.of_source(home, target.label)
                pairing = replace(pairing, target=target)
            rows = spool(self._rows(replace(work, pairing=pairing), model, *effort), rows.schema)
        else:
            few = "A has one sequence and there is no B" if query.names and pairing.within else ""
            note(f"{few or 'a source is empty'}, so there is nothing to align")
        sides = {"a": query} | ({} if self.b is None else {"b": target})
        run.input_digests |= {name: side.digest for name, side in sides.items() if not side.source}
        if self.b is None and target.source is not None:
            sides["a"] = target
        sources = {name: side.source for name, side in sides.items() if side.source}
        writers = outputs.Output(self, query.names, model).writers()
        return Findings({ALIGNMENTS.name: rows}, sources, writers=writers)

    def _prepared(
        self, store: Store, run: Run, pairing: Pairing
    ) -> "tuple[Workload, Model, tuple[float, float]]":
        from seqduck.analysis.align.gaps import gaps_of
        from seqduck.analysis.align.letters import letters_of
        from seqduck.analysis.align.model import Model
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
        letters = letters_of(self, kind, sides, matrix)
        rows, columns = (int(side.lengths.max()) for side in sides)
        gaps = gaps_of(self, letters, (rows, columns))
        work = Workload(self, pairing, bool(gaps.formulas))
        effort, longest = work.checked(), (rows, columns * (1 + bool(work.wrapped.any())))
        return work, Model.of(letters, gaps, self.mode == "local", longest), effort

    def _rows(
        self, work: "Workload", model: "Model", effort: float, largest: float
    ) -> Iterator[pa.Table]:
        from seqduck.analysis.align.engine import Engine
        from seqduck.analysis.align.rows import Describer

        shared = len(work.pairing) == 1 or largest > (
            _SHARED_GRID if work.keeps_grid else _SHARED_PAIR
        )
        with progress("aligning", effort) as advance:
            engine = Engine(work, model, self.thread_count if shared else 1, advance)
            describe = Describer(engine)

            def one(batch: "tuple[np.ndarray, np.ndarray]") -> "tuple[Found, pa.Table]":
                found = engine.align(*batch)
                return found, describe(found)

            done = map_in_order(one, engine.batches(), 1 if shared else self.thread_count)
            for number, (found, rows) in enumerate(done):
                if self.plot is not None and not number:
                    outputs.plot(engine, found, self.plot)
                yield rows
