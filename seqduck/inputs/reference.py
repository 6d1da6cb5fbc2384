"""The target of reads: its seed index, and where each entry of its text lies in the store."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from seqduck.core.alphabets import is_nucleic
from seqduck.core.errors import InputError, SeqduckError
from seqduck.core.report import status
from seqduck.core.sequences import SequenceSet
from seqduck.core.tables import LOCATION_NAMES
from seqduck.index.indexed import Indexed, indexed_as_one, indexed_sequences
from seqduck.inputs.coordinates import Coordinates
from seqduck.inputs.spliced_targets import SplicedTarget
from seqduck.store.collections import list_collections
from seqduck.store.regions import read_regions
from seqduck.store.sources import Source


class Homes(NamedTuple):
    """The text's letters, and the entries' starts, lengths and laps."""

    letters: np.ndarray
    starts: np.ndarray
    lengths: np.ndarray
    laps: np.ndarray


class Reference:
    """`sequences` has the collection, seq and length of each sequence that reads can lie on.

    Entry e of the text is piece e of `coordinates`, and lies on the sequence `sequence_of[e]`.
    """

    def __init__(self, source: Source, threads: int) -> None:
        self.indexed: Indexed  # it owns the files of an index that is not stored
        self.spliced: SplicedTarget | None = None  # if so, `sequences` are its own
        if source.rows and source.is_spliced:
            # Each collection's entries lie together.
            self.spliced = SplicedTarget(replace(source, rows=source.rows.sort_by("collection")))
            own = self.spliced.sequences
            self.indexed = indexed_sequences(own, source.label, None, threads)
            named = self.spliced.collections, self.spliced.names
            self.coordinates = Coordinates.whole(*named, own.lengths)
            firsts = self.sequence_of = np.arange(len(own))
        elif source.rows is not None and source.rows.num_rows:
            regions = _merged_regions(source)
            self.indexed = indexed_sequences(regions, source.label, None, threads)
            self.coordinates = Coordinates.of(regions, source.label)
            firsts, self.sequence_of = np.unique(self.coordinates.homes, return_inverse=True)
        else:
            stored = sorted(source.collections)
            if stored:
                self.indexed = indexed_as_one(source.store, stored, threads)
            else:
                self.indexed = indexed_sequences(source.sequences, source.label, None, threads)
            names, lengths = self.indexed.names.cast(pa.string()), self.indexed.sequence_lengths
            sizes = {each.name: each.sequences for each in stored} or {source.label: len(names)}
            owners = pa.array(sizes).take(np.repeat(np.arange(len(sizes)), list(sizes.values())))
            self.coordinates = Coordinates.whole(owners, names, lengths)
            firsts = self.sequence_of = np.arange(len(names))
        homes = self.coordinates.places.select(["collection", "seq", "seq_length"]).take(firsts)
        self.sequences = homes.rename_columns(["collection", "seq", "length"])
        self.lengths = self.sequences["length"].to_numpy()
        self._map()

    def __getstate__(self) -> dict[str, Any]:
        kept = ("indexed", "sequences", "sequence_of", "coordinates", "lengths")
        return {name: getattr(self, name) for name in kept}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._map()

    def _map(self) -> None:
        letters, entries = self.indexed.text
        self.homes = Homes(letters, entries.starts, entries.lengths, entries.laps)
        self.index, self.ambiguities = self.indexed.seeds()


def _merged_regions(source: Source) -> SequenceSet:
    """The letters under located rows, each once: a read in two rows would look like a repeat."""
    assert source.rows is not None
    given = read_regions(source.store, source.rows, as_read=False).origins or []
    rows = []
    ordered = sorted(given, key=lambda each: each[:4])
    for (*home, length), origins in groupby(ordered, lambda each: (*each[:2], each.seq_length)):
        spans: list[list[int]] = []
        for each in origins:
            if spans and each.start_pos <= spans[-1][1] + 1:
                spans[-1][1] = max(spans[-1][1], each.end_pos)
            else:
                spans.append([each.start_pos, each.end_pos])
        while len(spans) > 1 and spans[0][0] + length <= spans[-1][1]:  # over a circle's origin
            spans[-1][1] = max(spans[-1][1], spans.pop(0)[1] + length)
        rows += [(*home, start, min(end, start + length - 1), None) for start, end in spans]
    merged = pa.Table.from_pylist([dict(zip(LOCATION_NAMES, row, strict=True)) for row in rows])
    return read_regions(source.store, merged, as_read=False)


@contextmanager
def home_of_reads(target: Source, *, save: bool) -> Iterator[Source]:
    """The target as a home for rows. A fault far into the reads undoes its ingest."""
    if not target.is_empty and not is_nucleic(target.alphabet):
        raise InputError(
            f"{target.label!r} is protein, and reads are compared with DNA",
            "`seqduck search` translates them",
        )
    before = list_collections(target.store)
    home = target.as_home(save=save)
    try:
        yield home
    except InputError:
        from seqduck.store.removal import plan, remove

        for name in (each.name for each in home.collections if each.name not in before):
            with suppress(SeqduckError):
                with home.store.reading() as connection:
                    runs = plan(connection, [name]).runs
                if all(each.command == "ingest" for each in runs):  # nobody else has used it
                    remove(home.store, [name])
                    status(f"note: removed collection {name!r} again")
        raise
