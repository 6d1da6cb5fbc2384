"""Stored runs, whoever made them."""

import json
import shutil
from datetime import UTC
from pathlib import Path
from typing import Any

import pyarrow as pa

from seqduck.core.confinement import OUTPUT
from seqduck.core.tables import LOCATION_NAMES
from seqduck.framework.finished_run import as_shown, own_formats
from seqduck.framework.stored_run import StoredRun
from seqduck.service import shapes
from seqduck.service.commands import formats_of
from seqduck.service.folder import Folder
from seqduck.service.pages import check_sort, page_of
from seqduck.service.refusals import Refusal
from seqduck.store.database import Store
from seqduck.store.quoting import quoted_name
from seqduck.store.tables import result_tables, sql_name

_COLUMNS = {
    name: [column.name for column in table.columns if column.name not in table.hidden]
    for name, table in result_tables().items()
}


def side_files(options: dict[str, Any], folder: Folder) -> dict[str, Path]:
    """Those that a job of this service wrote. A run from the command line names other paths."""
    texts = (each for each in options.values() if isinstance(each, str) and OUTPUT.fullmatch(each))
    paths = (folder.path / each for each in texts)
    return {each.name: each for each in paths if each.is_file()}


def find_run(store: Store, folder: Folder, run_id: int) -> shapes.Run:
    with store.reading() as connection:
        found = connection.execute("FROM runs WHERE run_id = ?", [run_id]).to_arrow_table()
    if not found.num_rows:
        raise Refusal(404, f"there is no run {run_id}; it may have been deleted")
    row = found.to_pylist()[0]
    options = json.loads(row["options"])
    tables = [each for each in row["result_tables"] if each in _COLUMNS]
    formats = formats_of(row["command"]) if tables else []
    if tables and not set(LOCATION_NAMES) <= set(_COLUMNS[tables[0]]):
        lacking = {"bed", "gff3"} - own_formats(tables[0]).keys()
        formats = [each for each in formats if each not in lacking]
    return shapes.Run(
        **{name: row[name] for name in ("run_id", "name", "command", "seconds", "row_count")},
        options=options,
        started_at=row["started_at"].replace(tzinfo=UTC),
        notes=row["notes"] or [],
        tables=tables,
        formats=formats,
        files=sorted(side_files(options, folder)),
    )


def kept_only_rows(store: Store, run_id: int) -> bool:
    """As runs from revision 0001 did."""
    with store.reading() as connection:
        query = "FROM runs WHERE run_id = ? AND input_runs IS NULL"
        return bool(connection.execute(query, [run_id]).fetchall())


def options_as_then(store: Store, run_id: int) -> dict[str, Any]:
    """With `last` standing for the run that it did at the time."""
    stored = StoredRun.find(store, str(run_id))
    pinned = stored.pinned()
    return stored.options | {each.name: getattr(pinned, each.name) for each, *_ in pinned.inputs()}


def table_of(run: shapes.Run, table: str | None) -> str:
    if not run.tables:
        raise Refusal(404, f"run {run.run_id} ({run.command}) has no rows")
    if table is not None and table not in run.tables:
        raise Refusal(404, f"run {run.run_id} has no such table; it has {', '.join(run.tables)}")
    return table or run.tables[0]


def _select(table: str) -> str:
    return "SELECT " + ", ".join(map(quoted_name, _COLUMNS[table]))


def run_page(
    store: Store, run_id: int, table: str, offset: int, limit: int, sort: str | None, down: bool
) -> shapes.Page:
    check_sort(_COLUMNS[table], sort, down)
    order = f"{quoted_name(sort)} {'DESC' if down else 'ASC'} NULLS LAST, " if sort else ""
    rows = f"FROM {sql_name(table)} WHERE run_id = {run_id}"
    with store.reading() as connection:
        total = connection.execute(f"SELECT count(*) {rows}").fetchall()[0][0]
        place = f"LIMIT {limit} OFFSET {min(offset, total)}"
        query = f"{_select(table)} {rows} ORDER BY {order}rowid {place}"
        chosen = connection.execute(query).to_arrow_table()
    return page_of(chosen, offset, total)


def run_rows(store: Store, run_id: int, table: str) -> pa.Table:
    """With the columns that its command wrote."""
    with store.reading():
        run = StoredRun.find(store, str(run_id))
        return as_shown(run.table(table), table, is_spliced=run.is_spliced)


def sweep_side_files(store: Store, folder: Folder, job_ids: set[str]) -> None:
    """Delete those that neither a job nor a run refers to any more."""
    with store.reading() as connection:
        named = connection.execute(
            "SELECT DISTINCT unnest(regexp_extract_all(options::VARCHAR, '\"files/(\\w+)/', 1)) "
            "FROM runs"
        ).fetchall()
    wanted = job_ids | {each for (each,) in named}
    for path in folder.files.iterdir():
        if path.name not in wanted:
            shutil.rmtree(path, ignore_errors=True)
