"""What a store holds, as tables for people to read."""

import pyarrow as pa

from seqduck.store.builtins import STAND_IN
from seqduck.store.connection import Connection
from seqduck.store.statements import own_tables

_HERE = "database_name = current_database() AND schema_name = 'main' AND NOT internal"
_TABLES = f"""
    SELECT table_name AS name, 'table' AS kind, comment FROM duckdb_tables() WHERE {_HERE}
    UNION ALL SELECT view_name, 'view', comment FROM duckdb_views() WHERE {_HERE}"""
_MACROS = f"""
    SELECT function_name || '(' || array_to_string(parameters, ', ') || ')',
        replace(function_type, '_', ' '), comment
    FROM duckdb_functions() WHERE {_HERE}"""


def user_tables(connection: Connection) -> dict[str, str]:
    """The user's own, each with its kind: table or view."""
    own = own_tables()
    return {
        name: kind
        for name, kind, comment in connection.execute(_TABLES).fetchall()
        if name not in own and not (comment or "").endswith(STAND_IN)
    }


def sql_objects(connection: Connection) -> pa.Table:
    """Every table, view and macro."""
    query = f"FROM ({_TABLES} UNION ALL {_MACROS}) ORDER BY kind LIKE '%macro', kind, name"
    return connection.execute(query).to_arrow_table()


def columns_of(connection: Connection, table: str) -> pa.Table:
    return connection.execute(
        'SELECT column_name AS "column", data_type AS type, comment FROM duckdb_columns() '
        f"WHERE {_HERE} AND lower(table_name) = lower(?) ORDER BY column_index",
        [table],
    ).to_arrow_table()


def names_in(connection: Connection) -> list[str]:
    """Every name that a query might use: tables, columns, functions and collections."""
    found = connection.execute(
        f"SELECT unnest([table_name, column_name]) FROM duckdb_columns() WHERE {_HERE} "
        f"UNION SELECT function_name FROM duckdb_functions() WHERE {_HERE} "
        "UNION SELECT collection FROM collections ORDER BY 1"
    )
    return [name for (name,) in found.fetchall()]
