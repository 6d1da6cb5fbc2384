"""What PATTERNS names: patterns as typed, a list or table, PROSITE entries, or sequences."""

import csv
import hashlib
import os
import re
import shutil
import sys
import tempfile
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from seqduck.core import confinement
from seqduck.core.errors import InputError
from seqduck.core.scratch import scratch_prefix
from seqduck.formats.input.opening import Opened, UnknownFormatError, label_of, read_lines
from seqduck.formats.input.unpacking import peek
from seqduck.store.collections import list_collections
from seqduck.store.database import Store
from seqduck.store.sources import Source, resolve

_SEQUENCE_FORMATS = ("fasta", "fastq", "2bit", "genbank", "embl", "uniprot", "interleaved", "gff3")
_HEAD_BYTES = 1 << 20
_TITLE_ROWS = 5  # a header is among the first of a table's rows
# A mistyped name spells residues too, so lower case must be bases or stand beside notation.
_TYPED = re.compile(
    r"[A-Zx*, ]+|[ACGTUNRYSWKMBDHVacgtunryswkmbdhv, ]+|(?=.*-)[A-Zx*, -]+\.?"
    r"|[^/.:_]*[<>(\[{][^/.:_]*\.?"
)
_OUTSIDE_RANGES = r"(?![^()]*\))"
_PROSITE_ENTRY = re.compile(r"^ID +\S+; (PATTERN|MATRIX|RULE)\.|^CC.*PROSITE", re.MULTILINE)
_NOTATION = re.compile(rb"^(?![>;#]).*([<\[{(]|-x)", re.MULTILINE)
_NO_ROW = re.compile(r"\s*(#.*|sep=.\s*)?")
_HEADINGS = {
    "name": r"((primer|guide|pattern|pair|oligo|probe)[ _]?)?(name|id)",
    "forward": r"(forward|fwd|left)([ _]?(primer|sequence))?",
    "reverse": r"(reverse|rev|right)([ _]?(primer|sequence))?",
    "pattern": r"pattern|sequence|seq|guide|spacer|primer|oligo|word|(?-i:[Mm]otif|[Pp]eptide)",
}
_LAYOUT = "give a pattern, or a name and a pattern, on each line"
_PAIR_LAYOUT = "give a name, a forward primer and a reverse primer on each line"


@dataclass
class Given:
    """Patterns' names and text. With --pairs, each forward primer is followed by its reverse."""

    names: list[str]
    texts: list[str]
    source: Source | None = None  # if they are sequences
    file: str | None = None
    lines: list[int] | None = None

    def digest(self) -> str:
        return hashlib.sha256("\n".join(self.names + self.texts).encode()).hexdigest()

    def pair_names(self) -> list[str]:
        """`16S` for 16S_F and 16S_R; both names where they have no such stem, or pairs share it."""
        both, stems = [], []
        for forward, reverse, letters in zip(
            self.names[::2], self.names[1::2], self.texts[::2], strict=True
        ):
            both.append(forward if forward == reverse else f"{forward}+{reverse}")
            stems.append((forward != letters and _stem(forward, reverse)) or both[-1])
        uses = Counter(stems)
        return [stem if uses[stem] == 1 else name for stem, name in zip(stems, both, strict=True)]

    def refusal(self, number: int, fault: str, remedy: str) -> InputError:
        line = self.lines[number] if self.lines else None
        cause = f"the pattern {self.names[number][:60]!r} {fault}"
        return InputError(cause, remedy, file=self.file, line=line)


def _stem(forward: str, reverse: str) -> str:
    """What two names share before the F or L of the forward one; empty if they are not so made."""
    stem = os.path.commonprefix([forward, reverse])  # noqa: RUF071
    return stem.rstrip("_-./ ") if forward[len(stem) :][:1].upper() in ("F", "L") else ""


def read_patterns(store: Store, text: str, *, pairs: bool) -> Given:
    given = _read(store, text, pairs)
    if pairs and len(given.names) % 2:
        raise given.refusal(-1, "has no partner", "follow each forward primer with its reverse")
    if "" in given.texts:
        raise given.refusal(given.texts.index(""), "has no letters", "give them, or remove it")
    seen: set[str] = set()
    for number, name in enumerate(given.pair_names() if pairs else ()):
        if name in seen:
            fault = f"starts a second pair called {name[:60]!r}"
            raise given.refusal(2 * number, fault, "rename or remove it")
        seen.add(name)
    return given


