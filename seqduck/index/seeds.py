"""The seed index, for reads: one look-up finds a word's copies on both strands of a whole text.

A seed is a word of SEED_LETTERS whose best-ranked core, of all the shorter words within it, is its
first or last (a closed syncmer: Edgar 2021). That depends on the word alone, so a read and a genome
choose the same ones: two words in nine, and at least one in any CERTAIN_LETTERS.

A word and its reverse complement share a key, a one-to-one scramble of the lesser. The index is
all the seeds in the order of their keys. It is built in ranges of keys, so that memory is bounded.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from seqduck.core.alphabets import DNA_UNKNOWN
from seqduck.core.jit import inlined, kernel
from seqduck.core.parallel import map_in_order
from seqduck.core.report import progress
from seqduck.core.vectors import (
    count_bits,
    equal_bits,
    filled,
    greater_bits,
    item,
    load,
    lowest_bit,
    maximum,
    prefetch,
)
from seqduck.index.files import IndexFolder, IndexWriter, release
from seqduck.index.layout import read_only
from seqduck.index.text import Text

SEED_LETTERS = 19  # odd, so that no word is its own reverse complement
_CORE_LETTERS = 11
_SLIDES = SEED_LETTERS - _CORE_LETTERS
CERTAIN_LETTERS = SEED_LETTERS + _SLIDES - 1

_KEY_BITS = 2 * SEED_LETTERS
_KEY_MASK, _CORE_MASK = (1 << _KEY_BITS) - 1, (1 << 2 * _CORE_LETTERS) - 1
# A copy is the end of its key, then a place: twice its position, plus 1 if it was turned round.
_PLACE_BITS = 40
PLACE_MASK = (1 << _PLACE_BITS) - 1
_KEY_END_BITS = 63 - _PLACE_BITS
_KEY_END_MASK = (1 << _KEY_END_BITS) - 1

_CHUNK = 1024  # words whose scratch fits the first-level cache
_LANES = 32
_BUCKET_LANES = 8  # a bucket no larger than this is searched with one vector
_AHEAD = 16  # look-ups under way while one is finished
_STRETCH_LETTERS = 1 << 23
_RANGE_LETTERS = 1 << 25  # about 7 M seeds are sorted at a time


class SeedIndex(NamedTuple):
    """Keys k with `k >> shift == b` have the copies `copies[offsets[b]:offsets[b + 1]]`."""

    offsets: np.ndarray
    copies: np.ndarray
    shift: int


class Ambiguities(NamedTuple):
    """The IUPAC letters that the text holds as N."""

    positions: np.ndarray  # in the text, rising
    codes: np.ndarray


class Seeds(NamedTuple):
    """The seeds of reads laid end to end. Read r has those from `begins[r]` to `ends[r]`."""

    begins: np.ndarray
    ends: np.ndarray
    places: np.ndarray  # in the reads' letters
    firsts: np.ndarray  # each one's first copy in the index
    counts: np.ndarray  # and how many it has


@inlined
def _scrambled(word: int) -> int:
    word = (word ^ 0x15A5A5A5A5) * 0x2545F4914F & _KEY_MASK
    return (word ^ word >> SEED_LETTERS) * 0x1E3779B97F & _KEY_MASK


@kernel
def _list_seeds(
    codes: np.ndarray, words: np.ndarray, ranks: np.ndarray, keys: np.ndarray, places: np.ndarray
) -> int:
    """Write each seed's key and place. `words` and `ranks` are by the last letter, for a chunk."""
    forwards, backwards, unknowns, count = words[0], words[1], words[2], 0
    for first in range(0, len(codes) - SEED_LETTERS + 1, _CHUNK):
        size = min(_CHUNK + SEED_LETTERS - 1, len(codes) - first)
        forward, backward, unknown = 0, 0, 0
        for step in range(size):
            code = item(codes, first + step)
            forward = forward << 2 | code & 3
            backward = backward >> 2 | (~code & 3) << (_KEY_BITS - 2)
            unknown = unknown << 1 | (code >= DNA_UNKNOWN)
            forwards[step], backwards[step], unknowns[step] = forward, backward, unknown
        for step in range(size):  # apart, so that it runs on vectors
            core = min(
                np.int32(forwards[step] & _CORE_MASK), np.int32(backwards[step] >> 2 * _SLIDES)
            )
            ranks[step] = (core ^ 0x2B5A93) * 0x9E3779B1
        for step in range(SEED_LETTERS - 1, size, _LANES):
            earliest, latest = load(ranks, step - _SLIDES, _LANES), load(ranks, step, _LANES)
            best = latest
            for slide in range(1, _SLIDES + 1):
                best = maximum(best, load(ranks, step - slide, _LANES))
            chosen = equal_bits(best, earliest) | equal_bits(best, latest)
            chosen &= (1 << min(size - step, _LANES)) - 1
            while chosen:
                last = step + lowest_bit(chosen)
                chosen &= chosen - 1
                forward, backward = item(forwards, last) & _KEY_MASK, item(backwards, last)
                keys[count] = _scrambled(min(forward, backward))
                places[count] = 2 * (first + last - SEED_LETTERS + 1) + (backward < forward)
                count += item(unknowns, last) & (1 << SEED_LETTERS) - 1 == 0
    return count


