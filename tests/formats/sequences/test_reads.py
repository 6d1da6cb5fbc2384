import io

import pytest
from Bio import SeqIO
from hypothesis import given
from hypothesis import strategies as st

from seqduck.core.errors import InputError
from seqduck.formats.input.opening import Input
from seqduck.formats.loading.mates import paired
from seqduck.formats.loading.reads import read_reads

RECORDS = st.lists(
    st.tuples(
        st.sampled_from(["r1", "r/2 and more", "@r\tx"]),
        st.lists(st.tuples(st.sampled_from("ACGTNacgu"), st.sampled_from("@+>I!~")), max_size=30),
    ),
    min_size=1,
    max_size=8,
)


def parts(text, format, size=1 << 20):
    blocks = (text[n : n + size].encode() for n in range(0, len(text), size))
    return read_reads(Input("reads", format, blocks))


@given(RECORDS, st.sampled_from(["fastq", "fasta"]), st.sampled_from([7, 99]), st.integers(1, 200))
def test_records_are_those_that_biopython_reads(records, format, width, size):
    def wrapped(letters):
        return "\n".join("".join(letters[n : n + width]) for n in range(0, len(letters), width))

    text = ""
    for title, pairs in records:
        letters, marks = (wrapped([pair[side] for pair in pairs]) for side in (0, 1))
        text += (
            f"@{title}\n{letters}\n+\n{marks}\n" if format == "fastq" else f">{title}\n{letters}\n"
        )
    ours = [row for part in parts(text, format, size) for row in part.to_pylist()]
    for row, record in zip(ours, SeqIO.parse(io.StringIO(text), format), strict=True):
        assert (row["name"], row["letters"]) == (record.id, str(record.seq))
        phreds = record.letter_annotations.get("phred_quality")
        assert (
            phreds == (row["qualities"] and [ord(x) - 33 for x in row["qualities"]]) or not phreds
        )
        assert text.split("\n")[row["line"] - 1][1:] == record.description


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("@\nAC\n+\nII\n", "line 5: the header has no name"),
        ("@b\nAC\n+\nI\x7f\n", "line 8: a quality"),
    ],
)
def test_faults_name_their_line(text, message):
    with pytest.raises(InputError, match=message):
        list(parts("@a\nAC\n+\nII\n" + text, "fastq"))


def test_mates_pair_across_blocks_under_one_name():
    firsts, seconds = ">a/1\nAA\n>b.1\nCC\n>c.1 x\nAC\n", ">a/2\nGG\n>b.2\nTT\n>c.1 y\nGT\n"
    tables = paired(parts(firsts, "fasta", 5), parts(seconds, "fasta"), "one", "two")
    found = [(row["name"], row["letters"]) for table in tables for row in table.to_pylist()]
    assert found == list(
        zip(["a", "a", "b", "b", "c.1", "c.1"], ["AA", "GG", "CC", "TT", "AC", "GT"], strict=True)
    )
