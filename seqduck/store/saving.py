"""Storing a finished run, now or as soon as the store is free, and finding it again."""

from collections.abc import Mapping

import pyarrow as pa

from seqduck.core.errors import InputError, StoreError
from seqduck.core.files import DISK_FULL
from seqduck.store.database import DiskFull, Store
from seqduck.store.locking import StoreBusy
from seqduck.store.runs import Run, find_run_id, record_run, take_run_ids

# Each run starts a row group, and DuckDB would at once merge it with the last by rewriting both.
# Never merging would cost half a megabyte a run.
_RUNS_PER_MERGE = 8


class RunPending(StoreError):
    """The run could not be stored now. It is on disk, and the next command will store it."""


def save_run(store: Store, run: Run, results: Mapping[str, pa.Table]) -> int:
    """Store the run and its rows, by table name, in one transaction. Returns the run's number."""
    run = run.finished()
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

        try:
            folder = keep(store.pending_folder, run, results)
        except OSError as error:
            if error.errno in DISK_FULL:
                raise DiskFull(store.path) from None
            raise
        remedy = f"the result waits in {folder}, and the next command stores it"
        raise RunPending(busy.cause, remedy) from None


def reserve_run_ids(store: Store, count: int) -> range:
    """Numbers for runs whose files, which name the number, are written before they are stored."""
    with store.writing() as connection:
        return take_run_ids(connection, count)


def find_run(store: Store, run: str, table: str | None = None) -> int:
    """As `find_run_id`, for a store that is not open and may not exist."""
    if not store.exists():
        raise InputError("no run is stored yet", "check --db", file=store.path)
    with store.reading() as connection:
        return find_run_id(connection, run, table)
