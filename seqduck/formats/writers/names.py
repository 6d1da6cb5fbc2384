"""The one rule for names in output that has no column for the collection.

Where the collections in it share a name, as assemblies share `contig_1`, every name is written
COLLECTION:NAME. `store.names` tells whether stored collections do.
"""

from collections.abc import Callable, Collection
from typing import TypeAlias

import pyarrow as pa
import pyarrow.compute as pc

from seqduck.core.report import note
from seqduck.formats.writers.located import Landmarks, is_annotation

Texts: TypeAlias = pa.Array | pa.ChunkedArray
# Whether any two of these collections have a sequence of the same name.
Sharing = Callable[[Collection[str]], bool]


def must_qualify(collections: Texts, names: Texts, sharing: Sharing | None = None) -> bool:
    """Whether two collections have one of these names or, by `sharing`, that of any sequence."""
    distinct = pc.unique(collections.cast(pa.string())).to_pylist()
    if sharing and sharing([each for each in distinct if each is not None]):
        return True
    if len(distinct) < 2:
        return False
    names = names.cast(pa.string())
    pairs = pa.table({"collection": collections.cast(pa.string()), "name": names})
    pairs = pairs.filter(names.is_valid()).group_by(["collection", "name"]).aggregate([])
    return len(pairs) > len(pc.unique(pairs["name"]))


def qualified(collections: Texts, names: Texts) -> Texts:
    """COLLECTION:NAME, or NAME alone for what is in no collection."""
    names = names.cast(pa.string())
    return pc.coalesce(
        pc.binary_join_element_wise(collections.cast(pa.string()), names, ":"), names
    )


def note_qualified() -> None:
    note("the collections share names, so each name is written as COLLECTION:NAME")


def qualified_rows(rows: pa.Table, name: str = "seq", collection: str = "collection") -> pa.Table:
    column = qualified(rows[collection], rows[name])
    return rows.set_column(rows.column_names.index(name), name, column)


def named_apart(
    rows: pa.Table, landmarks: Landmarks, sharing: Sharing | None = None
) -> tuple[pa.Table, Landmarks]:
    """Checked, located rows and their landmarks, under the names that BED, GFF3 and GTF give."""
    columns = rows.column_names
    if {"query", "query_collection"} <= {*columns}:
        homes = pc.unique(rows["query_collection"])
        if len(homes) > 1 and must_qualify(rows["query_collection"], rows["query"], sharing):
            note_qualified()
            rows = qualified_rows(rows, "query", "query_collection")
    has_family = is_annotation(rows) and {"identifier", "parents"} <= {*columns}
    if has_family and must_qualify(rows["collection"], rows["identifier"]):
        note_qualified()
        rows = _with_qualified_parents(qualified_rows(rows, "identifier"))
    homes, seqs = (pa.array([key[part] for key in landmarks], pa.string()) for part in (0, 1))
    if must_qualify(rows["collection"], rows["seq"], sharing) or must_qualify(homes, seqs):
        note_qualified()
        keys = zip(homes.to_pylist(), qualified(homes, seqs).to_pylist(), strict=True)
        return qualified_rows(rows), dict(zip(keys, landmarks.values(), strict=True))
    return rows, landmarks


def _with_qualified_parents(rows: pa.Table) -> pa.Table:
    lists = rows["parents"].combine_chunks()
    homes = rows["collection"].combine_chunks().take(pc.list_parent_indices(lists))
    offsets = pc.subtract(lists.offsets, lists.offsets[0])
    lists = type(lists).from_arrays(
        offsets, qualified(homes, lists.flatten()), mask=lists.is_null()
    )
    return rows.set_column(rows.column_names.index("parents"), "parents", lists)
