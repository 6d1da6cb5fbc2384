"""The declared commands, as the service describes them and checks their requests."""

import inspect
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, create_model

from seqduck.core.confinement import FILE_NAME, REMOTE_OPTIONS
from seqduck.core.parallel import allowed_cores
from seqduck.formats.tables import SHARED_FORMATS
from seqduck.framework.catalog import COMMANDS, declaration
from seqduck.framework.command import Analysis
from seqduck.framework.declaration import REQUIRED, Parameter, parameters
from seqduck.service import shapes

# A batch file names paths and commands of its own, and `copy` writes a store on the server.
_NEVER = {"batch", "copy"}
# These change the store whatever their options. The store itself refuses the others' changes.
CHANGING = {"ingest", "rm", "index"}
# These have a queue of their own, so that the store can be browsed during long analyses.
BROWSING = {"sql", "ls", "info"}

LARGEST_INTEGER = 2**62
TEXT_PATTERN = r"^[^\x00]*$"
_TYPES: dict[type, Any] = {
    str: "text",
    int: "integer",
    float: "number",
    bool: "boolean",
    Path: "output",
}


def offered() -> list[str]:
    return [name for name in COMMANDS if name not in _NEVER]


def _as_served(parameter: Parameter, read_only: bool) -> Parameter:
    if parameter.name == "threads":
        return parameter._replace(maximum=allowed_cores())
    if parameter.name == "save" and read_only:
        return parameter._replace(default=False)
    return parameter


def options_of(name: str, read_only: bool = False) -> list[Parameter]:
    declared = parameters(declaration(name))
    if name == "sql":  # there is no prompt to fall back on
        return [declared[0]._replace(default=REQUIRED, optional=False, help="One SELECT.")]
    return [_as_served(each, read_only) for each in declared if each.name not in REMOTE_OPTIONS]


def formats_of(name: str) -> list[str]:
    own = declaration(name).formats if name in COMMANDS else ()
    return list(dict.fromkeys([*SHARED_FORMATS, *(own or ())]))


def described(name: str, read_only: bool) -> shapes.Command:
    declared = declaration(name)
    return shapes.Command(
        name=name,
        path="/api/commands/" + name.replace(" ", "/"),
        help=inspect.getdoc(declared) or "",
        stores_run=issubclass(declared, Analysis),
        formats=formats_of(name),
        default_format=declared.default_format,
        preview=list(declared.preview),
        options=[
            shapes.Option(
                name=each.name,
                flag=each.flag,
                help=each.help,
                type=_TYPES[each.kind],
                default=None if each.default is REQUIRED else each.default,
                required=each.default is REQUIRED,
                positional=each.positional,
                many=each.many,
                choices=list(each.choices),
                minimum=each.minimum,
                maximum=each.maximum,
                takes=each.takes.name if each.takes else None,
                reads_files=each.takes is not None and each.takes.reads_files,
                is_picture=each.is_picture,
            )
            for each in options_of(name, read_only)
        ],
    )


def _run_as_text(value: object) -> object:
    return str(value) if type(value) is int else value


def _annotation(parameter: Parameter) -> Any:
    low, high = parameter.minimum, parameter.maximum
    one: Any = bool
    if parameter.choices:
        one = Literal[parameter.choices]
    elif parameter.kind is int:
        low = -LARGEST_INTEGER if low is None else int(low)
        one = Annotated[int, Field(ge=low, le=LARGEST_INTEGER if high is None else int(high))]
    elif parameter.kind is float:
        one = Annotated[float, Field(ge=low, le=high, allow_inf_nan=False)]
    elif parameter.kind is Path:
        one = Annotated[str, Field(pattern=f"^{FILE_NAME}$")]
    elif parameter.kind is str:
        one = Annotated[str, Field(pattern=TEXT_PATTERN)]
        if parameter.takes_run:
            one = Annotated[one, BeforeValidator(_run_as_text, json_schema_input_type=one | int)]
    if parameter.many:
        one = Annotated[list[one], Field(min_length=int(parameter.default is REQUIRED))]
    return one | None if parameter.optional else one


def request_model(name: str, read_only: bool) -> type[BaseModel]:
    """Types and ranges only. A declaration may look at files, so only a worker may build one."""
    fields: dict[str, Any] = {
        # By alias, so that no option can collide with an attribute of BaseModel.
        f"option_{each.name}": (
            _annotation(each),
            Field(
                ... if each.default is REQUIRED else each.default,
                alias=each.name,
                title=each.name,
                description=each.help,
            ),
        )
        for each in options_of(name, read_only)
    }
    title = name.title().replace(" ", "") + "Options"
    return create_model(title, __config__=ConfigDict(extra="forbid", strict=True), **fields)
