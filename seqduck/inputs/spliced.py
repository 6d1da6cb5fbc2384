"""Placing ranges of spliced letters on the sequences that their blocks lie on."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seqduck.core.alphabets import is_nucleic
from seqduck.core.sequences import offsets_of
from seqduck.core.tables import BLOCKS
from seqduck.index.layout import positions_within
from seqduck.inputs.pieces import Pieces
from seqduck.store.sources import Source

_STRANDS = pa.array(["+", "-"])


def blocks_of(source: Source) -> pa.Array | None:
    """The blocks of each of the source's sequences, or None if none has any."""
    rows = source.rows
    if rows is None or "blocks" not in rows.column_names:
        return None
    if rows["blocks"].null_count == rows.num_rows:
        return None
    # A query may leave out a block's strand, which is then its row's.
    filled = [
        [{"strand": strand} | block for block in blocks] if blocks else None
        for blocks, strand in zip(
            *(rows[key].to_pylist() for key in ("blocks", "strand")), strict=True
        )
    ]
    return pa.array(filled, BLOCKS.type)


def located_through_blocks(
    pieces: Pieces,
    blocks: pa.Array | None,
    piece: np.ndarray,
    first: np.ndarray,
    end: np.ndarray,
    minus: np.ndarray | None,
) -> dict[str, Any]:
    """As `Pieces.located`, for pieces whose `blocks` were joined. Adds the blocks of each range."""
    columns: dict[str, Any] = pieces.located(piece, first, end, minus)
    if blocks is None:
        return columns
    own = blocks.take(piece)
    counts = pc.list_value_length(own).fill_null(0).to_numpy().astype(np.int64)
    parts, owner = own.flatten(), np.repeat(np.arange(len(piece)), counts)
    low, high = (parts.field(key).to_numpy() for key in ("start_pos", "end_pos"))
    is_turned = np.asarray(pc.equal(parts.field("strand"), "-").fill_null(False))
    is_turned = is_turned & is_nucleic(pieces.sequences.alphabet)

    # Cut each block to its range, which counts letters from the start of the piece.
    before = offsets_of(high - low + 1)
    begins = before[:-1] - before[offsets_of(counts)[owner]]
    skipped = np.maximum(first[owner] - begins, 0)
    size = np.minimum(end[owner] - begins, high - low + 1) - skipped
    low = np.where(is_turned, high - skipped - size + 1, low + skipped)
    kept = np.flatnonzero(size > 0)
    counts = np.bincount(owner[kept], minlength=len(piece))
    offsets, is_other = offsets_of(counts), np.zeros(len(piece), bool) if minus is None else minus
    along = positions_within(0 * counts, counts)
    owner = owner[kept]
    kept = kept[np.where(is_other[owner], offsets[owner + 1] - 1 - along, offsets[owner] + along)]
    low, size, is_minus = low[kept], size[kept], is_turned[kept] != is_other[owner]

    rows = np.flatnonzero(counts)
    starts, length = offsets[rows], pieces.table["seq_length"].to_numpy()[piece]
    # A range may lie wholly past a circle's origin.
    low -= np.repeat(
        (np.minimum.reduceat(low, starts) - 1) // length[rows] * length[rows], counts[rows]
    )
    columns["start_pos"][rows] = np.minimum.reduceat(low, starts)
    columns["end_pos"][rows] = np.maximum.reduceat(low + size - 1, starts)
    strands = parts.field("strand").take(kept) if minus is None else _STRANDS.take(is_minus * 1)
    is_single, whole = pa.array(counts == 1), columns["strand"]
    whole = whole.combine_chunks() if isinstance(whole, pa.ChunkedArray) else whole
    columns["strand"] = pc.replace_with_mask(
        whole, is_single, strands.take(offsets[:-1][counts == 1])
    )
    cut = pa.StructArray.from_arrays(
        [low, low + size - 1, strands], fields=list(BLOCKS.type.value_type)
    )
    columns["blocks"] = pa.ListArray.from_arrays(
        offsets.astype(np.int32), cut, mask=pa.array(counts < 2)
    )
    return columns
