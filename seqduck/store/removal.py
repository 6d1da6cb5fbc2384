"""Deleting collections, runs and users' tables."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from seqduck.core.errors import InputError, StoreError
from seqduck.core.report import note
from seqduck.store import builtins
from seqduck.store.collections import COLLECTION_COLUMNS
from seqduck.store.collections import Collection as StoredCollection
from seqduck.store.connection import Connection
from seqduck.store.database import Store
from seqduck.store.listing import user_tables
from seqduck.store.quoting import among, quoted_name
from seqduck.store.rebuilding import shrink
from seqduck.store.statements import own_tables, words_of
from seqduck.store.tables import all_tables
from seqduck.store.trimming import Effect, effects_on_runs, trim_runs


class Removal(NamedTuple):
    """Things to remove, with what depends on them."""

    collections: dict[str, int]  # each with its number of sequences
    tables: dict[str, int | None]  # each with its number of rows; None for a view
    features: int
    runs: list[Effect]
    views: list[str]  # the user's views that name any of them, and stay


def plan(connection: Connection, names: Sequence[str]) -> Removal:
    stored = dict(connection.execute("SELECT collection, sequences FROM collections").fetchall())
    collections = {name: stored[name] for name in names if name in stored}
    # SQL ignores the case of a table's name.
    kinds = {each.lower(): kind for each, kind in user_tables(connection).items()}
    tables: dict[str, int | None] = {}
    for name in (each for each in names if each not in stored):
        if name.lower() in own_tables() - kinds.keys():
            remedy = "`seqduck runs N --delete` deletes results"
            raise InputError(f"{name} belongs to seqduck", remedy)
        if name.lower() not in kinds:
            raise InputError(f"there is no collection or table {name!r}", "`seqduck ls` lists them")
        count = f"SELECT count(*) FROM {quoted_name(name)}"
        is_table = kinds[name.lower()] == "table"
        tables[name] = connection.execute(count).fetchall()[0][0] if is_table else None
    words = {word for name in names for word in (name.lower(), f"'{name}'")}
    definitions = connection.execute("SELECT view_name, sql FROM duckdb_views() WHERE NOT internal")
    views = [
        view
        for view, sql in definitions.fetchall()
        if view.lower() in kinds.keys() - words and words & set(words_of(sql))
    ]
    count = f"SELECT count(*) FROM features WHERE {among('collection', collections)}"
    features = connection.execute(count).fetchall()[0][0]
    return Removal(collections, tables, features, effects_on_runs(connection, collections), views)


def delete_collections(connection: Connection, names: Collection[str]) -> list[Effect]:
    """With their features and their rows of every run, in the caller's transaction."""
    effects = trim_runs(connection, names)
    for table in all_tables():
        if table.collection_columns and not table.is_result:
            connection.execute(f"DELETE FROM {table.sql_name} WHERE {among('collection', names)}")
    return effects


def delete_unused_pasted(connection: Connection, read: Collection[str]) -> None:
    """Of the collections that deleted runs had `read`, those that were only kept for them."""
    unused = connection.execute(
        f"SELECT {COLLECTION_COLUMNS} FROM collections WHERE {among('collection', read)} "
        "AND collection NOT IN (SELECT unnest(collections) FROM runs WHERE command <> 'ingest')"
    )
    found = (StoredCollection(*row) for row in unused.fetchall())
    if names := [each.name for each in found if each.is_pasted]:
        delete_collections(connection, names)


def remove(store: Store, names: Sequence[str]) -> Removal:
    """Remove all of them in one transaction. `index.segments.clear_unused` then frees indexes."""
    with store.writing() as connection:
        # DuckDB would rewrite each group of rows that loses one: 250 MB for a group of chunks.
        connection.execute("SET max_vacuum_tasks = 0")
        removal = plan(connection, names)
        delete_collections(connection, removal.collections)
        for name, rows in removal.tables.items():
            kind = "VIEW" if rows is None else "TABLE"
            connection.execute(f"DROP {kind} IF EXISTS {quoted_name(name)}")
        if removal.tables:
            builtins.restore(connection)
    give_space_back(store)
    return removal


def give_space_back(store: Store) -> None:
    """The deletion is committed by now, so failing to shrink the file is only worth a note."""
    try:
        with store.explaining():
            shrink(store.path)
    except (StoreError, OSError) as error:
        note(f"the file keeps its size for now: {getattr(error, 'cause', error)}")
