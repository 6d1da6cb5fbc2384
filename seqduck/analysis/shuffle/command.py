"""The `shuffle` command."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import BinaryIO

import numpy as np
import pyarrow as pa

from seqduck.analysis.shuffle.tables import SHUFFLES
from seqduck.core.alphabets import DNA_LETTERS, PROTEIN_LETTERS, STANDARD_RESIDUES, is_nucleic
from seqduck.core.errors import InputError, UsageError
from seqduck.core.output_size import check_output_size
from seqduck.core.parallel import map_in_order, split_by_weight
from seqduck.core.report import counted, note
from seqduck.core.sequences import SequenceSet
from seqduck.formats.writers.fasta import write_fasta
from seqduck.framework import kinds
from seqduck.framework.command import Analysis, Findings
from seqduck.framework.declaration import argument, option, optional
from seqduck.framework.finished_run import FinishedRun
from seqduck.store.database import Store
from seqduck.store.runs import Run
from seqduck.store.sources import SOURCE_HELP, resolve
from seqduck.store.spool import spool

_UNIT_LETTERS = 1 << 22
_BYTES_BESIDE_LETTERS = 50  # in a row: two names and two numbers
# The pseudocount that smooths a rare context towards the next shorter one.
_PRIOR_WORDS = 1.0


@dataclass(frozen=True)
class Shuffle(Analysis):
    """Make control sequences: shuffles that keep k-mer counts, or draws from a Markov model.

    Each control is as long as its original and has its N or X in the same places. Rows go to the
    table `shuffles`, so the next command can take "sql:SELECT * FROM last_shuffles".

    Example: seqduck shuffle peaks.fa -k 2 --copies 10 -o controls.fa
    """

    command = "shuffle"
    formats = ("fasta",)
    default_format = "fasta"

    source: str = argument(f"What to imitate: {SOURCE_HELP}", takes=kinds.SEQUENCES)
    k: int | None = optional(
        "Keep each sequence's k-mer counts up to this k. Default: 2 for DNA, 1 for protein.",
        minimum=1,
        maximum=14,  # a k-mer of residues must fit 63 bits
        short="-k",
        excludes=("order",),
    )
    order: int | None = optional(
        "Draw DNA from a Markov model of this order, fitted to the whole source.",
        minimum=0,
        maximum=10,
    )
    copies: int = option(1, "Controls to make of each sequence.", minimum=1, maximum=2**62)
    seed: int = option(1, "The same seed gives the same controls.", minimum=0, maximum=2**62)

    def compute(self, store: Store, run: Run) -> Findings:
        source = resolve(store, self.source)
        if len(source.sequences):
            rows = self._controls(source.named_apart)
        else:
            note("the source is empty, so there is nothing to shuffle")
            rows = SHUFFLES.rows()
        return Findings({SHUFFLES.name: rows}, {"source": source})

    def _controls(self, sequences: SequenceSet) -> pa.Table:
        from seqduck.core.shuffling import random_streams

        count, letters = len(sequences), len(sequences.letters)
        row_bytes = letters / count + _BYTES_BESIDE_LETTERS
        check_output_size(count * self.copies, row_bytes, letters, "ask for fewer --copies")
        codes, offsets = sequences.codes(), sequences.offsets
        make, spelling = self._method(sequences, codes), _spelling(sequences)
        names, ranges = pa.array(sequences.names), split_by_weight(sequences.lengths, _UNIT_LETTERS)
        unchanged = []

        def work(unit: tuple[int, int, int]) -> pa.Table:
            copy, first, end = unit
            own, bounds = codes[offsets[first] : offsets[end]], offsets[first : end + 1]
            bounds, streams = bounds - bounds[0], random_streams(end, self.seed, copy)[first:]
            made = make(own, bounds, streams=streams)
            same = np.diff(np.searchsorted(np.flatnonzero(made != own), bounds)) == 0
            unchanged.append(int(same.sum()))
            buffers = [None, pa.py_buffer(bounds), pa.py_buffer(spelling[made])]
            return SHUFFLES.rows(
                {
                    "name": [f"{name}_shuffle{copy}" for name in sequences.names[first:end]],
                    "sequence": pa.Array.from_buffers(pa.large_string(), end - first, buffers),
                    "original": names[first:end],
                    "copy_number": np.full(end - first, copy),
                }
            )

        units = ((copy, *each) for copy in range(1, self.copies + 1) for each in ranges)
        rows = spool(map_in_order(work, units, self.thread_count), SHUFFLES.rows().schema)
        if count := sum(unchanged):
            note(
                f"{counted(count, 'control')} came out the same as the original, as a sequence "
                "that is short or simple for this -k has few other orders"
            )
        return rows

    def _method(self, sequences: SequenceSet, codes: np.ndarray) -> Callable[..., np.ndarray]:
        from seqduck.core import markov, shuffling

        nucleic, offsets = is_nucleic(sequences.alphabet), sequences.offsets
        if self.order is None:
            k, standard = (2, 4) if nucleic else (1, STANDARD_RESIDUES)
            return partial(shuffling.shuffled, k=self.k or k, standard=standard)
        if not nucleic:
            raise UsageError("--order needs DNA, but the source is protein", "use -k")
        counts = markov.count_words(codes, offsets[:-1] + self.order, offsets[1:], self.order)
        if not counts.any():
            raise InputError(
                f"the source has no {counted(self.order + 1, 'base')} in a row", "lower --order"
            )
        return partial(shuffling.drawn, chain=markov.fit_chain(counts, _PRIOR_WORDS), counts=counts)


def _spelling(sequences: SequenceSet) -> np.ndarray:
    letters = {"dna": DNA_LETTERS, "rna": DNA_LETTERS.replace("T", "U"), "protein": PROTEIN_LETTERS}
    return np.frombuffer(letters[sequences.alphabet].encode(), np.uint8)


def _fasta(run: FinishedRun[Shuffle], stream: BinaryIO) -> None:
    records = zip(run.rows["name"], run.rows["sequence"].cast(pa.binary()), strict=True)
    write_fasta(((name.as_py(), None, letters.as_py()) for name, letters in records), stream)


FORMATS = {"fasta": _fasta}
