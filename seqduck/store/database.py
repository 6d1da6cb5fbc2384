"""Opening the store. DuckDB lets one process write or many read, so connections are brief."""

import os
import re
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path

import duckdb

from seqduck.core.errors import StoreError
from seqduck.core.report import status
from seqduck.migrations import REVISIONS
from seqduck.store.connection import Connection, revision_of, transaction
from seqduck.store.locking import beside, holding

# A reader tries this long to store the runs that wait, and then reads without them.
_LANDING_SECONDS = 1.0

_NOT_A_DATABASE = re.compile("not a valid DuckDB|in-memory database|Is a directory|sqlite_scanner")
_DISK_FULL = re.compile("No space left|File too large|quota exceeded")


class _Held(threading.local):
    """What each thread has open: for each path, the connection and whether it writes."""

    def __init__(self) -> None:
        self.connections: dict[Path, tuple[Connection, bool]] = {}


_held = _Held()


class ReadOnly(StoreError):
    def __init__(self) -> None:
        super().__init__("the store is served read-only", "make changes on the command line")


class DiskFull(StoreError):
    def __init__(self, path: Path) -> None:
        super().__init__("the disk is full", "free some space and try again", file=path)


class Store:
    """One DuckDB file. Nothing is opened or created until it is needed."""

    def __init__(
        self, path: str | os.PathLike[str] | None = None, *, read_only: bool = False
    ) -> None:
        self.read_only = read_only
        given = Path(path or os.environ.get("SEQDUCK_DB") or "seqduck.duckdb")
        # Resolved, so that every name of the file leads to the same locks and indexes.
        self.path = Path(os.path.realpath(given.expanduser()))
        self._recognised = False

    @property
    def index_folder(self) -> Path:
        return beside(self.path, "index")

    @property
    def pending_folder(self) -> Path:
        """Where finished runs wait while another program holds the file."""
        return beside(self.path, "pending")

    def exists(self) -> bool:
        return self.path.exists()

    @contextmanager
    def reading(self, *, alone: bool = False) -> Iterator[Connection]:
        """`alone` gives a database that no other thread shares, so its settings may be changed."""
        if self.path in _held.connections:
            if alone:
                raise RuntimeError("this thread holds the store already")
            connection, writes = _held.connections[self.path]
            with ExitStack() as stack:
                yield connection if writes else stack.enter_context(connection.cursor())
            return
        if not self.exists():
            raise StoreError(
                "there is no store", "run `seqduck ingest`, or give --db", file=self.path
            )
        if self.pending_folder.exists():
            self._land_before_reading()
        with self.explaining(), self._open(writes=False, alone=alone) as connection:
            yield connection

    @contextmanager
    def writing(self, *, seconds: float | None = None, alone: bool = True) -> Iterator[Connection]:
        """One transaction, which lands whole or not at all. Creates the store if there is none.

        `seconds` is how long to wait for a program that holds the file, if not the usual time.
        Without `alone`, a process that keeps the file open between runs may share its database.
        """
        if self.read_only:
            raise ReadOnly
        if self.path in _held.connections:
            raise RuntimeError("a write cannot start while this thread holds the store")
        with self.explaining():
            from seqduck.store.rebuilding import clear_leavings, create

            clear_leavings(self.path)
            if not self.exists():
                create(self.path)
            elif not self._recognised:
                # Merely opening a file for writing can change it, and it may not be ours.
                with self._open(writes=False, seconds=seconds):
                    pass
            with self._open(writes=True, alone=alone, seconds=seconds) as connection:
                if self.pending_folder.exists():
                    from seqduck.store.pending import land

                    land(self.pending_folder, connection)
                with transaction(connection):
                    yield connection

    def _land_before_reading(self) -> None:
        """Otherwise `last_hits` would show an older run than the one that was just made."""
        from seqduck.store.pending import waiting

        try:
            if waiting(self.pending_folder):
                with self.writing(seconds=_LANDING_SECONDS):
                    pass
        except (StoreError, OSError) as error:
            cause = error.cause if isinstance(error, StoreError) else error.strerror
            status(f"note: the runs in {self.pending_folder} are not stored yet: {cause}")

    def _connection(
        self, *, writes: bool, alone: bool, seconds: float | None
    ) -> AbstractContextManager[Connection]:
        return holding(self.path, read_only=not writes, alone=alone, seconds=seconds)

    @contextmanager
    def _open(
        self, *, writes: bool, alone: bool = False, seconds: float | None = None
    ) -> Iterator[Connection]:
        while True:
            with self._connection(writes=writes, alone=alone, seconds=seconds) as connection:
                if revision_of(connection, self.path) == REVISIONS[-1]:
                    self._recognised = True
                    _held.connections[self.path] = connection, writes
                    try:
                        yield connection
                    finally:
                        _held.connections.pop(self.path, None)
                    return
            from seqduck.store.rebuilding import migrate, migrated_copy

            if writes or os.access(self.path.parent, os.W_OK):
                migrate(self.path)
            else:
                self.path, self.read_only = migrated_copy(self.path), True

    @contextmanager
    def explaining(self) -> Iterator[None]:
        """Turn DuckDB's complaints into one-line errors."""
        try:
            yield
        except duckdb.InterruptException:
            raise KeyboardInterrupt from None
        except duckdb.Error as error:
            raise _explained(error, self.path) from error
        except RuntimeError as error:
            if str(error) == "Query interrupted":  # how DuckDB passes on Ctrl-C
                raise KeyboardInterrupt from None
            raise


def _explained(error: duckdb.Error, path: Path) -> StoreError:
    text = str(error).partition("\n")[0]
    if _NOT_A_DATABASE.search(text):
        return StoreError("this is not a seqduck store", "give --db another path", file=path)
    if "version number" in text or "newer version of DuckDB" in str(error):
        return StoreError("a newer DuckDB wrote this file", "upgrade seqduck", file=path)
    if _DISK_FULL.search(text):
        return DiskFull(path)
    if "Permission denied" in text or "Read-only file system" in text:
        return StoreError("permission denied", "check the file and its folder", file=path)
    if re.search("Corrupt|checksum|Could not read enough bytes|Serialization Error", text):
        return StoreError(f"the file is damaged ({text})", "restore it from a copy", file=path)
    return StoreError(text, file=path)
