"""The sequences under located rows."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seqduck.core.alphabets import Alphabet, is_nucleic
from seqduck.core.errors import InputError
from seqduck.core.sequences import Origin, SequenceSet, offsets_of
from seqduck.core.tables import BLOCKS, LOCATION_NAMES
from seqduck.store.chunks import letters_under
from seqduck.store.database import Store

# A located row is named after the first of these columns that it has a value in.
_NAME_COLUMNS = ("name", "feature_name")
_ROWS_AT_ONCE = 100_000


def read_regions(store: Store, rows: pa.Table, *, as_read: bool = True) -> SequenceSet:
    """One sequence for each located row.

    With `as_read`, blocks are joined and the - strand is reverse-complemented. Without it, each
    row gives its whole span on the + strand, so that positions map back by a shift.
    """
    regions = Regions(store, rows, as_read=as_read)
    batches = regions.in_batches(np.arange(len(rows)))
    return regions.named([text for _, texts in batches for text in texts], regions.alphabet)


class Regions:
    """Located rows that have been checked against their sequences, the `homes`."""

    def __init__(self, store: Store, rows: pa.Table, *, as_read: bool = True) -> None:
        names = rows.column_names  # of a name that a join repeats, the first counts
        wanted = [*LOCATION_NAMES, *_NAME_COLUMNS, *["blocks"] * as_read]
        rows = rows.select([names.index(name) for name in wanted if name in names])
        self._store, self._rows, self._as_read = store, rows, as_read
        self.homes = homes_of(store, rows)
        try:
            self._blocks = _parts(rows)
            unsound = np.flatnonzero(~_are_within(rows, self._blocks, self.homes))[:1]
        except (pa.ArrowException, KeyError, TypeError):
            unsound = np.arange(len(rows))
        if len(unsound):
            _refuse(rows.take(unsound).to_pylist(), self.homes.take(unsound).to_pylist())
        alphabets = pc.unique(self.homes["alphabet"]).to_pylist()
        if len(set(map(is_nucleic, alphabets))) > 1:
            raise InputError(
                "the rows lie in both DNA and protein", "select one kind of collection"
            )
        self.alphabet: Alphabet = alphabets[0] if alphabets else "dna"

    def in_batches(self, numbers: np.ndarray) -> Iterator[tuple[np.ndarray, list[bytes]]]:
        """The letters of these rows, a bounded number at a time."""
        for first in range(0, len(numbers), _ROWS_AT_ONCE):
            some = numbers[first : first + _ROWS_AT_ONCE]
            with self._store.reading() as connection:
                homes, blocks = self.homes.take(some), self._blocks.take(some)
                letters = letters_under(connection, homes, blocks, as_read=self._as_read)
            yield some, letters

    def named(self, letters: list[bytes], alphabet: Alphabet) -> SequenceSet:
        """A text for each row, with the row's name and origin."""
        rows, homes = self._rows, self.homes
        places = [rows[name].cast(pa.string()) for name in ("collection", "seq")]
        places += [rows[name].cast(pa.int64()) for name in ("start_pos", "end_pos")]
        places += [rows["strand"] if self._as_read else pa.nulls(len(rows)), homes["length"]]
        is_ring = np.asarray(homes["circular"], bool) & (alphabet == self.alphabet)
        is_ring &= np.fromiter(map(len, letters), int, len(letters)) == homes["length"].to_numpy()
        return SequenceSet.of(
            zip(_names(rows), letters, strict=True),
            alphabet,
            circular=(is_ring & (self._blocks.value_lengths().to_numpy() == 1)).tolist(),
            origins=list(map(Origin, *(column.to_pylist() for column in places))),
            genetic_codes=homes["genetic_code"].to_pylist(),
        )


def are_within(store: Store, rows: pa.Table) -> np.ndarray:
    """Which rows lie on a stored sequence, and can be read."""
    return _are_within(rows, _parts(rows), homes_of(store, rows))


def homes_of(store: Store, rows: pa.Table) -> pa.Table:
    """What the store knows of each row's sequence; NULL if it has no such sequence."""
    places = pa.table({name: rows[name].cast(pa.string()) for name in ("collection", "seq")})
    with store.reading() as connection:
        distinct = places.group_by(["collection", "seq"]).aggregate([])
        connection.register("located_rows", distinct.__arrow_c_stream__())
        found = connection.execute(
            "SELECT collection, seq, length, circular, first_chunk, alphabet, genetic_code, "
            "description FROM sequences JOIN collections USING (collection) "
            "SEMI JOIN located_rows USING (collection, seq)"
        ).to_arrow_table()
    keys = [pc.binary_join_element_wise(t["collection"], t["seq"], "\n") for t in (places, found)]
    return found.take(pc.index_in(keys[0], keys[1].combine_chunks()))


