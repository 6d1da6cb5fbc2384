"""One digest of all that shapes a job's rows: the release, the options, and what each one names.

Commands read their arguments in many ways. Rather than follow each, this takes in everything that
a text could stand for, so that a doubt costs a needless run and never gives stale rows.
"""

import fnmatch
import hashlib
import json
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

import duckdb
import pyarrow as pa

from seqduck.core.errors import InputError
from seqduck.core.tables import is_located
from seqduck.core.version import VERSION
from seqduck.formats.input.bundles import folder_members
from seqduck.framework.command import WITHOUT_EFFECT, Command
from seqduck.framework.declaration import Parameter, parameters
from seqduck.store.database import Connection, Store
from seqduck.store.listing import user_tables
from seqduck.store.locking import settings
from seqduck.store.named_queries import own_words
from seqduck.store.quoting import quoted_name
from seqduck.store.sql import select

# Texts that are taken as they are, and name nothing.
_LABELS = ("name", "column", "read_group", "type", "features", "folds")
# Annotation that is ingested later does not make these run again.
_BLIND_TO_FEATURES = ("search", "find", "map", "classify", "genes call", "motifs scan")
# Without ORDER BY, these give their rows in any order.
_UNORDERED = {"join", "group", "distinct", "union", "except", "intersect", "over", "in", "exists"}
# What goes by a name in the store: the newest run's rows with it.
_NAMED = {"gene_models": "name", "matrices": "name", "motifs": "motif, alias"}

Stamp = tuple[int, int, int, int]
_digests: dict[tuple[str, Stamp], str] = {}


class Fingerprint(NamedTuple):
    digest: str
    stamps: dict[str, Stamp | None]  # of the files that it read

    def changed_file(self) -> str | None:
        return next((path for path, then in self.stamps.items() if _stamp(path) != then), None)


def _stamp(path: str) -> Stamp | None:
    try:
        facts = os.stat(path)
    except OSError:
        return None
    return facts.st_ino, facts.st_size, facts.st_mtime_ns, facts.st_ctime_ns


def file_digest(path: str | Path) -> str:
    """The SHA-256 of a file. A large one is read once for as long as it is not touched."""
    if (stamp := _stamp(str(path))) and (known := _digests.get((str(path), stamp))):
        return known
    with open(path, "rb") as stream:
        digest = hashlib.file_digest(stream, "sha256").hexdigest()
    # A small file can be written twice within one tick of the file system's clock.
    if stamp and stamp[1] > 1 << 26:
        _digests[str(path), stamp] = digest
    return digest


def input_texts(command: Command) -> Iterator[tuple[Parameter, str]]:
    """Each value that may name an input."""
    for parameter in parameters(type(command)):
        is_label = parameter.name in (*_LABELS, *WITHOUT_EFFECT) and not parameter.positional
        if parameter.kind is str and not parameter.choices and not is_label:
            value = getattr(command, parameter.name)
            for text in value if parameter.many else [value]:
                if text is not None:
                    yield parameter, text


def query_in(command: Command, text: str) -> str | None:
    is_query = text.startswith("sql:") or command.command == "sql"
    return text.removeprefix("sql:") if is_query else None


def named_collections(text: str, known: Iterable[str]) -> list[str]:
    """Those that the text names, as itself, a region, a list or a glob."""
    names = list(known)
    if text in names:
        return [text]
    found = [name for name in names if text.startswith(name + ":")]
    for pattern in text.split(","):
        found += [pattern] if pattern in names else fnmatch.filter(names, pattern)
    return found


def named_paths(text: str) -> list[str]:
    """The paths that exist, of the text itself and of FILE in FILE:NAME."""
    heads = (text[: colon.start()] for colon in re.finditer(":", text[:4096]))
    return [text] if os.path.exists(text) else list(filter(os.path.isfile, heads))


