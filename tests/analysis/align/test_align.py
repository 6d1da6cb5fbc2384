import io
import re
import subprocess
from pathlib import Path

import pytest
from Bio import Align, AlignIO
from Bio.Seq import reverse_complement

from seqduck.core.errors import SeqduckError
from tests.sequences import dna, mutated, protein


def only(result):
    (row,) = result
    return row


def test_the_textbook_examples(db, cli):
    rows = list(db.align("acbcdb", "cadbd", alphabet="text", co_optimal=0))
    assert [(row["score"], row["optimal_count"]) for row in rows] == [(2, 3)] * 3
    assert {row["aligned_target"] for row in rows} == {"-c-adbd", "-ca-dbd", "cadb-d-"}
    assert only(db.align("abcxdex", "xxxcde", alphabet="text", mode="local"))["score"] == 5
    assert "edit distance 4" in cli("align", "TGCATAT", "ATCCGAT", "--mode", "edit").out
    assert list(db.sql("SELECT distance FROM last_alignments")) == [{"distance": 4}]
    assert not len(db.sql("FROM collections"))


def test_the_printout_is_that_of_needle(cli, fasta, peer):
    a = protein(260, 1)
    files = (
        fasta("a.fa", {"a": a}),
        fasta("b.fa", {"a_very_long_name": mutated(a[110:190], 0.2, 2)}),
    )
    wanted = subprocess.check_output([peer("needle"), *files, "-auto", "-stdout"], text=True)
    done = cli("align", *files, "--gap-open", 9.5, "--gap-extend", 0.5, "--gap-cost", "ends=0")

    def body(text):
        text = text[text.index("#===") : text.index("#---")].replace("EBLOSUM", "BLOSUM")
        return [line.rstrip() for line in text.strip().splitlines()]

    assert body(done.out) == body(wanted)


@pytest.mark.parametrize("mode", ["global", "local", "semi-global", "overlap"])
def test_biopython_reads_the_printout_back(db, fasta, mode):
    core = dna(70, 1)
    queries = {"q:1": core, "q2": dna(49, 2) + core}
    targets = {"t1": mutated(core, 0.1, 3, 0.05), "t2": reverse_complement(dna(120, 4) + core)}
    result = db.align(fasta("q.fa", queries), fasta("t.fa", targets), mode=mode, strand="both")
    result.write("out.needle")
    result.write("out.fa")
    assert len(list(AlignIO.parse("out.fa", "fasta", 2))) == 4
    for row, read in zip(result, Align.parse("out.needle", "emboss"), strict=True):
        assert list(read) == [row["aligned_query"], row["aligned_target"]]
        assert read.annotations["Score"] == row["score"]
        assert read.annotations["Identity"] == row["matches"] == read.counts().identities
        assert sorted(read.coordinates[1, [0, -1]]) == [row["start_pos"] - 1, row["end_pos"]]
        assert sorted(read.coordinates[0, [0, -1]]) == [row["query_start"] - 1, row["query_end"]]


def test_the_best_local_alignments_are_those_of_matcher(db, fasta, peer):
    unit = protein(40, 1)
    a, b = ("".join(mutated(unit, 0.25, seed + n, 0.03) for n in range(3)) for seed in (10, 20))
    files = fasta("a.fa", {"a": a}), fasta("b.fa", {"b": b})
    flags = ["-alternatives", "5", "-gapopen", "12", "-gapextend", "1", "-auto", "-stdout"]
    wanted = re.findall(
        r"Score: (\d+)", subprocess.check_output([peer("matcher"), *files, *flags], text=True)
    )
    rows = list(db.align(*files, mode="local", best=5))
    assert [row["score"] for row in rows] == list(map(int, wanted))
    assert [row["alignment_rank"] for row in rows] == [1, 2, 3, 4, 5]


