"""Which lines belong to one transcript, and to which gene."""

from bisect import bisect
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from seqduck.formats.annotation.gene_model.lines import (
    BED,
    CDS,
    EXON,
    GENE,
    OTHER,
    PROTEIN,
    SEC,
    SEPARATOR,
    TRANSCRIPT,
    Line,
)

# Of the lines that share an ID, so many on either side of a child are tried as its parent.
_NEIGHBOURS = 4


@dataclass(slots=True, eq=False)
class Family:
    owner: Line | None  # the transcript's own line
    parts: list[Line]
    name: str | None = None  # the parent that its parts name, if that has no line
    gene: Line | None = None
    is_by_tag: bool = False  # only a locus tag or protein ID holds it together


def _closest(child: Line, candidates: list[Line] | None) -> Line | None:
    """The one that is meant, among the lines that have the ID that a child names."""
    if not candidates:
        return None
    gene_id = child.gene_id
    if len(candidates) == 1:
        only = candidates[0]
        return only if gene_id is None or only.gene_id in (None, gene_id) else None
    at = bisect(candidates, child)
    near = candidates[max(at - _NEIGHBOURS, 0) : at + _NEIGHBOURS]
    return max(
        (each for each in near if gene_id is None or each.gene_id in (None, gene_id)),
        key=lambda each: (
            each.role != GENE,  # GTF often gives a gene and its transcript one name
            each.start <= child.end and child.start <= each.end,
            each.source == child.source,
            each.start <= child.start and child.end <= each.end,
            each.row < child.row,
            -abs(each.row - child.row),
        ),
        default=None,
    )


class _Kinship:
    """The families of one sequence."""

    def __init__(self, lines: list[Line]) -> None:
        self.named: dict[str | None, list[Line]] = defaultdict(list)
        self.genes: dict[str | None, list[Line]] = defaultdict(list)  # by ID, and by locus tag
        self.families: dict[object, Family] = {}
        parts = []
        for line in lines:
            role = line.role
            if role > OTHER:
                parts.append(line)
                continue
            if line.identifier:
                self.named[line.identifier].append(line)
            if role == GENE:
                for name in {line.identifier, line.tag, line.gene_id}:
                    self.genes[name].append(line)
            elif role in (TRANSCRIPT, BED):
                self.families[line.row] = Family(line, [])
        self.genes.pop(None, None)
        for line in parts:
            if line.role == SEC:
                continue
            if line.parent is None:
                self._add_orphan(line)
            elif SEPARATOR in line.parent:
                self._add_shared(line, dict.fromkeys(line.parent.split(SEPARATOR)))
            else:
                self._add(line, line.parent, _closest(line, self.named.get(line.parent)))

    def _add(self, line: Line, name: str, parent: Line | None) -> None:
        if parent is not None and parent.role == PROTEIN:
            name = parent.protein or parent.parent or name
            parent = _closest(line, self.named.get(name))
        key = (name, line.gene_id) if parent is None else parent.row
        if (family := self.families.get(key)) is not None:
            family.parts.append(line)
        elif parent is None:
            self.families[key] = Family(None, [line], name)
        elif parent.role == GENE:
            self.families[key] = Family(None, [line], None, parent)
        else:
            self.families[key] = Family(parent, [line])

    def _add_shared(self, line: Line, names: dict[str, None]) -> None:
        """TAIR names the protein as a parent beside the mRNA, and Prokka the gene."""
        parents = {name: _closest(line, self.named.get(name)) for name in names}
        transcripts = [
            name
            for name, parent in parents.items()
            if (parent.role not in (GENE, PROTEIN) if parent else not name.endswith("-Protein"))
        ]
        for name in transcripts or list(names)[:1]:
            self._add(line, name, parents[name])

    def _add_orphan(self, line: Line) -> None:
        name = line.tag or (line.protein if line.role == CDS else None)
        if line.role == CDS and (name is None or line.is_entry):
            self.families[line.row] = Family(None, [line])
        elif name is not None:
            family = self.families.setdefault((name,), Family(None, [], is_by_tag=True))
            family.parts.append(line)

    def gene_of(self, family: Family) -> Line | None:
        line = family.owner or family.parts[0]
        if family.owner is not None and line.parent is not None:
            name = line.parent.partition(SEPARATOR)[0]
            if name not in self.genes and (above := _closest(line, self.named.get(name))):
                name = above.parent or name  # a miRNA's parent is its precursor
            return _closest(line, self.genes.get(name))
        key = line.gene_id or line.tag or (family.parts[0].gene_id if family.parts else None)
        return _closest(line, self.genes.get(key))


def families_of(lines: list[Line], symbols: list[str | None], circle: int | None) -> list[Family]:
    """The families among one sequence's lines. `symbols` has the gene name of every row."""
    kinship = _Kinship(lines)
    owned, loose = list[Family](), list[Family]()
    for family in kinship.families.values():
        family.gene = family.gene or kinship.gene_of(family)
        (loose if family.owner is None else owned).append(family)
    if not owned:
        return [each for family in loose for each in _by_source(family)]

    def gene_key(family: Family) -> object:
        line = family.owner or family.parts[0]
        return family.gene.row if family.gene else line.tag or symbols[line.row]

    siblings = defaultdict(list)
    for family in owned if loose else ():
        siblings[gene_key(family)].append(family)
    siblings.pop(None, None)
    for family in loose:
        if family.name is None or (family.gene and family.name == family.gene.identifier):
            family.parts = _not_adopted(family.parts, siblings.get(gene_key(family), []), circle)
        owned += _by_source(family) if family.parts else ()
    return owned


def _not_adopted(parts: list[Line], transcripts: list[Family], circle: int | None) -> list[Line]:
    """Parts that hang on a gene go to a transcript of that gene that they fit, if there is one."""
    if not transcripts:
        return parts
    coding = [line for line in parts if line.role == CDS]
    if not coding:
        first = transcripts[0]
        if len(transcripts) == 1 and first.owner and len(first.owner.parts) == 1:
            first.parts += parts if all(line.role != EXON for line in first.parts) else []
        return []
    for family in transcripts[: 2 * _NEIGHBOURS]:
        if not any(line.role == CDS for line in family.parts) and _holds(family, coding, circle):
            has_exons = any(line.role == EXON for line in family.parts)
            family.parts += [line for line in parts if line.role != EXON or not has_exons]
            return []
    return parts


def _holds(family: Family, coding: list[Line], circle: int | None) -> bool:
    assert family.owner is not None
    exons = [part for line in family.parts if line.role == EXON for part in line.parts]
    return all(
        any(
            start <= low + turn and high + turn <= end and strand == side
            for start, end, strand in exons or family.owner.parts
            for turn in {0, circle or 0}
        )
        for line in coding
        for low, high, side in line.parts
    )


def _by_source(family: Family) -> Iterator[Family]:
    """Programs reuse each other's IDs. But one may also add exons to another's CDS."""
    first = family.parts[0].source
    if len(family.parts) > 1 and any(line.source != first for line in family.parts):
        groups = defaultdict(list)
        for line in family.parts:
            groups[line.source].append(line)
        roles = [{line.role for line in lines} for lines in groups.values()]
        if all(CDS in each for each in roles) or all(EXON in each for each in roles):
            yield from (Family(None, lines, family.name, family.gene) for lines in groups.values())
            return
    yield family
