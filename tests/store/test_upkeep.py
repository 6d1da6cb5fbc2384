import sys

import duckdb
import pytest

from seqduck import SeqduckError


def column(db, query):
    return db.sql(query).to_arrow()[0].to_pylist()


def test_ls_and_info(db, cli, genome):
    db.sql("CREATE TABLE mine AS SELECT 1 AS x")
    assert [(row["collection"], row["sequences"], row["letters"]) for row in db.ls()] == [
        ("g", 2, 22)
    ]
    kinds = {row["name"]: row["kind"] for row in db.ls(tables=True)}
    assert (kinds["mine"], kinds["last_hits"], kinds["gc(letters)"]) == ("table", "view", "macro")
    assert [(row["seq"], row["length"]) for row in db.info("g")] == [("chr", 18), ("p", 4)]
    assert all(row["comment"] for row in db.info("last_hits"))
    assert {"property": "letters", "value": "22"} in list(db.info())
    assert "did you mean 'mine'" in cli("info", "mines").err


def test_looking_makes_no_store(db, cli):
    codes = [cli(*line.split()).code for line in ("ls", "runs", "info", "check", "rm g -y")]
    assert codes == [0, 0, 1, 1, 1]
    assert cli("runs", "1", "--delete").code == 1
    assert not db.path.exists()


def test_rm_says_what_depends_and_needs_consent(db, cli, fasta, genome, save_hits, monkeypatch):
    db.ingest(fasta("h.fa", {"chr": "ACGTACGT"}), name="h")
    save_hits(2)
    save_hits(1, "h", also_reads=["g"])
    db.sql("CREATE VIEW mine AS FROM hits WHERE collection = 'g'")
    refusal = cli("rm", "g")
    assert refusal.code == 1
    for part in ("2 sequences", "(1 ingest, 3 search)", "only read it (4)", "(mine)", "--yes"):
        assert part in refusal.err
    assert cli("rm", "g", "absent", "--yes").code == cli("rm", "hits", "--yes").code == 1
    monkeypatch.setattr(sys.stdin, "isatty", lambda: True, raising=False)
    monkeypatch.setattr("typer.confirm", lambda *_, **__: False)
    assert cli("rm", "g").code == 1
    assert len(db.ls()) == 2
    monkeypatch.setattr("typer.confirm", lambda *_, **__: True)
    assert cli("rm", "g", "mine").code == 0
    assert column(db, "SELECT collection FROM chunks UNION SELECT collection FROM hits") == ["h"]
    assert column(db, "SELECT run_id FROM runs") == [2, 4]
    assert "mine" not in column(db, "SHOW TABLES")
    assert cli("check").code == 0


def test_indexes_go_with_the_last_collection_that_shares_them(db, store, genome):
    db.ingest("g.fa", name="twin")
    db.index("g")
    (folder,) = store.index_folder.glob("*/")
    db.rm("g", yes=True)
    assert folder.exists()
    db.rm("twin", yes=True)
    assert list(store.index_folder.glob("*/")) == []


def test_runs_are_named_and_deleted_and_the_file_shrinks(db, cli, genome, save_hits):
    db.sql(
        """CREATE TABLE mine (x INT PRIMARY KEY); INSERT INTO mine VALUES (5);
        CREATE VIEW seen AS FROM mine; CREATE VIEW sites AS FROM locate('g', 'GAT') LIMIT 0;
        CREATE TABLE gone (x INT); CREATE VIEW broken AS FROM gone; DROP TABLE gone;
        CREATE SEQUENCE tickets; CREATE TABLE taken AS SELECT nextval('tickets') FROM range(3)"""
    )
    assert (save_hits(2), save_hits(200_000)) == (2, 3)
    db.runs(3, name="big")
    assert [(row["name"], row["row_count"]) for row in db.runs([2, 3])] == [
        ("big", 200_000),
        (None, 2),
    ]
    for arguments in ("1 --name big", "1 --name 7", "--name x", "--delete", "1 9 --delete"):
        assert cli("runs", *arguments.split()).code in (1, 2)
    db.path.chmod(0o640)
    before = db.path.stat().st_size
    assert cli("runs", "big", "--delete").code == 0
    assert db.path.stat().st_size < before - 2_000_000
    assert db.path.stat().st_mode & 0o777 == 0o640
    assert column(db, "SELECT run_id FROM last_hits") == [2, 2]
    assert column(db, "FROM seen") == [5]
    assert column(db, "CREATE TABLE next AS SELECT nextval('tickets'); FROM next") == [4]
    assert all(row["comment"] for row in db.info("last_hits"))
    assert save_hits(0) == 4
    assert column(db, "SELECT run_id FROM last_hits") == []
    assert cli("check").code == 0


def test_check_finds_each_kind_of_fault(db, cli, genome, save_hits):
    save_hits(2)
    sound = db.path.read_bytes()
    for damage, message in {
        "UPDATE chunks SET letters = replace(letters, 'GG', 'CC')": "do not match its digest",
        "DELETE FROM chunks WHERE letters = 'ACGT'": "chunks: 1 row missing",
        "DELETE FROM hits WHERE rowid = 0": "row_count differs",
        "DELETE FROM runs": "hits: 2 rows of a run that does not exist",
        "UPDATE hits SET seq = 'other'": "on a sequence that does not exist",
        "UPDATE hits SET start_pos = 9": "impossible location",
        "DELETE FROM collections": "in a collection that does not exist",
        "INSERT INTO runs FROM runs": "repeating a (run_id)",
        "DROP TABLE features": "features: cannot be read",
        "INSERT INTO indexes (collection, digest, path) VALUES ('g', 'old', 'gone')": "no faults",
    }.items():
        db.path.write_bytes(sound)
        duckdb.connect(db.path).execute(damage).close()
        outcome = cli("check")
        assert message in outcome.err
        assert outcome.code == (message != "no faults")


def test_check_finds_a_changed_byte_and_a_cut_file(db, genome):
    sound = db.path.read_bytes()
    assert b"GATTACAGATTACA" in sound
    for damaged in (sound.replace(b"GATTACAGATTACA", b"GATTACAGATTACC"), sound[:100_000]):
        db.path.write_bytes(damaged)
        with pytest.raises(SeqduckError, match=r"damaged|cannot be read"):
            db.check()
