"""Models of starts, acceptors, donors and stops: logistic regression on the k-mers round a site.

Each site is read through a list of probes. A probe takes one k-mer, or two apart, at fixed offsets
and looks up a weight. Probes of the motif have tables of their own; those of a flank share one.
"""

from collections.abc import Iterable, Iterator
from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from seqduck.analysis.genes.eukaryote.content import KNOWN_SHIFT, rounded
from seqduck.analysis.genes.eukaryote.sites import ACCEPTOR, AG, ATG, DONOR, GC, GT, START, STOP
from seqduck.core.jit import inlined, kernel

MOTIF, BEFORE, AFTER = range(3)  # the parts of a site's score
REACH = 150  # the furthest that a probe looks; less than the padding between contigs
_DECOYS_A_SITE = 10  # their total weight in fitting
_DECOY_POOL, _DECOYS, _FIRST_DECOYS = 60_000, 9000, 4000
_SPREADS = {"base": 0.6, "pair": 0.2, "flank": 0.05}


class _Table(NamedTuple):
    part: int
    spread: float  # of its weights, before any data
    probes: list[tuple[int, int, int]]  # a k-mer's offset and size, and another base's offset


def _motif(offsets: Iterable[int], size: int) -> Iterator[_Table]:
    spread = _SPREADS["base" if size == 1 else "pair"]
    return (_Table(MOTIF, spread, [(offset, size, REACH)]) for offset in offsets)


def _pairs(offsets: Iterable[int]) -> Iterator[_Table]:
    apart = ((a, b) for a, b in combinations(offsets, 2) if b > a + 1)
    return (_Table(MOTIF, _SPREADS["pair"], [(a, 1, b)]) for a, b in apart)


def _flank(first: int, end: int, size: int = 3, step: int = 1) -> _Table:
    probes = [(offset, size, REACH) for offset in range(first, end, step)]
    spread = _SPREADS["flank"] * (40 / len(probes)) ** 0.5
    return _Table(BEFORE if first < 0 else AFTER, spread, probes)


def _tables(kind: int) -> list[_Table]:
    if kind == START:
        return [
            *_motif(range(-12, 9), 1), *_motif(range(-6, 6), 2),
            _flank(-REACH, -50), _flank(-50, -3), _flank(3, 90, step=3),
        ]  # fmt: skip
    if kind == ACCEPTOR:
        return [
            *_motif(range(-28, 4), 1), *_motif(range(-16, 3), 2), *_pairs((-6, -5, -4, -3, 0, 1)),
            _flank(-100, -40), _flank(-40, -18), _flank(-18, -4), _flank(-18, -3, 2), _flank(2, 50),
        ]  # fmt: skip
    if kind == DONOR:
        return [
            *_motif(range(-5, 10), 1), *_motif(range(-4, 7), 2), *_motif((-3, 2, 3), 3),
            *_pairs((-3, -2, -1, 1, 2, 3, 4, 5)), _flank(-50, -5), _flank(6, 35), _flank(35, 90),
        ]  # fmt: skip
    return [
        *_motif(range(-6, 5), 1), *_motif((-3,), 3),
        _flank(-48, -3, step=3), _flank(0, 50), _flank(50, REACH - 3),
    ]  # fmt: skip


class Probes(NamedTuple):
    rows: np.ndarray  # [probe, (last base's offset, size, further offset, table's start, part)]
    spreads: np.ndarray  # for each weight. The last one is the intercept


@cache
def probes_of(kind: int) -> Probes:
    rows, spreads = [], list[float]()
    for part, spread, probes in _tables(kind):
        rows += [(at + size - 1, size, other, len(spreads), part) for at, size, other in probes]
        spreads += [spread] * 4 ** (probes[0][1] + (probes[0][2] != REACH))
    return Probes(np.array(rows, np.int64), np.array([*spreads, 10.0]))


def consensus_sites(kmers: np.ndarray, kind: int, is_stop: np.ndarray) -> np.ndarray:
    """The positions that have the bases which this kind of site demands."""
    size, after = {START: (3, 3), ACCEPTOR: (2, 0), DONOR: (2, 2), STOP: (3, 0)}[kind]
    wanted = {START: [ATG], ACCEPTOR: [AG], DONOR: [GT, GC]}
    is_wanted = is_stop if kind == STOP else np.isin(np.arange(4**size), wanted[kind])
    last = np.flatnonzero(is_wanted[kmers & 4**size - 1] & (kmers >= size << KNOWN_SHIFT))
    sites = last + 1 - after
    return sites[(sites >= REACH) & (sites < len(kmers) - REACH)]


@inlined
def _weight_number(kmers: np.ndarray, site: int, rows: np.ndarray, probe: int) -> int:
    """Which weight a probe selects; -1 if it meets an unknown base."""
    kmer, size = np.int64(kmers[np.uint64(site + rows[probe, 0])]), rows[probe, 1]
    if kmer >> KNOWN_SHIFT < size:
        return -1
    kmer &= (1 << 2 * size) - 1
    if rows[probe, 2] != REACH:
        kmer = kmer << 2 | np.int64(kmers[np.uint64(site + rows[probe, 2])]) & 3
    return int(rows[probe, 3] + kmer)


