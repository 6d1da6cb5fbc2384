"""Finished runs that wait on disk because another program held the store.

Each is a folder with `run.json` and an Arrow file for each table. The next command stores them.
"""

import dataclasses
import json
import secrets
import shutil
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import duckdb
import pyarrow as pa

from seqduck.core.report import status
from seqduck.core.scratch import scratch_prefix, sweep
from seqduck.store.connection import Connection, transaction
from seqduck.store.runs import Run, changed_collection, record_run


def keep(pending: Path, run: Run, results: Mapping[str, pa.Table]) -> Path:
    name = f"{run.started_at:%Y%m%d-%H%M%S-%f}-{secrets.token_hex(4)}"
    scratch = pending / (scratch_prefix(pending) + name)
    scratch.mkdir(parents=True)
    try:
        for table, rows in results.items():
            with pa.ipc.new_file(str(scratch / f"{table}.arrow"), rows.schema) as writer:
                writer.write_table(rows)
        record = dataclasses.asdict(run.finished()) | {"tables": list(results)}
        (scratch / "run.json").write_text(json.dumps(record, default=str))
        return scratch.rename(pending / name)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def waiting(pending: Path) -> list[Path]:
    return sorted(each.parent for each in pending.glob("[0-9]*/run.json"))


def read_run(folder: Path) -> tuple[Run, dict[str, pa.Table]]:
    record = json.loads((folder / "run.json").read_text())
    results = {
        table: pa.ipc.open_file(pa.memory_map(str(folder / f"{table}.arrow"))).read_all()
        for table in record.pop("tables")
    }
    return Run(**record | {"started_at": datetime.fromisoformat(record["started_at"])}), results


def _set_aside(folder: Path, reason: str) -> None:
    kept = folder.rename(folder.with_name(f"refused-{folder.name}"))
    status(f"note: a waiting run cannot be stored, as {reason}; its rows are in {kept}")


def land(pending: Path, connection: Connection) -> None:
    """Store each waiting run in a transaction of its own."""
    for folder in waiting(pending):
        try:
            run, results = read_run(folder)
        except (OSError, ValueError, TypeError, KeyError):
            _set_aside(folder, "its files are damaged")
            continue
        if (name := changed_collection(connection, run)) is not None:
            _set_aside(folder, f"collection {name!r} has changed")
            continue
        # A kill after the commit below leaves the folder behind.
        stored_already = connection.execute(
            "SELECT 1 FROM runs WHERE command = ? AND started_at = ? AND seconds = ?",
            [run.command, run.started_at, run.seconds],
        ).fetchall()
        if not stored_already:
            try:
                with transaction(connection):
                    run_id = record_run(connection, run, results)
            except (duckdb.BinderException, duckdb.CatalogException, duckdb.ConversionException):
                connection.rollback()
                _set_aside(folder, "its tables are those of another release")
                continue
            status(f"stored the waiting result of `{run.command}` as run {run_id}")
        (folder / "run.json").unlink()
        shutil.rmtree(folder)
    sweep(pending)
    with suppress(OSError):
        pending.rmdir()
