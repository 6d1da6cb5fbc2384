"""From a chain to its alignment: pins, and the stretches between and beyond them.

Where a stretch between two pins loses more than either side gains, or than _MOST_LOSS, the
alignment ends and another begins.
"""

from typing import NamedTuple

import numpy as np

from seqduck.analysis.search.spliced.chains import END, FIRST, HIGH, LOW, Chains
from seqduck.analysis.search.spliced.ends import extend
from seqduck.analysis.search.spliced.model import SpliceScores
from seqduck.analysis.search.spliced.pins import closeness, place_pins
from seqduck.analysis.search.spliced.scouting import Locus, Stretch
from seqduck.analysis.search.spliced.segments import (
    CONTEXT,
    LETTERS,
    QUERY,
    REVERSE,
    SCORE,
    SEQUENCE,
    TARGET,
)
from seqduck.analysis.search.spliced.signals import BIT, Strand
from seqduck.analysis.search.spliced.stretches import Room, align_stretch, room_for
from seqduck.analysis.search.stages.queries import Contexts
from seqduck.core.aligner.spliced import ALIGNED, KIND, LENGTH, OPERATION_FIELDS, Ends, SpliceCosts
from seqduck.core.jit import kernel, routine
from seqduck.index.text import Text

# An alignment is a row of CONTEXT, SEQUENCE, REVERSE, TARGET, QUERY and these. SENSE is 1 if the
# strand that is aligned is the one transcribed, -1 if the other is, and 0 if that is in doubt.
QUERY_END, TARGET_END, END_OPERATION, SENSE, ALIGNMENT_FIELDS = range(QUERY + 1, QUERY + 6)

_MOST_LOSS = 150 * BIT
# The lead of one sense over the other that settles it after the first try, and after the second.
_PLAIN_LEAD, _LEAST_LEAD = 16 * BIT, 4 * BIT


class Genome(NamedTuple):
    text: Text  # untranslated
    residues: np.ndarray  # [genetic code in use, codon]
    code_of: np.ndarray  # for each sequence


class Alignments(NamedTuple):
    table: np.ndarray
    operations: np.ndarray  # each alignment's follow those of the one before


class _Output(NamedTuple):
    table: np.ndarray
    operations: np.ndarray
    counts: np.ndarray  # of both; operations are counted on when there is no room for them


def align_chains(
    chains: Chains, contexts: Contexts, genome: Genome, model: SpliceScores
) -> Alignments:
    count = len(chains.members)
    room, pins, size = room_for(count), np.empty((count, SCORE + 1), np.int64), 32 * count
    while True:
        out = _Output(
            np.empty((2 * count, ALIGNMENT_FIELDS), np.int64),
            np.empty((size, OPERATION_FIELDS), np.int64),
            np.zeros(2, np.int64),
        )
        _align_all(chains, contexts, genome, model, pins, room, out)
        if out.counts[1] <= size:
            return Alignments(out.table[: out.counts[0]], out.operations[: out.counts[1]])
        size = int(out.counts[1])


@routine
def _append(out: _Output, path: np.ndarray) -> None:
    for number in range(len(path) - 1, -1, -1):
        if out.counts[1] < len(out.operations):
            for field in range(OPERATION_FIELDS):
                out.operations[out.counts[1], field] = path[number, field]
        out.counts[1] += 1


@routine
def _between(
    model: SpliceScores, locus: Locus, segments: np.ndarray, one: np.ndarray, two: np.ndarray,
    thorough: bool, room: Room,
) -> tuple[int, int]:  # fmt: skip
    query, target = one[QUERY] + one[LETTERS], one[TARGET] + model.step * one[LETTERS]
    stretch = Stretch(query, two[QUERY], target, two[TARGET], Ends(False, False, 0), 0)
    score, size, _, _ = align_stretch(model, locus, stretch, segments, thorough, room)
    return max(score, -_MOST_LOSS), size


