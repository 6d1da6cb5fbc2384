import gzip
import io

import numpy as np
import pytest
from Bio import motifs as biopython_motifs
from hypothesis import given, settings
from hypothesis import strategies as st

from seqduck import SeqduckError
from seqduck.core.weight_matrix import Motif, letters_of
from seqduck.formats.motifs.reading import read_motifs
from seqduck.formats.motifs.writing import motif_text
from seqduck.inputs.motif_rows import MOTIF_FORMATS, motif_rows, motifs_of

JASPAR = ">M1 one\nA [ 8 0 1 ]\nC [ 0 8 1 ]\nG [ 0 0 2 ]\nT [ 0 0 4 ]\n"
MEME = (
    "MEME version 4\n\nALPHABET= ACGT\n\nBackground letter frequencies\nA 0.3 C 0.2 G 0.2 T 0.3\n\n"
    "MOTIF M1 one\nletter-probability matrix: alength= 4 w= 3 nsites= 8 E= 1e-9\n"
    "1 0 0 0\n0 1 0 0\n0.125 0.125 0.25 0.5\n"
)
TRANSFAC = "AC  M1\nXX\nP0 A C G T\n01 8 0 0 0 A\n02 0 8 0 0 C\n03 1 1 2 4 N\nXX\n//\n"
HOMER = ">ACT\tM1\t3.1\t-9\t0\tT:8.0(5%),B:1.0(1%)\n1\t0\t0\t0\n0\t1\t0\t0\n.125\t.125\t.25\t.5\n"
MATRIX = [[1, 0, 0, 0], [0, 1, 0, 0], [0.125, 0.125, 0.25, 0.5]]
LAYOUTS = [
    *(JASPAR, MEME, TRANSFAC, HOMER),
    "8 0 1\n0 8 1\n0 0 2\n0 0 4\n",
    ">M1\n8 0 0 0\n0 8 0 0\n1 1 2 4\n",
    "T: 0 0 4\nG: 0 0 2\nC: 0 8 1\nA: 8 0 1\n",
    "Pos\tT\tC\tG\tA\n1\t0\t0\t0\t8\n2\t0\t8\t0\t0\n3\t4\t1\t2\t1\n",
    "Pos,A,C,G,T\n1,8,0,0,0\n2,0,8,0,0\n3,1,1,2,4\n",
    ",A,C,G,T\n0,8,0,0,0\n1,0,8,0,0\n2,1,1,2,4\n",
    "\t1\t2\t3\nA\t8\t0\t1\nC\t0\t8\t1\nG\t0\t0\t2\nT\t0\t0\t4\n",
    '"base",1,2,3\n"A",8,0,1\n"C",0,8,1\n"G",0,0,2\n"T",0,0,4\n',
]


def read(folder, content):
    path = folder / "M1.txt"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_motifs(str(path))


@pytest.mark.parametrize("text", LAYOUTS, ids=range(len(LAYOUTS)))
def test_every_layout_gives_the_same_matrix_however_it_is_saved(tmp_path, text):
    windows = text.replace("\n", "\r\n\r\n")
    for content in (
        text,
        windows.encode("utf-16"),
        gzip.compress(text.strip().encode("utf-8-sig")),
    ):
        [motif] = read(tmp_path, content)
        assert (motif.name, motif.site_count) == ("M1", 8)
        assert motif.probabilities.tolist() == MATRIX


def test_real_files_read_as_biopython_reads_them(debian_data, shared):
    folder = debian_data("python-biopython-doc") / "usr/share/doc/python-biopython-doc/Tests/motifs"
    formats = {"SRF.pfm": "pfm", "transfac.dat": "transfac", "MA0056.1.transfac": "transfac"}
    formats |= {"minimal_test.meme": "minimal", "clusterbuster.pfm": "clusterbuster"}
    for name, format in formats.items():
        with open(folder / name) as stream:
            theirs = biopython_motifs.parse(stream, format, strict=False)
        for ours, other in zip(read_motifs(str(folder / name)), theirs, strict=True):
            assert np.allclose(ours.probabilities.T, [other.pwm[a] for a in "ACGT"], atol=0.01)
    stem = "motifs/jaspar2024-core-vertebrates"
    counts, chances = (read_motifs(str(shared(f"{stem}.{end}.gz"))) for end in ("jaspar", "meme"))
    assert len(counts) == 879
    for one, two in zip(counts, chances, strict=True):
        assert (one.name, one.alias) == (two.name, two.alias)
        assert np.allclose(one.probabilities, two.probabilities, atol=1e-5)
    written = motif_text(motifs_of(motif_rows(counts)), "jaspar")
    assert (
        written.split()
        == gzip.decompress(shared(f"{stem}.jaspar.gz").read_bytes()).decode().split()
    )


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("meme", "minimal"),
        ("jaspar", "jaspar"),
        ("transfac", "transfac"),
        ("homer", "pfm-four-columns"),
    ],
)
def test_biopython_reads_what_is_written(tmp_path, ours, theirs):
    [motif] = biopython_motifs.parse(io.StringIO(motif_text(read(tmp_path, MEME), ours)), theirs)
    assert np.allclose(np.transpose([motif.pwm[a] for a in "ACGT"]), MATRIX, atol=0.004)


