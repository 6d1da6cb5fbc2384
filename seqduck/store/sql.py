"""Running a user's SQL."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

import duckdb
import pyarrow as pa

from seqduck.core.confinement import confinement
from seqduck.core.errors import InputError
from seqduck.core.report import counted, listed, note, status
from seqduck.store import builtins, confined_sql
from seqduck.store.connection import Connection
from seqduck.store.database import Store
from seqduck.store.joins import Join, joins_in
from seqduck.store.locking import settings, stopping
from seqduck.store.spool import spool
from seqduck.store.statements import changes_store, names_changed
from seqduck.store.word_functions import WordFunctions, is_missed_by

_BATCH_ROWS = 1 << 16
# A query runs again for each look-up that depends on the answer to an earlier one.
_MOST_ROUNDS = 8
_ROW_CHANGES = {"INSERT", "UPDATE", "DELETE", "MERGE_INTO"}


class _Again(Exception):
    """Abandons a round, with all that it wrote."""


def select(store: Store, query: str) -> pa.Table:
    """The rows of a query that only reads."""
    return execute(store, query, may_write=False)


def execute(store: Store, script: str, *, may_write: bool = True) -> pa.Table:
    """Run statements as one transaction, and return the rows of the last."""
    statements = _parsed(script)
    rows = _executed(store, script, statements, may_write)
    for join in (join for each in statements for join in joins_in(each.query)):
        _note_if_apart(store, join)
    return rows


def _note_if_apart(store: Store, join: Join) -> None:
    try:
        query = join.collections_query
        (found,) = (
            _executed(store, query, _parsed(query), False).rename_columns(["a", "b"]).to_pylist()
        )
    except InputError:  # a side is not located, or is known only inside its statement
        return
    if found["a"] and found["b"] and not {*found["a"]} & {*found["b"]}:
        a, b = (
            f"{table} (in {listed(sorted(names), 3)})"
            for table, names in zip(join.tables, found.values(), strict=True)
        )
        note(
            f"{a} and {b} share no collection, so none of their rows meet; analyse the same "
            "collection, or put regions on their genome with `seqduck ingest FILE --on GENOME`"
        )


def _executed(
    store: Store, script: str, statements: list[duckdb.Statement], may_write: bool
) -> pa.Table:
    writes = sum(changes_store(each, store.path) for each in statements) > 0
    if writes and not may_write:
        raise InputError("this SQL would change the store", "give a SELECT")
    words: WordFunctions | None = None
    for _ in range(_MOST_ROUNDS):
        try:
            with (
                _connection(store, script, writes) as connection,
                words.offered_on(connection) if words else nullcontext(),
                stopping(connection),
            ):
                try:
                    rows = _run(connection, statements, writes)
                except (duckdb.Error, OSError) as error:  # Arrow raises DuckDB's as OSError
                    if words is None and isinstance(error, duckdb.Error) and is_missed_by(error):
                        raise _Again from None
                    if not (words and words.unanswered):
                        raise _explained(error, store) from None
                if words and words.unanswered:
                    raise _Again
            return _without_receipt(rows, statements[-1])
        except _Again:
            words = words or WordFunctions()
            words.look_up(store)
    raise InputError(
        "the words given to word_count or locate differ each time that the query runs",
        "put them in a table first",
    )


def _parsed(script: str) -> list[duckdb.Statement]:
    try:
        script.encode()
        if confinement():
            statements = confined_sql.one_select(script)
        else:
            with duckdb.connect(config=settings(None)) as parser:
                statements = parser.extract_statements(script)
    except UnicodeEncodeError:
        raise InputError("the SQL is not valid text", "write it in UTF-8") from None
    except duckdb.Error as error:
        raise InputError(f"SQL: {_one_line(error)}") from None
    if not statements:
        raise InputError(
            "there is no SQL to run", "give a query, such as SELECT * FROM collections"
        )
    return statements


@contextmanager
def _connection(store: Store, script: str, writes: bool) -> Iterator[Connection]:
    if writes or store.exists():
        with store.writing() if writes else store.reading(alone=bool(confinement())) as connection:
            yield connection
        return
    # Without a store, a query may still compute or read files.
    with store.explaining(), duckdb.connect(config=settings(None)) as connection:
        connection.execute("SET enable_progress_bar = false")
        if re.search(r"\b(revcomp|gc|translate_dna)\b", script, re.IGNORECASE):
            from seqduck.store.macros.sequences import sequence_macros

            for macro in sequence_macros():
                if macro.name != "subseq":
                    connection.execute(macro.statements()[0])
        yield connection


def _run(connection: Connection, statements: list[duckdb.Statement], writes: bool) -> pa.Table:
    if limits := confinement():
        confined_sql.lock_down(connection, limits.sql_megabytes)
        with (
            confined_sql.timed(connection, limits),
            connection.execute(statements[0]).to_arrow_reader(_BATCH_ROWS) as reader,
        ):
            parts = (pa.Table.from_batches([batch]) for batch in reader)
            return spool(confined_sql.bounded(parts, limits), reader.schema)
    # Otherwise a mistyped table could be answered by one of our own variables.
    connection.execute("SET python_enable_replacements = false")
    for statement in statements:
        names, are_macros = names_changed(statement) if writes else (set(), False)
        made_way = names and builtins.make_way(connection, names, macros=are_macros)
        # A reader that is left open keeps the file locked.
        with connection.execute(statement).to_arrow_reader(_BATCH_ROWS) as reader:
            rows = spool((pa.Table.from_batches([batch]) for batch in reader), reader.schema)
        if made_way or (names and statement.type.name in ("DROP", "ALTER")):
            builtins.restore(connection)
    return rows


def _without_receipt(rows: pa.Table, statement: duckdb.Statement) -> pa.Table:
    """DuckDB answers a statement that has no rows with a count, which is not data."""
    if statement.type.name == "SELECT" or rows.column_names not in (["Count"], ["Success"]):
        return rows
    if rows.column_names == ["Count"] and rows.num_rows == 1:
        verb = "changed" if statement.type.name in _ROW_CHANGES else "written"
        status(f"{counted(rows[0][0].as_py(), 'row')} {verb}")
    return pa.table({})


def _one_line(error: Exception) -> str:
    """DuckDB's message with its hints, without the echo of the query."""
    message, _, echo = str(error).partition("\nLINE ")
    if "Out of Memory" in message:
        return "out of memory; start the query with SET memory_limit = '8GB';"
    lines = [line.strip() for line in message.splitlines() if line.strip()]
    line = echo.partition(":")[0]
    return " ".join(lines[:2])[:400] + (f" (line {line})" if line not in ("", "1") else "")


def _explained(error: Exception, store: Store) -> BaseException:
    limits = confinement()
    if isinstance(error, duckdb.InterruptException) or "INTERRUPT Error" in str(error):
        return confined_sql.too_slow(limits) if limits else KeyboardInterrupt()
    if limits and "Out of Memory" in str(error):
        return confined_sql.too_large(limits)
    if limits and "Permission Error" in str(error):
        return confined_sql.no_files()
    if isinstance(error, duckdb.CatalogException) and not store.exists():
        cause = str(error).partition("\n")[0].rstrip("!")
        return InputError(f"SQL: {cause}", f"there is no store at {store.path}")
    return InputError(f"SQL: {_one_line(error)}")
