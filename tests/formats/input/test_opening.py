import bz2
import gzip
import io
import lzma
import os
import sys
import threading
import zipfile

import pytest
from Bio import bgzf
from xopen import xopen

from seqduck import SeqduckError
from seqduck.formats import limits
from seqduck.formats.input.opening import Opened
from seqduck.formats.loading.sequences import read_sequences

TEXT = ">a café\nACGTAC\nGTnn\n>b\nGATTACA\n"
PLAIN = TEXT.encode()
RECORDS = [("a", "café", b"ACGTACGTnn"), ("b", None, b"GATTACA")]


def zstd(data):
    packed = io.BytesIO()
    packed.close = lambda: None
    with xopen(packed, "wb", format="zst", threads=0) as stream:
        stream.write(data)
    return packed.getvalue()


def bgzip(data):
    packed = io.BytesIO()
    packed.close = lambda: None
    with bgzf.BgzfWriter(fileobj=packed) as stream:
        stream.write(data)
    return packed.getvalue()


def zipped(members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return packed.getvalue()


PACKERS = [gzip.compress, bgzip, bz2.compress, lzma.compress, zstd]


def records(path):
    found = read_sequences(str(path))
    return [(found.names[n], found.descriptions[n], found[n]) for n in range(len(found))]


@pytest.fixture
def read(tmp_path):
    def read(data):
        (tmp_path / "file").write_bytes(data)
        return records(tmp_path / "file")

    return read


@pytest.mark.parametrize("pack", PACKERS)
def test_compression_is_told_by_content(read, pack):
    assert read(pack(PLAIN)) == RECORDS
    assert read(pack(PLAIN[:12]) + pack(PLAIN[12:])) == RECORDS
    assert read(gzip.compress(pack(PLAIN))) == RECORDS


@pytest.mark.parametrize("pack", PACKERS)
def test_more_than_a_block_is_unpacked(read, pack):
    assert read(pack(b">a\n" + b"ACGT" * 600_000)) == [("a", None, b"ACGT" * 600_000)]


@pytest.mark.parametrize("pack", [*PACKERS, lambda data: zipped({"a.fa": data})])
def test_no_cut_goes_unnoticed(read, pack):
    whole = pack(PLAIN)
    for size in range(1, len(whole)):
        with pytest.raises(SeqduckError):
            read(whole[:size])


@pytest.mark.parametrize("pack", PACKERS)
def test_a_damaged_second_stream_is_not_taken_for_the_end(read, pack):
    with pytest.raises(SeqduckError, match="damaged"):
        read(pack(PLAIN) + b"?" + pack(b">c\nACGT\n")[1:])


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(read, encoding, line_end):
    assert read(TEXT.replace("\n", line_end).encode(encoding)) == RECORDS


def test_stdin_and_pipes(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(zipped({"a": PLAIN}))))
    assert records("-") == RECORDS
    os.mkfifo(pipe := tmp_path / "pipe")
    writer = threading.Thread(target=pipe.write_bytes, args=[gzip.compress(PLAIN)])
    writer.start()
    assert records(pipe) == RECORDS
    writer.join()


def test_a_folder_says_what_it_skipped(tmp_path, capsys):
    (tmp_path / "more").mkdir()
    (tmp_path / "more/b.gz").write_bytes(gzip.compress(b">b\nGATTACA"))
    (tmp_path / "more/back").symlink_to(tmp_path)
    (tmp_path / "a.fa").write_text(TEXT.split(">b")[0])
    (tmp_path / "a.fa.fai").write_text("a\t10\t8\t6\t7\n")
    (tmp_path / "README").write_text("Two sequences.\n")
    (tmp_path / ".hidden.fa").write_text(">h\nAAAA\n")
    assert records(tmp_path) == RECORDS
    assert "README, a.fa.fai" in capsys.readouterr().err


@pytest.mark.parametrize("data", [b"", b"\n \n", b"\xef\xbb\xbf", gzip.compress(b"")])
def test_an_empty_file_is_an_empty_set(read, data):
    assert read(data) == []


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"Dear Sir, here are the sequences.\n", "no format"),
        (b"ACGTACGTACGT\n", "needs a >name line"),
        (b"<!DOCTYPE html><html>404", "web page"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary file"),
        (b">a\n" + b"ACGT" * 200 + b"\0\0", "binary file"),
        (b"@HD\tVN:1.6\n", "samtools"),
        (b">P1;CBRT\nCytochrome b\nMKV*\n", "PIR"),
        (b"name,value\na,1\n", "a table, not sequences"),
        (b"chr1\t1\t20\n", "features but no sequence"),
        (zipped({"[Content_Types].xml": ""}), "Office"),
        (zipped({"README": "Nothing."}), "no file of sequences"),
        (zipped({"ncbi_dataset/fetch.txt": "x"}), "rehydrate"),
    ],
)
def test_what_is_not_sequences_is_named(read, data, message):
    with pytest.raises(SeqduckError, match=message):
        read(data)


def test_limits(read, monkeypatch, tmp_path):
    nested = PLAIN
    for _ in range(limits.COMPRESSION_LAYERS + 1):
        assert read(nested) == RECORDS
        nested = gzip.compress(nested)
    with pytest.raises(SeqduckError, match="times over"):
        read(nested)

    monkeypatch.setattr(limits, "LINE_BYTES", 1 << 20)
    long = b"A" * (3 << 20)
    assert read(b">a\n" + long)[0][2] == long
    for data in (b">a\nAC\n>" + long, b"##gff-version 3\n\n#" + long):
        with pytest.raises(SeqduckError, match="line 3: the line is longer"):
            read(data)

    monkeypatch.setattr(limits, "EXPANSION_FREE_BYTES", 1 << 20)
    for data in (gzip.compress(b">a\n" + long), zipped({"a": b">a\n" + long})):
        with pytest.raises(SeqduckError, match="times its size"):
            read(data)

    tmp_path.joinpath(*"d" * (limits.FOLDER_DEPTH + 1)).mkdir(parents=True)
    with pytest.raises(SeqduckError, match="nest over"):
        records(tmp_path)


def test_formats_are_told_without_their_names(shared, tmp_path):
    for path in shared("formats").glob("*.gz"):
        (tmp_path / "file").write_bytes(path.read_bytes())
        expected = path.suffixes[-2][1:].replace("fa", "fasta")
        assert [each.format for each in Opened(str(tmp_path / "file"))] == [expected], path
