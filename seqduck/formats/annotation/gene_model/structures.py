"""A family's exons and coding sequences."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

from seqduck.formats.annotation.gene_model.families import Family
from seqduck.formats.annotation.gene_model.lines import BED, CDS, EXON, STOP, UTR, Line, Part

# A ribosomal frameshift skips or rereads at most so many bases.
_FRAMESHIFT = 2
_CODON = 3

# What had to be guessed. Each follows a count of transcripts in a note.
BY_TAG = "joined from CDS lines that share only a locus tag or protein ID"
BOTH_STRANDS = "joined from parts on both strands, as if trans-spliced"
BY_STRAND = "made from lines of one ID that lie on different strands or repeat an exon_number"
OVERLAPPING_CDS = "made from CDS lines of one parent that overlap, taken for alternatives"
OVERLAPPING_EXONS = "with exons that overlap, which were merged"
NO_EXONS = "with no exon or UTR lines, so any introns outside the CDS are unknown"
AT_STOPS = "made by cutting the CDS lines of one parent or locus tag at their stop codons"
ROUND_ORIGIN = "taken to run over the origin, which is the shorter way"


@dataclass(slots=True)
class Transcript:
    family: Family
    exons: list[Part]
    cds: list[Part]  # empty if it is non-coding
    coding: list[Line]  # the lines of the CDS, the 5' one first
    guess: str | None = None
    is_doubtful: bool = False  # only its bases can show that the CDS is one protein


@dataclass
class Builder:
    """Makes the transcripts of one sequence's families. The lists have an item for every row."""

    circle: int | None
    exon_numbers: Callable[[list[Line]], list[int] | None]
    is_trans_spliced: list[bool]
    thick: Callable[[Line], tuple[int, int] | None]
    phases: Callable[[Line], list[int | None]]

    def transcripts(self, family: Family, cut: int | None = None) -> list[Transcript]:
        """`cut` is where the family starts on a circle, if that is known better than here."""
        owner, lines = family.owner, family.parts
        if owner is None and len(lines) == 1 and len(lines[0].parts) == 1:  # as in bacteria
            (line,) = lines
            if line.role == CDS:
                return [Transcript(family, line.parts, line.parts, lines)]
        if owner is not None and owner.role == BED:
            return [self._of_bed(family, owner)]
        if owner is None and len(copies := self._copies(lines)) > 1:
            apart = [self.transcripts(replace(family, parts=each)) for each in copies]
            return [replace(each, guess=BY_STRAND) for some in apart for each in some]
        guess = None
        if self.circle is not None:
            if cut is None:
                cut, guess = self._cut(family)
            if cut:
                lines = [self._turned(line, cut) for line in lines]
                owner = owner and self._turned(owner, cut)
        by_role: dict[int, list[Line]] = defaultdict(list)
        for line in lines:
            by_role[line.role].append(line)
        proteins = list(self._proteins(by_role[CDS], by_role[STOP])) if CDS in by_role else []
        if not proteins:
            if owner is None and EXON not in by_role:
                return []
            proteins = [([], [], None)]
        found = []
        for cds, coding, how in proteins:
            transcript = Transcript(family, [], cds, coding, how or guess)
            self._add_exons(transcript, owner, by_role, is_alone=len(proteins) == 1)
            found.append(transcript)
        return found

    def _of_bed(self, family: Family, line: Line) -> Transcript:
        thick = self.thick(line)
        if thick is None:  # programs that know of no CDS draw all of it thick, too
            return Transcript(family, line.parts, line.parts, [], is_doubtful=True)
        cut = [(max(start, thick[0]), min(end, thick[1]), side) for start, end, side in line.parts]
        return Transcript(family, line.parts, [part for part in cut if part[0] <= part[1]], [])

    def _copies(self, lines: list[Line]) -> list[list[Line]]:
        """With no line for the transcript, its ID may have been given to several loci."""
        spine = [line for line in lines if line.role == EXON] or [
            line for line in lines if line.role == CDS
        ]
        numbers = self.exon_numbers(spine) if len(spine) > 1 else None
        if numbers and len(set(numbers)) == len(numbers):
            return [lines]
        if len({line.strand for line in spine}) > 1 and not self.is_trans_spliced[spine[0].row]:
            strands = dict.fromkeys(line.strand for line in lines)
            return [[line for line in lines if line.strand == strand] for strand in strands]
        if not numbers or len(set(numbers)) == 1 or spine[0].is_entry:
            return [lines]
        starts, seen = [], dict[int, int]()
        for number, line in sorted(zip(numbers, spine, strict=True), key=lambda x: x[1].start):
            if seen.setdefault(number, line.start) != line.start:
                starts.append(line.start)
                seen = {number: line.start}
        copies = defaultdict(list)
        for line in lines:
            copies[sum(start <= line.start for start in starts)].append(line)
        return list(copies.values())

    def _cut(self, family: Family) -> tuple[int, str | None]:
        """Parts that start before this position lie after the circle's origin."""
        circle, frame = self.circle or 0, family.owner or family.gene
        for line in (family.gene, family.owner):
            if line is not None and line.end > circle:
                return line.start, None
        lines = [line for line in family.parts if line.role in (EXON, CDS, UTR, STOP)]
        if len(lines) < 2 or (frame is not None and frame.end - frame.start + 1 < circle):
            return 0, None
        spans = _merged([(line.start, line.end, None) for line in lines], 0)
        if len(spans) < 2 or len({line.strand for line in lines}) > 1:
            return 0, None
        width, start = max((b[0] - a[1], b[0]) for a, b in pairwise(spans))
        if spans[-1][1] > circle or (spans[0][0], spans[-1][1]) == (1, circle):
            return (start if width > spans[0][0] + circle - spans[-1][1] else 0), None
        exons = [line for line in lines if line.role == EXON]
        if len(exons) > 1 and (numbers := self.exon_numbers(exons)):
            pick = max if exons[0].strand == "-" else min
            lowest = pick(zip(numbers, exons, strict=True))[1].start
            return (lowest if lowest > spans[0][0] else 0), None
        return (start, ROUND_ORIGIN) if 2 * width > circle else (0, None)

    def _turned(self, line: Line, cut: int) -> Line:
        circle, parts = self.circle or 0, []
        if self.is_trans_spliced[line.row] or line.strand is None:
            return line
        for start, end, strand in line.parts:
            shift = (start - cut) // circle * circle
            parts.append((start - shift, end - shift, strand))
        ordered, phase = sorted(parts, reverse=line.strand == "-"), line.phase
        if ordered[0] != parts[0] and phase is not None:  # the reader knew of no origin
            phase = self.phases(line)[parts.index(ordered[0])]
        return line._replace(start=min(parts)[0], end=max(parts)[1], parts=ordered, phase=phase)

    def _ordered(self, lines: list[Line]) -> list[Line]:
        """In reading order."""
        strand = lines[0].strand
        if self.is_trans_spliced[lines[0].row] or any(line.strand != strand for line in lines):
            numbers = self.exon_numbers(lines) or range(len(lines))
            return [line for _, line in sorted(zip(numbers, lines, strict=True))]
        return sorted(lines, key=_span, reverse=strand == "-")

    def _proteins(
        self, lines: list[Line], stops: list[Line]
    ) -> Iterator[tuple[list[Part], list[Line], str | None]]:
        """Each CDS's parts and lines, and what was guessed."""
        groups: dict[object, list[Line]] = defaultdict(list)
        for line in lines:
            is_whole = line.is_entry or len(line.parts) > 1
            groups[line.row if is_whole else (line.protein, line.tag)].append(line)
        codons = sorted({part for line in stops for part in line.parts})
        for group in groups.values():
            chains, guess = [group], None
            if len(group) > 1:
                chains = [self._ordered(group)]
                if _overlap(sorted({line.parts[0] for line in group}, key=_position)):
                    chains = [self._ordered(each) for each in _alternatives(group)]
                    guess = OVERLAPPING_CDS
                elif len(codons) > 1 and len(cut := _cut_at_stops(chains[0], codons)) > 1:
                    chains, guess = cut, AT_STOPS
                elif len({line.strand for line in group}) > 1:
                    guess = BOTH_STRANDS
            for chain in chains:
                parts = list(dict.fromkeys([part for line in chain for part in line.parts]))
                yield self._closed(_with_stop(parts, codons) if codons else parts), chain, guess

    def _closed(self, parts: list[Part]) -> list[Part]:
        """What a file cuts at a circle's origin is one piece."""
        if self.circle is not None:
            for at, pair in enumerate(pairwise(parts)):
                low, high = pair[:: -1 if pair[0][2] == "-" else 1]
                if low[1] == self.circle == high[0] - 1:
                    return [*parts[:at], (low[0], high[1], low[2]), *parts[at + 2 :]]
        return parts

    def _add_exons(
        self, made: Transcript, owner: Line | None, lines: dict[int, list[Line]], *, is_alone: bool
    ) -> None:
        cds, exon_lines = made.cds, lines[EXON]
        if not is_alone and (owner is None or len(owner.parts) > 1 > len(exon_lines)):
            exon_lines = [
                line
                for line in exon_lines
                if not made.coding[0].is_entry and any(_meet(line.parts[0], x) for x in cds)
            ]
        if owner is not None and len(owner.parts) > 1 and (owner.is_entry or not exon_lines):
            exons = owner.parts
        elif exon_lines:
            parts = [part for line in self._ordered(exon_lines) for part in line.parts]
            exons = list(dict.fromkeys(parts))
            if _is_in_order(exons):
                pass
            elif len({part[2] for part in exons}) > 1:
                made.guess = made.guess or BOTH_STRANDS
            elif not self.is_trans_spliced[exon_lines[0].row]:
                exons, made.guess = _merged(exons, -1), OVERLAPPING_EXONS
            if cds and not _covers(exons, cds) and _is_in_order(exons) and _is_in_order(cds):
                exons = _merged(exons + cds, 0)
        elif cds:
            exons = self._inferred(made, owner, lines[UTR] if is_alone else [])
        else:
            assert owner is not None
            exons = owner.parts
        made.exons = self._closed(exons)
        if len(cds) > 1:
            is_stated = owner is not None and len(owner.parts) == 1 and len(exon_lines) > 1
            made.is_doubtful = not is_stated and not made.coding[0].is_entry
            if made.family.is_by_tag and len(made.coding) > 1:
                made.guess = made.guess or BY_TAG

    def _inferred(self, made: Transcript, owner: Line | None, utrs: list[Line]) -> list[Part]:
        """Exons from the CDS and UTRs, reaching to the ends of the transcript's line."""
        cds = made.cds
        if not _is_in_order(cds, _FRAMESHIFT):
            return cds
        ends = [(start, end, cds[0][2]) for line in utrs for start, end, _ in line.parts]
        exons = _merged(cds + ends, _FRAMESHIFT)
        if owner is not None:
            low, high = (-1, 0) if cds[0][2] == "-" else (0, -1)
            if not utrs and len(exons) > 1:
                is_longer = owner.start < exons[low][0] or exons[high][1] + _CODON < owner.end
                made.guess = made.guess or (NO_EXONS if is_longer else None)
            exons[low] = (min(owner.start, exons[low][0]), *exons[low][1:])
            exons[high] = (exons[high][0], max(owner.end, exons[high][1]), exons[high][2])
        return exons

    def revised(self, made: Transcript, bases: bytes, is_orf: Any) -> list[Transcript]:
        """A doubtful transcript whose CDS has a stop inside, read in a way that has none."""
        family, cds = made.family, made.cds
        if not made.coding:
            return [replace(made, cds=[])]
        bounds = [0]
        for start, end, _ in cds:
            bounds.append(bounds[-1] + end - start + 1)
        for at in range(1, len(cds)) if self.circle and _is_in_order(cds) else ():
            if is_orf(bases[bounds[at] :] + bases[: bounds[at]]):
                lowest = cds[at - (cds[0][2] == "-")][0]
                turned = self.transcripts(family, self._start_before(family, lowest))
                return turned if len(turned) == 1 else [made]
        found, first = [], 0
        for at in range(1, len(cds) + 1):
            if is_orf(bases[bounds[first] : bounds[at]]):
                own, first = cds[first:at], at
                lines = [x for x in made.coding if any(_meet(x[1:4], part) for part in own)]
                exons = [x for x in made.exons if any(_meet(x, part) for part in own)]
                found.append(Transcript(family, exons, own, lines or made.coding, AT_STOPS))
        if first < len(cds) or len(found) < 2:
            return [made]
        if family.owner is not None and len(family.owner.parts) == 1:  # an operon
            return [replace(each, exons=family.owner.parts) for each in found]
        return found

    def _start_before(self, family: Family, position: int) -> int:
        """The start of the exon that holds a position."""
        position = (position - 1) % (self.circle or 1) + 1
        parts = [part for line in family.parts for part in line.parts]
        return min((x[0] for x in _merged(parts, 0) if x[0] <= position <= x[1]), default=position)


