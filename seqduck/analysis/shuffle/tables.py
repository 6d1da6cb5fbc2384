"""The table that `shuffle` writes."""

from seqduck.core.tables import INTEGER, TEXT, Column, result_table

SHUFFLES = result_table(
    "shuffles",
    "Control sequences made by shuffle.",
    Column("name", TEXT, "The original's name, then _shuffle and the copy's number."),
    Column("sequence", TEXT, "The control's sequence, in upper case."),
    Column("original", TEXT, "The name of the sequence that it imitates."),
    Column("copy_number", INTEGER, "Which of that sequence's controls it is, from 1."),
    formats="seqduck.analysis.shuffle.command:FORMATS",
)
