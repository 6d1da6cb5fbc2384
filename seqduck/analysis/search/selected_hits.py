"""Writing hits that SQL selected, through the runs that they came from."""

from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seqduck.analysis.search.hit_writer import HitWriter
from seqduck.analysis.search.outputs import check_kept
from seqduck.analysis.search.query_names import Queries
from seqduck.analysis.search.searched import KeptSearch
from seqduck.analysis.search.stages.plan import SIGNIFICANT
from seqduck.analysis.search.tables import HITS
from seqduck.core.errors import InputError, UsageError
from seqduck.core.report import counted
from seqduck.core.sequences import SequenceSet, concatenate
from seqduck.core.tables import LOCATION_NAMES
from seqduck.formats.hits.columns import firsts_of_groups, numbers
from seqduck.formats.writers.names import must_qualify, qualified
from seqduck.framework.stored_run import StoredRun
from seqduck.store.database import Store
from seqduck.store.names import sharing

# These say which letters are aligned, so they must be as the run stored them.
_ALIGNMENT = (
    "run_id", "query", *LOCATION_NAMES, "query_start", "query_end", "query_length",
    "target_length", "query_frame", "target_frame", "alignment_length", "cigar",
)  # fmt: skip
_ALSO_NEEDED = {
    "blast6": ("evalue", "bit_score", "matches", "mismatches", "gap_opens"),
    "alignment": ("evalue", "bit_score", "score", "matches", "positives", "gaps", "splice_strand"),
    "psl": (),
    "sam": ("evalue", "score", "mismatches", "gaps", "splice_strand"),
    "paf": ("evalue", "score", "matches", "mismatches", "gaps", "splice_strand"),
}
_IN_TARGET = [each.name for each in HITS.spliced]
_REMEDY = "select whole rows of hits, as in FROM last_hits WHERE identity > 0.9"


def write_selected(store: Store, format: str, rows: pa.Table, stream: BinaryIO) -> None:
    rows, searches, queries = _checked(store, format, rows), {}, None
    runs, numbered = numbers(rows, "run_id"), {}
    collections = np.full(len(rows), None)
    for run_id in dict.fromkeys(runs.tolist()):
        kept = StoredRun.find(store, str(run_id)).finished().kept
        named, own = Queries.of_kept(kept), runs == run_id
        which = named.numbers(rows.filter(own))
        collections[own] = named.collections.take(which).to_numpy(zero_copy_only=False)
        numbered[run_id] = kept, named, np.unique(which)
    homes = pa.array(collections, pa.string())
    qualify = any(named.is_qualified for _, named, _ in numbered.values())
    if qualify := qualify or must_qualify(homes, rows["query"], sharing(store)):
        rows = rows.set_column(0, "query", qualified(homes, rows["query"]))
    for run_id, (kept, named, which) in numbered.items():
        selected = Queries(named.own.take(which), named.collections.take(which), qualify)
        searches[run_id] = KeptSearch(store, kept, selected.written)
        check_kept(format, searches[run_id])
    if format in ("sam", "paf"):
        queries = _merged([each.queries for each in searches.values()], format)
        spliced = [key for key, e in searches.items() if e.comparison and e.comparison.spliced]
        rows = _best_first(rows, np.isin(numbers(rows, "run_id"), spliced))
    getattr(HitWriter(store, searches, queries), format)(rows, stream)


def _checked(store: Store, format: str, rows: pa.Table) -> pa.Table:
    """The rows in the shape of `hits`, with NULL in the columns that the format does not use."""
    needed, given = (*_ALIGNMENT, *_ALSO_NEEDED[format]), rows.column_names
    if missing := [name for name in needed if name not in given]:
        raise UsageError(f"{format} needs hits, and the rows lack {', '.join(missing)}", _REMEDY)
    whose = [name for name in ("query_collection", *_IN_TARGET) if name in given]
    try:
        rows = HITS.rows({name: rows[given.index(name)] for name in (*needed, *whose)})
    except pa.ArrowException:
        raise UsageError(f"{format} needs hits, and a column has another type", _REMEDY) from None
    for name in _ALSO_NEEDED[format]:
        if rows[name].null_count and name != "splice_strand":
            raise UsageError(f"{format} needs hits, and a row has no {name}", _REMEDY)
    fixed = [*_ALIGNMENT, *whose]
    with store.reading() as connection:
        connection.register("selected_hits", rows.select(fixed))
        ((strangers,),) = connection.execute(
            f"SELECT count(*) FROM (FROM selected_hits EXCEPT SELECT {', '.join(fixed)} "
            "FROM hits WHERE list_contains(?, run_id))",
            [rows["run_id"].unique().to_pylist()],
        ).fetchall()
    if strangers:
        raise InputError(
            f"no stored search has {counted(strangers, 'row')} that {format} was asked for",
            "select hits of runs that are still stored, with names, positions and cigar unchanged",
        )
    return rows


def _merged(queries: list[SequenceSet], format: str) -> SequenceSet:
    """The queries of several runs. One that has the same name and bases in two is one query."""
    merged = concatenate(queries) if queries else SequenceSet.of([], "dna")
    bases: dict[str, bytes] = {}
    for number, name in enumerate(merged.names if len(queries) > 1 else ()):
        own = merged[number].upper()
        if bases.setdefault(name, own) != own:
            raise InputError(
                f"two runs' queries are named {name!r}, and {format} cannot tell them apart",
                "select the hits of one run at a time",
            )
    return merged


def _best_first(rows: pa.Table, spliced: np.ndarray) -> pa.Table:
    """Each query's rows together, led by the one that `rank` would put first: the primary one."""
    query = pc.index_in(rows["query"], rows["query"].unique()).to_numpy()
    weakness = np.maximum(numbers(rows, "evalue"), SIGNIFICANT * spliced)
    order = np.lexsort((-numbers(rows, "score"), weakness, query))
    is_secondary = np.ones(len(order), bool)
    is_secondary[order[firsts_of_groups(pa.array(query[order]))]] = False
    return rows.take(np.lexsort((is_secondary, query)))
