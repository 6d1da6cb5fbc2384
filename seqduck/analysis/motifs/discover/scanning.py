"""Kernels that score every window of a text and weigh the windows as sites.

A table is int8[strand, column, CODE_COUNT], flat, in the units of `text`.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from seqduck.analysis.motifs.discover.text import STEPS, Layout
from seqduck.core import vectors
from seqduck.core.alphabets import CODE_COUNT
from seqduck.core.jit import inlined, kernel, routine
from seqduck.core.vectors import BYTE_LANES

ONE, ZERO_OR_ONE, ANY = range(3)  # sites in a piece
NO_SCORE = -32768
# Windows less likely than the background by this much hold a negligible share of a motif.
_FLOOR = -2 * STEPS
# The same holds for those this far under the best of a piece that can have only one site.
_REACH = 8 * STEPS
# Likelihood ratios are capped at 200 nats either way, so that products of two fit a double.
_LIMIT = 200 * STEPS
_RESCALE_AT = 1e100


class Space(NamedTuple):
    """Scratch for one piece. A hit is a position whose windows are worth weighing."""

    ratios: np.ndarray  # exp(score / STEPS), from -_LIMIT on
    lanes: np.ndarray
    forward: np.ndarray  # the score of each window, on each strand
    reverse: np.ndarray
    position: np.ndarray  # of each hit
    reverse_share: np.ndarray
    last_chance: np.ndarray  # that the hit is a site, given that no later one overlaps it
    before: np.ndarray  # how many hits can be sites together with it and come earlier
    sums: np.ndarray
    posterior: np.ndarray


@cache
def _ratios() -> np.ndarray:
    return np.array([math.exp(score / STEPS) for score in range(-_LIMIT, _LIMIT + 1)])


def space_for(text: Layout) -> Space:
    most = int(np.diff(text.offsets).max(initial=0)) + 1
    forward, reverse = np.empty((2, most), np.int16)
    position, before = np.empty((2, most), np.int64)
    share, chance, sums, posterior = np.empty((4, most))
    lanes = np.empty(2 * BYTE_LANES, np.int8)
    return Space(
        _ratios(), lanes, forward, reverse, position, share, chance, before, sums, posterior
    )


def tables_of(scores: np.ndarray) -> np.ndarray:
    """Tables from [..., width, size] bytes."""
    *batch, width, size = scores.shape
    tables = np.zeros((*batch, 2, width, CODE_COUNT), np.int8)
    tables[..., 0, :, :size] = scores
    tables[..., 1, :, :size] = scores[..., ::-1, ::-1]
    return tables.reshape(-1)


def best_windows(text: Layout, scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The score and place of each piece's best window, for [matrices, width, size] bytes.

    Both are [matrices, pieces]; a piece without a window has NO_SCORE and -1.
    """
    best, places = np.empty((2, len(scores), text.pieces), np.int64)
    _best_windows(text, tables_of(scores), scores.shape[1], space_for(text), best, places)
    return best, places


@routine
def score_windows(
    text: Layout, piece: int, table: np.ndarray, width: int, space: Space
) -> tuple[int, int]:
    """Fill `forward` and `reverse`. Returns the best score and the number of windows."""
    first, codes, lanes = text.offsets[piece], text.codes, space.lanes
    none = vectors.filled(space.forward, NO_SCORE, BYTE_LANES)
    too_narrow = vectors.filled(space.forward, width - 1, BYTE_LANES)
    best, windows = none, 0
    for start in range(first, text.offsets[piece + 1], BYTE_LANES):
        forward = reverse = costs = vectors.filled(space.forward, 0, BYTE_LANES)
        for column in range(width):
            letters = vectors.load(codes, start + column, BYTE_LANES)
            here, there = column * CODE_COUNT, (width + column) * CODE_COUNT
            if text.size == 4:
                vectors.store(lanes, 0, vectors.look_up_16(table, here, letters))
                vectors.store(lanes, BYTE_LANES, vectors.look_up_16(table, there, letters))
            else:
                vectors.store(lanes, 0, vectors.look_up_32(table, here, letters))
            forward = vectors.add(forward, vectors.load_widened(lanes, 0, False, none))
            reverse = vectors.add(reverse, vectors.load_widened(lanes, BYTE_LANES, False, none))
            costs = vectors.add(
                costs, vectors.load_widened(text.costs, start + column, False, none)
            )
        room = vectors.load_widened(text.room, start, False, none)
        forward = vectors.where_greater(room, too_narrow, vectors.add(forward, costs), none)
        reverse = vectors.where_greater(room, too_narrow, vectors.add(reverse, costs), none)
        if text.strands == 1:
            reverse = none
        vectors.store(space.forward, start - first, forward)
        vectors.store(space.reverse, start - first, reverse)
        best = vectors.maximum(best, vectors.maximum(forward, reverse))
        windows += vectors.count_bits(vectors.greater_bits(room, too_narrow))
    return vectors.largest(best), windows


@inlined
def _above(space: Space, start: int, score: int) -> int:
    """A bit for each position of the vector at `start` that beats `score` on either strand."""
    either = vectors.maximum(
        vectors.load(space.forward, start, BYTE_LANES),
        vectors.load(space.reverse, start, BYTE_LANES),
    )
    return int(vectors.greater_bits(either, vectors.filled(space.forward, score, BYTE_LANES)))


@kernel
def _best_windows(
    text: Layout, tables: np.ndarray, width: int, space: Space, best: np.ndarray, places: np.ndarray
) -> None:
    for number in range(best.shape[0]):
        table = tables[number * 2 * width * CODE_COUNT :]
        for piece in range(best.shape[1]):
            score, windows = score_windows(text, piece, table, width, space)
            best[number, piece], places[number, piece], start = score, -1, 0
            if windows:
                while not _above(space, start, score - 1):
                    start += BYTE_LANES
                start += vectors.lowest_bit(_above(space, start, score - 1))
                is_reverse = space.forward[start] < score
                places[number, piece] = 2 * (text.offsets[piece] + start) + is_reverse


