"""Counting the letters that share columns. A block is codes, rows by columns; SKIPPED is a gap.

Counts are symmetric, and hold each pair of rows both ways round.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from seqduck.core.jit import kernel

SKIPPED = 255
_LETTERS_AT_ONCE = 1 << 30


class _Tree(NamedTuple):
    order: np.ndarray  # the rows that are in it, then the others
    parents: np.ndarray
    identities: np.ndarray  # with the parent
    sizes: np.ndarray  # each row's letters


@kernel
def _grow(block: np.ndarray, tree: _Tree, first: int, end: int) -> None:
    """Steps of Prim's algorithm, each of which adds the row that is most like one in the tree."""
    order = tree.order
    for step in range(first, end):
        newest, best = order[step - 1], step
        letters = block[newest]
        for place in range(step, len(order)):
            row, same = order[place], 0
            other = block[row]
            for column in range(len(letters)):
                same += (letters[column] == other[column]) & (other[column] != SKIPPED)
            identity = same / max(min(tree.sizes[newest], tree.sizes[row]), 1)
            if identity > tree.identities[row]:
                tree.identities[row], tree.parents[row] = identity, newest
            if tree.identities[row] > tree.identities[order[best]]:
                best = place
        order[step], order[best] = order[best], order[step]


def close_pairs(
    block: np.ndarray, identity: float, advance: Callable[[float], None]
) -> tuple[np.ndarray, np.ndarray]:
    """The edges with this identity or more in a tree that joins the rows by their best identities.

    Identity is a share of the shorter row's letters. A row comes after its parent in the tree.
    """
    count, sizes = len(block), (block != SKIPPED).sum(axis=1)
    tree = _Tree(np.arange(count), np.zeros(count, np.int64), np.full(count, -1.0), sizes)
    steps = max(_LETTERS_AT_ONCE // block.size, 1)
    for first in range(1, count, steps):
        _grow(block, tree, first, min(first + steps, count))
        advance(min(steps, count - first) * (count - first - steps / 2) * block.shape[1])
    rows = tree.order[tree.identities[tree.order] >= identity - 1e-12]
    return rows, tree.parents[rows]


def clusters_of(count: int, rows: np.ndarray, parents: np.ndarray) -> np.ndarray:
    """Single linkage: for each row, the root of its part of the tree."""
    roots = np.arange(count)
    roots[rows] = parents
    while (roots != roots[roots]).any():
        roots = roots[roots]
    return roots


def _column_counts(block: np.ndarray, letters: int) -> np.ndarray:
    """[column, letter]."""
    return np.stack([(block == code).sum(axis=0) for code in range(letters)], axis=1).astype(float)


def pairs_between_clusters(block: np.ndarray, clusters: np.ndarray, letters: int) -> np.ndarray:
    """Henikoff and Henikoff (1992): a cluster counts as one sequence, and not against itself."""
    sizes = np.bincount(clusters)
    earlier = _column_counts(block[sizes[clusters] == 1], letters)
    counts = earlier.T @ earlier - np.diag(earlier.sum(axis=0))
    for cluster in np.flatnonzero(sizes > 1):
        shares = _column_counts(block[clusters == cluster], letters) / sizes[cluster]
        across = shares.T @ earlier
        counts += across + across.T
        earlier += shares
    return np.asarray(counts)


def pairs_of_rows(
    block: np.ndarray, rows: np.ndarray, others: np.ndarray, letters: int
) -> np.ndarray:
    one, two = block[rows], block[others]
    both = (one != SKIPPED) & (two != SKIPPED)
    counts = np.bincount(one[both].astype(np.int32) * letters + two[both], minlength=letters**2)
    square = counts.reshape(letters, letters).astype(float)
    return np.asarray(square + square.T)
