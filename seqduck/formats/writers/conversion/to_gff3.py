"""Features as GFF3 demands them: each ID once, each parent present, the Sequence Ontology's types.

Lines from GFF3 stay as they are wherever that is valid. Others are laid out as a gene, its
transcripts, their exons, and a CDS that holds its stop codon.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from seqduck.core.report import listed, note
from seqduck.formats.annotation.feature import FLAG, Attributes, Block, Feature, from_rows
from seqduck.formats.annotation.feature_types import UTRS, standard_type
from seqduck.formats.annotation.gene_model.parts import utrs_of
from seqduck.formats.annotation.gff3 import ORIGINAL_TYPE
from seqduck.formats.writers.conversion.genes import (
    Annotation,
    Coding,
    Gene,
    Line,
    Names,
    Transcript,
    is_from_gff3,
    is_from_gtf,
)
from seqduck.formats.writers.conversion.vocabulary import is_a, is_part_of

_OUTLINE = ["seq", "start_pos", "end_pos", "feature_type", "identifier"]


@dataclass(slots=True, eq=False)
class Entry:
    """A feature with the type, ID and parents to write for it."""

    number: int  # it is written where this line stood
    feature: Feature
    type: str
    identifier: str | None
    parents: list["Entry | _Member"] = field(default_factory=list)
    absent_parents: list[str] = field(default_factory=list)
    added: Attributes = field(default_factory=dict)
    is_placed: bool = False  # the gene model has given it its parents


class _Member(NamedTuple):
    number: int
    start_pos: int
    end_pos: int
    identifier: str  # as it is written
    type: str


def gff3_entries(annotation: Annotation, term: Callable[[str], str]) -> Iterator[Entry]:
    """`term` gives the type to write for a feature's."""
    layout = _Layout(annotation, term)
    for stretch in annotation.stretches():
        layout.start()
        for gene in stretch.genes:
            layout.add_gene(gene)
        yield from layout.finished(stretch.lines)
    if layout.retyped:
        note(
            f"GFF3 takes its types from the Sequence Ontology, so {listed(list(layout.retyped))} "
            f"went into the attribute {ORIGINAL_TYPE}"
        )


