"""The `rerun` command."""

import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa

from seqduck.core import confinement
from seqduck.core.errors import InputError, SeqduckError
from seqduck.core.report import counted, listed, note
from seqduck.core.version import VERSION
from seqduck.framework.command import Command
from seqduck.framework.declaration import argument, checked, option, optional
from seqduck.framework.executor import Computed
from seqduck.framework.kinds import run_of
from seqduck.framework.result import Result
from seqduck.framework.stored_run import StoredRun
from seqduck.store.collections import list_collections
from seqduck.store.comparing import compare_with_run
from seqduck.store.database import Store


@dataclass(frozen=True)
class Rerun(Command):
    """Repeat a run from its record, and say whether the rows are the same.

    It names any input that has changed or gone, and stores nothing. Rows that differ make the exit
    code 1.

    Example: seqduck rerun 7
    """

    command = "rerun"

    run_name: str = argument("The run's number or name.", metavar="RUN", takes=run_of())
    overwrite: bool = option(
        False, "Write the files of options such as --plot again, in place of any that are there."
    )
    threads: int | None = optional("Threads to use. Default: the cores allowed.", minimum=1)

    def run(self, store: Store) -> Result:
        record = StoredRun.find(store, self.run_name)
        name = f"run {record.run_id}"
        if record.version != VERSION:
            note(f"{name} was made by seqduck {record.version}, and this is {VERSION}")
        _require_inputs(store, record)
        repeated = self._repeat(record)
        then, now = record.input_digests, repeated.run.input_digests
        changed = [each for each in now if then.get(each, now[each]) != now[each]]
        for each in changed:
            note(f"{_described(record, each)} has changed since {name}")
        if record.trimmed:
            note(f"{name} has lost its rows of {listed(record.trimmed)}, so they are not compared")
        compared = compare_with_run(store, record.run_id, repeated.tables)
        differing = [each for each in compared if not each.same]
        if not differing:
            note(f"the rows are the same as those of {name}")
        rows = [
            {"run_id": record.run_id, "same": each.same, **each._asdict()}
            | {"changed_inputs": ",".join(changed)}
            for each in compared
        ]
        result = Result(pa.Table.from_pylist(rows))
        if differing:
            gone = sum(each.only_stored for each in differing)
            new = sum(each.only_repeated for each in differing)
            result._failure = SeqduckError(
                f"the rows differ from those of {name}: {counted(gone, 'row')} gone, {new:,} new",
                f"{listed([_described(record, each) for each in changed])} changed"
                if changed
                else "no recorded input changed, though annotation or a matrix may have",
            )
        return result

    def _repeat(self, record: StoredRun) -> Computed:
        files = {
            name: checked(each, record.options[name])
            for name, each in record.parameters.items()
            if self.overwrite and each.kind is Path and record.options.get(name)
        }
        return record.repeated(threads=self.threads, **files)


def _described(record: StoredRun, input: str) -> str:
    if input not in record.parameters or record.options.get(input) is None:
        return f"the input {input!r}"
    text = " ".join(str(record.options[input]).split())
    return f"{record.parameters[input].flag} ({text[:80]}{'...' * (len(text) > 80)})"


def _require_inputs(store: Store, record: StoredRun) -> None:
    """Refuse, before any work, inputs that are certainly gone."""
    name, known = f"run {record.run_id}", list_collections(store)
    if gone := [each for each in record.collections if each not in known]:
        raise InputError(f"collection {gone[0]!r}, which {name} read, is gone", "ingest it again")
    for parameter, kind, text in record.command.inputs():
        if text == "-" or text.startswith(("/dev/fd/", "/dev/stdin", "/proc/self/fd/")):
            raise InputError(
                f"{name} read {parameter.flag} from a pipe, which was not kept",
                "run the command itself on the same data",
            )
        is_path = os.path.splitext(text)[1][1:2].isalpha() and not set(text) & set(":*?,( ")
        if is_path and kind.reads_files and not (text in known or confinement.exists(text)):
            with suppress(InputError):  # it may be a stored name, or a pattern
                kind.resolve(store, text)
                continue
            what = f"{_described(record, parameter.name)} of {name}"
            if not confinement.may_read(text):
                cause = f"{what} is not an upload, so it cannot be read"
                raise InputError(cause, "use the command line")
            remedy = "put the file back" + ", or go to the folder of that run" * (text[0] != "/")
            raise InputError(f"{what} is gone", remedy)
