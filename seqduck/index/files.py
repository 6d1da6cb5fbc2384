"""Index folders: built aside, moved into place whole, memory-mapped, and verified as they are read.

A file is an array, padded to a multiple of 8 bytes, and then the checksum of each of its blocks.
"""

import fcntl
import json
import mmap
import os
import secrets
import shutil
import tempfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from seqduck.core.errors import StoreError
from seqduck.core.parallel import map_in_order
from seqduck.core.report import status
from seqduck.index.checksums import BLOCK_BYTES, blocks_are_sound, sum_blocks

Outcome = TypeVar("Outcome")

# Raised when the layout of any index changes; older folders are then rebuilt.
FORMAT = 3
_MANIFEST = "manifest"
PARTIAL = "partial-"  # starts the name of a folder that is being built or deleted
_WARM_MAPS = 128  # each holds a file descriptor
_LEAST_MAPPED_BYTES = 1 << 16
_BYTES_AT_ONCE = 1 << 24
# A segment has several folders, and an attempt stops at the first that is damaged.
_MOST_ATTEMPTS = 8

_warm: dict[Path, tuple[tuple[int, ...], mmap.mmap, np.ndarray]] | None = None


class IndexDamaged(StoreError):
    """Its folder is marked as unusable by now, so the next attempt rebuilds it."""


def repairing(work: Callable[[], Outcome]) -> Outcome:
    """Do `work`, which opens the indexes that it reads, again if one of them is damaged."""
    for _ in range(_MOST_ATTEMPTS - 1):
        with suppress(IndexDamaged):
            return work()
    return work()


def _salt(identity: str, name: str) -> int:
    """So that a sound file of another index does not pass."""
    return zlib.crc32(f"{identity} {name}".encode())


