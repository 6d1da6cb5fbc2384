import gzip
import subprocess
import sys
from itertools import pairwise

import pytest
from Bio import SeqIO
from hypothesis import given, settings
from hypothesis import strategies as st

from seqduck import SeqduckError
from seqduck.formats.input.decoding import decoded
from seqduck.formats.loading.alignments import read_alignments
from seqduck.formats.loading.sequences import read_sequences
from seqduck.formats.sequences.fasta import read_fasta
from seqduck.formats.sequences.fastq import read_fastq

BIOPYTHON_TESTS = "usr/share/doc/python-biopython-doc/Tests"


def pairs(sequences):
    return [(name, sequences[number].decode()) for number, name in enumerate(sequences.names)]


def by_biopython(path, format):
    with (gzip.open if path.suffix in (".gz", ".bgz") else open)(path, "rt") as stream:
        return [(record.id, str(record.seq)) for record in SeqIO.parse(stream, format)]


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "file").write_text(text)
        return str(tmp_path / "file")

    return save


@pytest.mark.parametrize(
    "text",
    [
        ">a one\nMKVLEE\n>b\nMFFPQ",
        "\n\n>a one\n\nMKV\nLEE\n\n\n>b\nMFFPQ\n\n",
        "> a  one \nMKV LEE \n  >b\n\tMFFPQ\n",
        ">a\tone\n  1 MKV\n  4 LEE 6\n>b\n1MFFPQ\n",
        ">a one\nMKVLEE*\n>b\nMFFPQ\n*\n",
        "My proteins, May 2020\n\n>a one\nMKVLEE\n; checked\n>b\n# twice\nMFFPQ\n",
        ">a one\nMK--VL..EE-\n>b\nMFF\u00a0PQ\n",
        ">a one\nMKVLEE\n\ufeff>b\nMFFPQ\n>a\nmkvlee\n",
        "@a one\nMKVLEE\n+\n@IIIII\n@b\nMFFPQ\n+b\n+IIII",
        "Run 7\n@a one\nMKV\nLEE\n+\nIII\n@II\n\n@b\nMFFPQ \n+\nIIIII\n\n",
    ],
)
def test_files_as_people_save_them(saved, text):
    found = read_sequences(saved(text))
    assert pairs(found) == [("a", "MKVLEE"), ("b", "MFFPQ")]
    assert (found.descriptions, found.alphabet) == (["one", None], "protein")


def test_nothing_is_dropped_in_silence(saved, capsys):
    text = "Title here\n>a\nMK--V*LE*\n>b\nSequence unavailable\n>a\nMKV*LE\n"
    assert pairs(read_sequences(saved(text))) == [("a", "MKV*LE"), ("b", "")]
    notes = capsys.readouterr().err
    for told in ("1 line above", "2 gaps", "closing * of 1", "no sequence in 1", "one copy of 1"):
        assert told in notes


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (">a\nACGT\nAC!T\n", "line 3: '!' is not a letter"),
        (">a\nACGT\nACéT\n", "line 3: 'é' is not a letter"),
        (">a\nACGT>b\nACGT\n", "line 2: '>' .* line break"),
        (">a\nMKVE\nseq2\nMKVE\n", "line 3: '2' .* if it is a header"),
        (">a\nACGT\n> \nACGT\n", "line 3: the header has no name"),
        ("ACGTACGT\n>a\nACGT\n", "line 1: there is text before"),
        (">a ACGT\n>b ACGT\n", "names but no sequences"),
        (">a\nACGT\n\n>a\nACGA\n", "line 4: the name 'a' is used on line 1 .*--rename-duplicates"),
        (">a\nMKVLEEF\n>b\nACGTACGTACGTACGTAC\n", "line 3: the alphabets are mixed"),
        (">a\nAC\n>b\nACGTACGTACGIACGTACGT\n", "line 3: 'b' has 'I' at position 12"),
        ("@a\nACGT\n+\nIIII\n@b\nACGT\n+\nII\n", "line 8: .* cut short"),
        ("@a\nACGT\n+\nIII\n@b\nACGT\n+\nIIII\n", "line 5: .* differ in number"),
    ],
)
def test_faults_name_their_line(saved, text, message):
    with pytest.raises(SeqduckError, match=message):
        read_sequences(saved(text))


@pytest.mark.parametrize(
    ("letters", "alphabet"),
    [
        (["ACGTNNNN"], "dna"),
        (["acguacgu"], "rna"),
        (["GTGYCAGCMGCCGCGGTAA", "GGACTACNVGGGTWTCTAAT"], "dna"),
        (["ACGTXXXXXXXXXXACGT"], "dna"),
        (["MKVHHW"], "protein"),
        (["MKVLEEF", "GATTACA", "AATAATAATAATAATAATAAT"], "protein"),
    ],
)
def test_alphabets(fasta, letters, alphabet):
    assert read_sequences(fasta("a", dict(enumerate(letters)))).alphabet == alphabet


