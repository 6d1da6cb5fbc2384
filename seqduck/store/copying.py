"""Writing some collections, with their annotation and results, to a new store."""

from collections.abc import Sequence
from pathlib import Path

from seqduck.core.errors import InputError, StoreError
from seqduck.core.scratch import scratch_folder
from seqduck.store import schema
from seqduck.store.connection import Connection
from seqduck.store.database import DiskFull, Store
from seqduck.store.locking import rebuilding
from seqduck.store.quoting import among
from seqduck.store.rebuilding import attached, install_first
from seqduck.store.tables import all_tables
from seqduck.store.tables.bookkeeping import COUNTERS, INDEXES
from seqduck.store.tables.sequences import CHUNKS
from seqduck.store.trimming import effects_on_runs, mark_runs, naming, of_runs


def copy_collections(store: Store, names: Sequence[str], to: Store) -> tuple[int, int]:
    """The new store appears whole or not at all. Returns its number of runs, and of trimmed."""
    _require_free(to.path)
    with scratch_folder(to.path.parent) as folder:
        scratch = Path(folder, "copy.duckdb")
        try:
            with to.explaining():
                schema.create(scratch)
            with store.reading(alone=True) as connection:
                counts = _fill(connection, names, scratch)
        except DiskFull:
            raise DiskFull(to.path) from None
        with rebuilding(to.path):
            _require_free(to.path)
            install_first(scratch, to.path)
    return counts


def _require_free(path: Path) -> None:
    if path.exists():
        raise InputError("this file exists already", "give -o a new name", file=path)


def _fill(connection: Connection, names: Sequence[str], path: Path) -> tuple[int, int]:
    stored = {
        name for (name,) in connection.execute("SELECT collection FROM collections").fetchall()
    }
    if missing := set(names) - stored:
        raise StoreError(f"collection {min(missing)!r} has just been removed", "try again")
    others = stored - set(names)
    effects = effects_on_runs(connection, others)
    # A result that pools the others with these cannot be trimmed, so it stays behind.
    behind = {e.run_id for e in effects if e.goes or (e.uncovered and not e.trimmed)}
    found = connection.execute(
        """SELECT run_id FROM runs WHERE list_has_any(if(len(covered) > 0, covered,
            list_filter(collections, lambda name: list_contains(trimmed, name) IS NOT TRUE)), ?)""",
        [list(names)],
    )
    run_ids = {run_id for (run_id,) in found.fetchall()} - behind
    with attached(connection, path) as (source, copy):
        for table in all_tables():
            if table is INDEXES:
                continue
            if any(column.name == "run_id" for column in table.columns):
                chosen = f"{of_runs(run_ids)} AND ({naming(table, others)}) IS NOT TRUE"
            else:
                chosen = "true" if table is COUNTERS else among("collection", names)
            # A run's rows are shown in the order in which they are stored.
            order = "" if table is CHUNKS else "ORDER BY rowid"
            columns = ", ".join(f'"{column.name}"' for column in table.columns)
            connection.execute(
                f"INSERT INTO {copy}.{table.sql_name} BY NAME "
                f"SELECT {columns} FROM {source}.{table.sql_name} WHERE {chosen} {order}"
            )
        with connection.cursor() as inside:
            inside.execute(f"USE {copy}")
            mark_runs(inside, [each for each in effects if each.run_id in run_ids])
            [(trimmed,)] = inside.execute("SELECT count(trimmed) FROM runs").fetchall()
    return len(run_ids), trimmed
