"""The table that `families` writes."""

from seqduck.core.tables import BLOCKS, INTEGER, LOCATION, REAL, TEXT, Column, result_table

DOMAINS = result_table(
    "domains",
    "Protein domains found by families. Those of translated DNA lie on their codons in the DNA.",
    Column("family", TEXT, "The name of the profile HMM."),
    Column("protein_name", TEXT, "The protein, or the gene or row that was translated."),
    *LOCATION,
    BLOCKS,
    Column("protein_start", INTEGER, "The first aligned residue of the protein, from 1."),
    Column("protein_end", INTEGER, "The last one."),
    Column("evalue", REAL, "Domains this good expected in the source: HMMER's i-Evalue."),
    Column("bit_score", REAL, "The domain's score in bits, corrected for composition."),
    Column("bias", REAL, "The bits that this correction took off."),
    Column("envelope_start", INTEGER, "The first residue that is probably in the domain."),
    Column("envelope_end", INTEGER, "The last one."),
    Column("model_start", INTEGER, "The first aligned position of the model, from 1."),
    Column("model_end", INTEGER, "The last one."),
    Column("model_length", INTEGER, "The positions of the whole model."),
    Column("protein_length", INTEGER, "The residues of the whole protein."),
    Column("protein_evalue", REAL, "The E-value of all the protein's domains of this family."),
    Column("protein_score", REAL, "Their score together, in bits."),
    Column("accession", TEXT, "The family's accession, such as PF00069.25."),
    Column("description", TEXT, "The family's description."),
)
