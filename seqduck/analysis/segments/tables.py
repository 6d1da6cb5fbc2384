"""The table that `segments` writes."""

from seqduck.core.tables import BLOCKS, INTEGER, LOCATION, REAL, TEXT, Column, result_table

SEGMENTS = result_table(
    "segments",
    "Maximal scoring segments. Those of numbers that have no place have no location.",
    Column("name", TEXT, "The sequence or region of the source that it was found in."),
    *LOCATION,
    Column("frame", INTEGER, "With --codons: 1 to 3, or -1 to -3 from the sequence's end."),
    Column("score", REAL, "The sum of its scores."),
    Column("length", INTEGER, "Its letters or, with --numbers, its rows."),
    Column("evalue", REAL, "Segments this good expected in all that was read of a collection."),
    Column("pvalue", REAL, "The chance of one this good in its own sequence or region alone."),
    Column("first_row", INTEGER, "With --numbers: the row that it starts at, from 1."),
    Column("last_row", INTEGER, "With --numbers: the row that it ends at."),
    spliced=(BLOCKS,),
)
