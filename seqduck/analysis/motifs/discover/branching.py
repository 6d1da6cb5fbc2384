"""Words that every site differs from, by pattern branching (Price, Ramabhadran and Pevzner 2003).

Each window of the text is changed a letter at a time, always to the word whose total distance
from the pieces is least. That reaches motifs too faint for EM or sampling to get a hold on.
"""

from functools import partial

import numpy as np

from seqduck.analysis.motifs.discover.problem import Candidate, Problem
from seqduck.analysis.motifs.discover.starts import sampled_places
from seqduck.analysis.motifs.discover.text import Layout
from seqduck.analysis.motifs.discover.words import closest_windows, of_word
from seqduck.core import vectors
from seqduck.core.jit import inlined, kernel
from seqduck.core.vectors import BYTE_LANES

_WIDEST = 16  # a word has a bit for each letter at each position, in 64 bits
_WIDTHS = (9, 12, 15)  # tried from every window; the best words then grow, shrink and shift
_MOST_PIECES = 100  # a byte holds a tally of two for each
_MOST_LETTERS = 30_000
_MOST_PAIRS = 1.5e8  # of a start and a window, at each width
_UNIT = 500
_POLISHED, _LEADERS = 40, 5
_NO_WINDOW = -64
_LOW_BITS, _LOW_BYTE_BITS = 0x1111111111111111, 0x0101010101010101


def branched_words(problem: Problem) -> list[Candidate]:
    """The best few words that were reached at each width."""
    low, high = problem.narrowest, min(problem.widest, _WIDEST)
    if problem.text.size != 4 or low > high:
        return []
    text = problem.text.head(_MOST_LETTERS, _MOST_PIECES)
    best: dict[int, np.ndarray] = {}
    for width in sorted({min(max(each, low), high) for each in _WIDTHS}):
        starts = text.words_at(sampled_places(problem, text, width, _MOST_PAIRS), width)
        best[width] = _climbed(problem, text, starts)
    for widths in (range(low, high + 1), range(high, low - 1, -1)):
        for width in widths:
            near = [best[each] for each in (width - 1, width, width + 1) if each in best]
            if near:
                same = [best[width]] if width in best else []
                starts = np.concatenate([*same, *(_resized(each, width) for each in near)])
                best[width] = _climbed(problem, text, starts)
    finalists = []
    for width, words in best.items():
        near = [best[each][:_LEADERS] for each in (width - 1, width, width + 1) if each in best]
        if len(words):
            finalists += _commonest(
                text, np.concatenate([words, *(_resized(e, width) for e in near)])
            )
    return [of_word(problem, word) for word in finalists]


