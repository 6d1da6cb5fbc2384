"""Which alignment passes through an aligned pair: a hash table of a sample of each path's pairs.

The sample is the first pair of each run, and every pair whose query position is a multiple of
SPACING. Two paths that go together for that long, or start together, share a checkpoint.
"""

import numpy as np

from seqduck.core.aligner.extension import LENGTH, QUERY, TARGET
from seqduck.core.aligner.profile import Target
from seqduck.core.jit import inlined, routine

SPACING = 8
NOBODY = -1
SMALLEST_TABLE = 256
_KEY, _OWNER = 0, 1
_GOLDEN_RATIO = 0x9E3779B97F4A7C15 - (1 << 64)


@inlined
def clear(table: np.ndarray) -> None:
    for slot in range(len(table)):
        table[slot, _KEY] = table[slot, _OWNER] = NOBODY


@inlined
def next_checkpoint(query: int) -> int:
    return (query | (SPACING - 1)) + 1


@inlined
def _slot(table: np.ndarray, target: Target, query: int, position: int) -> tuple[int, int]:
    key = query * target.length + (position % target.length if target.lap else position)
    slot = (key * _GOLDEN_RATIO) >> 32 & (len(table) - 1)
    while table[slot, _KEY] != NOBODY and table[slot, _KEY] != key:
        slot = (slot + 1) & (len(table) - 1)
    return slot, key


@routine
def owner(table: np.ndarray, target: Target, query: int, position: int) -> int:
    return int(table[_slot(table, target, query, position)[0], _OWNER])


@routine
def mark(table: np.ndarray, target: Target, runs: np.ndarray, who: int, take_over: bool) -> None:
    for run in range(len(runs)):
        query, diagonal = runs[run, QUERY], runs[run, TARGET] - runs[run, QUERY]
        while query < runs[run, QUERY] + runs[run, LENGTH]:
            slot, key = _slot(table, target, query, query + diagonal)
            if take_over or table[slot, _KEY] == NOBODY:
                table[slot, _KEY], table[slot, _OWNER] = key, who
            query = next_checkpoint(query)


@inlined
def most_checkpoints(runs: np.ndarray) -> int:
    return 2 * len(runs) + (runs[-1, QUERY] + runs[-1, LENGTH] - runs[0, QUERY]) // SPACING
