from collections import Counter
from pathlib import Path

import pytest

from seqduck.core.errors import InputError, UsageError
from tests.sequences import dna, protein


def words(letters, k):
    return Counter(letters[start : start + k] for start in range(len(letters) - k + 1))


def test_controls_keep_words_and_are_a_source(db, cli, fasta):
    originals = {"a": dna(300, 1).lower() + "NNNN" + dna(200, 2), "b": dna(90, 3)}
    path = fasta("x.fa", originals)
    outcome = cli("shuffle", path, "-k", 3, "--copies", 2, "--seed", 7)
    assert outcome.out.startswith(">a_shuffle1\n")
    assert cli("get", "sql:SELECT * FROM last_shuffles").out == outcome.out
    assert list(db.sql("SELECT seed FROM runs WHERE command = 'shuffle'")) == [{"seed": 7}]
    rows = list(db.sql("FROM last_shuffles"))
    assert (
        len({row["sequence"] for row in rows} - {each.upper() for each in originals.values()}) == 4
    )
    for row in rows:
        assert words(row["sequence"], 3) == words(originals[row["original"]].upper(), 3)
    assert rows[0]["sequence"][300:304] == "NNNN"


def test_the_seed_alone_decides(db, fasta, monkeypatch):
    path = fasta("x.fa", {f"p{n}": protein(80, n) for n in range(9)})
    first = list(db.shuffle(path, threads=1, save=False))
    monkeypatch.setattr("seqduck.analysis.shuffle.command._UNIT_LETTERS", 200)
    assert list(db.shuffle(path, threads=3, save=False)) == first
    assert list(db.shuffle(path, seed=2, save=False)) != first


def test_a_markov_model_keeps_words_up_to_its_order(db):
    original = dna(60_000, 1).replace("ACG", "AAA").replace("T", "U")
    expected = words(original, 3)
    (second,), (zeroth,) = (db.shuffle(original, order=order, save=False) for order in (2, 0))
    assert len(second["sequence"]) == len(original)
    for word, count in words(second["sequence"], 3).items():
        assert abs(count - expected[word]) < 6 * expected[word] ** 0.5 + 5
    assert words(zeroth["sequence"], 3)["ACG"] > 500 > 5 * expected["ACG"]


def test_what_cannot_be_shuffled_is_said(db, fasta):
    assert "same as the original" in db.shuffle("ACGTTGCA", k=5).notes[0]
    assert len(db.shuffle(fasta("empty.fa", {}))) == 0
    with pytest.raises(UsageError, match="needs DNA"):
        db.shuffle(protein(50, 1), order=1)
    with pytest.raises(UsageError, match="-k with --order"):
        db.shuffle("ACGT", k=2, order=1)
    with pytest.raises(InputError, match="lower --order"):
        db.shuffle("ACGT", order=6)


@pytest.mark.parametrize("count", [0, 2])
def test_show_writes_the_same(fasta, shows_the_same, count):
    path = fasta("x.fa", {f"s{n}": dna(90, n) for n in range(count)})
    written = shows_the_same(["shuffle", path], ["fasta"], {}, Path(path).unlink)
    assert written["fasta"].count(b">") == count
