"""A pair model: how the bases of a related genome differ from ours in coding DNA and elsewhere.

Each aligned codon falls in a class, by which of its positions changed, what that did to the
residue, and whether a gap keeps the frame. The classes' odds are counted in the surest exons of a
first call, so they fit whatever distance lies between the two genomes.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from seqduck.analysis.genes.eukaryote.exons import Potentials
from seqduck.analysis.genes.eukaryote.marks import placed
from seqduck.analysis.genes.eukaryote.sites import ACCEPTOR, DONOR, SIGNALS, START, STOP, Exons
from seqduck.analysis.genes.eukaryote.strand import Strand
from seqduck.analysis.genes.layout import Layout
from seqduck.core.genetic_codes import genetic_code
from seqduck.core.jit import kernel
from seqduck.index.layout import positions_within

# What stands opposite one of our bases, where it is no base.
_LOST, _UNALIGNED, _KEEPS_FRAME, _SHIFTS_FRAME = range(4, 8)
_NO_CLASS, _GAP_CLASSES, _CLASSES = 0, 33, 37
_WEIGHT = 0.6  # neighbouring codons are not independent
_PRIOR_CODONS, _PRIOR_SITES = 300, 20
_MOST_FOR_A_CODON = 3.0
_CORES = {START: 0, ACCEPTOR: -2, DONOR: 0, STOP: -3}  # where the bases that a site demands begin
_STEP = 1 << 22


class Pairing(NamedTuple):
    """The runs of alignments, the worst alignment first, each read along our `minus` or +."""

    contig: np.ndarray
    start: np.ndarray
    size: np.ndarray
    minus: np.ndarray
    gap: np.ndarray  # the length of a gap here, in either genome; 0 for a run of pairs
    other: np.ndarray  # where in `letters` the base opposite its first one is
    other_minus: np.ndarray
    letters: np.ndarray  # the codes of the related genome

    def within(self, contigs: range) -> "Pairing":
        kept = (self.contig >= contigs.start) & (self.contig < contigs.stop)
        columns = [column[kept] for column in self[:-1]]
        return Pairing(columns[0] - contigs.start, *columns[1:], self.letters)  # type: ignore[call-arg]


def opposite_bases(layout: Layout, pairings: Sequence[Pairing]) -> np.ndarray:
    opposite = np.full(len(layout.bases), _UNALIGNED, np.uint8)
    for pairing in pairings:
        runs, first = placed(layout, *pairing[:4])
        _paint(pairing, runs, first, opposite)
    return opposite


@kernel
def _paint(pairing: Pairing, runs: np.ndarray, first: np.ndarray, opposite: np.ndarray) -> None:
    for number in range(len(runs)):
        run = runs[number]
        gap, step = pairing.gap[run], -1 if pairing.other_minus[run] else 1
        for along in range(pairing.size[run]):
            letter = _LOST if along else _SHIFTS_FRAME if gap % 3 else _KEEPS_FRAME
            if not gap:
                code = pairing.letters[pairing.other[run] + step * along]
                letter = _UNALIGNED if code > 3 else 3 - code if step < 0 else code
            opposite[first[number] + along] = letter
            opposite[len(opposite) - 1 - first[number] - along] = (
                3 - letter if letter < 4 else letter
            )


@cache
def _classes(code: int) -> np.ndarray:
    """[our codon, the three bases opposite], each base in three bits."""
    from Bio.Align.substitution_matrices import load

    residues, blosum = genetic_code(code).residues, load("BLOSUM62")
    effects = np.array(
        [
            [0 if a == b else 3 if "*" in a + b else 1 if blosum[a][b] > 0 else 2 for b in residues]
            for a in residues
        ]
    )
    letters = np.arange(512)[:, None] >> np.array([6, 3, 0]) & 7
    codons, worst = (letters & 3) @ [16, 4, 1], letters.max(axis=1)
    changed = (letters[:, None] != letters) @ [4, 2, 1]
    classes = 1 + 4 * changed + effects[codons[:, None], codons]
    classes = np.where(worst > 3, _GAP_CLASSES + worst - _LOST, classes)
    classes[worst > 3], classes[:, worst == _UNALIGNED] = _NO_CLASS, _NO_CLASS
    return classes.astype(np.uint8)


def _class_at_each(bases: np.ndarray, opposite: np.ndarray, code: int) -> np.ndarray:
    """Of the codon that begins at each position but the last two."""
    ours, theirs = (
        (each[:-2].astype(np.uint16) << 6) | each[1:-1] << 3 | each[2:]
        for each in (bases, opposite)
    )
    return _classes(code)[ours, theirs]


def _is_kept(classes: np.ndarray, kind: int) -> np.ndarray:
    """Whether a signal survives, given the class of the three bases that begin with its core."""
    changed, effect = (classes - 1) >> 2, (classes - 1) & 3
    kept = effect == 0 if kind == STOP else changed == 0 if kind == START else changed < 2
    return kept & (classes != _NO_CLASS) & (classes < _GAP_CLASSES)


class Conservation:
    def __init__(self, bases: np.ndarray, opposite: np.ndarray, sure: Exons, code: int) -> None:
        self._opposite, self._code = opposite, code
        classes, everywhere = np.zeros(len(bases), np.uint8), np.ones(_CLASSES)
        for at in range(0, len(bases) - 2, _STEP):
            part = _class_at_each(bases[at : at + _STEP + 2], opposite[at : at + _STEP + 2], code)
            classes[at : at + len(part)] = part
            everywhere += np.bincount(part, minlength=_CLASSES)
        counts = (sure.size - sure.phase) // 3
        codons = np.repeat(sure.first + sure.phase, counts) + 3 * positions_within(
            0 * counts, counts
        )
        coding = np.bincount(classes[codons], minlength=_CLASSES)
        self.codon_count = int(coding[1:].sum())
        usual = (everywhere - coding)[1:] / (everywhere - coding)[1:].sum()
        odds = (coding[1:] / usual + _PRIOR_CODONS) / (self.codon_count + _PRIOR_CODONS)
        scores = _WEIGHT * np.clip(np.log(odds), -2 * _MOST_FOR_A_CODON, _MOST_FOR_A_CODON)
        self._codon_scores = np.append(0, scores)
        self._site_scores = np.zeros((len(SIGNALS), _CLASSES))
        for kind in SIGNALS:
            at = (
                sure.first[sure.head == kind]
                if kind in (START, ACCEPTOR)
                else sure.end[sure.tail == kind]
            )
            seen, kept = classes[at + _CORES[kind]], _is_kept(np.arange(_CLASSES), kind)
            by_chance = usual[kept[1:]].sum()
            share = (kept[seen].sum() + _PRIOR_SITES * by_chance) / (
                (seen > 0).sum() + _PRIOR_SITES
            )
            odds = np.where(kept, share / by_chance, (1 - share) / (1 - by_chance))
            self._site_scores[kind, 1:] = np.log(odds[1:])

    def add_to(self, strand: Strand, potentials: Potentials) -> None:
        size = len(strand.bases)
        opposite = self._opposite[strand.offset : strand.offset + size]
        classes = _class_at_each(strand.bases, opposite, self._code)
        scores = self._codon_scores[classes]
        for frame in range(3):
            # A codon counts at its middle base, which is in the exon that holds most of it.
            steps = np.zeros(size)
            steps[frame + 1 : -1 : 3] = scores[frame::3]
            potentials.cover[1:, frame] += np.cumsum(steps)
        for kind in SIGNALS:
            shift = -_CORES[kind]
            potentials.sites[kind, shift : shift + len(classes)] += self._site_scores[kind, classes]
