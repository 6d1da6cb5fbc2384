"""From described alignments to rows of `hits`: placing, ranking and limits."""

import math

import numpy as np
import pyarrow as pa

from seqduck.analysis.search.stages.caveats import Caveat, Caveats
from seqduck.analysis.search.stages.plan import SIGNIFICANT, Plan
from seqduck.analysis.search.stages.queries import QueryBlock
from seqduck.analysis.search.tables import HITS
from seqduck.core.parallel import map_in_order
from seqduck.index.indexed import Indexed
from seqduck.index.layout import Entries, positions_within
from seqduck.inputs.coordinates import Coordinates, reading_frames

_ROWS_FOR_THREADS = 10_000


def _numbers(table: pa.Table, *names: str) -> list[np.ndarray]:
    return [table[name].to_numpy() for name in names]


def with_columns(table: pa.Table, **columns: object) -> pa.Table:
    return pa.table({name: table[name] for name in table.column_names} | columns)


def _spans(table: pa.Table, entries: Entries, laps: int) -> tuple[np.ndarray, np.ndarray]:
    """Target ranges on one line for all pairs; a ring's are moved on by `laps` turns."""
    context, entry, first, end = _numbers(table, "context", "entry", "target_first", "target_stop")
    turn = entries.lengths[entry] * (entries.laps[entry] > 0) * laps
    base = 4 * (context * (entries.starts[-1] + entries.lengths[-1]) + entries.starts[entry]) + turn
    return base + first, base + end


def _overlaps(table: pa.Table, others: pa.Table, entries: Entries) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of row numbers that cover at least half the same target letters, for short queries."""
    firsts, ends = map(
        np.concatenate, zip(*(_spans(others, entries, lap) for lap in range(3)), strict=True)
    )
    order = np.argsort(firsts)
    first, end = _spans(table, entries, 1)
    low = np.searchsorted(firsts[order], first - (ends - firsts).max())
    counts = np.searchsorted(firsts[order], end) - low
    rows = np.repeat(np.arange(len(first)), counts)
    near = order[positions_within(low, counts)]
    shared = np.minimum(end[rows], ends[near]) - np.maximum(first[rows], firsts[near])
    same = 2 * shared > np.minimum((end - first)[rows], (ends - firsts)[near])
    return rows[same], near[same] % others.num_rows


def merge_sites(local: pa.Table, sites: pa.Table, entries: Entries, plan: Plan) -> pa.Table:
    """The rows worth keeping, marked by whether they are at a short query's full-length `site`.

    A local row at such a site is dropped, unless the search is exact and it scores more.
    """
    keep = local["log_evalue"].to_numpy() <= math.log(plan.weakest_evalue) + 1e-9
    if sites.num_rows and local.num_rows:
        rows, near = _overlaps(local, sites, entries)
        better = local["score"].to_numpy()[rows] > sites["score"].to_numpy()[near]
        keep[rows[~(better & plan.exact)]] = False
    local = local.filter(keep)
    at_site = np.arange(local.num_rows + sites.num_rows) >= local.num_rows
    return with_columns(pa.concat_tables([local, sites]), site=at_site)


def _on_sequence(
    found: pa.Table, side: str, frames: np.ndarray, lengths: np.ndarray, translated: bool
) -> tuple[np.ndarray, np.ndarray]:
    """A range of an entry as the first and last position, from 1, on its sequence's + strand."""
    first, end = _numbers(found, f"{side}_first", f"{side}_stop")
    step = 3 if translated else 1
    letters, start = (end - first) * step, first * step + np.abs(frames) - 1
    start = np.where(frames < 0, lengths - start - letters, start) % lengths
    return start + 1, start + letters