def _parts(rows: pa.Table) -> pa.Array:
    """Each row's blocks or else its one piece, in the type of `blocks`."""
    kind = BLOCKS.type.value_type
    own = [rows[field.name].cast(field.type).combine_chunks() for field in kind]
    counts = np.zeros(len(rows), np.int64)
    if "blocks" in rows.column_names and rows["blocks"].null_count < len(rows):
        counts += pc.list_value_length(rows["blocks"]).fill_null(0).to_numpy()
    if counts.any():
        blocks = rows["blocks"].combine_chunks().flatten()
        owners, plain = np.repeat(np.arange(len(rows)), counts), np.flatnonzero(counts == 0)
        given = dict(zip((field.name for field in blocks.type), blocks.flatten(), strict=True))
        given.setdefault("strand", own[2].take(owners))
        order = np.argsort(np.concatenate([owners, plain]), kind="stable")
        own = [
            pa.concat_arrays([given[field.name].cast(field.type), whole.take(plain)]).take(order)
            for field, whole in zip(kind, own, strict=True)
        ]
    offsets = offsets_of(np.maximum(counts, 1)).astype(np.int32)
    return pa.ListArray.from_arrays(offsets, pa.StructArray.from_arrays(own, fields=list(kind)))


def _are_within(rows: pa.Table, blocks: pa.Array, homes: pa.Table) -> np.ndarray:
    owners = pc.list_parent_indices(blocks).to_numpy()
    start, end, strand = blocks.flatten().flatten()
    start, end = (each.fill_null(0).to_numpy() for each in (start, end))
    lengths = homes["length"].fill_null(0).to_numpy()
    is_circular = np.asarray(homes["circular"].fill_null(False), bool)
    last = lengths[owners] + (start - 1) * is_circular[owners]
    fits = (start >= 1) & (start <= end) & (end <= last)
    fits &= np.asarray(pc.is_in(strand.fill_null("+"), pa.array(["+", "-"])))
    # A block of a row over the origin may itself start past the sequence's length.
    found = rows["start_pos"].cast(pa.int64()).fill_null(0).to_numpy() <= lengths
    found[owners[~fits]] = False
    return np.asarray(found)


def _refuse(rows: list[dict[str, Any]], homes: list[dict[str, Any]]) -> None:
    """Say what is wrong with the first row that cannot be read."""
    for row, home in zip(rows, homes, strict=True):
        if row["collection"] is None or row["seq"] is None:
            raise InputError(
                "a row has no location", "leave it out with WHERE, or select name and sequence"
            )
        if home["length"] is None:
            raise InputError(
                f"collection {row['collection']!r} has no sequence {row['seq']!r}",
                "`seqduck info COLLECTION` lists its sequences",
            )
        blocks = row.get("blocks")
        for part in [*(blocks if isinstance(blocks, list) else ()), row]:
            _check(part if isinstance(part, dict) else {}, row, home)
    raise InputError(
        "the rows' positions or blocks have other types than those of features", "cast them"
    )


def _check(part: dict[str, Any], row: dict[str, Any], home: dict[str, Any]) -> None:
    start, end, strand = (
        part.get("start_pos", ""),
        part.get("end_pos", ""),
        part.get("strand", row["strand"]),
    )
    place = f"{row['collection']}:{row['seq']}:{start}-{end}"
    try:
        whole = start == int(start) and end == int(end)
    except (TypeError, ValueError, OverflowError):
        whole = False
    if not whole:
        raise InputError(f"{place} has a position that is no whole number", "leave such rows out")
    if strand not in ("+", "-", None):
        raise InputError(f"{place} has the strand {strand!r}", "use +, - or NULL")
    length = home["length"]
    last = start + length - 1 if home["circular"] else length
    if not 1 <= start <= end <= last or (part is row and start > length):
        shape = "circular" if home["circular"] else "linear"
        raise InputError(
            f"{place} is not within the {length:,} letters of that {shape} sequence",
            "positions count from 1, and the start comes first",
        )


def _names(rows: pa.Table) -> list[str]:
    """They differ within a collection; `store.names` tells collections apart."""
    own: list[Any] = [None] * len(rows)
    for key in _NAME_COLUMNS[::-1]:
        if key in rows.column_names:
            own = [str(x) if x else y for x, y in zip(rows[key].to_pylist(), own, strict=True)]
    if None not in own:
        homes = rows["collection"].to_pylist()
        if len(set(own)) == len(own) or len(set(zip(homes, own, strict=True))) == len(own):
            return own
    return _distinct_names(rows.select(LOCATION_NAMES).to_pylist(), own)


def _distinct_names(rows: list[dict[str, Any]], own: list[str | None]) -> list[str]:
    """Each row's own name where that is unique; otherwise its place tells it apart."""
    homes = [row["collection"] for row in rows]
    uses = Counter(zip(homes, own, strict=True))
    names, taken = [], Counter[tuple[str, str]]()
    for row, home, name in zip(rows, homes, own, strict=True):
        if name is None or uses[home, name] > 1:
            place = f"{row['seq']}:{row['start_pos']}-{row['end_pos']}"
            place += "(-)" if row["strand"] == "-" else ""
            name = place if name is None else f"{name}|{place}"
        taken[home, name] += 1
        names.append(name if taken[home, name] == 1 else f"{name}#{taken[home, name]}")
    return names
