import pytest

from seqduck.core.errors import InputError


def gff(path, genes, seq="x"):
    lines = [
        f"{seq}\t.\tCDS\t{start}\t{end}\t.\t{strand}\t0\tName={name};Parent={name}\n"
        for name, (strand, *exons) in genes.items()
        for start, end in exons
    ]
    path.write_text("##gff-version 3\n" + "".join(lines))
    return path


def test_levels_and_differences(db, tmp_path):
    same = {"same": ("+", (1, 30))}
    ours = {"a": ("-", (101, 130)), "b": ("+", (201, 210), (231, 250)), "extra": ("-", (301, 330))}
    theirs = {"A": ("-", (101, 160)), "B": ("+", (201, 213), (231, 250)), "lost": ("+", (301, 330))}
    files = gff(tmp_path / "p.gff3", same | ours), gff(tmp_path / "r.gff3", same | theirs)
    rows = {row["level"]: row for row in db.genes.compare(*files)}
    assert {key: (r["predicted"], r["reference"], r["shared"]) for key, r in rows.items()} == {
        "nucleotides": (120, 153, 90),
        "exons": (5, 5, 2),
        "genes": (4, 4, 3),
        "starts": (4, 4, 2),
        "structures": (4, 4, 1),
    }
    assert (rows["nucleotides"]["sensitivity"], rows["nucleotides"]["precision"]) == (
        90 / 153,
        0.75,
    )
    differing = db.genes.compare(*files, differences=True)
    assert [(row["name"], row["difference"], row["reference_end"]) for row in differing] == [
        ("a", "start", 160),
        ("b", "exons", 250),
        ("extra", "extra", None),
        ("lost", "missed", 330),
    ]


@pytest.mark.parametrize("stop_lines", [True, False])
def test_stop_codons_that_are_left_out_are_added(db, fasta, tmp_path, capfd, stop_lines):
    whole = gff(tmp_path / "p.gff3", {"a": ("+", (1, 10), (41, 60)), "b": ("-", (101, 130))})
    lines = [("CDS", 1, 10, "+", "a"), ("CDS", 41, 57, "+", "a"), ("CDS", 104, 130, "-", "b")]
    lines += [("stop_codon", 58, 60, "+", "a"), ("stop_codon", 101, 103, "-", "b")] * stop_lines
    line = 'x\t.\t{}\t{}\t{}\t.\t{}\t0\ttranscript_id "{}"; gene_id "g";\n'
    (gtf := tmp_path / "r.gtf").write_text("".join(line.format(*each) for each in lines))
    db.ingest([fasta("g.fa", {"x": "ACGT" * 50}), gtf])
    for sets in ((whole, gtf), ("g", whole)):
        assert [row["f1"] for row in db.genes.compare(*sets)] == [1] * 5
        assert ("leave out their stop codons" in capfd.readouterr().err) != stop_lines


def test_gtf_lines_among_gff3_lines_are_joined(db, tmp_path):
    whole = gff(tmp_path / "p.gff3", {"a": ("+", (1, 10), (41, 60))})
    (mixed := tmp_path / "augustus.gff").write_text(
        "x\tb2h\tintron\t11\t40\t0\t.\t.\tmult=5;src=E\n" * 3
        + whole.read_text().replace("Name=a;Parent=a", 'transcript_id "g1.t1"; gene_id "g1";')
    )
    assert [row["f1"] for row in db.genes.compare(whole, mixed)] == [1] * 5


def test_only_the_thick_part_of_bed_is_coding(db, tmp_path):
    (bed := tmp_path / "r.bed").write_text(
        "x 100 1000 a 0 - 150 900 0 3 20,150,300 0,40,600\nx 2000 2500 r 0 + 2500 2500 0 1 500 0\n"
    )
    ours = gff(tmp_path / "p.gff3", {"a": ("-", (151, 290), (701, 900))})
    assert [row["f1"] for row in db.genes.compare(ours, bed)] == [1] * 5


def test_a_stop_past_the_origin_is_the_same_stop(db, fasta, tmp_path):
    db.ingest(fasta("c.fa", {"x": "ACGT" * 25}), circular=True)
    over = "sql:SELECT 'c' collection, 'x' seq, 92 start_pos, 130 end_pos, '+' strand"
    rows = db.genes.compare(over, gff(tmp_path / "r.gff3", {"a": ("+", (1, 30))}))
    assert [row["shared"] for row in rows] == [30, 0, 1, 0, 0]


def test_sets_that_cannot_be_compared_are_refused(db, fasta, tmp_path):
    one, other = (gff(tmp_path / f"{seq}.gff3", {"a": ("+", (1, 30))}, seq) for seq in "xy")
    for reference, message in [
        (other, "share no sequence"),
        (fasta("x.fa", {"x": "ACGT"}), "no CDS features"),
        ("last", "no run is stored yet"),
        ("nothing", "no collection, file or run"),
    ]:
        with pytest.raises(InputError, match=message):
            db.genes.compare(one, reference)
