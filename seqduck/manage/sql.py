"""The `sql` command."""

from dataclasses import dataclass

from seqduck.framework import kinds
from seqduck.framework.command import Command
from seqduck.framework.declaration import argument
from seqduck.framework.result import Result
from seqduck.store.database import Store
from seqduck.store.sql import execute


@dataclass(frozen=True)
class Sql(Command):
    """Run SQL on the store. `seqduck ls --tables` lists its tables and macros.

    Example: seqduck sql "SELECT query, feature_name FROM annotate('last_hits')"
    """

    command = "sql"

    query: str | None = argument(
        "Statements in DuckDB's dialect. Default: those piped in, else a prompt.",
        None,
        takes=kinds.SQL,
    )

    def run(self, store: Store) -> Result:
        return Result(execute(store, self.query or ""))
