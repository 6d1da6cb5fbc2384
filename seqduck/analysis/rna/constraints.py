"""Constraints, checked against their sequences, as a rule for each base."""

import numpy as np

from seqduck.analysis.rna.energies import SHORTEST_SPAN, UNKNOWN, can_pair
from seqduck.analysis.rna.space import HIGHEST, LOWEST, MUST_PAIR, PLACE
from seqduck.core.alphabets import encode
from seqduck.core.pairing import partners, unmatched_bracket
from seqduck.core.report import counted
from seqduck.core.sequences import SequenceSet
from seqduck.formats.dot_bracket import SYMBOLS, SYMBOLS_HELP, Constraint
from seqduck.store.collections import suggestion


def rules_for(
    sequences: SequenceSet, constraints: list[Constraint], max_span: int | None
) -> np.ndarray:
    """`Space.rules` for all the bases. A constraint without a name is for every sequence."""
    by_name: dict[str | None, Constraint] = {}
    known = {None, *sequences.names}
    for each in constraints:
        if each.name not in known:
            remedy = suggestion(str(each.name), sequences.names, "leave its constraint out")
            raise each.error(f"the source has no sequence {each.name!r}", remedy)
        if by_name.setdefault(each.name, each).symbols != each.symbols:
            raise each.error(f"{each.name!r} has two constraints", "keep one")
    rules = np.zeros((len(sequences.letters), 4), np.int32)
    for number, name in enumerate(sequences.names):
        own = rules[sequences.offsets[number] : sequences.offsets[number + 1]]
        own[:, PLACE], own[:, HIGHEST] = np.arange(len(own)), len(own)
        if (constraint := by_name.get(name) or by_name.get(None)) is None:
            continue
        codes, is_ring = encode(sequences[number], "rna"), bool(sequences.circular[number])
        _check_text(constraint, name, codes)
        symbols = np.frombuffer(constraint.symbols.encode(), np.uint8)
        other = partners(symbols)
        _check_pairs(constraint, name, np.minimum(codes, UNKNOWN), other, max_span, is_ring)
        own[:, LOWEST] = np.where(symbols == ord("<"), own[:, PLACE], 0)
        own[:, HIGHEST] = np.where(symbols == ord(">"), own[:, PLACE], len(own))
        own[symbols == ord("x"), HIGHEST] = -1
        own[other >= 0, LOWEST] = own[other >= 0, HIGHEST] = other[other >= 0]
        own[:, MUST_PAIR] = (symbols != ord(".")) & (symbols != ord("x"))
    return rules


def _check_text(constraint: Constraint, name: str, codes: np.ndarray) -> None:
    symbols, whose = constraint.symbols, f"the constraint for {name!r}"
    if odd := symbols.strip(SYMBOLS):
        raise constraint.error(
            f"{whose} has {odd[0]!r} at {symbols.index(odd[0]) + 1}", SYMBOLS_HELP
        )
    if len(symbols) != len(codes):
        sizes = f"{counted(len(symbols), 'symbol')} for {counted(len(codes), 'base')}"
        raise constraint.error(f"{whose} has {sizes}", "give one for each base; . leaves it free")
    if constraint.letters and not np.array_equal(encode(constraint.letters.encode(), "rna"), codes):
        raise constraint.error(f"{whose} comes with other bases", "check the name and strand")
    if (place := unmatched_bracket(np.frombuffer(symbols.encode(), np.uint8))) is not None:
        cause = f"{whose} has an unmatched {symbols[place]} at {place + 1}"
        raise constraint.error(cause, "balance the brackets")


def _check_pairs(
    constraint: Constraint,
    name: str,
    bases: np.ndarray,
    other: np.ndarray,
    max_span: int | None,
    is_ring: bool,
) -> None:
    first = np.flatnonzero(other > np.arange(len(other)))
    second = other[first]
    pairs = np.array([[can_pair(x, y) for y in range(5)] for x in range(5)])
    span = second - first
    nearest = np.minimum(span, len(bases) - span) if is_ring else span
    faults = {
        "are not A-U, G-C or G-U": ~pairs[bases[first], bases[second]],
        "have fewer than 3 bases between them": nearest < SHORTEST_SPAN,
        "lie further apart than --max-span": span >= (max_span or len(bases)),
    }
    for fault, is_faulty in faults.items():
        for pair in np.flatnonzero(is_faulty)[:1]:
            places = f"{first[pair] + 1} and {second[pair] + 1}"
            cause = f"the constraint for {name!r} pairs bases {places}, which {fault}"
            raise constraint.error(cause, "put . or x for both")
