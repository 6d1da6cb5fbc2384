"""The median string: the word whose total distance from the pieces is least, found exactly.

Branch and bound runs over a word's head. All tails of one head are then scored at once, by a
distance transform over a table of them, which costs a few instructions for a vector of words.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from seqduck.analysis.motifs.discover.problem import Candidate, Problem
from seqduck.analysis.motifs.discover.starts import sampled_places
from seqduck.analysis.motifs.discover.text import Layout
from seqduck.analysis.motifs.discover.words import closest_windows, of_word
from seqduck.core import vectors
from seqduck.core.alphabets import STANDARD_RESIDUES, is_nucleic
from seqduck.core.errors import InputError, UsageError
from seqduck.core.jit import inlined, kernel
from seqduck.core.report import note, progress, status
from seqduck.core.sequences import SequenceSet

_ROW = 64  # tails that differ only in their last letters share a vector
# By the alphabet's size: the letters of a tail within a vector, and in all. The table fits L1.
_IN_ROW, _TAIL = {4: 3, 20: 1}, {4: 7, 20: 3}
_SPLIT = {4: 3, 20: 1}  # first letters that make a unit of work
_NEVER = -100
_MOST_WINDOWS = 10_000_000  # each takes some 60 bytes
_QUICK_WORK, _MOST_WORK = 1e10, 1e15


class _Windows(NamedTuple):
    heads: np.ndarray  # uint8[head, windows]
    rows: np.ndarray  # where each window's tail is in the table
    lanes: np.ndarray  # and its last letters, as a place in `row_matches`
    bounds: np.ndarray  # of each piece's windows
    row_matches: np.ndarray  # int8[_ROW, _ROW], flat: the letters that two lanes share
    size: int
    high: int  # letters of the tail that choose the row


def widest_for(sequences: SequenceSet, strands: int, narrowest: int, asked: int | None) -> int:
    """The width to search up to. One that would take too long is refused."""
    size = 4 if is_nucleic(sequences.alphabet) else STANDARD_RESIDUES
    windows = strands * len(sequences.letters)
    if windows > _MOST_WINDOWS:
        raise InputError(
            f"--method median takes at most {_MOST_WINDOWS // strands:,} letters",
            "use the default method",
        )

    def work(width: int) -> float:
        """Vector operations if nothing is pruned; a core does about a billion a second."""
        tail = min(_TAIL[size], width)
        rows = size ** max(tail - _IN_ROW[size], 0)
        return float(size ** (width - tail) * (2 * windows + 12 * rows * len(sequences)))

    widest = asked or narrowest
    while asked is None and work(widest + 1) < _QUICK_WORK:
        widest += 1
    if work(widest) > _MOST_WORK:
        raise UsageError(
            f"the exact median of {widest} letters could take weeks",
            "give a smaller width, or use the default method",
        )
    if asked is None:
        note(f"tried widths up to {widest}; each letter more takes up to {size} times as long")
    if work(widest) > 10 * _QUICK_WORK:
        status(f"the exact search may take up to {work(widest) / 6e10:,.0f} minutes of one core")
    return widest


def median_words(problem: Problem) -> list[Candidate]:
    """The median at each width. Its score is its total matches."""
    medians = (median_word(problem, w) for w in range(problem.narrowest, problem.widest + 1))
    return [of_word(problem, word)._replace(score=float(matches)) for word, matches in medians]


def median_word(problem: Problem, width: int, span: int | None = None) -> tuple[np.ndarray, int]:
    """The first median in the order of codes, and its total matches.

    With `span`, windows are that wide and only their last `width` letters are compared.
    """
    text, size = problem.text, problem.text.size
    windows = _windows_of(text, width, span or width)
    head, pieces = len(windows.heads), len(windows.bounds) - 1
    tail = width - head
    # No word's last k letters match better than the median of k letters does.
    best_ends = np.arange(width, tail - 1, -1) * pieces
    known = 0
    if span is None and head > _SPLIT[size]:
        for depth in range(_SPLIT[size], head + 1):
            best_ends[depth] = median_word(problem, width - depth, width)[1]
        starts = text.words_at(sampled_places(problem, text, width, 1e7), width)
        known = width * pieces - int(closest_windows(text, starts)[0].sum(axis=1).min())
    split = min(head, _SPLIT[size])

    def search(first: tuple[int, ...]) -> tuple[int, np.ndarray]:
        nonlocal known
        word, best = np.zeros((2, head + 1), np.int64)
        word[:split] = first
        matches = np.zeros((head + 1, len(windows.rows)), np.int8)
        table = np.empty(size**windows.high * _ROW, np.int8)
        totals = np.empty(len(table), np.int32)
        found = _search(windows, best_ends, split, known, matches, table, totals, word, best)
        known = max(known, found)  # ties are never pruned, so the order of threads is no matter
        advance(1)
        return found, best

    with progress(f"words of {width}", size**split) as advance:
        found, best = max(
            problem.map(search, product(range(size), repeat=split)), key=lambda each: each[0]
        )
    row, lane = divmod(int(best[head]), _ROW)
    number = row * size ** (tail - windows.high) + lane
    letters = np.concatenate([best[:head], np.unravel_index(number, [size] * tail)])
    return letters.astype(np.uint8), found


def _windows_of(text: Layout, width: int, span: int) -> _Windows:
    size, tail = text.size, min(_TAIL[text.size], width)
    low = min(_IN_ROW[size], tail)
    places = (2 * np.flatnonzero(text.room >= span)[:, None] + np.arange(text.strands)).ravel()
    positions, is_reverse = places >> 1, places & 1 == 1
    letters = np.empty((width, len(places)), np.uint8)
    for row, column in enumerate(range(span - width, span)):
        forward, other = text.codes[positions + column], text.codes[positions + span - 1 - column]
        letters[row] = np.where(is_reverse, 3 - other, forward)
    numbers = np.ravel_multi_index(tuple(letters[width - tail :]), [size] * tail)
    digits = np.indices([size] * low).reshape(low, -1)
    row_matches = np.full((_ROW, _ROW), _NEVER, np.int8)
    row_matches[: size**low, : size**low] = (digits[:, :, None] == digits[:, None]).sum(axis=0)
    bounds = np.unique(np.searchsorted(positions, text.offsets))
    rows, lanes = ((each * _ROW).astype(np.int32) for each in np.divmod(numbers, size**low))
    heads = letters[: width - tail].copy()
    return _Windows(heads, rows, lanes, bounds, row_matches.ravel(), size, tail - low)


@inlined
def _extend(windows: _Windows, matches: np.ndarray, depth: int, letter: int) -> int:
    """Fill `matches[depth + 1]` for one more letter. Returns the sum of each piece's best."""
    before, after, column, total = matches[depth], matches[depth + 1], windows.heads[depth], 0
    for piece in range(len(windows.bounds) - 1):
        best = np.int8(0)
        for at in range(np.uint64(windows.bounds[piece]), np.uint64(windows.bounds[piece + 1])):
            after[at] = before[at] + np.int8(column[at] == np.uint8(letter))
            best = max(best, after[at])
        total += int(best)
    return total


