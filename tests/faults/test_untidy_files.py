"""Files that are read as they are meant, or refused: tidying never changes an answer."""

import gzip
import io
from pathlib import Path

import numpy as np
import pytest
from Bio import SeqIO, motifs

from seqduck import SeqduckError
from seqduck.formats.loading.sequences import read_sequences
from seqduck.formats.motifs.reading import read_motifs
from tests.sequences import dna


def saved(name, text):
    Path(name).write_text(text)
    return name


def rows(db, query):
    return [tuple(row.values()) for row in db.sql(query)]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (">t\nAIHYHEQF.PCYVE\n", [b"AIHYHEQF*PCYVE"]),
        (">a\nMKE.LF.\n>b\nMKEQLF.\n", [b"MKE*LF", b"MKEQLF"]),
        (">a\nMKE.LF\n>b\nMKEQLF\n", [b"MKELF", b"MKEQLF"]),
        (">a\nMK-E.LF\n", [b"MKELF"]),
        (">a\nACGT.ACGT\n", [b"ACGTACGT"]),
        (">a\nAC?T\n", [b"ACNT"]),
    ],
)
def test_dot_for_stop(db, text, expected):
    found = read_sequences(saved("t.faa", text))
    assert [found[row] for row in range(len(found))] == expected


@pytest.mark.parametrize("record", ["@r1\n{}\n+\n" + "I" * 20 + "\n", ">r1\n{}\n"])
def test_repeated_reads_undercounted(db, record):
    path = saved("r.txt", record.format(dna(20, 1)) * 3 + record.format(dna(20, 2)))
    assert sorted(row["count"] for row in db.words.count(path, k=20, save=False)) == [1, 3]


def test_repeated_reads_are_stored_once_each(db):
    for _ in range(2):
        db.ingest(saved("r.fq", "@r\nACGT\n+\nIIII\n@s\nAC\n+\nII\n" * 2), name="r")
    assert rows(db, "SELECT list(seq ORDER BY ordinal) FROM sequences") == [
        (["r", "s", "r#2", "s#2"],)
    ]


def genbank(table, header="", seed=1):
    return f"LOCUS       p 60 bp DNA linear\n{header}FEATURES\n{table}ORIGIN\n{dna(60, seed)}\n//\n"


@pytest.mark.parametrize("kind", ["Signal Peptide", "exon 1", "5' UTR", "a long promoter name"])
@pytest.mark.parametrize("location", ["4..30", "complement(join(4..9, 20..30))"])
def test_benchling_type_with_space(db, kind, location):
    db.ingest(saved("p.gb", genbank(f"     {kind:15} {location}\n     CDS             31 .. 50\n")))
    found = rows(db, "SELECT feature_type, start_pos, end_pos FROM features")
    assert found == [(kind, 4, 30), ("CDS", 31, 50)]


def test_ncbi_regions_one_accession(db):
    records = [
        genbank(
            f"     gene            {n}..9\n", f"ACCESSION   X REGION: {at}\nVERSION     X.1\n", n
        )
        for n, at in ((1, "1..60"), (2, "complement(501..560)"))
    ]
    db.ingest(saved("r.gb", "".join(records)))
    assert rows(db, "SELECT seq, start_pos FROM features") == [("X.1:1-60", 1), ("X.1:c560-501", 2)]
    assert read_sequences(saved("one.gb", records[1])).names == ["X.1"]


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("a.bed", "c\t50\t70\ta\tpool_1\t+", ("a", None, "+", ["pool_1"], None)),
        ("a.txt", "c\t50\t70\ta\tpool_1\t-", ("a", None, "-", ["pool_1"], None)),
        ("a.bed", "c\t50\t70\ta\t3\t0.25", ("a", 3, None, None, ["0.25"])),
        ("a.bed", "c\t50\t70\ta\t+", ("a", None, "+", None, None)),
        ("a.bed", "c\t50\t70\t-", (None, None, "-", None, None)),
        ("a.bed", "c\t50\t70\ta\t0\t*", ("a", 0, None, None, None)),
        ("a.bed", "c\t50\t70\t12", ("12", None, None, None, None)),
        ("a.txt", "track type=bedGraph\nc\t50\t70\t2", (None, 2, None, None, None)),
        ("a.bedGraph", "c\t50\t70\t2", (None, 2, None, None, None)),
        ("a.txt", "c\t50\t70\t-1.5", (None, -1.5, None, None, None)),
        ("a.txt", "@HD\tVN:1.6\n@SQ\tSN:c\tLN:99\nc\t51\t70\t+\tt", ("t", None, "+", None, None)),
    ],
)
def test_loose_bed_bedgraph_and_interval_lists(db, name, text, expected):
    db.ingest(saved(name, text + "\n"))
    columns = "feature_name, score, strand, attributes['column_5'], attributes['column_6']"
    assert rows(db, f"SELECT start_pos, end_pos, {columns} FROM features") == [(51, 70, *expected)]


