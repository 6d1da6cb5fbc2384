"""Cutting a large comparison into pieces, at stretches that two sequences clearly share."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from seqduck.analysis.msa.chains import Pairs, heaviest_chain
from seqduck.analysis.msa.kmers import kmer_size, kmers_of
from seqduck.core.errors import InputError

# Smaller comparisons are left whole.
_WHOLE_CELLS = 1 << 21
# A cut needs so many anchors that do not overlap, within this reach and this many diagonals.
_SUPPORT, _REACH, _DRIFT = 4, 200, 12
# Cuts are at least this far apart, and pieces go on past them by the margin.
_SPACING, _MARGIN = 300, 50
_MOST_CELLS = 2_500_000_000  # of one piece: half a minute, and 300 MB


class Piece(NamedTuple):
    """Half-open ranges, from 0."""

    first: tuple[int, int]
    second: tuple[int, int]
    kept: tuple[int, int]  # the columns of the first whose pairs are taken from this piece

    @property
    def cells(self) -> int:
        return (self.first[1] - self.first[0]) * (self.second[1] - self.second[0])


def check_pieces(sequences: Sequence[np.ndarray], nucleic: bool) -> None:
    """Refuse sequences whose pieces against the longest are too large, before any is aligned."""
    longest = max(sequences, key=len)
    for codes in sequences:
        if codes is not longest and len(codes) * len(longest) > _MOST_CELLS:
            pieces_of(longest, codes, nucleic)


def pieces_of(first: np.ndarray, second: np.ndarray, nucleic: bool) -> list[Piece]:
    """Pieces that cover the likely alignments of two arrays of codes."""
    cuts = [(0, 0)]
    if len(first) * len(second) > _WHOLE_CELLS:
        for row, column in _sure_places(first, second, nucleic):
            if row - cuts[-1][0] >= _SPACING:
                cuts.append((row, column))
    ends = [*cuts[1:], (len(first), len(second))]
    pieces = [
        Piece(
            (max(top - _MARGIN, 0), min(bottom + _MARGIN, len(first))),
            (max(left - _MARGIN, 0), min(right + _MARGIN, len(second))),
            (top, bottom),
        )
        for (top, left), (bottom, right) in zip(cuts, ends, strict=True)
    ]
    if (cells := max(piece.cells for piece in pieces)) > _MOST_CELLS:
        raise InputError(
            f"sequences of {len(first):,} and {len(second):,} letters share too little to be cut "
            f"into pieces: one has {cells:.1e} cells, and the limit is {_MOST_CELLS:.1e}",
            "align the regions that search or dotplot shows to be related",
        )
    return pieces


def _sure_places(first: np.ndarray, second: np.ndarray, nucleic: bool) -> list[tuple[int, int]]:
    """Anchors are k-mers that occur once in each. Those amid others of the best chain are sure."""
    size = kmer_size(max(len(first), len(second)), nucleic, 0.01)
    singles = []
    for codes in (first, second):
        kmers, places, counts = np.unique(kmers_of(codes, size, nucleic), True, False, True)
        once = (counts == 1) & (kmers >= 0)
        singles.append((kmers[once], places[once].astype(np.int32)))
    _, ours, theirs = np.intersect1d(singles[0][0], singles[1][0], True, True)
    anchors = Pairs(singles[0][1][ours], singles[1][1][theirs], np.ones(len(ours), np.float32))
    chain = heaviest_chain(anchors.take(np.argsort(anchors.first)))
    rows, columns, _ = chain.take(np.flatnonzero(np.diff(chain.first // (2 * size), prepend=-1)))
    drift = np.cumsum(np.abs(np.diff(rows - columns, prepend=0)))
    is_close = rows[_SUPPORT:] - rows[:-_SUPPORT] <= _REACH * 2
    is_straight = drift[_SUPPORT:] - drift[:-_SUPPORT] <= _DRIFT
    sure = np.flatnonzero(is_close & is_straight) + _SUPPORT // 2
    return list(zip(rows[sure].tolist(), columns[sure].tolist(), strict=True))
