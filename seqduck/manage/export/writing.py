"""The result of `get`, which reads what the chosen format needs and no more."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any, BinaryIO

import pyarrow as pa

from seqduck.core.report import collecting_notes, note, notes_so_far
from seqduck.formats.writers.fasta import write_fasta
from seqduck.framework.result import Result
from seqduck.inputs.selection import Selection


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
                from seqduck.formats.writers.genbank import write_genbank
                from seqduck.manage.export.records import genbank_records

                for record, features in genbank_records(self._selection):
                    write_genbank(record, features, stream)
            elif format in ("gff3", "gtf", "bed"):
                from seqduck.manage.export.lines import write_lines

                write_lines(self._selection, stream, format)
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
