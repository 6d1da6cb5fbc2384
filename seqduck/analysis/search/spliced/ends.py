"""Extending an alignment past its first or last pin."""

import numpy as np

from seqduck.analysis.search.spliced.model import SpliceScores
from seqduck.analysis.search.spliced.scouting import MOST_ROWS, Locus, Stretch
from seqduck.analysis.search.spliced.segments import LETTERS, QUERY, TARGET
from seqduck.analysis.search.spliced.signals import BIT
from seqduck.analysis.search.spliced.stretches import Room, align_stretch
from seqduck.core.aligner.spliced import DELETED, INTRON, KIND, LENGTH, Ends
from seqduck.core.alphabets import PROTEIN_LETTERS, encode
from seqduck.core.jit import routine

# The bases or residues that are tried past the chain's segments; a longer exon would have been
# seeded. If the alignment takes nearly all of them, there is another try with more.
_TRIED_BASES, _TRIED_RESIDUES, _NEARLY = 40, 25, 8
# If more of the query than this is left over, or the chain spans under half of it, the rest is
# unlikely to belong here. Only introns up to _NEAR are tried, and exons are scouted for only from
# the level _NEAR_IDENTICAL on.
_LEFT_OVER_BASES, _NEAR, _NEAR_IDENTICAL = 150, 5000, 4
# For aligning up to an end of the query, and for a protein's that starts as translation does.
_END_BONUS, _PROTEIN_END_BONUS, _METHIONINE_BONUS = 5 * BIT, 3 * BIT, 3 * BIT
_METHIONINE = PROTEIN_LETTERS.index("M")
_LEAST_TAIL = 8  # of A, or of T before a transcript that was read backwards
_TAIL_SHARE = 0.8
# A first or last exon gets no bonus if it is shorter, or if 4^length is under its intron's
# length, unless it has the start or stop codon: reads often end in a few wrong bases, which match
# somewhere. The codons are those of both strands.
_SHORTEST_EXON = 6
_FIRST_CODONS, _LAST_CODONS = (
    tuple(int(encode(codon, "dna") @ np.array([256, 16, 1])) for codon in codons.split())
    for codons in (b"ATG TTA CTA TCA", b"CAT TAA TAG TGA")
)


@routine
def _added_tail(rows: np.ndarray, backwards: bool) -> int:
    """The length of a poly-A tail, or of the poly-T that starts its other strand."""
    total, best, length = 0, _LEAST_TAIL - 1, 0
    for taken in range(len(rows)):
        is_tail = rows[len(rows) - 1 - taken] == 0 if backwards else rows[taken] == 3
        total += 1 if is_tail else -4
        if total > best:
            best, length = total, taken + 1
        if total < -_LEAST_TAIL:
            break
    return length


@routine
def _outer_exon(path: np.ndarray, forwards: bool) -> tuple[int, int]:
    """The outer exon's length in the transcript, and that of its intron (0 if it has none)."""
    letters = 0
    for taken in range(len(path)):
        operation = path[taken if forwards else len(path) - 1 - taken]
        if operation[KIND] == INTRON:
            return letters, operation[LENGTH]
        letters += operation[LENGTH] * (operation[KIND] != DELETED)
    return letters, 0


@routine
def _is_tail(rows: np.ndarray, first: int, letters: int, forwards: bool) -> bool:
    """Whether these bases are poly-A. A read may go on after it, into an adapter or vector."""
    count = 0
    for letter in range(first, first + letters):
        count += rows[letter] == (0 if forwards else 3)
    return count >= max(_TAIL_SHARE * letters, _LEAST_TAIL)


@routine
def _is_stub(rows: np.ndarray, letters: int, intron: int, forwards: bool) -> bool:
    """Whether a transcript ends in a tiny exon, and not as a coding sequence would."""
    outer = rows[len(rows) - 3 :] if forwards else rows
    codon = 256 * outer[0] + 16 * outer[1] + outer[2]
    for usual in _LAST_CODONS if forwards else _FIRST_CODONS:
        if codon == usual:
            return False
    return letters < _SHORTEST_EXON or 4.0**letters < intron


@routine
def extend(
    model: SpliceScores, locus: Locus, segments: np.ndarray, query: int, target: int, limit: int,
    bound: int, forwards: bool, room: Room,
) -> tuple[int, int, int, int]:  # fmt: skip
    """From a pin's end towards a `limit` in the query and a `bound` in the target.

    Returns as `align_stretch` does; if nothing gains, that is the empty alignment.
    """
    step, rows, way = model.step, locus.rows, 1 if forwards else -1
    seeded, bases = 0, 0  # as far as segments reach
    for number in range(len(segments)):
        outer = segments[number, LETTERS] * forwards
        if way * (segments[number, TARGET] + step * outer - bound) <= 0:
            seeded = max(seeded, way * (segments[number, QUERY] + outer - query))
            bases = max(bases, way * (segments[number, TARGET] + step * outer - target))
    left, is_last = way * (limit - query), limit == len(rows) * forwards
    if is_last and step == 1:
        left = max(left - _added_tail(rows, forwards), min(seeded, left))
    span = segments[-1, QUERY] + segments[-1, LETTERS] - segments[0, QUERY]
    is_likely = step * (left - seeded) <= _LEFT_OVER_BASES and 2 * span >= len(rows)
    bases += len(model.intron) if is_likely else _NEAR
    thorough = is_likely or locus.level >= _NEAR_IDENTICAL
    bonus = _END_BONUS if step == 1 else _PROTEIN_END_BONUS
    bonus += _METHIONINE_BONUS * (step == 3 and not forwards and rows[0] == _METHIONINE)
    letters = min(seeded + (_TRIED_BASES if step == 1 else _TRIED_RESIDUES), left, MOST_ROWS)
    while True:
        gain, reach = bonus * (is_last and letters == left), bases + step * letters
        stretch = Stretch(
            min(query, query + way * letters), max(query, query + way * letters),
            target if forwards else max(target - reach, bound),
            min(target + reach, bound) if forwards else target,
            Ends(not forwards, forwards, gain * (not forwards)), gain * forwards,
        )  # fmt: skip
        score, size, letter, base = align_stretch(model, locus, stretch, segments, thorough, room)
        if not size:
            return 0, 0, query, target
        outer, intron = _outer_exon(room.path[:size], forwards) if step == 1 else (0, 0)
        if intron and _is_tail(rows, letter - outer * forwards, outer, forwards):
            letters = left = way * (letter - query) - outer
            bonus = 0
        elif intron and gain and _is_stub(rows, outer, intron, forwards):
            bonus = 0
        elif letters < min(left, MOST_ROWS) and way * (letter - query) >= letters - _NEARLY:
            letters = min(3 * letters, left, MOST_ROWS)
        else:
            return score, size, letter, base