def part_scores(kmers: np.ndarray, sites: np.ndarray, kind: int, weights: np.ndarray) -> np.ndarray:
    """[site, part]. The parts sum to the log-odds of the bases there, site against any DNA."""
    scores = np.zeros((len(sites), 3), np.float32)
    scores[:, MOTIF] = weights[-1]
    rows = probes_of(kind).rows
    for part in (MOTIF, BEFORE, AFTER):
        _add_weights(kmers, sites, rows[rows[:, 4] == part], weights, scores, part)
    return scores


@kernel
def _add_weights(
    kmers: np.ndarray,
    sites: np.ndarray,
    rows: np.ndarray,
    weights: np.ndarray,
    scores: np.ndarray,
    part: int,
) -> None:
    for number in range(len(sites)):
        total = np.float32(0)
        for probe in range(len(rows)):
            selected = _weight_number(kmers, sites[number], rows, probe)
            if selected >= 0:
                total += weights[np.uint64(selected)]
        scores[number, part] += total


@kernel
def _select(kmers: np.ndarray, sites: np.ndarray, rows: np.ndarray, selected: np.ndarray) -> None:
    for number in range(len(sites)):
        for probe in range(len(rows)):
            selected[number, probe] = _weight_number(kmers, sites[number], rows, probe)


class Examples(NamedTuple):
    """True sites, and decoys that each stand for `weight` of all those in the training DNA."""

    sites: np.ndarray
    is_true: np.ndarray
    weight: np.ndarray

    def take(self, which: np.ndarray) -> "Examples":
        return Examples(*(column[which] for column in self))


def choose_examples(kmers: np.ndarray, kind: int, true: np.ndarray, decoys: np.ndarray) -> Examples:
    """Most decoys teach nothing, so they are drawn by how well they score under a first fit."""
    random = np.random.Generator(np.random.PCG64(kind))

    def with_decoys(chosen: np.ndarray, chance: np.ndarray) -> Examples:
        weight = len(decoys) / chance / (1 / chance).sum()
        is_true = np.arange(len(true) + len(chosen)) < len(true)
        return Examples(np.append(true, chosen), is_true, np.append(np.ones(len(true)), weight))

    pool = decoys[np.argsort(random.random(len(decoys)))[:_DECOY_POOL]]
    some = pool[:_FIRST_DECOYS]
    rough = fit(kmers, kind, with_decoys(some, np.ones(len(some))), len(decoys))
    odds = np.exp(np.minimum(part_scores(kmers, pool, kind, rough).sum(axis=1), 30))
    interest = odds / (odds + _DECOYS_A_SITE) + 0.002
    chance = np.minimum(interest * max(_DECOYS, 3 * len(true)) / interest.sum(), 1)
    drawn = random.random(len(pool)) < chance
    return with_decoys(pool[drawn], chance[drawn])


def fit(kmers: np.ndarray, kind: int, examples: Examples, bases: float) -> np.ndarray:
    """The weights, given examples from DNA of this many `bases`."""
    from scipy.optimize import minimize
    from scipy.sparse import csr_array
    from scipy.special import expit

    rows, spreads = probes_of(kind)
    sites, is_true, weight = examples
    if is_true.all() or not is_true.any():
        return np.zeros(len(spreads), np.float32)
    selected = np.full((len(sites), len(rows) + 1), len(spreads) - 1, np.int32)
    _select(kmers, sites, rows, selected)
    seen = (selected >= 0).astype(np.float32).ravel()
    offsets = np.arange(0, selected.size + 1, selected.shape[1])
    matrix = csr_array((seen, np.maximum(selected, 0).ravel(), offsets), (len(sites), len(spreads)))
    decoys = weight[~is_true].sum()
    weight = np.where(is_true, 1, weight * _DECOYS_A_SITE * is_true.sum() / decoys)
    # Centring the columns parts the intercept from the rest, which speeds the search.
    means = np.append((is_true.astype(np.float32) @ matrix / is_true.sum())[:-1], 0)
    scale = 1 / np.sqrt(1 / spreads**2 + 0.1 * is_true.sum() * np.append(means[:-1], 1))

    def loss(steps: np.ndarray) -> tuple[float, np.ndarray]:
        weights = steps * scale
        logits = matrix @ weights.astype(np.float32) - means @ weights
        errors = weight * (expit(logits) - is_true)
        value = weight @ (np.logaddexp(0, logits) - is_true * logits)
        slope = errors.astype(np.float32) @ matrix - means * errors.sum() + weights / spreads**2
        return value + 0.5 * np.sum((weights / spreads) ** 2), slope * scale

    options = {"maxiter": 60, "ftol": 1e-4}
    weights = minimize(loss, 0 * spreads, jac=True, method="L-BFGS-B", options=options).x * scale
    weights[-1] += np.log(_DECOYS_A_SITE * bases / decoys) - means @ weights
    return rounded(weights)
