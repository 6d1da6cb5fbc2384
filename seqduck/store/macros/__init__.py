"""Views and macros kept in the file, so that any DuckDB client has them.

A store gets them when it is made or migrated, so a change to a released one needs a revision.
"""

from seqduck.core.tables import BUILTIN, Table
from seqduck.store.macros.depth import depth_macro
from seqduck.store.macros.intervals import interval_macros
from seqduck.store.macros.macro import Macro
from seqduck.store.macros.sequences import sequence_macros
from seqduck.store.macros.transcripts import transcript_macros
from seqduck.store.quoting import quoted_text
from seqduck.store.tables import result_tables


def macros() -> list[Macro]:
    return [*sequence_macros(), *interval_macros(), depth_macro(), *transcript_macros()]


def definitions() -> list[str]:
    """The statements that create or refresh every view and macro, with its comment."""
    statements = []
    for table in result_tables().values():
        view = f"last_{table.name}"
        comment = f"The rows of the newest run that writes to {table.name}."
        statements += [
            f"CREATE OR REPLACE VIEW {view} AS SELECT * FROM {table.sql_name} WHERE run_id = "
            f"(SELECT max(run_id) FROM runs WHERE list_contains(result_tables, '{table.name}'))",
            f"COMMENT ON VIEW {view} IS {quoted_text(comment)}",
            *(
                f'COMMENT ON COLUMN {view}."{column.name}" IS {quoted_text(column.comment)}'
                for column in table.columns
            ),
        ]
        if any(column.name == "collection" for column in table.columns):
            statements += _current_view(table)
    return statements + [statement for macro in macros() for statement in macro.statements()]


def _current_view(table: Table) -> list[str]:
    view = f"{BUILTIN}.current_{table.name}"
    comment = f"Each collection's rows in {table.name}, from the newest run that covered it."
    return [
        f"""CREATE OR REPLACE VIEW {view} AS FROM {table.sql_name} SEMI JOIN (
            SELECT collection, max(run_id) AS run_id
            FROM (SELECT unnest(covered) AS collection, run_id FROM main.runs
                WHERE list_contains(result_tables, '{table.name}'))
            GROUP BY collection) USING (collection, run_id)""",
        f"COMMENT ON VIEW {view} IS {quoted_text(comment)}",
    ]
