"""The table that `repeats` writes. Each row is two stretches that are alike."""

from seqduck.core.tables import INTEGER, REAL, TEXT, Column, result_table
from seqduck.matching.columns import PAIR, PAIR_BLOCKS

REPEATS = result_table(
    "repeats",
    "Exact matches, tandem repeats and collinear blocks. The five location columns describe A; "
    "the strand is - where the other stretch is its reverse complement.",
    *PAIR,
    Column("kind", TEXT, "The --kind that gave the row."),
    Column("identity", REAL, "Identical pairs / aligned columns, gaps included; 1 if exact."),
    Column("aligned", INTEGER, "Blocks: the letters of A that are aligned to a letter of B."),
    Column("anchors", INTEGER, "Blocks: the unique matches in the chain."),
    Column("period", INTEGER, "Tandem repeats: the length of the shortest unit."),
    Column("copies", REAL, "Tandem repeats: length / period."),
    Column("unit", TEXT, "Tandem repeats: the first copy, in upper case."),
    kept_when_trimmed=("dot_plot", "a_sequences", "b_sequences"),
    spliced=PAIR_BLOCKS,
)
