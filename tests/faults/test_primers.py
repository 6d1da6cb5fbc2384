"""Primers as labs name and write them."""

import openpyxl
import pytest
from Bio.Seq import reverse_complement

from seqduck import SeqduckError
from seqduck.analysis.find.oligos import bases_of
from seqduck.analysis.find.primer_names import PairingError, pairs_of
from tests.sequences import dna

GENOME = dna(500, 5)
F, R = GENOME[50:70], reverse_complement(GENOME[170:190])
OTHER_F, OTHER_R = GENOME[240:260], reverse_complement(GENOME[360:380])


def amplicons(db, source):
    found = db.find(source, GENOME, pairs=True, save=False)
    return [(row["pattern"], row["start_pos"], row["end_pos"], row["strand"]) for row in found]


@pytest.mark.parametrize(
    ("names", "pairs"),
    [
        ("a_F b_F a_R b_R", "a_F+a_R b_F+b_R"),
        ("a_F b_R b_F a_R", "a_F+a_R b_F+b_R"),
        ("a-Rev a-Fwd", "a-Fwd+a-Rev"),
        ("gyrBR recAF gyrBF recAR", "gyrBF+gyrBR recAF+recAR"),
        ("F_a F_b R_a R_b", "F_a+R_a F_b+R_b"),
        ("a_F1 a_F2 a_R1 a_R2", "a_F1+a_R1 a_F2+a_R2"),
        ("a_F a_R1 a_R2", "a_F+a_R1 a_F+a_R2"),
        ("a_F a_probe a_R", "a_F+a_R"),
        ("x_1_LEFT_0 x_1_RIGHT_0 x_1_LEFT_1 x_1_RIGHT_1",
         "x_1_LEFT_0+x_1_RIGHT_0 x_1_LEFT_0+x_1_RIGHT_1 x_1_LEFT_1+x_1_RIGHT_0 "
         "x_1_LEFT_1+x_1_RIGHT_1"),
        ("341F 805R 805F 1100R", "341F+805R 805F+1100R"),
        ("1492R 27F", "27F+1492R"),
        ("F1 R1 F1 R2 F2 R2", "F1+R1 F1+R2 F2+R2"),
        ("ITS1 ITS4 a_R a_F", "ITS1+ITS4 a_F+a_R"),
    ],
)  # fmt: skip
def test_pairing(names, pairs):
    names = names.split()
    found = pairs_of(names, [name + "." for name in names])
    assert [f"{names[one]}+{names[other]}" for one, other in found] == pairs.split()


@pytest.mark.parametrize("names", ["a_F b_F", "27F 515F 806R 1492R", "a_F b_F b_R c_R"])
def test_what_cannot_be_paired_is_refused(names):
    with pytest.raises(PairingError):
        pairs_of(names.split(), [name + "." for name in names.split()])


def test_primers_paired_by_line(db, tmp_path):
    primers = {"a_LEFT": F, "a_LEFT_alt1": F[1:], "a_RIGHT": R, "a_RIGHT_alt1": R[1:]}
    primers |= {"b_LEFT": OTHER_F, "b_RIGHT": OTHER_R}
    rows = "".join(f"{name}\t{bases}\n" for name, bases in primers.items())
    (tmp_path / "p.tsv").write_text("name\tseq\n" + rows)
    assert amplicons(db, "p.tsv") == [
        ("a_LEFT+a_RIGHT", 51, 190, "+"),
        ("a_LEFT+a_RIGHT_alt1", 51, 189, "+"),
        ("a_LEFT_alt1+a_RIGHT", 52, 190, "+"),
        ("a_LEFT_alt1+a_RIGHT_alt1", 52, 189, "+"),
        ("b", 241, 380, "+"),
    ]


@pytest.mark.parametrize(
    ("written", "bases"),
    [
        ("5\u2032\u2013ACG TTG CAA\u20133\u2032", "ACGTTGCAA"),
        ("3'-AACGTTGCA-5'", "ACGTTGCAA"),
        ("/56-FAM/AC/ZEN/G/ideoxyI/T*G+C/3IABkFQ/", "ACGITGC"),
        ("5'-FAM-ACGT[I]A-BHQ1-3'", "ACGTIA"),
        ("AC(A/G)T", "AC[AG]T"),
        ("<TTGACA-x(15,19)-TATAAT", "<TTGACA-x(15,19)-TATAAT"),
    ],
)
def test_oligos(written, bases):
    assert bases_of(written) == bases


@pytest.mark.parametrize(
    "text",
    [
        f">a_F\n{F[:9]}I{F[10:]}\n>a_R\n{R}\n",
        f">a_R\n5'-{R}-3'\n>a_F\n5'-{F}-3'\n",
        f"Primer name,Sequence (5'-3'),Tm\na_F,{F},60.1\na_R,{R},59.5\n",
        f"Gene;Forward primer 5' to 3';Reverse primer 5' to 3';bp\na;{F};{R};140\n",
        f"Target\tDirection\tOligo sequence\na\tReverse\t{R}\n\tForward\t{F}\n",
        f"Nr.,Bezeichnung,Basenfolge,Tm\n1,a_F,{F},60\n2,a_R,{R},60\n",
        f"g\t50\t70\ta_LEFT\t1\t+\t{F}\ng\t170\t190\ta_RIGHT\t1\t-\t{R}\n",
        f"a_F 5'- {' '.join(F[n : n + 3] for n in range(0, 20, 3))} -3'\na_R {R}\n",
    ],
    ids=range(8),
)
def test_sheets_and_marks(db, tmp_path, text):
    (tmp_path / "p.txt").write_text(text)
    assert amplicons(db, "p.txt") == [("a", 51, 190, "+")]


def test_inosine_without_pairs_is_told_and_stays_a_residue_in_protein(db, fasta):
    found = db.find(fasta("p.fa", {"p": F[:9] + "I" + F[10:]}), GENOME, save=False)
    assert [row["start_pos"] for row in found] == [51] and "inosine" in found.notes[0]
    assert len(db.find("GATTACAIG", "MEGATTACAIGLEGATTACANGE", save=False)) == 1


def test_a_mistyped_first_primer_is_not_taken_for_a_header(db, tmp_path):
    (tmp_path / "p.txt").write_text(f"a\t{F}E\nb\t{R}\n")
    with pytest.raises(SeqduckError, match="line 1: the pattern 'a' has 'E'"):
        db.find("p.txt", GENOME)


def test_a_workbook_of_primers(db):
    book = openpyxl.Workbook()
    book.active.append(["Ordered in May, by post"])
    sheet = book.create_sheet("Order")
    for row in (["Primers"], [], ["Name", "Sequence\n(5'-3')"], ["a_F", F], ["a_R", R]):
        sheet.append(row)
    book.save("p.xlsx")
    assert amplicons(db, "p.xlsx:Order") == [("a", 51, 190, "+")]


def test_a_primer_over_a_junction(fault):
    lines = "sql:FROM features WHERE feature_type = 'transcript'"
    fault("junction-primer", "ingest g.fa g.gtf --name g")
    for command in (f'find junction.tsv "{lines}" --pairs', f'get "{lines}" --format bed'):
        notes = fault("junction-primer", command).err
        assert notes.count("transcripts:") == 1 and "joined" not in notes
    found = fault("junction-primer", "find junction.tsv transcripts:g --pairs --format bed").out
    fields = found.split("\t")
    assert (fields[1], fields[2], fields[9]) == ("190", "520", "2")
