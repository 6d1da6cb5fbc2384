"""The dynamic programme: a sum over every way to lay genes along both strands.

A layout of genes has the weight exp(the genes' scores + a score for each gap between neighbours).
Summing from the left and from the right gives each candidate its probability.
"""

from typing import NamedTuple

import numpy as np

from seqduck.core.jit import inlined, kernel
from seqduck.core.parallel import map_in_order

LONGEST_OVERLAP = 120
FAR = 150  # gaps this long, or longer, all score 0
GAPS = np.arange(-LONGEST_OVERLAP, FAR)
# Rows of a table of gap scores, by the strands of the two neighbours.
TANDEM, CONVERGENT, DIVERGENT = range(3)
# A gene that begins this soon after another on its strand has no room for a promoter.
COUPLED_GAP = 30
FAR_DENSITY = 4e-4  # the chance that the next gene begins at one given place that far away
# Both genes are credited with the bases of an overlap, so each such base costs this much.
_OVERLAP_COST = 0.02
_NEVER = -1e30


class _Genes(NamedTuple):
    left: np.ndarray  # sorted
    right: np.ndarray
    reverse: np.ndarray
    score: np.ndarray
    coupling: np.ndarray  # added when its start is within COUPLED_GAP of the gene before
    node: np.ndarray  # forward genes with the same stop share a node


class _Nodes(NamedTuple):
    right: np.ndarray  # sorted
    reverse: np.ndarray
    coupling: np.ndarray
    weight: np.ndarray  # the log weight of the layouts so far that end here


def probabilities(
    left: np.ndarray,
    right: np.ndarray,
    reverse: np.ndarray,
    score: np.ndarray,
    coupling: np.ndarray,
    gap_scores: np.ndarray,
    threads: int = 1,
) -> np.ndarray:
    """The probability of each gene. `gap_scores` is [3, len(GAPS)]."""
    (before, total), (after, _) = map_in_order(
        lambda places: _sum_from_left(*places, score, coupling, gap_scores),
        [(left, right, reverse), (-right, -left, ~reverse)],
        threads,
    )
    return np.exp(np.minimum(before + score + after - total, 0))


def _sum_from_left(
    left: np.ndarray,
    right: np.ndarray,
    reverse: np.ndarray,
    score: np.ndarray,
    coupling: np.ndarray,
    gap_scores: np.ndarray,
) -> tuple[np.ndarray, float]:
    """For each gene the log weight of all that can lie left of it, and the weight of everything."""
    key = 2 * right + reverse
    by_right = np.argsort(key, kind="stable")
    is_new = (np.diff(key[by_right], prepend=key[by_right[:1]] - 1) != 0) | reverse[by_right]
    member, node = by_right[is_new], np.empty(len(key), np.int64)
    node[by_right] = np.cumsum(is_new) - 1
    nodes = _Nodes(right[member], reverse[member], coupling[member], np.full(len(member), _NEVER))
    order = np.argsort(left, kind="stable")
    genes = _Genes(*(column[order] for column in (left, right, reverse, score, coupling, node)))
    arriving, before = np.empty((2, len(left)))
    total = _sweep(genes, nodes, gap_scores, arriving)
    before[order] = arriving
    return before, total


@inlined
def _log_add(one: float, other: float) -> float:
    high, difference = max(one, other), abs(one - other)
    return high if difference > 20 else high + np.log1p(np.exp(-difference))


@kernel
def _sweep(genes: _Genes, nodes: _Nodes, gap_scores: np.ndarray, arriving: np.ndarray) -> float:
    distant, nearest = 0.0, 0  # the weight of the layouts that end FAR back, before this node
    added = 0
    for gene in range(len(arriving)):
        left, reverse = genes.left[gene], genes.reverse[gene]
        while nodes.right[nearest] <= left - FAR:
            distant = _log_add(distant, nodes.weight[nearest])
            nearest += 1
        weight = distant
        for node in range(nearest, len(nodes.right)):
            gap = left - nodes.right[node]
            if gap < -LONGEST_OVERLAP or nodes.right[node] >= genes.right[gene]:
                break
            if nodes.reverse[node] != reverse:
                step = gap_scores[CONVERGENT if reverse else DIVERGENT, gap + LONGEST_OVERLAP]
            elif gap < 0 and gap % 3 == 0:  # two starts of one ORF
                continue
            else:
                step = gap_scores[TANDEM, gap + LONGEST_OVERLAP]
                if gap <= COUPLED_GAP:
                    step += nodes.coupling[node] if reverse else genes.coupling[gene]
            weight = _log_add(weight, nodes.weight[node] + step)
        arriving[gene] = weight
        # Genes that begin together must not follow each other, or the two sums would disagree.
        if gene + 1 == len(arriving) or genes.left[gene + 1] > left:
            for each in range(added, gene + 1):
                own = genes.node[each]
                nodes.weight[own] = _log_add(nodes.weight[own], arriving[each] + genes.score[each])
            added = gene + 1
    for node in range(nearest, len(nodes.right)):
        distant = _log_add(distant, nodes.weight[node])
    return distant


def count_gaps(left: np.ndarray, right: np.ndarray, reverse: np.ndarray) -> np.ndarray:
    """[3, len(GAPS)]: how often each gap lies between neighbours among these genes."""
    order = np.argsort(left, kind="stable")
    left, right, reverse = left[order], right[order], reverse[order]
    kind = np.where(
        reverse[1:] == reverse[:-1], TANDEM, np.where(reverse[1:], CONVERGENT, DIVERGENT)
    )
    gap = left[1:] - right[:-1]
    near = (gap >= -LONGEST_OVERLAP) & (gap < FAR)
    cells = kind[near] * len(GAPS) + gap[near] + LONGEST_OVERLAP
    return np.bincount(cells, minlength=3 * len(GAPS)).reshape(3, -1).astype(float)


def fit_gap_scores(counts: np.ndarray, genes: int) -> np.ndarray:
    """Log-odds of each gap against a long one. Short gaps are told apart; long ones are blurred."""
    width = np.maximum((np.abs(GAPS + 2) - 4) / 5, 0.1)
    blur = np.exp(-0.5 * ((GAPS[:, None] - GAPS) / width[:, None]) ** 2)
    density = counts @ (blur / blur.sum(axis=1, keepdims=True)).T
    prior = FAR_DENSITY * np.exp(np.minimum(GAPS, 0) / 15)
    scores = np.log((density + 200 * prior) / (genes + 200) / FAR_DENSITY)
    # In ATGA and TAATG the start and the stop share bases, which both have been credited with.
    scores[TANDEM, LONGEST_OVERLAP - 4] -= np.log(8)
    scores[TANDEM, LONGEST_OVERLAP - 1] -= np.log(4)
    return scores + _OVERLAP_COST * np.minimum(GAPS, 0)
