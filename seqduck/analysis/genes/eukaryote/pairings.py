"""The hits of a search between this genome and a related one, as runs of aligned bases."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seqduck.analysis.genes.eukaryote.conservation import Pairing
from seqduck.analysis.genes.inputs import Contigs
from seqduck.core.errors import InputError
from seqduck.core.sequences import SequenceSet, offsets_of
from seqduck.formats.hits.columns import ALIGNED, DELETED, INSERTED, numbers, on_minus, operations
from seqduck.formats.writers.names import qualified
from seqduck.framework.kinds import SEQUENCES
from seqduck.store.collections import list_collections, read_collection
from seqduck.store.names import collections_of
from seqduck.store.sources import resolve


def pairings_of(
    contigs: Contigs, rows: pa.Table, search: dict[str, Any]
) -> tuple[int, list[Pairing]]:
    """How many hits lie on the contigs, as their target or else as their query, and their runs."""
    store, ours = contigs.source.store, {origin.collection for origin in contigs.origins}
    rows = rows.sort_by(
        [(name, "ascending") for name in ("score", "query", "query_start", "seq", "start_pos")]
    )
    homes, found = np.array(rows["collection"].to_pylist(), object), []
    if ours & set(homes):
        rows = rows.filter(np.isin(homes, list(ours)))
        found.append(_runs(contigs, rows, _queries(contigs, search), is_query=False))
    else:
        for name in sorted(set(homes)):
            if len(own := contigs.with_queries_located(rows.filter(homes == name))):
                related = read_collection(store, list_collections(store)[name])
                found.append(_runs(contigs, own, related, is_query=True))
    return sum(count for count, _ in found), [pairing for count, pairing in found if count]


def _queries(contigs: Contigs, search: dict[str, Any]) -> SequenceSet:
    """The search's queries, read again from their source and checked by their digest."""
    try:
        if search["query"] != "-":
            store = contigs.source.store
            source = resolve(store, SEQUENCES.pin(store, search["query"], search["runs"]))
            if source.digest == search["digests"].get("query"):
                return source.sequences
    except InputError:
        pass
    raise InputError(
        f"the related genome, {search['query'][:60]!r}, is gone or has changed since the search",
        "ingest it, and search with that collection",
    )


def _runs(
    contigs: Contigs, rows: pa.Table, related: SequenceSet, *, is_query: bool
) -> tuple[int, Pairing]:
    """In `rows` the location is ours, and the query's columns are the related genome's."""
    kind, length, row = operations(rows)
    minus = on_minus(rows)[row]
    # A CIGAR runs along the + strand of the search's target.
    our_minus, other_minus = minus & is_query, minus & (not is_query)
    only_theirs, only_ours = (DELETED, INSERTED) if is_query else (INSERTED, DELETED)

    def first_positions(steps: np.ndarray, low: str, high: str, is_minus: np.ndarray) -> np.ndarray:
        before = offsets_of(steps)
        before = before[:-1] - before[np.searchsorted(row, row)]
        return np.where(
            is_minus, numbers(rows, high)[row] - before, numbers(rows, low)[row] + before
        )

    ours = first_positions(length * (kind != only_theirs), "start_pos", "end_pos", our_minus)
    theirs = first_positions(length * (kind != only_ours), "query_start", "query_end", other_minus)
    # An insertion in the related genome is marked on our base before it.
    size = np.where(kind == only_theirs, 1, length)
    ours = ours - (kind == only_theirs) * np.where(our_minus, -1, 1)
    low = np.where(our_minus, ours - size + 1, ours)
    names, known = rows["query"], pa.array(related.names, pa.string())
    if not is_query and not rows["query_collection"].null_count:
        names = qualified(rows["query_collection"], names)
        known = qualified(collections_of(related), known)
    other = np.asarray(pc.index_in(names, known).fill_null(-1), np.int64)[row]
    last = theirs + np.where(other_minus, 1 - length, length - 1) * (kind == ALIGNED)
    is_there = (other >= 0) & (np.maximum(theirs, last) <= related.lengths[other])
    run, contig, start, size = contigs.inside(rows, row, low, low + size - 1)
    kept = np.flatnonzero(is_there[run])
    kept = kept[np.argsort(run[kept], kind="stable")]
    run, gap = run[kept], np.where(kind == ALIGNED, 0, length)
    return len(np.unique(row[run])), Pairing(
        *(contig[kept], start[kept], size[kept], our_minus[run], gap[run]),
        *((related.offsets[other] + theirs - 1)[run], other_minus[run], related.codes()),
    )
