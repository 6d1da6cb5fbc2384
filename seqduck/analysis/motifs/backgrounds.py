"""The ways to name a background of letter frequencies."""

import os
import re
from collections.abc import Iterable

import numpy as np

from seqduck.core import confinement
from seqduck.core.alphabets import CODE_COUNT, Alphabet, encode, is_nucleic
from seqduck.core.errors import InputError, UsageError
from seqduck.core.weight_matrix import letters_of, uniform
from seqduck.formats.input.opening import read_lines
from seqduck.formats.motifs.numbers import SUM_TOLERANCE, numbers_in
from seqduck.store.collections import stream_letters
from seqduck.store.database import Store
from seqduck.store.sources import Source, resolve

BACKGROUND_HELP = "uniform, A=.3,C=.2,G=.2,T=.3, a MEME background file, or sequences to count"

_COUNTED_AT_ONCE = 1 << 22
_LARGEST_FILE = 1 << 20  # of frequencies, as opposed to sequences


def named_background(store: Store, text: str, alphabet: Alphabet) -> np.ndarray:
    """The frequencies that `text` gives or, for sequences, those that they have."""
    if text == "uniform":
        return uniform(alphabet)
    if re.match(r"\s*\w+\s*=", text) and not confinement.exists(text):
        pairs = [(None, item.split("=")) for item in text.split(",")]
        return _of_pairs(pairs, alphabet, "--background")
    is_small_file = confinement.is_file(text) and os.path.getsize(text) < _LARGEST_FILE
    if is_small_file and not text.endswith("2bit"):
        lines = enumerate((line.partition("#")[0].split() for line in read_lines(text)), 1)
        filled = [(number, fields) for number, fields in lines if fields]
        if filled and re.fullmatch(r"[A-Za-z] \S+", " ".join(filled[0][1])):
            # Longer words are the higher orders of a Markov model.
            return _of_pairs([each for each in filled if len(each[1][0]) == 1], alphabet, text)
    source = resolve(store, text, fitting=alphabet)
    if source.is_empty or is_nucleic(source.alphabet) != is_nucleic(alphabet):
        kind = "bases" if is_nucleic(alphabet) else "residues"
        raise InputError(f"the background {source.label!r} has no {kind}", "name another")
    return composition(source)


def composition(source: Source) -> np.ndarray:
    """Its letter frequencies, with one more of each so that none is 0."""
    size = len(letters_of(source.alphabet))
    pieces = (part for each in source.collections for part in stream_letters(source.store, each))
    counts = np.ones(CODE_COUNT, np.int64)
    for letters in pieces if source.collections else [source.sequences.letters]:
        for first in range(0, len(letters), _COUNTED_AT_ONCE):
            codes = encode(letters[first : first + _COUNTED_AT_ONCE], source.alphabet)
            counts += np.bincount(codes, minlength=CODE_COUNT)
    return counts[:size] / counts[:size].sum()


def on_both_strands(background: np.ndarray) -> np.ndarray:
    """Double-stranded DNA has as much of each base as of its complement."""
    return (background + background[::-1]) / 2


def _of_pairs(
    pairs: Iterable[tuple[int | None, list[str]]], alphabet: Alphabet, place: str
) -> np.ndarray:
    letters = letters_of("dna" if is_nucleic(alphabet) else alphabet)
    remedy = f"give each of {letters} once, with frequencies above 0 that sum to 1"
    refusal = UsageError if place == "--background" else InputError
    given: dict[str, float] = {}
    for line, fields in pairs:
        letter = fields[0].strip().upper()
        letter = "T" if letter == "U" and is_nucleic(alphabet) else letter
        if len(fields) != 2 or letter not in set(letters) - set(given):
            raise refusal(f"cannot use {' '.join(fields)[:40]!r}", remedy, file=place, line=line)
        [given[letter]] = numbers_in([fields[1].strip()], place, line)
    chances = np.array([given.get(letter, 0.0) for letter in letters])
    if chances.min() <= 0 or abs(chances.sum() - 1) > SUM_TOLERANCE:
        lacking = letters[chances.argmin()]
        cause = f"it lacks {lacking}" if chances.min() <= 0 else f"it sums to {chances.sum():g}"
        raise refusal(cause, remedy, file=place)
    return chances / chances.sum()
