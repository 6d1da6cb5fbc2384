"""Locations in the notation of GenBank and EMBL (the INSDC feature table, section 3.4)."""

import re
from itertools import takewhile
from typing import NamedTuple

from seqduck.formats import limits
from seqduck.formats.annotation.feature import POSITION_DIGITS, Block, Feature, folded, unrolled

_DIGITS = rf"[0-9]{{1,{POSITION_DIGITS}}}"
_POSITION = rf"(?:[<>?]?{_DIGITS}|\({_DIGITS}\.{_DIGITS}\)|one-of\({_DIGITS}(?:,{_DIGITS})*\))"
_PIECE = re.compile(rf"(?:([A-Za-z][\w.|-]*):)?({_POSITION})(?:(\.\.|\^|\.)({_POSITION}))?")
_OPERATOR = re.compile(r"(complement|join|order|bond)\(")
_NUMBER = re.compile(r"[0-9]+")
# Whatever else a location holds has no column of its own.
_ORDINARY = re.compile(r"(?:join\(|complement\(|\.\.|[0-9<>,)])*")


class Piece(NamedTuple):
    start: int
    end: int
    reverse: bool
    open_start: bool
    open_end: bool
    remote: bool  # on another sequence


def parse_location(text: str) -> list[Piece]:
    """The pieces in reading order. Raises ValueError, which says what is wrong."""
    pieces, end = _parse(text, 0, 0)
    if end != len(text):
        raise ValueError("cannot be read")
    return pieces


def _parse(text: str, at: int, depth: int) -> tuple[list[Piece], int]:
    if depth > limits.LOCATION_NESTING:
        raise ValueError(f"is nested more than {limits.LOCATION_NESTING} deep")
    if operator := _OPERATOR.match(text, at):
        pieces, at = _parse(text, operator.end(), depth + 1)
        while text.startswith(",", at):
            more, at = _parse(text, at + 1, depth + 1)
            pieces += more
        if not text.startswith(")", at):
            raise ValueError("cannot be read")
        if operator[1] == "complement":
            pieces = [piece._replace(reverse=not piece.reverse) for piece in reversed(pieces)]
        return pieces, at + 1
    found = _PIECE.match(text, at)
    if found is None:
        raise ValueError("cannot be read")
    remote, left, joint, right = found.groups()
    if joint in (None, "^"):  # a site between bases is put on the base before it, as in GFF3
        right = left
    start, end = min(map(int, _NUMBER.findall(left))), max(map(int, _NUMBER.findall(right)))
    return [Piece(start, end, False, left[0] == "<", right[0] == ">", bool(remote))], found.end()


def locate(feature: Feature, text: str, circle: int | None, *, stranded: bool) -> None:
    """Put a feature where `text` says. `circle` is its sequence's length, if that is circular."""
    pieces = parse_location(text)
    parts: list[Block] = []
    local = [piece for piece in pieces if not piece.remote]
    if not local:
        raise ValueError("is on another sequence")
    for start, end, reverse, *_ in local:
        strand = "-" if reverse else "+" if stranded else None
        if min(start, end) < 1 and "^" not in text:
            raise ValueError("starts before position 1")
        if start > end and (circle is None or start > circle):
            raise ValueError("ends before it starts")
        if start > end:
            parts += folded([Block(start, end + (circle or 0), strand)], circle)
        else:
            parts.append(Block(max(start, 1), max(end, 1), strand))
    if circle is not None and "trans_splicing" not in feature.attributes:
        parts = unrolled(parts, circle)
    feature.place(parts)
    lowest, highest = local[0], local[-1]
    if lowest.reverse:
        lowest, highest = highest, lowest
    before, after = (pieces[0].remote, pieces[-1].remote)[:: -1 if local[0].reverse else 1]
    feature.partial_start = lowest.open_start or before
    feature.partial_end = highest.open_end or after
    marks = text.count("<") + text.count(">")
    if marks != lowest.open_start + highest.open_end or not _ORDINARY.fullmatch(text):
        feature.location = text


def format_location(feature: Feature, circle: int | None) -> str:
    """The inverse of `locate`."""
    if feature.location is not None:
        return feature.location
    parts = folded(feature.parts, circle)
    all_reverse = all(part.strand == "-" for part in parts)
    lowest, highest = (0, len(parts) - 1)[:: -1 if parts[0].strand == "-" else 1]
    texts = []
    for number, (start, end, strand) in enumerate(parts):
        left = "<" if feature.partial_start and number == lowest else ""
        right = ">" if feature.partial_end and number == highest else ""
        text = f"{left}{start}..{right}{end}" if start < end or left or right else str(start)
        texts.append(f"complement({text})" if strand == "-" and not all_reverse else text)
    joined = ",".join(reversed(texts) if all_reverse else texts)
    joined = f"join({joined})" if len(texts) > 1 else joined
    return f"complement({joined})" if all_reverse else joined


def is_between_bases(feature: Feature) -> bool:
    return feature.location is not None and "^" in feature.location and feature.blocks is None


def has_remote_parts(feature: Feature) -> bool:
    return feature.location is not None and ":" in feature.location


def phase_past_remote_parts(cds: Feature) -> int:
    """/codon_start counts from the 5' end, even where that is on another sequence."""
    phase = {"2": 1, "3": 2}.get(cds.first("codon_start") or "", 0)
    pieces = parse_location(cds.location or "") if has_remote_parts(cds) else []
    before = takewhile(lambda piece: piece.remote, pieces)
    return (phase - sum(piece.end - piece.start + 1 for piece in before)) % 3
