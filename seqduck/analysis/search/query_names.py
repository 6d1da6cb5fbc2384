"""Between a query's name in `hits`, which holds within its collection, and its written name."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seqduck.core.errors import InputError
from seqduck.core.sequences import SequenceSet
from seqduck.formats.writers.names import qualified
from seqduck.store.database import Store
from seqduck.store.names import collections_of, with_collections, with_distinct_names
from seqduck.store.spool import spool

_ROWS_AT_ONCE = 1 << 20


@dataclass(frozen=True)
class Queries:
    own: SequenceSet  # under their names in `hits.query`
    collections: pa.Array
    is_qualified: bool  # whether they are written as COLLECTION:NAME

    @classmethod
    def of(cls, store: Store, own: SequenceSet) -> "Queries":
        return cls(own, collections_of(own), with_distinct_names(store, own) is not own)

    @classmethod
    def of_kept(cls, kept: Callable[[str], Any]) -> "Queries":
        collections = kept("query_collections")["query_collection"].combine_chunks()
        return cls(kept("queries"), collections, kept("qualifies_queries"))

    def kept(self) -> dict[str, Any]:
        return {
            "queries": self.own,
            "query_collections": pa.table({"query_collection": self.collections}),
            "qualifies_queries": self.is_qualified,
        }

    @cached_property
    def names(self) -> pa.Array:
        return pa.array(self.own.names, pa.string())

    @cached_property
    def written(self) -> SequenceSet:
        """Under names that differ, as they are searched and written."""
        return with_collections(self.own, self.collections) if self.is_qualified else self.own

    def as_stored(self, rows: pa.Table) -> pa.Table:
        """Rows that have the written names, with `query` and `query_collection` for them."""
        if self.collections.null_count == len(self.own):
            return rows
        written = pa.array(self.written.names, pa.string())

        def stored(first: int) -> pa.Table:
            part = rows.slice(first, _ROWS_AT_ONCE)
            numbers = pc.index_in(part["query"], written)
            part = _with(part, "query", self.names.take(numbers))
            return _with(part, "query_collection", self.collections.take(numbers))

        return spool(map(stored, range(0, len(rows), _ROWS_AT_ONCE)), rows.schema)

    def numbers(self, rows: pa.Table) -> np.ndarray:
        """Which query each row has. A run of 0.1.0, or a selection, may not say its collection."""
        keys, known = rows["query"], self.names
        if len(pc.unique(known)) < len(known):
            if rows["query_collection"].null_count:
                raise InputError(
                    "the queries of several collections share names, and the rows do not say whose",
                    "select query_collection too; if it is NULL, search again",
                )
            keys = qualified(rows["query_collection"], keys)
            known = qualified(self.collections, known)
        return np.asarray(pc.index_in(keys, known), np.int64)

    def as_written(self, rows: pa.Table) -> pa.Table:
        if not self.is_qualified:
            return rows
        names = pa.array(self.written.names, pa.string())
        return _with(rows, "query", names.take(self.numbers(rows)))


def _with(rows: pa.Table, name: str, column: pa.Array) -> pa.Table:
    return rows.set_column(rows.column_names.index(name), name, column)
