import math
import re
import subprocess
from collections import Counter
from pathlib import Path

import pytest
from Bio import SeqIO, SeqUtils
from Bio.Seq import reverse_complement
from pytest import approx
from scipy import stats

import seqduck
from seqduck.analysis.composition import windows
from tests.sequences import dna, protein

LETTERS = dna(150, 1) + "N" * 45 + dna(100, 2).lower() + "RCGY" + dna(58, 3) + "C"


@pytest.fixture(scope="module")
def ecoli(shared, tmp_path_factory):
    db = seqduck.connect(tmp_path_factory.mktemp("ecoli") / "s.duckdb")
    db.ingest(shared("genomes/escherichia-coli-k12-mg1655.gbk.gz"), name="ecoli")
    return db


@pytest.mark.parametrize("circular", [False, True])
@pytest.mark.parametrize(("window", "step"), [(40, 7), (40, 40), (10, 33), (1, 1), (999, 5)])
def test_windows_match_counting_by_hand(db, fasta, monkeypatch, circular, window, step):
    monkeypatch.setattr(windows, "_WINDOWS_AT_ONCE", 4)
    db.ingest(fasta("x.fa", {"x": "G" + LETTERS, "y": "G" + LETTERS}), circular=circular)
    text = "G" + LETTERS.upper()
    rows = list(db.composition("x", window=window, step=step))
    starts = [row["start_pos"] for row in rows if row["seq"] == "y"]
    assert starts == list(range(1, starts[-1] + 1, step))
    assert starts[-1] + max(window, step) > len(text)
    for row in rows:
        own = (text * 2)[row["start_pos"] - 1 : row["end_pos"]]
        room = len(text) if circular else len(text) - row["start_pos"] + 1
        counts = a, c, g, t = [own.count(base) for base in "ACGT"]
        assert len(own) == min(window, room) == row["letters"] + row["unknown"]
        assert row["letters"] == sum(counts)
        assert row["gc"] == (approx(SeqUtils.gc_fraction(own)) if sum(counts) else None)
        assert row["gc_skew"] == (approx(SeqUtils.GC_skew(own, 999)[0]) if g + c else None)
        assert row["at_skew"] == (approx((a - t) / (a + t)) if a + t else None)
        assert row["entropy"] == (approx(stats.entropy(counts, base=2)) if sum(counts) else None)
        cpg = (own + own[0] * (circular and own == text)).count("CG")
        assert row["cpg_odds"] == (approx(cpg * sum(counts) / (c * g)) if c * g else None)
        before = text[: row["end_pos"]]
        assert row["cumulative_gc_skew"] == before.count("G") - before.count("C")


def test_a_region_is_read_on_its_strand_and_a_spliced_row_without_its_intron(db, fasta):
    db.ingest(fasta("x.fa", {"x": "GGGGAAAACCCG"}))
    rows = db.composition("x:x:3-12:-", window=4)
    assert [(r["start_pos"], r["end_pos"], r["strand"], r["gc_skew"]) for r in rows] == [
        (9, 12, "-", 0.5),
        (5, 8, "-", None),
        (3, 4, "-", -1),
    ]
    blocks = "[{start_pos: 1, end_pos: 4, strand: '+'}, {start_pos: 9, end_pos: 12, strand: '+'}]"
    query = (
        f"sql:SELECT 'x' collection, 'x' seq, 1 start_pos, 12 end_pos, '+' strand, {blocks} blocks"
    )
    (row,) = db.composition(query)
    assert (row["letters"], row["gc"], row["end_pos"], len(row["blocks"])) == (8, 1, 12, 2)


def test_relative_entropy_of_protein_against_a_reference(db, tmp_path):
    own, other = protein(60, 1), protein(900, 2)
    (row,) = db.composition(own + "X", reference=other, plot="p.png")
    counts = [[text.count(letter) for letter in sorted(set(other))] for text in (own, other)]
    assert row["relative_entropy"] == approx(stats.entropy(*counts, base=2))
    assert (row["gc"], row["unknown"]) == (None, 1)


