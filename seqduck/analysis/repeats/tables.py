"""The tables that `repeats` and `dotplot` write. Each row is two stretches that are alike."""

from seqduck.core.tables import INTEGER, LOCATION, REAL, RUN_ID, TEXT, Column, Table

_OTHER = (
    Column("other_collection", TEXT, "The collection of the second stretch: in B, or later in A."),
    Column("other_seq", TEXT, "Its sequence."),
    Column("other_start", INTEGER, "Its first position, counted from 1."),
    Column("other_end", INTEGER, "Its last position; past the length over a circle's origin."),
)
_LENGTH = Column("length", INTEGER, "The letters from start_pos to end_pos.")

REPEATS = Table(
    "repeats",
    "Exact matches, tandem repeats and collinear blocks. The five location columns describe A; "
    "the strand is - where the other stretch is its reverse complement.",
    (
        *LOCATION,
        *_OTHER,
        _LENGTH,
        Column("kind", TEXT, "The --kind that gave the row."),
        Column("identity", REAL, "Identical pairs / aligned columns, gaps included; 1 if exact."),
        Column("aligned", INTEGER, "Blocks: the letters of A that are aligned to a letter of B."),
        Column("anchors", INTEGER, "Blocks: the unique matches in the chain."),
        Column("period", INTEGER, "Tandem repeats: the length of the shortest unit."),
        Column("copies", REAL, "Tandem repeats: length / period."),
        Column("unit", TEXT, "Tandem repeats: the first copy, in upper case."),
        RUN_ID,
    ),
)

DOTS = Table(
    "dots",
    "The diagonal lines of dot plots. The five location columns describe A; the strand is - "
    "where the other stretch is read as its reverse complement.",
    (
        *LOCATION,
        *_OTHER,
        _LENGTH,
        Column("score", INTEGER, "The score of its best window; NULL for words."),
        RUN_ID,
    ),
)
