"""Windows of a layout, and what is measured along each of their strands."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from seqduck.analysis.genes.candidates import stop_codons
from seqduck.analysis.genes.eukaryote import content, signals
from seqduck.analysis.genes.eukaryote.model import Sensors
from seqduck.analysis.genes.eukaryote.sites import LONGEST_EXON, STOP, Exons
from seqduck.core.orfs import GAP

WINDOW = 750_000
# An exon belongs to the window that it ends in. Windows overlap by this many bp, so that each
# sees all that its exons' scores depend on, and their neighbours.
OVERLAP = 20_000
_MARGIN = OVERLAP + LONGEST_EXON + content.GC_REACH + signals.REACH


class Gaps(NamedTuple):
    first: np.ndarray
    end: np.ndarray


def gaps_of(bases: np.ndarray) -> Gaps:
    is_gap = np.zeros(len(bases) + 2, bool)
    np.equal(bases, GAP, out=is_gap[1:-1])
    edges = np.flatnonzero(is_gap[1:] != is_gap[:-1])
    return Gaps(edges[::2], edges[1::2])


def windows(bases: np.ndarray) -> list[tuple[int, int]]:
    """Ranges of the first half of a layout's bases."""
    half = len(bases) // 2
    return [(first, min(first + WINDOW, half)) for first in range(0, half, WINDOW)]


class Strand:
    """One strand of a window with its margins. Positions count from `offset` in the layout."""

    def __init__(self, bases: np.ndarray, seen: range, own: range, sensors: Sensors) -> None:
        self.offset, self.bases = seen.start, bases[seen.start : seen.stop]
        self.own = range(own.start - seen.start, own.stop - seen.start)
        self.kmers, self.gaps = content.words_of(self.bases), gaps_of(self.bases)
        self.gc = content.local_gc(self.bases)
        level = content.level_of(self.gc, sensors.content.gc_levels)
        self.sums = content.running_sums(self.kmers, level, sensors.content)
        self.is_stop = stop_codons(sensors.genetic_code)
        stops = signals.consensus_sites(self.kmers, STOP, self.is_stop)
        in_frame = [stops[stops % 3 == frame] for frame in range(3)]
        self._stops = [np.concatenate([[-9], each, [len(bases)]]) for each in in_frame]

    def owns(self, exons: Exons) -> np.ndarray:
        return (exons.end > self.own.start) & (exons.end <= self.own.stop)

    def open_from(self, end: np.ndarray, frame: np.ndarray) -> np.ndarray:
        """Where the longest range before `end` begins that has no gap and no stop in `frame`."""
        first = np.append(0, self.gaps.end)[np.searchsorted(self.gaps.end, end, side="right")]
        for each, stops in enumerate(self._stops):
            own = frame == each
            before = stops[np.searchsorted(stops, end[own], side="right") - 1]
            first[own] = np.maximum(first[own], before - 2)
        return first

    def next_stop(self, first: np.ndarray, frame: np.ndarray) -> np.ndarray:
        """The end of the first stop in `frame` after `first`, or the next gap."""
        end = np.append(self.gaps.first, len(self.bases))[np.searchsorted(self.gaps.first, first)]
        for each, stops in enumerate(self._stops):
            own = frame == each
            after = stops[np.searchsorted(stops, first[own], side="right")]
            end[own] = np.minimum(end[own], after)
        return end


def strands_of(
    bases: np.ndarray, window: tuple[int, int], sensors: Sensors
) -> Iterator[tuple[Strand, Strand]]:
    """Each strand of the window, with the one opposite."""
    size, (first, end) = len(bases), window
    low, high = max(first - _MARGIN, 0), min(end + _MARGIN, size // 2)
    forward = Strand(bases, range(low, high), range(first, end), sensors)
    reverse = Strand(
        bases, range(size - high, size - low), range(size - end, size - first), sensors
    )
    yield forward, reverse
    yield reverse, forward
