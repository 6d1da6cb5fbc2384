"""The mean and variance of each word's count under a Markov model.

Words are numbered as in `core.markov`. A "long" part of a word is an (order + 1)-mer within it,
and a "short" part is an order-mer.
"""

from typing import NamedTuple

import numpy as np

from seqduck.analysis.words.occurrences import Room
from seqduck.analysis.words.text import Shape
from seqduck.core.jit import inlined, kernel, routine
from seqduck.core.kmers import Words, count_words
from seqduck.core.markov import Chain
from seqduck.core.parallel import map_in_order
from seqduck.core.report import progress
from seqduck.core.sequences import SequenceSet

# A model from other sequences must leave no word impossible.
_PSEUDOCOUNT = 0.5
# A count that its parts fix has no variance, but sequence ends still move it a little.
_LEAST_DISPERSION = 0.05
_BATCH_WORDS = 1 << 14
_DEEP, _SHALLOW, _FITTED, _FIRST = range(4)


def fit_model(sequences: SequenceSet, shape: Shape, order: int, *, own: bool) -> Chain:
    """By maximum likelihood if the sequences are the very ones to be tested."""
    parts = Words(shape.code_table(), shape.base, order + 1, 1)
    counts = count_words(sequences, np.arange(len(sequences)), parts)[0]
    return Chain.fitted(counts, order, shape.base, 0.0 if own else _PSEUDOCOUNT)


class Expectation(NamedTuple):
    counts: np.ndarray
    variances: np.ndarray
    errors: np.ndarray  # the part of the variance due to fitting the model to other sequences
    first_rates: np.ndarray  # of a first occurrence, at each place; for exact words only


def expect(
    model: Chain,
    own: bool,
    shape: Shape,
    keys: np.ndarray,
    mismatches: int,
    room: Room,
    threads: int,
) -> Expectation:
    """For a count N with mean E over n places, where J sums the expected overlapping pairs:

    the model given:       Var N = E + 2 J - (E / n)^2 x (the pairs of places that overlap)
    fitted to these:       Var(N - E) = E + 2 (J over more than `order` letters) - B
    fitted to others:      Var(N - E) = Var N + B x Var N / E

    The second is the variance of Prum, Rodolphe and de Turckheim (1995), and B is what the fit
    explains; see `_explained`. With mismatches the first stands in for it, and is larger.
    """
    table = _word_chances(model, shape, mismatches)
    chances = np.zeros((len(keys), 2))
    chances[:, 0] = table[keys] if shape.base == 4 else table
    if shape.both:
        minus = shape.reverse_keys(keys)
        chances[:, 1] = np.where(minus == keys, 0, table[minus])
    del table
    sums, pairs = np.zeros((len(keys), 4)), room.pairs.astype(float)

    def work(first: int) -> None:
        batch = slice(first, first + _BATCH_WORDS)
        words = np.repeat(shape.codes_of(keys[batch])[:, None], 2, axis=1).astype(np.int64)
        if shape.both:
            words[:, 1] = 3 - words[:, 0, ::-1]
        scratch = (np.zeros((mismatches + 2,) * 2), np.zeros((2, 2)), np.zeros(len(model.steps)))
        _sum_overlaps(words, chances[batch], model, pairs, scratch, sums[batch])
        advance(len(words))

    with progress("Weighing overlaps", len(keys)) as advance:
        list(map_in_order(work, range(0, len(keys), _BATCH_WORDS), threads))
    chance = chances.sum(axis=1)
    counts, explained = room.total * chance, sums[:, _FITTED] * (room.total**2 / model.seen)
    variances, errors = counts + 2 * sums[:, _DEEP], np.zeros(len(keys))
    if own and not mismatches:
        variances -= explained
    else:
        variances += 2 * sums[:, _SHALLOW] - chance**2 * (2 * pairs.sum() - pairs[0])
        if not own:
            dispersions = np.divide(variances, counts, out=np.ones(len(keys)), where=counts > 0)
            errors = explained * np.maximum(dispersions, 1)
    variances = np.maximum(variances + errors, _LEAST_DISPERSION * counts)
    return Expectation(counts, variances, errors, -np.log1p(-np.clip(sums[:, _FIRST], 0, 0.999)))


def _word_chances(model: Chain, shape: Shape, mismatches: int) -> np.ndarray:
    """By word number: the chance that a place has the word, or one this close to it."""
    # within[d] allows d mismatches in the columns that have been done.
    within = [model.word_chances(shape.size).reshape((shape.base,) * shape.size)] * (mismatches + 1)
    for column in range(shape.size):
        for allowed in range(mismatches, 0, -1):
            fewer = within[allowed - 1]
            within[allowed] = within[allowed] + (fewer.sum(axis=column, keepdims=True) - fewer)
    return within[-1].ravel()


