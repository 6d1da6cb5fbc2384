"""`rm` and `copy`, which both take collections out of runs."""

from pathlib import Path

import duckdb
import numpy as np
import pytest

import seqduck
from seqduck import SeqduckError
from seqduck.core.errors import StoreError
from seqduck.framework.catalog import declaration
from seqduck.store import copying, rebuilding
from seqduck.store.tables import all_tables
from tests.sequences import dna, mutated

GENE = dna(300, 1)
GENOMES = {
    "a1": dna(900, 2) + GENE + dna(800, 3),
    "a2": mutated(GENE, 0.03, 4) + dna(1700, 5),
    "b": dna(1200, 6) + mutated(GENE, 0.05, 7) + dna(500, 8),
    "none": dna(2000, 9),
}


@pytest.fixture
def study(db, fasta):
    for name, letters in GENOMES.items():
        db.ingest(fasta(f"{name}.fa", {"contig_1": letters}))


def column(db, query):
    return db.sql(query).to_arrow()[0].to_pylist()


def record(db, run_id):
    found = db.sql(f"SELECT trimmed, covered, row_count FROM runs WHERE run_id = {run_id}")
    return next((tuple(row.values()) for row in found), None)


def test_a_run_loses_only_that_genomes_rows(db, cli, study):
    before = db.search(GENE, "*")
    alone, empty = db.search(GENE, "a1").run_id, db.search(GENE, "none").run_id
    by_query, pooled = db.search("a1", "b").run_id, db.words.count("*", k=2).run_id
    assert [row["collection"] for row in before] == ["a1", "a2", "b"]

    asked = cli("rm", "a*").err
    assert "2 collections (a1, a2)" in asked and "only their part of 1 run (5 search)" in asked
    db.rm("a*", yes=True)
    assert list(db.show(before.run_id)) == list(before)[2:]
    assert "has lost its rows of a1, a2" in cli("show", before.run_id).err
    assert record(db, before.run_id) == (["a1", "a2"], ["b", "none"], 1)
    assert record(db, alone) is None
    assert record(db, by_query) == (None, ["b"], 1)
    assert record(db, pooled)[:2] == (None, ["b", "none"])
    db.check()

    db.rm("b", yes=True)  # it still says that `none` lacks the gene
    assert record(db, before.run_id) == (["a1", "a2", "b"], ["none"], 0)
    db.check()
    db.rm("sql:SELECT collection FROM collections", yes=True)
    assert column(db, "SELECT run_id FROM runs") == [pooled]
    assert record(db, empty) is None


def test_rerun_compares_what_is_left(db, study):
    run_id = db.search(GENE, "*").run_id
    db.rm("a1", yes=True)
    with pytest.raises(SeqduckError, match="'a1', which run 5 read, is gone"):
        db.rerun(run_id)
    db.ingest("a1.fa")
    assert column(db, "SELECT collection FROM current_hits ORDER BY 1") == ["a2", "b"]
    assert [(row["same"], row["repeated_rows"]) for row in db.rerun(run_id)] == [(True, 2)]


def test_a_batch_does_not_reuse_a_trimmed_run(db, study):
    Path("plan.toml").write_text(f'[steps.s]\ncommand = "search"\nquery = "{GENE}"\ntarget = "*"')
    db.batch("plan.toml")
    db.rm("a1", yes=True)
    db.ingest("a1.fa")
    db.batch("plan.toml")
    assert column(db, "SELECT collection FROM last_hits") == ["a1", "a2", "b"]


def test_a_pair_goes_with_either_side(db, cli, study):
    both, one = (db.repeats("a1", other, min_length=20).run_id for other in ("a2,b", "a2"))
    db.rm("a2", yes=True)
    assert column(db, "SELECT DISTINCT other_collection FROM repeats") == ["b"]
    assert (record(db, both)[:2], record(db, one)) == ((["a2"], ["a1"]), None)
    assert cli("show", both, "--plot", "dots.svg").code == 0
    db.check()


def test_an_alignment_keeps_its_other_rows_but_not_their_summary(db, cli, study):
    db.search(GENE, "*")
    before = db.msa("sql:SELECT * EXCLUDE (query), collection AS name FROM last_hits")
    step = f'[steps.s]\ncommand = "matrix build"\nalignments = "run:{before.run_id}"'
    Path("plan.toml").write_text(step)
    db.batch("plan.toml")
    db.rm("a1", yes=True)
    assert [row["status"] for row in db.batch("plan.toml")] == ["done"]
    assert list(db.show(before.run_id)) == list(before)[1:]
    assert column(db, "SELECT run_id FROM msa_summaries UNION SELECT run_id FROM msa_columns") == []
    assert cli("show", before.run_id, "--format", "clustal").code == 0
    assert "needs the whole run" in cli("show", before.run_id, "--format", "newick").err
    db.check()


