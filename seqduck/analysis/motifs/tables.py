"""The tables of weight matrices and their sites."""

from seqduck.core.tables import BLOCKS, INTEGER, LOCATION, REAL, TEXT, Column, result_table

MOTIF_SITES = result_table(
    "motif_sites",
    "Sites of motifs: found by a scan, or those that a motif was made from.",
    Column("motif", TEXT, "The motif's name."),
    Column("alias", TEXT, "The motif's second name."),
    *LOCATION,
    Column("score", REAL, "Log odds against the background in bits, or the matrix's own sum."),
    Column("pvalue", REAL, "The chance of this score or more at one place in the background."),
    Column("qvalue", REAL, "The false discovery rate among the motif's sites this good."),
    Column("posterior", REAL, "From discovery: the probability that it is a site."),
    Column("site", TEXT, "Its sequence on its own strand, in upper case."),
    Column("region", TEXT, "The sequence or region of the source that it was found in."),
    Column("region_pos", INTEGER, "Its lowest position in that region as read, from 1."),
    spliced=(BLOCKS,),
)

MOTIF_COMPARISONS = result_table(
    "motif_comparisons",
    "Motifs beside the closest known motifs of a library.",
    Column("motif", TEXT, "The motif's name."),
    Column("alias", TEXT, "The motif's second name."),
    Column("target", TEXT, "The known motif's name."),
    Column("target_alias", TEXT, "The known motif's second name, such as the factor's."),
    Column(
        "target_offset",
        INTEGER,
        "Positions from the motif's first to the target's first, once turned; below 0 if the "
        "target starts earlier.",
    ),
    Column("strand", TEXT, "- if the target's reverse complement matches; NULL for protein."),
    Column("overlap", INTEGER, "The positions that are aligned."),
    Column("correlation", REAL, "Pearson's, of the probabilities at those positions."),
    Column("pvalue", REAL, "The chance that a target of this width matches as well anywhere."),
    Column("evalue", REAL, "Targets this close expected in the library by chance."),
    Column("qvalue", REAL, "The false discovery rate among the motif's targets this close."),
    Column("consensus", TEXT, "The motif's consensus sequence."),
    Column("target_consensus", TEXT, "The target's consensus, on the strand that matches."),
)

MOTIF_ROC = result_table(
    "motif_roc",
    "The ROC curve of a built motif on held-out sites, with a row for each score that they have.",
    Column("motif", TEXT, "The motif's name."),
    Column("score", REAL, "The least score that counts as a site, in bits."),
    Column("sensitivity", REAL, "The share of held-out sites that reach it."),
    Column("false_positive_rate", REAL, "The share of other places that reach it."),
    Column(
        "false_per_kb",
        REAL,
        "Those places in 1 kb: both strands of a DNA control, else one.",
    ),
)
