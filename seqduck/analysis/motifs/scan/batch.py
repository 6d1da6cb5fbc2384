"""Several motifs as flat arrays, and the sites that kernels find for them."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from seqduck.analysis.motifs.scorer import Scorer, Tail
from seqduck.core.jit import inlined
from seqduck.core.sequences import offsets_of

POSITION_BITS = 42


class Sought(NamedTuple):
    """A motif that can have sites, with the losses that they may have."""

    scorer: Scorer
    tail: Tail

    @property
    def limit(self) -> int:
        return int(self.tail.losses[-1])


class Batch(NamedTuple):
    losses: np.ndarray  # int32: every scorer's, end to end
    rows: np.ndarray  # where each motif's start
    widths: np.ndarray
    contexts: np.ndarray
    limits: np.ndarray
    strands: int

    @classmethod
    def of(cls, motifs: Sequence[Sought], strands: int) -> "Batch":
        tables = [each.scorer.losses for each in motifs]
        return cls(
            np.concatenate([table.ravel() for table in tables]),
            offsets_of([table.size for table in tables]),
            np.array([table.shape[0] for table in tables], np.int64),
            np.array([table.shape[1] for table in tables], np.int64),
            np.array([each.limit for each in motifs], np.int64),
            strands,
        )


class Hits(NamedTuple):
    """Sites. A key holds the motif's number, the position in the text, and 1 for the - strand."""

    keys: np.ndarray
    losses: np.ndarray

    @classmethod
    def joined(cls, parts: Sequence["Hits"]) -> "Hits":
        keys = np.concatenate([np.empty(0, np.int64), *(part.keys for part in parts)])
        return cls(keys, np.concatenate([np.empty(0, np.int32), *(part.losses for part in parts)]))

    def take(self, chosen: np.ndarray | slice) -> "Hits":
        return Hits(self.keys[chosen], self.losses[chosen])

    @property
    def motifs(self) -> np.ndarray:
        return self.keys >> POSITION_BITS + 1

    @property
    def positions(self) -> np.ndarray:
        return self.keys >> 1 & (1 << POSITION_BITS) - 1


def gathered(search: Callable[[Hits], int], room: int) -> Hits:
    """What a kernel finds. It keeps counting when its arrays are full, so a second try fits."""
    while True:
        found = Hits(np.empty(room, np.int64), np.empty(room, np.int32))
        count = search(found)
        if count <= room:
            return Hits(found.keys[:count].copy(), found.losses[:count].copy())
        room = count


def share_within(losses: np.ndarray, limit: int) -> np.ndarray:
    """For [terms, choices] of small losses, the share of words within the limit after each term."""
    mass, shares = np.ones(1), []
    for row in losses:
        counts = np.bincount(row[row <= limit], minlength=1)
        mass = np.convolve(mass, counts / len(row))[: limit + 1]
        shares.append(mass.sum())
    return np.array(shares)


@inlined
def site_key(motif: int, position: int, minus: int) -> int:
    return (motif << POSITION_BITS | position) << 1 | minus


@inlined
def record(found: Hits, count: int, key: int, loss: int) -> int:
    if count < len(found.keys):
        found.keys[count], found.losses[count] = key, loss
    return count + 1
