"""Features as they lie on a stretch that is cut out of its sequence."""

import re
from dataclasses import replace

from seqduck.formats.annotation.feature import Block, Feature
from seqduck.formats.annotation.locations import format_location, is_between_bases, locate

# Qualifiers that hold a location of their own, as (pos:LOCATION,aa:...).
_POSITIONED = ("transl_except", "anticodon")
_POSITION = re.compile(r"(?<=pos:).+?(?=,aa:)")


def within(feature: Feature, window: Block, circle: int | None) -> Feature | None:
    """The feature counted from the window's 5' end and cut to it; None if it lies outside."""
    kept: list[Block] = []
    offsets: list[int] = []  # of each kept piece among the feature's own letters
    length = 0
    for part in feature.parts:
        turns = (-circle, 0, circle) if circle else (0,)
        for turn in turns[:: -1 if part.strand == "-" else 1]:
            start = max(part.start_pos, window.start_pos + turn)
            end = min(part.end_pos, window.end_pos + turn)
            if start <= end:
                cut = part.end_pos - end if part.strand == "-" else start - part.start_pos
                piece = _seen_from(window, Block(start - turn, end - turn, part.strand))
                if kept and (whole := _abutting(kept[-1], piece)) and not feature.blocks:
                    kept[-1] = whole  # a feature of the whole circle, in a window over its origin
                else:
                    kept.append(piece)
                    offsets.append(length + cut)
        length += part.length
    if not kept:
        return None
    moved = replace(feature, attributes=dict(feature.attributes), location=None, block_details=None)
    moved.place(kept)
    if feature.feature_type == "source":  # it describes the letters, whichever they are
        moved.place([piece._replace(strand=feature.strand) for piece in sorted(kept)])
        return moved
    lost = length - sum(piece.length for piece in kept)
    open_ends = (feature.partial_start, feature.partial_end)
    open_5, open_3 = open_ends[:: -1 if feature.parts[0].strand == "-" else 1]
    open_ends = (open_5 or offsets[0] > 0, open_3 or lost > offsets[0])
    moved.partial_start, moved.partial_end = open_ends[:: -1 if kept[0].strand == "-" else 1]
    if feature.phase is not None:
        moved.phase = (feature.phase - offsets[0]) % 3
    if lost:
        moved.attributes.pop("translation", None)
    if is_between_bases(feature):
        before = moved.start_pos - (window.strand == "-")
        if not 1 <= before < window.length:
            return None
        moved.location = f"{before}^{before + 1}"
    for key in _POSITIONED:
        if key in moved.attributes:
            moved.attributes[key] = _moved_values(moved.attributes[key], window, circle)
    return moved


def _seen_from(window: Block, part: Block) -> Block:
    start, end, strand = part
    if window.strand != "-":
        return Block(start - window.start_pos + 1, end - window.start_pos + 1, strand)
    return Block(
        window.end_pos - end + 1, window.end_pos - start + 1, "+" if strand == "-" else "-"
    )


def _abutting(a: Block, b: Block) -> Block | None:
    low, high = (a, b) if a.start_pos < b.start_pos else (b, a)
    return low._replace(end_pos=high.end_pos) if low.end_pos + 1 == high.start_pos else None


def _moved_values(values: list[str], window: Block, circle: int | None) -> list[str]:
    moved = []
    for value in values:
        site = Feature("", 0, 0)
        found = _POSITION.search(value)
        try:
            locate(site, found[0] if found else "", circle, stranded=True)
        except ValueError:
            continue
        inside = within(site, window, circle)
        if inside is not None and not (inside.partial_start or inside.partial_end):
            moved.append(_POSITION.sub(format_location(inside, None), value))
    return moved
