"""Parsed alignments as the batches that the sequence readers yield."""

from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa

from seqduck.core.errors import InputError
from seqduck.core.report import counted, note
from seqduck.core.sequences import offsets_of
from seqduck.formats.alignments.block import Block
from seqduck.formats.alignments.interleaved import interleaved_blocks
from seqduck.formats.alignments.phylip import phylip_blocks
from seqduck.formats.sequences.batch import LetterBatch

PARSERS = {"interleaved": interleaved_blocks, "phylip": phylip_blocks}


def batch_of(block: Block, rows: list[bytes]) -> LetterBatch:
    return LetterBatch(
        b"".join(rows),
        pa.array(block.pieces, pa.string()),
        pa.array([block.descriptions.get(name) for name in block.pieces], pa.string()),
        offsets_of([len(row) for row in rows])[:-1],
        np.array(list(block.lines.values())),
    )


def second_alignment(file: str, line: int | None) -> InputError:
    return InputError(
        "a second alignment starts", "give each one a file of its own", file=file, line=line
    )


def without_gaps(format: str, lines: Iterable[str], file: str) -> Iterator[LetterBatch]:
    """The plain sequences of a file's one alignment."""
    for number, block in enumerate(PARSERS[format](lines, file)):
        if number:
            raise second_alignment(file, block.line)
        rows = block.rows(file)
        if gaps := sum(row.count(b"-") for row in rows):
            note(f"{file}: removed {counted(gaps, 'gap')}; positions count letters only")
        yield batch_of(block, [row.replace(b"-", b"").rstrip(b"*") for row in rows])
