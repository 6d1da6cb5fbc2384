"""Models of coding sequence. Each method gives a three-periodic chain (see core/markov.py)."""

from typing import Literal

import numpy as np

from seqduck.analysis.genes.candidates import Candidates
from seqduck.core import markov
from seqduck.core.jit import kernel

Method = Literal["markov", "codon", "icm"]

_MARKOV_ORDER = 5  # GeneMark's (Borodovsky and McIninch 1993)
# Glimmer's interpolated context model (Delcher et al. 1999) picks from the bases of a window.
_ICM_WINDOW, _ICM_DEPTH = 8, 6
_ICM_STRENGTH = 200.0


def fit_coding(method: Method, bases: np.ndarray, first: np.ndarray, end: np.ndarray) -> np.ndarray:
    """The chain for these genes, from the codons between their starts and their stops."""
    order = {"codon": 2, "markov": _MARKOV_ORDER, "icm": _ICM_WINDOW}[method]
    counts = markov.count_words(bases, first + 3, end - 3, order, period=3)
    if method == "codon":
        return codon_chain(counts[2])
    if method == "icm":
        return np.array([_context_tree(phase) for phase in counts])
    return markov.fit_chain(counts)


def codon_chain(codon_counts: np.ndarray) -> np.ndarray:
    """The chain in which codons are independent: a base depends on its own codon only."""
    usage = (codon_counts + 0.5).reshape(4, 4, 4)
    weights = (usage.sum(axis=(1, 2)), usage.sum(axis=2).ravel(), usage.ravel())
    return markov.normalised(np.log([markov.lengthened(each, 2) for each in weights]))


def _context_tree(counts: np.ndarray) -> np.ndarray:
    """Split the contexts, again and again, on the position that says most about the next base.

    A node's prediction leans on its parent's. All nodes of one depth are split together.
    """
    counts = counts.reshape(-1, 4)
    contexts = np.arange(len(counts))
    node = np.zeros(len(counts), np.int64)
    chances = markov.smoothed(counts.sum(axis=0, keepdims=True), np.full(4, 0.25), 1.0)
    for depth in range(_ICM_DEPTH):
        joint = np.zeros((4**depth, _ICM_WINDOW, 4, 4))  # node, position, its base, the next base
        _tally_positions(counts, node, joint)
        given = joint / np.maximum(joint.sum(axis=3, keepdims=True), 1)
        # The least entropy left is the most mutual information.
        position = (joint * np.log(given + 1e-12)).sum(axis=(2, 3)).argmax(axis=1)
        children = joint[np.arange(len(joint)), position]
        chances = markov.smoothed(children, chances[:, None], _ICM_STRENGTH).reshape(-1, 4)
        node = 4 * node + (contexts >> 2 * position[node] & 3)
    return np.log(chances[node]).ravel()


@kernel
def _tally_positions(counts: np.ndarray, node: np.ndarray, joint: np.ndarray) -> None:
    for context in range(len(node)):
        for position in range(joint.shape[1]):
            given = context >> 2 * position & 3
            for base in range(4):
                joint[node[context], position, given, base] += counts[context, base]


def log_odds(coding: np.ndarray, noncoding: np.ndarray) -> np.ndarray:
    """The table that `coding_scores` takes, for a coding chain against a plain one."""
    order = max(markov.order_of(coding), markov.order_of(noncoding))
    odds = markov.lengthened(coding, order) - markov.lengthened(noncoding, order)
    return odds.astype(np.float32)


def coding_scores(
    bases: np.ndarray, candidates: Candidates, tables: np.ndarray, table_of: np.ndarray | int = 0
) -> np.ndarray:
    """The log-odds of each candidate's codons, start and stop aside, by `tables[table_of]`."""
    scores = np.empty(len(candidates.end))
    chosen = np.broadcast_to(table_of, scores.shape).astype(np.int8)
    _sum_codons(bases, candidates, tables, chosen, scores)
    return scores


@kernel
def _sum_codons(
    bases: np.ndarray,
    candidates: Candidates,
    tables: np.ndarray,
    table_of: np.ndarray,
    scores: np.ndarray,
) -> None:
    """One pass along each ORF: a candidate's score is the total less the sum before its start."""
    firsts, ends, two = candidates.first, candidates.end, np.uint64(2)
    mask, head = np.uint64(tables.shape[2] - 1), 0
    while head < len(ends):
        table, position = np.uint64(table_of[head]), firsts[head] + 3
        word, total, candidate = np.uint64(0), 0.0, head
        for before in range(position - _ICM_WINDOW, position):
            word = word << two | np.uint64(bases[before] & 3)
        while True:
            inside = candidate < len(ends) and ends[candidate] == ends[head]
            limit = firsts[candidate] + 3 if inside else ends[head] - 3
            limit += 3 * (not inside and candidates.open_end[head])
            while position < limit:
                first = np.uint64(bases[np.uint64(position)])
                second = np.uint64(bases[np.uint64(position + 1)])
                third = np.uint64(bases[np.uint64(position + 2)])
                codon = (first << two | second) << two | third
                word = word << np.uint64(6) | codon & np.uint64(63)
                if (first | second | third) < 4:
                    total += (
                        tables[table, 0, word >> np.uint64(4) & mask]
                        + tables[table, 1, word >> two & mask]
                        + tables[table, 2, word & mask]
                    )
                position += 3
            if not inside:
                break
            scores[candidate] = -total
            candidate += 1
        for member in range(head, candidate):
            scores[member] += total
        head = candidate
