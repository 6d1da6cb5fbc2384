"""Cutting alignments that go more than once round a circular target, as a row cannot."""

import numpy as np

from seqduck.analysis.search.stages.anchors import CONTEXT, ENTRY
from seqduck.analysis.search.stages.gapped import END_RUN, FIRST_RUN, Alignments
from seqduck.analysis.search.stages.queries import QueryBlock
from seqduck.core.aligner.extension import LENGTH, QUERY, TARGET
from seqduck.core.jit import kernel
from seqduck.index.layout import positions_within
from seqduck.index.text import Text


def within_one_lap(alignments: Alignments, block: QueryBlock, text: Text) -> Alignments:
    """Each such alignment becomes its best lap, then the best of what is left, and so on."""
    table, runs = alignments
    last = runs[table[:, END_RUN] - 1]
    spans = last[:, TARGET] + last[:, LENGTH] - runs[table[:, FIRST_RUN], TARGET]
    laps = text.entries.laps[table[:, ENTRY]]
    too_long = (laps > 0) & (spans > laps)
    if not too_long.any():
        return alignments
    rows, paths = [table[~too_long]], [runs[: table[:, END_RUN].max()]]
    used = len(paths[0])
    for row in table[too_long]:
        for path in _pieces(row, runs[row[FIRST_RUN] : row[END_RUN]], block, text):
            rows.append(row[None].copy())
            rows[-1][0, [FIRST_RUN, END_RUN]] = used, used + len(path)
            paths.append(path)
            used += len(path)
    return Alignments(np.concatenate(rows), np.concatenate(paths))


def _pieces(row: np.ndarray, path: np.ndarray, block: QueryBlock, text: Text) -> list[np.ndarray]:
    start, length, lap = (each[row[ENTRY]] for each in text.entries[:3])
    query, target = (positions_within(path[:, side], path[:, LENGTH]) for side in (QUERY, TARGET))
    rows = block.contexts.rows[block.entries.starts[row[CONTEXT]] + query]
    scores = block.scores[rows, text.letters[start + target % length]].astype(np.int64)
    gaps = np.diff([query, target], prepend=[query[:1] - 1, target[:1] - 1]) - 1
    costs = (block.costs.gap_open * (gaps > 0) + block.costs.gap_extend * gaps).sum(axis=0)
    after = np.cumsum(scores - costs)
    before, queue = after - scores, np.empty(len(after), np.int64)
    pieces, stretches = [], [(0, len(after))]
    while stretches:
        low, high = stretches.pop()
        first, end = _best_window(before, after, target, low, high, lap, queue)
        if end > first:
            starts = np.append(first, first + 1 + np.flatnonzero(costs[first + 1 : end]))
            pieces.append(
                np.column_stack([query[starts], target[starts], np.diff(starts, append=end)])
            )
            stretches += [(low, first), (end, high)]
    return pieces


@kernel
def _best_window(
    before: np.ndarray, after: np.ndarray, target: np.ndarray, low: int, high: int, lap: int,
    queue: np.ndarray,
) -> tuple[int, int]:  # fmt: skip
    """The first best range of pairs within a lap. `queue` holds starts of rising `before`."""
    head, tail, best, window = 0, 0, 0, (low, low)
    for pair in range(low, high):
        while tail > head and before[queue[tail - 1]] >= before[pair]:
            tail -= 1
        queue[tail], tail = pair, tail + 1
        while target[pair] - target[queue[head]] >= lap:
            head += 1
        if after[pair] - before[queue[head]] > best:
            best, window = after[pair] - before[queue[head]], (queue[head], pair + 1)
    return window