@pytest.mark.parametrize("circular", [False, True])
def test_pairs_match_counting_by_hand(db, fasta, circular):
    db.ingest(fasta("x.fa", {"x": LETTERS}), circular=circular)
    text = LETTERS.upper()

    def pairs(text, distance):
        ahead = text[distance:] + text[:distance] * circular
        return Counter(a + b for a, b in zip(text, ahead, strict=False) if {a, b} <= set("ACGT"))

    for column, strands in (
        ("odds", [text]),
        ("both_strands_odds", [text, reverse_complement(text)]),
    ):
        seen = sum((pairs(each, 1) for each in strands), Counter())
        bases = Counter(re.findall("[ACGT]", "".join(strands)))
        for row in db.composition("x", measure="dinucleotides"):
            expected = math.prod(bases[base] / bases.total() for base in row["word"])
            assert row[column] == approx(seen[row["word"]] / seen.total() / expected)
    rows = list(db.composition("x", measure="mutual-information", distances="1-2,70,5000"))
    assert [row["distance"] for row in rows] == [1, 2, 70]
    for row in rows:
        seen = pairs(text, row["distance"])
        table = [[seen[a + b] for b in "ACGT"] for a in "ACGT"]
        test = stats.chi2_contingency(table, lambda_="log-likelihood")
        assert row["bits"] == approx(test.statistic / (2 * seen.total() * math.log(2)))
        assert row["pvalue"] == approx(test.pvalue, abs=0.03)


@pytest.mark.parametrize("letters", [dna(5000, 4), protein(8000, 4)], ids=["dna", "protein"])
def test_random_letters_have_the_information_that_chance_gives(db, fasta, letters):
    path = fasta("x.fa", {"x": letters})
    rows = db.composition(path, measure="mutual-information", distances="1-600").to_arrow()
    assert stats.kstest(rows["pvalue"].to_numpy(), "uniform").pvalue > 0.001
    assert rows["bits"].to_numpy().mean() == approx(rows["expected_bits"][300].as_py(), rel=0.1)


def test_e_colis_skew_turns_at_its_origin_and_its_signature_is_karlins(ecoli, tmp_path):
    ecoli.composition("ecoli", window=1000, plot=tmp_path / "skew.png")
    (row,) = ecoli.sql("SELECT arg_min(end_pos, cumulative_gc_skew) AS at FROM last_composition")
    (origin,) = ecoli.sql("FROM features WHERE feature_type = 'rep_origin'")
    assert abs(row["at"] - origin["start_pos"]) < 2000
    rows = ecoli.composition("ecoli", measure="dinucleotides")
    odds = {row["word"]: row["both_strands_odds"] for row in rows}
    assert [odds[word] for word in ("CG", "GC", "TA")] == approx([1.16, 1.28, 0.75], abs=0.01)


def test_codon_measures_match_biopython_and_emboss(ecoli, peer, tmp_path):
    query = "sql:FROM features WHERE feature_type = 'CDS' AND start_pos < 12000"
    ecoli.get(query).write(tmp_path / "cds.fa")
    genes = list(SeqIO.parse(tmp_path / "cds.fa", "fasta"))

    def emboss(program, file):
        command = [peer(program), file, "-stdout", "-auto"]
        return subprocess.check_output(command, text=True, cwd=tmp_path, timeout=60)

    usage = list(ecoli.composition(query, measure="codon-usage"))
    theirs = re.findall(
        r"^(\w{3}) +(\S) +(\S+) +\S+ +(\d+)", emboss("cusp", "cds.fa"), re.MULTILINE
    )
    assert {r["codon"]: (r["amino_acid"], r["fraction"], r["count"]) for r in usage} == {
        codon: (residue, approx(float(share), abs=6e-4), int(count))
        for codon, residue, share, count in theirs
    }
    joined = "".join(str(gene.seq) for gene in genes)
    rows = list(ecoli.composition(query, measure="codon-positions"))
    assert [100 * row["gc"] for row in rows] == approx(SeqUtils.GC123(joined)[1:])
    counts = [joined[1::3].count(base) for base in "ACGT"]
    assert rows[1]["relative_entropy"] == approx(stats.entropy(counts, [1] * 4, base=2))
    index = SeqUtils.CodonAdaptationIndex(genes)
    rows = list(ecoli.composition(query, measure="codon-bias"))
    assert [row["cai"] for row in rows] == approx([index.calculate(g.seq[:-3]) for g in genes])
    for number in (1, 2, 3):
        SeqIO.write(genes[number], tmp_path / "one.fa", "fasta")
        stated = re.search(r"Nc = (\S+)", emboss("chips", "one.fa"))[1]
        assert rows[number]["enc"] == approx(float(stated), abs=0.01)


