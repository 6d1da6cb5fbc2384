"""Every window of one side against every window of the other.

A line is a run of windows on one diagonal that reach the threshold. The grey scale keeps the best
window under each pixel, as Dotter does.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from seqduck.core.alphabets import CODE_COUNT, SEPARATOR, encode
from seqduck.core.jit import kernel
from seqduck.core.parallel import map_in_order, with_room
from seqduck.core.report import progress
from seqduck.core.vectors import item
from seqduck.inputs.texts import Texts
from seqduck.matching.pairs import Pairs, TooMany

PIXELS = 800
# A window that holds the end of a sequence scores less than any other.
_BARRIER = -(1 << 30)
_UNIT_CELLS = 1 << 26


class Scale(NamedTuple):
    scores: np.ndarray  # int64[CODE_COUNT * CODE_COUNT], by the code in A and then in B
    window: int
    threshold: int
    white: int  # a window that scores no more leaves its pixel blank


class _Line(NamedTuple):
    """One strand of a side's entries, with a separator after each."""

    codes: np.ndarray
    pixels: np.ndarray  # under each position


class Windows(NamedTuple):
    pairs: Pairs
    scores: np.ndarray
    shades: np.ndarray  # [strand, pixel of B, pixel of A]: the best score


def _codes(texts: Texts, minus: bool) -> np.ndarray:
    """The - strand is the whole of the + strand reversed, last entry first."""
    entries = np.arange(len(texts.lengths))[:: -1 if minus else 1]
    lengths = texts.lengths[entries]
    letters = texts.letters(entries, 0 * entries, lengths, np.full(len(entries), minus))
    return np.insert(encode(letters, texts.alphabet), np.cumsum(lengths)[:-1], SEPARATOR)


def _line(texts: Texts, minus: bool) -> _Line:
    codes, total = _codes(texts, minus), texts.letter_count
    before = np.maximum(np.cumsum(codes != SEPARATOR) - 1, 0)
    pixels = (total - 1 - before if minus else before) * min(PIXELS, total) // total
    return _Line(codes, pixels.astype(np.int16))


def chance_scores(one: Texts, other: Texts, scores: np.ndarray, window: int) -> np.ndarray:
    """Rows of (score, chance) for a window of letters drawn with each side's frequencies."""
    counts = [np.bincount(_codes(each, False), minlength=CODE_COUNT) for each in (one, other)]
    weights = np.outer(*(each[:SEPARATOR] / each[:SEPARATOR].sum() for each in counts))
    values, weights = scores[:SEPARATOR, :SEPARATOR][weights > 0], weights[weights > 0]
    power = np.bincount(values - values.min(), weights)
    chances = np.ones(1)
    for bit in f"{window:b}":
        chances = np.convolve(chances, chances)
        chances = np.convolve(chances, power) if bit == "1" else chances
    return np.array([np.arange(len(chances)) + window * values.min(), chances])


@kernel
def _diagonals(
    one: _Line, other: _Line, scale: Scale, first: int, end: int, most: int, shades: np.ndarray,
    out: np.ndarray,
) -> int:  # fmt: skip
    """Write (position in A, in B, length, best score) for diagonals (A - B) `first` to `end`."""
    window, count = scale.window, 0
    for diagonal in range(first, end):
        start, stop = max(diagonal, 0), min(len(one.codes), len(other.codes) + diagonal)
        total = run = best = 0
        for position in range(start, stop + 1):
            if position < stop:
                pair = item(one.codes, position) * CODE_COUNT
                total += item(scale.scores, pair + item(other.codes, position - diagonal))
            if position - window >= start:
                pair = item(one.codes, position - window) * CODE_COUNT
                total -= item(scale.scores, pair + item(other.codes, position - window - diagonal))
            if total <= scale.white and not run:
                continue
            whole = start + window - 1 <= position < stop
            if whole and total > scale.white:
                middle = position - window // 2
                row, column = item(other.pixels, middle - diagonal), item(one.pixels, middle)
                shades[row, column] = max(shades[row, column], total)
            if whole and total >= scale.threshold:
                run, best = run + 1, max(best, total) if run else total
            elif run:
                if count < len(out):
                    line, length = out[count], run + window - 1
                    line[0], line[1] = position - length, position - length - diagonal
                    line[2], line[3] = length, best
                count, run = count + 1, 0
        if count > most:
            break
    return count


def _placed(positions: np.ndarray, texts: Texts) -> tuple[np.ndarray, np.ndarray]:
    starts = texts.offsets[:-1] + np.arange(len(texts.lengths))
    entries = np.searchsorted(starts, positions, "right") - 1
    return entries, positions - starts[entries]


def compare_windows(
    one: Texts, other: Texts, scale: Scale, strands: tuple[bool, ...], most: int, threads: int
) -> Windows:
    scores = scale.scores.reshape(CODE_COUNT, CODE_COUNT).copy()
    scores[SEPARATOR] = scores[:, SEPARATOR] = _BARRIER
    scale, across = scale._replace(scores=scores.ravel()), _line(one, False)
    shape = [min(PIXELS, each.letter_count) for each in (other, one)]
    shades, parts, bests = np.full((2, *shape), scale.white), [], [np.empty(0, np.int64)]

    def work(down: _Line, step: int, first: int) -> tuple[np.ndarray, np.ndarray]:
        own, end = np.full(shape, scale.white), min(first + step, len(across.codes))

        def fill(out: np.ndarray) -> int:
            if (count := _diagonals(across, down, scale, first, end, most, own, out)) > most:
                raise TooMany
            return count

        lines = with_room(fill, 1 << 16, 4).copy()
        advance((end - first) / (len(across.codes) + len(down.codes)))
        return lines, own

    with progress("comparing windows", len(strands)) as advance:
        for minus in strands:
            down = _line(other, minus)
            step = _UNIT_CELLS // min(len(across.codes), len(down.codes)) + 1
            firsts = range(1 - len(down.codes), len(across.codes), step)
            for lines, own in map_in_order(partial(work, down, step), firsts, threads):
                np.maximum(shades[int(minus)], own, out=shades[int(minus)])
                starts, others, lengths, best = lines.T
                others = len(down.codes) - others - lengths if minus else others
                places = *_placed(starts, one), *_placed(others, other)
                parts.append(Pairs(*places, lengths, np.full(len(lines), minus)))
                bests.append(best)
                if sum(map(len, bests)) > most:
                    raise TooMany
    return Windows(Pairs.joined(parts), np.concatenate(bests), shades)
