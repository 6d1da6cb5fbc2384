"""Which segments are kept, and their significance."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from seqduck.analysis.segments.karlin_altschul import Chain, Chance, NoLaw, law_of
from seqduck.analysis.segments.maximal import BARRIER
from seqduck.core.errors import InputError
from seqduck.core.report import note


class Limits(NamedTuple):
    evalue: float | None = None
    min_score: float = 0.0
    min_length: int = 1
    is_asked: bool = True  # False for the default limit, which lapses if there are no E-values

    def least(self, chance: Chance | None, scale: float) -> int:
        """A whole score that every kept segment reaches."""
        least = max(math.floor(min(self.min_score * scale * (1 - 1e-12), -BARRIER)), 1)
        if chance is None or self.evalue is None:
            return least
        return max(least, chance.least_score(self.evalue))

    def passes(self, scores: np.ndarray, lengths: np.ndarray) -> np.ndarray:
        return (scores >= self.min_score) & (lengths >= self.min_length)

    def chance(
        self,
        label: str,
        chains: Sequence[Chain],
        scale: float,
        steps: np.ndarray,
        is_ring: np.ndarray,
        tracks: int = 1,
    ) -> Chance | None:
        """The segments expected by chance, or None with a note if these scores have no law."""
        try:
            laws = [law_of(chain) for chain in chains]
        except NoLaw as reason:
            if self.evalue is not None and self.is_asked:
                raise InputError(
                    f"{label} has no E-values: {reason}", "change the scores, or use --min-score"
                ) from None
            note(f"{label} has no E-values: {reason}")
            return None
        constants = (f"lambda {law.lambda_ * scale:.4g} and K {law.k:.3g}" for law in laws)
        note(f"{label} has {'; on the other strand, '.join(constants)}")
        return Chance(laws, steps, is_ring, tracks)


def significance(
    chance: Chance | None, scores: np.ndarray, sequence: np.ndarray
) -> dict[str, np.ndarray]:
    if chance is None:
        return {}
    return {"evalue": chance.evalues(scores), "pvalue": chance.pvalues(scores, sequence)}
