"""The table of weight matrices (PWMs), which several analyses write and read."""

import pyarrow as pa

from seqduck.core.tables import INTEGER, REAL, TEXT, Column, result_table

_NUMBERS = pa.list_(REAL)

MOTIFS = result_table(
    "motifs",
    "Weight matrices: discovered, clustered from words, built from sites or read from a file.",
    Column("motif", TEXT, "Its name, unique within its run."),
    Column("alias", TEXT, "A second name, such as the factor's."),
    Column("consensus", TEXT, "The consensus sequence; lower case where under half the weight."),
    Column("width", INTEGER, "Its positions."),
    Column("site_count", REAL, "The sites that it was made from."),
    Column("relative_entropy", REAL, "Bits against its background, over all positions."),
    Column("evalue", REAL, "Motifs this good expected by chance."),
    Column("pvalue", REAL, "The chance of a motif this good."),
    Column("log10_pvalue", REAL, "The logarithm of pvalue, which does not underflow."),
    Column("score", REAL, "What the method that found it maximised."),
    Column("chance_sites", REAL, "From build: the sites that its entropy implies by chance."),
    Column("auroc", REAL, "On held-out data: the area under the ROC curve."),
    Column("exact_share", REAL, "From build: held-out sites that outscore all places nearby."),
    Column("alphabet", TEXT, "dna, rna or protein."),
    Column("strands", TEXT, "both or forward: where its sites were sought. NULL for protein."),
    Column("position_entropies", _NUMBERS, "The relative entropy of each position."),
    Column(
        "probabilities",
        _NUMBERS,
        "Position by position, each in the order ACGT or ARNDCQEGHILKMFPSTWYV.",
    ),
    Column("position_counts", _NUMBERS, "The sites at each position, if a file's differ."),
    Column("background", _NUMBERS, "The letter frequencies that it is scored against."),
    Column(
        "transitions",
        _NUMBERS,
        "With first-order dependence: by later position, then letter before, then letter.",
    ),
    Column("scores", _NUMBERS, "Additive scores that were given as such; energies negated."),
    formats="seqduck.analysis.motifs.formats:FORMATS",
)
