"""The table of annotation. It is declared here because readers fill it and the store keeps it."""

import pyarrow as pa

from seqduck.core.tables import (
    ATTRIBUTES,
    BLOCKS,
    BOOLEAN,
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
