"""Cutting blocks out of the stored chunks."""

from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seqduck.core.alphabets import Alphabet, reverse_complement
from seqduck.core.errors import StoreError
from seqduck.core.sequences import offsets_of
from seqduck.store.connection import Connection
from seqduck.store.tables.sequences import CHUNK_LETTERS


def letters_under(
    connection: Connection, homes: pa.Table, blocks: pa.Array, *, as_read: bool = True
) -> list[bytes]:
    """The letters of each list of blocks, joined. Each lies within its row of `homes`.

    That has the sequence's `length`, `first_chunk` and `alphabet`.
    """
    owners = pc.list_parent_indices(blocks).to_numpy()
    start, end, strand = blocks.flatten().flatten()
    length, first_chunk = (homes[name].to_numpy()[owners] for name in ("length", "first_chunk"))
    low, size = (start.to_numpy() - 1) % length, end.to_numpy() - start.to_numpy() + 1
    # A block is two stretches if it runs over the origin. Most have nothing in the second.
    over = np.flatnonzero(low + size > length)
    sizes = np.concatenate([np.minimum(size, length - low), (low + size - length)[over]])
    starts = np.concatenate([first_chunk * CHUNK_LETTERS + low, first_chunk[over] * CHUNK_LETTERS])
    text, starts = _chunks_under(connection, starts, sizes)
    pieces = [text[a:b] for a, b in zip(starts.tolist(), (starts + sizes).tolist(), strict=True)]
    for at, number in enumerate(over.tolist(), len(low)):
        pieces[number] += pieces[at]
    is_minus = np.asarray(pc.equal(strand, "-").fill_null(False)) & as_read
    nucleic: tuple[Alphabet, ...] = ("dna", "rna")
    for alphabet in nucleic:
        is_own = np.asarray(pc.equal(homes["alphabet"], alphabet))[owners]
        for number in np.flatnonzero(is_minus & is_own).tolist():
            pieces[number] = reverse_complement(pieces[number], alphabet)
    bounds = offsets_of(np.bincount(owners, minlength=len(blocks))).tolist()
    return [b"".join(pieces[first:end]) for first, end in pairwise(bounds)]


def _chunks_under(
    connection: Connection, starts: np.ndarray, sizes: np.ndarray
) -> tuple[bytes, np.ndarray]:
    """The chunks that hold these stretches, end to end, and where each stretch starts in them.

    `starts` count as if every chunk of the store were full.
    """
    first, last = starts // CHUNK_LETTERS, (starts + sizes - 1) // CHUNK_LETTERS
    lowest, count = int(first.min()), int(last.max() - first.min()) + 2
    depth = np.bincount(first - lowest, minlength=count)
    depth -= np.bincount(last + 1 - lowest, minlength=count)
    wanted = lowest + np.flatnonzero(depth.cumsum())
    connection.register("wanted_chunks", pa.table({"chunk_id": wanted}).__arrow_c_stream__())
    chunks = connection.execute(
        "SELECT letters FROM chunks SEMI JOIN wanted_chunks USING (chunk_id) "
        "WHERE chunk_id BETWEEN ? AND ? ORDER BY chunk_id",
        [lowest, int(wanted[-1])],
    ).to_arrow_table()["letters"]
    if len(chunks) != len(wanted):
        raise StoreError("the stored sequences are damaged", "run `seqduck check`")
    offsets = offsets_of(pc.binary_length(chunks).to_numpy())
    starts = offsets[np.searchsorted(wanted, first)] + starts % CHUNK_LETTERS
    return b"".join(chunks.cast(pa.large_binary()).to_pylist()), starts
