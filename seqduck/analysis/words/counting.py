"""Exact counts of the words in a stretch of text, in alphabetical order.

One pass counts the words in each bucket, which is a word's first few letters. Each further pass
copies the words of as many buckets as fit in memory to their places, and the buckets are sorted
apart. A short word is copied as its key, and a long one as its place in the text.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from seqduck.analysis.words.long_words import distinct_places
from seqduck.analysis.words.text import BREAK, Shape
from seqduck.core.jit import inlined, kernel
from seqduck.core.parallel import map_in_order, split_by_weight
from seqduck.core.sequences import offsets_of

_BUCKET_BITS = 10  # the ends of this many streams still fit a core's cache
_LONG_BUCKET_BITS = 12  # a bucket of long words takes eight times its size to sort
_DENSE_BITS = 22  # up to here each word can have a bucket of its own, and nothing is sorted
_PASS_WORDS = 1 << 27  # 1 GB
_MOST_PASSES = 16  # beyond this a pass grows, or the time would go as the square of the text
_SORT_WORDS = 1 << 17  # small buckets are sorted together
_SLICE_LETTERS = 1 << 20  # less is not worth a thread
_CACHE_LINE_WORDS = 16


class Counted(NamedTuple):
    words: np.ndarray  # uint64: keys, or the places of `long_words`
    counts: np.ndarray  # int64


class _Pass(NamedTuple):
    """A word goes to `words[slots[bucket]]`, and that slot then moves on by `steps[bucket]`."""

    shift: int  # from a key to its bucket
    as_places: bool
    slots: np.ndarray
    steps: np.ndarray
    words: np.ndarray  # empty when the pass only counts


def count_words(
    codes: np.ndarray, shape: Shape, min_count: int, threads: int, advance: Callable[[float], None]
) -> Iterator[Counted]:
    """The words seen `min_count` times or more. `advance` is told of each share of the work."""
    key_bits = _key_letters(shape) * shape.bits
    is_dense = key_bits <= _BUCKET_BITS or (key_bits <= _DENSE_BITS and len(codes) >> key_bits > 0)
    bucket_bits = key_bits if is_dense else _BUCKET_BITS if shape.fits_key else _LONG_BUCKET_BITS
    edges = np.linspace(0, len(codes), min(threads, 1 + len(codes) // _SLICE_LETTERS) + 1)
    slices = list(zip(map(int, edges[:-1]), map(int, edges[1:]), strict=True))

    def scan(slots: np.ndarray, steps: np.ndarray, words: np.ndarray) -> None:
        def one(part: int) -> None:
            plan = _Pass(key_bits - bucket_bits, not shape.fits_key, slots[part], steps, words)
            _distribute(codes, *slices[part], shape, plan)

        list(map_in_order(one, range(len(slices)), len(slices)))

    sizes = np.zeros((len(slices), 1 << bucket_bits), np.int64)
    scan(sizes, np.ones(1 << bucket_bits, np.uint8), np.empty(0, np.uint64))
    totals = sizes.sum(axis=0)
    if is_dense:
        keys = np.flatnonzero(totals >= min_count)
        yield Counted(keys.astype(np.uint64), totals[keys])
        advance(1)
        return
    total = int(totals.sum())
    passes = split_by_weight(totals, max(_PASS_WORDS, total // _MOST_PASSES))
    room = max(int(totals[low:high].sum()) for low, high in passes)
    words = np.empty(room + _CACHE_LINE_WORDS * len(slices), np.uint64)
    tally = partial(_tally, codes, shape, min_count)
    for low, high in passes if total else ():
        bounds = offsets_of(totals[low:high])
        # The other buckets' words all go to one spare slot, which is quicker than a branch.
        slots = np.empty_like(sizes)
        slots[:] = room + _CACHE_LINE_WORDS * np.arange(len(slices))[:, None]
        slots[:, low:high] = bounds[:-1] + (sizes.cumsum(axis=0) - sizes)[:, low:high]
        steps = np.zeros(len(totals), np.uint8)
        steps[low:high] = 1
        scan(slots, steps, words)
        batches = split_by_weight(totals[low:high], _SORT_WORDS)
        parts = [words[bounds[first] : bounds[end]] for first, end in batches]
        for part, counted in zip(parts, map_in_order(tally, parts, threads), strict=True):
            yield counted
            advance(len(part) / total)


def count_apart(
    codes: np.ndarray, starts: np.ndarray, shape: Shape, min_count: int
) -> tuple[np.ndarray, Counted]:
    """The words of each of some short sequences, as places, and the sequence of each."""
    places, slots = np.empty(len(codes), np.uint64), np.zeros(2, np.int64)
    plan = _Pass(_key_letters(shape) * shape.bits - 1, True, slots, np.ones(2, np.uint8), places)
    _distribute(codes, 0, len(codes), shape, plan._replace(words=places[:0]))
    slots[:] = 0, slots[0]
    _distribute(codes, 0, len(codes), shape, plan)
    places = np.sort(places[: slots[1]])
    owners = np.searchsorted(starts, places.view(np.int64) >> 1, "right") - 1
    firsts, counts = distinct_places(codes, shape, places, owners, min_count)
    return owners[firsts], Counted(places[firsts], counts)


def _key_letters(shape: Shape) -> int:
    return min(shape.size, 64 // shape.bits)


def _tally(codes: np.ndarray, shape: Shape, min_count: int, words: np.ndarray) -> Counted:
    if not shape.fits_key:
        firsts, counts = distinct_places(codes, shape, words, np.zeros(len(words), bool), min_count)
        return Counted(words[firsts], counts)
    words.sort()
    counts = np.empty(len(words), np.int64)
    kept = _count_runs(words, min_count, counts)
    return Counted(words[:kept].copy(), counts[:kept].copy())


@kernel
def _count_runs(keys: np.ndarray, min_count: int, counts: np.ndarray) -> int:
    """Move one of each long enough run of equal keys to the front. Returns how many there are."""
    kept, run = np.uint64(0), 0
    for place in range(len(keys)):
        key = keys[place]
        ends = place + 1 == len(keys) or keys[np.uint64(place + 1)] != key
        run += 1
        keys[kept], counts[kept] = key, run
        kept += np.uint64(ends & (run >= min_count))
        run = 0 if ends else run
    return int(kept)


@inlined
def _other_strand_is_less(codes: np.ndarray, first: int, last: int) -> bool:
    while first < last and codes[first] == 3 - codes[last]:
        first, last = first + 1, last - 1
    return bool(3 - codes[last] < codes[first])


@kernel
def _distribute(codes: np.ndarray, first: int, end: int, shape: Shape, plan: _Pass) -> None:
    """Put into buckets the words that start from `first` up to `end`.

    Two keys roll along: a word's first letters, and those of its reverse complement. In a word
    that is longer than a key, the first lags behind the second.
    """
    size, bits, shift = shape.size, np.uint64(shape.bits), np.uint64(plan.shift)
    key_letters = min(size, 64 // shape.bits)
    lag, top = size - key_letters, np.uint64(2 * key_letters - 2)
    mask = ~np.uint64(0) >> np.uint64(64 - key_letters * shape.bits)
    letter_mask = np.uint64((1 << shape.bits) - 1)
    unused = np.uint64(0) if shape.both else ~np.uint64(0)
    slots, steps, words = plan.slots, plan.steps, plan.words
    forward = backward = np.uint64(0)
    whole_from = first + size - 1
    for last in range(first, min(end + size - 1, len(codes))):
        code = np.uint64(codes[np.uint64(last)])
        if code == BREAK:
            whole_from = last + size
        lagging = np.uint64(codes[np.uint64(max(last - lag, 0))])
        forward = (forward << bits | lagging & letter_mask) & mask
        backward = backward >> np.uint64(2) | (~code & np.uint64(3)) << top
        if last < whole_from:
            continue
        word = min(forward, backward | unused)
        bucket = word >> shift
        slot = slots[bucket]
        slots[bucket] = slot + steps[bucket]
        if len(words) == 0:
            continue
        if plan.as_places:
            is_minus = word != forward
            if shape.both and forward == backward:
                is_minus = _other_strand_is_less(codes, last - size + 1, last)
            word = np.uint64(2 * (last - size + 1) + is_minus)
        words[np.uint64(slot)] = word
