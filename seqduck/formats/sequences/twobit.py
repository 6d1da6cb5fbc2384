"""UCSC's 2bit: four bases to a byte, with lists of the runs that are N or lower case."""

import os
from collections.abc import Iterator
from typing import IO

import numpy as np
import pyarrow as pa

from seqduck.core.errors import InputError
from seqduck.formats.sequences.batch import LetterBatch

_BASES_OF_BYTE = np.frombuffer(b"TCAG", np.uint8)[np.arange(256)[:, None] >> [6, 4, 2, 0] & 3]
_BASES_AT_ONCE = 1 << 22


class _Fields:
    """Reads that stay within the file, whatever sizes it claims."""

    def __init__(self, stream: IO[bytes], file: str) -> None:
        self.stream, self.file = stream, file
        self.size = stream.seek(0, os.SEEK_END)
        self.read_bytes = stream.seek(0)
        self.order = "<" if self.take(4) == b"\x43\x27\x41\x1a" else ">"

    def damaged(self) -> InputError:
        return InputError("the 2bit file is damaged or cut short", "copy it again", file=self.file)

    def take(self, count: int) -> bytes:
        # Records that shared their bytes would unpack without bound.
        self.read_bytes += count
        if self.read_bytes > self.size or len(data := self.stream.read(count)) < count:
            raise self.damaged()
        return data

    def number(self, width: int = 4) -> int:
        return int.from_bytes(self.take(width), "little" if self.order == "<" else "big")

    def runs(self, length: int) -> tuple[np.ndarray, np.ndarray]:
        """The starts and the ends of a list of runs, each sorted."""
        pairs = np.frombuffer(self.take(8 * self.number()), self.order + "u4").astype(np.int64)
        starts, sizes = pairs.reshape(2, len(pairs) // 2)
        if (starts + sizes > length).any():
            raise self.damaged()
        return np.sort(starts), np.sort(starts + sizes)


def read_twobit(stream: IO[bytes], file: str) -> Iterator[LetterBatch]:
    fields = _Fields(stream, file)
    version, count, _ = fields.number(), fields.number(), fields.number()
    if version > 1:
        raise InputError(f"2bit version {version} is unknown", "convert it to FASTA", file=file)
    # Version 1 differs only in its 64-bit offsets.
    index = [(fields.take(fields.number(1)), fields.number(4 << version)) for _ in range(count)]
    for raw_name, offset in index:
        name = raw_name.decode(errors="replace")
        if offset > fields.size or not name or not name.isprintable():
            raise fields.damaged()
        stream.seek(offset)
        length = fields.number()
        unknown, lower = fields.runs(length), fields.runs(length)
        fields.number()  # reserved
        for start in range(0, max(length, 1), _BASES_AT_ONCE):
            size = min(_BASES_AT_ONCE, length - start)
            packed = np.frombuffer(fields.take(-(-size // 4)), np.uint8)
            letters = _BASES_OF_BYTE.view(np.uint32)[:, 0][packed].view(np.uint8)[:size]
            if len(unknown[0]):
                letters[_covered(*unknown, start, size)] = ord("N")
            if len(lower[0]):
                letters |= _covered(*lower, start, size).view(np.uint8) << 5
            names = pa.array([] if start else [name], pa.string())
            zeros = np.zeros(len(names), np.int64)
            yield LetterBatch(
                letters.tobytes(), names, pa.nulls(len(names), pa.string()), zeros, zeros
            )


def _covered(starts: np.ndarray, ends: np.ndarray, first: int, size: int) -> np.ndarray:
    """Which of `size` positions from `first` on lie in a run."""
    edges = np.unique(
        np.clip(np.concatenate([[0, first + size], starts, ends]), first, first + size)
    )
    depth = np.searchsorted(starts, edges, "right") - np.searchsorted(ends, edges, "right")
    return np.repeat(depth[:-1] > 0, np.diff(edges))
