"""What each format gets of partial, recoded and odd genes."""

import re
import subprocess
from pathlib import Path

import pytest
from Bio import SeqIO

GENOME = "CCCCC" + "GTGAAATGAGGGTAA" + "CCCCC" + "ATGAAAGTTTTTAGCCCTGA" + "CCCCC" * 4
GFF3 = """##gff-version 3
s\t.\tCDS\t6\t20\t.\t+\t0\tID=open;transl_table=11;start_range=.,6;transl_except=(pos:12..14%2Caa:Sec)
s\t.\tCDS\t8\t20\t.\t+\t1\tID=shifted;start_range=.,8;transl_table=4;colour=red
s\t.\tpseudogene\t26\t45\t.\t+\t.\tID=dead;pseudo=true
s\t.\tmRNA\t26\t45\t.\t+\t.\tID=dead.1;Parent=dead
s\t.\tCDS\t26\t45\t.\t+\t0\tID=dead.p;Parent=dead.1
s\t.\tmRNA\t26\t45\t.\t+\t.\tID=live;Dbxref=GeneID:1;Note=a%2C b
s\t.\tCDS\t26\t31\t.\t+\t.\tParent=live
s\t.\tCDS\t40\t45\t.\t+\t.\tParent=live
s\t.\tmy_own_thing\t1\t5\t.\t+\t.\tID=thing;Parent=live
s\t.\tsnoRNA\t50\t60\t.\t-\t.\tID=small
"""


def proteins(db, name):
    return sorted(row["sequence"] for row in db.get(f"proteins:{name}"))


@pytest.fixture
def odd(db, fasta):
    Path("a.gff3").write_text(GFF3)
    db.ingest([fasta("s.fa", {"s": GENOME}), "a.gff3"], name="a")
    assert proteins(db, "a") == ["KWG", "MKP", "VKUG"]
    return db


def test_partial_ends_codes_and_pseudogenes_survive(odd, peer):
    for suffix in ("gff3", "gtf", "gbk"):
        odd.get("a").write(f"out.{suffix}")
        odd.ingest(["s.fa", f"out.{suffix}"][suffix == "gbk" :], name=suffix)
        assert proteins(odd, suffix) == proteins(odd, "a"), suffix
    subprocess.run([peer("gt"), "gff3validator", "-typecheck", "so", "out.gff3"], check=True)
    query = "SELECT feature_type, parents FROM features WHERE collection = '{}' ORDER BY feature_id"
    assert list(odd.sql(query.format("gff3"))) == list(odd.sql(query.format("a")))
    assert re.findall(r"start_codon\t(\d+)", Path("out.gtf").read_text()) == ["26", "26"]

    features = SeqIO.read("out.gbk", "genbank").features
    by_key = {each.type: each.qualifiers for each in features}
    assert set(by_key) == {"source", "gene", "mRNA", "CDS", "misc_feature", "ncRNA"}
    assert by_key["ncRNA"]["ncRNA_class"] == ["snoRNA"]
    assert (by_key["mRNA"]["db_xref"], by_key["mRNA"]["note"]) == (["GeneID:1"], ["a, b"])
    assert features[2].qualifiers["note"] == ["colour=red"]
    assert features[2].qualifiers["codon_start"] == ["2"]


def test_gtf_without_bases_says_that_it_assumes_the_codons(db):
    Path("a.gff3").write_text("##gff-version 3\ns\t.\tCDS\t26\t40\t.\t-\t0\tID=a\n")
    result = db.get("a.gff3")
    result.write("a.gtf")
    rows = [line.split("\t")[2:5] for line in Path("a.gtf").read_text().splitlines()]
    assert rows[2:] == [
        ["CDS", "29", "40"],
        ["start_codon", "38", "40"],
        ["stop_codon", "26", "28"],
    ]
    assert any("with no bases to check" in text for text in result.notes)


def test_utrs_from_gtf_give_up_the_stop_codon(db):
    lines = [
        ("exon", 1, 40),
        ("UTR", 1, 5),
        ("CDS", 6, 17),
        ("stop_codon", 18, 20),
        ("UTR", 18, 40),
    ]
    text = 's\t.\t{}\t{}\t{}\t.\t+\t0\tgene_id "g"; transcript_id "t";\n'
    Path("a.gtf").write_text("".join(text.format(*line) for line in lines))
    db.get("a.gtf").write("a.gff3")
    assert re.findall(r"(\w+UTR)\t(\d+)\t(\d+)", Path("a.gff3").read_text()) == [
        ("five_prime_UTR", "1", "5"),
        ("three_prime_UTR", "21", "40"),
    ]


def test_genomes_that_share_names_keep_their_own_genes(odd, fasta):
    odd.ingest([fasta("t.fa", {"s": GENOME.replace("ATGAAA", "CCCAAA")}), "a.gff3"], name="b")
    odd.get("a,b").write("both.gtf")
    text = Path("both.gtf").read_text()
    assert re.findall(r"(?m)^(\S+)\t\S+\tstart_codon", text) == ["a:s", "a:s"]
    names = re.findall(r'\ttranscript\t.*transcript_id "(.*?)"', text)
    assert len(set(names)) == len(names) == 10


def test_a_shared_exon_brings_back_no_transcript_that_was_left_out(db):
    lines = [("mRNA", 1, 40, "ID=long;Parent=g"), ("mRNA", 1, 10, "ID=short;Parent=g")]
    lines += [("exon", 1, 10, "Parent=long,short"), ("exon", 31, 40, "Parent=long")]
    text = "".join("s\t.\t{}\t{}\t{}\t.\t+\t.\t{}\n".format(*line) for line in lines)
    Path("a.gff3").write_text(f"##gff-version 3\n{text}##FASTA\n>s\n{GENOME}\n")
    db.get("a.gff3", one_per_gene=True).write("a.gtf")
    assert set(re.findall(r'transcript_id "(.*?)"', Path("a.gtf").read_text())) == {"long"}
