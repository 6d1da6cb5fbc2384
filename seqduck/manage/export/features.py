"""The features that `get` writes as annotation: whole transcripts, be they read or called."""

from functools import partial

import pyarrow as pa
import pyarrow.compute as pc

from seqduck.core.report import listed, note
from seqduck.formats.writers.conversion.genes import Annotation
from seqduck.formats.writers.conversion.results import are_genes, as_features
from seqduck.formats.writers.located import Landmarks, is_annotation
from seqduck.inputs.selection import Selection
from seqduck.store import annotation, transcripts


def chosen_rows(selection: Selection) -> pa.Table:
    """A query's own rows, or else stored features."""
    rows, types = selection.features(), selection.types
    if selection.source.is_query and (not types or is_annotation(selection.rows)):
        return rows
    if types or selection.rows is not None:
        rows = completed(selection, rows)
    return rows if types else _with_calls(selection, rows)


def completed(selection: Selection, rows: pa.Table) -> pa.Table:
    """With the lines that a transcript or a CDS among the rows cannot do without."""
    if "feature_id" not in rows.column_names or not len(rows):
        return rows
    is_stored = rows["feature_id"].is_valid()
    parts = selection.spellings("CDS", "stop_codon") if selection.types else None
    stored = annotation.with_relatives(
        selection.home.store, rows.filter(is_stored), parts, representative=selection.one_per_gene
    )
    return pa.concat_tables(
        [stored, rows.filter(pc.invert(is_stored))], promote_options="permissive"
    )


def _with_calls(selection: Selection, rows: pa.Table) -> pa.Table:
    """Collections that have no features give their newest called ones."""
    store, spans = selection.home.store, selection.rows
    names = [each.name for each in selection.home.collections]
    names = names if spans is None else spans["collection"].unique().to_pylist()
    having = annotation.collections_with(store, names, None) if names else []
    names = [name for name in names if name not in having]
    calls = transcripts.read_transcripts(store, names) if names else rows[:0]
    if spans is not None and len(calls):
        calls = annotation.overlapping(store, calls, spans)
    if not len(calls):
        return rows
    called = listed(calls["collection"].unique().to_pylist())
    note(f"wrote the genes that were called in {called}, which has no annotation")
    return pa.concat_tables([rows, as_features(calls)], promote_options="permissive")


def annotation_of(selection: Selection, rows: pa.Table, landmarks: Landmarks) -> Annotation:
    """`rows` are features, or pass `are_genes`."""
    rows = as_features(rows) if are_genes(rows) else rows
    read = partial(annotation.bases_under, selection.home.store)
    return Annotation(rows, landmarks, read, selection.types, is_subset=not selection.is_whole)