def _commonest(text: Layout, words: np.ndarray) -> list[np.ndarray]:
    """The words that most pieces hold within each distance.

    A shifted copy of a motif can have the least total distance and yet be far from some pieces.
    """
    distances = closest_windows(text, words)[0]
    radii = np.arange(words.shape[1] // 3 + 1)[:, None, None]
    return list(words[np.unique((distances <= radii).sum(axis=2).argmax(axis=1))])


def _resized(words: np.ndarray, width: int) -> np.ndarray:
    """The words with a letter more or less at either end, or shifted by one if as wide."""
    if words.shape[1] > width:
        return np.concatenate([words[:, 1:], words[:, :-1]])
    ends = np.repeat(np.arange(4, dtype=np.uint8), len(words))[:, None]
    words = np.tile(words, (4, 1))
    before, after = np.hstack([ends, words]), np.hstack([words, ends])
    return np.concatenate([before[:, :width], after[:, -width:]])


def _climbed(problem: Problem, text: Layout, starts: np.ndarray) -> np.ndarray:
    """The best distinct words that these lead to."""
    width = starts.shape[1]
    fits = text.room >= width
    if not len(starts) or not fits.any():
        return starts[:0]
    positions, shifts = np.flatnonzero(fits), 4 * np.arange(width)
    windows = np.zeros((text.strands, len(fits)), np.int64)
    for strand in range(text.strands):
        bits = np.int64(1) << shifts + text.words_at(2 * positions + strand, width)
        windows[strand, positions] = bits.sum(axis=1)
    empty_row = np.where(fits, 0, _NO_WINDOW).astype(np.int8)
    units = np.array_split(starts, -(-len(starts) // _UNIT))
    found = problem.map(partial(_climb_unit, text, windows.ravel(), empty_row), units)
    words, matches = (np.concatenate(each) for each in zip(*found, strict=True))
    numbers = (words.astype(np.int64) << shifts // 2).sum(axis=1)
    if text.strands == 2:
        numbers = np.minimum(numbers, (3 - words[:, ::-1].astype(np.int64) << shifts // 2).sum(1))
    distinct = np.unique(numbers, return_index=True)[1]
    return np.asarray(words[distinct[np.argsort(-matches[distinct], kind="stable")[:_POLISHED]]])


def _climb_unit(
    text: Layout, windows: np.ndarray, empty_row: np.ndarray, starts: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    words, matches = starts.copy(), np.empty(len(starts), np.int64)
    identity = np.eye(4, 16, dtype=np.int8)
    # Row 4 x a + b is what a letter's match gains when the word has b in place of a.
    changes = np.concatenate([(identity - identity[:, None]).ravel(), identity.ravel()])
    rows, tallies = np.empty(len(windows), np.int8), np.empty(8, np.int64)
    _climb(text, windows, empty_row, changes, rows, tallies, words, matches)
    return words, matches


@inlined
def _change(
    text: Layout, changes: np.ndarray, rows: np.ndarray, width: int, column: int, old: int, new: int
) -> None:
    """Update each window's matches for another letter in a column. `old` is 4 for none."""
    for strand in range(text.strands):
        row, shift, table = strand * len(text.codes), column, 4 * old + new
        if strand:
            shift, table = width - 1 - column, 4 * (3 - old if old < 4 else 4) + 3 - new
        for start in range(0, text.offsets[-1], BYTE_LANES):
            letters = vectors.load(text.codes, start + shift, BYTE_LANES)
            gains = vectors.look_up_16(changes, 16 * table, letters)
            summed = vectors.add(vectors.load(rows, row + start, BYTE_LANES), gains)
            vectors.store(rows, row + start, summed)


@inlined
def _tally(
    text: Layout, windows: np.ndarray, rows: np.ndarray, word: int, tallies: np.ndarray
) -> int:
    """The word's total matches. Byte k of `tallies[s]` is about the letter with bit 8 x k + s.

    A piece adds 2 if taking that letter would raise its best match, 0 if lower it, and else 1.
    """
    total, stride = 0, len(text.codes)
    for shift in range(8):
        tallies[shift] = 0
    for piece in range(len(text.offsets) - 1):
        first, end = text.offsets[piece], text.offsets[piece + 1]
        most = vectors.filled(rows, 0, BYTE_LANES)
        for row in range(0, len(rows), stride):
            for start in range(row + first, row + end, BYTE_LANES):
                most = vectors.maximum(most, vectors.load(rows, start, BYTE_LANES))
        best = vectors.largest(most)
        floor = vectors.filled(rows, best - 2, BYTE_LANES)
        in_best, in_every_best, in_close = 0, word, 0
        for row in range(0, len(rows), stride):
            for start in range(row + first, row + end, BYTE_LANES):
                bits = vectors.greater_bits(vectors.load(rows, start, BYTE_LANES), floor)
                while bits:
                    position = start + vectors.lowest_bit(bits)
                    bits &= bits - 1
                    window = vectors.item(windows, position)
                    if_best = -np.int64(vectors.item(rows, position) == best)
                    in_close |= window
                    in_best |= window & if_best
                    in_every_best &= window | ~if_best
        needed = in_every_best | in_every_best >> 1
        needed = ((needed | needed >> 2) & _LOW_BITS) * 15
        kept = ~needed | in_close
        for shift in range(8):
            tallies[shift] += (in_best >> shift & _LOW_BYTE_BITS) + (kept >> shift & _LOW_BYTE_BITS)
        total += best
    return total


@kernel
def _climb(
    text: Layout, windows: np.ndarray, empty_row: np.ndarray, changes: np.ndarray, rows: np.ndarray,
    tallies: np.ndarray, words: np.ndarray, matches: np.ndarray,
) -> None:  # fmt: skip
    """Change each of [count, width] `words` until no one letter adds to its total `matches`.

    `rows` and `windows` are [strand, position], flat: each window's matches, and its bits.
    """
    width = words.shape[1]
    for number in range(words.shape[0]):
        for row in range(0, len(rows), len(text.codes)):
            for start in range(0, text.offsets[-1], BYTE_LANES):
                vectors.store(rows, row + start, vectors.load(empty_row, start, BYTE_LANES))
        word, column, old, step = 0, 0, 4, 0
        while True:
            new = vectors.item(words[number], column)
            _change(text, changes, rows, width, column, old, new)
            word = word & ~(15 << 4 * column) | 1 << 4 * column + new
            step += 1
            if step < width:
                column = step
                continue
            matches[number] = _tally(text, windows, rows, word, tallies)
            most, choice = len(text.offsets) - 1, -1
            for bit in range(4 * width):
                tally = tallies[bit & 7] >> (bit & ~7) & 255
                if tally > most and not word >> bit & 1:
                    most, choice = tally, bit
            if choice < 0:
                break
            column = choice >> 2
            old, words[number, column] = vectors.item(words[number], column), choice & 3
