"""Profiles: the weighted counts of an alignment's columns. Those of two alignments add up."""

from functools import cache
from typing import NamedTuple

import numpy as np

from seqduck.core.alphabets import (
    CODE_COUNT,
    DNA_LETTERS,
    IUPAC_BASES,
    PROTEIN_LETTERS,
    STANDARD_RESIDUES,
)

# After the standard letters: any letter, and the rows whose first or last letter is here.
_LETTERS, _BEGINS, _ENDS = -3, -2, -1
# What `Profile.described` says of a column beside its letters.
SHAPE = GAPPED, BEGINS, ENDS, DIVERSITY = range(4)
# A column with letters in fewer of the rows that span it is left out of comparisons. Thousands of
# rows make so many such columns that they would hide the rest.
_LEAST_OCCUPANCY = 0.03
# Unrelated sequences make a profile ever wider. Of its columns that are mostly gaps, the emptiest
# are left out too, until it is only this many times as wide as its mean row.
_SPRAWL = 3
_RESIDUES = {"B": "DN", "Z": "EQ", "J": "IL", "U": "C", "O": "", "X": "", "*": ""}


@cache
def _counts_of_codes(nucleic: bool) -> np.ndarray:
    """An ambiguous letter is shared among its readings. N and X count for no letter."""
    letters, size = (DNA_LETTERS, 4) if nucleic else (PROTEIN_LETTERS, STANDARD_RESIDUES)
    meanings = IUPAC_BASES | {"N": ""} if nucleic else _RESIDUES
    table = np.zeros((CODE_COUNT, size + 3))
    table[:, _LETTERS] = 1
    for code, letter in enumerate(letters):
        for reading in (readings := meanings.get(letter, letter)):
            table[code, letters.index(reading)] = 1 / len(readings)
    return table


class Described(NamedTuple):
    columns: np.ndarray  # which of the profile's columns these are
    frequencies: np.ndarray  # [columns, standard letters], among the rows that have a letter
    shape: np.ndarray  # [columns, SHAPE], each from 0 to 1


class Profile(NamedTuple):
    counts: np.ndarray  # float64[columns, standard letters + 3]

    @classmethod
    def of_sequence(cls, codes: np.ndarray, weight: float, nucleic: bool) -> "Profile":
        counts = _counts_of_codes(nucleic)[codes] * weight
        counts[0, _BEGINS] = counts[-1, _ENDS] = weight
        return cls(counts)

    @classmethod
    def of_rows(
        cls,
        sequences: list[np.ndarray],
        columns: list[np.ndarray],
        weights: np.ndarray,
        width: int,
        nucleic: bool,
    ) -> "Profile":
        """From sequences and the column of each of their letters."""
        counts = np.zeros((width, _counts_of_codes(nucleic).shape[1]))
        for codes, places, weight in zip(sequences, columns, weights, strict=True):
            if len(codes):
                counts[places] += cls.of_sequence(codes, weight, nucleic).counts
        return cls(counts)

    @classmethod
    def joined(cls, parts: "list[Profile]", columns: list[np.ndarray]) -> "Profile":
        """From profiles and the new place of each of their columns."""
        counts = np.zeros((max(each[-1] for each in columns) + 1, parts[0].counts.shape[1]))
        for part, places in zip(parts, columns, strict=True):
            counts[places] += part.counts
        return cls(counts)

    @property
    def width(self) -> int:
        return len(self.counts)

    @property
    def weight(self) -> float:
        return float(self.counts[:, _BEGINS].sum())

    @property
    def occupancy(self) -> np.ndarray:
        return self.counts[:, _LETTERS] / self.weight

    def described(self) -> Described:
        letters, begins, ends = self.counts[:, _LETTERS:].T / self.weight
        spanning = np.cumsum(begins - ends) + ends
        kept = np.flatnonzero((letters > _LEAST_OCCUPANCY * spanning) & (letters > 0))
        if len(kept) > (most := round(_SPRAWL * letters.sum())):
            least = np.minimum(np.sort(letters[kept])[-most], spanning[kept] / 2)
            kept = kept[letters[kept] >= least]
        frequencies = self.counts[kept, :_LETTERS] / self.counts[kept, _LETTERS, None]
        shape = np.empty((len(kept), len(SHAPE)))
        shape[:, GAPPED] = 1 - letters[kept] / spanning[kept]
        shape[:, BEGINS], shape[:, ENDS] = begins[kept], ends[kept]
        shape[:, DIVERSITY] = frequencies.sum(axis=1) ** 2 - (frequencies**2).sum(axis=1)
        return Described(kept, frequencies, shape)
