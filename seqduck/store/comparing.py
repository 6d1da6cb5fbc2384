"""Comparing rows with those of a stored run."""

from collections.abc import Mapping
from typing import NamedTuple

import pyarrow as pa

from seqduck.store.database import Store
from seqduck.store.runs import with_run_id
from seqduck.store.tables import result_tables, sql_name
from seqduck.store.trimming import naming

# Columns that the runs of revision 0001 lack, or filled with a file's name: they are not compared.
SINCE_0001 = {
    "hits": ("query_collection", "target_name", "target_start", "target_end", "target_strand"),
    "gene_differences": ("collection",),
}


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
    """For each table of either. Every value must be equal; the order of rows does not count.

    What was trimmed from the run is left out of `results` too.
    """
    compared = []
    with store.reading() as connection:
        query = "SELECT result_tables, trimmed, input_runs IS NULL FROM runs WHERE run_id = ?"
        record = connection.execute(query, [run_id]).fetchone()
        tables, trimmed, is_from_0001 = record or ([], [], False)
        for table in dict.fromkeys([*tables, *results]):
            if trimmed and result_tables()[table].is_summary:
                continue
            lost = naming(result_tables()[table], trimmed or ())
            rows = with_run_id(results.get(table, pa.table({})), run_id)
            ignored = ", ".join(["_is_stored", *SINCE_0001.get(table, ()) * is_from_0001])
            connection.register("incoming_rows", rows.__arrow_c_stream__())
            (counts,) = connection.execute(
                f"""SELECT sum(_stored), sum(_repeated), sum(greatest(_stored - _repeated, 0)),
                    sum(greatest(_repeated - _stored, 0))
                FROM (
                    SELECT * EXCLUDE ({ignored}), count(_is_stored) AS _stored,
                        count(*) - count(_is_stored) AS _repeated
                    FROM (SELECT *, true AS _is_stored FROM {sql_name(table)}
                        WHERE run_id = {int(run_id)}
                        UNION ALL BY NAME FROM incoming_rows)
                    WHERE ({lost}) IS NOT TRUE
                    GROUP BY ALL)"""
            ).fetchall()
            connection.unregister("incoming_rows")
            compared.append(Comparison(table, *(count or 0 for count in counts)))
    return compared
