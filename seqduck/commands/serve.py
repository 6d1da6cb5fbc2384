"""`serve`. It has no method in Python, and its libraries are an extra."""

import os
import re
import secrets
from typing import Annotated, Any

import typer

from seqduck.commands.declared import DbOption
from seqduck.core.errors import UsageError
from seqduck.framework.result import require
from seqduck.service.settings import Settings
from seqduck.store.database import Store


def _limit(help: str, least: float = 1, most: float = 2**31) -> Any:
    return typer.Option(help=help, min=least, max=most, metavar="N", rich_help_panel="Limits")


def serve(
    port: Annotated[int, typer.Option(help="0 takes any free one.", min=0, max=65535)] = 8765,
    host: Annotated[
        str, typer.Option(help="The address to listen on. 0.0.0.0 lets other machines in.")
    ] = "127.0.0.1",
    allow_host: Annotated[
        list[str] | None,
        typer.Option(help="Another name that clients use for it. Repeatable.", metavar="NAME"),
    ] = None,
    read_only: Annotated[
        bool, typer.Option("--read-only", help="Refuse ingest and removal, and store no runs.")
    ] = False,
    workers: Annotated[
        int, _limit("Analyses that run at once, and as many queries.", most=256)
    ] = Settings.workers,
    queue: Annotated[int, _limit("Jobs that may wait.")] = Settings.queue,
    job_memory: Annotated[int, _limit("Megabytes for an analysis.", 256)] = Settings.job_megabytes,
    max_upload: Annotated[int, _limit("Megabytes for an upload.")] = Settings.upload_megabytes,
    sql_seconds: Annotated[int, _limit("Seconds for a query.", most=10**6)] = int(
        Settings.sql_seconds
    ),
    sql_memory: Annotated[int, _limit("Megabytes for a query.", 32)] = Settings.sql_megabytes,
    sql_rows: Annotated[int, _limit("Rows that a query may give.")] = Settings.sql_rows,
    db: DbOption = None,
) -> None:
    """Offer the store as a web page and an HTTP API.

    Requests need a token: $SEQDUCK_TOKEN, or a new one that is printed in a link.

    Example: seqduck serve --db lab.duckdb
    """
    for package in ("fastapi", "uvicorn"):
        require(package, "serve")
    given = os.environ.get("SEQDUCK_TOKEN")
    if given and not re.fullmatch(r"[!-~]+", given):
        raise UsageError("SEQDUCK_TOKEN cannot go in a header", "use ASCII without spaces")
    for name in allow_host or ():
        if not re.fullmatch(r"[\w.-]+|\[?[\da-fA-F]*:[\da-fA-F]*:[\da-fA-F:.]*\]?", name):
            raise UsageError(f"--allow-host cannot be {name!r}", "give a name alone, with no port")

    from seqduck.service import server

    settings = Settings(
        token=given or secrets.token_urlsafe(24),
        hosts=tuple(allow_host or ()),
        read_only=read_only,
        workers=workers,
        queue=queue,
        job_megabytes=job_memory,
        upload_megabytes=max_upload,
        sql_seconds=sql_seconds,
        sql_megabytes=sql_memory,
        sql_rows=sql_rows,
    )
    server.serve(Store(db), host, port, settings, show_token=not given)
