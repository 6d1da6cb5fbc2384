"""SQL from someone who does not own the store: one SELECT, which sees the store and no more.

Two guards each stop access to files: the parsed statement may call only listed table functions,
and the engine that runs it has its file system switched off and its settings locked.
"""

import json
import signal
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import duckdb
import pyarrow as pa

from seqduck.core.confinement import Confinement
from seqduck.core.errors import InputError
from seqduck.store.connection import Connection
from seqduck.store.locking import settings

# DuckDB's own table functions that may be called. Any that a release adds is refused.
_TABLE_FUNCTIONS = {
    "range", "generate_series", "unnest", "repeat", "repeat_row", "json_each", "json_tree",
    "pragma_table_info", "duckdb_tables", "duckdb_views", "duckdb_columns", "duckdb_functions",
    "duckdb_types", "duckdb_keywords", "duckdb_schemas", "duckdb_constraints", "duckdb_indexes",
}  # fmt: skip
_FUNCTIONS_OF_SETTINGS = {"current_setting", "getenv", "write_log", "json_serialize_plan"}
_VIEWS_OF_SETTINGS = {"pg_settings", "duckdb_databases", "pragma_database_list", "duckdb_logs"}
# DuckDB looks for an interrupt between vectors only, and one call of a function can take hours.
_GRACE_SECONDS = 2.0


def no_files(function: str = "") -> InputError:
    cause = "SQL has no access to files, extensions or settings here"
    return InputError(
        f"{function} is refused, as {cause}" if function else cause, "query the store's tables"
    )


def too_slow(limits: Confinement) -> InputError:
    return InputError(f"the SQL ran for over {limits.sql_seconds:g} s", "ask for less")


def too_large(limits: Confinement) -> InputError:
    return InputError(f"the SQL needs over {limits.sql_megabytes:,} MB of memory", "ask for less")


@cache
def _parser() -> tuple[Connection, frozenset[str]]:
    """An empty database, and the table functions that are refused."""
    parser = duckdb.connect(config=settings(None) | {"threads": 1})
    lock_down(parser, 256)
    found = parser.execute(
        "SELECT function_name FROM duckdb_functions() WHERE function_type LIKE 'table%'"
    )
    return parser, frozenset(name for (name,) in found.fetchall()) - _TABLE_FUNCTIONS


def lock_down(connection: Connection, megabytes: int) -> None:
    """This holds until every connection to the database has closed."""
    connection.execute(
        f"SET python_enable_replacements = false; SET memory_limit = '{megabytes}MB';"
        "SET temp_directory = ''; SET autoload_known_extensions = false;"
        "SET enable_external_access = false; SET disabled_filesystems = 'LocalFileSystem';"
        "SET lock_configuration = true"
    )


def _nodes(tree: Any) -> Iterator[dict[str, Any]]:
    waiting = [tree]
    while waiting:
        node = waiting.pop()
        if isinstance(node, dict):
            yield node
            waiting += node.values()
        elif isinstance(node, list):
            waiting += node


def one_select(script: str) -> list[duckdb.Statement]:
    """The statement, if it is allowed. Syntax errors are DuckDB's."""
    parser, refused = _parser()
    # This only parses. `extract_statements` also expands PRAGMA and IMPORT, which read files.
    serialized = parser.execute("SELECT json_serialize_sql(?::VARCHAR)", [script]).fetchall()[0][0]
    try:
        tree = json.loads(serialized)
    except RecursionError:
        raise InputError("the SQL is nested too deeply", "simplify it") from None
    if tree.get("error_type") == "parser":
        raise duckdb.ParserException(f"Parser Error: {tree['error_message']}")
    if tree["error"] or len(tree["statements"]) > 1:
        raise InputError(
            "SQL is read-only here, and one statement",
            "give one SELECT" + " (a PIVOT needs its IN list)" * ("pivot" in script.lower()),
        )
    for node in _nodes(tree):
        if node.get("type") == "TABLE_FUNCTION":
            name, forbidden = node["function"].get("function_name", ""), refused
        elif node.get("type") == "BASE_TABLE":
            name, forbidden = node["table_name"], frozenset(_VIEWS_OF_SETTINGS)
        else:
            name, forbidden = node.get("function_name", ""), frozenset(_FUNCTIONS_OF_SETTINGS)
        if name.lower() in forbidden:
            raise no_files(name)
    return parser.extract_statements(script)


@contextmanager
def timed(connection: Connection, limits: Confinement) -> Iterator[None]:
    """Interrupt the query when its time is up. If it goes on, SIGALRM ends the process."""
    timer = threading.Timer(limits.sql_seconds, connection.interrupt)
    timer.start()
    signal.setitimer(signal.ITIMER_REAL, limits.sql_seconds + _GRACE_SECONDS)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        timer.cancel()
        timer.join()


def bounded(parts: Iterable[pa.Table], limits: Confinement) -> Iterator[pa.Table]:
    """Too many rows are an error: a result that was cut short would pass for the whole."""
    rows = size = 0
    for part in parts:
        rows, size = rows + part.num_rows, size + part.get_total_buffer_size()
        if rows > limits.sql_rows:
            raise InputError(
                f"the SQL gives over {limits.sql_rows:,} rows", "add a LIMIT or a WHERE"
            )
        if size > limits.sql_megabytes * 10**6:
            raise too_large(limits)
        yield part
