"""The options of `align` as its stages take them. The command's help describes each."""

from collections.abc import Sequence
from typing import NamedTuple


class ScoreSettings(NamedTuple):
    mode: str
    reward: float | None
    penalty: float | None
    wildcard: str | None
    gap_open: float | None
    gap_extend: float | None
    letter_gaps: str | None
    gap_cost: Sequence[str]


class PathSettings(NamedTuple):
    mode: str
    strand: str
    band: int | None
    co_optimal: int | None
    best: int | None
    shuffles: int | None
    seed: int | None
