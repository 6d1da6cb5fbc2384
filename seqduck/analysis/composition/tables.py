"""The tables that `composition` writes."""

from seqduck.core.tables import BLOCKS, INTEGER, LOCATION, REAL, TEXT, Column, result_table

_COLLECTION = Column("collection", TEXT, "The collection whose part of the source was counted.")
_NAME = Column("name", TEXT, "The sequence, region or gene of the source.")
_GC = Column("gc", REAL, "(G + C) / (A + C + G + T).")
_ENTROPIES = (
    Column("entropy", REAL, "Shannon entropy of the letters, in bits."),
    Column("relative_entropy", REAL, "Bits a letter, against --reference or equal frequencies."),
)
_GENETIC_CODE = Column("genetic_code", INTEGER, "NCBI's number for the genetic code.")

COMPOSITION = result_table(
    "composition",
    "The letters of each sequence, region or window. A ratio with nothing to count is NULL.",
    _NAME,
    *LOCATION,
    BLOCKS,
    Column("letters", INTEGER, "The standard letters, which the measures rest on."),
    Column("unknown", INTEGER, "The other letters: N, X and ambiguity codes."),
    _GC,
    Column("gc_skew", REAL, "(G - C) / (G + C), on the row's strand."),
    Column("at_skew", REAL, "(A - T) / (A + T), on the row's strand."),
    Column(
        "cumulative_gc_skew",
        INTEGER,
        "With --window: G - C from the start of the sequence or region to the window's end.",
    ),
    Column("cpg_odds", REAL, "CpG observed over expected: CG x bases / (C x G)."),
    *_ENTROPIES,
)

DINUCLEOTIDES = result_table(
    "dinucleotides",
    "How often each base follows each other, against what the single bases predict.",
    _COLLECTION,
    Column("word", TEXT, "The two bases."),
    Column("count", INTEGER, "Its occurrences on the strand that was read."),
    Column("frequency", REAL, "Its share of all dinucleotides."),
    Column("odds", REAL, "frequency / the product of its bases' frequencies."),
    Column("both_strands_odds", REAL, "The same over both strands: Karlin's signature."),
)

MUTUAL_INFORMATION = result_table(
    "mutual_information",
    "What a letter tells about the one a given distance on.",
    _COLLECTION,
    Column("distance", INTEGER, "From one letter to the other; 1 for neighbours."),
    Column("pairs", INTEGER, "The pairs of standard letters that were counted."),
    Column("bits", REAL, "Their mutual information."),
    Column("expected_bits", REAL, "What as many independent pairs give by chance."),
    Column("pvalue", REAL, "Of independence, by the G test; NULL if the pairs are too few."),
)

CODON_POSITIONS = result_table(
    "codon_positions",
    "The bases at each of the three positions of codons.",
    _COLLECTION,
    Column("codon_position", INTEGER, "1, 2 or 3."),
    Column("codons", INTEGER, "The codons that were counted, stops included."),
    *(Column(base.lower(), REAL, f"The share of {base}.") for base in "ACGT"),
    _GC,
    *_ENTROPIES,
)

CODON_USAGE = result_table(
    "codon_usage",
    "How often each codon is used.",
    _COLLECTION,
    Column("codon", TEXT, "The three bases."),
    Column("amino_acid", TEXT, "Its amino acid's one-letter code, or * for a stop."),
    Column("count", INTEGER, "Its occurrences in frame."),
    Column("frequency", REAL, "Its share of all codons."),
    Column("fraction", REAL, "Its share of the codons for its residue."),
    Column("rscu", REAL, "Relative synonymous codon usage: 1 if synonyms are used equally."),
    _GENETIC_CODE,
)

CODON_BIAS = result_table(
    "codon_bias",
    "How unevenly each gene uses synonymous codons.",
    _NAME,
    *LOCATION,
    BLOCKS,
    Column("codons", INTEGER, "Its codons, without stops and those with an unknown base."),
    Column("gc3", REAL, "The share of those codons that end in G or C."),
    Column("enc", REAL, "Wright's effective number of codons; NULL if the gene is too short."),
    Column("cai", REAL, "Sharp and Li's codon adaptation index, from 0 to 1."),
    _GENETIC_CODE,
)