def _span(line: Line) -> tuple[int, int]:
    return line.start, line.end


def _position(part: Part) -> tuple[int, int]:
    return part[0], part[1]


def _meet(a: Any, b: Part) -> bool:
    return bool(a[0] <= b[1] and b[0] <= a[1])


def _overlap(rising: list[Part]) -> bool:
    return any(a[1] - b[0] >= _FRAMESHIFT and a[2] == b[2] for a, b in pairwise(rising))


def _is_in_order(parts: list[Part], overlap: int = 0) -> bool:
    """Whether they follow each other along one strand."""
    strand = parts[0][2]
    for a, b in pairwise(parts[::-1] if strand == "-" else parts):
        if a[1] - overlap >= b[0] or a[2] != b[2]:
            return False
    return True


def _covers(exons: list[Part], cds: list[Part]) -> bool:
    rest = iter(exons)
    start = end = 0
    for low, high, _ in cds:
        while not (start <= low and high <= end):
            start, end, _ = next(rest, (-1, -1, None))
            if start < 0:
                return False
    return True


def _merged(parts: list[Part], gap: int) -> list[Part]:
    """The stretches that parts of one strand cover, in reading order, with gaps this short shut."""
    strand = parts[0][2]
    merged: list[Part] = []
    for start, end, _ in sorted(parts, key=_position):
        if merged and start - merged[-1][1] - 1 <= gap:
            merged[-1] = (merged[-1][0], max(end, merged[-1][1]), strand)
        else:
            merged.append((start, end, strand))
    return merged[::-1] if strand == "-" else merged


