"""Calling the genes of some contigs with a model and evidence, and describing them."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from seqduck.analysis.genes.candidates import stop_codons
from seqduck.analysis.genes.eukaryote import calling
from seqduck.analysis.genes.eukaryote.conservation import Conservation, Pairing, opposite_bases
from seqduck.analysis.genes.eukaryote.hints import Hints
from seqduck.analysis.genes.eukaryote.marks import Marks
from seqduck.analysis.genes.eukaryote.model import EukaryoteModel
from seqduck.analysis.genes.eukaryote.sites import START, STOP
from seqduck.analysis.genes.finder import BITS
from seqduck.analysis.genes.layout import Layout, Places, lay_out
from seqduck.core.alphabets import PROTEIN_LETTERS
from seqduck.core.genetic_codes import translate_codes
from seqduck.core.sequences import SequenceSet

SHORTEST_GENE = 30  # coding bases; less of a partial gene says nothing
_CIRCLE_CONTEXT = 100_000
_SURE = 0.6
_RESIDUE_LETTERS = PROTEIN_LETTERS.encode().ljust(256, b"X")


class Genes(NamedTuple):
    """After `places` and `exons`, the fields are columns of the table `genes`."""

    places: Places
    exons: np.ndarray  # for each gene, [exon, (start, end)] in reading order, from its left end
    phase: np.ndarray
    start_codon: np.ndarray
    score: np.ndarray
    confidence: np.ndarray
    exon_confidence: np.ndarray
    start_confidence: np.ndarray
    coding_score: np.ndarray
    start_score: np.ndarray
    has_evidence: np.ndarray
    genetic_code: np.ndarray
    protein: np.ndarray


class Task(NamedTuple):
    """Contigs that are called together, with the evidence on them."""

    sequences: SequenceSet
    model: EukaryoteModel
    marks: Marks | None = None
    pairings: tuple[Pairing, ...] = ()


def call(task: Task, threads: int, advance: Callable[[float], None] = lambda _: None) -> Genes:
    model, code = task.model, task.model.genetic_code
    layout = lay_out(task.sequences, stop_codons(code), threads, context=_CIRCLE_CONTEXT)
    bases, hints = layout.bases, None if task.marks is None else Hints(layout, task.marks)
    evidence: list[calling.Evidence] = [hints] if hints else []
    known, share = hints.known if hints else None, 1 / (1 + bool(task.pairings))
    share *= 2 * len(task.sequences.letters) / len(bases)

    def called() -> calling.Called:
        scored = calling.scored_exons(
            bases, model, evidence, known, threads, lambda done: advance(share * done)
        )
        return calling.decode(bases, model, scored, known)

    found = called()
    if task.pairings:
        sure = found.exons.take(found.probability > _SURE)
        opposite = opposite_bases(layout, task.pairings)
        evidence.append(Conservation(bases, opposite, sure, code))
        found = called()
    return _described(layout, found, code)


def _described(layout: Layout, found: calling.Called, code: int) -> Genes:
    exons, (heads, tails) = found.exons, (found.offsets[:-1], found.offsets[1:] - 1)
    first, end = exons.first[heads], exons.end[tails]
    places = layout.places(first, end, exons.head[heads] != START, exons.tail[tails] != STOP)
    gene_of = np.repeat(np.arange(len(heads)), np.diff(found.offsets))

    def total(values: np.ndarray) -> np.ndarray:
        return np.bincount(gene_of, values, len(heads))

    ranges, chances, proteins = np.empty((3, len(heads)), object)
    for gene, (low, high) in enumerate(pairwise(found.offsets.tolist())):
        own = np.column_stack([exons.first[low:high], exons.end[low:high]])
        ranges[gene] = end[gene] - own[:, ::-1] if places.minus[gene] else own - first[gene]
        chances[gene] = np.round(found.probability[low:high], 4).tolist()
        coding = np.concatenate([layout.bases[a:b] for a, b in own.tolist()])[exons.phase[low] :]
        protein = translate_codes(coding, code).tobytes().translate(_RESIDUE_LETTERS)
        proteins[gene] = protein.decode().removesuffix("*")

    def optional(values: np.ndarray, digits: int) -> np.ndarray:
        return np.where(places.open_5, None, np.round(values.astype(float), digits))  # type: ignore[call-overload]

    genes = Genes(
        places,
        ranges,
        exons.phase[heads],
        np.where(places.open_5, None, "ATG"),  # type: ignore[call-overload]
        np.round(BITS * total(found.score), 2),
        np.round(total(found.probability) / np.diff(found.offsets), 4),
        chances,
        optional(found.start_probability[heads], 4),
        np.round(BITS * total(found.coding), 2),
        optional(BITS * found.start[heads], 2),
        total(found.extra > 0) > 0,
        np.full(len(heads), code),
        proteins,
    )
    kept = layout.is_own(end) & (total(exons.size) >= SHORTEST_GENE)
    kept &= places.size <= layout.length[places.contig]
    return Genes(Places(*(each[kept] for each in places)), *(each[kept] for each in genes[1:]))
