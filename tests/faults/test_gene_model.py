"""Annotation as real programs write it, and the sequences that it stands for."""

import io

import pytest
from Bio import SeqIO

GFF3, GTF = "ingest g.fa a.gff3 --name g", "ingest g.fa a.gtf --name g"
PROTEINS = "get g --translate"
ONE, TWO = "MKDEFGHIKW", "MSTVYCPQNA"
CIRCLE = "MPFSRGNTSETPANFEIKT"

# The commands, the sequences, and words of the note that is due.
CASES = {
    "bed12-thick-ignored": (
        ["ingest g.fa a.bed --name g", "get g --type region --translate"], [ONE], None),
    "cds-linked-by-locus-tag": ([GFF3, PROTEINS], [ONE], "share only a locus tag"),
    "cds-two-parents": ([GFF3, PROTEINS], [ONE], None),
    "exons-rotated-on-circle": (["get circle.gff3 --translate"], [CIRCLE], None),
    "gtf-without-transcript-lines": (
        [GTF, "get g --type transcript"], ["ATGAAAGATGAATTCGGACATATTAAATGGTAA"], None),
    "mito-code-in-gtf": ([GTF, PROTEINS], ["MK*IGH", "MKIGH"], "g:MT looks mitochondrial"),
    "mrna-without-exons": (
        [GFF3, "get g --type mRNA"],
        ["CCCTGATCGTATGAAAGATGAATTCGGACATATTAAATGGTAATAGTGTGTTA"], "joined the exons"),
    "one-feature-past-the-end": ([GFF3, PROTEINS], [ONE], "over at g:c:201-260"),
    "ontology-ids-as-types": (["get so_ids.gff3 --translate"], [CIRCLE], None),
    "placeholder-transcript-id": ([GTF, PROTEINS], [ONE, TWO], None),
    "prodigal-code-in-comment": (["ingest g.fa a.gff --name g", PROTEINS], ["MKDEWGHIKW"], None),
    "selenocysteine-line": ([GTF, PROTEINS], ["MKDEUGHIKW"], None),
    "stop-that-also-codes": (["get code27.gbk --translate"], ["MAWAK"], None),
    "tag-cds-gets-m": (["get p.gb --translate"], ["IEGR", "LVPRGS"], None),
    "trans-spliced-two-strands": ([GTF, PROTEINS], [ONE], "as if trans-spliced"),
    "transcript-over-origin": (
        ["get over_origin.gff3 --type mRNA"],
        ["ACGCCTGCCAATTTCGAAATCAAGACCTAAATGCCATTTAGCCGCGGCAATACATCGGAG"], "joined the exons"),
    "two-annotations-share-ids": (
        ["ingest g.fa a.gff3 b.gff3 --name g", PROTEINS], [ONE, TWO], None),
}  # fmt: skip


def records(text):
    return list(SeqIO.parse(io.StringIO(text), "fasta"))


@pytest.mark.parametrize("case", CASES)
def test_sequences(fault, case):
    commands, sequences, note = CASES[case]
    outcome = fault(case, *commands)
    assert [str(each.seq) for each in records(outcome.out)] == sequences
    assert note in outcome.err if note else "note:" not in outcome.err


def test_transcripts_of_one_gene_are_named_by_their_ids(fault):
    case = "transcripts-named-after-genes"
    outcome = fault(case, "ingest g.fa g.gtf --name g", "get g --type transcript")
    assert [each.id for each in records(outcome.out)] == ["T1", "T2"]
    outcome = fault(case, "get g --type transcript --one-per-gene --name-by gene_name")
    assert [(each.id, len(each)) for each in records(outcome.out)] == [("Abc", 300)]


def test_a_cds_with_two_parents_counts_once(fault):
    assert fault("cds-two-parents", GFF3, "get g --format genbank").out.count("  CDS  ") == 1


def test_an_mrna_is_joined_in_genbank(fault):
    outcome = fault("genbank-mrna-unspliced", "get exons.gff3 --format genbank")
    assert "mRNA            join(11..50,111..150)" in outcome.out


def test_the_phase_counts_a_part_on_another_sequence(fault):
    lines = fault("remote-part-phase", "get remote.gbk --format gff3").out.splitlines()
    assert [line.split("\t")[7] for line in lines if "\tCDS\t" in line] == ["2"]
    assert "/codon_start=1" in fault("remote-part-phase", "get remote.gbk --format genbank").out


def test_a_change_of_code_rebuilds_the_translated_index(fault):
    case, search = "stale-translated-index", "search myco.faa m --no-mask --format blast6"
    before = fault(case, "ingest myco.fa --name m", search).out.split("\t")[2]
    after = fault(case, "ingest myco.gff3 --name m", search).out.split("\t")[2]
    assert float(before) < 90 and float(after) == 100
