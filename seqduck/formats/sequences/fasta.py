"""FASTA, a block at a time. No step loops over letters or records, and no line is held whole."""

import re
import string
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seqduck.core.alphabets import guess_alphabet
from seqduck.core.errors import InputError
from seqduck.core.report import counted, note
from seqduck.core.sequences import offsets_of
from seqduck.formats import limits
from seqduck.formats.input.decoding import too_long
from seqduck.formats.input.unpacking import Blocks
from seqduck.formats.sequences.batch import LetterBatch, masked, strings_at

_LETTERS = string.ascii_letters.encode()
_GAPS, _SPACES, _DIGITS = b"-.~", b" \t\n\v\f", string.digits.encode()
_NOT_LETTERS = bytes(byte for byte in range(256) if byte not in _LETTERS)
_ALLOWED = np.isin(np.arange(256), list(b"*" + _GAPS + _SPACES + _DIGITS))
# What a word processor or a web page leaves between letters.
_ODD_SPACES = {"\u00a0": " ", "\u2009": " ", "\u202f": " ", "\u200b": ""}
_keeps_stops = ContextVar("keeps_stops", default=False)
_COMMENT = re.compile(rb"^[ \t]*[;#].*", re.MULTILINE)
_INDENT = re.compile(rb"^[ \t]+>", re.MULTILINE)


@contextmanager
def keeping_closing_stops() -> Iterator[None]:
    """Read a protein's closing * as one of its letters, as BLAST does."""
    token = _keeps_stops.set(True)
    try:
        yield
    finally:
        _keeps_stops.reset(token)


def read_fasta(
    blocks: Blocks, file: str, *, aligned: bool = False, first_line: int = 1
) -> Iterator[LetterBatch]:
    """The letters of each record.

    Spaces, position numbers and comment lines are passed over. Gaps and a closing * are removed,
    with a note; with `aligned` they stay, and every gap is written as -. Missing data, ?,
    is then a gap too, and otherwise N or X. Dots in proteins that are not aligned are stops.
    """
    parser = _Parser(file, aligned, first_line)
    held = b""
    for block in blocks:
        text = held + block
        cut = _safe_cut(text)
        if len(text) - cut > limits.LINE_BYTES:
            raise too_long(file, parser.line + text.count(b"\n"))
        text, held = text[:cut], text[cut:]
        if text:
            yield parser.parse(text)
    yield parser.parse(held + b"\n")
    parser.finish()


def _safe_cut(text: bytes) -> int:
    """Where text may end: after a line, or before a letter within a line of letters."""
    start = text.rfind(b"\n") + 1
    if start or re.match(rb"[^A-Za-z]*?[>;#]", text):
        return start
    return max(len(text.rstrip(_NOT_LETTERS)) - 1, 0)


def _is_letter(data: np.ndarray) -> np.ndarray:
    found: np.ndarray = (data | 32) - np.uint8(ord("a")) < 26
    return found


def _is_alignment(bodies: bytes, offsets: np.ndarray) -> bool:
    """Whether dots are gaps: beside other gaps, in runs, or in rows of one length."""
    if b"-" in bodies or b"~" in bodies or 4 * bodies.count(b"..") > bodies.count(b"."):
        return True
    rows = pc.replace_substring_regex(strings_at(bodies, offsets), r"\s", "")
    lengths = pc.binary_length(rows).to_numpy()[1:]
    whole = lengths[: max(len(lengths) - 1, 2)]  # the last may go on in the next block
    if len(whole) < 2 or np.ptp(whole):
        return False
    # Translations of one length end with their stops, as an alignment's rows do not all.
    return not pc.all(pc.ends_with(rows[1 : len(whole) + 1], ".")).as_py()


