"""Columns of dates, in the spellings that people and spreadsheets use."""

import datetime
import re
from collections.abc import Callable
from contextlib import suppress
from typing import Literal

import pyarrow as pa
import pyarrow.compute as pc

from seqduck.core.errors import InputError
from seqduck.core.report import note
from seqduck.formats.user_tables.numbers import MISSING

Dates = Literal["auto", "day-first", "month-first"]

# English, with what differs in German, French, Spanish, Italian, Portuguese and Dutch.
_MONTHS = (
    "jan|jän|ene|gen", "feb|fév|fev", "mar|mär|mrz|mrt|maa", "apr|avr|abr", "may|mai|mag|mei",
    "jun|juin|giu", "jul|juil|lug", "aug|aoû|aou|ago", "sep|set", "oct|okt|ott|out", "nov",
    "dec|dez|déc|dic",
)  # fmt: skip
_TIME = re.compile(
    r"(?:,? +|t)(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)? ?([ap]m)? ?(z|utc|[-+]\d\d(?::?\d\d)?)?$"
)
_FILLER = re.compile(
    r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +|(?<=\d)(st|nd|rd|th|er)\b|\b(of|de)\b"
)
_NUMBERS = re.compile(r"(\d{4}|\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d?)\.?")
_WORDED = re.compile(
    r"(?:(\d{1,4})[-/., ]*)?([^\W\d]{3,10})[-/., ]*(\d{1,4})(?:[-/., ]+(\d{2,4}))?"
)
_DATE_HEADING = re.compile(r"(?i)(?<![a-z])(date|datum|dob)(?![a-z])|(?-i:[a-z]Date)")
_EXCEL_EPOCH = datetime.datetime(1899, 12, 30)
_EXCEL_DAYS = range(10_000, 60_000)  # 1927 to 2064
_FIRST_SHORT_YEAR = 69  # of the 1900s, as in POSIX
_SAMPLE = 50

_Readings = dict[str, datetime.datetime]  # under day-first and month-first, where it is a date


