"""Calling the genes of a genome, by its own model or by the general ones, and describing them."""

from collections.abc import Callable
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from seqduck.analysis.genes import general, predict, sites
from seqduck.analysis.genes.candidates import EDGE
from seqduck.analysis.genes.genome import TGA_READ_THROUGH, Genome
from seqduck.analysis.genes.layout import Layout, Places
from seqduck.analysis.genes.model import GeneModel
from seqduck.analysis.genes.significance import ChanceScores, chance_scores
from seqduck.core.alphabets import PROTEIN_LETTERS
from seqduck.core.genetic_codes import translate_codes
from seqduck.core.parallel import map_in_order, split_by_weight
from seqduck.core.report import progress

BITS = 1 / np.log(2)
# A general model knows a genome's codons less well than its own would, so length counts for more.
_GENERAL_WEIGHTS = predict.Weights(per_base=0.022, gene=-0.5)
_BATCH_BASES = 2_000_000
_SHORTEST_TO_TELL_CODE = 500
_RESIDUE_LETTERS = np.frombuffer(PROTEIN_LETTERS.encode(), np.uint8)


class Genes(NamedTuple):
    """After `places`, the fields are the columns of the table `genes`."""

    places: Places
    start_codon: np.ndarray
    score: np.ndarray
    confidence: np.ndarray
    start_confidence: np.ndarray
    evalue: np.ndarray
    coding_score: np.ndarray
    start_score: np.ndarray
    rbs: np.ndarray
    rbs_spacer: np.ndarray
    gene_class: np.ndarray
    has_evidence: np.ndarray
    genetic_code: np.ndarray
    protein: np.ndarray

    def renumbered(self, contigs: np.ndarray) -> "Genes":
        return self._replace(places=self.places.renumbered(contigs))


def call_with_model(genome: Genome, model: GeneModel) -> Genes:
    layout, weights, threads = genome.layout, genome.weights, genome.threads
    composition = genome.base_counts.sum(axis=0) + 1

    def call() -> predict.Calls:
        scored = predict.score(layout.bases, genome.pool, model, weights, threads)
        return predict.decode(layout, scored, model.gap_scores, threads)

    jobs: list[Callable[[], object]] = [call, lambda: chance_scores(model, composition, weights)]
    calls, chance = map_in_order(lambda job: job(), jobs, threads)
    assert isinstance(calls, predict.Calls) and isinstance(chance, ChanceScores)
    return _describe(genome, calls, model, chance, "typical")


def call_with_general_models(genome: Genome, *, detect_code: bool) -> Genes:
    """Each contig by itself, with the general model of its G+C content that explains it best."""

    def call_batch(bounds: tuple[int, int]) -> Genes:
        contigs = np.arange(*bounds)
        batch = genome.part(contigs, genome.code)
        batch.threads, batch.weights = 1, _GENERAL_WEIGHTS
        recoded = batch.contigs_of_code_4(_SHORTEST_TO_TELL_CODE) if detect_code else contigs[:0]
        if len(recoded):
            usual = np.setdiff1d(np.arange(len(contigs)), recoded)
            parts = [(usual, genome.code), (recoded, TGA_READ_THROUGH)]
            found = predict.joined(
                [_by_gc(batch.part(own, code)).renumbered(own) for own, code in parts if len(own)]
            )
        else:
            found = _by_gc(batch)
        advance(batch.sequences.lengths.sum())
        return found.renumbered(contigs)

    lengths = genome.sequences.lengths
    with progress("calling genes", lengths.sum()) as advance:
        batches = split_by_weight(lengths, _BATCH_BASES)
        return predict.joined(list(map_in_order(call_batch, batches, genome.threads)))


def gc_levels(genome: Genome) -> np.ndarray:
    counts = genome.base_counts + 1
    return general.gc_level(counts[:, 1:3].sum(axis=1) / counts.sum(axis=1))


