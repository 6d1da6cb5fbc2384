"""Bases and amino acids, and the small integer codes that kernels use for them."""

from typing import Literal

import numpy as np

Alphabet = Literal["dna", "rna", "protein"]

# Bases are 0 to 3, so that a k-mer packs into two bits a base and 3 - code is the complement.
DNA_LETTERS = "ACGTNRYSWKMBDHV"
DNA_UNKNOWN = DNA_LETTERS.index("N")
IUPAC_BASES = {
    "A": "A", "C": "C", "G": "G", "T": "T", "N": "ACGT", "R": "AG", "Y": "CT", "S": "CG",
    "W": "AT", "K": "GT", "M": "AC", "B": "CGT", "D": "AGT", "H": "ACT", "V": "ACG",
}  # fmt: skip

# The twenty standard amino acids come first, in the order of NCBI's matrices.
PROTEIN_LETTERS = "ARNDCQEGHILKMFPSTWYVBZX*JUO"
PROTEIN_UNKNOWN = PROTEIN_LETTERS.index("X")
PROTEIN_STOP = PROTEIN_LETTERS.index("*")
STANDARD_RESIDUES = 20

# Every code is below this, so a row of scores fits one 32-byte look-up table.
CODE_COUNT = 32
# Stands between sequences in an index; it is no letter of either alphabet.
SEPARATOR = CODE_COUNT - 1


def _code_table(letters: str, unknown: int, **aliases: str) -> np.ndarray:
    table = np.full(256, unknown, np.uint8)
    for letter, meaning in ({letter: letter for letter in letters} | aliases).items():
        table[[ord(letter), ord(letter.lower())]] = letters.index(meaning)
    return table


DNA_CODES = _code_table(DNA_LETTERS, DNA_UNKNOWN, U="T")
PROTEIN_CODES = _code_table(PROTEIN_LETTERS, PROTEIN_UNKNOWN)

_FORWARD, _REVERSE = "ACGTURYSWKMBDHVN", "TGCAAYRSWMKVHDBN"


def _complement_table(alphabet: Alphabet) -> bytes:
    partners = _REVERSE.replace("T", "U") if alphabet == "rna" else _REVERSE
    return bytes.maketrans(
        (_FORWARD + _FORWARD.lower()).encode(), (partners + partners.lower()).encode()
    )


_COMPLEMENTS = {"dna": _complement_table("dna"), "rna": _complement_table("rna")}
COMPLEMENT_CODES = DNA_CODES[
    np.frombuffer(DNA_LETTERS.encode().translate(_COMPLEMENTS["dna"]), "B")
]


def is_nucleic(alphabet: Alphabet) -> bool:
    return alphabet != "protein"


def encode(letters: np.ndarray | bytes, alphabet: Alphabet) -> np.ndarray:
    """ASCII letters as codes. Case is dropped and U is read as T."""
    table = DNA_CODES if is_nucleic(alphabet) else PROTEIN_CODES
    return np.frombuffer(
        bytearray(letters.data if isinstance(letters, np.ndarray) else letters).translate(
            table.tobytes()
        ),
        np.uint8,
    )


def reverse_complement(letters: bytes, alphabet: Alphabet = "dna") -> bytes:
    """The reverse complement of ASCII bases, keeping their case."""
    return letters.translate(_COMPLEMENTS[alphabet])[::-1]


# Amino acid codes that are not also IUPAC base codes. X is left out, since DNA is masked with it.
NOT_BASES = "EFIJLOPQZ"


def guess_alphabet(byte_counts: np.ndarray) -> Alphabet:
    """The alphabet of letters whose 256 byte values were seen `byte_counts` times."""

    def count(letters: str) -> int:
        return int(byte_counts[list((letters + letters.lower()).encode())].sum())

    total = count("ABCDEFGHIJKLMNOPQRSTUVWXYZ")
    bases = count("ACGTUN")
    # Degenerate primers are up to half ambiguity codes; proteins are a quarter A, C, G, T or N.
    if count(NOT_BASES) or 2 * bases < total - count("X"):
        # A stray letter among bases means a damaged DNA file, which the reader will point out.
        return "dna" if total >= 15 and bases >= 0.85 * total else "protein"
    return "rna" if count("U") > count("T") else "dna"
