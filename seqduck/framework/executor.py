"""The one way that a command is carried out: check, pin, compute, then commit, defer or discard."""

import dataclasses
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cached_property
from typing import Any, TypeVar

import pyarrow as pa

from seqduck.core.errors import InputError, StoreError
from seqduck.core.report import collecting_notes, note
from seqduck.framework.command import Analysis, Command
from seqduck.framework.finished_run import (
    IS_SPLICED,
    SHARED_NAMES,
    FinishedRun,
    completed,
    share_names,
)
from seqduck.framework.result import Result
from seqduck.plots.figures import check_plot_path
from seqduck.store.database import DiskFull, Store
from seqduck.store.kept import kept_rows, kept_value
from seqduck.store.runs import Run, with_run_id
from seqduck.store.saving import RunPending, find_run, save_run
from seqduck.store.tables import result_tables
from seqduck.store.tables.bookkeeping import KEPT

AnyCommand = TypeVar("AnyCommand", bound=Command)


@dataclasses.dataclass
class Computed:
    """A run that is not stored. Dropping it discards it."""

    command: Analysis
    run: Run
    tables: Mapping[str, pa.Table]
    kept: dict[str, Any]
    at_hand: dict[str, Any]
    streamed: Result | None

    @cached_property
    def kept_rows(self) -> pa.Table:
        return kept_rows(self.kept)

    def commit(self, store: Store) -> int:
        """Store it whole. If another program holds the file, it is deferred: see `RunPending`."""
        kept = {KEPT.name: self.kept_rows} if self.kept else {}
        self.run.run_id = save_run(store, self.run, {**self.tables, **kept})
        return self.run.run_id

    def finished(self, store: Store) -> FinishedRun[Any]:
        run, names = self.run, list(self.tables)

        def table(name: str) -> pa.Table:
            rows = self.tables[name]
            return rows if run.run_id is None else with_run_id(rows, run.run_id)

        def kept(name: str) -> Any:
            # Through its stored form, so that a writer sees the same now as it will later.
            names = self.kept_rows["name"].to_pylist()
            return kept_value(self.kept_rows.slice(names.index(name), names.count(name)))

        shown = self.command.shown_table or names[0]
        record = (self.command, run.options, run.run_id, run.notes)
        return FinishedRun(
            store,
            *record,
            names,
            shown,
            table,
            kept,
            self.at_hand,
            run.covered or (),
            is_spliced=IS_SPLICED in self.kept,
        )

    def written(self, store: Store) -> Result:
        """Write the side files that its options ask for, and return its rows."""
        finished = self.finished(store)
        for parameter, path in self.command.side_files().items():
            if parameter.writer is not None:
                parameter.writer(finished, path)
        return finished.result()


def execute(
    command: Command,
    store: Store,
    format: str | None = None,
    *,
    keep: Callable[[Computed], None] | None = None,
) -> Result:
    """Carry the command out. `format` is how its result will be written, if that is known.

    `keep` is for a caller that will write an analysis's formats later, even if it is not saved.
    """
    with carrying_out(command, store, format) as command:
        if not isinstance(command, Analysis):
            return completed(pinned(command, store, {}).run(store), command, store)
        computed = compute(command, store, with_digests=command.save)
        if computed.streamed is not None:
            shared = computed.kept.get(SHARED_NAMES, False)
            return completed(computed.streamed, command, store, lambda _: shared)
        failure = None
        if command.save:
            try:
                computed.commit(store)
            except RunPending as pending:
                note(str(pending))
            except DiskFull:
                note("the store's disk is full, so this run is not stored")
                cause = "the disk is full, so the result is written out but its run is not stored"
                failure = StoreError(cause, "free some space", file=store.path)
        if keep is not None:
            keep(computed)
        result = computed.written(store)
        result._failure = failure
        return result


@contextmanager
def carrying_out(
    command: AnyCommand, store: Store, format: str | None = None
) -> Iterator[AnyCommand]:
    """Refuse what could not be written, collect notes, and make the system's errors our own."""
    for parameter, path in command.side_files().items():
        command.check_output(path, parameter.flag, store)
        if parameter.is_picture:
            check_plot_path(path)
    if (scheduler := getattr(command, "scheduler", None)) is not None:
        from seqduck.framework.cluster.client import check_scheduler

        check_scheduler(scheduler)
    with collecting_notes():
        try:
            yield command.with_options(written_as=format)
        except OSError as error:
            raise InputError(error.strerror or str(error), file=error.filename) from error


def compute(command: Analysis, store: Store, *, with_digests: bool = True) -> Computed:
    """The analysis's run, of which nothing is stored."""
    runs: dict[str, int] = {}
    run = Run(command.command, dataclasses.asdict(command), name=command.run_name, input_runs=runs)
    findings = pinned(command, store, runs).compute(store, run)
    for name, source in findings.sources.items() if with_digests else ():
        run.input_digests[name] = source.digest
        run.collection_digests |= source.collection_digests
    if command.located_in in findings.sources:
        run.covered = sorted(findings.sources[command.located_in].collection_digests)
    # Columns that a run leaves out are NULL in the store, and `show` must leave them out too.
    columns = {
        f"columns of {name}": rows.column_names
        for name, rows in findings.tables.items()
        if rows.num_columns < len(result_tables()[name].columns)
    }
    names = {}
    if run.covered and len(run.covered) > 1:
        names[SHARED_NAMES] = share_names(store, run.covered)
    if (home := findings.sources.get(command.located_in)) is not None and home.is_spliced:
        names[IS_SPLICED] = True
    return Computed(
        command,
        run.finished(),
        findings.tables,
        {**findings.kept, **columns, **names},
        dict(findings.at_hand),
        findings.streamed,
    )


def pinned(
    command: AnyCommand, store: Store, runs: dict[str, int], *, queries: bool = False
) -> AnyCommand:
    """The command with its `last` and `run:NAME` fixed. `runs` has or gets what each stands for.

    SQL stays as it was typed, unless `queries`; the runs under its views are only recorded.
    """
    texts: dict[str, list[str]] = {}
    many = set()
    for parameter, kind, text in command.inputs():
        if queries or kind.query_in(text) is None:
            text = kind.pin(store, text, runs)
        elif isinstance(command, Analysis):
            for view in kind.runs_in(store, text):
                with suppress(InputError):  # the view is empty
                    runs[view] = find_run(store, "last", view.removeprefix("last_"))
        texts.setdefault(parameter.name, []).append(text)
        many |= {parameter.name} if parameter.many else set()
    return command.with_options(
        **{name: tuple(each) if name in many else each[0] for name, each in texts.items()}
    )
