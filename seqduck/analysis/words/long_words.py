"""Words that are too long for a key, or that are counted in each sequence apart.

Such a word is its place: twice its position in the text, plus one if it is read on the other
strand. Places are sorted by as many letters as a key holds, and then those that tie by the next
letters, so equal words are found by their letters and never by a hash.
"""

import numpy as np

from seqduck.analysis.words.text import Shape
from seqduck.core import vectors
from seqduck.core.jit import inlined, kernel

_LOOK_AHEAD = 16  # words; their letters lie all over the text


def distinct_places(
    codes: np.ndarray, shape: Shape, places: np.ndarray, groups: np.ndarray, min_count: int
) -> tuple[np.ndarray, np.ndarray]:
    """Sort `places` by word within each run of equal `groups`.

    Returns where each word with `min_count` places or more starts, and how many it has.
    """
    is_first = _changes(groups)
    tied, depth = np.arange(len(places)), 0
    while depth < shape.size and len(tied):
        keys = np.cumsum(is_first[tied], dtype=np.uint64) - np.uint64(1)
        step = min((64 - int(keys[-1]).bit_length()) // shape.bits, shape.size - depth)
        unsorted = places[tied]
        _append_letters(codes, unsorted, depth, depth + step, shape, keys)
        order = np.argsort(keys)
        places[tied] = unsorted[order]
        is_first[tied] = changes = _changes(keys[order])
        sizes = np.diff(np.flatnonzero(changes), append=len(tied))
        tied, depth = tied[np.repeat(sizes >= max(min_count, 2), sizes)], depth + step
    firsts = np.flatnonzero(is_first)
    counts = np.diff(firsts, append=len(places))
    return firsts[counts >= min_count], counts[counts >= min_count]


def codes_at(codes: np.ndarray, shape: Shape, places: np.ndarray) -> np.ndarray:
    """[words, size]."""
    words = np.empty((len(places), shape.size), np.uint8)
    _copy_words(codes, places, words)
    return words


def _changes(values: np.ndarray) -> np.ndarray:
    changes = np.ones(len(values), bool)
    changes[1:] = values[1:] != values[:-1]
    return changes


@inlined
def _reading(places: np.ndarray, row: int, size: int, codes: np.ndarray) -> tuple[int, int, int]:
    """A word's first position, the step to the next, and what to XOR its codes with."""
    ahead = np.int64(places[min(row + _LOOK_AHEAD, len(places) - 1)]) >> 1
    vectors.prefetch(codes, ahead)
    vectors.prefetch(codes, ahead + size - 1)
    place = int(np.int64(places[row]))
    is_minus = place & 1
    return (place >> 1) + is_minus * (size - 1), 1 - 2 * is_minus, 3 * is_minus


@kernel
def _append_letters(
    codes: np.ndarray, places: np.ndarray, first: int, end: int, shape: Shape, keys: np.ndarray
) -> None:
    for row in range(len(places)):
        start, step, flip = _reading(places, row, shape.size, codes)
        key = keys[row]
        for column in range(first, end):
            code = codes[np.uint64(start + step * column)] ^ flip
            key = key << np.uint64(shape.bits) | np.uint64(code)
        keys[row] = key


@kernel
def _copy_words(codes: np.ndarray, places: np.ndarray, words: np.ndarray) -> None:
    for row in range(len(places)):
        start, step, flip = _reading(places, row, words.shape[1], codes)
        for column in range(words.shape[1]):
            words[row, column] = codes[np.uint64(start + step * column)] ^ flip
