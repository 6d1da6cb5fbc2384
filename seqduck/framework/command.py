"""The base of every declaration.

A command is a frozen dataclass: its fields are its arguments and options, its docstring is its
help, and `run` does the work. The command line and the Python API are both made from it. A field
of type Path names a file to be written; inputs are text.
"""

import dataclasses
import os
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

import pyarrow as pa

from seqduck.core.errors import InputError, UsageError
from seqduck.core.parallel import allowed_cores
from seqduck.core.report import collecting_notes, note
from seqduck.formats.tables import Writer
from seqduck.framework.declaration import checked, option, parameters
from seqduck.framework.result import Result
from seqduck.store.database import Store
from seqduck.store.runs import Run, RunPending, save_run, with_run_id
from seqduck.store.sources import Source
from seqduck.store.withholding import Withheld, WithholdingStore

if TYPE_CHECKING:
    from seqduck.formats.writers.located import Landmarks


@dataclasses.dataclass(frozen=True)
class Command:
    command: ClassVar[str]  # its words on the command line
    formats: ClassVar[tuple[str, ...]] = ()  # what it writes beside the shared formats
    default_format: ClassVar[str] = "tsv"  # for a pipe; a terminal shows TSV as a short table
    preview: ClassVar[tuple[str, ...]] = ()  # the columns of that short table; all if empty
    # The format that was asked for, where known, so that `run` can refuse it before the work.
    written_as: ClassVar[str | None] = None

    def __post_init__(self) -> None:
        for parameter in parameters(type(self)):
            value = checked(parameter, getattr(self, parameter.name))
            object.__setattr__(self, parameter.name, value)

    def run(self, store: Store) -> Result:
        raise NotImplementedError

    def execute(self, store: Store, format: str | None = None) -> Result:
        """Run with notes collected, and with the system's complaints as our own errors."""
        object.__setattr__(self, "written_as", format)
        for parameter in parameters(type(self)):
            if isinstance(path := getattr(self, parameter.name), Path):
                check_destination(path, store, parameter.flag)
                self.check_unshared(path, parameter.flag)
        if (scheduler := getattr(self, "scheduler", None)) is not None:
            from seqduck.framework.cluster.client import check_scheduler

            check_scheduler(scheduler)
        with collecting_notes():
            try:
                result = self.run(store)
            except OSError as error:
                raise InputError(error.strerror or str(error), file=error.filename) from error
        result._landmarks = result._landmarks or partial(_landmarks, store)
        return result

    def check_unshared(self, path: Path, flag: str) -> None:
        """Refuse to write a file that another option writes too, or that the command reads."""
        if path.exists() and not path.is_file():  # such as /dev/null
            return
        for other in parameters(type(self)):
            given = None if other.flag == flag else getattr(self, other.name)
            for value in given if isinstance(given, list | tuple) else [given]:
                if isinstance(value, Path):
                    what, is_shared = "another output", value.resolve() == path.resolve()
                else:
                    is_file = isinstance(value, str) and os.path.isfile(value) and path.is_file()
                    what, is_shared = "an input", is_file and path.samefile(str(value))
                if is_shared:
                    cause = f"{flag} would overwrite {what}"
                    raise UsageError(cause, "give another path", file=path)


def check_destination(path: Path, store: Store, flag: str) -> None:
    if path.is_dir():
        raise UsageError("this is a folder", f"give {flag} a file's name", file=path)
    if path.resolve() == store.path:
        raise UsageError("this is the store itself", f"give {flag} another name", file=path)
    if not path.exists() and not os.access(path.absolute().parent, os.W_OK):
        raise UsageError("its folder is missing or read-only", f"give {flag} another", file=path)


def _landmarks(store: Store, rows: pa.Table) -> "Landmarks":
    from seqduck.store.annotation import landmarks_of

    return landmarks_of(store, rows)


@dataclasses.dataclass(frozen=True)
class Analysis(Command):
    """A command whose rows are stored as a run."""

    threads: int | None = option(None, "Threads to use. Default: the cores allowed.", minimum=1)
    save: bool = option(True, "Store the result, or only write it out.")

    @property
    def thread_count(self) -> int:
        return self.threads or allowed_cores()

    def begin(self) -> Run:
        return Run(self.command, dataclasses.asdict(self))

    def finish(
        self,
        store: Store,
        run: Run,
        inputs: Mapping[str, Source],
        results: Mapping[str, pa.Table],
        writers: Mapping[str, Writer] | None = None,
    ) -> Result:
        """Store `results`, by table name, with their provenance. The first is what is shown."""
        rows, run_id = next(iter(results.values())), None
        if self.save or isinstance(store, WithholdingStore):
            for name, source in inputs.items():
                run.input_digests[name] = source.digest
                run.collection_digests |= source.collection_digests
        if not self.save and isinstance(store, WithholdingStore):
            store.withheld = Withheld(run, results)
        if self.save:
            try:
                run_id = save_run(store, run, results)
                rows = with_run_id(rows, run_id)
            except RunPending as pending:
                note(str(pending))
        return Result(rows, run_id=run_id, writers=writers, default_format=self.default_format)


WITHOUT_EFFECT = ("threads", "scheduler")
