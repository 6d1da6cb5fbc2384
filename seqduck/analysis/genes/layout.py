"""Both strands of a set of contigs as one array, so that kernels read in one direction only.

Each contig is first put on a canonical strand and, if circular, rotated to a canonical origin. So
every later step sees the same array however the contig was written, and gives the same genes.
"""

from typing import NamedTuple

import numpy as np

from seqduck.core.alphabets import DNA_CODES
from seqduck.core.jit import inlined, kernel
from seqduck.core.orfs import AMBIGUOUS, GAP, find_orfs
from seqduck.core.parallel import map_in_order
from seqduck.core.sequences import SequenceSet, offsets_of

# Between contigs: further than any model looks from a gene.
PADDING = 160
# Assemblers write a gap of unknown size as ten Ns or more; shorter runs are uncertain bases.
GAP_RUN = 10
# A circle's ends are repeated this far past any ORF over the origin, so both see their neighbours.
_CONTEXT = 3000

_BASE_OF = np.minimum(DNA_CODES, AMBIGUOUS)


class Spans(NamedTuple):
    """Stretches of the contigs as given."""

    contig: np.ndarray
    start: np.ndarray  # from 0
    size: np.ndarray
    minus: np.ndarray

    def within(self, contigs: np.ndarray) -> "Spans":
        """Those in the sorted `contigs`, which are numbered afresh."""
        kept = Spans(*(column[np.isin(self.contig, contigs)] for column in self))
        return kept._replace(contig=np.searchsorted(contigs, kept.contig))


class Places(NamedTuple):
    """Spans that were found, which an edge or a gap may have cut short."""

    contig: np.ndarray
    start: np.ndarray
    size: np.ndarray
    minus: np.ndarray
    open_5: np.ndarray  # it comes in from an edge or a gap
    open_3: np.ndarray  # it has no stop

    def renumbered(self, contigs: np.ndarray) -> "Places":
        return self._replace(contig=contigs[self.contig])


