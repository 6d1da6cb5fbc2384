import itertools
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from Bio.Align import substitution_matrices
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import connected_components

from seqduck.analysis.matrix import counting
from seqduck.analysis.search.command import Search
from seqduck.analysis.search.planning import scoring_of
from seqduck.core.errors import SeqduckError
from tests.sequences import BLOSUM62, RESIDUES, mutated, protein

BLOCK = "BABA,AAAC,AACC,AABA,AACC,AABC"


def column(result, name):
    return {row["letter_a"] + row["letter_b"]: row[name] for row in result}


def test_the_textbook_block(db, cli):
    wanted = {"AA": 0.70, "AB": -1.09, "AC": -1.61, "BB": 1.70, "BC": 0.53, "CC": 1.80}
    Path("block.txt").write_text(BLOCK.replace(",", "\n"))
    found = column(db.matrix.build("block.txt"), "log_odds")
    assert {pair: round(found[pair], 2) for pair in wanted} == wanted
    assert "A  0.70 -1.09 -1.61" in cli("matrix", "show", "block-blosum", "--decimals", 2).out
    assert "A  1 -1 -2" in cli("matrix", "build", BLOCK, "--plot", "m.png").out
    assert Path("m.png").stat().st_size > 5000


rows = st.lists(st.sampled_from([0, 0, 1, 2, counting.SKIPPED]), min_size=5, max_size=5)


@given(st.lists(rows, min_size=1, max_size=8), st.sampled_from([0.4, 0.6, 0.8, 1.0]))
def test_clustered_counts_equal_those_of_the_definition(rows, identity):
    def letters(row):
        return {(at, code) for at, code in enumerate(row) if code != counting.SKIPPED}

    def is_close(one, two):
        return len(one & two) / max(min(len(one), len(two)), 1) >= identity

    links = [[is_close(letters(one), letters(two)) for two in rows] for one in rows]
    labels = connected_components(np.array(links))[1]
    sizes, wanted = Counter(labels), np.zeros((3, 3))
    for (one, first), (two, second) in itertools.permutations(zip(rows, labels, strict=True), 2):
        for pair in zip(one, two, strict=True):
            if first != second and counting.SKIPPED not in pair:
                wanted[pair] += 1 / sizes[first] / sizes[second]
    block = np.array(rows, np.uint8)
    clusters = counting.clusters_of(len(rows), *counting.close_pairs(block, identity, id))
    assert counting.pairs_between_clusters(block, clusters, 3) == pytest.approx(wanted)


def test_pam_matrices_of_even_changes_follow_jukes_and_cantor(db):
    one, two = zip(*itertools.product("ACGT", repeat=2), strict=True)
    pair = ",".join("".join(row) + "ACGT" * 30 for row in (one, two))
    for distance in (1, 120):
        found = column(db.matrix.build(pair, method="pam", distance=distance), "frequency")
        unchanged = 0.25 + 0.75 * (1 - 4 / 3 * 0.01) ** distance
        assert found["AA"] == pytest.approx(unchanged / 4)
        assert found["AG"] == pytest.approx((1 - unchanged) / 12)


def test_pam_counts_each_change_once_and_only_between_close_rows(db):
    same = "ACGT" * 5
    block = ",".join([same + "A", same + "A", same + "G", same + "G", "T" * 21])
    found = column(db.matrix.build(block, method="pam"), "pairs")
    assert (found["AG"], found["AT"], found["TT"]) == (1, 0, 15)


