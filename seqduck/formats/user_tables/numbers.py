"""Giving columns of text their types, with decimal commas and grouped thousands."""

from collections.abc import Callable, Mapping
from typing import Literal

import pyarrow as pa
import pyarrow.compute as pc

from seqduck.core.errors import InputError
from seqduck.core.report import note

Decimal = Literal["point", "comma"]

MISSING = ["", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null", "None", "-", "."]
_GROUPING_SPACES = "[ \u00a0\u202f\u2009'\u2019]"


def _number_pattern(mark: str, grouping: str) -> str:
    # A leading zero makes an identifier, such as 007, which must stay as it is.
    whole = rf"(0|[1-9]\d*|[1-9]\d{{0,2}}(({grouping}|{_GROUPING_SPACES})\d{{3}})+)"
    return rf"^[-+\x{{2212}}]?(({whole}({mark}\d*)?|{mark}\d+)([eE][-+]?\d+)?|(?i:inf(inity)?))$"


_PATTERNS: dict[Decimal, str] = {
    "point": _number_pattern(r"\.", ","),
    "comma": _number_pattern(",", r"\."),
}


def _matches(values: pa.ChunkedArray, pattern: str) -> pa.ChunkedArray:
    return pc.match_substring_regex(values, pattern)


def are_numbers(values: pa.ChunkedArray) -> pa.ChunkedArray:
    return pc.or_(*(_matches(values, pattern) for pattern in _PATTERNS.values()))


def is_number(text: str) -> bool:
    return bool(are_numbers(pa.array([text.strip()]))[0].as_py())


def typed(
    columns: Mapping[str, pa.ChunkedArray],
    decimal: Decimal | None,
    delimiter: str,
    file: str,
    line_of: Callable[[int], int],
    *,
    is_sheet: bool = False,
) -> pa.Table:
    """Each column as whole numbers, real numbers or truth values if all of it is, else as text."""
    given = {name: _without(values, MISSING) for name, values in columns.items()}
    marks = {name: _possible_marks(values, decimal) for name, values in given.items()}
    shown = {each[0] for each in marks.values() if len(each) == 1}
    result = {}
    for name, values in given.items():
        possible = marks[name]
        if not possible:
            result[name] = _not_numbers(name, columns[name], values, file, line_of)
            continue
        if len(possible) == 2 and (row := pc.index(_matches(values, "[.,]"), True).as_py()) >= 0:
            # Each marked value has three digits after its one mark: 1,234 or 1.234.
            has_comma = pc.any(pc.match_substring(values, ",")).as_py()
            if is_sheet and not has_comma:
                possible = ["point"]
            elif len(shown) == 1:
                possible = list(shown)
            elif not has_comma and delimiter != ";" and not shown:
                possible = ["point"]
            else:
                raise InputError(
                    f"{values[row].as_py()!r} in column {name!r} could be a fraction or thousands",
                    "give --decimal point or --decimal comma",
                    file=file,
                    line=line_of(row),
                )
        numbers = _numbers(values, possible[0])
        result[name] = _without(columns[name], [""]) if numbers is None else numbers
    return pa.table(result)


def _without(values: pa.ChunkedArray, missing: list[str]) -> pa.ChunkedArray:
    return pc.if_else(pc.is_in(values, pa.array(missing)), None, values)


def _possible_marks(values: pa.ChunkedArray, decimal: Decimal | None) -> list[Decimal]:
    """The decimal marks under which every value is a number."""
    return [
        mark
        for mark, pattern in _PATTERNS.items()
        if decimal in (None, mark) and pc.all(_matches(values, pattern)).as_py()
    ]


def _numbers(values: pa.ChunkedArray, mark: Decimal) -> pa.ChunkedArray | None:
    """None for whole numbers too long to hold exactly, which are identifiers."""
    grouping = "," if mark == "point" else r"\."
    if pc.any(_matches(values, r"[^-0-9.e]" if mark == "point" else r"[^-0-9]")).as_py():
        values = pc.replace_substring_regex(values, rf"^\+|{grouping}|{_GROUPING_SPACES}", "")
        values = pc.replace_substring(pc.replace_substring(values, ",", "."), "\u2212", "-")
    if not pc.all(_matches(values, r"^-?\d+$")).as_py():
        return values.cast(pa.float64())
    try:
        return values.cast(pa.int64())
    except pa.ArrowInvalid:
        return None


def _not_numbers(
    name: str,
    text: pa.ChunkedArray,
    values: pa.ChunkedArray,
    file: str,
    line_of: Callable[[int], int],
) -> pa.ChunkedArray:
    lower = pc.utf8_lower(values)
    if pc.all(_matches(lower, "^(true|false)$")).as_py():
        return pc.equal(lower, "true")
    point, comma = (_matches(values, pattern) for pattern in _PATTERNS.values())
    either = pc.or_(point, comma)
    if (pc.mean(either).as_py() or 0) > 0.5:
        mostly = point if pc.sum(point).as_py() >= pc.sum(comma).as_py() else comma
        row = pc.index(mostly, False).as_py()
        reason = "is at odds with --decimal" if row < 0 else f"has {values[row].as_py()!r}"
        note(
            f"{file}, line {line_of(max(row, 0))}: column {name!r} {reason}, so it is kept as text"
        )
    return _without(text, [""])
