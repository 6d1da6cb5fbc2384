"""Runs keep what their formats need, and record which runs their inputs stood for."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def _add_column(table: str, column: str, kind: str, comment: str) -> None:
    op.execute(f"ALTER TABLE {table} ADD COLUMN {column} {kind}")
    op.execute(f"COMMENT ON COLUMN {table}.{column} IS '{comment}'")


def _cover_older_runs() -> None:
    """They do not tell queries from targets: take their rows' collections, or the only one."""
    tables = op.get_bind().exec_driver_sql(
        "SELECT DISTINCT table_name FROM duckdb_columns() WHERE schema_name = 'main' "
        "AND column_name = 'collection' AND table_name IN (SELECT unnest(result_tables) FROM runs)"
    )
    located = [f"SELECT run_id, collection FROM {table}" for (table,) in tables.fetchall()]
    sole = "SELECT run_id, collections[1] AS collection FROM runs WHERE len(collections) = 1"
    op.execute(
        f"""UPDATE runs SET covered = (
            SELECT coalesce(list(DISTINCT collection ORDER BY collection), [])
            FROM ({" UNION ALL ".join([sole, *located])}) AS found
            WHERE found.run_id = runs.run_id AND list_contains(runs.collections, collection))
        WHERE len(result_tables) > 0"""
    )


def _name_annotation() -> None:
    """A collection's features become one set, named after their file if there was only one."""
    comment = "The named set that it is from: by default, its file''s stem."
    _add_column("features", "annotation", "VARCHAR", comment)
    file = r"(?i)([^/]+)[.](gff[23]?|gtf|bed|narrowpeak|gb|gbk|gbff|embl)([.](b?gz|bz2|xz|zst))?$"
    op.get_bind().exec_driver_sql(
        f"""UPDATE features SET annotation = coalesce(stem, collections.collection)
        FROM collections LEFT JOIN (
            SELECT collection, min(stem) AS stem FROM (
                SELECT collection,
                    regexp_extract(unnest(options ->> '$.files[*]'), '{file}', 1) AS stem
                FROM runs JOIN collections ON list_contains(runs.collections, collection)
                WHERE command = 'ingest')
            WHERE stem <> '' GROUP BY collection HAVING count(DISTINCT stem) = 1
        ) AS named USING (collection) WHERE features.collection = collections.collection"""
    )


def upgrade() -> None:
    _name_annotation()
    _add_column(
        "runs", "input_runs", "VARCHAR", "The run that each last or run:NAME stood for, as JSON."
    )
    _add_column(
        "runs",
        "covered",
        "VARCHAR[]",
        "The collections that it analysed, even if it found nothing.",
    )
    _cover_older_runs()
    _add_column(
        "runs",
        "trimmed",
        "VARCHAR[]",
        "The collections whose rows were taken out of it; NULL if it is whole.",
    )
    op.create_table(
        "seqduck_kept",
        sa.Column("run_id", sa.BigInteger, comment="The run that keeps it."),
        sa.Column("name", sa.String, comment="What it is, within the run."),
        sa.Column(
            "encoding",
            sa.String,
            comment="json, npy, arrow (an IPC stream) or sequences (one too).",
        ),
        sa.Column(
            "part", sa.BigInteger, comment="A long value is in several rows, numbered from 0."
        ),
        sa.Column(
            "content", sa.LargeBinary, comment="The parts, joined, are one Zstandard stream."
        ),
        comment="What runs keep beside their rows to write their formats and pictures, such as "
        "the queries.",
    )
