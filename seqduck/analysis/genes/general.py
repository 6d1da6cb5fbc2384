"""Models for any G+C content, for sequence too short to train on and for atypical genes.

As in MetaGeneMark (Zhu, Lomsadze and Borodovsky 2010), k-mer frequencies are a function of G+C.
benchmarks/fit_general_gene_models.py fits the parameters and names the genomes.
"""

from functools import cache
from pathlib import Path

import numpy as np

from seqduck.analysis.genes.candidates import stop_codons
from seqduck.analysis.genes.coding import log_odds
from seqduck.analysis.genes.model import GeneModel, prokaryote_model
from seqduck.core import markov

PARAMETERS = Path(__file__).with_name("general.npz")
DOMAINS = ("bacteria", "archaea")
# Keys of a saved model whose arrays have a row for each domain.
BY_DOMAIN = ("start_codons", "shares", "motifs", "spacers", "first_codons", "gap_scores")
GC_LEVELS = np.linspace(0.22, 0.78, 15)
FITTED_CODE = 11
# Sequence between genes is poorer in G+C than the genes beside it.
_CODING_GC_SHIFT, _NONCODING_GC_SHIFT = 0.01, -0.03


def gc_level(gc: np.ndarray) -> np.ndarray:
    return np.searchsorted((GC_LEVELS[1:] + GC_LEVELS[:-1]) / 2, gc)


@cache
def _parameters() -> dict[str, np.ndarray]:
    with np.load(PARAMETERS) as arrays:
        return {name: arrays[name].astype(float) for name in arrays.files}


def _chains(intercept: np.ndarray, gc: float, code: int) -> tuple[np.ndarray, np.ndarray]:
    fitted = _parameters()
    coding = markov.normalised(intercept + fitted["coding_slope"] * (gc + _CODING_GC_SHIFT - 0.5))
    if (recoded := stop_codons(FITTED_CODE) & ~stop_codons(code)).any():
        coding[2].reshape(-1, 64)[:, recoded] = np.log(1 - gc)  # all three end in A or G
        coding = markov.normalised(coding)
    noncoding = fitted["noncoding"] + fitted["noncoding_slope"] * (gc + _NONCODING_GC_SHIFT - 0.5)
    return coding, markov.normalised(noncoding)


@cache
def atypical_tables(code: int) -> np.ndarray:
    """[GC level]: log-odds tables for a gene of either domain."""
    intercept = _parameters()["coding"].mean(axis=0)
    return np.array([log_odds(*_chains(intercept, gc, code)) for gc in GC_LEVELS])


@cache
def general_model(domain: str, level: int, code: int) -> GeneModel:
    fitted, gc, row = _parameters(), GC_LEVELS[level], DOMAINS.index(domain)
    strong = gc + _NONCODING_GC_SHIFT
    background = np.array([1 - strong, strong, strong, 1 - strong]) / 2
    own = {key: fitted[key][row] for key in BY_DOMAIN}
    composition = fitted["composition"][row] * background  # it is kept as odds
    own["composition"] = composition / composition.sum(axis=2, keepdims=True)
    own["coding"], own["noncoding"] = _chains(fitted["coding"][row], gc, code)
    return prokaryote_model(own | {"genetic_code": code, "background": background})
