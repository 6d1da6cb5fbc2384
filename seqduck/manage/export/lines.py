"""A selection as GFF3, GTF or BED."""

from typing import BinaryIO

import pyarrow as pa

from seqduck.core.errors import UsageError
from seqduck.core.report import note
from seqduck.core.tables import LOCATION_NAMES
from seqduck.formats.tables import write_table
from seqduck.formats.writers.bed import write_bed
from seqduck.formats.writers.conversion.results import are_genes, are_plain_calls, as_cds_lines
from seqduck.formats.writers.conversion.to_bed import bed_rows
from seqduck.formats.writers.gff3 import write_annotation
from seqduck.formats.writers.gtf import write_gtf
from seqduck.formats.writers.located import (
    checked_locations,
    is_annotation,
    row_names,
)
from seqduck.inputs.selection import Selection
from seqduck.manage.export.features import annotation_of, chosen_rows
from seqduck.store.annotation import landmarks_of
from seqduck.store.names import sharing


def write_lines(selection: Selection, stream: BinaryIO, format: str) -> None:
    if selection.translate:
        raise UsageError(f"{format} has no sequence to translate", "use --format fasta")
    if selection.name_by:
        raise UsageError(f"--name-by names sequences, and {format} has none", "use --format fasta")
    selection.needs_bases = False
    rows, store = chosen_rows(selection), selection.home.store
    if not rows.num_rows:
        note(f"{selection.source.label} has no features to write")
    whole = bool(selection.home.collections)
    landmarks = landmarks_of(store, selection.headers if whole else rows)
    if format == "gff3" and are_genes(rows) and are_plain_calls(rows):
        rows = as_cds_lines(rows)
    is_converted = is_annotation(rows) or are_genes(rows)
    if format == "bed":  # a query's rows stay a line each
        is_converted = not selection.source.is_query or (
            bool(selection.types) and not is_annotation(selection.rows)
        )
    if not is_converted and format != "gtf":
        return write_table(rows, stream, format, {}, lambda _: landmarks, sharing(store))
    chosen = annotation_of(selection, rows if is_converted else _as_transcripts(rows), landmarks)
    chosen = chosen.named_apart(sharing(store))
    if format == "bed":
        return write_bed(bed_rows(chosen), stream, chosen.landmarks)
    chosen.rows = checked_locations(chosen.rows, format)
    return (write_gtf if format == "gtf" else write_annotation)(chosen, stream)


def _as_transcripts(rows: pa.Table) -> pa.Table:
    """GTF has nothing else, so each row is a transcript with its blocks for exons."""
    names = [row_names(batch).cast(pa.string()) for batch in rows.to_batches()]
    rows = rows.select([x for x in (*LOCATION_NAMES, "blocks") if x in rows.column_names])
    rows = rows.append_column("feature_name", pa.chunked_array(names, pa.string()))
    return rows.append_column("feature_type", pa.repeat("transcript", rows.num_rows))
