"""The `dotplot` command."""

import math
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, Literal, NamedTuple

import numpy as np

from seqduck.analysis.dotplot.tables import DOTS
from seqduck.core.errors import InputError
from seqduck.core.report import note, status
from seqduck.core.scratch import scratch_folder
from seqduck.framework import kinds
from seqduck.framework.command import Analysis, Findings
from seqduck.framework.declaration import argument, option, optional, picture
from seqduck.framework.finished_run import FinishedRun
from seqduck.matching.pairs import Pairs, TooMany
from seqduck.matching.sides import Sides
from seqduck.store.database import Store
from seqduck.store.runs import Run
from seqduck.store.sources import SOURCE_HELP
from seqduck.store.spool import spool

if TYPE_CHECKING:
    from seqduck.inputs.texts import Texts
    from seqduck.plots.dots import Shading

_WINDOW = 21
# Pairs of letters: up to the first, windows are the default; the second takes some minutes.
_QUICK_CELLS, _MOST_CELLS = 4e8, 1e11
# A default threshold or word lets about this many dots through by chance.
_CHANCE_WINDOWS, _CHANCE_WORDS = 10, 200
_MOST_LINES = 3_000_000


class _Dots(NamedTuple):
    pairs: Pairs
    title: str
    scores: np.ndarray | None = None
    shading: "Shading | None" = None


def _unit(texts: "Texts") -> str:
    return "bp" if texts.nucleic else "residues"


def _draw(run: FinishedRun[Any], path: Path) -> None:
    from seqduck.matching.picture import draw

    draw(run.rows, run.kept, path)


def _write_picture(format: str, run: FinishedRun[Any], stream: BinaryIO) -> None:
    with scratch_folder() as folder:
        _draw(run, path := Path(folder, f"dots.{format}"))
        stream.write(path.read_bytes())


FORMATS = {format: partial(_write_picture, format) for format in ("png", "svg", "pdf")}


