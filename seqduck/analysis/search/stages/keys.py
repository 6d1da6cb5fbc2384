"""A seed as one integer, so that sorting seeds groups them by context and then by target."""

from typing import NamedTuple

import numpy as np

from seqduck.core.jit import inlined
from seqduck.core.vectors import item
from seqduck.index.layout import PADDING


class KeySpace(NamedTuple):
    context_of: np.ndarray  # as in QueryBlock
    starts: np.ndarray
    lengths: np.ndarray
    target_letters: int


@inlined
def add_seed(space: KeySpace, query: int, target: int, out: np.ndarray, count: int) -> int:
    """Append the seed at these text positions. It is counted even if `out` is full."""
    if count < len(out):
        context = item(space.context_of, query // PADDING)
        start = item(space.starts, context)
        out[count] = (
            start * space.target_letters + target * item(space.lengths, context) + query - start
        )
    return count + 1