class _Parser:
    def __init__(self, file: str, aligned: bool, first_line: int) -> None:
        self.file, self.aligned, self.line = file, aligned, first_line
        self.records = self.gaps = self.stops = self.title_lines = 0
        self.unknowns = self.dots = 0
        self.dots_are_stops: bool | None = False if aligned else None  # until the first is seen
        self.held_stops = 0  # those that end the letters so far, and may not end the record
        self.dropped = _SPACES + _DIGITS + (b"" if aligned else _GAPS)

    def parse(self, text: bytes) -> LetterBatch:
        text = self._tidied(text)
        data = np.frombuffer(text, np.uint8)
        line_ends = np.flatnonzero(data == ord("\n"))
        line_starts = np.concatenate([[0], line_ends[:-1] + 1])[: len(line_ends)]
        header_lines = np.flatnonzero(data[line_starts] == ord(">"))
        # The text is a body, then a header and a body for each record.
        bounds = np.zeros(2 * len(header_lines) + 2, np.int64)
        bounds[1:-1:2], bounds[2:-1:2] = line_starts[header_lines], line_ends[header_lines]
        bounds[-1] = len(data)
        is_body = np.arange(len(bounds) - 1) % 2 == 0
        bodies = masked(data, bounds, is_body) if len(header_lines) else data
        letters, offsets = self._letters(bodies, offsets_of(np.diff(bounds)[::2]))
        lines = header_lines + self.line
        names, descriptions = self._headers(strings_at(text, bounds).filter(~is_body), lines)
        self.line += len(line_ends)
        self.records += len(lines)
        return LetterBatch(letters, names, descriptions, offsets[1:-1], lines)

    def _tidied(self, text: bytes) -> bytes:
        """The text without title and comments, and with its line breaks where they were."""
        if not text.isascii():
            for odd, plain in _ODD_SPACES.items():
                text = text.replace(odd.encode(), plain.encode())
        if b" " in text:  # what Ensembl's BioMart writes in place of letters
            text = text.replace(b"\nSequence unavailable", b"\n")
            text = text.removeprefix(b"Sequence unavailable")
        if any(mark in text for mark in b";# \t"):
            data = np.frombuffer(b"\n" + text, np.uint8)
            if np.isin(data[1:][data[:-1] == ord("\n")], list(b";# \t")).any():
                text = _INDENT.sub(b">", _COMMENT.sub(b"", text))
        if not self.records and not text.startswith(b">"):
            end = text.find(b"\n>") + 1 or len(text)
            self._check_title(text[:end])
            text = b"\n" * text.count(b"\n", 0, end) + text[end:]
        return text

    def _check_title(self, title: bytes) -> None:
        for found in re.finditer(rb"\S.*", title):
            self.title_lines += 1
            is_letters = re.fullmatch(rb"[A-Za-z*-]{20,}|(?i:[ACGTUN\d ]{4,})|[A-Z]{8,}", found[0])
            if is_letters or b">" in found[0][:2] or self.title_lines > limits.TITLE_LINES:
                raise InputError(
                    "there is text before any >name line",
                    "start each sequence with one",
                    file=self.file,
                    line=self.line + title.count(b"\n", 0, found.start()),
                )

    def _letters(self, bodies: np.ndarray, offsets: np.ndarray) -> tuple[bytes, np.ndarray]:
        """The bodies with only their letters left, and where each then starts."""
        places = np.flatnonzero(~_is_letter(bodies))
        others = bodies[places]
        if (others == ord("\n")).all():
            letters = bodies.tobytes().replace(b"\n", b"")
        else:
            if (others == ord("?")).any() or (others == ord(".")).any():
                bodies = self._with_marks_read(bodies, offsets)
                places = np.flatnonzero(~_is_letter(bodies))
                others = bodies[places]
            self._check(bodies, places, others)
            as_dash = bytes.maketrans(_GAPS, b"-" * len(_GAPS))
            letters = bodies.tobytes().translate(as_dash, self.dropped)
            if not self.aligned:
                self.gaps += int(np.isin(others, list(_GAPS)).sum())
            places = places[np.isin(others, list(self.dropped))]
        offsets = offsets - np.searchsorted(places, offsets)
        if not (self.aligned or _keeps_stops.get()) and (self.held_stops or b"*" in letters):
            return self._without_closing_stops(letters, offsets)
        return letters, offsets

    def _with_marks_read(self, bodies: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        """Both ? and a dot for a stop hold a position, which removing them would shift."""
        counts, text = np.bincount(bodies, minlength=256), bodies.tobytes()
        is_protein = guess_alphabet(counts) == "protein"
        if self.dots_are_stops is None and counts[ord(".")]:
            self.dots_are_stops = is_protein and not _is_alignment(text, offsets)
        if self.dots_are_stops:
            self.dots += int(counts[ord(".")])
            text = text.replace(b".", b"*")
        self.unknowns += int(counts[ord("?")])
        unknown = b"-" if self.aligned else b"X" if is_protein else b"N"
        return np.frombuffer(text.replace(b"?", unknown), np.uint8)

    def _check(self, bodies: np.ndarray, places: np.ndarray, others: np.ndarray) -> None:
        # A position number stands apart. A digit after a letter is a header that lost its >.
        after_letter = _is_letter(bodies[np.maximum(places - 1, 0)])
        faults = places[~_ALLOWED[others] | (np.isin(others, list(_DIGITS)) & after_letter)]
        if len(faults):
            fault = bodies[faults[0] :][:4].tobytes().decode(errors="ignore")[:1]
            raise InputError(
                f"{fault!r} is not a letter of a sequence",
                "put a line break before it, as when joined files lack their last one"
                if fault == ">"
                else "remove it, or start the line with > if it is a header",
                file=self.file,
                line=self.line + int(np.count_nonzero(bodies[: faults[0]] == ord("\n"))),
            )

    def _without_closing_stops(
        self, letters: bytes, offsets: np.ndarray
    ) -> tuple[bytes, np.ndarray]:
        letters = b"*" * self.held_stops + letters
        offsets[1:] += self.held_stops
        trimmed = pc.ascii_rtrim(strings_at(letters, offsets), "*")
        lengths = pc.binary_length(trimmed).to_numpy()
        removed = np.diff(offsets) - lengths
        self.stops += int(np.count_nonzero(removed[:-1]))
        self.held_stops = int(removed[-1])
        offsets = offsets_of(lengths)
        return trimmed.buffers()[2].to_pybytes()[: offsets[-1]], offsets

    def _headers(self, headers: pa.Array, lines: np.ndarray) -> tuple[pa.Array, pa.Array]:
        titles = pc.ascii_trim_whitespace(pc.binary_replace_slice(headers, 0, 1, ""))
        if (nameless := pc.index(titles, "").as_py()) >= 0:
            raise InputError(
                "the header has no name", "add one", file=self.file, line=int(lines[nameless])
            )
        words = pc.ascii_split_whitespace(titles, max_splits=1)
        first = words.offsets.to_numpy()
        rest = pa.array(first[:-1] + 1, mask=np.diff(first) < 2)
        return words.values.take(first[:-1]), words.values.take(rest)

    def finish(self) -> None:
        if not self.records:
            raise InputError(
                "it has no sequences", "start each sequence with a >name line", file=self.file
            )
        if self.title_lines:
            note(f"{self.file}: skipped {counted(self.title_lines, 'line')} above the first header")
        if self.gaps:
            note(f"{self.file}: removed {counted(self.gaps, 'gap')}; positions count letters only")
        if self.dots:
            note(f"{self.file}: read {counted(self.dots, 'dot')} in protein as a stop, *")
        if self.unknowns:
            note(f"{self.file}: each ? was read as {'a gap' if self.aligned else 'N or X'}")
        if stops := self.stops + bool(self.held_stops):
            note(f"{self.file}: removed the closing * of {counted(stops, 'sequence')}")
