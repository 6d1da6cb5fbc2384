"""What the readers of sequences yield."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa


class LetterBatch(NamedTuple):
    """A stretch of a file. Letters before the first of `starts` go on from the batch before."""

    letters: bytes
    names: pa.Array  # of the sequences that begin here
    descriptions: pa.Array
    starts: np.ndarray  # where in `letters` each begins
    lines: np.ndarray  # the line of each one's header; 0 in a file without lines


def strings_at(data: bytes | np.ndarray, offsets: np.ndarray) -> pa.Array:
    """The pieces of `data` between successive offsets, not copied."""
    buffers = [None, pa.py_buffer(offsets.astype(np.int32)), pa.py_buffer(data)]
    return pa.Array.from_buffers(pa.string(), len(offsets) - 1, buffers)


def masked(data: np.ndarray, bounds: np.ndarray, keep: np.ndarray) -> np.ndarray:
    """Those of the pieces between `bounds` for which `keep` is true, end to end."""
    kept: np.ndarray = data[np.repeat(keep, np.diff(bounds))]
    return kept
