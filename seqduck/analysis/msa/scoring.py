"""The scores that sums of pairs are made of, and the model that the default method aligns by."""

import hashlib
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from seqduck.analysis.msa.model import ProfileModel, dna_model, plain_model, protein_model
from seqduck.core.alphabets import CODE_COUNT, DNA_LETTERS, IUPAC_BASES, NOT_BASES, PROTEIN_LETTERS
from seqduck.core.errors import InputError, UsageError
from seqduck.core.scoring import Scoring
from seqduck.inputs.matrices import Matrix


class PairScores(NamedTuple):
    """A gap of L letters costs open + L x extend, at the ends too."""

    pairs: np.ndarray  # int64[code, code], symmetric; 0 for what is no letter
    gap_open: int
    gap_extend: int

    @classmethod
    def of(cls, scoring: Scoring) -> "PairScores":
        pairs = np.zeros((CODE_COUNT, CODE_COUNT), np.int64)
        if scoring.nucleic:
            # IUPAC codes score the mean over their bases.
            bases = np.array([[base in IUPAC_BASES[one] for base in "ACGT"] for one in DNA_LETTERS])
            readings = np.outer(*[bases.sum(axis=1)] * 2)
            table = np.round(bases @ scoring.standard_scores @ bases.T / readings)
        else:
            table = scoring.scores[: len(PROTEIN_LETTERS), : len(PROTEIN_LETTERS)]
        pairs[: len(table), : len(table)] = table
        return cls(pairs, scoring.gap_open, scoring.gap_extend)

    def digest(self) -> str:
        return hashlib.sha256(self.pairs.tobytes()).hexdigest()


def checked_scoring(
    matrix: Matrix,
    nucleic: bool,
    gaps: tuple[int | None, int | None],
    rows: Iterable[tuple[str, bytes]],
) -> Scoring:
    """The matrix must be symmetric, and score every letter of the named sequences."""
    known = "".join(matrix.scores)
    if nucleic and set(NOT_BASES) & set(known):
        raise UsageError(
            f"{matrix.name} is a protein matrix, and these are bases", "use --reward and --penalty"
        )
    known += "TU" if nucleic and {"T", "U"} & set(known) else ""
    for name, letters in rows:
        if lacking := letters.upper().translate(None, known.encode())[:1]:
            raise InputError(
                f"{name[:60]!r} has {lacking.decode()!r} at position "
                f"{letters.upper().index(lacking) + 1:,}, which the matrix {matrix.name} lacks",
                "give a matrix that has it, or leave out --matrix",
            )
    scoring = matrix.scoring(nucleic, gaps)
    if (scoring.standard_scores != scoring.standard_scores.T).any():
        raise InputError("the matrix is not symmetric", "msa needs one that is", file=matrix.name)
    return scoring


def model_of(scoring: Scoring, is_given: bool) -> ProfileModel:
    """Our own, unless the user gave the scores, which are then read as log-odds."""
    if not is_given:
        return dna_model() if scoring.nucleic else protein_model()
    from seqduck.core.statistics import ungapped_constants

    try:
        nats = round(ungapped_constants(scoring)[0], 6)
    except UsageError as error:
        remedy = "use --method star or exact, or scores that are log-odds"
        raise UsageError(error.cause, remedy) from None
    opening, extending = nats * (scoring.gap_open + scoring.gap_extend), nats * scoring.gap_extend
    return plain_model(nats * scoring.standard_scores, (opening,), (extending,))
