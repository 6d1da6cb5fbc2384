"""Aligning a read along a chain, with the shared X-drop extension."""

from typing import NamedTuple

import numpy as np

from seqduck.analysis.mapping import model
from seqduck.analysis.mapping.anchors import query_of, target_of
from seqduck.core.aligner.extension import (
    LEG_COLUMNS,
    LENGTH,
    QUERY,
    TARGET,
    Heading,
    Workspace,
    extend_leg,
    moved_on,
    reverse_runs,
    skate,
    tidy_path,
    workspace,
)
from seqduck.core.aligner.profile import Costs, Target, fill_profile, letter_at, profile_space
from seqduck.core.jit import inlined, routine
from seqduck.core.vectors import count_bits, item, lowest_bit
from seqduck.index.layout import MARGIN, PADDING
from seqduck.index.seeds import SEED_LETTERS
from seqduck.inputs.reads import Batch

# The text can be read this far from any base of a circle, a vector at a time.
CONTIGUOUS = MARGIN - PADDING
_LEG_CELLS = 1 << 20
# An alignment starts from anchors that span this much of one diagonal; fewer may be a repeat's.
_TRUSTED_SPAN = 30
# Two extensions are joined unless this many bases of both sequences lie between them.
_MOST_UNALIGNED = 100
_CLUSTER = 20  # bases


class Aligner(NamedTuple):
    """Space for one thread. `query` holds one strand of one read."""

    scores: np.ndarray
    query: np.ndarray
    rows: np.ndarray
    profile: np.ndarray
    held: np.ndarray  # twice the read plus its strand, for `query` and for `profile`
    space: Workspace


def aligner_for(longest_read: int) -> Aligner:
    return Aligner(
        model.SCORES,
        np.zeros(longest_read + PADDING, np.uint8),
        np.empty(longest_read, np.uint8),
        profile_space(Costs(model.SCORES, model.TARGET_CODES, 0, 0), longest_read),
        np.full(2, -1, np.int64),
        workspace(longest_read, np.int16, LEG_COLUMNS, _LEG_CELLS),
    )


@inlined
def hold_strand(aligner: Aligner, batch: Batch, read: int, reverse: int) -> None:
    if aligner.held[0] != 2 * read + reverse:
        aligner.held[0] = 2 * read + reverse
        model.orient(batch, read, reverse, aligner.query)


@inlined
def count_matches(query: np.ndarray, letters: np.ndarray, position: int, length: int) -> int:
    """How many of the query's first `length` bases equal those of the text from `position`."""
    matches = length
    for step in range(0, length, PADDING):
        matches -= count_bits(
            model.differing_bits(query, step, letters, position + step, length - step)
        )
    return matches


@inlined
def _scattered_mismatches(
    query: np.ndarray, letters: np.ndarray, position: int, length: int
) -> int:
    """The mismatches on one diagonal, or -1 if some are so close that a gap or clip may do better.

    A gap must mend two of them before an end of the read, and a pair of gaps three anywhere.
    """
    wrong, last, last_but_one = 0, -1, -1 - _CLUSTER
    for step in range(0, length, PADDING):
        differing = model.differing_bits(query, step, letters, position + step, length - step)
        while differing:
            place = step + lowest_bit(differing)
            if place - last_but_one <= _CLUSTER:
                return -1
            wrong, last, last_but_one = wrong + 1, place, last
            differing &= differing - 1
    return wrong if wrong < 2 or length - last_but_one > _CLUSTER else -1


@inlined
def _diagonal(anchor: int) -> int:
    return target_of(anchor) - query_of(anchor)


@inlined
def _trusted_anchor(chain: np.ndarray) -> int:
    """The middle of the first stretch of one diagonal that is long enough, else of the longest."""
    first, longest, chosen = 0, 0, 0
    for number in range(len(chain)):
        if _diagonal(chain[number]) != _diagonal(chain[first]):
            if longest >= _TRUSTED_SPAN:
                break
            first = number
        span = query_of(chain[number]) - query_of(chain[first]) + SEED_LETTERS
        if span > longest:
            longest, chosen = span, (first + number) // 2
    return chosen


@inlined
def _trim_overlaps(runs: np.ndarray, first: int, count: int) -> int:
    """Cut from each run what the one before has used. Returns the new count."""
    kept = min(first + 1, count)
    for run in range(first + 1, count):
        last = kept - 1
        ahead = min(runs[run, QUERY] - runs[last, QUERY], runs[run, TARGET] - runs[last, TARGET])
        cut = max(runs[last, LENGTH] - ahead, 0)
        if cut < runs[run, LENGTH]:
            runs[kept, QUERY], runs[kept, TARGET] = runs[run, QUERY] + cut, runs[run, TARGET] + cut
            runs[kept, LENGTH] = runs[run, LENGTH] - cut
            kept += 1
    return kept


