"""The tables that the `words` commands write."""

from seqduck.core.tables import INTEGER, REAL, TEXT, Column, result_table

WORDS = result_table(
    "words",
    "Words of one length, from count, enrich or rank. What a run did not compute is NULL.",
    Column("word", TEXT, "In upper case, T for U. On both strands, the one that sorts first."),
    Column("count", INTEGER, "Its occurrences, overlapping ones too."),
    Column("name", TEXT, "With --per-sequence: the sequence or region that was counted."),
    Column("collection", TEXT, "With --per-sequence: the collection that holds it."),
    Column("seq", TEXT, "With --per-sequence: the stored sequence that it is or lies on."),
    Column("expected", REAL, "From enrich: the count that the background or control implies."),
    Column("side", TEXT, "From rank: low or high, the scores among which it is concentrated."),
    Column("ratio", REAL, "count / expected; from rank, side_sequences / side_expected."),
    Column("zscore", REAL, "The excess of its occurrences, or of side_sequences, in SDs."),
    Column("pvalue", REAL, "The chance of a result this extreme; 0 below about 1e-308."),
    Column("qvalue", REAL, "The false discovery rate among the run's words this good."),
    Column("log10_pvalue", REAL, "The logarithm of pvalue, which does not underflow."),
    Column("log10_qvalue", REAL, "The logarithm of qvalue, which does not underflow."),
    Column("motif", TEXT, "From enrich: the row of motifs that it was clustered into."),
    Column("sequences", INTEGER, "The sequences that have it."),
    Column("expected_sequences", REAL, "From enrich: how many are expected to have it."),
    Column("sequences_zscore", REAL, "From enrich: the excess of sequences, in SDs."),
    Column("clumps", INTEGER, "With --control: its count, overlapping occurrences as one."),
    Column("control_count", INTEGER, "With --control: count in the control."),
    Column("control_sequences", INTEGER, "With --control: sequences in the control."),
    Column("control_clumps", INTEGER, "With --control: clumps in the control."),
    Column("position_from", INTEGER, "With --positions: the start of its most crowded range."),
    Column("position_to", INTEGER, "With --positions: the end of that range."),
    Column("position_pvalue", REAL, "The chance of so crowded a range, if it lay anywhere."),
    Column("position_log10_qvalue", REAL, "The logarithm of that p-value's q-value."),
    Column("cutoff", REAL, "From rank: the last score of the side, where the evidence peaks."),
    Column("side_size", INTEGER, "From rank: the sequences from that end up to the cutoff."),
    Column("side_sequences", INTEGER, "From rank: how many of those have it."),
    Column("side_expected", REAL, "From rank: how many would, by length and composition."),
)

WORD_SPECTRUM = result_table(
    "word_spectrum",
    "How many different words have each count.",
    Column("count", INTEGER, "A number of occurrences."),
    Column("words", INTEGER, "The different words that occur exactly that often."),
)
