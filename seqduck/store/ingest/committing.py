"""Writing plans to the store, all in one transaction."""

from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa

from seqduck.core.errors import StoreError
from seqduck.core.features import FEATURES
from seqduck.core.parallel import map_in_order
from seqduck.core.report import counted, listed, note, progress
from seqduck.core.sequences import offsets_of
from seqduck.formats.sequences.batch import strings_at
from seqduck.formats.sequences.spool import LetterSpool
from seqduck.store.annotation_sets import remove_sets
from seqduck.store.collections import chunks_spanned, list_collections
from seqduck.store.connection import Connection, insert
from seqduck.store.database import Store
from seqduck.store.ingest.each import ingest_threads
from seqduck.store.ingest.gathering import NO_FEATURES, Addition, Settings, UserTable
from seqduck.store.ingest.planning import FACT_COLUMNS, Plan, make_plan, states_of
from seqduck.store.ingest.user_tables import create_table
from seqduck.store.modelling import rebuild_models
from seqduck.store.quoting import among
from seqduck.store.removal import delete_collections
from seqduck.store.runs import Run, now, record_run
from seqduck.store.tables.sequences import CHUNK_LETTERS, CHUNKS, COLLECTIONS

# Each round is lost to another process that won its own, so this many can add at once.
_ROUNDS = 100
_CHUNKS_AT_ONCE = 1 << 14
_PLANS_AT_ONCE = 8


def commit(
    store: Store,
    additions: Sequence[Addition],
    tables: Sequence[UserTable],
    settings: Settings,
    run: Run,
) -> tuple[list[Plan], int | None]:
    """Store everything with its run, whose number is None if there was nothing new.

    Plans are made outside the lock, and made again if another process got in between.
    """
    for _ in range(_ROUNDS):
        plans = _plans(store, additions, settings)
        if not tables and all(plan.changes_nothing for plan in plans):
            return plans, None
        with store.writing() as connection:
            if not _hold(connection, plans, additions):
                continue
            _write(connection, [plan for plan in plans if not plan.changes_nothing])
            for plan in plans:
                run.collection_digests[plan.name] = plan.digest
                for text in plan.notes:
                    note(f"{plan.name}: " * (len(plans) > 1) + text)
            for table in tables:
                create_table(connection, table, settings)
            return plans, record_run(connection, run, {})
    raise StoreError("other processes keep changing the collection", "try again", file=store.path)


def _plans(store: Store, additions: Sequence[Addition], settings: Settings) -> list[Plan]:
    known = list_collections(store)
    if len(additions) == 1:
        return [make_plan(store, additions[0], settings, known)]

    def plan_some(some: Sequence[Addition]) -> list[Plan]:
        # Opening the store costs more than planning for a genome.
        with store.reading() if any(each.name in known for each in some) else nullcontext():
            return [make_plan(store, each, settings, known) for each in some]

    plans, letters = [], LetterSpool()
    firsts = range(0, len(additions), _PLANS_AT_ONCE)
    groups = (additions[first : first + _PLANS_AT_ONCE] for first in firsts)
    made = chain.from_iterable(map_in_order(plan_some, groups, ingest_threads()))
    for plan, addition in zip(made, additions, strict=True):
        if plan.letters is not addition.contents.letters:
            plan.letters = letters.take_in(plan.letters if plan.new_count else LetterSpool())
        plans.append(plan)
    return plans


def _hold(connection: Connection, plans: Sequence[Plan], additions: Sequence[Addition]) -> bool:
    query = "SELECT 1 FROM collections WHERE source_digest = ?"
    for plan, addition in zip(plans, additions, strict=True):
        if addition.first_use and connection.execute(query, [plan.source_digest]).fetchall():
            return False
    states = states_of(connection, [plan.name for plan in plans])
    return all(states.get(plan.name) == plan.state for plan in plans)


def _write(connection: Connection, plans: Sequence[Plan]) -> None:
    """New collections, however many, take one statement for each table."""
    if replaced := [plan.name for plan in plans if plan.replaces]:
        effects = delete_collections(connection, replaced)
        lost = [each for each in effects if each.trimmed and each.command != "ingest"]
        for goes, fate in ((True, "deleted"), (False, "trimmed")):
            if runs := [f"{each.run_id} {each.command}" for each in lost if each.goes == goes]:
                note(f"{fate} {counted(len(runs), 'run')} on the old sequences: {listed(runs)}")
    new = []
    for plan in plans:
        summary = {
            "alphabet": plan.alphabet,
            "sequences": len(plan.catalogue),
            "letters": int(plan.catalogue["length"].to_numpy().sum()),
            "digest": plan.digest,
            "source_digest": plan.source_digest,
        }
        if plan.state is None or plan.replaces:
            new.append({"collection": plan.name, "created_at": now(), **summary})
        else:
            _update(connection, plan, summary)
    insert(connection, "collections", pa.Table.from_pylist(new, COLLECTIONS.rows().schema))
    if growing := [plan for plan in plans if plan.new_count]:
        _write_sequences(connection, growing)
    _add_features(connection, {p.name: p.placed.rows for p in plans if len(p.placed.rows)})
    _model(connection, plans)


