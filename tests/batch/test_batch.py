"""What a batch computes, and what it says when the file or a sample is bad."""

import csv
from pathlib import Path

import duckdb
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seqduck.batch.placeholders import fill_sql
from tests.sequences import dna

LOAD = '[steps.load]\ncommand = "ingest"\nfiles = "{file}"\nname = "{sample}"\n'
SITES = '[steps.sites]\ncommand = "find"\npatterns = "GATC"\ntarget = "{load}"\n'
FLANKS = """
[steps.flanks]
command = "get"
source = "sql:SELECT * FROM upstream({sites}, 3)"
output = "out/{sample}.fa"
"""
TOTALS = """
[steps.totals]
command = "sql"
combine = true
query = "SELECT sample, count(DISTINCT start_pos) FROM {sites} GROUP BY ALL ORDER BY ALL"
output = "totals.csv"
"""


def totals():
    return {name: int(count) for name, count in list(csv.reader(Path("totals.csv").open()))[1:]}


def test_each_sample_gets_its_own_runs_and_stays_text(db, batch, fasta):
    names = ["007", "o'k; DROP TABLE hits -- {sample}*"]
    letters = {name: dna(3000, seed) for seed, name in enumerate(names)}
    rows = [f'"{name}";{fasta(f"{at}.fa", {"s": letters[name]})}' for at, name in enumerate(names)]
    sheet = "\r\n".join(["Our strains;", "Sample;File", *rows, ";", ""])
    Path("sheet.csv").write_text(sheet, encoding="utf-8-sig")
    jobs = batch('samples = "sheet.csv"\n' + LOAD + SITES + FLANKS + TOTALS)
    assert {job["status"] for job in jobs.values()} == {"done"}
    assert totals() == {name: letters[name].count("GATC") for name in names}
    for name in names:
        own = f"(FROM matches WHERE run_id = {jobs[f'sites {name}']['run_id']})"
        db.get(f"sql:WITH own AS {own} FROM upstream('own', 3)").write("alone.fa")
        assert Path(f"out/{name}.fa").read_text() == Path("alone.fa").read_text()


def test_a_bad_input_fails_alone(db, cli, fasta):
    letters = dna(3000, 1)
    fasta("a.fa", {"a": letters})
    Path("b.fa").write_text("not sequences\n")
    after = "".join(
        f'[steps.{name}]\ncommand = "sql"\nquery = "{query}"\noutput = "{name}.txt"\n'
        for name, query in (("apart", "SELECT 1"), ("using", "FROM 'totals.csv'"))
    )
    Path("job.toml").write_text('inputs = ["*.fa", "c.fa"]\n' + LOAD + SITES + TOTALS + after)
    planned = cli("batch", "job.toml", "--dry-run")
    assert planned.code == 1 and "there is no file 'c.fa'" in planned.out
    assert sorted(each.name for each in Path().iterdir()) == ["a.fa", "b.fa", "job.toml"]
    done = cli("batch", "job.toml")
    assert done.code == 1 and done.err.splitlines()[-1].startswith("error: 2 jobs failed")
    states = [line.split("\t")[3] for line in done.out.splitlines()[1:]]
    assert states[:6] == ["done", "failed", "failed", "done", "skipped", "skipped"]
    assert states[6:] == ["skipped", "done", "skipped"]
    fasta("b.fa", {"b": letters})
    fasta("c.fa", {"c": "TTGATCTT"})
    done = cli("batch", "job.toml")
    assert (done.code, done.out.count("reused")) == (0, 3)
    assert totals() == {"a": letters.count("GATC"), "b": letters.count("GATC"), "c": 1}


def test_cells_give_numbers_and_empty_ones_leave_defaults(db, batch):
    Path("sheet.csv").write_text("id;Scale by;k\none;2,5;\ntwo;1;3\n")
    batch(
        'samples = "sheet.csv"\n[steps.m]\ncommand = "matrix build"\nalignments = "ACGT,ACGA"\n'
        'name = "{sample}"\nscale = "{scale_by}"\ndecimals = "{k}"\npseudocount = 1\n'
    )
    used = db.sql("SELECT options->>'scale', options->>'decimals' FROM runs ORDER BY run_id")
    assert [tuple(row.values()) for row in used] == [("2.5", None), ("1.0", "3")]


@given(st.text(st.sampled_from("a'\"\\$-/*{};\n E"), min_size=1))
def test_a_value_stays_text_in_sql(value):
    sql = fill_sql("SELECT {v}, '<{v}>' AS \"{v}\" /* {v}' */ -- {v}", lambda _: value)
    found = duckdb.execute(sql)
    assert (found.description[1][0], found.fetchall()) == (value, [(value, f"<{value}>")])


STEP = '[steps.s]\ncommand = "find"\npatterns = "GATC"\n'


@pytest.mark.parametrize(
    ("text", "line", "message"),
    [
        (STEP + "target = a", 9, "not TOML"),
        (STEP + 'target = "a"\nmismatch = 1', 10, "did you mean 'mismatches'"),
        (STEP + 'target = """\na"""\nmismatches = -1', 11, "0 or more"),
        (STEP, 6, "find needs target"),
        (STEP + 'target = "{lod}"', 9, "did you mean 'load'"),
        (STEP + 'target = "{t}"\n[steps.t]\ncommand = "odds"', 9, "not an earlier step"),
        (STEP + 'target = "missing.fa"', 9, "there is no file 'missing.fa'"),
        (STEP + 'target = "nowhere"', 9, "no collection or file 'nowhere'"),
        (STEP + 'target = "sql:SELEC 1"', 9, "syntax error"),
        (STEP + "target = \"sql:FROM upstream('last_genes', 9)\"", 9, "another sample's run"),
        (STEP + 'target = "{load}"\noutput = "x.tsv"', 10, "written by s a too"),
        (
            STEP + 'target = "{load}"\noutput = "{file}"\nformat = "tsv"',
            10,
            "would overwrite an input",
        ),
        (STEP + 'target = "{load}"\noutput = "out/{note}.tsv"', 10, "(sheet.csv, line 3)"),
        (STEP + 'target = "{query}"', 9, "would be run as SQL"),
        (STEP + 'target = "{load}"\nmismatches = "{note}"', 10, "give a whole number"),
        (STEP + 'target = "{load}"\noutput = "{sample}"\nformat = "sam"', 11, "cannot be 'sam'"),
        ('[steps.s]\ncommand = "gene call"', 7, "did you mean 'genes call'"),
        ('[steps.s]\ncommand = "rm"', 7, "cannot be a step"),
        ('[steps.s]\ncommand = "get"\nsource = "a"', 6, "stores nothing"),
        ('[steps.s]\ncommand = "sql"\nquery = "DROP TABLE t"\noutput = "x"', 8, "only select"),
        ('[steps.s]\ncommand = "genes train"\nsource = "{load}"\nname = "m"', 9, "given by s a"),
    ],
)
def test_an_error_names_its_line_and_nothing_runs(db, cli, fasta, text, line, message):
    for name in "ab":
        fasta(f"{name}.fa", {name: "GATC"})
    Path("sheet.csv").write_text("sample,file,note,query\na,a.fa,x,sql:FROM t\nb,b.fa,../up,b\n")
    Path("job.toml").write_text('samples = "sheet.csv"\n' + LOAD + text)
    done = cli("batch", "job.toml")
    assert (done.code, done.out, done.err.count("\n")) == (2, "", 1)
    assert done.err.startswith(f"error: job.toml, line {line}: ") and message in done.err
    assert not db.path.exists()
