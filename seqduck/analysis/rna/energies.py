"""The Turner 2004 model as arrays. Energies are whole numbers of 0.01 kcal/mol, at 37 C.

A loop sees each of its pairs in a *context*: the pair's type and the two bases of the loop beside
it. Every term of the model depends on a loop's sizes and on one or two contexts.
"""

import json
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

BASES = "ACGUN"
UNKNOWN = BASES.index("N")
UNITS_PER_KCAL = 100
SHORTEST_SPAN = 4  # j - i of a pair round a hairpin of three bases
# No structure's energy comes near half of this, and a few of them still add up within 32 bits.
IMPOSSIBLE = 1 << 28
NEIGHBOURS = len(BASES) ** 2  # contexts for each type; the first type is that of no pair

# Rows of `EnergyModel.ends` and `.by_size`. The first three are also the bases on a
# loop's shorter side, with two standing for any more.
BULGE, ONE_BY_MANY, INTERIOR, HAIRPIN = 0, 1, 2, 3
ASYMMETRY = 4  # in `by_size`, by the difference between the sides
MISMATCH, DANGLE_3, DANGLE_5 = 4, 5, 6  # in `ends`, for multiloops and the exterior loop

# The sides of the loops that have tables of their own: stacks, single bulges, 1x1 to 2x3.
SMALL_LOOPS = ((0, 0), (0, 1), (1, 0), (1, 1), (1, 2), (2, 1), (2, 2), (2, 3), (3, 2))
# Jacobson and Stockmayer's 1.5 RT, for the entropy that a circle with no pairs has lost.
RING_PER_LOG_SIZE = 92.448


class EnergyModel(NamedTuple):
    contexts: np.ndarray  # uint8[5 X + its neighbour, 5 Y + its neighbour]
    ends: np.ndarray  # int32[row, context]
    small: np.ndarray  # int16[5' side, 3' side, outer context, inner context]
    by_size: np.ndarray  # int32[row, unpaired bases]
    special: np.ndarray  # int32[hairpin, 2]: its sequence in base 5 after a leading 1; its energy
    branch: int  # for each pair of a multiloop
    closing: int  # for each multiloop


@cache
def _published() -> dict[str, Any]:
    """tools/turner_values.py writes the file."""
    return dict(json.loads((Path(__file__).parents[2] / "data/turner2004.json").read_text()))


def can_pair(first: int, second: int) -> bool:
    return BASES[first] + BASES[second] in _published()["pairs"]


def model(longest_loop: int) -> EnergyModel:
    values = _published()
    types = np.zeros((5, 5), np.uint8)
    for number, (first, second) in enumerate(values["pairs"], 1):
        types[BASES.index(first), BASES.index(second)] = number
    x, beside_x, y, beside_y = np.indices((5, 5, 5, 5))
    contexts = types[x, y] * NEIGHBOURS + beside_x * 5 + beside_y
    special = [
        (int("1" + "".join(str(BASES.index(base)) for base in letters), 5), energy)
        for letters, energy in values["special_hairpins"].items()
    ]
    return EnergyModel(
        contexts.reshape(NEIGHBOURS, NEIGHBOURS).astype(np.uint8),
        _ends(),
        _small_loops(),
        _by_size(longest_loop),
        np.array(special, np.int32),
        values["multiloop_branch"],
        values["multiloop_closing"],
    )


def _table(name: str) -> np.ndarray:
    return np.array(list(_published()[name].values()))


def _ends() -> np.ndarray:
    values = _published()
    weak = np.array([values["weak_end"] * ("U" in pair) for pair in values["pairs"]])[:, None, None]
    rows = {
        BULGE: weak,
        ONE_BY_MANY: _table("mismatch_1xn"),
        INTERIOR: _table("interior_mismatch"),
        HAIRPIN: _table("hairpin_mismatch"),
        MISMATCH: weak + _table("end_mismatch"),
        DANGLE_3: weak + _table("dangle_beside_x")[:, :, None],
        DANGLE_5: weak + _table("dangle_beside_y")[:, None, :],
    }
    ends = np.zeros((len(rows), 7, 5, 5), np.int32)
    for row, table in rows.items():
        ends[row, 1:] = table
    return ends.reshape(len(rows), -1)


def _small_loops() -> np.ndarray:
    values = _published()
    outer, after_i, before_j, inner, after_q, before_p = np.ix_(*map(range, (6, 5, 5) * 2))
    both, turned = outer * 6 + inner, inner * 6 + outer
    stack, mismatch = _table("stack")[both], _table("mismatch_2x3")
    two_by_three = mismatch[outer, after_i, before_j] + mismatch[inner, after_q, before_p]
    tables = {
        (0, 0): stack,
        (0, 1): stack + values["bulge_by_size"][1],
        (1, 1): _table("loop_1x1")[both, after_i, before_j],
        (1, 2): _table("loop_1x2")[both, after_i, before_j, after_q],
        (2, 1): _table("loop_1x2")[turned, after_q, before_p, after_i],
        (2, 2): _table("loop_2x2")[both, after_i, before_j, after_q, before_p],
        (2, 3): two_by_three + values["interior_by_size"][5] + values["asymmetry_per_base"],
    }
    small = np.zeros((4, 4, 7, 5, 5, 7, 5, 5), np.int16)
    for left, right in SMALL_LOOPS:
        sides = (left, right) if (left, right) in tables else (right, left)
        small[left, right, 1:, :, :, 1:] = tables[sides]
    return small.reshape(4, 4, 7 * NEIGHBOURS, -1)


def _by_size(longest: int) -> np.ndarray:
    values = _published()
    sizes = np.arange(longest + 1)

    def extended(name: str) -> np.ndarray:
        measured = np.array([IMPOSSIBLE if each is None else each for each in values[name]])
        last = len(measured) - 1
        growth = values["growth_per_log_size"] * np.log(np.maximum(sizes, last) / last)
        return np.asarray(measured[np.minimum(sizes, last)] + growth.astype(int))

    asymmetry = np.minimum(sizes * values["asymmetry_per_base"], values["asymmetry_at_most"])
    interior = extended("interior_by_size")
    rows = {
        BULGE: extended("bulge_by_size"),
        ONE_BY_MANY: interior + asymmetry[np.maximum(sizes - 2, 0)],
        INTERIOR: np.where(sizes < 6, IMPOSSIBLE, interior),  # 2x2 and 2x3 are small loops
        HAIRPIN: extended("hairpin_by_size"),
        ASYMMETRY: asymmetry,
    }
    return np.array([rows[row] for row in range(len(rows))], np.int32)
