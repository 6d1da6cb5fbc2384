"""The schema in SQLAlchemy Core. Importing it is slow, so only creating or migrating does."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa
import sqlalchemy as sa
from duckdb_sqlalchemy.datatypes import Map, Struct

from seqduck.core.tables import BUILTIN
from seqduck.migrations import REVISION_TABLE, REVISIONS
from seqduck.store import builtins, macros
from seqduck.store.locking import settings
from seqduck.store.quoting import quoted_text
from seqduck.store.tables import all_tables

SCRIPTS = Path(__file__).parents[1] / "migrations"

_REVISION_COMMENTS = (
    f"COMMENT ON TABLE {REVISION_TABLE} IS 'Which layout of tables and macros the file has.'",
    f"COMMENT ON COLUMN {REVISION_TABLE}.version_num IS 'The last migration that it has had.'",
)

_SCALARS = {
    pa.string(): sa.String,
    pa.binary(): sa.LargeBinary,
    pa.int64(): sa.BigInteger,
    pa.float64(): sa.Double,
    pa.bool_(): sa.Boolean,
    pa.timestamp("us"): sa.DateTime,
}


def _sql_type(kind: pa.DataType) -> Any:
    if pa.types.is_map(kind):
        return Map(_sql_type(kind.key_type), _sql_type(kind.item_type))
    if pa.types.is_list(kind):
        return sa.ARRAY(_sql_type(kind.value_type))
    if pa.types.is_struct(kind):
        return Struct({field.name: _sql_type(field.type) for field in kind})
    return _SCALARS[kind]()


# No keys: DuckDB cannot alter a table that a foreign key points at, so `check` tests references.
metadata = sa.MetaData()
for _table in all_tables():
    sa.Table(
        _table.name,
        metadata,
        *(sa.Column(name, _sql_type(kind), comment=text) for name, kind, text in _table.columns),
        comment=_table.comment,
        schema=None if _table.schema == "main" else _table.schema,
    )


@contextmanager
def _building(path: Path) -> Iterator[sa.Connection]:
    """One transaction on a file that nobody else has, ending with fresh views and macros."""
    url = sa.URL.create("duckdb", database=str(path))
    engine = sa.create_engine(url, connect_args={"config": settings(path)}, poolclass=sa.NullPool)
    try:
        with engine.begin() as connection:
            plain: Any = connection.connection.driver_connection
            connection.exec_driver_sql(f"CREATE SCHEMA IF NOT EXISTS {BUILTIN}")
            yield connection
            plain.execute(";".join((*_REVISION_COMMENTS, *macros.definitions())))
            builtins.restore(plain)
    except sa.exc.DBAPIError as error:
        raise error.orig or error from None


def create(path: Path) -> None:
    """Make a store from the declarations, stamped as Alembic would, which need not be loaded."""
    with _building(path) as connection:
        metadata.create_all(connection, checkfirst=False)
        connection.exec_driver_sql(
            f"CREATE TABLE {REVISION_TABLE} (version_num VARCHAR NOT NULL PRIMARY KEY)"
        )
        connection.exec_driver_sql(f"INSERT INTO {REVISION_TABLE} VALUES ('{REVISIONS[-1]}')")


def upgrade(path: Path) -> None:
    """Run the revisions that the file has not had."""
    from alembic import command
    from alembic.config import Config

    from seqduck.store.modelling import rebuild_models

    config = Config()
    config.set_main_option("script_location", str(SCRIPTS).replace("%", "%%"))
    with _building(path) as connection:
        plain: Any = connection.connection.driver_connection
        for are_macros in (False, True):
            builtins.make_way(plain, None, macros=are_macros)
        config.attributes["connection"] = connection
        command.upgrade(config, REVISIONS[-1])
        # The gene model follows from the features, so each release works it out its own way.
        names = plain.execute("SELECT collection FROM collections").fetchall()
        rebuild_models(plain, [name for (name,) in names])
    # DuckDB cannot alter a table in the transaction that has changed its rows.
    with duckdb.connect(path, config=settings(path)) as commenting:
        commenting.execute(";".join(["BEGIN", *_comments(), "COMMIT"]))


def _comments() -> Iterator[str]:
    """Today's wording for every column, so that a revision need not follow each change of it."""
    for table in all_tables():
        yield f"COMMENT ON TABLE {table.sql_name} IS {quoted_text(table.comment)}"
        for name, _, text in table.columns:
            yield f'COMMENT ON COLUMN {table.sql_name}."{name}" IS {quoted_text(text)}'
