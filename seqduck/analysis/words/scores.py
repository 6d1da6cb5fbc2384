"""Reading a score for each sequence, from a table or a list of names."""

import hashlib
import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seqduck.core.errors import InputError, UsageError
from seqduck.core.report import counted, listed, note
from seqduck.formats.writers.text import as_text, is_number
from seqduck.inputs.user_tables import table_of
from seqduck.store.collections import suggestion
from seqduck.store.database import Store

_NO_HEADING = re.compile(r"column_?\d+")  # such a table has its names first
_MISSING = ("", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null", "None", "-", ".")


class Ranking(NamedTuple):
    numbers: np.ndarray  # of the sequences that have a score, from the lowest score up
    scores: np.ndarray

    def digest(self) -> str:
        return hashlib.sha256(self.numbers.tobytes() + self.scores.tobytes()).hexdigest()


def read_ranking(store: Store, text: str, column: str | None, names: list[str]) -> Ranking:
    """The names are in whichever column has the most of `names`."""
    label = "--scores" if text.startswith("sql:") else text
    try:
        rows = table_of(store, text)
    except InputError as error:
        if "--decimal" not in error.remedy:
            raise
        remedy = "ingest it with --decimal point or comma, and give --scores sql:SELECT ..."
        raise InputError(error.cause, remedy, file=error.file, line=error.line) from None
    if rows is None:
        raise InputError(
            "there is no such file", "give --scores a file or sql:SELECT ...", file=text
        )
    known = pa.array(names, pa.string())
    if rows.num_columns == 1 and not text.startswith("sql:"):
        rows = _from_one_column(rows, known)
    if not rows.num_rows or not names:
        return Ranking(np.empty(0, np.int64), np.empty(0))
    place = _name_column(rows, known, column, label)
    given = as_text(rows.column(place).combine_chunks()).cast(pa.string())
    values = _values(rows.remove_column(place), given, column, label)
    is_known = np.asarray(pc.is_in(given, known))
    if strangers := given.filter(~is_known).drop_null().unique().to_pylist():
        note(f"{label}: no sequence has {counted(len(strangers), 'name')}: {listed(strangers)}")
    is_used = is_known & ~np.isnan(values)
    given, values = given.filter(is_used), values[is_used]
    firsts = pc.index_in(given, given).to_numpy()
    if len(clashes := np.flatnonzero(values != values[firsts])):
        row = int(clashes[0])
        raise InputError(
            f"{given[row].as_py()!r} has two scores, {values[firsts[row]]:g} and {values[row]:g}",
            "keep one row for each name, for instance with GROUP BY in sql:SELECT ...",
            file=label,
        )
    places = pc.index_in(known, given).fill_null(-1).to_numpy()
    if unscored := known.filter(places < 0).to_pylist():
        note(f"left out {counted(len(unscored), 'sequence')} with no score: {listed(unscored)}")
    numbers = np.flatnonzero(places >= 0)
    if shared := len(numbers) - len(np.unique(places[numbers])):
        note(f"{counted(shared, 'sequence')} with the name of another got the same score")
    scores = values[places[numbers]]
    order = np.argsort(scores, kind="stable")
    return Ranking(numbers[order], scores[order])


def _from_one_column(rows: pa.Table, known: pa.Array) -> pa.Table:
    """Mend a list whose first name was taken as a heading, or a table that spaces divide."""
    cells = as_text(rows.column(0).combine_chunks()).cast(pa.string()).drop_null()
    heading = rows.column_names[0]
    if len(cells) and not pc.any(pc.is_in(cells, known)).as_py() and " " in heading:
        from seqduck.formats.input.opening import Input
        from seqduck.formats.user_tables.numbers import is_number as reads_as_number
        from seqduck.formats.user_tables.reading import read_table

        lines = pa.concat_arrays([pa.array([heading]), cells])
        tabbed = pc.replace_substring_regex(lines, " +", "\t").to_pylist()
        is_data = any(map(reads_as_number, heading.split()))
        text = "\n".join([*tabbed, ""]).encode()
        return read_table(
            Input("--scores", "table", iter([text])), header="no" if is_data else "yes"
        )
    if pc.index(known, heading).as_py() >= 0:
        cells = pa.concat_arrays([pa.array([heading]), cells])
    return pa.table({"name": cells})


def _name_column(rows: pa.Table, known: pa.Array, column: str | None, label: str) -> int:
    texts = {
        place: as_text(rows.column(place).combine_chunks()).cast(pa.string())
        for place, field in enumerate(rows.schema)
        if field.name != column and not pa.types.is_nested(field.type)
    }
    matches = {place: pc.sum(pc.is_in(known, each)).as_py() or 0 for place, each in texts.items()}
    if any(matches.values()):
        # Ranks match sequences that are named by numbers, so a column's heading counts first.
        merits = {
            place: (rows.column_names[place] == "name", rows.column_names[place] != "score", count)
            for place, count in matches.items()
            if count
        }
        best = max(merits, key=merits.__getitem__)
        rivals = [place for place in merits if not texts[place].equals(texts[best])]
        tied = [rows.column_names[best]]
        tied += [rows.column_names[place] for place in rivals if merits[place] == merits[best]]
        if len(tied) > 1 and not all(map(_NO_HEADING.fullmatch, tied)):
            raise InputError(
                f"the columns {listed(tied)} match the sequences' names equally well",
                "call the column of names `name`, or give --column for that of the scores",
                file=label,
            )
        if rivals:
            note(f"{label}: the names are those of the column {tied[0]!r}")
        return best
    worded = [each for place, each in texts.items() if not is_number(rows.schema[place].type)]
    examples = next(iter(worded or texts.values()), known[:0]).drop_null()[:3].to_pylist()
    names = known.to_pylist()
    remedy = "use the sequences' names, or change them in sql:SELECT ..."
    near = suggestion(examples[0], names[:20_000], "") if examples else ""
    raise InputError(
        f"no name matches a sequence: it has {listed(examples) or 'none'}, "
        f"and the source has {listed(names[:3])}",
        f"{remedy} (for {examples[0]!r}, {near})" if near else remedy,
        file=label,
    )


def _values(rows: pa.Table, names: pa.Array, column: str | None, label: str) -> np.ndarray:
    """NaN where there is no score. Names alone are scored by their order."""
    headings = rows.column_names
    if column is None:
        if not headings:
            note(f"{label}: there are only names, so the first has the lowest score")
            return np.arange(1.0, len(names) + 1)
        numeric = [field.name for field in rows.schema if is_number(field.type)]
        choices = ["score"] if "score" in headings else numeric or headings
        if len(choices) != 1:
            raise UsageError(
                "it is not clear which column holds the scores",
                f"give --column with one of {listed(choices, 12)}",
                file=label,
            )
        column = choices[0]
        if len(headings) > 1:
            note(f"{label}: the scores are those of the column {column!r}")
    if column not in headings:
        remedy = f"give --column one of {listed(headings, 12)}" if headings else "leave it out"
        raise UsageError(f"there is no column of scores {column!r}", remedy, file=label)
    values = rows.column(headings.index(column))
    try:
        return np.asarray(values.cast(pa.float64(), safe=False).to_numpy())
    except pa.ArrowException:
        from seqduck.formats.user_tables.numbers import is_number as reads_as_number

        cells = zip(names.to_pylist(), map(str, values.to_pylist()), strict=True)
        odd = (
            f": {name!r} has {cell[:60]!r}"
            for name, cell in cells
            if cell not in _MISSING and not reads_as_number(cell)
        )
        raise InputError(
            f"the column {column!r} does not hold numbers{next(odd, '')}",
            "mend it, or give --column",
            file=label,
        ) from None
