"""What the bases round a start codon look like, learned by expectation-maximisation.

Upstream, a start belongs to one of four kinds, after GeneMarkS-2 (Lomsadze et al. 2018): it has a
ribosome binding site, or it is leaderless with a bacterial -10 box, or with an archaeal TATA box,
or it has no signal. A kind has its motif, the spacers at which that lies, and the composition of
the other positions. The kinds' shares differ between genes that closely follow another and genes
that do not. Downstream, the first codons have a usage of their own.
"""

from typing import NamedTuple

import numpy as np

from seqduck.analysis.genes.candidates import START_CODONS
from seqduck.core import weight_matrix
from seqduck.core.jit import kernel
from seqduck.core.markov import smoothed
from seqduck.core.orfs import NO_CODON, codon_at

KINDS = ("rbs", "-10 box", "TATA box", "none")
RBS, NO_SIGNAL = 0, 3
WIDTH = 6
UPSTREAM = 45
# The least and the most bases between each kind's motif and the start codon.
SPACERS = ((2, 16), (4, 10), (19, 31))
_FURTHEST_MOTIF = SPACERS[-1][1] + WIDTH
# Codons after the start, in groups that share a usage.
_CODON_GROUP = np.repeat(np.arange(8), [1, 1, 1, 2, 3, 4, 6, 10])
# Pseudocounts. They are large because a model that learns from its calls learns its errors too.
_MOTIF_STRENGTH, _COMPOSITION_STRENGTH, _CODON_STRENGTH = 6000.0, 500.0, 1000.0
_FEWEST_WITH_RBS = 0.15
_KMER_BASES = weight_matrix.word_bases(WIDTH)


class SiteModel(NamedTuple):
    start_codons: np.ndarray  # the share of each of START_CODONS
    shares: np.ndarray  # [is coupled, kind]
    motifs: np.ndarray  # [kind, hexamer]: its probability
    spacers: np.ndarray  # [kind, spacer]: its probability
    composition: np.ndarray  # [kind, bases before the start - 1, base]: its probability
    background: np.ndarray  # [base]: its probability between genes
    first_codons: np.ndarray  # [group, codon]: log-odds against the rest of a gene


class Signals(NamedTuple):
    """What lies upstream of some starts. Odds are against the background."""

    odds: np.ndarray  # [start, kind]
    motif_odds: np.ndarray  # [start, kind]: of the motif alone, at any spacer
    spacer: np.ndarray  # [start, kind]: the likeliest


class _Tallies(NamedTuple):
    weight: np.ndarray  # [start, kind]: how far to count each; no rows to count nothing
    motifs: np.ndarray
    spacers: np.ndarray
    composition: np.ndarray


def _no_tallies(weight: np.ndarray) -> _Tallies:
    return _Tallies(
        weight,
        np.zeros((NO_SIGNAL, 4**WIDTH)),
        np.zeros((NO_SIGNAL, UPSTREAM)),
        np.zeros((len(KINDS), UPSTREAM, 4)),
    )


def signals(
    bases: np.ndarray, first: np.ndarray, model: SiteModel, tallies: _Tallies | None = None
) -> Signals:
    shape = (len(first), len(KINDS))
    found = Signals(np.empty(shape), np.empty(shape), np.zeros(shape, np.int8))
    # An unknown base has even odds, so a start near a contig's edge is neither helped nor hurt.
    odds = np.ones((UPSTREAM, 8, len(KINDS)))
    odds[:, :4] = (model.composition / model.background).transpose(1, 2, 0)
    motif_odds = np.ones((NO_SIGNAL, 4**WIDTH + 1))
    motif_odds[:, :-1] = model.motifs / weight_matrix.word_chances(
        np.tile(model.background, (WIDTH, 1))
    )
    tallies = tallies or _no_tallies(np.empty((0, len(KINDS))))
    scratch = (
        np.empty(UPSTREAM, np.int64),
        np.ones((UPSTREAM + 1, len(KINDS))),
        np.empty(UPSTREAM),
    )
    _read_upstream(bases, first, (odds, motif_odds, model.spacers), scratch, found, tallies)
    return found


