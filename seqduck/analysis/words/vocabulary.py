"""Every possible word of one shape, each with a row of its own."""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from seqduck.analysis.words.text import Shape

_BATCH_WORDS = 1 << 20


def possible_keys(shape: Shape) -> Iterator[np.ndarray]:
    """In alphabetical order. With both strands, only the lesser of each pair."""
    total = shape.base**shape.size
    for first in range(0, total, _BATCH_WORDS):
        keys = np.arange(first, min(first + _BATCH_WORDS, total))
        if shape.base != 1 << shape.bits:
            digits = np.unravel_index(keys, (shape.base,) * shape.size)
            keys = np.asarray(np.ravel_multi_index(digits, (1 << shape.bits,) * shape.size))
        yield keys[keys <= shape.reverse_keys(keys)] if shape.both else keys


class Vocabulary(NamedTuple):
    keys: np.ndarray  # int64: of each row
    rows: np.ndarray  # int32: of each key; one past the last for a key that spells no word
    changes: np.ndarray  # int64: XOR with these gives the keys within the allowed mismatches

    @classmethod
    def of(cls, shape: Shape, mismatches: int = 0) -> "Vocabulary":
        keys = np.concatenate(list(possible_keys(shape)))
        rows = np.full(1 << shape.size * shape.bits, len(keys), np.int32)
        rows[keys] = np.arange(len(keys))
        if shape.both:
            rows[shape.reverse_keys(keys)] = rows[keys]
        return cls(keys, rows, _changes(shape, mismatches))


def _changes(shape: Shape, mismatches: int) -> np.ndarray:
    found = []
    for count in range(mismatches + 1):
        for columns in combinations(range(shape.size), count):
            changes = np.zeros(1, np.int64)
            for column in columns:
                others = np.arange(1, 1 << shape.bits) << column * shape.bits
                changes = (changes[:, None] | others).ravel()
            found.append(changes)
    return np.concatenate(found)
