"""Low-complexity masking: stretches that align with themselves a few letters on.

The idea is tantan's (Frith 2011), with a best-path score in place of its probabilities.
"""

from functools import cache

import numpy as np

from seqduck.core.alphabets import CODE_COUNT, SEPARATOR
from seqduck.core.jit import kernel
from seqduck.core.scoring import dna_scoring, named_scoring
from seqduck.core.vectors import (
    BYTE_LANES,
    add,
    filled,
    greater_bits,
    item,
    load,
    look_up_32,
    lowest_bit,
    maximum,
    where_greater,
)

PERIODS = 16
# Random sequence reaches these scores about once in 100,000 letters or less.
_DNA_SCORE, _PROTEIN_SCORE = 12, 38
# A longer stretch is a satellite, which whoever searches with it wants to find.
LONGEST_MASK = 2000


@cache
def _self_scores(nucleic: bool) -> np.ndarray:
    return (dna_scoring(1, -2) if nucleic else named_scoring()).scores.ravel()


def low_complexity(letters: np.ndarray, nucleic: bool) -> np.ndarray:
    """bool for each letter of a text from `index.layout`."""
    masked = np.zeros(len(letters), bool)
    _mask(letters, _self_scores(nucleic), _DNA_SCORE if nucleic else _PROTEIN_SCORE, masked)
    return masked


@kernel
def _mask(letters: np.ndarray, scores: np.ndarray, enough: int, masked: np.ndarray) -> None:
    """Lane l holds the best score, capped at `enough`, of a repeat of period PERIODS - l."""
    zero, cap = filled(scores, 0, BYTE_LANES), filled(scores, enough, BYTE_LANES)
    almost, running, run_start, run_end = filled(scores, enough - 1, BYTE_LANES), zero, 0, 0
    for position in range(PERIODS, len(letters) - BYTE_LANES + PERIODS):
        earlier = load(letters, position - PERIODS, BYTE_LANES)
        score = look_up_32(scores, item(letters, position) * CODE_COUNT, earlier)
        running = maximum(add(running, score), zero)
        reached = greater_bits(running, almost) & ((1 << PERIODS) - 1)
        if not reached:
            continue
        running = where_greater(running, cap, cap, running)
        period, start, total = PERIODS - lowest_bit(reached), position + 1, 0
        while total < enough and start > run_end and letters[start - 1] != SEPARATOR:
            start -= 1
            total += item(scores, item(letters, start) * CODE_COUNT + item(letters, start - period))
        if start > run_end:
            masked[run_start:run_end] = run_end - run_start <= LONGEST_MASK
            run_start = start
        run_end = position + 1
    masked[run_start:run_end] = run_end - run_start <= LONGEST_MASK
