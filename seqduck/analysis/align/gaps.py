"""What a gap costs in each direction and place of the grid, from the mode and the options."""

import re
from typing import NamedTuple

import numpy as np

from seqduck.analysis.align.formulas import LARGEST_COST, Formula
from seqduck.analysis.align.letters import Letters, symbol_of
from seqduck.analysis.align.settings import ScoreSettings
from seqduck.core.aligner.grid import ACROSS, DOWN, FIRST, INNER, LAST
from seqduck.core.errors import InputError, UsageError
from seqduck.core.report import listed, note

Slot = tuple[int, int]  # direction and place
# A gap in A's row skips letters of B, which runs across the grid.
_DIRECTIONS = {"a": (ACROSS,), "b": (DOWN,), None: (DOWN, ACROSS)}
_PLACES = {
    "left": (FIRST,), "right": (LAST,), "ends": (FIRST, LAST), "inner": (INNER,),
    None: (FIRST, INNER, LAST),
}  # fmt: skip
_PLACED = re.compile(r"\s*([A-Za-z-]+)\s*=(?!=)(.*)", re.DOTALL)
_PLACE = re.compile(r"(?:([ab])(?:-(?=.)|$))?(left|right|ends|inner)?")
# The directions whose end gaps cost nothing and are no part of the alignment.
FREE_ENDS = {"semi-global": (ACROSS,), "overlap": (DOWN, ACROSS)}
# A formula is tried on every length up to this, and on the longest, to see whether it is affine.
_TRIED_LENGTHS = 100_000


class Gaps(NamedTuple):
    opening: np.ndarray  # [direction, place]
    extending: np.ndarray  # [direction, place, code]
    formulas: dict[Slot, Formula]  # in place of those, where the cost is not affine
    text: str


def _placed_formulas(options: ScoreSettings) -> dict[Slot, Formula]:
    """Each slot that --gap-cost names, with the last formula given for it."""
    found: dict[Slot, Formula] = {}
    for text in options.gap_cost:
        placed = _PLACED.fullmatch(text)
        where = _PLACE.fullmatch(placed[1].lower() if placed else "")
        if where is None:
            raise UsageError(
                f"--gap-cost has no place {text.partition('=')[0][:40]!r}",
                "give a or b, or left, right, ends or inner, or both, as in a-left=0",
            )
        if where[2] not in (None, "inner") and options.mode != "global":
            raise UsageError(
                f"cannot use a --gap-cost for end gaps with --mode {options.mode}",
                "use --mode global",
            )
        formula = Formula(placed[2] if placed else text)
        found |= {(way, at): formula for way in _DIRECTIONS[where[1]] for at in _PLACES[where[2]]}
    return found


def _letter_costs(text: str, letters: Letters) -> dict[int, float]:
    costs, absent = {}, []
    for part in text.split(","):
        letter, _, number = part.strip().rpartition("=")
        try:
            cost = float(number)
        except ValueError:
            cost = -1
        if len(letter := letter.strip()) != 1 or not 0 <= cost <= LARGEST_COST:
            raise UsageError(
                f"--letter-gaps cannot hold {part[:40]!r}",
                "give letters with costs of 0 or more, as in A=1,W=4",
            )
        if (symbol := symbol_of(letter, letters.kind)) in letters.symbols:
            costs[letters.symbols.index(symbol)] = cost
        else:
            absent.append(repr(letter))
    if absent:
        note(f"--letter-gaps names {listed(absent)}, which the sequences do not have")
    return costs


def _as_affine(formula: Formula, longest: int) -> tuple[float, float] | None:
    """The opening and extension of a formula that is affine."""
    if formula.uses_position:
        return None
    lengths = np.append(np.arange(1, min(longest, _TRIED_LENGTHS) + 1), longest)
    costs = formula(lengths, np.zeros(1))
    extending = round(float(costs[1] - costs[0]), 12)
    opening = round(float(costs[0]) - extending, 12)
    is_line = np.allclose(costs, opening + extending * lengths, rtol=1e-11, atol=1e-11)
    return (opening, extending) if is_line and min(opening, extending) >= 0 else None


def gaps_of(options: ScoreSettings, letters: Letters, longest: tuple[int, int]) -> Gaps:
    """`longest` is the most letters down and across."""
    usual_open = letters.usual_gaps[0] if options.gap_open is None else options.gap_open
    usual_extend = letters.usual_gaps[1] if options.gap_extend is None else options.gap_extend
    opening = np.full((2, 3), usual_open, float)
    extending = np.full((2, 3, len(letters.symbols)), usual_extend, float)
    texts = [f"{usual_open:g} + {usual_extend:g} L"]
    if letters.gap_costs is not None:
        if options.gap_extend is not None or options.letter_gaps:
            raise UsageError(
                f"{letters.name} has its own gap scores, under -",
                "leave out --gap-extend and --letter-gaps",
            )
        if letters.gap_costs.min() < 0:
            raise InputError("a score under - is positive", "make it 0 or less", file=letters.name)
        extending[:] = letters.gap_costs[:, None]
        texts = [f"{usual_open:g} + the matrix's for each letter"]
    if options.letter_gaps:
        for code, cost in _letter_costs(options.letter_gaps, letters).items():
            extending[:, :, code] = cost
        texts.append(options.letter_gaps)
    placed, formulas = _placed_formulas(options), dict[Slot, Formula]()
    free = [(way, at) for way in FREE_ENDS.get(options.mode, ()) for at in (FIRST, LAST)]
    for slot, formula in placed.items():
        if slot not in free:
            line = _as_affine(formula, longest[slot[0]])
            opening[slot], extending[slot] = line or (0, 0)
            formulas |= {} if line else {slot: formula}
    for slot in free:
        opening[slot] = extending[slot] = 0
    unused = len({*placed, *free}) == opening.size
    by_letter = bool(options.letter_gaps) or letters.gap_costs is not None
    if unused and (options.gap_open, options.gap_extend, options.letter_gaps) != (None,) * 3:
        raise UsageError(
            "--gap-cost covers every gap", "leave out --gap-open, --gap-extend and --letter-gaps"
        )
    if formulas and by_letter and not unused:
        raise UsageError(
            "gap scores for each letter need affine costs throughout", "change --gap-cost"
        )
    return Gaps(opening, extending, formulas, "; ".join([*texts * (not unused), *options.gap_cost]))
