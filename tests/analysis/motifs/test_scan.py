import itertools
import math

import numpy as np
import pytest
from Bio.Seq import reverse_complement
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import false_discovery_control

from seqduck import SeqduckError
from seqduck.analysis.motifs.scan import lookahead, sites, target
from seqduck.analysis.motifs.scorer import Scorer
from seqduck.core.sequences import SequenceSet
from seqduck.core.weight_matrix import Motif, letters_of
from seqduck.formats.motifs.reading import read_motifs
from seqduck.formats.motifs.writing import motif_text
from seqduck.index import text
from seqduck.index.indexed import indexed_sequences
from tests.peers import python_module
from tests.sequences import dna, protein

JASPAR = "motifs/jaspar2024-core-vertebrates.jaspar.gz"
PLACE = ("motif", "seq", "start_pos", "end_pos", "strand")


def random_motif(seed, width, alphabet="dna", order=0):
    random, size = np.random.default_rng(seed), len(letters_of(alphabet))
    counts = random.multinomial(30, random.dirichlet([0.4] * size, width))
    transitions = random.dirichlet([0.5] * size, (width - 1, size)) if order and width > 1 else None
    background = random.dirichlet([9] * size)
    return Motif(f"m{seed}", counts / 30, alphabet, background, 30, transitions=transitions)


def plain_score(motif, word, pseudocount=0.1):
    """In thousandths of a bit, rounded at each position."""
    codes, total = [motif.letters.find(letter) for letter in word], 0
    if min(codes) < 0:
        return -math.inf
    for position, code in enumerate(codes):
        chance = motif.probabilities[position, code]
        if position and motif.transitions is not None:
            chance = motif.transitions[position - 1, codes[position - 1], code]
        usual = motif.background[code]
        odds = (30 * chance + pseudocount * usual) / (30 + pseudocount) / usual
        total += round(1000 * math.log2(odds)) if odds else -math.inf
    return total


def plain_sites(motif, letters, circular):
    """Every place that can be scored, as (start, strand, letters, score)."""
    spare = len(letters) - motif.width
    for start in range(len(letters) if circular and spare >= 0 else spare + 1):
        word = (letters * 2)[start : start + motif.width].upper()
        readings = (
            {"+": word, "-": reverse_complement(word)} if motif.alphabet == "dna" else {None: word}
        )
        for strand, read in readings.items():
            if (score := plain_score(motif, read)) > -math.inf:
                yield start + 1, strand, read, score


@pytest.fixture
def always_walk(monkeypatch):
    monkeypatch.setattr(lookahead, "_WORD_COST", 0)
    monkeypatch.setattr(lookahead, "_SITE_COST", 0)


@settings(max_examples=25)
@given(st.integers(0, 999), st.integers(1, 5), st.booleans(), st.sampled_from([0, 0.1]))
def test_pvalues_equal_the_sum_over_all_words(seed, width, order, pseudocount):
    motif = random_motif(seed, width, order=order)
    words = list(itertools.product("ACGT", repeat=width))
    scores = np.array([plain_score(motif, "".join(word), pseudocount) for word in words])
    chances = np.array([math.prod(motif.background["ACGT".index(a)] for a in w) for w in words])
    scorer = Scorer(motif, pseudocount)
    whole, part = scorer.tail(), scorer.tail(0.07)
    assert (scorer.best - whole.losses).tolist() == sorted(set(scores) - {-math.inf}, reverse=True)
    expected = [chances[scores >= scorer.best - loss].sum() for loss in whole.losses]
    assert np.allclose(whole.pvalues, expected, rtol=1e-9, atol=0)
    assert part.pvalues.tolist() == [p for p in whole.pvalues if p <= 0.07]


