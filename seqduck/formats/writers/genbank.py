"""Writing GenBank flat files."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import BinaryIO

import numpy as np

from seqduck.formats.annotation.feature import FLAG, Feature, best_name
from seqduck.formats.annotation.genbank import KEYWORD_WIDTH, LINED_ENTRIES
from seqduck.formats.annotation.locations import format_location, has_remote_parts
from seqduck.formats.records import SequenceRecord
from seqduck.formats.writers.fasta import one_word

_WIDTH = 79
_QUALIFIER_INDENT = 21
_LINE_LETTERS, _GROUP_LETTERS = 60, 10
_LINES_AT_ONCE = 1 << 15
# A reader puts one space back at each break, and looks for quotes and slashes beside it.
_BREAK = re.compile(r'(?<=[^\s"]) (?=[^\s/])')
_LINE_BREAKS = re.compile(r"[\x00-\x08\x0a-\x1f\x85\u2028\u2029]")
# From the INSDC's list of qualifiers: those with no value, and those whose value has no quotes.
_FLAGS = {
    *("circular_RNA", "environmental_sample", "focus", "germline", "macronuclear", "partial"),
    *("proviral", "pseudo", "rearranged", "ribosomal_slippage", "transgenic", "trans_splicing"),
}
_UNQUOTED = {
    *("anticodon", "citation", "codon_start", "compare", "direction", "estimated_length"),
    *("mod_base", "number", "rpt_type", "rpt_unit_range", "tag_peptide", "transl_except"),
    "transl_table",
}
_BEFORE_SOURCE = ("accession", "version", "project", "dblink", "dbsource", "keywords", "segment")
_PLACED = {
    *_BEFORE_SOURCE,
    *("locus", "molecule", "division", "date", "source", "organism", "taxonomy", "reference"),
    *("comment", "primary", "contig"),
}

Header = Mapping[str, Sequence[str]]


def write_genbank(record: SequenceRecord, features: Iterable[Feature], stream: BinaryIO) -> None:
    """Write one record."""
    header = _named(record)
    stream.write("".join(f"{line}\n" for line in _header_lines(record, header)).encode())
    stream.write(b"FEATURES             Location/Qualifiers\n")
    for feature in features:
        stream.write("".join(f"{line}\n" for line in _feature_lines(feature, record)).encode())
    stream.write(
        "".join(f"{line}\n" for line in [*_entries(header, "contig"), "ORIGIN      "]).encode()
    )
    _write_letters(record.letters, stream)
    stream.write(b"//\n")


def _named(record: SequenceRecord) -> Header:
    """The header, with names that give a reader the sequence's own."""
    header, name = dict(record.attributes or {}), one_word(record.name)
    named = next((header[key][0] for key in ("version", "accession", "locus") if key in header), "")
    if named.split()[:1] != [name] or "locus" not in header:
        accession = re.sub(r"^([^.]+)\.[1-9][0-9]*$", r"\1", name)
        header |= {"locus": [accession], "accession": [accession], "version": [name]}
    return header


def _wrapped(text: str, width: int) -> list[str]:
    """Lines broken at spaces alone, so a long word makes a long line."""
    text = _LINE_BREAKS.sub(" ", text)
    if len(text) <= width:
        return [text]
    first, *words = _BREAK.split(text)
    lines = [first]
    for word in words:
        if len(lines[-1]) + len(word) < width:
            lines[-1] += " " + word
        else:
            lines.append(word)
    return lines


def _entry(keyword: str, text: str) -> Iterator[str]:
    key = keyword.strip().lower()
    lines = text.split("\n") if key in LINED_ENTRIES else _wrapped(text, _WIDTH - KEYWORD_WIDTH)
    yield f"{keyword:<{KEYWORD_WIDTH}}{lines[0]}"
    # The lines of a reference keep their own keywords and indentation.
    yield from (line if key == "reference" else " " * KEYWORD_WIDTH + line for line in lines[1:])


def _entries(header: Header, key: str, default: Sequence[str] = ()) -> Iterator[str]:
    for text in header.get(key, default):
        yield from _entry(key.upper(), text)


