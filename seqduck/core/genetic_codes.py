"""NCBI's genetic codes as arrays over codons. A codon's number is 16 a + 4 b + c, in base codes."""

from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from seqduck.core.alphabets import (
    DNA_LETTERS,
    IUPAC_BASES,
    PROTEIN_CODES,
    PROTEIN_UNKNOWN,
)
from seqduck.core.errors import UsageError

CODONS = ["".join(bases) for bases in product("ACGT", repeat=3)]


class GeneticCode(NamedTuple):
    number: int
    residues: str  # the amino acid of each of the 64 codons, * for a stop
    is_start: np.ndarray  # bool[64]


@cache
def genetic_code(number: int) -> GeneticCode:
    from Bio.Data.CodonTable import unambiguous_dna_by_id as tables

    if number not in tables:
        known = ", ".join(map(str, sorted(tables)))
        raise UsageError(f"NCBI has no genetic code {number}", f"choose one of {known}")
    table = tables[number]
    return GeneticCode(
        number,
        "".join(table.forward_table.get(codon, "*") for codon in CODONS),
        np.array([codon in table.start_codons for codon in CODONS]),
    )


@cache
def residue_table(number: int) -> np.ndarray:
    """The amino acid for each triple of DNA codes; X if an ambiguous codon's readings differ."""
    residues = PROTEIN_CODES[list(genetic_code(number).residues.encode())].reshape(4, 4, 4)
    # Each code's four readings, repeated if it has fewer.
    bases = np.array([["ACGT".index(b) for b in (IUPAC_BASES[c] * 4)[:4]] for c in DNA_LETTERS])
    readings = residues[bases][:, :, bases][..., bases]
    low, high = readings.min(axis=(1, 3, 5)), readings.max(axis=(1, 3, 5))
    table = np.full((16, 16, 16), PROTEIN_UNKNOWN, np.uint8)
    table[: len(bases), : len(bases), : len(bases)] = np.where(low == high, low, PROTEIN_UNKNOWN)
    return table


def translate_codes(bases: np.ndarray, number: int) -> np.ndarray:
    """Protein codes for the whole codons of DNA codes, from the first base on."""
    end = len(bases) - len(bases) % 3
    return residue_table(number)[bases[0:end:3], bases[1:end:3], bases[2:end:3]]
