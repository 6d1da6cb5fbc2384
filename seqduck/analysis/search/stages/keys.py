"""A seed as one integer, so that sorting seeds groups them by context and then by target."""

from typing import NamedTuple

import numpy as np

from seqduck.analysis.search.stages.queries import QueryBlock
from seqduck.core.jit import inlined
from seqduck.core.vectors import item
from seqduck.index.layout import PADDING


class KeySpace(NamedTuple):
    context_of: np.ndarray  # as in QueryBlock
    starts: np.ndarray
    lengths: np.ndarray
    target_letters: int


def key_space(block: QueryBlock, target_letters: int) -> KeySpace:
    return KeySpace(block.context_of, block.entries.starts, block.entries.lengths, target_letters)


def seeds_of(keys: np.ndarray, space: KeySpace) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each one's context, its position in the target's text, and its place in the context."""
    contexts = space.context_of[keys // space.target_letters // PADDING].astype(np.int64)
    within = keys - space.starts[contexts] * space.target_letters
    return contexts, *np.divmod(within, space.lengths[contexts])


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
