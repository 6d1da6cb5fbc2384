import gzip
import re
import subprocess
from itertools import product
from pathlib import Path

import pytest
from Bio import SwissProt
from Bio.Seq import reverse_complement

from tests.segments import by_definition
from tests.sequences import dna, protein

EXAMPLE = "4,-5,3,-3,1,2,-2,2,-2,1,5"
TRIPLES = {"".join(w): n * 37 % 11 - 6 for n, w in enumerate(product("ACGT", repeat=3))}
TRIPLE_SCORES = ",".join(f"{word}={score}" for word, score in TRIPLES.items())


def pick(rows, *columns):
    return sorted(tuple(row[name] for name in columns) for row in rows)


def test_the_example_of_ruzzo_and_tompa(db, cli, tmp_path):
    (tmp_path / "bare.txt").write_text(EXAMPLE.replace(",", "\n"))
    (tmp_path / "named.csv").write_text("id,x\n" + "".join(f"a,{x}\n" for x in EXAMPLE.split(",")))
    for numbers in (EXAMPLE, "bare.txt", "named.csv", f"sql:SELECT unnest([{EXAMPLE}])"):
        db.segments(numbers=numbers)
        stored = db.sql("FROM last_segments")
        assert pick(stored, "first_row", "last_row", "score") == [(1, 1, 4), (3, 3, 3), (5, 11, 7)]
    assert pick(stored, "evalue")[0] == (None,)
    assert cli("check").code == 0


def test_decimal_ties_are_exact_and_a_missing_number_ends_a_segment(db):
    rows = db.segments(numbers="sql:SELECT unnest([0.1, 0.2, -0.3, 0.5, NULL, 1])", min_score=0)
    assert pick(rows, "first_row", "length", "score") == [(1, 2, 0.3), (4, 1, 0.5), (6, 1, 1)]


@pytest.mark.parametrize("stride", [1, 3])
def test_words_and_codons_on_both_strands_match_brute_force(db, fasta, stride):
    letters = dna(70, 1) + "NN" + dna(40, 2).lower() + "R" + dna(30, 3)
    expected, size = [], len(letters)
    for strand, text in (("+", letters.upper()), ("-", reverse_complement(letters.upper()))):
        for frame in range(stride):
            scores = [TRIPLES.get(text[p : p + 3], -999) for p in range(frame, size - 2, stride)]
            for first, steps, score in by_definition(scores):
                a = frame + first * stride
                b = a + (steps - 1) * stride + 3
                place = (
                    (a + 1, b, frame + 1) if strand == "+" else (size - b + 1, size - a, -1 - frame)
                )
                expected.append((strand, score, *place[:2], place[2] if stride == 3 else None))
    path = fasta("x.fa", {"x": letters})
    options = {"scores": TRIPLE_SCORES, "codons": stride == 3, "min_score": 0}
    columns = ("strand", "score", "start_pos", "end_pos", "frame")
    assert pick(db.segments(path, **options), *columns) == sorted(expected)
    reverse = db.segments(path, strand="reverse", **options)
    assert pick(reverse, *columns) == sorted(row for row in expected if row[0] == "-")


@pytest.mark.parametrize(("size", "codons"), [(600, False), (600, True), (601, True), (602, True)])
def test_rotating_a_circle_only_shifts_segments(db, fasta, size, codons):
    letters, seen, crossed = dna(size, size), [], 0
    for turn in (0, 1, 200, 347):
        db.ingest(
            fasta("c.fa", {"c": letters[turn:] + letters[:turn]}), name=f"c{turn}", circular=True
        )
        rows = pick(
            db.segments(f"c{turn}", scores=TRIPLE_SCORES, codons=codons, min_score=0),
            *("start_pos", "end_pos", "strand", "score", "evalue"),
        )
        crossed += any(row[1] > size for row in rows)
        seen.append(sorted(((a + turn) % size, b - a, *rest) for a, b, *rest in rows))
    assert crossed
    assert seen[0] == seen[1] == seen[2] == seen[3]


