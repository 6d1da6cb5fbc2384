"""The `rerun` command."""

import os
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from seqduck.core import confinement
from seqduck.core.errors import InputError, SeqduckError, UsageError
from seqduck.core.report import counted, listed, note, rewording_notes
from seqduck.core.version import VERSION
from seqduck.framework.command import Command
from seqduck.framework.declaration import argument, option
from seqduck.framework.result import Result
from seqduck.store.collections import list_collections
from seqduck.store.comparing import compare_with_run
from seqduck.store.database import Store
from seqduck.store.withholding import Ingests, UnwrittenStore, Withheld

if TYPE_CHECKING:
    from seqduck.manage.rerun.record import Record


@dataclass(frozen=True)
class Rerun(Command):
    """Repeat a run from its record, and say whether the rows are the same.

    It names any input that has changed or gone, and stores nothing. Rows that differ make the exit
    code 1.

    Example: seqduck rerun 7
    """

    command = "rerun"

    run_name: str = argument("The run's number or name.", metavar="RUN")
    overwrite: bool = option(
        False, "Write the files of options such as --plot again, in place of any that are there."
    )
    threads: int | None = option(None, "Threads to use. Default: the cores allowed.", minimum=1)

    def run(self, store: Store) -> Result:
        from seqduck.manage.rerun.record import read_record

        record = read_record(store, self.run_name)
        name = f"run {record.run_id}"
        if record.version != VERSION:
            note(f"{name} was made by seqduck {record.version}, and this is {VERSION}")
        _require_inputs(store, record)
        repeated = self._repeat(store, record)
        then, now = record.input_digests, repeated.run.input_digests
        changed = [each for each in now if then.get(each, now[each]) != now[each]]
        for each in changed:
            note(f"{_described(record, each)} has changed since {name}")
        compared = compare_with_run(store, record.run_id, repeated.results)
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

    def _repeat(self, store: Store, record: "Record") -> Withheld:
        from seqduck.manage.rerun.record import pinned_options

        options = pinned_options(store, record) | {"threads": self.threads}
        with tempfile.TemporaryDirectory(prefix="seqduck-") as folder:
            if not self.overwrite and confinement.confinement():
                options |= dict.fromkeys(record.files)
            elif not self.overwrite:  # other options may need them, so they are written aside
                options |= {k: Path(folder, k + Path(v).suffix) for k, v in record.files.items()}
            try:
                with rewording_notes(lambda _: None):  # the record has them already
                    return _withheld(store, record, options)
            except (InputError, UsageError) as error:
                cause = f"run {record.run_id} cannot be repeated: {error.cause}"
                raise InputError(cause, error.remedy, file=error.file, line=error.line) from None


def _withheld(store: Store, record: "Record", options: dict[str, Any]) -> Withheld:
    unwritten = UnwrittenStore(store.path)
    try:
        record.declared(**options).execute(unwritten)
    except Ingests:  # a file that is not the one that was stored
        record.declared(**options | {"save": False}).execute(unwritten)
    assert unwritten.withheld is not None
    return unwritten.withheld


def _described(record: "Record", input: str) -> str:
    if input not in record.parameters or record.options.get(input) is None:
        return f"the input {input!r}"
    text = " ".join(str(record.options[input]).split())
    return f"{record.parameters[input].flag} ({text[:80]}{'...' * (len(text) > 80)})"


def _require_inputs(store: Store, record: "Record") -> None:
    """Refuse, before any work, inputs that are certainly gone."""
    name, known = f"run {record.run_id}", list_collections(store)
    if gone := [each for each in record.collections if each not in known]:
        raise InputError(f"collection {gone[0]!r}, which {name} read, is gone", "ingest it again")
    for key, text in record.options.items():
        if record.parameters[key].kind is not str or not isinstance(text, str):
            continue
        if text == "-" or text.startswith(("/dev/fd/", "/dev/stdin", "/proc/self/fd/")):
            raise InputError(
                f"{name} read {record.parameters[key].flag} from a pipe, which was not kept",
                "run the command itself on the same data",
            )
        is_path = os.path.splitext(text)[1][1:2].isalpha() and not set(text) & set(":*?,( ")
        if (
            is_path
            and key in record.input_digests
            and not (text in known or confinement.exists(text))
        ):
            if key in ("model", "matrix", "motifs", "patterns"):
                continue  # may be a stored name, or a pattern
            if not confinement.may_read(text):
                raise InputError(
                    f"{_described(record, key)} of {name} is not an upload, so it cannot be read",
                    "use the command line",
                )
            raise InputError(
                f"{_described(record, key)} of {name} is gone",
                "put the file back" + ", or go to the folder of that run" * (text[0] != "/"),
            )