@given(st.lists(st.integers(0, 150), min_size=1, max_size=6), st.data())
def test_a_stray_letter_is_traced_to_its_sequence(tmp_path, monkeypatch, lengths, data):
    monkeypatch.setattr("seqduck.formats.sequences.spool.PIECE_LETTERS", 100)
    records = ["R" * (length % 2) + "ACGT" * length for length in lengths]
    number = data.draw(st.integers(0, len(records) - 1))
    records[number] += "ACGT" * 5 + "E"
    (tmp_path / "a").write_text("".join(f">{n}\n{text}\n" for n, text in enumerate(records)))
    with pytest.raises(
        SeqduckError, match=f"'{number}' has 'E' at position {len(records[number])},"
    ):
        read_sequences(str(tmp_path / "a"))


def test_an_alignment_keeps_its_gaps(saved):
    found = read_alignments(saved(">a\nMK-V\n.E\n>b\n--LVEE\n"))[0].rows
    assert pairs(found) == [("a", "MK-V-E"), ("b", "--LVEE")]
    with pytest.raises(SeqduckError, match="line 3: this row has 3 columns and the first 4"):
        read_alignments(saved(">a\nMK-V\n>b\nMKV\n"))


def parse(reader, data, cuts):
    """The records of data that arrives in blocks cut at these places."""
    data = b"".join(decoded(iter([data]), "file"))
    cuts = sorted({0, len(data), *(cut % (len(data) + 1) for cut in cuts)})
    letters, starts, names = b"", [], []
    for batch in reader((data[a:b] for a, b in pairwise(cuts)), "file"):
        starts += (batch.starts + len(letters)).tolist()
        names += zip(batch.names.to_pylist(), batch.lines.tolist(), strict=True)
        letters += batch.letters
    ends = [*starts[1:], len(letters)]
    return [(*name, letters[a:b].decode()) for name, a, b in zip(names, starts, ends, strict=True)]


NAMES = st.text("ab1>;#@é|", min_size=1, max_size=4)
CUTS = st.lists(st.integers(0, 200), max_size=30)


@settings(max_examples=200)
@given(
    st.lists(st.tuples(NAMES, st.lists(st.text("ACgt* -", max_size=9), max_size=4)), min_size=1),
    CUTS,
)
def test_fasta_equals_a_plain_reading_wherever_blocks_end(records, cuts):
    lines, expected = [], []
    for name, body in records:
        letters = "".join(body).replace(" ", "").replace("-", "").rstrip("*")
        expected.append((name, len(lines) + 1, letters))
        lines += [f">{name} x y", *body]
    assert parse(read_fasta, "\n".join(lines).encode(), cuts) == expected


@given(st.lists(st.tuples(NAMES, st.text("ACgt", max_size=9), st.booleans()), min_size=1), CUTS)
def test_fastq_equals_a_plain_reading_wherever_blocks_end(records, cuts):
    lines, expected = [], []
    for name, letters, blank_line in records:
        expected.append((name, len(lines) + 1, letters))
        lines += [f"@{name}", letters, "+", "@+>#;IIII"[: len(letters)], *[""] * blank_line]
    assert parse(read_fastq, "\n".join(lines).encode(), cuts) == expected


@pytest.mark.parametrize("name", ["homology/scop40.fa.gz", "eukaryote/c-elegans-1pct.fa.gz"])
def test_real_fasta_equals_biopython(shared, name):
    assert pairs(read_sequences(str(shared(name)))) == by_biopython(shared(name), "fasta")


def test_the_fastq_suite_of_the_open_bioinformatics_foundation(debian_data):
    folder = debian_data("python-biopython-doc") / BIOPYTHON_TESTS / "Quality"
    valid = [path for path in folder.glob("*.fastq*") if not path.name.startswith("error")]
    assert len(valid) > 30
    for path in valid:
        assert pairs(read_sequences(str(path))) == by_biopython(path, "fastq"), path
    # The suite's other errors are in qualities and spacing, which change no letter.
    for kind in ("trunc", "double", "long", "short", "no_qual"):
        for path in folder.glob(f"error_{kind}*"):
            with pytest.raises(SeqduckError):
                read_sequences(str(path))


@pytest.mark.parametrize("kind", ["bigendian", "littleendian", "long"])
def test_twobit_equals_the_fasta_that_ucsc_made_it_from(debian_data, kind):
    folder = debian_data("python-biopython-doc") / BIOPYTHON_TESTS / "TwoBit"
    found = pairs(read_sequences(str(folder / f"sequence.{kind}.2bit")))
    assert len(found) >= 5
    assert found == by_biopython(folder / "sequence.fa", "fasta")[: len(found)]


def test_reading_a_query_loads_no_heavy_library(saved):
    script = (
        "import sys; from seqduck.formats.loading.sequences import read_sequences; "
        "read_sequences(sys.argv[1]); print({'numba', 'Bio', 'sqlalchemy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script, saved(">a\nAC")]) == b"set()\n"
