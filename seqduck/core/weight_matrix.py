"""Position weight matrices (PWMs): a row of probabilities for each position of a site.

Columns follow the codes of `alphabets`: A, C, G, T, or the twenty amino acids.
"""

from dataclasses import dataclass, replace

import numpy as np

from seqduck.core.alphabets import (
    DNA_LETTERS,
    IUPAC_BASES,
    PROTEIN_LETTERS,
    STANDARD_RESIDUES,
    Alphabet,
    encode,
    is_nucleic,
)

UNIFORM = np.full(4, 0.25)
# The MEME suite's defaults: the pseudocount, shared out in proportion to the background,
# and the number of sites assumed for a matrix that states none.
PSEUDOCOUNT = 0.1
ASSUMED_SITES = 20.0


@dataclass(frozen=True, eq=False)
class Motif:
    """A named PWM, with the background that it is scored against."""

    name: str
    probabilities: np.ndarray  # [width, letters]; each row sums to 1
    alphabet: Alphabet
    background: np.ndarray  # [letters], all above 0
    site_count: float | None = None
    alias: str | None = None  # a second name, such as the factor's
    evalue: float | None = None
    pvalue: float | None = None
    both_strands: bool = True  # whether its sites were sought on both strands of DNA
    # [width - 1, letters, letters]: P(the next position's letter | this position's).
    transitions: np.ndarray | None = None
    # [width, letters]: additive scores that were given as such, and stand in for log odds.
    scores: np.ndarray | None = None
    # [width]: the sites counted at each position, where that differs between positions.
    position_counts: np.ndarray | None = None

    @property
    def width(self) -> int:
        return len(self.probabilities)

    @property
    def letters(self) -> str:
        return letters_of(self.alphabet)

    @property
    def consensus(self) -> str:
        return consensus(self.probabilities, self.letters)

    @property
    def information(self) -> np.ndarray:
        return information(self.probabilities, self.background)

    @property
    def counted(self) -> np.ndarray:
        """[width, 1]: the sites behind each position."""
        if self.position_counts is not None:
            return self.position_counts[:, None]
        return np.full((self.width, 1), self.site_count or ASSUMED_SITES)

    def smoothed(self, chances: np.ndarray, pseudocount: float) -> np.ndarray:
        """Its probabilities or transitions, with a pseudocount shared out by the background."""
        sites = self.counted if chances.ndim == 2 else self.counted[1:, None]
        return (chances * sites + pseudocount * self.background) / (sites + pseudocount)

    def log_odds(self, pseudocount: float = PSEUDOCOUNT) -> np.ndarray:
        """Each letter's score at each position, in bits; -inf for one that cannot occur."""
        if self.scores is not None:
            return self.scores
        with np.errstate(divide="ignore"):
            return np.log2(self.smoothed(self.probabilities, pseudocount) / self.background)

    def reverse_complement(self) -> "Motif":
        """The PWM of the reverse complement. Transitions are dropped."""
        return replace(
            self,
            probabilities=self.probabilities[::-1, ::-1],
            background=self.background[::-1],
            transitions=None,
            scores=None if self.scores is None else self.scores[::-1, ::-1],
            position_counts=None if self.position_counts is None else self.position_counts[::-1],
        )


def letters_of(alphabet: Alphabet) -> str:
    """The letter of each column."""
    return {"dna": "ACGT", "rna": "ACGU"}.get(alphabet, PROTEIN_LETTERS[:STANDARD_RESIDUES])


def uniform(alphabet: Alphabet) -> np.ndarray:
    return UNIFORM if is_nucleic(alphabet) else np.full(STANDARD_RESIDUES, 1 / STANDARD_RESIDUES)


def site_counts(sites: np.ndarray, letters: int, weights: np.ndarray | None = None) -> np.ndarray:
    """[width, letters] counts from [sites, width] codes. Ambiguous letters are left out."""
    return np.array(
        [np.bincount(column, weights, letters)[:letters] for column in sites.T], np.float64
    )


def from_counts(counts: np.ndarray, background: np.ndarray, pseudocount: float = 0.0) -> np.ndarray:
    """Probabilities along the last axis. Where nothing was counted they are the background."""
    filled = counts + pseudocount * background
    filled = np.where(filled.sum(axis=-1, keepdims=True) > 0, filled, background)
    return filled / filled.sum(axis=-1, keepdims=True)


def from_pattern(word: str, alphabet: Alphabet) -> np.ndarray:
    """The matrix that shares each position evenly among the letters that its code stands for."""
    if is_nucleic(alphabet):
        columns, sets = "ACGT", IUPAC_BASES | {"U": "T"}
    else:
        columns = letters_of(alphabet)
        sets = {"B": "DN", "Z": "EQ", "J": "IL", "X": columns}
    allowed = np.array(
        [[each in sets.get(code, code) for each in columns] for code in word.upper()]
    )
    return allowed / allowed.sum(axis=1, keepdims=True)


def word_bases(width: int) -> np.ndarray:
    """The bases of every k-mer of this width, in numerical order: [4 ** width, width]."""
    return np.arange(4**width)[:, None] >> 2 * np.arange(width - 1, -1, -1) & 3


def from_word(word: str, certainty: float) -> np.ndarray:
    """The matrix that gives each base of `word` this probability. N is uniform."""
    rows = np.vstack([np.eye(4) * (4 * certainty - 1) / 3 + (1 - certainty) / 3, UNIFORM])
    return rows[encode(word.encode(), "dna")]


def word_chances(matrix: np.ndarray) -> np.ndarray:
    """The probability of every k-mer, by its number."""
    chances = np.ones(1)
    for row in matrix:
        chances = np.outer(chances, row).ravel()
    return chances


def from_word_counts(counts: np.ndarray) -> np.ndarray:
    """The matrix of the k-mers counted, by number, in `counts`."""
    width = len(counts).bit_length() // 2
    columns = [counts.reshape(4**column, 4, -1).sum(axis=(0, 2)) for column in range(width)]
    return np.array(columns) / counts.sum()


def information(matrix: np.ndarray, background: np.ndarray = UNIFORM) -> np.ndarray:
    """The relative entropy of each position, in bits."""
    return (matrix * np.log2(np.maximum(matrix, 1e-300) / background)).sum(axis=1)


def consensus(matrix: np.ndarray, letters: str = DNA_LETTERS) -> str:
    """The likeliest letter at each position, in lower case where it has under half the weight."""
    return "".join(
        letters[row.argmax()] if row.max() >= 0.5 else letters[row.argmax()].lower()
        for row in matrix
    )
