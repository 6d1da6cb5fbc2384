"""Alignment-free estimates from shared k-mers: distances, and the strand of DNA."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from seqduck.core.alphabets import COMPLEMENT_CODES, PROTEIN_LETTERS
from seqduck.core.jit import kernel
from seqduck.core.parallel import map_in_order
from seqduck.core.report import progress
from seqduck.core.sequences import offsets_of

# A reduced alphabet: amino acids that often replace each other count as one, so that distant
# proteins still share k-mers.
_GROUPS = ("AS", "T", "C", "DN", "EQ", "KR", "FY", "W", "G", "H", "ILMV", "P")
_GROUP_OF = np.array(
    [next((n for n, group in enumerate(_GROUPS) if each in group), -1) for each in PROTEIN_LETTERS]
)
# The chance that two unrelated letters agree.
_CHANCE = {True: 0.26, False: 0.125}
# k is chosen so that a sequence holds about this share of another's k-mers by chance.
_CHANCE_SHARE = 0.05
_LONGEST_STRAND_KMER = 12  # its counts take 64 MB
# The other strand must share this many times more k-mers to be chosen.
_STRAND_MARGIN = 1.2
_ROWS_AT_ONCE = 64


class _Holders(NamedTuple):
    """Each sequence's distinct k-mers, end to end, with the earlier sequences that hold them."""

    offsets: np.ndarray  # of each sequence's k-mers
    firsts: np.ndarray  # for each k-mer, its range in `holders`
    places: np.ndarray
    holders: np.ndarray


def kmers_of(codes: np.ndarray, size: int, nucleic: bool) -> np.ndarray:
    """The k-mer at each position as a number; -1 where it has an ambiguous letter."""
    letters = np.where(codes < 4, codes.astype(np.int64), -1) if nucleic else _GROUP_OF[codes]
    count = max(len(codes) - size + 1, 0)
    kmers, spoiled = np.zeros(count, np.int64), np.zeros(count, bool)
    for shift in range(size):
        kmers = kmers * (4 if nucleic else len(_GROUPS)) + letters[shift : shift + count]
        spoiled |= letters[shift : shift + count] < 0
    return np.where(spoiled, -1, kmers)


def kmer_size(length: float, nucleic: bool, chance_share: float = _CHANCE_SHARE) -> int:
    return max(round(math.log(chance_share / max(length, 1)) / math.log(_CHANCE[nucleic])), 2)


def _distinct_kmers(codes: np.ndarray, size: int, nucleic: bool) -> np.ndarray:
    kmers = np.sort(kmers_of(codes, size, nucleic))
    return np.asarray(kmers[np.diff(kmers, prepend=-1) > 0])


def kmer_distances(sequences: Sequence[np.ndarray], nucleic: bool, threads: int) -> np.ndarray:
    """float32[n, n]: about the share of letters that differ, from k-mers shared beyond chance."""
    size = kmer_size(sum(map(len, sequences)) / len(sequences), nucleic)
    each = [_distinct_kmers(codes, size, nucleic) for codes in sequences]
    counts, kmers = np.array(list(map(len, each))), np.concatenate(each)
    order = np.argsort(kmers, kind="stable")
    holders = np.repeat(np.arange(len(each), dtype=np.uint32), counts)[order]
    places = np.empty_like(order)
    places[order] = np.arange(len(order))
    firsts = np.searchsorted(kmers[order], kmers)
    distances = np.zeros((len(each), len(each)), np.float32)
    index = _Holders(offsets_of(counts), firsts, places, holders)

    def work(first: int) -> None:
        end = min(first + _ROWS_AT_ONCE, len(each))
        _distances(index, size, _CHANCE[nucleic], first, end, distances)
        advance(end**2 - first**2)

    with progress("comparing k-mers", len(each) ** 2) as advance:
        list(map_in_order(work, range(0, len(each), _ROWS_AT_ONCE), threads))
    return distances


@kernel
def _distances(
    index: _Holders, size: int, chance: float, first: int, end: int, out: np.ndarray
) -> None:
    """The distances of these sequences from all earlier ones."""
    offsets, firsts, places, holders = index
    for one in range(first, end):
        row = out[one]
        for kmer in range(offsets[one], offsets[one + 1]):
            for holder in holders[firsts[kmer] : places[kmer]]:
                row[holder] += 1
        for other in range(one):
            own, theirs = offsets[one + 1] - offsets[one], offsets[other + 1] - offsets[other]
            expected = min(max(own, theirs) * chance**size, 0.9)
            share = (row[other] / max(min(own, theirs), 1) - expected) / (1 - expected)
            # The floor keeps the root from magnifying noise among unrelated sequences.
            identity = (max(share, 0.0) * 0.99 + 0.01) ** (1 / size)
            out[one, other] = out[other, one] = max(1 - identity, 0.0)


def on_other_strand(sequences: Sequence[np.ndarray], fixed: int) -> np.ndarray:
    """Which DNA sequences need reverse-complementing. The first `fixed`, or the first, stay.

    Each adds its k-mers to a pool, from the strand that shares more with it, the longest first. A
    second pass judges each against all the others.
    """
    lengths = np.array(list(map(len, sequences)))
    size = min(kmer_size(lengths.mean(), True, _CHANCE_SHARE / 4), _LONGEST_STRAND_KMER)
    pool, flipped = np.zeros(4**size, np.int32), np.zeros(len(sequences), bool)
    for codes in sequences[:fixed]:
        pool[_distinct_kmers(codes, size, True)] += 1
    for again in (False, True):
        for number in fixed + np.argsort(-lengths[fixed:], kind="stable"):
            strands = sequences[number], COMPLEMENT_CODES[sequences[number][::-1]]
            kmers = [_distinct_kmers(codes, size, True) for codes in strands]
            pool[kmers[int(flipped[number])]] -= again
            forward, backward = (int(pool[each].sum()) for each in kmers)
            flipped[number] = backward > _STRAND_MARGIN * forward + 3 * math.sqrt(forward + 1)
            pool[kmers[int(flipped[number])]] += 1
    return flipped if fixed else flipped ^ flipped[0]
