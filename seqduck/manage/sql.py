"""The `sql` command."""

import re
from dataclasses import dataclass
from functools import partial
from typing import BinaryIO

import pyarrow as pa

from seqduck.analysis.search.tables import HIT_FORMATS
from seqduck.core.report import note
from seqduck.framework import kinds
from seqduck.framework.command import Command
from seqduck.framework.declaration import argument
from seqduck.framework.result import Result
from seqduck.store.database import Store
from seqduck.store.sql import execute


@dataclass(frozen=True)
class Sql(Command):
    """Run SQL on the store. `seqduck ls --tables` lists its tables and macros.

    Rows selected from `hits` can also be written as blast6, alignment, psl, sam or paf.

    Example: seqduck sql "SELECT query, feature_name FROM annotate('last_hits')"
    """

    command = "sql"
    formats = HIT_FORMATS

    query: str | None = argument(
        "Statements in DuckDB's dialect. Default: those piped in, else a prompt.",
        None,
        takes=kinds.SQL,
    )

    def run(self, store: Store) -> Result:
        query = self.query or ""
        rows = execute(store, query)
        if self.written_as == "bed":
            from seqduck.store.transcripts import note_transcript_spans

            note_transcript_spans(store, rows)
        if (
            re.search(r"(?i)\bsubseq\s*\(", query)
            and "blocks" not in query.lower()
            and re.search(r"(?i)\btranscripts\s*\(|'(transcript|mRNA)'", query)
        ):
            note(
                "subseq reads the whole span, introns too; to splice, select "
                "subseq(collection, seq, start_pos, end_pos, strand, blocks) FROM transcripts(...)"
            )
        return result_of(store, rows)


def result_of(store: Store, rows: pa.Table) -> Result:
    writers = {format: partial(_write_hits, store, format) for format in HIT_FORMATS}
    result, names = Result(rows, writers=writers), set(rows.column_names)
    # Other rows are not offered these formats.
    if not ({"run_id", "query"} <= names and {"evalue", "target_frame"} & names):
        result._own_formats = ()
    return result


def _write_hits(store: Store, format: str, rows: pa.Table, stream: BinaryIO) -> None:
    from seqduck.analysis.search.selected_hits import write_selected

    write_selected(store, format, rows, stream)