class Layout(NamedTuple):
    """The contigs between gaps, followed by the reverse complement of all that."""

    bases: np.ndarray
    first: np.ndarray  # where each contig's own bases begin, after any repeated margin
    length: np.ndarray
    margin: np.ndarray  # 0 unless circular
    flipped: np.ndarray  # the contig is laid down as its reverse complement
    rotation: np.ndarray  # the position, after flipping, of the base laid down first

    def forward(
        self, first: np.ndarray, end: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Ranges of `bases` as (left, right, is_reverse) within its first half."""
        size = len(self.bases)
        reverse = first >= size // 2
        return np.where(reverse, size - end, first), np.where(reverse, size - first, end), reverse

    def contig_of(self, position: np.ndarray) -> np.ndarray:
        folded = np.minimum(position, len(self.bases) - 1 - position)
        return np.searchsorted(self.first - self.margin, folded, side="right") - 1

    def is_own(self, end: np.ndarray) -> np.ndarray:
        """Whether ranges end in a contig proper, not in the copy that is a circle's margin."""
        contig = self.contig_of(end - 1)
        offset = np.minimum(end - 1, len(self.bases) - end) - self.first[contig]
        return (offset >= 0) & (offset < self.length[contig])

    def places(
        self, first: np.ndarray, end: np.ndarray, open_5: np.ndarray, open_3: np.ndarray
    ) -> Places:
        """Where ranges of `bases` lie in the contigs as given."""
        left, right, reverse = self.forward(first, end)
        contig = self.contig_of(first)
        start = left - self.first[contig] + self.rotation[contig]
        start = np.where(self.flipped[contig], -start - (right - left), start)
        minus = reverse != self.flipped[contig]
        return Places(contig, start % self.length[contig], end - first, minus, open_5, open_3)

    def place(
        self, contig: np.ndarray, start: np.ndarray, size: np.ndarray, minus: np.ndarray
    ) -> np.ndarray:
        """Where in `bases` ranges begin: the inverse of `places`, for the copy that `is_own`."""
        flipped, length = self.flipped[contig], self.length[contig]
        reverse = minus != flipped
        last = np.where(minus, start, start + size - 1)
        last = np.where(flipped, length - 1 - last, last)
        last = (last - self.rotation[contig]) % length + self.first[contig]
        return np.where(reverse, len(self.bases) - 1 - last, last) + 1 - size

    def base_counts(self) -> np.ndarray:
        """[contig, 4]: the contigs' bases, averaged over the two strands."""
        counts = np.zeros((len(self.first), GAP + 1), np.int64)
        _count_bases(self.bases, self.first, self.length, counts)
        return (counts[:, :4] + counts[:, 3::-1]) / 2


def lay_out(
    sequences: SequenceSet, is_stop: np.ndarray, threads: int = 1, *, context: int = 0
) -> Layout:
    """A circle's margins are at least `context`, or the whole circle if that is less."""
    codes = np.frombuffer(sequences.letters.tobytes().translate(_BASE_OF.tobytes()), np.uint8)
    offsets, length = sequences.offsets, sequences.lengths
    margin, rotation = np.zeros((2, len(length)), np.int64)
    flipped = np.zeros(len(length), bool)
    _orient(codes, offsets, flipped)
    for contig in np.flatnonzero(sequences.circular & (length > 0)):
        circle = codes[offsets[contig] : offsets[contig + 1]]
        opened = _open_circle(circle, is_stop, threads if len(circle) > 100_000 else 1)
        flipped[contig], rotation[contig], margin[contig] = opened
        margin[contig] = max(margin[contig], min(context, len(circle)))
    bounds = offsets_of(length + 2 * margin + PADDING) + PADDING
    bases = np.full(2 * bounds[-1], GAP, np.uint8)
    layout = Layout(bases, bounds[:-1] + margin, length, margin, flipped, rotation)
    _fill(codes, offsets, layout)
    return layout


def _open_circle(circle: np.ndarray, is_stop: np.ndarray, threads: int) -> tuple[bool, int, int]:
    """A circle's canonical strand and origin, and a margin that holds any ORF over the origin."""

    def reading(flipped: bool) -> tuple[bytes, bool, int]:
        strand = _other_strand(circle) if flipped else circle
        rotation = _least_rotation(np.concatenate([strand, strand]))
        return np.roll(strand, -rotation).tobytes(), flipped, rotation

    letters, flipped, rotation = min(map_in_order(reading, (False, True), threads))
    turned, reach = np.frombuffer(letters, np.uint8), _CONTEXT
    while reach < len(circle):
        seam = np.concatenate([turned[-reach:], turned[:reach]])
        if not any(len(find_orfs(s, is_stop, reach - 6).end) for s in (seam, _other_strand(seam))):
            break
        reach *= 2
    return flipped, rotation, reach + _CONTEXT


def _other_strand(codes: np.ndarray) -> np.ndarray:
    return np.frombuffer(bytearray(codes.data).translate(_COMPLEMENTS)[::-1], np.uint8)


_COMPLEMENTS = bytes.maketrans(b"\0\1\2\3", b"\3\2\1\0")


@inlined
def _complement(base: int) -> int:
    return 3 - base if base < 4 else base


@kernel
def _least_rotation(doubled: np.ndarray) -> int:
    """Where the alphabetically first rotation begins, given the circle written twice."""
    length = len(doubled) // 2
    best, rival, matched = 0, 1, 0
    while rival < length and matched < length:
        ours, theirs = doubled[best + matched], doubled[rival + matched]
        if ours == theirs:
            matched += 1
            continue
        if ours < theirs:
            rival += matched + 1
        else:
            best = max(best + matched + 1, rival)
            rival = best + 1
        matched = 0
    return best


@kernel
def _orient(codes: np.ndarray, offsets: np.ndarray, flipped: np.ndarray) -> None:
    for contig in range(len(flipped)):
        first, last = offsets[contig], offsets[contig + 1] - 1
        while first < last and codes[first] == _complement(codes[last]):
            first, last = first + 1, last - 1
        flipped[contig] = first <= last and codes[first] > _complement(codes[last])


@kernel
def _fill(codes: np.ndarray, offsets: np.ndarray, layout: Layout) -> None:
    bases, mirror = layout.bases, len(layout.bases) - 1
    for contig in range(len(layout.first)):
        length = layout.length[contig]
        margin = layout.margin[contig]
        flipped = layout.flipped[contig]
        first, offset = layout.first[contig], offsets[contig]
        source, unknown = (layout.rotation[contig] - margin) % max(length, 1), 0
        for position in range(first - margin, first + length + margin):
            base = codes[np.uint64(offset + (length - 1 - source if flipped else source))]
            source = source + 1 if source + 1 < length else 0
            if base < 4:
                base, unknown = base ^ 3 if flipped else base, 0
                bases[np.uint64(position)], bases[np.uint64(mirror - position)] = base, base ^ 3
                continue
            unknown += 1
            for marked in range(position - (GAP_RUN - 1) * (unknown == GAP_RUN), position + 1):
                bases[marked] = bases[mirror - marked] = GAP if unknown >= GAP_RUN else AMBIGUOUS


@kernel
def _count_bases(
    bases: np.ndarray, first: np.ndarray, length: np.ndarray, counts: np.ndarray
) -> None:
    for contig in range(len(first)):
        for position in range(first[contig], first[contig] + length[contig]):
            counts[contig, bases[np.uint64(position)]] += 1
