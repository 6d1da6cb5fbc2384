from itertools import product
from pathlib import Path

import numpy as np
import pytest
from Bio.Seq import reverse_complement
from hypothesis import given
from hypothesis import strategies as st

from seqduck import SeqduckError
from seqduck.analysis.dotplot.windows import Scale, compare_windows
from seqduck.core.scoring import dna_scoring
from seqduck.matching import picture
from tests.sequences import BLOSUM62, dna, mutated, protein
from tests.texts import listed, texts_of

sequences = st.lists(st.text("ACGTTN", min_size=1, max_size=20), min_size=1, max_size=2)


@pytest.fixture
def drawn(monkeypatch):
    """What each plot was asked to show."""
    calls = []
    monkeypatch.setattr(picture, "plot_dots", lambda *arguments: calls.append(arguments))
    return calls


@given(sequences, sequences, st.integers(1, 6), st.integers(0, 3))
def test_lines_hold_exactly_the_windows_that_reach_the_threshold(first, second, window, spare):
    expected = []
    for (n, a), (m, b), minus in product(enumerate(first), enumerate(second), (False, True)):
        for x, y in product(range(len(a) - window + 1), range(len(b) - window + 1)):
            other = reverse_complement(b[y : y + window]) if minus else b[y : y + window]
            if sum(p == q != "N" for p, q in zip(a[x:], other, strict=False)) >= window - spare:
                expected.append((n, x, m, y, minus))
    one, other = (texts_of([(letters, False) for letters in each]) for each in (first, second))
    scores = dna_scoring().identical.astype(np.int64).ravel()
    scale = Scale(scores, window, window - spare, window - spare - 1)
    found = [
        (n, x + step, m, y + (length - window - step if minus else step), minus)
        for n, x, m, y, length, minus in listed(
            compare_windows(one, other, scale, (False, True), 10**6, 1).pairs
        )
        for step in range(length - window + 1)
    ]
    assert sorted(found) == sorted(expected)


def test_proteins_are_scored_with_the_matrix(db, tmp_path):
    domain = protein(80, 1)
    a, b = protein(150, 2) + domain, mutated(domain, 0.3, 3) + protein(100, 4)
    found = db.dotplot(a, b, grey=True, save=False)
    best = max(found, key=lambda row: row["score"])
    pairs = [BLOSUM62[x][y] for x, y in zip(domain, b, strict=False)]
    assert best["score"] == max(sum(pairs[start : start + 21]) for start in range(60))
    assert (best["start_pos"] - best["other_start"], best["strand"]) == (150, None)
    assert len(found) < 10
    found.write(tmp_path / "dots.png")
    assert (tmp_path / "dots.png").read_bytes().startswith(b"\x89PNG")


def test_the_grey_scale_puts_each_strand_in_its_place(db, drawn):
    unit = dna(100, 1)
    db.dotplot(
        unit + dna(100, 2),
        dna(50, 3) + reverse_complement(unit),
        grey=True,
        plot="x.png",
        save=False,
    )
    forward, reverse = drawn[0][4].scores
    assert forward.max() < 21
    assert np.argwhere(reverse == 21).tolist() == [[149 - x, x] for x in range(89, 9, -1)]


def test_long_sequences_get_words_and_a_line_is_cut_at_the_origin(db, fasta, drawn):
    ring = dna(30_000, 1)
    db.ingest(fasta("a.fa", {"a": ring[10_000:] + ring[:10_000]}), circular=True)
    b = fasta("b.fa", {"first": dna(100, 2), "second": reverse_complement(ring[:25_000])})
    found = db.dotplot("a", b, plot="x.png")
    assert "exact matches of 12 bp" in found.notes[-1]
    assert [(row["start_pos"], row["end_pos"]) for row in found if row["length"] > 30] == [
        (20_001, 45_000)
    ]
    lines = drawn[0][4].round()
    assert lines[lines[:, 2] - lines[:, 0] > 30].tolist() == [
        [20_000, 25_100, 30_000, 15_100, 1],
        [0, 15_100, 15_000, 100, 1],
    ]


def test_features_lie_along_the_axes_and_names_stay_text(db, fasta, tmp_path, cli, monkeypatch):
    gff = tmp_path / "a.gff3"
    gff.write_text(
        "##gff-version 3\n"
        "$a_$\t.\tgene\t101\t400\t.\t-\t.\tID=g;Name=$\\bad<b>$\n"
        "$a_$\t.\ttRNA\t501\t570\t.\t+\t.\tID=t;Name=trnA\n"
    )
    db.ingest([fasta("a.fa", {"$a_$": dna(1000, 1)}), gff], name="a")
    assert cli("dotplot", "a", "-o", "dots.svg").code == 0
    assert "$\\bad&lt;b&gt;$" in (tmp_path / "dots.svg").read_text()
    calls = []
    monkeypatch.setattr(picture, "plot_dots", lambda *arguments: calls.append(arguments))
    db.dotplot("a:$a_$:201-900", "a", features="gene,tRNA", plot="x.png")
    assert [listed(axis.marks[:3]) for axis in calls[0][1:3]] == [
        [(0, 200, True), (300, 370, False)],
        [(100, 400, True), (500, 570, False)],
    ]
    with pytest.raises(SeqduckError, match="give one of gene, tRNA"):
        db.dotplot("a", features="exon")


def test_refusals(db, fasta):
    with pytest.raises(SeqduckError, match="cannot use --word"):
        db.dotplot("ACGT", word=3, grey=True)
    with pytest.raises(SeqduckError, match="too many for windows"):
        db.dotplot(fasta("long.fa", {"a": "ACGT" * 100_000}), window=30, save=False)
    assert not len(db.dotplot(fasta("empty.fa", {})))


def test_sequences_with_no_letter_in_common_have_no_dots(db):
    assert not len(db.dotplot("A" * 90, "C" * 90, save=False))


@pytest.mark.parametrize(
    "command",
    [
        ["dotplot", "a", "b.fa"],
        ["dotplot", "a:a:51-250", "--grey"],
        ["dotplot", "empty.fa"],
        ["repeats", "b.fa", "a:a:51-250"],
    ],
)
def test_show_draws_the_same(cli, fasta, shows_the_same, command):
    def annotate(name, *files):
        Path("a.gff3").write_text(f"a\t.\tgene\t61\t160\t.\t-\t.\tID={name};Name={name}\n")
        assert cli("ingest", *files, "a.gff3", "--name", "a").code == 0

    def disturb():
        annotate("later", fasta("c.fa", {"c": dna(200, 2)}))
        Path("b.fa").unlink()

    annotate("earlier", fasta("a.fa", {"a": dna(300, 1)}))
    fasta("b.fa", {"b": dna(50, 3), "copy": reverse_complement(dna(300, 1)[100:])})
    fasta("empty.fa", {})
    formats = ["pdf"] * (command[-1] == "b.fa")
    then = shows_the_same(command, formats, {"--plot": "dots.svg"}, disturb)
    assert (b"earlier" in then["dots.svg"]) == ("empty.fa" not in command)
