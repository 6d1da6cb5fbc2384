"""The scores that decide where exons lie, as log odds.

A matrix is made for remote relatives, under which a few exact matches are weak evidence. So each
locus gets scores for its own divergence: at level k, pairs are identical but for a share of 2^-k
that follow the matrix, and gaps and frameshifts are as much rarer.
"""

import math
from typing import NamedTuple

import numpy as np

from seqduck.analysis.search.spliced.signals import BIT, Signals, fitted_signals
from seqduck.analysis.search.stages.plan import Plan
from seqduck.core.alphabets import CODE_COUNT, PROTEIN_STOP, PROTEIN_UNKNOWN

LEVELS = 8
# In the matrix's units a frameshift costs as much as a gap of this many residues.
FRAMESHIFT_AS_GAP = 15
# An intron costs this, for being at one place in the query, plus log2 of its length.
_INTRON_BITS = 8
_STOP_BITS = 12


class SpliceScores(NamedTuple):
    """Arrays that depend on the level have it as their first index."""

    scores: np.ndarray  # [level, row * CODE_COUNT + code]
    half_bits: np.ndarray  # the same as bytes
    best: np.ndarray  # [level, row]
    identical: np.ndarray
    usual_difference: float  # the share of pairs that differ, as the matrix expects it
    intron: np.ndarray  # by length
    signals: Signals
    rough_pairs: np.ndarray  # the signals' pairs, and their major weights, in half bits
    rough_weights: np.ndarray  # [signal, 16 place + base]
    step: int  # target bases for each query position: 3 for a protein, else 1
    gap_open: int  # these two at level 0
    frameshift: int
    gap_extend: int
    stop: int


def frameshift_cost(plan: Plan) -> int:
    return plan.scoring.gap_open + FRAMESHIFT_AS_GAP * plan.scoring.gap_extend


def model_of(plan: Plan) -> SpliceScores:
    assert plan.max_intron is not None
    scoring, rate = plan.scoring, plan.gumbel.ungapped_lambda
    standard = len(scoring.background)
    odds = np.exp(rate * scoring.scores.astype(np.float64))
    chances = np.append(scoring.background, np.full(CODE_COUNT - standard, 1 / standard))
    same = scoring.identical / np.maximum(scoring.identical @ chances, 1e-9)[:, None]
    # An ambiguous base or residue keeps the matrix's score at every level.
    known = scoring.identical.sum(axis=1) > 0
    known[PROTEIN_UNKNOWN] &= scoring.nucleic
    known = known[:, None] & (np.arange(CODE_COUNT) < standard)
    known[PROTEIN_STOP, PROTEIN_STOP] = not scoring.nucleic
    shares = 0.5 ** np.arange(LEVELS)[:, None, None]
    bits = np.log2(np.where(known, shares * odds + (1 - shares) * same, odds) + 1e-30)
    if not scoring.nucleic:
        # Selenocysteine and pyrrolysine are read from stop codons, and X may stand for one.
        residues = np.arange(CODE_COUNT) < PROTEIN_UNKNOWN
        bits[:, residues, PROTEIN_STOP] = -_STOP_BITS - np.arange(LEVELS)[:, None]
        bits[:, PROTEIN_STOP + 2 :, PROTEIN_STOP] = 0
    flat = bits.reshape(LEVELS, -1)
    unit = rate / math.log(2) * BIT
    lengths = np.maximum(np.arange(plan.max_intron + 1), 1)
    signals = fitted_signals()
    weights = np.pad(signals.weights[:, 0], ((0, 0), (0, 0), (0, 16 - signals.weights.shape[3])))
    return SpliceScores(
        scores=np.rint(flat * BIT).astype(np.int32),
        half_bits=np.rint(2 * flat).clip(-127, 127).astype(np.int8),
        best=np.rint(bits[..., :standard].max(axis=2) * BIT).astype(np.int64),
        identical=scoring.identical.ravel(),
        usual_difference=float(1 - (scoring.background**2 * odds.diagonal()[:standard]).sum()),
        intron=np.rint((_INTRON_BITS + np.log2(lengths)) * BIT).astype(np.int16),
        signals=signals,
        rough_pairs=np.rint(2 * signals.pairs / BIT).astype(np.int8),
        rough_weights=np.rint(2 * weights / BIT).astype(np.int8).reshape(len(weights), -1),
        step=plan.target_step,
        gap_open=round(scoring.gap_open * unit),
        frameshift=round(frameshift_cost(plan) * unit),
        gap_extend=round(scoring.gap_extend * unit),
        stop=0 if scoring.nucleic else _STOP_BITS * BIT,
    )
