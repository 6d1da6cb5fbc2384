"""The table that `align` writes."""

from seqduck.core.tables import BLOCKS, BOOLEAN, INTEGER, LOCATION, REAL, TEXT, Column, result_table

ALIGNMENTS = result_table(
    "alignments",
    "Pairwise alignments made by align. The five location columns describe the target; positions "
    "are NULL where nothing aligns, and typed sequences and plain text have no collection.",
    Column("query", TEXT, "The name of the sequence from A."),
    Column("target", TEXT, "The name of the sequence or region from B."),
    Column("score", REAL, "Higher is better: with --mode edit it is minus the edits."),
    Column("identity", REAL, "matches / alignment_length, from 0 to 1."),
    Column("distance", REAL, "1 - identity; with --mode edit or lcs, the number of edits."),
    *LOCATION,
    Column("query_start", INTEGER, "The first aligned position of the query, from 1."),
    Column("query_end", INTEGER, "The last one."),
    Column("target_start", INTEGER, "The first aligned position of the target as B gives it."),
    Column("target_end", INTEGER, "The last one; past target_length over a circle's origin."),
    Column("reversed", BOOLEAN, "Whether the reverse complement of the target was aligned."),
    Column("alignment_length", INTEGER, "Columns in the alignment, gaps included."),
    Column("matches", INTEGER, "Columns with identical letters."),
    Column("mismatches", INTEGER, "Columns with two different letters."),
    Column("positives", INTEGER, "Columns with identical letters or a positive score."),
    Column("gap_opens", INTEGER, "The number of gaps."),
    Column("gaps", INTEGER, "Their total length."),
    Column("query_length", INTEGER, "The length of the query."),
    Column("target_length", INTEGER, "The length of the target as B gives it."),
    Column("alignment_rank", INTEGER, "Its number among those of its pair, best first."),
    Column("optimal_count", REAL, "With --co-optimal: how many alignments have this score."),
    Column("shuffle_pvalue", REAL, "With --shuffles: the chance that a shuffle does as well."),
    Column("shuffle_z", REAL, "With --shuffles: standard deviations above their mean score."),
    Column(
        "cigar",
        TEXT,
        "M aligned, I only in the query, D only in the target. DNA runs along the target's "
        "+ strand, as in hits.",
    ),
    Column("aligned_query", TEXT, "The query with - for gaps; NULL in all against all."),
    Column("aligned_target", TEXT, "The target under it."),
    formats="seqduck.analysis.align.outputs:FORMATS",
    spliced=(BLOCKS,),
    kept_when_trimmed=("scoring", "written_names"),
)
