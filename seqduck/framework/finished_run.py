"""A run as its formats and pictures see it, whether it has just been computed or was stored."""

import importlib
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, BinaryIO, Generic, TypeVar

import pyarrow as pa

from seqduck.framework.command import Analysis, Command
from seqduck.framework.result import Result
from seqduck.store.database import Store
from seqduck.store.tables import result_tables

if TYPE_CHECKING:
    from seqduck.formats.writers.names import Sharing

SHARED_NAMES = "collections share names"  # kept by a run that covers several

IS_SPLICED = "is_spliced"  # kept only by a run for which it is true
Declared = TypeVar("Declared", bound=Analysis)


@dataclass
class FinishedRun(Generic[Declared]):
    store: Store  # for the letters under located rows, which stay for as long as the rows do
    command: Declared  # for its options; the files that they name may be gone
    options: Mapping[str, Any]  # the same, as they are recorded
    run_id: int | None
    notes: Sequence[str]
    table_names: Sequence[str]
    shown: str  # the table that is written
    table: Callable[[str], pa.Table]  # the run's rows in any of its tables
    kept: Callable[[str], Any]  # a value of `Findings.kept`
    at_hand: Mapping[str, Any] = field(default_factory=dict)
    covered: Sequence[str] = ()  # the collections that it analysed
    has_kept: bool = True  # False for a run from revision 0001, whose `kept` repeats the analysis
    trimmed: Sequence[str] = ()  # the collections whose rows it has lost
    is_spliced: bool = False  # whether its rows lie in transcripts, coding sequences or proteins

    @cached_property
    def rows(self) -> pa.Table:
        return self.table(self.shown)

    def result(self) -> Result:
        """The rows, with the formats that are registered against their table."""
        formats = own_formats(self.shown)
        writers = {format: partial(self._write, each) for format, each in formats.items()}
        default = self.command.default_format
        result = Result(
            as_shown(self.rows, self.shown, is_spliced=self.is_spliced),
            run_id=self.run_id,
            writers=writers,
            default_format=default if default in writers else "tsv",
        )
        return completed(result, self.command, self.store, self.sharing)

    def write_shared(self, rows: pa.Table, stream: BinaryIO, format: str) -> None:
        """For a writer that leaves some rows to a shared format."""
        completed(Result(rows), self.command, self.store, self.sharing).write(stream, format)

    def sharing(self, collections: Collection[str]) -> bool:
        """Whether they share names. Those that it covered count together, as they were then."""
        if not {*collections} <= {*self.covered}:
            return share_names(self.store, collections)
        if len(self.covered) > 1 and self.has_kept and not self.trimmed:
            return bool(self.kept(SHARED_NAMES))
        return share_names(self.store, self.covered)

    def _write(self, format: "Format", _: pa.Table, stream: BinaryIO) -> None:
        format(self, stream)


Format = Callable[[FinishedRun[Any], BinaryIO], None]


def as_shown(rows: pa.Table, name: str, *, is_spliced: bool) -> pa.Table:
    """A run's rows of this table, without the columns that are only stored."""
    table = result_tables()[name]
    unused = [each.name for each in table.spliced]
    if is_spliced or any(rows[column].null_count < len(rows) for column in unused):
        unused = []
    return rows.drop_columns([*table.hidden, *unused])


def own_formats(table: str) -> Mapping[str, Format]:
    """The writers that are registered against a table."""
    module, _, name = (result_tables()[table].formats or "").partition(":")
    return getattr(importlib.import_module(module), name) if module else {}


def share_names(store: Store, collections: Collection[str]) -> bool:
    if len(collections) < 2:
        return False
    from seqduck.store.names import sharing

    return sharing(store)(collections)


def completed(
    result: Result, command: Command, store: Store, sharing: "Sharing | None" = None
) -> Result:
    """The result, knowing its columns for a terminal and the sequences under its rows."""

    def landmarks(rows: pa.Table) -> Any:
        from seqduck.store.annotation import landmarks_of

        return landmarks_of(store, rows)

    result._landmarks = result._landmarks or landmarks
    result._sharing = result._sharing or sharing or partial(share_names, store)
    result._preview = result._preview or command.preview
    return result
