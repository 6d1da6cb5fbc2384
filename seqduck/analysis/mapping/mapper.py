"""Mapping a batch of reads, and learning the lengths of a library's fragments."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from seqduck.analysis.mapping.alignment import aligner_for
from seqduck.analysis.mapping.anchors import chain_space
from seqduck.analysis.mapping.candidates import find_candidates
from seqduck.analysis.mapping.choice import choose
from seqduck.analysis.mapping.model import CANDIDATE, PRIMARY, UNUSED, Candidates, Library
from seqduck.core.report import counted, note
from seqduck.index.layout import positions_within
from seqduck.index.seeds import find_seeds
from seqduck.inputs.reads import Batch, batch_of
from seqduck.inputs.reference import Reference

SINGLE_READS = Library(1, 0, 0)
# For too few pairs to learn from: fragments of up to 1,600 bp are proper.
_USUAL_LIBRARY = Library(2, 400, 200)
TRAINING_PAIRS = 4096
_FEWEST_TRAINING_PAIRS = 20
_TRAINING_QUALITY = 20
_LONGEST_FRAGMENT = 10_000
_QUARTILE_DEVIATIONS = 1.349  # between the quartiles of a normal distribution


class Mapped(NamedTuple):
    """Reads with their alignments, in the reads' order; a read's primary one is its first."""

    names: pa.ChunkedArray
    batch: Batch
    chosen: np.ndarray  # of CANDIDATE
    runs: np.ndarray


def map_reads(reference: Reference, library: Library, reads: pa.Table) -> Mapped:
    batch, homes = batch_of(reads), reference.homes
    seeds = find_seeds(reference.index, *batch)
    lengths = np.diff(batch.offsets)
    longest = int(lengths.max(initial=0))
    room = len(lengths) + len(batch.codes) // 64
    while True:
        room *= 8  # pages that are never written cost nothing
        found = Candidates(
            np.empty(room, CANDIDATE),
            np.zeros(len(lengths) // library.mates + 1, np.int64),
            np.empty((4 * room + 2 * longest, 3), np.int64),
            np.zeros_like(lengths),
            np.zeros_like(lengths),
        )
        space = chain_space(longest), aligner_for(longest)
        if find_candidates(batch, seeds, reference.index.copies, homes, library, *space, found):
            break
    choose(found, lengths, homes.laps, library)
    candidates = found.candidates[: found.bounds[-1]]
    used = np.flatnonzero(candidates["role"] != UNUSED)
    order = np.argsort(2 * candidates["read"][used] + candidates["role"][used], kind="stable")
    chosen = candidates.take(used[order])
    sizes = chosen["end_run"] - chosen["first_run"]
    runs = found.runs.take(positions_within(chosen["first_run"], sizes), axis=0)
    chosen["end_run"] = np.cumsum(sizes)
    chosen["first_run"] = chosen["end_run"] - sizes
    return Mapped(reads["name"], batch, chosen, runs)


def learn_library(reference: Reference, reads: pa.Table) -> Library:
    """The fragments' lengths, from the pairs whose mates each have one clear place."""
    chosen = map_reads(reference, SINGLE_READS, reads).chosen
    sure = chosen[(chosen["role"] == PRIMARY) & (chosen["quality"] >= _TRAINING_QUALITY)]
    one, other = sure[:-1], sure[1:]
    together = (one["read"] ^ 1 == other["read"]) & (one["entry"] == other["entry"])
    one, other = one[together], other[together]
    lengths = np.where(one["reverse"], one["end"] - other["start"], other["end"] - one["start"])
    laps = reference.homes.laps[one["entry"]]
    lengths = np.where(laps > 0, (lengths - 1) % np.maximum(laps, 1) + 1, lengths)
    facing = (one["reverse"] != other["reverse"]) & (lengths > 0) & (lengths <= _LONGEST_FRAGMENT)
    if len(lengths) >= _FEWEST_TRAINING_PAIRS and facing.mean() < 0.5:
        note("most mates do not face each other, and only those that do count as proper pairs")
    if facing.sum() < _FEWEST_TRAINING_PAIRS:
        note(
            f"fragments are taken to be {_USUAL_LIBRARY.middle} ± {_USUAL_LIBRARY.spread} bp, "
            f"as there is too little to learn from: {counted(int(facing.sum()), 'clear pair')}"
        )
        return _USUAL_LIBRARY
    low, middle, high = np.percentile(lengths[facing], [25, 50, 75])
    # Amplicons have almost no spread, yet a pair over a deletion must stay proper.
    library = Library(
        2, round(middle), round(max((high - low) / _QUARTILE_DEVIATIONS, middle / 10, 5))
    )
    note(f"fragments are {library.middle:,} ± {library.spread:,} bp long")
    return library