def test_the_best_come_from_both_strands_and_end_when_none_is_left(db):
    site = dna(30, 1)
    target = dna(50, 2) + site[:25] + dna(50, 3) + reverse_complement(site)
    rows = db.align(site, target, mode="local", best=2, strand="both")
    assert [(row["strand"], row["start_pos"]) for row in rows] == [("-", 126), ("+", 51)]
    assert len(db.align("AC", "AG", mode="local", best=5)) == 1
    nothing = db.align("AAAA", "CCCC", mode="local")
    assert (only(nothing)["score"], only(nothing)["start_pos"]) == (0, None)
    nothing.write(stream := io.BytesIO())
    assert b"nothing of seq_a aligns" in stream.getvalue()


def test_a_band_keeps_the_path_near_the_diagonal(db):
    core = "A" + dna(58, 1) + "A"
    pair = "G" * 10 + core, core + "C" * 10
    assert only(db.align(*pair, band=10))["cigar"] == only(db.align(*pair))["cigar"] == "10I60M10D"
    assert only(db.align(*pair, band=9))["matches"] < 60
    assert only(db.align(*pair, band=0))["cigar"] == "70M"


def test_gap_scores_for_each_letter_by_option_or_in_the_matrix(db):
    Path("m.txt").write_text("A C -\nA 2 -9 -1\nC -9 2 -4\n- -1 -4 0\n")
    for options in ({"matrix": "m.txt"}, {"letter_gaps": "C=4", "penalty": -9}):
        row = only(db.align("AC", "CA", alphabet="text", **options))
        assert (row["aligned_query"], row["aligned_target"], row["score"]) == ("AC-", "-CA", 0)


def test_case_uracil_and_ambiguous_bases(db):
    row = only(db.align("acguacgu", "ACGTACGT"))
    assert (row["score"], row["identity"], row["aligned_query"]) == (16, 1, "acguacgu")
    row = only(db.align("ACGTNNACGT", "ACGTNAACGT"))
    assert (row["score"], row["matches"]) == (12, 8)
    assert only(db.align("ACGTNNACGT", "ACGTNAACGT", wildcard="n"))["score"] == 16
    assert only(db.align("Cat", "cat", alphabet="text", mode="edit"))["distance"] == 1


def test_regions_circles_and_exons_are_located_on_the_stored_letters(db, cli, fasta):
    genome = dna(400, 1)
    db.ingest(fasta("g.fa", {"chr": genome}), name="g", circular=True)

    def place(*pair, **options):
        row = only(db.align(*pair, **{"mode": "local", "strand": "both"} | options))
        return row["start_pos"], row["end_pos"], row["strand"], row["score"]

    over = genome[-20:] + genome[:30]
    assert place(over, "g") == place(over, "g", mode="semi-global") == (381, 430, "+", 100)
    assert place(reverse_complement(over), "g") == (381, 430, "-", 100)
    assert place(genome + genome[:50], "g") == (1, 400, "+", 800)
    assert place(genome[120:150], "g:chr:101-200:-") == (121, 150, "+", 60)
    assert "cut at its origin" in db.align(over, "g").notes[0]
    Path("x.bed").write_text("chr\t100\t300\tx\t0\t-\t100\t300\t0\t2\t40,40\t0,160\n")
    db.ingest(["g.fa", "x.bed"], name="h")
    spliced = reverse_complement(genome[120:140] + genome[260:290])
    assert place(spliced, "sql:FROM features WHERE blocks IS NOT NULL") == (121, 290, "-", 100)
    bed = cli("align", over[20:], "h", "--mode", "local", "--format", "bed").out
    assert bed == "chr\t0\t30\tseq_a\t60\t+\n"
    db.align(genome[120:150], "g", mode="local", run_name="site")
    assert place(genome[130:140], "run:site") == (131, 140, "+", 20)
    assert only(db.align("ACGT", "AGT"))["collection"] is None
    assert cli("check").code == 0


def test_a_cigar_runs_along_the_plus_strand_as_in_hits(db):
    target = dna(200, 5)
    query = reverse_complement(target[:50] + target[57:])
    row = only(db.align(query, target, mode="local", strand="reverse"))
    assert re.fullmatch(r"(4\d|5\d)M7D1\d\dM", row["cigar"]) and row["reversed"]


