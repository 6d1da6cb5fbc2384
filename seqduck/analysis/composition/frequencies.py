"""Ratios and entropies of counts. NaN stands for a ratio with nothing to count."""

import numpy as np
import pyarrow as pa

from seqduck.core.tables import Table


def ratio(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    return above / np.where(below > 0, below, np.nan)


def shares(counts: np.ndarray) -> np.ndarray:
    return ratio(counts, counts.sum(axis=-1, keepdims=True))


def relative_entropy(frequencies: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """In bits, over the last axis. It is infinite where the reference lacks a letter."""
    with np.errstate(divide="ignore", invalid="ignore"):
        terms = frequencies * np.log2(frequencies / reference)
    return np.asarray(np.where(frequencies == 0, 0, terms).sum(axis=-1))


def entropies(counts: np.ndarray, reference: np.ndarray | None) -> dict[str, np.ndarray]:
    frequencies, size = shares(counts), counts.shape[-1]
    expected = np.full(size, 1 / size) if reference is None else reference
    return {
        "entropy": 0.0 - relative_entropy(frequencies, np.ones(size)),
        "relative_entropy": np.maximum(relative_entropy(frequencies, expected), 0),
    }


def rows_of(table: Table, columns: dict[str, object]) -> pa.Table:
    """The table's rows, with NULL for NaN."""
    given = dict(columns)
    for name, values in columns.items():
        if isinstance(values, np.ndarray) and values.dtype.kind == "f":
            given[name] = pa.array(values, mask=np.isnan(values))
    return table.rows(given)
