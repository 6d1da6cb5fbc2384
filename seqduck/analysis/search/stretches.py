"""Cutting the targets where their index shards end, so that workers can share one search.

Rows are found for each pair of query and target sequence, and ranked afterwards. A stretch is
therefore made of whole sequences: those that start in one shard.
"""

from collections.abc import Sequence
from copy import copy
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from seqduck.analysis.search.stages.queries import QueryBlock
from seqduck.index.files import IndexFolder
from seqduck.index.indexed import Indexed
from seqduck.index.layout import Entries
from seqduck.index.text import Text, shard_bounds


class Stretch(NamedTuple):
    part: int  # which of the targets
    entries: slice | None = None  # of its text, if not all

    def of(self, target: Indexed) -> Indexed:
        """The target with only these entries. Its letters and its sequences' numbers stay."""
        if self.entries is None:
            return target
        narrowed, (letters, entries) = copy(target), target.text
        narrowed.text = Text(letters, Entries(*(column[self.entries] for column in entries)))
        return narrowed


def stretches_of(targets: Sequence[Indexed]) -> tuple[list[Stretch], np.ndarray]:
    """In order, with the size of each."""
    stretches, sizes = [], []
    for part, target in enumerate(targets):
        entries = target.text.entries
        firsts = np.flatnonzero(np.diff(entries.sequences, prepend=-1))
        ends = [end for _, end in shard_bounds(target.text)]
        shards = np.searchsorted(ends, entries.starts[firsts], side="right")
        # Regions that overlap must meet, or their common rows would be given twice.
        cuts = [0] if target.origins else firsts[np.diff(shards, prepend=-1) > 0].tolist()
        for first, end in pairwise([*cuts, len(entries.starts)]):
            stretches.append(Stretch(part, slice(first, end) if len(cuts) > 1 else None))
            sizes.append(int(entries.lengths[first:end].sum()))
        target.unmap()
    return stretches, np.array(sizes)


def _span(text: Text) -> tuple[int, int]:
    entries = text.entries
    return int(entries.starts[0]), int(entries.starts[-1] + entries.lengths[-1])


class ShardsUnder(IndexFolder):
    """Those shards of a k-mer hash that hold the words of a narrowed text."""

    def __init__(self, index: IndexFolder, text: Text) -> None:
        (start, end), places = _span(text), index.facts["places"]
        starts = [each[0] for each in places]
        self._whole, self._first = index, int(np.searchsorted(starts, start, side="right")) - 1
        own = places[self._first : int(np.searchsorted(starts, end, side="right"))]
        self.facts = index.facts | {"places": own, "shards": len(own)}

    def __getitem__(self, name: str) -> np.ndarray:
        kind, _, number = name.rpartition("-")
        return self._whole[f"{kind}-{self._first + int(number)}"]


def seeds_within(keys: np.ndarray, block: QueryBlock, text: Text) -> np.ndarray:
    """The seeds on a narrowed text's entries; its shards hold some of their neighbours too."""
    contexts, (start, end) = block.contexts_at(keys // len(text.letters)), _span(text)
    bases = block.entries.starts[contexts] * len(text.letters)
    positions = (keys - bases) // block.entries.lengths[contexts]
    return keys[(positions >= start) & (positions < end)]
