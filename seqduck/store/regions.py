"""The sequences under located rows."""

from collections import Counter
from typing import Any, NamedTuple

import pyarrow as pa

from seqduck.core.alphabets import is_nucleic, reverse_complement
from seqduck.core.errors import InputError
from seqduck.core.sequences import Origin, SequenceSet
from seqduck.store.connection import Connection
from seqduck.store.database import Store
from seqduck.store.tables.sequences import CHUNK_LETTERS

# A located row is named after the first of these columns that it has a value in.
_NAME_COLUMNS = ("name", "feature_name")


class _Stored(NamedTuple):
    length: int
    circular: bool
    first_chunk: int
    alphabet: Any
    genetic_code: int | None


def read_regions(store: Store, rows: pa.Table, *, as_read: bool = True) -> SequenceSet:
    """One sequence for each located row.

    With `as_read`, blocks are joined and the - strand is reverse-complemented. Without it, each
    row gives its whole span on the + strand, so that positions map back by a shift.
    """
    wanted = {"collection", "seq", "start_pos", "end_pos", "strand", "blocks", *_NAME_COLUMNS}
    located = rows.select([name for name in rows.column_names if name in wanted]).to_pylist()
    with store.reading() as connection:
        stored = _stored_sequences(connection, rows)
        homes = [_home(row, stored) for row in located]
        parts = [
            [_checked(part, row, home) for part in (as_read and row.get("blocks")) or [row]]
            for row, home in zip(located, homes, strict=True)
        ]
        chunks = _fetch_chunks(connection, homes, parts)
    if len({is_nucleic(home.alphabet) for home in homes}) > 1:
        raise InputError("the rows lie in both DNA and protein", "select one kind of collection")
    letters = [
        b"".join(_letters(part, home, chunks, as_read) for part in row_parts)
        for home, row_parts in zip(homes, parts, strict=True)
    ]
    origins = [
        Origin(
            row["collection"],
            row["seq"],
            int(row["start_pos"]),
            int(row["end_pos"]),
            row["strand"] if as_read else None,
            home.length,
        )
        for row, home in zip(located, homes, strict=True)
    ]
    return SequenceSet.of(
        zip(_distinct_names(located), letters, strict=True),
        homes[0].alphabet if homes else "dna",
        circular=[
            home.circular and len(text) == home.length and len(row_parts) == 1
            for home, text, row_parts in zip(homes, letters, parts, strict=True)
        ],
        origins=origins,
        genetic_codes=[home.genetic_code for home in homes],
    )


def _stored_sequences(connection: Connection, rows: pa.Table) -> dict[tuple[str, str], _Stored]:
    connection.register("located_rows", rows.select(["collection", "seq"]))
    found = connection.execute(
        "SELECT collection, seq, length, circular, first_chunk, alphabet, genetic_code "
        "FROM sequences JOIN collections USING (collection) "
        "SEMI JOIN (SELECT collection::TEXT AS collection, seq::TEXT AS seq FROM located_rows) "
        "USING (collection, seq)"
    ).fetchall()
    return {(row[0], row[1]): _Stored(*row[2:]) for row in found}


def _home(row: dict[str, Any], stored: dict[tuple[str, str], _Stored]) -> _Stored:
    if row["collection"] is None or row["seq"] is None:
        raise InputError(
            "a row has no location", "leave it out with WHERE, or select name and sequence"
        )
    if (row["collection"], row["seq"]) not in stored:
        raise InputError(
            f"collection {row['collection']!r} has no sequence {row['seq']!r}",
            "`seqduck info COLLECTION` lists its sequences",
        )
    return stored[row["collection"], row["seq"]]


def _checked(part: dict[str, Any], row: dict[str, Any], home: _Stored) -> tuple[int, int, Any]:
    """A row or block as a half-open range from 0, with its strand."""
    start, end, strand = part["start_pos"], part["end_pos"], part.get("strand", row["strand"])
    place = f"{row['collection']}:{row['seq']}:{start}-{end}"
    try:
        whole = start == int(start) and end == int(end)
    except (TypeError, ValueError, OverflowError):
        whole = False
    if not whole:
        raise InputError(f"{place} has a position that is no whole number", "leave such rows out")
    if strand not in ("+", "-", None):
        raise InputError(f"{place} has the strand {strand!r}", "use +, - or NULL")
    last = start + home.length - 1 if home.circular else home.length
    # A block of a row over the origin may itself start past the sequence's length.
    if not 1 <= start <= end <= last or (part is row and start > home.length):
        shape = "circular" if home.circular else "linear"
        raise InputError(
            f"{place} is not within the {home.length:,} letters of that {shape} sequence",
            "positions count from 1, and the start comes first",
        )
    return int(start) - 1, int(end), strand


def _stretches(start: int, end: int, length: int) -> list[tuple[int, int]]:
    """A range as one stretch, or as two if it runs over the origin."""
    start, end = start % length, start % length + end - start
    return [(start, end)] if end <= length else [(start, length), (0, end - length)]


def _chunk_range(start: int, end: int, home: _Stored) -> range:
    first = home.first_chunk
    return range(first + start // CHUNK_LETTERS, first + (end - 1) // CHUNK_LETTERS + 1)


def _fetch_chunks(
    connection: Connection, homes: list[_Stored], parts: list[list[tuple[int, int, Any]]]
) -> dict[int, bytes]:
    chunk_ids = {
        chunk_id
        for home, row_parts in zip(homes, parts, strict=True)
        for start, end, _ in row_parts
        for stretch in _stretches(start, end, home.length)
        for chunk_id in _chunk_range(*stretch, home)
    }
    if not chunk_ids:
        return {}
    connection.register("wanted_chunks", pa.table({"chunk_id": sorted(chunk_ids)}))
    return dict(
        connection.execute(
            "SELECT chunk_id, encode(letters) FROM chunks SEMI JOIN wanted_chunks USING (chunk_id) "
            "WHERE chunk_id BETWEEN ? AND ?",
            [min(chunk_ids), max(chunk_ids)],
        ).fetchall()
    )


def _letters(
    part: tuple[int, int, Any], home: _Stored, chunks: dict[int, bytes], as_read: bool
) -> bytes:
    pieces = []
    for start, end in _stretches(part[0], part[1], home.length):
        covering = [chunks[chunk_id] for chunk_id in _chunk_range(start, end, home)]
        covering[-1] = covering[-1][: (end - 1) % CHUNK_LETTERS + 1]
        covering[0] = covering[0][start % CHUNK_LETTERS :]
        pieces += covering
    letters = b"".join(pieces)
    if as_read and part[2] == "-" and is_nucleic(home.alphabet):
        return reverse_complement(letters, home.alphabet)
    return letters


def _distinct_names(rows: list[dict[str, Any]]) -> list[str]:
    """Each row's own name where that is unique; otherwise its place tells it apart."""
    own = [next((str(row[key]) for key in _NAME_COLUMNS if row.get(key)), None) for row in rows]
    uses = Counter(own)
    names, taken = [], Counter[str]()
    for row, name in zip(rows, own, strict=True):
        if name is None or uses[name] > 1:
            place = f"{row['seq']}:{row['start_pos']}-{row['end_pos']}"
            place += "(-)" if row["strand"] == "-" else ""
            name = place if name is None else f"{name}|{place}"
        taken[name] += 1
        names.append(name if taken[name] == 1 else f"{name}#{taken[name]}")
    return names
