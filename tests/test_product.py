"""The product as a newcomer meets it: the demo, the API, the help and the manual."""

import inspect
import re
import subprocess
import sys
from pathlib import Path

import duckdb
import pytest

import seqduck
from seqduck.framework.catalog import COMMANDS, declaration
from tools.reference import DOCS, PAGES


def test_the_demo_runs_twice_and_a_plain_client_reads_its_store(db, cli):
    for _ in range(2):
        done = cli("demo")
        assert done.code == 0, done.err
        assert "$ seqduck search GTGYCAGCMGCCGCGGTAA maripaludis" in done.out
        assert all(gene in done.out for gene in ("rrnA16S", "rrnB16S", "rrnC16S", "nifE"))
    with duckdb.connect(db.path, read_only=True) as plain:
        joined = plain.sql(
            "SELECT DISTINCT length FROM hits JOIN sequences USING (collection, seq)"
        )
        assert joined.fetchall() == [(1661137,)]


@pytest.mark.parametrize("page", PAGES)
def test_the_reference_is_current(page):
    assert (DOCS / page).read_text() == PAGES[page](), "run python -m tools.reference"


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_has_help_with_an_example_and_a_method(db, cli, name):
    assert f"seqduck {name}" in inspect.getdoc(declaration(name))
    assert cli(*name.split(), "--help").code == 0
    method = db
    for word in name.split():
        assert word in dir(method)
        method = getattr(method, word)
    assert inspect.signature(method).return_annotation is seqduck.Result


def test_results_convert_and_show_as_text_in_a_notebook(db):
    result = db.sql("SELECT '<b>' AS name, 2 AS n")
    assert list(result) == result.to_polars().to_dicts() == [{"name": "<b>", "n": 2}]
    assert result.to_pandas()["n"].tolist() == [2]
    assert "<td>&lt;b&gt;</td>" in result._repr_html_()


def test_light_commands_import_nothing_heavy(db, fasta):
    db.ingest(fasta("a.fa", {"a": "ACGT"}))
    for command in (["sql", "select 1"], ["--help"]):
        run = [sys.executable, "-X", "importtime", "-m", "seqduck", *command]
        imports = subprocess.run(run, capture_output=True, text=True, check=True).stderr
        assert not re.findall(r"\| +(numba|sqlalchemy|alembic|scipy|matplotlib)$", imports, re.M)


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (["ingest", "absent.fa"], 1, "absent.fa"),
        (["ingest", "empty.fa"], 1, "empty"),
        (["ingest", "protein.fa", "--name", "a"], 1, "protein"),
        (["ingest", "clash.fa"], 1, "--rename-duplicates"),
        (["search", "ACGTACGT", "nowhere"], 1, "no collection or file 'nowhere'"),
        (["search", "MKVLEEF", "protein.fa", "--reward", "1"], 2, "--reward needs DNA"),
        (["search", "ACGTACGT", "b.fa", "--matrix", "PAM30"], 2, "protein matrix"),
        (["search", "ACGTACGT", "b.fa", "--reward", "9"], 2, "negative mean score"),
        (["search", "MKVLEEF", "b.fa", "--genetic-code", "7"], 2, "no genetic code 7"),
        (["search", "ACGTACGT", "b.fa", "--max-hits", "-1"], 2, "0 or more"),
        (["search", "ACGTACGT", "b.fa", "--format", "doc"], 2, "--format cannot be"),
        (["search", "ACGTACGT", "b.fa", "-o", "no/x.tsv"], 2, "folder is missing"),
        (["search", "ACGTACGT", "b.fa", "--unmatched", "no/x.fa"], 2, "folder is missing"),
        (["search", "ACGTACGT"], 2, "Missing argument"),
        (["sql", "SELEC 1"], 1, "syntax error"),
    ],
)
def test_bad_input_gets_one_line_and_changes_nothing(db, cli, fasta, arguments, code, message):
    db.ingest(fasta("a.fa", {"a": "ACGTACGTTTGA"}))
    fasta("b.fa", {"b": "ACGTACGTAA"})
    fasta("protein.fa", {"p": "MKVLEEFFQ"})
    fasta("empty.fa", {})
    Path("clash.fa").write_text(">x\nACGT\n>x\nGGGG\n")
    before = db.path.read_bytes()
    done = cli(*arguments)
    lines = [line for line in done.err.splitlines() if not line.startswith("compiling")]
    assert (done.code, done.out, len(lines)) == (code, "", 1)
    assert lines[0].startswith("error: ")
    assert message in lines[0]
    assert db.path.read_bytes() == before
