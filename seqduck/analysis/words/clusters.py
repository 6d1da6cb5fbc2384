"""Clustering similar words, and making each cluster's matrix from its sites in the text."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from seqduck.analysis.words.text import BREAK, Encoded, Shape
from seqduck.core import weight_matrix
from seqduck.core.alphabets import Alphabet
from seqduck.core.jit import kernel
from seqduck.core.weight_matrix import Motif

MOST_WORDS = 1000
_MOST_MOTIFS = 10
# A word widens a cluster only if it has this share of the first word's log p-value.
_STRONG_SHARE = 0.25
# A column at either end is dropped if it has less relative entropy than this, in bits.
_LEAST_BITS = 0.1


class Cluster(NamedTuple):
    """Words aligned in a frame of three times their size, with the first in the middle."""

    members: np.ndarray  # the first is the best
    offsets: np.ndarray
    is_minus: np.ndarray
    covered: np.ndarray  # the columns that its strong words fill


def cluster_words(
    shape: Shape, keys: np.ndarray, log_pvalues: np.ndarray, mismatches: int
) -> list[Cluster]:
    """The words come best first. The best that is left starts a cluster, and spells its middle.

    A word joins if, at some offset on either strand, its matches to what is spelled, less its
    mismatches, come to two thirds of its size. The best that reaches further then spells more.
    """
    size, words = shape.size, shape.codes_of(keys)
    strands = np.stack([words, 3 - words[:, ::-1]] if shape.both else [words], axis=1)
    needed = max(-(-2 * size // 3) - mismatches, size // 2 + 1)
    is_free = np.ones(len(keys), bool)
    clusters: list[Cluster] = []
    while is_free.any() and len(clusters) < _MOST_MOTIFS:
        free = np.flatnonzero(is_free)
        spelled = np.full(3 * size, BREAK, np.uint8)
        spelled[size : 2 * size] = words[free[0]]
        is_strong = log_pvalues[free] <= _STRONG_SHARE * log_pvalues[free[0]]
        while True:
            windows = sliding_window_view(spelled, size)
            overlaps = (windows != BREAK).sum(axis=1)
            scores = 2 * (strands[free, :, None] == windows).sum(axis=-1) - overlaps
            scores = scores.reshape(len(free), -1)
            minus, offsets = np.divmod(scores.argmax(axis=1), len(windows))
            minus[0], offsets[0] = 0, size
            joins = scores.max(axis=1) >= needed
            wider = np.flatnonzero(joins & is_strong & (overlaps[offsets] < size))
            if not len(wider):
                break
            window = spelled[offsets[wider[0]] :][:size]
            window[:] = np.where(window == BREAK, strands[free[wider[0]], minus[wider[0]]], window)
        clusters.append(Cluster(free[joins], offsets[joins], minus[joins] > 0, spelled != BREAK))
        is_free[free[joins]] = False
    return clusters


def motifs_of(
    clusters: list[Cluster],
    keys: np.ndarray,
    changes: np.ndarray,
    text: Encoded,
    shape: Shape,
    alphabet: Alphabet,
) -> list[Motif]:
    """A site is a place where a cluster's frame is put by a word that lies within its columns.

    With mismatches, it is put there by any match to the first word.
    """
    size, frame = shape.size, 3 * shape.size
    # For each key: its cluster, then its strand, then its offset in the frame; -1 for none.
    roles = np.full(1 << size * shape.bits, -1, np.int16)
    for number, (members, offsets, is_minus, covered) in reversed(list(enumerate(clusters))):
        inside = np.flatnonzero(covered[offsets] & covered[offsets + size - 1])
        for member in inside[::-1] if len(changes) == 1 else [0]:
            matches, minus = keys[members[member]] ^ changes, int(is_minus[member])
            role = 2 * number * frame + offsets[member]
            if shape.both:
                roles[shape.reverse_keys(matches)] = role + (1 - minus) * frame
            roles[matches] = role + minus * frame
    counts = np.zeros((len(clusters), frame, shape.base), np.int64)
    letters = np.ones(shape.base, np.int64)
    if clusters:
        recent = np.full((2 * len(clusters), frame), -1, np.int64)
        _count_sites(text, shape, roles, recent, counts, letters)
    if shape.both:
        letters = letters + letters[::-1]
    order = [
        shape.letters.index(each) for each in weight_matrix.letters_of(alphabet).replace("U", "T")
    ]
    background, motifs = letters[order] / letters.sum(), []
    for number, (cluster, seen) in enumerate(zip(clusters, counts, strict=True), 1):
        matrix = weight_matrix.from_counts(seen[:, order], background)
        is_kept = cluster.covered & (weight_matrix.information(matrix, background) >= _LEAST_BITS)
        is_kept[size : 2 * size] = True
        first, last = np.flatnonzero(is_kept)[[0, -1]]
        name, kept = f"cluster{number}", matrix[first : last + 1]
        sites = float(seen.sum(axis=1).max())
        motifs.append(Motif(name, kept, alphabet, background, sites, both_strands=shape.both))
    return motifs


@kernel
def _count_sites(
    text: Encoded,
    shape: Shape,
    roles: np.ndarray,
    recent: np.ndarray,
    counts: np.ndarray,
    letters: np.ndarray,
) -> None:
    """Count the letters in each site's frame. `recent` holds the sites lately counted."""
    size, frame, letter_mask = shape.size, counts.shape[1], (1 << shape.bits) - 1
    for number in range(len(text.lengths)):
        start, stop, length = text.starts[number], text.starts[number + 1] - 1, text.lengths[number]
        is_circle = stop > start + length
        key, whole_from = 0, start + size - 1
        for last in range(start, stop):
            code = text.codes[np.uint64(last)]
            key = (key << shape.bits | code & letter_mask) & len(roles) - 1
            if code == BREAK:
                whole_from = last + size
            elif last < start + length:
                letters[code] += 1
            if last < whole_from or roles[np.uint64(key)] < 0:
                continue
            kind, offset = divmod(np.int64(roles[np.uint64(key)]), frame)
            # The offset in this sequence of the frame's first column, on the site's own strand.
            origin = last - start + (offset if kind & 1 else 1 - size - offset)
            site = start + origin + (number + 1) * 2 * frame
            if recent[kind, site % frame] == site:
                continue
            recent[kind, site % frame] = site
            for column in range(frame):
                place = origin - column if kind & 1 else origin + column
                place = place % length if is_circle else place
                if 0 <= place < length and text.codes[start + place] != BREAK:
                    letter = np.int64(text.codes[start + place])
                    counts[kind >> 1, column, 3 - letter if kind & 1 else letter] += 1
