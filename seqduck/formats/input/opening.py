"""The one place that opens input: a file, a pipe, `-`, a folder or a zip archive."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import IO, Any, NamedTuple

from seqduck.core import confinement
from seqduck.core.alphabets import Alphabet
from seqduck.core.errors import InputError
from seqduck.core.report import listed, note, progress
from seqduck.formats import limits
from seqduck.formats.input import detection
from seqduck.formats.input.blast_databases import find_database
from seqduck.formats.input.bundles import choose_members, folder_members, zip_members
from seqduck.formats.input.decoding import BINARY, decoded, lines_of
from seqduck.formats.input.snapgene import SNAPGENE, as_genbank
from seqduck.formats.input.structures import has_structures, without_structures
from seqduck.formats.input.unpacking import BLOCK_BYTES, Blocks, check_allowance, peek, unpacked
from seqduck.formats.input.workbooks import OLD_OFFICE, is_workbook, sheet_text, split_sheet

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
    is_sheet: bool = False  # of a workbook, whose numbers and dates have one spelling
    is_protein: bool | None = None  # where the format says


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
        self._known: Input | None = None  # what its blocks are, if we made them from another format
        self._unpacked_bytes = 0
        self._skipped: list[str] = []

    @property
    def digest(self) -> str:
        return self._hash.hexdigest()

    def __iter__(self) -> Iterator[Input]:
        with ExitStack() as stack:
            content = self._content(stack)
            if not isinstance(content, dict):
                yield self._input_of(content)
                return
            chosen = choose_members(list(content), self._alphabet, self.label)
            for name, assembly in chosen.items():
                yield from self._member(name, content[name], assembly)
            self._account_for(len(chosen))

    def apart(self, stack: ExitStack) -> list["Part"]:
        """Its files, to be read in any order and on any threads for as long as `stack` is open."""
        is_file = confinement.is_file(self.path)
        # A file is closed again once it is known to be no archive. A pipe cannot be.
        content = (Opened(self.path) if is_file else self)._content(stack)
        if not isinstance(content, dict):
            rest = content

            def piped() -> Iterator[Input]:
                yield self._input_of(rest)

            return [Part(self.path, None, self.__iter__ if is_file else piped, self)]
        parts = []
        for name, assembly in choose_members(list(content), self._alphabet, self.label).items():
            path = os.path.join(self.path if self._is_folder else self.label, name)
            own = Opened(path) if self._is_folder else None
            read = partial(own._read, path) if own else content[name]
            parts.append(Part(path, assembly, partial(self._member, name, read, assembly), own))
        stack.push(lambda error, *_: self._account_for(len(parts)) if error is None else None)
        return parts

    @property
    def _is_folder(self) -> bool:
        return self.path != "-" and confinement.is_folder(self.path)

    def _content(self, stack: ExitStack) -> Blocks | dict[str, Callable[[], Blocks]]:
        """A file's blocks, or a reader for each member of a folder or zip."""
        if self._is_folder:
            names = folder_members(self.path)
            return {name: partial(self._read, os.path.join(self.path, name)) for name in names}
        if database := find_database(self.path):
            self._known = Input(self.label, "fasta", iter(()), is_protein=database.kind == "p")
            return decoded(self._hashed(database.as_fasta()), self.label)
        path, sheet = split_sheet(self.path)
        head, blocks = peek(unpacked(self._read(path), self.label), 4)
        if head not in (*_ZIP, OLD_OFFICE) and sheet is None:
            return blocks
        stream = stack.enter_context(seekable(blocks))
        if head in _ZIP and not is_workbook(members := zip_members(stream, self.label)):
            return members
        text = sheet_text(stream, label_of(path), sheet)
        format = (self._format or "table") if text.strip() else None
        self._known = Input(self.label, format, iter(()), is_sheet=True)
        return iter([text])

    def _input_of(self, blocks: Blocks) -> Input:
        if self._known:
            return replace(self._known, blocks=blocks)
        return _identify(blocks, self.label, self._format, self._otherwise)

    def _hashed(self, blocks: Blocks) -> Blocks:
        for block in blocks:
            self._hash.update(block)
            yield block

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

    def _member(
        self, name: str, read: Callable[[], Blocks], assembly: str | None
    ) -> Iterator[Input]:
        """The member, or nothing if it is not sequences or annotation."""

        def counting(blocks: Blocks) -> Blocks:
            for block in blocks:  # each member may be compressed in its turn
                self._unpacked_bytes += len(block)
                check_allowance(self._unpacked_bytes, self.label)
                yield block

        file, member = label_of(os.path.join(self.label, name)), None
        with suppress(UnknownFormatError):
            member = _identify(counting(unpacked(read(), file)), file, None)
        if member is None or member.format is None or member.format in detection.TABLE_FORMATS:
            self._skipped.append(label_of(name))
        else:
            member.assembly = assembly
            yield member

    def _account_for(self, members: int) -> None:
        if len(self._skipped) == members:
            raise InputError(
                "it holds no file of sequences or annotation",
                "give tables one by one" if members else "check the path",
                file=self.label,
            )
        if skipped := sorted(self._skipped):
            note(f"{self.label}: skipped what is not sequences or annotation: {listed(skipped)}")


class Part(NamedTuple):
    """One of the files that a path stands for."""

    path: str
    assembly: str | None
    read: Callable[[], Iterator[Input]]  # gives nothing for a member that is skipped
    opened: Opened | None  # has its digest once it is read; None within an archive


def expanded(paths: Sequence[str]) -> tuple[str, ...]:
    """The paths, with the matches of each glob that no shell has expanded."""
    return tuple(match for path in paths for match in confinement.globbed(path))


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
    if head.startswith(SNAPGENE):
        return Input(file, "genbank", iter([as_genbank(b"".join(blocks), file)]))
    if format is None and head.startswith((b"@HD\t", b"@SQ\t")):
        start, blocks = peek(blocks, limits.LINE_BYTES // 8)
        format = "interval_list" if detection.is_interval_list(start, file) else None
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
    """The lines of a small text file that is none of our formats, or the rows of a workbook."""
    head, blocks = peek(unpacked_blocks(split_sheet(path)[0]), 4)
    if head in (*_ZIP, OLD_OFFICE):
        for input in Opened(path):
            if input.is_sheet:
                return list(lines_of(input.blocks, path))
            break
    return list(lines_of(decoded(blocks, path), path))


def is_input(text: str) -> bool:
    """Whether `Opened` has something by this name: a path, a sheet or a BLAST database."""
    return confinement.exists(split_sheet(text)[0]) or find_database(text) is not None
