"""Sequences as one array of codes, and words as keys.

A key has two bits for each base or five for each residue, the last letter lowest. Codes follow
the alphabet, so keys sort as their words do.
"""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from seqduck.core import alphabets
from seqduck.core.jit import kernel
from seqduck.core.sequences import SequenceSet, offsets_of

# Stands for any letter that is not standard, and after each sequence. No word spans one.
BREAK = 255

_BASES, _RESIDUES = "ACGT", "ACDEFGHIKLMNPQRSTVWY"


class Shape(NamedTuple):
    """The k-mers in question: their length, alphabet and strands."""

    size: int
    bits: int  # of one letter
    base: int  # how many letters there are
    both: bool  # whether a word and its reverse complement are one, named by the lesser

    @classmethod
    def of(cls, alphabet: alphabets.Alphabet, size: int, *, both: bool) -> "Shape":
        if alphabets.is_nucleic(alphabet):
            return cls(size, 2, len(_BASES), both)
        return cls(size, 5, len(_RESIDUES), False)

    @property
    def letters(self) -> str:
        return _BASES if self.base == len(_BASES) else _RESIDUES

    @property
    def fits_key(self) -> bool:
        return self.size * self.bits <= 64

    def code_table(self) -> np.ndarray:
        """The code of each byte. Case is dropped, and in DNA a U is read as T."""
        usual = alphabets.DNA_CODES if self.letters == _BASES else alphabets.PROTEIN_CODES
        renumbered = np.full(alphabets.CODE_COUNT, BREAK, np.uint8)
        renumbered[usual[list(self.letters.encode())]] = np.arange(self.base)
        return renumbered[usual]

    def codes_of(self, keys: np.ndarray) -> np.ndarray:
        """[words, size]."""
        codes = np.empty((len(keys), self.size), np.uint8)
        _unpack(keys.astype(np.uint64), self.bits, codes)
        return codes

    def spelled(self, codes: np.ndarray) -> pa.Array:
        """The words whose codes are the rows of `codes`, which holds under 2 GB."""
        letters = codes.tobytes().translate(self.letters.encode().ljust(256))
        offsets = np.arange(len(codes) + 1, dtype=np.int32) * np.int32(self.size)
        return pa.StringArray.from_buffers(len(codes), pa.py_buffer(offsets), pa.py_buffer(letters))

    def reverse_keys(self, keys: np.ndarray) -> np.ndarray:
        """The reverse complements of DNA keys."""
        minus = keys.astype(np.uint64)
        _reverse_complement(minus, self.size)
        return minus.astype(keys.dtype)


class Encoded(NamedTuple):
    """A circle is followed by enough of its own start to complete the words over its origin."""

    codes: np.ndarray  # uint8
    starts: np.ndarray  # of each sequence, and then the length of `codes`
    lengths: np.ndarray  # of the sequences themselves

    @classmethod
    def of(cls, sequences: SequenceSet, shape: Shape, order: np.ndarray | None = None) -> "Encoded":
        """All the sequences, or those whose numbers are in `order`."""
        chosen = np.arange(len(sequences)) if order is None else order
        lengths = sequences.lengths[chosen]
        wraps = sequences.circular[chosen] & (lengths >= shape.size)
        starts = offsets_of(lengths + wraps * (shape.size - 1) + 1)
        text = cls(np.empty(starts[-1], np.uint8), starts, lengths)
        letters = sequences.letters.view()
        letters.flags.writeable = False  # one compiled form serves every source
        _lay_out(letters, sequences.offsets[chosen], shape.code_table(), text)
        return text


@kernel
def _lay_out(letters: np.ndarray, offsets: np.ndarray, table: np.ndarray, text: Encoded) -> None:
    codes = text.codes
    for number in range(len(offsets)):
        start, offset, length = text.starts[number], offsets[number], text.lengths[number]
        end = text.starts[number + 1] - 1
        for step in range(length):
            codes[np.uint64(start + step)] = table[letters[np.uint64(offset + step)]]
        for position in range(start + length, end):
            codes[position] = codes[position - length]
        codes[end] = BREAK


@kernel
def _unpack(keys: np.ndarray, bits: int, codes: np.ndarray) -> None:
    shift, mask = np.uint64(bits), np.uint64((1 << bits) - 1)
    for row in range(len(keys)):
        key = keys[row]
        for column in range(codes.shape[1] - 1, -1, -1):
            codes[row, np.uint64(column)] = key & mask
            key >>= shift


@kernel
def _reverse_complement(keys: np.ndarray, size: int) -> None:
    for row in range(len(keys)):
        key, minus = keys[row], np.uint64(0)
        for _ in range(size):
            minus = minus << np.uint64(2) | ~key & np.uint64(3)
            key >>= np.uint64(2)
        keys[row] = minus
