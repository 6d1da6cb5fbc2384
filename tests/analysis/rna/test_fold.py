import gzip
import io
import random
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from Bio.Seq import reverse_complement_rna

from benchmarks.fold import archive
from seqduck import SeqduckError
from seqduck.core.pairing import partners
from seqduck.plots.structure_layout import layout
from tests.peers import RNA

TRNA = "GCGGAUUUAGCUCAGUUGGGAGAGCGCCAGACUGAAGAUCUGGAGGUCCUGUGUUCGAUCCACAGAAUUCGCACCA"
HAIRPIN = "GGGGAAAACCCC"
GENOME = "".join(random.Random(3).choices("ACGT", k=500))


def assert_as_vienna(rows):
    assert len(rows)
    for row in rows:
        structure, energy = RNA.fold(row["rna"])
        assert (row["structure"], row["energy"]) == (structure, round(energy, 2))
        assert (row["length"], row["pairs"]) == (len(structure), structure.count("("))


def assert_located(db):
    """Each row's place holds the letters that were folded."""
    query = """SELECT rna, subseq(collection, seq, start_pos, end_pos, strand, blocks) AS there,
        start_pos <= sequences.length AS inside FROM last_structures JOIN sequences
        USING (collection, seq)"""
    for row in db.sql(query):
        assert row["there"].replace("T", "U") == row["rna"]
        assert row["inside"]


def text(result, format):
    stream = io.BytesIO()
    result.write(stream, format)
    return stream.getvalue().decode()


def test_rows_formats_and_drawing(db, cli, fasta, tmp_path):
    records = {
        "$phe$<&": TRNA,
        "dna": TRNA.lower().replace("u", "t"),
        "n": "GGGGANRACCCC",
        "a": "A",
    }
    done = cli("fold", fasta("x.fa", records), "--plot", "x.svg")
    assert {"seq", "structure", "energy"} <= set(done.out.splitlines()[0].split("\t"))
    assert "left 2 unknown or ambiguous bases unpaired" in done.err
    rows = list(db.sql("FROM last_structures"))
    assert [row["seq"] for row in rows] == list(records)
    assert rows[1]["rna"] == TRNA.lower()
    assert_as_vienna(rows)
    ElementTree.parse(tmp_path / "x.svg")
    assert "-22.40 kcal/mol" in (tmp_path / "x.svg").read_text()

    result = db.fold(fasta("h.fa", {"h": HAIRPIN, "a": "AAA"}), save=False)
    assert text(result, "dbn") == f">h\n{HAIRPIN}\n((((....)))) ( -5.40)\n>a\nAAA\n... (  0.00)\n"
    lines = [line.split() for line in text(result, "ct").splitlines()]
    assert [" ".join(lines[n]) for n in (0, 1, 5, 12, 13, 16)] == [
        *("12 ENERGY = -5.40 h", "1 G 0 2 12 1", "5 A 4 6 0 5", "12 C 11 0 1 12"),
        *("3 ENERGY = 0.00 a", "3 A 2 0 0 3"),
    ]
    assert not len(db.fold("sql:FROM last_structures WHERE false", plot="none.svg"))


def test_windows_circles_and_spliced_rows_are_located(db, fasta):
    db.ingest(fasta("line.fa", {"l": GENOME, "short": HAIRPIN}))
    db.ingest(fasta("ring.fa", {"r": GENOME[:205]}), circular=True)
    for step in (None, 7, 30):
        rows = db.fold("line", window=40, step=step, strand="both", threads=2)
        starts = [row["start_pos"] for row in rows if row["seq"] == "l"]
        assert starts == 2 * [*range(1, 461, step or 40), 461]
        assert_as_vienna(rows)
    assert_located(db)
    assert ">l:461-500(-)\n" in text(rows, "dbn")

    rows = db.fold("ring", window=50, step=10, strand="reverse")
    assert [row["end_pos"] for row in rows] == list(range(50, 251, 10))
    assert_as_vienna(rows)
    assert_located(db)
    circle = RNA.md()
    circle.circ = 1
    (row,) = result = db.fold("ring")
    assert row["circular"]
    assert row["energy"] == round(RNA.fold_compound(row["rna"], circle).mfe()[1], 2)
    assert text(result, "ct").splitlines()[1].split()[2] == "205"

    (row,) = db.fold("line:l:101-180:-")
    assert row["rna"] == reverse_complement_rna(GENOME[100:180])
    spliced = """sql:SELECT 'ring' AS collection, 'r' AS seq, * FROM (VALUES
        (150, 260, '-', [(240, 260, '-'), (200, 220, '-'), (150, 170, '-')]::{0}),
        (11, 90, '+', [(11, 30, '+'), (61, 90, '+')]::{0}), (5, 60, '-', NULL))
        AS _(start_pos, end_pos, strand, blocks)""".format(
        "STRUCT(start_pos INT, end_pos INT, strand TEXT)[]"
    )
    assert [row["length"] for row in db.fold(spliced)] == [63, 50, 56]
    rows = db.fold(spliced, window=15, step=4, strand="both")
    assert {len(row["blocks"] or ()) for row in rows} == {0, 2}
    assert_located(db)


