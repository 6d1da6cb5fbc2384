"""Translating coding sequences as their annotation says to."""

import re
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seqduck.core.alphabets import PROTEIN_LETTERS, encode
from seqduck.core.errors import UsageError
from seqduck.core.genetic_codes import CODONS, genetic_code, translate_codes
from seqduck.core.report import counted, listed, note
from seqduck.core.sequences import offsets_of
from seqduck.core.tables import BLOCKS, BOOLEAN, INTEGER, LOCATION, TEXT
from seqduck.formats.annotation.feature import Feature
from seqduck.formats.annotation.locations import parse_location

# It has the standard code's residues, and also the start codons of bacteria and plastids.
DEFAULT_CODE = 11

_LETTER_OF_CODE = PROTEIN_LETTERS.encode().ljust(256, b"X")
_EXCEPTION = re.compile(r"pos:(.+?),aa:(\w+)")
_MITOCHONDRIAL = re.compile(r"(chr)?(M|MT|Mito|MtDNA)|.*mitochondri.*", re.IGNORECASE | re.DOTALL)

_COLUMNS = {
    **{column.name: column.type for column in (*LOCATION, BLOCKS)},
    **dict.fromkeys(("name", "transl_except", "translation"), TEXT),
    **dict.fromkeys(("phase", "genetic_code"), INTEGER),
    **dict.fromkeys(("partial_start", "partial_end", "is_cds"), BOOLEAN),
    "is_excused": BOOLEAN,  # the file says that the bases do not give its /translation
    "circle": INTEGER,  # the length of its sequence, if that is circular
    "description": TEXT,  # of its sequence
}


def is_pseudo(feature: Feature) -> bool:
    marked = "pseudo" in feature.attributes or "pseudogene" in feature.attributes
    return marked and feature.first("pseudo") != "false" and "translation" not in feature.attributes


def translated(bases: bytes, code: int) -> bytes:
    """Every whole codon, and a last one of two bases if the third could not matter."""
    return _translated([bases], [0], [code])[0]