@inlined
def _score_tails(
    windows: _Windows, matches: np.ndarray, table: np.ndarray, totals: np.ndarray
) -> None:
    """totals[tail] = the sum over pieces of the best window's matches to head and tail.

    Each window enters its own row. Then, for each letter that chooses the row in turn, a tail is
    at least as good as the best that differs from it in that letter alone, less one.
    """
    size, one = windows.size, vectors.filled(table, 1, _ROW)
    nothing = vectors.filled(table, _NEVER, _ROW)
    for row in range(0, len(table), _ROW):
        vectors.store(table, row, nothing)
        vectors.store(totals, row, vectors.filled(totals, 0, _ROW))
    for piece in range(len(windows.bounds) - 1):
        for at in range(windows.bounds[piece], windows.bounds[piece + 1]):
            row = vectors.item(windows.rows, at)
            own = vectors.add(
                vectors.load(windows.row_matches, vectors.item(windows.lanes, at), _ROW),
                vectors.filled(table, vectors.item(matches, at) + windows.high, _ROW),
            )
            vectors.store(table, row, vectors.maximum(vectors.load(table, row, _ROW), own))
        stride = _ROW
        while stride < len(table):
            for block in range(0, len(table), stride * size):
                for first in range(block, block + stride, _ROW):
                    best = nothing
                    for letter in range(size):
                        row = first + letter * stride
                        best = vectors.maximum(best, vectors.load(table, row, _ROW))
                    best = vectors.subtract(best, one)
                    for letter in range(size):
                        row = first + letter * stride
                        own = vectors.load(table, row, _ROW)
                        vectors.store(table, row, vectors.maximum(best, own))
            stride *= size
        for row in range(0, len(table), _ROW):
            sums = vectors.load(totals, row, _ROW)
            sums = vectors.add_wrapping(sums, vectors.load_widened(table, row, False, sums))
            vectors.store(totals, row, sums)
            vectors.store(table, row, nothing)


@kernel
def _search(
    windows: _Windows, best_ends: np.ndarray, split: int, known: int, matches: np.ndarray,
    table: np.ndarray, totals: np.ndarray, word: np.ndarray, best: np.ndarray,
) -> int:  # fmt: skip
    """The most matches of a word that starts with `word[:split]`, or -1 if fewer than `known`.

    `best` gets its head's letters and then its tail's place in the table.
    """
    head, depth, found = len(word) - 1, 0, -1
    while True:
        if depth == head:
            _score_tails(windows, matches[depth], table, totals)
            most = vectors.filled(totals, 0, _ROW)
            for row in range(0, len(totals), _ROW):
                most = vectors.maximum(most, vectors.load(totals, row, _ROW))
            if vectors.largest(most) >= known:
                found, word[head] = vectors.largest(most), 0
                while totals[word[head]] != found:
                    word[head] += 1
                for column in range(head + 1):
                    best[column] = word[column]
                known = found + 1
            depth -= 1
        elif _extend(windows, matches, depth, word[depth]) + best_ends[depth + 1] >= known:
            depth += 1
            if depth >= split:
                word[depth] = 0
            continue
        while depth >= split and word[depth] == windows.size - 1:
            depth -= 1
        if depth < split:
            return found
        word[depth] += 1
