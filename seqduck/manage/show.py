"""The `show` command."""

from dataclasses import dataclass
from pathlib import Path

from seqduck.core.errors import UsageError
from seqduck.core.report import listed, note
from seqduck.framework.command import Command
from seqduck.framework.declaration import argument, optional, picture, side_file
from seqduck.framework.kinds import LABEL, run_of
from seqduck.framework.result import Result
from seqduck.framework.stored_run import StoredRun
from seqduck.store.database import Store


@dataclass(frozen=True)
class Show(Command):
    """Write a stored run in any format of its command, or draw it, without computing it again.

    Its input files may be gone. Only the SAM of `map` reads the reads again.

    Example: seqduck show panel --format alignment
    """

    command = "show"
    formats = None

    run_name: str = argument("The run's number or name, or last.", metavar="RUN", takes=run_of())
    table: str | None = optional(
        "Another of the run's tables, such as motif_sites.", metavar="NAME", takes=LABEL
    )
    plot: Path | None = picture(None, "Draw it as its command's --plot does: .svg, .png or .pdf.")
    report: Path | None = side_file(None, "Write its command's --report.")
    unmatched: Path | None = side_file(None, "Write its command's --unmatched.")
    save_profile: Path | None = side_file(None, "Write a search's --save-profile.")

    def run(self, store: Store) -> Result:
        stored = StoredRun.find(store, self.run_name)
        if stored.trimmed:
            note(
                f"run {stored.run_id} has lost its rows of {listed(stored.trimmed)}; "
                "its E-values, ranks and other figures are those of the whole run"
            )
        writers = {}
        for asked, path in self.side_files().items():
            own = stored.parameters.get(asked.name)
            if own is None or own.writer is None:
                cause = f"a run of `{stored.declared.command}` has nothing for {asked.flag}"
                raise UsageError(cause, "leave it out")
            writers[path] = own.writer
        finished = stored.finished(self.table)
        for path, writer in writers.items():
            writer(stored.finished() if self.table else finished, path)
        result = finished.result()
        result.notes = list(dict.fromkeys([*stored.notes, *result.notes]))
        return result
