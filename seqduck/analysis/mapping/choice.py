"""Choosing among a read's candidates, and the mapping quality of the choice.

A candidate's merit is its score plus, for a mate, the most that a candidate of the other mate adds
after paying for the fragment's length. Merits are log odds, so the chance of a wrong place is the
rivals' share of the odds. Places that were never aligned add to it.
"""

import math

import numpy as np

from seqduck.analysis.mapping.model import (
    PRIMARY,
    SUPPLEMENTARY,
    UNPAIRED,
    UNUSED,
    Candidates,
    Library,
    fragment_length,
    overlaps_mostly,
    preset_for,
)
from seqduck.core.jit import inlined, kernel

HIGHEST_QUALITY = 60
_TIE_ODDS = 0.9  # rivals with these odds make the quality 0, by which users filter repeats
# One wrong base makes rare seeds of frequent ones, so a chain this short may be the error's work.
_ERROR_MADE_CHAIN = 30
_NO_MERIT = -(1 << 40)


@inlined
def _pair_cost(length: int, library: Library) -> int:
    """Points for a fragment's length: normal near the middle, with the long tails of real data."""
    if not length:
        return UNPAIRED
    deviations = abs(length - library.middle) / library.spread
    return int(deviations * deviations if deviations < 2 else 4 * deviations - 4)


@inlined
def _best_partner(
    own: np.ndarray, one: np.record, laps: np.ndarray, library: Library
) -> tuple[int, int]:
    """(the other mate's candidate that adds the most, what it adds); -1 if it has none."""
    chosen, best = -1, _NO_MERIT
    for number in range(len(own)):
        other = own[number]
        if other.read != one.read:
            length = fragment_length(one, other, laps[one.entry], library)
            added = other.score - _pair_cost(length, library)
            if added > best:
                chosen, best = number, added
    return chosen, best if chosen >= 0 else 0


@inlined
def _assurance(found: Candidates, one: np.record, length: int) -> float:
    """Phreds against a place that was not aligned: one with frequent seeds, or one too weak."""
    preset = preset_for(length)
    assurance = (one.score - preset.least_score + preset.mismatch) * preset.tenth_phreds / 10
    if found.skipped[one.read]:
        assurance = min(assurance, one.chain_score - _ERROR_MADE_CHAIN)
    if found.passed_over[one.read]:
        assurance = min(assurance, (one.chain_score - found.passed_over[one.read]) / 2)
    return float(max(assurance, 0.0))


@inlined
def _quality(own: np.ndarray, chosen: int, length: int, assurance: float) -> int:
    one, odds = own[chosen], 10.0 ** (-assurance / 10)
    for number in range(len(own)):
        rival = own[number]
        is_other = number != chosen and rival.read == one.read
        if is_other and overlaps_mostly(rival, one.query_start, one.query_end):
            lead = max(one.merit - rival.merit, 0)
            odds += 10.0 ** (-lead * preset_for(length).tenth_phreds / 100)
    return 0 if odds >= _TIE_ODDS else int(min(10 * math.log10(1 + 1 / odds), HIGHEST_QUALITY))


@inlined
def _best_apart(own: np.ndarray) -> int:
    """The best candidate for a part of its read that no chosen one covers; -1 if there is none."""
    chosen = -1
    for number in range(len(own)):
        one = own[number]
        is_apart = one.role == UNUSED and (chosen < 0 or one.score > own[chosen].score)
        for other_number in range(len(own) if is_apart else 0):
            other = own[other_number]
            if other.role != UNUSED and other.read == one.read:
                is_apart = is_apart and not overlaps_mostly(other, one.query_start, one.query_end)
        chosen = number if is_apart else chosen
    return chosen


@kernel
def choose(found: Candidates, lengths: np.ndarray, laps: np.ndarray, library: Library) -> None:
    """Set each candidate's role, and the quality and fragment of those that have one.

    Of equal candidates the first wins; their order was shuffled by the read's letters.
    """
    for fragment in range(len(found.bounds) - 1):
        own = found.candidates[found.bounds[fragment] : found.bounds[fragment + 1]]
        best, partner = -1, -1
        for number in range(len(own)):
            other, added = _best_partner(own, own[number], laps, library)
            own[number].merit = own[number].score + added
            if best < 0 or own[number].merit > own[best].merit:
                best, partner = number, other
        if best < 0:
            continue
        own[best].role = PRIMARY
        if partner >= 0:
            length = fragment_length(own[best], own[partner], laps[own[best].entry], library)
            own[partner].role, own[partner].fragment, own[best].fragment = PRIMARY, length, length
        for _ in range(len(own)):
            apart = _best_apart(own)
            if apart < 0:
                break
            own[apart].role = SUPPLEMENTARY
        for number in range(len(own)):
            one = own[number]
            if one.role != UNUSED:
                assurance = _assurance(found, one, lengths[one.read])
                if one.fragment:  # a proper pair is elsewhere only if both its mates are
                    mate = own[best + partner - number]
                    assurance += _assurance(found, mate, lengths[mate.read])
                one.quality = _quality(own, number, lengths[one.read], assurance)
