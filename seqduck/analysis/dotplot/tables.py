"""The table that `dotplot` writes."""

from seqduck.core.tables import INTEGER, Column, result_table
from seqduck.matching.columns import PAIR, PAIR_BLOCKS

DOTS = result_table(
    "dots",
    "The diagonal lines of dot plots. The five location columns describe A; the strand is - "
    "where the other stretch is read as its reverse complement.",
    *PAIR,
    Column("score", INTEGER, "The score of its best window; NULL for words."),
    formats="seqduck.analysis.dotplot.command:FORMATS",
    kept_when_trimmed=("dot_plot", "a_sequences", "b_sequences"),
    spliced=PAIR_BLOCKS,
)
