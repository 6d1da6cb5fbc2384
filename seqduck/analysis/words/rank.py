"""The `words rank` command."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from seqduck.analysis.words import options
from seqduck.analysis.words.options import Strand
from seqduck.analysis.words.tables import WORDS
from seqduck.core.alphabets import is_nucleic
from seqduck.core.errors import InputError, UsageError
from seqduck.core.parallel import map_in_order
from seqduck.core.report import note, progress
from seqduck.framework import kinds
from seqduck.framework.command import Analysis, Findings
from seqduck.framework.declaration import REQUIRED, argument, option
from seqduck.store.database import Store
from seqduck.store.runs import Run
from seqduck.store.sources import SOURCE_HELP, Source, resolve

if TYPE_CHECKING:
    from seqduck.analysis.words.landscape import Landscape
    from seqduck.analysis.words.scores import Ranking
    from seqduck.analysis.words.text import Shape

_MOST_WORDS = 4**10
_MOST_PARTS = 4**5  # whose trends along the list are followed
_DRAWN_WORDS = 500


@dataclass(frozen=True)
class Rank(Analysis):
    """Find words that are concentrated at either end of a ranked list of sequences.

    No cut-off is needed: each word is tested along the whole list, allowing for each sequence's
    length and composition. Rows go to the table `words`, the most significant first, and `side`
    says whether a word goes with low or with high scores.

    Example: seqduck words rank utrs.fa --scores fold_changes.tsv -k 7 --plot landscape.png
    """

    command = "words rank"
    preview = (
        *("word", "side", "cutoff", "side_size", "side_sequences", "side_expected"),
        "log10_qvalue",
    )

    source: str = argument(f"The sequences: {SOURCE_HELP}", takes=kinds.SEQUENCES)
    scores: str = option(
        REQUIRED,
        "A file, - or sql:SELECT ... with a sequence's name and its score in each row, or only "
        "names, in order.",
        takes=kinds.TABLE,
    )
    column: str | None = option(
        None,
        "The column of --scores. Default: score, or the only one of numbers.",
        metavar="NAME",
        takes=kinds.LABEL,
    )
    k: int | None = option(
        None, "The letters in a word. Default: 7 for DNA, 3 for protein.", minimum=1, short="-k"
    )
    strand: Strand = option("forward", "The strands of DNA or RNA to read.")
    order: int | None = option(
        None,
        "Also allow for trends along the list in words of up to this many letters plus one. "
        "Default: 1 for DNA, 0 for protein.",
        minimum=0,
    )
    qvalue: float | None = option(None, "Keep words with a q-value up to this.", minimum=0)
    plot: Path | None = option(
        None, "Draw the landscape of the best words.", metavar="FILE", is_picture=True
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.source == self.scores == "-":
            raise UsageError("cannot use stdin as both SOURCE and --scores", "give a file for one")

    def compute(self, store: Store, run: Run) -> Findings:
        from seqduck.analysis.words.scores import read_ranking

        options.check_plot(self.plot)
        source = resolve(store, self.source)
        size = self.k or (7 if is_nucleic(source.alphabet) else 3)
        shape = options.shape_for(source, size, self.strand, run)
        options.check_possible_words(shape, _MOST_WORDS, "here")
        order = run.options["order"] = self._order(shape)
        options.check_longest(source, size)
        ranking = read_ranking(store, self.scores, self.column, source.sequences.names)
        run.input_digests["scores"] = ranking.digest()
        rows = self._rows(source, ranking, shape, order)
        return Findings({WORDS.name: rows}, {"source": source})

    def _order(self, shape: "Shape") -> int:
        if shape.size < 2:
            raise UsageError(
                "-k 1 would test the composition that is allowed for", "give 2 or more"
            )
        highest = max(n for n in range(shape.size - 1) if shape.base ** (n + 1) <= _MOST_PARTS)
        if self.order is None:
            return min(1, highest) if shape.base == 4 else 0
        if self.order > highest:
            raise UsageError(
                f"--order {self.order} is too high for -k {shape.size}", f"give {highest} or less"
            )
        return self.order

    def _rows(self, source: Source, ranking: "Ranking", shape: "Shape", order: int) -> pa.Table:
        from seqduck.analysis.words.landscape import Landscape, cuts_through
        from seqduck.analysis.words.occurrences import Bins, Room, tally
        from seqduck.analysis.words.text import Encoded
        from seqduck.analysis.words.vocabulary import Vocabulary

        text = Encoded.of(source.sequences, shape, ranking.numbers)
        room = Room.of(text, shape.size)
        if not room.total:
            is_unscored = not source.is_empty and not len(ranking.numbers)
            why = options.why_no_words(source, shape.size)
            note("no sequence has a score, so there are no words" if is_unscored else why)
            self._draw(None, np.empty(0), np.empty(0), ranking)
            return WORDS.rows()
        cuts = cuts_through(ranking.scores)
        if not len(cuts):
            raise InputError(
                f"every sequence has the score {ranking.scores[0]:g}, so there is no ranking",
                "check --scores and --column",
            )
        landscape = Landscape(source.sequences, ranking.numbers, room.places, cuts, shape, order)
        vocabulary = Vocabulary.of(shape)
        bins = Bins(len(cuts) + 1, landscape.bins, np.empty(0, np.uint8))
        found = tally(text, shape, vocabulary, self.thread_count, bins)
        seen = np.flatnonzero(found.counts)
        keys, binned = vocabulary.keys[seen], found.binned[seen]
        columns, best = self._peaks(landscape, keys, binned, ranking.scores)
        columns |= {"count": found.counts[seen], "sequences": found.sequences[seen]}
        self._draw(landscape, keys[best[:_DRAWN_WORDS]], binned[best[:_DRAWN_WORDS]], ranking)
        return options.ranked_rows(shape, keys, columns, best, self.qvalue)

    def _peaks(
        self, landscape: "Landscape", keys: np.ndarray, binned: np.ndarray, scores: np.ndarray
    ) -> tuple[dict[str, np.ndarray | pa.Array], np.ndarray]:
        """Each word's columns at its best cut, and the words' order."""
        from seqduck.analysis.words.significance import ratios, significance_columns

        found = np.empty((5, len(keys)))

        def work(rows: np.ndarray) -> None:
            peaks, curves = landscape.curves(keys[rows], binned[rows]).at_peaks()
            found[:, rows] = np.column_stack([peaks, *curves[:3], curves.log_pvalues()]).T
            advance(len(rows))

        with progress("Ranking words", len(keys)) as advance:
            list(map_in_order(work, landscape.alike(keys), self.thread_count))
        peaks, observed, expected, variance, log_pvalues = found
        # Each cut is tried for an excess on either side of it.
        log_pvalues = np.minimum(log_pvalues + math.log(2 * len(landscape.cuts)), 0)
        cuts, is_high = landscape.cuts[peaks.astype(np.int64)], observed < expected
        zscores = ratios(np.abs(observed - expected), np.sqrt(variance))
        totals = binned.sum(axis=1)
        observed, expected = (
            np.where(is_high, totals - each, each) for each in (observed, expected)
        )
        columns = significance_columns(log_pvalues) | {
            "side": pa.array(["low", "high"]).take(is_high.view(np.uint8)),
            "cutoff": scores[cuts - 1 + is_high],
            "side_size": np.where(is_high, len(scores) - cuts, cuts),
            "side_sequences": observed,
            "side_expected": expected,
            "ratio": ratios(observed, expected),
            "zscore": zscores,
        }
        return columns, options.best_rows(found[-1], zscores, "over")

    def _draw(
        self,
        landscape: "Landscape | None",
        keys: np.ndarray,
        binned: np.ndarray,
        ranking: "Ranking",
    ) -> None:
        if self.plot is None:
            return
        from seqduck.plots.words import Heights, plot_landscape

        if landscape is None:
            plot_landscape(None, self.plot)
            return
        heights = np.empty((len(keys), len(landscape.cuts)))
        for rows in landscape.alike(keys):
            curves = landscape.curves(keys[rows], binned[rows])
            signs = np.sign(curves.observed - curves.expected)
            heights[rows] = signs * curves.log_pvalues() / -math.log(10)
        shape = landscape.shape
        words = shape.spelled(shape.codes_of(keys)).to_pylist()
        tests = 2 * len(landscape.cuts) * shape.base**shape.size / (1 + shape.both)
        plot_landscape(Heights(words, landscape.cuts, heights, ranking.scores, tests), self.plot)
