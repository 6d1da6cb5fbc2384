"""Composition-based statistics (Schäffer et al. 2001).

Sequences rich in the same letters score well by chance. For the letters around an alignment, the
ungapped lambda is found again, and substitution scores count for its ratio to the standard one.
"""

import math

import numpy as np

from seqduck.core.aligner.profile import Costs, Target, letter_at
from seqduck.core.alphabets import CODE_COUNT
from seqduck.core.jit import routine
from seqduck.core.scoring import PATTERN_ROWS
from seqduck.core.vectors import item

# Letters on either side of the alignment that count towards the composition.
FLANK = 200
LOWEST_RATIO = 0.5
# By whether it is DNA: the power that the ratio is raised to, and the most that this may add.
# The alignment was chosen under unscaled scores, and a slight bias is mostly noise, so the whole
# ratio overcorrects. These keep the E-values of shuffled queries true.
SOFTENING = {False: (0.65, 0.05), True: (0.5, 0.03)}
_SCORES = 256


def count_space(rows: int) -> np.ndarray:
    """Zeros for the counts of each score, target letter and query row. Each use leaves zeros."""
    return np.zeros(_SCORES + CODE_COUNT + rows, np.int64)


@routine
def lambda_ratio(
    costs: Costs, rows: np.ndarray, masked: np.ndarray, target: Target, first: int, end: int,
    standard_letters: int, standard_lambda: float, counts: np.ndarray,
) -> float:  # fmt: skip
    """For these unmasked query rows and `target[first:end]`: from LOWEST_RATIO to 1."""
    by_score, by_letter = counts[:_SCORES], counts[_SCORES : _SCORES + CODE_COUNT]
    by_row = counts[_SCORES + CODE_COUNT :]
    for position in range(first, end):
        by_letter[np.uint64(letter_at(target, position))] += 1
    for position in range(len(rows)):
        by_row[np.uint64(item(rows, position))] += not masked[position]
    lowest, highest, total = 0, 0, 0
    for position in range(len(rows)):
        row = item(rows, position)
        if item(by_row, row):
            # A pattern's IUPAC letter matches often by design, and is credited less for it.
            is_set = standard_letters == 4 and row >= PATTERN_ROWS + 4
            for code in range(0 if is_set else standard_letters):
                score = item(costs.scores, row * CODE_COUNT + code)
                pairs = item(by_row, row) * item(by_letter, code)
                by_score[np.uint64(score + _SCORES // 2)] += pairs
                lowest, highest, total = min(lowest, score), max(highest, score), total + pairs
            by_row[row] = 0
    # The mean of exp(lambda x score) is convex, so Newton's steps from above reach its root.
    rate = standard_lambda
    for _ in range(8):
        excess, slope, factor = -float(total), 0.0, math.exp(rate)
        odds = math.exp(rate * lowest)
        for score in range(lowest, highest + 1):
            weight = item(by_score, score + _SCORES // 2) * odds
            excess, slope, odds = excess + weight, slope + weight * score, odds * factor
        if excess <= 1e-7 * total or rate < LOWEST_RATIO * standard_lambda:
            break
        rate -= excess / slope
    for place in range(_SCORES + CODE_COUNT):
        counts[place] = 0
    return max(rate / standard_lambda, LOWEST_RATIO)