def _read(store: Store, text: str, pairs: bool) -> Given:
    if text.startswith("sql:"):
        return _from_sql(store, text, pairs)
    known = list_collections(store)
    if text.partition(",")[0] not in known:
        if confinement.is_file(text):
            return _from_file(store, text, pairs)
        if text == "-" or (confinement.exists(text) and not confinement.is_folder(text)):
            return _from_pipe(store, text, pairs)
        if _TYPED.fullmatch(text) and not any(text.startswith(f"{name}:") for name in known):
            texts = [each.strip() for each in re.split("," + _OUTSIDE_RANGES, text) if each.strip()]
            texts = texts if pairs else list(dict.fromkeys(texts))
            return Given(texts, texts)
    return _from_resolved(store, text, pairs)


def _from_resolved(store: Store, text: str, pairs: bool) -> Given:
    """A source keeps one copy of a repeated record, so its order alone cannot vouch for pairs."""
    given = _from_source(resolve(store, text))
    if not pairs or len(given.names) <= 2:
        return given
    for number in range(0, len(given.names) - 1, 2):
        if not _stem(*given.names[number : number + 2]):
            raise given.refusal(
                number,
                f"may not be the partner of {given.names[number + 1][:60]!r}, "
                "since a repeated primer is stored once",
                "name each pair's primers X_F and X_R, or give a FASTA file or a table",
            )
    return given


def _from_source(source: Source) -> Given:
    sequences = source.sequences
    letters = sequences.letters.tobytes().decode()
    texts = [letters[start:end] for start, end in pairwise(sequences.offsets.tolist())]
    return Given(sequences.names, texts, source, source.file)


def _from_pipe(store: Store, path: str, pairs: bool) -> Given:
    """A pipe can be read only once, and its start decides which reader gets it."""
    if path == "-" and (sys.stdin is None or sys.stdin.isatty()):
        raise InputError("- reads from a pipe, and there is none", "pipe a file in, or name it")
    with tempfile.NamedTemporaryFile(prefix=scratch_prefix()) as copy:
        if path == "-":
            shutil.copyfileobj(sys.stdin.buffer, copy)
        else:
            with open(path, "rb") as stream:
                shutil.copyfileobj(stream, copy)
        copy.flush()
        try:
            given = _from_file(store, copy.name, pairs)
        except InputError as error:
            raise InputError(
                error.cause, error.remedy, file=label_of(path), line=error.line
            ) from None
    return Given(given.names, given.texts, None, label_of(path), given.lines)


def _from_file(store: Store, path: str, pairs: bool) -> Given:
    try:
        first = next(iter(Opened(path)))
        format, head = first.format, peek(first.blocks, _HEAD_BYTES)[0]
    except UnknownFormatError:
        format, head = None, b""
    if format in _SEQUENCE_FORMATS and not _PROSITE_ENTRY.search(head[:4096].decode("latin-1")):
        # A source keeps one copy of a repeated record, which would put later pairs out of step.
        if format != "fasta" or not (pairs or _NOTATION.search(head)):
            return _from_resolved(store, path, pairs)
        rows = _fasta_rows(read_lines(path))
    else:
        lines = read_lines(path)
        is_prosite = _PROSITE_ENTRY.search("\n".join(lines[:100]))
        rows = _prosite_rows(lines) if is_prosite else _listed_rows(lines)
    return _from_rows(rows, pairs, path)


_Rows = list[tuple[int, list[str]]]  # line numbers and cells


def _fasta_rows(lines: Sequence[str]) -> _Rows:
    rows: _Rows = []
    for number, line in enumerate(map(str.strip, lines), 1):
        if line.startswith(">"):
            rows.append((number, [(line[1:].split() or [""])[0], ""]))
        elif rows and not line.startswith((";", "#")):
            rows[-1][1][1] += line
    return [(0, ["name", "pattern"]), *rows]


def _prosite_rows(lines: Sequence[str]) -> _Rows:
    """Entries with PA lines, by their ID. Profiles and rules have none."""
    rows: _Rows = []
    for number, line in enumerate(lines, 1):
        if line.startswith("ID "):
            rows.append((number, [line[2:].partition(";")[0].strip(), ""]))
        elif rows and line.startswith("PA "):
            rows[-1][1][1] += line[2:].strip()
    return [(0, ["name", "pattern"]), *(row for row in rows if row[1][1])]


def _delimiter(lines: Sequence[str]) -> str | None:
    """The mark that most lines have outside quotes and ranges; None for spaces."""
    bare = [re.sub(r'"[^"]*"|\([\d, ]*\)', "", line) for line in lines]
    uses = {mark: sum(mark in line for line in bare) for mark in "\t;,|"}
    mark = max(uses, key=uses.__getitem__)
    return mark if 2 * uses[mark] > len(bare) else None


