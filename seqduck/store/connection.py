"""What is done on an open connection, whoever holds it."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import duckdb

from seqduck.core.errors import StoreError
from seqduck.migrations import REVISION_TABLE, REVISIONS

if TYPE_CHECKING:
    import pyarrow as pa

Connection = duckdb.DuckDBPyConnection

_ROW_GROUP = 122_880  # DuckDB's
_COPIED_BYTES = 128 << 20  # about how much is joined into row groups at a time


def revision_of(connection: Connection, path: Path) -> str:
    """The store's revision, if it is one that this release knows."""
    try:
        found = connection.execute(f"SELECT version_num FROM {REVISION_TABLE}").fetchall()
    except duckdb.CatalogException:
        found = []
    if len(found) != 1:
        raise StoreError(
            "this DuckDB file is not a seqduck store", "give --db another path", file=path
        )
    if found[0][0] not in REVISIONS:
        raise StoreError(
            f"a newer seqduck wrote this store (revision {found[0][0]})",
            "upgrade seqduck",
            file=path,
        )
    return str(found[0][0])


@contextmanager
def transaction(connection: Connection) -> Iterator[None]:
    """Commit if the block succeeds. If not, closing the connection rolls it back."""
    connection.begin()
    yield
    try:
        connection.commit()
    except duckdb.Error as error:
        # The rows are safe in the log; only folding that into the file must wait for space.
        if "COMMIT succeeded and is durable" not in str(error):
            raise


def insert(connection: Connection, table: str, rows: "pa.Table") -> None:
    """Append Arrow rows to one of our tables, matching columns by name."""
    for part in _in_row_groups(rows):
        # As a bare stream: given a table, DuckDB imports all of pyarrow.dataset to scan it.
        connection.register("incoming_rows", part.__arrow_c_stream__())
        connection.execute(f"INSERT INTO {table} BY NAME SELECT * FROM incoming_rows")
        connection.unregister("incoming_rows")


def _in_row_groups(rows: "pa.Table") -> Iterator["pa.Table"]:
    """The rows in parts of bounded size, whose chunks are DuckDB's row groups.

    Its threads then each store a whole group, and need not merge small ones afterwards.
    """
    import pyarrow as pa

    if len(rows) <= _ROW_GROUP:
        yield rows
        return
    held, size = [], 0
    for first in range(0, len(rows), _ROW_GROUP):
        group = rows.slice(first, _ROW_GROUP)
        held.append(group.combine_chunks() if group.nbytes <= _COPIED_BYTES else group)
        size += group.nbytes
        if size >= _COPIED_BYTES or first + _ROW_GROUP >= len(rows):
            yield pa.concat_tables(held)
            held, size = [], 0
