"""Rows that are no data: units under the header, and totals."""

import re
from collections.abc import Callable, Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seqduck.core.report import listed, note
from seqduck.formats.user_tables.numbers import MISSING, are_numbers, is_number

_MEASURE = (
    r"[kMGmµμunpdc]?(?:g|[lL]|mol|m|M|s|Da|bp?|U|IU|Pa)|nt|aa|h|hrs?|min|sec|d|[xX]|°?[CF]|ppm|rpm"
    r"|(?i:(?:day|hour|week|month|year|yr|read|cell|count|unit|base)s?|cfu|copies|percent|[rf]pkm|tpm)"
)
_UNIT = re.compile(
    rf"[(\[].+[)\]]|%|(?:log\d* ?)?(?:{_MEASURE})(?:[/ ·]\d* ?(?:{_MEASURE})|\^?-?[123²³])*"
)
_TOTAL = (
    r"(?i)^((grand|sub|column|overall)[- ]?)?(totals?|sum|summe|gesamt|mean|average|avg|median"
    r"|std\.? ?dev|st\.? ?dev)(:| \(.*\)| (of|for) .*| all)?$|. (sub)?total:?$"
)
_SAMPLE_ROWS = 200


def note_stray_rows(
    columns: Mapping[str, pa.ChunkedArray], file: str, line_of: Callable[[int], int]
) -> None:
    """They are stored all the same, since a sample may be called Total."""
    cells = list(columns.values())
    numeric = [
        place
        for place, column in enumerate(cells)
        if (pc.mean(are_numbers(_given(column[1:_SAMPLE_ROWS]))).as_py() or 0) >= 0.5
    ]
    if not numeric:
        return
    remedy = "but is stored as data; delete it from the file, or leave it out with WHERE"
    first = [column[0].as_py() for column in cells]
    units = [first[place] for place in numeric if first[place] not in MISSING]
    are_units = any(map(_UNIT.fullmatch, units)) or (units and not first[0])
    if are_units and not any(map(is_number, units)):
        note(f"{file}, line {line_of(0)}: this row looks like units ({listed(units)}), {remedy}")
    totals: dict[int, str] = {}
    for column in [each for place, each in enumerate(cells) if place not in numeric][:2] + cells[
        :1
    ]:
        rows = np.flatnonzero(pc.match_substring_regex(column, _TOTAL).to_numpy())
        # A column that names each row's statistic has them throughout.
        if 2 * len(rows) <= len(column) + 1 and len(rows) < len(column):
            totals |= {int(row): repr(column[row].as_py()) for row in rows[:5]}
    if not (totals or cells[0][-1].as_py()) and _ends_with_sums([cells[n] for n in numeric]):
        totals[len(cells[0]) - 1] = "the sums of the rows above"
    for row, label in sorted(totals.items())[:5]:
        note(f"{file}, line {line_of(row)}: this row looks like totals ({label}), {remedy}")


def _given(values: pa.ChunkedArray) -> pa.ChunkedArray:
    return values.filter(pc.invert(pc.is_in(values, pa.array(MISSING))))


def _ends_with_sums(columns: list[pa.ChunkedArray]) -> bool:
    for column in columns[:_SAMPLE_ROWS]:
        if column[-1].as_py():
            plain = column.filter(pc.match_substring_regex(column, r"^-?\d+([.,]\d+)?$"))
            values = pc.replace_substring(plain, ",", ".").cast(pa.float64()).to_numpy()
            if len(values) > 2 and values[-1] and np.isclose(values[:-1].sum(), values[-1], 1e-3):
                return True
    return False
