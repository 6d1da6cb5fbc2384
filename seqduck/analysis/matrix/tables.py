"""The table that `matrix build` writes."""

from seqduck.core.tables import INTEGER, REAL, TEXT, Column, result_table

MATRICES = result_table(
    "matrices",
    "Substitution matrices made by matrix build: a row for each ordered pair of letters.",
    Column("name", TEXT, "What --matrix calls it; of two with one name, the newer is meant."),
    Column("letter_a", TEXT, "The letter of the matrix's row."),
    Column("letter_b", TEXT, "The letter of its column."),
    Column("score", INTEGER, "log_odds rounded; the lowest score if that is NULL."),
    Column("log_odds", REAL, "log2(frequency / expected) x --scale; NULL if frequency is 0."),
    Column("frequency", REAL, "The pair's chance in related sequences. A matrix's sum to 1."),
    Column("expected", REAL, "Its chance in unrelated sequences."),
    Column("pairs", REAL, "How often the two letters shared a column, after weighting."),
    formats="seqduck.analysis.matrix.command:FORMATS",
)