def fingerprint(store: Store, command: Command) -> Fingerprint:
    values = {
        each.name: getattr(command, each.name)
        for each in parameters(type(command))
        if each.kind is not Path and each.name not in WITHOUT_EFFECT
    }
    texts = list(input_texts(command))
    queries = {text: query_in(command, text) for _, text in texts}
    selected = {text: select(store, query) for text, query in queries.items() if query is not None}
    inputs: dict[str, list[Any]] = {}
    with ExitStack() as stack:
        uses_store = command.command != "ingest" and store.exists()
        reader = _Reader(command, stack.enter_context(store.reading()) if uses_store else None)
        for parameter, text in texts:
            if text in selected:
                meaning = reader.of_query(str(queries[text]), selected[text])
            else:
                meaning = reader.of_text(parameter, text)
            inputs.setdefault(parameter.name, []).append(meaning)
    # Files are read only now, as a large one would hold the store for long.
    stamps: dict[str, Stamp | None] = {}
    files = [_of_path(path, stamps) for path in reader.paths]
    # What an earlier release ingested is carried forward with the store.
    version = None if command.command == "ingest" else VERSION
    whole = json.dumps([version, command.command, values | inputs, files], sort_keys=True)
    return Fingerprint(hashlib.sha256(whole.encode()).hexdigest(), stamps)


def _of_path(path: str, stamps: dict[str, Stamp | None]) -> Any:
    if os.path.isdir(path):
        return [(each, _of_path(os.path.join(path, each), stamps)) for each in folder_members(path)]
    if not os.path.isfile(path):
        raise InputError("a pipe cannot be read twice", "save it as a file", file=path)
    stamps[os.path.abspath(path)] = _stamp(path)
    return file_digest(path)


class _Reader:
    """Tells what texts stand for in the store, and gathers the `paths` that they name."""

    def __init__(self, command: Command, connection: Connection | None) -> None:
        self._connection, self.paths = connection, list[str]()
        draws_them = command.command == "genes call" and vars(command)["plot"] is not None
        self._reads_features = command.command not in _BLIND_TO_FEATURES or draws_them
        query = "SELECT collection, digest FROM collections"
        self._collections = dict(connection.execute(query).fetchall() if connection else ())

    def of_query(self, query: str, rows: pa.Table) -> list[Any]:
        homes = rows["collection"].unique().to_pylist() if is_located(rows) else []
        # A stored transcript is read with its exons.
        with_features = self._reads_features or "feature_type" in rows.column_names
        with ExitStack() as stack:
            connection = self._connection or stack.enter_context(
                duckdb.connect(config=settings(None))
            )
            digest = _rows_digest(connection, rows, query)
        return [str(rows.schema), digest, self._of_collections(homes, with_features)]

    def of_text(self, parameter: Parameter, text: str) -> list[Any]:
        takes_names = _takes_stored_names(parameter)
        names, paths = named_collections(text, self._collections), named_paths(text)
        if takes_names or (text in names and parameter.name != "hmms"):
            paths = list(filter(os.path.isfile, paths))  # not a sample's folder of outputs
        self.paths += paths
        # Where a file is kept does not matter, but its name may become a label.
        found: list[Any] = [os.path.basename(os.path.abspath(text)) if text in paths else text]
        found.append(len(paths))
        if parameter.name not in ("model", "matrix"):
            found += self._of_collections(names, self._reads_features)
        if self._connection and (takes_names or not (names or paths)):
            found += _stored_under(self._connection, text)
        return found

    def _of_collections(self, names: list[str], with_features: bool) -> list[Any]:
        known = sorted({name for name in names if name in self._collections})
        found: list[Any] = [(name, self._collections[name]) for name in known]
        # A collection's digest leaves out its genetic codes, descriptions and features.
        tables = ["* EXCLUDE (first_chunk) FROM sequences", *["* FROM features"] * with_features]
        if known and self._connection:
            for table in tables:
                query = f"SELECT {table} WHERE collection IN (SELECT unnest(?))"
                found.append(_digest_of(self._connection, query, [known]))
        return found


def _takes_stored_names(parameter: Parameter) -> bool:
    """Whether a model, matrix, motif, table or run may be meant, though a collection is named."""
    named = parameter.name in ("model", "matrix", "name", "lineage", "motifs", "library")
    return named or parameter.metavar in ("RUN", "MOTIFS")


def _stored_under(connection: Connection, text: str) -> list[Any]:
    """A run's number needs no looking up, since it never stands for other rows."""
    found: list[Any] = connection.execute(
        "SELECT run_id FROM runs WHERE name = ?", [text]
    ).fetchall()
    for table, columns in _NAMED.items():
        query = (
            f"SELECT * EXCLUDE (run_id) FROM {table} WHERE ? IN ({columns}) "
            "QUALIFY run_id = max(run_id) OVER ()"
        )
        found.append(_digest_of(connection, query, [text]))
    if text.lower() in map(str.lower, user_tables(connection)):
        found.append(_digest_of(connection, f"FROM {quoted_name(text)}"))
    return [each for each in found if each]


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
