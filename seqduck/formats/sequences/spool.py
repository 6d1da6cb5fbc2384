"""Letters end to end, in memory while they are few and in a scratch file after that."""

import os
import tempfile
import threading
import weakref
from collections.abc import Iterator

import numpy as np

_MEMORY_BYTES = 64 << 20
PIECE_LETTERS = 1 << 22


class LetterSpool:
    def __init__(self) -> None:
        self._stream = tempfile.SpooledTemporaryFile(_MEMORY_BYTES, prefix="seqduck-")  # noqa: SIM115
        weakref.finalize(self, self._stream.close)
        self._seeking = threading.Lock()  # its parts are read on several threads
        self.size = 0

    def append(self, letters: bytes | np.ndarray) -> None:
        with self._seeking:
            self._stream.seek(0, os.SEEK_END)
            self._stream.write(letters.data if isinstance(letters, np.ndarray) else letters)
        self.size += len(letters)

    def read(self, start: int, length: int) -> bytes:
        with self._seeking:
            self._stream.seek(start)
            return self._stream.read(length)

    def take_in(self, other: "LetterSpool") -> "LetterSpool":
        """A stand-in for `other`, held here: thousands would use up memory or file descriptors."""
        part = _Part(self, self.size, other.size)
        for piece in other.pieces():
            self.append(piece)
        return part

    def pieces(self, start: int = 0, length: int | None = None) -> Iterator[bytes]:
        end = self.size if length is None else start + length
        for first in range(start, end, PIECE_LETTERS):
            yield self.read(first, min(PIECE_LETTERS, end - first))

    def select(self, starts: np.ndarray, lengths: np.ndarray) -> "LetterSpool":
        """A spool of these stretches, in this order."""
        ends = starts + lengths
        breaks = np.flatnonzero(starts[1:] != ends[:-1]) + 1
        if not len(breaks) and lengths.sum() == self.size:
            return self
        chosen = LetterSpool()
        if len(starts):
            for first, last in zip([0, *breaks], [*(breaks - 1), -1], strict=True):
                for piece in self.pieces(int(starts[first]), int(ends[last] - starts[first])):
                    chosen.append(piece)
        return chosen


class _Part(LetterSpool):
    """A stretch of another spool, for reading."""

    def __init__(self, whole: LetterSpool, start: int, size: int) -> None:
        self._whole, self._start, self.size = whole, start, size

    def read(self, start: int, length: int) -> bytes:
        return self._whole.read(self._start + start, min(length, self.size - start))
