"""The command line: assembles the commands and turns errors into one-line messages."""

import gc
import importlib
import io
import os
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any

from seqduck.core.errors import SeqduckError, UsageError
from seqduck.core.version import VERSION

if TYPE_CHECKING:
    import typer

# Commands written for the terminal alone, as `module:function` under commands/. One that shares
# its name with a declared command takes its place.
TERMINAL_COMMANDS: dict[str, str] = {"demo": "demo:demo", "sql": "sql:sql", "rm": "rm:rm"}
TERMINAL_COMMANDS["serve"] = "serve:serve"
TERMINAL_COMMANDS |= {
    name: f"blast:{name}"
    for name in ("makeblastdb", "blastn", "blastp", "blastx", "tblastn", "tblastx")
}


def build_app(only: str | None = None) -> "typer.Typer":
    """The Typer app. With `only`, just that command or group, which starts faster."""
    import typer

    from seqduck.commands.declared import typer_command
    from seqduck.framework.catalog import COMMANDS, GROUPS, declaration

    settings: dict[str, Any] = {
        "no_args_is_help": True,
        "rich_markup_mode": "markdown",
        "context_settings": {"help_option_names": ["-h", "--help"]},
    }
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, **settings)

    def print_version(asked: bool) -> None:
        if asked:
            print(f"seqduck {VERSION}")
            raise typer.Exit

    version = typer.Option("--version", callback=print_version, help="Print the version.")

    @app.callback()
    def seqduck(_: Annotated[bool, version] = False) -> None:
        """Load genomes once, analyse them, and join the results in SQL. Try `seqduck demo`."""

    names = list(dict.fromkeys(["demo", *COMMANDS, *TERMINAL_COMMANDS]))
    groups: dict[str, typer.Typer] = {"": app}
    for name in [each for each in names if each.split()[0] == only] or names:
        group, _, word = name.rpartition(" ")
        if group not in groups:
            groups[group] = typer.Typer(help=GROUPS[group], **settings)
            app.add_typer(groups[group], name=group)
        if name in TERMINAL_COMMANDS:
            module, _, attribute = TERMINAL_COMMANDS[name].partition(":")
            function = getattr(importlib.import_module(f"seqduck.commands.{module}"), attribute)
        else:
            function = typer_command(declaration(name))
        groups[group].command(word, **getattr(function, "typer_settings", {}))(function)
    return app


def run(arguments: Sequence[str]) -> int:
    """Run one command line and return its exit code: 0, 1 for a failure, 2 for misuse."""
    import typer

    app = build_app(arguments[0] if arguments else None)
    if not gc.isenabled():
        gc.freeze()  # or the first collection would walk all that was imported
        gc.enable()
    try:
        return int(app(list(arguments), prog_name="seqduck", standalone_mode=False) or 0)
    except SeqduckError as error:
        return _fail(str(error), 2 if isinstance(error, UsageError) else 1)
    except typer.TyperException as error:
        message = " ".join(error.format_message().split())
        return _fail(f"{message} See --help.", error.exit_code) if message else error.exit_code
    except (KeyboardInterrupt, typer.Abort):
        return _fail("interrupted", 130)
    except SystemExit as stop:  # Typer and Rich end so when a reader, such as `head`, has left
        if not isinstance(stop.__context__, BrokenPipeError):
            raise
        return 0
    except OSError as error:
        return _fail(str(SeqduckError(error.strerror or str(error), file=error.filename)), 1)
    except MemoryError:
        return _fail("out of memory; use fewer --threads or a smaller input", 1)


def _fail(message: str, code: int) -> int:
    print(f"error: {message}", file=sys.stderr)
    return code


class _Notes(io.FileIO):
    """stderr. The work goes on, and is stored, even if nobody reads its notes any more."""

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except BrokenPipeError:
            return len(data)


def _finish_stdout() -> None:
    """Python's own last flush would report a reader that has left as an error."""
    try:
        if sys.stdout is not None:
            sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError:  # such as a full disk, which that flush will report
        pass


class _WithoutPandas:
    """Makes pandas look absent. None in sys.modules would not do: Arrow takes it for the module."""

    def find_spec(self, name: str, *_: object) -> None:
        if name == "pandas":
            raise ModuleNotFoundError("No module named 'pandas'", name=name)


def main() -> None:
    # Start-up is most of a small command's time. Collecting garbage during imports, the threads
    # of a BLAS that we hardly use, and pandas (which Arrow and DuckDB load if present) add to it.
    gc.disable()
    gc.set_threshold(100_000)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    sys.meta_path.insert(0, _WithoutPandas())
    if sys.stderr is not None:
        notes = io.BufferedWriter(_Notes(sys.stderr.fileno(), "w", closefd=False))
        sys.stderr = io.TextIOWrapper(
            notes, sys.stderr.encoding, sys.stderr.errors, line_buffering=True
        )
    code = run(sys.argv[1:])
    _finish_stdout()
    gc.freeze()
    sys.exit(code)
