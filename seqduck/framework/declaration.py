"""Options declared once, as dataclass fields, for the command line and for Python alike."""

import dataclasses
import inspect
import math
import os
import types
from collections.abc import Callable, Sequence
from functools import cache
from numbers import Integral, Real
from pathlib import Path
from typing import Any, Literal, NamedTuple, Union, get_args, get_origin, get_type_hints

from seqduck.core.confinement import check_option
from seqduck.core.errors import UsageError
from seqduck.framework.kinds import Kind

REQUIRED: Any = dataclasses.MISSING


class Parameter(NamedTuple):
    name: str
    kind: type  # of one value: str, int, float, bool or Path
    default: Any
    help: str
    positional: bool
    many: bool
    optional: bool  # None is a value
    choices: tuple[Any, ...]
    minimum: float | None = None
    maximum: float | None = None
    short: str | None = None
    metavar: str | None = None
    takes: Kind | None = None  # what a text stands for
    needs: tuple[str, ...] = ()  # options of which one must be given with it
    excludes: tuple[str, ...] = ()  # options that cannot be
    writer: Callable[[Any, Path], None] | None = None  # of its file, from a `FinishedRun`
    is_picture: bool = False
    shapes_rows: bool = True

    @property
    def takes_run(self) -> bool:
        return self.takes is not None and self.takes.name == "run"

    @property
    def flag(self) -> str:
        if self.positional:
            return self.metavar or self.name.upper()
        return "--" + self.name.replace("_", "-")


def argument(help: str, default: Any = REQUIRED, **details: Any) -> Any:
    """A positional argument. `details` are fields of `Parameter`."""
    return dataclasses.field(default=default, metadata={"help": help, "positional": True} | details)


def option(default: Any, help: str, **details: Any) -> Any:
    """A named option: `--max-hits` on the command line is `max_hits=` in Python."""
    details |= {"help": help, "positional": False}
    return dataclasses.field(default=default, kw_only=True, metadata=details)


def optional(help: str, **details: Any) -> Any:
    """An option that is None unless it is given."""
    return option(None, help, **details)


def side_file(writer: Callable[[Any, Path], None] | None, help: str, **details: Any) -> Any:
    """An option for a file that `writer` makes from the finished run, as `show` can later."""
    return optional(help, metavar="FILE", writer=writer, **details)


def picture(draw: Callable[[Any, Path], None] | None, help: str, **details: Any) -> Any:
    """A side file in SVG, PNG or PDF."""
    return side_file(draw, help, is_picture=True, **details)


def parameters(declaration: type) -> tuple[Parameter, ...]:
    """A declaration's arguments, then its own options, then the ones that it inherits."""
    return _parameters(declaration)


@cache
def _parameters(declaration: type) -> tuple[Parameter, ...]:
    hints = get_type_hints(declaration)
    found = []
    for field in dataclasses.fields(declaration):
        hint = hints[field.name]
        members = get_args(hint) if get_origin(hint) in (Union, types.UnionType) else (hint,)
        hint = members[0]
        many = get_origin(hint) is Sequence
        hint = get_args(hint)[0] if many else hint
        choices = get_args(hint) if get_origin(hint) is Literal else ()
        found.append(
            Parameter(
                name=field.name,
                kind=type(choices[0]) if choices else hint,
                default=field.default,
                many=many,
                optional=type(None) in members,
                choices=choices,
                **field.metadata,
            )
        )
    own = inspect.get_annotations(declaration)
    return tuple(sorted(found, key=lambda each: (not each.positional, each.name not in own)))


def checked(parameter: Parameter, value: Any) -> Any:
    """The value in its declared type, or a UsageError that says what is allowed."""
    if value is None and parameter.optional:
        return None
    if parameter.many:
        values = value if isinstance(value, list | tuple) else [value]
        return tuple(_checked_one(parameter, each) for each in values)
    return _checked_one(parameter, value)


def _checked_one(parameter: Parameter, value: Any) -> Any:
    def refuse(allowed: str) -> UsageError:
        # A table or a long list would fill the screen.
        is_plain = value is None or isinstance(value, str | Real)
        shown = repr(value) if is_plain else f"a {type(value).__name__}"
        return UsageError(f"{parameter.flag} cannot be {shown}", f"give {allowed}")

    kind = parameter.kind
    if parameter.choices and value not in parameter.choices:
        raise refuse("one of " + ", ".join(map(str, parameter.choices)))
    if parameter.takes_run and isinstance(value, Integral) and not isinstance(value, bool):
        value = str(value)  # a `run_id`, as Python and TOML give it
    if kind in (str, Path):
        if not isinstance(value, str | os.PathLike):
            raise refuse("text or a path")
        text = kind(os.fspath(value))
        check_option(parameter.name, text)
        return text
    if kind is bool:
        if not isinstance(value, bool):
            raise refuse("True or False")
        return value
    if isinstance(value, bool) or not isinstance(value, Integral if kind is int else Real):
        raise refuse("a whole number" if kind is int else "a number")
    number = kind(value)
    if math.isnan(number):
        raise refuse("a number")
    if parameter.minimum is not None and number < parameter.minimum:
        raise refuse(f"{parameter.minimum:g} or more")
    if parameter.maximum is not None and number > parameter.maximum:
        raise refuse(f"{parameter.maximum:g} or less")
    return number
