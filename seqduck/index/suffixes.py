"""The suffix array with its LCP array, in shards.

A shard lists the suffixes that start in its stretch of the text on a known letter. An unknown
letter or a sequence's end ends a suffix, and sorts first. Order and LCP hold for DEPTH letters,
which is what a circle's margin and a shard's overlap provide; longer words are checked on the text.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from seqduck.core.aligner.profile import letter_at
from seqduck.core.alphabets import CODE_COUNT, DNA_UNKNOWN, PROTEIN_LETTERS, PROTEIN_UNKNOWN
from seqduck.core.jit import inlined, kernel
from seqduck.core.parallel import map_in_order
from seqduck.core.report import progress
from seqduck.core.vectors import equal_bits, filled, item, load, lowest_bit, prefetch
from seqduck.index.files import IndexFolder, IndexWriter, release
from seqduck.index.kmers import MOST_BUILDERS
from seqduck.index.layout import MARGIN
from seqduck.index.text import Text, entry_target, shard_bounds

DEPTH = MARGIN - 1
_COMPARED = 32


class SuffixShard(NamedTuple):
    suffixes: np.ndarray  # int32, counted from `start`
    lcp: np.ndarray  # uint8: letters shared with the suffix before, up to DEPTH
    start: int


def letter_ranks(nucleic: bool) -> np.ndarray:
    """Each code's place in the sort order; 0 for those that match nothing."""
    known = DNA_UNKNOWN if nucleic else len(PROTEIN_LETTERS)
    ranks = np.where(np.arange(CODE_COUNT) < known, np.arange(CODE_COUNT) + 1, 0).astype(np.uint8)
    ranks[PROTEIN_UNKNOWN] = 0
    return ranks


def sort_suffixes(ranks: np.ndarray) -> np.ndarray:
    from pydivsufsort import divsufsort

    return np.asarray(divsufsort(ranks), np.int32)


@kernel
def _keep_and_compare(
    ranks: np.ndarray, wanted: np.ndarray, suffixes: np.ndarray, lcp: np.ndarray
) -> int:
    """Move the wanted suffixes to the front, each with its LCP. Returns their number."""
    count, nothing = 0, filled(ranks, 0, _COMPARED)
    for number in range(len(suffixes)):
        upcoming = item(suffixes, min(number + 16, len(suffixes) - 1))
        prefetch(ranks, upcoming)
        prefetch(wanted, upcoming >> 3)
        suffix = item(suffixes, number)
        if not item(wanted, suffix >> 3) >> (suffix & 7) & 1:
            continue
        shared, step = 0, _COMPARED if count else 0
        while step == _COMPARED and shared < DEPTH:
            letters = load(ranks, suffix + shared, _COMPARED)
            same = equal_bits(letters, load(ranks, item(suffixes, count - 1) + shared, _COMPARED))
            step = lowest_bit(~same | equal_bits(letters, nothing))
            shared += step
        suffixes[count], lcp[count] = suffix, min(shared, DEPTH)
        count += 1
    return count


def _build_shard(text: Text, nucleic: bool, start: int, end: int) -> SuffixShard:
    ranks = np.zeros(end - start + MARGIN + _COMPARED, np.uint8)
    letters = text.letters[start : end + MARGIN]
    table = np.resize(letter_ranks(nucleic), 256).tobytes()
    ranks[: len(letters)] = np.frombuffer(letters.tobytes().translate(table), np.uint8)
    wanted = ranks > 0
    wanted[end - start :] = False
    entries = text.entries
    firsts, ends = entries.starts - start, entries.starts + entries.lengths - start
    for ring in np.flatnonzero((entries.laps > 0) & (ends > -MARGIN) & (firsts < len(ranks))):
        for margin in (firsts[ring] - MARGIN, ends[ring]):
            wanted[max(margin, 0) : max(margin + MARGIN, 0)] = False
    suffixes, lcp = sort_suffixes(ranks), np.empty(len(ranks), np.uint8)
    count = _keep_and_compare(ranks, np.packbits(wanted, bitorder="little"), suffixes, lcp)
    return SuffixShard(suffixes[:count], lcp[:count], start)


def build_suffixes(writer: IndexWriter, text: Text, nucleic: bool, threads: int) -> None:
    bounds = shard_bounds(text)

    def build(number: int) -> int:
        shard = _build_shard(text, nucleic, *bounds[number])
        writer.write(f"suffixes-{number}", shard.suffixes)
        writer.write(f"lcp-{number}", shard.lcp)
        release(text.letters)
        advance(1)
        return shard.start

    with progress("sorting suffixes", len(bounds)) as advance:
        starts = list(map_in_order(build, range(len(bounds)), min(threads, MOST_BUILDERS)))
    writer.facts |= {"shards": len(bounds), "starts": starts}


def read_shards(folder: IndexFolder) -> Iterator[SuffixShard]:
    for number, start in enumerate(folder.facts["starts"]):
        yield SuffixShard(folder[f"suffixes-{number}"], folder[f"lcp-{number}"], start)


@inlined
def _compare(letters: np.ndarray, ranks: np.ndarray, position: int, word: np.ndarray) -> int:
    for offset in range(len(word)):
        # What is read here is verified afterwards, so it may be anything.
        letter = item(letters, min(max(position + offset, 0), len(letters) - 1)) % CODE_COUNT
        difference = item(ranks, letter) - item(ranks, item(word, offset))
        if difference:
            return difference
    return 0


@kernel
def suffixes_with(
    letters: np.ndarray, ranks: np.ndarray, suffixes: np.ndarray, start: int, word: np.ndarray
) -> tuple[int, int]:
    """The range of a shard's suffixes that start with `word`, of at most DEPTH letters.

    It is right if the two suffixes at each of its ends are sound, with their letters.
    """
    first = end = 0
    for order in range(2):
        first, high = end, len(suffixes)
        while end < high:
            middle = (end + high) // 2
            if _compare(letters, ranks, start + item(suffixes, middle), word) < order:
                end = middle + 1
            else:
                high = middle
    return first, end


@kernel
def confirm(
    text: Text, word: np.ndarray, entries: np.ndarray, places: np.ndarray, whole: np.ndarray
) -> None:
    """Whether all of `word` is at each of these places, where it is known to fit."""
    for number in range(len(entries)):
        target, offset = entry_target(text, entries[number]), 0
        while offset < len(word) and letter_at(target, places[number] + offset) == word[offset]:
            offset += 1
        whole[number] = offset == len(word)
