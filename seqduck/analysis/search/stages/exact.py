"""Anchors from Smith-Waterman against every target.

Byte lanes score every piece of the text. In a piece that scores well enough, the best alignment is
found in wider lanes; then the best before and after it on the target, and beside it on the query,
and so on. Each anchor is the end of such an alignment and promises its score.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from seqduck.analysis.search.stages.anchors import (
    ANCHOR_FIELDS,
    CONTEXT,
    ENTRY,
    MINUS_SCORE,
    PROMISED,
    QUERY_PLACE,
    ROOM,
    TARGET_PLACE,
    context_slice,
)
from seqduck.analysis.search.stages.plan import Plan
from seqduck.analysis.search.stages.queries import Contexts, QueryBlock
from seqduck.core.aligner.local import OVERFLOW, Box, best_corner, column_space
from seqduck.core.aligner.profile import Costs, fill_profile, profile_space
from seqduck.core.aligner.scan import SATURATED, best_scores, interleave
from seqduck.core.jit import inlined, kernel
from seqduck.core.parallel import map_in_order, split_by_weight, with_room
from seqduck.core.statistics import log_evalues
from seqduck.core.vectors import BYTE_LANES
from seqduck.index.files import release
from seqduck.index.text import Text, entry_target

_LEAST_OVERLAP, _OVERLAPS_PER_PIECE = 1024, 8
_LETTERS_AT_ONCE = 1 << 25
_CELLS_PER_UNIT = 2e9


def exact_anchors(
    block: QueryBlock, text: Text, plan: Plan, advance: Callable[[float], None]
) -> np.ndarray:
    """Sorted anchors. `advance` gets 1 in all."""
    lengths = block.entries.lengths
    # No alignment with a positive score spans more target letters than this, so pieces that
    # overlap by it hold each one whole. Rounding lets queries share a layout.
    spans = np.maximum(
        lengths * (1 + int(block.scores.max()) / block.costs.gap_extend), _LEAST_OVERLAP
    )
    overlaps = 4 ** np.ceil(np.log2(spans) / 2).astype(np.int64)
    overlaps = np.minimum(overlaps, max(int(text.entries.lengths.max()), 1))
    found = [np.empty((0, ANCHOR_FIELDS), np.int64)]
    for overlap in np.unique(overlaps[lengths > 0]):
        contexts = np.flatnonzero((overlaps == overlap) & (lengths > 0))
        pieces = _pieces(text, int(overlap))
        sizes = pieces[:, 3] - pieces[:, 2]
        for first, end in split_by_weight(sizes, _LETTERS_AT_ONCE):
            columns, bounds = interleave(text.letters, pieces[first:end])
            work = partial(_scan, block, text, plan, pieces[first:end], columns)
            share = sizes[first:end].sum() / sizes.sum() / lengths.sum() / bounds[-1]
            for anchors, cells in map_in_order(
                work, _units(contexts, lengths, bounds, plan.threads), plan.threads
            ):
                found.append(anchors)
                advance(cells * share)
            release(text.letters)
    return np.unique(np.concatenate(found), axis=0)


def _pieces(text: Text, overlap: int) -> np.ndarray:
    """Rows of (start in the text, length, first position, end position, entry), longest first."""
    entries, step = text.entries, overlap * (_OVERLAPS_PER_PIECE - 1)
    reach = entries.lengths + np.minimum(entries.laps, overlap)
    counts = np.where(reach > 0, np.maximum(-((overlap - reach) // step), 1), 0)
    which = np.repeat(np.arange(len(counts)), counts)
    firsts = (np.arange(len(which)) - np.repeat(np.cumsum(counts) - counts, counts)) * step
    ends = np.minimum(firsts + step + overlap, reach[which])
    pieces = np.column_stack([entries.starts[which], entries.lengths[which], firsts, ends, which])
    return pieces[np.argsort(firsts - ends, kind="stable")]


def _units(
    contexts: np.ndarray, lengths: np.ndarray, bounds: np.ndarray, threads: int
) -> Iterator[tuple[int, int, np.ndarray]]:
    """(context, first group, its groups' bounds)."""
    for context in contexts:
        most = min(_CELLS_PER_UNIT / lengths[context], bounds[-1] * len(contexts) / (4 * threads))
        for first, end in split_by_weight(np.diff(bounds), most):
            yield int(context), first, bounds[first : end + 1]


def _least_scores(plan: Plan, query_length: int, lengths: np.ndarray) -> np.ndarray:
    """For targets of each length, a score below which none reaches the threshold."""
    gumbel, threshold = plan.gumbel, math.log(min(plan.weakest_local_evalue, 1e300))
    uncorrected = (math.log(gumbel.k * query_length * plan.space) - threshold) / gumbel.lambda_
    scores = np.arange(1, max(math.ceil(uncorrected) + 1, 2))
    every = np.tile(scores, len(lengths)), query_length, np.repeat(lengths, len(scores))
    enough = log_evalues(gumbel, *every, plan.space).reshape(-1, len(scores)) <= threshold + 1
    return np.where(enough, scores, scores[-1]).min(axis=1)


def _scan(
    block: QueryBlock, text: Text, plan: Plan, pieces: np.ndarray, columns: np.ndarray,
    unit: tuple[int, int, np.ndarray],
) -> tuple[np.ndarray, int]:  # fmt: skip
    context, first_group, bounds = unit
    start, length = int(block.entries.starts[context]), int(block.entries.lengths[context])
    pieces = pieces[first_group * BYTE_LANES :][: (len(bounds) - 1) * BYTE_LANES]
    scores = best_scores(block.costs, block.contexts.rows[start : start + length], columns, bounds)[
        : len(pieces)
    ]
    least = _least_scores(plan, length, np.array([pieces[:, 1].min(), pieces[:, 1].max()])).min()
    good = np.flatnonzero(scores >= min(least, SATURATED))
    evalues = log_evalues(plan.gumbel, scores[good], length, pieces[good, 1], plan.space)
    pieces = pieces[
        good[(evalues <= math.log(plan.weakest_local_evalue) + 1e-9) | (scores[good] == SATURATED)]
    ]
    # Each has its own, so that its rows do not depend on which pieces are scanned with it.
    least = _least_scores(plan, length, pieces[:, 1])
    # Each alignment takes a column at least, and leaves four boxes to search.
    boxes = np.empty(
        (3 * (int((pieces[:, 3] - pieces[:, 2]).max(initial=0)) + length) + 4, 4), np.int64
    )
    profile = profile_space(block.costs, length)

    def anchors(out: np.ndarray) -> int:
        arguments = (block.contexts, context, block.costs, text, pieces, least, profile, boxes)
        count = _all_ends(*arguments, column_space(length, np.int16), out)
        return (
            _all_ends(*arguments, column_space(length, np.int32), out)
            if count == OVERFLOW
            else count
        )

    return with_room(anchors, 16 * len(pieces) + 4096, ANCHOR_FIELDS).copy(), length * int(
        bounds[-1] - bounds[0]
    )


@inlined
def _push(boxes: np.ndarray, held: int, box: Box) -> int:
    boxes[held, 0], boxes[held, 1], boxes[held, 2], boxes[held, 3] = box
    return held + (box.query_end > box.query_start and box.target_end > box.target_start)


@kernel
def _all_ends(
    contexts: Contexts, context: int, costs: Costs, text: Text, pieces: np.ndarray,
    least: np.ndarray, profile: np.ndarray, boxes: np.ndarray, cells: np.ndarray, out: np.ndarray,
) -> int:  # fmt: skip
    rows, count = contexts.rows[context_slice(contexts, context)], 0
    fill_profile(costs, rows, profile)
    for piece in range(len(pieces)):
        target = entry_target(text, pieces[piece, 4])
        held = _push(boxes, 0, Box(0, len(rows), pieces[piece, 2], pieces[piece, 3]))
        while held:
            held -= 1
            box = Box(boxes[held, 0], boxes[held, 1], boxes[held, 2], boxes[held, 3])
            score, query, position = best_corner(costs, profile, len(rows), target, box, 0, cells)
            if score == OVERFLOW:
                return OVERFLOW
            if score < least[piece]:
                continue
            query_end, target_end = query + 1, position + 1
            if count < len(out):
                out[count, CONTEXT], out[count, ENTRY] = context, pieces[piece, 4]
                out[count, MINUS_SCORE], out[count, QUERY_PLACE], out[count, ROOM] = (
                    -score,
                    query_end,
                    0,
                )
                out[count, TARGET_PLACE], out[count, PROMISED] = position % target.length + 1, score
            count += 1
            corner = Box(box.query_start, query_end, box.target_start, target_end)
            _, query, position = best_corner(
                costs, profile, len(rows), target, corner, score, cells
            )
            held = _push(
                boxes, held, Box(box.query_start, box.query_end, box.target_start, position)
            )
            held = _push(
                boxes, held, Box(box.query_start, box.query_end, target_end, box.target_end)
            )
            held = _push(boxes, held, Box(box.query_start, query, position, target_end))
            held = _push(boxes, held, Box(query_end, box.query_end, position, target_end))
    return count
