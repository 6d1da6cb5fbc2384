"""BLAST+'s programs. Typer cannot read their single-dash flags, so it passes them on whole."""

from collections.abc import Callable

import typer

from seqduck.blast.flags import SUMMARIES


def _command(program: str) -> Callable[[typer.Context], None]:
    def command(context: typer.Context) -> None:
        from seqduck.blast.running import run_program

        run_program(program, context.args)

    command.typer_settings = {  # type: ignore[attr-defined]
        "help": SUMMARIES[program],
        "add_help_option": False,
        "rich_help_panel": "In place of BLAST+",
        "context_settings": {"allow_extra_args": True, "ignore_unknown_options": True},
    }
    return command


makeblastdb, blastn, blastp, blastx, tblastn, tblastx = map(_command, SUMMARIES)
