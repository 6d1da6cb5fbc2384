"""Features as GTF 2.2 has them: a line for each part, and the stop codon outside the CDS."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from seqduck.core.report import counted, note
from seqduck.formats.annotation.feature import FLAG, Attributes, Block, Feature, folded
from seqduck.formats.annotation.feature_types import is_gene_type, standard_type
from seqduck.formats.annotation.translation import (
    DEFAULT_CODE,
    is_known_code,
    start_and_stop_codons,
)
from seqduck.formats.writers.conversion.genes import (
    Annotation,
    Coding,
    Gene,
    Line,
    Names,
    Transcript,
    is_from_gtf,
)

_CODON = 3
_TYPES = {"five_prime_UTR": "5UTR", "three_prime_UTR": "3UTR"}


class _Entry(NamedTuple):
    number: int  # it is written where this line stood
    feature: Feature


def gtf_features(annotation: Annotation) -> Iterator[Feature]:
    """Each has its `gene_id` and `transcript_id` among its attributes, and lies within a circle."""
    layout = _Layout(annotation)
    for stretch in annotation.stretches(with_bases=True):
        entries = [entry for gene in stretch.genes for entry in layout.gene(gene)]
        for number, feature in stretch.lines:
            if number not in layout.used:
                entries.append(_Entry(number, layout.other(stretch.collections[number], feature)))
        for number, feature in sorted(entries, key=lambda entry: entry.number):
            circle = annotation.circle(stretch.collections[number], feature.seq)
            parts = folded(feature.parts, circle)
            if circle and len(parts) > len(feature.parts):
                layout.crossing += 1
                if feature.feature_type in ("gene", "transcript"):  # these can have only one line
                    parts = [Block(1, circle, feature.strand)]
            feature.place(parts)
            yield feature
    if layout.assumed:
        note(
            f"with no bases to check, took {counted(layout.assumed, 'CDS')} of whole codons to run "
            "from a start codon to a stop codon; ingest the genome too, to be sure"
        )
    if layout.crossing:
        note(
            "GTF cannot say that a sequence is circular, so what runs over an origin was cut "
            "there; to read it back, ingest the genome with --circular"
        )


class _Layout:
    def __init__(self, annotation: Annotation) -> None:
        self.adds_parents = not annotation.types
        self.gene_names, self.transcript_names = Names(), Names()
        self.families: dict[tuple[str, str, str | None], Attributes] = {}  # by a parent's ID
        self.used: set[int] = set()
        self.assumed = self.crossing = 0

    def gene(self, gene: Gene) -> Iterator[_Entry]:
        row = gene.row
        family = {"gene_id": [self.gene_names.invent(row["gene_id"] or "gene")]}
        if gene.own is not None:
            self.used.add(gene.own.number)
            self.families[gene.collection, row["seq"], gene.own.feature.identifier] = family
            yield _Entry(gene.own.number, _labelled(_as_gene(gene.own.feature), family))
        for transcript in gene.transcripts:
            for coding in transcript.each_coding:
                stem = transcript.row["transcript_id"] or "transcript"
                own = family | {"transcript_id": [self.transcript_names.invent(stem)]}
                name = transcript.own.feature.identifier if transcript.own else stem
                self.families[gene.collection, row["seq"], name] = own
                yield from self._transcript(transcript, coding, own)

    def _transcript(
        self, transcript: Transcript, coding: Coding | None, family: Attributes
    ) -> Iterator[_Entry]:
        """Lines from GTF keep their places, and gain only what the specification demands."""
        row, own, lines = transcript.row, transcript.own, transcript.lines
        is_native, first = is_from_gtf(lines[-1].feature), min(line.number for line in lines)
        self.used.update(line.number for line in lines)
        shared: Attributes = {}
        if not is_native:
            shared |= {"gene_name": [row["gene_name"]]} if row["gene_name"] else {}
            shared |= {} if transcript.is_in_order else {"trans_splicing": [FLAG]}
        adds = not is_native and (own is not None or self.adds_parents)
        if own is not None or adds:
            rna = transcript.feature()
            if not is_native:
                rna.attributes.setdefault("transcript_biotype", [rna.feature_type])
                rna.attributes |= {"pseudo": [FLAG]} if row["is_pseudo"] else {}
            rna.feature_type = own.feature.feature_type if own and is_native else "transcript"
            rna.blocks = None if rna.strand else rna.blocks
            yield _Entry(own.number if own else first, _labelled(rna, family, shared))
        exons = folded(transcript.exons, transcript.circle)
        self.crossing += exons != transcript.exons
        has_exons = adds or bool(transcript.exon_lines) or bool(own and exons != transcript.exons)
        parts = [("exon", exons, transcript.exon_lines)] * has_exons
        others = transcript.other_lines
        if coding is not None:
            for kind, blocks in self._coding_parts(transcript, coding, is_native).items():
                given = [x for x in others if standard_type(x.feature.feature_type) == kind]
                others = [line for line in others if line not in given]
                parts.append((kind, blocks, given))
        number = first
        for kind, blocks, given in parts:
            phase = (
                None if kind == "exon" else coding.whole.phase if coding and kind == "CDS" else 0
            )
            for block in blocks:
                if coding is not None and kind == "CDS":
                    feature, place = _cds_line(transcript, coding, block, is_native)
                else:
                    feature, inside = transcript.part(kind, block, given)
                    place = inside[0].number if inside else None
                if has_exons and not is_native:
                    feature.attributes = feature.attributes | _rank(block, exons)
                number = place if is_native and place is not None else number
                feature.phase = phase
                phase = None if phase is None else (phase - block.length) % _CODON
                yield _Entry(number, _labelled(feature, family, shared))
        for line in others:
            kind = line.feature.feature_type
            kind = kind if is_native else _TYPES.get(standard_type(kind), standard_type(kind))
            feature = _labelled(replace(line.feature, feature_type=kind), family, shared)
            yield _Entry(line.number if is_native else first, feature)

    def _coding_parts(
        self, transcript: Transcript, coding: Coding, is_native: bool
    ) -> dict[str, list[Block]]:
        whole, bases = coding.whole, coding.bases
        parts = folded(whole.parts, transcript.circle)
        length = sum(part.length for part in parts)
        open_5, open_3 = _open_ends(whole)
        may_start = not whole.phase and not open_5 and length >= _CODON
        may_stop = (length - (whole.phase or 0)) % _CODON == 0 and not open_3 and length > _CODON
        if bases is not None:
            code = coding.row["genetic_code"] or DEFAULT_CODE
            starts, stops = start_and_stop_codons(code if is_known_code(code) else DEFAULT_CODE)
            has_start = may_start and bases[:_CODON].upper() in starts
            has_stop = may_stop and bases[-_CODON:].upper() in stops
        else:
            is_assumed = not is_native and not coding.row["is_pseudo"] and (may_stop or open_3)
            has_start, has_stop = is_assumed and may_start, is_assumed and may_stop
            self.assumed += has_start or has_stop
        start, stop = _split(parts, _CODON)[0], _split(parts, length - _CODON)[1]
        has_start = has_start or _is_stated(transcript, "start_codon", start)
        has_stop = has_stop or (length > _CODON and _is_stated(transcript, "stop_codon", stop))
        found = {"CDS": _split(parts, length - _CODON)[0] if has_stop else parts}
        return (
            found
            | ({"start_codon": start} if has_start else {})
            | ({"stop_codon": stop} if has_stop else {})
        )

    def other(self, collection: str, feature: Feature) -> Feature:
        """A feature that is no part of a transcript."""
        if is_from_gtf(feature):
            return feature
        own = feature.identifier or feature.feature_name or feature.feature_type
        if is_gene_type(feature.feature_type):
            family = {"gene_id": [self.gene_names.invent(feature.first("gene_id") or own)]}
            self.families[collection, feature.seq, feature.identifier] = family
            return _labelled(_as_gene(feature), family)
        parent = next(iter(feature.parents), feature.first("Derives_from") or "")
        family = self.families.get((collection, feature.seq, parent), {})
        if "transcript_id" not in family:
            name = self.transcript_names.invent(own)
            family = {"gene_id": [name]} | family | {"transcript_id": [name]}
        return _labelled(feature, family)


def _as_gene(feature: Feature) -> Feature:
    if standard_type(feature.feature_type) == "gene" or is_from_gtf(feature):
        return replace(feature, feature_type="gene")
    kind = {"gene_biotype": [standard_type(feature.feature_type)]}
    return replace(feature, feature_type="gene", attributes=kind | feature.attributes)


def _labelled(feature: Feature, family: Attributes, shared: Attributes | None = None) -> Feature:
    own = {key: values for key, values in feature.attributes.items() if key not in ("ID", "Parent")}
    if feature.feature_name and not feature.attributes:
        own["Name"] = [feature.feature_name]
    if not is_from_gtf(feature) or "transcript_id" not in own:
        own = family | own  # the two IDs lead
    return replace(feature, attributes=own | (shared or {}) | own | family)


def _cds_line(
    transcript: Transcript, coding: Coding, block: Block, is_native: bool
) -> tuple[Feature, int | None]:
    """The line for a part of the CDS, and the number of the one that it comes from."""
    whole = coding.whole
    turns = {0, transcript.circle or 0}
    source: Line | None = None
    details = {}
    for line in coding.lines:
        for at, (start, end, _) in enumerate(line.feature.parts):
            if source is None and any(start <= block.start_pos + turn <= end for turn in turns):
                source = line
                if len(line.feature.block_details or ()) > at and line.feature.block_details:
                    details = {"score": line.feature.block_details[at]["score"]}
    feature = replace(source.feature if source else whole, feature_type="CDS", **details)
    feature.place([block])
    if not is_native:
        # Ensembl's words for ends that are missing.
        marks = zip(("cds_start_NF", "cds_end_NF"), _open_ends(whole), strict=True)
        tags = [*feature.attributes.get("tag", ()), *(tag for tag, is_open in marks if is_open)]
        feature.attributes = feature.attributes | coding.added | {"tag": list(dict.fromkeys(tags))}
        feature.attributes.pop("codon_start", None)  # the frame says it
    return feature, source and source.number


def _open_ends(cds: Feature) -> tuple[bool, bool]:
    """Whether it goes on past its 5' end, and past its 3' end."""
    ends = (cds.partial_start, cds.partial_end)
    return (ends[1], ends[0]) if cds.parts[0].strand == "-" else ends


def _rank(block: Block, exons: list[Block]) -> Attributes:
    for rank, (start, end, strand) in enumerate(exons, 1):
        if start <= block.start_pos and block.end_pos <= end and strand == block.strand:
            return {"exon_number": [str(rank)]}
    return {}


def _is_stated(transcript: Transcript, kind: str, codon: list[Block]) -> bool:
    return any(
        standard_type(feature.feature_type) == kind
        and set(folded(feature.parts, transcript.circle)) <= set(codon)
        for _, feature in transcript.other_lines
    )


def _split(parts: list[Block], count: int) -> tuple[list[Block], list[Block]]:
    """The first `count` bases of parts in reading order, and the rest."""
    for at, (start, end, strand) in enumerate(parts):
        if count <= 0:
            return parts[:at], parts[at:]
        if count <= end - start:
            cut = end - count if strand == "-" else start + count - 1
            halves = [Block(start, cut, strand), Block(cut + 1, end, strand)]
            head, tail = halves[:: -1 if strand == "-" else 1]
            return [*parts[:at], head], [tail, *parts[at + 1 :]]
        count -= end - start + 1
    return parts, []
