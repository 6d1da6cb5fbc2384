"""Fitting a model to a genome: call genes, fit the model to the calls, and call again."""

import numpy as np

from seqduck.analysis.genes import chain, predict, sites
from seqduck.analysis.genes.candidates import EDGE, Candidates
from seqduck.analysis.genes.coding import Method, fit_coding
from seqduck.analysis.genes.layout import Layout
from seqduck.analysis.genes.model import GeneModel
from seqduck.analysis.genes.predict import Calls, Pool, Scored, Weights
from seqduck.core import markov

LONG_ORF = 300  # bases; shorter calls are too often wrong to learn codons from
_ROUNDS, _STEPS = 2, 3  # of calling genes, and of refitting the start sites after each
_NONCODING_ORDER = 5
# Training follows only the starts that score within this of their ORF's best.
_RIVALS = 12.0


def first_calls(layout: Layout, pool: Pool, weights: Weights) -> Calls:
    """Calls made before anything is learned, by the general model and start codons alone."""
    body = predict.body_scores(pool, pool.atypical, weights)
    best = pool.candidates.over_orf(np.maximum, body)
    kept = np.flatnonzero(body > np.maximum(0, best - _RIVALS / 2))
    pool = pool.take(kept)
    start = predict.start_scores(layout.bases, pool.candidates, None, weights)
    gap_scores = chain.fit_gap_scores(np.zeros((3, len(chain.GAPS))), 0)
    return predict.decode(layout, Scored(pool, pool.atypical, body[kept], start), gap_scores)


def own_genes(layout: Layout, genes: Candidates, shortest: int = 0) -> Candidates:
    return genes.take(layout.is_own(genes.end) & (genes.end - genes.first >= shortest))


def weighted_starts(
    layout: Layout, candidates: Candidates, weight: np.ndarray, genes: Candidates
) -> sites.Starts:
    useful = (weight > 0.05) & (candidates.start_codon != EDGE)
    useful[useful] = layout.is_own(candidates.end[useful])
    kept = candidates.take(useful)
    coupled = predict.is_coupled(kept, genes)
    return sites.Starts(kept.first, kept.start_codon, weight[useful], coupled)


def fit_to_genes(
    layout: Layout,
    genes: Candidates,
    examples: Candidates,
    starts: sites.Starts,
    method: Method,
    code: int,
    *,
    steps: int,
    known_sites: sites.SiteModel | None = None,
) -> GeneModel:
    """Codons are learned from `examples`, and what lies between genes from all the `genes`."""
    long = own_genes(layout, examples, LONG_ORF)
    between = noncoding_counts(layout, genes, _NONCODING_ORDER)
    background = markov.smoothed(markov.shortened(between, 0)[0], np.full(4, 0.25), 40.0)
    site_model = known_sites or sites.seed_sites(layout.bases, starts, background)
    usage = _codon_usage(layout, long)
    for _ in range(steps):
        site_model = sites.refit_sites(layout.bases, starts, site_model, usage)
    noncoding = markov.fit_chain(between)
    coding = fit_coding(method, layout.bases, long.first, long.end)
    return GeneModel(code, coding, noncoding, _gap_scores(layout, genes), site_model)


def self_train(
    layout: Layout,
    pool: Pool,
    calls: Calls,
    method: Method,
    code: int,
    weights: Weights,
    threads: int = 1,
) -> GeneModel:
    """The model that explains the genome, beginning from some calls."""
    bases, genes, starts = layout.bases, calls.genes, _called_starts(layout, calls)
    model = fit_to_genes(layout, genes, genes, starts, method, code, steps=_STEPS)
    usage = _codon_usage(layout, own_genes(layout, genes, LONG_ORF))
    scored = predict.score(bases, pool, model, weights, threads, within=_RIVALS)
    calls = predict.decode(layout, scored, model.gap_scores, threads)
    scored = scored.take((calls.probability > 1e-5) & (calls.orf_probability > 0.01))
    for _ in range(_ROUNDS):
        starts, site_model = _called_starts(layout, calls), model.sites
        for _ in range(_STEPS):
            site_model = sites.refit_sites(bases, starts, site_model, usage)
        model = model._replace(sites=site_model, gap_scores=_gap_scores(layout, calls.genes))
        start = predict.start_scores(bases, scored.pool.candidates, site_model, weights)
        calls = predict.decode(layout, scored._replace(start=start), model.gap_scores, threads)
    genes, starts = calls.genes, _called_starts(layout, calls)
    return fit_to_genes(
        layout, genes, genes, starts, method, code, steps=_STEPS, known_sites=model.sites
    )


def _called_starts(layout: Layout, calls: Calls) -> sites.Starts:
    weight = calls.probability * (calls.orf_probability > 0.9)
    return weighted_starts(layout, calls.scored.pool.candidates, weight, calls.genes)


def noncoding_counts(layout: Layout, genes: Candidates, order: int) -> np.ndarray:
    """The k-mers of both strands that lie in a contig but in none of `genes`."""
    left, right, _ = layout.forward(genes.first, genes.end)
    size = len(layout.bases)
    left = np.concatenate([left, layout.first + layout.length])
    right = np.concatenate([right, layout.first[1:], [size // 2]])
    by_left = np.argsort(left, kind="stable")
    end = left[by_left]
    first = np.maximum.accumulate(np.append(layout.first[0], right[by_left]))[:-1]
    first, end = np.append(first, size - end), np.append(end, size - first)
    return markov.count_words(layout.bases, first, end, order)


def _codon_usage(layout: Layout, long: Candidates) -> np.ndarray:
    """From a stretch of each long gene that is past its first codons."""
    counts = markov.count_words(layout.bases, long.first + 90, long.first + LONG_ORF - 3, 2, 3)
    return markov.smoothed(counts[2], np.full(64, 1 / 64), 64.0)


def _gap_scores(layout: Layout, genes: Candidates) -> np.ndarray:
    own = own_genes(layout, genes)
    counts = chain.count_gaps(*layout.forward(own.first, own.end))
    return chain.fit_gap_scores(counts, len(own.end))
