"""The branch point: a motif at an uncertain distance before an acceptor, learned by EM."""

from typing import NamedTuple

import numpy as np

from seqduck.analysis.genes.eukaryote.content import KNOWN_SHIFT

WIDTH = 7
_DISTANCES = np.arange(8, 70)  # from the motif's last base to the exon
# The part of the branch site that pairs with U2 snRNA in every eukaryote; the A branches.
_SEED = "..CT.AC"
_ROUNDS = 15
_KMER_BASES = np.arange(4**WIDTH)[:, None] >> 2 * np.arange(WIDTH)[::-1] & 3


class Branch(NamedTuple):
    odds: np.ndarray  # [column, base], against the bases before acceptors
    distances: np.ndarray  # the chance of each distance, and last that of having no motif


def _kmers_before(kmers: np.ndarray, acceptors: np.ndarray) -> np.ndarray:
    """[acceptor, distance]; 4 ** WIDTH where a base is unknown."""
    found = kmers[acceptors[:, None] - _DISTANCES]
    return np.where(found >= WIDTH << KNOWN_SHIFT, found & 4**WIDTH - 1, 4**WIDTH)


def _kmer_odds(odds: np.ndarray) -> np.ndarray:
    table = np.ones(1)
    for column in odds:
        table = np.outer(table, column).ravel()
    return np.append(table, 1)


def scores(kmers: np.ndarray, acceptors: np.ndarray, branch: Branch) -> np.ndarray:
    odds = _kmer_odds(branch.odds)[_kmers_before(kmers, acceptors)]
    return np.log((odds * branch.distances[:-1]).sum(axis=1) + branch.distances[-1])


def fit(kmers: np.ndarray, acceptors: np.ndarray) -> Branch:
    found = _kmers_before(kmers, acceptors)
    background = np.bincount(found.ravel() & 3, minlength=4) + 1.0
    background /= background.sum()
    seed = np.array(
        [background if s == "." else 0.1 + 0.6 * (np.array(list("ACGT")) == s) for s in _SEED]
    )
    motif, distances = seed, np.append(np.full(len(_DISTANCES), 0.8 / len(_DISTANCES)), 0.2)
    blur = np.exp(-0.5 * ((_DISTANCES[:, None] - _DISTANCES) / 3) ** 2)
    for _ in range(_ROUNDS):
        shares = _kmer_odds(motif / background)[found] * distances[:-1]
        shares /= shares.sum(axis=1, keepdims=True) + distances[-1]
        seen = np.bincount(found.ravel(), shares.ravel(), 4**WIDTH + 1)[:-1]
        # The seed stays in as pseudocounts, or the motif would drift to the pyrimidine tract.
        motif = np.array([np.bincount(column, seen, 4) for column in _KMER_BASES.T])
        motif += (5 + 0.1 * len(found)) * seed
        motif /= motif.sum(axis=1, keepdims=True)
        at = blur @ shares.sum(axis=0) + 1
        distances = np.append(0.9 * at / at.sum(), 0.1)
    return Branch(motif / background, distances)


def consensus(branch: Branch) -> str:
    """Upper case for a base that is at least twice as common as before acceptors at large."""
    return "".join(
        ("ACGT" if column.max() >= 2 else "acgt")[column.argmax()] for column in branch.odds
    )
