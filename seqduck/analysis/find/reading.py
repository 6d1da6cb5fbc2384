"""What PATTERNS names: patterns as typed, a list or table, PROSITE entries, or sequences."""

import hashlib
import os
import re
import shutil
import sys
import tempfile
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from seqduck.analysis.find.oligos import bases_of, is_oligo
from seqduck.analysis.find.primer_names import PairingError, pairs_of, role_of
from seqduck.analysis.find.sheets import (
    OUTSIDE_RANGES,
    Rows,
    find_columns,
    listed_rows,
    named_columns,
)
from seqduck.core import confinement
from seqduck.core.errors import InputError
from seqduck.core.report import listed, note
from seqduck.core.scratch import scratch_prefix
from seqduck.formats.input.decoding import lines_of
from seqduck.formats.input.opening import Opened, UnknownFormatError, label_of, read_lines
from seqduck.formats.input.unpacking import peek
from seqduck.formats.input.workbooks import split_sheet
from seqduck.store.collections import list_collections
from seqduck.store.database import Store
from seqduck.store.sources import Source, resolve, with_letters

_SEQUENCE_FORMATS = ("fasta", "fastq", "2bit", "genbank", "embl", "uniprot", "interleaved", "gff3")
_HEAD_BYTES = 1 << 20
# A mistyped name spells residues too, so lower case must be bases or stand beside notation.
_TYPED = re.compile(
    r"[A-Zx*, ]+|[ACGTUNRYSWKMBDHVacgtunryswkmbdhv, ]+|(?=.*-)[A-Zx*, -]+\.?"
    r"|[^/.:_]*[<>(\[{][^/.:_]*\.?"
)
_PROSITE_ENTRY = re.compile(r"^ID +\S+; (PATTERN|MATRIX|RULE)\.|^CC.*PROSITE", re.MULTILINE)
# What no sequence has: a pattern's notation, or an oligo's marks and inosine.
_NOTATION = re.compile(
    rb"^(?![>;#])(.*([<\[{(/'+\x80-\xff]|-x)"
    rb"|(?i:(?=.*(I|\*\w))(?=.*[ACGT]{5})[ACGTUNRYSWKMBDHVI* ]+\r?$))",
    re.MULTILINE,
)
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
    are_paired: bool = False  # whether each row of a table gave both primers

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

    def as_dna(self) -> "Given":
        """Without the marks that an oligo is written with, and with N for inosine."""
        texts = list(map(bases_of, self.texts))
        for number, text in enumerate(texts):
            if not text:
                raise self.refusal(number, "has no bases", "give them, or remove it")
        # A short peptide may be spelled with the codes for bases too, and is still refused.
        inosine = [n for n, text in enumerate(texts) if "I" in text.upper() and is_oligo(text)]
        for number in inosine:
            texts[number] = texts[number].replace("I", "N").replace("i", "n")
        if inosine:
            names = list(dict.fromkeys(self.names[number] for number in inosine))
            note(f"I (inosine) was read as N, which matches any base, in {listed(names)}")
        return replace(self, texts=texts)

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
    if "" in given.texts:
        raise given.refusal(given.texts.index(""), "has no letters", "give them, or remove it")
    if pairs and not given.are_paired:
        given = _paired(given)
    seen: set[str] = set()
    for number, name in enumerate(given.pair_names() if pairs else ()):
        if name in seen:
            fault = f"starts a second pair called {name[:60]!r}"
            raise given.refusal(2 * number, fault, "rename or remove it")
        seen.add(name)
    return given


def _paired(given: Given) -> Given:
    try:
        pairs = pairs_of(given.names, given.texts)
    except PairingError as error:
        raise given.refusal(*error.args) from None
    for forward, reverse in pairs if given.source and len(given.names) > 2 else ():
        # A source keeps one copy of a repeated record, so its order cannot vouch for pairs.
        one, other = given.names[forward], given.names[reverse]
        if not (_stem(one, other) or "" != role_of(one).stem == role_of(other).stem):
            raise given.refusal(
                forward,
                f"may not be the partner of {other[:60]!r}, since a repeated primer is stored once",
                "name each pair's primers X_F and X_R, or give a FASTA file or a table",
            )
    order = [number for pair in pairs for number in pair]
    names = [given.names[number] for number in order]
    if names != given.names:
        used = set(names)
        probes = listed([name for name in given.names if name not in used])
        note("primers were paired by their names" + (probes and f"; probes are left out: {probes}"))
    lines = given.lines and [given.lines[number] for number in order]
    return replace(given, names=names, texts=[given.texts[n] for n in order], lines=lines)