def test_ribosomal_genes_as_the_reference_single_out_abundant_proteins(ecoli):
    ribosomal = "sql:FROM features WHERE feature_type = 'CDS' AND feature_name SIMILAR TO 'rp[ls].'"
    rows = ecoli.composition("ecoli", measure="codon-bias", reference=ribosomal)
    cai = {row["name"]: row["cai"] for row in rows}
    assert min(cai["tufA"], cai["ompA"], cai["gapA"]) > 0.75 > 0.4 > cai["lacI"]


def test_codons_follow_exons_phase_and_the_genetic_code(db, fasta, tmp_path):
    path = fasta("g.fa", {"g": reverse_complement("CATGTG" + "GTCCAG" + "AAAATAA")})
    (tmp_path / "g.gff3").write_text(
        "##gff-version 3\ng\t.\tmRNA\t1\t19\t.\t-\t.\tID=m\n"
        "g\t.\tCDS\t14\t19\t.\t-\t1\tParent=m\ng\t.\tCDS\t1\t7\t.\t-\t1\tParent=m\n"
    )
    db.ingest([path, "g.gff3"], name="g")
    rows = db.composition("g", measure="codon-usage", genetic_code=4)
    used = {row["codon"]: (row["amino_acid"], row["rscu"]) for row in rows if row["count"]}
    assert used == {"ATG": ("M", 1), "TGA": ("W", 2), "AAA": ("K", 2), "TAA": ("*", 2)}
    assert "stop inside" in db.composition("g", measure="codon-usage").notes[0]


@pytest.mark.parametrize(
    "measure",
    [
        "letters",
        "dinucleotides",
        "mutual-information",
        "codon-positions",
        "codon-usage",
        "codon-bias",
    ],
)
def test_each_measure_is_stored_and_drawn_or_says_why_not(db, cli, fasta, tmp_path, measure):
    for name in ("_a$^$", "b"):
        db.ingest(
            fasta("x.fa", {"x": dna(300, name).replace("TA", "CA").replace("TG", "CG")}), name=name
        )
    result = db.composition("*", measure=measure, plot="p.svg")
    table = {"letters": "composition"}.get(measure, measure.replace("-", "_"))
    assert list(db.sql(f"FROM last_{table}")) == list(result)
    assert {row["collection"] for row in result} == {"_a$^$", "b"}
    assert "<svg" in (tmp_path / "p.svg").read_text()
    sources = {"N" * 90: "unknown bases (N)", fasta("empty.fa", {}): "empty"}
    if measure != "letters":
        sources["A"] = "too short"
    for source, message in sources.items():
        outcome = cli("composition", source, "--measure", measure, "--plot", "p.png", "--no-save")
        assert (outcome.code, message in outcome.err) == (0, True), outcome.err
    outcome = cli("composition", protein(50, 1), "--measure", measure, "--no-save")
    assert ("is protein" in outcome.err) == (measure not in ("letters", "mutual-information"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([dna(3000, 1), "--measure", "codon-usage"], "has no CDS features"),
        (["ACGT", "--step", 2], "--step without --window"),
        (
            ["ACGT", "--measure", "codon-usage", "--window", 2],
            "--window with --measure codon-usage, as it is for letters",
        ),
        (["ACGT", "--measure", "mutual-information", "--distances", "0-3"], "--distances cannot"),
        (["ACGT", "--reference", protein(50, 1)], "--reference is protein"),
        (["ACGT", "--reference", "NNNN"], "nothing to count"),
    ],
)
def test_refusals(cli, arguments, message):
    outcome = cli("composition", *arguments, "--no-save")
    assert outcome.code and message in outcome.err


@pytest.mark.parametrize(
    ("letters", "options"),
    [
        (LETTERS, ["--window", 40]),
        (LETTERS, ["--measure", "mutual-information"]),
        ("ATG" + "GCTGCAAAACTG" * 9, ["--measure", "codon-usage"]),
        ("NNNN", ["--measure", "dinucleotides"]),
    ],
    ids=["windows", "information", "codons", "empty"],
)
def test_show_writes_the_same(db, fasta, shows_the_same, letters, options):
    path = fasta("x.fa", {"x": letters})

    def disturb():
        Path(path).unlink()
        db.ingest(fasta("more.fa", {"more": dna(900, 4)}), name="x")

    shows_the_same(["composition", path, *options], [], {"--plot": "p.svg"}, disturb)
