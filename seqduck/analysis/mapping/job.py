"""One run of `map`: batches through the threads, and what is said of them at the end."""

from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from itertools import starmap
from pathlib import Path
from typing import BinaryIO, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from seqduck.analysis.mapping.mapper import (
    SINGLE_READS,
    TRAINING_PAIRS,
    Mapped,
    learn_library,
    map_reads,
)
from seqduck.analysis.mapping.model import LONGEST_READ, PRIMARY
from seqduck.analysis.mapping.output import Output
from seqduck.core.errors import InputError
from seqduck.core.parallel import map_in_order
from seqduck.core.report import counted, note
from seqduck.formats.hits.sam import check_query_names
from seqduck.formats.writers.compression import output_file
from seqduck.formats.writers.text import write_text
from seqduck.index.seeds import CERTAIN_LETTERS
from seqduck.inputs.reads import Reads
from seqduck.inputs.reference import Reference


class Done(NamedTuple):
    mapped: Mapped
    rows: pa.Table  # as `Output.described` gives them


class Job:
    def __init__(self, reads: Reads, reference: Reference, read_group: str, threads: int) -> None:
        self._reads, self._reference, self._threads = reads, reference, threads
        self._output, self._library = Output(reference, reads.mates, read_group), SINGLE_READS
        self._for_sam = False
        if reads.mates == 2 and not reads.is_empty:
            self._library = learn_library(reference, _checked(reads.first(2 * TRAINING_PAIRS)))

    def batches(
        self, unmatched: Path | None, *, for_sam: bool, scheduler: str | None = None
    ) -> Iterator[Done]:
        """Map all the reads, once. With `for_sam`, a name that SAM refuses stops the run."""

        self._for_sam = for_sam
        total = placed = proper = short = 0
        with output_file(unmatched) if unmatched else nullcontext() as stream:
            for done in self._mapped(scheduler):
                reads, chosen, _ = done.mapped
                total += len(reads)
                placed += int((chosen["role"] == PRIMARY).sum())
                proper += int((chosen["fragment"] > 0).sum())
                lengths = pc.binary_length(reads["letters"]).to_numpy()
                short += int((lengths < CERTAIN_LETTERS).sum())
                if stream is not None:
                    write_text(self._output.unmatched(done.mapped), stream)
                yield done
        if short:
            note(
                f"{counted(short, 'read')} under {CERTAIN_LETTERS} letters may have no seed; "
                "`seqduck find` places short words"
            )
        if total:
            pairs = f"; {proper / total:.1%} are in proper pairs" * (self._reads.mates == 2)
            note(f"mapped {placed:,} of {counted(total, 'read')} ({placed / total:.1%}){pairs}")

    def _mapped(self, scheduler: str | None) -> Iterator[Done]:
        def checked(reads: pa.Table) -> pa.Table:
            if self._for_sam:
                check_query_names(reads["name"])
            return _checked(reads)

        def work(reads: pa.Table) -> Done:
            mapped = map_reads(self._reference, self._library, checked(reads))
            return Done(mapped, self._output.described(mapped, mapped.chosen))

        if scheduler is None:
            return map_in_order(work, self._reads, self._threads)
        from seqduck.analysis.mapping.spread import mapped_on

        shared = self._reference, self._library, self._output
        return starmap(
            Done, mapped_on(scheduler, self._threads, *shared, map(checked, self._reads))
        )

    def write(self, format: str, batches: Iterable[Done], stream: BinaryIO) -> None:
        def lines(done: Done) -> pa.Array:
            if format == "paf":
                return self._output.paf(*done)
            if not self._for_sam:
                check_query_names(done.mapped.reads["name"])
            return self._output.sam(*done)

        if format == "sam":
            self._output.write_header(stream)
        for texts in map_in_order(lines, batches, self._threads):
            write_text(texts, stream)


def _checked(reads: pa.Table) -> pa.Table:
    too_long = pc.greater(pc.binary_length(reads["letters"]), LONGEST_READ)
    for name in reads["name"].filter(too_long)[:1].to_pylist():
        raise InputError(
            f"the read {name[:200]!r} is longer than the limit of {LONGEST_READ:,} letters",
            "compare chromosomes with `seqduck repeats`",
        )
    return reads
