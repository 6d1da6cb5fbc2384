"""The `words rank` command."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from seqduck.analysis.words import options
from seqduck.analysis.words.options import Strand
from seqduck.analysis.words.tables import WORDS
from seqduck.core.alphabets import is_nucleic
from seqduck.core.errors import InputError, UsageError
from seqduck.core.report import note
from seqduck.framework import kinds
from seqduck.framework.command import Analysis, Findings
from seqduck.framework.declaration import REQUIRED, argument, option, optional, picture
from seqduck.framework.finished_run import FinishedRun
from seqduck.store.database import Store
from seqduck.store.runs import Run
from seqduck.store.sources import SOURCE_HELP, Source, resolve

if TYPE_CHECKING:
    from seqduck.analysis.words.scores import Ranking
    from seqduck.analysis.words.text import Shape

_MOST_WORDS = 4**10
_MOST_PARTS = 4**5  # (order + 1)-mers whose trends along the list are followed
_DRAWN_WORDS, _DRAWN_SCORES = 500, 2000


def _draw(run: "FinishedRun[Rank]", path: Path) -> None:
    from seqduck.plots.words import plot_landscape

    plot_landscape(run.kept("landscape"), run.kept("heights"), path)


@dataclass(frozen=True)
class Rank(Analysis):
    """Find k-mers that are concentrated at either end of a ranked list of sequences.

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
    column: str | None = optional(
        "The column of --scores. Default: score, or the only one of numbers.",
        metavar="NAME",
        takes=kinds.LABEL,
    )
    k: int | None = optional(
        "The k-mer length. Default: 7 for DNA, 3 for protein.", minimum=1, short="-k"
    )
    strand: Strand = option("forward", "The strands of DNA or RNA to read.")
    order: int | None = optional(
        "Also allow for trends along the list in k-mers of up to this length plus one. "
        "Default: 1 for DNA, 0 for protein.",
        minimum=0,
    )
    qvalue: float | None = optional("Keep words with a q-value (FDR) up to this.", minimum=0)
    plot: Path | None = picture(_draw, "Draw the landscape of the best words, as Sylamer does.")

    def compute(self, store: Store, run: Run) -> Findings:
        from seqduck.analysis.words.scores import read_ranking

        source = resolve(store, self.source)
        size = self.k or (7 if is_nucleic(source.alphabet) else 3)
        shape = options.shape_for(source, size, self.strand, run)
        options.check_possible_words(shape, _MOST_WORDS, "here")
        order = run.options["order"] = self._order(shape)
        options.check_longest(source, size)
        ranking = read_ranking(store, self.scores, self.column, source.sequences.names)
        run.input_digests["scores"] = ranking.digest()
        rows, kept = self._rows(source, ranking, shape, order)
        return Findings({WORDS.name: rows}, {"source": source}, kept)

    def _order(self, shape: "Shape") -> int:
        if shape.size < 2:
            raise UsageError(
                "-k 1 would test the composition that is allowed for", "give 2 or more"
            )
        if self.order is None:
            return min(1, shape.size - 2) if shape.base == 4 else 0
        return options.checked_order(shape, self.order, shape.size - 2, _MOST_PARTS)

    def _rows(
        self, source: Source, ranking: "Ranking", shape: "Shape", order: int
    ) -> tuple[pa.Table, dict[str, Any]]:
        """With what `plot_landscape` takes."""
        from seqduck.analysis.words.landscape import Landscape, cuts_through
        from seqduck.analysis.words.occurrences import Bins, Room, tally
        from seqduck.analysis.words.peaks import find_peaks
        from seqduck.analysis.words.text import Encoded
        from seqduck.analysis.words.vocabulary import Vocabulary

        text = Encoded.of(source.sequences, shape, ranking.numbers)
        room = Room.of(text, shape.size)
        if not room.total:
            is_unscored = not source.is_empty and not len(ranking.numbers)
            why = options.why_no_words(source, shape.size)
            note("no sequence has a score, so there are no words" if is_unscored else why)
            return WORDS.rows(), {"landscape": None, "heights": np.empty((0, 0))}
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
        columns, best, heights = find_peaks(
            landscape, keys, binned, ranking.scores, _DRAWN_WORDS, self.thread_count
        )
        columns |= {"count": found.counts[seen], "sequences": found.sequences[seen]}
        places = np.unique(np.linspace(0, len(ranking.scores) - 1, _DRAWN_SCORES).astype(np.int64))
        drawn = {
            "words": shape.spelled(shape.codes_of(keys[best[:_DRAWN_WORDS]])).to_pylist(),
            "cuts": cuts.tolist(),
            "ranks": (places + 1).tolist(),
            "scores": ranking.scores[places].tolist(),
            "tests": 2 * len(cuts) * shape.base**shape.size / (1 + shape.both),
        }
        rows = options.ranked_rows(shape, keys, columns, best, self.qvalue)
        return rows, {"landscape": drawn, "heights": heights}
