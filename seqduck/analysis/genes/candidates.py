"""Every gene that the sequence allows: each start codon of each open reading frame."""

from typing import NamedTuple

import numpy as np

from seqduck.analysis.genes.layout import Layout
from seqduck.core.genetic_codes import CODONS, genetic_code
from seqduck.core.jit import kernel
from seqduck.core.orfs import NO_CODON, Orfs, codon_at, find_orfs

START_CODONS = ("ATG", "GTG", "TTG")
EDGE = len(START_CODONS)  # in place of a start codon: the gene comes in from a gap or an edge
SHORTEST_GENE = 90  # bases, with the stop; below this, chance ORFs swamp the genes
SHORTEST_PARTIAL = 60  # a piece of a gene can be shorter, since the rest is past the edge


class Candidates(NamedTuple):
    """Half-open ranges of a layout. Those of an ORF share `end` and adjoin, longest first."""

    first: np.ndarray
    end: np.ndarray
    start_codon: np.ndarray  # its place in START_CODONS, or EDGE
    open_end: np.ndarray
    gc: np.ndarray  # the G+C share of its whole ORF

    def take(self, chosen: np.ndarray | slice) -> "Candidates":
        return Candidates(*(column[chosen] for column in self))

    def orf_heads(self) -> np.ndarray:
        """The first candidate of each ORF."""
        return np.flatnonzero(np.diff(self.end, prepend=-1))

    def over_orf(self, combine: np.ufunc, values: np.ndarray) -> np.ndarray:
        """For each candidate, `values` combined over the candidates of its ORF."""
        heads = self.orf_heads()
        return np.repeat(combine.reduceat(values, heads), np.diff(heads, append=len(values)))

    def best_of_orfs(self, values: np.ndarray) -> np.ndarray:
        """The candidate with the highest value in each ORF; the longest, if they tie."""
        best = np.flatnonzero(values == self.over_orf(np.maximum, values))
        return best[np.diff(self.end[best], prepend=-1) != 0]


def stop_codons(code: int) -> np.ndarray:
    return np.array([residue == "*" for residue in genetic_code(code).residues])


def find_candidates(layout: Layout, code: int, reverse: bool) -> Candidates:
    """The candidates of one strand."""
    half = len(layout.bases) // 2
    orfs = find_orfs(layout.bases[half * reverse :][:half], stop_codons(code), SHORTEST_PARTIAL)
    orfs = orfs._replace(first=orfs.first + half * reverse, end=orfs.end + half * reverse)
    kinds = np.full(NO_CODON + 1, -1, np.int8)
    for kind, codon in enumerate(START_CODONS):
        if genetic_code(code).is_start[CODONS.index(codon)]:
            kinds[CODONS.index(codon)] = kind
    room = int((orfs.end - orfs.first).sum()) // 3 + len(orfs.end)  # untouched pages cost nothing
    found = Candidates(*(np.empty(room, kind) for kind in "qqb?f"))
    count = _list_starts(layout.bases, orfs, kinds, found)
    found = found.take(slice(count))
    if (layout.margin >= layout.length).any():  # a frame may run round a small circle repeatedly
        contig = layout.contig_of(found.first)
        found = found.take(found.end - found.first <= layout.length[contig])
    return found


@kernel
def _list_starts(bases: np.ndarray, orfs: Orfs, kinds: np.ndarray, found: Candidates) -> int:
    firsts, start_codons, count = found.first, found.start_codon, 0
    for orf in range(len(orfs.end)):
        first, end, head = orfs.first[orf], orfs.end[orf], count
        if orfs.open_first[orf]:
            firsts[count], start_codons[count] = first, EDGE
            count += 1
        last = end - (SHORTEST_PARTIAL if orfs.open_end[orf] else SHORTEST_GENE)
        for position in range(first, last + 1, 3):
            kind = kinds[np.uint64(codon_at(bases, position))]
            firsts[np.uint64(count)], start_codons[np.uint64(count)] = position, kind
            count += kind >= 0
        if count > head:
            strong = 0
            for position in range(firsts[head], end):
                base = bases[np.uint64(position)]
                strong += (base == 1) | (base == 2)
            for candidate in range(head, count):
                found.end[candidate], found.open_end[candidate] = end, orfs.open_end[orf]
                found.gc[candidate] = strong / (end - firsts[head])
    return count
