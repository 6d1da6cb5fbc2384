"""The tables that hold letters."""

from seqduck.core.tables import ATTRIBUTES, BOOLEAN, INTEGER, TEXT, TIMESTAMP, Column, Table

# Part of the file format. Short enough that DuckDB compresses a chunk and cuts it cheaply.
CHUNK_LETTERS = 2048

COLLECTIONS = Table(
    "collections",
    "Named sets of sequences of one alphabet: a genome, a proteome, a set of peaks.",
    (
        Column("collection", TEXT, "The collection's name."),
        Column("alphabet", TEXT, "dna, rna or protein."),
        Column("sequences", INTEGER, "How many sequences it holds."),
        Column("letters", INTEGER, "Their total length."),
        Column("digest", TEXT, "SHA-256 over its sequences' names, topology and letters."),
        Column(
            "source_digest", TEXT, "SHA-256 of the input it was made from, while it is unchanged."
        ),
        Column("created_at", TIMESTAMP, "When it was first stored, in UTC."),
    ),
)

SEQUENCES = Table(
    "sequences",
    "One row for each sequence. Its letters are in chunks.",
    (
        Column("collection", TEXT, "The collection that holds the sequence."),
        Column("seq", TEXT, "Its name, as in the file; unique within the collection."),
        Column("ordinal", INTEGER, "Its place in the collection, from 1."),
        Column("description", TEXT, "The rest of its header."),
        Column("length", INTEGER, "Its length, in bp or amino acids."),
        Column("circular", BOOLEAN, "Whether its end joins its start."),
        Column("genetic_code", INTEGER, "NCBI's number for its genetic code, where the file says."),
        Column("first_chunk", INTEGER, "The chunk_id of its first letters; the rest follow on."),
        Column("attributes", ATTRIBUTES, "Its flat file's header: attributes['organism'][1]."),
    ),
)

CHUNKS = Table(
    "chunks",
    f"Letters, {CHUNK_LETTERS} to a row, so that a region costs its own length to read.",
    (
        Column("collection", TEXT, "The collection that the letters belong to."),
        Column("chunk_id", INTEGER, "Unique in the store, and rising through a collection."),
        Column("letters", TEXT, "The letters, in their original case."),
    ),
)
