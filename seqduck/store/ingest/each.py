"""Reading a collection from each file, on threads."""

import os
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from functools import partial

import pyarrow as pa

from seqduck.core.errors import InputError
from seqduck.core.parallel import allowed_cores, map_in_order
from seqduck.core.report import listed, note, progress
from seqduck.formats.input.opening import Opened, Part, label_of
from seqduck.formats.loading.contents import Contents
from seqduck.formats.sequences.spool import LetterSpool
from seqduck.store.ingest.gathering import (
    NO_FEATURES,
    Addition,
    Gathered,
    Settings,
    UserTable,
    printable,
    stem_of,
    without_tables,
)
from seqduck.store.spool import spool

# The readers hold the interpreter's lock for part of their time, so more would only take memory.
_MOST_THREADS = 4


def ingest_threads() -> int:
    return min(allowed_cores(), _MOST_THREADS)


def gather_each(paths: Sequence[str], settings: Settings) -> Gathered:
    """An addition for each stem, or NCBI assembly. All share one scratch file of letters."""
    gathered, letters = Gathered({}, [], {}), LetterSpool()
    counts = []

    def features(groups: dict[str, list[Part]]) -> Iterator[pa.Table]:
        read = map_in_order(partial(_read, settings), groups.values(), ingest_threads())
        with progress("reading", len(groups)) as advance:
            for name, (addition, tables, digests) in zip(groups, read, strict=True):
                gathered.tables.extend(tables)
                gathered.digests.update(digests)
                if addition.contents.files:
                    addition.name, gathered.additions[name] = name, addition
                    addition.contents.letters = letters.take_in(addition.contents.letters)
                    rows, addition.features = addition.features, NO_FEATURES
                    counts.append(len(rows))
                    yield rows
                advance(1)

    with ExitStack() as stack:
        opened = (Opened(path, settings.format, settings.alphabet) for path in dict.fromkeys(paths))
        parts = {part.path: part for each in opened for part in each.apart(stack)}
        rows = spool(features(_grouped(list(parts.values()))), NO_FEATURES.schema)
    first = 0
    for addition, count in zip(gathered.additions.values(), counts, strict=True):
        addition.features, first = rows.slice(first, count), first + count
    return gathered


def _grouped(parts: Sequence[Part]) -> dict[str, list[Part]]:
    """By stem. Where folders repeat a file's name, as assemblers' outputs do, by folder."""
    uses = Counter(os.path.basename(part.path) for part in parts if part.assembly is None)
    shared = {stem_of(part.path) for part in parts if uses[os.path.basename(part.path)] > 1}
    if shared:
        note(f"files called {listed(sorted(shared))} are in several folders, so go by their folder")
    groups = defaultdict(list)
    for part in parts:
        name = stem_of(part.path)
        if name in shared:
            name = printable(os.path.basename(os.path.dirname(os.path.abspath(part.path))))
        groups[part.assembly or name].append(part)
    return groups


def _read(
    settings: Settings, parts: Sequence[Part]
) -> tuple[Addition, list[UserTable], dict[str, str]]:
    addition, tables = Addition(Contents()), list[UserTable]()
    inputs = (input for part in parts for input in part.read())
    addition.read(without_tables(inputs, tables, settings))
    files = addition.contents.files
    if len(files) > 1 and parts[0].assembly is None:
        _require_one_genome(addition.contents)
    addition.settle(settings)
    digests = {part.path: part.opened.digest for part in parts if part.opened}
    if len(files) == 1 and settings.reads_as_it_is:
        own = (digest for path, digest in digests.items() if label_of(path) == files[0])
        addition.source_digest = next(own, None)
    return addition, tables, digests


def _require_one_genome(contents: Contents) -> None:
    """An annotator writes a genome, its genes and its proteins under one stem."""
    held = defaultdict(list)
    catalogue = contents.catalogue()
    columns = (catalogue[name].to_pylist() for name in ("file", "seq", "length"))
    for file, *sequence in zip(*columns, strict=True):
        held[file].append(sequence)
    first = min(held, default=0)
    for file in held:
        if sorted(held[file]) != sorted(held[first]):
            raise InputError(
                f"it would share a collection with {contents.files[first]}, "
                "which has other sequences",
                "give only one of them, or rename one",
                file=contents.files[file],
            )
