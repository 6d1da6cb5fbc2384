"""CSV and TSV as people and spreadsheets save them."""

import re
from collections.abc import Callable
from functools import reduce
from itertools import islice
from typing import Literal, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from seqduck.core.errors import InputError
from seqduck.core.report import counted, note
from seqduck.formats import limits
from seqduck.formats.input.table_layout import (
    DELIMITERS,
    Layout,
    find_layout,
    quoted_fields,
    split_rows,
)
from seqduck.formats.user_tables.numbers import is_number


class Cells(NamedTuple):
    columns: dict[str, pa.ChunkedArray]  # of trimmed text
    delimiter: str
    line_of: Callable[[int], int]  # a row's line in the file


def read_cells(
    text: bytes, file: str, header: Literal["yes", "no"] | None, *, is_sheet: bool = False
) -> Cells:
    """Every value as it is written. `text` is UTF-8 and ends with a line feed."""
    head = text[: text.rfind(b"\n", 0, 8 * limits.HEAD_BYTES) + 1]
    lines = head.decode().split("\n")
    layout = find_layout(lines, "\t" if is_sheet else DELIMITERS)
    if not layout.first_row:
        raise InputError("it has no rows", "check that it is whole", file=file)
    width = len(layout.first_row) + layout.row_names
    if width > limits.TABLE_COLUMNS:
        raise InputError(
            f"it has over {limits.TABLE_COLUMNS:,} columns", "make rows of them", file=file
        )
    titles = [line for line in lines[: layout.skipped] if re.search(r"\w", line)]
    if titles := [line for line in titles if not line.lstrip('"').startswith("sep=")]:
        note(f"{file}: skipped {counted(len(titles), 'line')} above the table")
    body = text[sum(len(line.encode()) + 1 for line in lines[: layout.skipped]) :]
    if layout.row_names:
        body = layout.delimiter.encode() + body

    def line_of(row: int) -> int:
        rows = split_rows(body.decode().split("\n"), layout.delimiter)
        return layout.skipped + 1 + next(islice(rows, row + has_header, None), (0,))[0]

    columns = _cells(body, layout, width, file)
    if header is None:
        _require_plain_header(columns, file, layout)
    has_header = header != "no"
    names = [column[0].as_py() for column in columns] if has_header else [""] * width
    columns = [column[1:] for column in columns] if has_header else columns
    # A separator at the end of every line makes a last column with no name and nothing in it.
    while len(names) > 1 and not names[-1] and not pc.any(pc.not_equal(columns[-1], "")).as_py():
        del names[-1], columns[-1]
    if not len(columns[0]):
        raise InputError("it has a header but no rows", "check that it is whole", file=file)
    named = dict(zip(column_names(names, file), columns, strict=True))
    return Cells(named, layout.delimiter, line_of)


def _cells(body: bytes, layout: Layout, width: int, file: str) -> list[pa.ChunkedArray]:
    """Every cell as trimmed text, the first row included and blank rows left out."""
    delimiter = layout.delimiter
    misfits: list[pyarrow.csv.InvalidRow] = []
    comments = 0

    def on_misfit(row: pyarrow.csv.InvalidRow) -> str:
        nonlocal comments
        if row.text.startswith("#") or not row.text.strip(delimiter + ' \t"'):
            comments += row.text.startswith("#")
            return "skip"
        misfits.append(row)
        return "error"

    if b' "' in body:
        body = _without_spaces_before_quotes(body, delimiter)
    names = [str(number) for number in range(width)]
    try:
        rows = pyarrow.csv.read_csv(
            pa.BufferReader(body),
            pyarrow.csv.ReadOptions(
                use_threads=False, block_size=limits.LINE_BYTES, column_names=names
            ),
            pyarrow.csv.ParseOptions(
                delimiter=delimiter,
                quote_char='"' if _uses_quotes(body, layout, file) else False,
                newlines_in_values=True,
                invalid_row_handler=on_misfit,
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except (pa.ArrowInvalid, ValueError) as error:
        if not misfits:
            raise InputError(f"the table cannot be read ({error})", file=file) from None
        before = (b"\n" + body).find(b"\n" + misfits[0].text.encode() + b"\n")
        raise InputError(
            f"the row has {counted(misfits[0].actual_columns, 'field')}, and the table {width}",
            f"mend it, and put quotes round any value that holds {delimiter!r}",
            file=file,
            line=layout.skipped + 1 + body.count(b"\n", 0, max(before, 0)),
        ) from None
    if comments:
        note(f"{file}: skipped {counted(comments, 'comment line')} within the table")
    columns = [pc.utf8_trim_whitespace(column) for column in rows.columns]
    filled = reduce(np.logical_or, (pc.not_equal(column, "").to_numpy() for column in columns))
    if not filled.any():
        raise InputError("it has no rows", "check that it is whole", file=file)
    return columns if filled.all() else [column.filter(filled) for column in columns]


def _without_spaces_before_quotes(body: bytes, delimiter: str) -> bytes:
    return quoted_fields(delimiter).sub(lambda found: found[0].lstrip(b" "), body)


def _uses_quotes(body: bytes, layout: Layout, file: str) -> bool:
    """A quote left open would swallow the rows below it. In TSV it is taken as mere text."""
    if b'"' not in body:
        return False
    for found in quoted_fields(layout.delimiter).finditer(body):
        if found[2] is None and layout.delimiter == "\t":
            return False
        if found[2] is None:
            raise InputError(
                "a quoted value is not closed",
                'close it, and double any " within it',
                file=file,
                line=layout.skipped + 1 + body.count(b"\n", 0, found.start()),
            )
    return True


def _require_plain_header(columns: list[pa.ChunkedArray], file: str, layout: Layout) -> None:
    for column in columns:
        name = column[0].as_py()
        if name[-1:].isdigit() and is_number(name):
            sign = f"has the number {name}"
        elif name and pc.index(column[1:], name).as_py() >= 0:
            sign = f"has {name!r}, as does a row below"
        else:
            continue
        raise InputError(
            f"the first row {sign}, so it may be data and not a header",
            "give --header yes or --header no",
            file=file,
            line=layout.skipped + 1,
        )


def column_names(given: list[str], file: str) -> list[str]:
    """Names that SQL can tell apart, which it does without regard to case."""
    names: dict[str, str] = {}
    for number, name in enumerate(given, 1):
        base = name = " ".join(name.removeprefix("#" if number == 1 else "").split())
        name = name or f"column{number}"
        while name.lower() in names:
            name = f"{name}_{number}"
        if base and name != base:
            note(f"{file}: column {number} repeats the name {base!r}, so it is called {name!r}")
        names[name.lower()] = name
    return list(names.values())
