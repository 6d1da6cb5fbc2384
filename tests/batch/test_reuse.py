"""A finished run is reused, and never when anything that it read has changed."""

import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import seqduck
from seqduck.analysis.genes.call import Call
from seqduck.analysis.genes.tables import GENE_MODELS
from seqduck.analysis.search.command import Search
from seqduck.batch import fingerprint
from seqduck.manage.get import Get
from seqduck.store.runs import Run
from seqduck.store.saving import save_run
from tests.sequences import dna

LOAD = '[steps.load]\ncommand = "ingest"\nfiles = "{file}"\nname = "{sample}"\n'
GFF = "##gff-version 3\nt\t.\tCDS\t1\t9\t.\t+\t0\tID=x\n"


def states(jobs):
    return [job["status"] for job in jobs.values()]


def matrix(db, rows):
    db.matrix.build(rows, name="m", pseudocount=1)


def test_every_change_to_an_input_changes_the_fingerprint(db, store, fasta):
    fasta("q.fa", {"q": "ACGTAC"})
    Path("more.gff3").write_text(GFF)
    Path("other.gff3").write_text(GFF.replace("\t9\t", "\t12\t"))
    db.ingest(fasta("t.fa", {"t": dna(30, 1)}))
    matrix(db, "ACGT,ACGT")
    db.sql("CREATE TABLE mine AS FROM (VALUES ('a', 'ACGT'), ('b', 'GGCA')) AS t(name, sequence)")

    def train(packed):
        rows = GENE_MODELS.rows({"name": ["m"], "parameters": [packed]})
        save_run(store, Run("genes train", {}), {"gene_models": rows})

    train(b"old")
    search, from_sql = Search("q.fa", "t*", matrix="m"), Get("sql:FROM mine")
    reordering = "CREATE OR REPLACE TABLE mine AS FROM mine ORDER BY name DESC"
    changes = {
        "a file": (search, lambda: fasta("q.fa", {"q": "ACGTAA"})),
        "a matrix": (search, lambda: matrix(db, "ACGT,CATG")),
        "a gene model": (Call("t", model="m"), lambda: train(b"new")),
        "annotation": (Get("t:t:1-9"), lambda: db.ingest("more.gff3", name="t")),
        "the genes of chosen genomes": (
            Search("proteins:sql:SELECT 't' AS collection", "q.fa"),
            lambda: db.ingest("other.gff3", name="t"),
        ),
        "a collection": (search, lambda: db.ingest("q.fa", name="t")),
        "a query's rows": (from_sql, lambda: db.sql("UPDATE mine SET sequence = 'AC'")),
        "their order": (from_sql, lambda: db.sql(reordering)),
    }
    for what, (command, change) in changes.items():
        before = fingerprint.fingerprint(store, command).digest
        change()
        assert fingerprint.fingerprint(store, command).digest != before, what
    elsewhere = Search(str(Path("q.fa").absolute()), "t*", matrix="m", threads=3, plot="x.svg")
    assert len({fingerprint.fingerprint(store, each).digest for each in (search, elsewhere)}) == 1


def test_another_release_or_option_is_computed_again(batch, monkeypatch):
    text = '[steps.s]\ncommand = "shuffle"\nsource = "ACGTACGGT"\nseed = {}\n'
    assert [batch(text.format(seed))["s"]["run_id"] for seed in (1, 2, 1)] == [1, 2, 1]
    monkeypatch.setattr(fingerprint, "VERSION", "99")
    assert batch(text.format(1))["s"]["run_id"] == 3


def test_a_file_that_has_gone_or_changed_is_written_again_from_the_same_run(db, batch):
    text = '[steps.s]\ncommand = "shuffle"\nsource = "ACGTACGGTTAC"\noutput = "s.tsv"\nseed = {}\n'
    batch(text.format(1))
    first = Path("s.tsv").read_text()
    for spoil in (Path("s.tsv").unlink, lambda: batch(text.format(2))):
        spoil()
        job = batch(text.format(1))["s"]
        assert (job["status"], job["run_id"], Path("s.tsv").read_text()) == ("done", 1, first)
    assert len(db.runs()) == 2


def test_a_step_takes_back_a_name_that_a_later_run_took(db, batch):
    text = (
        '[steps.m]\ncommand = "matrix build"\nalignments = "ACGT,ACGT"\nname = "m"\n'
        "pseudocount = 1\n"
        '[steps.s]\ncommand = "matrix show"\nname = "{m}"\noutput = "m.txt"\n'
    )
    batch(text)
    matrix(db, "ACGT,CATG")
    assert states(batch(text)) == ["done", "reused"]


