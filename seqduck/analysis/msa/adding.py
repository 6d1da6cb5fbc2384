"""Adding to an alignment, whose own columns stay together."""

from collections.abc import Sequence

import numpy as np

from seqduck.analysis.msa.layout import stacked
from seqduck.analysis.msa.model import ProfileModel, scored
from seqduck.analysis.msa.posteriors import align_profiles
from seqduck.analysis.msa.profiles import Profile
from seqduck.core.alphabets import CODE_COUNT
from seqduck.core.parallel import map_in_order
from seqduck.core.report import progress


def profile_of(
    sequences: list[np.ndarray], columns: list[np.ndarray], width: int, nucleic: bool
) -> Profile:
    """With position-based weights (Henikoff and Henikoff 1994): rare letters weigh more."""
    counts = np.zeros((width, CODE_COUNT), np.int64)
    for codes, places in zip(sequences, columns, strict=True):
        counts[places, codes] += 1
    # A column counts by how full it is, or a row's own insertions would raise its weight.
    fullness = counts.sum(axis=1) / (counts > 0).sum(axis=1).clip(1)
    shares = fullness[:, None] / counts.clip(1)
    weights = [
        shares[places, codes].sum() / max(len(codes), 1)
        for codes, places in zip(sequences, columns, strict=True)
    ]
    return Profile.of_rows(sequences, columns, np.array(weights), width, nucleic)


def add_each(
    base: Profile, sequences: Sequence[np.ndarray], model: ProfileModel, threads: int
) -> tuple[np.ndarray, list[np.ndarray]]:
    """The base's new columns, and those of each sequence, aligned with the base alone."""
    ours = scored(base, model)

    def work(codes: np.ndarray) -> list[np.ndarray]:
        advance(1)
        if not len(codes):
            return [np.arange(base.width), np.arange(0)]
        return align_profiles(ours, scored(Profile.of_sequence(codes, 1, model.nucleic), model))

    with progress("adding sequences", len(sequences)) as advance:
        return stacked(base.width, map_in_order(work, sequences, threads))
