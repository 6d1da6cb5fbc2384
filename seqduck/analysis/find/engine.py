"""Finding a batch of patterns: cutting them into probes, and the cheapest passes that find those.

The choice of passes changes the time alone, never the sites.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import combinations
from typing import NamedTuple

import numpy as np

from seqduck.analysis.find import scan
from seqduck.analysis.find.patterns import Patterns, Rules
from seqduck.analysis.find.syntax import BASES
from seqduck.analysis.find.verify import LENGTH_SHIFT, MISMATCH, OWNER_SHIFT, Job, Probes
from seqduck.core.alphabets import STANDARD_RESIDUES
from seqduck.core.parallel import map_in_order, with_room
from seqduck.index.files import release
from seqduck.index.kmers import bucket_of, bucket_words
from seqduck.inputs.texts import Texts
from seqduck.matching.pairs import TooMany

# Rough nanoseconds, to choose between passes. For each position of the target: a probe's sweep and
# more for each mismatch, a pass of look-ups, and a window met in one. Then setting a pass up.
_SWEEP, _SWEEP_MISMATCH, _PASS, _MEETING = 0.25, 0.08, 2.0, 12.0
_TABLE, _TABLE_WINDOW = 500_000, 80
_MOST_PASSES = 1000
_UNIT_LETTERS = 1 << 20
# The filter has about 16 bits for each window, so that few positions pass it by chance.
_FILTER_EXCESS = 4
# A pass may list a site several times before duplicates are dropped.
_LEAST_ROOM = 1 << 23

_Finder = Callable[[Job, np.ndarray], int]


class Sites(NamedTuple):
    """Ordered by pattern, then by position."""

    owners: np.ndarray
    entries: np.ndarray
    places: np.ndarray
    lengths: np.ndarray
    minus: np.ndarray
    edits: np.ndarray
    gaps: np.ndarray

    @classmethod
    def unpack(cls, packed: np.ndarray, texts: Texts) -> "Sites":
        keys, details = packed.T
        before = (keys & (1 << OWNER_SHIFT) - 1) >> 1
        entries = np.searchsorted(texts.offsets, before, "right") - 1
        edits, gaps = np.divmod(details & (1 << LENGTH_SHIFT) - 1, MISMATCH)
        places, minus = before - texts.offsets[entries], (keys & 1).astype(bool)
        return cls(
            keys >> OWNER_SHIFT, entries, places, details >> LENGTH_SHIFT, minus, edits, gaps
        )


def _probes(patterns: Patterns) -> Probes:
    """Whole contexts; or with gaps, one more piece of each than there may be edits."""
    pieces = patterns.edits + 1 if patterns.gapped else 1
    bounds = patterns.lengths[:, None] * np.arange(pieces + 1) // pieces
    return Probes(
        np.repeat(np.arange(len(bounds)), pieces),
        bounds[:, :-1].flatten(),
        np.minimum(np.diff(bounds), scan.LONGEST_PROBE).flatten(),
        0 if patterns.gapped else patterns.edits,
    )


def cheapest_pieces(count: int, window: int, allowed: int, nucleic: bool, letters: int) -> int:
    """How many pieces to cut `count` windows into, or 0 if sweeping costs less."""
    costs = {0: count * (_SWEEP + _SWEEP_MISMATCH * allowed)}
    for pieces in range(allowed + 1, window + 1):
        if (passes := math.comb(pieces, allowed)) > _MOST_PASSES:
            break
        met = count / (4 if nucleic else 12) ** (window * (pieces - allowed) / pieces)
        table = (_TABLE + _TABLE_WINDOW * count) / letters
        costs[pieces] = passes * (_PASS + _MEETING * met + table)
    return min(costs, key=costs.__getitem__)


def _masks(window: int, pieces: int, allowed: int, bits: int) -> np.ndarray:
    below = [1 << bits * (window * piece // pieces) for piece in range(pieces + 1)]
    choices = combinations(range(pieces), pieces - allowed)
    return np.array([sum(below[each + 1] - below[each] for each in whole) for whole in choices])


def _windows(packed: np.ndarray, masks: np.ndarray, bits: int, window: int) -> scan.Windows:
    keys = packed & masks[-1]
    buckets = bucket_words(keys, np.arange(len(keys), dtype=np.int32), 64)
    filter_bits = max(len(keys).bit_length() + _FILTER_EXCESS, 16)
    present, shift = np.zeros(1 << filter_bits, bool), 64 - filter_bits
    present[bucket_of.py_func(keys, shift)] = True  # type: ignore[attr-defined]
    filter = np.packbits(present, bitorder="little")
    return scan.Windows(buckets, packed[buckets.positions], filter, shift, masks, bits, window)


def _finders(patterns: Patterns, rules: Rules, letters: int) -> Iterator[tuple[_Finder, float]]:
    """The passes, each with its share of the probes."""
    probes, bits = _probes(patterns), 2 if rules.nucleic else 4
    offsets, lengths, packed = np.empty((3, len(probes.contexts)), np.int64)
    scan.plain_windows(patterns, probes, bits, offsets, lengths, packed)
    lengths -= np.where(lengths > 20, lengths % 4, (lengths > 12) * lengths % 2)  # fewer groups
    swept = np.ones(len(lengths), bool)
    # A window cannot say that an unknown base matches all.
    for window in np.unique(lengths).tolist() if rules.unknown != "match" else ():
        own = np.flatnonzero(lengths == window)
        if not (
            pieces := cheapest_pieces(len(own), window, probes.allowed, rules.nucleic, letters)
        ):
            continue
        swept[own] = False
        group = Probes(probes.contexts[own], offsets[own], lengths[own], probes.allowed)
        masks, words = _masks(window, pieces, probes.allowed, bits), packed[own]
        words &= (1 << bits * window) - 1
        for number in range(len(masks)):
            windows = _windows(words, masks[: number + 1], bits, window)
            yield partial(_look_up, patterns, group, windows), len(own) / len(swept) / len(masks)
    if swept.any():
        group = Probes(
            probes.contexts[swept], probes.offsets[swept], probes.lengths[swept], probes.allowed
        )
        free = BASES if rules.nucleic else (1 << STANDARD_RESIDUES) - 1
        yield partial(_sweep, patterns, group, free), float(swept.mean())


def _look_up(
    patterns: Patterns, probes: Probes, windows: scan.Windows, job: Job, out: np.ndarray
) -> int:
    return scan.look_up(patterns, probes, job, windows, np.empty((scan.GATHERED, 3), np.int64), out)


def _sweep(patterns: Patterns, probes: Probes, free: int, job: Job, out: np.ndarray) -> int:
    return scan.sweep(patterns, probes, job, free, scan.SweepSpace.make(), out)


def _distinct(found: list[np.ndarray]) -> np.ndarray:
    """In order, and with only the best of the sites that cover the same range."""
    sites = np.concatenate(found)
    found.clear()
    sites = sites[np.lexsort((sites[:, 1], sites[:, 0]))]
    new = np.ones(len(sites), bool)
    new[1:] = (np.diff(sites[:, 0]) != 0) | (np.diff(sites[:, 1] >> LENGTH_SHIFT) != 0)
    return sites if new.all() else sites[new]


def _too_many(sites: np.ndarray) -> TooMany:
    return TooMany(int(np.bincount(sites[:, 0] >> OWNER_SHIFT).argmax()))


def find_sites(
    patterns: Patterns,
    rules: Rules,
    texts: Texts,
    most: int,
    threads: int,
    advance: Callable[[float], None] = lambda _: None,
) -> np.ndarray:
    """Every site, packed as `verify` says. `advance` is told of shares of the work."""
    total = sum(part.text_length for part in texts.parts)
    step = min(_UNIT_LETTERS, total // (2 * threads) + 1)
    room = max(2 * most, _LEAST_ROOM)

    def units() -> Iterator[tuple[_Finder, Job, float]]:
        for finder, share in _finders(patterns, rules, texts.letter_count):
            for part, first in texts:
                text = part.text
                for start in range(0, len(text.letters), step):
                    end = min(start + step, len(text.letters))
                    cells = np.empty(2 * rules.edits + 2, np.int64)
                    job = Job(text, texts.offsets[first:], start, end, room, cells)
                    yield finder, job, share * (end - start) / total
                    if start // step % 256 == 255:
                        release(text.letters)

    def work(unit: tuple[_Finder, Job, float]) -> np.ndarray:
        finder, job, share = unit

        def fill(out: np.ndarray) -> int:
            if (count := finder(job, out)) > room:
                raise _too_many(out)
            return count

        sites = with_room(fill, 1 << 18, 2).copy()
        advance(share)
        return sites

    found, held = [np.empty((0, 2), np.int64)], 0
    for sites in map_in_order(work, units(), threads):
        found.append(sites)
        held += len(sites)
        if held > most + most // 2:
            found = [_distinct(found)]
            if (held := len(found[0])) > most:
                break
    sites = _distinct(found)
    if len(sites) > most:
        raise _too_many(sites)
    return sites
