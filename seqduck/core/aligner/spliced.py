"""Alignment with introns, of bases with bases or of residues with codons.

The target is a list of sites: places between two bases, in rising order, with what is around each.
They need not be adjacent, and only an intron passes over those that are left out.

With H the best score of i query letters up to site j, and a letter spanning `step` bases:

    pair      = max(H, landed)[i-1, j-step] + score(query[i], letter[j])
    inserted  = max(H[i-1, j] - open, inserted[i-1, j]) - extend; `deleted` likewise along j
    landed    = max over donors d of H[i, d] + donor[d] + acceptor[j] - length_cost[j - d]
    split     = the same from H[i-1, d-phase], plus the score of the codon around the intron
    shifted   = H[i, j-k] or H[i-1, j-k] + score(query[i], X), less the frameshift cost; k is 1 or 2

A row keeps one open intron for each kind, phase and way to finish the codon. Of two donors it keeps
the one that would score more if the intron ended at the last site.
"""

from typing import NamedTuple

import numpy as np

from seqduck.core.alphabets import CODE_COUNT, DNA_UNKNOWN, PROTEIN_STOP, PROTEIN_UNKNOWN
from seqduck.core.jit import inlined, routine
from seqduck.core.vectors import item

SHORTEST_INTRON = 30
IMPOSSIBLE = -(1 << 28)

# A site is a row of these. LETTER ends at it; BEFORE and AFTER are two bases each, as 16 a + b.
# Introns of the major and the minor (AT-AC) kind each have a score for opening and closing here.
# USUAL_OPENS and USUAL_CLOSES have a bit for each kind whose usual two bases are here. ENDING is
# what an alignment gains if it is free to end and the query's last letter ends here.
(
    POSITION, LETTER, BEFORE, AFTER, OPENS, OPENS_MINOR, CLOSES, CLOSES_MINOR,
    USUAL_OPENS, USUAL_CLOSES, ENDING, SITE_FIELDS,
) = range(12)  # fmt: skip
# An operation is a row of these: KIND is a CIGAR letter, and the last two describe an intron.
KIND, LENGTH, GAIN, CANONICAL, OPERATION_FIELDS = range(5)
ALIGNED, INSERTED, DELETED, INTRON, SPLIT_1, SPLIT_2, SPARE_BASES, BROKEN_CODON = b"MIDNUVFG"
MOST_SITES = (1 << 16) - 1  # they are named in 16 bits

# A cell's trace: how H was reached, then whether each gap went on, then what came before a pair.
_PAIR, _SPLIT_1, _SPLIT_2, _INSERTION, _DELETION = range(5)
_SPARE_1, _SPARE_2, _BROKEN_1, _BROKEN_2, _LANDED = range(5, 10)
_SOURCE, _INSERTION_GOES_ON, _DELETION_GOES_ON, _AFTER_INTRON, _STARTS = 15, 16, 32, 64, 128
# Open introns of one kind: between codons; by a split codon's first base; by its last base.
_BY_FIRST_BASE, _BY_LAST_BASE, _STATES = 1, 5, 9
_KEY, _SCORE, _DONOR = range(3)
# Lines have an item for each site, after _BEFORE spare ones. Two of H alternate. _ADJACENT counts
# the bases just before a site, up to 3, that are not left out.
_H, _INSERTED, _LANDING, _SPLIT, _SPLIT_PHASE, _ADJACENT, _LETTERS, _LINES = 0, *range(2, 9)
_BEFORE = 3
# An end of an intron is a row of these. A donor has the cost of an intron to the last site; an
# acceptor has the number of donors far enough before it.
_SITE, _FIRST_STATE, _SIGNAL, _TOLL, _END_FIELDS = range(5)
_READY = _TOLL


class SpliceCosts(NamedTuple):
    scores: np.ndarray  # int32: [row * CODE_COUNT + code]
    residues: np.ndarray  # by three bases, as 256 a + 16 b + c
    intron: np.ndarray  # by length, up to the longest allowed
    step: int
    gap_open: int
    gap_extend: int
    frameshift: int
    stop: int  # for deleting a stop codon


class Ends(NamedTuple):
    """A free end may be at any pair; any other is at the corner."""

    free_start: bool
    free_end: bool
    start_bonus: int  # for a free start at the first query letter


