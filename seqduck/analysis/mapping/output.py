"""SAM, PAF and --unmatched, from batches that were just mapped or from a stored run.

A run keeps its target's `sequences`, the `origin_pieces` of rows over an origin, the `row_counts`
of its reads and what those `reads` were. The MD tag is derived from the reads and the target.
"""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa

from seqduck.core.errors import InputError
from seqduck.core.parallel import map_in_order
from seqduck.formats.hits import sam
from seqduck.formats.hits.columns import numbers, text
from seqduck.formats.loading.reads import as_records
from seqduck.formats.writers.compression import output_file
from seqduck.formats.writers.text import joined, small_batches, write_text
from seqduck.framework.finished_run import FinishedRun
from seqduck.inputs.coordinates import sequence_numbers
from seqduck.inputs.reads import batch_of, reads_again
from seqduck.inputs.spliced_targets import in_targets, is_spliced_list, listed_sequences
from seqduck.store.regions import read_regions

# Reads, and their rows with `read`, `sequence` and `differences`, cut at origins.
SamBatch = tuple[pa.Table, pa.Table]


def cut_at_origins(rows: pa.Table, pieces: pa.Table, lengths: np.ndarray) -> pa.Table:
    """Each row that passes the length of its `sequence` is replaced by the next two `pieces`."""
    over = numbers(rows, "end_pos") > lengths[numbers(rows, "sequence")]
    if not over.any():
        return rows
    row = np.repeat(np.arange(len(rows)), 1 + over)
    both = pa.concat_tables([rows, pieces[: 2 * over.sum()].select(rows.column_names)])
    return both.take(np.where(over[row], len(rows) - 1 + np.cumsum(over[row]), row))


def _named(rows: pa.Table, names: pa.Array) -> pa.Table:
    return rows.set_column(rows.column_names.index("seq"), "seq", names.take(rows["sequence"]))


def write_sam(
    batches: Iterable[SamBatch], sequences: pa.Table, read_group: str, mates: int, threads: int,
    stream: BinaryIO, *, check_names: bool = False,
) -> None:  # fmt: skip
    def lines(batch: SamBatch) -> pa.Array:
        reads, rows = batch
        if check_names:
            sam.check_query_names(reads["name"])
        return sam.read_lines(reads, _named(rows, allowed), mates, read_group)

    names, lengths = sam.distinct_names(sequences), numbers(sequences, "length")
    targets = pa.table({"seq": names, "length": lengths}).filter(lengths > 0)
    allowed = sam.reference_names(names)
    sam.write_header(targets, stream, read_group)
    for texts in map_in_order(lines, batches, threads):
        write_text(texts, stream)


def write_paf(
    batches: Iterable[pa.Table], sequences: pa.Table, threads: int, stream: BinaryIO
) -> None:
    def lines(rows: pa.Table) -> pa.Array:
        rows = _named(rows, names).append_column("target_length", lengths.take(rows["sequence"]))
        if not rows["mate"].null_count:
            rows = rows.set_column(0, "query", joined(text(rows["query"]), "/", text(rows["mate"])))
        return sam.paf_lines(rows, rows["mapq"], [*sam.score_tags(rows), "tp:A:P"])

    names, lengths = sam.distinct_names(sequences), sequences["length"]
    for texts in map_in_order(lines, batches, threads):
        write_text(texts, stream)


def unmatched_records(reads: pa.Table, row_counts: np.ndarray, mates: int) -> pa.Array:
    """The reads that have no row; a pair only if neither mate has."""
    return as_records(reads.filter(np.repeat(~row_counts.reshape(-1, mates).any(axis=1), mates)))


def _counted_reads(run: FinishedRun[Any]) -> Iterator[tuple[pa.Table, np.ndarray]]:
    """The run's reads, which are checked at once, in batches with each read's number of rows."""
    reads, row_counts = reads_again(run.store, run.kept("reads")), run.kept("row_counts")

    def batches() -> Iterator[tuple[pa.Table, np.ndarray]]:
        done = 0
        for batch in reads:
            yield batch, row_counts[done : (done := done + len(batch))]

    return batches()


class _StoredRows:
    """A run's rows, to be taken in order, cut at origins and with the number of their sequence."""

    def __init__(self, run: FinishedRun[Any]) -> None:
        self.sequences, rows = run.kept("sequences"), run.table("mappings").drop_columns("run_id")
        if not run.trimmed and len(rows) != run.kept("row_counts").sum():
            raise InputError(f"rows of run {run.run_id} were deleted", "run `map` again")
        rows = in_targets(rows) if is_spliced_list(self.sequences) else rows
        self.rows, self._pieces = (
            each.append_column("sequence", [sequence_numbers(each, self.sequences)])
            for each in (rows, run.kept("origin_pieces"))
        )
        self.lengths = numbers(self.sequences, "length")

    def take(self, count: int) -> pa.Table:
        rows, self.rows = self.rows[:count], self.rows[count:]
        cut = cut_at_origins(rows, self._pieces, self.lengths)
        self._pieces = self._pieces[2 * (len(cut) - len(rows)) :]
        return cut


def _sam_batches(
    run: FinishedRun[Any], counted_reads: Iterable[tuple[pa.Table, np.ndarray]]
) -> Iterator[SamBatch]:
    from seqduck.analysis.mapping.cigars import StoredTarget

    stored = _StoredRows(run)
    used = np.unique(numbers(stored.rows, "sequence"))
    whole = stored.sequences.take(used).rename_columns({"length": "end_pos"})
    if is_spliced_list(whole):
        target = StoredTarget(listed_sequences(whole, "dna"))
    else:
        whole = whole.append_column("start_pos", [np.ones_like(used)])
        whole = whole.append_column("strand", pa.nulls(len(used), pa.string()))
        target = StoredTarget(read_regions(run.store, whole))
    for reads, row_counts in counted_reads:
        rows = stored.take(int(row_counts.sum()))
        read = np.flatnonzero(row_counts)[np.cumsum(~rows["supplementary"].to_numpy()) - 1]
        entry = np.searchsorted(used, numbers(rows, "sequence"))
        differences = target.differences(batch_of(reads), rows, read, entry)
        yield reads, rows.append_column("read", [read]).append_column("differences", differences)


def _sam(run: FinishedRun[Any], stream: BinaryIO) -> None:
    batches = run.at_hand.get("sam_batches") or _sam_batches(run, _counted_reads(run))
    header, command = (run.kept("sequences"), run.kept("read_group")), run.command
    unchecked = command.written_as != "sam"
    write_sam(
        batches, *header, command.mate_count, command.thread_count, stream, check_names=unchecked
    )


def _paf(run: FinishedRun[Any], stream: BinaryIO) -> None:
    stored = _StoredRows(run)
    batches = map(stored.take, map(len, small_batches(stored.rows)))
    write_paf(batches, stored.sequences, run.command.thread_count, stream)


def write_unmatched(run: FinishedRun[Any], path: Path) -> None:
    batches = _counted_reads(run)
    with output_file(path) as stream:
        for reads, row_counts in batches:
            write_text(unmatched_records(reads, row_counts, run.command.mate_count), stream)


FORMATS = {"sam": _sam, "paf": _paf}
