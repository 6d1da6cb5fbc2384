"""From counts of aligned pairs to the rows of a matrix."""

import numpy as np
import pyarrow as pa

from seqduck.analysis.matrix.tables import MATRICES
from seqduck.core.errors import InputError
from seqduck.core.report import counted, note

_CHANGED_IN_ONE_PAM = 0.01


def pam_frequencies(counts: np.ndarray, distance: int) -> np.ndarray:
    """Dayhoff, Schwartz and Orcutt (1978): changes scaled to 1 in 100 letters, then repeated."""
    totals, changes = counts.sum(axis=1), counts - np.diag(np.diag(counts))
    if not changes.any():
        raise InputError(
            "the close rows do not differ anywhere", "give more alignments, or lower --identity"
        )
    step = changes / totals[:, None] * (_CHANGED_IN_ONE_PAM * totals.sum() / changes.sum())
    np.fill_diagonal(step, 1 - step.sum(axis=1))
    if step.min() < 0:
        raise InputError(
            "the few changes fall on letters too rare to scale them to one PAM",
            "give more alignments, or add --pseudocount 1",
        )
    joint = (totals / totals.sum())[:, None] * np.linalg.matrix_power(step, distance)
    return np.asarray((joint + joint.T) / 2)  # it is symmetric, but for rounding


def matrix_rows(
    name: str, letters: list[str], seen: np.ndarray, frequencies: np.ndarray, scale: float
) -> pa.Table:
    """`seen` is the symmetric counts, whose diagonal holds each pair twice."""
    background = frequencies.sum(axis=1)
    expected, unseen = np.outer(background, background), frequencies == 0
    log_odds = scale * np.log2(np.where(unseen, expected, frequencies) / expected)
    scores = np.sign(log_odds) * np.floor(np.abs(log_odds) + 0.5)
    if unseen.any():
        scores[unseen] = lowest = min(scores.min(), -1)
        note(
            f"{counted(int(np.triu(unseen).sum()), 'pair')} of letters never shared a column, and "
            f"got the lowest score, {lowest:g}; --pseudocount gives estimates"
        )
    return MATRICES.rows(
        {
            "name": [name] * scores.size,
            "letter_a": np.repeat(letters, len(letters)),
            "letter_b": np.tile(letters, len(letters)),
            "score": scores.astype(np.int64).ravel(),
            "log_odds": pa.array(log_odds.ravel(), mask=unseen.ravel()),
            "frequency": frequencies.ravel(),
            "expected": expected.ravel(),
            "pairs": (seen / (1 + np.eye(len(letters)))).ravel(),
        }
    )
