"""Jobs: bounded queues, the workers that empty them, and records that outlast a restart."""

import asyncio
import secrets
import shutil
import threading
import time
from collections import deque
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import partial
from typing import Any

from pydantic import BaseModel, PrivateAttr

from seqduck.core.errors import StoreError
from seqduck.core.files import replacing
from seqduck.core.report import counted, status
from seqduck.service import shapes
from seqduck.service.commands import BROWSING
from seqduck.service.folder import Folder
from seqduck.service.messages import Advance, Done, Export, Setup, Task
from seqduck.service.refusals import Refusal
from seqduck.service.settings import MEGABYTE, Settings
from seqduck.service.workers import Worker
from seqduck.store.database import Store
from seqduck.store.locking import beside

# Of each queue's finished jobs, the newest are kept, within all three bounds.
KEPT_JOBS = 1000
_KEPT_ROW_BYTES = 4096 * MEGABYTE
_KEPT_RECORD_BYTES = 32 * MEGABYTE
# What a process takes beside the query that it runs: Python, and the rows on their way out.
_SQL_SPARE_MEGABYTES = 512
_RETRY_SECONDS = 5


class Record(BaseModel):
    """A job, with what the client is not shown."""

    job: shapes.Job
    status: int = 409  # with which to say that it has no result
    own_formats: list[str] = []
    row_bytes: int = 0
    ended_at: datetime | None = None

    _bytes: int = PrivateAttr(0)
    _export: Export | None = PrivateAttr(None)  # a download, which is neither listed nor kept
    _unwanted: bool = PrivateAttr(False)
    _ended: Future[None] = PrivateAttr(default_factory=Future)

    @property
    def has_ended(self) -> bool:
        return self.job.state not in ("queued", "running")

    async def wait(self, seconds: float | None) -> None:
        if not self.has_ended and seconds != 0:
            await asyncio.wait([asyncio.wrap_future(self._ended)], timeout=seconds)

    def require_result(self) -> None:
        if self.job.state != "done":
            raise Refusal(self.status, self.job.error or f"the job is {self.job.state}")


@dataclass
class _Lane:
    analyses: bool
    megabytes: int
    waiting: dict[str, Record] = field(default_factory=dict)
    idle: list[Worker] = field(default_factory=list)
    finished: deque[Record] = field(default_factory=deque)
    row_bytes: int = 0
    record_bytes: int = 0


