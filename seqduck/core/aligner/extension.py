"""Gapped X-drop extension from an anchor, with its path (after Zhang, Berman and Miller 1998).

Cell (i, j) has used i query letters and j target letters beyond the anchor. A cell more than
`drop` below the best of the earlier columns is dead. Only H is kept, for the live blocks of each
column; the path is recovered from it. A long extension goes in legs, so memory stays fixed: each
leg keeps its path up to well before its best cell, where the alternatives have merged.

A path is rows of (query start, target start, length): its runs of aligned pairs.
"""

from typing import NamedTuple

import numpy as np

from seqduck.core.aligner.column import gap_vectors, highest_safe_score, lowest_value, next_cells
from seqduck.core.aligner.profile import COLUMN_LANES, Costs, Target, letter_at, profile_place
from seqduck.core.jit import inlined, routine
from seqduck.core.vectors import (
    add,
    filled,
    greater_bits,
    item,
    largest,
    load,
    load_widened,
    maximum,
    shift_in,
    store,
    where_greater,
)

LEG_COLUMNS = 4096
LEG_CELLS = 1 << 23
QUERY, TARGET, LENGTH = 0, 1, 2
# An ungapped extension stops this far short of its best end, since the next gap may belong there.
_UNGAPPED_MARGIN = 32


class Workspace(NamedTuple):
    cells: np.ndarray  # H, column after column
    across: np.ndarray  # E of the last column, by row
    columns: np.ndarray  # for each: where row 0 would be in `cells`, first live row, end row


def workspace(longest_query: int, dtype: type, columns: int, cells: int) -> Workspace:
    return Workspace(
        np.empty(cells, dtype),
        np.empty(longest_query + 2 * COLUMN_LANES, dtype),
        np.empty(3 * (columns + 1), np.int64),
    )


class Heading(NamedTuple):
    """The first pair to be aligned, the direction (1 or -1), and the letters that lie that way."""

    query: int
    target: int
    step: int
    rows: int
    columns: int


@inlined
def moved_on(heading: Heading, rows: int, columns: int) -> Heading:
    query, target = heading.query + heading.step * rows, heading.target + heading.step * columns
    return Heading(query, target, heading.step, heading.rows - rows, heading.columns - columns)


