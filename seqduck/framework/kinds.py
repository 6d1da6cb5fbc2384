"""What the text of an argument stands for. Each kind can resolve, pin and digest its texts."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from seqduck.core import confinement
from seqduck.core.errors import InputError
from seqduck.core.tables import is_located
from seqduck.store.collections import list_collections
from seqduck.store.database import Store
from seqduck.store.named_queries import last_views_in, with_queries
from seqduck.store.saving import find_run
from seqduck.store.sources import GENE_PARTS, resolve
from seqduck.store.tables import result_tables, sql_name

if TYPE_CHECKING:
    from seqduck.framework.digests import InputDigests


@dataclass(frozen=True)
class Kind:
    name: str
    resolver: Callable[[Store, str], Any] | None = None  # None if the command reads it its own way
    reads_files: bool = True
    reads_collections: bool = False
    reads_tables: bool = False  # the user's, by name
    reads_sql: bool = True
    run_table: str | None = None  # `last` or a number is a run that writes to this table
    whole_runs_of: str | None = None  # run:NAME of this table stays a run, and is not its rows
    # A stored name is looked up in this table and its columns, and the newest run's rows count.
    stored_names: tuple[str, str] | None = None

    def resolve(self, store: Store, text: str) -> Any:
        return text if self.resolver is None else self.resolver(store, text)

    def query_in(self, text: str) -> str | None:
        is_query = self.name == "sql" or (self.reads_sql and text.startswith("sql:"))
        return text.removeprefix("sql:") if is_query else None

    def digest(self, digests: "InputDigests", text: str) -> list[Any]:
        """All that the text could stand for, so that a doubt never passes for sameness."""
        if (query := self.query_in(text)) is not None:
            return digests.of_query(query)
        collections = digests.collections_named(text) if self.reads_collections else []
        is_stored = bool(collections or self.stored_names or self.run_table or self.reads_tables)
        found = digests.of_files(text, folders=not is_stored) if self.reads_files else [text]
        found += digests.of_collections(collections)
        if collections and text.partition(":")[0] in GENE_PARTS and ":" in text:
            found += digests.of_genes(collections)
        if self.run_table:
            found += digests.of_run(text)
        if self.stored_names:
            found += digests.of_stored_name(text, *self.stored_names)
        return found + (digests.of_table(text) if self.reads_tables else [])

    def runs_in(self, store: Store, text: str) -> list[str]:
        """The words of the text that may stand for another run tomorrow: last_X and run:NAME."""
        if (query := self.query_in(text)) is not None:
            return last_views_in(query)
        word = self._run_word(store, text)
        return [word[0]] if word else []

    def pin(self, store: Store, text: str, runs: dict[str, int]) -> str:
        """The text with those words fixed: each by `runs`, which takes in the missing ones."""
        if (query := self.query_in(text)) is not None:
            views = {each: runs[each] for each in last_views_in(query) if each in runs}
            fixed = {
                each: f"FROM {sql_name(each[5:])} WHERE run_id = {run}"
                for each, run in views.items()
            }
            return text.removesuffix(query) + with_queries(query, fixed)
        if not (word := self._run_word(store, text)):
            return text
        name, rest = word
        if name not in runs:
            is_last = name.startswith("last_")
            runs[name] = find_run(store, "last" if is_last else name, self.run_table)
        if self.run_table or self.stored_names:
            return f"run:{runs[name]}{rest}"
        if (table := self._table_of(store, runs[name])) == self.whole_runs_of:
            return f"run:{runs[name]}"
        return f"sql:FROM {sql_name(table)} WHERE run_id = {runs[name]}"

    def _run_word(self, store: Store, text: str) -> tuple[str, str] | None:
        """The word that names a run, and what follows it, such as the names of some motifs."""
        rest = "(:.*)?" if self.name == "motifs" else "()"
        if self.name == "run" and not re.fullmatch(r"\d+|last|run:.*", text, re.DOTALL):
            with suppress(InputError):  # if it is no run, the command says what it may be
                find_run(store, text, self.run_table)
                text = f"run:{text}"
        found = re.fullmatch(f"(run:.+?|last){rest}", text, re.DOTALL)
        takes_runs = self.reads_sql or self.run_table or self.stored_names
        if not found or not (self.run_table if found[1] == "last" else takes_runs):
            return None
        if (self.reads_files and confinement.is_file(text)) or (
            self.reads_collections and {text, text.partition(":")[0]} & set(list_collections(store))
        ):
            return None
        return f"last_{self.run_table}" if found[1] == "last" else found[1], found[2] or ""

    def _table_of(self, store: Store, run_id: int) -> str:
        """The run's first table that this kind can read."""
        with store.reading() as connection:
            query = "SELECT unnest(result_tables) FROM runs WHERE run_id = ?"
            tables = [name for (name,) in connection.execute(query, [run_id]).fetchall()]
        for name in tables:
            rows = result_tables()[name].rows()
            if not self.reads_collections or is_located(rows) or "sequence" in rows.column_names:
                return str(name)
        what = "sequences or locations" if tables else "rows"
        raise InputError(f"run {run_id} has no {what}", "`seqduck runs` lists the runs")


def _alignments(store: Store, text: str) -> Any:
    from seqduck.inputs.alignments import resolve_alignments

    return resolve_alignments(store, text)


def _motifs(store: Store, text: str) -> Any:
    from seqduck.inputs.motifs import resolve_motifs

    return resolve_motifs(store, text)


def _matrix(store: Store, text: str) -> Any:
    from seqduck.inputs.matrices import find_matrix

    return find_matrix(store, text)


def _model(store: Store, text: str) -> Any:
    from seqduck.inputs.gene_models import find_gene_model

    return find_gene_model(store, text)


def run_of(table: str | None = None) -> Kind:
    """A run by number, name or `last`; one that writes to `table`, if that is given."""
    return Kind(
        "run",
        lambda store, text: find_run(store, text, table),
        reads_files=False,
        reads_sql=table is not None,
        run_table=table,
    )


SEQUENCES = Kind("sequences", resolve, reads_collections=True)
# Or a text that only the command can read, such as a pattern or `uniform`.
SEQUENCES_OR_TEXT = replace(SEQUENCES, name="sequences or text", resolver=None)
ALIGNMENT = Kind("alignment", _alignments, run_table="msa")
MOTIFS = Kind("motifs", _motifs, run_table="motifs", stored_names=("motifs", "motif, alias"))
MATRIX = Kind("matrix", _matrix, reads_sql=False, stored_names=("matrices", "name"))
MODEL = Kind(
    "model", _model, reads_files=False, reads_sql=False, stored_names=("gene_models", "name")
)
TABLE = Kind("table", reads_tables=True)  # in a file, a query, or written out
FILE = Kind("file", reads_sql=False)
SQL = Kind("sql", reads_files=False)
LABEL = Kind("label", reads_files=False, reads_sql=False)  # taken as it is
