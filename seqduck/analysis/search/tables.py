"""The table that `search` writes."""

from seqduck.core.tables import (
    BLOCKS,
    IN_TARGET,
    INTEGER,
    LOCATION,
    REAL,
    TEXT,
    Column,
    result_table,
)

HIT_FORMATS = ("blast6", "alignment", "psl", "sam", "paf")

HITS = result_table(
    "hits",
    "Local alignments found by search. The five location columns describe the target.",
    Column("query", TEXT, "The query's name."),
    *LOCATION,
    Column("query_start", INTEGER, "The first aligned position of the query, from 1."),
    Column("query_end", INTEGER, "The last one; never less than query_start."),
    Column("evalue", REAL, "Hits this good expected by chance, after masking and composition."),
    Column("bit_score", REAL, "The score in bits."),
    Column("score", INTEGER, "The alignment's raw score on the unmasked sequences."),
    Column("identity", REAL, "matches / alignment_length, from 0 to 1."),
    Column("query_coverage", REAL, "The share of the query in this row, from 0 to 1."),
    Column("pair_coverage", REAL, "The share of the query in any row on this target."),
    Column("alignment_length", INTEGER, "Columns in the alignment, gaps included."),
    Column("matches", INTEGER, "Columns with identical letters."),
    Column("mismatches", INTEGER, "Columns with two different letters."),
    Column("positives", INTEGER, "Columns with a positive score."),
    Column("gap_opens", INTEGER, "The number of gaps."),
    Column("gaps", INTEGER, "Their total length."),
    Column(
        "cigar",
        TEXT,
        "M aligned, I only in the query, D only in the target. DNA runs along the target's "
        "+ strand, as in SAM; protein and translated DNA run from the N terminus, in residues. "
        "With --spliced, N is an intron; a protein also has U and V (an intron with the codon "
        "that it splits after 1 or 2 bases) and F and G (frameshifts), all in bases.",
    ),
    Column("query_length", INTEGER, "The length of the whole query."),
    Column("target_length", INTEGER, "The length of the whole target sequence."),
    Column("query_frame", INTEGER, "1 to 3 or -1 to -3 if the query was translated."),
    Column("target_frame", INTEGER, "1 to 3 or -1 to -3 if the target was translated."),
    Column("target_rank", INTEGER, "The target's rank for this query, from 1, by its best row."),
    Column(
        "shuffle_pvalue", REAL, "With --shuffles: the chance that a shuffled target scores as well."
    ),
    Column("iteration", INTEGER, "With --iterations: the round that gave the row, from 1."),
    BLOCKS,
    Column(
        "splice_strand",
        TEXT,
        "With --spliced: the strand that the introns' signals say is transcribed, if they do.",
    ),
    Column("frameshifts", INTEGER, "With --spliced, for a protein: breaks in the frame."),
    formats="seqduck.analysis.search.outputs:WRITERS",
    spliced=IN_TARGET,
    kept_when_trimmed=(
        "queries",
        "query_collections",
        "qualifies_queries",
        "scoring",
        "collections",
        "targets",
        "profile_scores",
    ),
)
# A column that was added follows run_id, which keeps its place.
_QUERY_COLLECTION = Column(
    "query_collection", TEXT, "The query's collection; NULL if it is not stored."
)
HITS = HITS._replace(columns=(*HITS.columns, _QUERY_COLLECTION))
