"""Gene structures from spliced hits, for training where there is no annotation."""

import numpy as np

from seqduck.analysis.genes.candidates import stop_codons
from seqduck.analysis.genes.eukaryote.assembly import assembled
from seqduck.analysis.genes.eukaryote.loci import Structure
from seqduck.analysis.genes.eukaryote.marks import CODING, TRANSCRIBED, Marks
from seqduck.analysis.genes.eukaryote.structures import bases_of
from seqduck.core.alphabets import encode
from seqduck.core.orfs import AMBIGUOUS, Orfs, find_orfs
from seqduck.core.sequences import SequenceSet

_SHORTEST_ORF = 240  # shorter ones are too often there by chance
_BEYOND = 60  # a start or stop may lie this far outside an alignment
# An EST's own ORF is often the end of a gene, or its shadow on the other strand. It is dropped
# where the joined transcripts hold a frame this many times as long.
_MUCH_LONGER = 1.25
_BIN = 4096


def structures_of(
    sequences: SequenceSet, marks: Marks, code: int
) -> tuple[list[Structure], list[Structure]]:
    """The whole genes that best alignments show, alone or joined, and the other alignments."""
    is_stop = stop_codons(code)
    longest, whole = _frames_of(sequences, assembled(marks), is_stop)
    marks = marks.take(np.isin(marks.kind, (TRANSCRIBED, CODING)))
    marks = marks.take(np.lexsort((marks.start, marks.minus, marks.contig, marks.row)))
    edges = np.flatnonzero(np.diff([marks.row, marks.contig, marks.minus], prepend=-1).any(axis=0))
    ranges = np.column_stack([marks.start, marks.start + marks.size])
    genes, others = [], []
    for first, exons in zip(edges, np.split(ranges, edges[1:]), strict=False):
        hit = Structure(int(marks.contig[first]), bool(marks.minus[first]), exons)
        gene = _gene_in(sequences, hit, is_stop) if marks.is_best[first] else None
        if gene and marks.kind[first] == TRANSCRIBED and longest.dwarfs(gene):
            gene = None
        genes += [gene] if gene else []
        others += [] if gene else [hit]
    found = _Sizes(genes)
    return genes + [g for g in whole if not longest.dwarfs(g) and not found.over(g)], others


class _Sizes:
    """Structures, to look up by place on either strand."""

    def __init__(self, structures: list[Structure]) -> None:
        self._by_bin: dict[tuple[int, int], list[tuple[int, int, int]]] = {}
        for each in structures:
            for key in self._bins(each):
                self._by_bin.setdefault(key, []).append((each.start, each.end, each.size))

    @staticmethod
    def _bins(gene: Structure) -> list[tuple[int, int]]:
        return [(gene.contig, n) for n in range(gene.start // _BIN, gene.end // _BIN + 1)]

    def over(self, gene: Structure) -> int:
        """The size of the largest that overlaps it, or 0."""
        near = (each for key in self._bins(gene) for each in self._by_bin.get(key, ()))
        start, end = gene.start, gene.end
        return max((size for a, b, size in near if a < end and b > start), default=0)

    def dwarfs(self, gene: Structure) -> bool:
        return self.over(gene) > _MUCH_LONGER * gene.size


def _frames_of(
    sequences: SequenceSet, transcripts: list[Structure], is_stop: np.ndarray
) -> tuple[_Sizes, list[Structure]]:
    """Each one's longest open frame, even if it runs off an end, and those that are whole genes."""
    frames, genes = [], []
    for each in transcripts:
        orfs = _orfs(bases_of(sequences, each, each.exons), is_stop)
        if len(orfs.end):
            longest = np.argmax(orfs.end - orfs.first)
            frames.append(_part(each, int(orfs.first[longest]), int(orfs.end[longest])))
            genes += [gene] if (gene := _gene_in(sequences, each, is_stop)) else []
    return _Sizes(frames), genes


def _orfs(text: bytes, is_stop: np.ndarray) -> Orfs:
    return find_orfs(np.minimum(encode(text, "dna"), AMBIGUOUS), is_stop, _SHORTEST_ORF)


def _gene_in(sequences: SequenceSet, hit: Structure, is_stop: np.ndarray) -> Structure | None:
    exons = hit.exons.copy()
    length = sequences.offsets[hit.contig + 1] - sequences.offsets[hit.contig]
    exons[0, 0], exons[-1, 1] = max(hit.start - _BEYOND, 0), min(hit.end + _BEYOND, length)
    lead = int(exons[-1, 1] - hit.end if hit.minus else hit.start - exons[0, 0])
    text = bases_of(sequences, hit, exons)
    orfs = _orfs(text, is_stop)
    if not len(orfs.end) or orfs.open_end[longest := np.argmax(orfs.end - orfs.first)]:
        return None
    first, end = int(orfs.first[longest]), int(orfs.end[longest])
    starts = [at for at in range(first, end - _SHORTEST_ORF, 3) if text[at : at + 3] == b"ATG"]
    # With no stop before it, the frame may have come in from an exon that the alignment lacks.
    if lead in starts:
        starts = [lead]
    elif orfs.open_first[longest] or first < lead:
        starts = [at for at in starts if abs(at - lead) <= _BEYOND]
    return _part(hit._replace(exons=exons), starts[0], end) if starts else None


def _part(whole: Structure, first: int, end: int) -> Structure:
    """A range of its joined exons, counted as they are read."""
    low, high = (whole.size - end, whole.size - first) if whole.minus else (first, end)
    sizes = np.diff(whole.exons)[:, 0]
    before = np.cumsum(sizes) - sizes
    cut = whole.exons[:, :1] + np.clip(np.array([low, high]) - before[:, None], 0, sizes[:, None])
    return whole._replace(exons=cut[cut[:, 0] < cut[:, 1]])
