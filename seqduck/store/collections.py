"""Reading collections and their sequences."""

import difflib
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from seqduck.core.alphabets import Alphabet
from seqduck.core.errors import InputError, StoreError
from seqduck.core.sequences import Origin, SequenceSet, offsets_of
from seqduck.store.connection import Connection
from seqduck.store.database import Store
from seqduck.store.tables.sequences import CHUNK_LETTERS

# 64 M letters: what is read under one hold of the store's lock.
_CHUNKS_AT_ONCE = 1 << 15


class Collection(NamedTuple):
    name: str
    alphabet: Alphabet
    sequences: int
    letters: int
    digest: str
    source_digest: str | None


def list_collections(store: Store) -> dict[str, Collection]:
    if not store.exists():
        return {}
    with store.reading() as connection:
        rows = connection.execute(
            "SELECT collection, alphabet, sequences, letters, digest, source_digest "
            "FROM collections ORDER BY collection"
        ).fetchall()
    return {row[0]: Collection(*row) for row in rows}


def suggestion(name: str, known: Sequence[str], otherwise: str) -> str:
    by_lower = {each.lower(): each for each in known}
    close = difflib.get_close_matches(name.lower(), by_lower, 1, 0.7)
    return f"did you mean {by_lower[close[0]]!r}?" if close else otherwise


def find_collection(store: Store, name: str) -> Collection:
    known = list_collections(store)
    if name not in known:
        remedy = suggestion(name, list(known), "`seqduck ls` lists them")
        raise InputError(f"there is no collection {name!r}", remedy)
    return known[name]


def _require_unchanged(connection: Connection, collection: Collection) -> None:
    query = "SELECT digest FROM collections WHERE collection = ?"
    if connection.execute(query, [collection.name]).fetchall() != [(collection.digest,)]:
        raise StoreError(f"collection {collection.name!r} changed while being read", "try again")


def read_catalogue(store: Store, collection: Collection) -> pa.Table:
    """The collection's rows of `sequences`, in order."""
    with store.reading() as connection:
        _require_unchanged(connection, collection)
        return connection.execute(
            "SELECT seq, description, length, circular, genetic_code, first_chunk "
            "FROM sequences WHERE collection = ? ORDER BY ordinal",
            [collection.name],
        ).to_arrow_table()


def string_bytes(strings: pa.Array | pa.ChunkedArray) -> np.ndarray:
    """The bytes of Arrow strings, end to end."""
    parts = [np.empty(0, np.uint8)]
    for chunk in strings.chunks if isinstance(strings, pa.ChunkedArray) else [strings]:
        if len(chunk):
            _, offsets, data = chunk.buffers()
            width = np.int64 if pa.types.is_large_string(chunk.type) else np.int32
            bounds = np.frombuffer(offsets, width)[[chunk.offset, chunk.offset + len(chunk)]]
            parts.append(np.frombuffer(data, np.uint8)[bounds[0] : bounds[1]])
    return np.concatenate(parts)


def stream_letters(store: Store, collection: Collection) -> Iterator[np.ndarray]:
    """A collection's letters in order, in pieces of bounded size that ignore sequence ends."""
    with store.reading() as connection:
        chunk_ids = connection.execute(
            "SELECT chunk_id FROM chunks WHERE collection = ? ORDER BY chunk_id", [collection.name]
        ).fetchnumpy()["chunk_id"]
    seen = 0
    for first in range(0, len(chunk_ids), _CHUNKS_AT_ONCE):
        wanted = chunk_ids[first : first + _CHUNKS_AT_ONCE]
        with store.reading() as connection:
            _require_unchanged(connection, collection)
            chunks = connection.execute(
                "SELECT letters FROM chunks WHERE collection = ? AND chunk_id BETWEEN ? AND ? "
                "ORDER BY chunk_id",
                [collection.name, int(wanted[0]), int(wanted[-1])],
            ).to_arrow_table()
        letters = string_bytes(chunks["letters"])
        seen += len(letters)
        if seen > collection.letters:
            break
        yield letters
    if seen != collection.letters:
        raise StoreError(f"the sequences of {collection.name!r} are damaged", "run `seqduck check`")


def read_collection(store: Store, collection: Collection) -> SequenceSet:
    catalogue = read_catalogue(store, collection)
    names, lengths = catalogue["seq"].to_pylist(), catalogue["length"].to_pylist()
    return SequenceSet(
        names,
        catalogue["description"].to_pylist(),
        np.concatenate([np.empty(0, np.uint8), *stream_letters(store, collection)]),
        offsets_of(lengths),
        np.array(catalogue["circular"].to_pylist(), bool),
        collection.alphabet,
        [
            Origin(collection.name, name, 1, length, None, length)
            for name, length in zip(names, lengths, strict=True)
        ],
        catalogue["genetic_code"].to_pylist(),
    )


def chunks_spanned(lengths: np.ndarray) -> np.ndarray:
    return -(-lengths // CHUNK_LETTERS)
