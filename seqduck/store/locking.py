"""Getting hold of the file. DuckDB lets one process write or many read, and never waits.

DuckDB's own lock keeps the data safe. This module adds the waiting, and the same rule among the
threads of a process. Nothing here may open the store with Python: closing any descriptor of a
file drops every POSIX lock that the process has on it, DuckDB's included.
"""

import fcntl
import os
import random
import re
import secrets
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import duckdb

from seqduck.core.errors import StoreError, UsageError
from seqduck.core.parallel import allowed_cores
from seqduck.core.report import status
from seqduck.core.scratch import scratch_prefix

Connection = duckdb.DuckDBPyConnection

_TOKEN = secrets.token_hex(4)
_PATIENCE_SECONDS = 60.0
# A holder that keeps writing, as a large ingest does, is given this many times as long.
_PATIENCE_FOR_WORK = 30
# How long to let an earlier waiter go first. It may be stuck behind a reader that we are not.
_COURTESY_SECONDS = 5.0
_QUIET_SECONDS = 3.0

_THIS_PROCESS = "another connection in this program"


class StoreBusy(StoreError):
    """Another program kept the file for longer than we wait."""


def beside(path: Path, suffix: str) -> Path:
    return path.with_name(f"{path.name}.{suffix}")


def settings(path: Path | None) -> dict[str, Any]:
    """DuckDB's settings for this file, or for a database in memory."""
    # Databases that spill into one folder overwrite each other, as a store's readers would.
    database = secrets.token_hex(8) if path is None else f"{_TOKEN}{hash(path):x}"
    return {
        # An old storage version, so that clients older than ours open the file.
        "storage_compatibility_version": "v1.0.0",
        "autoinstall_known_extensions": False,
        "memory_limit": "2GB",
        "threads": min(allowed_cores(), 8),  # each needs its share of that memory
        "temp_directory": str(Path(tempfile.gettempdir(), scratch_prefix() + database)),
    }


def patience() -> float:
    text = os.environ.get("SEQDUCK_WAIT") or str(_PATIENCE_SECONDS)
    if not re.fullmatch(r"\d+\.?\d*", text):
        raise UsageError(f"SEQDUCK_WAIT cannot be {text!r}", "give a number of seconds")
    return float(text)


class FileLock:
    """An exclusive lock on a file that exists only while it is held. A kill releases it."""

    def __init__(self, path: Path) -> None:
        self.path, self._descriptor = path, -1

    def try_acquire(self) -> bool:
        if self._descriptor < 0:
            descriptor = os.open(self.path, os.O_CREAT | os.O_RDWR, 0o666)
            try:
                with suppress(BlockingIOError, FileNotFoundError):
                    fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    # The last holder may have removed the file between our opening and locking.
                    if os.path.samestat(os.fstat(descriptor), self.path.stat()):
                        self._descriptor = descriptor
            finally:
                if self._descriptor < 0:
                    os.close(descriptor)
        return self._descriptor >= 0

    def release(self) -> None:
        if self._descriptor >= 0:
            with suppress(OSError):
                self.path.unlink()
            os.close(self._descriptor)
            self._descriptor = -1


@contextmanager
def rebuilding(path: Path) -> Iterator[None]:
    """Be the only one who is making a new file to stand at `path`."""
    lock = FileLock(beside(path, "lock"))
    deadline = time.monotonic() + max(patience(), 1) * _PATIENCE_FOR_WORK
    try:
        while not lock.try_acquire():
            if time.monotonic() > deadline:
                raise StoreBusy("another seqduck is rebuilding the store", "try again", file=path)
            time.sleep(0.03)
        yield
    finally:
        lock.release()


class _Threads:
    """Which stores this process has open: any number of sharers, or one thread alone."""

    def __init__(self) -> None:
        self._mutex = threading.Lock()
        self._open: dict[Path, list[int | None]] = {}

    def try_enter(self, path: Path, shared_inode: int | None) -> bool:
        with self._mutex:
            others = self._open.setdefault(path, [])
            if others and (shared_inode is None or others[0] != shared_inode):
                return False
            others.append(shared_inode)
            return True

    def leave(self, path: Path) -> None:
        with self._mutex:
            self._open[path].pop()


_threads = _Threads()


