"""Called genes, ORFs and rows of `transcripts(c)` as features, which any writer can lay out."""

from collections.abc import Iterator
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from seqduck.formats.annotation.feature import (
    BATCH_ROWS,
    FLAG,
    OUR_SOURCE,
    Attributes,
    Block,
    Feature,
    to_rows,
)
from seqduck.formats.annotation.gene_model.parts import Row, exons_of
from seqduck.formats.writers.conversion.genes import Names

# What a gene finder says of a gene.
_DETAILS = (
    *("start_codon", "confidence", "start_confidence", "evalue"),
    *("rbs", "rbs_spacer", "gene_class"),
)
_MRNA_DETAILS = ("score", "start_confidence", "has_evidence")


def are_genes(rows: pa.Table) -> bool:
    """Whether they are transcripts or CDSs, though not rows of `features`."""
    names = set(rows.column_names)
    needed = {"name", "partial_start", "partial_end", "genetic_code"}
    return needed <= names and "feature_type" not in names


def are_plain_calls(rows: pa.Table) -> bool:
    """Whether they are ORFs or a prokaryote's called genes, which have no transcripts."""
    names = rows.column_names
    is_spliced = "exon_confidence" in names and rows["exon_confidence"].null_count < len(rows)
    return "start_codon" in names and not is_spliced


def as_cds_lines(rows: pa.Table) -> pa.Table:
    """Plain calls for GFF3, which gives each a line with its other columns as attributes."""
    left_out = {"protein", "run_id", "phase", "ID"} & set(rows.column_names)
    rows = rows.drop_columns(list(left_out)).append_column("ID", rows["name"])
    is_cut = pc.or_(rows["partial_start"], rows["partial_end"])
    marks = (
        rows[name].cast(pa.int8()).cast(pa.string()) for name in ("partial_start", "partial_end")
    )
    partial = pc.if_else(is_cut, pc.binary_join_element_wise(*marks, ""), None)  # as in Prodigal's
    return rows.rename_columns({"genetic_code": "transl_table"}).append_column("partial", partial)


def as_features(rows: pa.Table, *, with_proteins: bool = False) -> pa.Table:
    """A gene, its transcripts and their CDSs, for rows that pass `are_genes`."""
    features, collections = list[Feature](), list[str]()
    genes: dict[tuple[str, str, str, str], Feature] = {}
    names = {name: Names() for name in pc.unique(rows["collection"]).to_pylist()}
    for batch in rows.to_batches(BATCH_ROWS):
        for row in batch.to_pylist():
            own, label = names[row["collection"]], row.get("gene_id") or row["name"] or "gene"
            key = (row["collection"], row["seq"], row["strand"], label)
            if (gene := genes.get(key)) is None:
                gene = genes[key] = _gene(row, label, own)
                features.append(gene)
            gene.start_pos = min(gene.start_pos, row["start_pos"])
            gene.end_pos = max(gene.end_pos, row["end_pos"])
            features += _parts(row, gene, own, with_proteins)
            collections += [row["collection"]] * (len(features) - len(collections))
    return to_rows(features).append_column("collection", pa.array(collections, pa.string()))


def _said(row: Row, **columns: str) -> Attributes:
    """Attributes from those of the columns that have a value."""
    values = {key: row.get(column) for key, column in columns.items()}
    return {key: [_text(value)] for key, value in values.items() if value is not None}


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def _gene(row: Row, label: str, names: Names) -> Feature:
    gene = Feature(row["seq"], row["start_pos"], row["end_pos"], row["strand"], "gene")
    gene.identifier, gene.source, gene.score = (
        names.invent(label),
        OUR_SOURCE,
        row.get("confidence"),
    )
    gene.feature_name = row.get("gene_name") or label
    gene.attributes = _said(row, gene="gene_name", locus_tag="locus_tag")
    if "start_codon" in row and not row.get("exon_confidence"):
        gene.attributes["locus_tag"] = [label]
    return gene


def _parts(row: Row, gene: Feature, names: Names, with_proteins: bool) -> Iterator[Feature]:
    def child(parent: Feature, kind: str, name: str, parts: list[Block]) -> Feature:
        made = Feature(row["seq"], 0, 0, None, kind, source=OUR_SOURCE, score=gene.score)
        made.identifier, made.parents = names.invent(name), [str(parent.identifier)]
        made.attributes = {"pseudo": [FLAG]} if row.get("is_pseudo") else {}
        made.place(parts)
        return made

    is_transcript, chances = "cds_blocks" in row, row.get("exon_confidence")
    name = row.get("transcript_id") or f"{gene.identifier}.t1"
    exons = exons_of({"blocks": None} | row)
    coding = [Block(**part) for part in row["cds_blocks"] or ()] if is_transcript else exons
    parent = gene
    if "start_codon" not in row or chances:
        parent = child(gene, row.get("transcript_type") or "mRNA", name, exons)
        parent.attributes |= {} if coding else _said(row, product="product")
        parent.attributes |= _said(row, **{key: key for key in _MRNA_DETAILS})
        if (row.get("cds_start"), row.get("cds_end")) in (
            (None, None),
            (row["start_pos"], row["end_pos"]),
        ):
            parent.partial_start, parent.partial_end = row["partial_start"], row["partial_end"]
        yield parent
    if not coding:
        return
    cds = child(parent, "CDS", f"cds-{name}", coding)
    cds.phase = row.get("cds_phase" if is_transcript else "phase") or 0
    cds.partial_start, cds.partial_end = bool(row["partial_start"]), bool(row["partial_end"])
    cds.attributes |= _said(row, product="product", protein_id="protein_id")
    cds.attributes |= _said(row, transl_table="genetic_code", transl_except="transl_except")
    if with_proteins:
        cds.attributes |= _said(row, **{key: key for key in _DETAILS}, translation="protein")
    if chances and len(chances) > 1:
        cds.block_details = [
            {"source": OUR_SOURCE, "score": chance, "phase": phase, "attributes": cds.attributes}
            for chance, phase in zip(chances, cds.phases(), strict=True)
        ]
    yield cds
