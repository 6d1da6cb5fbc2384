"""Iterated search, alignments as queries and saved profiles."""

import gzip
import os
import random
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from Bio import AlignIO
from Bio.Data.CodonTable import standard_dna_table
from Bio.Seq import reverse_complement

from seqduck.core.errors import InputError, UsageError
from seqduck.core.scoring import RESIDUE_FREQUENCIES
from tests.sequences import RESIDUES, dna, mutated, protein

ANCESTOR = protein(160, 1)
CONSERVED = set(random.Random(2).sample(range(160), 45))


def relative(rate, seed):
    """Changed anywhere but in the conserved columns."""
    changed = mutated(ANCESTOR, rate, seed)
    return "".join(ANCESTOR[n] if n in CONSERVED else changed[n] for n in range(len(ANCESTOR)))


def remote(seed):
    """Has nothing of the family but most of its conserved columns."""
    kept, other = set(random.Random(seed).sample(sorted(CONSERVED), 32)), protein(160, seed)
    return "".join(ANCESTOR[n] if n in kept else other[n] for n in range(len(ANCESTOR)))


NEAR = {f"near{n}": relative(0.7, 10 + n) for n in range(20)}
NEAR["near3"] = NEAR["near3"][:50] + NEAR["near3"][55:100] + "GGSG" + NEAR["near3"][100:]
REMOTE = {f"remote{n}": remote(100 + n) for n in range(10)}
TARGETS = NEAR | REMOTE | {f"noise{n}": protein(200, 200 + n) for n in range(100)}
OPTIONS = {"sensitivity": "exact", "db_size": 10**9, "save": False}


@pytest.fixture
def files(fasta):
    queries = {
        "lonely": protein(90, 5),
        "q": ANCESTOR,
        "peptide": TARGETS["noise0"][:8],
        "r": remote(7),
    }
    return fasta("q.fa", queries), fasta("t.fa", TARGETS)


def of(rows, query):
    return [row for row in rows if row["query"] == query]


def unnumbered(rows):
    return [row | {"iteration": None} for row in rows]


def saved_scores(path, query):
    rows = [line.split("\t") for line in Path(path).read_text().splitlines()[2:]]
    return np.array([row[4:] for row in rows if row[0] == query], int)


def test_a_profile_finds_the_remote_family_and_converges(db, files):
    plain = list(db.search(*files, **OPTIONS))
    assert len({row["seq"] for row in of(plain, "q")} & set(REMOTE)) < 3
    result = db.search(*files, iterations=9, **OPTIONS)
    found = {row["seq"] for row in of(result, "q")}
    assert set(NEAR) <= found <= set(NEAR | REMOTE)
    assert len(found & set(REMOTE)) > 7
    assert {row["iteration"] for row in of(result, "q")} in ({3}, {4})
    assert not [note for note in result.notes if "converged" in note]
    order = list(dict.fromkeys(row["query"] for row in result))
    assert order == [name for name in ("lonely", "q", "peptide", "r") if name in order]
    assert any(
        re.search(r"\(q.*not converged", n)
        for n in db.search(*files, iterations=2, **OPTIONS).notes
    )


def test_with_nothing_included_the_rows_are_the_plain_ones(db, files):
    rows = list(db.search(*files, iterations=3, inclusion_evalue=0, **OPTIONS))
    assert {row["iteration"] for row in rows} == {1}
    assert of(rows, "peptide")
    assert unnumbered(rows) == list(db.search(*files, **OPTIONS))


@pytest.mark.parametrize("sensitivity", ["default", "exact"])
def test_limits_only_filter_and_batches_change_nothing(db, files, fasta, monkeypatch, sensitivity):
    options = {"iterations": 3, "sensitivity": sensitivity, "save": False}
    every = list(db.search(*files, evalue=10, threads=1, **options))
    wanted = [
        row
        for row in every
        if row["evalue"] <= 1e-20 and row["target_rank"] <= 5 and row["identity"] >= 0.45
    ]
    assert 0 < len(wanted) < len(every)
    assert list(db.search(*files, evalue=1e-20, max_hits=5, min_identity=0.45, **options)) == wanted
    monkeypatch.setattr("seqduck.analysis.search.iterated.rounds.MOST_PROFILE_ROWS", 170)
    assert list(db.search(*files, evalue=10, threads=3, **options)) == every


def test_a_saved_profile_gives_the_same_rows_and_explains_their_scores(db, files):
    first = of(db.search(*files, iterations=3, save_profile="p.tsv", **OPTIONS), "q")
    Path("p.gz").write_bytes(gzip.compress(Path("p.tsv").read_text().encode("utf-16")))
    for path in ("p.tsv", "p.gz"):
        assert unnumbered(of(db.search(path, files[1], **OPTIONS), "q")) == unnumbered(first)
    scores = saved_scores("p.tsv", "q")
    assert any(row["gaps"] for row in first)
    for row in first:
        query, position, score = row["query_start"] - 1, row["start_pos"] - 1, 0
        for length, operation in re.findall(r"(\d+)(\D)", row["cigar"]):
            for _ in range(int(length)):
                letter = RESIDUES.index(TARGETS[row["seq"]][position])
                score += scores[query, letter] if operation == "M" else -1
                query, position = query + (operation != "D"), position + (operation != "I")
            score -= 11 * (operation != "M")
        assert score == row["score"]


