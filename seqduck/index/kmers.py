"""The k-mer hash: for each word, where it starts in the text.

A pattern such as 1101 says which letters of a window make its word. No word holds a window with an
unknown letter or a sequence's end.
"""

from typing import NamedTuple

import numpy as np

from seqduck.core.alphabets import CODE_COUNT, PROTEIN_LETTERS
from seqduck.core.jit import inlined, kernel
from seqduck.core.parallel import map_in_order
from seqduck.core.report import progress
from seqduck.core.sequences import offsets_of
from seqduck.core.vectors import item, prefetch
from seqduck.index.files import IndexWriter, release
from seqduck.index.text import Text, shard_bounds

# All sensitivities share one index. The DNA pattern is PatternHunter's (Ma et al. 2002).
PROTEIN_PATTERN = "11011"
DNA_PATTERN = "111010010100110111"
BLAT_PATTERN = "1" * 11

# Sixteen classes, so that a row of scores is one byte shuffle. The four merged pairs are among
# the closest in BLOSUM62.
RESIDUE_CLASSES = (
    "A",
    "C",
    "D",
    "E",
    "G",
    "H",
    "N",
    "P",
    "Q",
    "S",
    "T",
    "W",
    "IV",
    "LM",
    "FY",
    "KR",
)
NO_CLASS = -128

RESIDUE_CLASS_OF = np.full(CODE_COUNT, NO_CLASS, np.int8)
for _number, _members in enumerate(RESIDUE_CLASSES):
    RESIDUE_CLASS_OF[[PROTEIN_LETTERS.index(member) for member in _members]] = _number
_BASE_CLASS_OF = np.where(np.arange(CODE_COUNT) < 4, np.arange(CODE_COUNT), NO_CLASS).astype("b")

# Tables of up to this many bits are always direct. Larger ones shrink to the shard, by hashing.
_DIRECT_BITS = 16
_MOST_BITS = 24
_GOLDEN_RATIO = 0x9E3779B97F4A7C15 - (1 << 64)
# More builders than this gain little, and each holds a shard in memory.
MOST_BUILDERS = 4
# For a dictionary, the copies of each bucket are kept in a byte, as a logarithm.
LEVELS_PER_BIT = 7


class WordShape(NamedTuple):
    """How to cut a word out of the last `span` letters, packed with the newest lowest."""

    class_of: np.ndarray
    letter_bits: int
    span: int
    word_bits: int
    masks: np.ndarray  # of each run of ones in the pattern, after its shift
    shifts: np.ndarray


def word_shape(pattern: str, nucleic: bool) -> WordShape:
    bits = 2 if nucleic else 4
    masks: dict[int, int] = {}
    taken = 0
    for age, mark in enumerate(reversed(pattern)):
        if mark == "1":
            shift = (age - taken) * bits
            masks[shift] = masks.get(shift, 0) | ((1 << bits) - 1) << (taken * bits)
            taken += 1
    return WordShape(
        _BASE_CLASS_OF if nucleic else RESIDUE_CLASS_OF,
        bits,
        len(pattern),
        taken * bits,
        np.array(list(masks.values()), np.uint64).view(np.int64),
        np.array(list(masks), np.int64),
    )


class KmerShard(NamedTuple):
    """Bucket b holds `positions[offsets[b]:offsets[b + 1]]`, rising, counted from `start`."""

    offsets: np.ndarray
    positions: np.ndarray
    start: int
    hash_shift: int  # 0 if a word is its own bucket; else a bucket may hold other words too


@inlined
def bucket_of(word: int, hash_shift: int) -> int:
    if hash_shift == 0:
        return word
    return ((word * _GOLDEN_RATIO) >> hash_shift) & ((1 << (64 - hash_shift)) - 1)


