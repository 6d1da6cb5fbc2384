"""Digests of what inputs hold now, by which a finished run is known to be still good."""

import fnmatch
import hashlib
import os
import re
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa

from seqduck.core.errors import InputError
from seqduck.core.tables import is_located
from seqduck.formats.input.blast_databases import find_database
from seqduck.formats.input.bundles import folder_members
from seqduck.store.collections import Collection, list_collections
from seqduck.store.comparing import SINCE_0001
from seqduck.store.connection import Connection
from seqduck.store.database import Store
from seqduck.store.listing import user_tables
from seqduck.store.locking import settings
from seqduck.store.named_queries import own_words
from seqduck.store.quoting import quoted_name
from seqduck.store.sources import GENE_PARTS, resolve
from seqduck.store.sql import select

# Without ORDER BY, these give their rows in any order.
_UNORDERED = {"join", "group", "distinct", "union", "except", "intersect", "over", "in", "exists"}

Stamp = tuple[int, int, int, int]
_digests: dict[tuple[str, Stamp], str] = {}


def stamp_of(path: str) -> Stamp | None:
    try:
        facts = os.stat(path)
    except OSError:
        return None
    return facts.st_ino, facts.st_size, facts.st_mtime_ns, facts.st_ctime_ns


def file_digest(path: str | Path) -> str:
    """The SHA-256 of a file. A large one is read once for as long as it is not touched."""
    if (stamp := stamp_of(str(path))) and (known := _digests.get((str(path), stamp))):
        return known
    with open(path, "rb") as stream:
        digest = hashlib.file_digest(stream, "sha256").hexdigest()
    # A small file can be written twice within one tick of the file system's clock.
    if stamp and stamp[1] > 1 << 26:
        _digests[str(path), stamp] = digest
    return digest


def named_collections(text: str, known: Iterable[str]) -> list[str]:
    """Those that the text names, as itself, a region, a list or a glob."""
    names = list(known)
    if text in names:
        return [text]
    found = [name for name in names if text.startswith(name + ":")]
    part, colon, genomes = text.partition(":")
    if colon and part in GENE_PARTS:
        return found + named_collections(genomes, names)
    for pattern in text.split(","):
        found += [pattern] if pattern in names else fnmatch.filter(names, pattern)
    return found


def named_paths(text: str) -> list[str]:
    """The paths that exist, of the text itself and of FILE in FILE:NAME."""
    with suppress(InputError):  # the command itself says what is wrong, if it reads the database
        if database := find_database(text):
            return database.files()
    heads = (text[: colon.start()] for colon in re.finditer(":", text[:4096]))
    return [text] if os.path.exists(text) else list(filter(os.path.isfile, heads))