def _header_lines(record: SequenceRecord, header: Header) -> Iterator[str]:
    def first(key: str, default: str) -> str:
        return header[key][0] if header.get(key) else default

    molecule = first("molecule", record.alphabet.upper()).split()[-1]
    if not re.fullmatch(r"([sdm]s-)?[a-z]{0,3}[DR]NA", molecule):
        molecule = record.alphabet.upper()
    strands, _, molecule = molecule.rpartition("-")
    unit, molecule = ("aa", "") if record.alphabet == "protein" else ("bp", molecule)
    name, size = header["locus"][0], str(len(record.letters))
    yield (
        f"LOCUS       {name} {size:>{max(27 - len(name), 0)}} {unit} "
        f"{strands and strands + '-':<3}{molecule:<7} "
        f"{'circular' if record.circular else 'linear':<8} "
        f"{first('division', 'UNK')[:3]:<3} {first('date', '01-JAN-1980')}"
    )
    yield from _entry("DEFINITION", f"{record.description or ''}.")
    for key in _BEFORE_SOURCE:
        yield from _entries(header, key, ["."] if key == "keywords" else [])
    yield from _entry("SOURCE", first("source", "."))
    yield from _entry("  ORGANISM", first("organism", "."))
    yield from _entry("", first("taxonomy", "") + ".")
    yield from _entries(header, "reference")
    # What EMBL and UniProt say under codes that GenBank lacks.
    others = [f"{key}: {text}" for key in header if key not in _PLACED for text in header[key]]
    if comment := [*header.get("comment", ()), *others]:
        yield from _entry("COMMENT", "\n".join(comment))
    yield from _entries(header, "primary")


def _feature_lines(feature: Feature, record: SequenceRecord) -> Iterator[str]:
    width, indent = _WIDTH - _QUALIFIER_INDENT, " " * _QUALIFIER_INDENT
    location = format_location(feature, len(record.letters) if record.circular else None)
    location = location.replace("..?", "..>").replace("?", "<")  # UniProt's uncertain ends
    first, *rest = (
        line.replace(" ", "") for line in _wrapped(location.replace(",", ", "), width + 4)
    )
    yield f"     {one_word(feature.feature_type).replace('/', '_'):<15} {first}"
    yield from (indent + line for line in rest)
    for key, values in _qualifiers(feature, record).items():
        key = re.sub(r'[\s="/]', "_", key) or "_"
        for value in values:
            if key in _FLAGS and value == FLAG:
                yield f"{indent}/{key}"
            elif key in _UNQUOTED and re.fullmatch(r'[^\s"]+', value):
                yield f"{indent}/{key}={value}"
            elif key == "translation" and value.isalpha():
                text = f'/{key}="{value}"'
                yield from (indent + text[at : at + width] for at in range(0, len(text), width))
            else:
                text = '/{}="{}"'.format(key, value.replace('"', '""'))
                yield from (indent + line for line in _wrapped(text, width))


def _qualifiers(feature: Feature, record: SequenceRecord) -> Header:
    """The attributes, and those columns that GenBank can say only as qualifiers."""
    qualifiers = dict(feature.attributes)
    if feature.feature_name and best_name(qualifiers) is None:
        qualifiers["label"] = [feature.feature_name]
    if feature.feature_type == "CDS" and record.alphabet != "protein":
        if (feature.phase or "codon_start" in qualifiers) and not has_remote_parts(feature):
            qualifiers["codon_start"] = [str((feature.phase or 0) + 1)]
        if record.genetic_code not in (None, 1):
            qualifiers.setdefault("transl_table", [str(record.genetic_code)])
    return qualifiers


def _write_letters(letters: bytes, stream: BinaryIO) -> None:
    plain_case = letters.isupper()  # mixed case is masking, and is kept
    step, groups = _LINE_LETTERS * _LINES_AT_ONCE, _LINE_LETTERS // _GROUP_LETTERS
    for start in range(0, len(letters), step):
        piece = letters[start : start + step]
        count = -(-len(piece) // _LINE_LETTERS)
        padded = (piece.lower() if plain_case else piece).ljust(count * _LINE_LETTERS)
        spaced = np.full((count * groups, _GROUP_LETTERS + 1), ord(" "), np.uint8)
        spaced[:, 1:] = np.frombuffer(padded, np.uint8).reshape(-1, _GROUP_LETTERS)
        lines = spaced.reshape(count, -1).view(f"S{_LINE_LETTERS + groups}").ravel().tolist()
        lines[-1] = lines[-1].rstrip()
        positions = range(start + 1, start + len(piece) + 1, _LINE_LETTERS)
        stream.write(b"".join([b"%9d%b\n" % pair for pair in zip(positions, lines, strict=True)]))