@kernel
def list_words(
    text: Text, shape: WordShape, stride: int, start: int, end: int, first_entry: int,
    words: np.ndarray, positions: np.ndarray,
) -> int:  # fmt: skip
    """Write the words that start from `start` to `end`, every `stride` letters of each entry."""
    entries, count = text.entries, 0
    for entry in range(first_entry, len(entries.starts)):
        origin = entries.starts[entry]
        if origin >= end:
            break
        if 0 < entries.laps[entry] < shape.span:
            continue
        first, last = max(origin, start), min(origin + entries.lengths[entry], end)
        due = first + (origin - first) % stride
        packed, known = 0, 0
        for position in range(first, last + shape.span - 1):
            letter = item(shape.class_of, item(text.letters, position))
            known = known + 1 if letter >= 0 else 0
            packed = packed << shape.letter_bits | max(letter, 0)
            if position - shape.span + 1 == due:
                if known >= shape.span:
                    word = 0
                    for run in range(len(shape.masks)):
                        word |= packed >> item(shape.shifts, run) & item(shape.masks, run)
                    words[count], positions[count] = word, due - start
                    count += 1
                due += stride
    return count


def words_between(
    text: Text, shape: WordShape, stride: int, start: int, end: int
) -> tuple[np.ndarray, np.ndarray]:
    """The words that start in a stretch of the text, and their positions counted from `start`."""
    words, positions = np.empty(end - start, np.int64), np.empty(end - start, np.int32)
    first_entry = max(int(np.searchsorted(text.entries.starts, start)) - 1, 0)
    count = list_words(text, shape, stride, start, end, first_entry, words, positions)
    return words[:count], positions[:count]


@kernel
def sort_into_buckets(
    words: np.ndarray, positions: np.ndarray, hash_shift: int, offsets: np.ndarray, out: np.ndarray
) -> None:
    """A stable counting sort. `offsets` starts as zeros, one more than there are buckets."""
    ahead = 24
    for number in range(len(words)):
        offsets[bucket_of(item(words, number), hash_shift)] += 1
    for bucket in range(1, len(offsets)):
        offsets[bucket] += offsets[bucket - 1]
    for number in range(len(words) - 1, -1, -1):
        if number >= 2 * ahead:
            prefetch(offsets, bucket_of(item(words, number - 2 * ahead), hash_shift))
            prefetch(out, item(offsets, bucket_of(item(words, number - ahead), hash_shift)) - 1)
        bucket = bucket_of(item(words, number), hash_shift)
        offsets[bucket] -= 1
        out[offsets[bucket]] = positions[number]


def bucket_words(
    words: np.ndarray, positions: np.ndarray, word_bits: int, start: int = 0
) -> KmerShard:
    bits = min(word_bits, _MOST_BITS, max(_DIRECT_BITS, len(words).bit_length()))
    hash_shift = 0 if bits == word_bits else 64 - bits
    offsets, ordered = np.zeros((1 << bits) + 1, np.int32), np.empty_like(positions)
    sort_into_buckets(words, positions, hash_shift, offsets, ordered)
    return KmerShard(offsets, ordered, start, hash_shift)


def build_kmers(
    writer: IndexWriter, text: Text, shape: WordShape, stride: int, threads: int,
    copies: np.ndarray | None = None,
) -> None:  # fmt: skip
    """For a dictionary, `copies` says how many words each position stands for, at most."""
    bounds = shard_bounds(text)

    def build(number: int) -> tuple[int, int, int]:
        start, end = bounds[number]
        shard = bucket_words(*words_between(text, shape, stride, start, end), shape.word_bits)
        writer.write(f"offsets-{number}", shard.offsets)
        writer.write(f"positions-{number}", shard.positions)
        totals = shard.offsets
        if copies is not None:
            totals = offsets_of(copies[start:end][shard.positions])[shard.offsets]
            levels = np.ceil(LEVELS_PER_BIT * np.log2(np.diff(totals) + 1.0))
            writer.write(f"copy_levels-{number}", levels.astype(np.uint8))
        release(text.letters)
        advance(1)
        return start, shard.hash_shift, int(np.diff(totals).max())

    with progress("indexing k-mers", len(bounds)) as advance:
        built = list(map_in_order(build, range(len(bounds)), min(threads, MOST_BUILDERS)))
    writer.facts |= {
        "shards": len(bounds),
        "places": [[start, shift] for start, shift, _ in built],
        "most_copies": sum(fullest for _, _, fullest in built),
    }
