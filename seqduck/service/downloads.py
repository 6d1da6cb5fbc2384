"""Whole results as files. The server writes the shared formats, and a worker all others."""

from contextlib import suppress
from functools import partial
from pathlib import Path

import pyarrow as pa
from fastapi import Request

from seqduck.core.errors import InputError
from seqduck.formats.tables import write_table
from seqduck.framework.stored_run import StoredRun
from seqduck.service.folder import Folder
from seqduck.service.jobs import Jobs, Record
from seqduck.service.messages import Export
from seqduck.service.refusals import Refusal
from seqduck.store.annotation import landmarks_of
from seqduck.store.database import Store
from seqduck.store.names import sharing

_CLIENT_CHECK_SECONDS = 1


def job_rows(folder: Folder, record: Record) -> pa.Table:
    if record.job.state != "done":
        raise Refusal(409, f"the job is {record.job.state}, so it has no rows")
    try:
        with pa.memory_map(str(folder.rows(record.job.id))) as mapped:
            return pa.ipc.open_file(mapped).read_all()
    except (OSError, pa.ArrowInvalid):
        raise Refusal(404, "the job's rows are gone; submit it again") from None


def check_format(format: str, formats: list[str]) -> None:
    if format not in formats:
        raise Refusal(422, f"format cannot be {format[:40]!r} here; give {', '.join(formats)}")


def write_shared(store: Store, rows: pa.Table, format: str, path: Path, run_id: int | None) -> None:
    shared = sharing(store)
    if run_id and format in ("bed", "gff3"):
        with suppress(InputError):  # a job outlives its run
            shared = StoredRun.find(store, str(run_id)).finished().sharing
    with open(path, "wb") as stream:
        write_table(rows, stream, format, {}, partial(landmarks_of, store), shared)


async def write_in_worker(jobs: Jobs, export: Export, request: Request) -> None:
    """It is not listed as a job, so the way to cancel it is to hang up."""
    record = jobs.submit_export(export)
    while not record.has_ended:
        await record.wait(_CLIENT_CHECK_SECONDS)
        if not record.has_ended and await request.is_disconnected():
            jobs.cancel(record)
    record.require_result()
