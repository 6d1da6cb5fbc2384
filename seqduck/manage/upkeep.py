"""The commands that look after the store: `rm`, `runs` and `check`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from seqduck.core.errors import InputError, StoreError, UsageError
from seqduck.core.report import counted, status
from seqduck.formats.input.bundles import listed
from seqduck.framework import kinds
from seqduck.framework.command import Command
from seqduck.framework.declaration import argument, option
from seqduck.framework.result import Result
from seqduck.store.checking import find_faults
from seqduck.store.connection import Connection
from seqduck.store.database import Store
from seqduck.store.removal import Removal, delete_runs, give_space_back, plan, remove
from seqduck.store.runs import find_run_id
from seqduck.store.tables.bookkeeping import RUNS


class NotConfirmed(InputError):
    """`cause` says what would be lost. The command line asks, and tries again."""


def _described(removal: Removal) -> str:
    text = f"{removal.kind} {removal.name!r}"
    if removal.size is not None:
        text += f" with {counted(removal.size, 'row' if removal.kind == 'table' else 'sequence')}"
    if removal.features:
        text += f", {counted(removal.features, 'feature')}"
    if removal.runs:
        runs = listed([f"{run_id} {command}" for run_id, command in removal.runs])
        text += f" and {counted(len(removal.runs), 'run')} ({runs})"
    if removal.readers:
        readers = listed([str(each) for each in removal.readers])
        text += f", but not the runs that only read it ({readers})"
    if removal.views:
        text += f", though views use it ({listed(removal.views)})"
    return text


@dataclass(frozen=True)
class Rm(Command):
    """Remove collections, with the runs located in them, or your own tables. It asks first.

    Example: seqduck rm ecoli
    """

    command = "rm"

    names: Sequence[str] = argument("Collections, tables or views.", takes=kinds.LABEL)
    yes: bool = option(False, "Do not ask.", short="-y")

    def run(self, store: Store) -> Result:
        names = list(dict.fromkeys(self.names))
        with store.reading() as connection:
            planned = [plan(connection, name) for name in names]
        if not self.yes:
            lost = "; ".join(map(_described, planned))
            raise NotConfirmed(f"this would remove {lost}", "give --yes to go ahead")
        for removal in remove(store, names):
            status(f"removed {_described(removal)}")
        return Result(pa.table({}))


@dataclass(frozen=True)
class Runs(Command):
    """List runs with their provenance, newest first; or name one, or delete some.

    Example: seqduck runs 3 --name primers
    """

    command = "runs"
    preview = ("run_id", "name", "command", "row_count", "collections", "seconds", "started_at")

    runs: Sequence[str] = argument(
        "Runs, by number or name. Default: all.", (), takes=kinds.run_of()
    )
    name: str | None = option(
        None, "Give the run this name; '' takes its name away.", takes=kinds.LABEL
    )
    delete: bool = option(False, "Delete the runs with their rows, and shrink the file.")

    def __post_init__(self) -> None:
        given: Any = self.runs if isinstance(self.runs, list | tuple) else [self.runs]
        object.__setattr__(self, "runs", [str(each) for each in given])  # Python gives numbers
        super().__post_init__()
        if self.name is not None and (self.delete or len(self.runs) != 1):
            raise UsageError("--name is for one run, which stays", "write `runs 3 --name NAME`")
        if self.name and self.name.isdecimal():
            raise UsageError("a run's name cannot be a number", "put a letter in it")
        if self.delete and not self.runs:
            raise UsageError("--delete needs runs", "write `runs 3 4 --delete`")

    def run(self, store: Store) -> Result:
        if not store.exists() and not self.runs:
            status(f"there is no store at {store.path} yet")
            return Result(RUNS.rows())
        changes = (self.delete or self.name is not None) and store.exists()
        with store.writing() if changes else store.reading() as connection:
            run_ids = sorted({find_run_id(connection, each) for each in self.runs})
            if self.name is not None:
                _rename(connection, run_ids[0], self.name)
            chosen = f"WHERE run_id IN ({', '.join(map(str, run_ids))})" if run_ids else ""
            rows = connection.execute(f"FROM runs {chosen} ORDER BY run_id DESC").to_arrow_table()
            if self.delete:
                delete_runs(connection, run_ids)
        if self.delete:
            status(f"deleted {counted(len(run_ids), 'run')}")
            give_space_back(store)
        return Result(rows)


def _rename(connection: Connection, run_id: int, name: str) -> None:
    query = "SELECT run_id FROM runs WHERE name = ? AND run_id <> ?"
    if taken := connection.execute(query, [name, run_id]).fetchall():
        raise InputError(f"run {taken[0][0]} is already named {name!r}", "choose another name")
    connection.execute("UPDATE runs SET name = ? WHERE run_id = ?", [name or None, run_id])


@dataclass(frozen=True)
class Check(Command):
    """Verify the store: every block, digest and reference. A fault makes the exit code 1.

    Example: seqduck check --db lab.duckdb
    """

    command = "check"

    def run(self, store: Store) -> Result:
        if faults := find_faults(store):
            listed = "; ".join(f"{fault.subject}: {fault.problem}" for fault in faults)
            raise StoreError(
                f"{counted(len(faults), 'fault')}: {listed}",
                "remove what is damaged and make it again, or restore a copy",
                file=store.path,
            )
        status(f"{store.path}: no faults")
        return Result(pa.table({}))
