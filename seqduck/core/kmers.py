"""Counting k-mers (words) directly in ASCII sequences, across a circle's origin too.

A word's number has a digit for each letter, the last letter lowest, in base 4 for DNA and 20 for
protein. A word with any other letter is unknown, and is never counted.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from seqduck.core import alphabets
from seqduck.core.jit import inlined, kernel
from seqduck.core.sequences import SequenceSet

UNKNOWN = -1


class Words(NamedTuple):
    digits: np.ndarray  # for each byte; `base` or more if it is no standard letter
    base: int
    size: int
    spacing: int  # from one letter of a word to the next

    @classmethod
    def of(cls, alphabet: alphabets.Alphabet, size: int, spacing: int = 1) -> "Words":
        if alphabets.is_nucleic(alphabet):
            return cls(alphabets.DNA_CODES, 4, size, spacing)
        return cls(alphabets.PROTEIN_CODES, alphabets.STANDARD_RESIDUES, size, spacing)

    @property
    def letters(self) -> str:
        return (alphabets.DNA_LETTERS if self.base == 4 else alphabets.PROTEIN_LETTERS)[: self.base]

    def spelled(self) -> list[str]:
        return ["".join(letters) for letters in product(self.letters, repeat=self.size)]


def reverse_complemented(table: np.ndarray, size: int) -> np.ndarray:
    """A table over DNA k-mers, with each given the value of its reverse complement."""
    return np.ascontiguousarray(table[::-1].reshape((4,) * size).T).ravel()


@inlined
def word_at(letters: np.ndarray, offset: int, length: int, position: int, words: Words) -> int:
    """The word at a position of the sequence `letters[offset : offset + length]`."""
    word = 0
    for _ in range(words.size):
        if position >= length:
            position -= length
        digit = words.digits[letters[np.uint64(offset + position)]]
        if digit >= words.base:
            return UNKNOWN
        word = word * words.base + digit
        position += words.spacing
    return word


def word_starts(sequences: SequenceSet, words: Words) -> np.ndarray:
    """The number of positions in each sequence at which a word can start."""
    lengths, reach = sequences.lengths, (words.size - 1) * words.spacing
    return np.where(lengths <= reach, 0, np.where(sequences.circular, lengths, lengths - reach))


def count_words(
    sequences: SequenceSet, members: np.ndarray, words: Words
) -> tuple[np.ndarray, np.ndarray]:
    """The count of each word in these sequences together, and of all words in each of them."""
    counts, totals = _tally(sequences, members, words, 1)
    return counts[0], totals


def count_words_apart(sequences: SequenceSet, members: np.ndarray, words: Words) -> np.ndarray:
    """[members, words]: the count of each word in each of these sequences."""
    return _tally(sequences, members, words, len(members))[0]


def _tally(
    sequences: SequenceSet, members: np.ndarray, words: Words, rows: int
) -> tuple[np.ndarray, np.ndarray]:
    counts = np.zeros((rows, words.base**words.size), np.int64)
    totals, starts = np.zeros(len(members), np.int64), word_starts(sequences, words)
    _count_words(sequences.letters, sequences.offsets, starts, members, words, counts, totals)
    return counts, totals


@kernel
def _count_words(
    letters: np.ndarray,
    offsets: np.ndarray,
    starts: np.ndarray,
    members: np.ndarray,
    words: Words,
    counts: np.ndarray,
    totals: np.ndarray,
) -> None:
    for place in range(len(members)):
        number, own, total = members[place], counts[min(place, len(counts) - 1)], 0
        offset, length = offsets[number], offsets[number + 1] - offsets[number]
        for position in range(starts[number]):
            word = word_at(letters, offset, length, position, words)
            if word != UNKNOWN:
                own[np.uint64(word)] += 1
                total += 1
        totals[place] = total