@pytest.mark.parametrize(
    "form", [">a\n{}\n>b\n{}\n", "CLUSTAL\n\na {}\nb {}\n", "2 12\na {}\nb {}\n"]
)
def test_question_mark_alignment(cli, form):
    path = saved("a.txt", form.format("ACGTACGTTGCA", "??GTACG-TGCA"))
    outcome = cli("msa", path, "--aligned", "--format", "fasta", "--no-save")
    assert outcome.out == ">a\nACGTACGTTGCA\n>b\n--GTACG-TGCA\n" and "each ?" in outcome.err


def packet(kind, data):
    return bytes([kind]) + len(data).to_bytes(4) + data


def test_snapgene(db):
    features = (
        '<Features><Feature name="g" type="CDS" directionality="2"><Segment range="10-3"/>'
        '<Q name="note"><V text="a &quot;b&quot;"/></Q></Feature></Features>'
    )
    data = packet(9, b"SnapGene\0\1\0\x0f\0\x13") + packet(0, b"\1CATCCCCCCTTA")
    Path("my p.dna").write_bytes(data + packet(10, features.encode()))
    db.ingest("my p.dna", name="p")
    assert rows(db, "SELECT seq, length, circular FROM sequences") == [("my_p", 12, True)]
    found = rows(db, "SELECT start_pos, end_pos, strand, attributes['note'] FROM features")
    assert found == [(10, 15, "-", ['a "b"'])]
    Path("cut.dna").write_bytes(data[:-3])
    with pytest.raises(SeqduckError, match="export it from SnapGene"):
        db.ingest("cut.dna")


def test_snapgene_files_as_biopython_reads_them(db, debian_data):
    paths = sorted(debian_data("python-biopython-doc").rglob("*.dna.gz"))
    assert paths
    for path in paths:
        record = SeqIO.read(io.BytesIO(gzip.decompress(path.read_bytes())), "snapgene")
        assert read_sequences(str(path))[0].upper() == bytes(record.seq.upper())
        db.ingest(path, name=path.name)
        query = f"SELECT feature_type, start_pos FROM features WHERE collection = '{path.name}'"
        expected = [(each.type, each.location.parts[0].start + 1) for each in record.features]
        assert [kind for kind, _ in rows(db, query)] == [kind for kind, _ in expected]


COUNTS = [(14, 2, 2, 2), (1, 1, 17, 1), (2, 2, 2, 14), (0, 20, 0, 0), (18, 0, 0, 2)]
BY_BASE = "".join(
    f"{base}:\t" + "\t".join(str(row[place] / 20) for row in COUNTS) + "\n"
    for place, base in enumerate("ACGT")
)


def numbered(numbers, end=""):
    return "".join(
        "\t".join(map(str, [number, *row])) + end + "\n"
        for number, row in zip(numbers, COUNTS, strict=True)
    )


def cisbp(name, matrix):
    return f"TF\tT1\nTF Name\tFOO\nGene\tG1\nMotif\t{name}\nPos\tA\tC\tG\tT\n{matrix}\n\n"


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (
            cisbp("M0", "") + cisbp("M1", numbered("12345")) + cisbp("M2", numbered("01234")),
            "M1 M2",
        ),
        (f"Protein: Cbf1\tSeed k-mer: AGTCA\tEnrichment Score: 0.49\n{BY_BASE}", "Cbf1"),
        (
            f"Gene:  Arid3a-primary  Motif:  AG.CA\n\n{BY_BASE}Other title\n{BY_BASE}",
            "Arid3a-primary Other",
        ),
        (
            "1\tAG.CA\t0.49\n\nEnrichment score matrix\n\n"
            + BY_BASE.replace("0.1", "-0.1")
            + "\nEnergy matrix for enoLOGOS\n\nPO\t1\t2\t3\t4\t5\n"
            + BY_BASE
            + "\nProbability matrix\n\n"
            + BY_BASE,
            "m",
        ),
        ("".join(f"DE\t{name}\n{numbered('01234', ' X')}XX\n" for name in "AB"), "A B"),
        ("DE FOO\n" + numbered("01234", " X"), "FOO"),
        (f"ID FOO\nP0 A C G T\n{numbered([-2, -1, 1, 2, 3])}//\n", "FOO"),
        ("My motif\n" + numbered("12345"), "My"),
    ],
    ids=range(8),
)
def test_matrices_with_titles_or_other_numbering(db, text, names):
    found = read_motifs(saved("m.txt", text))
    assert [motif.name for motif in found] == names.split()
    for motif in found:
        assert (20 * motif.probabilities).round().tolist() == list(map(list, COUNTS))


def test_biopythons_files_of_matrices_from_many_databases(debian_data):
    for name, layout in (
        ("fourrows.pfm", "pfm-four-rows"),
        ("fourcolumns.pfm", "pfm-four-columns"),
    ):
        path = next(debian_data("python-biopython-doc").rglob(name))
        with open(path) as stream:
            expected = motifs.parse(stream, layout)
        for ours, theirs in zip(read_motifs(str(path)), expected, strict=True):
            counts = np.array([theirs.counts[base] for base in "ACGT"]).T
            assert ours.probabilities == pytest.approx(counts / counts.sum(axis=1, keepdims=True))
