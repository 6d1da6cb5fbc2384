"""`rm` on the command line, where it can ask."""

import functools
import sys
from typing import Any

import typer

from seqduck.commands.declared import typer_command
from seqduck.core.errors import InputError
from seqduck.manage.upkeep import NotConfirmed, Rm

_declared = typer_command(Rm)


@functools.wraps(_declared)
def rm(**given: Any) -> None:
    try:
        _declared(**given)
    except NotConfirmed as question:
        if not sys.stdin.isatty():
            raise
        if not typer.confirm(f"T{question.cause[1:]}.\nGo ahead?", err=True):
            raise InputError("nothing was removed") from None
        _declared(**given | {"names": question.names, "yes": True})
