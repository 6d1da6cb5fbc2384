"""Pins: the middles of segments, far enough from their ends that no intron can start in them."""

import math

import numpy as np

from seqduck.analysis.search.spliced.chains import HIGH, LOW, overlap
from seqduck.analysis.search.spliced.model import LEVELS, SpliceScores
from seqduck.analysis.search.spliced.scouting import MOST_ROWS, Locus, letter_from
from seqduck.analysis.search.spliced.segments import DIFFERENT, LETTERS, QUERY, RIM, SCORE, TARGET
from seqduck.analysis.search.spliced.signals import BIT
from seqduck.core.alphabets import CODE_COUNT
from seqduck.core.jit import inlined, routine

# Only one segment end in millions gains this score by running on into an intron by chance.
_MARGIN = 24 * BIT
# After so many bases without a pin, a weaker segment gets a pin one position long. In a protein,
# whose cells cost more, every such segment does.
_MOST_UNPINNED, _FAIR_SEGMENT = 150, 30 * BIT


@inlined
def closeness(segments: np.ndarray, model: SpliceScores) -> int:
    """The level of the model that fits these segments."""
    different, letters = 1, 1
    for number in range(len(segments)):
        different += segments[number, DIFFERENT]
        letters += max(segments[number, LETTERS] - 2 * RIM, 0)
    level = round(math.log2(max(model.usual_difference * letters / different, 1.0)))
    return min(level, LEVELS - 1)


@routine
def _margin(locus: Locus, segment: np.ndarray, backwards: bool) -> int:
    """How many query positions from one end it takes to score _MARGIN."""
    total = 0
    for taken in range(segment[LETTERS]):
        letter = segment[LETTERS] - 1 - taken if backwards else taken
        code = letter_from(locus, segment[TARGET] + locus.costs.step * letter)
        pair = locus.rows[segment[QUERY] + letter] * CODE_COUNT + code
        total = max(total + locus.costs.scores[pair], 0)
        if total >= _MARGIN:
            return taken + 1
    return int(segment[LETTERS])


@routine
def place_pins(locus: Locus, segments: np.ndarray, chain: np.ndarray, pins: np.ndarray) -> int:
    """Write each pin's TARGET, QUERY and LETTERS, and as SCORE that of the chain from it on."""
    count, step, best, rest = 0, locus.costs.step, 0, 0
    for number in range(len(segments)):
        best = number if segments[number, SCORE] > segments[best, SCORE] else best
        rest += segments[number, SCORE]
    query, target = segments[0, QUERY], chain[LOW]  # from where the next pin may start
    for number in range(len(segments)):
        segment = segments[number]
        low = max(query - segment[QUERY], (target - segment[TARGET] + step - 1) // step, 0)
        high = min(segment[LETTERS], (chain[HIGH] - segment[TARGET]) // step)
        first = max(low, _margin(locus, segment, False))
        end = min(high, segment[LETTERS] - _margin(locus, segment, True))
        # In a repeat, two segments overlap, and the intron may be anywhere in the overlap.
        if number:
            first = max(first, min(overlap(segments, number - 1, number, step), MOST_ROWS // 4))
        if number + 1 < len(segments):
            shared = min(overlap(segments, number, number + 1, step), MOST_ROWS // 4)
            end = min(end, segment[LETTERS] - shared)
        is_due = segment[QUERY] - query >= _MOST_UNPINNED * (step == 1)
        is_due &= segment[SCORE] >= _FAIR_SEGMENT
        if end <= first and low < high and (is_due or (number == best and not count)):
            first = min(max((first + end) // 2, low), high - 1)
            end = first + 1
        if first < end:
            pins[count, QUERY], pins[count, LETTERS] = segment[QUERY] + first, end - first
            pins[count, TARGET], pins[count, SCORE] = segment[TARGET] + step * first, rest
            query, target, count = segment[QUERY] + end, segment[TARGET] + step * end, count + 1
        rest -= segment[SCORE]
    return count