def test_regions_map_back_on_either_strand_and_over_the_origin(db, fasta):
    db.ingest(fasta("c.fa", {"c": "AAAC" + "CG" * 20 + "TTTTTT" + "GC" * 20 + "AA"}), circular=True)
    options = {"scores": "A=1,other=-9", "min_score": 3, "strand": "forward"}
    columns = ("start_pos", "end_pos", "strand", "score")
    assert pick(db.segments("c:c:80-110", **options), *columns) == [(91, 95, "+", 5)]
    assert pick(db.segments("c:c:30-100:-", **options), *columns) == [(45, 50, "-", 6)]
    query = "sql:SELECT 'c' collection, 'c' seq, 60 start_pos, 145 end_pos, '-' strand"
    both = db.segments(query, **options | {"strand": "both"})
    assert pick(both, *columns) == [(45, 50, "-", 6), (91, 95, "+", 5)]


def test_located_numbers_give_located_segments_round_a_circle(db, fasta):
    db.ingest(fasta("c.fa", {"c": "G" * 20 + "A" * 70 + "G" * 10}), circular=True)
    query = "sql:SELECT *, gc - 0.6 AS score FROM last_composition ORDER BY hash(start_pos)"
    columns = ("seq", "start_pos", "end_pos", "score", "length")
    for source, expected in (
        ("c", [("c", 91, 120, 1.2, 3)]),
        ("c:c:81-130", [("c", 91, 120, 1.2, 3)]),
        ("c:c:11-100", [("c", 11, 20, 0.4, 1), ("c", 91, 100, 0.4, 1)]),
    ):
        db.composition(source, window=10)
        assert pick(db.segments(numbers=query, min_score=0), *columns) == expected


def test_limits_equal_filtering_afterwards_on_any_threads(db, fasta):
    path = fasta("x.fa", {f"s{n}": dna(3000, n) for n in range(5)})
    every = list(db.segments(path, preset="gc", min_score=0, threads=1))
    columns = ("seq", "start_pos", "score", "evalue", "pvalue")
    edge = every[20]
    for option, keeps in (
        ({"evalue": edge["evalue"]}, lambda row: row["evalue"] <= edge["evalue"]),
        ({"min_score": edge["score"]}, lambda row: row["score"] >= edge["score"]),
        ({"min_length": 30}, lambda row: row["length"] >= 30),
    ):
        rows = db.segments(path, preset="gc", threads=2, **option)
        assert pick(rows, *columns) == pick(filter(keeps, every), *columns) != []


def test_cpg_islands_of_human_loci(db, shared, peer, tmp_path):
    db.ingest(shared("eukaryote/human-kulp-reese-train.fa.gz"), name="human")
    islands = list(db.segments("human", preset="cpg"))
    measured = list(db.composition("sql:FROM last_segments"))
    # Gardiner-Garden and Frommer's criteria, which the scores do not test.
    assert sum(row["gc"] >= 0.5 and row["cpg_odds"] >= 0.6 for row in measured) > 0.95 * len(
        islands
    )
    db.get("human:HSCFOS").write(tmp_path / "fos.fa")
    command = [peer("newcpgseek"), "fos.fa", "-score", "17", "-stdout", "-auto"]
    report = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    theirs = re.findall(r"^\W*(\d+) +(\d+) +(\d+) ", report, re.MULTILINE)
    start, end, score = max((tuple(map(int, row)) for row in theirs), key=lambda row: row[2])
    best = next(row for row in islands if row["seq"] == "HSCFOS")
    assert (best["start_pos"], best["end_pos"], best["score"]) == (start, end, score)


