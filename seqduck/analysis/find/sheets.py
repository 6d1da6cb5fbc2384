"""Lists and sheets of patterns: their cells, and which column holds what."""

import csv
import re
from collections.abc import Sequence

from seqduck.analysis.find.oligos import END_MARK, is_oligo, without_spaces
from seqduck.analysis.find.primer_names import FORWARD, REVERSE
from seqduck.core.errors import InputError
from seqduck.core.report import note

Rows = list[tuple[int, list[str]]]  # line numbers and cells
Columns = dict[str, int]  # by role

OUTSIDE_RANGES = r"(?![^()]*\))"
_TITLE_ROWS = 10  # a header is among the first of a table's rows
_SAMPLE_ROWS = 200
_NO_ROW = re.compile(r"\s*(#.*|sep=.\s*)?")
_OLIGO = "(primer|guide|pattern|pair|oligo(nucleotide)?|probe)"
_LETTERS = "( ?primers?)?( ?(sequences?|seq))?"
_HEADINGS = {
    "name": rf"(({_OLIGO}|sequence|seq) ?)?(name|id)",
    "forward": rf"(primer ?|sequence ?)?({FORWARD}){_LETTERS}",
    "reverse": rf"(primer ?|sequence ?)?({REVERSE}){_LETTERS}",
    "pattern": rf"(({_OLIGO}|dna|nucleotide) ?)?(sequences?|seq)"
    r"|pattern|guide|spacer|primer|oligo|word|(?-i:[Mm]otif|[Pp]eptide)",
    "side": r"(primer )?(direction|orientation)|f r|side",
}


def _delimiter(lines: Sequence[str]) -> str | None:
    """The mark that most lines have outside quotes and ranges; None for spaces."""
    bare = [re.sub(r'"[^"]*"|\([\d, ]*\)', "", line) for line in lines]
    uses = {mark: sum(mark in line for line in bare) for mark in "\t;,|"}
    mark = max(uses, key=uses.__getitem__)
    return mark if 2 * uses[mark] > len(bare) else None


def listed_rows(lines: Sequence[str], mark: str | None = None) -> Rows:
    rows: Rows = []
    filled = {n: line for n, line in enumerate(lines, 1) if not _NO_ROW.fullmatch(line)}
    mark = mark or _delimiter(list(filled.values())[:1000])
    for number, line in filled.items():
        if '"' in line:
            cells = next(csv.reader([line], delimiter=mark or " ", skipinitialspace=True))
        elif mark:
            cells = re.split(f"[{mark}]{OUTSIDE_RANGES}", line)
        elif len(cells := line.split()) > 2:
            cells = without_spaces(line).split()
        if any(cells := [cell.strip() for cell in cells]):
            rows.append((number, cells))
    return rows


def _heading(cell: str) -> str:
    """`Sequence` for `Sequence (5' to 3')`."""
    cell = re.sub(r"\(.*\)|\[.*\]|\bto\b", "", cell)
    return " ".join(re.sub(r"[\W_]", " ", END_MARK.sub("", cell)).split())


def named_columns(cells: Sequence[str]) -> Columns:
    """What a header says that the columns are. Empty if this is no header."""
    if any(re.fullmatch("(?i)[ACGTUN]{4,}", cell) or is_oligo(cell) for cell in cells):
        return {}  # a row whose name is `primer`
    headings = list(map(_heading, cells))
    found: Columns = {}
    for role, form in _HEADINGS.items():
        named = [n for n, each in enumerate(headings) if re.fullmatch(form, each, re.IGNORECASE)]
        if role != "name":  # beside `sequence`, a column called `primer` holds names
            named.sort(key=lambda place: "seq" not in headings[place].lower())
        found |= {role: named[0]} if named else {}
    if "forward" in found and "reverse" in found:
        roles = ("name", "forward", "reverse")
    elif "pattern" in found and ("name" in found or found["pattern"] == len(cells) - 1):
        roles = ("name", "pattern", "side")
    else:
        return {}
    found = {role: found[role] for role in roles if role in found}
    return found if 0 in found.values() else {"name": 0} | found


def find_columns(rows: Rows, pairs: bool, file: str | None) -> tuple[Columns, int, Rows]:
    """The columns, how many cells a row may have, and the rows below any header."""
    for place, (_, cells) in enumerate(rows[:_TITLE_ROWS]):
        if columns := named_columns(cells):
            return columns, len(cells), rows[place + 1 :]
    if found := _by_content(rows, file):
        return found
    line, cells = rows[0] if rows else (0, [])
    cells = [cell for cell in cells if cell]
    roles = ["pattern"] if len(cells) == 1 else ["name", "pattern"]
    if pairs and len(cells) > 2:
        roles = ["name", "forward", "reverse"]
    elif len(set(cells)) == 2 and (
        is_oligo(cells[0]) or re.fullmatch("(?i)[ACGTUNRYSWKMBDHV]{10,}", cells[0])
    ):
        if not pairs:
            remedy = "add --pairs, or a header line such as `name pattern`"
            raise InputError(
                "the first cell may be a name or a pattern", remedy, file=file, line=line
            )
        roles = ["forward", "reverse"]
    return {role: place for place, role in enumerate(roles)}, len(roles), rows


def _by_content(rows: Rows, file: str | None) -> tuple[Columns, int, Rows] | None:
    """For a sheet with headings of its own, or with more columns than names and oligos."""
    first = next((n for n, row in enumerate(rows[:_TITLE_ROWS]) if any(map(is_oligo, row[1]))), -1)
    if first < 0:
        return None
    line, cells = rows[first]
    oligos = [place for place, cell in enumerate(cells) if is_oligo(cell)]
    above = [row for _, row in rows[:first]]
    is_plain = not above and sum(map(bool, cells)) <= len(oligos) + 1
    if is_plain or len(oligos) > 2 or not all(_is_heading(row, oligos[0]) for row in above):
        return None
    sample = [row + [""] * len(cells) for _, row in rows[first : first + _SAMPLE_ROWS]]
    columns = dict(
        zip(["pattern"] if len(oligos) == 1 else ["forward", "reverse"], oligos, strict=True)
    )
    names = {}
    for place in range(len(cells)):
        values = [row[place] for row in sample]
        if all(re.fullmatch(f"(?i){FORWARD}|{REVERSE}|probe", each) for each in values):
            columns |= {"side": place} if len(oligos) == 1 else {}
        elif place not in oligos and re.search(r"[^\W\d]", values[0]):
            # Wells and sequences' names vary less than primers' names, or are shorter.
            names[place] = len(set(values)), not re.fullmatch(r"[A-P]\d\d?", values[0])
    if names:
        columns["name"] = max(names, key=names.__getitem__)
    read = ", ".join(f"{place + 1} ({role})" for role, place in columns.items())
    note(f"{file}: no header names the columns, so from line {line} on these were read: {read}")
    return columns, max(len(row) for _, row in rows), rows[first:]


def _is_heading(cells: Sequence[str], place: int) -> bool:
    """Whether a row has words, and no short or mistyped pattern, above the oligos."""
    cell = cells[place] if place < len(cells) else cells[-1]
    is_pattern = re.search(r"(?i)[ACGT]{4}|^[ACGTUNRYSWKMBDHVX]+$|\(\d+[,)]|-x|[{<]", cell)
    return not is_pattern and (not cell.isupper() or "SEQ" in cell)
