"""Stored runs, whose links last as long as they do."""

from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool

from seqduck.formats.tables import SHARED_FORMATS
from seqduck.framework.finished_run import own_formats
from seqduck.service import shapes, stored
from seqduck.service.downloads import check_format, write_in_worker, write_shared
from seqduck.service.messages import Export
from seqduck.service.routes import parameters as given
from seqduck.service.routes.sending import A_FILE, attachment, download, scratch_file
from seqduck.service.state import Served

router = APIRouter(prefix="/api/runs", tags=["runs"])


@router.get("/{run_id}")
def get_run(service: Served, run_id: given.RunId) -> shapes.Run:
    """A run's record."""
    return stored.find_run(service.store, service.folder, run_id)


@router.get("/{run_id}/rows")
def get_run_rows(
    service: Served,
    run_id: given.RunId,
    table: given.Table = None,
    offset: given.Offset = 0,
    limit: given.Limit = given.PAGE_ROWS,
    sort: given.Sort = None,
    descending: given.Descending = False,
) -> shapes.Page:
    """A page of a run's rows."""
    with service.store.reading():
        chosen = stored.table_of(get_run(service, run_id), table)
        return stored.run_page(service.store, run_id, chosen, offset, limit, sort, descending)


@router.get("/{run_id}/download", **A_FILE)
async def download_run(
    service: Served,
    request: Request,
    run_id: given.RunId,
    format: given.Format = "tsv",
    table: given.Table = None,
) -> Response:
    """All of a run's rows, as its command wrote them."""
    run = await run_in_threadpool(get_run, service, run_id)
    chosen = stored.table_of(run, table)
    check_format(format, run.formats if chosen == run.tables[0] else list(SHARED_FORMATS))
    with scratch_file(service.folder) as path:
        if format in SHARED_FORMATS and format not in own_formats(chosen):
            rows = await run_in_threadpool(stored.run_rows, service.store, run_id, chosen)
            await run_in_threadpool(write_shared, service.store, rows, format, path, run_id)
        else:
            is_old = await run_in_threadpool(stored.kept_only_rows, service.store, run_id)
            repeats = is_old and format not in SHARED_FORMATS
            export = Export(run_id, format, path, table=chosen, repeats_run=repeats)
            await write_in_worker(service.jobs, export, request)
        return download(path, f"{run.command}-{run_id}", format)


@router.get("/{run_id}/files/{name}", **A_FILE)
def get_run_file(service: Served, run_id: given.RunId, name: str) -> Response:
    """A plot or another side file, if the run was made through the service."""
    return attachment(stored.side_files(get_run(service, run_id).options, service.folder), name)
