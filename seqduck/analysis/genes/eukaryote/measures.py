"""What is measured of each candidate exon, for the curves to score.

Saved models hold the measures' names, so those never change: see ../model_format.py.
"""

from typing import NamedTuple

import numpy as np

from seqduck.analysis.genes.eukaryote import branch, signals
from seqduck.analysis.genes.eukaryote.content import CODON_SUMS, GC_SUM, HEXAMER_SUMS
from seqduck.analysis.genes.eukaryote.exons import CODING_WEIGHT
from seqduck.analysis.genes.eukaryote.model import Sensors
from seqduck.analysis.genes.eukaryote.sites import ACCEPTOR, CUT, DONOR, SIGNALS, START, STOP, Exons
from seqduck.analysis.genes.eukaryote.strand import Strand

SITE_NAMES = ("start", "acceptor", "donor", "stop")
_KINDS = {
    "single": (START, STOP),
    "first": (START, DONOR),
    "internal": (ACCEPTOR, DONOR),
    "last": (ACCEPTOR, STOP),
}


class Measured(NamedTuple):
    plain_score: np.ndarray  # the sensors' log-odds
    values: dict[str, np.ndarray]  # by name; NaN where a measure does not apply


def measure(
    strand: Strand, opposite: Strand, exons: Exons, sensors: Sensors, lengths: np.ndarray
) -> Measured:
    first, end, _, head, tail = exons
    size, frame = exons.size, exons.frame
    values: dict[str, np.ndarray] = {}

    def keep(name: str, applies: np.ndarray, found: np.ndarray) -> None:
        values[name] = np.full(len(first), np.nan, np.float32)
        values[name][applies] = found

    signal_scores = np.zeros((2, len(first)))
    for kind, name in zip(SIGNALS, SITE_NAMES, strict=True):
        is_tail = kind in (DONOR, STOP)
        own = (tail if is_tail else head) == kind
        sites, site_of = np.unique((end if is_tail else first)[own], return_inverse=True)
        parts = signals.part_scores(strand.kmers, sites, kind, sensors.signals[kind])[site_of]
        signal_scores[int(is_tail), own] = parts.sum(axis=1)
        keep(name, own, parts.sum(axis=1))
        keep(f"before {name}", own, parts[:, signals.BEFORE])
        keep(f"after {name}", own, parts[:, signals.AFTER])
        if kind == ACCEPTOR:
            keep("branch point", own, branch.scores(strand.kmers, sites, sensors.branch)[site_of])

    coding_end, rows, root = end - 3 * (tail == STOP), np.arange(len(first)), np.sqrt(size)
    sums = (strand.sums[coding_end] - strand.sums[first]) / 256
    mirror = len(strand.bases)
    antisense = (opposite.sums[mirror - first, :3] - opposite.sums[mirror - coding_end, :3]) / 256
    coding, codons = sums[rows, HEXAMER_SUMS + frame], sums[rows, CODON_SUMS + frame]
    rival = np.maximum(sums[rows, (frame + 1) % 3], sums[rows, (frame + 2) % 3])
    surroundings = strand.gc[(first + end) // 2]
    values |= {
        "coding": coding,
        "coding for its length": coding / root,
        "codons": codons,
        "other frames": rival / root,
        "other strand": antisense.max(axis=1, initial=-np.inf) / root,
        "gc around": surroundings,
        "gc excess": (sums[:, GC_SUM] - surroundings * (coding_end - first)) / root,
        "class: ends": head * (CUT + 1) + tail,
    }
    for name, ends in _KINDS.items():
        own = (head == ends[0]) & (tail == ends[1])
        keep(f"length of {name}", own, np.log(size[own]))
    internal = (head == ACCEPTOR) & (tail == DONOR)
    keep("class: phases", internal, (3 * exons.phase + exons.carried)[internal])
    keep("class: first phase", *_where((head == START) & (tail == DONOR), exons.carried))
    keep("class: last phase", *_where((head == ACCEPTOR) & (tail == STOP), exons.phase))
    before = np.log(np.maximum(first - strand.open_from(first + exons.phase, frame), 0) + 3)
    keep("open before start", *_where(head == START, before))
    keep("open before acceptor", *_where(head == ACCEPTOR, before))
    keep("open after donor", *_where(tail == DONOR, np.log(strand.next_stop(end, frame) - end + 3)))
    keep("weaker splice site", *_where(internal, signal_scores.min(axis=0)))
    plain = signal_scores.sum(axis=0) + CODING_WEIGHT * coding + lengths[head, tail, size]
    return Measured(plain, values)


def _where(applies: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return applies, values[applies]