class _Layout:
    def __init__(self, annotation: Annotation, term: Callable[[str], str]) -> None:
        self.annotation, self.term = annotation, term
        self.sets: list[int] = annotation.sets.to_pylist()
        self.names = Names(annotation.features["identifier"].drop_null().to_pylist())
        self.identifiers: dict[int, str] = {}
        self.members: dict[tuple[int, str, str], list[_Member]] = defaultdict(list)
        self.retyped: dict[str, None] = {}
        for number, each in enumerate(from_rows(annotation.features.select(_OUTLINE))):
            if each.identifier:
                name = self.identifiers[number] = self.names.claim(each.identifier)
                member = _Member(number, each.start_pos, each.end_pos, name, each.feature_type)
                self.members[self.sets[number], each.seq, each.identifier].append(member)

    def start(self) -> None:
        self.made: list[Entry] = []
        self.kept: dict[int, Entry] = {}  # lines that are written as they are
        self.replaced: set[int] = set()
        self.phases: dict[int, int] = {}

    def keep(self, line: Line, parent: Entry | None = None) -> Entry:
        number, feature = line
        if (entry := self.kept.get(number)) is None:
            kind, name = self.term(feature.feature_type), self.identifiers.get(number)
            entry = self.kept[number] = Entry(number, feature, kind, name)
        return self._under(entry, parent)

    def make(
        self, number: int, feature: Feature, name: str | None, parent: Entry | None, *lines: Line
    ) -> Entry:
        """A new entry, in place of some lines."""
        self.replaced.update(line.number for line in lines)
        self.made.append(Entry(number, feature, self.term(feature.feature_type), name))
        return self._under(self.made[-1], parent)

    def _under(self, entry: Entry, parent: Entry | None) -> Entry:
        if parent is not None and parent not in entry.parents:
            if parent.identifier is None:
                stem = parent.feature.feature_name or parent.feature.feature_type
                parent.identifier = self.names.invent(stem)
            entry.parents.append(parent)
            entry.is_placed = True
        return entry

    def _name_for(self, line: Line | None, stem: str | None, kind: str) -> str:
        own = line and line.number not in self.replaced and self.identifiers.get(line.number)
        return own or self.names.invent(stem or kind)

    def add_gene(self, gene: Gene) -> None:
        head = None if gene.own is None else self.keep(gene.own)
        first = gene.transcripts[0].lines[0].feature
        if head is None and is_from_gtf(first) and any(map(self._has_line, gene.transcripts)):
            feature = replace(gene.feature(), identifier=gene.row["gene_id"])
            name = self._name_for(None, feature.identifier, "gene")
            head = self.make(gene.first_number, feature, name, None)
        family = [] if head is None else [(head, "gene")]
        for transcript in gene.transcripts:
            rna = self._add_rna(transcript, head) if self._has_line(transcript) else None
            family += [] if rna is None else [(rna, "transcript")]
            family += [(each, "exon") for each in self._add_exons(transcript, rna, head)]
            for coding in transcript.coding:
                family += [(each, "CDS") for each in self._add_cds(transcript, coding, rna or head)]
            family += [(each, each.type) for each in self._add_others(transcript, rna or head)]
        if not all(is_part_of(x.type, parent.type) for x, _ in family for parent in x.parents):
            # The ontology allows a pseudogene no mRNA, exon or CDS, which NCBI and Ensembl give it.
            for entry, kind in family:
                if not is_a(entry.type, kind):
                    if entry.type == "pseudogene" and not entry.feature.first("gene_biotype"):
                        entry.added["gene_biotype"] = [entry.type]
                    entry.type = kind

    def _has_line(self, transcript: Transcript) -> bool:
        """GFF3 lets a CDS do without a transcript, as in bacteria."""
        features = [line.feature for line in transcript.lines]
        if transcript.own or self.annotation.types or any(map(is_from_gff3, features)):
            return transcript.own is not None
        has_parts = len(transcript.exons) > 1 or bool(transcript.exon_lines)
        return is_from_gtf(features[0]) or (has_parts and transcript.row["gene_feature_id"] is None)

    def _add_rna(self, transcript: Transcript, head: Entry | None) -> Entry:
        own = transcript.own
        if own is not None and (
            self.annotation.types or (is_from_gff3(own.feature) and own.feature.blocks is None)
        ):
            # A miRNA's parent is its precursor.
            is_direct = head and own.feature.parents in ([], [head.feature.identifier])
            return self.keep(own, head if is_direct else None)
        feature = transcript.feature()
        feature.identifier = feature.identifier or transcript.row["transcript_id"]
        if own and not is_from_gtf(own.feature) and own.feature.feature_type != "region":
            feature.feature_type = own.feature.feature_type
        if transcript.is_in_order and feature.location is None:
            feature.blocks = None
        number = own.number if own else min(line.number for line in transcript.lines)
        name = self._name_for(own, feature.identifier, "transcript")
        return self.make(number, feature, name, head, *([own] if own else []))

    def _add_exons(
        self, transcript: Transcript, rna: Entry | None, head: Entry | None
    ) -> list[Entry]:
        lines, own = transcript.exon_lines, transcript.own
        if (
            rna is None
            or self.annotation.types
            or any(is_from_gff3(line.feature) for line in lines)
        ):
            return [self.keep(line, rna or head) for line in lines]
        is_single = len(transcript.exons) == 1 and not lines and not transcript.coding
        if own and not lines and is_from_gff3(own.feature) and own.feature.blocks is None:
            return []
        if own and is_single and own.feature.identifier and not is_from_gtf(own.feature):
            return []  # a flat file's non-coding RNA is its own exon
        entries = []
        for rank, block in enumerate(transcript.exons, 1):
            exon, inside = transcript.part("exon", block, lines)
            if not transcript.is_in_order:
                order = {"exon_number": [str(rank)], "trans_splicing": [FLAG]}
                exon.attributes = exon.attributes | order
            number = inside[0].number if inside else rna.number
            entries.append(self.make(number, exon, None, rna, *inside))
        return entries

    def _add_cds(self, transcript: Transcript, coding: Coding, parent: Entry | None) -> list[Entry]:
        whole, lines = coding.whole, coding.lines
        given = [part for line in lines for part in line.feature.parts]
        phases = dict(zip(given, whole.phases(), strict=False))
        turn = whole.parts[0].start_pos - given[0].start_pos if given else 0
        if (
            all(is_from_gff3(line.feature) for line in lines)
            and [(start + turn, end + turn, strand) for start, end, strand in given] == whole.parts
            and (parent is not None or len(lines) == 1)
            # Transcripts may share a line, and read it in different frames.
            and all(self.phases.get(n, phases[x.parts[0]]) == phases[x.parts[0]] for n, x in lines)
        ):
            for number, feature in lines:
                self.phases[number] = feature.phase = phases[feature.parts[0]] or 0
                for details, part in zip(feature.block_details or (), feature.parts, strict=False):
                    details["phase"] = phases[part]
            return [self.keep(line, parent) for line in lines]
        whole = replace(whole, attributes=whole.attributes | coding.added)
        if len(lines) > 1:
            pieces = [transcript.part("CDS", part, lines)[0] for part in whole.parts]
            whole.block_details = [
                {
                    "source": piece.source,
                    "score": piece.score,
                    "phase": phase,
                    "attributes": (piece.attributes or whole.attributes) | coding.added,
                }
                for piece, phase in zip(pieces, whole.phases(), strict=True)
            ]
        number = min((line.number for line in lines), default=parent.number if parent else 0)
        free = lines[0] if lines and lines[0].number not in self.kept else None
        name = self._name_for(free, f"cds-{coding.row['transcript_id'] or number + 1}", "cds")
        return [self.make(number, whole, name, parent, *lines)]

    def _add_others(self, transcript: Transcript, parent: Entry | None) -> list[Entry]:
        entries = []
        for line in transcript.other_lines:
            kind = standard_type(line.feature.feature_type)
            if not is_from_gtf(line.feature):
                entries.append(self.keep(line, parent))
            elif kind in UTRS and len(transcript.coding) == 1:
                # GENCODE's hold the stop codon, and do not say which end they are at.
                self.replaced.add(line.number)
                for side, block in _untranslated(transcript, line.feature):
                    utr = replace(line.feature, feature_type=side)
                    utr.place([block])
                    entries.append(self.make(line.number, utr, None, parent))
            else:
                feature = replace(line.feature, feature_type=kind)
                entries.append(self.make(line.number, feature, None, parent, line))
        return entries

    def finished(self, lines: list[Line]) -> Iterator[Entry]:
        for line in lines:
            if line.number not in self.replaced:
                self.keep(line)
        # At one place, a gene comes before its transcript and that before its parts.
        entries = [*self.kept.values(), *self.made]
        for entry in sorted(entries, key=lambda entry: (entry.number, _depth(entry))):
            feature = entry.feature
            if not self.annotation.wants(feature.feature_type):
                continue
            if entry.identifier is None and feature.blocks:
                entry.identifier = self.names.invent(feature.feature_name or feature.feature_type)
            if entry.type != feature.feature_type:
                self.retyped[feature.feature_type] = None
            self._settle_parents(entry)
            yield entry

    def _settle_parents(self, entry: Entry) -> None:
        """Find those that the gene model has not, and set aside those that GFF3 would refuse."""
        feature = entry.feature
        known = {x.feature.identifier for x in entry.parents if isinstance(x, Entry)}
        for name in dict.fromkeys(feature.parents):
            if name in known or (entry.is_placed and not is_from_gff3(feature)):
                continue
            parent = self._named(entry, name)
            if entry.is_placed:  # any other transcript that it names has a copy of it
                entry.absent_parents += [name] * (not (parent and is_a(parent.type, "transcript")))
            elif parent is not None and (self.term is str or is_part_of(entry.type, parent.type)):
                entry.parents.append(parent)
            else:
                entry.absent_parents.append(name)
        if len(entry.parents) > 1:  # as the file has them
            order = {name: place for place, name in enumerate(feature.parents)}
            entry.parents.sort(key=lambda parent: order.get(parent.identifier or "", 0))

    def _named(self, entry: Entry, name: str) -> Entry | _Member | None:
        feature = entry.feature
        others = [
            each
            for each in self.members.get((self.sets[entry.number], feature.seq, name), ())
            if each.number != entry.number
        ]
        around = [
            each
            for each in others
            if each.start_pos <= feature.end_pos and feature.start_pos <= each.end_pos
        ]
        if not others:
            return None
        found = (around or others)[-1]  # GTF often gives a gene and its transcript one name
        return self.kept.get(found.number) or found._replace(type=self.term(found.type))


def _depth(entry: "Entry | _Member") -> int:
    return 1 + _depth(entry.parents[0]) if isinstance(entry, Entry) and entry.parents else 0


def _untranslated(transcript: Transcript, line: Feature) -> Iterator[tuple[str, Block]]:
    """The parts of the transcript's UTRs that the line covers."""
    for side, blocks in zip(UTRS, utrs_of(transcript.row, transcript.circle), strict=False):
        for start, end, strand in blocks:
            for turn in {0, transcript.circle or 0}:
                low, high = max(start, line.start_pos + turn), min(end, line.end_pos + turn)
                if low <= high:
                    yield side, Block(low, high, strand)