@kernel
def _read_upstream(
    bases: np.ndarray,
    firsts: np.ndarray,
    tables: tuple[np.ndarray, np.ndarray, np.ndarray],
    scratch: tuple[np.ndarray, np.ndarray, np.ndarray],
    found: Signals,
    tallies: _Tallies,
) -> None:
    """odds = the product over positions x the sum over spacers of P(spacer) x motif / displaced."""
    odds, motif_odds, spacers = tables
    kmers, product, placed = scratch
    for start in range(len(firsts)):
        before, kmer, known = firsts[start] - 1, 0, 0
        for back in range(_FURTHEST_MOTIF - 1, -1, -1):
            base = bases[np.uint64(before - back)]
            kmer, known = (kmer << 2 | base & 3) & (4**WIDTH - 1), known + 1 if base < 4 else 0
            kmers[np.uint64(back)] = kmer if known >= WIDTH else 4**WIDTH
        # A running product for each kind, side by side so that the processor overlaps them.
        one = two = three = four = 1.0
        for back in range(UPSTREAM):
            base = bases[np.uint64(before - back)]
            one, two = one * odds[back, base, 0], two * odds[back, base, 1]
            three, four = three * odds[back, base, 2], four * odds[back, base, 3]
            product[back + 1, 0], product[back + 1, 1] = one, two
            product[back + 1, 2], product[back + 1, 3] = three, four
        for kind in range(NO_SIGNAL + 1):
            least, most = SPACERS[kind] if kind < NO_SIGNAL else (0, -1)
            total, best, likeliest = 0.0 if kind < NO_SIGNAL else 1.0, 0.0, 0
            for spacer in range(least, most + 1):
                at = np.uint64(spacer)
                chance = spacers[kind, at] * motif_odds[kind, np.uint64(kmers[at])]
                chance *= product[at, kind] / product[np.uint64(spacer + WIDTH), kind]
                placed[at], total = chance, total + chance
                likeliest, best = spacer if chance > best else likeliest, max(chance, best)
            found.odds[start, kind] = product[UPSTREAM, kind] * total
            found.motif_odds[start, kind], found.spacer[start, kind] = total, likeliest
            if (
                len(tallies.weight) == 0
                or tallies.weight[start, kind] < 0.01
                or known < _FURTHEST_MOTIF
            ):
                continue
            weight, covered = tallies.weight[start, kind], 0.0
            for back in range(UPSTREAM):
                if least <= back <= most:
                    share = placed[back] / total
                    tallies.motifs[kind, kmers[back]] += weight * share
                    tallies.spacers[kind, back] += weight * share
                    covered += share
                if least <= back - WIDTH <= most:
                    covered -= placed[back - WIDTH] / total
                if bases[before - back] < 4:
                    tallies.composition[kind, back, bases[before - back]] += weight * (1 - covered)


def first_codon_scores(bases: np.ndarray, first: np.ndarray, model: SiteModel) -> np.ndarray:
    scores = np.empty(len(first))
    table = np.pad(model.first_codons, ((0, 0), (0, 1)))[_CODON_GROUP]
    _sum_first_codons(bases, first, table, scores)
    return scores


@kernel
def _sum_first_codons(
    bases: np.ndarray, firsts: np.ndarray, table: np.ndarray, scores: np.ndarray
) -> None:
    for start in range(len(firsts)):
        total = 0.0
        for codon in range(len(table)):
            total += table[codon, np.uint64(codon_at(bases, firsts[start] + 3 + 3 * codon))]
        scores[start] = total


@kernel
def _count_first_codons(
    bases: np.ndarray, firsts: np.ndarray, weights: np.ndarray, counts: np.ndarray
) -> None:
    for start in range(len(firsts)):
        for codon in range(len(counts)):
            counts[codon, codon_at(bases, firsts[start] + 3 + 3 * codon)] += weights[start]


class Starts(NamedTuple):
    """Starts to learn from."""

    first: np.ndarray
    codon: np.ndarray
    weight: np.ndarray  # the probability that it is real
    coupled: np.ndarray


