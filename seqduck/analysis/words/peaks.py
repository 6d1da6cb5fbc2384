"""Each word at the cut through the ranked list where its evidence is strongest."""

import math
from typing import Any

import numpy as np
import pyarrow as pa

from seqduck.analysis.words.landscape import Curves, Landscape
from seqduck.analysis.words.significance import best_rows, ratios, significance_columns
from seqduck.core.parallel import map_in_order
from seqduck.core.report import progress


def find_peaks(
    landscape: Landscape, keys: np.ndarray, binned: np.ndarray, scores: np.ndarray, drawn: int,
    threads: int,
) -> tuple[dict[str, Any], np.ndarray, np.ndarray]:  # fmt: skip
    """The words' columns, their order, and [drawn, cuts] signed -log10 p for the best of them."""
    found = np.empty((5, len(keys)))
    # All curves would fill the memory, so only those of words among the best so far are held.
    least, held_rows, held_curves = np.empty(0), [], []

    def work(rows: np.ndarray) -> tuple[np.ndarray, Curves]:
        curves = landscape.curves(keys[rows], binned[rows])
        peaks, tops = curves.at_peaks()
        found[:, rows] = np.column_stack([peaks, *tops[:3], tops.log_pvalues()]).T
        return rows, curves

    with progress("Ranking words", len(keys)) as advance:
        for rows, curves in map_in_order(work, landscape.alike(keys), threads):
            least = np.sort(np.append(least, found[-1, rows]))[:drawn]
            is_held = ~(found[-1, rows] > least[-1])
            held_rows.append(rows[is_held])
            held_curves.append([each[is_held] for each in curves])
            advance(len(rows))
    peaks, observed, expected, variance, log_pvalues = found
    # Each cut is tried for an excess on either side of it.
    log_pvalues = np.minimum(log_pvalues + math.log(2 * len(landscape.cuts)), 0)
    cuts, is_high = landscape.cuts[peaks.astype(np.int64)], observed < expected
    zscores = ratios(np.abs(observed - expected), np.sqrt(variance))
    totals = binned.sum(axis=1)
    observed, expected = (np.where(is_high, totals - each, each) for each in (observed, expected))
    columns = significance_columns(log_pvalues) | {
        "side": pa.array(["low", "high"]).take(is_high.view(np.uint8)),
        "cutoff": scores[cuts - 1 + is_high],
        "side_size": np.where(is_high, len(scores) - cuts, cuts),
        "side_sequences": observed,
        "side_expected": expected,
        "ratio": ratios(observed, expected),
        "zscore": zscores,
    }
    best, rows = best_rows(found[-1], zscores, "over"), np.concatenate(held_rows)
    order = np.argsort(rows)
    places = order[np.searchsorted(rows, best[:drawn], sorter=order)]
    curves = Curves(*(np.concatenate(each)[places] for each in zip(*held_curves, strict=True)))
    signs = np.sign(curves.observed - curves.expected)
    return columns, best, signs * curves.log_pvalues() / -math.log(10)
