"""What the page needs beside the public API. These may change in any release.

They lie under /api, so the guard checks the token.
"""

import re
import threading
from typing import Annotated, Any, Literal

import pyarrow as pa
import pyarrow.compute as pc
from fastapi import APIRouter, Path, Request, Response
from starlette.concurrency import run_in_threadpool

from seqduck.analysis.search.tables import HITS
from seqduck.core.tables import Table
from seqduck.formats.writers.names import must_qualify, qualified
from seqduck.framework.catalog import declaration
from seqduck.framework.command import Analysis
from seqduck.service.downloads import job_rows, write_in_worker
from seqduck.service.messages import Export
from seqduck.service.refusals import Refusal
from seqduck.service.routes.parameters import RunId
from seqduck.service.routes.sending import download, scratch_file
from seqduck.service.state import Served, Service
from seqduck.service.stored import kept_only_rows, options_as_then
from seqduck.store.names import sharing
from seqduck.store.tables.motifs import MOTIFS

router = APIRouter(prefix="/api/page/{kind}/{key}", include_in_schema=False)

Kind = Literal["runs", "jobs"]
_drawing = threading.Lock()  # Matplotlib is not safe on threads


def _rows(service: Service, kind: Kind, key: str, table: Table, names: list[str]) -> pa.Table:
    if kind == "jobs":
        record = service.jobs.find(key)
        rows = job_rows(service.folder, record)
        if record.job.command == "sql" or not set(names) <= set(rows.column_names):
            raise Refusal(404, f"the job has no {table.name}")
        return rows.select(names)
    with service.store.reading() as connection:
        return connection.execute(
            f"SELECT {', '.join(names)} FROM {table.name} "
            "WHERE run_id = TRY_CAST(? AS BIGINT) ORDER BY rowid",
            [key],
        ).to_arrow_table()


@router.get("/queries")
def queries(service: Served, kind: Kind, key: str) -> dict[str, list[Any]]:
    """The queries of a search that have hits, each with the row at which its hits end."""
    rows = _rows(service, kind, key, HITS, ["query_collection", "query"])
    collections, names = rows.columns
    if must_qualify(collections, names, sharing(service.store)):
        names = qualified(collections, names)
    names = names.cast(pa.large_string())
    stretches = pc.run_end_encode(names.combine_chunks(), run_end_type=pa.int64())
    return {"names": stretches.values.to_pylist(), "ends": stretches.run_ends.to_pylist()}


@router.get("/options")
def options(service: Served, kind: Literal["runs"], key: RunId) -> dict[str, Any]:
    """Those that would make the run again."""
    return options_as_then(service.store, key)


@router.get("/picture")
async def picture(
    service: Served, request: Request, kind: Kind, key: str, format: Literal["png", "svg", "pdf"]
) -> Response:
    """As its command's --plot draws it."""
    with scratch_file(service.folder) as path:
        if kind == "jobs":
            (record := service.jobs.find(key)).require_result()
            if not issubclass(declaration(record.job.command), Analysis):
                raise Refusal(404, "the job has no picture")
            export = Export(service.jobs.task_of(record.job), format, path, is_picture=True)
        elif re.fullmatch(r"[0-9]{1,18}", key):
            is_old = await run_in_threadpool(kept_only_rows, service.store, int(key))
            export = Export(int(key), format, path, is_picture=True, repeats_run=is_old)
        else:
            raise Refusal(404, "there is no such run")
        await write_in_worker(service.jobs, export, request)
        return download(path, "plot", format)


@router.get("/logos/{row}")
def logo(service: Served, kind: Kind, key: str, row: Annotated[int, Path(ge=0)]) -> Response:
    from seqduck.inputs.motif_rows import motifs_of
    from seqduck.plots.logos import logo_svg

    rows = _rows(service, kind, key, MOTIFS, [column.name for column in MOTIFS.columns])
    if row >= rows.num_rows:
        raise Refusal(404, "there is no such motif")
    with _drawing:
        return Response(logo_svg(motifs_of(rows.slice(row, 1))[0]), media_type="image/svg+xml")
