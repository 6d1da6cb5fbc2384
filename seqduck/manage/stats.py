"""The `stats` command."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
import pyarrow as pa

from seqduck.core.alphabets import is_nucleic
from seqduck.core.report import progress
from seqduck.core.sequences import offsets_of
from seqduck.framework import kinds
from seqduck.framework.command import Command
from seqduck.framework.declaration import argument
from seqduck.framework.result import Result
from seqduck.store.collections import Collection, list_collections, read_catalogue, stream_letters
from seqduck.store.database import Store
from seqduck.store.sources import SOURCE_HELP, resolve

# What is counted: G and C, A and T, and unknown bases.
_KINDS = (b"gc", b"atu", b"n")
_CACHED_LETTERS = 1 << 20  # the passes over so many stay in the processor's cache


@dataclass(frozen=True)
class Stats(Command):
    """Show each collection's contigs, length, longest contig, N50, GC and N.

    GC is the share of G and C among A, C, G and T, from 0 to 1. N counts the unknown bases.

    Example: seqduck stats 'isolate*'
    """

    command = "stats"

    source: str | None = argument(
        f"The sequences: {SOURCE_HELP} Default: every collection.", None, takes=kinds.SEQUENCES
    )

    def run(self, store: Store) -> Result:
        if self.source in (None, "*"):
            return _of_collections(
                store, [e for e in list_collections(store).values() if not e.is_pasted]
            )
        source = resolve(store, str(self.source), fitting="dna", annotation_alone=True)
        if source.collections:
            return _of_collections(store, source.collections)
        found = source.sequences
        nucleic = is_nucleic(found.alphabet)
        return _summary([source.label], [nucleic], [len(found)], found.lengths, [found.letters])


def _of_collections(store: Store, collections: Sequence[Collection]) -> Result:
    if not collections:
        return _summary([], [], [], np.zeros(0, np.int64), [])
    return _summary(
        [each.name for each in collections],
        [is_nucleic(each.alphabet) for each in collections],
        [each.sequences for each in collections],
        read_catalogue(store, *collections)["length"].to_numpy(),
        stream_letters(store, *collections),
    )


def _summary(
    names: list[str],
    nucleic: list[bool],
    contigs: list[int],
    lengths: np.ndarray,
    pieces: Iterable[np.ndarray],
) -> Result:
    """`lengths` and `pieces` run through the sequences of one row after another."""
    firsts = offsets_of(contigs)
    falling = lengths[np.lexsort((-lengths, np.repeat(np.arange(len(names)), np.diff(firsts))))]
    offsets = offsets_of(falling)
    bounds = offsets[firsts]
    totals, falling = np.diff(bounds), np.append(falling, 0)
    # The contig in which half of the length is reached, longest first.
    middles = np.searchsorted(offsets[1:], bounds[:-1] + (totals + 1) // 2)
    strong, weak, unknown = _count(pieces, bounds)
    protein, called = ~np.array(nucleic, bool), strong + weak
    columns = {
        "collection": pa.array(names, pa.string()),
        "contigs": np.diff(firsts),
        "length": totals,
        "longest": pa.array(falling[firsts[:-1]], mask=totals == 0),
        "n50": pa.array(falling[middles], mask=totals == 0),
        "gc": pa.array(strong / np.maximum(called, 1), mask=protein | (called == 0)),
        "n": pa.array(unknown, mask=protein),
    }
    return Result(pa.table(columns))


def _count(pieces: Iterable[np.ndarray], bounds: np.ndarray) -> np.ndarray:
    """For each of the kinds, its letters between each two bounds."""
    from seqduck.formats.loading.alphabet import set_before

    counts, start = np.zeros((len(_KINDS), len(bounds) - 1), np.int64), 0
    with progress("counting bases", bounds[-1]) as advance:
        for piece in pieces:
            for first in range(0, len(piece), _CACHED_LETTERS):
                folded = piece[first : first + _CACHED_LETTERS] | 32
                places = np.clip(bounds - start, 0, len(folded))
                for row, letters in zip(counts, _KINDS, strict=True):
                    flags = reduce(np.logical_or, (folded == letter for letter in letters))
                    row += np.diff(set_before(flags, places))
                start += len(folded)
            advance(len(piece))
    return counts
