import gzip
import io

import pytest
from Bio import AlignIO

from seqduck.core.errors import InputError
from seqduck.formats.loading.alignments import read_alignments
from seqduck.formats.loading.sequences import read_sequences
from seqduck.inputs.alignments import resolve_alignments

CLUSTAL = "CLUSTAL W (1.83)\n\na  MK-L 3\nb  MKEL 4\n   ** *\n\na  WF 5\nb  W- 5\n"


def test_real_alignments_read_as_biopython_reads_them(debian_data):
    folder, compared = debian_data("python-biopython-doc"), 0
    for format, pattern in (("clustal", "Clustalw/*.aln*"), ("stockholm", "Stockholm/*.seed.txt*")):
        for path in sorted(folder.rglob(pattern)):
            text = (gzip.decompress if path.suffix == ".gz" else bytes)(path.read_bytes()).decode()
            if not text.startswith(("CLUSTAL", "# STOCKHOLM", "MUSCLE")):
                continue
            theirs = list(AlignIO.parse(io.StringIO(text), format))
            if len(theirs) > 1 or len({row.id for row in theirs[0]}) < len(theirs[0]):
                continue
            ours = read_alignments(str(path))[0].rows
            assert [(name, ours[n].decode()) for n, name in enumerate(ours.names)] == [
                (row.id, str(row.seq).replace(".", "-")) for row in theirs[0]
            ]
            compared += 1
    assert compared > 10


def test_as_plain_sequences_the_gaps_are_dropped(tmp_path):
    (tmp_path / "x").write_text(CLUSTAL)
    rows = read_sequences(str(tmp_path / "x"))
    assert (rows[0], rows[1]) == (b"MKLWF", b"MKELW")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLUSTAL + CLUSTAL, "line 9: a second alignment"),
        (CLUSTAL.replace("b  MK", "a  MK"), "line 4: two rows are named 'a'"),
        (CLUSTAL.replace("W-", "W"), "line 8: row 'b' has 5 columns"),
        (CLUSTAL.replace("WF", "W!"), "line 7: expected a name"),
        ("# STOCKHOLM 1.0\na MKL\n//\n# STOCKHOLM 1.0\nb MKL\n//\n", "line 4: a second alignment"),
        ("# STOCKHOLM 1.0\na MKL\n", "no closing //"),
        (">a\nMKL\n//\n>a\nMK-L\n>b\nMKL\n", "line 6: this row has 3 columns"),
        ("2 4\na MK-L\nb MKL\n", "line 3: row 'b' has 3 columns, not 4"),
        ("3 4\na MK-L\nb MKEL\n", "line 1: the header promises 3 rows"),
        ("2 4\na MKEL\nb M..L\n", "line 3: row 'b' has '.'"),
        ("BABA\nAAC\n", "line 2: row 'row2' has 3 columns"),
        ("CLUSTAL W\n\na ACGTACGTACGTACGT\nb MKELMKELMKELMKEL\n", "line 4: the alphabets are mix"),
    ],
)
def test_damage_is_named(store, tmp_path, text, message):
    (tmp_path / "x").write_text(text)
    with pytest.raises(InputError, match=message):
        resolve_alignments(store, "x").only()


def rows_of(given):
    return [[bytes(row).decode() for row in block.grid] for block in given.blocks]


def test_real_phylip_reads_as_biopython_reads_it(debian_data):
    compared = 0
    for path in sorted(debian_data("python-biopython-doc").rglob("Phylip/*")):
        text = (gzip.decompress if path.suffix == ".gz" else bytes)(path.read_bytes()).decode()
        for format in ("phylip", "phylip-sequential"):
            try:
                rows = AlignIO.read(io.StringIO(text), format)
            except ValueError:
                continue
            theirs = list({row.id: str(row.seq) for row in rows}.values())
            if len(theirs) < len(rows):  # a repeated name is refused
                break
            if len(theirs[0]) == int(text.split()[1]) and not any(map(str.isdigit, theirs[0])):
                (ours,) = read_alignments(str(path), any_letters=True)
                assert [bytes(row).decode() for row in ours.grid] == [
                    row.replace("?", "-") for row in theirs
                ]
                compared += 1
                break
    assert compared >= 5


@pytest.mark.parametrize(
    "text",
    [
        "BABA\nAAAC\n\nEJ\nE-\n",
        ">a\nBABA\n>b\nAAAC\n//\n>a\nEJ\n>b\nE.\n//\n",
        "2 4\na BABA\nb AAAC\n 2 2\nlong name EJ\nlonger oneE-\n",
        "# STOCKHOLM 1.0\na BABA\nb AAAC\n//\n# STOCKHOLM 1.0\n#=GF ID x\na EJ\nb E.\n//\n",
    ],
)
def test_several_blocks_of_any_letters(store, tmp_path, text):
    (tmp_path / "x").write_text(text)
    given = resolve_alignments(store, "x", any_letters=True)
    assert rows_of(given) == [["BABA", "AAAC"], ["EJ", "E-"]]


def test_rows_from_sql_or_written_out(store, db, fasta):
    db.ingest(fasta("c.fa", {"a": "ACGT"}), name="c")
    query = "sql:FROM (VALUES (1,'a','MK-'), (2,'a','W'), (1,'b','MKL')) t(block, name, aligned)"
    assert rows_of(resolve_alignments(store, query)) == [["MK-", "MKL"], ["W"]]
    assert rows_of(resolve_alignments(store, "BABA,AA-C", any_letters=True)) == [["BABA", "AA-C"]]
    for text, message in {
        "c": "keeps no gaps",
        "last": "no run with msa",
        "x.fa": "no such",
    }.items():
        with pytest.raises(InputError, match=message):
            resolve_alignments(store, text)