@pytest.mark.parametrize("way", ["vector", "lookahead", "best"])
@pytest.mark.parametrize("alphabet", ["dna", "protein"])
def test_sites_equal_brute_force_across_chunks_shards_and_origins(
    monkeypatch, always_walk, alphabet, way
):
    monkeypatch.setattr(target, "CHUNK_LETTERS", 211)
    monkeypatch.setattr(text, "SHARD_LETTERS", 900)
    monkeypatch.setattr(sites, "BATCH_WEIGHT", 9000)
    make, odd = (dna, "NNNNR") if alphabet == "dna" else (protein, "XX*B")
    records = {
        "line": make(300, 1) + odd + make(200, 2).lower(),
        "ring": make(260, 3),
        "tiny ring": make(4, 4),
        "short": make(2, 5),
        "repeat": make(3, 6) * 30,
    }
    pairs = [(name, letters.encode()) for name, letters in records.items()]
    held = SequenceSet.of(pairs, alphabet, circular=["ring" in name for name in records])
    motifs = [random_motif(w, w, alphabet) for w in (1, 2, 3, 6, 9, 40)]
    motifs += [random_motif(50, 3 if alphabet == "protein" else 5, alphabet, order=1)]
    targets = [target.Target(indexed_sequences(held, "c", threads=2), None, way == "lookahead")]
    pvalue = 1.0 if way == "best" else 0.3
    scan = sites.Scanner(
        targets, 1 + (alphabet == "dna"), pvalue, -math.inf, None, 0.1, way == "best", False, 2
    )
    found = [row for part in scan.rows(motifs) for row in part.to_pylist()]
    expected = []
    for motif in motifs:
        scorer = Scorer(motif)
        least = scorer.best - scorer.tail(pvalue).losses.max(initial=-1)
        for name, letters in records.items():
            own = [s for s in plain_sites(motif, letters, "ring" in name) if s[3] >= least]
            own = [max(own, key=lambda site: site[3])] if own and way == "best" else own
            expected += [(motif.name, name, *site) for site in own]
    columns = ("motif", "seq", "start_pos", "strand", "site")
    assert [(*map(row.get, columns), round(1000 * row["score"])) for row in found] == expected
    assert len(expected) > 20
    if way != "best":
        tests = sum(len(list(plain_sites(motifs[3], s, "ring" in n))) for n, s in records.items())
        rows = [row for row in found if row["motif"] == "m6"]
        padded = [row["pvalue"] for row in rows] + [1] * (tests - len(rows))
        assert np.allclose(
            [r["qvalue"] for r in rows], false_discovery_control(padded)[: len(rows)]
        )


def test_sites_are_those_of_moods(db, fasta, shared, tmp_path):
    python_module("MOODS")
    from benchmarks import moods_sites

    library = tmp_path / "some.jaspar"
    records = moods_sites.records(shared(JASPAR))[::30]
    library.write_text("".join(">" + "\n".join(record) + "\n" for record in records))
    letters = "".join(moods_sites.records(shared("eukaryote/yeast-s288c-r64.fa.gz"))[0][1:])
    scanner, thresholds = moods_sites.scanner_of(library, 1e-4, 0.1)
    theirs = moods_sites.sites_of(scanner, len(records), [letters])
    names = [record[0].split()[0] for record in records]
    rows = db.motifs.scan(library, fasta("i.fa", {"I": letters}), or_consensus=True, save=False)
    ours = {
        (names.index(r["motif"]), 0, r["start_pos"], r["strand"] == "-"): r["score"] for r in rows
    }
    shared_sites = ours.keys() & theirs.keys()
    assert len(shared_sites) > 1000
    for key, score in (ours | theirs).items():
        assert abs(score - (ours[key] if key in shared_sites else thresholds[key[0]])) < 0.02


def test_pvalues_hold_on_random_sequence(db, fasta, shared, tmp_path):
    letters = "".join(
        np.random.default_rng(1).choice(list("ACGT"), 200_000, p=[0.35, 0.15, 0.15, 0.35])
    )
    motifs = [each for each in read_motifs(str(shared(JASPAR))) if each.width >= 12][::8]
    (tmp_path / "m.meme").write_text(motif_text(motifs, "meme"))
    rows = db.motifs.scan(
        "m.meme", fasta("r.fa", {"r": letters}), pvalue=1e-3, background="target", save=False
    )
    pvalues = rows.to_arrow()["pvalue"].to_numpy()
    for level in (1e-3, 1e-4, 1e-5):
        assert 0.75 < (pvalues <= level).sum() / (2 * len(letters) * len(motifs) * level) < 1.25


def test_limits_equal_where_and_other_sequences_change_nothing(
    db, fasta, tmp_path, monkeypatch, always_walk
):
    (tmp_path / "m.meme").write_text(motif_text([random_motif(s, 8) for s in (1, 2)], "meme"))
    db.ingest(fasta("a.fa", {"a": dna(3000, 1) + random_motif(1, 8).consensus * 9}), name="a")
    db.ingest(fasta("b.fa", {"b": "AT" * 999 + dna(2000, 2)}), name="b")

    def rows(result):
        return [tuple(row[name] for name in (*PLACE, "score", "pvalue")) for row in result]

    db.motifs.scan("m.meme", "a,b", pvalue=0.02)
    for where, options in {
        "pvalue <= 0.001": {"pvalue": 0.001},
        "score >= 6.5": {"pvalue": 0.02, "min_score": 6.5},
        "qvalue <= 0.1": {"pvalue": 0.02, "qvalue": 0.1},
    }.items():
        limited = rows(db.motifs.scan("m.meme", "a,b", save=False, **options))
        assert limited == rows(db.sql(f"FROM last_motif_sites WHERE {where}")) != []
    alone = rows(db.motifs.scan("m.meme", "a", pvalue=0.02, save=False, threads=1))
    assert alone == rows(db.sql("FROM last_motif_sites WHERE collection = 'a'"))
    db.sql("SELECT word_count('a', 'ACGT')")  # builds its suffix array
    monkeypatch.setattr(target.vector, "scan_spans", None)
    assert alone == rows(db.motifs.scan("m.meme", "a", pvalue=0.02, save=False))