def test_constraints_from_text_a_file_or_a_query(db, fasta, tmp_path):
    (row,) = db.fold(HAIRPIN, constraint="x..........x", save=False)
    assert row["structure"] == ".(((....)))."
    source = fasta("x.fa", {"a": HAIRPIN, "b": HAIRPIN, "c": TRNA})
    written = (
        f"\ufeff>b note\r\n{HAIRPIN}\r\n(.....\r\n...).. ( -1.00)\r\n\r\n>a\r\nxxxxxxxxxxxx\r\n"
    )
    (tmp_path / "c.gz").write_bytes(gzip.compress(written.encode()))
    result = db.fold(source, constraint="c.gz")
    assert [row["structure"] for row in result][:2] == ["." * 12, "((......)).."]
    assert "nothing for 1 sequence" in result.notes[-1]
    again = db.fold(source, constraint="sql:SELECT name, structure FROM last_structures")
    assert [row["structure"] for row in again][1:] == [row["structure"] for row in result][1:]
    (tmp_path / "both.dbn").write_text(f">x\n{HAIRPIN}\nxxxxxxxxxxxx\n" + text(result, "dbn"))
    both = db.fold("both.dbn", constraint="both.dbn", save=False)
    assert [row["rna"] for row in both] == [HAIRPIN] * 3 + [TRNA]
    assert [row["pairs"] for row in both][::3] == [0, 21]
    (tmp_path / "bad").write_text(f">a\n{HAIRPIN}\n............\n>b\nGGGGAAAACCCA\n............")
    with pytest.raises(SeqduckError, match=r"bad, line 6: .* comes with other bases"):
        db.fold(source, constraint="bad")
    with pytest.raises(SeqduckError, match="no sequence 'd'"):
        db.fold(source, constraint="sql:SELECT 'd' AS name, '.' AS structure")
    with pytest.raises(SeqduckError, match="no structure of 'literal' meets its constraint"):
        db.fold(HAIRPIN, constraint="....|.......", save=False)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["MKVLAAGIVEQLLFPE"], "is protein"),
        (["ACGU" * 10_000], "too long: 40,000 bases at once need 6.0 GB"),
        (["ACGU" * 5000, "--max-loop", 0], "leave out --max-loop 0"),
        ([HAIRPIN, "--step", 3], "--step without --window"),
        ([HAIRPIN, "--constraint", "..."], "3 symbols for 12 bases"),
        ([HAIRPIN, "--constraint", "((.........)"], "unmatched ( at 1"),
        ([HAIRPIN, "--constraint", "(.....)....."], "1 and 7, which are not A-U"),
        ([HAIRPIN, "--constraint", "[..........]"], "has '[' at 1"),
        ([HAIRPIN, "--constraint", "(..........)", "--max-span", 11], "further apart"),
        (["GGACC", "--constraint", ".(.)."], "fewer than 3 bases"),
        ([HAIRPIN, "--constraint", "absent.txt"], "no such file"),
        ([HAIRPIN, "--constraint", "." * 12, "--window", 8], "--constraint with --window"),
    ],
)
def test_bad_input_is_refused_before_anything_is_stored(db, cli, arguments, message):
    done = cli("fold", *arguments)
    assert done.code and message in done.err and len(done.err.splitlines()) == 1
    assert not db.path.exists()


def test_bases_are_drawn_apart_and_pairs_together(shared):
    shared("rna/archive2.dbn.gz")
    known = [rna[3].translate(str.maketrans("<>{}", "....")) for rna in archive()[::300]]
    for structure in [*known, ".", "....", "((...))", "(...)(...)"]:
        other = partners(np.frombuffer(structure.encode(), np.uint8))
        assert (other + 1).tolist() == list(RNA.ptable(structure))[1:]
        points = layout(other, False)
        distances = np.abs(points[:, None] - points) + 9 * np.eye(len(points))
        assert distances.min() > 0.85
        assert np.allclose(np.abs(points - points[other])[other >= 0], 1.6)


def test_transcripts_of_gff3_are_spliced(db, fasta, tmp_path):
    lines = ["s . tRNA 401 460 . + . ID=plain", "s . exon 401 460 . + . Parent=plain"]
    for name, strand in ("p+", "m-"):
        lines += [f"s . tRNA 11 110 . {strand} . ID={name}"]
        lines += [f"s . exon {span} . {strand} . Parent={name}" for span in ("71 110", "11 40")]
    (tmp_path / "g.gff3").write_text("##gff-version 3\n" + "\n".join(lines).replace(" ", "\t"))
    db.ingest([fasta("g.fa", {"s": GENOME}), "g.gff3"], name="g")
    query, rna = "sql:FROM features WHERE feature_type = 'tRNA'", GENOME.replace("T", "U")
    spliced = rna[10:40] + rna[70:110]
    rows = list(db.fold(f"{query} ORDER BY feature_id", save=False))
    assert [row["rna"] for row in rows] == [rna[400:460], spliced, reverse_complement_rna(spliced)]
    assert [block["start_pos"] for block in rows[2]["blocks"]] == [71, 11]
    cut = db.fold(
        "sql:SELECT * REPLACE (20 AS start_pos) FROM features WHERE identifier = 'p'", save=False
    )
    assert "kept the introns of 1 transcript" in cut.notes[0]


def test_show_writes_the_same_and_a_run_is_a_constraint(db, fasta, shows_the_same):
    path = fasta("x.fa", {"hairpin": HAIRPIN, "trna": TRNA})

    def disturb():
        Path(path).unlink()
        db.ingest(fasta("more.fa", {"more": TRNA[::-1]}), name="x")

    command = ["fold", path, "--run-name", "folded"]
    written = shows_the_same(command, ["dbn", "ct", "bed"], {"--plot": "p.svg"}, disturb)
    assert text(db.fold("run:folded", constraint="run:folded"), "dbn").encode() == written["dbn"]
