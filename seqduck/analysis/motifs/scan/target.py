"""One collection, or loose sequences, as a text to scan."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pyarrow as pa

from seqduck.analysis.motifs.scan import lookahead, vector
from seqduck.analysis.motifs.scan.batch import Batch, Hits, Sought
from seqduck.core.jit import kernel
from seqduck.core.parallel import map_in_order
from seqduck.core.sequences import offsets_of
from seqduck.core.vectors import item
from seqduck.core.weight_matrix import letters_of
from seqduck.index.files import release
from seqduck.index.indexed import Indexed
from seqduck.index.layout import MARGIN
from seqduck.index.suffixes import read_shards
from seqduck.index.text import shard_bounds
from seqduck.inputs.coordinates import Coordinates
from seqduck.inputs.pieces import Pieces

# Every motif of a batch passes over this many letters while they are in the processor's cache.
CHUNK_LETTERS = 1 << 18
_SPARE_ROOM = 1 << 12


@dataclass
class Target:
    indexed: Indexed
    pieces: Pieces | None = None  # for all but a whole collection
    has_suffixes: bool = False  # a suffix array exists; building one costs more than it saves

    @cached_property
    def _coordinates(self) -> Coordinates:
        if self.pieces is not None:
            return self.pieces.coordinates
        names = self.indexed.names.cast(pa.string())
        return Coordinates.whole(self.indexed.name, names, np.array(self.indexed.sequence_lengths))

    def _spans(self, start: int, end: int) -> vector.Spans:
        entries = self.indexed.entries
        low, high = np.searchsorted(entries.starts, [start, end], side="right")
        starts, lengths = (each[max(low - 1, 0) : high] for each in entries[:2])
        firsts, ends = np.maximum(starts, start), np.minimum(starts + lengths, end)
        return vector.Spans(*(each[firsts < ends] for each in (firsts, ends, lengths)))

    def places(self, widths: np.ndarray) -> np.ndarray:
        """How many places on one strand can hold a site of each width."""
        text, counts = self.indexed.text, np.zeros(len(widths), np.int64)
        letters = len(letters_of(self.indexed.alphabet))
        for bounds in shard_bounds(text):
            vector.count_places(text.letters, self._spans(*bounds), letters, widths, counts)
            release(text.letters)
        return counts

    def sites(
        self,
        motifs: Sequence[Sought],
        strands: int,
        best_only: bool,
        advance: Callable[[float], None],
    ) -> Hits:
        """In the order of their keys."""
        batch, text = Batch.of(motifs, strands), self.indexed.text
        walks = []
        if self.has_suffixes and not best_only:
            suffixes = len(text.letters) // len(shard_bounds(text))
            for number, sought in enumerate(motifs):
                walks += lookahead.plan_walks(sought, number, strands, suffixes)
        scanned = sorted(set(range(len(motifs))) - {walk.motif for walk in walks})
        parts = list(self._walked(batch, walks)) if walks else []
        advance(self.indexed.letter_count * (len(motifs) - len(scanned)))
        if scanned:
            terms = vector.terms_of(motifs, scanned, best_only)
            share = strands * sum(motifs[number].tail.pvalues[-1] for number in scanned)

            def scan(spans: vector.Spans) -> Hits:
                letters = int((spans.ends - spans.firsts).sum())
                room = len(scanned) * len(spans.ends) if best_only else int(4 * share * letters)
                found = vector.scan_spans(
                    text.letters, spans, batch, terms, best_only, room + _SPARE_ROOM
                )
                advance(letters * len(scanned))
                return found

            for first, end in shard_bounds(text):
                starts = range(first, end, CHUNK_LETTERS)
                chunks = (self._spans(start, min(start + CHUNK_LETTERS, end)) for start in starts)
                filled = (spans for spans in chunks if len(spans.ends))
                parts += map_in_order(scan, filled, self.indexed.threads)
                release(text.letters)
        found = Hits.joined(parts)
        parts.clear()
        found = found.take(np.argsort(found.keys, kind="stable"))
        return self._best_of_each(found) if best_only else found

    def _walked(self, batch: Batch, walks: list[lookahead.Walk]) -> Iterator[Hits]:
        letters, entries = self.indexed.text
        with_margins = entries.starts - MARGIN * (entries.laps > 0)
        for shard in read_shards(self.indexed.suffixes()):
            walk = partial(lookahead.walk_shard, letters, shard, batch, room=_SPARE_ROOM)
            found = Hits.joined(list(map_in_order(walk, walks, self.indexed.threads)))
            release(letters)
            entry = np.searchsorted(with_margins, found.positions, side="right") - 1
            lengths = entries.lengths[entry]
            found.keys[:] += 2 * lengths * (found.positions < entries.starts[entry])
            yield found.take(batch.widths[found.motifs] <= lengths)

    def _entries(self, found: Hits) -> np.ndarray:
        return np.searchsorted(self.indexed.entries.starts, found.positions, side="right") - 1

    def _best_of_each(self, found: Hits) -> Hits:
        """A sequence over several chunks has a site from each."""
        group = found.motifs * len(self.indexed.sequence_lengths) + self._entries(found)
        order = np.lexsort((found.losses, group))
        return found.take(order[np.diff(group[order], prepend=-1) != 0])

    def described(self, found: Hits, widths: np.ndarray) -> dict[str, object]:
        """The columns of `motif_sites` that say where these sites are, and their letters."""
        indexed, entry, minus = self.indexed, self._entries(found), found.keys & 1
        positions, widths = found.positions, widths[found.motifs]
        first = positions - indexed.entries.starts[entry]
        bounds = offsets_of(widths)
        letters = np.empty(bounds[-1], np.uint8)
        spelling = np.frombuffer(letters_of(indexed.alphabet).encode(), np.uint8)
        _spell(indexed.text.letters, positions, minus, bounds, spelling, letters)
        release(indexed.text.letters)
        buffers = [None, pa.py_buffer(bounds.astype(np.int32)), pa.py_buffer(letters)]
        columns = {"site": pa.Array.from_buffers(pa.string(), len(first), buffers)}
        columns |= {"region": self._coordinates.places["name"].take(entry), "region_pos": first + 1}
        is_minus = minus == 1 if indexed.nucleic else None
        return columns | self._coordinates.located(entry, first, first + widths, is_minus)


@kernel
def _spell(
    text: np.ndarray,
    positions: np.ndarray,
    minus: np.ndarray,
    bounds: np.ndarray,
    spelling: np.ndarray,
    letters: np.ndarray,
) -> None:
    for site in range(len(positions)):
        width, reverse = bounds[site + 1] - bounds[site], minus[site]
        for place in range(width):
            code = item(text, positions[site] + (width - 1 - place if reverse else place))
            letters[bounds[site] + place] = item(spelling, code ^ 3 * reverse)