@routine
def _align_chain(
    model: SpliceScores, locus: Locus, segments: np.ndarray, chain: np.ndarray, pins: np.ndarray,
    room: Room, out: _Output,
) -> int:  # fmt: skip
    """Append the chain's alignments. Returns the score of their stretches."""
    total, number, query, target = 0, 0, 0, chain[LOW]
    while number < len(pins):
        row, pin = out.table[out.counts[0]], pins[number]
        score, size, row[QUERY], row[TARGET] = extend(
            model, locus, segments, pin[QUERY], pin[TARGET], query, target, False, room
        )
        total, gained = total + score, pin[SCORE]  # less the score of the pins still to come
        while True:
            _append(out, room.path[:size])
            pin, number = pins[number], number + 1
            for field in range(OPERATION_FIELDS):
                room.path[0, field] = 0
            room.path[0, KIND], room.path[0, LENGTH] = ALIGNED, pin[LETTERS]
            _append(out, room.path[:1])
            if number == len(pins):
                break
            score, size = _between(model, locus, segments, pin, pins[number], True, room)
            total, gained, rest = total + score, gained + score, pins[number, SCORE]
            if score <= -min(gained - score - rest, rest, _MOST_LOSS):
                break
        limit = pins[number, QUERY] if number < len(pins) else len(locus.rows)
        bound = pins[number, TARGET] if number < len(pins) else chain[HIGH]
        query, target = pin[QUERY] + pin[LETTERS], pin[TARGET] + model.step * pin[LETTERS]
        score, size, query, target = extend(
            model, locus, segments, query, target, limit, bound, True, room
        )
        _append(out, room.path[:size])
        row[QUERY_END], row[TARGET_END], row[END_OPERATION] = query, target, out.counts[1]
        total, out.counts[0] = total + score, out.counts[0] + 1
    return total


@routine
def _align_better_sense(
    model: SpliceScores, locus: Locus, segments: np.ndarray, chain: np.ndarray, pins: np.ndarray,
    room: Room, out: _Output,
) -> int:  # fmt: skip
    """Append the chain's alignments. Returns the score as sense less that as antisense."""
    other = Locus(locus.rows, locus.strand, True, locus.level, locus.costs)
    lead = _PLAIN_LEAD if model.step == 3 else 0
    for number in range(len(pins) - 1 if model.step == 1 else 0):
        one, two = pins[number], pins[number + 1]
        lead += _between(model, locus, segments, one, two, False, room)[0]
        lead -= _between(model, other, segments, one, two, False, room)[0]
    alignments, operations = out.counts[0], out.counts[1]
    first = _align_chain(model, locus if lead >= 0 else other, segments, chain, pins, room, out)
    if abs(lead) >= _PLAIN_LEAD:
        return lead
    # The second try is written after the first, and only if it wins again in its place.
    kept_alignments, kept_operations = out.counts[0], out.counts[1]
    rival = other if lead >= 0 else locus
    second = _align_chain(model, rival, segments, chain, pins, room, out)
    out.counts[0], out.counts[1] = kept_alignments, kept_operations
    if second > first:
        out.counts[0], out.counts[1] = alignments, operations
        _align_chain(model, rival, segments, chain, pins, room, out)
    return first - second if lead >= 0 else second - first


@kernel
def _align_all(
    chains: Chains, contexts: Contexts, genome: Genome, model: SpliceScores, pins: np.ndarray,
    room: Room, out: _Output,
) -> None:  # fmt: skip
    for number in range(len(chains.table)):
        chain = chains.table[number]
        segments = chains.members[chain[FIRST] : chain[END]]
        context, sequence = segments[0, CONTEXT], segments[0, SEQUENCE]
        start, level = contexts.starts[context], closeness(segments, model)
        rows = contexts.rows[start : start + contexts.lengths[context]]
        entries = genome.text.entries
        strand = Strand(
            genome.text.letters, entries.starts[sequence], entries.lengths[sequence],
            segments[0, REVERSE] > 0,
        )  # fmt: skip
        costs = SpliceCosts(
            model.scores[level], genome.residues[genome.code_of[sequence]], model.intron,
            model.step, model.gap_open + level * BIT, model.gap_extend,
            model.frameshift + level * BIT, model.stop,
        )  # fmt: skip
        locus = Locus(rows, strand, False, level, costs)
        own = pins[: place_pins(locus, segments, chain, pins)]
        alignments = out.counts[0]
        lead = _align_better_sense(model, locus, segments, chain, own, room, out)
        for row in range(alignments, out.counts[0]):
            for field in (CONTEXT, SEQUENCE, REVERSE):
                out.table[row, field] = segments[0, field]
            out.table[row, SENSE] = (lead >= _LEAST_LEAD) - (lead <= -_LEAST_LEAD)
