"""What GFF3, GTF, GFF2 and BED share: lines of tab-separated columns."""

import csv
import math
import re
from collections.abc import Iterable, Iterator

from seqduck.core.errors import InputError
from seqduck.core.report import note
from seqduck.formats.annotation.feature import POSITION_DIGITS, Feature
from seqduck.formats.annotation.flatfile import code_number
from seqduck.formats.records import SequenceFacts

_STRANDS = {"+": "+", "-": "-", ".": None, "?": None, "": None}
_PHASES = {"0": 0, "1": 1, "2": 2, ".": None, "": None}
_SCORE = re.compile(r"[-+]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?")
_NO_SCORE = (".", "", "na", "nan", "-")
_GFF_COLUMNS = 9
_HEADING_LINES = 100
# Whole numbers as pandas, R and people write them. Excel's 1.49E+07 has lost digits, so is refused.
_SPELLED = re.compile(r"[0-9]+\.0|[0-9](\.[0-9]+)?e\+[01][0-9]|[0-9]{1,3}(,[0-9]{3})+")
_SEPARATED_RANGE = re.compile(r'([,;])"?[0-9]+"?\1"?[0-9]+"?(?:\1|$)')
_CODE_IN_COMMENT = re.compile(
    r"(?:transl(?:ation)?[-_ ]table|genetic[-_ ]code|gcode)\s*[=: ]\s*([0-9]{1,2})\b", re.IGNORECASE
)


class BadLineError(Exception):
    """A cause and a remedy; the reader adds the file and the line."""

    def at(self, file: str, line: int) -> InputError:
        return InputError(*self.args, file=file, line=line)


def position(text: str, what: str, lowest: int) -> int:
    if not text.isdigit() and _SPELLED.fullmatch(text):
        value = float(text.replace(",", ""))
        text = str(int(value)) if value.is_integer() else text
    if not (text.isascii() and text.isdigit() and len(text) <= POSITION_DIGITS):
        remedy = f"write it with digits alone, at most {POSITION_DIGITS}"
        raise BadLineError(f"the {what} {text[:40]!r} is not a position", remedy)
    if (number := int(text)) < lowest:
        raise BadLineError(f"the {what} is {text}", f"positions count from {lowest} in this format")
    return number


def is_score(text: str) -> bool:
    return text.lower() in _NO_SCORE or _SCORE.fullmatch(text) is not None


def score(text: str) -> float | None:
    if text.lower() in _NO_SCORE:
        return None
    if re.fullmatch(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}", text):
        raise BadLineError(
            f"the comma in the score {text!r} could mark decimals or thousands",
            "use a decimal point and no thousands separator",
        )
    if not _SCORE.fullmatch(text) or math.isinf(value := float(text.replace(",", "."))):
        raise BadLineError(f"the score {text[:40]!r} is not a number", "write . for none")
    return value


def strand(text: str) -> str | None:
    if text not in _STRANDS:
        raise BadLineError(f"the strand is {text[:40]!r}", "write +, - or .")
    return _STRANDS[text]


def cells(line: str) -> list[str]:
    """A line's cells, without the quotes and padding that spreadsheets add."""
    found = line.rstrip().split("\t")
    if len(found) == 1:
        found = _untabbed(line.strip())
    elif line[0] == '"' or '\t"' in line:
        found = [_unquoted(cell.strip()) for cell in found]
    while found and not found[-1]:
        found.pop()
    return [cell.strip() for cell in found]


def _untabbed(line: str) -> list[str]:
    """A line that was saved as CSV, or else the line as one cell."""
    separated = _SEPARATED_RANGE.search(line)
    if separated is None or re.search(r"\s[0-9]+\s+[0-9]+(\s|$)", line):
        return [line]
    try:
        return next(csv.reader([line], delimiter=separated[1]))
    except csv.Error:
        return [line]


def _unquoted(cell: str) -> str:
    if len(cell) > 1 and cell[0] == cell[-1] == '"' and '"' not in cell[1:-1].replace('""', ""):
        return cell[1:-1].replace('""', '"')
    return cell