def _listed_rows(lines: Sequence[str]) -> _Rows:
    rows: _Rows = []
    filled = {n: line for n, line in enumerate(lines, 1) if not _NO_ROW.fullmatch(line)}
    mark = _delimiter(list(filled.values())[:1000])
    for number, line in filled.items():
        if '"' in line:
            cells = next(csv.reader([line], delimiter=mark or " ", skipinitialspace=True))
        else:
            cells = re.split(f"[{mark}]{_OUTSIDE_RANGES}", line) if mark else line.split()
        if any(cells := [cell.strip() for cell in cells]):
            rows.append((number, cells))
    return rows


def _columns(cells: Sequence[str]) -> dict[str, int]:
    """What a header says that the columns are. Empty if this is no header."""
    if any(re.fullmatch("(?i)[ACGTUN]{4,}", cell) for cell in cells):
        return {}  # a row whose name is `primer`
    found: dict[str, int] = {}
    for role, heading in _HEADINGS.items():
        named = [n for n, cell in enumerate(cells) if re.fullmatch(heading, cell, re.IGNORECASE)]
        # Beside `sequence`, a column called `primer` holds names.
        named.sort(key=lambda place: not cells[place].lower().startswith("seq"))
        found |= {role: named[0]} if named else {}
    if "forward" in found and "reverse" in found:
        found.pop("pattern", None)
    elif "pattern" in found and ("name" in found or found["pattern"] == len(cells) - 1):
        found = {role: found[role] for role in ("name", "pattern") if role in found}
    else:
        return {}
    return found if 0 in found.values() else {"name": 0} | found


def _unheaded_columns(rows: _Rows, pairs: bool, file: str | None) -> dict[str, int]:
    line, cells = rows[0] if rows else (0, [])
    cells = [cell for cell in cells if cell]
    roles = ["pattern"] if len(cells) == 1 else ["name", "pattern"]
    if pairs and len(cells) > 2:
        roles = ["name", "forward", "reverse"]
    elif len(set(cells)) == 2 and re.fullmatch("(?i)[ACGTUNRYSWKMBDHV]{10,}", cells[0]):
        if not pairs:
            remedy = "add --pairs, or a header line such as `name pattern`"
            raise InputError(
                "the first cell may be a name or a pattern", remedy, file=file, line=line
            )
        roles = ["forward", "reverse"]
    return {role: place for place, role in enumerate(roles)}


def _from_rows(rows: _Rows, pairs: bool, file: str | None) -> Given:
    header = next((n for n, (_, cells) in enumerate(rows[:_TITLE_ROWS]) if _columns(cells)), None)
    if header is not None:
        columns, widest = _columns(rows[header][1]), len(rows[header][1])
        rows = rows[header + 1 :]
    else:
        columns = _unheaded_columns(rows, pairs, file)
        widest = len(columns)
    roles = ["pattern"] if "pattern" in columns else ["forward", "reverse"]
    width = max(columns.values()) + 1
    named: dict[str, tuple[int, list[str]]] = {}
    for line, cells in rows:
        texts = [cells[columns[role]] for role in roles] if len(cells) >= width else [""]
        if not all(texts) or any(cells[widest:]):
            cause = "a row has too many cells" if all(texts) else "a row lacks its pattern"
            raise InputError(cause, _PAIR_LAYOUT if pairs else _LAYOUT, file=file, line=line)
        name = ("name" in columns and cells[columns["name"]]) or "+".join(texts)
        if pairs and len(texts) == 1:  # one primer may serve several pairs
            name += f"\0{len(named)}"
        if named.setdefault(name, (line, texts))[1] != texts:
            raise InputError(
                f"the name {name[:60]!r} is given to different patterns",
                "rename one",
                file=file,
                line=line,
            )
    suffixes = [""] * len(roles) if pairs or len(roles) == 1 else ["_F", "_R"]
    return Given(
        [name.partition("\0")[0] + suffix for name in named for suffix in suffixes],
        [text for _, texts in named.values() for text in texts],
        file=file,
        lines=[line for line, texts in named.values() for _ in texts],
    )


def _from_sql(store: Store, text: str, pairs: bool) -> Given:
    from seqduck.core.tables import is_located
    from seqduck.store.sql import select

    found = select(store, text.removeprefix("sql:"))
    if is_located(found) and not {"name", "sequence"} <= set(found.column_names):
        return _from_source(Source(store, "sql", rows=found))
    header = found.column_names
    if not (columns := _columns(header) or _columns(header[:1])):
        raise InputError(
            f"the sql: source returns {', '.join(header)}",
            "select located rows, or a name and a pattern (with --pairs: name, forward, reverse)",
        )
    cells = zip(*(found[place].to_pylist() for place in columns.values()), strict=True)
    rows = [(0, ["" if cell is None else str(cell) for cell in row]) for row in cells]
    return _from_rows([(0, list(columns)), *rows], pairs, None)
