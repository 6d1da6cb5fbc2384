"""Recording a run together with its rows."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from typing import Any

import pyarrow as pa

from seqduck.core.errors import InputError, StoreError
from seqduck.core.report import notes_so_far
from seqduck.core.version import VERSION
from seqduck.store.connection import Connection, insert
from seqduck.store.tables import sql_name
from seqduck.store.tables.bookkeeping import KEPT, RUNS

_BLOCK_ROWS = 1 << 22

_marks: ContextVar[Mapping[str, str] | None] = ContextVar("marks", default=None)


def now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)


@dataclass
class Run:
    """The provenance of an analysis, gathered while it works."""

    command: str
    options: dict[str, Any]
    input_digests: dict[str, str] = field(default_factory=dict)
    collection_digests: dict[str, str] = field(default_factory=dict)
    started_at: datetime = field(default_factory=now)
    seconds: float | None = None
    notes: list[str] = field(default_factory=list)
    run_id: int | None = None  # if it was reserved
    name: str | None = None
    input_runs: dict[str, int] | None = None
    covered: list[str] | None = None  # if not said, the collections that its rows are in

    def finished(self) -> "Run":
        """With its time and notes as they are now, unless it had finished already."""
        if self.seconds is not None:
            return self
        seconds = (now() - self.started_at).total_seconds()
        return replace(self, seconds=seconds, notes=notes_so_far())


def with_run_id(rows: pa.Table, run_id: int | None) -> pa.Table:
    """The rows with this `run_id`. One block serves for all of them, however many they are."""
    block = pa.repeat(pa.scalar(run_id, pa.int64()), min(rows.num_rows, _BLOCK_ROWS))
    blocks = [block] * (rows.num_rows // _BLOCK_ROWS + 1)
    column = pa.chunked_array(blocks).slice(0, rows.num_rows)
    if "run_id" not in rows.column_names:
        return rows.append_column("run_id", column)
    return rows.set_column(rows.column_names.index("run_id"), "run_id", column)


def changed_collection(connection: Connection, run: Run) -> str | None:
    """A collection that is no longer what the run read."""
    stored = dict(connection.execute("SELECT collection, digest FROM collections").fetchall())
    read = run.collection_digests
    return next((name for name in read if stored.get(name) != read[name]), None)


def take_run_ids(connection: Connection, count: int) -> range:
    counted = connection.execute(
        "UPDATE counters SET last_value = last_value + ? WHERE counter = 'run_id' "
        "RETURNING last_value",
        [count],
    ).fetchall()
    if not counted:
        connection.execute("INSERT INTO counters VALUES ('run_id', ?)", [count])
    last = int(counted[0][0]) if counted else count
    return range(last - count + 1, last + 1)


def find_run_id(connection: Connection, run: str, table: str | None = None) -> int:
    """The run with this number or name, or the `last`. With `table`, one that writes to it."""
    found = connection.execute(
        """SELECT run_id FROM runs WHERE ($2::TEXT IS NULL OR list_contains(result_tables, $2))
            AND ($1 IN (run_id::TEXT, name) OR $3 IN (run_id::TEXT, name)
                OR $3 = 'last' AND len(result_tables) > 0)
        ORDER BY ($1 = name) IS TRUE DESC, ($3 = name) IS TRUE DESC, run_id DESC LIMIT 1""",
        [run, table, run.removeprefix("run:")],
    ).fetchall()
    if not found:
        which = "" if run == "last" else f" {run.removeprefix('run:')!r}"
        cause = f"there is no run{which}" + f" with {table}" * bool(table)
        raise InputError(cause, "`seqduck runs` lists them")
    return int(found[0][0])


def name_run(connection: Connection, run_id: int, name: str) -> None:
    """Any other run of this name loses it."""
    query = "UPDATE runs SET name = if(run_id = $1, $2, NULL) WHERE run_id = $1 OR name = $2"
    connection.execute(query, [run_id, name])


@contextmanager
def marking_runs(digests: Mapping[str, str]) -> Iterator[None]:
    """Add these to the input digests of each run that is recorded meanwhile."""
    token = _marks.set(digests)
    try:
        yield
    finally:
        _marks.reset(token)


def _covered(run: Run, results: Mapping[str, pa.Table]) -> list[str] | None:
    if run.covered is not None or not results:
        return run.covered
    located = (rows["collection"] for rows in results.values() if "collection" in rows.column_names)
    homes = {name for column in located for name in column.unique().to_pylist()}
    return sorted(homes & set(run.collection_digests))


def record_run(connection: Connection, run: Run, results: Mapping[str, pa.Table]) -> int:
    """Insert the run and its rows, by table name, in the caller's transaction."""
    if (changed := changed_collection(connection, run)) is not None:
        raise StoreError(f"collection {changed!r} changed during the run", "run it again")
    run, run_id = run.finished(), run.run_id or take_run_ids(connection, 1)[0]
    if run.name is not None:
        name_run(connection, run_id, run.name)
    record = {
        "run_id": run_id,
        "name": run.name,
        "command": run.command,
        "options": json.dumps(run.options, default=str),
        "seed": run.options.get("seed"),
        "input_digests": json.dumps({**run.input_digests, **(_marks.get() or {})}),
        "collections": list(run.collection_digests),
        "result_tables": [table for table in results if table != KEPT.name],
        "row_count": next((rows.num_rows for rows in results.values()), 0),
        "notes": run.notes,
        "version": VERSION,
        "started_at": run.started_at,
        "seconds": run.seconds,
        "covered": _covered(run, results),
        "input_runs": None if run.input_runs is None else json.dumps(run.input_runs),
    }
    insert(connection, "runs", RUNS.rows({name: [value] for name, value in record.items()}))
    for table, rows in results.items():
        insert(connection, sql_name(table), with_run_id(rows, run_id))
    return run_id
