"""Reads with their qualities, a block of the file at a time."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seqduck.core.errors import InputError
from seqduck.core.report import counted, note
from seqduck.core.sequences import SequenceSet, offsets_of
from seqduck.formats import limits
from seqduck.formats.hits.columns import packed
from seqduck.formats.input.decoding import lines_of
from seqduck.formats.input.detection import TABLE_FORMATS
from seqduck.formats.input.opening import Input
from seqduck.formats.input.unpacking import BLOCK_BYTES, Blocks
from seqduck.formats.sequences.fasta import read_fasta
from seqduck.formats.sequences.fastq import checked_lines
from seqduck.formats.writers.text import TEXT, joined, text_bytes

# `qualities` is NULL outside FASTQ. `line` is that of the header, or 0.
READS = pa.schema({"name": TEXT, "letters": TEXT, "qualities": TEXT, "line": pa.int64()})
_WORST_QUALITY, _BEST_QUALITY = b"!~"


def _table(names: Any, letters: Any, qualities: Any = None, lines: Any = None) -> pa.Table:
    qualities = pa.nulls(len(names), TEXT) if qualities is None else qualities
    lines = np.zeros(len(names), np.int64) if lines is None else lines
    return pa.table([names, letters, qualities, lines], schema=READS)


def reads_of(sequences: SequenceSet) -> pa.Table:
    return _table(sequences.names, packed(sequences.letters, sequences.offsets))


def read_reads(input: Input) -> Iterator[pa.Table]:
    """Tables in the schema READS. Names may repeat, and a read may have no letters."""
    if input.format in TABLE_FORMATS:
        raise InputError("it is a table, not reads", "give FASTQ or FASTA", file=input.file)
    if input.format == "fastq":
        yield from _from_fastq(input.blocks, input.file)
    elif input.format == "fasta":
        yield from _from_fasta(input.blocks, input.file)
    elif input.format is not None:
        yield _from_other(input)


def _from_fastq(blocks: Blocks, file: str) -> Iterator[pa.Table]:
    held, line = b"", 1
    for block in blocks:
        held += block
        plain = _four_line_records(held, line) if len(held) < limits.LINE_BYTES else None
        if plain is None:
            break
        reads, used = plain
        held, line = held[used:], line + 4 * len(reads)
        yield reads
    yield from _line_by_line(lines_of(chain([held], blocks), file), file, line)


def _four_line_records(text: bytes, line: int) -> tuple[pa.Table, int] | None:
    """The whole records, and the bytes that they take; None if any is irregular."""
    data = np.frombuffer(text, np.uint8)
    ends = np.flatnonzero(data == ord("\n"))
    ends = ends[: len(ends) // 4 * 4]
    if not len(ends):
        return READS.empty_table(), 0
    starts = np.append(0, ends[:-1] + 1)
    if not (
        (data[starts[0::4]] == ord("@")).all()
        and (data[starts[2::4]] == ord("+")).all()
        and (ends[1::4] - starts[1::4] == ends[3::4] - starts[3::4]).all()
    ):
        return None
    starts[0::4] += 1
    pieces = packed(data, np.column_stack([starts, ends]).ravel())
    titles, letters, qualities = (pieces.take(np.arange(n, len(pieces), 8)) for n in (0, 2, 6))
    names, marks = _first_words(titles), text_bytes(qualities)
    if (
        ((text_bytes(letters) | 32) - np.uint8(ord("a"))).max(initial=0) >= 26
        or (marks - np.uint8(_WORST_QUALITY)).max(initial=0) > _BEST_QUALITY - _WORST_QUALITY
        or not pc.min(pc.binary_length(names)).as_py()
    ):
        return None
    return _table(names, letters, qualities, np.arange(line, line + len(ends), 4)), ends[-1] + 1


def _first_words(titles: pa.Array) -> pa.Array:
    if text_bytes(titles).min(initial=255) > ord(" "):
        return titles
    return pc.list_element(pc.ascii_split_whitespace(titles, max_splits=1), 0)


def _line_by_line(lines: Iterator[str], file: str, first_line: int) -> Iterator[pa.Table]:
    columns: dict[str, list[Any]] = {name: [] for name in READS.names}
    size = skipped = 0

    def taken() -> pa.Table:
        texts = {name: list(map("".join, columns[name])) for name in ("letters", "qualities")}
        reads = pa.table(columns | texts, schema=READS)
        for values in columns.values():
            values.clear()
        return reads

    for number, (role, text) in enumerate(checked_lines(lines, file, first_line), first_line):
        if role == "header":
            if not text.strip():
                raise InputError("the header has no name", "add one", file=file, line=number)
            if size > BLOCK_BYTES:
                size = 0
                yield taken()
            for name, value in zip(READS.names, (text.split()[0], [], [], number), strict=True):
                columns[name].append(value)
        elif role == "other":
            skipped += bool(text)
        elif text.isascii() and text.isprintable():
            columns[role][-1].append(text)
        else:
            raise InputError(
                "a quality is not one of ! to ~",
                "check that the file is whole",
                file=file,
                line=number,
            )
        size += len(text)
    if skipped:
        note(f"{file}: skipped {counted(skipped, 'line')} above the first header")
    yield taken()


def _from_fasta(blocks: Blocks, file: str) -> Iterator[pa.Table]:
    """A record is held back until the next one starts, as it may go on in the next block."""
    names, lines, held = pa.array([], TEXT), np.empty(0, np.int64), []
    for batch in read_fasta(blocks, file):
        if not len(batch.names):
            held.append(batch.letters)
            continue
        earlier = b"".join(held)
        letters = np.frombuffer(earlier + batch.letters, np.uint8)
        offsets = np.append(np.zeros_like(lines), batch.starts + len(earlier))
        names = pa.concat_arrays([names, batch.names.cast(TEXT)])
        lines = np.append(lines, batch.lines)
        yield _table(names[:-1], packed(letters, offsets), None, lines[:-1])
        names, lines, held = names[-1:], lines[-1:], [batch.letters[batch.starts[-1] :]]
    yield _table(names, [b"".join(held).decode()], None, lines)


def _from_other(input: Input) -> pa.Table:
    """GenBank, 2bit and the like are read whole."""
    from seqduck.formats.loading.contents import Contents

    contents = Contents()
    for _ in contents.add_file(input):
        pass
    if not contents.count:
        raise InputError("it has no sequences", "give FASTQ or FASTA", file=input.file)
    catalogue = contents.catalogue()
    letters = np.frombuffer(contents.letters.read(0, contents.letters.size), np.uint8)
    return _table(catalogue["seq"], packed(letters, offsets_of(catalogue["length"].to_numpy())))


def as_records(reads: pa.Table) -> pa.Array:
    """Each read as FASTQ or, if it has no qualities, as FASTA."""
    name, letters, qualities = (reads[key].combine_chunks() for key in READS.names[:3])
    fastq = joined("@", name, "\n", letters, "\n+\n", qualities, "\n")
    return pc.coalesce(fastq, joined(">", name, "\n", letters, "\n")) if fastq.null_count else fastq
