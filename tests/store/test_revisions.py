import os
import shutil
import sqlite3
import subprocess
import sys

import duckdb
import pytest
from alembic.script import ScriptDirectory

from seqduck import migrations
from seqduck.store import schema

LAYOUT = (
    "SELECT table_name, column_index, column_name, data_type, is_nullable, comment "
    "FROM duckdb_columns() WHERE NOT internal AND table_name NOT IN (SELECT view_name "
    "FROM duckdb_views() WHERE view_name NOT LIKE 'last%') ORDER BY ALL",
    "SELECT table_name, comment FROM duckdb_tables() ORDER BY ALL",
    "SELECT view_name, sql, comment FROM duckdb_views() WHERE NOT internal ORDER BY ALL",
    "SELECT function_name, comment FROM duckdb_functions() WHERE NOT internal ORDER BY ALL",
    "FROM seqduck_revision",
)


def layout(path):
    with duckdb.connect(path, read_only=True) as connection:
        return [connection.execute(query).fetchall() for query in LAYOUT]


def test_the_revisions_build_what_the_declarations_say(tmp_path):
    schema.upgrade(tmp_path / "migrated.duckdb")
    schema.create(tmp_path / "declared.duckdb")
    declared = layout(tmp_path / "declared.duckdb")
    assert layout(tmp_path / "migrated.duckdb") == declared
    assert [row for part in declared for row in part if not row[-1]] == []  # all have comments
    scripts = ScriptDirectory(str(schema.SCRIPTS)).walk_revisions()
    assert [each.revision for each in scripts][::-1] == migrations.REVISIONS


@pytest.fixture
def next_revision(tmp_path, monkeypatch):
    def add(body):
        shutil.copytree(schema.SCRIPTS, tmp_path / "scripts")
        (tmp_path / "scripts/versions/next.py").write_text(
            "import sqlalchemy as sa\nfrom alembic import op\n"
            f"revision, down_revision = 'next', {migrations.REVISIONS[-1]!r}\n"
            "def upgrade():\n"
            f"    op.add_column('hits', sa.Column('extra', sa.String))\n    {body}\n"
        )
        monkeypatch.setattr(schema, "SCRIPTS", tmp_path / "scripts")
        migrations.REVISIONS.append("next")

    yield add
    migrations.REVISIONS.remove("next")


def test_a_migration_keeps_a_backup_and_refreshes_views(db, cli, genome, save_hits, next_revision):
    save_hits(2)
    db.sql(
        "CREATE TABLE mine (x INT PRIMARY KEY); INSERT INTO mine VALUES (5);"
        "CREATE TABLE child (x INT REFERENCES mine (x)); INSERT INTO child VALUES (5)"
    )
    before, revision = db.path.read_bytes(), migrations.REVISIONS[-1]
    next_revision("op.execute('DROP MACRO gc')")
    outcome = cli("sql", "SELECT count(extra), count(*), max(x), gc('GA') FROM last_hits, mine")
    assert outcome.out.splitlines()[1] == "0\t2\t5\t0.5"
    backup = db.path.with_name(f"seqduck.duckdb.{revision}.backup")
    assert backup.read_bytes() == before
    assert str(backup) in outcome.err
    assert layout(db.path)[-1] == [("next",)]
    assert cli("check").code == 0


def test_a_failed_migration_changes_nothing(db, cli, genome, next_revision):
    before = db.path.read_bytes()
    next_revision("op.execute('SELECT * FROM absent')")
    outcome = cli("ls")
    assert (outcome.code, outcome.err.count("\n")) == (1, 1)
    assert db.path.read_bytes() == before
    assert [each.name for each in db.path.parent.glob("seqduck.*")] == ["seqduck.duckdb"]


def test_an_older_store_in_a_read_only_folder_is_read_from_a_copy(
    db, cli, genome, save_hits, next_revision, monkeypatch
):
    save_hits(2)
    before, access = db.path.read_bytes(), os.access
    next_revision("pass")
    monkeypatch.setattr(
        os, "access", lambda path, mode: path != db.path.parent and access(path, mode)
    )
    outcome = cli("sql", "SELECT count(*), count(extra) FROM last_hits")
    assert outcome.out.splitlines()[1] == "2\t0"
    assert db.path.read_bytes() == before


def newer(path):
    schema.create(path)
    with duckdb.connect(path) as connection:
        connection.execute("PRAGMA disable_checkpoint_on_shutdown")  # leaves a log to be replayed
        connection.execute("UPDATE seqduck_revision SET version_num = '9999'")


def foreign(path):
    duckdb.connect(path).execute("CREATE TABLE t (x INT)").close()


@pytest.mark.parametrize(
    ("name", "make", "message"),
    [
        ("x.duckdb", newer, "a newer seqduck wrote"),
        ("x.duckdb", foreign, "not a seqduck store"),
        ("x.db", lambda path: sqlite3.connect(path).execute("CREATE TABLE t (x)"), "not a seqduck"),
        ("x.fa", lambda path: path.write_text(">a\nACGT\n"), "not a seqduck store"),
        ("x.csv", lambda path: path.write_text("a,b\n1,2\n"), "not a seqduck store"),
        ("x.duckdb", lambda path: path.touch(), "not a seqduck store"),
    ],
)
def test_a_file_that_is_not_ours_is_refused_untouched(cli, tmp_path, name, make, message):
    make(tmp_path / name)
    before = {each: each.read_bytes() for each in tmp_path.iterdir()}
    for query in ("SELECT 1", "CREATE TABLE y (x INT)"):
        outcome = cli("sql", query, "--db", name)
        assert (outcome.code, outcome.err.count("\n")) == (1, 1)
        assert message in outcome.err
    assert {each: each.read_bytes() for each in tmp_path.iterdir()} == before


def test_a_query_loads_no_heavy_library(genome):
    code = "import atexit, sys, seqduck.cli; atexit.register(lambda: print(*sys.modules)); "
    command = [sys.executable, "-c", code + "seqduck.cli.main()", "sql", "select 1"]
    loaded = set(subprocess.check_output(command, text=True).split())
    assert "duckdb" in loaded
    assert not loaded & {"alembic", "sqlalchemy", "numba", "Bio", "prompt_toolkit", "pandas"}
