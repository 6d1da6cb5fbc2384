"""The commands that show what is in the store: `ls` and `info`."""

from dataclasses import dataclass

import pyarrow as pa

from seqduck.core.errors import InputError
from seqduck.core.report import counted, status
from seqduck.framework import kinds
from seqduck.framework.command import Command
from seqduck.framework.declaration import argument, option
from seqduck.framework.result import Result
from seqduck.store.annotation_sets import set_sizes
from seqduck.store.collections import list_collections, suggestion
from seqduck.store.connection import revision_of
from seqduck.store.database import Store
from seqduck.store.listing import columns_of, sql_objects, user_tables
from seqduck.store.tables.sequences import COLLECTIONS

_COLLECTIONS = """
    SELECT collection, alphabet, sequences, letters,
        (SELECT count(*) FROM features f WHERE f.collection = c.collection) AS features,
        date_trunc('second', created_at) AS created_at, digest
    FROM collections c WHERE NOT list_contains(?::TEXT[], collection) ORDER BY collection"""

_ANNOTATION = """
    SELECT collection, annotation, count(*) AS features,
        array_to_string(list_sort(list(DISTINCT feature_type)), ',') AS feature_types
    FROM features GROUP BY collection, annotation ORDER BY collection, min(feature_id)"""

_SEQUENCES = """
    SELECT seq, length, circular, genetic_code, coalesce(features, 0) AS features, description
    FROM sequences LEFT JOIN (
        SELECT seq, count(*) AS features FROM features WHERE collection = $1 GROUP BY seq
    ) USING (seq)
    WHERE collection = $1 ORDER BY ordinal"""


@dataclass(frozen=True)
class Ls(Command):
    """List the collections, their sets of annotation, or the tables.

    Example: seqduck ls
    """

    command = "ls"
    preview = ("collection", "alphabet", "sequences", "letters", "features", "created_at")

    tables: bool = option(False, "List the tables, views and macros that SQL can use.")
    annotation: bool = option(
        False, "List each collection's sets of annotation.", excludes=("tables",)
    )

    def run(self, store: Store) -> Result:
        if not store.exists() and not self.tables:
            status(f"there is no store at {store.path} yet; `seqduck ingest` makes one")
            return Result(COLLECTIONS.rows().select(["collection", "alphabet", "sequences"]))
        with store.reading() as connection:
            if self.tables:
                return Result(sql_objects(connection))
            if self.annotation:
                return Result(connection.execute(_ANNOTATION).to_arrow_table())
            pasted = [each.name for each in list_collections(store).values() if each.is_pasted]
            if own := user_tables(connection):
                status(f"your tables and views: {', '.join(sorted(own))}")
            return Result(connection.execute(_COLLECTIONS, [pasted]).to_arrow_table())


@dataclass(frozen=True)
class Info(Command):
    """Show a collection's sequences, a table's columns, or the store's size.

    Example: seqduck info ecoli
    """

    command = "info"

    name: str | None = argument(
        "A collection, table or view. Default: the whole store.",
        None,
        takes=kinds.SEQUENCES_OR_TEXT,
    )

    def run(self, store: Store) -> Result:
        if self.name is None:
            return Result(_summary(store))
        collections = list_collections(store)
        with store.reading() as connection:
            if found := collections.get(self.name):
                query = "SELECT DISTINCT kind FROM indexes WHERE collection = ? AND digest = ?"
                kinds = connection.execute(query, [found.name, found.digest]).fetchall()
                status(
                    f"{found.name}: {found.alphabet}, {counted(found.sequences, 'sequence')}, "
                    f"{counted(found.letters, 'letter')}; "
                    f"indexes: {', '.join(sorted(kind for (kind,) in kinds)) or 'none yet'}"
                )
                if sets := set_sizes(connection, found.name):
                    sizes = (f"{name} ({counted(size, 'feature')})" for name, size in sets.items())
                    status(f"annotation: {', '.join(sizes)}")
                return Result(connection.execute(_SEQUENCES, [self.name]).to_arrow_table())
            if columns := columns_of(connection, self.name):
                return Result(columns)
            known = [*collections, *sql_objects(connection)["name"].to_pylist()]
        raise InputError(
            f"there is no collection or table {self.name!r}",
            suggestion(self.name, known, "`seqduck ls` lists them"),
        )


def _summary(store: Store) -> pa.Table:
    with store.reading() as connection:
        [counts] = (
            connection.execute(
                "SELECT count(*) AS collections, coalesce(sum(sequences), 0)::BIGINT AS sequences, "
                "coalesce(sum(letters), 0)::BIGINT AS letters, "
                "(SELECT count(*) FROM features) AS features, (SELECT count(*) FROM runs) AS runs, "
                "(SELECT coalesce(sum(bytes), 0)::BIGINT FROM indexes) AS index_bytes "
                "FROM collections"
            )
            .to_arrow_table()
            .to_pylist()
        )
        facts = {"path": store.path, "revision": revision_of(connection, store.path), **counts}
    facts["file_bytes"] = store.path.stat().st_size
    return pa.table({"property": list(facts), "value": [str(each) for each in facts.values()]})
