"""Whatever the bytes, reading gives a result or one of our own errors."""

import contextlib
import gzip
import struct

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from seqduck import SeqduckError
from seqduck.formats.input.detection import TABLE_FORMATS
from seqduck.formats.input.opening import Opened
from seqduck.formats.loading.sequences import read_sequences
from seqduck.formats.user_tables.reading import read_table

SEEDS = {
    "fasta": b">a one\nACGTNN\nacgt\n>b\n  1 ACGT-A*\n",
    "fastq": b"@a one\nACGT\n+\nIIII\n@b\nAC\n+\n@I\n",
    "2bit": struct.pack("<4IBcI8I", 0x1A412743, 0, 1, 0, 1, b"a", 22, 7, 1, 2, 2, 1, 0, 3, 0)
    + b"ab",
    "csv": b'Title\ng;x;y\na;1,5;"b;c"\nd;1.234,5;\n',
    "tsv": b"x\ty\na\t1\t2\nb\tNA\t1e5\n",
    "blast6": b"q\ts\t98.5\t20\t0\t0\t1\t20\t25\t6\t1e-05\t40.1\n" * 2,
    "blast7": b"# BLASTN 2\n# Fields: subject id, s. start, s. end, x\ns\t1\t2\t3\n",
    "gzip": gzip.compress(b">a\nACGT\n", mtime=0),
    "utf16": ">a é\r\nACGT\r\n".encode("utf-16"),
}
PIECES = st.binary(max_size=3) | st.sampled_from([*(bytes([b]) for b in b'\n\r\t ,;>@+#"*-.09')])
EDITS = st.lists(st.tuples(st.integers(0, 90), st.integers(0, 4), PIECES), max_size=5)


def read_anything(path):
    for input in Opened(path):
        if input.format in TABLE_FORMATS:
            return read_table(input)
    return read_sequences(path)


@pytest.mark.parametrize("seed", SEEDS)
@settings(max_examples=100)
@given(edits=EDITS)
def test_damaged_files(tmp_path, seed, edits):
    data = bytearray(SEEDS[seed])
    for place, length, piece in edits:
        data[place % len(SEEDS[seed]) : place % len(SEEDS[seed]) + length] = piece
    (tmp_path / "file").write_bytes(data)
    with contextlib.suppress(SeqduckError) if edits else contextlib.nullcontext():
        assert len(read_anything(str(tmp_path / "file"))) or edits
