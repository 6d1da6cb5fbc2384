"""DNA seeds: look each word up, then count identical letters in a window around each copy."""

from typing import NamedTuple

import numpy as np

from seqduck.analysis.search.stages.keys import KeySpace, add_seed
from seqduck.core.jit import inlined, kernel
from seqduck.core.vectors import count_bits, equal_bits, filled, greater_bits, item, load, prefetch
from seqduck.index.kmers import KmerShard, bucket_of

WINDOW = 64
# In the query, what is unknown or masked: it equals no code of a target.
NO_BASE = 8
# Copies are gathered this many at a time, so that their letters can be fetched ahead.
GATHERED = 2048
_AHEAD = 16
# With this many matches a window is surely good, and only the first seed of a stretch is needed.
_STRONG_WINDOW = 52


class WindowTest(NamedTuple):
    lead: int  # letters of the window before the word
    pattern: int  # the word's letters, as bits of the window
    span: int  # all letters from its first to its last
    least_excess: int  # of 4 x matches over the window's query letters
    thin: bool  # whether to drop a seed that follows another in a strong window


def window_test(pattern: str, excess: float, thin: bool) -> WindowTest:
    lead = (WINDOW - len(pattern)) // 2
    span = ((1 << len(pattern)) - 1) << lead
    return WindowTest(lead, int(pattern[::-1], 2) << lead, span, round(4 * excess), thin)


@inlined
def _follows_a_seed(test: WindowTest, same: int, places: np.ndarray, word: int) -> bool:
    for earlier in range(word - 1, -1, -1):
        distance = item(places, word) - item(places, earlier)
        if distance > test.lead // 2:
            break
        if same & (test.pattern >> distance) == test.pattern >> distance:
            return True
    return False


@kernel
def find_seeds(
    shard: KmerShard, letters: np.ndarray, bases: np.ndarray, words: np.ndarray, places: np.ndarray,
    first: int, end: int, test: WindowTest, space: KeySpace, gathered: np.ndarray, out: np.ndarray,
) -> int:  # fmt: skip
    """Seeds for `words[first:end]`, which start at `places` in the query's `bases`."""
    count, word, copy, last_copy = 0, first - 1, 0, 0
    no_base, shift = filled(bases, NO_BASE, WINDOW), shard.start - test.lead
    while word < end:
        held = 0
        while held < GATHERED:
            if copy == last_copy:
                word += 1
                if word == end:
                    break
                if word + 2 * _AHEAD < end:
                    prefetch(
                        shard.offsets, bucket_of(item(words, word + 2 * _AHEAD), shard.hash_shift)
                    )
                    upcoming = bucket_of(item(words, word + _AHEAD), shard.hash_shift)
                    prefetch(shard.positions, item(shard.offsets, upcoming))
                bucket = bucket_of(item(words, word), shard.hash_shift)
                copy, last_copy = item(shard.offsets, bucket), item(shard.offsets, bucket + 1)
            taken = min(last_copy - copy, GATHERED - held)
            for offset in range(taken):
                gathered[np.uint64(held + offset)] = word << 32 | item(
                    shard.positions, copy + offset
                )
            held, copy = held + taken, copy + taken
        for number in range(held):
            upcoming = (item(gathered, number + _AHEAD) & 0xFFFFFFFF) + shift
            prefetch(letters, upcoming)
            prefetch(letters, upcoming + WINDOW - 1)
            which, window = (
                item(gathered, number) >> 32,
                (item(gathered, number) & 0xFFFFFFFF) + shift,
            )
            query = load(bases, item(places, which) - test.lead, WINDOW)
            same = equal_bits(query, load(letters, window, WINDOW))
            matches = count_bits(same)
            excess = 4 * matches - count_bits(greater_bits(no_base, query))
            # A short exact match is significant too, though its window is no better than chance.
            if excess < test.least_excess and same & test.span != test.span:
                continue
            if same & test.pattern != test.pattern:  # another word in a hashed bucket
                continue
            if (
                test.thin
                and matches >= _STRONG_WINDOW
                and _follows_a_seed(test, same, places, which)
            ):
                continue
            count = add_seed(space, item(places, which), window + test.lead, out, count)
    return count


def gather_space() -> np.ndarray:
    return np.zeros(GATHERED + _AHEAD, np.int64)
