"""Taking collections out of runs, when they are removed, replaced or left out of a copy.

A run loses the rows that name such a collection, and lists it in `runs.trimmed`. Its other rows
stay as they were computed. A run with nothing left to speak of goes altogether.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

import pyarrow as pa

from seqduck.core.tables import Table
from seqduck.store.connection import Connection
from seqduck.store.quoting import among
from seqduck.store.tables import result_tables
from seqduck.store.tables.bookkeeping import KEPT, RUNS


class Effect(NamedTuple):
    """What becomes of a run that read one of the collections."""

    run_id: int
    command: str
    goes: bool
    trimmed: list[str]  # the collections that it loses; none if it only read them
    lost_rows: int  # in its first table
    uncovered: list[str]  # those that it had covered


def naming(table: Table, names: Collection[str]) -> str:
    """The condition for the table's rows that cannot stay without these collections."""
    return " OR ".join(among(column, names) for column in table.collection_columns) or "false"


def of_runs(run_ids: Iterable[int]) -> str:
    listed = ", ".join(str(int(each)) for each in run_ids)
    return f"run_id IN ({listed})" if listed else "false"


def _tables_with_collections() -> list[Table]:
    return [table for table in result_tables().values() if table.collection_columns]


def _lost_rows(
    connection: Connection, gone: set[str]
) -> tuple[dict[int, set[str]], Counter[tuple[int, str]]]:
    """Which of the collections each run's rows name, and the count of those by run and table."""
    named, counts = defaultdict[int, set[str]](set), Counter[tuple[int, str]]()
    for table in _tables_with_collections():
        for run_id, count, *names in connection.execute(
            f"SELECT run_id, count(*), {', '.join(table.collection_columns)} "
            f"FROM {table.sql_name} WHERE {naming(table, gone)} GROUP BY ALL"
        ).fetchall():
            named[run_id] |= gone.intersection(names)
            counts[run_id, table.name] += count
    return named, counts


def effects_on_runs(connection: Connection, names: Collection[str]) -> list[Effect]:
    """What `trim_runs` would do, in the order of the runs."""
    gone, effects = set(names), []
    named, counts = _lost_rows(connection, gone)
    for run_id, command, read, covered, trimmed, table_names, row_count in connection.execute(
        "SELECT run_id, command, collections, covered, trimmed, result_tables, row_count FROM runs "
        f"WHERE list_has_any(collections, ?::TEXT[]) OR {of_runs(named)} ORDER BY run_id",
        [sorted(gone)],
    ).fetchall():
        if not table_names:  # an ingest
            made = set(read) - set(trimmed or ())
            effects.append(Effect(run_id, command, made <= gone, sorted(made & gone), 0, []))
            continue
        tables = [result_tables()[name] for name in table_names]
        lost, uncovered = named.get(run_id, set()), gone.intersection(covered or ())
        if lost or (uncovered and not (row_count and _is_pooled(connection, tables[0], run_id))):
            lost = lost | uncovered
        # It stays for its other rows, or to say that it found nothing in its other collections.
        goes = bool(lost) and not (
            0 < len(uncovered) < len(covered or ())
            or any(_has_row_left(connection, table, run_id, lost) for table in tables)
        )
        lost_rows = counts[run_id, tables[0].name]
        effects.append(Effect(run_id, command, goes, sorted(lost), lost_rows, sorted(uncovered)))
    return effects


def _is_pooled(connection: Connection, table: Table, run_id: int) -> bool:
    """Whether its rows are about its source as a whole, as word counts and motifs are."""
    return not table.collection_columns or not _has_row_left(connection, table, run_id, set())


def _has_row_left(connection: Connection, table: Table, run_id: int, lost: set[str]) -> bool:
    return bool(table.collection_columns) and bool(
        connection.execute(
            f"SELECT 1 FROM {table.sql_name} WHERE run_id = {run_id} AND collection IS NOT NULL "
            f"AND ({naming(table, lost)}) IS NOT TRUE LIMIT 1"
        ).fetchall()
    )


def trim_runs(connection: Connection, names: Collection[str]) -> list[Effect]:
    """Take these collections out of every run, in the caller's transaction."""
    effects = effects_on_runs(connection, names)
    if any(each.trimmed for each in effects):
        for table in _tables_with_collections():
            connection.execute(f"DELETE FROM {table.sql_name} WHERE {naming(table, names)}")
    delete_runs(connection, [each.run_id for each in effects if each.goes])
    mark_runs(connection, [each for each in effects if not each.goes])
    return effects


def mark_runs(connection: Connection, effects: Sequence[Effect]) -> None:
    """Make the records of runs that stay agree with the rows that they have left."""
    if not (changed := [each for each in effects if each.trimmed or each.uncovered]):
        return
    rows = pa.Table.from_pylist([each._asdict() for each in changed])
    connection.register("effects", rows.__arrow_c_stream__())
    connection.execute(
        """UPDATE runs SET row_count = row_count - lost_rows,
            covered = list_filter(covered, lambda name: NOT list_contains(uncovered::TEXT[], name)),
            trimmed = nullif(list_sort(
                list_distinct(list_concat(runs.trimmed, effects.trimmed::TEXT[]))), [])
        FROM effects WHERE runs.run_id = effects.run_id"""
    )
    connection.unregister("effects")
    trimmed = of_runs(each.run_id for each in changed if each.trimmed)
    for table in result_tables().values():
        if table.is_summary:
            connection.execute(f"DELETE FROM {table.sql_name} WHERE {trimmed}")


def delete_runs(connection: Connection, run_ids: Sequence[int]) -> None:
    for table in (RUNS, KEPT, *result_tables().values()) if run_ids else ():
        connection.execute(f"DELETE FROM {table.sql_name} WHERE {of_runs(run_ids)}")