def place(found: pa.Table, block: QueryBlock, target: Indexed, part: int, plan: Plan) -> pa.Table:
    """Add `query_number`, `part`, `target` and the columns of `hits` that need no other row."""
    entries, entry = target.entries, found["entry"].to_numpy()
    frame, length = entries.frames[entry], target.sequence_lengths[entries.sequences[entry]]
    start, end = _on_sequence(found, "target", frame, length, plan.translate_target)
    if not plan.translate_target:
        frame = block.entries.frames[found["context"].to_numpy()]
    return locate(found, block, target, part, plan, (start, end, frame < 0))


def locate(
    found: pa.Table,
    block: QueryBlock,
    target: Indexed,
    part: int,
    plan: Plan,
    places: tuple[np.ndarray, np.ndarray, np.ndarray],
) -> pa.Table:
    """As `place`, given each row's first and last position and whether it is on the - strand."""
    start, end, reverse = places
    context, entry, pairs, gaps, matches = _numbers(
        found, "context", "entry", "pairs", "gaps", "matches"
    )
    query, query_frame = block.entries.sequences[context], block.entries.frames[context]
    sequence = target.entries.sequences[entry]
    query_length, length = block.query_lengths[query], target.sequence_lengths[sequence]
    query_start, query_end = _on_sequence(
        found,
        "query",
        query_frame,
        query_length,
        plan.translate_query,
    )
    collection, names = target.collections_of(sequence), target.names.take(sequence)
    if target.origins:
        coordinates = Coordinates.of_origins(target.names, target.origins)
        collection, names, start, end, _ = coordinates.located(sequence, start - 1, end).values()
        sequence, length = coordinates.homes[sequence], coordinates.seq_lengths[sequence]
    stranded = plan.translate_target or plan.scoring.nucleic
    target_frame = reading_frames(start, end, reverse, length)
    no_frames = pa.nulls(len(entry), pa.int64())
    placed = with_columns(
        found,
        query_number=block.numbers[query],
        part=np.full(len(entry), part),
        target=target.order_of(sequence),
        collection=collection,
        seq=names.cast(pa.string()),
        start_pos=start,
        end_pos=end,
        strand=pa.array(["+", "-"]).take(reverse.astype(np.int8))
        if stranded
        else pa.nulls(len(entry), pa.string()),
        query_start=query_start,
        query_end=query_end,
        evalue=np.exp(found["log_evalue"].to_numpy()),
        bit_score=plan.gumbel.bits(found["score"].to_numpy()),
        identity=matches / (pairs + gaps),
        query_coverage=(query_end - query_start + 1) / query_length,
        alignment_length=pairs + gaps,
        mismatches=pairs - matches,
        query_length=query_length,
        target_length=length,
        query_frame=query_frame if plan.translate_query else no_frames,
        target_frame=target_frame if plan.translate_target else no_frames,
    )
    if not target.origins:
        return placed
    # Regions that overlap give a row twice.
    order = np.argsort(found["log_evalue"].to_numpy(), kind="stable")
    keys = np.column_stack([context, sequence, start, end, reverse, query_start, query_end])
    return placed.take(order[np.unique(keys[order], axis=0, return_index=True)[1]])


def _starts_of_groups(*keys: np.ndarray) -> np.ndarray:
    new = np.ones(len(keys[0]), bool)
    new[1:] = np.any([key[1:] != key[:-1] for key in keys], axis=0)
    return new


def _place_in_group(new: np.ndarray) -> np.ndarray:
    places = np.arange(len(new))
    return places - np.maximum.accumulate(np.where(new, places, 0))


def _order_by(*keys: np.ndarray) -> np.ndarray:
    """A stable order, by the first key first. A later key sorts only the rows that still tie."""
    order = np.arange(len(keys[0]))
    tied, group = order.copy(), np.zeros(len(order), np.int64)
    for key in keys:
        own = order[tied]
        order[tied] = own = own[np.lexsort((key[own], group))]
        new = _starts_of_groups(group, key[own])
        alone = new & np.append(new[1:], True)
        tied, group = tied[~alone], np.cumsum(new)[~alone]
    return order