def test_regions_map_back_and_bed_is_named_after_the_motif(db, cli, fasta):
    word = "GATTACAGGC"
    ring = word[4:] + "T" * 40 + reverse_complement(word) + "T" * 40 + word[:4]
    db.ingest(fasta("c.fa", {"c": ring}), name="c", circular=True)
    outcome = cli("motifs", "scan", word, "c", "--min-score", 19, "--format", "bed")
    assert outcome.out.split("\t")[1:4] == ["46", "56", word]
    read = db.sql(
        "SELECT subseq(collection, seq, start_pos, end_pos, strand) AS s FROM motif_sites"
    )
    assert [row["s"] for row in read] == [word, word]
    [row] = db.motifs.scan(word, "c:c:41-60:-", strand="forward", min_score=19)
    assert [row[name] for name in (*PLACE[2:], "region_pos", "site")] == [47, 56, "-", 5, word]
    [row] = db.motifs.scan(word, "c:c:90-110", min_score=19)
    assert (row["start_pos"], row["end_pos"], row["strand"]) == (97, 106, "+")


def test_rna_has_one_strand_and_protein_none(db):
    [row] = db.motifs.scan("UGCAUG", "CAUGCAAAUGCAUGAA", min_score=11, save=False)
    assert (row["start_pos"], row["strand"], row["site"]) == (9, "+", "UGCAUG")
    [row] = db.motifs.scan("protein:GXW", "MKLEGLWFEI", best=True, save=False)
    assert (row["start_pos"], row["strand"], row["pvalue"]) == (5, None, pytest.approx(1 / 400))


def test_energies_are_summed_as_given(db, tmp_path):
    (tmp_path / "e.txt").write_text("Pos A C G T\n1 0 1.25 2 3\n2 4 0 -0.5 1\n3 2 2 2 0\n")
    options = {"values": "energies", "strand": "forward", "save": False}
    rows = db.motifs.scan("e.txt", "AGTCCTAAA", min_score=-1.25, **options)
    assert [(r["site"], r["score"], r["pvalue"] * 64) for r in rows] == [
        ("AGT", 0.5, 1),
        ("CCT", -1.25, 5),
    ]


def test_notes_explain_an_empty_result(db, fasta):
    assert "--or-consensus" in db.motifs.scan("CACGTG", "AACACGTGAA", save=False).notes[0]
    assert len(db.motifs.scan("CACGTG", "AACACGTGAA", or_consensus=True, save=False)) == 2
    assert "empty" in db.motifs.scan("CACGTG", fasta("none.fa", {}), save=False).notes[0]
    assert "no motifs" in db.motifs.scan("none.fa", "ACGTACGT", save=False).notes[0]
    assert "as long as" in db.motifs.scan("CACGTGACGT", "ACGTNACGTACG", save=False).notes[0]


def test_backgrounds_by_frequency_file_and_sequences_agree(db, tmp_path, fasta):
    (tmp_path / "bg").write_text("# order 0\nA 4e-1\nC 0.1\nG 0.1\nT 0.4\nAA 0.2\n")
    sample = fasta("s.fa", {"s": "A" * 39 + "C" * 9 + "G" * 9 + "T" * 39 + "N"})
    for background in ("A=0.4,C=0.1,G=0.1,U=0.4", "bg", sample):
        [row] = db.motifs.scan("GGGCCA", "TTGGGCCATT", background=background, save=False)
        assert row["pvalue"] == pytest.approx(0.1**5 * 0.4)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("CACGTG", "MKLEGLWFEI"), "is protein"),
        (("protein:GXW", "MKLEGLWFEI", "--strand", "both"), "no strands"),
        (("CACGTG", "ACGT", "--best", "--qvalue", 0.1), "--best with --qvalue"),
        (("CACGTG", "ACGT", "--best", "--or-consensus"), "give --pvalue"),
        (("CACGTG", "ACGT", "--background", "A=0.5,C=0.5"), "lacks G"),
        (("CACGTG", "ACGT", "--background", "A=.5,C=.5,G=.5,T=.5"), "sums to 2"),
        (("CACGTG", "ACGT", "--values", "energies"), "is for a file"),
        (("jaspar.meme", "ACGT"), "no file or stored motif"),
    ],
)
def test_refusals_come_before_anything_is_stored(cli, db, arguments, words):
    outcome = cli("motifs", "scan", *arguments)
    assert outcome.code and words in outcome.err and outcome.err.count("\n") == 1
    assert not db.path.exists()


def test_mixed_alphabets_are_refused(db, tmp_path):
    motifs = [random_motif(1, 3), random_motif(2, 3, "protein")]
    (tmp_path / "m.jaspar").write_text(motif_text(motifs, "jaspar"))
    with pytest.raises(SeqduckError, match="mix DNA"):
        db.motifs.scan("m.jaspar", "ACGT")
