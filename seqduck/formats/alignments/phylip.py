"""PHYLIP: a line with the numbers of rows and columns, then the rows.

A file does not say whether its names are ten characters wide or end at a space, nor whether its
rows are interleaved or sequential. Each reading is tried against the two numbers.
"""

import re
from collections.abc import Iterable, Iterator, Sequence

from seqduck.core.errors import InputError
from seqduck.core.report import counted
from seqduck.formats.alignments.block import Block

_SIZES = re.compile(r"\s*(\d{1,9})\s+(\d{1,12})(?:\s+[IS])?\s*")
_LETTERS = re.compile(r"[A-Za-z*?~-]*")
_STRICT_NAME = 10

_Lines = list[tuple[int, str]]


def is_phylip(filled_lines: Sequence[str]) -> bool:
    return (
        len(filled_lines) > 1
        and _SIZES.fullmatch(filled_lines[0]) is not None
        and not filled_lines[1].startswith(">")
        and re.search(r"[A-Za-z]|[?-]{3}", filled_lines[1]) is not None
    )


def phylip_blocks(lines: Iterable[str], file: str) -> Iterator[Block]:
    """Each alignment of the file; a bootstrap's has many."""
    held: _Lines = []
    for number, line in enumerate(lines, 1):
        if held and _SIZES.fullmatch(line):
            yield _block(held, file)
            held = []
        if line.strip():
            held.append((number, line.rstrip()))
    yield _block(held, file)


class _Misfit(Exception):
    """One reading fails: how many lines it explained, at which line it stopped, and why."""


def _block(lines: _Lines, file: str) -> Block:
    count, width = map(int, lines[0][1].split()[:2])
    misfits, start = [], lines[0][0]
    if not 0 < count < len(lines):
        cause = f"the header promises {counted(count, 'row')}, and {len(lines) - 1:,} lines follow"
        raise InputError(cause, "check that the file is whole", file=file, line=start)
    for strict in (False, True):
        readings = []
        for layout in (_interleaved, _sequential):
            try:
                readings.append(_named(layout(lines[1:], count, width, strict), width, start))
            except _Misfit as misfit:
                misfits.append(misfit.args)
        if len(readings) == 2 and readings[0].pieces != readings[1].pieces:
            cause = "the rows can be read both as interleaved and as sequential"
            raise InputError(cause, "save it as FASTA", file=file, line=start)
        if readings:
            return readings[0]
    _, line, cause = max(misfits, key=lambda each: each[0])
    raise InputError(cause, "check it against the header's two numbers", file=file, line=line)


_Row = tuple[str, str, int]  # name, letters, last line


def _split(line: str, strict: bool) -> tuple[str, str]:
    name, *rest = (line[:_STRICT_NAME], line[_STRICT_NAME:]) if strict else line.split(None, 1)
    return "_".join(name.split()), "".join("".join(rest).split())


def _interleaved(lines: _Lines, count: int, width: int, strict: bool) -> Iterator[_Row]:
    for row in range(count):
        own = lines[row::count]
        name, letters = _split(own[0][1], strict)
        yield name, letters + "".join("".join(text.split()) for _, text in own[1:]), own[-1][0]


def _sequential(lines: _Lines, count: int, width: int, strict: bool) -> Iterator[_Row]:
    rest = iter(lines)
    for row in range(count):
        number, text = next(rest, (lines[-1][0], ""))
        if not text:
            raise _Misfit(row, number, f"there are {counted(row, 'row')}, not {count:,}")
        name, letters = _split(text, strict)
        while len(letters) < width and (more := next(rest, None)):
            number, letters = more[0], letters + "".join(more[1].split())
        yield name, letters, number
    if more := next(rest, None):
        raise _Misfit(count, more[0], f"there are more than {counted(count, 'row')}")


def _named(rows: Iterable[_Row], width: int, start: int) -> Block:
    block = Block(start)
    for done, (name, letters, line) in enumerate(rows):
        if len(letters) != width:
            cause = f"row {name[:60]!r} has {counted(len(letters), 'column')}, not {width:,}"
            raise _Misfit(done, line, cause)
        if odd := _LETTERS.sub("", letters):
            raise _Misfit(done + 0.5, line, f"row {name[:60]!r} has {odd[0]!r}, no letter or gap")
        if not name or name in block.pieces:
            cause = f"two rows are named {name[:60]!r}" if name else "a row has no name"
            raise _Misfit(done + 0.5, line, cause)
        block.add(name, letters, line)
    return block
