"""A worker's side of a download: own formats and pictures, from what a run or a job kept."""

import shutil
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import pyarrow as pa

from seqduck.core.errors import InputError, UsageError
from seqduck.core.report import collecting_notes
from seqduck.framework.command import Analysis, Command
from seqduck.framework.declaration import parameters
from seqduck.framework.executor import Computed, execute
from seqduck.framework.finished_run import FinishedRun, own_formats
from seqduck.framework.result import Result
from seqduck.manage import sql
from seqduck.service.messages import Export, Task
from seqduck.store import pending
from seqduck.store.database import Store
from seqduck.store.tables.bookkeeping import KEPT


def _drawer(command: Command) -> Callable[[Any, Path], None] | None:
    return next((each.writer for each in parameters(type(command)) if each.is_picture), None)


def keep_run(task: Task, store: Store, computed: Computed) -> None:
    """Stored or not, since a job may outlast its run."""
    if _drawer(computed.command) or any(map(own_formats, computed.tables)):
        pending.keep(task.kept, computed.run, {**computed.tables, KEPT.name: computed.kept_rows})
    # What is at hand may be a target that is not in the store, and it goes with this process.
    if not computed.command.save and any(each is not None for each in computed.at_hand.values()):
        result = computed.finished(store).result()
        _write_now(result, result._own_formats, task)


def keep_default_format(result: Result, task: Task) -> None:
    """For a command that makes no run, such as `get`, whose query may not give these rows twice."""
    _write_now(result, {result._default_format} & set(result._own_formats), task)


def _write_now(result: Result, formats: Iterable[str], task: Task) -> None:
    for format in formats:
        task.kept.mkdir(exist_ok=True)
        # A format that cannot hold these rows is refused again, with the reason, at its download.
        with suppress(InputError, UsageError), collecting_notes():
            result.write(task.kept / format, format)


def write_run(finished: FinishedRun[Any], export: Export) -> None:
    if not export.is_picture:
        finished.result().write(export.path, export.format)
        return
    if (draw := _drawer(finished.command)) is None:
        raise UsageError(f"`{finished.command.command}` has no picture", "download its rows")
    named = export.path.with_suffix(f".{export.format}")  # a picture's suffix is its format
    draw(finished, named)
    named.rename(export.path)


def write_job(command: Command, task: Task, store: Store, export: Export) -> None:
    if not export.is_picture and (task.kept / export.format).exists():
        shutil.copyfile(task.kept / export.format, export.path)
    elif isinstance(command, Analysis):
        if not (folders := pending.waiting(task.kept)):
            raise InputError("the job has kept nothing to write this from", "submit it again")
        run, tables = pending.read_run(folders[0])
        kept_rows = tables.pop(KEPT.name)
        computed = Computed(command, run, tables, kept={}, at_hand={}, streamed=None)
        computed.kept_rows = kept_rows
        write_run(computed.finished(store), export)
    else:
        _result_of(command, task, store).write(export.path, export.format)


def _result_of(command: Command, task: Task, store: Store) -> Result:
    rows = pa.ipc.open_file(pa.memory_map(str(task.rows))).read_all()
    if isinstance(command, sql.Sql):
        return sql.result_of(store, rows)
    # `get` and `show` only read, and their formats hold more of the store than their rows do.
    no_files = {each.name: None for each in command.side_files()}
    result = execute(command.with_options(**no_files), store)
    if not result.to_arrow().equals(rows):
        raise InputError("the store has changed since the job", "submit it again")
    return result
