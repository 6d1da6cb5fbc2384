"""The columns of a row that is two stretches which are alike."""

from seqduck.core.tables import BLOCKS, INTEGER, LOCATION, TEXT, Column

PAIR = (
    *LOCATION,
    Column("other_collection", TEXT, "The collection of the second stretch: in B, or later in A."),
    Column("other_seq", TEXT, "Its sequence."),
    Column("other_start", INTEGER, "Its first position, counted from 1."),
    Column("other_end", INTEGER, "Its last position; past the length over a circle's origin."),
    Column("length", INTEGER, "The letters from start_pos to end_pos."),
)
PAIR_BLOCKS = (
    BLOCKS,
    Column("other_blocks", BLOCKS.type, "The second stretch's parts, if it spans a junction."),
)
