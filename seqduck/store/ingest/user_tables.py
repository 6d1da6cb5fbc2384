"""Users' own tables. They sit beside ours, so that any client names them plainly."""

import re

import pyarrow as pa
import pyarrow.compute as pc

from seqduck.core.errors import InputError
from seqduck.core.report import counted, listed, note
from seqduck.core.tables import BUILTIN
from seqduck.store import builtins
from seqduck.store.connection import Connection
from seqduck.store.ingest.gathering import Settings, UserTable
from seqduck.store.quoting import quoted_name, quoted_text
from seqduck.store.statements import own_tables

# Kept free for the results of analyses, this release's or a later one's.
_RESERVED = re.compile(
    r"(matches|genes|words|motifs|motif_sites|alignments|structures|segments|repeats|families"
    r"|domains|models|matrices|mappings|classifications|composition"
    r"|last_.*|seqduck_.*|incoming_rows)",
    re.IGNORECASE,
)


def is_reserved(name: str) -> bool:
    return bool(_RESERVED.fullmatch(name)) or name.lower() in own_tables()


def create_table(connection: Connection, table: UserTable, settings: Settings) -> None:
    builtins.make_way(connection, {table.name.lower()}, macros=False)
    taken = connection.execute(
        "SELECT table_type FROM information_schema.tables WHERE lower(table_name) = lower(?) "
        f"AND table_schema <> '{BUILTIN}'",
        [table.name],
    ).fetchall()
    is_table = taken == [("BASE TABLE",)]
    if is_table and settings.replace:
        connection.execute(f"DROP TABLE {quoted_name(table.name)}")
        note(f"replaced table {table.name!r}")
    elif taken:
        raise InputError(
            f"there is already a {'table' if is_table else 'view'} {table.name!r}",
            "give another --name, or "
            + ("--replace" if is_table else f"first run `seqduck rm {table.name}`"),
            file=table.file,
        )
    if connection.execute("FROM collections WHERE collection = ?", [table.name]).fetchall():
        raise InputError(
            f"{table.name!r} is the name of a collection",
            "ingest the table by itself, with a --name of its own",
            file=table.file,
        )
    if table.is_blast:
        table.rows = _located(connection, table, settings.subjects)
    name = quoted_name(table.name)
    comment = f"Loaded from {table.file}."
    connection.register("incoming_rows", table.rows)
    connection.execute(f"CREATE TABLE {name} AS FROM incoming_rows")
    connection.unregister("incoming_rows")
    connection.execute(f"COMMENT ON TABLE {name} IS {quoted_text(comment)}")


def _located(connection: Connection, table: UserTable, subjects: str | None) -> pa.Table:
    """BLAST's rows, each in the collection that has a sequence of its subject's name."""
    from seqduck.formats.user_tables.blast import locate

    names = table.rows["seq"].unique()
    connection.register("incoming_rows", pa.table({"seq": names}))
    homes = connection.execute(
        "SELECT seq, list(collection ORDER BY collection) AS collections, "
        "any_value(alphabet) = 'protein' AS protein, any_value(length) AS length "
        "FROM sequences JOIN collections USING (collection) SEMI JOIN incoming_rows USING (seq) "
        "WHERE collection = coalesce(?, collection) GROUP BY seq ORDER BY seq",
        [subjects],
    ).to_arrow_table()
    connection.unregister("incoming_rows")
    for home in homes.filter(pc.greater(pc.list_value_length(homes[1]), 1))[:1].to_pylist():
        raise InputError(
            f"the subject {home['seq']!r} is in collections {listed(home['collections'])}",
            "choose one with --subjects",
            file=table.file,
        )
    if missing := names.filter(pc.invert(pc.is_in(names, homes["seq"].combine_chunks()))):
        note(
            f"{table.file}: `collection` is NULL for {counted(len(missing), 'subject')} in no "
            f"stored collection ({listed(missing.to_pylist())}); ingest the subjects first"
        )
    homes = homes.take(pc.index_in(table.rows["seq"], homes["seq"].combine_chunks()))
    if (past := pc.index(pc.greater(table.rows["end_pos"], homes["length"]), True).as_py()) >= 0:
        raise InputError(
            f"a hit ends past the {homes['length'][past].as_py():,} letters of the stored "
            f"{homes['seq'][past].as_py()!r}",
            "name the collection that was searched with --subjects",
            file=table.file,
        )
    return locate(table.rows, pc.list_element(homes["collections"], 0), homes["protein"])
