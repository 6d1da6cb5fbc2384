"""Where the pieces of short queries may start in a text, a tile of positions at a time."""

from typing import NamedTuple

import numpy as np

from seqduck.core.jit import inlined
from seqduck.core.vectors import (
    add,
    bitwise_and,
    equal_bits,
    filled,
    item,
    load,
    look_up_16,
    minimum,
)
from seqduck.index.kmers import KmerShard, WordShape, bucket_words, word_shape

TILE = 32  # no more than a text's padding
MOST_BASES, MOST_RESIDUES = 5, 4  # of a piece that are looked up
# Rows of 16 bytes that follow the sets in `Pieces.present`.
_LOW_BIT, _HIGH_BIT, _TIMES_FOUR = 128, 144, 160


class Pieces(NamedTuple):
    shape: WordShape
    owners: KmerShard  # for each word
    # DNA: bit cd % 8 of byte 32 e + 16 (cd // 8) + ab says that the bases abcde begin with a word.
    present: np.ndarray


def pieces_of(listed: np.ndarray, width: int, nucleic: bool) -> Pieces:
    """`listed` has a word and its owner in each row."""
    words, owners = listed.T.copy()
    shape, present = word_shape("1" * width, nucleic), np.zeros(4**MOST_BASES, bool)
    if nucleic:
        present.reshape(4**width, -1)[words] = True
    sets = np.packbits(present.reshape(16, 2, 8, 4).transpose(3, 1, 0, 2), bitorder="little")
    pairs = np.arange(16)
    rows = np.concatenate([sets, (1 << pairs) & 255, (1 << pairs) >> 8, 4 * pairs]).astype(np.uint8)
    return Pieces(shape, bucket_words(words, owners.astype(np.int32), shape.word_bits), rows)


@inlined
def word_at(shape: WordShape, letters: np.ndarray, start: int) -> int:
    """Negative if a letter is unknown."""
    word = 0
    for position in range(start, start + shape.span):
        word = word << shape.letter_bits | item(shape.class_of, item(letters, position))
    return word


@inlined
def _base_starts(present: np.ndarray, letters: np.ndarray, start: int) -> int:
    last, zero = filled(letters, 3, TILE), filled(letters, 0, TILE)  # unknown letters read as T
    a, b = minimum(load(letters, start, TILE), last), minimum(load(letters, start + 1, TILE), last)
    c = minimum(load(letters, start + 2, TILE), last)
    d = minimum(load(letters, start + 3, TILE), last)
    e = minimum(load(letters, start + 4, TILE), last)
    ab, cd = (
        add(look_up_16(present, _TIMES_FOUR, a), b),
        add(look_up_16(present, _TIMES_FOUR, c), d),
    )
    low, high, found = look_up_16(present, _LOW_BIT, cd), look_up_16(present, _HIGH_BIT, cd), 0
    for base in range(4):
        absent = equal_bits(bitwise_and(look_up_16(present, 32 * base, ab), low), zero)
        absent &= equal_bits(bitwise_and(look_up_16(present, 32 * base + 16, ab), high), zero)
        found |= equal_bits(e, filled(letters, base, TILE)) & ~absent
    return found


@inlined
def _residue_starts(pieces: Pieces, letters: np.ndarray, start: int) -> int:
    shape, offsets = pieces.shape, pieces.owners.offsets
    found, word, mask = 0, 0, (1 << shape.word_bits) - 1
    for step in range(TILE + shape.span - 1):
        letter = max(item(shape.class_of, item(letters, start + step)), 0)
        word = (word << shape.letter_bits | letter) & mask
        if item(offsets, word) != item(offsets, word + 1):
            found |= 1 << step
    return found >> (shape.span - 1)


@inlined
def possible_starts(pieces: Pieces, letters: np.ndarray, start: int) -> int:
    """A bit for each of TILE positions where a piece starts, and for some with unknown letters."""
    if pieces.shape.letter_bits == 2:
        return _base_starts(pieces.present, letters, start)
    return _residue_starts(pieces, letters, start)
