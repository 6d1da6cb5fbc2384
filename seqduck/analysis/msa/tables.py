"""The tables that `msa` writes."""

from seqduck.core.tables import BLOCKS, BOOLEAN, INTEGER, LOCATION, REAL, TEXT, Column, result_table

MSA = result_table(
    "msa",
    "The rows of multiple alignments. Only stored sequences and regions have a location.",
    Column("name", TEXT, "The sequence's name."),
    Column("aligned", TEXT, "Its sequence in its own case, with - for each gap."),
    Column("row_number", INTEGER, "Its place in the alignment, from 1."),
    Column("description", TEXT, "The rest of its header."),
    *LOCATION,
    BLOCKS,
    Column("reversed", BOOLEAN, "Whether --adjust-direction turned it round."),
    Column("consensus_distance", INTEGER, "The columns in which it is not the consensus."),
    formats="seqduck.analysis.msa.outputs:FORMATS",
    kept_when_trimmed=("nucleic",),
)

MSA_COLUMNS = result_table(
    "msa_columns",
    "The columns of multiple alignments. Every row counts alike.",
    Column("column_number", INTEGER, "Its place in the alignment, from 1."),
    Column("consensus", TEXT, "Its commonest letter; - if gaps are commoner than any."),
    Column("agreement", REAL, "The share of rows that have the consensus, from 0 to 1."),
    Column("gap_share", REAL, "The share of rows that have a gap, from 0 to 1."),
    Column("entropy", REAL, "Shannon's entropy in bits, with the gap as one more letter."),
    Column(
        "conservation",
        REAL,
        "1 - the standard letters' entropy / its maximum, times their share of the rows.",
    ),
    Column("score", INTEGER, "Its part of sum_of_pairs, without the costs of opening gaps."),
    is_summary=True,
)

MSA_SUMMARIES = result_table(
    "msa_summaries",
    "A row for each multiple alignment.",
    Column("row_count", INTEGER, "Its sequences."),
    Column("column_count", INTEGER, "Its columns."),
    Column(
        "sum_of_pairs",
        INTEGER,
        "The sum of the global scores of each two rows, without columns where both have a gap.",
    ),
    Column("entropy", REAL, "The sum of its columns' entropies, in bits."),
    Column("consensus_error", INTEGER, "The sum of its rows' consensus_distance."),
    Column("consensus", TEXT, "Its columns' consensus, without the gaps."),
    Column("tree", TEXT, "In Newick: UPGMA on the rows' differences. NULL over 20,000 rows."),
    is_summary=True,
)

MSA_TABLES = (MSA, MSA_COLUMNS, MSA_SUMMARIES)
