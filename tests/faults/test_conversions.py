"""Small files whose conversion went wrong."""

import re


def places(text, kind):
    """The start, end and phase of each line of a type."""
    rows = (line.split("\t") for line in text.splitlines() if not line.startswith("#"))
    return [(int(row[3]), int(row[4]), row[7]) for row in rows if row[2] == kind]


def test_exons_under_a_gene_are_one_transcript_in_gtf(fault):
    text = fault("exons-under-a-gene", "get no_mrna.gff3 --format gtf").out
    assert len(set(re.findall(r'transcript_id "(.*?)"', text))) == 1
    assert places(text, "exon") == [(11, 50, "."), (111, 150, ".")]


def test_gtf_gets_no_exon_over_an_intron(fault):
    text = fault("gtf-exon-over-intron", "get no_exons.gff3 --format gtf").out
    assert places(text, "exon") == [(11, 50, "."), (111, 150, ".")]


def test_a_cds_from_gtf_holds_its_stop_codon_in_gff3(fault):
    ingest = "ingest gene.fa gene.gtf --name g"
    text = fault("gtf-to-gff3-stop", ingest, "get g --format gff3").out
    assert places(text, "CDS") == [(21, 50, "0"), (111, 140, "0")]
    assert places(text, "mRNA") == places(text, "gene") == [(11, 150, ".")]
    for source in ("g --type CDS", "g:c:21-22 --type CDS"):
        lines = fault("gtf-to-gff3-stop", f"get {source} --format gff3").out
        assert places(lines, "CDS") == places(text, "CDS")
        assert len(re.findall(r"(?m)^c\t", lines)) == 2
    assert fault("gtf-to-gff3-stop", "get g:c:11-12 --format gff3").out == text


def test_gtf_gets_each_codon_once(fault):
    text = fault("stop-codon-twice", "get own_stop.gff3 --format gtf").out
    assert places(text, "start_codon") == [(21, 23, "0")]
    assert places(text, "stop_codon") == [(138, 140, "0")]
    assert places(text, "CDS") == [(21, 50, "0"), (111, 137, "0")]


def test_genbank_gets_a_joined_mrna_and_only_its_own_qualifiers(fault):
    text = fault("genbank-mrna-unspliced", "get exons.gff3 --format genbank").out
    assert re.findall(r"(?m)^ {5}(\S+) +(\S+)$", text.partition("ORIGIN")[0])[1:] == [
        ("gene", "11..150"),
        ("mRNA", "join(11..50,111..150)"),
        ("CDS", "join(21..50,111..140)"),
    ]
    assert "/ID=" not in text and "/Parent=" not in text


def test_bed_gets_a_line_for_each_transcript(fault):
    ingest = "ingest exons.gff3 --name g"
    fault("genbank-mrna-unspliced", ingest)
    for source in ("g", "g --type mRNA", "transcripts:g"):
        line = fault("genbank-mrna-unspliced", f"get {source} --format bed").out
        assert line == "c\t10\t150\tm\t0\t+\t20\t140\t0\t2\t40,40\t0,100\n"
    exons = fault("genbank-mrna-unspliced", "get g --type exon --format bed").out
    assert [line.split("\t")[1:3] for line in exons.splitlines()] == [["10", "50"], ["110", "150"]]
