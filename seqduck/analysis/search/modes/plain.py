"""The options of every search: sensitivity, limits, translation and scores."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from seqduck.core.alphabets import Alphabet, is_nucleic
from seqduck.core.genetic_codes import genetic_code
from seqduck.core.scoring import LARGEST_SCORE
from seqduck.framework import kinds
from seqduck.framework.command import Command
from seqduck.framework.declaration import option, optional
from seqduck.inputs.matrices import MATRIX_HELP


@dataclass(frozen=True)
class PlainOptions(Command):
    sensitivity: Literal["fast", "default", "sensitive", "exact"] = option(
        "default", "How hard to look. exact is Smith-Waterman against every target."
    )
    evalue: float | None = optional(
        "Keep rows with an E-value up to this. Default: 0.001, and for a query under 40 bases or "
        "residues also every full-length site of 85% identity.",
        minimum=0,
    )
    max_hits: int = option(500, "Target sequences to keep for each query; 0 keeps all.", minimum=0)
    max_rows_per_pair: int = option(
        10_000, "Rows to keep for each query and target; 0 keeps all.", minimum=0
    )
    min_identity: float = option(
        0.0, "Keep rows with this identity or more, from 0 to 1.", minimum=0, maximum=1
    )
    min_coverage: float = option(
        0.0, "Keep rows that cover this share of the query, from 0 to 1.", minimum=0, maximum=1
    )
    strand: Literal["both", "forward", "reverse"] = option(
        "both", "The strands of a DNA query to search with."
    )
    translate: bool = option(False, "Compare DNA with DNA as protein, in six frames each.")
    genetic_code: int | None = optional(
        "NCBI's genetic code. Default: each sequence's own, else 1."
    )
    query_genetic_code: int | None = optional(
        "The query's code, if it differs from --genetic-code."
    )
    query_alphabet: Literal["dna", "protein"] | None = optional(
        "Say what the query is, where its letters could be either."
    )
    matrix: str | None = optional(
        f"{MATRIX_HELP} Default: BLOSUM62.", takes=kinds.MATRIX, excludes=("reward", "penalty")
    )
    reward: int | None = optional(
        "The score of a DNA match. Default: 2.", minimum=1, maximum=LARGEST_SCORE
    )
    penalty: int | None = optional(
        "The score of a DNA mismatch. Default: -3.", minimum=-LARGEST_SCORE, maximum=-1
    )
    gap_open: int | None = optional(
        "A gap of length L costs open + L x extend. Default: BLAST's for the scores.",
        minimum=0,
        maximum=LARGEST_SCORE,
    )
    gap_extend: int | None = optional("See --gap-open.", minimum=1, maximum=LARGEST_SCORE)
    composition: bool = option(True, "Correct E-values for biased composition.")
    mask: bool = option(
        True, "Keep the query's low-complexity regions from seeding and from E-values."
    )
    db_size: int | None = optional(
        "Compute E-values as for a target of this many bases or residues.", minimum=1
    )
    word_size: int | None = optional(
        "Seed DNA with contiguous k-mers this long, in place of spaced seeds.",
        minimum=4,
        maximum=31,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        for number in (self.genetic_code, self.query_genetic_code):
            if number is not None:
                genetic_code(number)

    def compares_bases(self, query: Alphabet, target: Alphabet) -> bool:
        return is_nucleic(query) and is_nucleic(target) and not self.translate

    def conflicts(self) -> Mapping[str, object]:
        exact = self.sensitivity == "exact"
        return {"--word-size with --sensitivity exact": self.word_size and exact}
