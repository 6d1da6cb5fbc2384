"""What GenBank, EMBL and UniProt records share: the feature table and the block of sequence."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from seqduck.core.alphabets import Alphabet
from seqduck.core.errors import InputError
from seqduck.core.report import counted, note
from seqduck.formats.annotation.feature import (
    BATCH_ROWS,
    FLAG,
    Attributes,
    Feature,
    batches,
    best_name,
)
from seqduck.formats.annotation.hierarchy import link
from seqduck.formats.annotation.locations import locate, phase_past_remote_parts
from seqduck.formats.records import Item, SequenceFacts, SequenceRecord

Line = tuple[int, str]

# Feature keys start in column 6 and everything under them in column 22.
_KEY_INDENT_BELOW = 12
_QUALIFIER = re.compile(r"/([^\s=\"/]+)(?:\s*=\s*(.*))?", re.DOTALL)
# The location starts at the first word that can start one, but for a number before another.
_SPACED_KEY = re.compile(
    r"(\S.{0,80}?)\s+((?:(?:complement|join|order|bond) ?\(|one-of|[\w.|-]+:[<0-9]"
    r"|[<>?(]|[0-9]+(?:$|\s*(?:[.^>]|[-,]\s*[0-9]+$))).*)"
)
_NOT_LETTERS = b"0123456789 \t"
_LETTERS = bytes(range(65, 91)) + bytes(range(97, 123)) + b"*-"
_NOTED_LOCATIONS = 5


@dataclass
class Record:
    """A record as the format's own reader takes it apart."""

    line: int
    names: list[str]  # the best one first
    length: int | None = None
    protein: bool = False
    circular: bool = False
    description: str | None = None
    header: Attributes = field(default_factory=dict)
    table: list[Line] = field(default_factory=list)  # indented as in GenBank
    letters: bytearray = field(default_factory=bytearray)
    closed: bool = False

    def add_letters(self, number: int, line: str, file: str) -> None:
        letters = line.encode(errors="replace").translate(None, _NOT_LETTERS)
        if not letters.isalpha() and letters.translate(None, _LETTERS):
            letters = "".join(line.split()).encode(errors="replace").translate(None, _NOT_LETTERS)
            if stray := letters.translate(None, _LETTERS).decode(errors="replace"):
                cause = f"{stray[0]!r} is not a sequence letter"
                raise InputError(cause, "remove it", file=file, line=number)
        self.letters += letters


def items_of(records: Iterable[Record], file: str) -> Iterator[Item]:
    """Each record's sequence, and their features in batches."""
    waiting: list[Feature] = []
    waiting_names: set[str] = set()
    identifiers: Counter[str] = Counter()
    left_out: list[str] = []
    unlettered = seen = 0
    for record in records:
        name, *aliases = dict.fromkeys(record.names)
        _check_length(record, file)
        features = list(_features(record, file, left_out))
        link(features, identifiers)
        code = _genetic_code(features)
        seen += 1
        if name in waiting_names:  # a batch holds one record of a name, so its features are known
            yield from batches(waiting)
            waiting, waiting_names = [], set()
        waiting_names.add(name)
        if record.letters:
            # Flat files are in lower case by convention; only mixed case means anything.
            letters = bytes(record.letters.upper() if record.letters.islower() else record.letters)
            record.letters.clear()
            yield SequenceRecord(
                name,
                record.description,
                letters,
                _alphabet(record, letters),
                record.circular,
                code,
                tuple(aliases),
                record.header,
            )
        else:
            unlettered += 1
            yield SequenceFacts(name, record.circular, code, tuple(aliases))
        waiting += features
        if len(waiting) >= BATCH_ROWS:
            yield from batches(waiting)
            waiting, waiting_names = [], set()
    yield from batches(waiting)
    if not seen:
        raise InputError("there is no record in this file", "check its format", file=file)
    if unlettered:
        note(f"{file}: no sequence in {counted(unlettered, 'record')}, only annotation")
    for text in left_out[:_NOTED_LOCATIONS]:
        note(text)
    if len(left_out) > _NOTED_LOCATIONS:
        note(f"{file}: left out {counted(len(left_out), 'feature')} in all for their locations")


def _alphabet(record: Record, letters: bytes) -> Alphabet:
    if record.protein:
        return "protein"
    has_u, has_t = (any(case in letters for case in cases) for cases in (b"Uu", b"Tt"))
    return "rna" if has_u and not has_t else "dna"