class InputDigests:
    """Each method gives values for JSON. `files` gathers the digests of the files that are met."""

    def __init__(self, store: Store, *, with_features: bool) -> None:
        self._store, self._with_features = store, with_features
        self.files: list[Any] = []
        self.stamps: dict[str, Stamp | None] = {}

    @cached_property
    def _collections(self) -> dict[str, Collection]:
        return list_collections(self._store)

    def collections_named(self, text: str) -> list[str]:
        known = self._collections
        part, _, query = text.partition(":sql:")
        if part in GENE_PARTS and query:
            return [
                each.name
                for each in resolve(self._store, f"sql:{query}", fitting="dna").collections
            ]
        return [
            name
            for name in named_collections(text, known)
            if not known[name].is_pasted or name.partition("-")[0] + "-" in text
        ]

    def of_files(self, text: str, *, folders: bool) -> list[Any]:
        """Without `folders`, a sample's folder of outputs is not taken for its collection."""
        paths = [path for path in named_paths(text) if folders or os.path.isfile(path)]
        self.files += map(self._of_path, paths)
        # Where a file is kept does not matter, but its name may become a label.
        return [os.path.basename(os.path.abspath(text)) if text in paths else text, len(paths)]

    def _of_path(self, path: str) -> Any:
        if os.path.isdir(path):
            return [
                (each, self._of_path(os.path.join(path, each))) for each in folder_members(path)
            ]
        if not os.path.isfile(path):
            raise InputError("a pipe cannot be read twice", "save it as a file", file=path)
        self.stamps[os.path.abspath(path)] = stamp_of(path)
        return file_digest(path)

    def of_query(self, query: str) -> list[Any]:
        rows = select(self._store, query)
        # The hits of 0.1.0 are NULL in the columns added since, and keep their digest.
        while rows.num_columns > 1 and rows.column_names[-1] in SINCE_0001["hits"]:
            if rows[-1].null_count < len(rows):
                break
            rows = rows.remove_column(rows.num_columns - 1)
        has_homes = is_located(rows) or rows.column_names == ["collection"]
        homes = list(map(str, rows["collection"].unique().to_pylist())) if has_homes else []
        with ExitStack() as stack:
            opened = self._store.reading() if self._store.exists() else None
            connection = stack.enter_context(opened or duckdb.connect(config=settings(None)))
            digest = _rows_digest(connection, rows, query)
        # A stored transcript is read with its exons.
        with_features = "feature_type" in rows.column_names
        return [str(rows.schema), digest, self.of_collections(homes, with_features)]

    def of_collections(self, names: list[str], with_features: bool = False) -> list[Any]:
        known = sorted({name for name in names if name in self._collections})
        found: list[Any] = [(name, self._collections[name].digest) for name in known]
        # A collection's digest leaves out its genetic codes, descriptions and features.
        tables = ["* EXCLUDE (first_chunk) FROM sequences"]
        tables += ["* FROM features"] * (with_features or self._with_features)
        for table in tables if known else ():
            query = f"SELECT {table} WHERE collection IN (SELECT unnest(?))"
            found += self._of_rows(query, known) or [None]
        return found

    def of_genes(self, names: list[str]) -> list[Any]:
        """What `proteins:`, `genes:` and `transcripts:` read of these collections."""
        called = "SELECT * EXCLUDE (run_id) FROM builtin.current_genes WHERE collection IN ?"
        return self.of_collections(names, True) + self._of_rows(called, names)

    def of_run(self, name: str) -> list[Any]:
        """A run's number needs no looking up: it stands for other rows only once it is trimmed."""
        trimmed = "SELECT trimmed FROM runs WHERE ? IN (name, run_id::TEXT) AND trimmed IS NOT NULL"
        found = self._of_rows("SELECT run_id FROM runs WHERE name = ?", name)
        return found + self._of_rows(trimmed, name.removeprefix("run:"))

    def of_stored_name(self, name: str, table: str, columns: str) -> list[Any]:
        rows = f"SELECT * EXCLUDE (run_id) FROM {table} WHERE ? IN ({columns})"
        return self._of_rows(f"{rows} QUALIFY run_id = max(run_id) OVER ()", name)

    def of_table(self, name: str) -> list[Any]:
        if not self._store.exists():
            return []
        with self._store.reading() as connection:
            is_table = name.lower() in map(str.lower, user_tables(connection))
        return self._of_rows(f"FROM {quoted_name(name)}") if is_table else []

    def _of_rows(self, query: str, *values: Any) -> list[Any]:
        if not self._store.exists():
            return []
        with self._store.reading() as connection:
            digest = _digest_of(connection, query, list(values))
        return [digest] if digest else []


def _digest_of(connection: Connection, query: str, values: list[Any] | None = None) -> str | None:
    """Of the query's rows in any order; None if there are none."""
    ((count, total),) = connection.execute(
        "SELECT count(*), sum((md5_number(to_json(_row)::VARCHAR) >> 40)::HUGEINT) "
        f"FROM ({query}) AS _row",
        values,
    ).fetchall()
    return f"{count} {total}" if count else None


def _rows_digest(connection: Connection, rows: pa.Table, query: str) -> str | None:
    """The rows' order counts, unless the query leaves it to chance."""
    words = set(own_words(query, r"_step\d+"))
    plain = rows.rename_columns([f"c{number}" for number in range(rows.num_columns)])
    if "order" in words or not words & _UNORDERED:
        plain = plain.append_column("place", pa.arange(0, rows.num_rows))
    connection.register("given", plain.__arrow_c_stream__())
    return _digest_of(connection, "FROM given")
