"""A store from each release works in this one. These tests use only the public interface."""

import io
import json
import shlex
import shutil
import tarfile
from collections import Counter
from contextlib import chdir
from pathlib import Path

import duckdb
import pytest

import seqduck

STORE = "seqduck.duckdb"
ARCHIVES = sorted(Path(__file__).parent.glob("*/store.tar.xz"))
# Opening the store moves these on: a migration the one, and the pending run the other.
MOVED_ON = ("seqduck_revision", "counters")
DEFINITIONS = """
    SELECT table_name, [sql, comment] FROM duckdb_tables() WHERE schema_name = 'main'
    UNION ALL
    SELECT view_name, [sql, comment] FROM duckdb_views() WHERE schema_name = 'main'
    UNION ALL
    SELECT function_name, [macro_definition, comment] || parameters FROM duckdb_functions()
    WHERE NOT internal AND schema_name = 'main'
        -- Our macro may share its name with a table of theirs.
        AND coalesce(comment, '') NOT LIKE '%Also in the schema builtin.'
"""


def ask(query, path=STORE):
    with duckdb.connect(path, read_only=True) as connection:
        return connection.execute(query).fetchall()


def table_of(tsv):
    header, *lines = (line.split("\t") for line in tsv.splitlines())
    return [dict(zip(header, line, strict=True)) for line in lines]


def assert_same_rows(tsv, released_tsv):
    """In the release's columns, since later ones may add some."""
    expected, found = table_of(released_tsv), table_of(tsv)
    columns = [column for column in expected[0] if column != "run_id"]
    assert len(found) == len(expected)
    for ours, theirs in zip(found, expected, strict=True):
        for column in columns:
            # The last digits of a float may depend on the mathematical library.
            if ours[column] != theirs[column]:
                assert float(ours[column]) == pytest.approx(float(theirs[column]), rel=1e-5, abs=0)


@pytest.fixture(scope="module", params=ARCHIVES, ids=lambda path: path.parent.name)
def archive(request):
    return request.param


@pytest.fixture(scope="module")
def untouched(archive, tmp_path_factory):
    """The release's working folder, which only plain DuckDB reads."""
    folder = tmp_path_factory.mktemp("untouched")
    with tarfile.open(archive) as tar:
        for member in filter(tarfile.TarInfo.isfile, tar):
            (folder / member.name).parent.mkdir(parents=True, exist_ok=True)
            (folder / member.name).write_bytes(tar.extractfile(member).read())
    return folder


@pytest.fixture(scope="module")
def answers(untouched):
    return json.loads((untouched / "answers.json").read_text())


@pytest.fixture(scope="module")
def upgraded(untouched, tmp_path_factory):
    """That folder after one command of this release."""
    folder = tmp_path_factory.mktemp("upgraded")
    shutil.copytree(untouched, folder, dirs_exist_ok=True)
    with chdir(folder):
        seqduck.connect(STORE).ls()
    return folder


@pytest.fixture
def db(upgraded, tmp_path, monkeypatch):
    shutil.copytree(upgraded, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return seqduck.connect(STORE)


def test_the_store_passes_its_check(cli):
    outcome = cli("check")
    assert outcome.code == 0, outcome


def test_every_row_is_kept(db, untouched):
    ((newest_run,),) = ask("SELECT max(run_id) FROM runs", untouched / STORE)
    tables = ask(
        "SELECT table_name, list(column_name) FROM duckdb_columns() "
        "SEMI JOIN duckdb_tables() USING (table_oid) GROUP BY table_name",
        untouched / STORE,
    )
    for table, columns in tables:
        if table in MOVED_ON:
            continue
        query = f"""SELECT "{'", "'.join(columns)}" FROM "{table}" """
        query += f"WHERE run_id <= {newest_run}" * ("run_id" in columns)
        released = Counter(map(repr, ask(query, untouched / STORE)))
        assert released, table
        assert Counter(map(repr, ask(query))) == released, table


def test_annotation_is_named_after_its_file(db):
    sets = {(row["collection"], row["annotation"]) for row in db.ls(annotation=True)}
    assert {("archaeon", "archaeon"), ("eukaryote", "eukaryote")} <= sets
    assert all(name for _, name in sets)


def test_the_users_objects_are_unchanged_and_work(db, untouched, answers):
    then, now = dict(ask(DEFINITIONS, untouched / STORE)), dict(ask(DEFINITIONS))
    for name in answers["user_objects"]:
        assert now[name] == then[name], name
    for query, rows in answers["user_queries"].items():
        expected = sorted(map(tuple, rows))
        assert sorted(tuple(row.values()) for row in db.sql(query)) == expected, query
        assert sorted(ask(query)) == expected, query


def test_the_pending_run_lands(db, untouched, answers):
    ((newest_run,),) = ask("SELECT max(run_id) FROM runs", untouched / STORE)
    landed, written = db.sql(f"FROM last_{answers['pending']['table']}"), io.BytesIO()
    landed.write(written, "tsv")
    assert {row["run_id"] for row in landed} == {newest_run + 1}
    assert_same_rows(written.getvalue().decode(), answers["pending"]["rows"])
    assert not Path(f"{STORE}.pending").exists()


def test_stored_models_matrices_and_motifs_give_the_same_rows(cli, answers):
    for line, rows in answers["uses"].items():
        outcome = cli(*shlex.split(line), "--format", "tsv")
        assert outcome.code == 0, outcome
        assert_same_rows(outcome.out, rows)


def test_stored_runs_can_be_repeated(db):
    """`rerun` compares every bit, so runs whose floats vary with the libraries are left out."""
    runs = db.sql(
        "SELECT run_id FROM runs WHERE command IN "
        "('search', 'find', 'map', 'classify', 'repeats', 'dotplot', 'align', 'fold', 'shuffle', "
        "'genes compare', 'words count', 'matrix build')"
    )
    compared = [row for run in runs for row in db.rerun(run["run_id"])]
    assert len(compared) >= len(runs) > 0
    assert [row for row in compared if not row["same"] or row["changed_inputs"]] == []


def test_the_batch_reuses_its_jobs(db, archive):
    """A new release computes its analyses again, as the manual says, but never ingests again."""
    outputs = {path: path.read_text() for path in Path("out").iterdir()}
    ((newest_run,),) = ask("SELECT max(run_id) FROM runs")
    jobs = list(db.batch("batch.toml"))
    is_same_release = archive.parent.name == seqduck.__version__
    assert {job["command"] for job in jobs} > {"ingest"}
    for job in jobs:
        is_reused = is_same_release or job["command"] == "ingest"
        assert (job["run_id"] <= newest_run) == is_reused, job
        # The folder has moved, so a job with an output writes that again, and keeps its run.
        assert job["status"] == ("reused" if is_reused and not job["output"] else "done"), job
    for path, rows in outputs.items():
        assert_same_rows(path.read_text(), rows)
