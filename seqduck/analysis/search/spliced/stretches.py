"""Aligning the stretch between two pins, or beyond the last.

The first try uses only the bases near the pins and the chain's segments. If that leaves score to be
gained, a second uses all bases, or in a wide stretch also those near scouted diagonals.
"""

from typing import NamedTuple

import numpy as np

from seqduck.analysis.search.spliced import signals
from seqduck.analysis.search.spliced.model import SpliceScores
from seqduck.analysis.search.spliced.scouting import (
    MOST_ROWS,
    Locus,
    Stretch,
    letter_from,
    scout,
    scouting_space,
)
from seqduck.analysis.search.spliced.segments import LETTERS, QUERY, TARGET
from seqduck.core.aligner import spliced
from seqduck.core.aligner.spliced import IMPOSSIBLE, MOST_SITES, SHORTEST_INTRON, Space
from seqduck.core.alphabets import PROTEIN_STOP
from seqduck.core.jit import inlined, routine

_MOST_CELLS = 4_000_000
# Only from these levels on can bases, and residues, tell a tiny exon or an unusual splice site
# from chance.
_CLOSE_LEVELS = (1, 2)
# The cells for a second try. Scouting overlooks a tiny exon with weak signals or split codons, so
# there are more where one is likely: in a close protein, or where a transcript loses over _FLAW.
_CELLS, _CELLS_IF_PROMISING, _FLAW = 30_000, 300_000, 12 * signals.BIT
_LEAST_SCOUTED, _MOST_SCOUTED, _LETTERS_PER_EXON = 4, 64, 20
# A diagonal is followed this many query positions past its segment, with a margin in bp.
_FOLLOWED, _SPARE = 100, SHORTEST_INTRON
# A further exon is sought as far as its matches, plus this for its signals, pay for the intron.
_HOPED_SIGNALS = 12 * signals.BIT
_STOP_BONUS = 5 * signals.BIT


class Room(NamedTuple):
    space: Space
    sites: np.ndarray
    windows: np.ndarray
    scouting: np.ndarray
    scouted: np.ndarray
    path: np.ndarray  # the last stretch's operations, last first


def room_for(segments: int) -> Room:
    return Room(
        spliced.space_for(_MOST_CELLS),
        np.empty((MOST_SITES, spliced.SITE_FIELDS), np.int64),
        np.empty((segments + _MOST_SCOUTED + 2, 2), np.int64),
        scouting_space(),
        np.empty((_MOST_SCOUTED, 2), np.int64),
        np.empty((MOST_SITES + MOST_ROWS, spliced.OPERATION_FIELDS), np.int64),
    )


@routine
def _add_window(windows: np.ndarray, count: int, first: int, end: int) -> int:
    """Windows are kept in the order of their starts."""
    place = count
    while place and windows[place - 1, 0] > first - _SPARE:
        windows[place, 0], windows[place, 1] = windows[place - 1, 0], windows[place - 1, 1]
        place -= 1
    windows[place, 0], windows[place, 1] = first - _SPARE, end + _SPARE
    return count + 1


@inlined
def _known_windows(stretch: Stretch, segments: np.ndarray, step: int, windows: np.ndarray) -> int:
    count, span = 0, step * min(stretch.query_end - stretch.query, _FOLLOWED)
    if not stretch.ends.free_start:
        count = _add_window(windows, count, stretch.target, stretch.target + span)
    if not stretch.ends.free_end:
        count = _add_window(windows, count, stretch.target_end - span, stretch.target_end)
    for number in range(len(segments)):
        query, target = segments[number, QUERY], segments[number, TARGET]
        letters = segments[number, LETTERS]
        if target <= stretch.target_end and target + step * letters >= stretch.target:
            first = target + step * max(stretch.query - query, -_FOLLOWED)
            end = target + step * min(stretch.query_end - query, letters + _FOLLOWED)
            count = _add_window(windows, count, first, end)
    return count


@routine
def _sites_in(windows: np.ndarray, stretch: Stretch) -> int:
    count, following = 0, stretch.target
    for window in range(len(windows)):
        end = min(windows[window, 1], stretch.target_end) + 1
        count += max(end - max(windows[window, 0], following), 0)
        following = max(following, end)
    return count


