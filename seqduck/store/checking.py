"""Verifying a store. It has no keys, so this is where references are tested."""

from collections.abc import Iterator
from typing import NamedTuple

import duckdb

from seqduck.core.errors import StoreError
from seqduck.core.report import counted, progress
from seqduck.core.tables import BLOCKS, LOCATION_NAMES, Table
from seqduck.store.collections import list_collections
from seqduck.store.connection import Connection
from seqduck.store.database import Store
from seqduck.store.digests import stored_digest
from seqduck.store.listing import user_tables
from seqduck.store.quoting import quoted_name
from seqduck.store.tables import all_tables
from seqduck.store.tables.sequences import CHUNK_LETTERS


class Fault(NamedTuple):
    subject: str
    problem: str


class _Rule(NamedTuple):
    table: str
    problem: str
    offenders: str  # what follows FROM in a query for the rows that break the rule


def _repeated(table: str, key: str) -> _Rule:
    return _Rule(
        table, f"repeating a ({key})", f"(SELECT 1 FROM {table} GROUP BY {key} HAVING count(*) > 1)"
    )


_CHUNKS_SPANNED = f"(length + {CHUNK_LETTERS - 1}) // {CHUNK_LETTERS}"
_RULES = (
    _repeated("collections", "collection"),
    _repeated("sequences", "collection, seq"),
    _repeated("chunks", "chunk_id"),
    _repeated("features", "collection, feature_id"),
    _repeated("runs", "run_id"),
    _Rule(
        "collections",
        "whose counts differ from those of its sequences",
        "collections LEFT JOIN (SELECT collection, count(*) AS found, sum(length) AS total "
        "FROM sequences GROUP BY ALL) USING (collection) "
        "WHERE (sequences, letters) IS DISTINCT FROM (coalesce(found, 0), coalesce(total, 0))",
    ),
    _Rule(
        "chunks",
        "missing, extra or of the wrong length",
        f"""(SELECT collection, first_chunk + number AS chunk_id,
                least(length - number * {CHUNK_LETTERS}, {CHUNK_LETTERS}) AS expected
            FROM (SELECT *, unnest(range({_CHUNKS_SPANNED})) AS number FROM sequences))
        FULL JOIN (SELECT collection, chunk_id, strlen(letters) AS found FROM chunks)
        USING (collection, chunk_id) WHERE expected IS DISTINCT FROM found""",
    ),
    _Rule(
        "runs",
        "numbered past the counter",
        "runs WHERE run_id > (SELECT coalesce(max(last_value), 0) FROM counters "
        "WHERE counter = 'run_id')",
    ),
)


def _rules_of(table: Table) -> Iterator[_Rule]:
    name, columns = table.sql_name.removeprefix("main."), {column.name for column in table.columns}
    # A row of `indexes` is only a hint, and is tested when the index is used.
    if "collection" in columns and name not in ("collections", "indexes"):
        yield _Rule(
            name,
            "in a collection that does not exist",
            f"{name} ANTI JOIN collections USING (collection) WHERE collection IS NOT NULL",
        )
    if set(LOCATION_NAMES) <= columns:
        if name != "features":  # annotation may be ingested before its sequences, or without
            yield _Rule(
                name,
                "on a sequence that does not exist",
                f"{name} SEMI JOIN collections USING (collection) "
                "ANTI JOIN sequences USING (collection, seq)",
            )
        misshapen = "start_pos < 1 OR start_pos > end_pos OR strand NOT IN ('+', '-')"
        if BLOCKS in table.columns:
            misshapen += " OR len([1 FOR part IN blocks IF part.start_pos > part.end_pos]) > 0"
        yield _Rule(name, "with an impossible location", f"{name} WHERE {misshapen}")
    if table.is_result:
        yield _Rule(name, "of a run that does not exist", f"{name} ANTI JOIN runs USING (run_id)")
        yield _Rule(
            "runs",
            f"whose row_count differs from its rows in {name}",
            f"runs LEFT JOIN (SELECT run_id, count(*) AS found FROM {name} GROUP BY ALL) "
            f"USING (run_id) WHERE result_tables[1] = '{table.name}' "
            "AND row_count <> coalesce(found, 0)",
        )


def _broken_rules(connection: Connection) -> Iterator[Fault]:
    for rule in (*_RULES, *(rule for table in all_tables() for rule in _rules_of(table))):
        if count := connection.execute(f"SELECT count(*) FROM {rule.offenders}").fetchall()[0][0]:
            yield Fault(rule.table, f"{counted(count, 'row')} {rule.problem}")


def _unreadable_tables(connection: Connection) -> Iterator[Fault]:
    """Reading every value makes DuckDB verify the checksum of every block."""
    wanted = {table.sql_name: [column.name for column in table.columns] for table in all_tables()}
    tables = (name for name, kind in user_tables(connection).items() if kind == "table")
    wanted |= {quoted_name(name): [] for name in tables}
    for name, columns in wanted.items():
        listed = ", ".join(map(quoted_name, columns)) or "*"
        try:
            query = f"SELECT max(hash(COLUMNS(*))) FROM (SELECT {listed} FROM {name})"
            connection.execute(query).fetchall()
        except (duckdb.IOException, duckdb.CatalogException, duckdb.BinderException) as error:
            cause = str(error).partition("\n")[0]
            yield Fault(name.removeprefix("main.").strip('"'), f"cannot be read: {cause}")


def find_faults(store: Store) -> list[Fault]:
    with store.reading() as connection:
        if unreadable := list(_unreadable_tables(connection)):
            return unreadable
        faults = list(_broken_rules(connection))
    collections = list_collections(store).values()
    with progress("Checking sequences", sum(each.letters for each in collections)) as advance:
        for each in collections:
            try:
                sound = stored_digest(store, each) == each.digest
            except StoreError as error:
                if "damaged" not in error.cause:
                    # The store is let go between pieces, and another command may change it.
                    if list_collections(store).get(each.name) == each:
                        raise
                    continue
                sound = False
            if not sound:
                faults.append(Fault(each.name, "its sequences do not match its digest"))
            advance(each.letters)
    return faults
