"""The one reader of multiple alignments."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from seqduck.core.errors import InputError
from seqduck.core.report import counted
from seqduck.core.sequences import SequenceSet
from seqduck.formats.alignments.block import Block
from seqduck.formats.alignments.interleaved import bare_blocks
from seqduck.formats.input.decoding import lines_of
from seqduck.formats.input.opening import Input, Opened
from seqduck.formats.loading.alignment_batches import PARSERS, batch_of
from seqduck.formats.loading.contents import Contents, no_records, place_of, with_column
from seqduck.formats.loading.sequences import sequences_of
from seqduck.formats.sequences.batch import LetterBatch
from seqduck.formats.sequences.fasta import read_fasta

_FASTA_DIVIDER = re.compile(rb"^//[ \t]*$", re.MULTILINE)


class Alignment(NamedTuple):
    """Rows of one length. Letters are ASCII with their case kept, and every gap is -."""

    rows: SequenceSet
    name: str | None = None  # Stockholm's ID
    line: int | None = None  # where it starts in its file

    @property
    def grid(self) -> np.ndarray:
        """The letters, rows by columns."""
        return self.rows.letters.reshape(len(self.rows), -1)


def read_alignments(
    path: str, *, any_letters: bool = False, any_names: bool = False
) -> list[Alignment]:
    """Every alignment of a file, a folder or a zip, or of stdin for `-`. An empty file has none.

    The formats are FASTA (with // between alignments), Clustal, Stockholm, PHYLIP and bare rows.
    With `any_letters`, rows need not be of one biological alphabet, and theirs is a guess.
    With `any_names`, FASTA's rows are named by their numbers, so that their titles may repeat.
    """
    found: list[Alignment] = []
    for input in Opened(path, otherwise="rows"):
        before = len(found)
        if input.format is None:
            continue
        if input.format == "fasta":
            found += _of_fasta(input, any_letters, any_names)
        elif input.format in (*PARSERS, "rows", "table"):
            parse = PARSERS.get(input.format, bare_blocks)
            blocks = parse(lines_of(input.blocks, input.file), input.file)
            found += (alignment_of(block, input.file, any_letters) for block in blocks)
        else:
            raise InputError(
                f"it is {input.format}, not an alignment",
                "align it with `seqduck msa`",
                file=input.file,
            )
        if len(found) == before:
            raise no_records(input.file)
    return found


def alignment_of(block: Block, file: str, any_letters: bool) -> Alignment:
    rows = _checked([batch_of(block, block.rows(file))], file, any_letters)
    return Alignment(rows, block.name, block.line or None)


def _of_fasta(input: Input, any_letters: bool, any_names: bool) -> Iterator[Alignment]:
    line = 1
    for text in _FASTA_DIVIDER.split(b"".join(input.blocks)):
        if text.strip():
            batches = read_fasta(iter([text]), input.file, aligned=True, first_line=line)
            yield Alignment(_checked(batches, input.file, any_letters, any_names), None, line)
        line += text.count(b"\n")


def _checked(
    batches: Iterable[LetterBatch], file: str, any_letters: bool, any_names: bool = False
) -> SequenceSet:
    contents = Contents()
    contents.files.append(file)
    contents.add_batches(batches)
    catalogue = contents.catalogue()
    lengths = catalogue["length"].to_numpy()
    if len(uneven := np.flatnonzero(lengths != lengths[0])):
        raise InputError(
            f"this row has {counted(lengths[uneven[0]], 'column')} and the first {lengths[0]:,}",
            "give an alignment, whose rows are of one length",
            **place_of(catalogue, uneven[0], contents.files),
        )
    if any_names:
        catalogue = with_column(catalogue, "seq", np.arange(1, len(lengths) + 1).astype(str))
    return sequences_of(contents, catalogue, any_letters=any_letters)
