"""Calling genes here or on a cluster. A unit is a prokaryote's genome, or a eukaryote's task."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import TypeVar

Unit = TypeVar("Unit")
Outcome = TypeVar("Outcome")


def called(
    call: Callable[..., Outcome], units: Iterable[Unit], scheduler: str | None, threads: int
) -> Iterator[Outcome]:
    """Each `call(unit, threads=...)`, in order."""
    if scheduler is None:
        yield from map(partial(call, threads=threads), units)
        return
    from seqduck.framework.cluster.client import connected

    with connected(scheduler, threads) as cluster:
        yield from cluster.in_order(partial(call, threads=1), units)
