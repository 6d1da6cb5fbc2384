"""Reading collections and their sequences."""

import difflib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from seqduck.core.alphabets import Alphabet
from seqduck.core.errors import InputError, StoreError
from seqduck.core.sequences import Origin, SequenceSet, offsets_of
from seqduck.store.connection import Connection
from seqduck.store.database import Store
from seqduck.store.quoting import quoted_text
from seqduck.store.tables.sequences import CHUNK_LETTERS

# 64 M letters: what is read under one hold of the store's lock.
_CHUNKS_AT_ONCE = 1 << 15

# Of sources that have no name of their own. The service's page sends what is pasted as pasted.fa.
PASTED_LABELS = ("literal", "sql", "stdin", "pasted")


class Collection(NamedTuple):
    name: str
    alphabet: Alphabet
    sequences: int
    letters: int
    digest: str
    source_digest: str | None

    @property
    def is_pasted(self) -> bool:
        """Whether it is only kept for the runs that lie in it, and was never named by anyone."""
        label, _, tag = self.name.partition("-")
        return (
            label in PASTED_LABELS
            and self.source_digest is not None
            and tag == self.source_digest[:8]
        )


COLLECTION_COLUMNS = ", ".join(["collection", *Collection._fields[1:]])


def list_collections(store: Store) -> dict[str, Collection]:
    if not store.exists():
        return {}
    with store.reading() as connection:
        query = f"SELECT {COLLECTION_COLUMNS} FROM collections ORDER BY collection"
        rows = connection.execute(query).fetchall()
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


def _wanted(collections: Sequence[Collection]) -> str:
    """A subquery of their names and places. As text, since DuckDB binds a long list slowly."""
    names = ", ".join(quoted_text(each.name) for each in collections)
    return f"unnest([{names}]::TEXT[]) WITH ORDINALITY AS wanted(collection, place)"


def _require_unchanged(connection: Connection, collections: Sequence[Collection]) -> None:
    query = (
        f"SELECT collection, digest FROM collections JOIN {_wanted(collections)} USING (collection)"
    )
    digests = dict(connection.execute(query).fetchall())
    for each in collections:
        if digests.get(each.name) != each.digest:
            raise StoreError(f"collection {each.name!r} changed while being read", "try again")


def read_catalogue(store: Store, *collections: Collection) -> pa.Table:
    """The collections' rows of `sequences`, in order."""
    with store.reading() as connection:
        _require_unchanged(connection, collections)
        return connection.execute(
            "SELECT seq, description, length, circular, genetic_code, first_chunk, collection "
            f"FROM sequences JOIN {_wanted(collections)} USING (collection) ORDER BY place, ordinal"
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


def stream_letters(store: Store, *collections: Collection) -> Iterator[np.ndarray]:
    """The collections' letters in order, in pieces of bounded size that ignore where any ends."""
    with store.reading() as connection:
        chunks = connection.execute(
            f"SELECT place - 1 AS owner, chunk_id FROM chunks JOIN {_wanted(collections)} "
            "USING (collection) ORDER BY ALL"
        ).fetchnumpy()
    missing = np.array([each.letters for each in collections], np.int64)
    for first in range(0, len(chunks["owner"]), _CHUNKS_AT_ONCE):
        owners, chunk_ids = (each[first : first + _CHUNKS_AT_ONCE] for each in chunks.values())
        letters, lengths = _read_chunks(store, collections[owners[0] : owners[-1] + 1], chunk_ids)
        if len(letters) != len(chunk_ids):
            break
        np.subtract.at(missing, owners, lengths)
        if missing[: owners[-1]].any() or missing[owners[-1]] < 0:
            break
        yield string_bytes(letters)
    for number in np.flatnonzero(missing)[:1]:
        name = collections[number].name
        raise StoreError(f"the sequences of {name!r} are damaged", "run `seqduck check`")


def _read_chunks(
    store: Store, owners: Sequence[Collection], chunk_ids: np.ndarray
) -> tuple[pa.ChunkedArray, np.ndarray]:
    """The letters of these chunks, in this order, and how many each has."""
    low, high = chunk_ids.min(), chunk_ids.max()
    query = "SELECT chunk_id, letters, strlen(letters) FROM chunks "
    query += f"WHERE chunk_id BETWEEN {low} AND {high}"
    if high - low >= len(chunk_ids):
        # A filter that the scan applies itself, so that it unpacks little of what lies between.
        flags = np.full(high - low + 1, ord("0"), np.uint8)
        flags[chunk_ids - low] = ord("1")
        query += f" AND get_bit('{flags.tobytes().decode()}'::BIT, "
        query += f"least(greatest(chunk_id - {low}, 0), {high - low})::INTEGER) = 1"
    with store.reading() as connection:
        _require_unchanged(connection, owners)
        found = connection.execute(query).to_arrow_table()
    found_ids = found[0].to_numpy()
    if len(found) == len(chunk_ids) and (found_ids != chunk_ids).any():
        found = found.take(np.argsort(found_ids)[np.argsort(np.argsort(chunk_ids))])
    return found[1], found[2].to_numpy()


def read_collection(store: Store, *collections: Collection) -> SequenceSet:
    """All their sequences. The number of queries follows their letters, not how many they are."""
    outline = read_outline(store, *collections)
    letters, filled = np.empty(sum(each.letters for each in collections), np.uint8), 0
    for piece in stream_letters(store, *collections):
        letters[filled : filled + len(piece)] = piece
        filled += len(piece)
    return replace(outline, letters=letters)


def read_outline(store: Store, *collections: Collection) -> SequenceSet:
    """As `read_collection`, without the letters."""
    catalogue = read_catalogue(store, *collections)
    names, lengths = catalogue["seq"].to_pylist(), catalogue["length"].to_pylist()
    homes = zip(catalogue["collection"].to_pylist(), names, lengths, strict=True)
    return SequenceSet(
        names,
        catalogue["description"].to_pylist(),
        np.empty(0, np.uint8),
        offsets_of(lengths),
        np.array(catalogue["circular"].to_pylist(), bool),
        collections[0].alphabet,
        [Origin(collection, name, 1, length, None, length) for collection, name, length in homes],
        catalogue["genetic_code"].to_pylist(),
    )


def chunks_spanned(lengths: np.ndarray) -> np.ndarray:
    return -(-lengths // CHUNK_LETTERS)
