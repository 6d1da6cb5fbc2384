"""Searching on a cluster. A unit is a block of queries against a share of the targets' shards.

With blocks enough for every worker, a share is all of the targets, and the worker also ranks its
rows. So it must be for rounds and shuffles, which build on a query's ranked rows.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice, pairwise

import numpy as np
import pyarrow as pa

from seqduck.analysis.search.engine import Stretch, query_weights
from seqduck.analysis.search.iterated.profiles import Profiles
from seqduck.analysis.search.searcher import Found, Searcher
from seqduck.analysis.search.stages.caveats import Caveats
from seqduck.analysis.search.stages.rows import as_hits, rank
from seqduck.analysis.search.tables import HITS
from seqduck.core.parallel import split_by_weight
from seqduck.core.report import progress
from seqduck.core.sequences import SequenceSet
from seqduck.framework.cluster.client import Cluster, connected
from seqduck.framework.cluster.indexes import share
from seqduck.index import text
from seqduck.index.selection import Selection
from seqduck.plots.shuffles import MOST_PANELS
from seqduck.store.database import Store
from seqduck.store.spool import spool

# More would balance better, but each share lists a block's words again, and each block reads the
# shards again.
_UNITS_PER_SLOT = 3

Range = tuple[int, int]


def search_on(
    scheduler: str, store: Store, searcher: Searcher, queries: SequenceSet, given: Profiles | None
) -> Found:
    threads = searcher.plan.threads
    searcher = replace(searcher, plan=replace(searcher.plan, threads=1))
    weights, found = query_weights(queries), list[Found]()
    caveats, blocks = Caveats(), searcher.engine().blocks(weights)  # which builds the indexes
    share([e.segment for e in searcher.targets] + [e.segment for e in searcher.bases], store)
    stretches, sizes = _stretches(searcher.targets)

    def batches(cluster: Cluster) -> Iterator[pa.Table]:
        wanted = _UNITS_PER_SLOT * cluster.await_slots()
        is_plain = searcher.iterations == 1 and not given and not searcher.shuffles
        count = math.ceil(wanted / len(blocks)) if is_plain else 1
        shares = [stretches[first:end] for first, end in _cut(sizes, count)]
        pieces = math.ceil(wanted / len(shares) / len(blocks))
        ranges = [
            (first + low, first + high)
            for first, end in blocks
            for low, high in _cut(weights[first:end], pieces)
        ]
        with progress("searching", weights.sum()) as advance:
            searched = _by_block(cluster, searcher, queries, given, ranges, shares)
            for (first, end), each in zip(ranges, searched, strict=True):
                caveats.merge(each.caveats, first)
                found.append(each._replace(rows=None))
                advance(weights[first:end].sum())
                yield each.rows

    with connected(scheduler, threads) as cluster:
        rows = spool(batches(cluster), HITS.rows().schema)
    trials = [trial for each in found for trial in each.trials][:MOST_PANELS]
    saved = [each.profiles for each in found if each.profiles]
    if not saved:
        return Found(rows, caveats, trials)
    scores = np.concatenate([each.scores for each in saved])
    return Found(rows, caveats, trials, saved[0]._replace(queries=queries, scores=scores))


def _stretches(targets: Sequence[Selection]) -> tuple[list[Stretch], np.ndarray]:
    """The sequences that start in each shard's length of text, and their sizes.

    Rows are found for each pair of query and target sequence, so no sequence is cut.
    """
    stretches, sizes = [], []
    for part, target in enumerate(targets):
        segment, sequences = target.segment, target.sequences
        shards = segment.entries.starts[sequences * segment.frames] // text.SHARD_LETTERS
        # Regions that overlap must meet, or their common rows would be given twice. The sequences
        # of a packed segment share their seeds and alignments.
        is_whole = target.indexed.origins or segment.is_packed
        firsts = [0] if is_whole else np.flatnonzero(np.diff(shards, prepend=-1)).tolist()
        for first, end in pairwise([*firsts, len(sequences)]):
            stretches.append((part, int(sequences[first]), int(sequences[end - 1]) + 1))
            sizes.append(int(segment.sequence_lengths[sequences[first:end]].sum()))
    return stretches, np.array(sizes)


def _cut(weights: np.ndarray, count: int) -> list[Range]:
    """About this many ranges of like weight."""
    return split_by_weight(weights, 1.05 * weights.sum() / count)


def _by_block(
    cluster: Cluster, searcher: Searcher, queries: SequenceSet, given: Profiles | None,
    ranges: list[Range], shares: list[list[Stretch]],
) -> Iterator[Found]:  # fmt: skip
    """What each range of the queries finds. Its caveats count from its first query."""
    blocks = (queries.take(np.arange(*each)) for each in ranges)
    if len(shares) == 1:
        profiles = (
            given._replace(scores=given.scores[slice(*e)]) if given else None for e in ranges
        )
        yield from cluster.in_order(partial(_search, searcher), zip(blocks, profiles, strict=True))
        return
    units = ((block, own) for block in blocks for own in shares)
    placed = cluster.in_order(partial(_place, searcher), units)
    for first, end in ranges:
        caveats, parts = Caveats(), list(islice(placed, len(shares)))
        for each in parts:
            caveats.merge(each.caveats, 0)
        rows = rank(pa.concat_tables(each.rows for each in parts), searcher.plan, caveats)
        yield Found(as_hits(rows, pa.array(queries.names[first:end], pa.string())), caveats)


def _search(searcher: Searcher, unit: tuple[SequenceSet, Profiles | None]) -> Found:
    return searcher.search(*unit)


def _place(searcher: Searcher, unit: tuple[SequenceSet, list[Stretch]]) -> Found:
    engine, (queries, stretches) = searcher.engine(), unit
    block = engine.block_of(queries, 0, len(queries))
    return Found(engine.placed(block, lambda _: None, stretches), engine.caveats)
