"""A query's profile: for each target letter, its score at every query position."""

from typing import NamedTuple

import numpy as np

from seqduck.core.alphabets import CODE_COUNT
from seqduck.core.jit import inlined, routine
from seqduck.core.scoring import NEVER
from seqduck.core.vectors import item

# Positions scoring NEVER on either side, so that vectors may overhang the query.
OVERHANG = 64
# Lanes of 16 or 32 bits down a column. The same on every processor, and so are the results.
COLUMN_LANES = 16


class Costs(NamedTuple):
    """`scores[row * CODE_COUNT + code]`, for the rows that a query's positions name."""

    scores: np.ndarray
    target_codes: int
    gap_open: int
    gap_extend: int


class Target(NamedTuple):
    """A stretch of a text. If `lap` is not 0 it is circular, and may be read past its ends."""

    letters: np.ndarray
    start: int
    length: int
    lap: int


def profile_space(costs: Costs, longest_query: int) -> np.ndarray:
    return np.empty(costs.target_codes * (longest_query + 2 * OVERHANG), np.int8)


@routine
def fill_profile(costs: Costs, rows: np.ndarray, profile: np.ndarray) -> None:
    stride = len(rows) + 2 * OVERHANG
    for code in range(costs.target_codes):
        scores = profile[code * stride : (code + 1) * stride]
        for position in range(OVERHANG):
            scores[position] = scores[stride - 1 - position] = NEVER
        for position in range(len(rows)):
            scores[OVERHANG + position] = item(
                costs.scores, item(rows, position) * CODE_COUNT + code
            )


@inlined
def profile_place(query_length: int, code: int, position: int) -> int:
    return code * (query_length + 2 * OVERHANG) + OVERHANG + position


@inlined
def letter_at(target: Target, position: int) -> int:
    if position < 0 or position >= target.length:  # only a circle is read past its ends
        position %= target.length
    return item(target.letters, target.start + position)
