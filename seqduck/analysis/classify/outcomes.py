"""From counts of k-mers to rows of `classifications`, and from those to `abundances`."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seqduck.analysis.classify.kmers import Tallies, tally
from seqduck.analysis.classify.lineage import Lineages
from seqduck.analysis.classify.tables import ABUNDANCES, CLASSIFICATIONS
from seqduck.analysis.classify.targets import Targets
from seqduck.core.parallel import map_in_order
from seqduck.core.report import counted, note
from seqduck.core.sequences import offsets_of
from seqduck.index.layout import positions_within
from seqduck.inputs.reads import Reads, batch_of


class Outcome(NamedTuple):
    status: str
    collection: str | None = None
    taxon: str | None = None
    taxon_rank: str | None = None


class _Done(NamedTuple):
    rows: pa.Table
    totals: list[tuple[Outcome, int, int]]  # reads and bases
    without_kmers: int  # reads


class Classifier:
    def __init__(
        self, targets: Targets, size: int, least: float, lineages: Lineages | None
    ) -> None:
        self._targets, self._size, self._least, self._lineages = targets, size, least, lineages
        self._names = list(targets.lengths)
        self._reads, self._bases = Counter[Outcome](), Counter[Outcome]()
        if lineages is not None:
            lineages.check(self._names)

    def parts(self, reads: Reads, threads: int) -> Iterator[pa.Table]:
        """Rows for all the reads. Afterwards `summary` is whole."""
        without_kmers = 0
        for done in map_in_order(lambda batch: self._classify(batch, reads.mates), reads, threads):
            for outcome, count, bases in done.totals:
                self._reads[outcome] += count
                self._bases[outcome] += bases
            without_kmers += done.without_kmers
            yield done.rows
        noun, total = "pair" if reads.mates == 2 else "read", self._reads.total()
        if without_kmers:
            note(f"no {self._size}-mer of known bases in {counted(without_kmers, noun)}")
        if total:
            counts = dict.fromkeys(("classified", "ambiguous", "unclassified"), 0)
            for outcome, count in self._reads.items():
                counts[outcome.status] += count
            shares = (f"{count / total:.1%} {status}" for status, count in counts.items())
            note(f"of {counted(total, noun)}: {', '.join(shares)}")

    def _classify(self, reads: pa.Table, mates: int) -> _Done:
        codes, offsets = batch_of(reads)
        counts = tally(self._targets, codes, offsets, self._size, mates)
        confidence = counts.best / np.maximum(counts.kmers, 1)
        lengths = np.diff(offsets[::mates])
        kinds, kind_of = _kinds(counts, confidence >= self._least)
        leaders = [sorted(self._names[number] for number in kind) for kind in kinds]
        outcomes = list(map(self._outcome, leaders))
        columns = dict(zip(Outcome._fields, zip(*outcomes, strict=True), strict=True))
        ties = [names if len(names) > 1 else None for names in leaders]
        of_kinds = CLASSIFICATIONS.rows(columns | {"ties": ties}).select([*columns, "ties"])
        rows = CLASSIFICATIONS.rows(
            {
                "query": reads["name"].take(np.arange(0, len(reads), mates)),
                **{name: of_kinds[name].take(kind_of) for name in of_kinds.column_names},
                "confidence": confidence,
                "matched_kmers": counts.best,
                "runner_up_kmers": counts.runner_up,
                "kmers": counts.kmers,
                "query_length": lengths,
            }
        )
        sums = (np.bincount(kind_of, each).astype(int).tolist() for each in (None, lengths))
        return _Done(rows, list(zip(outcomes, *sums, strict=True)), int((counts.kmers == 0).sum()))

    def _outcome(self, leaders: list[str]) -> Outcome:
        if not leaders:
            return Outcome("unclassified")
        taxon = self._lineages.common(leaders) if self._lineages else None
        if len(leaders) > 1 and taxon is None:
            return Outcome("ambiguous")
        return Outcome("classified", leaders[0] if len(leaders) == 1 else None, *taxon or ())

    def summary(self) -> pa.Table:
        outcomes = sorted(self._reads, key=lambda each: (-self._reads[each], repr(each)))
        depths = {
            each: self._bases[each] / self._targets.lengths[each.collection]
            for each in outcomes
            if each.collection is not None
        }
        reads, depth = [self._reads[each] for each in outcomes], sum(depths.values())
        return ABUNDANCES.rows(
            {
                **{name: [getattr(each, name) for each in outcomes] for name in Outcome._fields},
                "reads": reads,
                "letters": [self._bases[each] for each in outcomes],
                "share": np.divide(reads, sum(reads) or 1),
                "abundance": [
                    depths[each] / depth if each in depths else None for each in outcomes
                ],
            }
        )


def _kinds(counts: Tallies, confident: np.ndarray) -> tuple[list[list[int]], np.ndarray]:
    """The distinct lists of leading collections, which are few, and which one each read has."""
    sizes = np.diff(counts.bounds) * confident
    leaders = counts.leaders[positions_within(counts.bounds[:-1], sizes)]
    buffers = [None, pa.py_buffer(offsets_of(sizes) * leaders.itemsize), pa.py_buffer(leaders)]
    encoded = pc.dictionary_encode(pa.Array.from_buffers(pa.large_binary(), len(sizes), buffers))
    kinds = [np.frombuffer(each, leaders.dtype).tolist() for each in encoded.dictionary.to_pylist()]
    return kinds, encoded.indices.to_numpy()
