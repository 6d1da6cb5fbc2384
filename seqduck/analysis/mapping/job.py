"""One run of `map`: batches through threads or a cluster, and what is said of them at the end."""

from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seqduck.analysis.mapping.mapper import SINGLE_READS, TRAINING_PAIRS, learn_library
from seqduck.analysis.mapping.model import LONGEST_READ, Library
from seqduck.analysis.mapping.output import SamBatch, cut_at_origins, unmatched_records
from seqduck.analysis.mapping.rows import place_reads
from seqduck.core.errors import InputError
from seqduck.core.parallel import map_in_order
from seqduck.core.report import counted, note
from seqduck.formats.hits.columns import numbers
from seqduck.formats.hits.sam import check_query_names
from seqduck.formats.writers.compression import output_file
from seqduck.formats.writers.text import write_text
from seqduck.index.seeds import CERTAIN_LETTERS
from seqduck.inputs.reads import Reads
from seqduck.inputs.reference import Reference


class MappedBatch(NamedTuple):
    reads: pa.Table
    rows: pa.Table  # these two as in `Placements`
    pieces: pa.Table

    @property
    def row_counts(self) -> np.ndarray:
        return np.bincount(numbers(self.rows, "read"), minlength=len(self.reads)).astype(np.int32)

    def for_sam(self, lengths: np.ndarray) -> SamBatch:
        return self.reads, cut_at_origins(self.rows, self.pieces, lengths)


def map_all(
    reads: Reads, reference: Reference, threads: int, scheduler: str | None, *, for_sam: bool
) -> Iterator[MappedBatch]:
    """Map all the reads, once. With `for_sam`, a name that SAM refuses stops the run."""

    def checked(batch: pa.Table) -> pa.Table:
        if for_sam:
            check_query_names(batch["name"])
        return _checked(batch)

    def work(batch: pa.Table) -> MappedBatch:
        return MappedBatch(batch, *place_reads(reference, library, checked(batch)))

    library = SINGLE_READS
    if reads.mates == 2 and not reads.is_empty:
        library = learn_library(reference, _checked(reads.first(2 * TRAINING_PAIRS)))
    if scheduler is None:
        return map_in_order(work, reads, threads)
    return _on_cluster(scheduler, threads, reference, library, map(checked, reads))


def _on_cluster(
    scheduler: str, workers: int, reference: Reference, library: Library, reads: Iterable[pa.Table]
) -> Iterator[MappedBatch]:
    """A unit is a batch of reads without qualities, against every shard of the seed index."""
    from seqduck.framework.cluster.client import connected

    sent: deque[pa.Table] = deque()

    def units() -> Iterator[pa.Table]:
        for batch in reads:
            sent.append(batch)
            yield batch.select(["name", "letters"])

    with connected(scheduler, workers) as cluster:
        for placed in cluster.in_order(partial(place_reads, reference, library), units()):
            yield MappedBatch(sent.popleft(), *placed)


def reported(
    batches: Iterable[MappedBatch], mates: int, unmatched: Path | None
) -> Iterator[MappedBatch]:
    """The same batches. Reads with no row go to `unmatched`, and notes sum up at the end."""
    total = placed = proper = short = 0
    with output_file(unmatched) if unmatched else nullcontext() as stream:
        for batch in batches:
            reads, rows, row_counts = batch.reads, batch.rows, batch.row_counts
            total += len(reads)
            placed += int(np.count_nonzero(row_counts))
            proper += len(rows) - rows["fragment_length"].null_count
            short += int((pc.binary_length(reads["letters"]).to_numpy() < CERTAIN_LETTERS).sum())
            if stream is not None:
                write_text(unmatched_records(reads, row_counts, mates), stream)
            yield batch
    if short:
        note(
            f"{counted(short, 'read')} under {CERTAIN_LETTERS} bp may have no seed; "
            "`seqduck find` places short sequences"
        )
    if total:
        pairs = f"; {proper / total:.1%} are in proper pairs" * (mates == 2)
        note(f"mapped {placed:,} of {counted(total, 'read')} ({placed / total:.1%}){pairs}")


def _checked(reads: pa.Table) -> pa.Table:
    too_long = pc.greater(pc.binary_length(reads["letters"]), LONGEST_READ)
    for name in reads["name"].filter(too_long)[:1].to_pylist():
        raise InputError(
            f"the read {name[:200]!r} is longer than the limit of {LONGEST_READ:,} bp",
            "compare chromosomes with `seqduck repeats`",
        )
    return reads
