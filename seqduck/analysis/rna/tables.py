"""The table that `fold` writes."""

from seqduck.core.tables import BLOCKS, BOOLEAN, INTEGER, LOCATION, REAL, TEXT, Column, result_table

STRUCTURES = result_table(
    "structures",
    "RNA secondary structures of minimum free energy: one for each sequence or window folded.",
    Column("name", TEXT, "The sequence or region of the source that was folded."),
    *LOCATION,
    BLOCKS,
    Column("energy", REAL, "The free energy at 37 C, in kcal/mol."),
    Column("structure", TEXT, "Dot-bracket text, 5' to 3': ( pairs with ), and . is unpaired."),
    Column("rna", TEXT, "The bases that were folded, 5' to 3', with U for T."),
    Column("length", INTEGER, "How many bases there are."),
    Column("pairs", INTEGER, "How many base pairs there are."),
    Column("circular", BOOLEAN, "Whether it was folded as a circle."),
    formats="seqduck.analysis.rna.command:FORMATS",
)
