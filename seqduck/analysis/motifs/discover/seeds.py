"""Starting points from words, whole or as half-sites, in more pieces than controls."""

from functools import cache, partial
from typing import NamedTuple

import numpy as np

from seqduck.analysis.motifs.discover.problem import Candidate, Problem
from seqduck.analysis.motifs.discover.significance import deviance
from seqduck.analysis.motifs.discover.text import Layout
from seqduck.core.jit import kernel


class _Shape(NamedTuple):
    left: int
    gap: int
    right: int


_BASE_SHAPES = [_Shape(k // 2, 0, k - k // 2) for k in (4, 5, 6, 7, 8)]
_BASE_SHAPES += [_Shape(half, gap, half) for half in (3, 4) for gap in range(1, 13)]
_RESIDUE_SHAPES = [_Shape(k // 2, 0, k - k // 2) for k in (2, 3, 4)]
_RESIDUE_SHAPES += [_Shape(a, gap, b) for a, b in ((1, 1), (1, 2), (2, 1)) for gap in (1, 2, 3, 4)]
_EACH_SHAPE = 60
_CERTAINTY = 0.85  # of a seed's letters in the first matrix
_MARGIN = 2  # free columns on each side of a seed


def word_seeds(problem: Problem, controls: Layout, count: int) -> list[Candidate]:
    """The `count` most enriched words, leaving out those that mostly repeat a better one."""
    size = problem.text.size
    shapes = _BASE_SHAPES if size == 4 else _RESIDUE_SHAPES
    shapes = [shape for shape in shapes if sum(shape) <= problem.widest]
    halves = [_halves(each, 4 if size == 4 else 2) for each in (problem.text, controls)]
    found = problem.map(partial(_enriched, problem.text, controls, halves), shapes)
    seeds: list[Candidate] = []
    taken: dict[bytes, int] = {}
    for _, excess, word in sorted((each for some in found for each in some), key=lambda e: -e[0]):
        parts = _parts(word, problem.text)
        if 2 * sum(taken.get(part, 0) >= 2 for part in parts) >= len(parts):
            continue
        taken |= {part: taken.get(part, 0) + 1 for part in parts}
        width = min(max(len(word) + 2 * _MARGIN, problem.narrowest), problem.widest)
        matrix = np.tile(problem.background.frequencies, (width, 1))
        known = np.flatnonzero(word < size)
        matrix[known + (width - len(word)) // 2] *= 1 - _CERTAINTY
        matrix[known + (width - len(word)) // 2, word[known]] += _CERTAINTY
        seeds.append(Candidate(matrix, problem.rate_for(excess, width)))
        if len(seeds) == count:
            break
    return seeds


def _parts(word: np.ndarray, text: Layout) -> set[bytes]:
    """Its runs of a few letters without a gap, whichever strand they are read on."""
    longest = max(map(len, word.tobytes().split(bytes([text.size]))))
    runs = np.lib.stride_tricks.sliding_window_view(word, min(longest, 4 if text.size == 4 else 2))
    runs = runs[(runs < text.size).all(axis=1)]
    other = 3 - runs[:, ::-1] if text.strands == 2 else runs
    return {min(one.tobytes(), two.tobytes()) for one, two in zip(runs, other, strict=True)}


def _halves(text: Layout, longest: int) -> np.ndarray:
    """[length - 1, position]: the number of the word there, wherever there is room for it."""
    halves = np.zeros((longest, len(text.codes)), np.uint16)
    halves[0] = text.codes
    for last in range(1, longest):
        halves[last, :-last] = halves[last - 1, :-last] * text.size + text.codes[last:]
    return halves


@cache
def _canonical(size: int, letters: int, strands: int) -> np.ndarray:
    """For each word's number, that of the word under which it is counted."""
    numbers = np.arange(size**letters, dtype=np.int32)
    if strands == 1:
        return numbers
    return np.minimum(numbers, numbers[::-1].reshape([4] * letters).T.ravel())


def _enriched(
    text: Layout, controls: Layout, halves: list[np.ndarray], shape: _Shape
) -> list[tuple[float, float, np.ndarray]]:
    """The deviance, the pieces in excess and the codes of the best words of one shape."""
    size, letters = text.size, shape.left + shape.right
    powers = size ** np.arange(letters - 1, -1, -1)
    canonical = _canonical(size, letters, text.strands)
    tallies = np.zeros((2, len(canonical), 2), np.int32)
    for source, own, tally in zip((text, controls), halves, tallies, strict=True):
        right = own[shape.right - 1, shape.left + shape.gap :]
        _count_pieces(
            source, own[shape.left - 1], right, size**shape.right, sum(shape), canonical, tally
        )
    hits, others = tallies[:, :, 0].astype(np.int64)
    seen = np.flatnonzero((hits > 1) & (hits * controls.pieces > others * text.pieces))
    gains = np.round(deviance(hits[seen], text.pieces, others[seen], controls.pieces), 6)
    found = []
    for best in np.argsort(-gains, kind="stable")[:_EACH_SHAPE]:
        number = seen[best]
        word = np.insert(number // powers % size, shape.left, [size] * shape.gap).astype(np.uint8)
        excess = hits[number] - others[number] * text.pieces / controls.pieces
        found.append((float(gains[best]), float(excess), word))
    return found


@kernel
def _count_pieces(
    text: Layout, left: np.ndarray, right: np.ndarray, scale: int, span: int, canonical: np.ndarray,
    tally: np.ndarray,
) -> None:  # fmt: skip
    """tally[word] = the pieces that hold it, and one more than the last of them."""
    for piece in range(1, len(text.offsets)):
        for position in range(np.uint64(text.offsets[piece - 1]), np.uint64(text.offsets[piece])):
            if text.room[position] >= span:
                word = np.uint64(canonical[np.uint64(left[position] * scale + right[position])])
                tally[word, 0] += tally[word, 1] != piece
                tally[word, 1] = piece
