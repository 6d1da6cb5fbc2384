"""NCBI's BLAST databases, versions 4 and 5, handed on as FASTA.

A volume is three files: an index of offsets (.nin, or .pin for protein), headers (.nhr) and
sequences (.nsq). An alias file (.nal) lists volumes.
"""

import os
import re
import struct
from collections.abc import Iterator
from typing import IO, NamedTuple

import numpy as np

from seqduck.core import confinement
from seqduck.core.errors import InputError
from seqduck.formats import limits
from seqduck.formats.input.blast_headers import title_of
from seqduck.formats.input.unpacking import BLOCK_BYTES, Blocks

_PART = re.compile(r"(.+)\.([np])(?:in|hr|sq|al|db)")
_FILTER = re.compile(r"(?m)^((?:OID|GI|TI|SEQID|TAXID)LIST|FIRST_OID|LAST_OID|MEMB_BIT)\b")
# NCBIstdaa and NCBI4na. Their gap, 0, is read as unknown, so that positions hold.
_RESIDUES = b"XABCDEFGHIKLMNPQRSTVWXYZU*OJ".ljust(256, b"X")
_AMBIGUITIES = np.frombuffer(b"NACMGRSVTWYHKDBN", np.uint8)
_BASES_OF_BYTE = np.frombuffer(b"ACGT", np.uint8)[np.arange(256)[:, None] >> [6, 4, 2, 0] & 3]


class BlastDatabase(NamedTuple):
    name: str  # as for -db
    kind: str  # n or p

    @property
    def path(self) -> str:
        """A file that stands for this database alone, as its name may not."""
        alias = f"{self.name}.{self.kind}al"
        return alias if confinement.is_file(alias) else f"{self.name}.{self.kind}in"

    def volumes(self, depth: int = 0) -> list[str]:
        """Each volume's path, up to the n or p of its suffixes."""
        stem = f"{self.name}.{self.kind}"
        if not confinement.is_file(stem + "al"):
            return [stem]
        text = _alias_text(stem + "al")
        if found := _FILTER.search(text):
            raise InputError(
                f"this BLAST database is a part of another, chosen by {found[1]}",
                "write it as FASTA with `blastdbcmd -entry all`",
                file=stem + "al",
            )
        listed = "".join(re.findall(r"(?m)^DBLIST(.*)", text)[-1:])
        if not listed.strip() or depth > limits.FOLDER_DEPTH:
            raise _damaged(stem + "al")
        volumes = []
        for quoted, plain in re.findall(r'"([^"]+)"|(\S+)', listed):
            name = os.path.join(os.path.dirname(self.name), quoted or plain)
            volumes += [stem] if name == self.name else self._replace(name=name).volumes(depth + 1)
        return list(dict.fromkeys(volumes))

    def files(self) -> list[str]:
        return [volume + end for volume in self.volumes() for end in ("in", "hr", "sq")]

    def title(self) -> str:
        if self.path.endswith("al") and (
            found := re.search("(?m)^TITLE (.*)", _alias_text(self.path))
        ):
            return found[1].strip()
        return _read_index(self.volumes()[0]).title

    def has_parsed_ids(self) -> bool:
        """Whether it was made with -parse_seqids, which writes this file."""
        return confinement.is_file(self.volumes()[0] + "og")

    def as_fasta(self) -> Blocks:
        held, size = [], 0
        for volume in self.volumes():
            for record in _records(volume):
                held.append(record)
                if (size := size + len(record)) >= BLOCK_BYTES:
                    yield b"".join(held)
                    held, size = [], 0
        yield b"".join(held)


def find_database(text: str, kinds: str = "np") -> BlastDatabase | None:
    """The database that has this name or this file. Any other file of that name comes first."""
    if confinement.exists(text):
        part = _PART.fullmatch(text)
        text, kinds = (part[1], part[2] * (part[2] in kinds)) if part else (text, "")
    found = databases_called(text, kinds)
    if len(found) > 1:
        raise InputError(
            "a DNA and a protein BLAST database share this name",
            "give one's .nin or .pin file, or its .nal or .pal",
            file=text,
        )
    return found[0] if found else None