@pytest.mark.parametrize("file", ["a.fa", "other.fa"])
def test_a_changed_genome_never_joins_its_older_self(db, batch, fasta, file):
    fasta("a.fa", {"old": "ACGT"})
    Path("sheet.csv").write_text("sample,file\na,a.fa\n")
    text = 'samples = "sheet.csv"\n' + LOAD
    batch(text)
    fasta(file, {"new": "GGCC"})
    Path("sheet.csv").write_text(f"sample,file\na,{file}\n")
    assert "`seqduck rm a`" in batch(text)["load a"]["message"]
    db.rm("a", yes=True)
    assert states(batch(text)) + states(batch(text)) == ["done", "reused"]
    assert list(db.sql("SELECT seq FROM sequences")) == [{"seq": "new"}]


def test_a_stem_never_stands_for_an_older_version_of_its_file(db, batch, fasta):
    db.ingest(fasta("a.fa", {"a": "ACGT"}))
    fasta("a.fa", {"a": "GGCC"})
    steps = (
        f'[steps.{n}]\ncommand = "shuffle"\nsource = "{s}"\n'
        for n, s in (("x", "a.fa"), ("y", "a"))
    )
    assert "an earlier version of a.fa" in batch("".join(steps), dry_run=True)["y"]["message"]


def test_tables_and_what_was_ingested_by_hand_resume(db, batch, fasta):
    db.ingest(fasta("a.fa", {"a": "ACGT"}))
    Path("t.csv").write_text("name,n\nx,1\ny,2\n")
    text = (
        '[steps.a]\ncommand = "ingest"\nfiles = "a.fa"\n'
        '[steps.t]\ncommand = "ingest"\nfiles = "t.csv"\n'
        '[steps.n]\ncommand = "sql"\nquery = "SELECT sum(n)::INT AS n FROM {t}"\n'
        'output = "n.json"\n'
    )
    assert states(batch(text)) + states(batch(text)) == ["done"] * 3 + ["reused"] * 3
    db.rm("t", yes=True)
    Path("t.csv").write_text("name,n\nx,5\ny,2\n")
    assert states(batch(text)) == ["reused", "done", "done"]
    assert json.loads(Path("n.json").read_text()) == [{"n": 7}]


def test_a_killed_batch_repeats_nothing_and_gives_the_same_tables(db, fasta, tmp_path):
    for seed, name in enumerate("ab"):
        fasta(f"{name}.fa", {name: dna(2000, seed)})
    steps = '[steps.mixed]\ncommand = "shuffle"\nsource = "{load}"\n'
    Path("job.toml").write_text('inputs = "*.fa"\n' + LOAD + steps)
    # It kills itself, so that a slow machine cannot move the moment.
    dying = """
import os, signal, seqduck
from seqduck.batch import ledger
ledger.status = lambda text: text.startswith("[3/") and os.kill(os.getpid(), signal.SIGKILL)
seqduck.connect().batch("job.toml")
"""
    whole = seqduck.connect(tmp_path / "whole.duckdb")
    whole.batch("job.toml")
    db.sql("CREATE TABLE t (n INT)")  # the store is made here, where that is quicker
    assert subprocess.run([sys.executable, "-c", dying]).returncode == -signal.SIGKILL
    assert [job["status"] for job in db.batch("job.toml")] == ["reused"] * 3 + ["done"]
    for table in ("sequences", "chunks", "shuffles"):
        assert list(db.sql(f"FROM {table}")) == list(whole.sql(f"FROM {table}"))


def test_a_step_that_replaces_follows_its_files_there_and_back(db, batch, fasta):
    text = (
        '[steps.load]\ncommand = "ingest"\nfiles = "*.fa"\neach = true\nreplace = true\n'
        '[steps.genes]\ncommand = "ingest"\nfiles = "t.gff"\non = "a"\nreplace = true\n'
    )
    fasta("b.fa", {"t": dna(50, 9)})
    for seed, end, expected in [
        (1, 9, ["done", "done"]),
        (1, 9, ["reused", "reused"]),
        (1, 12, ["reused", "done"]),
        (1, 9, ["reused", "done"]),
        (2, 9, ["done", "done"]),
        (1, 9, ["done", "done"]),
        (1, 9, ["reused", "reused"]),
    ]:
        fasta("a.fa", {"t": dna(50, seed)})
        Path("t.gff").write_text(GFF.replace("9", str(end)))
        assert states(batch(text)) == expected
        query = "SELECT letters, end_pos FROM chunks JOIN features USING (collection)"
        assert list(db.sql(query)) == [{"letters": dna(50, seed), "end_pos": end}]
    fasta("c.fa", {"t": dna(50, 3)})
    assert states(batch(text)) == ["done", "reused"] and len(db.ls()) == 3
