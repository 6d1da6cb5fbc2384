"""The letters that two sides use, as codes, and the score of each pair of them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seqduck.analysis.align.inputs import Kind, Side
from seqduck.analysis.align.settings import ScoreSettings
from seqduck.core.alphabets import IUPAC_BASES, PROTEIN_LETTERS, STANDARD_RESIDUES
from seqduck.core.errors import InputError, UsageError
from seqduck.core.report import listed
from seqduck.core.scoring import usual_gaps
from seqduck.inputs.matrices import Matrix

_MOST_LETTERS = 256  # a code is a byte
# A match and a mismatch, where no matrix is used. In LCS a mismatch never pays, as gaps are free.
_USUAL: dict[str, tuple[float, float]] = {
    "dna": (2, -3),
    "protein": (2, -1),
    "text": (2, -1),
    "edit": (0, -1),
    "lcs": (1, -1),
}
_LINEAR_GAPS = {"edit": (0, 1), "lcs": (0, 0)}


@dataclass(frozen=True)
class Letters:
    kind: Kind
    symbols: list[str]  # by code
    points: np.ndarray  # the code points that are used
    codes: np.ndarray  # by code point
    name: str
    scores: np.ndarray  # [query code, target code]
    identical: np.ndarray
    usual_gaps: tuple[float, float]
    gap_costs: np.ndarray | None  # [direction, code], if the matrix has a row and column for -

    @property
    def positive(self) -> np.ndarray:
        return np.asarray(self.identical | (self.scores > 0))


def symbol_of(letter: str, kind: Kind) -> str:
    """Case matters only in plain text, and U is T."""
    if kind == "text":
        return letter
    return letter.upper().replace("U", "T") if kind == "dna" else letter.upper()


def letters_of(
    options: ScoreSettings,
    kind: Kind,
    sides: Sequence[Side],
    matrix: Matrix | None,
    both_strands: bool,
) -> Letters:
    used = [np.flatnonzero(np.bincount(side.points)) for side in sides]
    if both_strands:
        used.append(sides[1].reverse_complement(used[1].astype(np.uint8)))
    points = np.unique(np.concatenate(used))
    symbols, numbers = np.unique(
        [ord(symbol_of(chr(point), kind)) for point in points.tolist()], return_inverse=True
    )
    if len(symbols) > _MOST_LETTERS:
        raise InputError(
            f"the texts have {len(symbols):,} different characters",
            f"align at most {_MOST_LETTERS} at a time",
        )
    codes = np.zeros(points.max() + 1, np.uint8)
    codes[points] = numbers
    shown = [chr(point) for point in symbols.tolist()]
    wild = {symbol_of(letter, kind) for letter in options.wildcard or ""}
    counting = options.mode in _LINEAR_GAPS
    # An ambiguous base never counts as a match, even with itself.
    bases = kind == "dna" and not counting and (matrix is None or {*"ACG"} <= {*matrix.scores})
    known = [each not in wild and (not bases or each in "ACGT") for each in shown]
    identical, scores, gap_costs = np.diag(known), np.zeros((len(shown), len(shown))), None
    real = [code for code, each in enumerate(shown) if each not in wild]
    scored, among = [shown[code] for code in real], np.ix_(real, real)
    if matrix is not None:
        name, keys = matrix.name, _keys(matrix, scored, kind, sides)
        scores[among] = _table(matrix, keys, keys)
        highest = max(max(row.values()) for row in matrix.scores.values())
        if "-" in matrix.scores:
            gap_costs = np.zeros((2, len(shown)))
            gap_costs[:, real] = -_table(matrix, keys, "-")[:, 0], -_table(matrix, "-", keys)[0]
    else:
        highest, penalty = _USUAL[options.mode if counting else kind]
        highest = highest if options.reward is None else options.reward
        penalty = penalty if options.penalty is None else options.penalty
        name = f"{highest:+g}/{penalty:g}"
        scores[among] = np.where(np.eye(len(real)), highest, penalty)
        if kind == "dna":
            _refuse(f"{name} for DNA", [each for each in scored if each not in IUPAC_BASES], sides)
        if bases:
            scores[among] = _base_scores(scored, highest, penalty)
    gaps: tuple[float, float] = _LINEAR_GAPS.get(options.mode, (0, int(gap_costs is None)))
    if not counting and gap_costs is None and (kind == "dna" or (kind == "protein" and matrix)):
        gaps = usual_gaps(name, kind == "dna", highest)
    return Letters(kind, shown, points, codes, name, scores, identical, gaps, gap_costs)


def _table(matrix: Matrix, rows: Sequence[str], columns: Sequence[str]) -> np.ndarray:
    scores = [[matrix.scores[row][column] for column in columns] for row in rows]
    return np.array(scores, float).reshape(len(rows), len(columns))


def _keys(matrix: Matrix, symbols: list[str], kind: Kind, sides: Sequence[Side]) -> list[str]:
    """What the matrix calls each symbol."""
    if kind == "dna" and set(PROTEIN_LETTERS[:STANDARD_RESIDUES]) <= set(matrix.scores):
        raise UsageError(
            f"{matrix.name} is a protein matrix, but the sequences are DNA",
            "use --reward and --penalty or, if they are protein, add --alphabet protein",
        )
    keys = [symbol.upper() for symbol in symbols]
    if kind == "dna" and "T" not in matrix.scores and "U" in matrix.scores:
        keys = [key.replace("T", "U") for key in keys]
    _refuse(matrix.name, [key for key in keys if key not in matrix.scores], sides)
    return keys


def _refuse(scheme: str, missing: list[str], sides: Sequence[Side]) -> None:
    """Name the letters that have no score, and the first place where one stands."""
    if not missing:
        return
    place = ""
    forms = "".join(missing) + "".join(missing).lower()
    for side in sides[::-1]:
        if len(found := np.flatnonzero(np.isin(side.points, list(map(ord, forms))))):
            number = int(np.searchsorted(side.offsets, found[0], "right")) - 1
            position = found[0] - side.offsets[number] + 1
            place = f" (letter {position:,} of {side.names[number][:60]!r})"
    raise InputError(
        f"{scheme} has no score for {listed([repr(each) for each in missing])}{place}",
        "give a --matrix that has, or score such letters 0 with --wildcard",
    )


def _base_scores(symbols: list[str], reward: float, penalty: float) -> np.ndarray:
    """An IUPAC code scores the mean of its bases, rounded as the scores are, as in BLAST."""
    meanings = [IUPAC_BASES[each] for each in symbols]
    shares = np.reshape([(base in own) / len(own) for own in meanings for base in "ACGT"], (-1, 4))
    same = shares @ shares.T
    digits = next((n for n in range(12) if all(x == round(x, n) for x in (reward, penalty))), 12)
    return np.asarray(np.round(same * reward + (1 - same) * penalty, digits))
