"""A store for a process that runs analyses: the command line's, or a worker of the service.

Opening the file and folding the log into it take several times as long as a small search. So one
connection serves a whole analysis, and closes only after the answer has left. Nothing is cached:
while the connection is open nobody else can write, so what it reads is never stale.
"""

import os
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field

import duckdb

from seqduck.core.errors import StoreError
from seqduck.migrations import REVISIONS
from seqduck.store.connection import Connection, revision_of
from seqduck.store.database import Store
from seqduck.store.locking import holding, is_wanted, stopping

# Other DuckDB clients do not queue for the file, so they rely on this being short.
_IDLE_SECONDS = 0.25
# Handing the file over costs more than a small search, so a busy holder keeps it for a turn.
_TURN_SECONDS, _PAUSE_SECONDS = 0.3, 0.05
_LOOK_SECONDS = 0.005


@dataclass
class _Kept:
    connection: Connection
    closer: ExitStack
    writes: bool
    inode: int
    users: int = 0
    opened_at: float = field(default_factory=time.monotonic)
    used_at: float = 0.0
    is_due: bool = False  # for a merge of row groups, which happens on closing


class CachingStore(Store):
    """Lets go of the file when another seqduck asks for it, or when it is not being used."""

    # Set for an analysis that will store a run, so that its first read opens the file for both.
    expects_run = False

    def __init__(self, path: os.PathLike[str] | None, *, read_only: bool = False) -> None:
        super().__init__(path, read_only=read_only)
        self._kept: _Kept | None = None
        self._changed = threading.Condition()
        threading.Thread(target=self._watch, daemon=True).start()

    def __enter__(self) -> "CachingStore":
        return self

    def __exit__(self, *_: object) -> None:
        # After a failure a suspended generator may be a user still, so this must not wait.
        with self._changed:
            if self._kept is None or not self._kept.users:
                self.release()

    def release(self) -> None:
        with self._changed:
            self._changed.wait_for(lambda: self._kept is None or not self._kept.users)
            kept, self._kept = self._kept, None
            if kept is not None:
                with suppress(duckdb.Error):  # what was committed is safe in the log
                    kept.closer.close()

    def _must_go(self, kept: _Kept) -> bool:
        now = time.monotonic()
        had_its_turn = now - kept.opened_at > _TURN_SECONDS or now - kept.used_at > _PAUSE_SECONDS
        if kept.is_due or (had_its_turn and is_wanted(self.path)):
            return True
        try:
            return self.path.stat().st_ino != kept.inode
        except OSError:
            return True

    def _watch(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._kept and not self._kept.users)
                kept = self._kept
                assert kept is not None
                if self._must_go(kept) or time.monotonic() - kept.used_at > _IDLE_SECONDS:
                    self.release()
            time.sleep(_LOOK_SECONDS)

    def _keep(self, writes: bool, seconds: float | None) -> None:
        with ExitStack() as stack:
            held = holding(self.path, read_only=not writes, seconds=seconds)
            connection = stack.enter_context(held)
            if revision_of(connection, self.path) == REVISIONS[-1]:
                self._kept = _Kept(connection, stack.pop_all(), writes, self.path.stat().st_ino)

    def _take(self, writes: bool, seconds: float | None) -> _Kept | None:
        """None for a store that must be migrated first."""
        with self._changed:
            if (kept := self._kept) and (
                writes > kept.writes or (not kept.users and self._must_go(kept))
            ):
                self.release()
            if not self._kept and not writes and self.expects_run and not is_wanted(self.path):
                with suppress(StoreError, duckdb.Error):
                    self._keep(True, 0)
            if not self._kept:
                self._keep(writes, seconds)
            if self._kept:
                self._kept.users += 1
            return self._kept

    @contextmanager
    def _connection(
        self, *, writes: bool, alone: bool, seconds: float | None
    ) -> Iterator[Connection]:
        is_safe = self._recognised or not (writes or self.expects_run)  # it may not be a store
        kept = self._take(writes, seconds) if is_safe and not alone else None
        if kept is None:
            self.release()
            with super()._connection(writes=writes, alone=alone, seconds=seconds) as connection:
                yield connection
            return
        try:
            with kept.connection.cursor() as cursor, stopping(cursor):
                if writes:
                    kept.is_due = True
                    cursor.execute("RESET max_vacuum_tasks")
                yield cursor
                if writes:
                    asked = cursor.execute("SELECT current_setting('max_vacuum_tasks')").fetchall()
                    kept.is_due = asked != [(0,)]
        finally:
            with self._changed:
                kept.users, kept.used_at = kept.users - 1, time.monotonic()
                self._changed.notify_all()
