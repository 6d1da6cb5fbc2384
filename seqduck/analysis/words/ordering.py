"""What is made of counts that arrive in alphabetical order: a ranking, a spectrum, the absent."""

import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import ExitStack

import numpy as np

from seqduck.analysis.words.counting import Counted
from seqduck.analysis.words.text import Shape
from seqduck.analysis.words.vocabulary import possible_keys

# Words with this count or more are few (at most 1 in 64 positions), so they are sorted in memory.
_FREQUENT = 64
_PILE_BYTES = 4 << 20  # of a pile of rarer words, before it moves to disk
_BATCH_WORDS = 1 << 20


def best_first(parts: Iterable[Counted]) -> Iterator[Counted]:
    """By falling count, and alphabetically within a count. Each low count has a pile."""
    with ExitStack() as stack:
        piles = [
            stack.enter_context(tempfile.SpooledTemporaryFile(_PILE_BYTES, prefix="seqduck-"))
            for _ in range(_FREQUENT)
        ]
        frequent = [Counted(np.empty(0, np.uint64), np.empty(0, np.int64))]
        for part in parts:
            levels = np.minimum(part.counts, _FREQUENT).astype(np.uint8)
            order = np.argsort(levels, kind="stable")
            ends = np.bincount(levels, minlength=_FREQUENT).cumsum()
            words = part.words[order]
            for count in (np.flatnonzero(np.diff(ends[:_FREQUENT])) + 1).tolist():
                piles[count].write(words[ends[count - 1] : ends[count]].data)
            rest = order[ends[_FREQUENT - 1] :]
            frequent.append(Counted(part.words[rest], part.counts[rest]))
        words, counts = map(np.concatenate, zip(*frequent, strict=True))
        frequent.clear()
        order = np.argsort(-counts, kind="stable")
        for first in range(0, len(order), _BATCH_WORDS):
            batch = order[first : first + _BATCH_WORDS]
            yield Counted(words[batch], counts[batch])
        for count in range(_FREQUENT - 1, 0, -1):
            piles[count].seek(0)
            while saved := piles[count].read(8 * _BATCH_WORDS):
                yield Counted(
                    np.frombuffer(saved, np.uint64).copy(), np.full(len(saved) // 8, count)
                )
            piles[count].close()


def add_to_spectrum(spectrum: Counter[int], part: Counted) -> Counted:
    """Add how many words have each count, and pass the part on."""
    counts, words = np.unique(part.counts, return_counts=True)
    spectrum.update(dict(zip(counts.tolist(), words.tolist(), strict=True)))
    return part


def absent(parts: Iterable[Counted], shape: Shape) -> Iterator[Counted]:
    """The words that are in no part, in alphabetical order."""
    is_seen = np.zeros(1 << shape.size * shape.bits, bool)
    for part in parts:
        is_seen[part.words] = True
    for keys in possible_keys(shape):
        keys = keys[~is_seen[keys]]
        yield Counted(keys.astype(np.uint64), np.zeros(len(keys), np.int64))
