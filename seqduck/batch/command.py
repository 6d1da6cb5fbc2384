"""The `batch` command."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from seqduck.core.errors import SeqduckError, StoreError, UsageError
from seqduck.core.parallel import allowed_cores
from seqduck.core.report import counted, note
from seqduck.framework import kinds
from seqduck.framework.cluster import scheduler_option
from seqduck.framework.command import Command
from seqduck.framework.declaration import argument, option, optional
from seqduck.framework.result import Result
from seqduck.store.database import Store
from seqduck.store.locking import FileLock


@dataclass(frozen=True)
class Batch(Command):
    """Run the steps of a TOML file over many inputs, or over the rows of a sample sheet.

    The file is checked whole before anything runs. A finished run with the same inputs and options
    is reused, so running the file again resumes it. A sample that fails stops no other, and makes
    the exit code 1. The rows are a summary, with one for each step and sample.

    Example: seqduck batch genomes.toml --dry-run
    """

    command = "batch"
    preview = ("step", "sample", "status", "run_id", "row_count", "message")

    file: str = argument("The batch file.", takes=kinds.FILE)
    dry_run: bool = option(False, "Check the file and list what would run, changing nothing.")
    scheduler: str | None = scheduler_option("each sample's steps")
    threads: int | None = optional(
        "Threads to use. Default: the cores allowed.", minimum=1, shapes_rows=False
    )

    def run(self, store: Store) -> Result:
        from seqduck.batch.batch_file import BatchFile
        from seqduck.batch.checking import check_plan
        from seqduck.batch.jobs import Plan
        from seqduck.batch.runner import Runner
        from seqduck.framework.cluster.client import connected

        if self.written_as in ("bed", "gff3"):
            raise UsageError("the summary has no locations", "use --format tsv")
        plan = Plan(BatchFile(self.file))
        doomed = check_plan(plan, store)
        runner = Runner(plan, store, doomed, threads=self.threads, dry_run=self.dry_run)
        with ExitStack() as stack:
            cluster = None
            if not self.dry_run:
                stack.enter_context(self._alone(store))
                for label, error in doomed.items():
                    note(f"{label} will fail: {error}")
                if self.scheduler is not None:
                    workers = self.threads or allowed_cores()
                    cluster = stack.enter_context(connected(self.scheduler, workers))
            runner.run(cluster)
        counts = runner.ledger.counts()
        tally = ", ".join(f"{count:,} {state}" for state, count in counts.items())
        note(f"{counted(counts.total(), 'job')}: {tally}")
        result = Result(runner.ledger.summary())
        if failed := counts["failed"]:
            result._failure = SeqduckError(
                f"{counted(failed, 'job')} {'would fail' if self.dry_run else 'failed'}",
                "mend what the summary names and run the batch again, which reuses the rest",
            )
        return result

    @contextmanager
    def _alone(self, store: Store) -> Iterator[None]:
        """Two at once would each compute and store every job."""
        from seqduck.batch.reuse import Receipts

        folder = Receipts(store).folder
        folder.mkdir(exist_ok=True)
        name = hashlib.sha256(os.fsencode(os.path.realpath(self.file))).hexdigest()[:16]
        lock = FileLock(folder / f"{name}.lock")
        if not lock.try_acquire():
            raise StoreError("this batch is running already", "wait for it", file=self.file)
        try:
            yield
        finally:
            lock.release()
