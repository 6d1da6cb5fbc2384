"""Clustal and Stockholm alignments: stanzas of lines that each hold a name and some columns."""

import re
from collections.abc import Iterable, Iterator

from seqduck.core.errors import InputError
from seqduck.formats.alignments.block import Block

TITLE = re.compile(
    r"# ?STOCKHOLM \d|CLUSTAL\b(?![\t,;])|(?:MUSCLE|PROBCONS|MSAPROBS|Kalign)\b.* alignment"
)
# Clustal may end a line with the count of letters so far.
_ROW = re.compile(r"(\S+)\s+([A-Za-z*?.~-]+)(?:\s+\d+)?")
_CONSERVATION = re.compile(r"[*:.\s]*")
_IDENTIFIER = re.compile(r"#=GF\s+ID\s+(\S+)")
_DESCRIPTION = re.compile(r"#=GS\s+(\S+)\s+DE\s+(.+)")


def interleaved_blocks(lines: Iterable[str], file: str) -> Iterator[Block]:
    """Each alignment of the file."""
    block, in_stanza, unclosed = Block(1), set[str](), False
    for number, line in enumerate(map(str.strip, lines), 1):
        row = _ROW.fullmatch(line)
        # A row may be named CLUSTAL, but then the line below the title is no second title.
        if line == "//" or (TITLE.match(line) and not (row and row[1] in block.pieces)):
            if block.pieces:
                if unclosed and line != "//":
                    raise _not_closed(file, number)
                yield block
            block, unclosed = Block(number + (line == "//")), line.startswith("#")
            in_stanza.clear()
        elif _CONSERVATION.fullmatch(line):
            in_stanza.clear()
        elif found := _IDENTIFIER.match(line):
            block.name = found[1]
        elif found := _DESCRIPTION.match(line):
            before = block.descriptions.get(found[1])
            block.descriptions[found[1]] = f"{before} {found[2]}" if before else found[2]
        elif not line.startswith("#"):
            if not row:
                cause, remedy = "expected a name and aligned letters", "check the line"
            elif row[1] in in_stanza:
                cause, remedy = f"two rows are named {row[1][:60]!r}", "rename one"
            else:
                block.add(row[1], row[2], number)
                in_stanza.add(row[1])
                continue
            raise InputError(cause, remedy, file=file, line=number)
    if unclosed:
        raise _not_closed(file, None)
    if block.pieces:
        yield block


def _not_closed(file: str, line: int | None) -> InputError:
    cause = "the alignment has no closing //"
    return InputError(cause, "check that it is whole", file=file, line=line)


def bare_blocks(lines: Iterable[str], file: str) -> Iterator[Block]:
    """Rows of letters without names, one to a line. A blank line or // ends an alignment."""
    block = Block(1)
    for number, line in enumerate(map(str.strip, [*lines, ""]), 1):
        if re.fullmatch(r"[A-Za-z*?.~-]+", line):
            block.add(f"row{len(block.pieces) + 1}", line, number)
        elif line in ("", "//"):
            if block.pieces:
                yield block
            block = Block(number + 1)
        elif not line.startswith("#"):
            raise InputError(
                "expected a row of aligned letters",
                "give FASTA, Clustal, Stockholm, PHYLIP, or bare rows one to a line",
                file=file,
                line=number,
            )
