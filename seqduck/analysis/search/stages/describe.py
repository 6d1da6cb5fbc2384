"""What each alignment holds: its extent, counts, CIGAR and E-value."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from seqduck.analysis.search.stages.anchors import CONTEXT, ENTRY, context_slice
from seqduck.analysis.search.stages.composition import (
    FLANK,
    LOWEST_RATIO,
    SOFTENING,
    count_space,
    lambda_ratio,
)
from seqduck.analysis.search.stages.gapped import END_RUN, FIRST_RUN, Alignments
from seqduck.analysis.search.stages.plan import Plan
from seqduck.analysis.search.stages.queries import Contexts, QueryBlock
from seqduck.core.aligner.extension import LENGTH, QUERY, TARGET
from seqduck.core.aligner.profile import Costs, letter_at
from seqduck.core.alphabets import CODE_COUNT
from seqduck.core.jit import inlined, kernel, routine
from seqduck.core.statistics import log_evalues
from seqduck.core.vectors import item
from seqduck.index.text import Text, entry_target

# Ranges are half-open, from 0, in the letters of the context and the entry.
COUNTS = (
    "query_first", "query_stop", "target_first", "target_stop",
    "score", "pairs", "matches", "positives", "gap_opens", "gaps",
)  # fmt: skip
# Masking must not hide a protein from its near copies: they keep the share of their score that the
# most biased composition would leave.
_COPY_IDENTITY, _COPY_COVERAGE = 0.9, 0.8
_CIGAR_BYTES_PER_RUN = 33
_ZERO, _ALIGNED, _INSERTED, _DELETED = b"0MID"


class _Weighing(NamedTuple):
    identical: np.ndarray
    credit: np.ndarray
    standard_letters: int  # 0 to leave composition alone
    standard_lambda: float
    softening: tuple[float, float]
    counts: np.ndarray


def describe(
    alignments: Alignments,
    block: QueryBlock,
    text: Text,
    plan: Plan,
    target_lengths: np.ndarray | None = None,
) -> pa.Table:
    """Columns: context, entry, COUNTS, cigar, log_evalue and the `adjusted` score that gave it.

    `target_lengths` are for the E-values, where the entries are excerpts of their sequences.
    """
    table, scoring = alignments.table, plan.scoring
    letters = len(scoring.background) if plan.composition else 0
    weighing = _Weighing(
        scoring.identical.ravel(),
        scoring.credit,
        letters,
        plan.gumbel.ungapped_lambda,
        SOFTENING[scoring.nucleic],
        count_space(len(block.scores)),
    )
    counts, adjusted = np.empty((len(COUNTS), len(table)), np.int64), np.empty(len(table))
    cigars = np.empty(
        _CIGAR_BYTES_PER_RUN * int((table[:, END_RUN] - table[:, FIRST_RUN]).sum()), np.uint8
    )
    ends = np.zeros(len(table) + 1, np.int64)
    _describe(
        alignments, block.contexts, block.costs, text, weighing, counts, adjusted, cigars, ends
    )
    contexts, entries = table[:, CONTEXT].copy(), table[:, ENTRY].copy()
    if plan.mask and not scoring.nucleic:
        own = dict(zip(COUNTS, counts, strict=True))
        is_copy = own["matches"] >= _COPY_IDENTITY * (own["pairs"] + own["gaps"])
        is_copy &= own["pairs"] >= _COPY_COVERAGE * block.entries.lengths[contexts]
        adjusted = np.maximum(adjusted, is_copy * LOWEST_RATIO * own["score"])
    if target_lengths is None:
        target_lengths = text.entries.lengths[entries]
    lengths = (block.entries.lengths[contexts], target_lengths)
    buffers = [None, pa.py_buffer(ends), pa.py_buffer(cigars[: ends[-1]].copy())]
    return pa.table(
        {
            "context": contexts,
            "entry": entries,
            **dict(zip(COUNTS, counts, strict=True)),
            "cigar": pa.Array.from_buffers(pa.large_string(), len(table), buffers),
            "adjusted": adjusted,
            "log_evalue": log_evalues(plan.gumbel, adjusted, *lengths, plan.space),
        }
    )


@routine
def _write_operation(out: np.ndarray, place: int, length: int, letter: int) -> int:
    digits, rest = 1, length
    while rest >= 10:
        digits, rest = digits + 1, rest // 10
    for digit in range(digits):
        out[place + digits - 1 - digit], length = _ZERO + length % 10, length // 10
    out[place + digits] = letter
    return place + digits + 1


@inlined
def _flanked(first: int, end: int, length: int, ring: bool) -> tuple[int, int]:
    return (
        (first - FLANK, end + FLANK) if ring else (max(first - FLANK, 0), min(end + FLANK, length))
    )


@kernel
def _describe(
    alignments: Alignments, contexts: Contexts, costs: Costs, text: Text, weighing: _Weighing,
    counts: np.ndarray, adjusted: np.ndarray, cigars: np.ndarray, cigar_ends: np.ndarray,
) -> None:  # fmt: skip
    """`adjusted` is the best part of the path once composition scales it and masks gain nothing."""
    written = 0
    for number in range(len(alignments.table)):
        alignment = alignments.table[number]
        path = alignments.runs[alignment[FIRST_RUN] : alignment[END_RUN]]
        rows, target = (
            contexts.rows[context_slice(contexts, alignment[CONTEXT])],
            entry_target(text, alignment[ENTRY]),
        )
        start = contexts.starts[alignment[CONTEXT]]
        masked, letters = contexts.masked[start:], contexts.letters[start:]
        query_first, query_end = path[0, QUERY], path[-1, QUERY] + path[-1, LENGTH]
        target_first, target_end = path[0, TARGET], path[-1, TARGET] + path[-1, LENGTH]
        ratio = 1.0
        if weighing.standard_letters:
            low, high = _flanked(query_first, query_end, len(rows), False)
            first, end = _flanked(target_first, target_end, target.length, target.lap > 0)
            ratio = lambda_ratio(
                costs, rows[low:high], masked[low:high], target, first, end,
                weighing.standard_letters, weighing.standard_lambda, weighing.counts,
            )  # fmt: skip
            ratio = min(ratio ** weighing.softening[0], ratio + weighing.softening[1])
        score, pairs, matches, positives, gap_opens, gaps, running, best = (
            0,
            0,
            0,
            0,
            0,
            0,
            0.0,
            0.0,
        )
        for run in range(len(path)):
            for field in (QUERY, TARGET):
                gap = path[run, field] - path[run - 1, field] - path[run - 1, LENGTH] if run else 0
                if gap:
                    cost = costs.gap_open + gap * costs.gap_extend
                    score, running, gap_opens, gaps = (
                        score - cost,
                        running - cost,
                        gap_opens + 1,
                        gaps + gap,
                    )
                    written = _write_operation(
                        cigars, written, gap, _INSERTED if field == QUERY else _DELETED
                    )
            diagonal = path[run, TARGET] - path[run, QUERY]
            for query in range(path[run, QUERY], path[run, QUERY] + path[run, LENGTH]):
                row, code = item(rows, query), letter_at(target, query + diagonal)
                pair = item(costs.scores, row * CODE_COUNT + code)
                letter = row if row < CODE_COUNT else item(letters, query)  # beyond are profiles
                matches += weighing.identical[np.uint64(letter * CODE_COUNT + code)]
                score, positives = score + pair, positives + (pair > 0)
                credit = 0.0 if masked[query] else weighing.credit[np.uint64(letter)]
                running = max(running, 0.0) + ratio * (pair * credit if pair > 0 else pair)
                best = max(best, running)
            pairs += path[run, LENGTH]
            written = _write_operation(cigars, written, path[run, LENGTH], _ALIGNED)
        lap_shift = target_first % target.length - target_first
        counts[0, number], counts[1, number] = query_first, query_end
        counts[2, number], counts[3, number] = target_first + lap_shift, target_end + lap_shift
        counts[4, number], counts[5, number], counts[6, number] = score, pairs, matches
        counts[7, number], counts[8, number], counts[9, number] = positives, gap_opens, gaps
        adjusted[number], cigar_ends[number + 1] = best, written
