"""Comparing rows with those of a stored run."""

from collections.abc import Mapping
from typing import NamedTuple

import pyarrow as pa

from seqduck.store.database import Store
from seqduck.store.runs import with_run_id
from seqduck.store.tables import sql_name


class Comparison(NamedTuple):
    result_table: str
    stored_rows: int
    repeated_rows: int
    only_stored: int
    only_repeated: int

    @property
    def same(self) -> bool:
        return not (self.only_stored or self.only_repeated)


def compare_with_run(
    store: Store, run_id: int, results: Mapping[str, pa.Table]
) -> list[Comparison]:
    """For each table of either. Every value must be equal; the order of rows does not count."""
    compared = []
    with store.reading() as connection:
        query = "SELECT unnest(result_tables) FROM runs WHERE run_id = ?"
        tables = [table for (table,) in connection.execute(query, [run_id]).fetchall()]
        for table in dict.fromkeys([*tables, *results]):
            rows = with_run_id(results.get(table, pa.table({})), run_id)
            connection.register("incoming_rows", rows.__arrow_c_stream__())
            ((stored, only_stored, only_repeated),) = connection.execute(
                f"""SELECT sum(_stored), sum(greatest(_stored - _repeated, 0)),
                    sum(greatest(_repeated - _stored, 0))
                FROM (
                    SELECT * EXCLUDE (_is_stored), count(_is_stored) AS _stored,
                        count(*) - count(_is_stored) AS _repeated
                    FROM (SELECT *, true AS _is_stored FROM {sql_name(table)}
                        WHERE run_id = {int(run_id)}
                        UNION ALL BY NAME FROM incoming_rows)
                    GROUP BY ALL)"""
            ).fetchall()
            connection.unregister("incoming_rows")
            compared.append(
                Comparison(table, stored or 0, len(rows), only_stored or 0, only_repeated or 0)
            )
    return compared
