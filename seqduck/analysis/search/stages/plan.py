"""The settled choices of one search."""

import math
from dataclasses import dataclass

from seqduck.analysis.search.stages.levels import Level
from seqduck.core.scoring import Scoring
from seqduck.core.statistics import Gumbel

# The default threshold, and the rows that count towards pair_coverage.
SIGNIFICANT = 1e-3
# Filters are set for about this many letters, and ease for fewer.
_TUNED_LETTERS = 1e7
_EXON_EVALUE = 10


@dataclass(frozen=True)
class Plan:
    scoring: Scoring
    gumbel: Gumbel
    level: Level
    exact: bool
    query_frames: tuple[int, ...]
    translate_query: bool
    translate_target: bool
    db_size: int  # letters in all targets, as stored
    space: float  # letters that each query letter meets by chance, over strands and frames
    evalue: float | None  # None: SIGNIFICANT, and every full-length site of a short query
    max_hits: int
    max_rows_per_pair: int
    min_identity: float
    min_coverage: float
    mask: bool
    composition: bool
    threads: int
    limit_after_filters: bool = False  # BLAST's order; otherwise a filter equals an SQL WHERE
    genetic_code: int | None = None  # of the targets; None: each sequence's own
    query_genetic_code: int | None = None
    max_intron: int | None = None  # None unless the search is spliced

    @property
    def spliced(self) -> bool:
        return self.max_intron is not None

    @property
    def target_step(self) -> int:
        """The stored letters for each letter that is compared."""
        return 3 if self.translate_target else 1

    @property
    def weakest_evalue(self) -> float:
        return max(self.evalue or 0, SIGNIFICANT)

    @property
    def weakest_local_evalue(self) -> float:
        """An exon need not be significant alone, and --evalue must not decide which are found."""
        return _EXON_EVALUE if self.spliced else self.weakest_evalue

    @property
    def easing_bits(self) -> float:
        """In a small database a weak match is significant, and there is time to look for it."""
        return min(max(math.log2(_TUNED_LETTERS / self.db_size), 0), 12)

    def raw_ungapped(self, bits: float) -> int:
        return math.ceil(bits * math.log(2) / self.gumbel.ungapped_lambda)