def test_hydrophobic_stretches_are_uniprots_membrane_helices(db, fasta, debian_data):
    folder = debian_data("python-biopython-doc") / "usr/share/doc/python-biopython-doc/Tests"
    for accession, helices in (("O95832", 4), ("P04439", 1), ("P62258", 0)):
        with gzip.open(folder / f"SwissProt/{accession}.txt.gz", "rt") as stream:
            record = SwissProt.read(stream)
        rows = db.segments(fasta("p.fa", {"p": record.sequence}), preset="hydrophobic", save=False)
        inside = {p for row in rows for p in range(row["start_pos"], row["end_pos"] + 1)}
        known = [each.location for each in record.features if each.type == "TRANSMEM"]
        assert sum((at.start + at.end) // 2 in inside for at in known) == helices == len(known)
        assert len(inside) <= 45 * helices


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        ([protein(40, 1), "--preset", "cpg"], 1, "is protein, and --preset cpg is for DNA"),
        ([dna(40, 1), "--preset", "hydrophobic"], 1, "--translate"),
        ([protein(40, 1), "--scores", "AAA=1,other=-1", "--codons"], 1, "no codons"),
        (["N" * 300, "--preset", "cpg"], 0, "unknown bases (N)"),
        (["A", "--preset", "cpg"], 0, "too short"),
        (["ACGCGT", "--preset", "cpg"], 0, "has 6 bases, and this needs 200"),
        (["AAAAAA", "--preset", "gc"], 0, "nothing scores above zero"),
        (["GGGGGG", "--preset", "gc"], 0, "nothing scores above zero"),
        (["ACGT", "--scores", "A=1"], 1, "leaves out C, G, T"),
        (["ACGT", "--scores", "L=1,other=0"], 1, "the source is DNA"),
        (["ACGT", "--scores", "A=1,CG=2"], 1, "one length"),
        (["ACGT", "--scores", "A=x"], 1, "the score 'x'"),
        (["ACGT", "--scores", "A=inf,other=0"], 1, "infinite"),
        (["ACGT", "--scores", "A=9,other=-1", "--evalue", "1"], 1, "mean score is not below"),
        (["ACGTTT", "--scores", "AC=1,other=-1"], 0, "no run of words"),
        (["ACGT", "--scores", "missing.tsv"], 2, "is no file"),
        (["ACGT"], 2, "say what to score"),
        (["--numbers", "sql:SELECT 1 a, 2 b"], 2, "--column with one of a, b"),
        (["--numbers", "sql:SELECT 'x' a"], 1, "does not hold numbers"),
        (["--numbers", "sql:SELECT 1 a WHERE false"], 0, "no numbers"),
        (["sql:SELECT 'a' AS name, 'A' AS sequence LIMIT 0", "--preset", "gc"], 0, "is empty"),
    ],
)
def test_what_does_not_apply_is_explained(cli, tmp_path, arguments, code, message):
    outcome = cli("segments", *arguments, "--no-save", "--plot", "p.svg")
    assert (outcome.code, message in outcome.err) == (code, True), outcome.err
    assert (tmp_path / "p.svg").exists() == (code == 0)


def test_scores_from_a_file_or_query_and_bed_output(db, cli, tmp_path):
    (tmp_path / "s.csv").write_text("word;score\nu;1,5\nother;-2\n")
    (tmp_path / "bare.tsv").write_text("T\t1.5\nother\t-inf\n")
    for scores in ("s.csv", "bare.tsv", "sql:VALUES ('T', 1.5), ('other', -2)"):
        arguments = ("GGTTTTGGCCAAAGG", "--scores", scores, "--min-score", 0, "--format", "bed")
        lines = cli("segments", *arguments, "--plot", "$p$.png").out.splitlines()
        assert [line.split("\t")[1:3] + line.split("\t")[5:] for line in lines] == [
            ["2", "6", "+"],
            ["10", "13", "-"],
        ]


@pytest.mark.parametrize(
    "arguments",
    [
        ["x.fa", "--preset", "cpg"],
        ["x.fa", "--preset", "cpg", "--min-score", 1e6],
        ["--numbers", EXAMPLE],
    ],
    ids=["islands", "empty", "numbers"],
)
def test_show_writes_the_same(db, fasta, shows_the_same, arguments):
    path = fasta("x.fa", {"x": "AT" * 50 + "CG" * 120 + "AT" * 2500, "y": "AT" * 50})
    db.ingest(path)

    def disturb():
        Path(path).unlink()
        db.ingest(fasta("more.fa", {"more": dna(9000, 4)}), name="x")

    written = shows_the_same(["segments", *arguments], [], {"--plot": "p.svg"}, disturb)
    assert (b"5,000" in written["p.svg"]) == (arguments[-1] == "cpg")  # the axis spans all of x


def test_a_named_run_gives_numbers_and_sequences(db, fasta):
    db.composition(fasta("x.fa", {"x": "GGGGCCCCGGGGAAAA"}), window=4, run_name="windows")
    rows = db.segments(numbers="run:windows", column="gc_skew", min_score=0, run_name="skewed")
    assert pick(rows, "start_pos", "end_pos") == [(1, 4), (9, 12)]
    assert pick(db.composition("run:skewed", reference="run:windows"), "gc") == [(1,), (1,)]
