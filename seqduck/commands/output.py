"""Where rows go: a short table for a terminal, every row for a pipe or a file."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa

from seqduck.core.report import counted
from seqduck.framework.result import PREVIEW_ROWS, Result

_CELL_CHARACTERS = 60


def show(result: Result, format: str | None, output: Path | None) -> None:
    if output is not None and str(output) != "-":
        result.write(output, format)
    elif result._default_format == "tsv" and not result._has_columns:
        return  # the command has no rows to give
    elif format is None and result._default_format == "tsv" and sys.stdout.isatty():
        print_preview(result.to_arrow(), result._preview)
    else:
        sys.stdout.flush()
        result.write(sys.stdout.buffer, format)
        sys.stdout.buffer.flush()


def _cell(value: Any) -> str:
    if value is None:
        return ""
    text = f"{value:.4g}" if isinstance(value, float) and abs(value) < 1e4 else str(value)
    text = "".join(
        letter if letter.isprintable() else " " for letter in text[: _CELL_CHARACTERS + 1]
    )
    return text if len(text) <= _CELL_CHARACTERS else text[: _CELL_CHARACTERS - 1] + "…"


def print_preview(rows: pa.Table, columns: Sequence[str] = ()) -> None:
    """The first rows, in as many whole columns as the terminal has room for."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    chosen = [name for name in columns if name in rows.column_names]
    head = (rows.select(chosen) if chosen else rows).slice(0, PREVIEW_ROWS)
    console = Console(highlight=False)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    shown: list[list[str]] = []
    room = console.width
    for field, column in zip(head.schema, head.columns, strict=True):
        cells = [_cell(value) for value in column.to_pylist()]
        room -= max(map(len, [field.name, *cells])) + 2
        if room < -2 and shown:
            break
        numeric = pa.types.is_integer(field.type) or pa.types.is_floating(field.type)
        table.add_column(Text(field.name), justify="right" if numeric else "left", no_wrap=True)
        shown.append(cells)
    for row in zip(*shown, strict=True):
        table.add_row(*map(Text, row))
    console.print(table)
    summary = counted(rows.num_rows, "row")
    if rows.num_rows > head.num_rows or len(shown) < rows.num_columns:
        summary += f" of {rows.num_columns} columns; -o FILE or a pipe gets them all"
    console.print(summary, style="dim")