def _by_gc(genome: Genome) -> Genes:
    layout, levels, found = genome.layout, gc_levels(genome), []
    candidate_levels = levels[layout.contig_of(genome.pool.candidates.first)]
    for level in np.unique(levels):
        pool = genome.pool.take(candidate_levels == level)
        models = [general.general_model(domain, level, genome.code) for domain in general.DOMAINS]
        rivals, fits = [], []
        for model in models:
            scored = predict.score(layout.bases, pool, model, genome.weights)
            calls = predict.decode(layout, scored, model.gap_scores)
            rivals.append(calls)
            total = scored.body[calls.chosen] + scored.start[calls.chosen, 0]
            fits.append(genome.sum_over_contigs(calls, total))
        winner = np.argmax(fits, axis=0)
        for number, (domain, calls) in enumerate(zip(general.DOMAINS, rivals, strict=True)):
            won = winner[layout.contig_of(calls.genes.first)] == number
            chance = (
                _general_chance(domain, level, genome.code, genome.weights) if won.any() else None
            )
            calls = calls._replace(chosen=calls.chosen[won])
            found.append(_describe(genome, calls, models[number], chance, "general"))
    return predict.joined(found)


@cache
def _general_chance(domain: str, level: int, code: int, weights: predict.Weights) -> ChanceScores:
    gc = general.GC_LEVELS[level]
    model = general.general_model(domain, level, code)
    return chance_scores(model, np.array([1 - gc, gc, gc, 1 - gc]), weights)


def _describe(
    genome: Genome, calls: predict.Calls, model: GeneModel, chance: ChanceScores | None, label: str
) -> Genes:
    layout, weights = genome.layout, genome.weights
    chosen = calls.chosen[layout.is_own(calls.genes.end)]
    scored = calls.scored.take(chosen)
    genes, evidence = scored.pool.candidates, scored.pool.evidence
    started = genes.start_codon != EDGE
    coupled = predict.is_coupled(genes, calls.genes).astype(int)
    start_score = scored.start[np.arange(len(chosen)), coupled]
    score = scored.body - evidence + start_score
    upstream = sites.signals(layout.bases, genes.first, model.sites)
    has_rbs = started & (upstream.motif_odds[:, sites.RBS] > 1) & sites.has_rbs(model.sites)
    spacer = upstream.spacer[:, sites.RBS].astype(np.int64)
    atypical = weights.coding * (scored.pool.atypical - scored.typical) + weights.atypical > 0
    confidence = calls.orf_probability[chosen]
    return Genes(
        layout.places(genes.first, genes.end, ~started, genes.open_end),
        only_where(started, kmers_at(layout, genes.first, 3)),
        np.round(score * BITS, 2),
        np.round(confidence, 4),
        only_where(started, np.round(np.minimum(calls.probability[chosen] / confidence, 1), 4)),
        chance.evalues(score) if chance else score[:0],
        np.round(np.where(atypical, scored.pool.atypical, scored.typical) * BITS, 2),
        only_where(started, np.round(start_score * BITS, 2)),
        only_where(has_rbs, kmers_at(layout, genes.first - spacer - sites.WIDTH, sites.WIDTH)),
        only_where(has_rbs, spacer),
        np.where(atypical, "atypical", label).astype(object),
        evidence > 0 if genome.hits else np.full(len(chosen), None),
        np.full(len(chosen), genome.code),
        proteins_of(layout, genes.first, genes.end - 3 * ~genes.open_end, started, genome.code),
    )


def only_where(present: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The values, with None for NULL where they are not present."""
    return np.where(present, values, np.array(None))


def kmers_at(layout: Layout, first: np.ndarray, width: int) -> np.ndarray:
    bases = np.frombuffer(b"ACGTNN", np.uint8)[layout.bases[first[:, None] + np.arange(width)]]
    return bases.view(f"S{width}")[:, 0].astype(str)


def proteins_of(
    layout: Layout, first: np.ndarray, end: np.ndarray, started: np.ndarray, code: int
) -> np.ndarray:
    """The translations of ranges. Where one is `started`, its first codon reads as methionine."""
    pieces = [layout.bases[a:b] for a, b in zip(first.tolist(), end.tolist(), strict=True)]
    residues = _RESIDUE_LETTERS[translate_codes(np.concatenate([layout.bases[:0], *pieces]), code)]
    bounds = np.append(0, np.cumsum((end - first) // 3))
    residues[bounds[:-1][started]] = ord("M")
    text = residues.tobytes().decode()
    return np.array([text[a:b] for a, b in pairwise(bounds.tolist())], object)
