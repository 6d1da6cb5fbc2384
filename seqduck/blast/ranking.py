"""BLAST's own statistics, order and limits."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seqduck.formats.hits.columns import firsts_of_groups, firsts_of_pairs, numbers

if TYPE_CHECKING:
    from seqduck.analysis.search.as_blast import Plan

# NCBI's beta by scores and gap costs (megablast's are doubled); others are taken as 0.
_LENGTH_OFFSETS = {("+2/-4", 0, 5): -2, ("+2/-3", 5, 2): -2, ("+2/-3", 0, 4): -5}
_LONGEST_ADJUSTMENT = 2000
_SERIES_TERMS = 100


class Spaces(NamedTuple):
    """For each query."""

    adjustments: np.ndarray  # bases at an end, where no chance alignment has room to start
    sizes: np.ndarray


def with_columns(rows: pa.Table, **columns: object) -> pa.Table:
    return pa.table({name: rows[name] for name in rows.column_names} | columns)


def search_spaces(plan: "Plan", lengths: np.ndarray, sequences: int) -> Spaces:
    """For DNA, (m - l)(n - N l) with the largest l up to ln(K x that) / H + beta."""
    adjustments = np.zeros(len(lengths), np.int64)
    if not plan.scoring.nucleic:
        return Spaces(adjustments, lengths * plan.space / (3 if plan.translate_query else 1))
    gumbel, scoring, letters = plan.gumbel, plan.scoring, float(plan.db_size)
    offset = _LENGTH_OFFSETS.get((scoring.name, scoring.gap_open, scoring.gap_extend), 0)
    for length in range(1, _LONGEST_ADJUSTMENT):
        chances = gumbel.k * (lengths - length) * max(letters - sequences * length, 0)
        fits = chances > np.maximum(lengths, letters)
        fits[fits] = length <= np.log(chances[fits]) / gumbel.entropy + offset
        if not fits.any():
            break
        adjustments[fits] = length
    return Spaces(adjustments, (lengths - adjustments) * (letters - sequences * adjustments))


def ungapped_report(plan: "Plan", scale: int) -> tuple[float, float, float]:
    """Lambda, K and H without gaps (Karlin and Altschul 1990), which parsers of reports expect."""
    scores, rate = plan.scoring.standard_scores.astype(np.int64), plan.gumbel.ungapped_lambda
    pairs = np.outer(plan.scoring.background, plan.scoring.background)
    entropy = rate * float((pairs * scores * np.exp(rate * scores)).sum())
    one_pair = np.bincount((scores - scores.min()).ravel(), pairs.ravel())
    sums, series = np.ones(1), 0.0
    for length in range(1, _SERIES_TERMS):
        sums = np.convolve(sums, one_pair)
        totals = np.arange(len(sums)) + length * scores.min()
        series += float(sums @ np.exp(rate * np.minimum(totals, 0))) / length
    step = rate * float(np.gcd.reduce(scores.ravel()))
    return rate * scale, float(step * np.exp(-2 * series) / (entropy * -np.expm1(-step))), entropy


def with_blastn_evalues(rows: pa.Table, plan: "Plan", spaces: Spaces, most: float) -> pa.Table:
    """They fall as the score rises, whatever the subject's length, which scripts rely on."""
    score = numbers(rows, "score")
    if plan.scoring.scores[0, 0] == 2:  # the constants hold for even scores alone
        score = score - score % 2
    sizes = spaces.sizes[numbers(rows, "query_number")]
    evalue = sizes * plan.gumbel.k * np.exp(-plan.gumbel.lambda_ * score)
    return with_columns(rows, evalue=evalue).filter(pa.array(evalue <= most))


def _places(counter: np.ndarray, firsts: np.ndarray) -> np.ndarray:
    return np.asarray(counter - np.maximum.accumulate(counter * firsts))


def ranked(rows: pa.Table, most_subjects: int, most_rows: int) -> pa.Table:
    """Rows come grouped by pair. Sort the rows of each, and the pairs by their best; then limit."""
    evalue, score = numbers(rows, "evalue"), numbers(rows, "score")
    firsts = firsts_of_pairs(rows)
    pair = np.cumsum(firsts) - 1
    order = np.lexsort((-score, evalue, pair))
    best = order[firsts][pair]
    keep = _places(np.arange(len(pair)), firsts) < (most_rows or len(pair))
    rows = with_columns(rows.take(order), best_evalue=evalue[best], best_score=score[best])
    return merged([rows.filter(pa.array(keep))], most_subjects)


def merged(parts: list[pa.Table], most_subjects: int) -> pa.Table:
    """The `ranked` rows of several databases, as if those were one."""
    rows = pa.concat_tables(parts)
    keys = [
        ("query_number", "ascending"),
        ("best_evalue", "ascending"),
        ("best_score", "descending"),
    ]
    rows = rows.take(pc.sort_indices(rows, keys))
    ranks = _places(np.cumsum(firsts_of_pairs(rows)), firsts_of_groups(rows["query"]))
    return rows.filter(pa.array(ranks < most_subjects))
