"""The coordinate map against brute force, under rotation, reversal and splicing."""

import numpy as np
import pyarrow as pa
from hypothesis import given, settings
from hypothesis import strategies as st

from seqduck.core.sequences import Origin, SequenceSet
from seqduck.inputs.coordinates import Coordinates, blocks_of

# Two circles share a name, and two a collection.
LENGTHS = {("a", "x"): 11, ("b", "x"): 7, ("a", "y"): 12}


def bases_under(row):
    """Each base of a located row in reading order, as (sequence, position, is complemented).

    No two are alike, so equal lists mean equal letters whatever the genome.
    """
    home, bases = (row["collection"], row["seq"]), []
    for part in row.get("blocks") or [row]:
        minus = part.get("strand", row["strand"]) == "-"
        positions = range(part["start_pos"] - 1, part["end_pos"])[:: -1 if minus else 1]
        bases += [(home, position % LENGTHS[home], minus) for position in positions]
    return bases


def reverse_complement(bases):
    return [(home, position, not minus) for home, position, minus in reversed(bases)]


@st.composite
def located_rows(draw):
    home, length = draw(st.sampled_from(list(LENGTHS.items())))
    start, strand = draw(st.integers(1, length)), draw(st.sampled_from(["+", "-", None]))
    size = draw(st.just(length) | st.integers(1, length))
    cuts = sorted(draw(st.sets(st.integers(start, start + size - 1), max_size=4)) - {start})
    edges = [start, *cuts[: len(cuts) // 2 * 2], start + size]
    blocks = [
        {"start_pos": low, "end_pos": high - 1, "strand": draw(st.sampled_from([strand, "-"]))}
        for low, high in zip(edges[::2], edges[1::2], strict=True)
    ][:: -1 if strand == "-" else 1]
    origin = Origin(*home, start, start + size - 1, strand, length)
    return origin._asdict() | {"blocks": blocks if len(blocks) > 1 else None}


@settings(max_examples=150, deadline=None, derandomize=True)
@given(st.lists(located_rows(), min_size=1, max_size=4), st.booleans())
def test_the_map_agrees_with_the_bases_that_were_read_in_both_directions(rows, minus):
    read = [bases_under(row) for row in rows]
    origins = [Origin(*list(row.values())[:-1]) for row in rows]
    sequences = SequenceSet.of([("piece", b"A" * len(each)) for each in read], origins=origins)
    coordinates = Coordinates.of(sequences, "unused", blocks_of(pa.Table.from_pylist(rows)))
    circular = np.array(
        [
            not row["blocks"] and len(e) == row["seq_length"]
            for row, e in zip(rows, read, strict=True)
        ]
    )
    homes = [origin[:2] for origin in origins]
    assert coordinates.homes.tolist() == [homes.index(home) for home in homes]

    ranges = [
        (piece, first, first + size)
        for piece, bases in enumerate(read)
        for first in range(len(bases))
        for size in range(1, len(bases) - first * (not circular[piece]) + 1)
    ]
    located = pa.table(coordinates.located(*np.array(ranges).T, np.full(len(ranges), minus)))
    for (piece, first, end), row in zip(ranges, located.to_pylist(), strict=True):
        expected = (read[piece] * 2)[first:end]
        assert bases_under(row) == (reverse_complement(expected) if minus else expected)
        assert 1 <= row["start_pos"] <= LENGTHS[homes[piece]]
        if blocks := row.get("blocks"):
            assert row["start_pos"] == min(block["start_pos"] for block in blocks)
            assert row["end_pos"] == max(block["end_pos"] for block in blocks)

    stored = [
        {"collection": home[0], "seq": home[1], "start_pos": start, "end_pos": start + size - 1}
        for home, length in LENGTHS.items()
        for start in range(1, length + 1)
        for size in (1, 2, 5)
    ]
    table = pa.Table.from_pylist(stored)
    bounds = (table[key].to_numpy() for key in ("start_pos", "end_pos"))
    found = coordinates.within(table, np.arange(len(stored)), *bounds, circular)
    places = {}
    for piece, first, end in ranges:
        ends = np.cumsum([e["end_pos"] - e["start_pos"] + 1 for e in rows[piece]["blocks"] or []])
        if not any(first < junction < end for junction in ends):
            bases = (read[piece] * 2)[first:end]
            key = tuple(reverse_complement(bases) if bases[0][2] else bases)
            places.setdefault(key, []).append((piece, first, end - first))
    expected = [
        (number, *place)
        for number, row in enumerate(stored)
        for place in places.get(tuple(bases_under(row | {"strand": "+"})), [])
    ]
    assert sorted(map(tuple, np.transpose(found).tolist())) == sorted(expected)
