"""Keeping the table `indexes` up to date. An index works unlisted, and its next user lists it."""

import os
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property, partial

from seqduck.index.files import IndexFolder
from seqduck.index.segment import JOINED, TEXT, Segment, kind_suffix
from seqduck.store.connection import insert
from seqduck.store.database import DiskFull, ReadOnly, Store
from seqduck.store.locking import StoreBusy
from seqduck.store.runs import now
from seqduck.store.tables.bookkeeping import INDEXES

_PATIENCE_SECONDS = 2.0


class Listing:
    """`keys` identify the collections in use, by name. A key is a digest and any of `codes`."""

    def __init__(self, store: Store, keys: dict[str, str], codes: dict[str, str]) -> None:
        self._store, self._keys, self._codes = store, keys, codes

    @cached_property
    def _listed(self) -> dict[str, list[str]]:
        with self._store.reading() as connection:
            query = "SELECT path, list(collection) FROM indexes GROUP BY path"
            return dict(connection.execute(query).fetchall())

    def watch(self, segment: Segment) -> None:
        """List its text, and each index that it opens, unless it is temporary."""
        if segment.path.parent == self._store.index_folder:
            segment.on_open = partial(self._add, segment.folder)
            segment.on_open(TEXT, segment.folder, None)

    def _add(self, text: IndexFolder, kind: str, folder: IndexFolder, member: int | None) -> None:
        """A row for each collection that `folder` indexes, with its share of the bytes."""
        letters = dict(zip(text.facts["members"], text.facts["letters"], strict=True))
        if member is not None:
            letters = {text.facts["members"][member]: 1}
        path = str(folder.path.relative_to(self._store.index_folder))
        used = {name for name, key in self._keys.items() if key in letters}
        if used <= set(self._listed.get(path, ())) or not os.access(self._store.path, os.W_OK):
            return
        kind += kind_suffix(text.facts["translation"])
        kind += "-joined" * text.identity.startswith(JOINED)
        total = max(sum(letters.values()), 1)
        with (
            suppress(StoreBusy, ReadOnly, DiskFull),
            self._store.writing(seconds=_PATIENCE_SECONDS) as connection,
        ):
            stored = connection.execute("SELECT collection, digest FROM collections").fetchall()
            shares = {
                (name, digest): folder.bytes * letters[key] // total
                for name, digest in stored
                if (key := digest + self._codes.get(name, "")) in letters
            }
            names = [name for name, _ in shares]
            rows = {
                "collection": names,
                "digest": [digest for _, digest in shares],
                "bytes": list(shares.values()),
            }
            common = {
                "kind": kind,
                "path": path,
                "shards": folder.facts["shards"],
                "built_at": now(),
            }
            rows |= {name: [value] * len(names) for name, value in common.items()}
            connection.execute(
                "DELETE FROM indexes WHERE kind = ? AND collection IN (SELECT unnest(?))",
                [kind, names],
            )
            insert(connection, "indexes", INDEXES.rows(rows))


def unlist(store: Store, segments: Sequence[str]) -> None:
    """Drop the rows of folders that are deleted."""
    if not os.access(store.path, os.W_OK):
        return
    with (
        suppress(StoreBusy, ReadOnly, DiskFull),
        store.writing(seconds=_PATIENCE_SECONDS) as connection,
    ):
        query = "DELETE FROM indexes WHERE split_part(path, '/', 1) IN (SELECT unnest(?))"
        connection.execute(query, [segments])
