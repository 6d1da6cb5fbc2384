"""Features as BED12 has them: a line for each transcript, with its CDS as the thick part."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import pyarrow as pa

from seqduck.core.report import counted, listed, note
from seqduck.formats.annotation.bed import DISPLAY_COLUMNS, thick_range
from seqduck.formats.annotation.feature import SCHEMA, Block, Feature, to_rows
from seqduck.formats.annotation.gene_model.lines import PROTEIN, role_of
from seqduck.formats.writers.bed import thick_part
from seqduck.formats.writers.conversion.genes import Annotation, Coding, Line, Names, Transcript


def bed_rows(annotation: Annotation) -> pa.Table:
    """Rows of features for `write_bed`. Those that are in no gene have no thick part."""
    tables = [pa.schema([*SCHEMA, ("collection", pa.string())]).empty_table()]
    damaged: list[str] = []
    names: dict[str, Names] = defaultdict(Names)
    for stretch in annotation.stretches():
        genes = [x for x in stretch.genes if not _is_from_bed(x.transcripts[0].lines[0].feature)]
        entries, used = list[Line](), set[int]()
        for gene in genes:
            used.update([gene.own.number] if gene.own and not annotation.types else [])
            for transcript in gene.transcripts:
                entries += _entries(transcript, annotation, names[gene.collection], damaged)
                parts = (*transcript.exon_lines, *transcript.other_lines)
                asked = [
                    x for x in parts if annotation.types and annotation.wants(x[1].feature_type)
                ]
                used.update({line.number for line in transcript.lines} - {x.number for x in asked})
        has_thick = any("thickStart" in line.feature.attributes for line in entries)
        for number, feature in stretch.lines:
            if number not in used and not (used and role_of(feature.feature_type) == PROTEIN):
                is_thin = has_thick and not _is_from_bed(feature)
                if feature.blocks and _is_from_bed(feature):  # in case an origin cuts it in two
                    edges = ([str(edge)] for edge in thick_range(feature))
                    feature.attributes |= dict(zip(DISPLAY_COLUMNS, edges, strict=False))
                entries.append(Line(number, _with_thick(feature, None) if is_thin else feature))
        entries.sort(key=lambda line: line.number)
        collections = pa.array([stretch.collections[line.number] for line in entries], pa.string())
        tables.append(
            to_rows([x.feature for x in entries]).append_column("collection", collections)
        )
    if damaged:
        note(
            f"one line of BED cannot hold {counted(len(damaged), 'transcript')} with a frameshift, "
            f"trans-splicing or an origin inside ({listed(damaged, 3)}); GFF3 and GenBank can"
        )
    return pa.concat_tables(tables)


def _is_from_bed(feature: Feature) -> bool:
    is_plain = feature.source is None and feature.identifier is None and not feature.parents
    return is_plain and feature.feature_type in ("region", "peak")


def _entries(
    transcript: Transcript, annotation: Annotation, names: Names, damaged: list[str]
) -> Iterator[Line]:
    row, number = transcript.row, min(line.number for line in transcript.lines)
    if transcript.own or not annotation.types:
        rna = replace(transcript.feature(), attributes={}, location=None)
        for coding in transcript.each_coding:
            name = coding.row["cds_name"] if coding and len(transcript.coding) > 1 else row["name"]
            name = name and names.invent(name)
            if not _fits(transcript, coding):
                damaged.append(name or "unnamed")
            yield Line(number, _with_thick(replace(rna, feature_name=name), coding))
    for coding in transcript.coding if annotation.types and annotation.wants("CDS") else ():
        cds = replace(coding.whole, attributes={}, feature_name=coding.row["cds_name"])
        yield Line(number, _with_thick(cds, coding) if cds.phase else cds)


def _fits(transcript: Transcript, coding: Coding | None) -> bool:
    is_cut = transcript.circle is not None and transcript.row["end_pos"] > transcript.circle
    if is_cut or not transcript.is_in_order:
        return False
    if coding is None:
        return True
    low, high = coding.whole.start_pos, coding.whole.end_pos
    thick = [Block(max(a, low), min(b, high), strand) for a, b, strand in transcript.exons]
    return [block for block in thick if block.length > 0] == coding.whole.parts


def _with_thick(feature: Feature, coding: Coding | None) -> Feature:
    thick = thick_part(feature, coding.whole if coding else None)
    return replace(feature, attributes=feature.attributes | thick)
