import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from seqduck import SeqduckError
from seqduck.analysis.motifs import similarity
from seqduck.analysis.motifs.compare import closest
from seqduck.formats.motifs.reading import read_motifs
from seqduck.inputs.motifs import resolve_motifs


@pytest.fixture(scope="module")
def library(shared):
    return read_motifs(str(shared("motifs/jaspar2024-core-vertebrates.jaspar.gz")))


@settings(max_examples=25)
@given(st.integers(0, 999), st.integers(1, 4), st.integers(1, 6), st.integers(-2, 4))
def test_chance_of_each_offset_equals_enumeration(seed, width, length, total):
    random = np.random.default_rng(seed)
    chances, medians = random.dirichlet([1] * 3, width), random.integers(0, 3, width)
    expected = 1.0
    for offset in range(1 - length, width):
        own = range(max(offset, 0), min(width, offset + length))
        expected *= sum(
            chances[own, levels].prod()
            for levels in itertools.product(range(3), repeat=len(own))
            if sum(levels) - medians[own].sum() < total
        )
    logs, space = np.zeros(1), np.empty((2, 2 * width + 2))
    similarity._log_misses(chances, medians, np.array([total]), np.array([length]), space, logs)
    assert np.exp(logs[0]) == pytest.approx(expected, abs=1e-12)


def test_a_piece_of_a_motif_finds_it_with_its_offset_and_strand(library):
    ctcf = next(each for each in library if each.name == "MA0139.2")
    piece = replace(ctcf, probabilities=ctcf.probabilities[2:14])
    rows = closest([piece, piece.reverse_complement()], library, most=1).to_pylist()
    assert [(r["target"], r["strand"], r["target_offset"], r["correlation"]) for r in rows] == [
        ("MA0139.2", "+", -2, 1),
        ("MA0139.2", "-", -1, 1),
    ]


def test_textbook_sites_name_their_factors(store, library):
    sites = {"TGASTCA": ("FOS", "JUN", "BACH"), "ATGCAAAT": ("POU",), "AGATAAG": ("GATA", "TRPS")}
    for word, factors in sites.items():
        [row] = closest(resolve_motifs(store, word), library, most=1).to_pylist()
        assert row["target_alias"].upper().startswith(factors) and row["evalue"] < 0.05


def test_chance_queries_get_honest_evalues(library):
    random = np.random.default_rng(1)
    columns = np.concatenate([each.probabilities for each in library])
    queries = [replace(each, probabilities=random.choice(columns, 10)) for each in library[:60]]
    assert 20 < closest(queries, library, evalue=1, most=0).num_rows < 100


def test_limits_cut_one_ranking(library):
    every = closest(library[:2], library, evalue=1e9, most=0).to_pylist()
    assert len(every) == 2 * len(library)
    few = closest(library[:2], library, evalue=0.5, most=0, threads=2).to_pylist()
    assert few == [row for row in every if row["evalue"] <= 0.5]
    assert closest(library[:1], library, most=3).to_pylist() == every[:3]


def test_protein_strands_and_nothing(db, tmp_path):
    [row] = db.motifs.compare("protein:GXWY", "protein:FAGEWYA", plot="p.svg")
    assert (row["target_offset"], row["strand"]) == (-2, None)
    assert "closest" in (tmp_path / "p.svg").read_text()
    for query, strand in (("GGAUGU", "+"), ("GGATGT", "-")):
        assert [row["strand"] for row in db.motifs.compare(query, "ACATCC", save=False)] == [strand]
    (tmp_path / "q.homer").write_text("")
    assert "no motifs" in db.motifs.compare("q.homer", "CACGTG", plot="none.svg").notes[0]
    with pytest.raises(SeqduckError, match="cannot be compared"):
        db.motifs.compare("protein:GXWY", "CACGTG")
