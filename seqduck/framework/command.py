"""The base of every declaration.

A command is a frozen dataclass: its fields are its arguments and options, and its docstring is its
help. The command line, the Python API, the service and batch files are all made from it. A field of
type Path names a file to be written; a field of text says which kind of input it `takes`.
"""

import copy
import dataclasses
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import MappingProxyType
from typing import Any, ClassVar, NamedTuple, Self

import pyarrow as pa

from seqduck.core.errors import UsageError
from seqduck.core.parallel import allowed_cores
from seqduck.framework.declaration import Parameter, checked, option, optional, parameters
from seqduck.framework.kinds import LABEL, Kind
from seqduck.framework.result import Result
from seqduck.store.database import Store
from seqduck.store.runs import Run
from seqduck.store.sources import Source

_NOTHING: Mapping[str, Any] = MappingProxyType({})


@dataclasses.dataclass(frozen=True)
class Command:
    command: ClassVar[str]  # its words on the command line
    # What it writes beside the shared formats; None if only its result can tell.
    formats: ClassVar[tuple[str, ...] | None] = ()
    default_format: ClassVar[str] = "tsv"  # for a pipe; a terminal shows TSV as a short table
    preview: ClassVar[tuple[str, ...]] = ()  # the columns of that short table; all if empty
    makes: ClassVar[Kind | None] = None  # what its result is, if that goes by its --name
    reads_annotation: ClassVar[bool] = True  # whether its collections' features bear on its result
    # The format that was asked for, where known, so that it can be refused before the work.
    written_as: ClassVar[str | None] = None

    def __post_init__(self) -> None:
        for parameter in parameters(type(self)):
            value = checked(parameter, getattr(self, parameter.name))
            object.__setattr__(self, parameter.name, value)
        for what in self._conflicts():
            remedy = "give both or neither" if " without " in what else "leave one out"
            raise UsageError(f"cannot use {what}", remedy)

    def conflicts(self) -> Mapping[str, object]:
        """Those that depend on values, which `needs` and `excludes` cannot say: what, and if so."""
        return {}

    def _conflicts(self) -> Iterator[str]:
        declared = {each.name: each for each in parameters(type(self))}
        given = [name for name, each in declared.items() if getattr(self, name) != each.default]
        flags = {name: each.flag for name, each in declared.items()}
        flags |= {
            name: f"--no-{flags[name][2:]}" for name in given if declared[name].default is True
        }
        for name in given:
            needs, excludes = declared[name].needs, declared[name].excludes
            if needs and not set(needs) & set(given):
                yield f"{flags[name]} without {' or '.join(flags[each] for each in needs)}"
            yield from (f"{flags[name]} with {flags[each]}" for each in excludes if each in given)
        yield from (what for what, holds in self.conflicts().items() if holds)
        piped = [
            each.flag for each, kind, text in self.inputs() if kind.reads_files and text == "-"
        ]
        if len(set(piped)) > 1:
            yield f"stdin as both {piped[0]} and {piped[-1]}"

    def kind_of(self, parameter: Parameter) -> Kind | None:
        """What it is declared to take, unless another option changes that."""
        return parameter.takes

    def inputs(self) -> Iterator[tuple[Parameter, Kind, str]]:
        """Each text that stands for something, with its parameter and kind."""
        for parameter in parameters(type(self)):
            kind, value = self.kind_of(parameter), getattr(self, parameter.name)
            if kind is not None and kind is not LABEL and value is not None:
                yield from ((parameter, kind, e) for e in (value if parameter.many else [value]))

    def side_files(self) -> dict[Parameter, Path]:
        """Those that its options ask it to write."""
        given = {each: getattr(self, each.name) for each in parameters(type(self))}
        return {each: path for each, path in given.items() if isinstance(path, Path)}

    def with_options(self, **options: Any) -> Self:
        """A copy with these values, which are not checked again."""
        changed = copy.copy(self)
        vars(changed).update(options)
        return changed

    def run(self, store: Store) -> Result:
        raise NotImplementedError

    def check_output(self, path: Path, flag: str, store: Store) -> None:
        """Refuse a file that cannot be written, or that the command reads or writes already."""
        if path.is_dir():
            raise UsageError("this is a folder", f"give {flag} a file's name", file=path)
        if path.resolve() == store.path:
            raise UsageError("this is the store itself", f"give {flag} another name", file=path)
        if not path.exists() and not os.access(path.absolute().parent, os.W_OK):
            raise UsageError(
                "its folder is missing or read-only", f"give {flag} another", file=path
            )
        if path.exists() and not path.is_file():  # such as /dev/null
            return
        outputs = (
            other.resolve() for each, other in self.side_files().items() if each.flag != flag
        )
        files = (text for _, _, text in self.inputs() if os.path.isfile(text) and path.is_file())
        for what, is_shared in (
            ("an input", any(map(path.samefile, files))),
            ("another output", path.resolve() in outputs),
        ):
            if is_shared:
                raise UsageError(f"{flag} would overwrite {what}", "give another path", file=path)


class Findings(NamedTuple):
    """What an analysis returns."""

    tables: Mapping[str, pa.Table]  # by name, the main one first
    sources: Mapping[str, Source] = _NOTHING  # that it read, by parameter, for the run's record
    # What its formats and pictures need beside the rows; see `store.kept`.
    kept: Mapping[str, Any] = _NOTHING
    at_hand: Mapping[str, Any] = _NOTHING  # the same, where it is too large to store: reads
    # In place of rows that are not saved and too many to hold: a result made as it is written.
    streamed: Result | None = None


@dataclasses.dataclass(frozen=True)
class Analysis(Command):
    """A command whose rows are stored as a run. It has `compute` in place of `run`."""

    threads: int | None = optional(
        "Threads to use. Default: the cores allowed.", minimum=1, shapes_rows=False
    )
    save: bool = option(True, "Store the result, or only write it out.")
    run_name: str | None = optional(
        "Name the run, for `show NAME` and the source run:NAME. An older run loses the name.",
        metavar="NAME",
        takes=LABEL,
        excludes=("save",),
        shapes_rows=False,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        name = self.run_name
        if name is not None and (name.strip() in ("", "last") or name.isdecimal() or ":" in name):
            remedy = "give a name with a letter and no colon, other than last"
            raise UsageError(f"--run-name cannot be {name!r}", remedy)

    @property
    def thread_count(self) -> int:
        return self.threads or allowed_cores()

    @property
    def located_in(self) -> str:
        """The argument whose collections it analyses: the last, if its rows lie there."""
        given = (each.name for each in parameters(type(self)) if each.positional)
        return next((name for name in reversed([*given]) if getattr(self, name) is not None), "")

    @property
    def shown_table(self) -> str | None:
        """The table that it writes out, if not its main one."""
        return None

    def compute(self, store: Store, run: Run) -> Findings:
        """Read the inputs and do the work. Digests of inputs other than sources go in `run`."""
        raise NotImplementedError