def databases_called(name: str, kinds: str) -> list[BlastDatabase]:
    return [
        BlastDatabase(name, kind)
        for kind in kinds
        if any(confinement.is_file(f"{name}.{kind}{end}") for end in ("in", "al"))
    ]


def _alias_text(path: str) -> str:
    with open(path, errors="surrogateescape") as stream:
        return stream.read()


def _damaged(file: str) -> InputError:
    return InputError("the BLAST database is damaged or cut short", "copy it again", file=file)


def _open(path: str) -> IO[bytes]:
    if not confinement.is_file(path):
        raise InputError("the BLAST database lacks this file", "keep its files together", file=path)
    return open(path, "rb")


class _Index(NamedTuple):
    title: str
    offsets: np.ndarray  # [headers, sequences and, for DNA, ambiguities; sequences + 1]


def _read_index(volume: str) -> _Index:
    with _open(volume + "in") as stream:
        data = stream.read()
    try:
        version, is_protein = struct.unpack_from(">II", data)
        if version not in (4, 5):
            raise InputError(
                "it is no BLAST database of version 4 or 5",
                "write it as FASTA with `blastdbcmd -entry all`",
                file=volume + "in",
            )
        # Version 5 has a volume number before the title, and a file's name before the date.
        place, texts = 12 if version == 5 else 8, []
        for _ in range(3 if version == 5 else 2):
            (size,) = struct.unpack_from(">I", data, place)
            texts.append(data[place + 4 : place + 4 + size])
            place += 4 + size
        (count,) = struct.unpack_from(">I", data, place)
        arrays = 2 if is_protein else 3
        # The total and the greatest length come between the count and the offsets.
        offsets = np.frombuffer(data, ">u4", arrays * (count + 1), place + 16).astype(np.int64)
    except (struct.error, ValueError):
        raise _damaged(volume + "in") from None
    return _Index(texts[0].decode(errors="replace"), offsets.reshape(arrays, -1))


def _records(volume: str) -> Iterator[bytes]:
    offsets = _read_index(volume).offsets
    with _open(volume + "hr") as headers, _open(volume + "sq") as sequences:
        for stream, own in zip((headers, sequences), offsets, strict=False):
            if (np.diff(own) <= 0).any() or own[-1] > os.fstat(stream.fileno()).st_size:
                raise _damaged(stream.name)
            stream.seek(own[0])
        sizes = np.diff(offsets[:2]).tolist()
        packed_sizes = (offsets[-1] - offsets[1])[:-1].tolist()
        for header_size, size, packed_size in zip(*sizes, packed_sizes, strict=True):
            try:
                title, data = title_of(headers.read(header_size)), sequences.read(size)
                # A zero ends each protein.
                letters = (
                    _bases(data, packed_size)
                    if len(offsets) == 3
                    else data[:-1].translate(_RESIDUES)
                )
            except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
                raise _damaged(volume + "in") from None
            yield b">%b\n%b\n" % (title, letters)


def _bases(data: bytes, packed_size: int) -> bytes:
    """Four bases to a byte, then runs of ambiguous ones. The last byte ends with its count."""
    packed = np.frombuffer(data, np.uint8, packed_size)
    length = 4 * (packed_size - 1) + (data[packed_size - 1] & 3)
    letters = _BASES_OF_BYTE.view(np.uint32)[:, 0][packed].view(np.uint8)[:length]
    if len(data) > packed_size:
        words = np.frombuffer(data, ">u4", offset=packed_size).astype(np.int64)
        if words[0] >> 31:  # two words to a run: its code and 12 bits of length, then its start
            heads, starts = words[1::2], words[2::2]
            lengths = (heads >> 16 & 0xFFF) + 1
        else:  # one word: its code, 4 bits of length and 24 of start
            heads, starts = words[1:], words[1:] & 0xFFFFFF
            lengths = (heads >> 24 & 0xF) + 1
        shifts = np.repeat(starts - np.cumsum(lengths) + lengths, lengths)
        letters[shifts + np.arange(len(shifts))] = np.repeat(_AMBIGUITIES[heads >> 28], lengths)
    return letters.tobytes()
