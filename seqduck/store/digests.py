"""The definition of a collection's digest. It is part of the file format."""

import hashlib
from collections.abc import Iterable, Sequence

import numpy as np
import pyarrow as pa

from seqduck.core.alphabets import Alphabet
from seqduck.core.errors import StoreError
from seqduck.store.collections import (
    Collection,
    read_catalogue,
    stream_letters,
)
from seqduck.store.database import Store


def collection_digest(
    alphabet: Alphabet, catalogue: pa.Table, letters: Iterable[np.ndarray | bytes]
) -> str:
    """SHA-256 over the alphabet and the sequences' names, lengths, topology and letters.

    `catalogue` has `seq`, `length` and `circular`, in the collection's order; `letters` may come
    in pieces of any size. Descriptions, genetic codes and features are no part of it.
    """
    digest = hashlib.sha256(f"{alphabet}\n{catalogue.num_rows}\n".encode())
    digest.update("\n".join([*catalogue["seq"].to_pylist(), ""]).encode())
    digest.update(catalogue["length"].to_numpy().astype("<i8").tobytes())
    digest.update(catalogue["circular"].to_numpy().astype(np.uint8).tobytes())
    for piece in letters:
        digest.update(piece.data if isinstance(piece, np.ndarray) else piece)
    return digest.hexdigest()


def stored_digest(store: Store, collection: Collection) -> str:
    """The digest of what the store holds now; a sound collection's equals its `digest`."""
    return collection_digest(
        collection.alphabet, read_catalogue(store, collection), stream_letters(store, collection)
    )


def stored_digests(store: Store, collections: Sequence[Collection]) -> list[str]:
    """As `stored_digest`, in a few queries. The letters of several must fit in memory."""
    if len(collections) == 1:
        return [stored_digest(store, collections[0])]
    catalogue = read_catalogue(store, *collections)
    letters = np.concatenate([np.empty(0, np.uint8), *stream_letters(store, *collections)])
    rows = np.cumsum([0, *(each.sequences for each in collections)])
    ends = np.cumsum([0, *(each.letters for each in collections)])
    if rows[-1] != len(catalogue):
        raise StoreError("the stored sequences are damaged", "run `seqduck check`")
    return [
        collection_digest(
            each.alphabet, catalogue[rows[at] : rows[at + 1]], [letters[ends[at] : ends[at + 1]]]
        )
        for at, each in enumerate(collections)
    ]
