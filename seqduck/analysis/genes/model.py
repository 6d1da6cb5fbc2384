"""A prokaryote's gene model, and its arrays by the keys that they are saved under."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from seqduck.analysis.genes.sites import SiteModel


class GeneModel(NamedTuple):
    genetic_code: int
    coding: np.ndarray  # a three-periodic chain
    noncoding: np.ndarray  # a plain chain
    gap_scores: np.ndarray  # see chain.py
    sites: SiteModel


def prokaryote_arrays(model: GeneModel) -> dict[str, Any]:
    """Stores and general.npz hold these keys, so they never change: see model_format.py."""
    return {
        "genetic_code": model.genetic_code,
        "coding": model.coding,
        "noncoding": model.noncoding,
        "gap_scores": model.gap_scores,
        "start_codons": model.sites.start_codons,
        "shares": model.sites.shares,
        "motifs": model.sites.motifs,
        "spacers": model.sites.spacers,
        "composition": model.sites.composition,
        "background": model.sites.background,
        "first_codons": model.sites.first_codons,
    }


def prokaryote_model(arrays: Mapping[str, Any]) -> GeneModel:
    return GeneModel(
        genetic_code=int(arrays["genetic_code"]),
        coding=arrays["coding"],
        noncoding=arrays["noncoding"],
        gap_scores=arrays["gap_scores"],
        sites=SiteModel(
            start_codons=arrays["start_codons"],
            shares=arrays["shares"],
            motifs=arrays["motifs"],
            spacers=arrays["spacers"],
            composition=arrays["composition"],
            background=arrays["background"],
            first_codons=arrays["first_codons"],
        ),
    )
