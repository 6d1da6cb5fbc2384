"""Telling sound gene structures from broken ones, and choosing those to train on."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from seqduck.analysis.genes.eukaryote.loci import Structure
from seqduck.analysis.genes.eukaryote.sites import LONGEST_EXON, SHORTEST_EXON, SHORTEST_INTRON
from seqduck.core.alphabets import PROTEIN_STOP, encode, reverse_complement
from seqduck.core.genetic_codes import translate_codes
from seqduck.core.sequences import SequenceSet


class Chosen(NamedTuple):
    genes: list[Structure]  # sound, apart, and in order
    others: list[Structure]
    faults: Counter[str]  # of the broken ones
    overlapping: int  # sound ones that gave way to a longer


def bases_of(sequences: SequenceSet, gene: Structure, ranges: np.ndarray) -> bytes:
    """These ranges of the gene's contig joined, as the gene reads them, in upper-case DNA."""
    contig = sequences.letters[sequences.offsets[gene.contig] : sequences.offsets[gene.contig + 1]]
    text = b"".join(contig[max(start, 0) : end].tobytes() for start, end in ranges.tolist())
    text = text.upper().replace(b"U", b"T")
    return reverse_complement(text) if gene.minus else text


def _protein(text: bytes, code: int) -> np.ndarray:
    return translate_codes(encode(text, "dna"), code)


def with_stop(sequences: SequenceSet, gene: Structure, code: int) -> Structure:
    """The gene with the next codon too, if that is its stop: some annotation leaves it out."""
    longer = gene._replace(exons=gene.exons.copy())
    longer.exons[(0, 0) if gene.minus else (-1, 1)] += -3 if gene.minus else 3
    text = bases_of(sequences, longer, longer.exons)
    ends = _protein(text[-6:], code) == PROTEIN_STOP
    return longer if len(text) == gene.size + 3 and ends.tolist() == [False, True] else gene


def fault_of(sequences: SequenceSet, gene: Structure, code: int) -> str | None:
    text, sizes = bases_of(sequences, gene, gene.exons), np.diff(gene.exons)
    introns = gene.exons.ravel()[1:-1].reshape(-1, 2)
    if len(text) != gene.size:
        return "past the sequence's end"
    if (np.diff(introns) < SHORTEST_INTRON).any():
        return "a frameshift"
    if not text.startswith(b"ATG"):
        return "no ATG"
    if len(text) % 3:
        return "not whole codons"
    is_stop = _protein(text, code) == PROTEIN_STOP
    if not is_stop[-1]:
        return "no stop"
    if is_stop[:-1].any():
        return "a stop inside"
    if sizes.min() < SHORTEST_EXON or sizes.max() > LONGEST_EXON:
        return "an exon too short or long"
    ends = bases_of(sequences, gene, (introns[:, [0, 0, 1, 1]] + [0, 2, -2, 0]).reshape(-1, 2))
    if any(ends[at : at + 4] not in (b"GTAG", b"GCAG") for at in range(0, len(ends), 4)):
        return "an intron that is not GT-AG or GC-AG"
    return None


def choose(sequences: SequenceSet, given: Sequence[Structure], code: int) -> Chosen:
    """Where sound structures overlap, as isoforms do, the one with the most coding bases wins."""
    sound, others, faults = list[Structure](), list[Structure](), Counter[str]()
    for gene in given:
        gene = with_stop(sequences, gene, code)
        if fault := fault_of(sequences, gene, code):
            faults[fault] += 1
        (others if fault else sound).append(gene)
    taken, genes = np.zeros(len(sequences.letters), bool), []
    for gene in sorted(sound, key=lambda each: (-each.size, each.exons.tolist(), each.minus)):
        span = taken[sequences.offsets[gene.contig] :][gene.start : gene.end]
        if span.any():
            others.append(gene)
        else:
            span[:] = True
            genes.append(gene)
    genes.sort(key=lambda each: (each.contig, each.start))
    return Chosen(genes, others, faults, len(sound) - len(genes))
