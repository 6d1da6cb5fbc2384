import math

import numpy as np
import pytest

from seqduck.analysis.segments.karlin_altschul import Chain, law_of


@pytest.mark.parametrize(
    ("scores", "lambda_", "k"),
    [((1, -1), math.log(3), 1 / 3), ((1, -3), 1.374, 0.711), ((2, -3), 0.634, 0.408)],
)
def test_constants_are_blasts_for_ungapped_dna(scores, lambda_, k):
    law = law_of(Chain.independent(np.array(scores) * 1000, np.array([1, 3])))
    assert law.lambda_ * 1000 == pytest.approx(lambda_, abs=1e-3)
    assert law.k == pytest.approx(k, rel=0.03)


def random_letters(letters, count, length):
    alphabet = np.frombuffer(letters.encode(), np.uint8)
    rows = np.random.default_rng(2).choice(alphabet, (count, length))
    return {f"s{number}": row.tobytes().decode() for number, row in enumerate(rows)}


@pytest.mark.parametrize("length", [400, 100_000])
@pytest.mark.parametrize(
    ("letters", "options"),
    [
        ("AAACCGGTTT", {"preset": "gc"}),
        ("AAACCGGTTT", {"preset": "cpg"}),
        ("AAAACCGTTT", {"scores": "AAA=3,ATA=1.5,other=-1"}),
        ("ACGT", {"scores": "TAA=-inf,GAA=4,AAA=2,CTG=5,other=-1", "codons": True}),
        ("ARNDCQEGHILKMFPSTWYVLA", {"preset": "hydrophobic"}),
    ],
)
def test_random_letters_have_the_stated_number_of_segments(db, fasta, letters, options, length):
    path = fasta("random.fa", random_letters(letters, 2_000_000 // length, length))
    rows = list(db.segments(path, evalue=300, save=False, **options))
    assert 0.7 < len(rows) / rows[-1]["evalue"] < 1.3
    share = len({row["seq"] for row in rows}) / (2_000_000 // length)
    assert 0.7 < share / rows[-1]["pvalue"] < 1.3


def test_random_numbers_have_the_stated_number_and_smoothed_ones_a_warning(db, tmp_path):
    values = np.random.default_rng(1).normal(-0.4, 1, 200_000)
    np.savetxt(tmp_path / "plain.txt", values, "%.4f")
    result = db.segments(numbers="plain.txt", evalue=200, save=False)
    assert 160 < len(result) < 240
    assert not any("alike" in note for note in result.notes)
    np.savetxt(tmp_path / "smooth.txt", np.convolve(values[:5000], np.ones(5)), "%.4f")
    assert any("alike" in note for note in db.segments(numbers="smooth.txt", save=False).notes)
