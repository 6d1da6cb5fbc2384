"""What transcripts, proteins, known introns and masks add to the scores of exons and introns.

The amounts are in nats, and are the same for every species. They are finite: a hint may be of an
untranslated exon, a rare isoform or a pseudogene, and the sequence can outvote it.
"""

import numpy as np

from seqduck.analysis.genes.eukaryote import marks as kinds
from seqduck.analysis.genes.eukaryote import sites
from seqduck.analysis.genes.eukaryote.exons import Potentials
from seqduck.analysis.genes.eukaryote.lattice import KnownIntrons
from seqduck.analysis.genes.eukaryote.marks import Marks, placed
from seqduck.analysis.genes.eukaryote.strand import Strand
from seqduck.analysis.genes.layout import Layout
from seqduck.core.sequences import offsets_of
from seqduck.index.layout import positions_within

_SPLICE_SITE, _KNOWN_INTRON, _PROTEIN_END = 1.5, -3.0, 6.0
_USUAL_INTRON = -9.0  # about what a length scores; an intron with little support falls back to it
_SITE_INSIDE_EXON = -6.0
# For each coding base. The mask's is AUGUSTUS's, a factor of 1.15.
_TRANSCRIBED, _CODING, _IN_INTRON, _MASKED = 0.01, 0.08, -0.05, -0.14
_LOOSE_END = 8  # alignments run on by chance for a few bases
_NEARBY = 250

Ranges = tuple[np.ndarray, np.ndarray]


def _covered(ranges: Ranges, strand: Strand) -> np.ndarray:
    size = len(strand.bases)
    first, end = (np.clip(each - strand.offset, 0, size) for each in ranges)
    first, end = first[first < end], end[first < end]
    steps = np.bincount(first, minlength=size + 1) - np.bincount(end, minlength=size + 1)
    return np.cumsum(steps[:-1]) > 0


def has_signals(bases: np.ndarray, first: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Whether ranges begin and end as the introns that the model calls do."""
    donor, acceptor = (
        np.where((bases[at] | bases[at + 1]) < 4, bases[at] << 2 | bases[at + 1], 255)
        for at in (first, end - 2)
    )
    return np.isin(donor, (sites.GT, sites.GC)) & (acceptor == sites.AG)


class Hints:
    def __init__(self, layout: Layout, marks: Marks) -> None:
        number, self._first = placed(layout, marks.contig, marks.start, marks.size, marks.minus)
        self._marks, self._size = marks.take(number), len(layout.bases)
        self._end = self._first + self._marks.size
        is_intron = (self._marks.kind == kinds.INTRON) & (self._marks.size >= sites.SHORTEST_INTRON)
        is_intron[is_intron] = has_signals(layout.bases, *self._ranges(is_intron))
        self._introns, intron_of = np.unique(self._ranges(is_intron), axis=1, return_inverse=True)
        left, right, _ = layout.forward(*self._introns)
        reads, self._trust = self._marks.support[is_intron], np.zeros(len(left))
        for counts in (reads, reads == 0):  # alignments are counted apart from a table's reads
            support = np.bincount(intron_of.ravel(), counts, len(left))
            if len(seen := np.flatnonzero(support)):
                trust = _trust(left[seen], right[seen], support[seen])
                self._trust[seen] = np.maximum(self._trust[seen], trust)
        score = _USUAL_INTRON + self._trust * (_KNOWN_INTRON - _USUAL_INTRON)
        self.known = KnownIntrons(self._introns[0], self._introns[1], score)

    def _ranges(self, which: np.ndarray, trim: int = 0) -> Ranges:
        return self._first[which] + trim, self._end[which] - trim

    def _on_both_strands(self, first: np.ndarray, end: np.ndarray) -> Ranges:
        return np.append(first, self._size - end), np.append(end, self._size - first)

    def add_to(self, strand: Strand, potentials: Potentials) -> None:
        kind, phase, size = self._marks.kind, self._marks.phase, len(strand.bases)
        is_coding = (kind == kinds.CODING) | (kind == kinds.ROUGHLY_CODING)
        is_exon = is_coding | (kind == kinds.TRANSCRIBED)
        sure = self._on_both_strands(*self._introns[:, self._trust > 0.75])
        in_any_exon = _covered(self._on_both_strands(*self._ranges(is_exon)), strand)
        each = _IN_INTRON * (_covered(sure, strand) & ~in_any_exon)
        each += _MASKED * _covered(self._ranges(kind == kinds.MASKED), strand)
        each += _TRANSCRIBED * _covered(self._ranges(is_exon), strand)
        for frame in range(3):
            in_frame = (self._first + phase - strand.offset) % 3 == frame
            own = is_coding & (in_frame | (phase == kinds.ANY_PHASE))
            coding = _CODING * _covered(self._ranges(own), strand)
            potentials.cover[1:, frame] += np.cumsum(each + coding)

        unbroken = self._ranges(is_exon & (kind != kinds.ROUGHLY_CODING), _LOOSE_END)
        inside = _SITE_INSIDE_EXON * _covered(unbroken, strand)
        for site, at, amount in (
            (sites.DONOR, self._introns[0], _SPLICE_SITE * self._trust),
            (sites.ACCEPTOR, self._introns[1], _SPLICE_SITE * self._trust),
            (sites.START, self._first[kind == kinds.BEGINS], _PROTEIN_END),
            (sites.STOP, self._end[kind == kinds.ENDS], _PROTEIN_END),
        ):
            scores = inside.copy() if site in (sites.DONOR, sites.ACCEPTOR) else np.zeros(size)
            here = (at >= strand.offset) & (at < strand.offset + size)
            np.maximum.at(scores, at[here] - strand.offset, np.broadcast_to(amount, at.shape)[here])
            potentials.sites[site, :-1] += scores


def _trust(left: np.ndarray, right: np.ndarray, support: np.ndarray) -> np.ndarray:
    """From 0 to 1. Deep RNA sequencing shows many rare introns that no gene needs.

    Trust falls to 0 at a hundredth of the best support nearby on either strand, and at a
    thousandth of what the well supported introns have.
    """
    low, high = left // _NEARBY, right // _NEARBY + 1
    best = np.zeros(high.max() + 3)
    np.maximum.at(best, positions_within(low + 1, high - low), np.repeat(support, high - low))
    spans = high - low + 2
    nearby = np.maximum.reduceat(best[positions_within(low, spans)], offsets_of(spans)[:-1])
    enough = np.maximum(nearby, np.quantile(support, 0.9) / 10)
    return np.maximum(1 + np.log10(support / enough) / 2, 0)
