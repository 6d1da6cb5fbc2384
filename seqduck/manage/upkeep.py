"""The commands that look after the store: `rm`, `copy`, `runs` and `check`."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow as pa

from seqduck.core.errors import InputError, StoreError, UsageError
from seqduck.core.parallel import allowed_cores
from seqduck.core.report import counted, note, status
from seqduck.formats.input.bundles import listed
from seqduck.framework import kinds
from seqduck.framework.command import Command
from seqduck.framework.declaration import REQUIRED, argument, option, optional
from seqduck.framework.result import Result
from seqduck.store.annotation_sets import count_features, remove_sets
from seqduck.store.checking import Fault, find_faults
from seqduck.store.choosing import COLLECTIONS_HELP, choose_collections
from seqduck.store.collections import find_collection
from seqduck.store.connection import Connection
from seqduck.store.database import Store
from seqduck.store.listing import user_tables
from seqduck.store.rebuilding import clear_leavings
from seqduck.store.removal import Removal, delete_unused_pasted, give_space_back, plan, remove
from seqduck.store.runs import find_run_id
from seqduck.store.statements import own_tables
from seqduck.store.tables.bookkeeping import RUNS
from seqduck.store.trimming import Effect, delete_runs


class NotConfirmed(InputError):
    """`cause` says what would be lost. The command line asks, and tries again with `names`."""

    names: Sequence[str] = ()  # what the globs matched, so that no more goes than was shown


def _question(lost: str, names: Sequence[str]) -> NotConfirmed:
    question = NotConfirmed(f"this would remove {lost}", "give --yes to go ahead")
    question.names = names
    return question


def _runs(effects: Sequence[Effect]) -> str:
    named = listed([f"{each.run_id} {each.command}" for each in effects])
    return f"{counted(len(effects), 'run')} ({named})"


def _described(removal: Removal) -> str:
    parts = [
        f"view {name!r}" if rows is None else f"table {name!r} with {counted(rows, 'row')}"
        for name, rows in removal.tables.items()
    ]
    if names := list(removal.collections):
        text = (
            f"{len(names):,} collections ({listed(names)})"
            if names[1:]
            else f"collection {names[0]!r}"
        )
        text += f" with {counted(sum(removal.collections.values()), 'sequence')}"
        if removal.features:
            text += f", {counted(removal.features, 'feature')}"
        if whole := [each for each in removal.runs if each.goes]:
            text += f" and {_runs(whole)}"
        if trimmed := [each for each in removal.runs if each.trimmed and not each.goes]:
            text += f", and only {'their' if names[1:] else 'its'} part of {_runs(trimmed)}"
        if readers := [str(e.run_id) for e in removal.runs if not (e.trimmed or e.goes)]:
            text += f", but not the runs that only read {'them' if names[1:] else 'it'}"
            text += f" ({listed(readers)})"
        parts.insert(0, text)
    used = f", though views use it ({listed(removal.views)})" if removal.views else ""
    return "; ".join(parts) + used


@dataclass(frozen=True)
class Rm(Command):
    """Remove collections, with their rows of every run, or your own tables. It asks first.

    A run that has other collections too keeps their rows, and is marked as trimmed.

    Example: seqduck rm 'isolate_2007_*'

    Example: seqduck rm prokka --on ecoli
    """

    command = "rm"

    names: Sequence[str] = argument(
        f"Your tables or views, or collections: {COLLECTIONS_HELP}", takes=kinds.LABEL
    )
    yes: bool = option(False, "Do not ask.", short="-y")
    on: str | None = optional(
        "Remove sets of annotation of these names from this collection, and nothing else.",
        metavar="GENOME",
        takes=kinds.LABEL,
    )

    def run(self, store: Store) -> Result:
        if self.on is not None:
            return self._remove_annotation(store, find_collection(store, self.on).name)
        with store.reading() as connection:
            tables = {*user_tables(connection), *own_tables()}
        names = choose_collections(store, self.names, tables)
        if not self.yes:
            with store.reading() as connection:
                lost = _described(plan(connection, names))
            raise _question(lost, names)
        from seqduck.index.segments import clear_unused

        status(f"removed {_described(remove(store, names))}")
        clear_unused(store)
        return Result(pa.table({}))

    def _remove_annotation(self, store: Store, collection: str) -> Result:
        names = list(dict.fromkeys(self.names))
        with store.writing() if self.yes else store.reading() as connection:
            count = sum(count_features(connection, collection, name) for name in names)
            lost = f"annotation {listed(names)} of {collection!r}, with {counted(count, 'feature')}"
            if not self.yes:
                raise _question(lost, names)
            remove_sets(connection, collection, names)
        status(f"removed {lost}")
        return Result(pa.table({}))


@dataclass(frozen=True)
class Copy(Command):
    """Write some collections, with their annotation and results, to a new store.

    Runs keep their numbers and names. One that has other collections too is trimmed, as by `rm`.
    Your own tables are not copied.

    Example: seqduck copy 'isolate_2007_*' -o 2007.duckdb
    """

    command = "copy"

    collections: Sequence[str] = argument(f"Which: {COLLECTIONS_HELP}", takes=kinds.LABEL)
    output: Path = option(REQUIRED, "The new store.", metavar="STORE", short="-o")

    def run(self, store: Store) -> Result:
        from seqduck.store.copying import copy_collections

        names = choose_collections(store, self.collections)
        runs, trimmed = copy_collections(store, names, Store(self.output))
        status(
            f"copied {counted(len(names), 'collection')} and {counted(runs, 'run')}"
            + f" ({trimmed:,} trimmed)" * bool(trimmed)
            + f" to {self.output}"
        )
        return Result(pa.table({}))


@dataclass(frozen=True)
class Runs(Command):
    """List runs with their provenance, newest first; or name one, or delete some.

    Example: seqduck runs 3 --name primers
    """

    command = "runs"
    preview = (
        "run_id",
        "name",
        "command",
        "row_count",
        "collections",
        "seconds",
        "started_at",
        "trimmed",
    )

    runs: Sequence[str] = argument(
        "Runs, by number or name. Default: all.", (), takes=kinds.run_of()
    )
    name: str | None = optional(
        "Give the run this name; '' takes its name away.", takes=kinds.LABEL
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
                read = {name for each in rows["collections"].to_pylist() for name in each}
                delete_unused_pasted(connection, read)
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

    collections: Sequence[str] = argument(
        f"Only these: {COLLECTIONS_HELP} Default: all of the store.", (), takes=kinds.LABEL
    )

    def run(self, store: Store) -> Result:
        names = choose_collections(store, self.collections) if self.collections else None
        if names is None and store.exists():
            from seqduck.core.jit import discard_damaged_kernels

            if not store.read_only:
                clear_leavings(store.path)
            if damaged := discard_damaged_kernels():
                note(f"found {counted(damaged, 'damaged kernel')}, to be compiled again")
        from seqduck.index.segments import discard_damaged

        faults = find_faults(store, names) + [
            Fault(str(path), "this index was damaged, and will be rebuilt on first need")
            for path in discard_damaged(store, names, allowed_cores())
        ]
        if faults:
            listed = "; ".join(f"{fault.subject}: {fault.problem}" for fault in faults)
            raise StoreError(
                f"{counted(len(faults), 'fault')}: {listed}",
                "remove what is damaged and make it again, or restore a copy",
                file=store.path,
            )
        where = "" if names is None else f" in {counted(len(names), 'collection')}"
        status(f"{store.path}: no faults{where}")
        return Result(pa.table({}))
