"""All maximal scoring segments in linear time (Ruzzo and Tompa 1999), on lines and rings."""

import math
from typing import NamedTuple

import numpy as np

from seqduck.core.errors import InputError
from seqduck.core.jit import inlined, kernel, routine
from seqduck.core.kmers import UNKNOWN, Words, word_at
from seqduck.core.parallel import map_in_order, split_by_weight

# The score of a step that no segment may hold.
BARRIER = -(2**62)
_STEPS_AT_ONCE = 1 << 22
_DIGITS = 10  # that a score keeps, counted from the first digit of the largest

_NO_WORDS = Words.of("dna", 0)


class Steps(NamedTuple):
    """What is summed: the score of each k-mer of `letters` or, with no k-mers, `scores` itself."""

    scores: np.ndarray  # int64
    letters: np.ndarray = np.frombuffer(b"", np.uint8)
    words: Words = _NO_WORDS
    stride: int = 1  # letters from one step to the next


class Track(NamedTuple):
    """A run of steps. Many tracks are the rows of an int64 array with these columns."""

    offset: int  # of its sequence
    length: int  # of its sequence
    first: int  # where its first step is in the sequence
    steps: int
    is_ring: int


@inlined
def _score(steps: Steps, track: Track, position: int) -> int:
    if steps.words.size == 0:
        return int(steps.scores[track.offset + position])
    word = word_at(steps.letters, track.offset, track.length, position, steps.words)
    return BARRIER if word == UNKNOWN else int(steps.scores[np.uint64(word)])


@inlined
def _next(steps: Steps, track: Track, position: int) -> int:
    position += steps.stride
    return position - track.length if position >= track.length else position


@routine
def _cut(steps: Steps, track: Track) -> int:
    """Where to open a ring: at a barrier, else after its lowest-scoring stretch.

    No segment runs across the end of that stretch, and it does not depend on the origin.
    """
    position, fall, deepest, cut = track.first, 0, 0, track.first
    for _ in range(2 * track.steps):
        score = _score(steps, track, position)
        if score == BARRIER:
            return position
        position = _next(steps, track, position)
        fall = min(fall + score, 0)
        if fall < deepest:
            deepest, cut = fall, position
    return cut


# The columns of the chain: the running sum before and after a segment, its first and end steps,
# and how many segments had been written when it joined.
_BEFORE, _AFTER, _FIRST, _END, _WRITTEN = range(5)
_FULL = -1


@routine
def _scan(
    steps: Steps, track: Track, start: int, least: int, chain: np.ndarray, out: np.ndarray
) -> int:
    """Write (first step, end step, score) of the segments that score `least`; return how many.

    The chain is a stack of the segments that may yet grow, in rising order of the running sum at
    their start. One that is popped is written at once if it scores enough, and taken back if a
    later merge covers it. So memory grows with the segments kept, not with the length.
    """
    position, total, depth, written = start, 0, 0, 0
    for step in range(track.steps + 1):
        score = _score(steps, track, position) if step < track.steps else BARRIER
        position = _next(steps, track, position)
        if score == BARRIER:
            before, after = BARRIER, BARRIER
        else:
            before, after = total, total + score
            total = after
            if score <= 0:
                continue
        first = step
        while depth:
            top = depth - 1
            if chain[top, _BEFORE] >= before:
                if chain[top, _AFTER] - chain[top, _BEFORE] >= least:
                    if written == len(out):
                        return _FULL
                    out[written, 0], out[written, 1] = chain[top, _FIRST], chain[top, _END]
                    out[written, 2] = chain[top, _AFTER] - chain[top, _BEFORE]
                    written += 1
            elif chain[top, _AFTER] < after:
                before, first = chain[top, _BEFORE], chain[top, _FIRST]
                written = chain[top, _WRITTEN]
            else:
                break
            depth = top
        if score != BARRIER:
            if depth == len(chain):
                return _FULL
            chain[depth, _BEFORE], chain[depth, _AFTER] = before, after
            chain[depth, _FIRST], chain[depth, _END] = first, step + 1
            chain[depth, _WRITTEN] = written
            depth += 1
    return written


@kernel
def _scan_tracks(
    steps: Steps, tracks: np.ndarray, least: int, chain: np.ndarray, out: np.ndarray
) -> int:
    written = 0
    for row in range(len(tracks)):
        values = tracks[row]
        track = Track(values[0], values[1], values[2], values[3], values[4])
        start = _cut(steps, track) if track.is_ring else track.first
        count = _scan(steps, track, start, least, chain, out[written:])
        if count == _FULL:
            return _FULL
        for each in range(written, written + count):
            out[each, 1] -= out[each, 0]
            out[each, 0] = (start + out[each, 0] * steps.stride) % track.length
            out[each, 3] = row
        written += count
    return written


def whole_numbers(values: np.ndarray, steps: int) -> tuple[np.ndarray, float]:
    """The values times a power of ten, and that power. NaN and -inf become barriers.

    Sums of whole numbers are exact, so ties fall the same way wherever a sum starts.
    """
    finite = np.isfinite(values)
    largest = float(np.abs(values[finite]).max(initial=0)) or 1.0
    if (values == math.inf).any() or not 1e-100 < largest < 1e100:
        raise InputError("a score is infinite, or too large or small to sum", "rescale the scores")
    room = min(10.0**_DIGITS, -BARRIER / (4 * max(steps, 1)))
    scale = 10.0 ** math.floor(math.log10(room / largest))
    whole = np.rint(np.where(finite, values, 0) * scale).astype(np.int64)
    whole[~finite] = BARRIER
    return whole, scale


class MaximalSegments(NamedTuple):
    first: np.ndarray  # the position of the first step in its sequence
    steps: np.ndarray
    score: np.ndarray
    track: np.ndarray


def maximal_segments(
    steps: Steps, tracks: np.ndarray, least: int, threads: int = 1
) -> MaximalSegments:
    """The maximal segments that score at least `least`, in no particular order."""

    def scan(bounds: tuple[int, int]) -> np.ndarray:
        own = np.ascontiguousarray(tracks[bounds[0] : bounds[1]], np.int64)
        # Pages that are never written cost nothing.
        room = int(own[:, 3].sum()) // 64 + 16
        while True:
            chain, out = np.empty((room, 5), np.int64), np.empty((room, 4), np.int64)
            if (count := _scan_tracks(steps, own, least, chain, out)) != _FULL:
                return out[:count] + np.array([0, 0, 0, bounds[0]])
            room *= 4

    parts = map_in_order(scan, split_by_weight(tracks[:, 3], _STEPS_AT_ONCE), threads)
    return MaximalSegments(*np.concatenate([np.empty((0, 4), np.int64), *parts]).T)
