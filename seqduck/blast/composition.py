"""blastp-short's scores, adjusted for the composition of each query and subject.

As in BLAST, a pair that is unlike in length and in composition has its matrix scaled (Schäffer et
al. 2001), and any other gets a matrix of its own (Yu and Altschul 2005; Altschul et al. 2005).
"""

from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seqduck.analysis.search.as_blast import BlastHits
from seqduck.blast.ranking import with_columns
from seqduck.core.alphabets import STANDARD_RESIDUES, encode
from seqduck.core.sequences import SequenceSet
from seqduck.formats.hits.columns import ALIGNED, numbers

if TYPE_CHECKING:
    from seqduck.analysis.search.as_blast import Plan

# BLAST's settings: the least that lambda is scaled by; an adjusted matrix's relative entropy, in
# nats, and pseudocounts; and the distance, length ratio and angle beyond which a pair is unlike.
_LOWEST_RATIO, _ENTROPY, _PSEUDOCOUNTS = 0.5, 0.44, 20
_FAR, _LONGER, _WIDE = 0.16, 3, np.radians(70)
# The composition behind the PAM matrices (Dayhoff et al. 1978), in thousandths.
_DAYHOFF_ORDER = b"ARNDCQEGHILKMFPSTWYV"
_DAYHOFF = np.array(
    [87, 41, 40, 47, 33, 38, 50, 89, 34, 37, 85, 81, 15, 40, 51, 70, 58, 10, 30, 65]
)
_HALVINGS, _SWEEPS = 12, 6
_ROWS_AT_ONCE = 2048  # each has a matrix


def adjusted(rows: pa.Table, searched: BlastHits, subjects: SequenceSet, most: float) -> pa.Table:
    """The rows with their adjusted scores and E-values, if those are at `most`."""
    from seqduck.core.statistics import log_evalues

    if not len(rows) or (plan := searched.plan) is None:
        return rows
    subject = pc.index_in(rows["seq"], pa.array(subjects.names, pa.string())).to_numpy()
    counts = _counts(searched.queries, numbers(rows, "query_number")), _counts(subjects, subject)
    exact = numbers(rows, "score").astype(float)
    for first in range(0, len(rows), _ROWS_AT_ONCE):
        own = slice(first, first + _ROWS_AT_ONCE)
        changes = _matrices(counts[0][own], counts[1][own], plan) - plan.scoring.standard_scores
        columns = searched.aligned.columns(rows[own])
        query, target = (encode(each, "protein") for each in (columns.query, columns.target))
        row = np.repeat(np.arange(len(changes)), np.diff(columns.offsets))
        pairs = (columns.kinds == ALIGNED) & (np.maximum(query, target) < STANDARD_RESIDUES)
        gains = changes[row[pairs], query[pairs], target[pairs]]
        exact[own] += np.bincount(row[pairs], gains, len(changes))
    lengths = numbers(rows, "query_length"), numbers(rows, "target_length")
    evalue = np.exp(log_evalues(plan.gumbel, exact, *lengths, plan.space))
    score = np.rint(exact).astype(np.int64)
    rows = with_columns(rows, score=score, bit_score=plan.gumbel.bits(score), evalue=evalue)
    return rows.filter(pa.array(evalue <= most))


def _counts(sequences: SequenceSet, chosen: np.ndarray) -> np.ndarray:
    """int[chosen, STANDARD_RESIDUES]: the residues of each chosen sequence."""
    distinct, places = np.unique(chosen, return_inverse=True)
    own = sequences.take(distinct)
    codes, owners = own.codes(), np.repeat(np.arange(len(own)), own.lengths)
    cells = (owners * STANDARD_RESIDUES + codes)[codes < STANDARD_RESIDUES]
    return np.bincount(cells, minlength=len(own) * STANDARD_RESIDUES).reshape(len(own), -1)[places]


def _shares(counts: np.ndarray) -> np.ndarray:
    return np.asarray(counts / np.maximum(counts.sum(axis=1, keepdims=True), 1))


def _matrices(query: np.ndarray, subject: np.ndarray, plan: "Plan") -> np.ndarray:
    """float[pairs, residue, residue], in the matrix's own units, from each side's counts."""
    rate, background = plan.gumbel.ungapped_lambda, plan.scoring.background
    if plan.scoring.name.startswith("PAM"):
        background = np.bincount(encode(_DAYHOFF_ORDER, "protein"), _DAYHOFF / 1000)
    odds, scaled = rate * plan.scoring.standard_scores, _is_unlike(query, subject, background)
    matrices = np.empty((len(query), *odds.shape))
    matrices[scaled] = _scaled(_shares(query[scaled]), _shares(subject[scaled]), odds)
    smoothed = [_shares(each[~scaled] + _PSEUDOCOUNTS * background) for each in (query, subject)]
    matrices[~scaled] = _fitted(smoothed[0], smoothed[1], odds)
    return matrices / rate


def _is_unlike(query: np.ndarray, subject: np.ndarray, background: np.ndarray) -> np.ndarray:
    """Whether they differ in length, and depart from the background in different directions."""

    def divergence(a: np.ndarray, b: np.ndarray) -> np.ndarray:  # Jensen and Shannon's
        terms = (x * np.log(np.maximum(2 * x, 1e-300) / np.maximum(a + b, 1e-300)) for x in (a, b))
        return np.asarray(sum(terms)).sum(axis=1) / 2

    shares, lengths = (_shares(query), _shares(subject)), (query.sum(axis=1), subject.sum(axis=1))
    (a, b), apart = (divergence(each, background) for each in shares), divergence(*shares)
    is_wide = a + b - apart < 2 * np.sqrt(np.maximum(a * b, 0)) * np.cos(_WIDE)
    is_longer = np.maximum(*lengths) > _LONGER * np.minimum(*lengths)
    return np.asarray((apart > _FAR**2) & is_longer & is_wide)


def _scaled(query: np.ndarray, subject: np.ndarray, odds: np.ndarray) -> np.ndarray:
    """The log odds times the pair's ratio of lambdas, below which their mean odds are under 1."""
    chances, ratio = (
        query[:, :, None] * subject[:, None],
        np.full((len(query), 1, 1), _LOWEST_RATIO),
    )
    for step in (1 - _LOWEST_RATIO) / 2.0 ** np.arange(1, _HALVINGS + 1):
        mean = (chances * np.exp((ratio + step) * odds)).sum(axis=(1, 2), keepdims=True)
        ratio += step * (mean < 1)
    return np.asarray(ratio * odds)


def _fitted(query: np.ndarray, subject: np.ndarray, odds: np.ndarray) -> np.ndarray:
    """The nearest log odds that have these compositions and _ENTROPY.

    They are a power of the matrix's odds, times a factor for each row and column. The power is
    found by bisection, and the factors by fitting rows and columns in turn.
    """
    rows, columns = query[:, :, None], subject[:, None]
    power, by_column = np.zeros((len(query), 1, 1)), np.ones_like(columns)
    for step in 2.0 ** -np.arange(_HALVINGS):
        raised = np.exp((power + step) * odds)
        for _ in range(_SWEEPS):
            by_row = 1 / (raised @ (by_column * columns).mT)
            by_column = 1 / ((by_row * rows).mT @ raised)
        fitted = np.log(by_row * raised * by_column)
        entropy = (rows * columns * np.exp(fitted) * fitted).sum(axis=(1, 2), keepdims=True)
        power += step * (entropy < _ENTROPY)
    return np.asarray(fitted)
