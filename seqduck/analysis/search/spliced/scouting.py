"""Where an exon that no seed found may lie: the best diagonals of a wide stretch.

Each lane of a vector follows a diagonal, and scores an acceptor, pairs without gaps and a donor.
"""

from typing import NamedTuple

import numpy as np

from seqduck.analysis.search.spliced import signals
from seqduck.analysis.search.spliced.model import SpliceScores
from seqduck.core.aligner.spliced import SHORTEST_INTRON, Ends, SpliceCosts
from seqduck.core.alphabets import CODE_COUNT
from seqduck.core.jit import inlined, routine
from seqduck.core.vectors import (
    BYTE_LANES,
    add,
    filled,
    item,
    load,
    look_up_16,
    look_up_32,
    maximum,
    store,
)

MOST_ROWS = 2000
_TILE = 8192  # diagonals at a time
_HALF_BIT = signals.BIT // 2
# A diagonal is passed over unless its exon comes this near to paying for an intron. Between two
# pins it may save a gap too.
_SHORTFALL_AT_END, _SHORTFALL_BETWEEN = 10 * signals.BIT, 18 * signals.BIT
_BASE, _LETTER, _ENTERING, _LEAVING, _BEST, _LINES = range(6)


class Locus(NamedTuple):
    """A query and a strand, with the scores for their closeness."""

    rows: np.ndarray
    strand: signals.Strand
    antisense: bool
    level: int
    costs: SpliceCosts


class Stretch(NamedTuple):
    """Half-open ranges of the query and of the genome."""

    query: int
    query_end: int
    target: int
    target_end: int
    ends: Ends
    end_bonus: int


def scouting_space() -> np.ndarray:
    return np.zeros((_LINES, _TILE + 3 * MOST_ROWS + 3 * signals.REACH + 2 * BYTE_LANES), np.int8)


@inlined
def letter_from(locus: Locus, position: int) -> int:
    """The base, or the residue of the codon, that starts here."""
    base = signals.base_at(locus.strand, position)
    if locus.costs.step == 1:
        return base
    return int(locus.costs.residues[256 * base + signals.pair_at(locus.strand, position + 1)])


@routine
def _signal_line(
    model: SpliceScores, signal: int, bases: np.ndarray, size: int, free: bool, out: np.ndarray
) -> None:
    """For each place, roughly the best of `step` sites from it on. A `free` end needs none."""
    places, weights = model.signals.places[signal], model.rough_weights[signal]
    for lane in range(0, size + model.step, BYTE_LANES):
        total = filled(bases, 0, BYTE_LANES)
        for place in range(places[signals.FIRST_WEIGHED], places[signals.END_WEIGHED]):
            total = add(
                total, look_up_16(weights, 16 * place, load(bases, lane + place, BYTE_LANES))
            )
        first = load(bases, lane + places[signals.PAIR_AT], BYTE_LANES)
        twice = add(first, first)
        pair = add(
            add(add(twice, twice), first),
            load(bases, lane + places[signals.PAIR_AT] + 1, BYTE_LANES),
        )
        total = maximum(total, filled(bases, signals.FLOOR // _HALF_BIT, BYTE_LANES))
        total = add(total, look_up_32(model.rough_pairs[signal], 0, pair))
        store(out, lane, maximum(total, filled(bases, 0 if free else -128, BYTE_LANES)))
    for lane in range(0, size, BYTE_LANES):
        top = load(out, lane, BYTE_LANES)
        for later in range(1, model.step):
            top = maximum(top, load(out, lane + later, BYTE_LANES))
        store(out, lane, top)


@routine
def scout(
    model: SpliceScores, locus: Locus, stretch: Stretch, space: np.ndarray, found: np.ndarray
) -> int:
    """Fill rows of `found` with a diagonal's first base and its score. Returns how many."""
    bases, letters, best = space[_BASE], space[_LETTER], space[_BEST]
    entering, leaving = space[_ENTERING], space[_LEAVING]
    step, ends, count = model.step, stretch.ends, 0
    rows, table = locus.rows[stretch.query : stretch.query_end], model.half_bits[locus.level]
    span, longest = step * len(rows), len(model.intron) - 1
    shortfall = _SHORTFALL_AT_END if ends.free_start or ends.free_end else _SHORTFALL_BETWEEN
    least = model.intron[SHORTEST_INTRON] - shortfall
    for first in range(stretch.target, stretch.target_end - span + 1, _TILE):
        size = min(_TILE, stretch.target_end - span + 1 - first)
        for place in range(size + span + 2 * signals.REACH + 2 * step):
            bases[place] = signals.base_at(locus.strand, first - signals.REACH - step + 1 + place)
        own = bases[signals.REACH + step - 1 :]
        for place in range(size + span):
            letter = item(own, place)
            if step == 3:
                codon = 256 * letter + 16 * item(own, place + 1) + item(own, place + 2)
                letter = item(locus.costs.residues, codon)
            letters[place] = letter
        for closing in range(2):
            # An intron may split the codon before the whole ones, or the one after them.
            _signal_line(
                model, signals.signal_number(locus.antisense, closing > 0),
                bases[0 if closing else step - 1 :], size + span,
                ends.free_start if closing else ends.free_end, entering if closing else leaving,
            )  # fmt: skip
        for lane in range(0, size, BYTE_LANES):
            top = filled(letters, -128, BYTE_LANES)
            score = filled(letters, ends.start_bonus // _HALF_BIT, BYTE_LANES)
            score = score if ends.free_start else top
            for row in range(len(rows)):
                place = lane + step * row
                pairs = look_up_32(table, rows[row] * CODE_COUNT, load(letters, place, BYTE_LANES))
                score = add(maximum(score, load(entering, place, BYTE_LANES)), pairs)
                top = maximum(top, add(score, load(leaving, place + step, BYTE_LANES)))
            if ends.free_end:
                bonus = filled(letters, stretch.end_bonus // _HALF_BIT, BYTE_LANES)
                top = maximum(top, add(score, bonus))
            store(best, lane, top)
        for place in range(size):
            if best[place] * _HALF_BIT < least:
                continue
            before = longest if ends.free_start else first + place - stretch.target
            after = longest if ends.free_end else stretch.target_end - span - first - place
            gain = (
                best[place] * _HALF_BIT
                - model.intron[max(min(before, after, longest), SHORTEST_INTRON)]
            )
            if gain < -shortfall or (count == len(found) and gain <= found[count - 1, 1]):
                continue
            count = min(count + 1, len(found))
            rank = count - 1
            while rank and found[rank - 1, 1] < gain:
                found[rank, 0], found[rank, 1] = found[rank - 1, 0], found[rank - 1, 1]
                rank -= 1
            found[rank, 0], found[rank, 1] = first + place, gain
    return count
