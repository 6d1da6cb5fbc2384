"""Paths as CIGARs, MD strings and counts."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from seqduck.analysis.mapping.model import CANDIDATE, MATCH, differing_bits, orient, preset_for
from seqduck.core.aligner.extension import LENGTH, QUERY, TARGET
from seqduck.core.alphabets import COMPLEMENT_CODES, DNA_LETTERS, DNA_UNKNOWN
from seqduck.core.jit import inlined, kernel, routine
from seqduck.core.sequences import SequenceSet
from seqduck.core.vectors import item, lowest_bit, prefetch
from seqduck.formats.hits.columns import (
    ALIGNED,
    DELETED,
    INSERTED,
    numbers,
    on_minus,
    operations,
    packed,
)
from seqduck.index.layout import PADDING
from seqduck.index.seeds import Ambiguities
from seqduck.index.text import last_at_most
from seqduck.inputs.reads import Batch
from seqduck.inputs.reference import Homes

COUNTS = np.dtype(
    [
        (name, np.int64)
        for name in (
            *("start", "end", "query_start", "query_end"),  # as a candidate has them
            *("score", "matches", "columns", "cigar_end", "differences_end"),
        )
    ]
)
_BASES = np.frombuffer(DNA_LETTERS.encode(), np.uint8)
_ZERO, _CARET = b"0^"
_AHEAD, _PREFETCHED_LETTERS = 4, 192
_BYTES_A_RUN = 32  # more than its numbers take in either text


class Described(NamedTuple):
    counts: np.ndarray
    cigars: pa.Array
    differences: pa.Array  # SAM's MD


@routine
def _put(out: np.ndarray, used: int, number: int, mark: int) -> int:
    """Write a number, and then a character unless it is 0. Returns the new end."""
    end, rest = used + 1, number // 10
    while rest:
        end, rest = end + 1, rest // 10
    for place in range(end - 1, used - 1, -1):
        out[place], number = _ZERO + number % 10, number // 10
    out[end] = mark
    return end + (mark != 0)


@inlined
def _true_code(letters: np.ndarray, odd: Ambiguities, home: int, size: int, column: int) -> int:
    position = home + (column - size if column >= size else column)
    code = item(letters, position)
    if code == DNA_UNKNOWN and len(odd.positions):
        nearest = last_at_most(odd.positions, position)
        return item(odd.codes, nearest) if item(odd.positions, nearest) == position else code
    return code


@kernel
def _describe(
    batch: Batch, homes: Homes, odd: Ambiguities, chosen: np.ndarray, runs: np.ndarray,
    query: np.ndarray, counts: np.ndarray, cigars: np.ndarray, differences: np.ndarray,
) -> None:  # fmt: skip
    """Describe the part of each path that lies from its record's start to its end.

    As in SAM, two equal IUPAC codes match, unless they are N.
    """
    cigar_end, differences_end = 0, 0
    for number in range(len(chosen)):
        one, own = chosen[number], counts[number]
        coming = chosen[min(number + _AHEAD, len(chosen) - 1)]
        for step in range(0, _PREFETCHED_LETTERS, 64):
            prefetch(homes.letters, homes.starts[coming.entry] + coming.start + step)
        orient(batch, one.read, one.reverse, query)
        offset = batch.offsets[one.read]
        length = batch.offsets[one.read + 1] - offset
        home, size, preset = homes.starts[one.entry], homes.lengths[one.entry], preset_for(length)
        top, bottom, right, pairs, wrong, gaps, gap_letters, streak = -1, 0, 0, 0, 0, 0, 0, 0
        for run in range(one.first_run, one.end_run):
            left = max(runs[run, TARGET], one.start)
            width = min(runs[run, TARGET] + runs[run, LENGTH], one.end) - left
            row = runs[run, QUERY] + left - runs[run, TARGET]
            if width <= 0:
                continue
            if top < 0:
                top, bottom, right, own.start = row, row, left, left
            gaps += (row > bottom) + (left > right)
            gap_letters += row - bottom + left - right
            if row > bottom:
                cigar_end = _put(cigars, cigar_end, row - bottom, INSERTED)
            if left > right:
                cigar_end = _put(cigars, cigar_end, left - right, DELETED)
                differences_end, streak = _put(differences, differences_end, streak, _CARET), 0
                for column in range(right, left):
                    base = _BASES[_true_code(homes.letters, odd, home, size, column)]
                    differences[differences_end] = base
                    differences_end += 1
            cigar_end = _put(cigars, cigar_end, width, ALIGNED)
            done = 0
            for step in range(0, width, PADDING):
                position = home + (left + step) % size
                differing = differing_bits(query, row + step, homes.letters, position, width - step)
                while differing:
                    place = step + lowest_bit(differing)
                    differing &= differing - 1
                    truth = _true_code(homes.letters, odd, home, size, left + place)
                    if one.reverse:
                        code = COMPLEMENT_CODES[batch.codes[offset + length - 1 - row - place]]
                    else:
                        code = batch.codes[offset + row + place]
                    if code != truth or code == DNA_UNKNOWN:
                        streak += place - done
                        differences_end = _put(differences, differences_end, streak, _BASES[truth])
                        wrong, streak, done = wrong + 1, 0, place + 1
            streak += width - done
            pairs, bottom, right = pairs + width, row + width, left + width
        differences_end = _put(differences, differences_end, streak, 0)
        own.end, own.query_start = right, length - bottom if one.reverse else top
        own.query_end = own.query_start + bottom - top
        own.matches, own.columns = pairs - wrong, pairs + gap_letters
        gap_cost = gaps * preset.gap_open + gap_letters * preset.gap_extend
        own.score = own.matches * MATCH - wrong * preset.mismatch - gap_cost
        own.cigar_end, own.differences_end = cigar_end, differences_end


def describe(
    batch: Batch, homes: Homes, odd: Ambiguities, chosen: np.ndarray, runs: np.ndarray
) -> Described:
    counts = np.empty(len(chosen), COUNTS)
    room = _BYTES_A_RUN * int((chosen["end_run"] - chosen["first_run"]).sum())
    cigars = np.empty(room, np.uint8)
    differences = np.empty(room + 2 * int((chosen["end"] - chosen["start"]).sum()), np.uint8)
    query = np.empty(np.diff(batch.offsets).max(initial=0) + 2 * PADDING, np.uint8)
    _describe(batch, homes, odd, chosen, runs, query, counts, cigars, differences)

    def texts(letters: np.ndarray, ends: np.ndarray) -> pa.Array:
        offsets = np.append(0, ends)
        return packed(letters[: offsets[-1]].copy(), offsets)

    return Described(
        counts, texts(cigars, counts["cigar_end"]), texts(differences, counts["differences_end"])
    )


class StoredTarget:
    """Sequences laid out as `describe` takes them, with no index."""

    def __init__(self, sequences: SequenceSet) -> None:
        codes = np.append(sequences.codes(), np.zeros(PADDING, np.uint8))
        odd, lengths = np.flatnonzero(codes > DNA_UNKNOWN), np.diff(sequences.offsets)
        self._odd = Ambiguities(odd, codes[odd])
        codes[odd] = DNA_UNKNOWN
        self._homes = Homes(codes, sequences.offsets[:-1], lengths, 0 * lengths)

    def differences(
        self, batch: Batch, rows: pa.Table, read: np.ndarray, entry: np.ndarray
    ) -> pa.Array:
        """The MD of rows of `mappings` that pass no origin, by following their CIGARs."""
        chosen, path, minus = np.zeros(len(rows), CANDIDATE), operations(rows), on_minus(rows)
        chosen["read"], chosen["entry"], chosen["reverse"] = read, entry, minus
        chosen["start"], chosen["end"] = numbers(rows, "start_pos") - 1, numbers(rows, "end_pos")
        after = numbers(rows, "query_length") - numbers(rows, "query_end")
        clipped = np.where(minus, after, numbers(rows, "query_start") - 1)
        runs = path.runs(clipped, chosen["start"])
        bounds = np.searchsorted(path.rows[path.kinds == ALIGNED], np.arange(len(rows) + 1))
        chosen["first_run"], chosen["end_run"] = bounds[:-1], bounds[1:]
        return describe(batch, self._homes, self._odd, chosen, runs).differences
