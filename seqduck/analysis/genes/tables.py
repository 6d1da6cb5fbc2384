"""The tables that the `genes` commands write."""

import pyarrow as pa

from seqduck.core.tables import BLOCKS, BOOLEAN, INTEGER, LOCATION, REAL, TEXT, Column, result_table

_FORMATS = "seqduck.analysis.genes.writing:WRITERS"
_NAME = Column("name", TEXT, "Its sequence's name and its number along that sequence.")
_PARTIAL = (
    Column("partial_start", BOOLEAN, "Whether an edge or a gap cuts it at start_pos."),
    Column("partial_end", BOOLEAN, "Whether an edge or a gap cuts it at end_pos."),
)
_START_CODON = Column("start_codon", TEXT, "Its first codon; NULL if it has no start.")
_GENETIC_CODE = Column("genetic_code", INTEGER, "NCBI's number for the genetic code.")
_PROTEIN = Column("protein", TEXT, "Its translation, without the stop.")
_FRAME = Column("frame", INTEGER, "1 to 3 from the sequence's start, or -1 to -3 from its end.")
_FRAME_SCORES = (
    Column("codon_score", REAL, "Log-odds of coding by codon usage, in bits."),
    Column("hexamer_score", REAL, "Log-odds of coding by in-frame hexamers, in bits."),
)

GENES = result_table(
    "genes",
    "Protein-coding genes found by genes call. Each includes its stop.",
    _NAME,
    *LOCATION,
    BLOCKS,
    Column(
        "phase",
        INTEGER,
        "Bases to skip at its 5' end to reach a whole codon; 0 unless it is partial.",
    ),
    *_PARTIAL,
    _START_CODON,
    Column("score", REAL, "Log-odds of a gene here, in bits, neighbours and evidence aside."),
    Column(
        "confidence",
        REAL,
        "The model's probability that the ORF is a gene: above 0.5. For a eukaryote, "
        "the mean of exon_confidence.",
    ),
    Column(
        "exon_confidence",
        pa.list_(REAL),
        "For a eukaryote: the probability of each exon, with both ends and its frame, "
        "in reading order.",
    ),
    Column(
        "start_confidence",
        REAL,
        "Its probability that, if so, this is the start. For a eukaryote, that a gene starts here.",
    ),
    Column(
        "evalue",
        REAL,
        "Calls as good expected in a megabase of random sequence. For prokaryotes only.",
    ),
    Column("coding_score", REAL, "Log-odds of its codons, in bits."),
    Column("start_score", REAL, "Log-odds of its start codon and the bases round it."),
    Column("rbs", TEXT, "The sequence of its ribosome binding site; NULL if it has none."),
    Column("rbs_spacer", INTEGER, "The bases between that site and the start codon."),
    Column(
        "gene_class",
        TEXT,
        "typical: it fits the genome's model. atypical: it fits the general model for its own "
        "G+C content better. general: only general models were used.",
    ),
    Column("has_evidence", BOOLEAN, "With --evidence: whether any of it speaks for the gene."),
    _GENETIC_CODE,
    _PROTEIN,
    formats=_FORMATS,
    kept_when_trimmed=("sequences",),
)

GENE_MODELS = result_table(
    "gene_models",
    "What was learned about a genome's genes, by genes train or in the course of genes call.",
    Column("name", TEXT, "For --model, which takes the newest. NULL from genes call."),
    Column("collection", TEXT, "The collection that it was trained on."),
    Column("domain", TEXT, "prokaryote or eukaryote."),
    Column("method", TEXT, "The coding model: markov, codon or icm."),
    Column("trained_on", TEXT, "orfs, annotation or hits."),
    Column("training_genes", INTEGER, "For a eukaryote: the genes that it was trained on."),
    Column("skipped_genes", INTEGER, "For a eukaryote: those left out as broken."),
    _GENETIC_CODE,
    Column("atg_share", REAL, "The share of genes that start at ATG."),
    Column("rbs", TEXT, "The ribosome binding site's consensus; NULL if few genes have one."),
    Column("rbs_spacer", INTEGER, "The commonest number of bases from it to the start."),
    Column("other_motif", TEXT, "The next upstream motif: for leaderless genes, a promoter."),
    Column("other_spacer", INTEGER, "The commonest number of bases from it to the start."),
    Column("other_share", REAL, "Its share of the genes that follow no other closely."),
    Column("rrna_site", TEXT, "With --rrna: the 16S bases across from the rbs, 3' to 5'."),
    Column("rrna_pairs", TEXT, "For each base of the rbs: | pairs, : is G with U, . neither."),
    Column("branch_point", TEXT, "For a eukaryote: the consensus of its introns' branch points."),
    Column("parameters", pa.binary(), "The model, as NumPy's .npz. NULL from genes call."),
    hidden=("parameters",),
)

ORFS = result_table(
    "orfs",
    "Open reading frames found by genes orfs. Each is whole codons and includes its stop.",
    _NAME,
    *LOCATION,
    _FRAME,
    *_PARTIAL,
    _START_CODON,
    Column("codons", INTEGER, "Its length in codons, without the stop."),
    Column("pvalue", REAL, "The chance that an ORF of random bases is at least as long."),
    Column("evalue", REAL, "ORFs at least as long expected in a random source of this size."),
    *_FRAME_SCORES,
    _GENETIC_CODE,
    _PROTEIN,
    formats=_FORMATS,
    kept_when_trimmed=("sequences",),
    spliced=(BLOCKS,),
)

FRAME_WINDOWS = result_table(
    "frame_windows",
    "Coding scores in sliding windows for each of the six frames, from genes orfs --window.",
    *LOCATION,
    _FRAME,
    *_FRAME_SCORES,
    Column("probability", REAL, "That this frame codes here, not another one or none."),
    kept_when_trimmed=("sequences",),
)

GENE_COMPARISONS = result_table(
    "gene_comparisons",
    "How well one set of genes matches another, from genes compare.",
    Column(
        "level",
        TEXT,
        "nucleotides: coding on the same strand. exons: both ends equal. genes: the same stop. "
        "starts: the same stop and start. structures: every exon equal.",
    ),
    Column("predicted", INTEGER, "How many the predicted set has."),
    Column("reference", INTEGER, "How many the reference has."),
    Column("shared", INTEGER, "How many are in both."),
    Column("sensitivity", REAL, "shared / reference."),
    Column("precision", REAL, "shared / predicted."),
    Column("f1", REAL, "Their harmonic mean."),
)

GENE_DIFFERENCES = result_table(
    "gene_differences",
    "The genes on which two sets differ. A row lies on the predicted gene, unless it was missed.",
    Column("name", TEXT, "The name of the gene that the row lies on."),
    *LOCATION,
    BLOCKS,
    Column(
        "difference",
        TEXT,
        "missed: no prediction has this stop. extra: no reference gene has. "
        "start: the same stop, another start. exons: the same start and stop, other exons.",
    ),
    Column("reference_name", TEXT, "The reference gene's name."),
    Column("reference_start", INTEGER, "Its start_pos."),
    Column("reference_end", INTEGER, "Its end_pos."),
)
