"""Candidate exons: the pairs of signals, open in some frame, that are worth a closer look."""

from typing import NamedTuple

import numpy as np

from seqduck.analysis.genes.eukaryote import signals
from seqduck.analysis.genes.eukaryote.content import HEXAMER_SUMS
from seqduck.analysis.genes.eukaryote.model import Sensors
from seqduck.analysis.genes.eukaryote.sites import (
    ACCEPTOR,
    CUT,
    DONOR,
    LONGEST_EXON,
    SHORTEST_EXON,
    START,
    STOP,
    Exons,
)
from seqduck.analysis.genes.eukaryote.strand import Strand
from seqduck.core.jit import kernel

CODING_WEIGHT = 0.5  # neighbouring k-mers are not independent, so a chain overstates its odds
_WEAKEST_SITE = -4.0  # these are log-odds in nats
_WEAKEST_EXON = -12.0
# Caps what a coding score can make up for in weak signals, or any part of a long exon would pass.
_MOST_FOR_CODING = 6.0
_MOST_AT_A_TAIL = 12  # in each frame; it bounds the work in repeats that have no stops
_SHORTEST_GENE = 60


class Potentials(NamedTuple):
    """What evidence adds to the score of a strand's exons."""

    sites: np.ndarray  # [kind, position]
    cover: np.ndarray  # [position, frame]: the sum for the bases before it

    @classmethod
    def none(cls, size: int) -> "Potentials":
        return cls(np.zeros((CUT + 1, size + 1), np.float32), np.zeros((size + 1, 3)))

    def of(self, exons: Exons) -> np.ndarray:
        inside = self.cover[exons.end, exons.frame] - self.cover[exons.first, exons.frame]
        return inside + self.sites[exons.head, exons.first] + self.sites[exons.tail, exons.end]


class _Sites(NamedTuple):
    at: np.ndarray
    kind: np.ndarray
    score: np.ndarray


def candidates(
    strand: Strand, own: range, sensors: Sensors, lengths: np.ndarray, extra: Potentials
) -> Exons:
    """Those whose last base is in `own`. `lengths` is the table of exon lengths."""

    def sites(kinds: tuple[int, int], cuts: np.ndarray, low: int, high: int) -> _Sites:
        cuts = cuts[(cuts > low) & (cuts <= high)]
        parts = [(cuts, np.full(len(cuts), CUT), np.zeros(len(cuts)))]
        for kind in kinds:
            at = signals.consensus_sites(strand.kmers, kind, strand.is_stop)
            at = at[(at > low) & (at <= high)]
            score = signals.part_scores(strand.kmers, at, kind, sensors.signals[kind]).sum(axis=1)
            score += extra.sites[kind, at]
            kept = score > _WEAKEST_SITE
            parts.append((at[kept], np.full(kept.sum(), kind), score[kept]))
        columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
        order = np.argsort(columns[0], kind="stable")
        return _Sites(*(column[order] for column in columns))

    tails = sites((DONOR, STOP), strand.gaps.first, own.start, own.stop)
    before_stop, earliest = tails.at - (tails.kind == STOP), np.empty((len(tails.at), 3), np.int64)
    for frame in range(3):
        first = strand.open_from(before_stop, np.full(len(tails.at), frame))
        fits = (tails.kind != STOP) | (tails.at % 3 == frame)
        earliest[:, frame] = np.where(fits, np.maximum(first, tails.at - LONGEST_EXON), tails.at)
    heads = sites((START, ACCEPTOR), strand.gaps.end, earliest.min(initial=own.stop) - 1, own.stop)
    found = np.empty((3 * _MOST_AT_A_TAIL * len(tails.at), 3), np.int32)
    worth = np.empty(_MOST_AT_A_TAIL)
    alone = sensors.lengths.alone
    count = _pair(heads, tails, earliest, strand.sums, extra.cover, lengths, alone, worth, found)
    head, tail, frame = found[:count].T
    first = heads.at[head]
    return Exons(first, tails.at[tail], (frame - first) % 3, heads.kind[head], tails.kind[tail])


@kernel
def _pair(
    heads: _Sites,
    tails: _Sites,
    earliest: np.ndarray,
    sums: np.ndarray,
    cover: np.ndarray,
    lengths: np.ndarray,
    alone: np.ndarray,
    worth: np.ndarray,
    found: np.ndarray,
) -> int:
    """Fill `found` with rows of (head, tail, frame), and return how many."""
    count, reached = 0, 0
    for tail in range(len(tails.at)):
        end, ending = tails.at[tail], tails.kind[tail]
        while reached < len(heads.at) and heads.at[reached] <= end - SHORTEST_EXON:
            reached += 1
        for frame in range(3):
            kept, column = 0, HEXAMER_SUMS + frame
            for head in range(reached - 1, -1, -1):
                first, kind = heads.at[head], heads.kind[head]
                if first < earliest[tail, frame]:
                    break
                if kind == START and first % 3 != frame:
                    continue
                if kind == START and ending == STOP and end - first < _SHORTEST_GENE:
                    continue
                coding = sums[end - 3 * (ending == STOP), column] - sums[first, column]
                coding = CODING_WEIGHT / 256 * coding + cover[end, frame] - cover[first, frame]
                rest = heads.score[head] + tails.score[tail] + lengths[kind, ending, end - first]
                rest += alone[kind, ending]
                if rest + min(coding, _MOST_FOR_CODING) < _WEAKEST_EXON:
                    continue
                slot = kept
                if kept == len(worth):
                    slot = 0
                    for other in range(kept):
                        slot = other if worth[other] < worth[slot] else slot
                    if worth[slot] >= rest + coding:
                        continue
                kept, worth[slot] = max(kept, slot + 1), rest + coding
                found[count + slot, 0], found[count + slot, 1] = head, tail
                found[count + slot, 2] = frame
            count += kept
    return count
