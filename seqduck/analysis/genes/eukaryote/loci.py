"""Stretches of DNA with the genes in them: what a model is trained on."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from seqduck.analysis.genes.eukaryote import sites
from seqduck.analysis.genes.layout import GAP_RUN, Layout, lay_out
from seqduck.analysis.genes.predict import joined
from seqduck.core.alphabets import encode
from seqduck.core.sequences import SequenceSet

_LONGEST_LOCUS = 100_000


class Structure(NamedTuple):
    """A gene's coding exons on a contig."""

    contig: int
    minus: bool
    exons: np.ndarray  # [exon, (start, end)]: half-open, from left to right

    @property
    def start(self) -> int:
        return int(self.exons[0, 0])

    @property
    def end(self) -> int:
        return int(self.exons[-1, 1])

    @property
    def size(self) -> int:
        return int(np.diff(self.exons).sum())


class Locus(NamedTuple):
    letters: bytes
    genes: list[Structure]  # whole and apart; a cut may leave them reaching past the bases
    unsure: np.ndarray  # [range, 2]: coding DNA of other genes, which is neither right nor wrong

    def cut(self, start: int, end: int) -> "Locus":
        genes = [
            gene._replace(exons=gene.exons - start)
            for gene in self.genes
            if gene.start < end and gene.end > start
        ]
        unsure = self.unsure[(self.unsure[:, 0] < end) & (self.unsure[:, 1] > start)]
        return Locus(self.letters[start:end], genes, np.clip(unsure, start, end) - start)

    def between_gaps(self) -> Iterator["Locus"]:
        unknown = np.concatenate([[0], encode(self.letters, "dna") > 3, [0]])
        runs = np.flatnonzero(np.diff(unknown)).reshape(-1, 2)
        bounds = [0, *runs[np.diff(runs)[:, 0] >= GAP_RUN].ravel().tolist(), len(self.letters)]
        pieces = (self.cut(*piece) for piece in zip(bounds[::2], bounds[1::2], strict=True))
        return (piece for piece in pieces if piece.letters and piece.genes)

    def without_introns(self, gene: Structure, flank: int) -> "Locus":
        """One of its genes as a single exon, between the DNA on each side of it."""
        others = [each.exons for each in self.genes if each is not gene]
        alone = Locus(self.letters, [], np.concatenate([self.unsure, *others]))
        before = alone.cut(max(gene.start - flank, 0), gene.start)
        after = alone.cut(gene.end, min(gene.end + flank, len(self.letters)))
        coding = b"".join(self.letters[start:end] for start, end in gene.exons)
        start, end = len(before.letters), len(before.letters) + len(coding)
        return Locus(
            before.letters + coding + after.letters,
            [gene._replace(exons=np.array([[start, end]]))],
            np.concatenate([before.unsure, after.unsure + end]),
        )


def loci_round(
    sequences: SequenceSet, genes: Sequence[Structure], others: Sequence[Structure], flank: int
) -> Iterator[Locus]:
    """Runs of neighbouring `genes`, which do not overlap and are in order, with their flanks."""
    by_contig: dict[int, tuple[list[Structure], list[np.ndarray]]] = {}
    for gene in genes:
        by_contig.setdefault(gene.contig, ([], [np.zeros((0, 2), np.int64)]))[0].append(gene)
    for other in others:
        if other.contig in by_contig:
            by_contig[other.contig][1].append(other.exons)
    for contig, (own, unsure) in by_contig.items():
        whole = Locus(sequences[contig], [], np.concatenate(unsure))
        run, start = [], max(own[0].start - flank, 0)
        for gene, following in zip(own, [*own[1:], None], strict=True):
            run.append(gene)
            if following is None:
                end = min(gene.end + flank, len(whole.letters))
                yield from whole._replace(genes=run).cut(start, end).between_gaps()
            elif following.start - gene.end > 2 * flank or gene.end - start > _LONGEST_LOCUS:
                middle = (gene.end + following.start) // 2
                end = min(gene.end + flank, middle)
                yield from whole._replace(genes=run).cut(start, end).between_gaps()
                run, start = [], max(following.start - flank, middle)


class Laid(NamedTuple):
    """Loci in one layout."""

    layout: Layout
    exons: sites.Exons
    introns: np.ndarray  # their lengths
    is_coding: np.ndarray  # over the layout's bases, on both strands
    is_unsure: np.ndarray


def laid_out(loci: Sequence[Locus], is_stop: np.ndarray) -> Laid:
    layout = lay_out(SequenceSet.of((("", locus.letters) for locus in loci), "dna"), is_stop)
    parts, homes, introns = [], [], []
    for number, locus in enumerate(loci):
        for gene in locus.genes:
            parts.append(_exons_of(gene, len(locus.letters)))
            homes += [(number, gene.minus)] * len(parts[-1].first)
            introns.append(gene.exons[1:, 0] - gene.exons[:-1, 1])
    exons, (contig, minus) = joined(parts), np.array(homes).T
    first = layout.place(contig, exons.first, exons.size, minus > 0)
    exons = exons._replace(first=first, end=first + exons.size)
    unsure = np.concatenate([locus.unsure for locus in loci])
    contig = np.repeat(np.arange(len(loci)), [len(locus.unsure) for locus in loci])
    size = unsure[:, 1] - unsure[:, 0]
    first = layout.place(contig, unsure[:, 0], size, contig < 0)
    is_coding = _marked(exons.first, exons.end, len(layout.bases))
    is_unsure = _marked(first, first + size, len(layout.bases)) & ~is_coding
    return Laid(layout, exons, np.concatenate(introns), is_coding, is_unsure)


def _marked(firsts: np.ndarray, ends: np.ndarray, size: int) -> np.ndarray:
    marks = np.zeros(size, bool)
    for first, end in zip(firsts.tolist(), ends.tolist(), strict=True):
        marks[first:end] = marks[size - end : size - first] = True
    return marks


def _exons_of(gene: Structure, length: int) -> sites.Exons:
    """Cut to the locus. Their `first` and `end` still count from its left."""
    start, end = gene.exons[:: -1 if gene.minus else 1].T
    low, high = np.maximum(start, 0), np.minimum(end, length)
    lost_5, lost_3 = (end - high, low - start) if gene.minus else (low - start, end - high)
    # A signal needs its own bases, so one at the very edge counts as a cut.
    at_5, at_3 = (high == length, low == 0) if gene.minus else (low == 0, high == length)
    head, tail = np.full(len(start), sites.ACCEPTOR), np.full(len(start), sites.DONOR)
    head[0], tail[-1] = sites.START, sites.STOP
    head[(lost_5 > 0) | at_5 & (head == sites.ACCEPTOR)] = sites.CUT
    tail[(lost_3 > 0) | at_3 & (tail == sites.DONOR)] = sites.CUT
    phase = -(np.cumsum(end - start) - (end - start) + lost_5) % 3
    return sites.Exons(low, high, phase, head, tail).take(high - low >= sites.SHORTEST_EXON)