@dataclass(frozen=True)
class Dotplot(Analysis):
    """Draw where two sources are alike, from two proteins to two chromosomes.

    Matches on the same strand are blue and those on opposite strands orange. Stored genes are
    drawn along the axes. The lines also go to the table `dots`.

    Example: seqduck dotplot k12 o157 --plot dots.png
    """

    command = "dotplot"
    located_in = "a"
    formats = tuple(FORMATS)
    preview = ("start_pos", "end_pos", "strand", "other_start", "other_end", "length", "score")

    a: str = argument(f"Along the x axis: {SOURCE_HELP}", takes=kinds.SEQUENCES)
    b: str | None = argument("Along the y axis. Default: A itself.", None, takes=kinds.SEQUENCES)
    plot: Path | None = picture(_draw, "The picture: .svg, .png or .pdf.")
    word: int | None = optional(
        "Draw exact matches of this many bases or residues or more. This is the default beyond "
        "about 20,000 a side, with a length that chance rarely reaches.",
        minimum=1,
        maximum=1 << 40,
        excludes=("window", "threshold", "grey", "matrix"),
    )
    window: int | None = optional(
        f"Score every pair of windows this long. Default: {_WINDOW}.", minimum=1, maximum=1000
    )
    threshold: int | None = optional(
        "Draw the windows with this score or more. Default: one that chance rarely reaches.",
        minimum=-(1 << 20),
        maximum=1 << 20,
    )
    grey: bool = option(False, "Shade each pixel by its best window, in place of lines.")
    matrix: str | None = optional(
        "The scores of windows, as for search. Default: BLOSUM62; for DNA, 1 for a match.",
        takes=kinds.MATRIX,
    )
    strand: Literal["both", "forward", "reverse"] = option(
        "both", "Draw matches on the same strand (forward) or on opposite strands (reverse)."
    )
    features: str | None = optional(
        "The types of feature to draw along the axes (CDS,tRNA), or none. Default: genes.",
        metavar="TYPES",
        takes=kinds.LABEL,
    )

    def compute(self, store: Store, run: Run) -> Findings:
        from seqduck.matching.picture import kept_for_plot, types_to_draw

        sides = Sides.read(store, self.a, self.b)
        if not self.plot and self.written_as not in (None, *self.formats):
            status("note: add --plot FILE.png for the picture")
        if sides.is_empty:
            return Findings({DOTS.name: DOTS.rows()}, sides.sources, {"dot_plot": None})
        strands, scores = sides.strands(self.strand), self._scores(store, sides.nucleic)
        one, other = sides.texts(save=self.save, threads=self.thread_count)
        types = types_to_draw(store, (one, other), self.features)
        cells = one.letter_count * other.letter_count
        asked = self.grey or (self.window, self.threshold, self.matrix) != (None, None, None)
        by_windows = asked or (not self.word and cells <= _QUICK_CELLS)
        if by_windows and cells > _MOST_CELLS:
            raise InputError(
                f"{one.letter_count:,} by {other.letter_count:,} {_unit(one)} "
                "are too many for windows",
                "use --word, or give regions as COLLECTION:SEQ:START-END",
            )
        try:
            if by_windows:
                dots = self._windows(one, other, strands, scores)
            else:
                dots = self._words(one, other, strands)
        except TooMany:
            raise InputError(
                f"the plot would have more than {_MOST_LINES:,} lines",
                "raise --threshold" if by_windows else "raise --word",
            ) from None
        order = dots.pairs.order()
        parts = (
            DOTS.rows(
                dots.pairs.take(order[batch]).columns(one, other)
                | {"score": None if dots.scores is None else dots.scores[order[batch]]}
            )
            for batch in dots.pairs.batches()
        )
        rows = sides.distinct(spool(parts, DOTS.rows().schema))
        kept = kept_for_plot(store, one, other, types, dots.title, dots.shading or dots.pairs)
        return Findings({DOTS.name: rows}, sides.sources, kept)

    def _scores(self, store: Store, nucleic: bool) -> np.ndarray:
        from seqduck.core.scoring import dna_scoring
        from seqduck.inputs.matrices import matrix_scoring

        if nucleic and self.matrix is None:
            return dna_scoring().identical.astype(np.int64)
        return matrix_scoring(store, self.matrix or "BLOSUM62", nucleic).scores.astype(np.int64)

    def _words(self, one: "Texts", other: "Texts", strands: tuple[bool, ...]) -> _Dots:
        from seqduck.matching.maximal import maximal_matches

        # With real frequencies, two bases are the same about once in 3.7, two residues in 16.
        chances = one.letter_count * other.letter_count / _CHANCE_WORDS
        word = self.word or math.ceil(math.log(chances, 3.7 if one.nucleic else 16))
        while True:
            try:
                pairs = maximal_matches(one, other, word, strands, _MOST_LINES, self.thread_count)
                break
            except TooMany:
                if self.word or word > max(one.lengths.max(), other.lengths.max()):
                    raise
                word *= 2
        title = f"exact matches of {word} {_unit(one)} or more"
        if not self.word:
            note(f"the lines are {title}; --word changes that")
        pairs = pairs.within_laps(one, other)
        return _Dots(pairs.take(pairs.lengths >= word), title)

    def _windows(
        self, one: "Texts", other: "Texts", strands: tuple[bool, ...], scores: np.ndarray
    ) -> _Dots:
        from seqduck.analysis.dotplot.windows import PIXELS, Scale, chance_scores, compare_windows
        from seqduck.plots.dots import Shading

        shortest = int(min(one.lengths.max(), other.lengths.max()))
        window = self.window or (_WINDOW if shortest >= 3 * _WINDOW else max(shortest // 3, 1))
        if window > shortest:
            note(f"no window of {window} fits sequences of {shortest} {_unit(one)}")
        values, chances = chance_scores(one, other, scores, window)
        above, cells = np.cumsum(chances[::-1])[::-1], one.letter_count * other.letter_count

        def rare(windows: float) -> int:
            """The least score that chance reaches in no more windows than this."""
            return int(values[min(np.sum(above * cells > windows), len(values) - 1)])

        threshold = self.threshold
        if threshold is None:
            # Where no letters agree, the rarest score is one that every window has.
            threshold = max(rare(min(_CHANCE_WINDOWS, cells / 1000)), 1)
            note(f"the lines are windows of {window} that score {threshold} or more")
        # Chance then tints about a tenth of the pixels.
        white = min(rare(min(cells, PIXELS**2) / 10), threshold) - 1 if self.grey else threshold - 1
        scale = Scale(scores.ravel(), window, threshold, white)
        found = compare_windows(one, other, scale, strands, _MOST_LINES, self.thread_count)
        if not self.grey:
            title = f"windows of {window} that score {threshold} or more"
            return _Dots(found.pairs, title, found.scores)
        shading = Shading(found.shades, white, threshold + (threshold - white) // 3)
        return _Dots(found.pairs, f"the best window of {window}", found.scores, shading)