def is_comment(line: str) -> bool:
    return line.lstrip(' \t",;')[:1] in ("", "#") or line.startswith(("track ", "browser "))


def skip_title(line: str, number: int, file: str) -> bool:
    """Whether a line above the first feature is a title or column names, which hold no range."""
    has_numbers = any(cell[:1].isdigit() for cell in cells(line)[1:])
    if has_numbers or re.search(r"\s\d[\d.,]*\s+\d[\d.,]*(\s|$)", line):
        return False
    if number > _HEADING_LINES:
        return False
    note(f"{file}, line {number}: skipped {line.strip()[:40]!r}, taken for a heading")
    return True


def gff_cells(line: str) -> list[str]:
    """The nine columns of a line."""
    found = line.rstrip().split("\t")
    is_tidy = len(found) == _GFF_COLUMNS and line.isascii() and line[0] not in ' "'
    if is_tidy and '\t"' not in line and "\t " not in line and " \t" not in line:
        return found
    found = cells(line)
    if len(found) == 1:  # tabs were turned into spaces
        found = line.split(None, _GFF_COLUMNS - 1)
    if len(found) < _GFF_COLUMNS - 1:
        raise BadLineError(
            f"this line has {len(found)} of the {_GFF_COLUMNS} columns",
            "separate them with tabs, or start a comment with #",
        )
    if len(found) != _GFF_COLUMNS:
        rest = [cell for cell in found[_GFF_COLUMNS - 1 :] if cell[:1] != "#"]
        found[_GFF_COLUMNS - 1 :] = [";".join(rest)]
    return found


def gff_feature(columns: list[str]) -> Feature:
    """A feature with all but its attributes."""
    seq, source, kind, start, end, score_text, strand_text, phase, _ = columns
    if not seq or not kind:
        raise BadLineError("the sequence's name or the type is empty", "fill in columns 1 and 3")
    if phase not in _PHASES:
        raise BadLineError(f"the phase is {phase[:40]!r}", "write 0, 1, 2 or .")
    feature = Feature(seq, position(start, "start", 1), position(end, "end", 1))
    if feature.start_pos > feature.end_pos:
        raise BadLineError(
            f"the start {start} is after the end {end}",
            "put the lower one first; over a circle's origin, add its length to the end",
        )
    feature.strand, feature.feature_type, feature.phase = strand(strand_text), kind, _PHASES[phase]
    feature.source = None if source in (".", "") else source
    feature.score = None if score_text == "." else score(score_text)
    return feature


def mark_partial(feature: Feature) -> None:
    """Read NCBI's start_range and end_range, or the partial=10 of Prodigal and GeneMark."""
    attributes = feature.attributes
    if "start_range" in attributes or "end_range" in attributes or "partial" in attributes:
        edges = feature.first("partial")
        feature.partial_start = edges in ("10", "11") or "start_range" in attributes
        feature.partial_end = edges in ("01", "11") or "end_range" in attributes


class GeneticCodes:
    """Watches a file go by, to tell the code of each sequence whose CDSs agree on one.

    A code in a comment, as Prodigal writes it, holds for the sequences that come next.
    """

    def __init__(self) -> None:
        self._codes: dict[str, set[str | None]] = {}
        self._commented: dict[str, set[str | None]] = {}
        self.latest: str | None = None

    def read_comment(self, line: str) -> None:
        if found := _CODE_IN_COMMENT.search(line):
            self.latest = found[1]

    def follow(self, seq: str) -> None:
        """A line on this sequence comes after the `latest` code."""
        self._commented.setdefault(seq, set()).add(self.latest)

    def watching(self, features: Iterable[Feature]) -> Iterator[Feature]:
        for feature in features:
            if "transl_table" in feature.attributes:
                self._codes.setdefault(feature.seq, set()).add(feature.first("transl_table"))
            yield feature

    def facts(self) -> Iterator[SequenceFacts]:
        for name, codes in (self._commented | self._codes).items():
            if len(codes) == 1 and (code := code_number(*codes)) is not None:
                yield SequenceFacts(name, genetic_code=code)
