"""Creating, migrating and shrinking. Each builds a new file and renames it into place."""

import atexit
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from seqduck.core.errors import StoreError
from seqduck.core.files import replacing
from seqduck.core.report import status
from seqduck.core.scratch import scratch_prefix, sweep
from seqduck.migrations import REVISIONS
from seqduck.store.connection import Connection, revision_of
from seqduck.store.locking import FileLock, beside, holding, rebuilding
from seqduck.store.quoting import quoted_name, quoted_text

# A larger file is rewritten only when that frees this share of it.
_ALWAYS_SHRINK_BYTES = 16 << 20
_WORTH_SHRINKING = 0.2


def _clear_new_file(path: Path) -> None:
    for suffix in ("new", "new.wal"):
        beside(path, suffix).unlink(missing_ok=True)


@contextmanager
def _new_file(path: Path) -> Iterator[Path]:
    """Where to build the file's successor. The name is fixed, so a kill's leavings get cleared."""
    with rebuilding(path):
        _clear_new_file(path)
        try:
            yield beside(path, "new")
        finally:
            _clear_new_file(path)


def clear_leavings(path: Path) -> None:
    """Delete what killed commands left beside the store."""
    sweep(path.parent)
    lock = FileLock(beside(path, "lock"))
    with suppress(OSError):
        if lock.path.exists() and lock.try_acquire():
            try:
                _clear_new_file(path)
            finally:
                lock.release()


def _install(scratch: Path, path: Path) -> None:
    if beside(scratch, "wal").exists():  # DuckDB closes in silence when it cannot finish a file
        raise StoreError("the new file could not be finished", "is the disk full?", file=path)
    if path.exists():
        shutil.copymode(path, scratch)
    os.replace(scratch, path)


def create(path: Path) -> None:
    if not os.access(path.parent, os.W_OK):
        raise StoreError("its folder is missing or read-only", "give --db another path", file=path)
    with _new_file(path) as scratch:
        if not path.exists():
            from seqduck.store import schema

            schema.create(scratch)
            install_first(scratch, path)


def install_first(scratch: Path, path: Path) -> None:
    """Put a store where there is none. The caller holds `rebuilding`."""
    beside(path, "wal").unlink(missing_ok=True)  # the log of a store that was deleted
    _install(scratch, path)


@contextmanager
def _standing_still(path: Path) -> Iterator[Connection]:
    """Hold the store so that nobody can write, at a moment when all of it is in the one file.

    The hold is read-only: a writer, on closing, would remove the log of the file's successor.
    """
    for _ in range(3):
        with holding(path, read_only=True, alone=True) as connection:
            if not beside(path, "wal").exists():
                yield connection
                return
        with holding(path, read_only=False) as connection:
            connection.execute("CHECKPOINT")
    raise StoreError("its log could not be folded in", "is the disk full?", file=path)


def _copy_bytes(source: BinaryIO, to: Path) -> None:
    source.seek(0)
    with open(to, "wb") as copy:
        shutil.copyfileobj(source, copy, 1 << 22)
        copy.flush()
        os.fsync(copy.fileno())


@contextmanager
def attached(connection: Connection, path: Path) -> Iterator[tuple[str, str]]:
    """Open a second file to write to. Yields what SQL calls the store, and that file."""
    [(name,)] = connection.execute("SELECT current_database()").fetchall()
    copy = quoted_name(name + "_copy")
    connection.execute(f"ATTACH {quoted_text(str(path))} AS {copy} (READ_WRITE)")
    yield quoted_name(name), copy
    connection.execute(f"CHECKPOINT {copy}")
    connection.execute(f"DETACH {copy}")


def migrate(path: Path) -> None:
    """Bring the store up to this release's revision. The old file stays, as the backup."""
    from seqduck.store import schema

    # Closing the old file drops DuckDB's lock on it, so it stays open for longer than the hold.
    with _new_file(path) as scratch, open(path, "rb") as old, _standing_still(path) as connection:
        revision = revision_of(connection, path)
        if revision == REVISIONS[-1]:  # another process was quicker
            return
        _copy_bytes(old, scratch)
        schema.upgrade(scratch)
        backup, number = beside(path, f"{revision}.backup"), 1
        while backup.exists():
            number += 1
            backup = beside(path, f"{revision}-{number}.backup")
        try:
            os.link(path, backup)
        except OSError:  # a file system without hard links
            with replacing(backup) as partial:
                _copy_bytes(old, partial)
        _install(scratch, path)
    status(f"upgraded the store to revision {REVISIONS[-1]}; the old one is kept as {backup}")


def migrated_copy(path: Path) -> Path:
    """For reading an older store in a read-only folder. It lasts as long as this process."""
    from seqduck.store import schema

    copy = Path(tempfile.mkdtemp(prefix=scratch_prefix()), path.name)
    atexit.register(shutil.rmtree, copy.parent, ignore_errors=True)
    for source, target in ((path, copy), (beside(path, "wal"), beside(copy, "wal"))):
        if source.exists():
            shutil.copyfile(source, target)
    schema.upgrade(copy)
    status(f"note: {path} cannot be upgraded in its read-only folder, so a copy is read")
    return copy


def _unused_bytes(connection: Connection, size: int) -> float:
    """Blocks that are free, and the share of the others that deleted rows still take."""
    [(used, block_bytes)] = connection.execute(
        "SELECT used_blocks, block_size FROM pragma_database_size()"
    ).fetchall()
    for schema, table, written in connection.execute(
        "SELECT schema_name, table_name, estimated_size FROM duckdb_tables() "
        "WHERE database_name = current_database() AND estimated_size > 0"
    ).fetchall():
        name = f"{quoted_name(schema)}.{quoted_name(table)}"
        [(rows,)] = connection.execute(f"SELECT count(*) FROM {name}").fetchall()
        if rows < written:
            [(blocks,)] = connection.execute(
                "SELECT count(DISTINCT block) FROM (SELECT unnest(list_append("
                "additional_block_ids, block_id)) AS block FROM pragma_storage_info(?)) "
                "WHERE block >= 0",
                [name],
            ).fetchall()
            used -= blocks * (1 - rows / written)
    return float(size - used * block_bytes)


def shrink(path: Path) -> None:
    """Give the space of deleted rows back. DuckDB reuses it, but seldom shortens the file."""
    with _new_file(path) as scratch, _standing_still(path) as connection:
        size = path.stat().st_size
        if (
            size <= _ALWAYS_SHRINK_BYTES
            or _unused_bytes(connection, size) >= _WORTH_SHRINKING * size
        ):
            with attached(connection, scratch) as (store, copy):
                connection.execute(f"COPY FROM DATABASE {store} TO {copy}")
            if scratch.stat().st_size < size:
                _install(scratch, path)
