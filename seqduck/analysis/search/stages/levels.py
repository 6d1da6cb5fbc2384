"""What each sensitivity does. No setting depends on --evalue, so that option only filters rows."""

from typing import NamedTuple

from seqduck.index.kmers import BLAT_PATTERN, DNA_PATTERN, PROTEIN_PATTERN


class Level(NamedTuple):
    """Scores are in bits, so that they carry over to any scoring scheme."""

    pattern: str  # of the index's words
    ungapped_bits: float  # what a segment without gaps must score
    chance_bands: float  # a band of diagonals must score as only this many would by chance
    drop_bits: float  # X for gapped extension
    word_bits: float = 0  # protein: the least score of a neighbouring word
    window_bits: float = 0  # protein: the least score in the window around a word
    window_excess: float = 0  # DNA: the least matches beyond chance in that window
    skate_bits: float = 0  # gaps are not sought while the score stays this near its best
    query_stride: int = 1
    index_stride: int = 1
    words_per_letter: float = 1  # roughly, to size blocks of queries
    seeds_needed: int = 0  # on one diagonal; if not 0 this replaces every other filter


PROTEIN_LEVELS = {
    "fast": Level(
        PROTEIN_PATTERN, 38, 0.01, 15, word_bits=20, window_bits=38, skate_bits=6, query_stride=2
    ),
    "default": Level(
        PROTEIN_PATTERN, 19, 3, 25, word_bits=7.5, window_bits=19, words_per_letter=12
    ),
    "sensitive": Level(
        PROTEIN_PATTERN, 14, 200, 25, word_bits=7, window_bits=14, words_per_letter=20
    ),
}
DNA_LEVELS = {
    # A stride of 11 still meets every exact match of 28 bases, as megablast does.
    "fast": Level(DNA_PATTERN, 38, 0.01, 30, window_excess=30, skate_bits=10, query_stride=11),
    "default": Level(DNA_PATTERN, 26, 1, 80, window_excess=17, skate_bits=6),
    "sensitive": Level(DNA_PATTERN, 21, 200, 100, window_excess=10),
}


def blat_level(seeds_needed: int) -> Level:
    """As BLAT: the index holds non-overlapping 11-mers, and the query is looked up everywhere."""
    return Level(BLAT_PATTERN, 0, 10, 80, index_stride=len(BLAT_PATTERN), seeds_needed=seeds_needed)
