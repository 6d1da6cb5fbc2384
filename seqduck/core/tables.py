"""Declarations of tables. The SQL schema, Arrow batches and the reference all derive from them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pyarrow as pa

TEXT, INTEGER, REAL, BOOLEAN = pa.string(), pa.int64(), pa.float64(), pa.bool_()
TIMESTAMP = pa.timestamp("us")
TEXT_LIST = pa.list_(TEXT)
ATTRIBUTES = pa.map_(TEXT, TEXT_LIST)


# The schema of our objects whose names the first release left to users; see `store.builtins`.
BUILTIN = "builtin"


class Column(NamedTuple):
    name: str
    type: pa.DataType
    comment: str


class Table(NamedTuple):
    name: str
    comment: str
    columns: tuple[Column, ...]
    # Its own formats, as `module:NAME` of a dictionary of writers, which is loaded on demand.
    formats: str | None = None
    hidden: tuple[str, ...] = ()  # columns that are stored, but left out where a run is shown
    schema: str = "main"  # BUILTIN for every table that is added
    # What its runs keep that still serves once they are trimmed; see `store.trimming`. An output
    # that needs anything else is then refused. A kept table loses its rows of those collections.
    kept_when_trimmed: tuple[str, ...] = ()
    # Its last columns, which are left out where a run is shown unless it read spliced sequences.
    spliced: tuple[Column, ...] = ()
    is_summary: bool = False  # of the run's other rows, so that it is false once some are gone

    @property
    def sql_name(self) -> str:
        return f"{self.schema}.{self.name}"

    @property
    def is_result(self) -> bool:
        return RUN_ID in self.columns

    @property
    def collection_columns(self) -> list[str]:
        """Those that name a collection without which a row cannot stay.

        A located row needs no `query_collection`, since its run keeps the queries.
        """
        names = [column.name for column in self.columns]
        needed = ["collection", "other_collection"] + ["query_collection"] * ("seq" not in names)
        return [name for name in needed if name in names]

    def rows(self, columns: Mapping[str, Any] | None = None) -> pa.Table:
        """An Arrow table of this shape. What `columns` leaves out was not computed: it is NULL."""
        given = dict(columns or {})
        count = len(next(iter(given.values()), ()))
        arrays = {
            column.name: _array(given.pop(column.name, None), column.type, count)
            for column in self.columns
        }
        if given:
            raise KeyError(f"{self.name} has no column {', '.join(given)}")
        return pa.table(arrays)


def _array(values: Any, kind: pa.DataType, count: int) -> pa.Array:
    if values is None:
        return pa.nulls(count, kind)
    if isinstance(values, pa.Array | pa.ChunkedArray):
        return values if values.type == kind else values.cast(kind)
    return pa.array(values, kind)


RUN_ID = Column("run_id", INTEGER, "The run that made this row; see runs.")

LOCATION = (
    Column("collection", TEXT, "The collection that holds the sequence."),
    Column("seq", TEXT, "The sequence's name within its collection."),
    Column("start_pos", INTEGER, "The first position, counted from 1."),
    Column("end_pos", INTEGER, "The last position; past the length over a circle's origin."),
    Column("strand", TEXT, "+ or -; NULL where there is no strand."),
)
LOCATION_NAMES = tuple(column.name for column in LOCATION)

BLOCKS = Column(
    "blocks",
    pa.list_(pa.struct([("start_pos", INTEGER), ("end_pos", INTEGER), ("strand", TEXT)])),
    "The exons or parts in reading order (5' to 3'); NULL for a row in one piece.",
)


# Where an alignment lies in the transcript, coding sequence or protein that was its target.
IN_TARGET = (
    Column("target_name", TEXT, "On transcripts:, genes: or proteins:, the one that was hit."),
    Column("target_start", INTEGER, "The lowest aligned position in that one, from 1."),
    Column("target_end", INTEGER, "The highest."),
    Column("target_strand", TEXT, "+ for its sense strand and - for antisense; NULL for protein."),
)


def result_table(name: str, comment: str, *columns: Column, **details: Any) -> Table:
    """A table that runs write to, with `run_id`. `details` are fields of `Table`."""
    return Table(name, comment, (*columns, RUN_ID, *details.get("spliced", ())), **details)


def is_located(rows: pa.Table) -> bool:
    return set(LOCATION_NAMES) <= set(rows.column_names)
