"""FASTQ: checked here, then handed to the FASTA reader with every line in its place."""

import re
from collections.abc import Iterator
from itertools import chain

import numpy as np

from seqduck.core.errors import InputError
from seqduck.core.report import note
from seqduck.formats import limits
from seqduck.formats.input.decoding import lines_of, whole_lines
from seqduck.formats.input.unpacking import BLOCK_BYTES, Blocks
from seqduck.formats.sequences.batch import LetterBatch, masked
from seqduck.formats.sequences.fasta import read_fasta


def read_fastq(blocks: Blocks, file: str) -> Iterator[LetterBatch]:
    return read_fasta(_as_fasta(whole_lines(blocks, file), file), file)


def _as_fasta(blocks: Blocks, file: str) -> Blocks:
    held, line = b"", 1
    for block in blocks:
        held += block
        plain = _four_line_records(held)
        if plain is None:
            break
        text, used, lines = plain
        held, line = held[used:], line + lines
        yield text
    yield from _line_by_line(lines_of(chain([held], blocks), file), file, line)


def _four_line_records(text: bytes) -> tuple[bytes, int, int] | None:
    """The whole records as FASTA, with the bytes and lines used; None if any is irregular."""
    data = np.frombuffer(text, np.uint8)
    ends = np.flatnonzero(data == ord("\n"))
    ends = ends[: len(ends) // 4 * 4]
    if not len(ends):
        return b"", 0, 0
    starts = np.concatenate([[0], ends[:-1] + 1])
    lengths = ends - starts
    if not (
        (data[starts[0::4]] == ord("@")).all()
        and (data[starts[2::4]] == ord("+")).all()
        and (lengths[1::4] == lengths[3::4]).all()
    ):
        return None
    data = data[: ends[-1] + 1].copy()
    bounds = np.append(starts, len(data))
    letters = masked(data, bounds, np.arange(len(ends)) % 4 == 1).tobytes().replace(b"\n", b"")
    if letters and not letters.isalpha():
        return None
    data[starts[0::4]], data[starts[2::4]] = ord(">"), ord("\n")
    # Keep the header, the letters and the + that became a line break; then the last line break.
    bounds = np.append(np.column_stack([starts[0::4], starts[2::4] + 1, ends[3::4]]), len(data))
    return masked(data, bounds, np.arange(len(bounds) - 1) % 3 != 1).tobytes(), len(data), len(ends)


def _line_by_line(lines: Iterator[str], file: str, first_line: int) -> Blocks:
    output: list[str] = []
    size = 0
    for role, text in checked_lines(lines, file, first_line):
        output.append(">" * (role == "header") + text * (role != "qualities") + "\n")
        size += len(text) + 1
        if size > BLOCK_BYTES:
            yield "".join(output).encode()
            output, size = [], 0
    yield "".join(output).encode()


def checked_lines(lines: Iterator[str], file: str, first_line: int) -> Iterator[tuple[str, str]]:
    """Each line's role (header, letters, qualities or other) and its tidied text.

    For wrapped records, blank lines and padding, and to say what is wrong.
    """

    def refuse(cause: str, remedy: str = "check that the file is whole") -> InputError:
        return InputError(cause, remedy, file=file, line=number)

    expecting, owed = "header", 0  # `owed` counts the qualities still to come
    started, dots, number = first_line > 1, False, first_line
    for number, line in enumerate(map(str.strip, lines), first_line):
        role, text = "other", ""
        if not line:
            pass
        elif expecting == "header":
            if line.startswith("@"):
                role, text, expecting, started = "header", line[1:], "letters", True
            elif not started and number <= limits.TITLE_LINES and not line.startswith((">", "+")):
                text = line  # a title, which the caller reports
            elif not line.startswith("#"):
                raise refuse("a FASTQ record must start with @")
        elif expecting == "letters":
            if line.startswith("+"):
                expecting = "qualities" if owed else "header"
            elif fault := re.search(r"[^A-Za-z. ]", line):
                raise refuse(f"expected bases or the + line, not {fault[0]!r}")
            else:
                dots |= "." in line
                role, text = "letters", line.replace(".", "N").replace(" ", "")
                owed += len(text)
        else:
            role, text = "qualities", line.replace(" ", "")
            owed -= len(text)
            if owed < 0:
                raise refuse("the record's qualities and bases differ in number")
            expecting = "qualities" if owed else "header"
        yield role, text
    if expecting != "header":
        raise refuse("the last FASTQ record is cut short")
    if dots:
        note(f"{file}: read each . among the bases as N")
