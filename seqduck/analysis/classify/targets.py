"""The collections that reads are classified among, in the segments that hold them."""

from typing import NamedTuple

import numpy as np

from seqduck.core.parallel import split_by_weight
from seqduck.index.files import repairing
from seqduck.index.layout import positions_within, read_only
from seqduck.index.phrases import NO_PARSE, Parse, count_copies, first_phrases
from seqduck.index.seeds import PLACE_MASK, SeedIndex, Seeds, build_seeds, read_seeds
from seqduck.index.segment import padding_starts
from seqduck.index.selection import Selection, select
from seqduck.inputs.reference import Reference
from seqduck.store.sources import Source

_COPIES_AT_ONCE = 1 << 16


class Arrays(NamedTuple):
    """What the kernel reads of a segment."""

    letters: np.ndarray  # its text, or its dictionary
    copies: np.ndarray  # of the seeds in `letters`
    parse: Parse
    starts: np.ndarray  # of each collection: its position in the text, or else its first phrase
    owners: np.ndarray  # each one's number among the targets, or -1


class Part(NamedTuple):
    selection: Selection
    seed_index: SeedIndex
    arrays: Arrays
    fullest_bin: int  # the most phrases that one window can lie in

    def most_copies(self, seeds: Seeds) -> np.ndarray:
        """For each seed, a number that its copies in the selection do not exceed."""
        if not self.selection.segment.is_packed:
            return seeds.counts
        which, positions = self._stored(seeds.firsts, seeds.counts)
        return np.bincount(which, count_copies(self.arrays.parse, positions), len(seeds.counts))

    def copies(self, seeds: Seeds, chosen: np.ndarray) -> np.ndarray:
        """Their exact number, for some of the seeds."""
        selection, counts = self.selection, seeds.counts[chosen]
        if selection.is_all and not selection.segment.is_packed:
            return counts
        (firsts, counts), seed_of = np.unique(
            [seeds.firsts[chosen], counts], axis=1, return_inverse=True
        )
        totals = np.zeros(len(firsts), np.int64)
        for first, end in split_by_weight(counts, _COPIES_AT_ONCE):
            which, positions = self._stored(firsts[first:end], counts[first:end])
            copied, positions = selection.segment.copies(positions, 0)
            totals[first:end] = np.bincount(
                which[copied[selection.holds(positions)]], None, end - first
            )
        return totals[seed_of.ravel()]

    def _stored(self, firsts: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        places = self.arrays.copies[positions_within(firsts, counts)] & PLACE_MASK
        return np.repeat(np.arange(len(counts)), counts), places >> 1


class Targets(NamedTuple):
    lengths: dict[str, int]  # the bases of each collection, in the order of their numbers
    parts: list[Part]


def targets_of(source: Source, threads: int) -> Targets:
    if collections := [each for each in source.collections if each.letters]:

        def parts() -> list[Part]:
            chosen = select(source.store, collections, None, threads)
            return [_part(e, e.segment.bounds[:-1], np.array(e.indexed.numbers)) for e in chosen]

        return Targets({each.name: each.letters for each in collections}, repairing(parts))
    reference = Reference(source, threads)
    owners = reference.sequences["collection"].combine_chunks().dictionary_encode()
    of_entry = owners.indices.to_numpy()[reference.sequence_of]  # a collection's are together
    numbers, entries = np.arange(len(owners.dictionary)), reference.indexed.entries
    sizes = np.bincount(of_entry, entries.lengths).tolist()
    starts = padding_starts(entries)[np.searchsorted(of_entry, numbers)]
    part = _part(Selection(reference.indexed), starts, numbers)
    return Targets(dict(zip(owners.dictionary.to_pylist(), sizes, strict=True)), [part])


def _part(selection: Selection, starts: np.ndarray, owners: np.ndarray) -> Part:
    """`starts` are positions in the text, at the start of an entry's padding."""
    segment, parse = selection.segment, NO_PARSE
    index = read_seeds(
        segment.open_verified(
            "seeds", lambda writer: build_seeds(writer, segment.stored_text, segment.threads)
        )
    )
    if segment.is_packed:
        parse = segment.parse
        segment.verify_pieces(None)
        starts = first_phrases(parse, starts)
    _ = segment.entries  # so that damage is found now
    letters = segment.stored.whole(segment.threads)
    arrays = Arrays(letters, index.copies, parse, read_only(starts), owners)
    return Part(selection, index, arrays, int(np.diff(parse.bins).max(initial=1)))
