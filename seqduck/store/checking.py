"""Verifying a store. It has no keys, so this is where references are tested."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import duckdb
import numpy as np

from seqduck.core.errors import StoreError
from seqduck.core.features import ANNOTATED_TRANSCRIPTS, FEATURES
from seqduck.core.parallel import allowed_cores, map_in_order, split_by_weight
from seqduck.core.report import counted, progress
from seqduck.core.tables import BLOCKS, LOCATION_NAMES, Table
from seqduck.store.collections import Collection, list_collections
from seqduck.store.connection import Connection
from seqduck.store.database import Store
from seqduck.store.digests import stored_digests
from seqduck.store.listing import user_tables
from seqduck.store.quoting import among, quoted_name
from seqduck.store.tables import all_tables
from seqduck.store.tables.sequences import CHUNK_LETTERS

_LETTERS_AT_ONCE = 1 << 27  # each group costs a few queries
_MOST_THREADS = 4  # each holds some 200 MB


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
    name, columns = table.name, {column.name for column in table.columns}
    rows = name
    if name == "gene_differences":  # revision 0001 put a file's name for the collection
        rows = f"(FROM {name} SEMI JOIN (FROM runs WHERE input_runs IS NOT NULL) USING (run_id))"
    # A row of `indexes` is only a hint, and is tested when the index is used.
    if "collection" in columns and name not in ("collections", "indexes"):
        yield _Rule(
            name,
            "in a collection that does not exist",
            f"{rows} ANTI JOIN collections USING (collection) WHERE collection IS NOT NULL",
        )
    if set(LOCATION_NAMES) <= columns:
        # Annotation may be ingested before its sequences, or without.
        if table not in (FEATURES, ANNOTATED_TRANSCRIPTS):
            yield _Rule(
                name,
                "on a sequence that does not exist",
                f"{rows} SEMI JOIN collections USING (collection) "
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


def _broken_rules(connection: Connection, scope: Mapping[str, str] | None) -> Iterator[Fault]:
    """With `scope`, only in those rows of each table; so runs cannot be counted."""
    sources = {table.name: table.sql_name for table in all_tables()} | dict(scope or {})
    rules = (*_RULES, *(rule for table in all_tables() for rule in _rules_of(table)))
    for rule in rules:
        if scope is not None and rule.table == "runs":
            continue
        used = sources.keys() & re.findall(r"\w+", rule.offenders)
        named = ", ".join(f"{name} AS NOT MATERIALIZED (FROM {sources[name]})" for name in used)
        query = f"WITH {named} SELECT count(*) FROM {rule.offenders}"
        if count := connection.execute(query).fetchall()[0][0]:
            yield Fault(rule.table, f"{counted(count, 'row')} {rule.problem}")


def _unreadable_tables(connection: Connection, scope: Mapping[str, str] | None) -> Iterator[Fault]:
    """Reading every value makes DuckDB verify the checksum of every block."""
    wanted = {
        table.name: (", ".join(quoted_name(each.name) for each in table.columns), rows)
        for table in all_tables()
        if (rows := table.sql_name if scope is None else scope.get(table.name))
    }
    wanted["chunks"] = ("collection, chunk_id", wanted["chunks"][1])  # digests read the letters
    own = user_tables(connection).items() if scope is None else ()
    tables = [(name, ("*", quoted_name(name))) for name, kind in own if kind == "table"]
    for name, (columns, rows) in (*wanted.items(), *tables):
        try:
            query = f"SELECT max(hash(COLUMNS(*))) FROM (SELECT {columns} FROM {rows})"
            connection.execute(query).fetchall()
        except (duckdb.IOException, duckdb.CatalogException, duckdb.BinderException) as error:
            cause = str(error).partition("\n")[0]
            yield Fault(name, f"cannot be read: {cause}")


def _scope_of(names: Sequence[str]) -> dict[str, str]:
    """For each table that has rows of collections, what follows FROM for those of these."""
    chosen = among("collection", names)
    tables = (table for table in all_tables() if table.collection_columns)
    return {table.name: f"{table.sql_name} WHERE {chosen}" for table in tables}


def _unsound(store: Store, collections: Sequence[Collection]) -> list[Collection]:
    """Those that do not match their digests. They are read together, and apart only on failure."""
    try:
        digests = stored_digests(store, collections)
        return [each for each, got in zip(collections, digests, strict=True) if got != each.digest]
    except StoreError as error:
        if len(collections) > 1:
            half = len(collections) // 2
            return _unsound(store, collections[:half]) + _unsound(store, collections[half:])
        if "damaged" in error.cause:
            return list(collections)
        # The store is let go between pieces, and another command may change it.
        if list_collections(store).get(collections[0].name) == collections[0]:
            raise
        return []


def find_faults(store: Store, names: Sequence[str] | None = None) -> list[Fault]:
    """In the whole store, or in the rows of these collections."""
    scope = None if names is None else _scope_of(names)
    with store.reading() as connection:
        if unreadable := list(_unreadable_tables(connection, scope)):
            return unreadable
        faults = list(_broken_rules(connection, scope))
    known = list_collections(store)
    collections = [known[name] for name in (known if names is None else names) if name in known]
    sizes = np.array([each.letters for each in collections], np.int64)

    def unsound(bounds: tuple[int, int]) -> list[Collection]:
        found = _unsound(store, collections[slice(*bounds)])
        advance(sizes[slice(*bounds)].sum())
        return found

    with progress("Checking sequences", sizes.sum()) as advance:
        groups = split_by_weight(sizes, _LETTERS_AT_ONCE) if collections else []
        for found in map_in_order(unsound, groups, min(allowed_cores(), _MOST_THREADS)):
            faults += [Fault(each.name, "its sequences do not match its digest") for each in found]
    return faults