class Jobs:
    def __init__(self, store: Store, folder: Folder, settings: Settings) -> None:
        self._store, self._folder, self._settings = store, folder, settings
        self._records: dict[str, Record] = {}
        self._exporting: dict[str, Record] = {}
        self._changed, self._closing = threading.Condition(), False
        self._analyses = _Lane(True, settings.job_megabytes)
        self._browsing = _Lane(False, settings.sql_megabytes + _SQL_SPARE_MEGABYTES)
        self._downloads = _Lane(False, settings.job_megabytes)
        self.cut_off = self._recover()
        self._threads = [
            threading.Thread(target=self._attend, args=[lane], daemon=True)
            for lane in (self._analyses, self._browsing, self._downloads)
            for _ in range(settings.workers)
        ]
        for thread in self._threads:
            thread.start()

    def close(self) -> None:
        """Unfinished jobs stay so on disk, for the next start to report."""
        with self._changed:
            self._closing = True
            self._changed.notify_all()
        for thread in self._threads:
            thread.join()
        with self._changed:
            for record in (*self._records.values(), *self._exporting.values()):
                if not record.has_ended:
                    record.job.state, record.job.error = "interrupted", "the service is stopping"
                    record._ended.set_result(None)

    def _recover(self) -> list[shapes.Job]:
        found, cut_off = [], []
        for path in self._folder.jobs.glob("*.json"):
            with suppress(ValueError):
                found.append(Record.model_validate_json(text := path.read_bytes()))
                found[-1]._bytes = len(text)
        for record in sorted(found, key=lambda each: each.job.submitted_at):
            self._records[record.job.id] = record
            if record.has_ended:
                self._keep(record)
            else:
                record.job.error = "the service stopped before the job ended; submit it again"
                self._end(record, "interrupted")
                cut_off.append(record.job)
        for path in self._folder.jobs.iterdir():
            if path.stem not in self._records:
                self._folder.drop_result(path.stem)
                path.unlink(missing_ok=True)
        return cut_off

    def _lane(self, record: Record) -> _Lane:
        if record._export is not None and not record._export.repeats_run:
            return self._downloads
        return self._browsing if record.job.command in BROWSING else self._analyses

    def submit(self, command: str, options: dict[str, Any]) -> Record:
        record = _new_record(command, options)
        with self._changed:
            self._enqueue(record, self._records)
            self._save(record)
        return record

    def submit_export(self, export: Export) -> Record:
        record = _new_record("download", {})
        record._export = export
        with self._changed:
            self._enqueue(record, self._exporting)
        return record

    def _enqueue(self, record: Record, known: dict[str, Record]) -> None:
        lane = self._lane(record)
        if self._closing:
            raise Refusal(409, "the service is stopping")
        if len(lane.waiting) >= self._settings.queue:
            waiting = counted(len(lane.waiting), "job")
            raise Refusal(429, f"the queue is full, with {waiting} waiting; try again shortly")
        known[record.job.id] = lane.waiting[record.job.id] = record
        self._changed.notify_all()

    def task_of(self, job: shapes.Job) -> Task:
        rows, kept = self._folder.rows(job.id), self._folder.kept(job.id)
        return Task(job.id, job.command, job.options, rows, kept)

    def find(self, job_id: str) -> Record:
        if (record := self._records.get(job_id)) is None:
            raise Refusal(404, "there is no such job; old ones are forgotten, but their runs stay")
        return record

    def newest_first(self) -> list[Record]:
        with self._changed:
            return list(reversed(self._records.values()))

    def cancel(self, record: Record) -> None:
        with self._changed:
            record._unwanted = True
            if self._lane(record).waiting.pop(record.job.id, None):
                self._end(record, "cancelled")

    def _save(self, record: Record) -> None:
        # A full disk costs the record, and must not cost the thread that attends a worker.
        with suppress(OSError), replacing(self._folder.record(record.job.id)) as scratch:
            text = record.model_dump_json()
            record._bytes = len(text)
            scratch.write_text(text, "utf-8")

    def _end(self, record: Record, state: shapes.State) -> None:
        record.ended_at = datetime.now(UTC)
        record.job.progress, record.job.state = None, state
        if state != "done":
            self._folder.drop_result(record.job.id)
            shutil.rmtree(self._folder.files / record.job.id, ignore_errors=True)
        if not self._exporting.pop(record.job.id, None):
            self._save(record)
            self._keep(record)
        record._ended.set_result(None)

    def _keep(self, record: Record) -> None:
        lane = self._lane(record)
        while lane.finished and (
            len(lane.finished) >= KEPT_JOBS
            or lane.row_bytes > _KEPT_ROW_BYTES
            or lane.record_bytes > _KEPT_RECORD_BYTES
        ):
            old = lane.finished.popleft()
            lane.row_bytes -= old.row_bytes
            lane.record_bytes -= old._bytes
            del self._records[old.job.id]
            self._folder.record(old.job.id).unlink(missing_ok=True)
            self._folder.drop_result(old.job.id)
            if old.job.files and old.job.run_id is None:
                shutil.rmtree(self._folder.files / old.job.id, ignore_errors=True)
        lane.finished.append(record)
        lane.row_bytes += record.row_bytes
        lane.record_bytes += record._bytes

    def _attend(self, lane: _Lane) -> None:
        settings, folder = self._settings, self._folder
        setup = Setup(
            self._store.path, settings.read_only, folder.path, settings.confinement, lane.analyses
        )
        if lane is self._downloads:  # its workers start when they are first needed
            with self._changed:
                self._changed.wait_for(lambda: self._closing or lane.waiting)
        while not self._closing:
            try:
                worker = Worker(setup, folder.scratch(), lane.megabytes)
            except OSError as error:
                status(f"note: a worker cannot start ({error}); trying again")
                with self._changed:
                    self._changed.wait_for(lambda: self._closing, _RETRY_SECONDS)
                continue
            try:
                while (record := self._next(lane, worker)) is not None:
                    self._run(record, worker)
                    if not worker.is_alive:
                        break
            finally:
                worker.close()
            self._fold_log()

    def _fold_log(self) -> None:
        """A killed worker leaves its last runs in the log, where a copy of the file lacks them."""
        if beside(self._store.path, "wal").exists() and not self._settings.read_only:
            with suppress(StoreError, OSError), self._store.writing(seconds=0):
                pass

    def _next(self, lane: _Lane, worker: Worker) -> Record | None:
        """None if the service is closing, or if the worker died while it was idle."""
        with self._changed:
            # The last to finish goes first: it may still have the store open.
            lane.idle.append(worker)
            self._changed.wait_for(
                lambda: self._closing or (lane.waiting and lane.idle[-1] is worker)
            )
            lane.idle.remove(worker)
            self._changed.notify_all()
            if self._closing or not worker.is_alive:
                return None
            record = lane.waiting.pop(next(iter(lane.waiting)))
            record.job.state = "running"
            return record

    def _run(self, record: Record, worker: Worker) -> None:
        job, started = record.job, time.monotonic()
        task = record._export or self.task_of(job)
        outcome = worker.run(task, partial(_show, job), lambda: record._unwanted or self._closing)
        job.seconds = time.monotonic() - started
        state: shapes.State = "cancelled"
        if isinstance(outcome, Done):
            job.run_id, job.row_count, job.notes, job.formats, record.own_formats = outcome
            files = sorted((self._folder.files / job.id).glob("*"))
            job.files, state = [each.name for each in files], "done"
            files += [self._folder.rows(job.id), *self._folder.kept(job.id).rglob("*")]
            record.row_bytes = sum(each.stat().st_size for each in files)
        elif outcome is True:
            state = "done"
        elif isinstance(outcome, Refusal):
            record.status, job.error, state = outcome.status, outcome.detail, "failed"
        elif not record._unwanted:
            return
        with self._changed:
            self._end(record, state)


def _new_record(command: str, options: dict[str, Any]) -> Record:
    id, now = secrets.token_hex(8), datetime.now(UTC)
    return Record(job=shapes.Job(id=id, command=command, options=options, submitted_at=now))


def _show(job: shapes.Job, advance: Advance) -> None:
    job.progress = shapes.Progress(**advance._asdict())
