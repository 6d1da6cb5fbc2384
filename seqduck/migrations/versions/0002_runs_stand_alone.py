"""Runs keep what their formats need, and record which runs their inputs stood for."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def _add_column(table: str, column: str, kind: str, comment: str) -> None:
    op.execute(f"ALTER TABLE {table} ADD COLUMN {column} {kind}")
    op.execute(f"COMMENT ON COLUMN {table}.{column} IS '{comment}'")


def upgrade() -> None:
    _add_column(
        "runs", "input_runs", "VARCHAR", "The run that each last or run:NAME stood for, as JSON."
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
