"""The `map` command."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from seqduck.analysis.mapping.tables import MAPPINGS
from seqduck.core.errors import UsageError
from seqduck.core.report import note
from seqduck.framework import kinds
from seqduck.framework.cluster import scheduler_option
from seqduck.framework.command import Analysis, Findings
from seqduck.framework.declaration import argument, optional, side_file
from seqduck.framework.finished_run import FinishedRun
from seqduck.framework.streamed import Shelf, Streamed
from seqduck.store.database import Store
from seqduck.store.runs import Run
from seqduck.store.sources import MATES_HELP, READS_HELP, SOURCE_HELP, resolve
from seqduck.store.spool import spool

if TYPE_CHECKING:
    from seqduck.analysis.mapping.job import MappedBatch
    from seqduck.inputs.reference import Reference

_SCHEMA = MAPPINGS.rows().schema


def _write_unmatched(run: FinishedRun[Any], path: Path) -> None:
    from seqduck.analysis.mapping.output import write_unmatched

    if run.at_hand.get("unmatched") != path:  # or else it was written as the reads passed
        write_unmatched(run, path)


@dataclass(frozen=True)
class Map(Analysis):
    """Place sequencing reads on a genome: short reads, single or paired-end, or long noisy ones.

    Each read gets its best place with a mapping quality, and rows go to the table `mappings`.
    SAM and PAF come by the suffix of -o, or by --format. For depth of coverage, query
    `depth('last_mappings')`.

    Example: seqduck map reads_1.fq.gz ecoli --mates reads_2.fq.gz -o reads.sam
    """

    command = "map"
    reads_annotation = False
    formats = ("sam", "paf")
    preview = ("query", "seq", "start_pos", "strand", "mapq", "mate", "edits", "cigar")

    reads: str = argument(f"The reads: {READS_HELP}", takes=kinds.SEQUENCES)
    target: str = argument(f"The genome: {SOURCE_HELP}", takes=kinds.SEQUENCES)
    mates: str | None = optional(MATES_HELP, metavar="FILE", takes=kinds.SEQUENCES)
    read_group: str | None = optional(
        r"For SAM: the sample's name, or a whole line such as `@RG\tID:lane1\tSM:sample`. "
        "Default: the name of READS.",
        takes=kinds.LABEL,
    )
    unmatched: Path | None = side_file(
        _write_unmatched,
        "Write the reads that have no place to this file. A pair is written, mate after mate, if "
        "neither has one.",
    )
    scheduler: str | None = scheduler_option("batches of reads")

    @property
    def mate_count(self) -> int:
        return 1 if self.mates is None else 2

    def compute(self, store: Store, run: Run) -> Findings:
        from seqduck.analysis.mapping.job import map_all, reported
        from seqduck.formats.hits.sam import read_group_line
        from seqduck.inputs.reads import Reads, check_mates
        from seqduck.inputs.reference import Reference, home_of_reads

        if self.read_group is not None and self.written_as not in (None, "sam"):
            raise UsageError("--read-group is for SAM", "add --format sam, or leave it out")
        group = None if self.read_group is None else read_group_line(self.read_group)
        check_mates(self.reads, self.mates)
        target = resolve(store, self.target, spans=True, fitting="dna")
        reads = Reads(store, self.reads, self.mates)
        group = group or read_group_line(
            re.sub(r"[^\w.+-]", "_", reads.stem, flags=re.A) or "reads"
        )
        if reads.is_empty or target.is_empty:
            note(f"there {'are no reads' if reads.is_empty else 'is no target'}, so none is mapped")
        with home_of_reads(target, save=self.save) as home:
            reference = Reference(home, self.thread_count)
            if self.scheduler is not None:
                from seqduck.framework.cluster.indexes import share

                share([reference.indexed.segment], store)
            for_sam = self.written_as == "sam"
            batches = map_all(reads, reference, self.thread_count, self.scheduler, for_sam=for_sam)
            batches = reported(batches, reads.mates, self.unmatched)
            if not self.save and self.written_as is not None:
                return Findings({}, streamed=self._streamed(batches, reference, group))
            findings = self._gathered(batches, reference)
        reads.record(run)
        kept = {**findings.kept, "reads": reads.inputs(), "read_group": group}
        return findings._replace(sources={"target": home}, kept=kept)

    def _streamed(
        self, batches: "Iterator[MappedBatch]", reference: "Reference", read_group: str
    ) -> Streamed:
        from seqduck.analysis.mapping.output import write_paf, write_sam

        sequences = reference.sequences
        lengths, threads = sequences["length"].to_numpy(), self.thread_count
        cut = (each.for_sam(lengths) for each in batches)
        own = {
            "sam": partial(write_sam, cut, sequences, read_group, self.mate_count, threads),
            "paf": partial(write_paf, (rows for _, rows in cut), sequences, threads),
        }
        unused = () if reference.spliced else [each.name for each in MAPPINGS.spliced]
        schema = pa.schema(each for each in _SCHEMA if each.name not in unused)
        parts = (_located(each, reference).select(schema.names) for each in batches)
        return Streamed(parts, schema, own)

    def _gathered(self, batches: "Iterator[MappedBatch]", reference: "Reference") -> Findings:
        sequences = reference.sequences
        lengths, row_counts = sequences["length"].to_numpy(), [np.empty(0, np.int32)]
        pieces = [_SCHEMA.empty_table()]
        # Reads may come through a pipe, so they wait on disk if SAM could be asked for.
        shelf = Shelf[Any]() if self.written_as in (None, "sam") else None

        def parts() -> Iterator[pa.Table]:
            for batch in batches:
                row_counts.append(batch.row_counts)
                if len(batch.pieces):
                    pieces.append(batch.pieces.select(_SCHEMA.names))
                if shelf is not None:
                    shelf.append(batch.for_sam(lengths))
                yield _located(batch, reference)

        rows = spool(parts(), _SCHEMA)
        kept = {
            "sequences": reference.spliced.listed(rows) if reference.spliced else sequences,
            "origin_pieces": pa.concat_tables(pieces).drop_columns("run_id"),
            "row_counts": np.concatenate(row_counts),
        }
        at_hand = {"sam_batches": shelf, "unmatched": self.unmatched}
        return Findings({MAPPINGS.name: rows}, kept=kept, at_hand=at_hand)


def _located(batch: "MappedBatch", reference: "Reference") -> pa.Table:
    rows = batch.rows.select(_SCHEMA.names)
    return reference.spliced.lifted(rows) if reference.spliced else rows
