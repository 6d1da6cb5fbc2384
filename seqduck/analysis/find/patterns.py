"""Patterns as kernels take them. Each strand of each variant is a context."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from seqduck.analysis.find.reading import Given
from seqduck.analysis.find.syntax import (
    AT_END,
    AT_START,
    BASES,
    NotationError,
    letter_sets,
    variants_of,
)
from seqduck.core.alphabets import DNA_UNKNOWN, SEPARATOR, STANDARD_RESIDUES
from seqduck.core.jit import kernel
from seqduck.core.sequences import offsets_of
from seqduck.core.vectors import count_bits, item

# Marks the set of a position that allows no edit: a PAM's. It is no code's bit.
STRICT = 1 << 30
_COMPLEMENTS = np.array([int(f"{bases:04b}"[::-1], 2) for bases in range(BASES + 1)], np.int32)


@dataclass(frozen=True)
class Rules:
    nucleic: bool
    edits: int = 0
    gapped: bool = False
    strand: Literal["both", "forward", "reverse"] = "both"
    unknown: Literal["skip", "mismatch", "match"] = "skip"
    pam: str = ""
    pam_first: bool = False


class Patterns(NamedTuple):
    """Context c is `sets[starts[c] : starts[c] + lengths[c]]`, read along the + strand."""

    sets: np.ndarray  # int32
    starts: np.ndarray
    lengths: np.ndarray
    anchors: np.ndarray
    owners: np.ndarray  # its pattern's number, counted within the batch
    minus: np.ndarray
    edits: int
    gapped: bool
    barred: int  # the codes that no site may cover


def compile_patterns(given: Given, first: int, end: int, rules: Rules) -> Patterns:
    """Patterns `first` to `end`, or an error about one that cannot be used."""
    sets, lengths, anchors, owners = _variants(given, first, end, rules)
    for number in owners[lengths <= rules.edits][:1].tolist():
        raise given.refusal(
            first + number,
            "is no longer than the differences allowed",
            "allow fewer, or lengthen it",
        )
    if rules.pam:
        pam = letter_sets(True)[list(rules.pam.encode())] | STRICT
        places = offsets_of(lengths)[:-1] if rules.pam_first else offsets_of(lengths)[1:]
        sets = np.insert(sets, np.repeat(places, len(pam)), np.tile(pam, len(lengths)))
        lengths = lengths + len(pam)
    starts, minus = offsets_of(lengths)[:-1], np.zeros(len(lengths), np.int64)
    if rules.nucleic and rules.strand != "forward":
        turned = (_COMPLEMENTS[sets & BASES] | sets & STRICT)[::-1]
        swapped = (anchors & AT_START) * AT_END | (anchors & AT_END) // AT_END
        kept = np.repeat([rules.strand == "both", True], len(lengths))
        starts = np.concatenate([starts, 2 * len(sets) - starts - lengths])[kept]
        anchors = np.concatenate([anchors, swapped])[kept]
        minus = np.concatenate([minus, minus + 1])[kept]
        lengths, owners = np.tile(lengths, 2)[kept], np.tile(owners, 2)[kept]
        sets = np.append(sets, turned)
    barred = 1 << SEPARATOR
    if rules.nucleic and rules.unknown == "match":
        sets = sets | 1 << DNA_UNKNOWN
    elif rules.nucleic and rules.unknown == "skip":
        barred |= 1 << DNA_UNKNOWN
    return Patterns(
        sets, starts, lengths, anchors, owners, minus, rules.edits, rules.gapped, barred
    )


def _variants(given: Given, first: int, end: int, rules: Rules) -> tuple[np.ndarray, ...]:
    """The sets of all variants, and each variant's length, anchors and owner."""
    texts = given.texts[first:end]
    sets = letter_sets(rules.nucleic)[np.frombuffer("".join(texts).encode(), np.uint8)]
    if sets.all():
        lengths = np.fromiter(map(len, texts), np.int64, len(texts))
        return sets, lengths, np.zeros_like(lengths), np.arange(len(texts))
    variants, owners = [], []
    for number, text in enumerate(texts):
        try:
            own = variants_of(text, rules.nucleic)
        except NotationError as error:
            raise given.refusal(first + number, *error.args) from None
        if rules.gapped and (len(own) > 1 or own[0].anchors):
            raise given.refusal(
                first + number, "has a range or an anchor", "use --mismatches in place of --edits"
            )
        variants += own
        owners += [number] * len(own)
    return (
        np.concatenate([variant.sets for variant in variants]).astype(np.int32),
        np.array([len(variant.sets) for variant in variants]),
        np.array([variant.anchors for variant in variants]),
        np.array(owners),
    )


def palindromes(patterns: Patterns) -> np.ndarray:
    """The patterns that are their own reverse complement, of those compiled for both strands."""
    count, half = len(patterns.starts) // 2, len(patterns.sets) // 2
    starts, lengths = patterns.starts[:count], patterns.lengths[:count]
    mirror = np.repeat(patterns.starts[count:] - starts, lengths) + np.arange(half)
    differs = np.logical_or.reduceat(patterns.sets[:half] != patterns.sets[mirror], starts)
    differs |= patterns.anchors[:count] != patterns.anchors[count:]
    return np.flatnonzero(np.bincount(patterns.owners[:count], differs) == 0)


def chances(patterns: Patterns, nucleic: bool) -> np.ndarray:
    """For each pattern, its expected sites per position of random sequence, on all strands."""
    each = np.empty(len(patterns.starts))
    letters = 4 if nucleic else STANDARD_RESIDUES
    _chances(patterns, letters, np.empty(patterns.edits + 1), each)
    return np.bincount(patterns.owners, np.where(patterns.anchors, 0, each))


@kernel
def _chances(patterns: Patterns, letters: int, spent: np.ndarray, out: np.ndarray) -> None:
    """`spent[e]` is the chance of e edits so far. Gaps roughly double the ways to make one."""
    for context in range(len(out)):
        spent[:] = 0
        spent[0] = total = 1.0
        start = patterns.starts[context]
        for position in range(start, start + patterns.lengths[context]):
            members = item(patterns.sets, position)
            match = count_bits(members & (1 << letters) - 1) / letters
            edit = 0.0 if members & STRICT else (1 - match) * (1 + patterns.gapped)
            total = 0.0
            for edits in range(patterns.edits, -1, -1):
                spent[edits] = spent[edits] * match + (spent[edits - 1] * edit if edits else 0.0)
                total += spent[edits]
            if total < 1e-6:
                break
        out[context] = total