def _read(store: Store, text: str, pairs: bool) -> Given:
    if text.startswith("sql:"):
        return _from_sql(store, text, pairs)
    known = list_collections(store)
    if text.partition(",")[0] not in known:
        if confinement.is_file(split_sheet(text)[0]):
            return _from_file(store, text, pairs)
        if text == "-" or (confinement.exists(text) and not confinement.is_folder(text)):
            return _from_pipe(store, text, pairs)
        texts = [each.strip() for each in re.split("," + OUTSIDE_RANGES, text) if each.strip()]
        is_typed = _TYPED.fullmatch(text) or (texts and all(map(is_oligo, texts)))
        if is_typed and not any(text.startswith(f"{name}:") for name in known):
            texts = texts if pairs else list(dict.fromkeys(texts))
            return Given(texts, texts)
    return _from_source(resolve(store, text))


def _from_source(source: Source) -> Given:
    sequences = source.named_apart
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
            if pairs and given.source:
                given = replace(_paired(given), are_paired=True)
        except InputError as error:
            raise InputError(
                error.cause, error.remedy, file=label_of(path), line=error.line
            ) from None
    return replace(given, source=None, file=label_of(path))


def _from_file(store: Store, path: str, pairs: bool) -> Given:
    try:
        first = next(iter(Opened(path)))
        if first.is_sheet:
            return _from_rows(listed_rows(list(lines_of(first.blocks, path)), "\t"), pairs, path)
        format, head = first.format, peek(first.blocks, _HEAD_BYTES)[0]
    except UnknownFormatError:
        format, head = None, b""
    if format in _SEQUENCE_FORMATS and not _PROSITE_ENTRY.search(head[:4096].decode("latin-1")):
        # A source keeps one copy of a repeated record, which would put later pairs out of step.
        if format != "fasta" or not (pairs or _NOTATION.search(head)):
            return _from_source(resolve(store, path))
        rows = _fasta_rows(read_lines(path))
    else:
        lines = read_lines(path)
        is_prosite = _PROSITE_ENTRY.search("\n".join(lines[:100]))
        rows = _prosite_rows(lines) if is_prosite else listed_rows(lines)
    return _from_rows(rows, pairs, path)


def _fasta_rows(lines: Sequence[str]) -> Rows:
    rows: Rows = []
    for number, line in enumerate(map(str.strip, lines), 1):
        if line.startswith(">"):
            rows.append((number, [(line[1:].split() or [""])[0], ""]))
        elif rows and not line.startswith((";", "#")):
            rows[-1][1][1] += line
    return [(0, ["name", "pattern"]), *rows]


def _prosite_rows(lines: Sequence[str]) -> Rows:
    """Entries with PA lines, by their ID. Profiles and rules have none."""
    rows: Rows = []
    for number, line in enumerate(lines, 1):
        if line.startswith("ID "):
            rows.append((number, [line[2:].partition(";")[0].strip(), ""]))
        elif rows and line.startswith("PA "):
            rows[-1][1][1] += line[2:].strip()
    return [(0, ["name", "pattern"]), *(row for row in rows if row[1][1])]


def _from_rows(rows: Rows, pairs: bool, file: str | None) -> Given:
    columns, widest, rows = find_columns(rows, pairs, file)
    roles = ["pattern"] if "pattern" in columns else ["forward", "reverse"]
    width = max(columns.values()) + 1
    named: dict[str, tuple[int, list[str]]] = {}
    target = ""
    for line, cells in rows:
        texts = [cells[columns[role]] for role in roles] if len(cells) >= width else [""]
        if not all(texts) or any(cells[widest:]):
            cause = "a row has too many cells" if all(texts) else "a row lacks its pattern"
            raise InputError(cause, _PAIR_LAYOUT if pairs else _LAYOUT, file=file, line=line)
        name = ("name" in columns and cells[columns["name"]]) or "+".join(texts)
        if "side" in columns and "name" in columns:
            # A sheet may name the target once, in a cell that spans both its primers.
            target = cells[columns["name"]] or target
            side = cells[columns["side"]]
            if role_of(side).side and not role_of(target).is_sure:
                name = f"{target}_{side}"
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
        are_paired=len(roles) == 2,
    )


def _from_sql(store: Store, text: str, pairs: bool) -> Given:
    from seqduck.core.tables import is_located
    from seqduck.store.sql import select

    found = select(store, text.removeprefix("sql:"))
    if is_located(found) and not {"name", "sequence"} <= set(found.column_names):
        return _from_source(with_letters(Source(store, "sql", rows=found)))
    header = found.column_names
    if not (columns := named_columns(header) or named_columns(header[:1])):
        raise InputError(
            f"the sql: source returns {', '.join(header)}",
            "select located rows, or a name and a pattern (with --pairs: name, forward, reverse)",
        )
    cells = zip(*(found[place].to_pylist() for place in columns.values()), strict=True)
    rows = [(0, ["" if cell is None else str(cell) for cell in row]) for row in cells]
    return _from_rows([(0, list(columns)), *rows], pairs, None)
