"""The table of annotation. It is declared here because readers fill it and the store keeps it."""

import pyarrow as pa

from seqduck.core.tables import (
    ATTRIBUTES,
    BLOCKS,
    BOOLEAN,
    BUILTIN,
    INTEGER,
    LOCATION,
    REAL,
    TEXT,
    TEXT_LIST,
    Column,
    Table,
)

_BLOCK_DETAILS = pa.struct(
    [("source", TEXT), ("score", REAL), ("phase", INTEGER), ("attributes", ATTRIBUTES)]
)

FEATURES = Table(
    "features",
    "Annotation read from files: genes, coding sequences, peaks.",
    (
        *LOCATION,
        BLOCKS,
        Column("feature_id", INTEGER, "Its place among the collection's features, from 1."),
        Column("feature_type", TEXT, "gene, CDS, tRNA and so on, as in the file."),
        Column("feature_name", TEXT, "Its best-known name: the gene name, else a tag or an ID."),
        Column("identifier", TEXT, "The ID that its children name as their parent."),
        Column("parents", TEXT_LIST, "The identifiers of the features that it is part of."),
        Column("source", TEXT, "The program or database that made it."),
        Column("score", REAL, "The file's score."),
        Column("phase", INTEGER, "Letters to skip at the 5' end to reach a whole codon."),
        Column("partial_start", BOOLEAN, "Whether it goes on before start_pos."),
        Column("partial_end", BOOLEAN, "Whether it goes on after end_pos."),
        Column("attributes", ATTRIBUTES, "Every attribute: attributes['product'][1]."),
        Column(
            "location",
            TEXT,
            "The location in GenBank's notation where the other columns cannot say it all: "
            "between bases, order(), uncertain ends, parts on other sequences. Otherwise NULL.",
        ),
        Column(
            "block_details",
            pa.list_(_BLOCK_DETAILS),
            "Each block's own GFF columns, where lines that share an ID differ. Otherwise NULL.",
        ),
        Column("annotation", TEXT, "The named set that it is from: by default, its file's stem."),
    ),
)

ANNOTATED_TRANSCRIPTS = Table(
    "annotated_transcripts",
    "The gene model, worked out from features: a row for each transcript, and one more for each "
    "further CDS on it. transcripts(c) adds called genes.",
    (
        Column("name", TEXT, "Its feature_name or, where that repeats, its own ID."),
        *LOCATION,
        BLOCKS,
        Column("transcript_id", TEXT, "Its transcript_id or ID; else that of its CDS or gene."),
        Column("transcript_type", TEXT, "mRNA, tRNA, transcript and so on."),
        Column("gene_id", TEXT, "Its gene's gene_id, ID or locus tag."),
        Column("gene_name", TEXT, "Its gene's symbol."),
        Column("product", TEXT, "What it or its CDS is said to make."),
        Column("is_representative", BOOLEAN, "Whether it has its gene's longest CDS, then length."),
        Column("is_pseudo", BOOLEAN, "Whether it is marked as a pseudogene's."),
        Column("cds_name", TEXT, "The name of its CDS and protein, chosen as name is."),
        Column("protein_id", TEXT, "Its CDS's protein_id."),
        Column("cds_start", INTEGER, "The CDS's start_pos; NULL if it is non-coding."),
        Column("cds_end", INTEGER, "The CDS's end_pos."),
        Column("cds_blocks", BLOCKS.type, "The CDS's parts in reading order, with its stop codon."),
        Column("cds_phase", INTEGER, "Bases to skip at the CDS's 5' end to reach a whole codon."),
        Column("partial_start", BOOLEAN, "Whether the CDS, or else the RNA, is cut at its start."),
        Column("partial_end", BOOLEAN, "The same at its end. Both are as in features."),
        Column("genetic_code", INTEGER, "The CDS's stated genetic code, else its sequence's."),
        Column("transl_except", TEXT, "Codons read otherwise, such as (pos:23..25,aa:Sec)."),
        Column("annotation", TEXT, "The set of features that it is from."),
        Column("feature_id", INTEGER, "Its own row of features; NULL if it is inferred."),
        Column("gene_feature_id", INTEGER, "Its gene's row of features; NULL if that is inferred."),
        Column("cds_feature_ids", pa.list_(INTEGER), "The rows of its CDS, the 5' one first."),
        Column("feature_ids", pa.list_(INTEGER), "Its own row and those of all its parts."),
    ),
    schema=BUILTIN,
)
