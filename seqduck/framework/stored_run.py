"""From a row of `runs` back to its command, its rows and what it kept."""

import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pyarrow as pa

from seqduck.core.errors import InputError, UsageError
from seqduck.core.report import listed, rewording_notes, status
from seqduck.framework import executor
from seqduck.framework.catalog import COMMANDS, declaration
from seqduck.framework.command import Analysis
from seqduck.framework.declaration import Parameter, parameters
from seqduck.framework.finished_run import IS_SPLICED, FinishedRun
from seqduck.store.comparing import compare_with_run
from seqduck.store.database import Store
from seqduck.store.kept import kept_value
from seqduck.store.runs import find_run_id
from seqduck.store.sources import NotStored
from seqduck.store.spool import spool
from seqduck.store.tables import result_tables, sql_name


@dataclass
class StoredRun:
    store: Store
    run_id: int
    declared: type[Analysis]
    options: dict[str, Any]
    input_digests: dict[str, str]
    input_runs: dict[str, int] | None  # None for a run from revision 0001, which keeps nothing
    collections: list[str]
    result_tables: list[str]
    notes: list[str]
    version: str
    trimmed: list[str]  # the collections whose rows it has lost
    covered: list[str]

    @classmethod
    def find(cls, store: Store, run: str) -> "StoredRun":
        with store.reading() as connection:
            query, run_id = "FROM runs WHERE run_id = ?", find_run_id(connection, run)
            (row,) = connection.execute(query, [run_id]).to_arrow_table().to_pylist()
        declared = declaration(row["command"]) if row["command"] in COMMANDS else None
        if declared is None or not issubclass(declared, Analysis):
            raise InputError(
                f"run {run_id} is of `{row['command']}`, which has no rows",
                "give an analysis; `seqduck get` writes what was ingested, and `check` verifies it",
            )
        found = cls(
            store,
            run_id,
            declared,
            *(json.loads(row[key] or "null") for key in ("options", "input_digests", "input_runs")),
            *(row[key] for key in ("collections", "result_tables", "notes", "version")),
            *(row[key] or [] for key in ("trimmed", "covered")),
        )
        if unknown := found.options.keys() - found.parameters.keys():
            raise InputError(
                f"run {run_id} has the option {min(unknown)}, which this release lacks",
                f"use seqduck {found.version}",
            )
        return found

    @property
    def parameters(self) -> dict[str, Parameter]:
        return {each.name: each for each in parameters(self.declared)}

    @cached_property
    def command(self) -> Analysis:
        """With the options that shape its rows, so with no file to write."""
        shaping = (
            e.name for e in parameters(self.declared) if e.shapes_rows and e.kind is not Path
        )
        return self.declared(**{key: self.options[key] for key in shaping if key in self.options})

    def pinned(self) -> Analysis:
        """The command, with `last` and `run:NAME` standing for the runs that they did then."""
        with self.store.reading() as connection:
            found = connection.execute(
                "SELECT 'last_' || unnest(result_tables), run_id FROM runs "
                "WHERE run_id < ? ORDER BY run_id",
                [self.run_id],
            ).fetchall()
            stored = {each for (each,) in connection.execute("SELECT run_id FROM runs").fetchall()}
        runs = dict(found) if self.input_runs is None else dict(self.input_runs)
        for parameter, kind, text in self.command.inputs():
            for word in kind.runs_in(self.store, text):
                is_needed = word in runs or (word.startswith("last_") and not kind.query_in(text))
                if is_needed and runs.get(word) not in stored:
                    cause = f"the run that was {parameter.flag} of run {self.run_id} is gone"
                    raise InputError(cause, "run the command itself, on another")
        return executor.pinned(self.command, self.store, runs, queries=True)

    def repeated(self, **options: Any) -> executor.Computed:
        """The run computed again, with these options beside its own. Nothing is stored."""
        command, store = (
            self.pinned().with_options(**options),
            Store(self.store.path, read_only=True),
        )
        try:
            # Its notes are in the record already.
            with rewording_notes(lambda _: None), executor.carrying_out(command, store):
                try:
                    computed = executor.compute(command, store)
                except NotStored:  # a file that is not the one that was stored
                    computed = executor.compute(command.with_options(save=False), store)
                computed.written(store)
        except (InputError, UsageError) as error:
            cause = f"run {self.run_id} cannot be repeated: {error.cause}"
            raise InputError(cause, error.remedy, file=error.file, line=error.line) from None
        return computed

    def finished(self, table: str | None = None) -> FinishedRun[Any]:
        """For writing this table of the run, or else the one that the command wrote."""
        names = self.result_tables
        if table is not None and table not in names:
            remedy = f"give one of {', '.join(names)}"
            raise UsageError(f"run {self.run_id} has no table {table!r}", remedy)
        shown = table or self.command.shown_table or names[0]
        record = (self.command, self.options, self.run_id, self.notes)
        readers, has_kept = (self.table, self._kept), self.input_runs is not None
        return FinishedRun(
            self.store,
            *record,
            names,
            shown,
            *readers,
            has_kept=has_kept,
            trimmed=self.trimmed,
            covered=self.covered,
            is_spliced=self.is_spliced,
        )

    @property
    def is_spliced(self) -> bool:
        return self.input_runs is not None and bool(self._kept_parts(IS_SPLICED))

    def _require_whole(self) -> None:
        if self.trimmed:
            raise InputError(
                f"run {self.run_id} has lost its rows of {listed(self.trimmed)}, "
                "and this output needs the whole run",
                "write its rows as a table, or run the command again",
            )

    def table(self, name: str) -> pa.Table:
        if result_tables()[name].is_summary:
            self._require_whole()
        query = f"FROM {sql_name(name)} WHERE run_id = ?"
        schema = result_tables()[name].rows().schema
        if self.input_runs is not None and (parts := self._kept_parts(f"columns of {name}")):
            schema = pa.schema(map(schema.field, dict.fromkeys([*kept_value(parts), "run_id"])))
        with (
            self.store.reading() as connection,
            connection.execute(query, [self.run_id]).to_arrow_reader() as reader,
        ):
            return spool(
                (pa.table(batch).select(schema.names).cast(schema) for batch in reader), schema
            )

    def _kept(self, name: str) -> Any:
        if not any(name in result_tables()[each].kept_when_trimmed for each in self.result_tables):
            self._require_whole()
        if self.input_runs is None:
            self._require_whole()
            return self._recovered.kept(name)
        if not (parts := self._kept_parts(name)):
            raise InputError(f"run {self.run_id} did not keep its {name}", "run the command again")
        value = kept_value(parts)
        if self.trimmed and isinstance(value, pa.Table) and "collection" in value.column_names:
            import pyarrow.compute as pc

            return value.filter(pc.invert(pc.is_in(value["collection"], pa.array(self.trimmed))))
        return value

    def _kept_parts(self, name: str) -> pa.Table:
        with self.store.reading() as connection:
            query = "FROM seqduck_kept WHERE run_id = ? AND name = ? ORDER BY part"
            return connection.execute(query, [self.run_id, name]).to_arrow_table()

    @cached_property
    def _recovered(self) -> FinishedRun[Any]:
        status(f"note: run {self.run_id} is from a release that kept only rows, so it is repeated")
        computed = self.repeated()
        compared = compare_with_run(self.store, self.run_id, computed.tables)
        if not all(each.same for each in compared):
            raise InputError(
                f"the inputs of run {self.run_id} have changed, and this output needs them",
                "write it as a table, or run the command again",
            )
        return computed.finished(self.store)
