"""Turning a declaration into a Typer command."""

import inspect
from collections.abc import Callable
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from seqduck.commands.output import show
from seqduck.core.report import status
from seqduck.formats.tables import SHARED_FORMATS
from seqduck.framework.command import Analysis, Command
from seqduck.framework.declaration import REQUIRED, Parameter, parameters
from seqduck.framework.executor import execute
from seqduck.framework.result import choose_format
from seqduck.store.connection_cache import CachingStore
from seqduck.store.database import Store

SHARED_PANEL = "Store and output"

DbOption = Annotated[
    Path | None,
    typer.Option(
        "--db",
        help="The store. Default: $SEQDUCK_DB, else ./seqduck.duckdb.",
        rich_help_panel=SHARED_PANEL,
    ),
]
OutputOption = Annotated[
    Path | None,
    typer.Option(
        "--output", "-o", help="Write every row to this file.", rich_help_panel=SHARED_PANEL
    ),
]


def _keyword(name: str, annotation: Any, default: Any) -> inspect.Parameter:
    default = inspect.Parameter.empty if default is REQUIRED else default
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation
    )


def _typer_parameter(parameter: Parameter) -> inspect.Parameter:
    kind: Any = Literal[parameter.choices] if parameter.choices else parameter.kind
    kind = list[kind] if parameter.many else kind
    if parameter.positional:
        marker = typer.Argument(help=parameter.help, metavar=parameter.flag, show_default=False)
    else:
        flag = parameter.flag
        if parameter.default is True:
            flag += "/--no-" + flag[2:]
        names = [flag, parameter.short] if parameter.short else [flag]
        marker = typer.Option(*names, help=parameter.help, metavar=parameter.metavar)
    default = None if parameter.default == () else parameter.default
    return _keyword(parameter.name, Annotated[kind | None, marker], default)


def typer_command(declared: type[Command]) -> Callable[..., None]:
    """A function whose signature Typer reads, and which runs the command and shows its rows."""

    # Such a command has no rows, and its own -o.
    writes_itself = any(each.name == "output" for each in parameters(declared))

    def command(db: Path | None, format: str | None = None, **given: Any) -> None:
        output = None if writes_itself else given.pop("output")
        request = declared(**{name: value for name, value in given.items() if value is not None})
        # Both are checked first: a typing error must not cost a long computation.
        if output is not None and str(output) != "-":
            request.check_output(output, "-o", Store(db))
        chosen = format
        if declared.formats is not None:
            chosen = choose_format(format, output, declared.formats, request.default_format)
        is_local_analysis = isinstance(request, Analysis) and not given.get("scheduler")
        with CachingStore(db) if is_local_analysis else nullcontext(Store(db)) as store:
            result = execute(request, store, chosen)
            if result.run_id is not None and declared.formats is not None:
                name = getattr(request, "run_name", None)
                status(f"stored as run {result.run_id}" + (f" ({name})" if name else ""))
            with suppress(BrokenPipeError):  # the reader, such as `head`, has what it wants
                show(result, format, output)
        if result._failure is not None:
            raise result._failure

    formats = ", ".join(dict.fromkeys([*SHARED_FORMATS, *(declared.formats or ())]))
    default = declared.default_format
    if declared.formats is None:
        formats, default = f"{formats}, or any of the run's command", "that command's"
    format_option = typer.Option(
        "--format",
        help=f"One of {formats}. Default: by the suffix of -o, else {default}.",
        rich_help_panel=SHARED_PANEL,
    )
    for_rows = [
        _keyword("format", Annotated[str | None, format_option], None),
        _keyword("output", OutputOption, None),
    ]
    command.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
        [
            *map(_typer_parameter, parameters(declared)),
            _keyword("db", DbOption, None),
            *([] if writes_itself else for_rows),
        ]
    )
    command.__annotations__ = {}
    command.__doc__ = inspect.getdoc(declared)
    return command
