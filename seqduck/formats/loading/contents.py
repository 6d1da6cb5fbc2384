"""Gathering what files hold: sequences into a spool, the rest into Arrow tables."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from seqduck.core.errors import InputError
from seqduck.core.report import counted, note
from seqduck.core.sequences import SequenceSet
from seqduck.core.tables import ATTRIBUTES, BOOLEAN, INTEGER, TEXT
from seqduck.formats.annotated import read_annotated
from seqduck.formats.input.decoding import lines_of
from seqduck.formats.input.opening import Input, seekable
from seqduck.formats.loading.alignment_batches import PARSERS, without_gaps
from seqduck.formats.records import FeatureBatch, SequenceFacts, SequenceRecord
from seqduck.formats.sequences.batch import LetterBatch
from seqduck.formats.sequences.fasta import read_fasta
from seqduck.formats.sequences.fastq import read_fastq
from seqduck.formats.sequences.spool import LetterSpool
from seqduck.formats.sequences.twobit import read_twobit

_RECORDS = pa.schema(
    {
        "seq": TEXT,
        "description": TEXT,
        "circular": BOOLEAN,
        "genetic_code": INTEGER,
        "attributes": ATTRIBUTES,
        "protein": BOOLEAN,  # where the file declares it
        "is_read": BOOLEAN,  # whether it counts again if its name and letters repeat
        "start": INTEGER,  # in the spool
        "file": INTEGER,  # in Contents.files
        "line": INTEGER,
    }
)
_RECORDS_AT_ONCE = 10_000


class FeaturePart(NamedTuple):
    """Where a batch of features came from."""

    rows: int
    file: int
    records_before: int  # how many sequences had been read by then


def record_table(count: int, **columns: Any) -> pa.Table:
    """Rows for a catalogue of sequences. A column is an array, or one value for every row."""
    arrays = []
    for field in _RECORDS:
        values = columns.get(field.name)
        if values is None:
            arrays.append(pa.nulls(count, field.type))
        elif isinstance(values, int):
            arrays.append(pa.repeat(pa.scalar(values, field.type), count))
        else:
            is_arrow = isinstance(values, pa.Array | pa.ChunkedArray)
            arrays.append(values if is_arrow else pa.array(values, field.type))
    return pa.table(arrays, schema=_RECORDS)


def with_column(rows: pa.Table, name: str, values: Any) -> pa.Table:
    field = rows.schema.field(name)
    if not isinstance(values, pa.Array | pa.ChunkedArray):
        values = pa.array(values, field.type)
    return rows.set_column(rows.column_names.index(name), field, values)


def place_of(catalogue: pa.Table, number: int, files: list[str]) -> dict[str, Any]:
    """The `file` and `line` of a sequence's header, for an error."""
    file, line = catalogue["file"][number].as_py(), catalogue["line"][number].as_py()
    return {"file": None if file is None else files[file], "line": line or None}


class Contents:
    """The sequences of any number of files, as read: nothing is yet checked across them."""

    def __init__(self, *, as_reads: bool = False) -> None:
        """With `as_reads`, FASTA's records are reads, as FASTQ's always are."""
        self._as_reads = as_reads
        self.letters = LetterSpool()
        self.files: list[str] = []
        self.facts: list[tuple[int, SequenceFacts]] = []  # each with its file
        self.aliases: dict[str, set[str]] = defaultdict(set)  # the names that each may stand for
        self.feature_parts: list[FeaturePart] = []
        self.count = 0
        self._tables = [_RECORDS.empty_table()]
        self._records: list[dict[str, Any]] = []

    def catalogue(self) -> pa.Table:
        """A row for each sequence, with its `start` in the spool and its `length`."""
        self._flush()
        rows = pa.concat_tables(self._tables)
        lengths = np.diff(rows["start"].to_numpy(), append=self.letters.size)
        return rows.append_column("length", pa.array(lengths, INTEGER))

    def add_set(self, sequences: SequenceSet) -> None:
        self._add_table(
            len(sequences),
            seq=sequences.names,
            description=sequences.descriptions,
            circular=sequences.circular,
            start=sequences.offsets[:-1] + self.letters.size,
        )
        self.letters.append(np.ascontiguousarray(sequences.letters))

    def add_file(self, input: Input) -> Iterator[pa.Table]:
        """Take in a file's sequences, and yield its features."""
        self.files.append(input.file)
        if input.format == "fasta":
            batches = read_fasta(input.blocks, input.file)
            self.add_batches(batches, protein=input.is_protein, is_read=self._as_reads)
        elif input.format in PARSERS:
            lines = lines_of(input.blocks, input.file)
            self.add_batches(without_gaps(input.format, lines, input.file))
        elif input.format == "fastq":
            self.add_batches(read_fastq(input.blocks, input.file), is_read=True)
        elif input.format == "2bit":
            with seekable(input.blocks) as stream:
                self.add_batches(read_twobit(stream, input.file))
        elif input.format is not None:
            yield from self._add_annotated(input.format, input)

    def _add_annotated(self, format: str, input: Input) -> Iterator[pa.Table]:
        file, gaps = len(self.files) - 1, 0
        for item in read_annotated(format, lines_of(input.blocks, input.file), input.file):
            if isinstance(item, SequenceRecord | SequenceFacts):
                for alias in item.aliases:
                    self.aliases[alias].add(item.name)
            if isinstance(item, SequenceRecord):
                gaps += item.letters.count(b"-")
                self._add_record(item, file)
            elif isinstance(item, SequenceFacts):
                self.facts.append((file, item))
            elif isinstance(item, FeatureBatch):
                self.feature_parts.append(FeaturePart(item.rows.num_rows, file, self.count))
                yield item.rows
            else:
                self.add_batches(
                    read_fasta(_blocks_of(item.lines), input.file, first_line=item.first_line)
                )
        if gaps:
            note(f"{input.file}: {counted(gaps, 'gap')} became N or X, to keep features in place")

    def _add_record(self, record: SequenceRecord, file: int) -> None:
        protein = record.alphabet == "protein"
        self._records.append(
            {
                "seq": record.name,
                "description": record.description,
                "circular": record.circular,
                "genetic_code": record.genetic_code,
                "attributes": list(record.attributes.items()) if record.attributes else None,
                "protein": protein,
                "start": self.letters.size,
                "file": file,
            }
        )
        self.count += 1
        gap = b"X" if protein else b"N"
        self.letters.append(record.letters.replace(b"-", gap))
        if len(self._records) == _RECORDS_AT_ONCE:
            self._flush()

    def add_batches(self, batches: Iterable[LetterBatch], **columns: bool | None) -> None:
        for batch in batches:
            if len(batch.names):
                self._add_table(
                    len(batch.names),
                    seq=batch.names,
                    description=batch.descriptions,
                    circular=False,
                    start=batch.starts + self.letters.size,
                    file=len(self.files) - 1,
                    line=batch.lines,
                    **columns,
                )
            self.letters.append(batch.letters)

    def _add_table(self, count: int, **columns: Any) -> None:
        self._flush()
        self._tables.append(record_table(count, **columns))
        self.count += count

    def _flush(self) -> None:
        if self._records:
            self._tables.append(pa.Table.from_pylist(self._records, _RECORDS))
            self._records = []


def _blocks_of(lines: Iterator[str]) -> Iterator[bytes]:
    while some := list(islice(lines, 10_000)):
        yield "\n".join([*some, ""]).encode()


def no_records(file: str) -> InputError:
    return InputError("it has no sequences or features", "check that it is whole", file=file)
