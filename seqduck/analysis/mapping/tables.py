"""The table that `map` writes."""

from seqduck.core.tables import (
    BLOCKS,
    BOOLEAN,
    IN_TARGET,
    INTEGER,
    LOCATION,
    REAL,
    TEXT,
    Column,
    result_table,
)

MAPPINGS = result_table(
    "mappings",
    "Where map placed reads: a row for each, and more for a split read. Unmapped reads have none.",
    Column("query", TEXT, "The read's name; mates share theirs, without /1 and /2."),
    Column("mate", INTEGER, "1 for READS and 2 for --mates; NULL for single reads."),
    *LOCATION,
    Column("mapq", INTEGER, "-10 log10 of the chance of a wrong place, up to 60; 0 for a tie."),
    Column("identity", REAL, "matches / alignment_length, from 0 to 1."),
    Column(
        "cigar",
        TEXT,
        "M aligned, I only in the read, D only in the target, along the target's + strand. "
        "It has no clips: see query_start and query_end.",
    ),
    Column("query_start", INTEGER, "The first aligned position of the read as given, from 1."),
    Column("query_end", INTEGER, "The last one; never less than query_start."),
    Column("query_length", INTEGER, "The length of the whole read."),
    Column("score", INTEGER, "The alignment's raw score."),
    Column("alignment_length", INTEGER, "Columns in the alignment, gaps included."),
    Column("matches", INTEGER, "Columns with identical bases."),
    Column("edits", INTEGER, "The other columns: mismatches and bases in gaps. SAM's NM."),
    Column("supplementary", BOOLEAN, "True for the parts of a split read after its main one."),
    Column(
        "fragment_length",
        INTEGER,
        "For a proper pair, the bp from one mate's outer end to the other's; else NULL.",
    ),
    formats="seqduck.analysis.mapping.output:FORMATS",
    spliced=(BLOCKS, *IN_TARGET),
    kept_when_trimmed=("sequences", "origin_pieces"),
)
