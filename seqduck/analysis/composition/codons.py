"""Codon usage, the bases at each codon position, and each gene's bias."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from seqduck.analysis.composition.frequencies import entropies, ratio, rows_of, shares
from seqduck.analysis.composition.genes import Genes, residues_of
from seqduck.analysis.composition.tables import CODON_BIAS, CODON_POSITIONS, CODON_USAGE
from seqduck.core.genetic_codes import CODONS
from seqduck.inputs.pieces import explain_nothing

# Sharp and Li's count for a codon that the reference never uses.
_UNSEEN = 0.5


def _collections(genes: Genes) -> Iterator[tuple[str, np.ndarray]]:
    for collection, members in genes.pieces.by_collection.items():
        if genes.counts[members].any():
            yield collection, members
        else:
            explain_nothing(collection, genes.pieces.sequences, members, 3)


def _groups(genes: Genes) -> Iterator[tuple[str, int, np.ndarray]]:
    """The genes of each collection and genetic code."""
    for collection, members in _collections(genes):
        for code in np.unique(genes.codes[members]).tolist():
            yield collection, code, members[genes.codes[members] == code]


def position_rows(genes: Genes, reference: np.ndarray | None) -> Iterator[pa.Table]:
    for collection, members in _collections(genes):
        cube = genes.counts[members].sum(axis=0).reshape(4, 4, 4)
        counts = np.array([cube.sum(axis=others) for others in ((1, 2), (0, 2), (0, 1))])
        columns = dict(zip("acgt", shares(counts).T, strict=True)) | entropies(counts, reference)
        columns |= {"gc": columns["c"] + columns["g"], "codons": counts.sum(axis=1)}
        yield rows_of(
            CODON_POSITIONS,
            {"collection": [collection] * 3, "codon_position": [1, 2, 3], **columns},
        )


def usage_rows(genes: Genes) -> Iterator[pa.Table]:
    for collection, code, members in _groups(genes):
        counts, residues = genes.counts[members].sum(axis=0), residues_of(code)
        synonyms = residues[:, None] == residues
        fraction = ratio(counts, synonyms @ counts)
        columns = {
            "collection": [collection] * len(CODONS),
            "codon": CODONS,
            "amino_acid": residues,
            "count": counts,
            "frequency": shares(counts),
            "fraction": fraction,
            "rscu": fraction * synonyms.sum(axis=1),
            "genetic_code": [code] * len(CODONS),
        }
        yield rows_of(CODON_USAGE, columns).sort_by("amino_acid")


def bias_rows(genes: Genes, reference: np.ndarray | None) -> Iterator[pa.Table]:
    """`reference` holds codon counts; without it, each collection's genes are their own."""
    for _, code, members in _groups(genes):
        residues = residues_of(code)
        counts = genes.counts[members] * (residues != "*")
        ends_strong = np.array([codon[2] in "GC" for codon in CODONS])
        columns = {
            "codons": counts.sum(axis=1),
            "gc3": ratio(counts @ ends_strong, counts.sum(axis=1)),
            "enc": effective_codons(counts, residues),
            "cai": adaptation(
                counts, counts.sum(axis=0) if reference is None else reference, residues
            ),
            "genetic_code": genes.codes[members],
        }
        yield rows_of(CODON_BIAS, {**genes.pieces.whole(members), **columns})


def adaptation(counts: np.ndarray, reference: np.ndarray, residues: np.ndarray) -> np.ndarray:
    """The geometric mean of each codon's use over its best synonym's, where there is a choice."""
    synonyms, used = residues[:, None] == residues, np.maximum(reference, _UNSEEN)
    has_choice = (synonyms.sum(axis=1) > 1) & (residues != "*")
    weights = np.log(used / (synonyms * used).max(axis=1))
    return np.exp(ratio(counts @ (weights * has_choice), counts @ has_choice))


def effective_codons(counts: np.ndarray, residues: np.ndarray) -> np.ndarray:
    """Wright's sum, over amino acids, of 1 / the mean homozygosity of its degeneracy class."""
    families = residues[:, None] == np.unique(residues[residues != "*"])
    sizes, totals = families.sum(axis=0), counts @ families
    homozygosity = ratio((counts * (counts - 1)) @ families, totals * (totals - 1))
    means = {1: np.ones(len(counts))}
    for size in set(sizes.tolist()) - {1}:
        own = homozygosity[:, sizes == size]
        means[size] = ratio(np.nansum(own, axis=1), np.isfinite(own).sum(axis=1))
    if {2, 3, 4} <= set(means):  # isoleucine is alone in its class, so it is often missing
        means[3] = np.where(means[3] > 0, means[3], (means[2] + means[4]) / 2)
    number = np.sum([ratio(np.ones(1), means[size]) for size in sizes.tolist()], axis=0)
    return np.minimum(number, sizes.sum())