class Space(NamedTuple):
    lines: np.ndarray
    intron_ends: np.ndarray  # donors, then acceptors
    introns: np.ndarray
    trace: np.ndarray
    donors: np.ndarray  # two for each cell: of the intron that lands, and of the one that splits


def space_for(cells: int) -> Space:
    return Space(
        np.empty((_LINES, MOST_SITES + _BEFORE), np.int32),
        np.empty((2, 2 * MOST_SITES, _END_FIELDS), np.int64),
        np.empty((2 * _STATES, 3), np.int64),
        np.empty(cells, np.uint8),
        np.empty(2 * cells, np.uint16),
    )


@routine
def _prepare(costs: SpliceCosts, sites: np.ndarray, ends: Ends, space: Space) -> int:
    """Clear the lines, and list the donors and acceptors. Returns the count of acceptors."""
    lines, donors, acceptors = space.lines, space.intron_ends[0], space.intron_ends[1]
    for line in range(_SPLIT_PHASE):
        for site in range(len(sites) + _BEFORE):
            lines[line, site] = IMPOSSIBLE
    opened, closed, ready, adjacent, longest = 0, 0, 0, 0, len(costs.intron) - 1
    for site in range(len(sites)):
        position = sites[site, POSITION]
        adjacent = min(adjacent + 1, 3) * (site > 0 and position == sites[site - 1, POSITION] + 1)
        lines[_ADJACENT, _BEFORE + site] = adjacent
        lines[_LETTERS, _BEFORE + site] = sites[site, LETTER]
        while (
            ready < opened and position - sites[donors[ready, _SITE], POSITION] >= SHORTEST_INTRON
        ):
            ready += 1
        for kind in range(2):
            if sites[site, OPENS + kind] != IMPOSSIBLE:
                toll = costs.intron[min(sites[-1, POSITION] - position, longest)]
                donor, opened = donors[opened], opened + 1
                donor[_SITE], donor[_FIRST_STATE] = site, kind * _STATES
                donor[_SIGNAL], donor[_TOLL] = sites[site, OPENS + kind], toll * (not ends.free_end)
            if ready and sites[site, CLOSES + kind] != IMPOSSIBLE:
                acceptor, closed = acceptors[closed], closed + 1
                acceptor[_SITE], acceptor[_FIRST_STATE] = site, kind * _STATES
                acceptor[_SIGNAL], acceptor[_READY] = sites[site, CLOSES + kind], ready
    return closed


@inlined
def _better(score: int, source: int, other: int, its_source: int) -> tuple[int, int]:
    return max(score, other), its_source if other > score else source


@inlined
def _fill_row(
    costs: SpliceCosts, scores: np.ndarray, fresh: int, corner: int, row: int, lines: np.ndarray,
    trace: np.ndarray, step: int,
) -> None:  # fmt: skip
    """`fresh` is the score of starting in this row, and `corner` that of its first cell."""
    here, above, landed = lines[_H + row % 2], lines[_H + 1 - row % 2], lines[_LANDING]
    inserted, split, phases = lines[_INSERTED], lines[_SPLIT], lines[_SPLIT_PHASE]
    adjacent, letters, broken = lines[_ADJACENT], lines[_LETTERS], scores[PROTEIN_UNKNOWN]
    left = left_2 = left_3 = deleted = deleted_2 = deleted_3 = IMPOSSIBLE
    for site in range(len(trace)):
        at = site + _BEFORE
        barred, letter = IMPOSSIBLE * (item(adjacent, at) < step), item(letters, at)
        score, marks = _better(item(above, at - step), 0, item(landed, at - step), _AFTER_INTRON)
        score, marks = _better(score, marks, fresh, _STARTS)
        score, source = max(score + item(scores, letter) + barred, corner), _PAIR
        corner = IMPOSSIBLE
        insertion, goes_on = _better(
            item(above, at) - costs.gap_open, 0, item(inserted, at), _INSERTION_GOES_ON
        )
        insertion, marks = max(insertion - costs.gap_extend, IMPOSSIBLE), marks | goes_on
        opening, going = (left, deleted) if step == 1 else (left_3, deleted_3)
        deletion, goes_on = _better(opening - costs.gap_open, 0, going, _DELETION_GOES_ON)
        deletion += barred - costs.gap_extend
        if step == 3:
            deletion -= costs.stop * (letter == PROTEIN_STOP)
            score, source = _better(score, source, item(split, at), item(phases, at))
            cost = costs.frameshift - IMPOSSIBLE * (item(adjacent, at) < 2)
            score, source = _better(score, source, item(above, at - 1) + broken - cost, _BROKEN_1)
            score, source = _better(score, source, item(above, at - 2) + broken - cost, _BROKEN_2)
            score, source = _better(score, source, left_2 - cost, _SPARE_2)
            score, source = _better(score, source, left - cost, _SPARE_1)
        score, source = _better(score, source, insertion, _INSERTION)
        score, source = _better(score, source, deletion, _DELETION)
        left, left_2, left_3 = score, left, left_2
        deleted, deleted_2, deleted_3 = deletion, deleted, deleted_2
        here[np.uint64(at)], inserted[np.uint64(at)] = score, insertion
        trace[site] = source | marks | goes_on


