"""Deleting collections, runs and users' tables."""

import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from seqduck.core.errors import InputError, StoreError
from seqduck.core.report import note
from seqduck.store import builtins
from seqduck.store.collections import suggestion
from seqduck.store.connection import Connection
from seqduck.store.database import Store
from seqduck.store.listing import user_tables
from seqduck.store.quoting import quoted_name
from seqduck.store.rebuilding import shrink
from seqduck.store.statements import own_tables, words_of
from seqduck.store.tables import all_tables, result_tables, sql_name
from seqduck.store.tables.bookkeeping import KEPT

# All the indexes of a collection are in one folder, named by this much of its digest.
_DIGEST_CHARACTERS = 16

_OF_COLLECTIONS = [
    table for table in all_tables() if any(column.name == "collection" for column in table.columns)
]


class Removal(NamedTuple):
    """Something to remove, with what depends on it."""

    name: str
    kind: str  # collection, table or view
    size: int | None  # its sequences or rows
    features: int = 0
    runs: tuple[tuple[int, str], ...] = ()  # that made it or lie in it: number and command
    readers: tuple[int, ...] = ()  # runs that only read it, and stay
    views: tuple[str, ...] = ()  # the user's views that name it, and stay


def plan(connection: Connection, name: str) -> Removal:
    collections = dict(
        connection.execute("SELECT collection, sequences FROM collections").fetchall()
    )
    # SQL ignores the case of a table's name.
    tables = {each.lower(): kind for each, kind in user_tables(connection).items()}
    definitions = connection.execute("SELECT view_name, sql FROM duckdb_views() WHERE NOT internal")
    views = tuple(
        view
        for view, sql in definitions.fetchall()
        if view.lower() in tables
        and view.lower() != name.lower()
        and {name.lower(), f"'{name}'"} & set(words_of(sql))
    )
    if name in collections:
        return _plan_collection(connection, name, collections[name])._replace(views=views)
    if name.lower() in tables:
        kind, count = tables[name.lower()], f"SELECT count(*) FROM {quoted_name(name)}"
        size = connection.execute(count).fetchall()[0][0] if kind == "table" else None
        return Removal(name, kind, size, views=views)
    if name.lower() in own_tables():
        raise InputError(f"{name} belongs to seqduck", "`seqduck runs N --delete` deletes results")
    raise InputError(
        f"there is no collection or table {name!r}",
        suggestion(name, [*collections, *tables], "`seqduck ls` lists them"),
    )


def _plan_collection(connection: Connection, name: str, sequences: int) -> Removal:
    located = " UNION ".join(
        f"SELECT run_id FROM {table.sql_name} WHERE collection = $1"
        for table in _OF_COLLECTIONS
        if table.is_result
    )
    runs = connection.execute(
        f"SELECT run_id, command, run_id IN ({located}) "
        "OR (collections = [$1] AND command = 'ingest' AND result_tables = []) AS goes FROM runs "
        "WHERE goes OR list_contains(collections, $1) ORDER BY run_id",
        [name],
    ).fetchall()
    features = connection.execute("SELECT count(*) FROM features WHERE collection = ?", [name])
    return Removal(
        name,
        "collection",
        sequences,
        features.fetchall()[0][0],
        tuple((run_id, command) for run_id, command, goes in runs if goes),
        tuple(run_id for run_id, _, goes in runs if not goes),
    )


def delete_runs(connection: Connection, run_ids: Sequence[int]) -> None:
    if run_ids:
        listed = ", ".join(str(int(each)) for each in run_ids)
        for table in ("runs", KEPT.name, *result_tables()):
            connection.execute(f"DELETE FROM {sql_name(table)} WHERE run_id IN ({listed})")


def delete_collections(connection: Connection, names: Sequence[str]) -> None:
    """With their features and their rows of every run, in the caller's transaction."""
    for name in names:
        delete_runs(connection, [run_id for run_id, _ in plan(connection, name).runs])
        for table in _OF_COLLECTIONS:
            connection.execute(f"DELETE FROM {table.sql_name} WHERE collection = ?", [name])


def _index_folders(connection: Connection) -> set[str]:
    found = connection.execute(
        f"SELECT digest[:{_DIGEST_CHARACTERS}] FROM collections UNION SELECT path FROM indexes"
    )
    return {path for (path,) in found.fetchall() if path}


def remove(store: Store, names: Sequence[str]) -> list[Removal]:
    """Remove all of them in one transaction, and then the indexes that nothing else shares."""
    with store.writing() as connection:
        removals, folders = [plan(connection, name) for name in names], _index_folders(connection)
        for each in removals:
            if each.kind != "collection":
                connection.execute(f"DROP {each.kind} IF EXISTS {quoted_name(each.name)}")
                continue
            delete_collections(connection, [each.name])
        builtins.restore(connection)
        kept = _index_folders(connection)
    root = store.index_folder.resolve()
    for folder in folders - kept:
        path = (root / folder).resolve()
        if root in path.parents and Path(folder).parts[0] not in kept:
            shutil.rmtree(path, ignore_errors=True)
    give_space_back(store)
    return removals


def give_space_back(store: Store) -> None:
    """The deletion is committed by now, so failing to shrink the file is only worth a note."""
    try:
        with store.explaining():
            shrink(store.path)
    except (StoreError, OSError) as error:
        note(f"the file keeps its size for now: {getattr(error, 'cause', error)}")
