"""Exact tandem repeats: maximal stretches that hold two or more adjacent copies of a unit.

A stretch of period p matches itself p letters on, for p letters or more. So for each period it is
enough to test about every p-th position, which makes n log n tests in all.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from seqduck.core.aligner.profile import letter_at
from seqduck.core.jit import kernel
from seqduck.core.parallel import map_in_order, split_by_weight, with_room
from seqduck.core.report import progress
from seqduck.index.text import Text, entry_target
from seqduck.inputs.texts import Texts
from seqduck.matching.maximal import match_length, unknown_code
from seqduck.matching.pairs import TooMany

# Letters that must match at a tested position; fewer would let chance through.
_TESTED = 6
_UNIT_LETTERS = 1 << 20
# Each unit of work takes every so-manyth period.
_TURNS = 8


class Tandems(NamedTuple):
    entries: np.ndarray
    places: np.ndarray
    lengths: np.ndarray
    periods: np.ndarray


@kernel
def _arrays(
    text: Text, first: int, end: int, first_period: int, least: int, unknown: int, out: np.ndarray
) -> int:
    count = 0
    for entry in range(first, end):
        target = entry_target(text, entry)
        size = target.length
        for period in range(first_period, size // 2 + 1, _TURNS):
            needed = max(period, least - period)
            tested = min(needed, _TESTED)
            stride, reached = needed - tested + 1, 0
            for place in range(0, size if target.lap else size - period, stride):
                if place < reached:
                    continue
                length = match_length(target, place, target, place + period, size, unknown)
                if length < tested:
                    continue
                start, reached = place, place + length
                while length < size and (start or target.lap):
                    code = letter_at(target, start - 1)
                    if code == unknown or code != letter_at(target, start - 1 + period):
                        break
                    start, length = start - 1, length + 1
                if length >= needed and size >= least:
                    if count < len(out):
                        row = out[count]
                        row[0], row[1], row[3] = entry, start % size, period
                        row[2] = min(length + period, size)
                    count += 1
    return count


def tandem_repeats(texts: Texts, least: int, most: int, threads: int) -> Tandems:
    """Those of `least` letters or more in all, in order, each with its shortest period."""
    unknown = unknown_code(texts.nucleic)

    def work(unit: tuple[Text, int, int, int, int]) -> np.ndarray:
        text, before, first, end, period = unit
        found = with_room(partial(_arrays, text, first, end, period, least, unknown), 1 << 16, 4)
        advance(int(text.entries.lengths[first:end].sum()))
        return found + np.array([before, 0, 0, 0])

    units = (
        (part.text, before, first, end, period)
        for part, before in texts
        for first, end in split_by_weight(part.text.entries.lengths, _UNIT_LETTERS)
        for period in range(1, _TURNS + 1)
    )
    with progress("finding tandem repeats", texts.letter_count * _TURNS) as advance:
        found = np.concatenate(list(map_in_order(work, units, threads)))
    found = found[np.lexsort(found.T[::-1])]
    # A multiple of a period gives the same stretch again.
    found = found[np.diff(found[:, :3], axis=0, prepend=-1).any(axis=1)]
    if len(found) > most:
        raise TooMany
    return Tandems(*found.T.copy())
