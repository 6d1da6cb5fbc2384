"""`sql` on the command line, where the query may also be piped in or typed at a prompt."""

import functools
import sys
from typing import Any

from seqduck.commands.declared import typer_command
from seqduck.core.errors import UsageError
from seqduck.manage.sql import Sql
from seqduck.store.database import Store

_declared = typer_command(Sql)


@functools.wraps(_declared)
def sql(query: str | None, **given: Any) -> None:
    # An empty query is most likely an unset shell variable, and must not start a prompt.
    if query is not None and query != "-":
        _declared(query=query, **given)
    elif not sys.stdin.isatty():
        from seqduck.formats.input.decoding import decoded

        piped = b"".join(decoded(iter([sys.stdin.buffer.read()]), "stdin"))
        _declared(query=piped.decode(), **given)
    elif given["output"] is not None:
        raise UsageError("-o needs a query", "give one, or use COPY ... TO at the prompt")
    else:
        from seqduck.commands.prompt import converse

        converse(Store(given["db"]), lambda typed: _declared(query=typed, **given))
