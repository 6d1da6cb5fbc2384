import os

import pytest

from seqduck.inputs.motif_rows import MOTIF_FORMATS
from tests.sequences import dna

WORD = "TGACTCAGCATT"
FORMATS, PLOT = [*MOTIF_FORMATS, "bed", "gff3"], {"--plot": "x.svg"}
SITES = "sql:FROM last_motif_sites"


@pytest.fixture
def disturb(db, fasta, tmp_path):
    records = {f"s{n}": dna(20 + n, n) + WORD + dna(30, -n - 1) for n in range(8)}
    db.ingest(fasta("x.fa", records), name="x")
    (tmp_path / "m.txt").write_text(">one\nA 9 0 0 1\nC 0 0 1 8\nG 0 9 1 0\nT 0 0 7 0\n")
    fasta("none.fa", {})

    def change():
        db.ingest(fasta("more.fa", {"more": WORD * 9}), name="x")
        for name in ("x.fa", "none.fa", "m.txt"):
            os.remove(name)

    return change


@pytest.mark.parametrize(("source", "sites"), [("x", 8), ("none.fa", 0)])
def test_discover(shows_the_same, disturb, source, sites):
    arguments = ["motifs", "discover", source, "--count", 1, "--width", 12]
    written = shows_the_same(arguments, FORMATS, PLOT | {"--report": "x.html"}, disturb)
    assert written["bed"].count(b"motif1") == sites


def test_build(db, shows_the_same, disturb):
    db.motifs.scan(WORD, "x", pvalue=1e-7)
    written = shows_the_same(["motifs", "build", SITES, "--folds", 2], FORMATS, PLOT, disturb)
    assert len(written["bed"].splitlines()) == 8
    assert b"false sites per kb" in written["x.svg"]


@pytest.mark.parametrize(
    ("line", "formats", "files"),
    [
        ("build --matrices m.txt", MOTIF_FORMATS, PLOT),
        ("compare m.txt GGACTA", [], PLOT),
        ("compare m.txt GGACTA --evalue 0", [], PLOT),
        ("scan m.txt x --best", ["bed", "gff3"], {}),
    ],
)
def test_matrices_from_a_file(shows_the_same, disturb, line, formats, files):
    shows_the_same(["motifs", *line.split()], formats, files, disturb)


def test_runs_are_inputs_by_name(db, disturb):
    db.motifs.build(matrices=WORD, run_name="word")
    db.motifs.build(matrices="m.txt")
    for motifs in ("run:word", f"run:word:{WORD}"):
        assert len(db.motifs.scan(motifs, "x", pvalue=1e-7, run_name="sites")) == 8
    [row] = db.motifs.build("run:sites")
    assert (row["consensus"], row["site_count"]) == (WORD, 8)
    assert [row["count"] for row in db.words.count("run:sites", k=12)] == [8]


def test_a_named_alignment_gives_its_aligned_rows(db, fasta):
    db.msa(fasta("a.fa", {"a": "ATG-A", "b": "ATGCA", "c": "GTG-A"}), aligned=True, run_name="al")
    for sites in ("run:al", "last"):
        assert [row["consensus"] for row in db.motifs.build(sites)] == ["ATGA"]
