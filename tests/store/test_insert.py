from itertools import pairwise

import duckdb
import pyarrow as pa
import pytest

from seqduck.store import connection as inserting


@pytest.mark.parametrize("copied_bytes", [1, 64, 1 << 20])
@pytest.mark.parametrize("count", [0, 4, 20, 23])
def test_rows_are_stored_once_and_in_order_whatever_their_chunks(monkeypatch, count, copied_bytes):
    monkeypatch.setattr(inserting, "_ROW_GROUP", 4)
    monkeypatch.setattr(inserting, "_COPIED_BYTES", copied_bytes)
    rows = pa.table({"n": range(23)})
    chunks = [rows[start:end] for start, end in pairwise([0, 3, 3, 14, 15, 23])]
    with duckdb.connect() as connection:
        connection.execute("CREATE TABLE numbers (n BIGINT)")
        inserting.insert(connection, "numbers", pa.concat_tables(chunks)[:count])
        assert connection.execute("FROM numbers").fetchall() == [(n,) for n in range(count)]