@inlined
def _ratio(space: Space, score: int) -> float:
    if score == NO_SCORE:
        return 0.0
    return float(space.ratios[min(max(score, -_LIMIT), _LIMIT) + _LIMIT])


@routine
def weigh_windows(
    text: Layout, piece: int, table: np.ndarray, width: int, model: int, rate: float, space: Space
) -> tuple[int, int, float]:
    """The forward pass over a piece. Returns its hits, its windows and its log likelihood ratio.

    `rate` is the chance of a site: in a piece, or with ANY at a position. With odds o for hit i,
    the weight of all ways to place sites among the first hits is F[i + 1] = F[i] + o x G, where G
    is F[before[i]] with ANY, so that sites never overlap, and else 1.
    """
    best, windows = score_windows(text, piece, table, width, space)
    if not windows:
        return 0, 0, 0.0
    first, sums = text.offsets[piece], space.sums
    floor, prior, sums[0], log_scale = best - _REACH, rate / windows, 1.0 - rate, 0.0
    if model == ANY:
        floor, prior, sums[0] = _FLOOR, rate / (1.0 - rate) ** float(width), 1.0
        log_scale = windows * math.log(1.0 - rate)
    elif model == ZERO_OR_ONE:
        floor = max(floor, _FLOOR)
    hits = before = 0
    for start in range(0, text.offsets[piece + 1] - first, BYTE_LANES):
        bits = _above(space, start, floor)
        while bits:
            step = start + vectors.lowest_bit(bits)
            bits &= bits - 1
            forward = _ratio(space, space.forward[step])
            reverse = _ratio(space, space.reverse[step])
            weight = prior * (forward + reverse) / text.strands
            space.position[hits] = first + step
            if model == ANY:
                while space.position[before] + width <= first + step:
                    before += 1
                weight *= sums[before]
            total = sums[hits] + weight
            space.reverse_share[hits], space.before[hits] = reverse / (forward + reverse), before
            space.last_chance[hits] = weight / total
            hits += 1
            sums[hits] = total
            if total > _RESCALE_AT:
                log_scale += math.log(total)
                for earlier in range(before, hits + 1):
                    sums[earlier] /= total
    return hits, windows, log_scale + math.log(sums[hits])


@inlined
def _count(
    text: Layout, piece: int, first: int, is_reverse: bool, weight: float, counts: np.ndarray
) -> None:
    """Add the letters from `first` on that lie in the piece, with their costs as a last column."""
    span, size = counts.shape[0], text.size
    low, high = max(first, text.offsets[piece]), min(first + span, text.offsets[piece + 1])
    for position in range(low, high):
        letter = vectors.item(text.codes, position)
        if letter < size:
            column = np.uint64(first + span - 1 - position if is_reverse else position - first)
            counts[column, np.uint64(3 - letter if is_reverse else letter)] += weight
            counts[column, np.uint64(size)] += weight * vectors.item(text.costs, position)


@inlined
def _call_sites(hits: int, width: int, model: int, space: Space, called: np.ndarray) -> None:
    """Mark each hit that is the likeliest among its rivals, if they hold half a site together."""
    reach, position, posterior = width if model == ANY else 1 << 62, space.position, space.posterior
    hit, low = 0, 0
    while hit < hits:
        end, rival = hit + 1, hit
        while end < hits and position[end] - position[rival] < reach:
            if posterior[end] > posterior[rival]:
                rival = end
            end += 1
        total = 0.0
        for near in range(low, end):
            if 2 * abs(position[near] - position[rival]) <= reach:
                total += posterior[near]
        if total >= 0.5:
            called[position[rival]] = 1 + (space.reverse_share[rival] > 0.5)
            hit = low = end
        else:
            hit = low = rival + 1


@kernel
def expect(
    text: Layout, table: np.ndarray, width: int, model: int, rate: float, space: Space,
    counts: np.ndarray, posteriors: np.ndarray, called: np.ndarray,
) -> tuple[float, float, int]:  # fmt: skip
    """The E step. Returns the log likelihood ratio, the expected sites and the trials for them.

    `counts` is [width + 2 x flank, size + 1]. Unless they are empty, `posteriors` gets each
    position's chance of a site, and `called` 1 or 2 where one is called on either strand.
    """
    flank, visits = (counts.shape[0] - width) >> 1, space.sums
    log_ratio, sites, trials = 0.0, 0.0, 0
    for piece in range(len(text.offsets) - 1):
        hits, windows, gain = weigh_windows(text, piece, table, width, model, rate, space)
        log_ratio += gain
        trials += windows if model == ANY else min(windows, 1)
        for hit in range(hits):
            visits[hit] = 0.0
        visits[hits] = 1.0
        for hit in range(hits - 1, -1, -1):
            posterior = visits[hit + 1] * space.last_chance[hit]
            visits[hit] += visits[hit + 1] - posterior
            visits[space.before[hit]] += posterior
            space.posterior[hit] = posterior
            sites += posterior
            for strand in range(text.strands):
                share = space.reverse_share[hit] if strand else 1.0 - space.reverse_share[hit]
                if posterior * share > 1e-3:  # the rest cost most of the time and change nothing
                    first = space.position[hit] - flank
                    _count(text, piece, first, strand == 1, posterior * share, counts)
            if len(posteriors):
                posteriors[space.position[hit]] = posterior
        if len(called):
            _call_sites(hits, width, model, space, called)
    return log_ratio, sites, trials