def test_shuffles_tell_kin_from_chance_and_repeat(db, fasta):
    query = protein(80, 1)
    others = {f"t{n}": protein(80, 10 + n) for n in range(40)}
    file = fasta("t.fa", {"kin": mutated(query, 0.4, 2)} | others)
    rows = list(db.align(query, file, mode="local", shuffles=99, save=False))
    assert rows[0]["shuffle_pvalue"] == 0.01 and rows[0]["shuffle_z"] > 10
    assert 0.38 < sum(row["shuffle_pvalue"] for row in rows[1:]) / 40 < 0.7
    alone = only(db.align(query, others["t3"], mode="local", shuffles=99, threads=2))
    assert alone["shuffle_z"] == rows[4]["shuffle_z"]
    assert list(db.sql("SELECT seed FROM runs WHERE command = 'align'")) == [{"seed": 1}]
    again = only(db.align(query, others["t3"], mode="local", shuffles=99, seed=2))
    assert again["shuffle_z"] != alone["shuffle_z"]
    # Only on the reverse strand can these shuffles score at all.
    row = only(db.align("AAAAC", "GTTTT", mode="local", strand="both", shuffles=50))
    assert row["score"] == 10 and 0.05 < row["shuffle_pvalue"] < 0.5
    assert only(db.align("ACGT", "AAAA", gap_cost="L^2", shuffles=5))["shuffle_z"] is None


def test_all_against_all_is_a_table_of_distances(cli, fasta):
    file = fasta("w.fa", {"one": "kitten", "two": "sitting", "three": "mitten"})
    arguments = "align", file, "--alphabet", "text", "--mode", "edit"
    lines = [line.split("\t") for line in cli(*arguments).out.splitlines()]
    assert [(line[0], line[1], line[4]) for line in lines] == [
        ("query", "target", "distance"),
        *[("one", "two", "3"), ("one", "three", "1"), ("two", "three", "3")],
    ]
    square = [line.split() for line in cli(*arguments, "--format", "phylip").out.splitlines()]
    assert square[0] == ["3"] and square[3] == ["three", "1.000000", "3.000000", "0.000000"]
    assert cli(*arguments, "--format", "needle").code == 2


def test_text_stays_text_in_the_printout_and_the_plot(cli):
    Path("a.txt").write_text("\ufeffa-b $x$\r\nnaïve\r\n")
    done = cli("align", "a.txt", "a-b $x$ nave", "--alphabet", "text", "--plot", "p.svg")
    assert " 1 a-b␣$x$¶naïve     13\n" + " " * 21 + "|||||||.|| ||\n" in done.out
    assert Path("p.svg").stat().st_size > 5000


def test_an_empty_source_gives_no_rows_and_a_note(db):
    Path("empty.fa").touch()
    for pair in (("empty.fa", "ACGT"), ("ACGT", "empty.fa"), ("ACGT",)):
        result = db.align(*pair)
        assert not len(result) and "nothing to align" in result.notes[0]


@pytest.mark.parametrize(
    ("arguments", "formats", "wanted"),
    [
        ("a.fa g --mode local --strand both --best 2", ["needle", "fasta", "bed"], b"reversed"),
        ("a.fa b.fa --matrix m.txt --gap-cost 2+ln(L) --co-optimal 3", ["needle"], b"2+ln(L)"),
        ("a.txt naïf --alphabet text --band 1", ["needle"], "naïve".encode()),
        ("a.fa --mode edit", ["phylip"], b"q2 "),
        ("b.fa", ["phylip"], b"t  "),
        ("none.fa g", ["needle", "fasta"], b"aligned_query"),
    ],
)
def test_show_writes_what_the_command_wrote(
    db, cli, fasta, shows_the_same, arguments, formats, wanted
):
    site = dna(9, 1)
    db.ingest(fasta("g.fa", {"c": reverse_complement(site) + dna(40, 2)}), name="g")
    fasta("a.fa", {"q1": site, "q2": dna(8, 3)})
    fasta("b.fa", {"t": site[:3] + site[5:]})
    Path("m.txt").write_text("A C G T\nA 2 -1 1 -1\nC -1 2 -1 1\nG 1 -1 2 -1\nT -1 1 -1 2")
    Path("a.txt").write_text("naïve")
    Path("none.fa").touch()
    default = cli("align", *arguments.split()).out

    def disturb():
        for name in ("a.fa", "b.fa", "m.txt", "a.txt", "none.fa"):
            Path(name).unlink()
        db.ingest(fasta("more.fa", {"d": site}), name="g")

    shown = shows_the_same(["align", *arguments.split()], formats, {"--plot": "p.svg"}, disturb)
    assert wanted in b"".join(shown.values())
    assert cli("show", "last").out[:200] == default[:200]