def _readings(text: str, is_headed_date: bool) -> _Readings:
    """A bare number is a date only in a column that is called one."""
    text, time = text.lower()[:60], datetime.timedelta()
    if clock := _TIME.search(text):
        text, time = text[: clock.start()], _time_of(clock)
    orders = ("day-first", "month-first")
    if is_headed_date and re.fullmatch(r"\d{5}", text) and int(text) in _EXCEL_DAYS:
        return dict.fromkeys(orders, _EXCEL_EPOCH + datetime.timedelta(int(text)))
    if is_headed_date and re.fullmatch(r"(19|20)\d{6}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    found = {}
    for order, (year, month, day) in zip(orders, _parts(text), strict=False):
        century = 0 if len(year) == 4 else 1900 if int(year) >= _FIRST_SHORT_YEAR else 2000
        if len(year) in (2, 4) and len(day) <= 2 and 1500 < century + int(year) < 2200:
            with suppress(ValueError):
                found[order] = datetime.datetime(century + int(year), int(month), int(day)) + time
    return found


def _parts(text: str) -> list[tuple[str, str, str]]:
    """The year, month and day if the day comes first, and if the month does."""
    if found := _NUMBERS.fullmatch(text):
        first, mark, second, third = found.groups()
        if len(first) == 4:
            return [(first, second, third)] * 2
        if mark == "." and len(third) < 4 and len(first + second) < 4:
            return []  # a version, such as 1.2.10
        return [(third, second, first), (third, first, second)]
    if found := _WORDED.fullmatch(_FILLER.sub("", text).strip()):
        numbers = [each for each in found.group(1, 3, 4) if each]
        month = next((n for n, form in enumerate(_MONTHS, 1) if re.match(form, found[2])), 0)
        if len(numbers) == 2:
            year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
            return [(year, str(month), day)] * 2
    return []


def _time_of(clock: re.Match[str]) -> datetime.timedelta:
    """Since midnight; in UTC if it names its zone."""
    hours, minutes, seconds = (int(each or 0) for each in clock.group(1, 2, 3))
    if clock[5]:
        hours = hours % 12 + 12 * (clock[5] == "pm")
    if (zone := (clock[6] or "z").replace(":", ""))[0] in "+-":
        minutes -= int(zone[:3]) * 60 + int(zone[0] + (zone[3:] or "0"))
    fraction = float("0." + (clock[4] or "0"))
    return datetime.timedelta(hours=hours, minutes=minutes, seconds=seconds + fraction)


def with_dates(
    rows: pa.Table,
    dates: Dates | None,
    file: str,
    line_of: Callable[[int], int],
    *,
    iso: bool = False,
) -> pa.Table:
    """Without `dates`, they stay as they are and get a note; with `iso`, 2024-01-31 is read."""
    seen = False
    for place, name in enumerate(rows.column_names):
        is_headed_date = bool(_DATE_HEADING.search(name))
        kind = rows[name].type
        if kind in (pa.string(), pa.large_string()) or (
            is_headed_date and pa.types.is_integer(kind)
        ):
            column = _Column(name, rows[name].cast(pa.string()), is_headed_date, file, line_of)
            if column.readings:
                seen = True
                if (
                    values := column.read(dates or ("auto" if iso and column.is_iso else None))
                ) is not None:
                    rows = rows.set_column(place, name, values)
    if dates and not seen:
        note(f"{file}: no column holds dates, so --dates changed nothing")
    return rows


class _Column:
    """`readings` has each distinct value, and is empty unless most of them are dates."""

    def __init__(
        self,
        name: str,
        values: pa.ChunkedArray,
        is_headed_date: bool,
        file: str,
        line_of: Callable[[int], int],
    ) -> None:
        self.name, self.values, self.file, self.line_of = name, values, file, line_of
        self.readings: dict[str, _Readings] = {}
        for part in (values.drop_null()[: 20 * _SAMPLE].unique()[:_SAMPLE], values):
            texts = [each for each in part.unique().drop_null().to_pylist() if each not in MISSING]
            self.readings = {text: _readings(text, is_headed_date) for text in texts}
            if 2 * sum(map(bool, self.readings.values())) < len(texts) or not texts:
                self.readings = {}
                break

    @property
    def is_iso(self) -> bool:
        return all(re.match(r"\d{4}-\d\d-\d\d", text) for text in self.readings)

    def _line(self, text: str) -> int:
        return self.line_of(pc.index(self.values, text).as_py())

    def read(self, dates: Dates | None) -> pa.ChunkedArray | None:
        """The dates, or None if the column stays as it is."""
        kept = "is kept as it is written"
        if odd := next((text for text, found in self.readings.items() if not found), None):
            note(
                f"{self.file}, line {self._line(odd)}: column {self.name!r} has {odd[:60]!r} among "
                f"dates, so it {kept}; `ingest --dates` reads a column that is all dates"
            )
            return None
        misfits = {
            order: next((text for text, found in self.readings.items() if order not in found), None)
            for order in ("day-first", "month-first")
        }
        possible = [order for order, misfit in misfits.items() if misfit is None]
        cause, remedy, example = self._doubt(misfits, dates)
        if dates is None:
            way = f"{cause}: {remedy}" if cause else "`ingest --dates auto` reads them as dates"
            note(f"{self.file}: column {self.name!r} holds dates, and {kept}; {way}")
            return None
        if cause:
            cause = f"in column {self.name!r}, {cause}"
            raise InputError(cause, remedy, file=self.file, line=self._line(example))
        order = dates if dates in possible else possible[0]
        moments = [found[order] for found in self.readings.values()]
        read = pa.array(moments, pa.timestamp("us"))
        if all(each.time() == datetime.time() for each in moments):
            read = read.cast(pa.date32())
        return read.take(pc.index_in(self.values, pa.array(list(self.readings))))

    def _doubt(self, misfits: dict[str, str | None], dates: Dates | None) -> tuple[str, str, str]:
        """Why the order of day and month is not known, the remedy, and a value that shows it."""
        month_first, day_first = misfits.values()
        if day_first and month_first:
            cause = f"{day_first!r} has the day first and {month_first!r} the month"
            return cause, "write them in one order, and give `ingest --dates auto`", month_first
        if dates in misfits:
            misfit = misfits[dates]
            return f"{misfit!r} is not {dates}" * bool(misfit), "give --dates auto", misfit or ""
        for text, found in () if day_first or month_first else self.readings.items():
            if len(set(found.values())) > 1:
                one, other = (f"{each.day} {each:%B %Y}" for each in found.values())
                remedy = "give `ingest --dates day-first` or `--dates month-first`"
                return f"{text!r} could be {one} or {other}", remedy, text
        return "", "", ""
