"""The definition of a collection's digest. It is part of the file format."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence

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


def stored_digests(store: Store, collections: Sequence[Collection]) -> Iterator[str]:
    """The digests of what the store holds now; a sound collection's equals its `digest`."""
    catalogue, pieces = read_catalogue(store, *collections), stream_letters(store, *collections)
    if len(catalogue) != sum(each.sequences for each in collections):
        raise StoreError("the stored sequences are damaged", "run `seqduck check`")
    piece, first = np.empty(0, np.uint8), 0

    def next_letters(count: int) -> Iterator[np.ndarray]:
        nonlocal piece
        while count > len(piece):
            yield piece
            count, piece = count - len(piece), next(pieces)
        yield piece[:count]
        piece = piece[count:]

    for each in collections:
        rows, first = catalogue.slice(first, each.sequences), first + each.sequences
        yield collection_digest(each.alphabet, rows, next_letters(each.letters))
