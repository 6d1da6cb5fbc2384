"""Writing plans to the store, all in one transaction."""

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from seqduck.core.errors import StoreError
from seqduck.core.report import note, progress
from seqduck.core.sequences import offsets_of
from seqduck.formats.sequences.batch import strings_at
from seqduck.store.collections import chunks_spanned
from seqduck.store.connection import Connection, insert
from seqduck.store.database import Store
from seqduck.store.ingest.gathering import Addition, Settings, UserTable
from seqduck.store.ingest.planning import FACT_COLUMNS, Plan, make_plan, state_of
from seqduck.store.ingest.user_tables import create_table
from seqduck.store.runs import Run, now, record_run
from seqduck.store.tables.sequences import CHUNK_LETTERS, CHUNKS, COLLECTIONS

# Each round is lost to another process that won its own, so this many can add at once.
_ROUNDS = 100
_CHUNKS_AT_ONCE = 1 << 14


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
        plans = [make_plan(store, addition, settings) for addition in additions]
        if not tables and all(plan.changes_nothing for plan in plans):
            return plans, None
        with store.writing() as connection:
            if not all(map(_holds, [connection] * len(plans), plans, additions)):
                continue
            for plan in plans:
                if not plan.changes_nothing:
                    _write(connection, plan)
                run.collection_digests[plan.name] = plan.digest
                for text in plan.notes:
                    note(text)
            for table in tables:
                create_table(connection, table, settings.subjects)
            return plans, record_run(connection, run, {})
    raise StoreError("other processes keep changing the collection", "try again", file=store.path)


def _holds(connection: Connection, plan: Plan, addition: Addition) -> bool:
    query = "SELECT 1 FROM collections WHERE source_digest = ?"
    if addition.first_use and connection.execute(query, [plan.source_digest]).fetchall():
        return False
    return state_of(connection, plan.name) == plan.state


def _write(connection: Connection, plan: Plan) -> None:
    summary = {
        "alphabet": plan.alphabet,
        "sequences": len(plan.catalogue),
        "letters": int(plan.catalogue["length"].to_numpy().sum()),
        "digest": plan.digest,
        "source_digest": plan.source_digest,
    }
    if plan.state is None:
        row = {"collection": plan.name, "created_at": now(), **summary}
        insert(connection, "collections", COLLECTIONS.rows({k: [v] for k, v in row.items()}))
    else:
        connection.execute(
            f"UPDATE collections SET {', '.join(f'{column} = ?' for column in summary)} "
            "WHERE collection = ?",
            [*summary.values(), plan.name],
        )
    if plan.facts_changed:
        _update_facts(connection, plan)
    if plan.new_count:
        _write_sequences(connection, plan)
    for old, new in plan.placed.renames.items():
        connection.execute(
            "UPDATE features SET seq = ? WHERE collection = ? AND seq = ?", [new, plan.name, old]
        )
    if len(rows := plan.placed.rows):
        query = "SELECT coalesce(max(feature_id), 0) + 1 FROM features WHERE collection = ?"
        first = connection.execute(query, [plan.name]).fetchall()[0][0]
        _insert(connection, "features", plan.name, rows, feature_id=first + np.arange(len(rows)))


def _insert(
    connection: Connection, table: str, collection: str, rows: pa.Table, **more: np.ndarray
) -> None:
    for name, values in more.items():
        rows = rows.append_column(name, pa.array(values))
    insert(connection, table, rows.append_column("collection", pa.repeat(collection, len(rows))))


def _update_facts(connection: Connection, plan: Plan) -> None:
    connection.register("facts", plan.catalogue.slice(0, plan.stored_count))
    connection.execute(
        f"UPDATE sequences SET {', '.join(f'{name} = facts.{name}' for name in FACT_COLUMNS)} "
        "FROM facts WHERE collection = ? AND sequences.seq = facts.seq",
        [plan.name],
    )
    connection.unregister("facts")


def _write_sequences(connection: Connection, plan: Plan) -> None:
    rows = plan.catalogue.slice(plan.stored_count).select(["seq", "length", *FACT_COLUMNS])
    lengths = rows["length"].to_numpy()
    query = "SELECT coalesce(max(chunk_id), 0) + 1 FROM chunks"
    first_id = connection.execute(query).fetchall()[0][0]
    first_chunks = offsets_of(chunks_spanned(lengths))
    _insert(
        connection,
        "sequences",
        plan.name,
        rows,
        ordinal=plan.stored_count + 1 + np.arange(len(rows)),
        first_chunk=first_id + first_chunks[:-1],
    )
    with progress(f"storing {plan.name}", int(first_chunks[-1])) as advance:
        for chunks in _chunk_rows(plan, lengths, first_chunks, first_id):
            insert(connection, "chunks", chunks)
            advance(len(chunks))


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
