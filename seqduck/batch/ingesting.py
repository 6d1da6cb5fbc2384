"""Ingest steps. They add unless they replace, so a changed input must not join its older self."""

import json
import os
from typing import Any, NamedTuple

from seqduck.batch.products import Product
from seqduck.core.errors import InputError
from seqduck.formats.input.opening import label_of
from seqduck.framework.digests import file_digest
from seqduck.framework.executor import execute
from seqduck.manage.ingest import Ingest
from seqduck.store.annotation_sets import set_sizes
from seqduck.store.collections import list_collections
from seqduck.store.database import Store
from seqduck.store.runs import Run, marking_runs
from seqduck.store.saving import save_run
from seqduck.store.sources import file_stem

_SHAPING_OPTIONS = ("alphabet", "circular", "rename_duplicates", "input_format")


class _Earlier(NamedTuple):
    run_id: int
    options: dict[str, Any]
    digests: dict[str, str]
    collections: list[str]  # those of its own that are still stored
    is_whole: bool  # whether they all are


def _earlier(store: Store, texts: list[str]) -> list[_Earlier]:
    """The ingests whose digests hold any of these texts as a name or value, newest first."""
    if not store.exists():
        return []
    with store.reading() as connection:
        found = connection.execute(
            """SELECT run_id, options, input_digests, collections, (
                SELECT list(collection) FROM collections AS stored
                WHERE list_contains(runs.collections, collection)
                    AND created_at <= started_at + to_seconds(seconds + 0.001))
            FROM runs WHERE command = 'ingest'
                AND len(list_filter(?::TEXT[], lambda text: contains(input_digests, text))) > 0
            ORDER BY run_id DESC""",
            [list(map(json.dumps, texts))],
        ).fetchall()
    return [
        _Earlier(
            run_id,
            json.loads(options),
            json.loads(digests),
            [name for name in made if name in (kept or ())],
            len(made) == len(kept or ()),
        )
        for run_id, options, digests, made, kept in found
    ]


def finished_ingest(store: Store, command: Ingest, digest: str) -> Product | None:
    """The ingest with this fingerprint, if all that it made is still there."""
    for run in _earlier(store, [digest])[:1]:
        names = run.collections or _tables_of(store, run)
        if run.is_whole and names and not _is_superseded(store, command, run):
            is_one_kind = run.collections or len(names) == 1
            return Product(None, command.command, run.run_id, names=names * bool(is_one_kind))
    return None


def _is_superseded(store: Store, command: Ingest, run: _Earlier) -> bool:
    """Annotation can be replaced or removed while its collection stays."""
    if command.on is not None:
        from seqduck.store.ingest.gathering import stem_of

        with store.reading() as connection:
            sets = set_sizes(connection, command.on)
        if not ({command.name} if command.name else {*map(stem_of, command.files)}) <= sets.keys():
            return True
    return any(
        later.run_id > run.run_id
        and later.options.get("replace")
        and set(later.collections) & set(run.collections)
        for later in _earlier(store, list(run.digests))
    )


def _tables_of(store: Store, run: _Earlier) -> list[str]:
    files, name = run.options["files"], run.options.get("name")
    later = (each for each in _earlier(store, files) if each.run_id > run.run_id)
    if any(each.options.get("name") == name for each in later):
        return []
    with store.reading() as connection:
        found = connection.execute(
            "SELECT table_name FROM duckdb_tables() "
            "WHERE list_contains(?, comment) AND table_name = coalesce(?, table_name)",
            [[f"Loaded from {label_of(file)}." for file in files], name],
        ).fetchall()
    return [table for (table,) in found] if len(found) >= len(set(files)) else []


def refuse_to_mix(store: Store, command: Ingest, mark: str) -> None:
    """Refuse if the collection holds what this job or these files gave once, and give no more."""
    if command.replace or command.on is not None:  # a named set refuses by itself
        return
    now = {path: file_digest(path) for path in command.files if os.path.isfile(path)}
    for run in _earlier(store, [mark, *now]):
        if command.each:
            for path in now.keys() & run.digests.keys():
                if now[path] != run.digests[path] and file_stem(path) in run.collections:
                    raise _outdated(file_stem(path), f"an earlier version of {path}", run.run_id)
            continue
        if command.name is None:
            stems = (os.path.basename(path) for path in run.options["files"])
            is_alike = (
                run.options.get("name") is None and os.path.basename(command.files[0]) in stems
            )
            collections = run.collections * is_alike
        else:
            collections = [name for name in run.collections if name == command.name]
        if not collections:
            continue
        then = {path: run.digests.get(path) for path in run.options["files"]}
        changed = [path for path in then if path in now and now[path] != then[path]]
        cause = changed and f"an earlier version of {changed[0]}"
        if mark in run.digests and not cause:
            if gone := [path for path in then if then[path] not in now.values()]:
                cause = f"what {gone[0]} held before"
            elif _shape(run.options) != _shape(vars(command)):
                cause = "these files as other options read them"
        if cause:
            raise _outdated(collections[0], cause, run.run_id)


def outdated_copy(store: Store, name: str, path: str) -> InputError | None:
    """A file keeps its stem only on first use. Once it changes, that name is its older self's."""
    spellings = [path, os.path.abspath(path), os.path.relpath(path)]
    for run in _earlier(store, spellings):
        if name in run.collections and file_digest(path) not in map(run.digests.get, spellings):
            return _outdated(name, f"an earlier version of {path}", run.run_id)
    return None


def _outdated(collection: str, what: str, run_id: int) -> InputError:
    return InputError(
        f"collection {collection!r} holds {what} (run {run_id})",
        f"remove it and its results with `seqduck rm {collection}`, use a new name, or ingest it "
        "with replace = true",
    )


def _shape(options: dict[str, Any]) -> list[Any]:
    return [*(options.get(name) for name in _SHAPING_OPTIONS), list(options.get("alias", ()))]


def ingest(store: Store, command: Ingest, mark: str, digest: str) -> Product:
    with marking_runs({mark: digest}):
        result = execute(command, store)
        run_id, names = result.run_id, result.to_arrow()["name"].to_pylist()
        known = list_collections(store)
        collections = {name: known[name].digest for name in names if name in known}
        if run_id is None:  # all was there already, which is worth remembering too
            options = {name: getattr(command, name) for name in command.__dataclass_fields__}
            files = {path: file_digest(path) for path in command.files if os.path.isfile(path)}
            run_id = save_run(store, Run(command.command, options, files, collections), {})
    return Product(None, command.command, run_id, names=[*collections] or names * (len(names) == 1))
