"""Training a model on loci."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from seqduck.analysis.genes.candidates import stop_codons
from seqduck.analysis.genes.eukaryote import branch, content, lengths, signals, tuning
from seqduck.analysis.genes.eukaryote.exons import Potentials, candidates
from seqduck.analysis.genes.eukaryote.lattice import Lattice
from seqduck.analysis.genes.eukaryote.loci import Locus, laid_out
from seqduck.analysis.genes.eukaryote.measures import Measured, measure
from seqduck.analysis.genes.eukaryote.model import EukaryoteModel, Sensors, SignalWeights
from seqduck.analysis.genes.eukaryote.sites import DONOR, SIGNALS, STOP, Exons
from seqduck.analysis.genes.eukaryote.strand import gaps_of, strands_of, windows
from seqduck.analysis.genes.predict import joined
from seqduck.core.orfs import GAP
from seqduck.core.parallel import map_in_order
from seqduck.core.report import progress

# A sensor overrates the genes that it was fitted to. So the curves are tuned on each of these
# parts of the loci as it is measured by sensors fitted to the others.
_FOLDS = 4
_MOST_FOR_SENSORS, _MOST_FOR_TUNING = 60_000_000, 10_000_000  # bases; more gains little
_MOST_EXONS = 12_000
# Training genes are whole, and often all have introns. These shares of them are also shown cut
# short and without introns, or such genes would never be called.
_CUT_SHARE, _SINGLE_SHARE = 0.15, 0.08


def train(loci: Sequence[Locus], code: int, threads: int) -> EukaryoteModel:
    random = np.random.Generator(np.random.PCG64(0))
    loci = [loci[number] for number in np.argsort(random.random(len(loci)))]
    loci = _first(loci, _MOST_FOR_SENSORS, _MOST_EXONS)
    examples = _Examples.of(loci, code, threads)
    tuned_on = _first(loci, _MOST_FOR_TUNING, _MOST_EXONS // 2)
    with progress("training", _FOLDS + 2) as advance:

        def sensors_without(fold: int) -> tuple[Sensors, tuning.Lesson | None]:
            sensors, own = examples.sensors(fold), tuned_on[fold::_FOLDS] * (fold < _FOLDS)
            lesson = _lesson(own + _variants(own), sensors) if own else None
            advance(1)
            return sensors, lesson

        fitted = list(map_in_order(sensors_without, range(_FOLDS + 1), threads))
        sensors, lessons = fitted[-1][0], [lesson for _, lesson in fitted if lesson]
        return EukaryoteModel(sensors, *tuning.tune(lessons, sensors.lengths.links, threads))


def _first(loci: Sequence[Locus], bases: int, exons: int) -> list[Locus]:
    sizes = [(len(each.letters), sum(len(gene.exons) for gene in each.genes)) for each in loci]
    within = (np.cumsum(sizes, axis=0) <= (bases, exons)).all(axis=1)
    return list(loci[: max(within.sum(), _FOLDS)])


def _variants(loci: list[Locus]) -> list[Locus]:
    random, variants = np.random.Generator(np.random.PCG64(1)), []
    whole = [
        (locus, gene)
        for locus in loci
        for gene in locus.genes
        if gene.start >= 0 and gene.end <= len(locus.letters)
    ]
    whole = [whole[number] for number in np.argsort(random.random(len(whole)))]
    for locus, gene in whole[: min(round(_CUT_SHARE * len(whole)), 40)]:
        at, reach = gene.start + int(random.random() * (gene.end - gene.start)), 5000
        is_left = random.random() < 0.5
        start, end = (max(at - reach, 0), at + 1) if is_left else (at, at + reach)
        variants.append(locus.cut(start, min(end, len(locus.letters))))
    spliced = [(locus, gene) for locus, gene in whole if len(gene.exons) > 1]
    wanted = round(_SINGLE_SHARE * len(whole)) - (len(whole) - len(spliced))
    return variants + [
        locus.without_introns(gene, 1000) for locus, gene in spliced[::-1][: max(wanted, 0)]
    ]


class _Examples(NamedTuple):
    """All that the sensors are fitted to, by fold."""

    code: int
    kmers: np.ndarray
    fold_at: np.ndarray
    bases: np.ndarray  # in each fold, both strands
    gc_levels: np.ndarray
    counts: list[content.Counts]
    sites: list[signals.Examples]
    lengths: lengths.Lengths

    @classmethod
    def of(cls, loci: Sequence[Locus], code: int, threads: int) -> "_Examples":
        is_stop = stop_codons(code)
        layout, exons, introns, is_coding, is_unsure = laid_out(loci, is_stop)
        bases, kmers = layout.bases, content.words_of(layout.bases)
        sizes = np.diff([0, *layout.first[1:], len(bases) // 2])
        fold_at = np.repeat((np.arange(len(loci)) % _FOLDS).astype(np.uint8), sizes)
        fold_at = np.append(fold_at, fold_at[::-1])
        gc = content.local_gc(bases)
        levels = content.levels_for(gc[exons.first])
        level = content.level_of(gc, levels)
        other = np.flatnonzero(np.diff(~is_coding & ~is_unsure & (bases != GAP))).reshape(-1, 2) + 1
        counts = []
        for fold in range(_FOLDS):
            coding = exons.take(fold_at[exons.first] == fold)
            noncoding = tuple(other[fold_at[other[:, 0]] == fold].T)
            counts.append(content.count(bases, level, coding, noncoding))

        def examples(kind: int) -> signals.Examples:
            true = (
                exons.end[exons.tail == kind]
                if kind in (DONOR, STOP)
                else exons.first[exons.head == kind]
            )
            decoys = signals.consensus_sites(kmers, kind, is_stop)
            near_unsure = is_unsure[decoys] | is_unsure[decoys - 1]
            decoys = decoys[~near_unsure & ~np.isin(decoys, true, kind="table")]
            return signals.choose_examples(kmers, kind, true, decoys)

        in_folds = np.bincount(np.arange(len(loci)) % _FOLDS, 2 * layout.length, _FOLDS + 1)
        sites = list(map_in_order(examples, SIGNALS, threads))
        fitted = lengths.fit(exons, introns, int(layout.length.sum()))
        return cls(code, kmers, fold_at, in_folds, levels, counts, sites, fitted)

    def sensors(self, left_out: int) -> Sensors:
        kept = [counts for fold, counts in enumerate(self.counts) if fold != left_out]
        counts = content.Counts(*(np.sum(each, axis=0) for each in zip(*kept, strict=True)))
        sites = [each.take(self.fold_at[each.sites] != left_out) for each in self.sites]
        bases = self.bases.sum() - self.bases[left_out]
        weights = SignalWeights(*(signals.fit(self.kmers, k, sites[k], bases) for k in SIGNALS))
        acceptors = sites[1].sites[sites[1].is_true]
        chains = content.fit(counts, self.gc_levels)
        branch_point = branch.fit(self.kmers, acceptors)
        return Sensors(self.code, chains, weights, branch_point, self.lengths)


def _lesson(loci: list[Locus], sensors: Sensors) -> tuning.Lesson:
    layout, true, _, is_coding, is_unsure = laid_out(loci, stop_codons(sensors.genetic_code))
    bases, table = layout.bases, lengths.exon_table(sensors.lengths)
    unsure, coding = np.flatnonzero(is_unsure), np.flatnonzero(is_coding)
    parts, measures = list[Exons](), list[Measured]()
    for window in windows(bases):
        for strand, opposite in strands_of(bases, window, sensors):
            found = candidates(
                strand, strand.own, sensors, table, Potentials.none(len(strand.bases))
            )
            found = found.moved(strand.offset)
            touched = [
                np.diff(np.searchsorted(each, found[:2]), axis=0)[0] > 0
                for each in (unsure, coding)
            ]
            wrong = ~np.isin(found.keys(), true.keys()) & (~touched[0] | touched[1])
            own = true.take(strand.owns(true.moved(-strand.offset)))
            parts.append(joined([own, found.take(wrong)]))
            measures.append(
                measure(strand, opposite, parts[-1].moved(-strand.offset), sensors, table)
            )
    exons, gaps = joined(parts), gaps_of(bases[: len(bases) // 2])
    return tuning.Lesson(
        lambda kept: Lattice(bases, gaps, exons.take(kept), sensors.genetic_code),
        np.isin(exons.keys(), true.keys()),
        joined(measures),
    )