@routine
def _try(
    model: SpliceScores, locus: Locus, stretch: Stretch, windows: np.ndarray, unusual: int,
    to_beat: int, room: Room,
) -> tuple[int, int, int, int]:  # fmt: skip
    """As `align_stretch`, on the bases of these windows. `unusual` is as for `site_scores`."""
    rows, strand = locus.rows[stretch.query : stretch.query_end], locus.strand
    count, following, most = 0, stretch.target, min(MOST_SITES, _MOST_CELLS // (len(rows) + 1))
    for window in range(len(windows)):
        end = min(windows[window, 1], stretch.target_end) + 1
        for position in range(max(windows[window, 0], following), end):
            if count == most:
                return IMPOSSIBLE, 0, 0, 0
            site, count = room.sites[count], count + 1
            site[spliced.POSITION] = position
            site[spliced.LETTER] = letter_from(locus, position - model.step)
            site[spliced.BEFORE] = signals.pair_at(strand, position - 2)
            site[spliced.AFTER] = signals.pair_at(strand, position)
            for closing in range(2):
                signal, field = signals.signal_number(locus.antisense, closing > 0), 2 * closing
                major, minor, kind = signals.site_scores(
                    model.signals, signal, strand, position, unusual
                )
                site[spliced.OPENS + field], site[spliced.OPENS_MINOR + field] = major, minor
                site[spliced.USUAL_OPENS + closing] = kind
            stops = stretch.end_bonus > 0 and letter_from(locus, position) == PROTEIN_STOP
            site[spliced.ENDING] = stretch.end_bonus + _STOP_BONUS * stops
        following = max(following, end)
    sites, ends = room.sites[:count], stretch.ends
    score, row, last = spliced.fill(locus.costs, rows, sites, ends, room.space)
    if score <= to_beat:
        return IMPOSSIBLE, 0, 0, 0
    size, first_row, first = spliced.trace_back(
        locus.costs, sites, ends, room.space, row, last, room.path
    )
    if ends.free_start:
        row, last = first_row, first
    return score, size, stretch.query + row, sites[last, spliced.POSITION]


@routine
def align_stretch(
    model: SpliceScores,
    locus: Locus,
    stretch: Stretch,
    segments: np.ndarray,
    thorough: bool,
    room: Room,
) -> tuple[int, int, int, int]:
    """The score, the count of operations in `room.path`, and the free end in query and target.

    The score is IMPOSSIBLE if there is no path, or at a free end none that gains.
    """
    letters, step, ends = stretch.query_end - stretch.query, model.step, stretch.ends
    if letters > MOST_ROWS:
        return IMPOSSIBLE, 0, 0, 0
    windows, longest = room.windows, len(model.intron) - 1
    known = _known_windows(stretch, segments, step, windows)
    is_free, is_close = ends.free_start or ends.free_end, locus.level >= _CLOSE_LEVELS[step // 3]
    unusual = signals.UNUSUAL if is_close else IMPOSSIBLE
    least = 0 if is_free else IMPOSSIBLE // 2
    outcome = _try(model, locus, stretch, windows[:known], unusual, least, room)
    least, tried = max(least, outcome[0]), _sites_in(windows[:known], stretch)
    if not thorough:
        return outcome
    shortfall = ends.start_bonus + stretch.end_bonus - least
    for letter in range(stretch.query, stretch.query_end):
        shortfall += model.best[locus.level, locus.rows[letter]]
    first, end = stretch.target, stretch.target_end
    shift = end - first - step * letters
    if is_free:
        reach = SHORTEST_INTRON
        while reach <= longest and model.intron[reach] < shortfall + _HOPED_SIGNALS:
            reach *= 2
        reach += step * letters
        first = max(first, windows[0, 0] - reach) if ends.free_start else first
        end = min(end, windows[known - 1, 1] + reach) if ends.free_end else end
    elif shift >= SHORTEST_INTRON:
        shortfall += 2 * signals.USUAL - model.intron[min(shift, longest)]
    if shortfall <= 0:
        return outcome
    is_promising = is_close and (step == 3 or (not is_free and shortfall > _FLAW))
    cells = _CELLS_IF_PROMISING if is_promising else _CELLS
    if (letters + 1) * (end - first) <= cells and end - first < MOST_SITES:
        count = _add_window(windows, 0, first, end)
    else:
        wanted = cells // ((letters + 1) * (step * letters + 2 * _SPARE))
        scouted = room.scouted[: max(wanted, _LEAST_SCOUTED, letters // _LETTERS_PER_EXON)]
        near = Stretch(stretch.query, stretch.query_end, first, end, ends, stretch.end_bonus)
        count = known
        for number in range(scout(model, locus, near, room.scouting, scouted)):
            start = scouted[number, 0]
            count = _add_window(windows, count, start, start + step * letters)
    if _sites_in(windows[:count], stretch) == tried:
        return outcome
    second = _try(model, locus, stretch, windows[:count], IMPOSSIBLE, least, room)
    return outcome if second[0] == IMPOSSIBLE else second
