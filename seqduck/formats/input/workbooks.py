"""Excel and OpenDocument workbooks: one sheet, handed on as tab-separated text."""

import csv
import datetime
import io
import re
from collections.abc import Collection
from typing import IO

from seqduck.core import confinement
from seqduck.core.errors import InputError
from seqduck.core.report import listed, note
from seqduck.formats import limits

OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_SHEET = re.compile(r"(.+?\.(?:xls[xmb]?|ods)):(.+)", re.IGNORECASE)


def split_sheet(text: str) -> tuple[str, str | None]:
    """The path and the sheet's name in BOOK.xlsx:SHEET."""
    found = None if confinement.exists(text) else _SHEET.fullmatch(text[:5000])
    return (found[1], found[2]) if found and confinement.is_file(found[1]) else (text, None)


def is_workbook(members: Collection[str]) -> bool:
    """Whether a zip archive of these files is one."""
    is_open_document = "content.xml" in members and "META-INF/manifest.xml" in members
    return is_open_document or "xl/workbook.xml" in members or "xl/workbook.bin" in members


def sheet_text(stream: IO[bytes], file: str, name: str | None) -> bytes:
    """That sheet, or the first that is visible and not empty. A line is a row of the sheet."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    stream.seek(0)
    try:
        book = CalamineWorkbook.from_filelike(stream)
        if name is not None and name not in book.sheet_names:
            remedy = f"choose from {listed(book.sheet_names, 20)}"
            raise InputError(f"it has no sheet {name!r}", remedy, file=file)
        shown = [
            each.name for each in book.sheets_metadata if each.visible == SheetVisibleEnum.Visible
        ]
        sheets = map(book.get_sheet_by_name, shown if name is None else [name])
        filled = [sheet for sheet in sheets if sheet.height]
        if filled and filled[0].height * filled[0].width > limits.SHEET_CELLS:
            cause = f"the sheet spans over {limits.SHEET_CELLS:,} cells"
            raise InputError(cause, "save it as CSV", file=file)
        rows = filled[0].to_python() if filled else []
    except (CalamineError, OSError, ValueError, OverflowError) as error:
        raise InputError(
            f"it is an Office document, but no workbook that can be read ({error})",
            "save it as .xlsx without a password, or as CSV or plain text",
            file=file,
        ) from None
    if not filled:
        return b""
    if others := [sheet.name for sheet in filled[1:]]:
        note(
            f"{file}: read the sheet {filled[0].name!r} and not {listed(others)}; "
            f"name another as '{file}:{others[0]}'"
        )
    text = io.StringIO()
    text.write("\n" * (filled[0].start or (0, 0))[0])
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return text.getvalue().encode()


def _cell(value: object) -> str:
    if isinstance(value, float):  # Excel itself shows 15 digits
        return str(int(value)) if value.is_integer() and abs(value) < 1e15 else f"{value:.15g}"
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ")
    return re.sub(r"\s*[\r\n]\s*", " ", str(value))
