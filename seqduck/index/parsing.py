"""Parsing a text greedily into phrases, as relative Lempel-Ziv does, while the dictionary grows.

A run of windows that are not found becomes a fragment of the dictionary. A hash table holds the
first window of each fragment and a sample of the others. A match that it misses only costs room.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from seqduck.core.alphabets import SEPARATOR
from seqduck.core.jit import inlined, kernel
from seqduck.core.vectors import equal_bits, item, load, lowest_bit, prefetch, store
from seqduck.index.checksums import scrambled
from seqduck.index.layout import PADDING
from seqduck.index.phrases import WINDOW, Parse, parse_of

# Stands between fragments. It is in no text, so no match runs from one into the next.
FRAGMENT_END = SEPARATOR - 1
# Positions are kept in 32 bits, and the dictionary is held in memory while it grows.
_MOST_LETTERS, _MOST_DICTIONARY_LETTERS = (1 << 32) - 1, 1 << 29
# A text is left as it is if it is this short, or its dictionary more than this share of it.
LEAST_LETTERS, MOST_SHARE = 1 << 22, 0.5
_SAMPLE_BITS = 4  # one window in 16
_MOST_TABLE_BITS = 24
_SHORTEST_MEAN_PHRASE = 16
_AHEAD = 256
_SAMPLER = 0x9E3779B97F4A7C15 - (1 << 64)
_NO_ROOM = -1


class _Stretch(NamedTuple):
    letters: np.ndarray
    words: np.ndarray  # the 8 letters from each position, as one int64
    start: int  # in the text


@inlined
def _is_sampled(stretch: _Stretch, window: int) -> bool:
    middle = stretch.words[np.uint64(window + WINDOW // 2)]
    return bool((middle * _SAMPLER) >> (64 - _SAMPLE_BITS) == 0)


@inlined
def _key(stretch: _Stretch, window: int) -> int:
    key = 0
    for offset in range(0, WINDOW, 8):
        key += scrambled(stretch.words[np.uint64(window + offset)] + offset * _SAMPLER)
    return key


@inlined
def _matching(letters: np.ndarray, start: int, dictionary: np.ndarray, source: int) -> int:
    """How many letters are the same from these two positions on. Both arrays end in a mismatch."""
    count, step = 0, WINDOW
    while step == WINDOW:
        own, other = load(letters, start + count, WINDOW), load(dictionary, source + count, WINDOW)
        step = lowest_bit(~equal_bits(own, other))
        count += step
    return count


@inlined
def _add_fragment(
    stretch: _Stretch, first: int, end: int, dictionary: np.ndarray, table: np.ndarray, used: int
) -> int:
    """Append these windows to the dictionary, and return its new length."""
    size = end - first + WINDOW - 1
    for offset in range(0, size, WINDOW):
        store(dictionary, used + offset, load(stretch.letters, first + offset, WINDOW))
    dictionary[used + size] = FRAGMENT_END
    # Backwards, so that of the equal windows in a tandem repeat the longest-matching one stays.
    for window in range(end - 1, first - 1, -1):
        if window == first or _is_sampled(stretch, window):
            key = _key(stretch, window)
            table[key & len(table) - 1] = key >> 32 << 32 | used + window - first
    return used + size + 1


@kernel
def _parse(
    stretch: _Stretch, spans: np.ndarray, dictionary: np.ndarray, table: np.ndarray, used: int,
    out: np.ndarray,
) -> tuple[int, int]:  # fmt: skip
    """Write the phrases of these spans of windows. Returns (the dictionary's length, phrases)."""
    count, previous, letters = 0, 0, stretch.letters
    for span in range(len(spans)):
        novel = window = spans[span, 0]
        end = spans[span, 1]
        while novel < end:
            source, size = 0, 0
            while window < end:
                if window + _AHEAD < end and _is_sampled(stretch, window + _AHEAD):
                    prefetch(table, _key(stretch, window + _AHEAD) & len(table) - 1)
                if window == novel or _is_sampled(stretch, window):
                    key = _key(stretch, window)
                    held = item(table, key & len(table) - 1)
                    if held >> 32 == key >> 32:
                        source = held & 0xFFFFFFFF
                        size = _matching(letters, window, dictionary, source)
                        # A long tandem repeat is better added than cut into copies of a short one.
                        if size >= WINDOW + _SHORTEST_MEAN_PHRASE * (source == previous):
                            previous = source
                            break
                window += 1
            found = window < end
            while found and window > novel and dictionary[source - 1] == letters[window - 1]:
                window, source, size = window - 1, source - 1, size + 1
            if count + 2 > len(out) or used + window - novel + 4 * WINDOW > len(dictionary):
                return _NO_ROOM, 0
            if window > novel:
                out[count, 0], out[count, 1], count = stretch.start + novel, used, count + 1
                used = _add_fragment(stretch, novel, window, dictionary, table, used)
            if found:
                out[count, 0], out[count, 1], count = stretch.start + window, source, count + 1
                window += size - WINDOW + 1
            novel = window
    return used, count


def parse_text(stretches: Iterable[tuple[int, np.ndarray]], paddings: np.ndarray) -> Parse | None:
    """None if the text is better left as it is.

    A stretch is its start, and its letters with the WINDOW that follow. `paddings` are where each
    entry's padding starts, and then the length of the text.
    """
    total = int(paddings[-1])
    if not LEAST_LETTERS <= total <= _MOST_LETTERS:
        return None
    dictionary = np.zeros(min(int(MOST_SHARE * total), _MOST_DICTIONARY_LETTERS) + WINDOW, np.uint8)
    dictionary[0], used = FRAGMENT_END, 1
    table = np.zeros(1 << min((total >> _SAMPLE_BITS).bit_length(), _MOST_TABLE_BITS), np.int64)
    # A window that reaches over the padding would be new for each pair of neighbours.
    spans, phrases = np.column_stack([paddings[:-1], paddings[1:] - PADDING + 1]), []
    for start, letters in stretches:
        own = np.clip(spans - start, 0, len(letters) - WINDOW)
        own = own[own[:, 0] < own[:, 1]]
        letters = np.concatenate([letters, np.full(WINDOW, SEPARATOR + 1, np.uint8)])
        words = np.ndarray(len(letters) - 7, np.int64, letters, strides=(1,))
        out = np.empty((len(letters) // _SHORTEST_MEAN_PHRASE + 2 * len(own), 2), np.uint32)
        used, count = _parse(_Stretch(letters, words, start), own, dictionary, table, used, out)
        if used == _NO_ROOM:
            return None
        phrases.append(out[:count].flatten())
    dictionary[used : used + WINDOW] = FRAGMENT_END
    return parse_of(dictionary[: used + WINDOW], np.concatenate([*phrases, [np.uint32(total)]]))


def fragments_of(dictionary: np.ndarray) -> np.ndarray:
    """Where each fragment starts, and then where another would."""
    step, body = 1 << 24, dictionary[:-WINDOW]
    return np.concatenate(
        [
            np.flatnonzero(body[at : at + step] == FRAGMENT_END) + at + 1
            for at in range(0, len(body), step)
        ]
    )