@routine
def _chance_of_both(
    words: np.ndarray, left: int, right: int, shift: int, model: Chain, grid: np.ndarray
) -> float:
    """The chance of `words[left]` at a place and `words[right]` `shift` letters on.

    grid[i, j] is the chance of i - 1 and j - 1 mismatches so far. Each letter's chance follows
    from the words' own letters before it, which is exact when no mismatch is allowed.
    """
    size, base, allowed, conflicts = words.shape[1], len(model.frequencies), len(grid) - 2, 0
    for column in range(shift, size):
        conflicts += words[left, column] != words[right, column - shift]
        if conflicts > 2 * allowed:
            return 0.0
    for i in range(1, allowed + 2):
        for j in range(1, allowed + 2):
            grid[i, j] = 1.0 if i + j == 2 else 0.0
    context = 0
    for column in range(size + shift):
        in_left, in_right = column < size, column >= shift
        one = words[left, column] if in_left else words[right, column - shift]
        other = words[right, column - shift] if in_right else one
        if column < model.order:
            chance, other_chance = model.frequencies[one], model.frequencies[other]
        else:
            chance, other_chance = model.steps[context + one], model.steps[context + other]
        context = (context + one) * base % len(model.steps)
        both = left_only = right_only = neither = 0.0  # which of the words the letter matches
        if one != other:
            left_only, right_only, neither = chance, other_chance, max(1 - chance - other_chance, 0)
        elif in_left and in_right:
            both, neither = chance, max(1 - chance, 0)
        elif in_left:
            both, right_only = chance, max(1 - chance, 0)
        else:
            both, left_only = chance, max(1 - chance, 0)
        for i in range(allowed + 1, 0, -1):
            for j in range(allowed + 1, 0, -1):
                grid[i, j] = (
                    both * grid[i, j] + left_only * grid[i, j - 1]
                    + right_only * grid[i - 1, j] + neither * grid[i - 1, j - 1]
                )  # fmt: skip
    total = 0.0
    for i in range(1, allowed + 2):
        for j in range(1, allowed + 2):
            total += grid[i, j]
    return total


@inlined
def _part(words: np.ndarray, strand: int, first: int, size: int, base: int) -> int:
    number = 0
    for column in range(first, first + size):
        number = number * base + words[strand, column]
    return number


@routine
def _explained(words: np.ndarray, chances: np.ndarray, model: Chain, weights: np.ndarray) -> float:
    """Sum G(a)^2 / f(a) over the long parts a, less the same over the inner short parts.

    G(a) sums the word's chance over each place where it has that part, and f is the part's own.
    """
    base, starts, total = len(model.frequencies), model.starts, 0.0
    for is_long in range(2):
        size = model.order + is_long
        for strand in range(2):
            for first in range(1 - is_long, words.shape[1] - model.order):
                weights[_part(words, strand, first, size, base)] += chances[strand]
        for strand in range(2):
            for first in range(1 - is_long, words.shape[1] - model.order):
                part = _part(words, strand, first, size, base)
                own = starts[part // base] * model.steps[part] if is_long else starts[part]
                if own > 0:
                    total += (2 * is_long - 1) * weights[part] * weights[part] / own
                weights[part] = 0.0
    return total


@kernel
def _sum_overlaps(
    words: np.ndarray,
    chances: np.ndarray,
    model: Chain,
    pairs: np.ndarray,
    scratch: tuple[np.ndarray, np.ndarray, np.ndarray],
    sums: np.ndarray,
) -> None:
    """`words` is [rows, strands, size]; a strand that does not count has a chance of 0.

    The rates x of a first occurrence solve sum_u x[u] follows[u, v] = chance[v], where `follows`
    is how many more v than usual start within a u, itself included (Guibas and Odlyzko 1981).
    Each shift counts for the share of places that have room for it, which matters in short reads.
    """
    grid, follows, weights = scratch
    size, total = words.shape[2], max(pairs[0], 1.0)
    for row in range(len(words)):
        both = words[row]
        for left in range(2):
            own = chances[row, left]
            alone = _chance_of_both(both, left, left, 0, model, grid) if own > 0 else 0.0
            for right in range(2):
                follows[left, right] = 1.0 if left == right else 0.0
                if alone <= 0 or chances[row, right] <= 0:
                    continue
                for shift in range(1 if left == right else 0, size):
                    given = _chance_of_both(both, left, right, shift, model, grid) / alone
                    kind = _DEEP if size - shift > model.order else _SHALLOW
                    # At one place, each pair is met in both orders.
                    sums[row, kind] += pairs[shift] * own * given * (1.0 if shift else 0.5)
                    if shift:
                        follows[left, right] += (given - chances[row, right]) * pairs[shift] / total
        sums[row, _FITTED] = _explained(both, chances[row], model, weights)
        sums[row, _FIRST] = (
            chances[row, 0] * (follows[1, 1] - follows[0, 1])
            + chances[row, 1] * (follows[0, 0] - follows[1, 0])
        ) / (follows[0, 0] * follows[1, 1] - follows[0, 1] * follows[1, 0])
