"""Our tables, views and macros whose names the first release left to users.

They live in the schema `builtin`. Each also has its plain name in `main`, for any client, as long
as the user has nothing of that name: it makes way when they create their own, and returns when
they drop it.
"""

from seqduck.core.tables import BUILTIN
from seqduck.store.connection import Connection
from seqduck.store.quoting import quoted_name, quoted_text

# Ends the comment of what only stands in for a builtin.
STAND_IN = f" Also in the schema {BUILTIN}."

_HERE = "database_name = current_database() AND NOT internal"
_RELATIONS = f"""
    SELECT schema_name, lower(table_name), comment FROM duckdb_tables() WHERE {_HERE}
    UNION ALL SELECT schema_name, lower(view_name), comment FROM duckdb_views() WHERE {_HERE}"""
_MACROS = f"""SELECT schema_name, lower(function_name), comment, function_type = 'table_macro'
    FROM duckdb_functions() WHERE {_HERE}"""


def _stands_in(schema: str, comment: str | None) -> bool:
    return schema == "main" and (comment or "").endswith(STAND_IN)


def make_way(connection: Connection, names: set[str] | None, *, macros: bool) -> bool:
    """Drop the stand-ins with these names in lower case, or all. Returns whether there were any."""
    found = connection.execute(_MACROS if macros else _RELATIONS).fetchall()
    going = [row for row in found if _stands_in(row[0], row[2]) and (not names or row[1] in names)]
    for _, name, _, *returns_table in going:
        kind = "MACRO" + " TABLE" * returns_table[0] if macros else "VIEW"
        connection.execute(f"DROP {kind} main.{quoted_name(name)}")
    return bool(going)


def restore(connection: Connection) -> None:
    """Give each builtin its plain name, where that is free."""
    from seqduck.store.macros import macros

    relations = connection.execute(_RELATIONS).fetchall()
    taken = {name for schema, name, _ in relations if schema == "main"}
    for schema, name, comment in relations:
        if schema == BUILTIN and name not in taken:
            view, text = quoted_name(name), quoted_text((comment or "") + STAND_IN)
            connection.execute(f"CREATE VIEW main.{view} AS FROM {BUILTIN}.{view}")
            connection.execute(f"COMMENT ON VIEW main.{view} IS {text}")
    taken = {row[1] for row in connection.execute(_MACROS).fetchall() if row[0] == "main"}
    for macro in macros():
        if macro.schema == BUILTIN and macro.name not in taken:
            plain = macro._replace(schema="main", comment=macro.comment + STAND_IN)
            connection.execute(";".join(plain.statements()))
