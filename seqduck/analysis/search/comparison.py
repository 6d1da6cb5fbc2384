"""How a search compared its sequences: the part of a plan that a stored run keeps."""

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from seqduck.core.alphabets import DNA_LETTERS, PROTEIN_LETTERS
from seqduck.core.scoring import Scoring, from_matrix

if TYPE_CHECKING:
    from seqduck.analysis.search.stages.plan import Plan


def kept_scoring(plan: "Plan") -> dict[str, Any]:
    scoring = plan.scoring
    letters = DNA_LETTERS[:4] if scoring.nucleic else PROTEIN_LETTERS
    return {
        "matrix": scoring.name,
        "nucleic": scoring.nucleic,
        "letters": letters,
        "scores": scoring.scores[: len(letters), : len(letters)].tolist(),
        "gap_open": scoring.gap_open,
        "gap_extend": scoring.gap_extend,
        "lambda": plan.gumbel.lambda_,
        "k": plan.gumbel.k,
        "ungapped_lambda": plan.gumbel.ungapped_lambda,
        "translate_query": plan.translate_query,
        "translate_target": plan.translate_target,
        "query_genetic_code": plan.query_genetic_code,
        "genetic_code": plan.genetic_code,
        "spliced": plan.spliced,
    }


class Comparison(NamedTuple):
    scoring: Scoring
    lambda_: float
    k: float
    translate_query: bool
    translate_target: bool
    query_genetic_code: int | None  # None: each sequence's own
    genetic_code: int | None
    spliced: bool

    @classmethod
    def of(cls, kept: dict[str, Any]) -> "Comparison":
        letters, gaps = kept["letters"], (kept["gap_open"], kept["gap_extend"])
        scores = {
            letter: dict(zip(letters, row, strict=True))
            for letter, row in zip(letters, kept["scores"], strict=True)
        }
        return cls(
            from_matrix(scores, kept["matrix"], kept["nucleic"], gaps),
            kept["lambda"], kept["k"], kept["translate_query"], kept["translate_target"],
            kept["query_genetic_code"], kept["genetic_code"], kept["spliced"],
        )  # fmt: skip

    @property
    def target_step(self) -> int:
        """The stored letters for each one that is compared."""
        return 3 if self.translate_target else 1

    def bits(self, scores: np.ndarray) -> np.ndarray:
        return (self.lambda_ * scores - math.log(self.k)) / math.log(2)