@routine
def _fill(
    costs: Costs, profile: np.ndarray, query_length: int, target: Target, heading: Heading,
    drop: int, space: Workspace,
) -> tuple[int, int, bool]:  # fmt: skip
    """(best score, its column, whether the leg ended for want of room)."""
    cells, places = space.cells, space.columns
    gaps, dead = gap_vectors(costs, cells), filled(cells, lowest_value(cells), COLUMN_LANES)
    reach = min(heading.rows, max(drop - costs.gap_open, 0) // costs.gap_extend)
    first, end = 0, (reach // COLUMN_LANES + 1) * COLUMN_LANES
    for row in range(end):
        cells[row] = (
            -costs.gap_open - row * costs.gap_extend if row <= reach else lowest_value(cells)
        )
        space.across[row] = lowest_value(cells)
    cells[0] = places[0] = places[1] = 0
    places[2] = end
    best, best_column, previous, used = 0, 0, 0, end
    for column in range(1, heading.columns + 1):
        # A column outgrows the last by at most the longest gap that stays alive.
        growth = min(heading.rows, (drop + 128) // costs.gap_extend) + 2 * COLUMN_LANES
        if 3 * column >= len(places) or used + end - first + growth > len(cells):
            return best, best_column, True
        if best > highest_safe_score(cells):
            return best, best_column, True
        code = letter_at(target, heading.target + heading.step * (column - 1))
        scores = profile_place(query_length, code, heading.query - heading.step)
        floor = filled(cells, best - drop - 1, COLUMN_LANES)
        before = carry = top = dead
        current, row, live_first, live_end = used - first, first, -1, 0
        while True:
            left = across = dead
            if row < end:
                left = load(cells, previous + row, COLUMN_LANES)
                across = load(space.across, row, COLUMN_LANES)
            score = load_widened(profile, scores + heading.step * row, heading.step < 0, dead)
            diagonal = add(shift_in(before, left), score)
            here, across, carry = next_cells(diagonal, left, across, carry, gaps)
            alive = greater_bits(here, floor)
            here = where_greater(here, floor, here, dead)
            store(cells, current + row, here)
            store(space.across, row, across)
            live_first = row if alive and live_first < 0 else live_first
            row += COLUMN_LANES
            live_end = row if alive else live_end
            before, top = left, maximum(top, here)
            if row > heading.rows:
                break
            if row >= end and not (alive | greater_bits(left, dead)) >> (COLUMN_LANES - 1):
                break
        if live_first < 0:
            break
        first, end, previous, used = live_first, live_end, current, current + live_end
        places[3 * column], places[3 * column + 1], places[3 * column + 2] = current, first, end
        highest = largest(top)
        best_column = column if highest > best else best_column
        best = max(best, highest)
    return best, best_column, False


@inlined
def _cell(space: Workspace, row: int, column: int) -> int:
    if column >= 0 and item(space.columns, 3 * column + 1) <= row < item(
        space.columns, 3 * column + 2
    ):
        return item(space.cells, item(space.columns, 3 * column) + row)
    return -(1 << 40)


@routine
def reverse_runs(runs: np.ndarray, first: int, end: int) -> None:
    for offset in range((end - first) // 2):
        one, two = first + offset, end - 1 - offset
        for field in range(3):
            runs[one, field], runs[two, field] = runs[two, field], runs[one, field]


@inlined
def skate(
    profile: np.ndarray, query_length: int, target: Target, heading: Heading, drop: int
) -> int:
    """The length of the ungapped extension: it goes on until the score falls by `drop`."""
    total, best, taken = 0, 0, 0
    for offset in range(min(heading.rows, heading.columns) if drop else 0):
        code = letter_at(target, heading.target + heading.step * offset)
        total += item(
            profile, profile_place(query_length, code, heading.query + heading.step * offset)
        )
        taken = offset if total > best else taken
        best = max(best, total)
        if total < best - drop:
            break
    return max(taken - _UNGAPPED_MARGIN, 0)


@routine
def extend_leg(
    costs: Costs, profile: np.ndarray, query_length: int, target: Target, heading: Heading,
    drop: int, space: Workspace, runs: np.ndarray, count: int,
) -> tuple[int, Heading]:  # fmt: skip
    """Append one leg's runs, nearest first, to `runs[:count]`, which needs room for a run a column.

    Returns the new count and the heading of the next leg, which has no columns if there is none.
    """
    score, column, unfinished = _fill(costs, profile, query_length, target, heading, drop, space)
    row = space.columns[3 * column + 1]
    while _cell(space, row, column) != score:
        row += 1
    kept_columns = column - column // 8 if unfinished else column
    first, step, rows_used, columns_used, in_run = count, heading.step, 0, 0, False
    while row > 0 and column > 0:
        query, position = heading.query + step * (row - 1), heading.target + step * (column - 1)
        pair = item(profile, profile_place(query_length, letter_at(target, position), query))
        if _cell(space, row - 1, column - 1) + pair == score:
            if column <= kept_columns:
                if count == first:
                    rows_used, columns_used = row, column
                if not in_run:
                    runs[count, LENGTH] = 0
                    count += 1
                if step > 0 or not in_run:
                    runs[count - 1, QUERY], runs[count - 1, TARGET] = query, position
                runs[count - 1, LENGTH] += 1
                in_run = True
            row, column, score = row - 1, column - 1, score - pair
            continue
        in_run = False
        score += costs.gap_open
        for gap in range(1, max(row, column) + 1):
            score += costs.gap_extend
            if _cell(space, row, column - gap) == score:
                column -= gap
                break
            if _cell(space, row - gap, column) == score:
                row -= gap
                break
    reverse_runs(runs, first, count)
    more = unfinished and columns_used > 0
    return count, moved_on(heading, rows_used, columns_used if more else heading.columns)


@routine
def tidy_path(
    costs: Costs, profile: np.ndarray, query_length: int, target: Target,
    runs: np.ndarray, first: int, end: int,
) -> tuple[int, int]:  # fmt: skip
    """Join runs that touch and cut the path to its best-scoring part. Returns (new end, score)."""
    total, best = 0, 0
    start, best_start, best_end = (first, 0), (first, 0), (first - 1, 0)
    for run in range(first, end):
        query, position = runs[run, QUERY], runs[run, TARGET]
        if run > first:
            for field in (QUERY, TARGET):
                gap = runs[run, field] - runs[run - 1, field] - runs[run - 1, LENGTH]
                total -= costs.gap_open + gap * costs.gap_extend if gap else 0
        for offset in range(runs[run, LENGTH]):
            if total <= 0:
                total, start = 0, (run, offset)
            code = letter_at(target, position + offset)
            total += item(profile, profile_place(query_length, code, query + offset))
            if total > best:
                best, best_start, best_end = total, start, (run, offset + 1)
    count = first
    for run in range(best_start[0], best_end[0] + 1):
        skipped = best_start[1] if run == best_start[0] else 0
        length = (best_end[1] if run == best_end[0] else runs[run, LENGTH]) - skipped
        query, position = runs[run, QUERY] + skipped, runs[run, TARGET] + skipped
        last = count - 1
        if (
            count > first
            and query - runs[last, QUERY] == position - runs[last, TARGET] == runs[last, LENGTH]
        ):
            runs[last, LENGTH] += length
        else:
            runs[count, QUERY], runs[count, TARGET], runs[count, LENGTH] = query, position, length
            count += 1
    return count, best