@inlined
def _offer(introns: np.ndarray, state: int, score: int, donor: np.ndarray) -> None:
    at, score = np.uint64(state), score + donor[_SIGNAL]
    if score - donor[_TOLL] >= introns[at, _KEY]:
        introns[at, _KEY], introns[at, _SCORE] = score - donor[_TOLL], score
        introns[at, _DONOR] = donor[_SITE]


@inlined
def _closed(
    costs: SpliceCosts, sites: np.ndarray, introns: np.ndarray, state: int, acceptor: np.ndarray
) -> int:
    at = np.uint64(state)
    length = sites[np.uint64(acceptor[_SITE]), POSITION]
    length -= sites[np.uint64(introns[at, _DONOR]), POSITION]
    if length >= len(costs.intron):  # it makes way for any later donor
        introns[at, _KEY] = IMPOSSIBLE
        return IMPOSSIBLE
    return int(introns[at, _SCORE] + acceptor[_SIGNAL] - item(costs.intron, length))


@routine
def _splice_row(
    costs: SpliceCosts, scores: np.ndarray, row: int, sites: np.ndarray, closed: int, space: Space
) -> None:
    """Follow the introns from a row. They split the next one's codon if it has `scores`."""
    lines, introns, count = space.lines, space.introns, len(sites)
    here, landed = lines[_H + row % 2][_BEFORE:], lines[_LANDING][_BEFORE:]
    split, phases = lines[_SPLIT][_BEFORE:], lines[_SPLIT_PHASE][_BEFORE:]
    adjacent = lines[_ADJACENT][_BEFORE:]
    for site in range(count):
        landed[site] = split[site] = IMPOSSIBLE
    for state in range(2 * _STATES):
        introns[state, _KEY] = introns[state, _SCORE] = IMPOSSIBLE
        introns[state, _DONOR] = 0
    offered = 0
    for number in range(closed):
        acceptor = space.intron_ends[1, number]
        while offered < acceptor[_READY]:
            donor, offered = space.intron_ends[0, np.uint64(offered)], offered + 1
            site, first = donor[_SITE], donor[_FIRST_STATE]
            _offer(introns, first, here[np.uint64(site)], donor)
            if len(scores) and adjacent[site] >= 2:
                head = sites[site, BEFORE]
                if head % 16 < DNA_UNKNOWN:
                    _offer(introns, first + _BY_FIRST_BASE + head % 16, here[site - 1], donor)
                for base in range(4):
                    pair = item(scores, item(costs.residues, 16 * head + base))
                    _offer(introns, first + _BY_LAST_BASE + base, here[site - 2] + pair, donor)
        site, first = acceptor[_SITE], acceptor[_FIRST_STATE]
        score = _closed(costs, sites, introns, first, acceptor)
        if score > landed[site]:
            landed[site], space.donors[2 * (row * count + site)] = score, introns[first, _DONOR]
        if not len(scores) or site + 2 >= count or adjacent[site + 2] < 2:
            continue
        tail, score, state = sites[site, AFTER], IMPOSSIBLE, 0
        for base in range(4):
            other = _closed(costs, sites, introns, first + _BY_FIRST_BASE + base, acceptor)
            other += item(scores, item(costs.residues, 256 * base + tail))
            score, state = _better(score, state, other, first + _BY_FIRST_BASE + base)
        for phase in range(1, 2 + (tail // 16 < DNA_UNKNOWN)):
            if phase == 2:
                state = first + _BY_LAST_BASE + tail // 16
                score = _closed(costs, sites, introns, state, acceptor)
            if score > split[site + 3 - phase]:
                split[site + 3 - phase], phases[site + 3 - phase] = score, phase
                space.donors[2 * ((row + 1) * count + site + 3 - phase) + 1] = introns[
                    state, _DONOR
                ]


@routine
def fill(
    costs: SpliceCosts, rows: np.ndarray, sites: np.ndarray, ends: Ends, space: Space
) -> tuple[int, int, int]:
    """The best score, with the row and site where it ends. `space` must hold every cell."""
    count, lines, closed = len(sites), space.lines, _prepare(costs, sites, ends, space)
    best, best_row, best_site, scores = 0, 0, 0, costs.scores
    for row in range(len(rows) + 1):
        fresh = ends.start_bonus * (row == 1) if ends.free_start and row else IMPOSSIBLE
        corner = IMPOSSIBLE if row or ends.free_start else 0
        trace, here = space.trace[row * count : (row + 1) * count], lines[_H + row % 2][_BEFORE:]
        if costs.step == 1:
            _fill_row(costs, scores, fresh, corner, row, lines, trace, 1)
        else:
            _fill_row(costs, scores, fresh, corner, row, lines, trace, 3)
        for site in range(count * ends.free_end):
            score = here[site] + (sites[site, ENDING] if row == len(rows) else 0)
            if score > best and trace[site] & _SOURCE <= _SPLIT_2:
                best, best_row, best_site = score, row, site
        scores = costs.scores[rows[row] * CODE_COUNT :] if row < len(rows) else scores[:0]
        _splice_row(costs, scores[: CODE_COUNT * (costs.step == 3)], row, sites, closed, space)
    if ends.free_end:
        return best, best_row, best_site
    last = _BEFORE + count - 1
    return max(lines[_H + len(rows) % 2, last], lines[_LANDING, last]), len(rows), count - 1


@routine
def trace_back(
    costs: SpliceCosts, sites: np.ndarray, ends: Ends, space: Space, row: int, site: int,
    out: np.ndarray,
) -> tuple[int, int, int]:  # fmt: skip
    """Write the operations up to a cell, last first. Returns their count and where they start."""
    count, state, last = 0, -1, space.lines[:, _BEFORE + site]
    if not ends.free_end and last[_LANDING] > last[_H + row % 2]:
        state = _LANDED
    while row or site:
        cell = row * len(sites) + site
        marks = int(space.trace[cell])
        source, state = marks & _SOURCE if state < 0 else state, -1
        kind, length, gain, canonical = ALIGNED, 1, 0, 0
        if source == _PAIR:
            row, site, state = row - 1, site - costs.step, _LANDED if marks & _AFTER_INTRON else -1
        elif source == _INSERTION:
            kind, row, state = INSERTED, row - 1, source if marks & _INSERTION_GOES_ON else -1
        elif source == _DELETION:
            kind, site, state = (
                DELETED,
                site - costs.step,
                source if marks & _DELETION_GOES_ON else -1,
            )
        elif _SPARE_1 <= source <= _SPARE_2:
            kind, length = SPARE_BASES, source - _SPARE_1 + 1
            site -= length
        elif _BROKEN_1 <= source <= _BROKEN_2:
            kind, length, row = BROKEN_CODON, source - _BROKEN_1 + 1, row - 1
            site -= length
        else:
            phase = 0 if source == _LANDED else source
            donor, acceptor = int(space.donors[2 * cell + (phase > 0)]), site - (3 - phase) % 3
            length = sites[acceptor, POSITION] - sites[donor, POSITION]
            gain = max(
                sites[donor, OPENS] + sites[acceptor, CLOSES],
                sites[donor, OPENS_MINOR] + sites[acceptor, CLOSES_MINOR],
            )
            gain -= costs.intron[length]
            canonical = sites[donor, USUAL_OPENS] & sites[acceptor, USUAL_CLOSES]
            kind = INTRON if phase == 0 else SPLIT_1 if phase == 1 else SPLIT_2
            length, row, site = length + 3 * (phase > 0), row - (phase > 0), donor - phase
        out[count, KIND], out[count, LENGTH] = kind, length
        out[count, GAIN], out[count, CANONICAL] = gain, canonical
        count += 1
        if source == _PAIR and marks & _STARTS:
            break
    return count, row, site
