import random
from pathlib import Path

import pytest
from Bio.Seq import translate

from seqduck.core.errors import UsageError
from seqduck.core.scoring import RESIDUE_FREQUENCIES
from tests.sequences import RESIDUES, dna, local_aligner, mutated, protein

WEAK = {"sensitivity": "exact", "evalue": 1e6, "max_rows_per_pair": 1, "save": False}


def test_pvalues_agree_with_biopython_on_its_own_shuffles(db, fasta):
    query, targets = protein(60, 1), {f"t{n}": protein(70, 10 + n) for n in range(5)}
    aligner, chance = local_aligner(False), random.Random(1)
    rows = list(db.search(query, fasta("t.fa", targets), shuffles=4000, **WEAK))
    assert len(rows) == 5
    for row in rows:
        shuffles = ("".join(chance.sample(targets[row["seq"]], 70)) for _ in range(1000))
        share = sum(aligner.score(query, each) >= row["score"] for each in shuffles) / 1000
        assert row["shuffle_pvalue"] == pytest.approx(share, abs=0.06)


def test_only_the_seed_changes_a_pvalue(db, fasta):
    query, path = protein(60, 1), fasta("t.fa", {f"t{n}": protein(70, 10 + n) for n in range(9)})

    def pvalues(**options):
        return [
            row["shuffle_pvalue"] for row in db.search(query, path, shuffles=200, **WEAK | options)
        ]

    assert pvalues(threads=1) == pvalues(threads=3, save=True) != pvalues(seed=2)
    assert pvalues(max_hits=2) == pvalues()[:2]
    assert list(db.sql("SELECT seed FROM runs WHERE command = 'search'")) == [{"seed": 1}]


@pytest.mark.parametrize("translated", [False, True])
def test_turning_a_circle_changes_no_pvalue(db, fasta, translated):
    circle = dna(7001, 1)
    query = translate(dna(300, 2)).replace("*", "") if translated else dna(100, 2)
    found = []
    for turn in (0, 1, 3500):
        db.ingest(
            fasta("c.fa", {"c": circle[turn:] + circle[:turn]}), name=f"c{turn}", circular=True
        )
        rows = db.search(query, f"c{turn}", sensitivity="exact", evalue=30, shuffles=300)
        found.append(sorted((row["score"], row["shuffle_pvalue"]) for row in rows))
    assert len({pvalue for _, pvalue in found[0]}) > 2
    assert found[0] == found[1] == found[2]


def test_a_true_hit_has_the_least_pvalue_and_a_very_long_one_has_none(db, fasta):
    genome = dna(30_000, 1)
    queries = fasta("q.fa", {"gene $_": mutated(genome[:300], 0.1, 2), "long": genome[5000:16_000]})
    result = db.search(queries, fasta("t.fa", {"$t_$": genome}), shuffles=99, plot="p.svg")
    assert [row["shuffle_pvalue"] for row in result] == [0.01, None]
    assert any("too long to shuffle" in note for note in result.notes)
    assert "Gumbel theory" in Path("p.svg").read_text()
    with pytest.raises(UsageError, match="--seed without --shuffles"):
        db.search(queries, "t", seed=1)


def test_iterated_rows_are_shuffled_with_their_profile(db, fasta):
    query = protein(100, 1)
    targets = {f"t{n}": mutated(query, 0.4, n) for n in range(6)} | {"noise": protein(100, 9)}
    path = fasta("t.fa", targets)
    rows = list(db.search(query, path, iterations=2, shuffles=199, save_profile="p", **WEAK))
    pvalues = [row["shuffle_pvalue"] for row in rows]
    assert pvalues[:6] == [0.005] * 6
    assert pvalues[6] > 0.05
    assert [row["shuffle_pvalue"] for row in db.search("p", path, shuffles=199, **WEAK)] == pvalues


def test_the_plotted_theory_fits_letters_of_usual_composition(db, monkeypatch):
    trials, chance = [], random.Random(1)
    monkeypatch.setattr(
        "seqduck.analysis.search.outputs.plot_shuffles", lambda some, _: trials.extend(some)
    )
    usual = "".join(r * round(300 * f) for r, f in zip(RESIDUES, RESIDUE_FREQUENCIES, strict=True))
    query, target = ("".join(chance.sample(usual, len(usual))) for _ in range(2))
    db.search(query, target, shuffles=5000, plot="p.png", **WEAK)
    (trial,) = trials
    seen = (trial.shuffled >= trial.values[:, None]).mean(axis=1)
    assert seen == pytest.approx(trial.chances, abs=0.08)