def list_seeds(codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The keys and places of the seeds of DNA codes."""
    keys, places = np.empty(len(codes), np.int64), np.empty(len(codes), np.int64)
    room = _CHUNK + SEED_LETTERS + _LANES
    words, ranks = np.empty((3, room), np.int64), np.zeros(room, np.int32)
    count = _list_seeds(read_only(codes), words, ranks, keys, places)
    return keys[:count], places[:count]


@inlined
def _first_above(copies: np.ndarray, low: int, high: int, value: int) -> int:
    while high - low > _BUCKET_LANES:
        middle = (low + high) >> 1
        if item(copies, middle) > value:
            high = middle
        else:
            low = middle + 1
    above = greater_bits(load(copies, low, _BUCKET_LANES), filled(copies, value, _BUCKET_LANES))
    return high - count_bits(above & (1 << high - low) - 1)


@kernel
def _look_up(index: SeedIndex, keys: np.ndarray, firsts: np.ndarray, counts: np.ndarray) -> None:
    offsets, copies, last = index.offsets, index.copies, len(keys) - 1
    for number in range(len(keys)):
        prefetch(offsets, item(keys, min(number + 2 * _AHEAD, last)) >> index.shift)
        coming = item(offsets, item(keys, min(number + _AHEAD, last)) >> index.shift)
        prefetch(copies, coming)
        prefetch(copies, coming + _BUCKET_LANES - 1)
        key = item(keys, number)
        low, high = item(offsets, key >> index.shift), item(offsets, (key >> index.shift) + 1)
        least = (key & _KEY_END_MASK) << _PLACE_BITS
        first = _first_above(copies, low, high, least - 1)
        firsts[number] = first
        counts[number] = _first_above(copies, first, high, least + PLACE_MASK) - first


def find_seeds(index: SeedIndex, codes: np.ndarray, offsets: np.ndarray) -> Seeds:
    """The seeds of each `codes[offsets[r]:offsets[r + 1]]`, with their copies."""
    return find_seeds_in([index], codes, offsets)[0]


def find_seeds_in(indexes: list[SeedIndex], codes: np.ndarray, offsets: np.ndarray) -> list[Seeds]:
    """As `find_seeds`, for each index."""
    keys, places = list_seeds(codes)
    begins = np.searchsorted(places, 2 * offsets[:-1])
    ends = np.maximum(begins, np.searchsorted(places, 2 * (offsets[1:] - SEED_LETTERS + 1)))
    found = [Seeds(begins, ends, places, np.empty_like(keys), np.empty_like(keys)) for _ in indexes]
    for index, seeds in zip(indexes, found, strict=True):
        _look_up(index, keys, seeds.firsts, seeds.counts)
    return found


def _seeds_from(text: Text, start: int) -> np.ndarray:
    """Rows of (key, place) for one stretch of the text. A circle's margins only end words."""
    keys, places = list_seeds(text.letters[start : start + _STRETCH_LETTERS + SEED_LETTERS - 1])
    release(text.letters)
    places += 2 * start
    starts, lengths = text.entries.starts, text.entries.lengths
    entry = np.searchsorted(starts, places >> 1, side="right") - 1
    inside = (entry >= 0) & (places >> 1 < starts[entry] + lengths[entry])
    return np.column_stack([keys, places])[inside & (lengths[entry] >= SEED_LETTERS)]


def build_seeds(writer: IndexWriter, text: Text, threads: int) -> None:
    total = len(text.letters)
    range_bits, bucket_bits = (total // _RANGE_LETTERS).bit_length(), (total // 16).bit_length()
    range_shift = _KEY_BITS - range_bits
    shift = min(_KEY_BITS - bucket_bits, _KEY_END_BITS)
    files = [writer.folder.parent / f"range-{number}" for number in range(1 << range_bits)]

    def sorted_range(number: int) -> tuple[np.ndarray, np.ndarray]:
        keys, places = np.fromfile(files[number], np.int64).reshape(-1, 2).T
        files[number].unlink()
        order = np.argsort(keys, kind="stable")
        keys, places = keys[order] - (number << range_shift), places[order]
        sizes = np.bincount(keys >> shift, minlength=1 << range_shift - shift)
        return (keys & _KEY_END_MASK) << _PLACE_BITS | places, sizes

    def copies() -> Iterator[np.ndarray]:
        before = 0
        with open(ends_file, "wb") as ends:
            ends.write(np.zeros(1, np.int64).data)
            for found, sizes in map_in_order(sorted_range, range(len(files)), min(threads, 2)):
                ends.write((np.cumsum(sizes) + before).data)
                before += len(found)
                advance(total / len(files))
                yield found
        yield np.zeros(_BUCKET_LANES, np.int64)  # for a vector to overhang

    ends_file = writer.folder.parent / "ends"
    with progress("indexing seeds", 2 * total) as advance:
        for start in range(0, total, _STRETCH_LETTERS):
            rows = _seeds_from(text, start)
            ranges = (rows[:, 0] >> range_shift).astype(np.uint16)
            bounds = np.cumsum(np.bincount(ranges, minlength=len(files)))[:-1]
            parts = np.split(rows[np.argsort(ranges, kind="stable")], bounds)
            for file, part in zip(files, parts, strict=True):
                with open(file, "ab") as stream:
                    stream.write(part.tobytes())
            advance(min(_STRETCH_LETTERS, total - start))
        writer.write_parts("copies", copies(), np.int64)
    with open(ends_file, "rb") as written:
        blocks = iter(lambda: written.read(_RANGE_LETTERS), b"")
        writer.write_parts("offsets", (np.frombuffer(each, np.int64) for each in blocks), np.int64)
    writer.facts["shift"] = shift


def read_seeds(folder: IndexFolder) -> SeedIndex:
    return SeedIndex(folder["offsets"], folder["copies"], folder.facts["shift"])
