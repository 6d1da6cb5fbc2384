"""Coding sequences: putting them together from separate lines, and translating them."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from seqduck.core.alphabets import PROTEIN_LETTERS, encode
from seqduck.core.genetic_codes import genetic_code, translate_codes
from seqduck.formats.annotation.feature import Block, Feature
from seqduck.formats.annotation.gff3 import reading_order
from seqduck.formats.annotation.locations import parse_location

# It has the standard code's residues, and also the start codons of bacteria and plastids.
DEFAULT_CODE = 11

_LETTER_OF_CODE = PROTEIN_LETTERS.encode().ljust(256, b"X")
# An operon's transcript is the parent of several CDSs, which these tell apart.
_OWN_PROTEIN = ("protein_id", "locus_tag", "Derives_from")
_EXCEPTION = re.compile(r"pos:(.+?),aa:(\w+)")


def joined_cds(features: Iterable[Feature], circles: dict[str, int]) -> list[Feature]:
    """The features, with the CDS lines of each parent as one, GTF's stop codon included."""
    slots: list[list[Feature]] = []
    groups: dict[tuple[object, ...], list[Feature]] = {}
    stops: dict[tuple[str, str], list[Feature]] = {}
    for feature in features:
        if feature.feature_type == "stop_codon":
            for parent in feature.parents:
                stops.setdefault((feature.seq, parent), []).append(feature)
        if feature.feature_type != "CDS" or not feature.parents or _is_whole(feature):
            slots.append([feature])
            continue
        for parent in feature.parents:
            key = (feature.seq, feature.strand, parent, *map(feature.first, _OWN_PROTEIN))
            if key not in groups:
                slots.append(groups.setdefault(key, []))
            groups[key].append(replace(feature, parents=[parent]))
    whole = [each for slot in slots for each in _joined(slot, circles.get(slot[0].seq))]
    for feature in whole:
        if feature.feature_type == "CDS" and feature.parents:
            _add_stop(feature, stops.get((feature.seq, feature.parents[0]), []))
    return whole


def _is_whole(cds: Feature) -> bool:
    """Whether it has its blocks already, or comes from a flat file, where a CDS is one entry."""
    attributes = cds.attributes
    from_flat_file = (
        "ID" not in attributes or "translation" in attributes or "codon_start" in attributes
    )
    return cds.blocks is not None or (cds.identifier is not None and from_flat_file)


def _joined(lines: list[Feature], circle: int | None) -> list[Feature]:
    rising = sorted(lines, key=lambda line: line.start_pos)
    # A frameshift reads a base or two twice. More overlap than that means alternative proteins.
    if len(lines) == 1 or any(a.end_pos - b.start_pos >= 2 for a, b in pairwise(rising)):
        return lines
    ordered = reading_order(lines, circle)
    whole = replace(ordered[0], score=None, location=None)
    whole.place([line.parts[0] for line in ordered])
    whole.partial_start, whole.partial_end = rising[0].partial_start, rising[-1].partial_end
    return [whole]


def _add_stop(cds: Feature, stops: Sequence[Feature]) -> None:
    parts, reverse = list(cds.parts), cds.strand == "-"
    for start, end, strand in sorted((b for each in stops for b in each.parts), reverse=reverse):
        last = parts[-1]
        gap = last.start_pos - end - 1 if reverse else start - last.end_pos - 1
        if gap == 0:
            parts[-1] = Block(min(start, last.start_pos), max(end, last.end_pos), strand)
        elif gap > 0 and (end - start < 2 or len(stops) == 1):  # after an intron
            parts.append(Block(start, end, strand))
    cds.place(parts)


def is_pseudo(feature: Feature) -> bool:
    marked = "pseudo" in feature.attributes or "pseudogene" in feature.attributes
    return marked and feature.first("pseudo") != "false" and "translation" not in feature.attributes


def translated(bases: bytes, code: int) -> bytes:
    """Every whole codon, and a last one of two bases if the third could not matter."""
    padded = bases + b"N" * (len(bases) % 3 == 2)
    protein = translate_codes(encode(padded, "dna"), code).tobytes().translate(_LETTER_OF_CODE)
    return protein.removesuffix(b"X") if len(padded) > len(bases) else protein


def _is_start(codon: bytes, code: int) -> bool:
    bases = encode(codon, "dna")
    if len(bases) < 3 or bases.max() > 3:
        return False
    return bool(genetic_code(code).is_start[np.dot(bases, (16, 4, 1))])


def protein_of(feature: Feature, bases: bytes, code: int, circle: int | None) -> bytes:
    """The protein of a row, without its stop.

    The first codon is read as M in a CDS whose 5' end is whole. Any other row must show itself to
    be a whole gene, by running from a start codon to its only stop.
    """
    skipped = feature.phase or 0
    protein = bytearray(translated(bases[skipped:], code))
    is_gene = feature.feature_type == "CDS" or (
        len(bases) % 3 == 0 and protein.find(b"*") == len(protein) - 1
    )
    if is_gene and not skipped and not _is_open_at_5(feature) and _is_start(bases[:3], code):
        protein[0] = ord("M")
    for place, residue in _EXCEPTION.findall(",".join(feature.attributes.get("transl_except", ()))):
        offset = _offset(feature, place, circle)
        if offset is not None and offset >= skipped and (offset - skipped) % 3 == 0:
            number = (offset - skipped) // 3
            protein[number : number + 1] = _one_letter(residue)
    return bytes(protein).removesuffix(b"*")


def _is_open_at_5(feature: Feature) -> bool:
    is_open = feature.partial_end if feature.parts[0].strand == "-" else feature.partial_start
    return is_open or "cds_start_NF" in feature.attributes.get("tag", ())  # Ensembl's word for it


def _one_letter(residue: str) -> bytes:
    from Bio.Data.IUPACData import protein_letters_3to1_extended as letters

    return b"*" if residue.upper() == "TERM" else letters.get(residue.title(), "X").encode()


def _offset(feature: Feature, place: str, circle: int | None) -> int | None:
    """How many of the feature's bases come before a codon."""
    try:
        first = parse_location(place)[0]
    except ValueError:
        return None
    before = 0
    for part in feature.parts:
        for turn in (0, circle or 0):
            position = (first.end if part.strand == "-" else first.start) + turn
            if part.start_pos <= position <= part.end_pos:
                edge = part.end_pos if part.strand == "-" else part.start_pos
                return before + abs(position - edge)
        before += part.length
    return None
