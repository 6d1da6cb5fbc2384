"""What the writers of BED, GFF3 and GTF ask of located rows."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from seqduck.core.errors import InputError
from seqduck.core.report import counted, note
from seqduck.core.tables import BLOCKS, LOCATION, LOCATION_NAMES
from seqduck.formats.writers.text import TEXT, as_text, is_number

# A row is named after the first of these columns that it has a value in.
NAME_COLUMNS = (
    *("name", "query", "pattern", "motif", "family", "word"),
    *("gene", "gene_id", "feature_name"),
)
SCORE_COLUMNS = ("bit_score", "score")


class Landmark(NamedTuple):
    """A sequence that rows lie on."""

    length: int
    circular: bool
    genetic_code: int | None = None


Landmarks = Mapping[tuple[str, str], Landmark]  # by collection and sequence
# Asked only by the formats that need it, since it opens the store.
LandmarkLookup = Callable[[pa.Table], Landmarks]


def with_positions(rows: pa.Table, format: str) -> pa.Table:
    """Without the rows that have neither position, such as a pair in which nothing aligns."""
    names = rows.column_names
    if not {*LOCATION_NAMES} <= {*names}:
        return rows
    start, end = (rows.column(names.index(name)) for name in ("start_pos", "end_pos"))
    if not start.null_count:
        return rows
    kept = rows.filter(pc.or_(start.is_valid(), end.is_valid()))
    if left_out := len(rows) - len(kept):
        note(f"{format} leaves out {counted(left_out, 'row')} with no position")
    return kept


def checked_locations(rows: pa.Table, format: str) -> pa.Table:
    """The rows with their location columns in the usual types, or an error if they have none."""
    if missing := [name for name in LOCATION_NAMES if name not in rows.column_names]:
        raise InputError(
            f"{format} needs located rows, and these have no {', '.join(missing)}",
            f"select {', '.join(LOCATION_NAMES)}"
            + ", or use --format tsv" * (format in ("bed", "gff3")),
        )
    names = rows.column_names  # of a name that a join repeats, the first counts
    rows = rows.select([names.index(name) for name in dict.fromkeys(names)])
    for name, kind, _ in (*LOCATION, BLOCKS):
        if name in names and rows[name].type != kind:
            try:
                rows = rows.set_column(rows.column_names.index(name), name, rows[name].cast(kind))
            except pa.ArrowException:
                raise InputError(
                    f"the column {name} holds {rows[name].type}", f"{format} needs {kind}"
                ) from None
    start, end, strand = rows["start_pos"], rows["end_pos"], rows["strand"].fill_null("+")
    sound = pc.and_(
        pc.and_(pc.greater(start, 0), pc.less_equal(start, end)),
        pc.and_(pc.is_in(strand, pa.array(["+", "-"])), pc.not_equal(rows["seq"], "")),
    ).fill_null(False)
    if (number := pc.index(sound, False).as_py()) >= 0:
        place = ", ".join(repr(rows[name][number].as_py()) for name in LOCATION_NAMES[1:])
        raise InputError(
            f"row {number + 1} is at no place ({place})",
            f"{format} needs a seq, 1 <= start_pos <= end_pos, and a strand of +, - or NULL",
        )
    return rows


def places(rows: pa.Table) -> list[tuple[str, str]]:
    """The collections and sequences that rows lie on, in order of appearance."""
    if len(pc.unique(rows["collection"])) == 1:
        return [(rows["collection"][0].as_py(), seq) for seq in pc.unique(rows["seq"]).to_pylist()]
    return list(
        dict.fromkeys(zip(*(rows[key].to_pylist() for key in LOCATION_NAMES[:2]), strict=True))
    )


def is_annotation(rows: pa.Table) -> bool:
    """Whether these are rows of features, as opposed to results that may have features beside."""
    names = set(rows.column_names)
    return "feature_type" in names and not names & {"feature_start", "run_id"}


def circles(rows: pa.Table, landmarks: Landmarks) -> pa.ChunkedArray | None:
    """For each row that runs over an origin, its sequence's length. None if no row does."""
    if "target_length" not in rows.column_names and not any(e.circular for e in landmarks.values()):
        return None
    found = pa.chunked_array([pa.nulls(rows.num_rows, pa.int64())])
    if "target_length" in rows.column_names:  # hits on a file that was not stored
        found = rows["target_length"].cast(pa.int64())
    by_collection: dict[str, dict[str, int | None]] = {}
    for (collection, seq), each in landmarks.items():
        by_collection.setdefault(collection, {})[seq] = each.length if each.circular else None
    for collection, own in by_collection.items():
        numbers = pc.index_in(rows["seq"], pa.array(list(own)))
        stored = pc.and_(pc.equal(rows["collection"], collection), numbers.is_valid())
        lengths = pc.take(pa.array(own.values(), pa.int64()), numbers)
        found = pc.if_else(stored, lengths, found)
    found = pc.if_else(pc.greater(rows["end_pos"], found), found, None)
    return None if found.null_count == len(found) else found


def row_names(batch: pa.RecordBatch) -> pa.Array:
    columns = [as_text(batch[name]) for name in NAME_COLUMNS if name in batch.column_names]
    return pc.coalesce(*columns) if columns else pa.nulls(batch.num_rows, TEXT)


def row_scores(batch: pa.RecordBatch) -> pa.Array:
    for name in SCORE_COLUMNS:
        kind = batch[name].type if name in batch.column_names else pa.null()
        if is_number(kind):
            scores = batch[name].cast(pa.float64(), safe=False)
            return pc.if_else(pc.is_finite(scores), scores, None)
    return pa.nulls(batch.num_rows, pa.float64())


def number_text(value: float | None) -> str:
    return "." if value is None else repr(value).removesuffix(".0")
