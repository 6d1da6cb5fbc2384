"""What the kernels of mapping share: the scores, and the record of a candidate alignment."""

from typing import NamedTuple

import numpy as np

from seqduck.core.alphabets import CODE_COUNT, DNA_UNKNOWN
from seqduck.core.jit import inlined
from seqduck.core.vectors import (
    equal_bits,
    filled,
    load,
    load_widened,
    store,
    subtract,
    where_greater,
)
from seqduck.index.layout import PADDING
from seqduck.inputs.reads import Batch

MATCH = 2
# Reads are scored as accurate up to this length, and as noisy beyond it.
LONGEST_SHORT_READ = 500
LONGEST_READ = (1 << 24) - 1  # a position in a read takes 24 bits of an anchor

# A read's unknown base has a code of its own, so that it does not equal the target's.
READ_UNKNOWN = DNA_UNKNOWN + 1
READ_CODES = READ_UNKNOWN + 1
TARGET_CODES = DNA_UNKNOWN + 1


class Preset(NamedTuple):
    first_row: int  # of its scores: READ_CODES rows, then as many for a read's first or last base
    mismatch: int
    gap_open: int
    gap_extend: int
    end_bonus: int  # for reaching an end of the read, so that one mismatch there is not clipped
    drop: int  # an extension stops this far below its best score
    least_score: int
    least_chain: int  # bases in seeds
    longest_gap: int  # a longer one splits the alignment
    longest_skip: int  # bases between two seeds of a chain
    rival_percent: int  # a chain is aligned if it scores this much of the best in its place
    most_rivals: int  # alignments for one part of a read
    tenth_phreds: int  # what one point of score adds to the mapping quality


# The scores are those of minimap2's presets sr and map-ont, with a single cost for gaps.
SHORT = Preset(0, 8, 12, 2, 10, 50, 60, 19, 100, 500, 40, 24, 20)
LONG = Preset(2 * READ_CODES, 4, 4, 2, 0, 100, 100, 30, 500, 5000, 50, 6, 8)


@inlined
def preset_for(length: int) -> Preset:
    return SHORT if length <= LONGEST_SHORT_READ else LONG


def _score_rows(preset: Preset) -> list[np.ndarray]:
    same = np.eye(READ_CODES, CODE_COUNT, dtype=bool) & (np.arange(CODE_COUNT) < DNA_UNKNOWN)
    scores = np.where(same, MATCH, -preset.mismatch)
    return [scores, scores + preset.end_bonus]


SCORES = np.concatenate([*_score_rows(SHORT), *_score_rows(LONG)]).astype(np.int8).ravel()

UNUSED, PRIMARY, SUPPLEMENTARY = 0, 1, 2
CANDIDATE = np.dtype(
    [
        (name, np.int64)
        for name in (
            "read",
            "entry",  # of the target's text
            "reverse",  # 1 if the read's other strand is what aligns
            "start",  # half-open, in the entry; the end may pass a circle's origin
            "end",
            "query_start",  # half-open, on the read as it was given
            "query_end",
            "first_run",  # its path, as `core.aligner.extension` has them, on the aligned strand
            "end_run",
            "score",  # with the end bonus
            "chain_score",  # 0 if it was found beside its mate
            "merit",  # its score, with that of its best partner if it has a mate
            "role",
            "quality",
            "fragment",  # the length of its proper pair, or 0
        )
    ]
)


@inlined
def orient(batch: Batch, read: int, reverse: int, query: np.ndarray) -> None:
    """Put one strand of a read in `query`, which needs PADDING to spare."""
    start, end = batch.offsets[read], batch.offsets[read + 1]
    last_base, unknown = filled(query, 3, PADDING), filled(query, READ_UNKNOWN, PADDING)
    for step in range(0, end - start, PADDING):
        place = end - 1 - step if reverse else start + step
        codes = load_widened(batch.codes, place, reverse != 0, unknown)
        bases = subtract(last_base, codes) if reverse else codes
        store(query, step, where_greater(codes, last_base, unknown, bases))


@inlined
def differing_bits(query: np.ndarray, row: int, letters: np.ndarray, column: int, left: int) -> int:
    """A bit for each of the next PADDING pairs, or of the `left` that remain: 1 for a mismatch."""
    same: int = equal_bits(load(query, row, PADDING), load(letters, column, PADDING))
    return ~same & (1 << min(left, PADDING)) - 1


class Candidates(NamedTuple):
    """All that was found for a batch. Fragment f has `candidates[bounds[f]:bounds[f + 1]]`."""

    candidates: np.ndarray
    bounds: np.ndarray
    runs: np.ndarray
    skipped: np.ndarray  # for each read, 1 if a seed had too many copies to follow
    passed_over: np.ndarray  # for each read, the score of its best chain beyond `most_rivals`


class Library(NamedTuple):
    """How reads come: as single reads, or as mates that face each other on a fragment."""

    mates: int  # 1 or 2
    middle: int  # the median length of a fragment
    spread: int  # its standard deviation


# A pair is proper within this many standard deviations. Any other pays UNPAIRED points.
MOST_DEVIATIONS = 6
UNPAIRED = 34


@inlined
def fragment_length(one: np.record, other: np.record, lap: int, library: Library) -> int:
    """From the forward mate's start to the reverse one's end if the pair is proper, or else 0."""
    if one.entry != other.entry or one.reverse == other.reverse:
        return 0
    length: int = one.end - other.start if one.reverse else other.end - one.start
    if lap:
        length = (length - 1) % lap + 1
    is_proper = length > 0 and abs(length - library.middle) <= MOST_DEVIATIONS * library.spread
    return length if is_proper else 0


@inlined
def overlaps_mostly(candidate: np.record, start: int, end: int) -> bool:
    """Whether it and this part of the read share half of the shorter, and so are rivals."""
    shared = min(candidate.query_end, end) - max(candidate.query_start, start)
    return bool(2 * shared >= min(candidate.query_end - candidate.query_start, end - start))