def _translated(bases: Sequence[bytes], phases: Sequence[int], codes: Sequence[int]) -> list[bytes]:
    proteins = [b""] * len(bases)
    for code in set(codes):
        own = [number for number, each in enumerate(codes) if each == code]
        framed = [bases[number][phases[number] :] for number in own]
        letters = encode(b"".join([each + b"NN"[: -len(each) % 3] for each in framed]), "dna")
        residues = translate_codes(letters, code).tobytes().translate(_LETTER_OF_CODE)
        bounds = offsets_of([(len(each) + 2) // 3 for each in framed]).tolist()
        for number, each, first, end in zip(own, framed, bounds, bounds[1:], strict=False):
            protein = residues[first:end]
            proteins[number] = protein.removesuffix(b"X") if len(each) % 3 else protein
    return proteins


@cache
def start_and_stop_codons(code: int) -> tuple[frozenset[bytes], frozenset[bytes]]:
    """The start codons, and the stop codons. In codes 27, 28 and 31 the stops also code."""
    from Bio.Data.CodonTable import unambiguous_dna_by_id as tables

    starts = [CODONS[number] for number in np.flatnonzero(genetic_code(code).is_start)]
    with_rna = [
        frozenset(x.encode() for codon in codons for x in (codon, codon.replace("T", "U")))
        for codons in (starts, tables[code].stop_codons)
    ]
    return with_rna[0], with_rna[1]


def is_known_code(code: int) -> bool:
    try:
        genetic_code(code)
    except UsageError:
        return False
    return True


def has_inner_stop(bases: list[bytes], phases: list[int], codes: list[int]) -> list[bool]:
    known = {code: code if is_known_code(code) else DEFAULT_CODE for code in set(codes)}
    return [b"*" in each[:-1] for each in _translated(bases, phases, [known[x] for x in codes])]


def is_orf(bases: bytes, code: int) -> bool:
    """Whether they run from a start codon to their only stop."""
    if (
        len(bases) % 3
        or not is_known_code(code)
        or bases[:3].upper() not in start_and_stop_codons(code)[0]
    ):
        return False
    return translated(bases, code).find(b"*") == len(bases) // 3 - 1


def for_translation(rows: pa.Table, **defaults: pa.Array) -> pa.Table:
    """Rows with the columns that `Translator` reads. What they lack is a default, or NULL."""
    columns = {}
    for name, kind in _COLUMNS.items():
        given = [rows[name]] if name in rows.column_names else []
        given += [defaults[name]] if name in defaults else []
        columns[name] = (
            pc.coalesce(*(x.cast(kind) for x in given)) if given else pa.nulls(len(rows), kind)
        )
    return pa.table(columns)


class Translator:
    """Translates rows, a batch at a time, and then says what there was to say of them all."""

    def __init__(self, code: int | None = None) -> None:
        self._code, self._count, self._broken = code, 0, 0
        self._differing: list[str] = []
        self._mitochondria: dict[str, None] = {}
        self._unknown_codes: set[int] = set()

    def proteins(self, bases: Sequence[bytes], rows: pa.Table) -> list[bytes]:
        """Each row's protein, without its stop. The rows are from `for_translation`.

        The first codon is read as M in a CDS whose 5' end is whole. Any other row must show itself
        to be a whole gene, by running from a start codon to its only stop.
        """
        codes, phases = self._codes(rows), rows["phase"].fill_null(0).to_pylist()
        proteins = _translated(bases, phases, codes)
        blocks = pc.if_else(pc.equal(pc.list_value_length(rows["blocks"]), 0), None, rows["blocks"])
        first_strand = pc.struct_field(pc.list_element(blocks, 0), "strand")
        minus = pc.equal(pc.coalesce(first_strand, rows["strand"]), "-").fill_null(False)
        ends = [rows[name].fill_null(False) for name in ("partial_end", "partial_start")]
        open_5, open_3 = (pc.if_else(minus, *pair).to_pylist() for pair in (ends, ends[::-1]))
        for number, is_cds in enumerate(rows["is_cds"].to_pylist()):
            protein, own, phase = proteins[number], bases[number], phases[number]
            starts, stops = start_and_stop_codons(codes[number])
            is_in_frame = (len(own) - phase) % 3 == 0
            if is_cds and is_in_frame and not open_3[number] and own[-3:].upper() in stops:
                protein = protein[:-1] + b"*"
            is_gene = is_cds or (is_in_frame and protein.find(b"*") == len(protein) - 1)
            if is_gene and not phase and not open_5[number] and own[:3].upper() in starts:
                protein = b"M" + protein[1:]
            proteins[number] = protein
        recoded = np.flatnonzero(rows["transl_except"].is_valid())
        for number, row in zip(recoded.tolist(), rows.take(recoded).to_pylist(), strict=True):
            proteins[number] = _recoded(proteins[number], row)
        proteins = [protein.removesuffix(b"*") for protein in proteins]
        self._heed_stated(proteins, rows)
        self._count += len(proteins)
        self._broken += sum(b"*" in protein for protein in proteins)
        return proteins

    def _codes(self, rows: pa.Table) -> list[int]:
        if self._code:
            return [self._code] * len(rows)
        unstated = pc.and_(rows["genetic_code"].is_null(), rows["translation"].is_null())
        keys = ["collection", "seq", "description"]
        for home in rows.select(keys).filter(unstated).group_by(keys).aggregate([]).to_pylist():
            if any(_MITOCHONDRIAL.fullmatch(home[key] or "") for key in keys[1:]):
                self._mitochondria[":".join(filter(None, (home["collection"], home["seq"])))] = None
        codes = rows["genetic_code"].fill_null(DEFAULT_CODE).to_pylist()
        unknown = {code for code in set(codes) if not is_known_code(code)}
        self._unknown_codes |= unknown
        return [DEFAULT_CODE if code in unknown else code for code in codes]

    def _heed_stated(self, proteins: list[bytes], rows: pa.Table) -> None:
        """The file's own protein wins, unless a code was asked for and the bases can give one."""
        stated = np.flatnonzero(rows["translation"].is_valid())
        columns = (
            rows[key].take(stated).to_pylist() for key in ("translation", "is_excused", "name")
        )
        for number, text, is_excused, name in zip(stated.tolist(), *columns, strict=True):
            own = "".join(text.split()).upper().encode().removesuffix(b"*")
            if not own.replace(b"*", b"").isalpha() or (self._code and not is_excused):
                continue
            # A tag or a domain starts with no M, and a file may leave out an unfinished codon.
            given = proteins[number]
            if not is_excused and own[1:] not in (given[1:], given[1:-1]):
                self._differing.append(name or "unnamed")
            proteins[number] = own

    def say(self) -> None:
        if self._differing:
            note(
                f"took the file's /translation for {counted(len(self._differing), 'protein')} "
                f"whose bases give another ({listed(self._differing, 3)}); `get --translate "
                "--genetic-code N` translates the bases"
            )
        if self._mitochondria:
            first, *_ = names = sorted(self._mitochondria)
            note(
                f"{listed(names)} looks mitochondrial and states no genetic code, so the standard "
                f"one was used; for another, give {first} alone with --genetic-code, or add "
                "transl_table to its CDSs"
            )
        for code in sorted(self._unknown_codes):
            note(f"NCBI has no genetic code {code}, so the standard one was used in its place")
        if self._broken:
            note(
                f"{self._broken:,} of {counted(self._count, 'protein')} have a stop (*) inside; "
                "if that is unexpected, check the frame and --genetic-code"
            )


def _recoded(protein: bytes, row: dict[str, Any]) -> bytes:
    from Bio.Data.IUPACData import protein_letters_3to1_extended as letters

    residues, phase = bytearray(protein), row["phase"] or 0
    for place, name in _EXCEPTION.findall(row["transl_except"]):
        offset = _offset(row, place)
        if offset is not None and offset >= phase and (offset - phase) % 3 == 0:
            number = (offset - phase) // 3
            letter = "*" if name.upper() == "TERM" else letters.get(name.title(), "X")
            residues[number : number + 1] = letter.encode()
    return bytes(residues)


def _offset(row: dict[str, Any], place: str) -> int | None:
    """How many of the row's bases come before a codon."""
    try:
        first = parse_location(place)[0]
    except ValueError:
        return None
    before, circle = 0, row["circle"] or 0
    for part in row["blocks"] or [row]:
        start, end, is_minus = part["start_pos"], part["end_pos"], part["strand"] == "-"
        for turn in (0, circle, -circle):
            position = (first.end if is_minus else first.start) + turn
            if start <= position <= end:
                return int(before + (end - position if is_minus else position - start))
        before += end - start + 1
    return None
