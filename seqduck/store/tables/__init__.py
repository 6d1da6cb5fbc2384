"""Every table of the store. A change to a released one needs a revision in `migrations`."""

import importlib
from functools import cache
from pathlib import Path

from seqduck.core.features import ANNOTATED_TRANSCRIPTS, FEATURES
from seqduck.core.tables import Table
from seqduck.store.tables.bookkeeping import COUNTERS, INDEXES, KEPT, RUNS
from seqduck.store.tables.motifs import MOTIFS
from seqduck.store.tables.sequences import CHUNKS, COLLECTIONS, SEQUENCES


@cache
def all_tables() -> tuple[Table, ...]:
    """The store's own, then those that each analysis plugs in through its `tables.py`."""
    tables = [COLLECTIONS, SEQUENCES, CHUNKS, FEATURES, INDEXES, RUNS, KEPT, COUNTERS, MOTIFS]
    tables.append(ANNOTATED_TRANSCRIPTS)
    for path in sorted(Path(__file__).parents[2].glob("analysis/*/tables.py")):
        module = importlib.import_module(f"seqduck.analysis.{path.parent.name}.tables")
        tables += [each for each in vars(module).values() if isinstance(each, Table)]
    return tuple(tables)


def result_tables() -> dict[str, Table]:
    return {table.name: table for table in all_tables() if table.is_result}


def sql_name(table: str) -> str:
    """One of our tables as SQL must name it, since a user's table may have its plain name."""
    return next((each.sql_name for each in all_tables() if each.name == table), table)
