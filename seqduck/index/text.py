"""A text of codes, which indexes point into and kernels read."""

from typing import NamedTuple

import numpy as np

from seqduck.core.aligner.profile import Target
from seqduck.core.jit import inlined
from seqduck.core.vectors import item
from seqduck.index.layout import Entries

# Positions within a shard fit 32 bits, and building one takes a few hundred MB.
SHARD_LETTERS = 1 << 25


class Text(NamedTuple):
    """Codes as in `layout`. In DNA every ambiguous base is DNA_UNKNOWN."""

    letters: np.ndarray
    entries: Entries


def shard_bounds(text: Text) -> list[tuple[int, int]]:
    """Even stretches of the text. A word belongs to the shard that it starts in."""
    total = len(text.letters)
    count = -(-total // SHARD_LETTERS)
    return [(total * shard // count, total * (shard + 1) // count) for shard in range(count)]


@inlined
def entry_target(text: Text, entry: int) -> Target:
    entries = text.entries
    return Target(text.letters, entries.starts[entry], entries.lengths[entry], entries.laps[entry])


@inlined
def last_at_most(values: np.ndarray, value: int) -> int:
    """Where the last of the rising `values` that is at most `value` is; 0 if there is none."""
    low, size = 0, len(values)
    while size > 1:
        half = size >> 1
        low += half if item(values, low + half) <= value else 0
        size -= half
    return low