def _file_bytes(size: int) -> int:
    return size + -size % 8 + 8 * -(-size // BLOCK_BYTES)


class IndexWriter:
    def __init__(self, folder: Path, identity: str) -> None:
        self.folder, self._identity = folder, identity
        self.facts: dict[str, Any] = {"shards": 1}
        self.arrays: dict[str, tuple[str, int]] = {}  # the type and bytes of each

    def write(self, name: str, values: np.ndarray) -> None:
        self.write_parts(name, [values], values.dtype)

    def write_parts(self, name: str, parts: Iterable[np.ndarray], dtype: Any) -> None:
        # Plain writes: through a memory map, a full disk would kill the process.
        with open(self.folder / name, "w+b") as stream:
            size = sum(stream.write(np.ascontiguousarray(part, dtype).data) for part in parts)
            stream.write(bytes(-size % 8))
            stream.seek(0)
            sums = np.empty(-(-size // BLOCK_BYTES), np.int64)
            step = _BYTES_AT_ONCE // BLOCK_BYTES
            for first in range(0, len(sums), step):
                words = np.frombuffer(stream.read(_BYTES_AT_ONCE), np.int64)
                sum_blocks(words, _salt(self._identity, name), sums[first : first + step])
            stream.write(sums.data)
        self.arrays[name] = np.dtype(dtype).str, size


def _contents(path: Path, verified: np.ndarray) -> tuple[bytes | mmap.mmap, np.ndarray]:
    """A file's bytes, and which of its blocks are verified: `verified`, unless it is warm."""
    with open(path, "rb") as stream:
        facts = os.fstat(stream.fileno())
        if facts.st_size < _LEAST_MAPPED_BYTES:
            return stream.read(), verified
        # A mapped file keeps its inode, so a rebuilt index cannot pass for the old one.
        identity = facts.st_dev, facts.st_ino, facts.st_size, facts.st_ctime_ns
        if _warm is not None and (found := _warm.get(path)) and found[0] == identity:
            return found[1:]
        mapping = mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ)
    if _warm is not None and len(_warm) < _WARM_MAPS:
        _warm[path] = identity, mapping, verified
    return mapping, verified


def map_scratch(path: Path) -> np.ndarray:
    """The bytes of a file that has no checksums."""
    with open(path, "rb") as stream:
        if not os.fstat(stream.fileno()).st_size:
            return np.frombuffer(b"", np.uint8)
        return np.frombuffer(mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ), np.uint8)


def stay_warm() -> None:
    """Keep indexes mapped from now on, for a process that searches again and again.

    Call it between searches: it lets go of deleted files, and starts afresh when it is full.
    """
    global _warm
    kept = dict(_warm) if _warm and len(_warm) < _WARM_MAPS else {}
    _warm = {path: each for path, each in kept.items() if path.exists()}


def release(*arrays: np.ndarray) -> None:
    """Stop counting mapped arrays' pages as this process's memory. They stay usable."""
    for array in arrays if _warm is None else ():
        while isinstance(array.base, np.ndarray):
            array = array.base
        mapping = getattr(array.base, "obj", None)
        if isinstance(mapping, mmap.mmap) and hasattr(mmap, "MADV_DONTNEED"):
            mapping.madvise(mmap.MADV_DONTNEED)


class Mapped:
    """An array whose `values` may be read only where they have been verified."""

    def __init__(self, folder: "IndexFolder", name: str) -> None:
        dtype, size = folder.arrays[name]
        self._path, self._salt = folder.path / name, _salt(folder.identity, name)
        verified = folder.verified.setdefault(name, np.zeros(-(-size // BLOCK_BYTES), bool))
        try:
            contents, self._verified = _contents(self._path, verified)
        except FileNotFoundError:  # another command has found damage, and is rebuilding it
            raise IndexDamaged("the index is gone", "try again", file=self._path) from None
        self.values = np.frombuffer(contents, dtype, size // np.dtype(dtype).itemsize)
        self._words, self._sums = np.split(np.frombuffer(contents, np.int64), [-(-size // 8)])

    @property
    def blocks_left(self) -> int:
        return len(self._verified) - int(np.count_nonzero(self._verified))

    def verify(self, firsts: np.ndarray | int, ends: np.ndarray | int) -> None:
        """The items in these ranges, which may overhang the array."""
        size = self.values.itemsize
        firsts, ends = (np.array(each, np.int64, ndmin=1) * size for each in (firsts, ends))
        if not blocks_are_sound(self._words, self._sums, self._salt, firsts, ends, self._verified):
            with suppress(OSError):
                self._path.with_name(_MANIFEST).unlink()
            raise IndexDamaged("the index is damaged", "delete its folder", file=self._path)

    def between(self, first: int, end: int, threads: int = 1) -> np.ndarray:
        """`values[first:end]`, verified."""
        step = _BYTES_AT_ONCE // self.values.itemsize
        starts = range(first, end, step)
        for _ in map_in_order(
            lambda start: self.verify(start, min(start + step, end)),
            starts if self.blocks_left else (),
            threads if len(starts) > 1 else 1,
        ):
            pass
        return self.values[first:end]

    def whole(self, threads: int = 1) -> np.ndarray:
        return self.between(0, len(self.values), threads)


class IndexFolder:
    """A finished index. `folder[name]` is an array that is verified whole."""

    def __init__(self, path: Path, manifest: dict[str, Any]) -> None:
        self.path = path
        self.identity: str = manifest["identity"]
        self.facts: dict[str, Any] = manifest["facts"]
        self.arrays: dict[str, tuple[str, int]] = manifest["arrays"]
        self.bytes = sum(_file_bytes(size) for _, size in self.arrays.values())
        self.verified: dict[str, np.ndarray] = {}  # for each array, which blocks

    def __getitem__(self, name: str) -> np.ndarray:
        return Mapped(self, name).whole()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"verified": {}}

    def verify(self, threads: int = 1) -> "IndexFolder":
        for name in self.arrays:
            Mapped(self, name).whole(threads)
        return self


def open_folder(path: Path) -> IndexFolder | None:
    """None if it is missing, of another format, or cut short."""
    try:
        crc, _, text = (path / _MANIFEST).read_bytes().partition(b"\n")
        if int(crc) != zlib.crc32(text) or (manifest := json.loads(text))["format"] != FORMAT:
            return None
        sizes = {name: _file_bytes(size) for name, (_, size) in manifest["arrays"].items()}
        sound = all((path / name).stat().st_size == size for name, size in sizes.items())
        return IndexFolder(path, manifest) if sound else None
    except (OSError, ValueError):
        return None


@contextmanager
def building_alone(folder: Path, *, wait: bool = True) -> Iterator[None]:
    """Let one process build in `folder` at a time, so that the others reuse its work.

    Without `wait`, raises BlockingIOError if another is building.
    """
    folder.mkdir(parents=True, exist_ok=True)
    with open(folder / "lock", "a") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB * (not wait))
        except BlockingIOError:
            raise
        except OSError:
            pass  # without locks each builds its own copy, and the last one stays
        else:
            for abandoned in folder.glob(f"{PARTIAL}*"):
                shutil.rmtree(abandoned, ignore_errors=True)
        yield


def discard(path: Path) -> None:
    """Delete a folder if that can be done. A kill never leaves part of it under its name."""
    with suppress(OSError):
        aside = path.rename(path.with_name(f"{PARTIAL}{secrets.token_hex(8)}"))
        shutil.rmtree(aside, ignore_errors=True)


def tell_rebuilding(path: Path) -> None:
    status(f"note: the index in {path} is stale or damaged, and is being rebuilt")


def open_or_build(path: Path, identity: str, build: Callable[[IndexWriter], None]) -> IndexFolder:
    """The index at `path`. `identity` says what it must index."""
    if (found := open_folder(path)) and found.identity == identity:
        return found
    with building_alone(path.parent):
        if (found := open_folder(path)) and found.identity == identity:
            return found
        if path.exists():
            tell_rebuilding(path)
        with tempfile.TemporaryDirectory(prefix=PARTIAL, dir=path.parent) as scratch:
            writer = IndexWriter(Path(scratch, "index"), identity)
            writer.folder.mkdir()
            build(writer)
            manifest = {"format": FORMAT, "identity": identity, "facts": writer.facts}
            manifest["arrays"] = writer.arrays
            text = json.dumps(manifest).encode()
            (writer.folder / _MANIFEST).write_bytes(b"%d\n%s" % (zlib.crc32(text), text))
            discard(path)
            writer.folder.rename(path)
    return IndexFolder(path, manifest)
