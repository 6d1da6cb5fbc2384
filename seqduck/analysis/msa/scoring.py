"""The scores that sums of pairs are made of, and the model that the default method aligns by."""

import hashlib
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from seqduck.analysis.msa.model import Model, dna_model, plain_model, protein_model
from seqduck.core.alphabets import CODE_COUNT, DNA_LETTERS, IUPAC_BASES, NOT_BASES, PROTEIN_LETTERS
from seqduck.core.errors import InputError, UsageError
from seqduck.core.scoring import Scoring, dna_scoring, named_scoring
from seqduck.inputs.matrices import find_matrix, matrix_scoring
from seqduck.store.database import Store

if TYPE_CHECKING:
    from seqduck.analysis.msa.command import Msa


class PairScores(NamedTuple):
    """A gap of L letters costs open + L x extend, at the ends too."""

    pairs: np.ndarray  # int64[code, code], symmetric; 0 for what is no letter
    gap_open: int
    gap_extend: int

    @classmethod
    def of(cls, scoring: Scoring) -> "PairScores":
        pairs = np.zeros((CODE_COUNT, CODE_COUNT), np.int64)
        if scoring.nucleic:
            # Ambiguous letters score the mean over their bases.
            bases = np.array([[base in IUPAC_BASES[one] for base in "ACGT"] for one in DNA_LETTERS])
            readings = np.outer(*[bases.sum(axis=1)] * 2)
            table = np.round(bases @ scoring.standard_scores @ bases.T / readings)
        else:
            table = scoring.scores[: len(PROTEIN_LETTERS), : len(PROTEIN_LETTERS)]
        pairs[: len(table), : len(table)] = table
        return cls(pairs, scoring.gap_open, scoring.gap_extend)

    def digest(self) -> str:
        return hashlib.sha256(self.pairs.tobytes()).hexdigest()


def scoring_of(
    options: "Msa", store: Store, nucleic: bool, names: list[str], sequences: list[bytes]
) -> Scoring:
    gaps = options.gap_open, options.gap_extend
    if options.matrix is not None:
        _check_letters(store, options.matrix, nucleic, names, sequences)
        scoring = matrix_scoring(store, options.matrix, nucleic, gaps)
        if (scoring.standard_scores != scoring.standard_scores.T).any():
            raise InputError(
                "the matrix is not symmetric", "rows have no order here", file=options.matrix
            )
        return scoring
    if nucleic:
        reward = 2 if options.reward is None else options.reward
        return dna_scoring(reward, -3 if options.penalty is None else options.penalty, gaps)
    if options.reward is not None or options.penalty is not None:
        raise UsageError("--reward and --penalty are for DNA, and this is protein", "use --matrix")
    return named_scoring(gaps=gaps)


def _check_letters(
    store: Store, text: str, nucleic: bool, names: list[str], sequences: list[bytes]
) -> None:
    matrix = find_matrix(store, text, whole=True)
    known = "".join(matrix.scores)
    if nucleic and set(NOT_BASES) & set(known):
        raise UsageError(
            f"{matrix.name} is a protein matrix, and these are bases", "use --reward and --penalty"
        )
    known += "TU" if nucleic and {"T", "U"} & set(known) else ""
    for name, letters in zip(names, sequences, strict=True):
        if lacking := letters.upper().translate(None, known.encode())[:1]:
            raise InputError(
                f"{name[:60]!r} has {lacking.decode()!r} at position "
                f"{letters.upper().index(lacking) + 1:,}, which the matrix {matrix.name} lacks",
                "give a matrix that has it, or leave out --matrix",
            )


def model_of(options: "Msa", scoring: Scoring) -> Model:
    """Our own, unless scores are given. Those are read as log-odds at their natural scale."""
    given = options.matrix, options.reward, options.penalty, options.gap_open, options.gap_extend
    if all(each is None for each in given):
        return dna_model() if scoring.nucleic else protein_model()
    from seqduck.core.statistics import ungapped_constants

    try:
        nats = round(ungapped_constants(scoring)[0], 6)
    except UsageError as error:
        remedy = "use --method star or exact, or scores that are log-odds"
        raise UsageError(error.cause, remedy) from None
    opening, extending = nats * (scoring.gap_open + scoring.gap_extend), nats * scoring.gap_extend
    return plain_model(nats * scoring.standard_scores, (opening,), (extending,))
