"""From candidates and a model to genes. Scores are log-odds in nats."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from seqduck.analysis.genes import chain, general, sites
from seqduck.analysis.genes.candidates import EDGE, Candidates, find_candidates
from seqduck.analysis.genes.coding import coding_scores, log_odds
from seqduck.analysis.genes.layout import Layout
from seqduck.analysis.genes.model import GeneModel
from seqduck.core.parallel import map_in_order


class Weights(NamedTuple):
    """The constants that no genome teaches; `python -m benchmarks.genes --tune` tries others."""

    # Codons are less independent than the chains take them to be, so their log-odds count less.
    coding: float = 0.55
    first_codons: float = 0.7
    # Added for each base: a long open frame is a gene even when its codons are unusual.
    per_base: float = 0.008
    gene: float = 0.5  # added to every gene: lower calls fewer
    atypical: float = -2.0  # the log share of genes that follow the general model


class Pool(NamedTuple):
    """Candidates with the scores that do not change as a model is trained."""

    candidates: Candidates
    atypical: np.ndarray  # the coding score by the general model for its own G+C content
    evidence: np.ndarray  # from protein hits; see evidence.py

    def take(self, chosen: np.ndarray | slice) -> "Pool":
        return Pool(self.candidates.take(chosen), self.atypical[chosen], self.evidence[chosen])


class Scored(NamedTuple):
    pool: Pool
    typical: np.ndarray  # the coding score by the model
    body: np.ndarray  # the score of codons and length
    start: np.ndarray  # [candidate, is coupled]: the score of its start

    def take(self, chosen: np.ndarray) -> "Scored":
        return Scored(self.pool.take(chosen), *(column[chosen] for column in self[1:]))


# Protein lengths are near log-normal, with a median of 270 residues.
_MEDIAN_LENGTH, _LENGTH_SPREAD = 810, 0.8
# A good start site cannot make up for a body that scores less than this.
_HOPELESS = -7.0
# In place of all that a whole gene pays and earns: for one with no start, or only with no stop.
_OPEN_START, _OPEN_END = -2.5, -4.0
_USUAL_START_CODONS = np.array([0.8, 0.14, 0.06])


def make_pool(layout: Layout, code: int, threads: int = 1) -> Pool:
    def strand_pool(reverse: bool) -> Pool:
        return _with_atypical(layout, find_candidates(layout, code, reverse), code)

    return joined(list(map_in_order(strand_pool, (False, True), threads)))


def _with_atypical(layout: Layout, candidates: Candidates, code: int) -> Pool:
    tables, level = general.atypical_tables(code), general.gc_level(candidates.gc)
    atypical = coding_scores(layout.bases, candidates, tables, level)
    return Pool(candidates, atypical, np.zeros(len(atypical)))


def body_scores(pool: Pool, typical: np.ndarray, weights: Weights) -> np.ndarray:
    candidates = pool.candidates
    coding = np.maximum(weights.coding * typical, weights.coding * pool.atypical + weights.atypical)
    size = np.log((candidates.end - candidates.first).astype(np.float32))
    spread = (size - np.log(_MEDIAN_LENGTH)) / _LENGTH_SPREAD
    length = -0.5 * spread**2 - size + np.log(3 / _LENGTH_SPREAD / np.sqrt(2 * np.pi))
    # A gene pays for its place and its length, and earns the odds against a start and a stop.
    prior = length + np.log(chain.FAR_DENSITY * 64 * 64 / 3)
    cut = np.flatnonzero((candidates.start_codon == EDGE) | candidates.open_end)
    at_edge = np.where(candidates.start_codon[cut] == EDGE, _OPEN_START, _OPEN_END)
    prior[cut] = at_edge - np.maximum(spread[cut], 0)
    reward = weights.gene + weights.per_base * (candidates.end - candidates.first)
    return coding + prior + reward + pool.evidence


def start_scores(
    bases: np.ndarray, candidates: Candidates, model: sites.SiteModel | None, weights: Weights
) -> np.ndarray:
    """[candidate, is coupled]. With no model of sites, only the start codon counts."""
    shares = _USUAL_START_CODONS if model is None else model.start_codons
    codon = np.append(np.log(shares), 0)[candidates.start_codon]
    scores = np.repeat(codon[:, None], 2, axis=1)
    if model is not None:
        first = candidates.first
        scores += np.log(sites.signals(bases, first, model).odds @ model.shares.T)
        scores += weights.first_codons * sites.first_codon_scores(bases, first, model)[:, None]
        scores[candidates.start_codon == EDGE] = 0
    return scores


def score(
    bases: np.ndarray,
    pool: Pool,
    model: GeneModel,
    weights: Weights,
    threads: int = 1,
    within: float = np.inf,
) -> Scored:
    """The candidates that stand a chance, and whose body is `within` this of their ORF's best."""
    tables = log_odds(model.coding, model.noncoding)[None]

    def score_part(part: Pool) -> Scored:
        typical = coding_scores(bases, part.candidates, tables)
        body = body_scores(part, typical, weights)
        best = part.candidates.over_orf(np.maximum, body)
        kept = np.flatnonzero(body > np.maximum(_HOPELESS, best - within))
        part = part.take(kept)
        start = start_scores(bases, part.candidates, model.sites, weights)
        return Scored(part, typical[kept], body[kept], start)

    return joined(list(map_in_order(score_part, _parts(pool), threads)))


def _parts(pool: Pool) -> list[Pool]:
    """Pieces of whole ORFs, small enough for their arrays to stay in the cache."""
    bounds = [0, *pool.candidates.orf_heads()[8192::8192], len(pool.atypical)]
    return [pool.take(slice(first, end)) for first, end in pairwise(bounds)]


def joined(parts: list[Any]) -> Any:
    """Like parts end to end: arrays, or tuples and dictionaries of such."""
    if isinstance(parts[0], dict):
        return {name: joined([part[name] for part in parts]) for name in parts[0]}
    if isinstance(parts[0], np.ndarray):
        return np.concatenate(parts)
    columns = (joined(list(column)) for column in zip(*parts, strict=True))
    return getattr(parts[0], "_make", tuple)(columns)


class Calls(NamedTuple):
    scored: Scored
    probability: np.ndarray  # of each candidate
    orf_probability: np.ndarray  # that its ORF is a gene, from whichever start
    chosen: np.ndarray  # the candidates called, a circle's margins included

    @property
    def genes(self) -> Candidates:
        return self.scored.pool.candidates.take(self.chosen)


def decode(layout: Layout, scored: Scored, gap_scores: np.ndarray, threads: int = 1) -> Calls:
    """Call each ORF that is more likely a gene than not, from its likeliest start."""
    candidates = scored.pool.candidates
    places = layout.forward(candidates.first, candidates.end)
    alone, coupling = scored.body + scored.start[:, 0], scored.start[:, 1] - scored.start[:, 0]
    probability = chain.probabilities(*places, alone, coupling, gap_scores, threads)
    orf_probability = np.minimum(candidates.over_orf(np.add, probability), 1)
    best = candidates.best_of_orfs(probability)
    return Calls(scored, probability, orf_probability, best[orf_probability[best] > 0.5])


def is_coupled(candidates: Candidates, genes: Candidates) -> np.ndarray:
    """Whether each candidate begins close behind another of `genes` on its strand."""
    ends = np.append(-chain.FAR, np.sort(genes.end))
    reach = np.minimum(candidates.first + chain.LONGEST_OVERLAP, candidates.end - 1)
    nearest = ends[np.searchsorted(ends, reach, side="right") - 1]
    return candidates.first - nearest <= chain.COUPLED_GAP
