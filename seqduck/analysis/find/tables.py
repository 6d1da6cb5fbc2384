"""The table that `find` writes."""

from seqduck.core.tables import BLOCKS, INTEGER, LOCATION, TEXT, Column, result_table

MATCHES = result_table(
    "matches",
    "Occurrences of patterns, and amplicons of primer pairs, from find.",
    Column("pattern", TEXT, "The name of the pattern, guide or primer pair."),
    *LOCATION,
    Column("edits", INTEGER, "mismatches + gaps."),
    Column("mismatches", INTEGER, "Positions that differ from the pattern, or from both primers."),
    Column("gaps", INTEGER, "Letters inserted or deleted; 0 without --edits."),
    Column("matched", TEXT, "The target's sequence on the row's strand, in upper case."),
    Column("primers", TEXT, "With --pairs: F+R, or F+F or R+R if one primer makes both ends."),
    Column("start_edits", INTEGER, "With --pairs: the edits of the primer at start_pos."),
    Column("end_edits", INTEGER, "With --pairs: the edits of the primer at end_pos."),
    spliced=(BLOCKS,),
)