def _pair_coverage(rows: pa.Table, order: np.ndarray, pair: np.ndarray) -> np.ndarray:
    """In `order`, the share of the query in each row or in a significant row of its pair.

    Weaker rows do not count for the others, so the value does not depend on --evalue.
    """
    columns = _numbers(rows, "query_start", "query_end", "query_length", "evalue")
    start, end, length, evalue = (each[order] for each in columns)
    room = int(length.max(initial=0)) + 1
    base, significant = pair * room, evalue <= SIGNIFICANT
    first, end = base + start - 1, base + end
    order = np.flatnonzero(significant)[np.argsort(first[significant], kind="stable")]
    reached = np.append(0, np.maximum.accumulate(end[order]))
    fresh = np.append(0, np.maximum(first[order], reached[:-1]))
    totals = np.cumsum(reached - fresh)

    def covered_before(position: np.ndarray) -> np.ndarray:
        last = np.searchsorted(fresh, position, side="right") - 1
        return np.asarray(totals[last] - np.maximum(reached[last] - position, 0))

    own = end - first - (covered_before(end) - covered_before(first))
    return np.asarray((covered_before(base + room) - covered_before(base) + own) / length)


def rank(rows: pa.Table, plan: Plan, caveats: Caveats) -> pa.Table:
    """Order rows by query, target and significance, and apply the limits."""
    wanted = (rows["identity"].to_numpy() >= plan.min_identity) & (
        rows["query_coverage"].to_numpy() >= plan.min_coverage
    )
    query, target, weakness, score = _numbers(rows, "query_number", "target", "log_evalue", "score")
    if plan.spliced:  # by score, or a processed pseudogene would gain by having no introns
        weakness = np.maximum(weakness, math.log(SIGNIFICANT))
        caveats.add(Caveat.LOCI, np.unique(query[rows["capped"].to_numpy()]))
    ties = _numbers(rows, "context", "query_start", "query_end", "start_pos", "end_pos")
    order = _order_by(query, target, weakness, -score, *ties)
    order = order[wanted[order]] if plan.limit_after_filters else order
    new_pair = _starts_of_groups(query[order], target[order])
    pair, best = np.cumsum(new_pair) - 1, order[new_pair]
    by_rank = np.lexsort((-score[best], weakness[best], query[best]))
    pair_places = np.argsort(by_rank)
    ranks = (_place_in_group(_starts_of_groups(query[best][by_rank])) + 1)[pair_places][pair]

    coverage = _pair_coverage(rows, order, pair)
    query, keep = query[order], wanted[order]
    evalue, site = (each[order] for each in _numbers(rows, "evalue", "site"))
    strong = (evalue <= SIGNIFICANT) | site if plan.evalue is None else evalue <= plan.evalue
    caveats.add(Caveat.WEAK_SITES, np.unique(query[keep & site & ~strong]))
    keep &= strong
    for caveat, limit, places in (
        (Caveat.TARGETS, plan.max_hits, ranks),
        (Caveat.ROWS, plan.max_rows_per_pair, _place_in_group(new_pair) + 1),
    ):
        if limit:
            caveats.add(caveat, np.unique(query[keep & (places > limit)]))
            keep &= places <= limit
    kept = np.flatnonzero(keep)
    kept = kept[np.argsort(pair_places[pair[kept]], kind="stable")]
    taken, threads = pa.array(order[kept]), plan.threads if len(kept) > _ROWS_FOR_THREADS else 1
    columns = map_in_order(lambda column: column.take(taken), rows.columns, threads)
    rows = pa.table(list(columns), rows.column_names)
    return with_columns(rows, target_rank=ranks[kept], pair_coverage=coverage[kept])


def as_hits(rows: pa.Table, query_names: pa.Array) -> pa.Table:
    known = {column.name for column in HITS.columns} & set(rows.column_names)
    return HITS.rows(
        {"query": query_names.take(rows["query_number"])} | {name: rows[name] for name in known}
    )