def _check_length(record: Record, file: str) -> None:
    found, name = len(record.letters), record.names[0]
    if not record.closed and (not found or found < (record.length or 0)):
        raise InputError(
            f"record {name!r} stops after {counted(found, 'letter')}, without its closing //",
            "the file is cut short, so copy or download it again",
            file=file,
            line=record.line,
        )
    if found and record.length not in (None, found):
        note(
            f"{file}, line {record.line}: {name!r} declares {record.length:,} letters but has "
            f"{found:,}; its features may be out of place"
        )


def _genetic_code(features: list[Feature]) -> int | None:
    """The code of all its coding sequences. One that names none is in the standard code."""
    codes = {each.first("transl_table") for each in features if each.feature_type == "CDS"}
    stated = {each.first("transl_table") for each in features if "translation" in each.attributes}
    codes = (codes - {None}) | stated
    return code_number(codes.pop()) if len(codes) == 1 else None


def code_number(text: str | None) -> int | None:
    return int(text) if text is not None and re.fullmatch(r"[1-9][0-9]?", text) else None


def _features(record: Record, file: str, left_out: list[str]) -> Iterator[Feature]:
    circle = (len(record.letters) or record.length) if record.circular else None
    for number, kind, lines in _entries(record.table, file):
        ends = next((n for n, line in enumerate(lines) if line.startswith("/")), len(lines))
        location = "".join("".join(lines[:ends]).split())
        if ">" in location:  # IMGT writes 546> for >546
            location = re.sub(r"(?<![0-9])([0-9]+)>", r">\1", location)
        attributes = _qualifiers(lines[ends:])
        feature = Feature(record.names[0], 0, 0, None, kind, attributes)
        try:
            locate(feature, location, circle or None, stranded=not record.protein)
        except ValueError as error:
            left_out.append(
                f"{file}, line {number}: left out {kind}: its location {location[:60]!r} {error}"
            )
            continue
        feature.feature_name = best_name(attributes)
        if kind == "CDS" and not record.protein:
            feature.phase = phase_past_remote_parts(feature)
        yield feature


def _entries(table: list[Line], file: str) -> Iterator[tuple[int, str, list[str]]]:
    """Each feature's line number, key and the lines under it."""
    entry = None
    for number, line in table:
        text = line.strip()
        if not text:
            continue
        if line[:_KEY_INDENT_BELOW].expandtabs()[:_KEY_INDENT_BELOW].strip() and text[0] != "/":
            if entry is not None:
                yield entry
            entry = (number, *_key_and_location(text))
        elif entry is None:
            raise InputError(
                "this line of the feature table belongs to no feature",
                "start a feature's key in column 6",
                file=file,
                line=number,
            )
        else:
            entry[2].append(text)
    if entry is not None:
        yield entry


def _key_and_location(text: str) -> tuple[str, list[str]]:
    """Plasmid editors allow spaces in a key, as in `Signal Peptide` or `exon 1`."""
    kind, *rest = text.split(None, 1)
    if rest and len(text.split()) > 2 and (found := _SPACED_KEY.fullmatch(text)):
        return " ".join(found[1].split()), [found[2]]
    if rest and not re.search(r"[0-9(]", rest[0]) and rest[0][0].isalpha():
        return " ".join(text.split()), []  # its location is on the next line
    return kind, rest


def _qualifiers(lines: list[str]) -> Attributes:
    found: list[tuple[str, list[str] | None]] = []
    quoted = False  # within quotes, a line may start with a slash
    for line in lines:
        if not quoted and line[0] == "/" and (start := _QUALIFIER.fullmatch(line)):
            found.append((start[1], None if start[2] is None else [start[2]]))
            quoted = bool(start[2]) and start[2][0] == '"' and not _closes(start[2][1:])
        elif found and found[-1][1] is not None:
            found[-1][1].append(line)
            quoted = quoted and not _closes(line)
        else:  # stray text is still the user's
            found.append(("note", [line]))
    attributes: Attributes = {}
    for key, pieces in found:
        attributes.setdefault(key, []).append(FLAG if pieces is None else _value(key, pieces))
    return attributes


def _closes(text: str) -> bool:
    """Whether it ends in a quote that is not half of an escaped one."""
    return (len(text) - len(text.rstrip('"'))) % 2 == 1


def _value(key: str, pieces: list[str]) -> str:
    is_quoted = pieces[0].startswith('"')
    text = (" " if is_quoted and key != "translation" else "").join(pieces)
    return text[1:].removesuffix('"').replace('""', '"') if is_quoted else text
