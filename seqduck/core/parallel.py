"""Splitting work over threads. Kernels release the interpreter lock, so threads are enough."""

import contextvars
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

import numpy as np

Unit = TypeVar("Unit")
Outcome = TypeVar("Outcome")


def allowed_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def map_in_order(
    work: Callable[[Unit], Outcome], units: Iterable[Unit], threads: int
) -> Iterator[Outcome]:
    """Yield `work(unit)` in the units' order, running only a few ahead so memory stays bounded."""
    if threads == 1:
        yield from map(work, units)
        return
    pool = ThreadPoolExecutor(threads)
    pending: deque[Future[Outcome]] = deque()
    try:
        for unit in units:
            pending.append(pool.submit(contextvars.copy_context().run, work, unit))
            if len(pending) > 4 * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def split_by_weight(weights: np.ndarray, most: float) -> list[tuple[int, int]]:
    """Consecutive (first, end) ranges that each weigh at most `most`, or hold a single item."""
    totals = np.cumsum(weights, dtype=np.float64)
    ranges, first = [], 0
    while first < len(totals):
        before = totals[first - 1] if first else 0
        end = max(first + 1, int(np.searchsorted(totals, before + most, side="right")))
        ranges.append((first, end))
        first = end
    return ranges


def with_room(fill: Callable[[np.ndarray], int], *shape: int, dtype: type = np.int64) -> np.ndarray:
    """The rows that `fill` writes. It returns how many it has, and reruns if they do not fit."""
    out: np.ndarray = np.empty(shape, dtype)
    count = fill(out)
    if count > len(out):
        out = np.empty((count, *shape[1:]), dtype)
        count = fill(out)
    return out[:count]
