"""The `words count` command."""

from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from seqduck.analysis.words import options
from seqduck.analysis.words.options import Strand, word_rows
from seqduck.analysis.words.tables import WORD_SPECTRUM, WORDS
from seqduck.core.errors import UsageError
from seqduck.core.output_size import check_output_size
from seqduck.core.parallel import map_in_order, split_by_weight
from seqduck.core.report import note, progress
from seqduck.framework import kinds
from seqduck.framework.command import Analysis, Findings
from seqduck.framework.declaration import REQUIRED, argument, option, optional, picture
from seqduck.framework.finished_run import FinishedRun
from seqduck.inputs.coordinates import Coordinates
from seqduck.store.database import Store
from seqduck.store.runs import Run, with_run_id
from seqduck.store.sources import SOURCE_HELP, Source, resolve
from seqduck.store.spool import spool

if TYPE_CHECKING:
    from seqduck.analysis.words.counting import Counted
    from seqduck.analysis.words.text import Encoded, Shape

_MOST_ABSENT = 4**14  # possible words; each takes a byte
_BYTES_BESIDE_WORD = 12  # in a row: its count and offset
_SELDOM_REPEATED = 1000  # longer words are nearly all distinct, and slow to count if not
_BATCH_LETTERS = 1 << 25  # of the words that are spelled out at once
_TOGETHER_LETTERS = 1 << 18  # with --per-sequence, shorter sequences share a batch
_OWNER = ("name", "collection", "seq")


def _draw(run: "FinishedRun[Count]", path: Path) -> None:
    from seqduck.plots.words import plot_spectrum

    command, rows = run.command, run.rows
    if command.per_sequence:
        raise UsageError("cannot use --plot with --per-sequence", "count without --per-sequence")
    if command.absent:
        rows = run.kept("spectrum")
    elif not command.spectrum:
        rows = rows.group_by("count").aggregate([([], "count_all")])
        rows = rows.rename_columns({"count_all": "words"}).sort_by("count")
    plot_spectrum(rows, command.k, path)


