"""The limits that bit during a search, gathered so that each is told once."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from enum import Enum

from seqduck.core.report import counted, note

# With --spliced: a repeat in a transcript can have a million copies, and each takes milliseconds.
MOST_PARTIAL_LOCI = 50


class Caveat(Enum):
    TARGETS = "more targets were hit than --max-hits keeps; 0 keeps all"
    ROWS = "rows were capped on some target by --max-rows-per-pair; 0 keeps all"
    BUDGET = "rows were capped on some target, as repeats align in too many ways; some are missing"
    LOCI = f"of loci with under half the query, each strand keeps its best {MOST_PARTIAL_LOCI}"
    FREQUENT = "only a sample of very frequent words was followed, so rows in repeats are capped"
    VAGUE = "too short or vague to list every full-length site"
    MASKED = "mostly low-complexity sequence, which gives no hits of its own; see --no-mask"
    WORDLESS = "no stretch is clear enough to seed a search; use --sensitivity exact"
    WEAK_SITES = "full-length sites were left out by --evalue; omit it to keep them"
    UNCONVERGED = "not converged, as the last round included new targets; raise --iterations"
    UNSHUFFLED = "some alignments are too long to shuffle, so their shuffle_pvalue is NULL"


class Caveats:
    def __init__(self) -> None:
        self._queries: dict[Caveat, set[int]] = defaultdict(set)

    def add(self, caveat: Caveat, queries: Iterable[int]) -> None:
        self._queries[caveat].update(map(int, queries))

    def merge(self, other: "Caveats", first: int) -> None:
        """Add those of a search whose queries are ours from `first` on."""
        for caveat, queries in other._queries.items():
            self.add(caveat, (first + each for each in queries))

    def tell(self, names: Sequence[str]) -> None:
        for caveat in Caveat:
            if queries := sorted(self._queries[caveat]):
                shown = ", ".join(names[query][:60] for query in queries[:3])
                more = ", ..." if len(queries) > 3 else ""
                note(f"{counted(len(queries), 'query', 'queries')} ({shown}{more}): {caveat.value}")
