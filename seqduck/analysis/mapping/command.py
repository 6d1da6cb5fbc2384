"""The `map` command."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import BinaryIO

import pyarrow as pa

from seqduck.analysis.mapping.tables import MAPPINGS
from seqduck.core.errors import UsageError
from seqduck.core.report import note
from seqduck.framework import kinds
from seqduck.framework.cluster import scheduler_option
from seqduck.framework.command import Analysis, Findings
from seqduck.framework.declaration import argument, option
from seqduck.store.database import Store
from seqduck.store.runs import Run
from seqduck.store.sources import MATES_HELP, READS_HELP, SOURCE_HELP, resolve
from seqduck.store.spool import spool


@dataclass(frozen=True)
class Map(Analysis):
    """Place sequencing reads on a genome: short reads, single or paired, or long noisy ones.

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
    mates: str | None = option(None, MATES_HELP, metavar="FILE", takes=kinds.SEQUENCES)
    read_group: str | None = option(
        None,
        r"For SAM: the sample's name, or a whole line such as `@RG\tID:lane1\tSM:sample`. "
        "Default: the name of READS.",
        takes=kinds.LABEL,
    )
    unmatched: Path | None = option(
        None,
        "Write the reads that have no place to this file. A pair is written, mate after mate, if "
        "neither has one.",
        metavar="FILE",
    )
    scheduler: str | None = scheduler_option("batches of reads")

    def compute(self, store: Store, run: Run) -> Findings:
        from seqduck.analysis.mapping.job import Done, Job
        from seqduck.formats.hits.sam_reads import read_group_line
        from seqduck.framework.streamed import Shelf, Streamed
        from seqduck.inputs.reads import Reads, check_inputs
        from seqduck.inputs.reference import Reference, home_of_reads

        if self.read_group is not None and self.written_as not in (None, "sam"):
            raise UsageError("--read-group is for SAM", "add --format sam, or leave it out")
        group = None if self.read_group is None else read_group_line(self.read_group)
        check_inputs(self.reads, self.mates, self.target)
        target = resolve(store, self.target)
        reads, schema = Reads(store, self.reads, self.mates), MAPPINGS.rows().schema
        group = group or read_group_line(
            re.sub(r"[^\w.+-]", "_", reads.stem, flags=re.A) or "reads"
        )
        if reads.is_empty or target.is_empty:
            note(f"there {'are no reads' if reads.is_empty else 'is no target'}, so none is mapped")
        with home_of_reads(target, save=self.save) as home:
            share = None
            if self.scheduler is not None:
                from seqduck.framework.cluster.indexes import SharedIndexes

                share = SharedIndexes
            reference = Reference(home, self.thread_count, share)
            job = Job(reads, reference, group, self.thread_count)
            for_sam = self.written_as == "sam"
            batches = job.batches(self.unmatched, for_sam=for_sam, scheduler=self.scheduler)
            if not self.save and self.written_as is not None:
                own = {format: partial(job.write, format, batches) for format in self.formats}
                unsaved = (each.rows.select(schema.names) for each in batches)
                return Findings({}, streamed=Streamed(unsaved, schema, own))
            shelf = Shelf[Done]()

            def parts() -> Iterator[pa.Table]:
                for done in batches:
                    if self.written_as in (None, *self.formats):
                        shelf.append(done)
                    yield done.rows.select(schema.names)

            rows = spool(parts(), schema)

        def write(format: str, _: pa.Table, stream: BinaryIO) -> None:
            job.write(format, shelf, stream)

        reads.record(run)
        writers = {format: partial(write, format) for format in self.formats}
        return Findings({MAPPINGS.name: rows}, {"target": home}, writers=writers)