def _alternatives(lines: list[Line]) -> list[list[Line]]:
    """Chains without overlap. Unless the file is sorted, it lists one protein after another."""
    is_sorted = all(a.start <= b.start for a, b in pairwise(lines))
    chains: list[list[Line]] = []
    for line in lines:
        for chain in chains if is_sorted else chains[-1:]:
            if not any(_overlap(sorted([line[1:4], x[1:4]], key=_position)) for x in chain):
                chain.append(line)
                break
        else:
            chains.append([line])
    return chains


def _cut_at_stops(lines: list[Line], stops: list[Part]) -> list[list[Line]]:
    """Lines in reading order, cut after each that a stop_codon line ends or follows."""
    edges = {edge for start, end, _ in stops if end - start == 2 for edge in (start, end)}
    chains: list[list[Line]] = [[]]
    for line, following in pairwise([*lines, None]):
        assert line is not None
        chains[-1].append(line)
        last = (line.start, line.start - 1) if line.strand == "-" else (line.end, line.end + 1)
        if following is not None and following.parts != line.parts and edges.intersection(last):
            chains.append([])
    return chains


def _with_stop(parts: list[Part], stops: list[Part]) -> list[Part]:
    """GTF leaves the stop codon out of the CDS. An intron may come before it, or within it."""
    parts, strand, missing = list(parts), parts[-1][2], _CODON
    for start, end, _ in stops[::-1] if strand == "-" else stops:
        low, high, _ = parts[-1]
        gap = low - end - 1 if strand == "-" else start - high - 1
        if gap < 0 and (start <= low <= end if strand == "-" else start <= high <= end):
            missing -= end - start + 1  # the CDS has it already
        elif gap >= 0 and end - start < missing:
            missing -= end - start + 1
            if gap == 0:
                parts[-1] = (min(start, low), max(end, high), strand)
            else:
                parts.append((start, end, strand))
    return parts
