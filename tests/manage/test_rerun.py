import io
import sys
from pathlib import Path

import duckdb

from tests.sequences import dna


def test_the_same_rows_are_reported_and_nothing_is_written(db, cli, fasta):
    run_id = db.find(
        "GATC,AAAAAAAAAAAA", fasta("t.fa", {"t": dna(3000, 1)}), unmatched="u.fa"
    ).run_id
    db.runs(run_id, name="sites")
    written = Path("u.fa").read_text()
    Path("u.fa").write_text("mine now")
    before = db.path.read_bytes()
    done = cli("rerun", "sites")
    assert done.code == 0 and f"the rows are the same as those of run {run_id}" in done.err
    assert (db.path.read_bytes(), Path("u.fa").read_text()) == (before, "mine now")
    db.rerun(run_id, overwrite=True)
    assert Path("u.fa").read_text() == written


def test_one_altered_value_is_found(db):
    db.shuffle("ACGTACGGTTAC", copies=3)
    with duckdb.connect(db.path) as plain:
        plain.execute("UPDATE shuffles SET sequence = 'A' WHERE copy_number = 2")
    (row,) = db.rerun(1)
    assert list(row.values()) == [1, False, "shuffles", 3, 3, 1, 1, ""]


def test_a_changed_or_missing_input_is_named(db, cli, fasta):
    run_id = db.find("GATC", fasta("t.fa", {"t": "AAGATCAA"}), strand="forward").run_id
    fasta("t.fa", {"t": "AAGATCAAGATC"})
    done = cli("rerun", run_id)
    assert done.code == 1 and "0 rows gone, 1 new; TARGET (" in done.err
    assert len(db.ls()) == 1
    Path("t.fa").unlink()
    done = cli("rerun", run_id)
    assert done.code == 1 and f"t.fa) of run {run_id} is gone" in done.err


def test_what_cannot_be_repeated_is_refused(db, cli, fasta, monkeypatch):
    db.ingest(fasta("a.fa", {"a": "ACGTT"}))
    db.shuffle("a")
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b">p\nACGTT\n")))
    db.shuffle("-")
    assert "has no rows" in cli("rerun", 1).err
    db.rm("a", yes=True)
    for run, message in ((2, "'a', which run 2 read, is gone"), (3, "a pipe"), (9, "no run '9'")):
        done = cli("rerun", run)
        assert done.code == 1 and message in done.err


def test_last_stands_for_the_run_that_it_did_then(db, fasta):
    db.ingest(fasta("t.fa", {"t": dna(3000, 1)}))
    db.find("GATC", "t")
    db.motifs.build("ACGTT,ACGTA")
    runs = [
        db.shuffle("sql:WITH near AS (FROM upstream('last_matches', 9)) FROM near;").run_id,
        db.motifs.compare("last", "ACGTTA").run_id,
    ]
    db.find("GGCC", "t")
    db.motifs.build("GGGCC,GGGCA")
    for run_id in runs:
        (row,) = db.rerun(run_id)
        assert row["same"] and row["stored_rows"] and not row["changed_inputs"]
