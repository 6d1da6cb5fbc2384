"""A substitution matrix and affine gap costs. A gap of L costs open + L x extend."""

import json
import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np

from seqduck.core.alphabets import (
    CODE_COUNT,
    DNA_LETTERS,
    DNA_UNKNOWN,
    IUPAC_BASES,
    PROTEIN_LETTERS,
    PROTEIN_UNKNOWN,
    STANDARD_RESIDUES,
)
from seqduck.core.errors import InputError, UsageError

# Scores and gap costs are bytes in the vector kernels.
LARGEST_SCORE = 60
NEVER = -128
# Rows from here on score a DNA pattern's IUPAC codes as sets. See `Scoring.scores`.
PATTERN_ROWS = 16

# Robinson and Robinson (1991), the frequencies behind BLAST's constants; in PROTEIN_LETTERS' order.
_RESIDUES_PER_100000 = (
    7805, 5129, 4487, 5364, 1925, 4264, 6295, 7377, 2199, 5142,
    9019, 5744, 2243, 3856, 5203, 7120, 5841, 1330, 3216, 6441,
)  # fmt: skip
RESIDUE_FREQUENCIES = np.array(_RESIDUES_PER_100000) / sum(_RESIDUES_PER_100000)
_STANDS_FOR = {"B": "DN", "Z": "EQ", "J": "IL", "U": "C"}


@cache
def published() -> dict[str, Any]:
    """NCBI's matrices and constants, by scheme name; tools/ncbi_constants.py writes the file."""
    return dict(json.loads((Path(__file__).parents[1] / "data/scoring.json").read_text()))


def matrix_names() -> list[str]:
    return [name for name, facts in published().items() if "matrix" in facts]


@dataclass(frozen=True, eq=False)
class Scoring:
    """`scores[row, code]` is int8[32, 32]. A query letter's row is its code.

    In DNA an ambiguous query base scores the mean of its bases, as in BLAST; in row
    PATTERN_ROWS + code it scores the best of them. An unknown target base matches nothing.
    """

    name: str
    nucleic: bool
    scores: np.ndarray
    gap_open: int
    gap_extend: int

    @property
    def background(self) -> np.ndarray:
        """The frequencies of the standard letters, which have the first codes."""
        return np.full(4, 0.25) if self.nucleic else RESIDUE_FREQUENCIES

    @property
    def standard_scores(self) -> np.ndarray:
        return self.scores[: len(self.background), : len(self.background)].astype(np.float64)

    @property
    def target_codes(self) -> int:
        """Every letter of a target has a code below this."""
        return DNA_UNKNOWN + 1 if self.nucleic else len(PROTEIN_LETTERS)

    @cached_property
    def identical(self) -> np.ndarray:
        """bool[row, code]: what counts as a match."""
        same = np.zeros((CODE_COUNT, CODE_COUNT), bool)
        known = 4 if self.nucleic else len(PROTEIN_LETTERS)
        same[range(known), range(known)] = True
        if self.nucleic:
            for code, letter in enumerate(DNA_LETTERS):
                same[PATTERN_ROWS + code, _codes(IUPAC_BASES[letter], DNA_LETTERS)] = True
        return same

    @cached_property
    def credit(self) -> np.ndarray:
        """For each row, the share of a match's score that is evidence: 0 for N in a pattern."""
        choices = np.maximum(self.identical.sum(axis=1), 1)
        return np.asarray(1 - np.log2(choices) / 2)


def _codes(letters: str, alphabet: str) -> list[int]:
    return [alphabet.index(letter) for letter in letters]


def _dna_table(bases: np.ndarray) -> np.ndarray:
    scores = np.full((CODE_COUNT, CODE_COUNT), NEVER, np.int8)
    for code, letter in enumerate(DNA_LETTERS):
        rows = bases[_codes(IUPAC_BASES[letter], DNA_LETTERS)]
        scores[code, :4] = np.round(rows.mean(axis=0))
        scores[PATTERN_ROWS + code, :4] = rows.max(axis=0)
        scores[[code, PATTERN_ROWS + code], DNA_UNKNOWN] = min(round(bases.mean()), -1)
    scores[DNA_UNKNOWN, :4] = np.minimum(scores[DNA_UNKNOWN, :4], -1)
    return scores


def _protein_table(given: dict[str, dict[str, float]]) -> np.ndarray:
    """An amino acid code that the matrix lacks scores as what it stands for, else as X, else -1."""
    lowest = min(min(row.values()) for row in given.values())

    def readings(letter: str) -> str:
        return (
            letter if letter in given else _STANDS_FOR.get(letter, "X" if letter == "O" else letter)
        )

    def score(first: str, second: str) -> float:
        if first in given and second in given:
            return given[first][second]
        return lowest if "*" in (first, second) else -1

    scores = np.full((CODE_COUNT, CODE_COUNT), NEVER, np.int8)
    for row, first in enumerate(PROTEIN_LETTERS):
        for column, second in enumerate(PROTEIN_LETTERS):
            each = [score(one, two) for one in readings(first) for two in readings(second)]
            scores[row, column] = round(sum(each) / len(each))
    # Runs of unknown residues must not align with each other.
    scores[PROTEIN_UNKNOWN, PROTEIN_UNKNOWN] = min(scores[PROTEIN_UNKNOWN, PROTEIN_UNKNOWN], -1)
    return scores


