"""Values that a run keeps beside its rows, as rows of `seqduck_kept`, and back.

A value is an Arrow table, a NumPy array, a SequenceSet, or what JSON holds. Its name and shape are
part of the file format, since every later release must write that run's formats from it.
"""

import io
import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from seqduck.core.sequences import SequenceSet, offsets_of
from seqduck.store.tables.bookkeeping import KEPT

_PART_BYTES = 16 << 20


def kept_rows(values: Mapping[str, Any]) -> pa.Table:
    rows = [KEPT.rows()]
    for name, value in values.items():
        packed = pa.BufferOutputStream()
        with pa.CompressedOutputStream(packed, "zstd") as stream:
            encoding = _write(value, stream)
        content = packed.getvalue()
        for part, start in enumerate(range(0, content.size, _PART_BYTES)):
            piece = content[start : start + _PART_BYTES].to_pybytes()
            row = {"name": name, "encoding": encoding, "part": part, "content": piece}
            rows.append(KEPT.rows({column: [each] for column, each in row.items()}))
    return pa.concat_tables(rows)


def kept_value(parts: pa.Table) -> Any:
    """The value in these rows, which are those of one name, in order."""
    encoding, content = parts["encoding"][0].as_py(), b"".join(parts["content"].to_pylist())
    with pa.CompressedInputStream(pa.BufferReader(content), "zstd") as stream:
        if encoding == "json":
            return json.loads(stream.read())
        if encoding == "npy":
            return np.load(io.BytesIO(stream.read()))
        table = pa.ipc.open_stream(stream).read_all()
    return _sequences_of(table) if encoding == "sequences" else table


def _write(value: Any, stream: pa.NativeFile) -> str:
    if isinstance(value, np.ndarray):
        np.lib.format.write_array(stream, value, allow_pickle=False)
        return "npy"
    if not isinstance(value, SequenceSet | pa.Table):
        stream.write(json.dumps(value).encode())
        return "json"
    table = _table_of(value) if isinstance(value, SequenceSet) else value
    with pa.ipc.new_stream(stream, table.schema) as writer:
        writer.write_table(table)
    return "sequences" if table is not value else "arrow"


def _table_of(sequences: SequenceSet) -> pa.Table:
    """Where the sequences came from is not kept."""
    buffers = [None, pa.py_buffer(sequences.offsets), pa.py_buffer(sequences.letters)]
    columns = {
        "name": pa.array(sequences.names, pa.large_string()),
        "description": pa.array(sequences.descriptions, pa.large_string()),
        "letters": pa.Array.from_buffers(pa.large_binary(), len(sequences), buffers),
        "circular": pa.array(sequences.circular),
        "genetic_code": pa.array(sequences.genetic_codes or [None] * len(sequences), pa.int64()),
    }
    return pa.table(columns, metadata={"alphabet": sequences.alphabet})


def _sequences_of(table: pa.Table) -> SequenceSet:
    letters = table["letters"].to_pylist()
    return SequenceSet(
        table["name"].to_pylist(),
        table["description"].to_pylist(),
        np.frombuffer(b"".join(letters), np.uint8),
        offsets_of(list(map(len, letters))),
        np.array(table["circular"].to_pylist(), bool),
        table.schema.metadata[b"alphabet"].decode(),
        genetic_codes=table["genetic_code"].to_pylist(),
    )