def _holder(message: str) -> str:
    """The program that DuckDB's message names, with its arguments where the system tells them."""
    found = re.search(r"held in (.*?) ?\(?PID (\d+)", message)
    if found is None:
        return "another program"
    words = [found[1] or "another program"]
    with suppress(OSError):
        words = Path(f"/proc/{found[2]}/cmdline").read_text(errors="replace").split("\0")
    command = " ".join(" ".join(map(os.path.basename, words[:4])).split())
    return f"{command[:60]} (PID {found[2]})"


def _attempt(path: Path, read_only: bool, alone: bool) -> Connection | str:
    """A connection, or who is in the way."""
    inode = path.stat().st_ino
    if not _threads.try_enter(path, None if alone else inode):
        return _THIS_PROCESS
    connection = None
    try:
        opened = duckdb.connect(path, read_only=read_only, config=settings(path))
        if path.stat().st_ino == inode:
            connection = opened
            return connection
        # The file was replaced as we opened it, and what we hold is the old one.
        opened.execute("PRAGMA disable_checkpoint_on_shutdown").close()
        return "another seqduck"
    except duckdb.Error as error:
        if "different configuration" in str(error) or "file handle conflict" in str(error):
            return _THIS_PROCESS
        if "Could not set lock" in str(error):
            return _holder(str(error))
        raise
    finally:
        if connection is None:
            _threads.leave(path)


def _last_written(path: Path) -> list[int]:
    times = []
    for each in (path, beside(path, "wal")):
        with suppress(FileNotFoundError):
            times.append(each.stat().st_mtime_ns)
    return times


def is_wanted(path: Path) -> bool:
    """Whether another seqduck is waiting for the file."""
    return beside(path, "queue").exists()


def _wait_for(path: Path, read_only: bool, alone: bool, seconds: float) -> Connection:
    """Whoever must wait takes the turnstile, and newcomers then queue, so that nobody starves."""
    turnstile = FileLock(beside(path, "queue"))
    started = changed = time.monotonic()
    queueing, told, seen = turnstile.path.exists(), False, None
    out_of_turn = min(seconds, _COURTESY_SECONDS)
    try:
        while True:
            try:
                my_turn = not queueing or turnstile.try_acquire()
            except OSError:  # a folder that we cannot write to
                my_turn = True
            waited = time.monotonic() - started
            if my_turn or waited >= out_of_turn:
                out_of_turn = waited + min(seconds, _COURTESY_SECONDS)
                outcome = _attempt(path, read_only, alone)
                if not isinstance(outcome, str):
                    return outcome
                queueing = True
                if seen != (state := (outcome, _last_written(path))):
                    seen, changed = state, time.monotonic()
                if time.monotonic() - changed >= seconds or waited >= seconds * _PATIENCE_FOR_WORK:
                    raise StoreBusy(
                        f"the store is held by {outcome}",
                        "close that, or set SEQDUCK_WAIT to more seconds",
                        file=path,
                    )
                if waited > _QUIET_SECONDS and not told:
                    told = True
                    status(f"waiting for the store, which is held by {outcome}")
            # An attempt takes milliseconds of work, so a long wait makes them rarely.
            time.sleep(
                random.uniform(0.002, 0.03) + min((time.monotonic() - changed) / 50, 0.3) * my_turn
            )
    finally:
        turnstile.release()


def _cut_unused_end(connection: Connection, path: Path) -> None:
    """A large write that was killed leaves blocks past the last that DuckDB knows of, for good."""
    if beside(path, "wal").exists():  # it may name such blocks
        return
    query = "SELECT (total_blocks + 1) * block_size FROM pragma_database_size()"  # with the header
    [(needed,)] = connection.execute(query).fetchall()
    with suppress(OSError):
        if path.stat().st_size > needed:
            os.truncate(path, needed)  # by name, which drops no lock


@contextmanager
def holding(
    path: Path, *, read_only: bool, alone: bool = False, seconds: float | None = None
) -> Iterator[Connection]:
    """A connection, once the file is free. `alone` keeps this process's other readers out too."""
    seconds = patience() if seconds is None else seconds
    connection = _wait_for(path, read_only, alone or not read_only, seconds)
    try:
        connection.execute("SET enable_progress_bar = false")  # it would draw on stdout
        if not read_only:
            _cut_unused_end(connection, path)
        with stopping(connection):
            yield connection
    finally:
        try:
            connection.close()
        finally:
            _threads.leave(path)


@contextmanager
def stopping(connection: Connection) -> Iterator[None]:
    """Stop the query on a failure. Ctrl-C leaves DuckDB's threads at work, and closing waits."""
    try:
        yield
    except BaseException:
        with suppress(duckdb.Error):
            connection.interrupt()
        raise
