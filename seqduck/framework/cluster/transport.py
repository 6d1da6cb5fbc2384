"""Values as bytes, so that Dask never looks inside them. Outcomes carry tables as Parquet."""

import io
import pickle
from typing import Any

import pyarrow as pa
import pyarrow.parquet


class _Packer(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if not isinstance(value, pa.Table) or not value.num_columns:
            return NotImplemented
        sink = pa.BufferOutputStream()
        pyarrow.parquet.write_table(value, sink, write_statistics=False)
        return _table, (sink.getvalue().to_pybytes(), value.schema)


def _table(parquet: bytes, schema: pa.Schema) -> pa.Table:
    rows = pyarrow.parquet.ParquetFile(pa.BufferReader(parquet)).read(use_threads=False)
    return rows.cast(schema)


def pack(value: object) -> bytes:
    """For what the command sends. It feeds every worker, so it spends nothing on compression."""
    return pickle.dumps(value, pickle.HIGHEST_PROTOCOL)


def pack_outcome(value: object) -> bytes:
    _Packer(stream := io.BytesIO(), pickle.HIGHEST_PROTOCOL).dump(value)
    return stream.getvalue()


def unpack(packed: bytes) -> Any:
    return pickle.loads(packed)
