"""Putting features on their sequences: names, bounds and copies of what is there already."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain, count
from typing import NamedTuple

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seqduck.core.errors import InputError
from seqduck.core.report import counted, listed
from seqduck.formats.loading.contents import with_column
from seqduck.store.database import Store
from seqduck.store.ingest.gathering import NO_FEATURES, Addition, Settings, stem_of
from seqduck.store.ingest.naming import SequenceNames

NOTHING = NO_FEATURES.append_column("annotation", pa.array([], pa.string()))


class Placed(NamedTuple):
    rows: pa.Table = NOTHING  # the features to add, each with its `annotation`
    renames: Mapping[str, str] = {}  # for stored features that now find their sequence by an alias
    notes: Sequence[str] = ()
    dropped: Mapping[str, int] = {}  # the stored sets that go, with their sizes


def place_features(
    store: Store,
    existing: str | None,
    addition: Addition,
    catalogue: pa.Table,
    names: SequenceNames,
    settings: Settings,
) -> Placed:
    """`existing` names the collection, if it is in the store already."""
    stored = _stored_features(store, existing, "seq, start_pos, end_pos, annotation")
    if not len(stored) and not len(addition.features):
        return Placed()
    renames = {name: names.final(name) for name in stored["seq"].unique().to_pylist()}
    stored = _renamed(stored, renames)
    renames = {old: new for old, new in renames.items() if old != new}
    rows, files, copies = _named(addition, names)
    file_names, notes = addition.contents.files, []
    if names.aliased:
        pairs = [f"{alias} as {name}" for alias, name in names.aliased.items()]
        notes.append(f"features were placed by alias: {listed(pairs)}")

    if not len(catalogue):
        notes.append("the collection has features but no sequences yet; add them with --name")
    else:
        by_file = np.unique(files, return_index=True, return_counts=True)
        for file, first, size in zip(*by_file, strict=True):
            notes += _orphans(rows["seq"].slice(first, size), names, file_names[file])
        if addition.contents.count and len(stored):
            notes += _orphans(stored["seq"], names, None)
            notes += _Bounds(stored, catalogue).notes()
    bounds = _Bounds(rows, catalogue)
    notes += bounds.notes()
    rows = bounds.folded()

    sizes = {
        each["values"]: each["counts"] for each in stored["annotation"].value_counts().to_pylist()
    }
    # A set that is named or replaced stands alone. Otherwise no feature is stored twice.
    apart = settings.on is not None or (settings.replace and existing is not None)
    sets = _set_names(
        file_names, np.unique(files).tolist(), settings.annotation, () if apart else sizes
    )
    dropped = {name: sizes[name] for name in sets.values() if settings.replace and name in sizes}
    if settings.replace and sizes and not dropped:
        notes.append(f"no annotation had that name, so these stay: {listed(list(map(str, sizes)))}")
    numbered = _labelled(rows, files, sets).append_column("file", pa.array(files))
    numbered = numbered.append_column("copy", pa.array(copies))
    repeats, firsts = _repeats(
        store, None if settings.replace else existing, numbered, stored, renames, apart
    )
    if repeats.any():
        notes.append(f"kept one copy of {counted(int(repeats.sum()), 'feature')} that came before")
        rows, files = rows.filter(~repeats), files[~repeats]
    for file in np.unique(files).tolist():
        if apart and sets[file] in sizes and not settings.replace:
            raise InputError(
                f"collection {existing!r} already has annotation {sets[file]!r}",
                "add --replace, or give another --name",
                file=file_names[file],
            )
        if file in firsts and not apart:  # the rest is of no use without what it repeats
            sets[file] = sets.get(firsts[file][0], firsts[file][1])
        older = sets[file] if file in firsts else stem_of(file_names[file])
        if older in sizes and not apart:
            notes.append(
                f"{file_names[file]}: its features lie beside those of annotation {older!r}; "
                f"to replace those, give --on {existing} --name {older} --replace"
            )
    return Placed(_labelled(rows, files, sets), renames, notes, dropped)


def _set_names(
    file_names: Sequence[str], files: Sequence[int], given: str | None, taken: Iterable[str]
) -> dict[int, str]:
    """For each of these files, the `given` name or else its stem, numbered if that is taken."""
    sets, used = {}, set(taken)
    for file in files:
        stem = stem_of(file_names[file])
        names = chain([stem], (f"{stem}_{number}" for number in count(2)))
        sets[file] = given or next(name for name in names if name not in used)
        used.add(sets[file])
    return sets


def _labelled(rows: pa.Table, files: np.ndarray, sets: Mapping[int, str]) -> pa.Table:
    labels = pa.array(sets.values(), pa.string()).take(np.searchsorted(list(sets), files))
    return rows.append_column("annotation", labels)


def _stored_features(store: Store, collection: str | None, columns: str) -> pa.Table:
    if collection is None:
        return NOTHING
    with store.reading() as connection:
        query = f"SELECT {columns} FROM features WHERE collection = ?"
        return connection.execute(query, [collection]).to_arrow_table()


def _renamed(rows: pa.Table, names: dict[str, str]) -> pa.Table:
    if all(old == new for old, new in names.items()):
        return rows
    changed = pa.array(names.values()).take(pc.index_in(rows["seq"], pa.array(names)))
    return with_column(rows, "seq", pc.coalesce(changed, rows["seq"]))


def _named(addition: Addition, names: SequenceNames) -> tuple[pa.Table, np.ndarray, np.ndarray]:
    """The features under their sequences' final names, each one's file, and its `copy`.

    Equal rows within one copy of the annotation are meant; in another copy they are repeats.
    """
    parts = addition.contents.feature_parts
    files = np.repeat([part.file for part in parts], [part.rows for part in parts]).astype(int)
    tables, copies, start = [NO_FEATURES], np.zeros_like(files), 0
    recent = range(0)
    for part in parts:
        if part.records_before != recent.stop:
            recent = range(recent.stop, part.records_before)
        rows = addition.features.slice(start, part.rows)
        used = rows["seq"].unique().to_pylist()
        tables.append(_renamed(rows, {name: names.final(name, part.file, recent) for name in used}))
        copies[start : start + part.rows] = part.file + part.records_before  # both only rise
        start += part.rows
    return pa.concat_tables(tables), files, copies


def _orphans(seqs: pa.ChunkedArray, names: SequenceNames, file: str | None) -> list[str]:
    """Features on a missing sequence are kept with a note. If all are so, a name is wrong."""
    counts = {each["values"]: each["counts"] for each in seqs.value_counts().to_pylist()}
    orphans = [name for name in counts if name not in names.rows]
    if not orphans:
        return []
    cause = (
        f"{counted(sum(counts[name] for name in orphans), 'feature' if file else 'stored feature')}"
        f" on sequences that the collection lacks ({listed(orphans)})"
    )
    if file is not None and len(orphans) == len(counts):
        raise InputError(f"it has only {cause}", names.advice(orphans[:5]), file=file)
    return [f"{file + ': ' if file else ''}kept {cause}; {names.advice(orphans[:5])}"]


class _Bounds:
    """How features lie against the lengths of their sequences."""

    def __init__(self, rows: pa.Table, catalogue: pa.Table) -> None:
        homes = pc.index_in(rows["seq"], catalogue["seq"].combine_chunks())
        length = catalogue["length"].take(homes).fill_null(0).to_numpy()
        circular = catalogue["circular"].take(homes).fill_null(False).to_numpy()
        start, end = rows["start_pos"].to_numpy(), rows["end_pos"].to_numpy()
        # GFF3 numbers the parts of a gene on past a circle's origin, so one may start there.
        fits = np.where(circular, (end - start < length) & (end <= 2 * length), end <= length)
        self._outside = np.flatnonzero(homes.is_valid().to_numpy() & ~fits)
        self._length = length
        self._rows, self._shift = rows, np.where(circular & fits & (start > length), length, 0)

    def notes(self) -> list[str]:
        """Features outside their sequence are kept as the file has them, but never in silence."""
        if not len(self._outside):
            return []
        first = int(self._outside[0])
        row = self._rows.slice(first, 1).to_pylist()[0]
        return [
            f"kept {counted(len(self._outside), 'feature')} that run outside their sequence, such "
            f"as {row['seq']}:{row['start_pos']}-{row['end_pos']} on {self._length[first]:,} "
            "letters; check that the files are of one assembly, and whether it is --circular"
        ]

    def folded(self) -> pa.Table:
        """The rows, with those that lie wholly past the origin brought back by a turn."""
        rows, moved = self._rows, np.flatnonzero(self._shift)
        if not len(moved):
            return rows
        for column in ("start_pos", "end_pos"):
            rows = with_column(rows, column, rows[column].to_numpy() - self._shift)
        blocks = rows["blocks"].take(moved).to_pylist()
        for parts, shift in zip(blocks, self._shift[moved].tolist(), strict=True):
            for part in parts or []:
                part["start_pos"] -= shift
                part["end_pos"] -= shift
        source = np.arange(len(rows))
        source[moved] = len(rows) + np.arange(len(moved))
        both = pa.chunked_array([*rows["blocks"].chunks, pa.array(blocks, rows["blocks"].type)])
        return with_column(rows, "blocks", both.take(source))


def _repeats(
    store: Store,
    existing: str | None,
    rows: pa.Table,
    stored: pa.Table,
    renames: dict[str, str],
    within_sets: bool,
) -> tuple[np.ndarray, dict[int, tuple[int, str]]]:
    """Which rows equal, in every column, a stored feature or one of an earlier copy.

    For each file with repeats of another's, also that file (-1 if it is stored) and its set.
    """
    repeats = np.zeros(len(rows), bool)
    if not len(rows):
        return repeats, {}
    sources = rows.select(["seq", "copy"]).group_by(["seq", "copy"]).aggregate([])
    counts = Counter([*sources["seq"].to_pylist(), *stored["seq"].unique().to_pylist()])
    if max(counts.values()) == 1:
        return repeats, {}
    columns = ", ".join((NOTHING if within_sets else NO_FEATURES).column_names)
    # The features of a record that a flat file repeats were given identifiers of their own.
    unlinked = ", ".join(NO_FEATURES.drop_columns(["identifier", "parents"]).column_names)
    old = _stored_features(store, existing, ", ".join(NOTHING.column_names))
    with duckdb.connect() as scratch:
        scratch.register("old", _renamed(old, renames))
        scratch.register("new", rows.append_column("number", pa.array(np.arange(len(rows)))))
        scratch.execute(
            "CREATE TABLE repeats AS "
            "SELECT number, file, min({'file': file, 'name': annotation}) OVER same AS first "
            "FROM (FROM new UNION ALL BY NAME SELECT *, -1 AS copy, -1 AS file FROM old) "
            f"WINDOW same AS (PARTITION BY {columns}) QUALIFY copy > min(copy) OVER same "
            f"OR copy > min(copy) OVER (PARTITION BY file, {unlinked})"
        )
        found = scratch.execute("SELECT number FROM repeats").fetchnumpy()["number"]
        firsts = scratch.execute(
            "SELECT file, min(first) FROM repeats WHERE first.file < file GROUP BY file"
        ).fetchall()
    repeats[np.asarray(found, int)] = True
    return repeats, {file: (first["file"], first["name"]) for file, first in firsts}
