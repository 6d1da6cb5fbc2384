"""Which primers make pairs, by their names where those tell and else by their order."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

FORWARD = "forward|fwd|for|fw|fp|left|sense|f|l"
REVERSE = "reverse|rev|rv|rp|right|anti-?sense|r"
_SIDE = rf"(?:(?P<forward>{FORWARD})|(?P<reverse>{REVERSE})|(?P<probe>probe|p))"
_GAP = r"[-_./ ]"
_TAIL = rf"(?P<tail>(?:{_GAP}*(?:alt\w*|v?\d+[a-z]?)|{_GAP}+[a-z]|(?-i:[a-e]))*+)"
# In order of how surely each shows a side: gene_F2, F_gene, 515F and gyrBF.
_FORMS = [
    re.compile(form, re.IGNORECASE)
    for form in (
        rf"(?:(?P<stem>.*){_GAP})?{_SIDE}(?:{_GAP}?primer)?{_TAIL}",
        rf"{_SIDE}(?P<tail>\d*){_GAP}+(?P<stem>.+)",
        rf"(?P<stem>.*?(?:\d|(?=(?-i:[FRL])))){_SIDE}{_TAIL}",
    )
]
# ARTIC numbers the alternatives of an amplicon's primers, where Primer3 numbers pairs.
_ALTERNATIVE = re.compile(r"(?i)(?<![a-z])alt|\d_(LEFT|RIGHT)_\d+$")

Pair = tuple[int, int]


class PairingError(ValueError):
    """A primer's number, what is wrong with it, and the remedy."""


class Role(NamedTuple):
    stem: str = ""
    side: str | None = None  # forward, reverse or probe
    tail: str = ""
    is_sure: bool = False  # a last letter alone may be part of a gene's name, as in lacR


def role_of(name: str) -> Role:
    for form in _FORMS:
        if found := form.fullmatch(name[:200]):
            side = next(each for each in ("forward", "reverse", "probe") if found[each])
            stem, tail = (re.sub(_GAP, "", found[key] or "").lower() for key in ("stem", "tail"))
            return Role(stem, side, tail, form is not _FORMS[-1] or stem[-1:].isdigit())
    return Role()


def pairs_of(names: Sequence[str], texts: Sequence[str]) -> list[Pair]:
    """The numbers of each pair's forward and reverse primer. Probes are in none."""
    roles = [
        Role() if name == text else role_of(name) for name, text in zip(names, texts, strict=True)
    ]
    groups: dict[str, dict[str | None, list[int]]] = defaultdict(lambda: defaultdict(list))
    firsts: dict[tuple[str, str], int] = {}
    for number, role in enumerate(roles):
        if firsts.setdefault((names[number], texts[number]), number) == number:
            groups[role.stem][role.side].append(number)
    pairs, placed = [], set()
    for stem, sides in groups.items():
        if sides["forward"] and sides["reverse"]:
            pairs += _within_group(sides["forward"], sides["reverse"], names, roles)
            placed |= {*sides["forward"], *sides["reverse"], *(sides["probe"] if stem else ())}
    rest = [n for n, key in enumerate(zip(names, texts, strict=True)) if firsts[key] not in placed]
    if [role.side for role in roles] == ["forward", "reverse"] * (len(roles) // 2):
        # The order is a plan of its own if it repeats a primer, or says what the names do not.
        stems = [role.stem for role in roles]
        is_plan = rest or len(firsts) < len(names) or stems[::2] == stems[1::2]
        if is_plan and not any(map(_ALTERNATIVE.search, names)):
            return [(number, number + 1) for number in range(0, len(names), 2)]
    return sorted(pairs + _by_order(rest, names, roles), key=sorted)


def _within_group(
    forwards: list[int], reverses: list[int], names: Sequence[str], roles: Sequence[Role]
) -> list[Pair]:
    """F1 goes with R1 and F2 with R2 if all are so matched; else each goes with each."""
    pairs = list(product(forwards, reverses))
    tails = [{roles[number].tail for number in side} for side in (forwards, reverses)]
    if tails[0] != tails[1] or any(_ALTERNATIVE.search(names[n]) for n in forwards):
        return pairs
    return [pair for pair in pairs if roles[pair[0]].tail == roles[pair[1]].tail]


def _by_order(numbers: list[int], names: Sequence[str], roles: Sequence[Role]) -> list[Pair]:
    remedy = "name each pair X_F and X_R, or follow each forward primer with its reverse"
    pairs = []
    for first, second in zip(numbers[::2], [*numbers[1::2], -1], strict=False):
        if second != first + 1:
            raise PairingError(first, "has no partner", remedy)
        sides = [roles[each].side if roles[each].is_sure else None for each in (first, second)]
        if sides[0] == sides[1] and sides[0] in ("forward", "reverse"):
            fault = f"and the next, {names[second][:60]!r}, are both {sides[0]} primers"
            raise PairingError(first, fault, remedy)
        pairs.append((second, first) if sides == ["reverse", "forward"] else (first, second))
    return pairs
