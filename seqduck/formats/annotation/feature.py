"""One feature in memory, and its way to and from rows of the features table."""

import gc
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, fields
from itertools import islice, pairwise
from operator import attrgetter
from typing import Any, NamedTuple

import pyarrow as pa

from seqduck.core.errors import InputError
from seqduck.core.features import FEATURES
from seqduck.formats.records import FeatureBatch

Attributes = dict[str, list[str]]

BATCH_ROWS = 20_000
# Ten thousand times the longest known chromosome, and far from overflowing 64 bits.
POSITION_DIGITS = 15
# The value of an attribute that has none, such as /pseudo. NCBI's GFF3 spells it so too.
FLAG = "true"
# The source column of lines that we add to a file, as opposed to features.
OUR_SOURCE = "seqduck"

_NAME_KEYS = (
    *("gene", "gene_name", "Name", "locus_tag", "label", "standard_name", "name"),
    *("gene_id", "transcript_id", "protein_id", "ID"),
)


class Block(NamedTuple):
    start_pos: int
    end_pos: int
    strand: str | None

    @property
    def length(self) -> int:
        return self.end_pos - self.start_pos + 1


@dataclass(slots=True)
class Feature:
    """The fields are the columns of the features table."""

    seq: str
    start_pos: int
    end_pos: int
    strand: str | None = None
    feature_type: str = "region"
    attributes: Attributes = field(default_factory=dict)
    blocks: list[Block] | None = None
    feature_name: str | None = None
    identifier: str | None = None
    parents: list[str] = field(default_factory=list)
    source: str | None = None
    score: float | None = None
    phase: int | None = None
    partial_start: bool = False
    partial_end: bool = False
    location: str | None = None
    block_details: list[dict[str, Any]] | None = None

    @property
    def parts(self) -> list[Block]:
        """The blocks, or the one piece, in reading order."""
        return self.blocks or [Block(self.start_pos, self.end_pos, self.strand)]

    def place(self, parts: Sequence[Block]) -> None:
        """Lie on these parts, which are in reading order."""
        self.start_pos = min(part.start_pos for part in parts)
        self.end_pos = max(part.end_pos for part in parts)
        self.strand = parts[0].strand if len({part.strand for part in parts}) == 1 else None
        self.blocks = list(parts) if len(parts) > 1 else None

    def first(self, key: str) -> str | None:
        values = self.attributes.get(key)
        return values[0] if values else None

    def phases(self) -> list[int | None]:
        """Each part's phase, as it follows from the first one's."""
        if self.phase is None:
            return [None] * len(self.parts)
        phases, phase = list[int | None](), self.phase
        for part in self.parts:
            phases.append(phase)
            phase = (phase - part.length) % 3
        return phases


FIELDS = tuple(each.name for each in fields(Feature))
SCHEMA = pa.schema([(each.name, each.type) for each in FEATURES.columns if each.name in FIELDS])


def best_name(attributes: Attributes) -> str | None:
    for key in _NAME_KEYS:
        values = attributes.get(key)
        # NCBI names a CDS after its protein; its locus tag is what its gene is known by.
        if values and values[0] and (key != "Name" or values != attributes.get("protein_id")):
            return values[0]
    return None


@contextmanager
def without_garbage_collection() -> Iterator[None]:
    """Among so many small objects it takes much of the time, and finds no cycle."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def batches(features: Iterable[Feature]) -> Iterator[FeatureBatch]:
    remaining = iter(features)
    while True:
        with without_garbage_collection():
            rows = to_rows(list(islice(remaining, BATCH_ROWS)))
        if not len(rows):
            return
        yield FeatureBatch(rows)


def to_rows(features: Sequence[Feature]) -> pa.Table:
    columns = {name: list(map(attrgetter(name), features)) for name in SCHEMA.names}
    return pa.table(columns, SCHEMA)


def in_schema(rows: pa.Table) -> pa.Table:
    """Rows that have some of the table's columns, with all of them and no others."""
    columns = []
    for name, kind in zip(SCHEMA.names, SCHEMA.types, strict=True):
        column = rows[name] if name in rows.column_names else pa.nulls(rows.num_rows, kind)
        try:
            columns.append(column.cast(kind))
        except pa.ArrowException:
            remedy = "rename it, or give it the type that it has in features"
            raise InputError(f"the column {name} holds {column.type}", remedy) from None
    return pa.table(columns, SCHEMA)


def from_rows(rows: pa.Table) -> Iterator[Feature]:
    """Features from rows that have some or all of the table's columns."""
    names = [name for name in FIELDS if name in rows.column_names]
    for batch in rows.select(names).to_batches(BATCH_ROWS):
        for values in zip(*map(_python_values, batch.columns), strict=True):
            feature = Feature(**{k: v for k, v in zip(names, values, strict=True) if v is not None})
            if feature.blocks:
                feature.blocks = [_block(each, feature.strand) for each in feature.blocks]
            for details in feature.block_details or ():
                details["attributes"] = dict(details["attributes"])
            yield feature


def _block(fields: Any, strand: str | None) -> Block:
    return Block(fields["start_pos"], fields["end_pos"], fields.get("strand", strand))


def _python_values(column: pa.Array) -> list[Any]:
    if not pa.types.is_map(column.type):
        return list(column.to_pylist())
    # Several times faster than converting each map on its own.
    offsets = column.offsets.to_pylist()
    first, count = offsets[0], offsets[-1] - offsets[0]
    keys, values = (part.slice(first, count).to_pylist() for part in (column.keys, column.items))
    pairs = [(key, value or []) for key, value in zip(keys, values, strict=True)]
    return [dict(pairs[start - first : end - first]) for start, end in pairwise(offsets)]


def unrolled(parts: Sequence[Block], length: int) -> list[Block]:
    """Parts on a circle, with those after its origin moved past `length`.

    They are left alone unless they step back just once, and going on round is the shorter way.
    """
    if len(parts) < 2 or len({part.strand for part in parts}) > 1:
        return list(parts)
    step = -1 if parts[0].strand == "-" else 1
    rising = list(parts[::step])
    turns = [n for n in range(1, len(rising)) if rising[n].start_pos < rising[n - 1].start_pos]
    if len(turns) != 1 or max(part.end_pos for part in parts) > length:
        return list(parts)
    before = rising[: turns[0]]
    after = [
        Block(start + length, end + length, strand) for start, end, strand in rising[turns[0] :]
    ]
    span = after[-1].end_pos - before[0].start_pos + 1
    if span > max(part.end_pos for part in parts) - after[0].start_pos + length + 1:
        return list(parts)
    if before[-1].end_pos + 1 == after[0].start_pos:
        after[0] = after[0]._replace(start_pos=before.pop().start_pos)
    return (before + after)[::step]


def folded(parts: Sequence[Block], length: int | None) -> list[Block]:
    """Parts with every position within a circle's `length`, cut at its origin."""
    if length is None:
        return list(parts)
    pieces = []
    for start, end, strand in parts:
        shift = (start - 1) // length * length
        start, end = start - shift, end - shift
        if end <= length:
            pieces.append(Block(start, end, strand))
        else:
            halves = [Block(start, length, strand), Block(1, end - length, strand)]
            pieces += halves[:: -1 if strand == "-" else 1]
    return pieces
