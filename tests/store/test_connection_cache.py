import duckdb
import pytest

from seqduck.framework.catalog import declaration
from seqduck.framework.executor import execute
from seqduck.store import connection_cache as lingering
from seqduck.store.collections import list_collections, stream_letters


@pytest.fixture
def warm(db, fasta, monkeypatch):
    """A store that would linger for ever if nobody asked for the file."""
    monkeypatch.setattr(lingering, "_IDLE_SECONDS", 1e9)
    db.ingest(fasta("one.fa", {"one": "ACGTTGCAAGGCTTAACCGGATAT"}))
    store = lingering.CachingStore(db.path)
    store.expects_run = True
    yield store
    store.release()


def test_it_makes_way_for_a_writer_and_sees_the_change(db, fasta, warm):
    run_id = execute(declaration("composition")("one"), warm).run_id
    db.ingest(fasta("two.fa", {"two": "ACGT"}))
    assert list(list_collections(warm)) == ["one", "two"]
    assert [row["run_id"] for row in db.sql("FROM last_composition")] == [run_id]


def test_a_failed_write_leaves_nothing(warm):
    with pytest.raises(KeyError), warm.writing(alone=False) as connection:
        connection.execute("DELETE FROM collections")
        raise KeyError
    assert list(list_collections(warm)) == ["one"]


def test_runs_share_a_connection_and_row_groups_are_still_merged(db, warm, monkeypatch):
    opened, holding = [], lingering.holding
    monkeypatch.setattr(lingering, "holding", lambda *a, **k: opened.append(k) or holding(*a, **k))
    for _ in range(23):
        execute(declaration("composition")("one"), warm)
    warm.release()
    assert len(opened) == 3
    with duckdb.connect(db.path, read_only=True) as client:
        query = "SELECT count(DISTINCT row_group_id) FROM pragma_storage_info('composition')"
        assert client.execute(query).fetchall() == [(1,)]
        assert client.execute("SELECT count(*) FROM composition").fetchall() == [(23,)]


def test_the_command_line_lets_go_when_it_ends_or_fails(db, cli, warm):
    for source, code in (("one", 0), ("one:absent:1-5", 1)):
        assert cli("composition", source).code == code
        duckdb.connect(db.path).close()


def test_leaving_does_not_wait_for_a_suspended_reader(db, warm):
    with lingering.CachingStore(db.path) as store:
        letters = stream_letters(store, list_collections(store)["one"])
        assert len(next(letters)) == 24
    letters.close()
    store.release()