@pytest.mark.parametrize(
    ("line", "refused"),
    [
        ("search gene.fa {} --db-size 9000", ()),
        ("genes orfs {} --model general", ()),
        ("map reads.fa {}", ("sam",)),
    ],
)
def test_formats_of_a_trimmed_run_are_those_of_a_run_on_the_rest(db, cli, fasta, line, refused):
    for name, letters in GENOMES.items():
        db.ingest(fasta(f"{name}.fa", {f"{name}_contig": letters}))
    fasta("gene.fa", {"gene": GENE})
    fasta("reads.fa", {name: letters[-200:] for name, letters in GENOMES.items()})
    assert cli(*line.format("*").split()).code == 0
    db.rm("a1", yes=True)
    [command] = column(db, "SELECT command FROM runs WHERE run_id = 5")
    for format in (*declaration(command).formats, "bed", "gff3"):
        shown = cli("show", 5, "--format", format)
        if format in refused:
            assert shown.code == 1 and "needs the whole run" in shown.err
        else:
            assert shown.code == 0, shown.err
            assert "a1_contig" not in shown.out and "b_contig" in shown.out, format


def test_a_copy_is_the_store_without_the_others(db, cli, study):
    Path("b.bed").write_text("contig_1\t5\t90\tsite\n")
    db.ingest("b.bed", name="b")
    db.search(GENE, "*", run_name="panel")
    db.search(GENE, "a1")
    db.repeats("b", "a1,a2", min_length=20)
    db.composition("*", window=7, step=1)
    db.shuffle("b")
    pooled = db.words.count("*", k=2).run_id
    db.sql("CREATE TABLE mine AS SELECT 1 AS x")
    assert "2 collections and 7 runs (3 trimmed)" in cli("copy", "a2,b", "-o", "part.duckdb").err
    part = seqduck.connect("part.duckdb")
    part.check()
    assert "mine" not in column(part, "SHOW TABLES")

    db.rm(["a1", "none"], yes=True)
    db.runs(pooled, delete=True)
    for table in all_tables():
        query = f"FROM {table.sql_name}" + " ORDER BY run_id" * (table.name == "runs")
        assert table.name == "indexes" or list(part.sql(query)) == list(db.sql(query)), table.name
    shown = ("show", "panel", "--format", "alignment")
    assert cli(*shown, "--db", "part.duckdb").out == cli(*shown).out != ""
    assert part.search(GENE, "*").run_id == pooled + 1
    assert duckdb.connect("part.duckdb", read_only=True).sql("FROM current_hits").fetchall()


def test_a_copy_is_whole_or_absent_and_overwrites_nothing(db, cli, study, monkeypatch):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    for arguments, message in {
        "b -o b.fa": "exists already",
        "b -o seqduck.duckdb": "the store itself",
        "b -o missing/part.duckdb": "folder is missing",
        "b c* -o part.duckdb": "no collection 'c*'",
        "b": "--output",
    }.items():
        outcome = cli("copy", *arguments.split())
        assert outcome.code and message in outcome.err

    def fail(*_):
        raise StoreError("stopped")

    monkeypatch.setattr(copying, "mark_runs", fail)
    with pytest.raises(SeqduckError, match="stopped"):
        db.copy("b", output="part.duckdb")
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_check_of_some_collections_reads_only_those(db, cli, study):
    damage = "UPDATE chunks SET letters = lower(letters) WHERE collection = 'a2'"
    duckdb.connect(db.path).execute(damage).close()
    assert "no faults in 2 collections" in cli("check", "a1", "b").err
    for chosen in (["a*"], ["a2"], []):
        assert "1 fault: a2: its sequences do not match" in cli("check", *chosen).err
    duckdb.connect(db.path).execute("DELETE FROM chunks WHERE collection = 'b'").close()
    assert "2 faults: chunks: 1 row missing" in cli("check", "a1,b,none").err
    assert cli("check", "a1", "none").code == 0


def test_the_file_is_rewritten_only_for_a_fair_share_of_it(db, fasta, monkeypatch):
    monkeypatch.setattr(rebuilding, "_ALWAYS_SHRINK_BYTES", 0)
    monkeypatch.setattr(rebuilding, "_WORTH_SHRINKING", 0.5)  # a small file has many free blocks
    for name, size in (("small", 5000), ("large", 12_000_000), ("other", 3_000_000)):
        bases = np.random.default_rng(size).choice(np.frombuffer(b"ACGT", np.uint8), size)
        db.ingest(fasta(f"{name}.fa", {"chr": bases.tobytes().decode()}))
    before = db.path.stat()
    db.rm("small", yes=True)
    assert db.path.stat().st_ino == before.st_ino
    db.rm("large", yes=True)
    assert db.path.stat().st_size < before.st_size / 2
