"""A header of a BLAST database: NCBI's Blast-def-line-set, in ASN.1's basic encoding rules."""

import re
from typing import Any

_INTEGER, _CONSTRUCTED = 0x02, 0x20
_FIELD = 0xA0  # plus its number in a SEQUENCE or CHOICE
_LOCAL, _PATENT, _GENERAL, _GI, _PDB = 0, 8, 10, 11, 14
# The choices of Seq-id that hold a name, an accession, a release and a version.
_TEXT_IDS = (4, 5, 6, 7, 9, 12, 13, 15, 16, 17, 18, 19)
_SWISS_PROT = 7
_ORDINAL = b"BL_ORD_ID"  # the database of the id that stands in for one that was not parsed
_SHORT_TITLE = re.compile(rb"\x30\x80\x30\x80\xa0\x80\x1a([\x01-\x7f])")

_Values = list[tuple[int, Any]]  # each one's tag, and its number, text or own values


def title_of(data: bytes) -> bytes:
    """The FASTA header, without its >. Of sequences merged for being equal, the first one's."""
    short = _SHORT_TITLE.match(data)
    if short and _ORDINAL in data[short.end() + short[1][0] :]:  # most headers, five times faster
        return _one_line(data[short.end() :][: short[1][0]])
    line = _fields(_parse(data, 0, len(data))[0][0][1][0][1])
    ids = _fields(line[1])
    title = line.get(0, b"")
    if _GENERAL in ids and _fields(ids[_GENERAL])[0] == _ORDINAL:
        return _one_line(title) or _name(ids)
    return _one_line(_name(ids) + b" " + title)


def _one_line(title: bytes) -> bytes:
    return re.sub(rb"[\0\r\n]", b" ", title.partition(b"\x01")[0]).strip()


def _parse(data: bytes, place: int, end: int) -> tuple[_Values, int]:
    """The values up to `end`, or up to the two zeros that close a value of no stated length."""
    values: _Values = []
    while place < end:
        tag, size, place = data[place], data[place + 1], place + 2
        if not tag:
            break
        if size == 0x80:
            inner, place = _parse(data, place, end)
            values.append((tag, inner))
            continue
        if size > 0x80:
            size, place = int.from_bytes(data[place : place + size - 0x80]), place + size - 0x80
        if tag & _CONSTRUCTED:
            values.append((tag, _parse(data, place, place + size)[0]))
        else:
            content = data[place : place + size]
            values.append((tag, b"%d" % int.from_bytes(content) if tag == _INTEGER else content))
        place += size
    return values, place


def _fields(values: _Values) -> dict[int, Any]:
    """Each field's value, by its number. That of a CHOICE within a field is the chosen one's."""
    fields = {}
    for tag, inner in values:
        while inner[0][0] >= _FIELD:
            inner = inner[0][1]
        fields[tag - _FIELD] = inner[0][1]
    return fields


def _name(ids: dict[int, Any]) -> bytes:
    """The accession with its version, or what FASTA's header has where there is none."""
    for kind in _TEXT_IDS:
        if kind in ids:
            parts = _fields(ids[kind])
            accession = b".".join(parts[each] for each in (1, 3) if each in parts)
            if kind == _SWISS_PROT and accession and 0 in parts:
                source = b"tr" if parts.get(2) == b"unreviewed" else b"sp"
                return b"|".join([source, accession, parts[0]])
            return accession or bytes(parts[0])
    if _PDB in ids:
        parts = _fields(ids[_PDB])
        chain = parts.get(3) or bytes([int(parts.get(1, b"32"))])
        return bytes(parts[0] + b"_" + chain).rstrip(b"_ ")
    if _GENERAL in ids:
        return b"|".join([b"gnl", *_fields(ids[_GENERAL]).values()])
    if _PATENT in ids:
        parts = _fields(ids[_PATENT])
        patent = _fields(parts[1])
        return b"|".join([b"pat", patent[0], patent[1], parts[0]])
    if _LOCAL in ids:
        return bytes(ids[_LOCAL])
    return b"gi|" + bytes(ids[_GI]) if _GI in ids else b"bbs|" + bytes(ids[1])
