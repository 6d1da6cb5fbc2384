from pathlib import Path

import pyarrow as pa
import pytest

from seqduck.store.ingest.committing import replace_annotation
from tests.store.test_ingest import GENOME, genbank, gff, rows, write

A, B, C = (("chr", start, start + 5, f"ID=g{start}") for start in (1, 11, 21))


@pytest.fixture(autouse=True)
def annotated(db, fasta):
    db.ingest([fasta("bug.fa", {"chr": GENOME}), write("genes.gff", gff(A, B))])


def sets(db):
    query = "SELECT annotation, list(start_pos ORDER BY feature_id) FROM features GROUP BY ALL"
    return dict(rows(db, query))


def test_a_named_set_stands_alone_and_is_replaced_alone(cli, db):
    db.ingest(write("other.gff", gff(A, C)), on="bug", name="mine")
    assert sets(db) == {"genes": [1, 11], "mine": [1, 21]}
    assert db.ingest("other.gff", on="bug", name="mine").run_id is None
    outcome = cli("ingest", write("genes.gff", gff(B, C)), "--on", "bug")
    assert outcome.code == 1 and "already has annotation 'genes'; add --replace" in outcome.err
    assert [row["features"] for row in db.ingest("genes.gff", on="bug", replace=True)] == [4]
    assert sets(db) == {"genes": [11, 21], "mine": [1, 21]}
    assert [tuple(row.values()) for row in db.ls(annotation=True)] == [
        ("bug", name, 2, "gene") for name in ("mine", "genes")
    ]
    assert "annotation: mine (2 features), genes (2 features)" in cli("info", "bug").err
    assert not len(db.check())


def test_adding_by_the_collections_name_keeps_an_annotation_together(cli, db):
    outcome = cli("ingest", write("fixed.gff", gff(A, C)), "--name", "bug")
    assert "--on bug --name genes --replace" in outcome.err
    assert sets(db) == {"genes": [1, 11, 21]}
    Path("v2").mkdir()
    db.ingest(write("v2/genes.gff", gff(("chr", 31, 40, "ID=x"))), name="bug")
    assert sets(db) == {"genes": [1, 11, 21], "genes_2": [31]}


def test_replacing_with_annotation_alone_spares_the_sequences(cli, db):
    db.ingest(write("genes.gff", gff(C)), name="bug", replace=True)
    assert sets(db) == {"genes": [21]} and rows(db, "SELECT length FROM sequences") == [(5000,)]
    outcome = cli("ingest", write("new.gff", gff(C)), "--on", "bug", "--replace")
    assert "these stay: genes" in outcome.err and sets(db) == {"genes": [21], "new": [21]}


def test_the_same_sequences_keep_their_annotation_unless_other_comes(db):
    assert db.ingest("bug.fa", replace=True).run_id is None
    db.ingest(write("mine.gff", gff(C)), on="bug")
    db.ingest(["bug.fa", write("genes.gff", gff(B))], replace=True)
    assert sets(db) == {"genes": [11], "mine": [21]}
    db.ingest(["bug.fa", write("new.gff", gff(C))], replace=True)
    assert sets(db) == {"new": [21]}


def test_a_corrected_file_corrects_the_genetic_code(db):
    for code in (4, 11):
        text = gff(("chr", 1, 9, f"ID=c;transl_table={code}")).replace("gene", "CDS")
        db.ingest(write("cds.gff", text), on="bug", replace=True)
        assert rows(db, "SELECT genetic_code FROM sequences") == [(code,)]


def test_on_takes_only_annotation_of_that_genome(cli, db):
    for arguments, message in [
        (["genes.gff", "--on", "bog"], "there is no collection 'bog'"),
        (["bug.fa", "--on", "bug"], "it has no features"),
        ([write("t.csv", "a,b\nx,1\n"), "--on", "bug"], "t.csv: it has no features"),
        ([write("p.gb", genbank("p", "ATGTAA", "g")), "--on", "bug"], "which 'bug' lacks"),
        (
            [
                write("x.gff", gff(("X", 1, 2, "ID=x"))),
                "--on",
                "bug",
                "--name",
                "genes",
                "--replace",
            ],
            "--alias",
        ),
    ]:
        outcome = cli("ingest", *arguments)
        assert outcome.code == 1 and message in outcome.err, outcome
    assert sets(db) == {"genes": [1, 11]}


def test_rows_replace_a_set(db, store):
    for starts in ([5, 6], [7], []):
        columns = {"seq": ["chr"] * len(starts), "start_pos": starts, "end_pos": starts}
        with store.writing() as connection:
            replace_annotation(connection, "bug", "called", pa.table(columns))
        assert sets(db) == {"genes": [1, 11]} | ({"called": starts} if starts else {})
    assert not len(db.check())


def test_removing_a_set_takes_nothing_else(cli, db):
    db.ingest(write("other.gff", gff(A, C)), on="bug")
    assert "with 2 features; give --yes" in cli("rm", "genes", "--on", "bug").err
    assert "it has genes, other" in cli("rm", "genes", "gone", "--on", "bug", "--yes").err
    assert len(sets(db)) == 2
    db.rm("genes", on="bug", yes=True)
    assert sets(db) == {"other": [1, 21]} and not len(db.check())