def test_pairs_drawn_from_blosum62_give_it_back_for_search_and_align(db, store, cli, fasta):
    scores = np.array([[BLOSUM62[one][two] for two in RESIDUES] for one in RESIDUES])
    # Only at its own scale do the odds of a matrix imply frequencies that sum to 1.
    rates = np.linspace(0.3, 0.35, 501)
    sums = [np.linalg.solve(np.exp(rate * scores), np.ones(20)).sum() for rate in rates]
    odds = np.exp((rate := rates[np.abs(np.array(sums) - 1).argmin()]) * scores)
    background = np.linalg.solve(odds, np.ones(20))
    counts = np.rint(odds * np.outer(background, background) * 200_000).astype(int).ravel()
    pairs = np.repeat(list(itertools.product(RESIDUES, repeat=2)), counts, axis=0)
    file = fasta("pairs.fa", {"one": "".join(pairs[:, 0]), "two": "".join(pairs[:, 1])})
    done = cli(
        "matrix", "build", file, "--name", "mine", "--scale", np.log(2) / rate, "-o", "m.mat"
    )
    assert done.code == 0, done.err
    assert (np.array(substitution_matrices.read("m.mat")) == scores).all()
    pair = protein(80, 1), mutated(protein(80, 1), 0.3, 2, 0.02)
    for name in ("mine", "m.mat"):
        assert list(db.align(*pair, matrix=name, save=False)) == list(db.align(*pair, save=False))
        scoring = scoring_of(Search(*pair, matrix=name), store, False)
        assert (scoring.standard_scores == scores).all()


def test_the_newest_of_a_name_is_meant_and_all_are_listed(db):
    db.matrix.build(BLOCK, name="mine")
    newer = db.matrix.build(BLOCK, name="mine", scale=10)
    assert column(db.matrix.show("mine"), "score") == column(newer, "score")
    assert [row["score"] for row in db.align("ABC", "ABC", matrix="mine")] == [3 + 8 + 9]
    origins = {row["name"]: row["origin"] for row in db.matrix.show()}
    assert (origins["mine"], origins["PAM30"]) == ("built", "published")
    shown = column(db.matrix.show("blosum62"), "score")
    assert all(shown[a + b] == BLOSUM62[a][b] for a in RESIDUES for b in RESIDUES)


@pytest.mark.parametrize("text", [BLOCK.replace(",", "\n"), ""])
def test_show_writes_what_the_command_wrote(cli, shows_the_same, text):
    (file := Path("block.txt")).write_text(text)
    arguments = ["matrix", "build", file, "--decimals", 2]
    shown = shows_the_same(arguments, ["matrix"], {"--plot": "m.svg"}, file.unlink)["matrix"]
    assert (b"A  0.70 -1.09 -1.61" in shown) == bool(text)
    by_run = cli("matrix", "show", "run:1", "--decimals", 2)
    assert (by_run.code, by_run.out.encode()) == (0 if text else 1, shown)


def test_gaps_unknown_letters_unseen_pairs_and_pseudocounts(db):
    plain = db.matrix.build("AACC-NACAC,AACAGAACAC")
    assert column(plain, "pairs") == {"AA": 4, "AC": 1, "CA": 1, "CC": 3}
    assert "left out 1 letter" in plain.notes[0] and "lacks G, T" in plain.notes[1]
    unseen = db.matrix.build("AACC,AACC")
    assert (column(unseen, "log_odds")["AC"], column(unseen, "score")["AC"]) == (None, -1)
    smoothed = column(db.matrix.build("AACC,AACC", pseudocount=1), "frequency")
    assert (smoothed["AA"], smoothed["GT"]) == pytest.approx((3 / 14, 1 / 28))
    Path("empty.fa").touch()
    assert not len(db.matrix.build("empty.fa"))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (">a\nACGT\n>b\nACG\n", {}, "line 3: this row has 3 columns and the first 4"),
        (f">a\n{'ACGT' * 10}\n>b\n{'MKLE' * 10}\n", {}, "protein"),
        (f"{'ACGT' * 9}\n{'ACGT' * 9}\n\n{'MKLE' * 9}\n{'MKLE' * 9}\n", {}, "line 4: .* protein"),
        (">a\nACGT\n", {}, "two aligned rows"),
        ("ACGT\nACGA\n", {"identity": 0.62}, "raise --identity"),
        ("ACGT\nACGA\n", {"method": "pam"}, "no two rows are 85% identical"),
        ("ACGT\nACGT\n", {"method": "pam"}, "do not differ"),
        ("ACGT\nACGA\n", {"name": "pam250"}, "published"),
        ("ACGT\nACGA\n", {"distance": 5}, "without --method pam"),
    ],
)
def test_refusals(db, text, options, message):
    Path("in.txt").write_text(text)
    with pytest.raises(SeqduckError, match=message):
        db.matrix.build("in.txt", **options)
