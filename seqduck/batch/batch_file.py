"""Reading a batch file, with errors that name its lines."""

import re
import tomllib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from seqduck.core.errors import UsageError
from seqduck.formats.input.opening import label_of, read_lines
from seqduck.framework.catalog import COMMANDS, declaration
from seqduck.framework.command import Analysis, Command
from seqduck.framework.declaration import REQUIRED, Parameter, parameters
from seqduck.store.collections import suggestion

# With the analyses, these can be steps. The others delete, or only describe the store.
_OTHER_STEPS = ("ingest", "index", "get", "sql", "odds", "matrix show")
_STEP_KEYS = ("command", "output", "format", "combine")
_FILE_KEYS = ("samples", "inputs", "steps")
_STEP_FORM = "start each step with a line such as [steps.genes]"


@dataclass(frozen=True)
class Step:
    name: str
    declared: type[Command]
    options: dict[str, Any]  # as written, by their names in Python
    output: str | None
    format: str | None
    combines: bool

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        return {each.name: each for each in parameters(self.declared)}


class BatchFile:
    def __init__(self, path: str) -> None:
        self.path, self._lines = path, read_lines(path)
        content = self._parsed()
        for key in content:
            if key not in _FILE_KEYS:
                remedy = f"only samples or inputs come before the steps; {_STEP_FORM}"
                remedy = _STEP_FORM if key == "step" else suggestion(key, _FILE_KEYS, remedy)
                raise self.error(f"{key!r} means nothing here", remedy, key)
        self.sheet, inputs = content.get("samples"), content.get("inputs")
        if self.sheet is not None and inputs is not None:
            raise self.error("there are both samples and inputs", "leave one out", "inputs")
        if not isinstance(self.sheet, str | None):
            remedy = 'write samples = "sheet.csv", or list files as inputs'
            raise self.error("samples is not a file's name", remedy, "samples")
        self.inputs: list[str] | None = [inputs] if isinstance(inputs, str) else inputs
        if self.inputs is not None and not (_is_texts(self.inputs) and self.inputs):
            remedy = 'write inputs = "genomes/*.fa", or a list of such'
            raise self.error("inputs names no files", remedy, "inputs")
        steps = content.get("steps")
        if not steps or not isinstance(steps, dict):
            raise self.error("there are no named steps", _STEP_FORM, "steps")
        self.steps = {name: self._step(name, table) for name, table in steps.items()}

    def error(self, cause: str, remedy: str, *keys: str) -> UsageError:
        """An error at the line of the value under `keys`, or else of the table above it."""
        return UsageError(cause, remedy, file=label_of(self.path), line=self._line_of(keys))

    def step_error(self, step: str, key: str | None, cause: str, remedy: str) -> UsageError:
        return self.error(f"step {step}: {cause}", remedy, "steps", step, key or "")

    def _parsed(self) -> dict[str, Any]:
        try:
            return tomllib.loads("\n".join(self._lines))
        except tomllib.TOMLDecodeError as error:
            cause, _, place = str(error).rpartition(" (at ")
            found = re.match(r"line (\d+)", place)
            line = int(found[1]) if found else len(self._lines)
            raise UsageError(
                f"this is not TOML ({cause[:1].lower()}{cause[1:]})",
                _syntax_remedy(cause, self._lines[line - 1]),
                file=label_of(self.path),
                line=line,
            ) from None

    def _line_of(self, keys: Sequence[str]) -> int | None:
        """tomllib keeps no positions, so find the shortest start of the file that has the keys."""
        whole, deepest, line = 0, 0, None
        for count in range(1, len(self._lines) + 1):
            with suppress(tomllib.TOMLDecodeError):  # within a value of several lines
                depth = _depth(tomllib.loads("\n".join(self._lines[:count])), keys)
                if depth > deepest:
                    deepest, line = depth, whole + 1
                whole = count
        return line

    def _step(self, name: str, table: Any) -> Step:
        if not isinstance(table, dict):
            raise self.error(f"{name!r} is not a step", _STEP_FORM, "steps", name)
        if not re.fullmatch(r"[^\W\d][\w-]*", name):
            remedy = "start it with a letter, and use letters, digits, _ and -"
            raise self.error(f"a step cannot be named {name!r}", remedy, "steps", name)
        for key, kind in zip(_STEP_KEYS, (str, str, str, bool), strict=True):
            if key in table and not isinstance(table[key], kind):
                remedy = "give text in quotes" if kind is str else "give true or false"
                raise self.step_error(name, key, f"{key} cannot be {table[key]!r}", remedy)
        declared = self._declared(name, table.get("command"))
        known = {each.name: each for each in parameters(declared) if each.name != "scheduler"}
        options = {}
        for key, value in table.items():
            if (option := key.replace("-", "_")) in options:
                raise self.step_error(name, key, f"{option} is given twice", "leave one out")
            if option in known:
                options[option] = value
            elif key not in _STEP_KEYS:
                cause = f"{declared.command} has no option {key!r}"
                raise self.step_error(name, key, cause, _option_remedy(option, declared))
        for each in known.values():
            needed = each.default is REQUIRED or declared.command == "sql"
            if needed and each.name not in options:
                cause = f"{declared.command} needs {each.name}"
                raise self.step_error(name, None, cause, f'add {each.name} = "..."')
        output, format = table.get("output"), table.get("format")
        return Step(name, declared, options, output, format, table.get("combine", False))

    def _declared(self, step: str, command: str | None) -> type[Command]:
        if command is None:
            remedy = 'add a line such as command = "genes call"'
            raise self.step_error(step, None, "it has no command", remedy)
        if (command := " ".join(command.split())) not in COMMANDS:
            remedy = "give only its name, from `seqduck --help`, and each argument on a line below"
            remedy = suggestion(command, list(COMMANDS), remedy)
            raise self.step_error(step, "command", f"there is no command {command!r}", remedy)
        declared = declaration(command)
        if not issubclass(declared, Analysis) and command not in _OTHER_STEPS:
            remedy = "run it before or after the batch"
            raise self.step_error(step, "command", f"{command} cannot be a step", remedy)
        return declared


def _is_texts(values: Any) -> bool:
    return isinstance(values, list) and all(isinstance(each, str) for each in values)


def _depth(content: Any, keys: Sequence[str]) -> int:
    """How many of the keys lead into the content."""
    for depth, key in enumerate(keys):
        spellings = content if isinstance(content, dict) else {}
        alike = [each for each in spellings if each.replace("-", "_") == key.replace("-", "_")]
        if not alike:
            return depth
        content = content[key if key in alike else alike[0]]
    return len(keys)


def _option_remedy(option: str, declared: type[Command]) -> str:
    names = [each.name for each in parameters(declared)]
    if option in ("scheduler", "db"):
        return f"give --{option} to `seqduck batch`"
    if option in ("samples", "inputs"):
        return "move it above the first step"
    if option.startswith("no_") and option[3:] in names:
        return f"write {option[3:]} = false"
    return suggestion(option, [*names, *_STEP_KEYS], f"see `seqduck {declared.command} --help`")


def _syntax_remedy(cause: str, line: str) -> str:
    if re.search("[\u2018\u2019\u201c\u201d]", line):
        return 'use straight quotes, as in "text"'
    if "\u00a0" in line:
        return "replace its no-break spaces with plain ones"
    if "twice" in cause or "overwrite" in cause:
        return "give each step a name of its own, and each option once"
    if "\\" in line:
        return "put text that has a backslash in 'single quotes'"
    return (
        'write [steps.NAME] or key = value, with "text" in quotes and true or false in lower case'
    )
