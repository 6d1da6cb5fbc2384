"""Results that are too large to hold: batches kept on disk, or written as they are computed."""

import io
import pickle
import tempfile
import weakref
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property
from typing import BinaryIO, Generic, TypeVar

import pyarrow as pa

from seqduck.core.report import notes_so_far
from seqduck.formats.tables import write_table
from seqduck.framework.result import Result
from seqduck.store.spool import spool

Item = TypeVar("Item")

# The shared formats whose text for several batches is that of each, under one header.
STREAMED_FORMATS = ("tsv", "csv")


class Shelf(Generic[Item]):
    """Objects put aside in a scratch file, to be gone through any number of times."""

    def __init__(self) -> None:
        self._file, self._count = tempfile.TemporaryFile(prefix="seqduck-"), 0  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def append(self, item: Item) -> None:
        pickle.dump(item, self._file, pickle.HIGHEST_PROTOCOL)
        self._count += 1

    def __iter__(self) -> Iterator[Item]:
        self._file.seek(0)
        return (pickle.load(self._file) for _ in range(self._count))


class Streamed(Result):
    """Rows that are computed while they are written, which can happen once."""

    _has_columns = True

    def __init__(
        self,
        parts: Iterable[pa.Table],
        schema: pa.Schema,
        own: Mapping[str, Callable[[BinaryIO], None]],
    ) -> None:
        self._parts, self._schema, self._own = parts, schema, own
        self._own_formats, self._default_format = tuple(own), "tsv"
        self._writers, self.run_id, self.notes = {}, None, notes_so_far()

    @cached_property
    def _rows(self) -> pa.Table:
        return spool(self._parts, self._schema)

    def _write(self, stream: BinaryIO, format: str) -> None:
        if format in self._own:
            self._own[format](stream)
        elif format not in STREAMED_FORMATS or "_rows" in self.__dict__:
            super()._write(stream, format)
        else:
            write_table(self._schema.empty_table(), stream, format, {})
            for part in self._parts:
                write_table(part, text := io.BytesIO(), format, {})
                stream.write(text.getvalue().partition(b"\n")[2])
