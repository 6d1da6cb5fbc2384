import os

import pytest

from tests.sequences import dna

WORD = "CAGCGATTCG"


@pytest.fixture
def disturb(db, fasta, tmp_path):
    records = {f"s{n}": dna(40, n) + WORD * (n < 20) + dna(40, -n - 1) for n in range(60)}
    db.ingest(fasta("x.fa", records), name="x")
    (tmp_path / "scores.tsv").write_text("".join(f"s{n}\t{n / 2}\n" for n in range(60)))
    fasta("none.fa", {})

    def change():
        db.ingest(fasta("more.fa", {"more": WORD * 9}), name="x")
        for name in ("x.fa", "none.fa", "scores.tsv"):
            os.remove(name)

    return change


@pytest.mark.parametrize(
    "line",
    [
        "count x -k 4",
        "count x.fa -k 5 --absent",
        "count none.fa -k 4 --spectrum",
        "enrich x --positions start",
        "enrich none.fa",
        "rank x --scores scores.tsv -k 4 --qvalue 0.01",
        "rank none.fa --scores scores.tsv",
    ],
)
def test_show_writes_and_draws_the_same(shows_the_same, disturb, line):
    shows_the_same(["words", *line.split()], ["json"], {"--plot": "x.svg"}, disturb)


def test_every_spectrum_is_drawn_alike(cli, disturb, tmp_path):
    for name, flags in {"a": [], "b": ["--spectrum"], "c": ["--absent"]}.items():
        assert cli("words", "count", "x", "-k", 5, *flags, "--plot", f"{name}.svg").code == 0
    assert len({(tmp_path / f"{name}.svg").read_text() for name in "abc"}) == 1
    cli("words", "count", "x", "-k", 5, "--per-sequence")
    assert cli("show", "last", "--plot", "d.svg").code == 2


def test_clusters_are_written_as_motifs(cli, disturb):
    cli("words", "enrich", "x", "--run-name", "found")
    show = ("show", "found", "--table", "motifs", "--format")
    assert "MOTIF cluster1" in cli(*show, "meme").out
    assert "needs located sites" in cli(*show, "bed").err