def test_a_run_names_its_matrix(db):
    db.matrix.build("AACC,AACC", name="m", scale=10, run_name="first")
    db.matrix.build("AACC,AACC", name="m")
    assert only(db.align("AC", "AC", matrix="run:first"))["score"] == 20
    assert only(db.align("AC", "AC", matrix="m", run_name="pair"))["score"] == 4
    with pytest.raises(SeqduckError, match=r"no run .* with matrices"):
        db.align("AC", "AC", matrix="run:pair")


LONG = "ACGT" * 1500


@pytest.mark.parametrize(
    ("pair", "options", "message"),
    [
        (("ACGTACGT", "MKVLEF"), {}, "'A' is dna and 'B' is protein"),
        (("MKVLEF", "MKUVLEF"), {}, r"BLOSUM62 has no score for 'U' \(letter 3 of 'seq_b'\)"),
        (("ACGT", "ACGE"), {"alphabet": "dna"}, "no score for 'E'"),
        (("ACGT", "ACGT"), {"matrix": "PAM30"}, "is a protein matrix"),
        (("MKVLEF", "MKVLEF"), {"strand": "both"}, "--strand needs DNA"),
        (("cat", "hat"), {}, "--alphabet text"),
        ((LONG, LONG), {"co_optimal": 1}, "too large: 3.6e.07 cells, and --co-optimal"),
        ((LONG, LONG), {"gap_cost": "ln(L)"}, "too large: .* not affine"),
        ((LONG, LONG), {"shuffles": 10**7}, "cells of work"),
        ((LONG * 200, LONG * 200), {}, "too large: .*--band"),
        (("A" * 60, "A" * 30), {"mode": "lcs", "co_optimal": 0}, "too many to list"),
        (("ACGT", "ACGT"), {"gap_cost": "3-L"}, "is -1 at L = 4"),
        (("ACGT", "ACGT"), {"gap_cost": "open(L)"}, "give arithmetic in L"),
        (("ACGT", "ACGT"), {"gap_cost": "middle=1"}, "no place 'middle'"),
        (("ACGT", "ACGT"), {"gap_cost": "ends=1", "mode": "local"}, "use --mode global"),
        (("ACGT", "ACGT"), {"gap_cost": "L", "gap_open": 1}, "covers every gap"),
        (("ACGT", "ACGT"), {"gap_cost": "a=L^2", "letter_gaps": "A=1"}, "need affine"),
        (("ACGT", "ACGT"), {"letter_gaps": "A=-1"}, "costs of 0 or more"),
        (("ACGT", "ACGT"), {"mode": "edit", "reward": 1}, "with --mode edit"),
        (("ACGT", "ACGT"), {"matrix": "NUC.4.4", "penalty": 0}, "--matrix with --penalty"),
        (("ACGT", "ACGT"), {"seed": 0}, "--seed without --shuffles"),
        (("ACGT", "ACGT"), {"best": 2}, "without --mode local"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_refusals_name_the_cause_and_store_no_run(db, pair, options, message):
    with pytest.raises(SeqduckError, match=message):
        db.align(*pair, **options)
    assert not db.path.exists() or not len(db.sql("FROM runs WHERE command = 'align'"))