@dataclass(frozen=True)
class Count(Analysis):
    """Count every k-mer (word of length k), exactly.

    Rows go to the table `words`, the most frequent first. A word with N, X or another ambiguous
    letter is not counted. On both strands a word and its reverse complement share a row, which is
    named by the one that sorts first.

    Example: seqduck words count genome.fa -k 21 --min-count 10 -o repeats.tsv
    """

    command = "words count"
    preview = ("word", "count", "name", "words")

    source: str = argument(f"The sequences: {SOURCE_HELP}", takes=kinds.SEQUENCES)
    k: int = option(REQUIRED, "The k-mer length.", minimum=1, maximum=2**30, short="-k")
    strand: Strand | None = optional("The strands of DNA or RNA to read. Default: both.")
    min_count: int = option(1, "Keep words seen this often or more.", minimum=1, maximum=2**62)
    per_sequence: bool = option(False, "Count in each sequence or region apart.")
    spectrum: bool = option(
        False,
        "Give the k-mer spectrum, in the table `word_spectrum`: how many words have each count.",
        excludes=("per_sequence",),
    )
    absent: bool = option(
        False, "Give k-mers that never occur.", excludes=("spectrum", "min_count", "per_sequence")
    )
    plot: Path | None = picture(_draw, "Draw the spectrum.", excludes=("per_sequence",))

    def compute(self, store: Store, run: Run) -> Findings:
        from seqduck.analysis.words.text import Encoded

        source = resolve(store, self.source, as_reads=not self.per_sequence)
        shape = options.shape_for(source, self.k, self.strand, run)
        if self.absent:
            options.check_possible_words(shape, _MOST_ABSENT, "for --absent")
        options.check_longest(source, self.k)
        if self._is_size_foreseen:
            places = np.maximum(source.sequences.lengths - self.k + 1, 0)
            possible = 2.0 ** min(shape.bits * self.k, 62)
            self._check_size(source, np.minimum(places, possible).sum())
        if self.per_sequence:
            source = source.as_home(save=self.save)
        text, spectrum = Encoded.of(source.sequences, shape), Counter[int]()
        with progress("Counting words", 1) as advance:
            if self.per_sequence:
                rows = self._apart(source, text, shape, advance)
            else:
                rows = self._together(source, text, shape, spectrum, advance)
        del text
        counts = sorted(spectrum)
        totals = WORD_SPECTRUM.rows({"count": counts, "words": [spectrum[n] for n in counts]})
        table, rows = (WORD_SPECTRUM, totals) if self.spectrum else (WORDS, with_run_id(rows, None))
        if not rows.num_rows:
            note(self._why_none(source))
        kept = {"spectrum": totals.drop_columns("run_id")} if self.absent else {}
        return Findings({table.name: rows}, {"source": source}, kept)

    @property
    def _is_size_foreseen(self) -> bool:
        """Otherwise most words may be copies, and only counting them tells."""
        is_whole = self.min_count == 1 and not self.spectrum
        return is_whole and (self.per_sequence or self.k > _SELDOM_REPEATED)

    def _check_size(self, source: Source, words: float) -> None:
        remedy = "lower -k, or give --min-count or --spectrum"
        check_output_size(words, self.k + _BYTES_BESIDE_WORD, source.letter_count, remedy)

    def _sized(self, source: Source, parts: Iterable["Counted"]) -> Iterator["Counted"]:
        """Ranking takes in every part first, so the check comes before any word is spelled."""
        words = 0
        for part in parts:
            words += len(part.words)
            yield part
        self._check_size(source, words)

    def _together(
        self,
        source: Source,
        text: "Encoded",
        shape: "Shape",
        spectrum: Counter[int],
        advance: Callable[[float], None],
    ) -> pa.Table:
        from seqduck.analysis.words import ordering
        from seqduck.analysis.words.counting import count_words

        parts: Iterable[Counted] = ()
        if not source.is_empty:
            parts = count_words(text.codes, shape, self.min_count, self.thread_count, advance)
            if self.spectrum or self.absent:
                parts = map(partial(ordering.add_to_spectrum, spectrum), parts)
            if self.spectrum:
                deque(parts, maxlen=0)  # the words themselves are not wanted
            elif not (self.absent or self._is_size_foreseen):
                parts = self._sized(source, parts)
            parts = ordering.absent(parts, shape) if self.absent else ordering.best_first(parts)
        tables = (
            word_rows(columns)
            for part in parts
            for _, columns in _spelled(text.codes, shape, part, as_places=not shape.fits_key)
        )
        return spool(tables, word_rows({"word": [], "count": []}).schema)

    def _apart(
        self, source: Source, text: "Encoded", shape: "Shape", advance: Callable[[float], None]
    ) -> pa.Table:
        from seqduck.analysis.words.counting import Counted, count_apart, count_words
        from seqduck.analysis.words.ordering import best_first

        homes = Coordinates.of(source.sequences, source.label).places

        def named(
            codes: np.ndarray, owners: np.ndarray, part: Counted, as_places: bool
        ) -> Iterator[pa.Table]:
            for batch, columns in _spelled(codes, shape, part, as_places=as_places):
                yield word_rows(columns | {key: homes[key].take(owners[batch]) for key in _OWNER})

        def long_one(number: int, codes: np.ndarray) -> Iterator[pa.Table]:
            share = len(codes) / len(text.codes)
            parts = count_words(
                codes, shape, self.min_count, self.thread_count, lambda done: advance(done * share)
            )
            for part in best_first(parts):
                yield from named(codes, np.full(len(part.words), number), part, not shape.fits_key)

        def rows_of(numbers: tuple[int, int]) -> Iterator[pa.Table]:
            """Short sequences are counted at once; a long one when its rows are asked for."""
            starts = text.starts[numbers[0] : numbers[1] + 1]
            codes = text.codes[starts[0] : starts[-1]]
            if len(codes) > _TOGETHER_LETTERS:
                return long_one(numbers[0], codes)
            owners, part = count_apart(codes, starts - starts[0], shape, self.min_count)
            order = np.lexsort((-part.counts, owners))
            advance(len(codes) / len(text.codes))
            part = Counted(part.words[order], part.counts[order])
            return named(codes, numbers[0] + owners[order], part, True)

        batches = split_by_weight(np.diff(text.starts), _TOGETHER_LETTERS)
        tables = (
            rows for each in map_in_order(rows_of, batches, self.thread_count) for rows in each
        )
        return spool(tables, word_rows({key: [] for key in ("word", "count", *_OWNER)}).schema)

    def _why_none(self, source: Source) -> str:
        if self.absent and not source.is_empty:
            return f"every {self.k}-mer occurs; a larger -k may find absent ones"
        if self.min_count > 1 and not source.is_empty:
            return f"no {self.k}-mer is seen {self.min_count:,} times or more"
        return options.why_no_words(source, self.k)


def _spelled(
    codes: np.ndarray, shape: "Shape", part: "Counted", *, as_places: bool
) -> Iterator[tuple[slice, dict[str, pa.Array | np.ndarray]]]:
    """The columns `word` and `count`, in batches of bounded size."""
    from seqduck.analysis.words.long_words import codes_at

    step = max(_BATCH_LETTERS // shape.size, 1)
    for first in range(0, len(part.words), step):
        batch = slice(first, first + step)
        words = part.words[batch]
        letters = codes_at(codes, shape, words) if as_places else shape.codes_of(words)
        yield batch, {"word": shape.spelled(letters), "count": part.counts[batch]}
