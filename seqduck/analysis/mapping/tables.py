"""The tables that `map` and `classify` write."""

from seqduck.core.tables import (
    BOOLEAN,
    INTEGER,
    LOCATION,
    REAL,
    RUN_ID,
    TEXT,
    TEXT_LIST,
    Column,
    Table,
)

_QUERY = Column("query", TEXT, "The read's name; mates share theirs, without /1 and /2.")
_OUTCOME = (
    Column("status", TEXT, "classified, ambiguous or unclassified."),
    Column("collection", TEXT, "The one collection that fits best; NULL if there is none."),
    Column("taxon", TEXT, "With --lineage: the narrowest taxon of all that fit best."),
    Column("taxon_rank", TEXT, "That taxon's rank, where the lineage names ranks."),
)

MAPPINGS = Table(
    "mappings",
    "Where map placed reads: a row for each, and more for a split read. Unmapped reads have none.",
    (
        _QUERY,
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
        Column("matches", INTEGER, "Columns with identical letters."),
        Column("edits", INTEGER, "The other columns: mismatches and letters in gaps. SAM's NM."),
        Column("supplementary", BOOLEAN, "True for the parts of a split read after its main one."),
        Column(
            "fragment_length",
            INTEGER,
            "For a proper pair, the letters from one mate's outer end to the other's; else NULL.",
        ),
        RUN_ID,
    ),
)

CLASSIFICATIONS = Table(
    "classifications",
    "What classify made of each read, pair or contig.",
    (
        _QUERY,
        *_OUTCOME,
        Column("confidence", REAL, "matched_kmers / kmers, from 0 to 1."),
        Column("matched_kmers", INTEGER, "Its k-mers that the best collection has."),
        Column("runner_up_kmers", INTEGER, "The most that any collection with fewer has."),
        Column("kmers", INTEGER, "Its k-mers that have no unknown letter."),
        Column("query_length", INTEGER, "Its letters; for a pair, those of both mates."),
        Column("ties", TEXT_LIST, "The collections that fit equally well; NULL unless several do."),
        RUN_ID,
    ),
)

ABUNDANCES = Table(
    "abundances",
    "The summary of a run of classify: a row for each outcome, the commonest first.",
    (
        *_OUTCOME,
        Column("reads", INTEGER, "The reads, pairs or contigs with this outcome."),
        Column("letters", INTEGER, "Their letters."),
        Column("share", REAL, "reads / all that were read, from 0 to 1."),
        Column(
            "abundance",
            REAL,
            "For a collection: letters / its length, as a share of that sum over collections. "
            "This estimates its share of the genome copies.",
        ),
        RUN_ID,
    ),
)
