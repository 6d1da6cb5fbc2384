"""Between the two forms of an alignment: rows with gaps, and the column of each letter."""

from collections.abc import Iterable, Sequence

import numpy as np

from seqduck.core.alphabets import SEPARATOR, Alphabet, encode
from seqduck.core.errors import InputError
from seqduck.core.sequences import offsets_of
from seqduck.formats.alignments.block import GAP

GAP_CODE = SEPARATOR
_MOST_CELLS = 2**31 - 1  # what a column of text can hold


def grid_of(sequences: Sequence[bytes], columns: Sequence[np.ndarray], width: int) -> np.ndarray:
    """uint8[rows, width] of ASCII."""
    if len(sequences) * width > _MOST_CELLS:
        raise InputError(
            f"{len(sequences):,} rows of {width:,} columns are more than 2 GB", "align fewer"
        )
    grid = np.full((len(sequences), width), GAP, np.uint8)
    for row, letters, places in zip(grid, sequences, columns, strict=True):
        row[places] = np.frombuffer(letters, np.uint8)
    return grid


def codes_of(grid: np.ndarray, alphabet: Alphabet) -> np.ndarray:
    codes = encode(grid.ravel(), alphabet).reshape(grid.shape)
    codes[grid == GAP] = GAP_CODE
    return codes


def stacked(
    width: int, pairwise: Iterable[Sequence[np.ndarray]]
) -> tuple[np.ndarray, list[np.ndarray]]:
    """Join alignments of one base with each of many sequences: once a gap, always a gap.

    Each of `pairwise` has the columns of the base and of the other. Returns the base's new columns
    and each other's. What is inserted at one place shares columns without being aligned.
    """
    room, slots = np.zeros(width + 1, np.int64), []
    for base, other in pairwise:
        before = np.searchsorted(base, other)
        is_inserted = np.append(base, -1)[before] != other
        counts = np.bincount(before[is_inserted], minlength=width + 1)
        rank = np.arange(len(other)) - np.searchsorted(before, before)
        rank[before == 0] -= counts[0]  # a leading insertion is right-justified
        slots.append((before, is_inserted, rank))
        np.maximum(room, counts, out=room)
    ends = offsets_of(room + 1)[1:] - 1  # of each insertion: where the base's next column goes
    starts = np.append(room[0], ends[:-1] + 1)
    return ends[:-1], [
        np.where(is_inserted, starts[before] + rank, ends[before])
        for before, is_inserted, rank in slots
    ]
