"""A text as phrases of a dictionary, which holds each distinct window of the text about once.

Window i is the WINDOW letters from position i. A phrase says that the text's windows from `start`
on equal the dictionary's from `source` on, until the next phrase starts. (Past a sequence's padding
they may differ.) So whatever depends on one window alone, such as a seed, is found in the
dictionary and then lifted to its copies. Phrases are long in near-identical genomes.
"""

from typing import NamedTuple

import numpy as np

from seqduck.core.jit import inlined, kernel
from seqduck.core.parallel import with_room
from seqduck.core.vectors import item, load, store
from seqduck.index.layout import read_only

WINDOW = 64
# A piece is the part of a phrase within one bin of the dictionary's windows.
BIN_BITS = 8
_BIN_MASK = (1 << BIN_BITS) - 1
SIGNPOST_BITS = 10


class Parse(NamedTuple):
    dictionary: np.ndarray
    phrases: np.ndarray  # uint32: start and source of each, then the length of the text
    signposts: np.ndarray  # the phrase at every 2 ** SIGNPOST_BITS positions of the text
    bins: np.ndarray  # bin b has `pieces[bins[b]:bins[b + 1]]`, in the order of the text
    pieces: np.ndarray  # its phrase, then its first and last window in the bin, as bit fields


# For a kernel that takes a plain text too.
NO_PARSE = Parse._make(read_only(np.empty(0, each)) for each in ("u1", "u4", "u4", "i8", "i8"))


@inlined
def phrase_start(parse: Parse, phrase: int) -> int:
    return item(parse.phrases, 2 * phrase)


@inlined
def phrase_shift(parse: Parse, phrase: int) -> int:
    """From a position in the dictionary to that of its copy in the text."""
    return item(parse.phrases, 2 * phrase) - item(parse.phrases, 2 * phrase + 1)


@inlined
def phrase_at(parse: Parse, position: int) -> int:
    phrase = item(parse.signposts, position >> SIGNPOST_BITS)
    while phrase_start(parse, phrase + 1) <= position:
        phrase += 1
    return phrase


@inlined
def copy_letters(parse: Parse, phrase: int, start: int, end: int, out: np.ndarray, at: int) -> None:
    """Write the text from `start`, which is in `phrase`, to `out[at:]`, and up to WINDOW more."""
    while start < end:
        size = min(phrase_start(parse, phrase + 1), end) - start
        source = start - phrase_shift(parse, phrase)
        for offset in range(0, size, WINDOW):
            store(out, at + offset, load(parse.dictionary, source + offset, WINDOW))
        at, start, phrase = at + size, start + size, phrase + 1


@kernel
def _decode(parse: Parse, starts: np.ndarray, ends: np.ndarray, out: np.ndarray) -> None:
    at = 0
    for number in range(len(starts)):
        start, end = starts[number], ends[number]
        copy_letters(parse, phrase_at(parse, start), start, end, out, at)
        at += end - start


def decode(parse: Parse, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """These ranges of the text, one after another."""
    out = np.empty((ends - starts).sum() + WINDOW, np.uint8)
    _decode(parse, np.array(starts), np.array(ends), out)
    return read_only(out[:-WINDOW])


@inlined
def phrases_over(parse: Parse, window: int, out: np.ndarray) -> int:
    """List the phrases that hold a window of the dictionary. `out` has room for a whole bin."""
    count, place, own = 0, window & _BIN_MASK, window >> BIN_BITS
    for number in range(item(parse.bins, own), item(parse.bins, own + 1)):
        piece = item(parse.pieces, number)
        out[np.uint64(count)] = piece >> 2 * BIN_BITS
        count += (piece >> BIN_BITS & _BIN_MASK <= place) & (place <= piece & _BIN_MASK)
    return count


def first_phrases(parse: Parse, paddings: np.ndarray) -> np.ndarray:
    """For positions where an entry's padding starts, as a phrase always does."""
    return np.searchsorted(parse.phrases[::2], paddings.astype(np.uint32))


def pieces_in_bins(parse: Parse, windows: np.ndarray) -> np.ndarray:
    """For each window of the dictionary, a number that its copies do not exceed."""
    own = windows >> BIN_BITS
    return np.asarray(parse.bins[own + 1] - parse.bins[own])


def copies_of_windows(parse: Parse) -> np.ndarray:
    """For every window of the dictionary."""
    sources, steps = parse.phrases[1::2], np.zeros(len(parse.dictionary), np.int32)
    np.add.at(steps, sources, np.int32(1))
    np.subtract.at(steps, sources + np.diff(parse.phrases[::2]), np.int32(1))
    return np.cumsum(steps, out=steps)


@kernel
def _count_copies(parse: Parse, windows: np.ndarray, held: np.ndarray, out: np.ndarray) -> None:
    for number in range(len(windows)):
        out[number] = phrases_over(parse, windows[number], held)


def count_copies(parse: Parse, windows: np.ndarray) -> np.ndarray:
    out = pieces_in_bins(parse, windows)
    _count_copies(parse, windows, np.empty(out.max(initial=0), np.int64), out)
    return out


@kernel
def _lift(parse: Parse, windows: np.ndarray, held: np.ndarray, out: np.ndarray) -> int:
    count = 0
    for number in range(len(windows)):
        for copy in range(phrases_over(parse, windows[number], held)):
            if count < len(out):
                out[count, 0] = number
                out[count, 1] = windows[number] + phrase_shift(parse, item(held, copy))
            count += 1
    return count


def lift(parse: Parse, windows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Every copy of these windows of the dictionary: which one it copies, and its position."""
    sizes = pieces_in_bins(parse, windows)
    held = np.empty(sizes.max(initial=0), np.int64)
    copies = with_room(lambda out: _lift(parse, np.array(windows), held, out), sizes.sum(), 2)
    return copies[:, 0], copies[:, 1]


@kernel
def _cut_pieces(phrases: np.ndarray, bins: np.ndarray, pieces: np.ndarray) -> None:
    """Without room in `pieces`, count each bin's. Otherwise fill each bin from its end."""
    for phrase in range(len(phrases) // 2 - 1, -1, -1):
        first = item(phrases, 2 * phrase + 1)
        end = first + item(phrases, 2 * phrase + 2) - item(phrases, 2 * phrase)
        while first < end:
            own, last = first >> BIN_BITS, min(first | _BIN_MASK, end - 1)
            bins[own] += -1 if len(pieces) else 1
            if len(pieces):
                windows = (first & _BIN_MASK) << BIN_BITS | last & _BIN_MASK
                pieces[bins[own]] = phrase << 2 * BIN_BITS | windows
            first = last + 1


def parse_of(dictionary: np.ndarray, phrases: np.ndarray) -> Parse:
    """With the tables that lead from the text to phrases, and from the dictionary to them."""
    marks = np.arange(0, phrases[-1], 1 << SIGNPOST_BITS, dtype=np.uint32)
    signposts = (np.searchsorted(phrases[::2], marks, side="right") - 1).astype(np.uint32)
    bins = np.zeros((len(dictionary) >> BIN_BITS) + 2, np.int64)
    _cut_pieces(phrases, bins, np.empty(0, np.int64))
    np.cumsum(bins, out=bins)
    pieces = np.empty(bins[-1], np.int64)
    _cut_pieces(phrases, bins, pieces)
    return Parse(dictionary, phrases, signposts, bins, pieces)
