import duckdb
import pytest

from seqduck import SeqduckError


def values(db, query):
    return [tuple(row.values()) for row in db.sql(query)]


@pytest.fixture
def measured(db, fasta):
    for name in "ab":
        db.ingest(fasta(f"{name}.fa", {"contig_1": "ACGTACGGTTAACC"}))
        db.composition(name)


def test_a_current_view_has_each_collection_once_from_its_newest_run(db, measured):
    db.composition("a")
    query = "SELECT collection, run_id FROM current_composition ORDER BY ALL"
    assert values(db, query) == [("a", 5), ("b", 4)]
    with duckdb.connect(db.path, read_only=True) as client:
        assert client.execute(query).fetchall() == [("a", 5), ("b", 4)]
    db.runs(5, delete=True)
    assert values(db, query) == [("a", 2), ("b", 4)]


def test_a_run_without_rows_covers_its_target_and_none_covers_its_query(db, measured):
    db.find("ACGTACGG", "a,b")
    db.find("GGGGGGGG", "a")
    db.find("b", "a", strand="reverse")
    assert values(db, "SELECT DISTINCT collection, run_id FROM current_matches") == [("b", 5)]


@pytest.mark.parametrize(
    "script",
    [
        "CREATE TABLE current_composition AS SELECT 7 AS x",
        "DROP TABLE IF EXISTS current_composition; CREATE TABLE Current_Composition AS SELECT 7",
        "CREATE TABLE IF NOT EXISTS current_composition (x INT); "
        "INSERT INTO current_composition VALUES (7)",
        "CREATE OR REPLACE VIEW main.current_composition AS SELECT 7",
        "CREATE TABLE t AS SELECT 7; ALTER TABLE t RENAME TO current_composition",
    ],
)
def test_a_users_own_object_wins_and_ours_returns_when_it_goes(db, measured, script):
    db.sql(script)
    assert values(db, "FROM current_composition") == [(7,)]
    assert len(db.sql("FROM builtin.current_composition")) == 2
    db.rm("current_composition", yes=True)
    assert len(db.sql("FROM current_composition")) == 2
    db.check()


def test_an_ingested_table_wins_too(db, measured, tmp_path):
    (tmp_path / "current_genes.tsv").write_text("gene\tcount\nthrL\t7\n")
    db.ingest("current_genes.tsv")
    assert values(db, "FROM current_genes") == [("thrL", 7)]
    db.sql("DROP TABLE current_genes")
    assert values(db, "FROM current_genes") == []
    with pytest.raises(SeqduckError, match="belongs to seqduck"):
        db.sql("DROP VIEW builtin.current_genes")