@settings(max_examples=30)
@given(st.integers(0, 999), st.sampled_from([1, 4, 7, 20]), st.sampled_from(["dna", "protein"]))
def test_round_trips(tmp_path_factory, seed, width, alphabet):
    random, size = np.random.default_rng(seed), len(letters_of(alphabet))
    chances = random.dirichlet([2] * size, width + 1)
    motif = Motif("a b", chances[1:], alphabet, chances[0], 12, "c", 1e-30)
    for format in MOTIF_FORMATS:
        text = motif_text(motifs_of(motif_rows([motif, motif])), format)
        first, second = read(tmp_path_factory.getbasetemp(), text)
        assert second.name == first.name + "_2" and first.name.startswith("a_b")
        assert (first.alphabet, first.site_count) == (alphabet, pytest.approx(12, abs=1e-4))
        assert np.allclose(
            first.probabilities, motif.probabilities, atol=2e-3 if format == "homer" else 1e-5
        )
        assert format != "meme" or np.allclose(first.background, motif.background, atol=1e-5)


MALFORMED = [
    (JASPAR.replace("0 8 1", "0 8"), 3, "2 numbers in this row, not 3"),
    (JASPAR.replace("0 8 1", "0 x 1"), 3, "'x' is not a number"),
    (JASPAR.replace("0 8 1", "0 nan 1"), 3, "'nan' is not a number"),
    (JASPAR.replace("0 8 1", "0 7,5 1"), 3, "'7,5' is not a number"),
    (JASPAR.replace("0 8 1", "0 -8 1"), 3, "negative"),
    (JASPAR.replace("0 8 1", "0 0 1"), 1, "sums to 0 at position 2"),
    (JASPAR.replace("G [", "C ["), 1, "the letters ACCT"),
    (JASPAR.replace("T [ 0 0 4 ]\n", ""), 1, "the letters ACG"),
    (JASPAR + ">M2\n", 6, "has no matrix"),
    (MEME.replace("0 1 0 0\n", ""), 9, "2 rows, but w= 3"),
    (MEME.replace("0 1 0 0", "0 1 1 0"), 11, "sums to 2"),
    (MEME.replace("0 1 0 0", "0 1 0"), 11, "3 numbers"),
    (MEME.replace("C 0.2", "C 0"), 6, "above 0"),
    (MEME.replace("ACGT", "ACGTm"), 3, "alphabet"),
    (MEME.replace("MOTIF M1 one", ""), 9, "no MOTIF line"),
    (TRANSFAC.replace("02 0 8 0 0 C\n", ""), 5, "no row 2"),
    (TRANSFAC + TRANSFAC[:-20], 11, "does not end with //"),
    (HOMER.replace(".25\t", ".75\t"), 4, "sums to 1.5"),
    ("8 0 0 0\n" * 3 + "# another\n" + "0 8 0 0\n" * 3, 5, "break between rows"),
    (">seq\nACGTACGT\n", 2, "no row of a matrix"),
]


@pytest.mark.parametrize(("text", "line", "words"), MALFORMED, ids=range(len(MALFORMED)))
def test_a_malformed_matrix_names_its_line(tmp_path, text, line, words):
    with pytest.raises(SeqduckError, match=words) as caught:
        read(tmp_path, text)
    assert caught.value.line == line and caught.value.remedy and "M1.txt" in str(caught.value)


@settings(max_examples=200)
@given(
    st.sampled_from(LAYOUTS),
    st.integers(0, 200),
    st.integers(0, 9),
    st.text("0-e.>A=, \n[/", max_size=3),
)
def test_damage_gives_a_sound_matrix_or_our_error(tmp_path_factory, text, place, cut, added):
    place %= len(text)
    try:
        motifs = read(tmp_path_factory.getbasetemp(), text[:place] + added + text[place + cut :])
    except SeqduckError:
        return
    assert all(np.allclose(each.probabilities.sum(axis=1), 1) for each in motifs)


def test_evalues_beyond_a_float_stay_known(tmp_path):
    found = []
    for text in ("1.2e-450", "3e+450", "0.0e+000"):
        (tmp_path / "m").write_text(MEME.replace("1e-9", text))
        (tmp_path / "m").write_text(motif_text(read_motifs(str(tmp_path / "m")), "meme"))
        found.append(read_motifs(str(tmp_path / "m"))[0].evalue)
    assert found[0] < 1e-300 and found[1] > 1e300 and found[2] is None