def _model(connection: Connection, plans: Sequence[Plan]) -> None:
    """A change to a collection's sequences bears on the gene models of all its annotation."""
    changed = []
    for plan in plans:
        is_new = plan.state is None or plan.replaces
        rows = plan.placed.rows
        if len(rows) if is_new else plan.new_count or plan.facts_changed or plan.placed.renames:
            changed.append(plan.name)
        elif len(rows):
            rebuild_models(connection, [plan.name], rows["annotation"].unique().to_pylist())
    rebuild_models(connection, changed)


def _update(connection: Connection, plan: Plan, summary: dict[str, Any]) -> None:
    if plan.placed.dropped:
        remove_sets(connection, plan.name, list(plan.placed.dropped))
    connection.execute(
        f"UPDATE collections SET {', '.join(f'{column} = ?' for column in summary)} "
        "WHERE collection = ?",
        [*summary.values(), plan.name],
    )
    if plan.facts_changed:
        _update_facts(connection, plan)
    for old, new in plan.placed.renames.items():
        connection.execute(
            "UPDATE features SET seq = ? WHERE collection = ? AND seq = ?", [new, plan.name, old]
        )


def replace_annotation(connection: Connection, collection: str, name: str, rows: pa.Table) -> None:
    """Make `rows` the collection's set of this name, in the caller's transaction.

    They have any of the columns of `features`, and are taken as they are.
    """
    remove_sets(connection, collection, [name])
    given = {each: rows[each] for each in NO_FEATURES.column_names if each in rows.column_names}
    whole = FEATURES.rows(given | {"annotation": pa.repeat(name, len(rows))})
    _add_features(connection, {collection: whole.drop_columns(["collection", "feature_id"])})
    rebuild_models(connection, [collection], [name])


def _add_features(connection: Connection, features: dict[str, pa.Table]) -> None:
    """Each collection's new features, numbered on from those that it has."""
    if not features:
        return
    found = connection.execute(
        "SELECT collection, max(feature_id) FROM features "
        f"WHERE {among('collection', features)} GROUP BY collection"
    )
    last = dict(found.fetchall())
    parts = (
        _within(name, rows, feature_id=last.get(name, 0) + 1 + np.arange(len(rows)))
        for name, rows in features.items()
    )
    insert(connection, "features", pa.concat_tables(parts))


def _within(collection: str, rows: pa.Table, **more: np.ndarray) -> pa.Table:
    for name, values in more.items():
        rows = rows.append_column(name, pa.array(values))
    return rows.append_column("collection", pa.repeat(collection, len(rows)))


def _update_facts(connection: Connection, plan: Plan) -> None:
    connection.register("facts", plan.catalogue.slice(0, plan.stored_count))
    connection.execute(
        f"UPDATE sequences SET {', '.join(f'{name} = facts.{name}' for name in FACT_COLUMNS)} "
        "FROM facts WHERE collection = ? AND sequences.seq = facts.seq",
        [plan.name],
    )
    connection.unregister("facts")


def _write_sequences(connection: Connection, plans: Sequence[Plan]) -> None:
    query = "SELECT coalesce(max(chunk_id), 0) + 1 FROM chunks"
    first_id = next_id = connection.execute(query).fetchall()[0][0]
    sequences, chunks = [], []
    for plan in plans:
        rows = plan.catalogue.slice(plan.stored_count).select(["seq", "length", *FACT_COLUMNS])
        lengths = rows["length"].to_numpy()
        first_chunks = offsets_of(chunks_spanned(lengths))
        ordinals = plan.stored_count + 1 + np.arange(len(rows))
        rows = _within(plan.name, rows, ordinal=ordinals, first_chunk=next_id + first_chunks[:-1])
        sequences.append(rows)
        chunks.append(_chunk_rows(plan, lengths, first_chunks, next_id))
        next_id += int(first_chunks[-1])
    insert(connection, "sequences", pa.concat_tables(sequences, promote_options="permissive"))
    with progress(f"storing {listed([p.name for p in plans], 1)}", next_id - first_id) as advance:
        for rows in _joined(chain.from_iterable(chunks)):
            insert(connection, "chunks", rows)
            advance(len(rows))


def _joined(parts: Iterator[pa.Table]) -> Iterator[pa.Table]:
    held, count = [], 0
    for part in parts:
        held.append(part)
        count += len(part)
        if count >= _CHUNKS_AT_ONCE:
            yield pa.concat_tables(held)
            held, count = [], 0
    if held:
        yield pa.concat_tables(held)


def _chunk_rows(
    plan: Plan, lengths: np.ndarray, first_chunks: np.ndarray, first_id: int
) -> Iterator[pa.Table]:
    starts = offsets_of(lengths) + plan.letters.size - lengths.sum()
    for first in range(0, first_chunks[-1], _CHUNKS_AT_ONCE):
        # One more than is stored, for the last one's end; past them all, that is the spool's.
        numbers = np.arange(first, min(first + _CHUNKS_AT_ONCE, first_chunks[-1]) + 1)
        owners = np.searchsorted(first_chunks, numbers, "right") - 1
        bounds = starts[owners] + (numbers - first_chunks[owners]) * CHUNK_LETTERS
        letters = plan.letters.read(int(bounds[0]), int(bounds[-1] - bounds[0]))
        yield CHUNKS.rows(
            {
                "collection": pa.repeat(plan.name, len(numbers) - 1),
                "chunk_id": first_id + numbers[:-1],
                "letters": strings_at(letters, bounds - bounds[0]),
            }
        )
