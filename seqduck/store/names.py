"""Names that say which collection they are from, by the rule in `formats.writers.names`."""

from collections.abc import Collection
from dataclasses import replace
from functools import partial

import pyarrow as pa

from seqduck.core.sequences import SequenceSet
from seqduck.formats.writers.names import Sharing, must_qualify, qualified
from seqduck.store.database import Store


def _share_names(store: Store, collections: Collection[str]) -> bool:
    names = sorted({*collections})
    if len(names) < 2 or not store.exists():
        return False
    with store.reading() as connection:
        query = (
            "SELECT count(*) > count(DISTINCT seq) FROM sequences "
            "WHERE collection IN (SELECT unnest(?))"
        )
        return bool(connection.execute(query, [names]).fetchall()[0][0])


def sharing(store: Store) -> Sharing:
    return partial(_share_names, store)


def collections_of(sequences: SequenceSet) -> pa.Array:
    """The collection that each sequence is from; NULL if it is not stored."""
    if not sequences.origins:
        return pa.nulls(len(sequences), pa.string())
    return pa.array([origin.collection for origin in sequences.origins], pa.string())


def with_collections(sequences: SequenceSet, collections: pa.Array) -> SequenceSet:
    names = qualified(collections, pa.array(sequences.names, pa.string()))
    return replace(sequences, names=names.to_pylist())


def with_distinct_names(store: Store, sequences: SequenceSet) -> SequenceSet:
    """The same object, unless its names must say their collections."""
    if not sequences.origins:
        return sequences
    collections, names = collections_of(sequences), pa.array(sequences.names, pa.string())
    if must_qualify(collections, names, sharing(store)):
        return with_collections(sequences, collections)
    return sequences
