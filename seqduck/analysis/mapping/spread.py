"""Mapping on a cluster. A unit is a batch of reads, against every shard of the seed index."""

from collections import deque
from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np
import pyarrow as pa

from seqduck.analysis.mapping.mapper import Mapped, map_reads
from seqduck.analysis.mapping.model import Library
from seqduck.analysis.mapping.output import Output
from seqduck.framework.cluster.client import connected
from seqduck.inputs.reference import Reference


def _map_batch(
    reference: Reference, library: Library, output: Output, reads: pa.Table
) -> tuple[np.ndarray, np.ndarray, pa.Table]:
    mapped = map_reads(reference, library, reads)
    return mapped.chosen, mapped.runs, output.described(mapped, mapped.chosen)


def mapped_on(
    scheduler: str, local_workers: int, reference: Reference, library: Library, output: Output,
    batches: Iterable[pa.Table],
) -> Iterator[tuple[Mapped, pa.Table]]:  # fmt: skip
    """Each batch with its described rows, in order."""
    sent: deque[pa.Table] = deque()

    def units() -> Iterator[pa.Table]:
        for reads in batches:
            sent.append(reads)
            yield reads.select(["name", "letters"])

    with connected(scheduler, local_workers) as cluster:
        work = partial(_map_batch, reference, library, output)
        for chosen, runs, rows in cluster.in_order(work, units()):
            yield Mapped(sent.popleft(), chosen, runs), rows
