"""The coordinate map, between positions in sequences as they are read and stored located rows.

A *piece* is one sequence as it is read: a whole stored sequence, a region on either strand (which
may cross a circle's origin), or blocks spliced together. Ranges of a piece are half-open and count
from 0: in residues, if it is the protein of such DNA. Located rows count from 1, and `end_pos` is
past the length over an origin.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seqduck.core.alphabets import is_nucleic
from seqduck.core.sequences import Origin, SequenceSet, offsets_of
from seqduck.core.tables import BLOCKS

_POSITION_BITS = 40  # a sort key has a sequence's number above these bits, and a position in them


class Ranges(NamedTuple):
    """Where stored ranges lie in pieces. A range is listed once for each place that holds it."""

    number: np.ndarray  # of the stored range
    piece: np.ndarray
    first: np.ndarray
    size: np.ndarray


class _Spans(NamedTuple):
    """Stored ranges that were read in one go: pieces, or their blocks."""

    piece: np.ndarray
    start_pos: np.ndarray
    end_pos: np.ndarray
    is_reversed: np.ndarray  # read as the reverse complement
    begins: np.ndarray  # its first position in its piece


@dataclass(frozen=True)
class Coordinates:
    places: pa.Table  # for each piece: its name, then the fields of `Origin`
    nucleic: bool = True  # protein is never read backwards, whatever its row's strand
    blocks: pa.Array | None = None  # of each piece, in reading order; NULL if it is not spliced
    # For pieces that are the proteins of stored DNA: the bases before each one's first codon.
    phases: np.ndarray | None = None

    @classmethod
    def whole(
        cls, collections: str | pa.Array, seqs: pa.Array, lengths: np.ndarray
    ) -> "Coordinates":
        """For whole sequences, which are all in one collection or each in its own."""
        count, lengths = len(seqs), np.asarray(lengths, np.int64)
        owners = pa.repeat(collections, count) if isinstance(collections, str) else collections
        columns = [owners, seqs, np.ones_like(lengths), lengths, pa.nulls(count, pa.string())]
        return cls(pa.table([seqs, *columns, lengths], ["name", *Origin._fields]))

    @classmethod
    def of_origins(cls, names: pa.Array, origins: Sequence[Origin]) -> "Coordinates":
        types = [pa.string(), pa.string(), pa.int64(), pa.int64(), pa.string(), pa.int64()]
        columns = map(pa.array, zip(*origins, strict=True), types)
        return cls(pa.table([names, *columns], ["name", *Origin._fields]))

    @classmethod
    def of(
        cls,
        sequences: SequenceSet,
        label: str,
        blocks: pa.Array | None = None,
        phases: np.ndarray | None = None,
    ) -> "Coordinates":
        """For sequences in memory. Those that are not stored get `label` as their collection."""
        names = pa.array(sequences.names, pa.string())
        if not sequences.origins:
            return cls.whole(label, names, sequences.lengths)
        places = cls.of_origins(names, sequences.origins).places
        return cls(places, is_nucleic(sequences.alphabet) or phases is not None, blocks, phases)

    @cached_property
    def seq_lengths(self) -> np.ndarray:
        """The length of the stored sequence under each piece."""
        return np.asarray(self.places["seq_length"].to_numpy())

    @cached_property
    def homes(self) -> np.ndarray:
        """For each piece, the first piece that is on the same stored sequence."""
        return sequence_numbers(self.places, self.places)

    @property
    def is_reversed(self) -> np.ndarray:
        """Which pieces were read from the - strand."""
        return self._unspliced.is_reversed

    def located(
        self, piece: np.ndarray, first: np.ndarray, end: np.ndarray, minus: np.ndarray | None = None
    ) -> dict[str, Any]:
        """The location columns of ranges of pieces, with `blocks` if any piece is spliced.

        `minus` says which ranges lie on their piece's other strand; see `strands`.
        """
        spans = self._unspliced
        if self.phases is not None:
            # A last codon may lack a base, and a file's own protein may be longer than its CDS.
            end = np.minimum(3 * end + self.phases[piece], self._sizes[piece])
            first, minus = np.minimum(3 * first + self.phases[piece], end - 1), None
        start = spans.start_pos[piece] - 1 + first
        if (is_reversed := spans.is_reversed[piece]).any():
            start = np.where(is_reversed, spans.end_pos[piece] - end, start)
        start %= self.seq_lengths[piece]
        columns = {key: self.places[key].take(piece) for key in ("collection", "seq")}
        columns |= {"start_pos": start + 1, "end_pos": start + (end - first)}
        columns["strand"] = self.strands(piece, minus)
        if self.blocks is not None:
            self._cut_blocks(columns, self.blocks.take(piece), piece, first, end, minus)
        return columns

    def strands(self, piece: np.ndarray, minus: np.ndarray | None) -> pa.Array:
        """The stored strand of ranges. Without `minus` it is their piece's, which may be NULL."""
        if minus is None:
            return self.places["strand"].take(piece).combine_chunks()
        return _strand_column(minus != self._unspliced.is_reversed[piece])

    def within(
        self,
        rows: pa.Table,
        row: np.ndarray,
        start_pos: np.ndarray,
        end_pos: np.ndarray,
        circular: np.ndarray,
        clip: np.ndarray | None = None,
    ) -> Ranges:
        """The way back: where stored ranges, each on the sequence of its `row`, lie in the pieces.

        A range that reaches out of a piece or block is left out, unless `clip` says to shorten it.
        In a piece that is `circular`, a range may run on over the end.
        """
        from seqduck.index.layout import positions_within

        spans, home = self._spans, sequence_numbers(rows, self.places)[row] << _POSITION_BITS
        order = np.lexsort((start_pos, home))
        starts, reaches = (home + start_pos)[order], np.maximum.accumulate((home + end_pos)[order])
        # A span or a range may cross the origin, so each span is also tried one lap either way.
        span, lap = np.repeat(np.arange(len(spans.piece)), 3), np.tile([0, 1, -1], len(spans.piece))
        piece, room = spans.piece[span], (spans.end_pos - spans.start_pos + 1)[span]
        before = spans.start_pos[span] - 1 + lap * self.seq_lengths[piece]
        is_ring, base = circular[piece], self.homes[piece] << _POSITION_BITS
        last = before + np.where(is_ring & (lap == 0), 2 * room, room)
        low = np.searchsorted(reaches, base + np.maximum(before, 0), side="right")
        high = np.searchsorted(starts, base + np.maximum(last, 0), side="right")
        counts = np.where(is_ring & (lap > 0), 0, np.maximum(high - low, 0))  # lap 0 covers that

        number, near = order[positions_within(low, counts)], np.repeat(np.arange(len(span)), counts)
        first, end = start_pos[number] - 1 - before[near], end_pos[number] - before[near]
        span, room = span[near], room[near]
        if clip is not None:
            first = np.where(clip[number], np.maximum(first, 0), first)
            end = np.where(clip[number], np.minimum(end, room), end)
        kept = np.flatnonzero((first >= 0) & (first < end) & ((end <= room) | is_ring[near]))
        kept = kept[np.argsort(number[kept], kind="stable")]
        along = np.where(spans.is_reversed[span], room - end, first)[kept] % room[kept]
        span = span[kept]
        return Ranges(
            number[kept], spans.piece[span], spans.begins[span] + along, (end - first)[kept]
        )

    def _is_reversed(self, strands: pa.Array) -> np.ndarray:
        return np.asarray(pc.equal(strands, "-").fill_null(False), bool) & self.nucleic

    @cached_property
    def _unspliced(self) -> _Spans:
        low, high = (self.places[key].to_numpy() for key in ("start_pos", "end_pos"))
        is_reversed = self._is_reversed(self.places["strand"])
        return _Spans(np.arange(len(low)), low, high, is_reversed, np.zeros_like(low))

    def _block_spans(self, blocks: pa.Array) -> _Spans:
        parts, counts = blocks.flatten(), _block_counts(blocks)
        low, high = (parts.field(key).to_numpy() for key in ("start_pos", "end_pos"))
        owner, before = np.repeat(np.arange(len(blocks)), counts), offsets_of(high - low + 1)
        begins = before[:-1] - before[offsets_of(counts)[owner]]
        return _Spans(owner, low, high, self._is_reversed(parts.field("strand")), begins)

    @cached_property
    def _spans(self) -> _Spans:
        if self.blocks is None:
            return self._unspliced
        is_plain = _block_counts(self.blocks) == 0
        both = zip(self._unspliced, self._block_spans(self.blocks), strict=True)
        return _Spans(*(np.append(plain[is_plain], spliced) for plain, spliced in both))

    @cached_property
    def _sizes(self) -> np.ndarray:
        """How many stored positions each piece has."""
        piece, low, high, *_ = self._spans
        return np.bincount(piece, high - low + 1, len(self.places)).astype(np.int64)

    def _cut_blocks(
        self,
        columns: dict[str, Any],
        blocks: pa.Array,
        piece: np.ndarray,
        first: np.ndarray,
        end: np.ndarray,
        minus: np.ndarray | None,
    ) -> None:
        """Correct the columns of ranges in spliced pieces. `blocks` are their pieces'."""
        owner, low, high, is_reversed, begins = self._block_spans(blocks)
        skipped = np.maximum(first[owner] - begins, 0)
        size = np.minimum(end[owner] - begins, high - low + 1) - skipped
        low = np.where(is_reversed, high - skipped - size + 1, low + skipped)
        kept, strands = np.flatnonzero(size > 0), blocks.flatten().field("strand")
        if minus is not None:  # a range on the other strand meets its blocks in the opposite order
            kept = kept[np.lexsort((np.where(minus[owner[kept]], -kept, kept), owner[kept]))]
            strands = _strand_column(is_reversed != minus[owner])
        owner, low, size, strands = owner[kept], low[kept], size[kept], strands.take(kept)

        counts = np.bincount(owner, minlength=len(piece))
        offsets, rows = offsets_of(counts), np.flatnonzero(counts)
        heads, length = offsets[rows], self.seq_lengths[piece[rows]]
        # A range may lie wholly past a circle's origin.
        low -= np.repeat((np.minimum.reduceat(low, heads) - 1) // length * length, counts[rows])
        high = low + size - 1
        columns["start_pos"][rows] = np.minimum.reduceat(low, heads)
        columns["end_pos"][rows] = np.maximum.reduceat(high, heads)
        columns["strand"] = pc.replace_with_mask(
            columns["strand"], pa.array(counts == 1), strands.take(offsets[:-1][counts == 1])
        )
        columns["blocks"] = _block_lists(counts, low, high, strands, absent=counts < 2)


def sequence_numbers(rows: pa.Table, places: pa.Table) -> np.ndarray:
    """For each row, the first of `places` with its collection and seq, or -1."""

    def keys(table: pa.Table) -> pa.ChunkedArray:
        collection, seq = (
            pc.index_in(table[key].cast(pa.string()), places[key].cast(pa.string()))
            for key in ("collection", "seq")
        )
        return pc.add(pc.multiply(collection, pa.scalar(len(places), pa.int64())), seq)

    return np.asarray(pc.index_in(keys(rows), keys(places)).fill_null(-1), np.int64)


def reading_frames(
    start_pos: np.ndarray, end_pos: np.ndarray, minus: np.ndarray, seq_length: np.ndarray
) -> np.ndarray:
    """1 to 3 from the stored sequence's start or, on the - strand, -1 to -3 from its end."""
    return np.where(minus, -1 - (seq_length - end_pos) % 3, 1 + (start_pos - 1) % 3)


def blocks_of(rows: pa.Table | None) -> pa.Array | None:
    """The blocks of located rows in their stored type, or None if no row has any."""
    if rows is None or "blocks" not in rows.column_names or rows["blocks"].null_count == len(rows):
        return None
    blocks = rows["blocks"].combine_chunks()
    parts, counts = blocks.flatten(), _block_counts(blocks)
    if not len(parts):
        return pa.nulls(len(rows), BLOCKS.type)
    if parts.type.get_field_index("strand") < 0:  # a query may leave it out: it is then the row's
        strands = rows["strand"].take(np.repeat(np.arange(len(rows)), counts)).combine_chunks()
    else:
        strands = parts.field("strand")
    low, high = (parts.field(key).cast(pa.int64()) for key in ("start_pos", "end_pos"))
    return _block_lists(counts, low, high, strands.cast(pa.string()), absent=counts == 0)


def blocks_as_text(blocks: pa.Array) -> pa.Array:
    """A key for each row's blocks, since Arrow cannot group by lists."""
    if blocks.null_count == len(blocks):
        return pa.nulls(len(blocks), pa.string())
    ends = (each.cast(pa.string()) for each in blocks.flatten().flatten()[:2])
    offsets = offsets_of(_block_counts(blocks)).astype(np.int32)
    parts = pa.ListArray.from_arrays(offsets, pc.binary_join_element_wise(*ends, "-"))
    return pc.binary_join(parts, ",")


def _strand_column(is_minus: np.ndarray) -> pa.Array:
    return pa.array(["+", "-"]).take(is_minus.view(np.uint8))


def _block_counts(blocks: pa.Array) -> np.ndarray:
    return np.asarray(pc.list_value_length(blocks).fill_null(0), np.int64)


def _block_lists(counts: np.ndarray, *fields: Any, absent: np.ndarray) -> pa.Array:
    parts = pa.StructArray.from_arrays(fields, fields=list(BLOCKS.type.value_type))
    offsets = offsets_of(counts).astype(np.int32)
    return pa.ListArray.from_arrays(offsets, parts, mask=pa.array(absent))
