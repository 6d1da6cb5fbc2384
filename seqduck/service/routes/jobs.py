"""Following jobs, and their results."""

from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool

from seqduck.service import shapes
from seqduck.service.downloads import check_format, job_rows, write_in_worker, write_shared
from seqduck.service.jobs import Record
from seqduck.service.messages import Export
from seqduck.service.pages import paged
from seqduck.service.refusals import Refusal
from seqduck.service.routes import parameters as given
from seqduck.service.routes.sending import A_FILE, attachment, download, scratch_file
from seqduck.service.state import Served, Service

router = APIRouter(prefix="/api/jobs", tags=["jobs"])

_LISTED = 100
_CANCEL_SECONDS = 10


def _add_page(service: Service, record: Record, job: shapes.Job, limit: int) -> None:
    rows = job_rows(service.folder, record)
    try:
        job.page = paged(rows, 0, limit)
    except Refusal as too_large:
        job.page, job.notes = paged(rows, 0, 0), [*job.notes, too_large.detail]


async def shown(service: Service, record: Record, limit: int) -> shapes.Job:
    job = record.job.model_copy()
    if job.state == "done":
        await run_in_threadpool(_add_page, service, record, job, limit)
    return job


@router.get("")
async def list_jobs(service: Served) -> list[shapes.Job]:
    """Jobs other than SQL, newest first: the last 100, and any older that are not finished."""
    jobs = (each.job for each in service.jobs.newest_first() if each.job.command != "sql")
    unfinished = ("queued", "running", "interrupted")
    return [job for at, job in enumerate(jobs) if at < _LISTED or job.state in unfinished]


@router.get("/{job_id}")
async def get_job(
    service: Served, job_id: str, wait: given.Wait = 0, limit: given.Limit = given.PAGE_ROWS
) -> shapes.Job:
    """A job's state and progress, and once it is done its first rows."""
    record = service.jobs.find(job_id)
    await record.wait(wait)
    return await shown(service, record, limit)


@router.post("/{job_id}/cancel")
async def cancel_job(service: Served, job_id: str) -> shapes.Job:
    """Stop a job. One that has ended stays as it is."""
    record = service.jobs.find(job_id)
    service.jobs.cancel(record)
    await record.wait(_CANCEL_SECONDS)
    return record.job


@router.get("/{job_id}/rows")
def get_job_rows(
    service: Served,
    job_id: str,
    offset: given.Offset = 0,
    limit: given.Limit = given.PAGE_ROWS,
    sort: given.Sort = None,
    descending: given.Descending = False,
) -> shapes.Page:
    """A page of a job's rows."""
    rows = job_rows(service.folder, service.jobs.find(job_id))
    return paged(rows, offset, limit, sort, descending)


@router.get("/{job_id}/download", **A_FILE)
async def download_job(
    service: Served, request: Request, job_id: str, format: given.Format = "tsv"
) -> Response:
    """All of a job's rows."""
    record = service.jobs.find(job_id)
    job, rows = record.job, job_rows(service.folder, record)
    check_format(format, list(dict.fromkeys([*job.formats, "bed", "gff3"])))
    with scratch_file(service.folder) as path:
        if format in record.own_formats:
            export = Export(service.jobs.task_of(job), format, path)
            await write_in_worker(service.jobs, export, request)
        else:
            await run_in_threadpool(
                write_shared, service.store, rows, format, path, record.job.run_id
            )
        return download(path, f"{job.command}-{job.run_id or job.id}", format)


@router.get("/{job_id}/files/{name}", **A_FILE)
def get_job_file(service: Served, job_id: str, name: str) -> Response:
    """A plot or another side file."""
    job = service.jobs.find(job_id).job
    return attachment({each: service.folder.files / job.id / each for each in job.files}, name)
