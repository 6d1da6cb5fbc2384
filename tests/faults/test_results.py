"""Results that were lost, or could not be read, without a word."""

import re
import subprocess
from pathlib import Path

import pytest


def test_a_masked_protein_finds_itself(fault, db):
    fault(
        "masked-protein-misses-itself", "search mask.faa mask.faa --evalue 1e-6 --db-size 5000000"
    )
    assert [(row["identity"], row["query_coverage"]) for row in db.show("last")] == [(1, 1)]


def test_a_scan_says_how_many_discovered_sites_it_leaves_out(fault, db):
    said = fault("discover-then-scan", "motifs discover p.fa --count 1", "motifs scan last p").err
    place = "SELECT seq, start_pos, strand FROM motif_sites WHERE run_id = {}"
    lost = db.sql(f"{place.format(2)} EXCEPT {place.format(3)}")
    assert f"leaves out {len(lost)} of the 60 sites" in said
    assert not db.motifs.scan("motif1", "p", pvalue=0.1, best=True).notes


@pytest.mark.parametrize("command", ["map", "search"])
def test_sam_has_only_names_that_it_allows(fault, peer, command):
    said = fault("sam-reference-names", f"{command} split.fa odd_ref.fa -o out.sam").err
    assert "a%2C1, b%28+%29" in said
    text = Path("out.sam").read_text()
    assert {line.split("\t")[2] for line in text.splitlines() if line[0] != "@"} == {
        "a%2C1",
        "b%28+%29",
    }
    assert all(part.count(",") == 5 for part in re.findall(r"SA:Z:(\S+);", text))
    viewed = subprocess.run([peer("samtools"), "view", "out.sam"], capture_output=True, check=True)
    assert viewed.stderr == b""


def test_peaks_without_a_genome_are_told_where_to_go(fault, cli):
    fault("peaks-without-genome", "ingest p.narrowPeak")
    for command in (
        "motifs discover p",
        "words enrich p",
        "composition p",
        "motifs scan ACGTACGT p",
    ):
        outcome = cli(*command.split())
        assert (outcome.code, outcome.err.count("\n")) == (1, 1)
        assert "no sequence" in outcome.err


def test_annotation_can_be_replaced(fault, db):
    first = "ingest t.fa ann_v1.gff3 --name t"
    fault(
        "annotation-cannot-be-replaced", first, "ingest ann_v2.gff3 --on t --name ann_v1 --replace"
    )
    ends = [
        line.split("\t")[4]
        for line in Path("ann_v2.gff3").read_text().splitlines()
        if "CDS" in line
    ]
    stored = db.sql("SELECT end_pos FROM features WHERE feature_type = 'CDS'")
    assert [str(row["end_pos"]) for row in stored] == ends