def test_translated_targets_teach_the_same_profile(db, fasta):
    codons = {residue: codon for codon, residue in standard_dna_table.forward_table.items()}
    genes = {name: "".join(map(codons.get, letters)) for name, letters in NEAR.items()}
    genes["near3"] = reverse_complement(genes["near3"])
    query = fasta("q.fa", {"q": ANCESTOR})
    db.ingest(fasta("a.fa", dict(list(genes.items())[:9])), name="a")
    db.ingest(fasta("b.fa", dict(list(genes.items())[9:])), name="b")
    db.search(query, "a,b", iterations=2, save_profile="dna.tsv", **OPTIONS)
    db.search(query, fasta("t.fa", NEAR), iterations=2, save_profile="protein.tsv", **OPTIONS)
    assert np.array_equal(saved_scores("dna.tsv", "q"), saved_scores("protein.tsv", "q"))


def test_an_alignment_in_any_format_is_a_query(db, fasta):
    rows = {"first": ANCESTOR[:80] + "--" + ANCESTOR[80:]}
    rows |= {f"m{n}": relative(0.8, n)[:80] + "WW" + relative(0.8, n)[80:] for n in range(15)}
    rows["m0"] = "-" * 30 + rows["m0"][30:]
    path, targets = fasta("family.fa", rows), fasta("t.fa", TARGETS)
    found = list(db.search(path, targets, alignment=True, **OPTIONS))
    assert len({row["seq"] for row in found} & set(REMOTE)) > 5
    assert {(row["query"], row["query_length"]) for row in found} == {("first", 160)}
    for format in ("clustal", "stockholm"):
        AlignIO.convert(path, "fasta", "family.txt", format)
        assert list(db.search("family.txt", targets, alignment=True, **OPTIONS)) == found
        text = Path("family.txt").read_text()
        Path("family.txt").write_text(text[: text.rindex("m14 ")])
        with pytest.raises(InputError, match="is whole"):
            db.search("family.txt", targets, alignment=True)


def test_copies_of_a_row_add_no_weight(db, fasta):
    rows, target = {f"m{n}": relative(0.8, n) for n in range(8)}, fasta("t.fa", {"t": ANCESTOR})
    copies = {f"copy{n}": rows["m5"][:n] + "W" + rows["m5"][n + 1 :] for n in range(100)}
    for name, records in (("once", rows), ("often", rows | copies)):
        db.search(fasta("a.fa", records), target, alignment=True, save_profile=name, save=False)
    assert np.array_equal(saved_scores("once", "m0"), saved_scores("often", "m0"))


def test_scores_agree_with_psiblast(db, fasta, peer):
    path = fasta("a.fa", {f"m{n}": relative(0.7, n) for n in range(12)})
    target = fasta("t.fa", NEAR)
    flags = ["-in_msa", path, "-subject", target, "-out_ascii_pssm", "theirs", "-out", "log"]
    subprocess.run([peer("psiblast"), *flags], check=True, capture_output=True)
    lines = [line.split() for line in Path("theirs").read_text().splitlines()]
    theirs = np.array([line[2:22] for line in lines if len(line) > 42], int)
    db.search(path, target, alignment=True, save_profile="ours", save=False)
    assert np.corrcoef(theirs.ravel(), saved_scores("ours", "m0").ravel())[0, 1] > 0.95


def test_evalues_hold_for_profiles(db, fasta):
    chance = random.Random(1)
    noise = {n: "".join(chance.choices(RESIDUES, RESIDUE_FREQUENCIES, k=300)) for n in range(3000)}
    path = fasta("a.fa", {f"m{n}": relative(0.7, n) for n in range(12)})
    options = {"alignment": True, "sensitivity": "exact", "evalue": 100, "save": False}
    assert 50 < len(db.search(path, fasta("t.fa", noise), **options)) < 200


def test_refusals(db, files, fasta):
    for options, message in (
        ({"iterations": 2}, "--iterations needs a protein query"),
        ({"inclusion_evalue": 1}, "without --iterations"),
        ({"save_profile": "p"}, "without --iterations"),
        ({"iterations": 2, "save_profile": "no/p"}, "folder is missing"),
        ({"iterations": 2, "save_profile": files[1]}, "overwrite an input"),
    ):
        with pytest.raises(UsageError, match=message):
            db.search(dna(90, 1), files[1], **options)
    with pytest.raises(InputError, match="longer than"):
        db.search(protein(70_000, 1), files[1], iterations=2)
    with pytest.raises(InputError, match="one length"):
        db.search(*files, alignment=True)
    assert not len(db.ls())
    db.search(*files, iterations=2, save_profile="p", **OPTIONS)
    with pytest.raises(UsageError, match="add --matrix BLOSUM62"):
        db.search("p", files[1], matrix="PAM30")
    with pytest.raises(InputError, match="saved profiles"):
        db.search(files[0], "p")
    lines = Path("p").read_text().splitlines()
    for damaged, message in (
        (lines[:-1], "cut short"),
        (lines[:5] + lines[6:], "line 6: a position is missing"),
        ([*lines[:5], lines[5] + "x"], "line 6: expected"),
        ([*lines[:2], "\t".join(["q", "1", "1", "A", *["9"] * 20])], "too well"),
    ):
        Path("bad").write_text("\n".join(damaged))
        with pytest.raises(InputError, match=message):
            db.search("bad", files[1])


def test_show_writes_the_same_profiles_and_shuffles(files, shows_the_same):
    options = [
        "--iterations",
        2,
        "--sensitivity",
        "exact",
        "--shuffles",
        20,
        "--matrix",
        "BLOSUM45",
    ]
    written = shows_the_same(
        ["search", *files, *options],
        ["alignment", "blast6", "psl"],
        {"--save-profile": "p.tsv", "--plot": "p.svg"},
        lambda: [os.remove(each) for each in files],
    )
    assert b"of BLOSUM45" in written["p.tsv"]
