"""Finding a delimited table's separator and where, below any title, it starts."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from seqduck.formats import limits

# A tab or a semicolon that splits every row is no accident, as a decimal comma can be.
DELIMITERS = "\t;,|"
_SAMPLE_LINES = 300


class Layout(NamedTuple):
    delimiter: str
    skipped: int  # lines above the first row
    first_row: list[str]
    regular: float  # the share of the rows sampled that have the usual number of fields
    rows: int
    row_names: bool = False  # whether the header lacks a name for the first column, as R's does


def quoted_fields(delimiter: str) -> re.Pattern[bytes]:
    """Matches each field that opens with a quote; group 2 is missing if it does not close."""
    edge = re.escape(delimiter).encode()
    return re.compile(rb'(?<![^\n%s])( *)"(?:((?:[^"]++|"")*+" *)(?=[\n%s]))?' % (edge, edge))


def split_rows(lines: Sequence[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each row that is not blank, with the number of lines before it."""
    ended = [line + "\n" for line in lines]
    quotes = quoted_fields(delimiter).finditer("".join(ended).encode())
    literal = delimiter == "\t" and any(found[2] is None for found in quotes)
    reader = csv.reader(
        ended,
        delimiter=delimiter,
        skipinitialspace=True,
        quoting=csv.QUOTE_NONE if literal else csv.QUOTE_MINIMAL,
    )
    before = 0
    try:
        for row in reader:
            if any(map(str.strip, row)):
                yield before, row
            before = reader.line_num
    except csv.Error:  # a field too long for this sample, which Arrow will still read
        return


def find_layout(lines: Sequence[str], delimiters: str = DELIMITERS) -> Layout:
    """The layout of a table that starts with these lines."""
    lines = list(lines[:_SAMPLE_LINES])
    if lines and (declared := re.fullmatch(r'"?sep=([\t,;|:])"? *', lines[0])):  # Excel's hint
        delimiters, lines[0] = declared[1], ""
    layouts = [each for delimiter in delimiters if (each := _layout(lines, delimiter))]
    if layouts:
        return max(layouts, key=lambda each: (each.regular > 0.8, -each.skipped, each.regular))
    rows = [each for each in split_rows(lines, "\t") if not each[1][0].startswith("#")]
    skipped, first = rows[0] if rows else (0, [])
    return Layout("\t", skipped, first, 0.0, len(rows))


def _layout(lines: Sequence[str], delimiter: str) -> Layout | None:
    rows = list(split_rows(lines, delimiter))
    data = [row for _, row in rows if not row[0].startswith("#")] or [row for _, row in rows]
    widths = Counter(len(row) for row in data[:-1] or data) + Counter(map(len, data[-1:]))
    width = max(widths, key=lambda each: (widths[each], each), default=0)
    if width < 2:
        return None
    for place, (before, row) in enumerate(rows):
        below = rows[place + 1][1] if place + 1 < len(rows) else None
        if sum(not each[0].startswith("#") for _, each in rows[:place]) > limits.TITLE_LINES:
            return None
        filled = [bool(cell.strip()) for cell in row]
        # A spreadsheet pads its title to the table's width.
        is_title = below is not None and filled[0] and sum(filled) == 1
        # Headings over groups of columns leave holes, which the true header below fills.
        is_title |= not all(filled[1:-1]) and _is_all_words(below)
        is_comment = row[0].startswith("#") and (
            len(row) != width or (below is not None and below[0].startswith("#"))
        )
        if is_title or is_comment:
            continue
        lacks_first = (
            len(row) == width - 1 > 1 and all(filled) and _are_row_names(rows[place + 1 :])
        )
        if len(row) == width or lacks_first:
            body = [each for _, each in rows[place + 1 :] if not each[0].startswith("#")]
            regular = sum(len(each) == width for each in body) / len(body) if body else 1.0
            return Layout(delimiter, before, row, regular, len(body) + 1, len(row) < width)
        if len(row) > 1 and all(filled) and below is not None and not _is_wordy(row, below):
            return Layout(delimiter, before, row, 0.0, len(rows) - place)  # a header that misfits
    return None


def _is_all_words(row: Sequence[str] | None) -> bool:
    return row is not None and all(re.search(r"^\W*[^\W\d]", cell) for cell in row)


def _is_wordy(row: Sequence[str], below: Sequence[str]) -> bool:
    """Whether a row is a title that happens to hold the separator, above a header."""
    return not any(re.fullmatch(r"[-+]?[\d.,]+", cell.strip()) for cell in below) or any(
        cell.count(" ") > 2 for cell in row
    )


def _are_row_names(rows: Sequence[tuple[int, list[str]]]) -> bool:
    """Whether these rows are data with a name each, and with no header of their own."""
    if not rows or len({row[0] for _, row in rows}) < len(rows):
        return False
    ends_filled = any(row[-1].strip() for _, row in rows)
    return ends_filled and any(re.fullmatch(r"[-+]?[\d.,]+(e-?\d+)?", c) for c in rows[0][1][1:])


def looks_like_table(lines: Sequence[str]) -> bool:
    layout = find_layout(lines)
    is_prose = layout.delimiter != "\t" and any(cell.count(" ") > 5 for cell in layout.first_row)
    is_markup = "".join(lines[: limits.TITLE_LINES]).lstrip().startswith(tuple("{<[("))
    return layout.regular > 0.8 and layout.rows > 1 and not (is_prose or is_markup)
