"""The one place that opens input: a file, a pipe, `-`, a folder or a zip archive."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from functools import partial
from typing import IO, Any

from seqduck.core import confinement
from seqduck.core.alphabets import Alphabet
from seqduck.core.errors import InputError
from seqduck.core.report import listed, note, progress
from seqduck.formats import limits
from seqduck.formats.input import detection
from seqduck.formats.input.bundles import choose_members, folder_members, zip_members
from seqduck.formats.input.decoding import BINARY, decoded, lines_of
from seqduck.formats.input.structures import has_structures, without_structures
from seqduck.formats.input.unpacking import BLOCK_BYTES, Blocks, check_allowance, peek, unpacked

_ZIP = (b"PK\x03\x04", b"PK\x05\x06")


class UnknownFormatError(InputError):
    """The content is in no format that we read."""


@dataclass
class Input:
    """One file, to be read once, before the next is opened."""

    file: str  # as messages name it
    format: str | None  # None for an empty file
    blocks: Blocks  # unpacked; decoded too, unless the format is binary
    assembly: str | None = None  # its accession, in a download from NCBI Datasets


class Opened:
    """The files that a path stands for. After they are read, `digest` is the path's SHA-256."""

    def __init__(
        self,
        path: str,
        format: str | None = None,
        alphabet: Alphabet | None = None,
        *,
        otherwise: str | None = None,  # the format of text that is in none of the known ones
    ) -> None:
        self.path, self.label = path, label_of(path)
        self._format, self._alphabet, self._otherwise = format, alphabet, otherwise
        self._hash = hashlib.sha256()

    @property
    def digest(self) -> str:
        return self._hash.hexdigest()

    def __iter__(self) -> Iterator[Input]:
        if self.path != "-" and confinement.is_folder(self.path):
            yield from self._members(
                {
                    name: partial(self._read, os.path.join(self.path, name))
                    for name in folder_members(self.path)
                }
            )
            return
        head, blocks = peek(unpacked(self._read(self.path), self.label), 4)
        if head in _ZIP:
            with seekable(blocks) as stream:
                yield from self._members(zip_members(stream, self.label))
        else:
            yield _identify(blocks, self.label, self._format, self._otherwise)

    def _read(self, path: str) -> Blocks:
        size = os.path.getsize(path) if path != "-" and confinement.is_file(path) else 0
        bar: Any = (
            progress(f"reading {label_of(path)}", size) if size else nullcontext(lambda _: None)
        )
        with _open(path) as stream, bar as advance:
            while block := stream.read(BLOCK_BYTES):
                self._hash.update(block)
                advance(len(block))
                yield block

    def _members(self, members: dict[str, Callable[[], Blocks]]) -> Iterator[Input]:
        skipped, found, total = [], False, 0

        def counting(blocks: Blocks) -> Blocks:
            nonlocal total  # each member may be compressed in its turn
            for block in blocks:
                check_allowance(total := total + len(block), self.label)
                yield block

        for name, assembly in choose_members(list(members), self._alphabet, self.label).items():
            file = label_of(os.path.join(self.label, name))
            try:
                member = _identify(counting(unpacked(members[name](), file)), file, None)
            except UnknownFormatError:
                skipped.append(label_of(name))
                continue
            if member.format is None or member.format in detection.TABLE_FORMATS:
                skipped.append(label_of(name))
                continue
            member.assembly, found = assembly, True
            yield member
        if not found:
            raise InputError(
                "it holds no file of sequences or annotation",
                "give tables one by one" if skipped else "check the path",
                file=self.label,
            )
        if skipped:
            note(f"{self.label}: skipped what is not sequences or annotation: {listed(skipped)}")


def label_of(path: str) -> str:
    """A path as messages give it. A name on disk need not be valid text."""
    return "stdin" if path == "-" else path.encode(errors="replace").decode()


def _open(path: str) -> AbstractContextManager[IO[bytes]]:
    if not confinement.may_read(path):
        raise InputError("there is no such file", "upload it, and give its source", file=path)
    if path == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("- reads from a pipe, and there is none", "pipe a file in, or name it")
        return nullcontext(sys.stdin.buffer)
    try:
        return open(path, "rb")
    except FileNotFoundError:
        raise InputError("there is no such file", "check the path", file=path) from None


@contextmanager
def seekable(blocks: Blocks) -> Iterator[IO[bytes]]:
    """The stream as a scratch file, for formats that are not read from start to end."""
    with tempfile.TemporaryFile(prefix="seqduck-") as stream:
        stream.writelines(blocks)
        stream.seek(0)
        yield stream


def _identify(blocks: Blocks, file: str, format: str | None, otherwise: str | None = None) -> Input:
    head, blocks = peek(blocks, 512)
    if binary := detection.binary_format(head):
        return Input(file, binary, blocks)
    if format in ("2bit", "parquet"):
        raise UnknownFormatError(f"it is not {format}", "leave out --input-format", file=file)
    if format is None and (foreign := detection.foreign_format(head)):
        raise UnknownFormatError(f"it is {foreign[0]}", foreign[1], file=file)
    unknown = UnknownFormatError(
        "it is in no format that seqduck reads",
        "`seqduck ingest --help` lists them; a bare sequence needs a >name line above it",
        file=file,
    )
    if b"\0\0\0\0" in head or (b"\0" in head and head.count(0) < len(head) // 4):
        raise UnknownFormatError(*BINARY, file=file)
    head, blocks = peek(decoded(blocks, file), limits.HEAD_BYTES)
    lines = head.decode(errors="ignore").split("\n")
    if not any(map(str.strip, lines)):
        if head.strip() or len(head) == limits.HEAD_BYTES:
            raise unknown
        return Input(file, None, blocks)
    format = format or detection.text_format(lines, file) or otherwise
    if format is None:
        raise unknown
    if format == "fasta" and has_structures(head):
        note(f"{file}: passed over its lines of dot-bracket structure")
        blocks = without_structures(blocks, file)
    return Input(file, format, blocks)


def unpacked_blocks(path: str) -> Blocks:
    """The content of a file that is none of our formats, without its compression."""
    return unpacked(Opened(path)._read(path), path)


def read_lines(path: str) -> list[str]:
    """The lines of a small text file that is none of our formats, such as a list of names."""
    return list(lines_of(decoded(unpacked_blocks(path), path), path))
