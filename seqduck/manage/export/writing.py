"""The result of `get`, which reads what the chosen format needs and no more."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seqduck.core.alphabets import is_nucleic
from seqduck.core.errors import UsageError
from seqduck.core.report import collecting_notes, note, notes_so_far
from seqduck.formats.annotation.feature import from_rows, in_schema
from seqduck.formats.annotation.translation import translated
from seqduck.formats.tables import write_table
from seqduck.formats.writers.fasta import write_fasta
from seqduck.formats.writers.genbank import write_genbank
from seqduck.formats.writers.gtf import is_from_gtf, write_gtf
from seqduck.formats.writers.located import (
    Landmarks,
    is_annotation,
    row_names,
)
from seqduck.formats.writers.names import named_apart
from seqduck.framework.result import Result
from seqduck.inputs.selection import Chosen, Selection
from seqduck.manage.export.records import genbank_records
from seqduck.store import annotation
from seqduck.store.names import sharing
from seqduck.store.regions import read_regions


class Export(Result):
    """Rows of `name` and `sequence`. Letters of whole collections are read on first use."""

    def __init__(self, selection: Selection) -> None:
        self._selection = selection
        if selection.translate or (
            selection.source.rows is not None and not selection.source.is_query
        ):
            _ = selection.sequences  # so that errors and notes come with the call
        self._own_formats, self._default_format = ("fasta", "genbank", "gtf"), "fasta"
        self._writers, self.run_id, self.notes = {}, None, notes_so_far()

    @cached_property
    def _rows(self) -> pa.Table:
        with self._noting():
            sequences = self._selection.sequences
        letters = pa.LargeStringArray.from_buffers(
            len(sequences), pa.py_buffer(sequences.offsets), pa.py_buffer(sequences.letters)
        )
        return pa.table({"name": pa.array(sequences.names, pa.string()), "sequence": letters})

    @contextmanager
    def _noting(self) -> Iterator[None]:
        with collecting_notes():
            yield
            self.notes += notes_so_far()

    def _write(self, stream: BinaryIO, format: str) -> None:
        with self._noting():
            if format == "fasta":
                write_fasta(self._fasta_records(), stream)
            elif format == "genbank":
                for record, features in genbank_records(self._selection):
                    write_genbank(record, features, stream)
            elif format in ("gff3", "gtf", "bed"):
                _write_annotation(self._selection, stream, format)
            else:
                super()._write(stream, format)

    def _fasta_records(self) -> Iterator[tuple[str, str | None, Any]]:
        selection = self._selection
        if selection.is_whole:
            titles = (selection.headers[key].to_pylist() for key in ("name", "description"))
            return zip(*titles, selection.whole_sequences(), strict=True)
        sequences = selection.sequences
        if not len(sequences):
            note("there are no sequences to write")
        letters = map(sequences.__getitem__, range(len(sequences)))
        return zip(sequences.names, sequences.descriptions, letters, strict=True)


def _write_annotation(selection: Selection, stream: BinaryIO, format: str) -> None:
    if selection.translate:
        raise UsageError(f"{format} has no sequence to translate", "use --format fasta")
    if selection.name_by:
        raise UsageError(f"--name-by names sequences, and {format} has none", "use --format fasta")
    rows, store = selection.features(), selection.home.store
    if not rows.num_rows:
        note(f"{selection.source.label} has no features to write")
    whole = bool(selection.home.collections)
    landmarks: Landmarks = annotation.landmarks_of(store, selection.headers if whole else rows)
    if format != "gtf":
        write_table(rows, stream, format, {}, lambda _: landmarks, sharing(store))
        return
    stops = _ending_in_stop(selection, rows, landmarks)
    rows, landmarks = named_apart(rows, landmarks, sharing(store))
    if not is_annotation(rows):  # each row is a transcript, with its blocks for exons
        names = [row_names(batch).cast(pa.string()) for batch in rows.to_batches()]
        kept = ("seq", "start_pos", "end_pos", "strand", "blocks")
        rows = rows.select([name for name in kept if name in rows.column_names])
        rows = rows.append_column("feature_name", pa.chunked_array(names, pa.string()))
        rows = rows.append_column("feature_type", pa.repeat("transcript", rows.num_rows))
    write_gtf(rows, stream, landmarks, stops)


def _ending_in_stop(selection: Selection, rows: pa.Table, landmarks: Landmarks) -> set[int]:
    """The rows that are the 3' end of a CDS and hold its stop codon, judged by their letters."""
    if not is_annotation(rows):
        return set()
    numbers = np.flatnonzero(pc.equal(rows["feature_type"], "CDS").fill_null(False).to_numpy())
    coding = rows.take(numbers)
    candidates = {}
    features = zip(coding["collection"].to_pylist(), from_rows(in_schema(coding)), strict=True)
    for place, (collection, feature) in enumerate(features):
        home = landmarks.get((collection, feature.seq))
        length = sum(part.length for part in feature.parts) - (feature.phase or 0)
        if home is None or (feature.end_pos > home.length and not home.circular):
            continue
        if not is_from_gtf(feature) and length % 3 == 0:
            candidates[place] = selection.code_of(Chosen(collection, home, feature))
    if not candidates:
        return set()
    letters = read_regions(selection.home.store, coding.take(list(candidates)))
    return {
        int(numbers[place])
        for number, (place, code) in enumerate(candidates.items())
        if is_nucleic(letters.alphabet) and translated(letters[number][-3:], code) == b"*"
    }
