"""Names, `run:` and `show`. What each analysis shows is tested beside it."""

import json

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seqduck import SeqduckError
from seqduck.core.sequences import SequenceSet
from seqduck.store import kept


@pytest.fixture
def two(db, fasta):
    db.ingest(fasta("one.fa", {"a": "GGGGAAAACCCC"}))
    db.ingest(fasta("other.fa", {"a": "ATATATAT", "b": "GCGCGC"}))


def names(db):
    return {row["name"]: row["run_id"] for row in db.runs() if row["name"]}


def test_a_command_says_its_run_and_a_second_run_takes_the_name(db, cli, two):
    outcome = cli("composition", "one", "--run-name", "mine", "-o", "first.tsv")
    assert (outcome.out, outcome.err.splitlines()[-1]) == ("", "stored as run 3 (mine)")
    assert cli("composition", "other", "--no-save").err == ""
    assert db.composition("other", run_name="mine").run_id == 4
    assert names(db) == {"mine": 4}
    assert [row["seq"] for row in db.show("mine")] == ["a", "b"]
    with open("first.tsv") as first:
        assert cli("show", 3).out == first.read()
    assert db.show("last").run_id == 4


@pytest.mark.parametrize("options", [["7"], ["last"], [" "], ["a:b"], ["x", "--no-save"]])
def test_a_name_that_could_not_be_used_is_refused(cli, two, options):
    outcome = cli("composition", "one", "--run-name", *options)
    assert (outcome.code, outcome.err.count("\n")) == (2, 1)


def test_a_run_is_a_source_and_its_reader_records_which_it_was(db, two):
    db.composition("other", window=4, run_name="windows")
    expected = list(db.get("sql:FROM composition WHERE run_id = 3"))
    assert [row["sequence"] for row in expected][:2] == ["ATAT", "ATAT"]
    assert list(db.get("run:windows")) == list(db.get("run:3")) == expected
    by_name = db.shuffle("run:windows", k=1)
    by_view = db.shuffle("sql:FROM last_composition", k=1)
    db.composition("one", run_name="windows")
    recorded = [json.loads(row["input_runs"]) for row in db.runs([4, 5])]
    assert recorded == [{"last_composition": 3}, {"run:windows": 3}]
    for result in (by_name, by_view):
        assert [row["same"] for row in db.rerun(result.run_id)] == [True]
    db.runs(3, delete=True)
    with pytest.raises(SeqduckError, match="was SOURCE of run 4 is gone"):
        db.rerun(4)


def test_a_collection_called_run_keeps_its_regions(db, fasta):
    db.ingest(fasta("run.fa", {"7": "ACGTAC"}))
    assert [row["sequence"] for row in db.get("run:7:2-4")] == ["CGT"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["show", "absent"], "there is no run 'absent'"),
        (["show", 1], "run 1 is of `ingest`"),
        (["show", 3, "--table", "hits"], "give one of composition"),
        (["show", 3, "--report", "x.html"], "has nothing for --report"),
        (["show", 3, "--format", "sam"], "--format cannot be 'sam' here"),
        (["get", "run:1"], "run 1 has no rows"),
        (["get", "run:nothing"], "there is no run 'nothing'"),
    ],
)
def test_what_a_run_lacks_is_refused_in_one_line(db, cli, two, arguments, message):
    db.composition("one")
    outcome = cli(*arguments)
    assert (bool(outcome.code), outcome.out, outcome.err.count("\n")) == (True, "", 1)
    assert message in outcome.err


def test_a_batch_names_a_run_that_it_reuses(db, two, tmp_path):
    for name, state in (("first", "done"), ("second", "reused")):
        step = f'[steps.s]\ncommand = "composition"\nsource = "one"\nrun_name = "{name}"'
        (tmp_path / "job.toml").write_text(step)
        assert [row["status"] for row in db.batch("job.toml")] == [state]
        assert names(db) == {name: 3}


@given(st.lists(st.tuples(st.text(), st.text("ACGTn").map(str.encode))))
def test_kept_values_come_back_as_they_were(records):
    sequences = SequenceSet.of(records, "dna", circular=[len(e) % 2 for _, e in records])
    table = pa.table({"name": pa.array(sequences.names, pa.string())})
    values = {"s": sequences, "t": table, "a": sequences.offsets, "j": {"names": sequences.names}}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(kept, "_PART_BYTES", 100)
        rows = kept.kept_rows(values)
    back = {key: kept.kept_value(rows.filter(np.array(rows["name"]) == key)) for key in values}
    assert back["s"].digest() == sequences.digest()
    assert (back["t"], back["j"]) == (table, values["j"])
    assert np.array_equal(back["a"], sequences.offsets)