def seed_sites(bases: np.ndarray, starts: Starts, background: np.ndarray) -> SiteModel:
    """Where learning begins: the textbook promoters, and the genome's own commonest site."""
    boxes = [weight_matrix.from_word(kmer, 0.7) for kmer in ("TANAAT", "TTTATA")]
    upstream = bases[starts.first[:, None] - np.arange(SPACERS[RBS][1] + 2, SPACERS[RBS][0], -1)]
    weight = starts.weight * (upstream < 4).all(axis=1)
    kmers = np.lib.stride_tricks.sliding_window_view(upstream & 3, WIDTH, axis=1)
    numbers = kmers @ 4 ** np.arange(WIDTH - 1, -1, -1)
    seen = np.bincount(numbers.ravel(), np.repeat(weight, numbers.shape[1]), 4**WIDTH) + 1e-9
    expected = weight_matrix.word_chances(weight_matrix.from_word_counts(seen)) * seen.sum()
    excess = (seen - expected) / np.sqrt(expected + 1)
    excess[(_KMER_BASES == 2).sum(axis=1) < 3] = -np.inf  # it must pair with a C-rich rRNA tail
    site = "".join("ACGT"[base] for base in _KMER_BASES[excess.argmax()])
    spacers = np.zeros((NO_SIGNAL, UPSTREAM))
    for kind, (least, most) in enumerate(SPACERS):
        spacers[kind, least : most + 1] = np.hanning(most - least + 3)[1:-1]
    return SiteModel(
        np.full(len(START_CODONS), 1 / len(START_CODONS)),
        np.array([[0.4, 0.15, 0.15, 0.3], [0.6, 0.02, 0.02, 0.36]]),
        np.array(
            [weight_matrix.word_chances(m) for m in (weight_matrix.from_word(site, 0.7), *boxes)]
        ),
        spacers / spacers.sum(axis=1, keepdims=True),
        np.tile(background, (len(KINDS), UPSTREAM, 1)),
        background,
        np.zeros((_CODON_GROUP[-1] + 1, NO_CODON)),
    )


def refit_sites(
    bases: np.ndarray, starts: Starts, model: SiteModel, codon_usage: np.ndarray
) -> SiteModel:
    """One step of expectation-maximisation."""
    kinds = signals(bases, starts.first, model).odds * model.shares[starts.coupled.astype(int)]
    kinds *= (starts.weight / kinds.sum(axis=1))[:, None]
    tallies = _no_tallies(kinds)
    signals(bases, starts.first, model, tallies)
    shares = np.array([kinds[~starts.coupled].sum(axis=0), kinds[starts.coupled].sum(axis=0)])
    spacers = tallies.spacers + 0.5 * (model.spacers > 0)
    pooled = smoothed(tallies.composition.sum(axis=0), model.background, _COMPOSITION_STRENGTH)
    by_codon = np.zeros((len(_CODON_GROUP), NO_CODON + 1))
    _count_first_codons(bases, starts.first, starts.weight, by_codon)
    by_group = np.add.reduceat(by_codon, np.flatnonzero(np.diff(_CODON_GROUP, prepend=-1)))
    codons = np.bincount(starts.codon, starts.weight, len(START_CODONS))
    return SiteModel(
        smoothed(codons, np.full(len(codons), 1 / len(codons)), 3.0),
        smoothed(shares, np.full(len(KINDS), 1 / len(KINDS)), 2.0),
        np.array([_fit_motif(counts) for counts in tallies.motifs]),
        spacers / spacers.sum(axis=1, keepdims=True),
        smoothed(tallies.composition, pooled, _COMPOSITION_STRENGTH),
        model.background,
        np.log(smoothed(by_group[:, :-1], codon_usage, _CODON_STRENGTH) / codon_usage),
    )


def _fit_motif(counts: np.ndarray) -> np.ndarray:
    """Hexamer frequencies smoothed by their own PWM, which alone would miss dependence."""
    matrix = weight_matrix.from_word_counts(counts + 10 / len(counts))
    return smoothed(counts, weight_matrix.word_chances(matrix), _MOTIF_STRENGTH)


def has_rbs(model: SiteModel) -> bool:
    """Whether enough genes have the site, and it has the Gs to pair with a 16S rRNA."""
    guanines = weight_matrix.from_word_counts(model.motifs[RBS])[:, 2].sum()
    return bool(model.shares[:, RBS].mean() >= _FEWEST_WITH_RBS and guanines >= 2)


def motif_consensus(model: SiteModel, kind: int) -> str:
    return weight_matrix.consensus(weight_matrix.from_word_counts(model.motifs[kind]))