def _finite(text: str) -> float:
    if not math.isfinite(number := float(text)):
        raise ValueError(text)
    return number


def parse_matrix(
    lines: Iterable[str], file: str, whole: bool = True
) -> dict[str, dict[str, float]]:
    """NCBI's layout: a row of letters, then a letter and its scores on each line.

    With `whole`, scores must be whole numbers up to LARGEST_SCORE either way.
    """
    header: list[str] = []
    rows: dict[str, dict[str, float]] = {}
    number_of, kind = (int, "whole numbers") if whole else (_finite, "numbers")
    layout = f"write a row of letters, then on each line a letter and its scores, as {kind}"
    for number, line in enumerate(lines, 1):
        fields = line.partition("#")[0].upper().replace(",", " ").replace(";", " ").split()
        if not fields:
            continue
        if not header:
            header = fields if all(len(field) == 1 for field in fields) else []  # else a title
            if len(set(header)) < len(header):
                raise InputError("a letter heads two columns", layout, file=file, line=number)
            continue
        if fields[0] not in header or fields[0] in rows:
            raise InputError(
                f"row {fields[0][:20]!r} is repeated or has no column",
                layout,
                file=file,
                line=number,
            )
        try:
            rows[fields[0]] = dict(zip(header, map(number_of, fields[1:]), strict=True))
        except ValueError:
            raise InputError(
                f"expected {len(header)} {kind}", layout, file=file, line=number
            ) from None
        if whole and max(map(abs, rows[fields[0]].values())) > LARGEST_SCORE:
            raise InputError(
                f"a score is beyond {LARGEST_SCORE} either way",
                "scale the matrix down",
                file=file,
                line=number,
            )
    if not header or len(rows) < len(header):
        raise InputError("this is not a complete substitution matrix", layout, file=file)
    return rows


def usual_gaps(name: str, nucleic: bool, highest_score: float) -> tuple[int, int]:
    """BLAST's costs for a protein matrix, else 11 and 1.

    For DNA, blastn's 5 and 2; for higher scores the highest that NCBI lists, else in proportion.
    """
    facts, reward = published().get(name, {}), math.ceil(highest_score)
    if not nucleic:
        opening, extending = facts.get("default_gaps", (11, 1))
    elif reward > 2 and (listed := list(facts.get("gapped", ()))):
        opening, extending = map(int, listed[-1].split(","))
    else:
        opening, extending = min(max(5, 5 * reward // 2), LARGEST_SCORE), max(2, reward)
    return opening, extending


def from_matrix(
    given: dict[str, dict[str, float]],
    name: str,
    nucleic: bool,
    gaps: tuple[int | None, int | None],
) -> Scoring:
    """Gap costs that are None default to BLAST's choice; for a protein matrix file, 11 and 1."""
    standard = PROTEIN_LETTERS[:STANDARD_RESIDUES]
    letters = ("ACGT" if "T" in given else "ACGU") if nucleic else standard
    if nucleic and set(standard) <= set(given):
        raise UsageError(
            f"{name} is a protein matrix, but DNA is compared with DNA",
            "leave out --matrix or, in search, add --translate",
        )
    if missing := [letter for letter in letters if letter not in given]:
        kind = "DNA" if nucleic else "protein"
        raise InputError(
            f"the matrix lacks {', '.join(missing)}", f"give a {kind} matrix", file=name
        )
    if nucleic:
        scores = _dna_table(
            np.array([[given[row][column] for column in letters] for row in letters])
        )
    else:
        scores = _protein_table(given)
    usual = usual_gaps(name, nucleic, int(scores.max()))
    opening, extending = (
        default if asked is None else asked for asked, default in zip(gaps, usual, strict=True)
    )
    return Scoring(name, nucleic, scores, opening, extending)


def named_scoring(
    name: str = "BLOSUM62",
    gaps: tuple[int | None, int | None] = (None, None),
    nucleic: bool = False,
) -> Scoring:
    return from_matrix(parse_matrix(published()[name]["matrix"], name), name, nucleic, gaps)


def dna_scoring(
    reward: int = 2, penalty: int = -3, gaps: tuple[int | None, int | None] = (None, None)
) -> Scoring:
    given: dict[str, dict[str, float]] = {
        row: {column: reward if row == column else penalty for column in "ACGT"} for row in "ACGT"
    }
    return from_matrix(given, f"+{reward}/{penalty}", True, gaps)
