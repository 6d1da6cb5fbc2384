"""IUPAC codes and PROSITE's notation, as a set of codes for each position.

A set is a bit for each code. A pattern with ranges has a variant for each choice of lengths, so
that the kernels see fixed patterns alone.
"""

import math
import re
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from seqduck.core.alphabets import (
    DNA_LETTERS,
    IUPAC_BASES,
    PROTEIN_LETTERS,
    PROTEIN_STOP,
    STANDARD_RESIDUES,
)

AT_START, AT_END = 1, 2
BASES = 0b1111
# Each variant costs a pass over the target.
MOST_VARIANTS = 20_000
_MOST_VARIANT_LETTERS = 1 << 24

_AMBIGUOUS_RESIDUES = {"B": "BDN", "Z": "ZEQ", "J": "JIL"}
_ELEMENT = re.compile(
    r"(?:(?P<letter>[A-Z*])|\[(?P<first><?)(?P<any>[A-Z*]+)(?P<last>>?)\]|\{(?P<none>[A-Z*]+)\})"
    r"(?:\((?P<least>\d{1,6})(?:,(?P<most>\d{1,6}))?\))?(?:-(?!$))?",
    re.ASCII,
)


class NotationError(ValueError):
    """What is wrong with a pattern, to follow its name, and the remedy."""


class Variant(NamedTuple):
    sets: list[int]
    anchors: int


def _bits(letters: str, alphabet: str) -> int:
    return sum(1 << alphabet.index(letter) for letter in letters)


@cache
def letter_sets(nucleic: bool) -> np.ndarray:
    """The set that each byte stands for; 0 if it is no letter of the alphabet."""
    if nucleic:
        meanings = IUPAC_BASES | {"U": "T", "X": "ACGT"}
    else:
        meanings = {letter: letter for letter in PROTEIN_LETTERS} | _AMBIGUOUS_RESIDUES
        meanings["X"] = PROTEIN_LETTERS.replace(PROTEIN_LETTERS[PROTEIN_STOP], "")
    table = np.zeros(256, np.int32)
    for letter, meaning in meanings.items():
        table[[ord(letter), ord(letter.lower())]] = _bits(
            meaning, DNA_LETTERS if nucleic else PROTEIN_LETTERS
        )
    return table


def _set_of(letters: str, nucleic: bool) -> int:
    found = 0
    for letter in letters:
        if not (members := int(letter_sets(nucleic)[ord(letter)])):
            raise NotationError(
                f"has {letter!r}, which is no base", "give IUPAC codes, or a protein target"
            )
        found |= members
    return found


def _choices(element: re.Match[str], nucleic: bool) -> tuple[int, range]:
    if element["none"]:
        known = BASES if nucleic else (1 << STANDARD_RESIDUES) - 1 | _bits("UO", PROTEIN_LETTERS)
        members = known & ~_set_of(element["none"], nucleic)
    else:
        members = _set_of(element["letter"] or element["any"], nucleic)
    least = int(element["least"] or 1)
    counts = range(least, int(element["most"] or least) + 1)
    if not members or not counts:
        raise NotationError(f"has {element[0].rstrip('-')!r}, which nothing matches", "correct it")
    return members, counts


def variants_of(text: str, nucleic: bool) -> list[Variant]:
    body = "".join(text.split()).upper().removesuffix(".")
    anchors = AT_START * body.startswith("<") + AT_END * body.endswith(">")
    body = body.removeprefix("<").removesuffix(">").strip("-")
    elements, place = [], 0
    while place < len(body):
        element = _ELEMENT.match(body, place)
        if not element or (element["first"] and place) or (
            element["last"] and element.end() < len(body)
        ):  # fmt: skip
            raise NotationError(
                f"cannot be read from {body[place : place + 12]!r} on",
                "write IUPAC codes, or PROSITE's notation as in <A-[ST]-x(2,4)-{P}",
            )
        members, counts = _choices(element, nucleic)
        # [G>] is G, or the end of the sequence in its place.
        end = AT_START * bool(element["first"]) + AT_END * bool(element["last"])
        elements.append([(members, count, 0) for count in counts] + [(0, 0, end)] * bool(end))
        place = element.end()
    count = math.prod(map(len, elements))
    longest = sum(max(choice[1] for choice in element) for element in elements)
    if count > MOST_VARIANTS or count * longest > _MOST_VARIANT_LETTERS:
        raise NotationError("has ranges that allow too many spacings", "narrow them, or split it")
    variants = []
    for choice in product(*elements):
        sets = [each for members, repeats, _ in choice for each in [members] * repeats]
        if not sets:
            raise NotationError("matches an empty sequence", "make one position required")
        variants.append(Variant(sets, anchors | choice[0][2] | choice[-1][2]))
    return variants
