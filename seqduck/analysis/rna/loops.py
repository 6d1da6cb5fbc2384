"""The energy of single loops. `fill` and `trace` must agree on them, so both take them here."""

from seqduck.analysis.rna.energies import (
    ASYMMETRY,
    BULGE,
    HAIRPIN,
    IMPOSSIBLE,
    INTERIOR,
    MISMATCH,
    EnergyModel,
)
from seqduck.analysis.rna.space import HIGHEST, LOWEST, PLACE, Space
from seqduck.core.jit import inlined
from seqduck.core.vectors import item


@inlined
def context(model: EnergyModel, space: Space, x: int, y: int) -> int:
    """The pair as seen by the loop that runs from x to y: (i, j) inside it, (j, i) outside."""
    return int(model.contexts[space.with_next[x], space.with_previous[y]])


@inlined
def is_allowed(space: Space, i: int, j: int) -> bool:
    """Whether the constraint lets the two bases pair."""
    rules = space.rules
    return bool(
        rules[i, LOWEST] <= rules[j, PLACE] <= rules[i, HIGHEST]
        and rules[j, LOWEST] <= rules[i, PLACE] <= rules[j, HIGHEST]
    )


@inlined
def hairpin(model: EnergyModel, space: Space, i: int, j: int, outer: int) -> int:
    size = j - i - 1
    if item(space.free_after, i) < size:
        return IMPOSSIBLE
    if size <= 6:
        word = 1
        for place in range(i, j + 1):
            word = 5 * word + item(space.with_next, place) // 5
        for number in range(len(model.special)):
            if model.special[number, 0] == word:
                return int(model.special[number, 1])
    # A loop of three is too tight for a mismatch, and pays for a weak end as a bulge does.
    return int(model.by_size[HAIRPIN, size] + model.ends[BULGE if size == 3 else HAIRPIN, outer])


@inlined
def two_pair_loop(model: EnergyModel, left: int, right: int, outer: int, inner: int) -> int:
    """A stack, bulge or interior loop with so many unpaired bases on each side."""
    short, long = min(left, right), max(left, right)
    if short <= 2 and long <= short + 1:
        return int(model.small[left, right, outer, inner])
    kind = min(short, INTERIOR)
    energy = model.by_size[kind, left + right] + model.ends[kind, outer] + model.ends[kind, inner]
    return int(energy + (model.by_size[ASYMMETRY, long - short] if kind == INTERIOR else 0))


@inlined
def branch(model: EnergyModel, seen: int) -> int:
    """What a pair in this context adds to a multiloop."""
    return int(model.ends[MISMATCH, seen] + model.branch)
