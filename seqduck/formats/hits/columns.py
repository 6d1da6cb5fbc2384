"""What the writers share: rows as arrays, and arrays as lines."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seqduck.formats.writers.text import TEXT, joined, occurring

Rows: TypeAlias = pa.Table | pa.RecordBatch
ALIGNED, INSERTED, DELETED = b"MID"
_SPACES = " \t\n\r\v\f"


def numbers(rows: Rows, name: str) -> np.ndarray:
    """A numeric column; NULL is 0."""
    return np.asarray(rows[name].fill_null(0).to_numpy(zero_copy_only=False))


def text(values: Any) -> pa.Array:
    if isinstance(values, pa.ChunkedArray):
        return values.cast(TEXT).combine_chunks()
    return pa.array(values).cast(TEXT)


def packed(letters: np.ndarray, offsets: np.ndarray) -> pa.Array:
    """ASCII letters, cut at these int64 offsets."""
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(letters)]
    return pa.Array.from_buffers(TEXT, len(offsets) - 1, buffers)


def either(condition: np.ndarray, yes: Any, no: Any) -> pa.Array:
    sides = (pa.scalar(side, TEXT) if isinstance(side, str) else side for side in (yes, no))
    return pc.if_else(pa.array(condition), *sides)


def one_word(names: Any) -> pa.Array:
    """Names with `_` for white space, at which the readers of these formats split."""
    names = text(names)
    for space in occurring(names, _SPACES):
        names = pc.replace_substring(names, space, "_")
    return names


def on_minus(rows: Rows) -> np.ndarray:
    return np.asarray(pc.equal(rows["strand"], "-").fill_null(False).to_numpy(zero_copy_only=False))


def compares_bases(rows: Rows) -> bool:
    """Whether the rows align DNA with DNA as it is; false of no rows."""
    return bool(rows["strand"].null_count < rows["target_frame"].null_count)


def query_reversed(rows: Rows) -> np.ndarray:
    """Where the CIGAR runs along the other strand of the query."""
    return on_minus(rows) if compares_bases(rows) else numbers(rows, "query_frame") < 0


def firsts_of_groups(*columns: Any) -> np.ndarray:
    """bool for each row: whether it differs from the row before in one of the columns."""
    first = np.arange(len(columns[0])) == 0
    for column in columns if len(first) > 1 else ():
        first[1:] |= pc.not_equal(column[1:], column[:-1]).to_numpy(zero_copy_only=False)
    return first


def firsts_of_pairs(rows: Rows) -> np.ndarray:
    return firsts_of_groups(rows["query"], rows["collection"], rows["seq"])


class Operations(NamedTuple):
    """The CIGARs of all rows, end to end."""

    kinds: np.ndarray
    lengths: np.ndarray
    rows: np.ndarray

    def total_before(self, amounts: np.ndarray) -> np.ndarray:
        """For each operation, the sum of the amounts of those before it in its row."""
        totals = np.cumsum(amounts) - amounts
        return np.asarray(totals - totals[np.searchsorted(self.rows, self.rows)])

    def before(self, counted: np.ndarray) -> np.ndarray:
        """The same for the lengths of the operations that are `counted`."""
        return self.total_before(self.lengths * counted)

    def runs(self, query_firsts: np.ndarray, target_firsts: np.ndarray) -> np.ndarray:
        """(query start, target start, length) of each ALIGNED operation, given its row's starts."""
        query = query_firsts[self.rows] + self.before(self.kinds != DELETED)
        target = target_firsts[self.rows] + self.before(self.kinds != INSERTED)
        return np.column_stack([query, target, self.lengths])[self.kinds == ALIGNED]


def operations(rows: Rows) -> Operations:
    cigars = text(rows["cigar"]).to_pylist()
    letters = np.frombuffer("".join(cigars).encode(), np.uint8)
    is_kind = letters > ord("9")
    ends, digits = np.flatnonzero(is_kind), np.flatnonzero(~is_kind)
    owners = np.searchsorted(ends, digits)
    values = (letters[digits] - ord("0")) * 10 ** (ends[owners] - digits - 1)
    row_ends = np.cumsum(pc.binary_length(rows["cigar"]).to_numpy(zero_copy_only=False))
    return Operations(
        letters[ends],
        np.bincount(owners, values, len(ends)).astype(np.int64),
        np.searchsorted(row_ends, ends, side="right"),
    )


def as_lines(fields: list[Any], separator: str = "\t") -> pa.Array:
    cells = [field if isinstance(field, str) else text(field) for field in fields]
    return joined(*cells[:-1], joined(cells[-1], "\n"), separator=separator)
