"""From anchors to alignments. Of alignments that share an aligned pair, only the best is kept."""

import threading
from typing import NamedTuple

import numpy as np

from seqduck.analysis.search.stages import checkpoints
from seqduck.analysis.search.stages.anchors import (
    CONTEXT,
    ENTRY,
    PROMISED,
    QUERY_PLACE,
    TARGET_PLACE,
    context_slice,
)
from seqduck.analysis.search.stages.checkpoints import NOBODY, SPACING, next_checkpoint
from seqduck.analysis.search.stages.queries import Contexts, QueryBlock
from seqduck.core.aligner.column import highest_safe_score
from seqduck.core.aligner.extension import (
    LEG_CELLS,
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
from seqduck.core.aligner.profile import Costs, Target, fill_profile, profile_space
from seqduck.core.errors import InputError
from seqduck.core.jit import kernel, routine
from seqduck.index.text import Text, entry_target

# An alignment is a row of CONTEXT, ENTRY and these. A SCORE of 0 marks one that lost to another.
SCORE, FIRST_RUN, END_RUN, ALIGNMENT_FIELDS = range(2, 6)

# A pair stops after aligning this many letters plus _LAPS times its query: repeats can ask for
# the square of their length.
PAIR_BUDGET, _LAPS = 40_000_000, 20
COST_OF_ANCHOR = 100  # in letters
_MOST_EXACT_CELLS = 1 << 29
# Room is first made for this many alignments at most: a tandem repeat has millions of anchors.
_EXPECTED_ALIGNMENTS = 100_000
_NO_ROOM, _BROKEN_PROMISE, _MERGED, _NO_CHECKPOINTS = -1, -2, -3, -4
_UNREACHED = -(1 << 62)

_kept = threading.local()


class Alignments(NamedTuple):
    table: np.ndarray
    runs: np.ndarray


class _Room(NamedTuple):
    profile: np.ndarray
    space: Workspace
    checkpoints: np.ndarray
    table: np.ndarray
    runs: np.ndarray
    exhausted: np.ndarray  # bool for each context
    reached: np.ndarray
    budget: int
    skate: int


def _usual_workspace(longest: int) -> Workspace:
    """Kept for the thread, since touching fresh memory costs as much as filling it."""
    space: Workspace | None = getattr(_kept, "space", None)
    if space is None or len(space.across) < longest + 32:
        space = _kept.space = workspace(longest, np.int16, LEG_COLUMNS, LEG_CELLS)
    return space


def extend_anchors(
    anchors: np.ndarray, block: QueryBlock, text: Text, drop: int, skate_drop: int
) -> tuple[Alignments, np.ndarray, np.ndarray]:
    """The alignments of sorted anchors, and the contexts in which a pair spent its budget.

    Last comes bool[entries, 2]: whether an extension was still alive at an entry's start, or end.
    """
    longest = int(block.entries.lengths[anchors[:, CONTEXT]].max(initial=0))
    space, marks = _usual_workspace(longest), 1 << max(14, longest.bit_length())
    runs = 16 * min(len(anchors), _EXPECTED_ALIGNMENTS) + longest
    while True:
        room = _Room(
            profile_space(block.costs, longest),
            space,
            np.empty((marks, 2), np.int64),
            np.empty((len(anchors), ALIGNMENT_FIELDS), np.int64),
            np.empty((runs + len(space.columns), 3), np.int64),
            np.zeros(len(block.short), bool),
            np.zeros((len(text.entries.starts), 2), bool),
            PAIR_BUDGET,
            skate_drop,
        )
        count = _extend_all(anchors, block.contexts, block.costs, text, drop, room)
        if count == _NO_ROOM:
            runs = 4 * len(room.runs)
        elif count == _NO_CHECKPOINTS:
            marks *= 8
        elif count == _BROKEN_PROMISE:  # widen, so that one leg holds the whole alignment
            cells = max(4 * len(space.cells), 4 * longest)
            if cells > _MOST_EXACT_CELLS:
                raise InputError(
                    "an alignment is too large to trace exactly", "use --sensitivity sensitive"
                )
            space = workspace(longest, np.int32, cells // 16, cells)
        else:
            table = room.table[:count]
            kept = Alignments(table[table[:, SCORE] > 0], room.runs)
            return kept, np.flatnonzero(room.exhausted), room.reached


@routine
def _best_rival(
    room: _Room, marks: np.ndarray, target: Target, path: np.ndarray, beat: bool
) -> int:
    """The best score of the alignments that share a pair with `path`. With `beat` they lose."""
    best = 0
    for run in range(len(path)):
        query, diagonal = path[run, QUERY], path[run, TARGET] - path[run, QUERY]
        while query < path[run, QUERY] + path[run, LENGTH]:
            rival = checkpoints.owner(marks, target, query, query + diagonal)
            if rival != NOBODY:
                best = max(best, room.table[rival, SCORE])
                room.table[rival, SCORE] *= not beat
            query = next_checkpoint(query)
    return best


@routine
def _align(
    costs: Costs, query_length: int, target: Target, anchor: np.ndarray, drop: int,
    room: _Room, marks: np.ndarray, first: int,
) -> tuple[int, int]:  # fmt: skip
    """Extend both ways into `room.runs[first:]`. Returns (end, score or a status)."""
    query, position, count = anchor[QUERY_PLACE], anchor[TARGET_PLACE], first
    beyond = 1 << 40 if target.lap else 0  # a ring has no end; `laps` cuts what is too long
    for step in (-1, 1):
        if step < 0:
            heading = Heading(query - 1, position - 1, step, query, position + beyond)
        else:
            columns = target.length - position + beyond
            heading = Heading(query, position, step, query_length - query, columns)
        skated = skate(
            room.profile, query_length, target, heading, room.skate * (not anchor[PROMISED])
        )
        if skated:
            if count == len(room.runs):
                return count, _NO_ROOM
            back = skated if step < 0 else 0
            room.runs[count, QUERY], room.runs[count, TARGET] = query - back, position - back
            room.runs[count, LENGTH], count = skated, count + 1
            heading = moved_on(heading, skated, skated)
        while heading.rows > 0 and heading.columns > 0:
            if count + len(room.space.columns) // 3 > len(room.runs):
                return count, _NO_ROOM
            # A leg records each column that is alive, so this shows whether the last one was.
            leg, last = count, 3 * heading.columns
            last *= last < len(room.space.columns)
            room.space.columns[last] = _UNREACHED
            count, heading = extend_leg(
                costs,
                room.profile,
                query_length,
                target,
                heading,
                drop,
                room.space,
                room.runs,
                count,
            )
            if last and room.space.columns[last] != _UNREACHED:
                room.reached[anchor[ENTRY], int(step > 0)] = True
            # Following a long alignment that is already known would take as long again.
            if (
                heading.columns
                and _best_rival(room, marks, target, room.runs[leg:count], step == 0)
                > anchor[PROMISED]
            ):
                return count, _MERGED
        if step < 0:
            reverse_runs(room.runs, first, count)
    return tidy_path(costs, room.profile, query_length, target, room.runs, first, count)


@routine
def _extend_pair(
    anchors: np.ndarray, costs: Costs, query_length: int, target: Target, drop: int, room: _Room,
    count: int,
) -> int:  # fmt: skip
    """Append one pair's alignments to `room.table[:count]`. Returns the new count, or a status."""
    first, table, marks = count, room.table, room.checkpoints[: checkpoints.SMALLEST_TABLE]
    checkpoints.clear(marks)
    marked, spent = 0, 0
    for number in range(len(anchors)):
        anchor = anchors[number]
        query, promised = anchor[QUERY_PLACE], anchor[PROMISED]
        near, diagonal = query - (promised > 0), anchor[TARGET_PLACE] - query
        near -= near % SPACING
        known = checkpoints.owner(marks, target, near, near + diagonal)
        if known == NOBODY and not promised:
            known = checkpoints.owner(marks, target, near + SPACING, near + SPACING + diagonal)
        if known != NOBODY and table[known, SCORE] >= promised:
            continue
        if spent > room.budget + _LAPS * query_length:
            room.exhausted[anchor[CONTEXT]] = True
            break
        start, reach = table[count - 1, END_RUN] if count else 0, drop
        end, score = _align(costs, query_length, target, anchor, reach, room, marks, start)
        while 0 <= score < promised and reach < min(
            promised, highest_safe_score(room.space.cells) // 4
        ):
            reach *= 2
            end, score = _align(costs, query_length, target, anchor, reach, room, marks, start)
        if score == _NO_ROOM:
            return _NO_ROOM
        if 0 <= score < promised:
            return _BROKEN_PROMISE
        path = room.runs[start:end]
        if not len(path):
            continue
        spent += abs(path[-1, QUERY] - path[0, QUERY]) + path[-1, LENGTH] + COST_OF_ANCHOR
        if score == _MERGED:
            continue
        wins = score > (_best_rival(room, marks, target, path, score < 0) if marked else 0)
        if wins and marked:
            _best_rival(room, marks, target, path, wins)
        table[count, CONTEXT], table[count, ENTRY] = anchor[CONTEXT], anchor[ENTRY]
        table[count, SCORE], table[count, FIRST_RUN], table[count, END_RUN] = (
            score * wins,
            start,
            end,
        )
        count += 1
        if number == len(anchors) - 1:
            break
        marked += checkpoints.most_checkpoints(path)
        unmarked = count - 1
        if 2 * marked > len(marks):
            size = len(marks)
            while size < 3 * marked:
                size *= 2
            if size > len(room.checkpoints):
                return _NO_CHECKPOINTS
            marks, unmarked = room.checkpoints[:size], first
            checkpoints.clear(marks)
        # A loser is marked too, where nobody else is, so that its other anchors are skipped.
        for row in range(unmarked, count):
            path = room.runs[table[row, FIRST_RUN] : table[row, END_RUN]]
            checkpoints.mark(marks, target, path, row, table[row, SCORE] > 0)
    return count


@kernel
def _extend_all(
    anchors: np.ndarray, contexts: Contexts, costs: Costs, text: Text, drop: int, room: _Room
) -> int:
    count, first = 0, 0
    while first < len(anchors) and count >= 0:
        context, entry, end = anchors[first, CONTEXT], anchors[first, ENTRY], first + 1
        while (
            end < len(anchors) and anchors[end, CONTEXT] == context and anchors[end, ENTRY] == entry
        ):
            end += 1
        rows = contexts.rows[context_slice(contexts, context)]
        if first == 0 or anchors[first - 1, CONTEXT] != context:
            fill_profile(costs, rows, room.profile)
        count = _extend_pair(
            anchors[first:end], costs, len(rows), entry_target(text, entry), drop, room, count
        )
        first = end
    return int(count)
