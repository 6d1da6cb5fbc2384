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
from seqduck.store.database import Connection, Store, insert
from seqduck.store.locking import StoreBusy
from seqduck.store.tables.bookkeeping import RUNS
from seqduck.store.withholding import WithholdingStore

_BLOCK_ROWS = 1 << 22
# Each run starts a row group, and DuckDB would at once merge it with the last by rewriting both.
# Never merging would cost half a megabyte a run.
_RUNS_PER_MERGE = 8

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

    def finished(self) -> "Run":
        """With its time and notes as they are now, unless it had finished already."""
        if self.seconds is not None:
            return self
        seconds = (now() - self.started_at).total_seconds()
        return replace(self, seconds=seconds, notes=notes_so_far())


class RunPending(StoreError):
    """The run could not be stored now. It is on disk, and the next command will store it."""


def with_run_id(rows: pa.Table, run_id: int | None) -> pa.Table:
    """The rows with this `run_id`. One block serves for all of them, however many they are."""
    block = pa.repeat(pa.scalar(run_id, pa.int64()), min(rows.num_rows, _BLOCK_ROWS))
    blocks = [block] * (rows.num_rows // _BLOCK_ROWS + 1)
    column = pa.chunked_array(blocks).slice(0, rows.num_rows)
    if "run_id" not in rows.column_names:
        return rows.append_column("run_id", column)
    return rows.set_column(rows.column_names.index("run_id"), "run_id", column)


def save_run(store: Store, run: Run, results: Mapping[str, pa.Table]) -> int:
    """Store the run and its rows, by table name, in one transaction. Returns the run's number."""
    run = run.finished()
    if isinstance(store, WithholdingStore):
        return store.withhold(run, results)
    try:
        with store.writing(alone=False) as connection:
            # Trying these takes a third of the time to store a result, to save a fifth of it.
            connection.execute("SET disabled_compression_methods = 'fsst,alp,alprd,rle'")
            run_id = record_run(connection, run, results)
            if run_id % _RUNS_PER_MERGE:
                connection.execute("SET max_vacuum_tasks = 0")
            return run_id
    except StoreBusy as busy:
        from seqduck.store.pending import keep

        raise RunPending(
            busy.cause,
            f"the result waits in {keep(store, run, results)}, and the next command stores it",
        ) from None


def changed_collection(connection: Connection, run: Run) -> str | None:
    """A collection that is no longer what the run read."""
    stored = dict(connection.execute("SELECT collection, digest FROM collections").fetchall())
    read = run.collection_digests
    return next((name for name in read if stored.get(name) != read[name]), None)


def _take_run_ids(connection: Connection, count: int) -> range:
    counted = connection.execute(
        "UPDATE counters SET last_value = last_value + ? WHERE counter = 'run_id' "
        "RETURNING last_value",
        [count],
    ).fetchall()
    if not counted:
        connection.execute("INSERT INTO counters VALUES ('run_id', ?)", [count])
    last = int(counted[0][0]) if counted else count
    return range(last - count + 1, last + 1)


def reserve_run_ids(store: Store, count: int) -> range:
    """Numbers for runs whose files, which name the number, are written before they are stored."""
    with store.writing() as connection:
        return _take_run_ids(connection, count)


def find_run_id(connection: Connection, run: str) -> int:
    """The run with this number or name."""
    query = "SELECT run_id FROM runs WHERE ? IN (run_id::VARCHAR, name)"
    if not (found := connection.execute(query, [run]).fetchall()):
        raise InputError(f"there is no run {run!r}", "`seqduck runs` lists them")
    return int(found[0][0])


@contextmanager
def marking_runs(digests: Mapping[str, str]) -> Iterator[None]:
    """Add these to the input digests of each run that is recorded meanwhile."""
    token = _marks.set(digests)
    try:
        yield
    finally:
        _marks.reset(token)


def record_run(connection: Connection, run: Run, results: Mapping[str, pa.Table]) -> int:
    """As `save_run`, inside a transaction that the caller holds."""
    if (changed := changed_collection(connection, run)) is not None:
        raise StoreError(f"collection {changed!r} changed during the run", "run it again")
    run, run_id = run.finished(), run.run_id or _take_run_ids(connection, 1)[0]
    record = {
        "run_id": run_id,
        "command": run.command,
        "options": json.dumps(run.options, default=str),
        "seed": run.options.get("seed"),
        "input_digests": json.dumps({**run.input_digests, **(_marks.get() or {})}),
        "collections": list(run.collection_digests),
        "result_tables": list(results),
        "row_count": next((rows.num_rows for rows in results.values()), 0),
        "notes": run.notes,
        "version": VERSION,
        "started_at": run.started_at,
        "seconds": run.seconds,
    }
    insert(connection, "runs", RUNS.rows({name: [value] for name, value in record.items()}))
    for table, rows in results.items():
        insert(connection, table, with_run_id(rows, run_id))
    return run_id