@inlined
def _shift_gaps_left(
    query: np.ndarray, target: Target, runs: np.ndarray, first: int, count: int
) -> None:
    """A gap in a repeat has several places of one score. Variant callers expect the leftmost."""
    for run in range(first + 1, count):
        row = runs[run - 1, QUERY] + runs[run - 1, LENGTH]
        column = runs[run - 1, TARGET] + runs[run - 1, LENGTH]
        shift, gained = 0, 0
        for step in range(1, runs[run - 1, LENGTH]):
            after = letter_at(target, runs[run, TARGET] - step)
            gained += item(query, runs[run, QUERY] - step) == after
            gained -= item(query, row - step) == letter_at(target, column - step)
            if gained < -1:  # one mismatch may only be changing sides
                break
            if gained >= 0:
                shift, gained = step, 0
        runs[run - 1, LENGTH] -= shift
        runs[run, QUERY] -= shift
        runs[run, TARGET] -= shift
        runs[run, LENGTH] += shift


@routine
def align_chain(
    aligner: Aligner, length: int, target: Target, chain: np.ndarray, runs: np.ndarray, first: int
) -> tuple[int, int, int]:
    """Align the held strand, writing its path from `runs[first]`, which needs 2 x `length` rows.

    Extension goes both ways from an anchor. If it stops short of the chain's end, as at a long gap,
    it starts again from the next anchor. Returns (the path's end, its score, the anchors used).
    """
    preset, origin, query = model.preset_for(length), 2 * target.start, aligner.query
    cheapest_gap = preset.gap_open + preset.gap_extend
    start = _diagonal(chain[0]) - origin
    inside = start >= 0 and start + length <= target.length
    if inside and preset.end_bonus and _diagonal(chain[len(chain) - 1]) - origin == start:
        wrong = _scattered_mismatches(query, target.letters, target.start + start, length)
        if wrong >= 0:
            runs[first, QUERY], runs[first, TARGET], runs[first, LENGTH] = 0, start, length
            score = model.MATCH * (length - wrong) - preset.mismatch * wrong + 2 * preset.end_bonus
            return first + 1, score, len(chain)

    costs = Costs(aligner.scores, model.TARGET_CODES, preset.gap_open, preset.gap_extend)
    profile = aligner.profile
    if aligner.held[1] != aligner.held[0]:
        aligner.held[1] = aligner.held[0]
        for position in range(length):
            aligner.rows[position] = item(query, position) + preset.first_row
        aligner.rows[0] += model.READ_CODES
        aligner.rows[length - 1] += model.READ_CODES
        fill_profile(costs, aligner.rows[:length], profile)

    count, number = first, _trusted_anchor(chain)
    row_end, column_end, limit = 0, 0, target.length
    while number < len(chain):
        row, column = query_of(chain[number]), target_of(chain[number]) - origin
        if count == first:
            # An alignment goes at most once round a circle; a longer read has one for each lap.
            behind = row - query_of(chain[0]) if length > target.lap else row
            reach = min(target.lap - 1, 2 * behind + _MOST_UNALIGNED)
            column_end = column - reach if target.lap else 0
        elif column >= limit:
            break
        heading, piece = Heading(row - 1, column - 1, -1, row - row_end, column - column_end), count
        for step in (-1, 1):
            plain = skate(profile, length, target, heading, cheapest_gap - 1) + (step > 0)
            if plain:
                back = plain - 1 if step < 0 else 0
                runs[count, QUERY] = heading.query - back
                runs[count, TARGET] = heading.target - back
                runs[count, LENGTH] = plain
                count, heading = count + 1, moved_on(heading, plain, plain)
            while heading.rows > 0 and heading.columns > 0:
                count, heading = extend_leg(
                    costs, profile, length, target, heading, preset.drop, aligner.space, runs, count
                )
            if step > 0:
                break
            reverse_runs(runs, piece, count)
            top, left = (
                (runs[piece, QUERY], runs[piece, TARGET]) if count > piece else (row, column)
            )
            if piece == first:
                limit = left + target.lap if target.lap else limit
            else:
                down, across = top - row_end, left - column_end
                cost = 2 * preset.gap_open + (abs(down) + abs(across)) * preset.gap_extend
                if min(down, across) > _MOST_UNALIGNED or cost > model.MATCH * (
                    row_end - runs[first, QUERY]
                ):
                    count, limit = piece, -1
                    break
            heading = Heading(row, column, 1, length - row, limit - column)
        row_end = runs[count - 1, QUERY] + runs[count - 1, LENGTH]
        column_end = runs[count - 1, TARGET] + runs[count - 1, LENGTH]
        while number < len(chain) and (
            query_of(chain[number]) < row_end or target_of(chain[number]) - origin < column_end
        ):
            number += 1

    count = _trim_overlaps(runs, first, count)
    count, score = tidy_path(costs, profile, length, target, runs, first, count)
    _shift_gaps_left(query, target, runs, first, count)
    if count > first:  # what was cut from the path's end is left for another alignment
        row_end = runs[count - 1, QUERY] + runs[count - 1, LENGTH]
        while number > 1 and query_of(chain[number - 1]) >= row_end:
            number -= 1
    return count, score, max(number, 1)
