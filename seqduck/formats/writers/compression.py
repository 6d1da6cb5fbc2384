"""Output that is compressed according to its name."""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, cast

from seqduck.core.files import replacing

COMPRESSION_SUFFIXES = (".gz", ".bgz", ".bz2", ".xz", ".zst")
_BGZF_BLOCK = 1 << 16
_MOST_LINKS = 40  # as in Linux


class _Bgzf(io.RawIOBase):
    """gzip in blocks, which any gzip reader takes and which samtools and tabix can index."""

    def __init__(self, stream: BinaryIO) -> None:
        from Bio.bgzf import BgzfWriter

        self._writer = BgzfWriter(fileobj=stream)

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        view = memoryview(data)
        for start in range(0, len(view), _BGZF_BLOCK):  # Biopython copies all that it holds
            self._writer.write(bytes(view[start : start + _BGZF_BLOCK]))
        return len(view)

    def close(self) -> None:
        if not self.closed:
            super().close()
            self._writer.close()


def _descriptor(path: Path) -> int | None:
    """The open descriptor that a path such as /dev/stdout stands for, through any links."""
    folders = {os.path.realpath(each) for each in ("/dev/fd", "/proc/self/fd")}
    for _ in range(_MOST_LINKS):
        if path.name.isdecimal() and os.path.realpath(path.parent) in folders:
            return int(path.name)
        if not path.is_symlink():
            break
        path = path.parent / path.readlink()
    return None


@contextmanager
def _opened(path: Path) -> Iterator[BinaryIO]:
    if (descriptor := _descriptor(path)) is None:
        with replacing(path) as scratch, open(scratch, "wb") as stream:
            yield stream
        return
    # Opening it by name would empty the file that the shell has redirected it to.
    sys.stdout.flush()
    with open(descriptor, "wb", closefd=False) as stream:
        yield stream


@contextmanager
def output_file(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A stream to a file that appears whole or not at all, or to a pipe or descriptor as it is."""
    suffix = Path(path).suffix.lower()
    with _opened(Path(path)) as stream:
        if suffix not in COMPRESSION_SUFFIXES:
            yield stream
            return
        packed: Any
        if suffix in (".gz", ".bgz"):
            packed = _Bgzf(stream)
        else:
            from xopen import xopen

            packed = xopen(stream, "wb", format=suffix[1:], threads=0)
        with packed:
            yield cast(BinaryIO, packed)
