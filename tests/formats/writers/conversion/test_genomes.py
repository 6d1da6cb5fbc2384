"""Real annotation: our transcripts and proteins beside gffread's, and our GFF3 before gt."""

import gzip
import re
import subprocess
from collections import defaultdict
from itertools import pairwise
from pathlib import Path

import pytest
from Bio import SeqIO

from seqduck.store.sources import resolve

PROKARYOTES = (
    *("aeropyrum-pernix-k1", "bacillus-subtilis-168", "deinococcus-deserti-vcd115"),
    *("escherichia-coli-k12-mg1655", "halobacterium-salinarum-r1", "mycoplasma-genitalium-g37"),
    "synechocystis-pcc6803",
)
EUKARYOTES = (
    *("c-elegans-1pct", "drosophila-1pct", "human-kulp-reese-train", "yeast-s288c-r64"),
    "vertebrate-burset-guigo-570-test",
)


def attribute(key, line):
    found = re.search(rf"[\t;]{key}=([^;\n]*)", line)
    return found and found[1]


def write_for_gffread(lines, path):
    """It aborts on a gene with two CDSs, so those stand alone. It takes introns for RNAs, and
    gives a line with several parents to only some, if those have no lines of their own."""
    proteins = defaultdict(set)
    for line in lines:
        if "\tCDS\t" in line and "Parent=gene-" in line:
            proteins[attribute("Parent", line)].add(attribute("ID", line))
    kept = []
    for line in lines:
        if len(proteins.get(attribute("Parent", line), ())) > 1:
            name = attribute("ID", line)
            line = line.rpartition("\t")[0] + f"\tParent={name}\n"
        parents = attribute("Parent", line) or ""
        if "\tintron\t" not in line:
            kept += [line.replace(f"Parent={parents}", f"Parent={x}") for x in parents.split(",")]
    Path(path).write_text("".join(kept))


def is_recoded(row):
    """gffread knows neither frameshifts nor selenocysteine."""
    parts = sorted((part["start_pos"], part["end_pos"]) for part in row["cds_blocks"] or ())
    return bool(row["transl_except"]) or any(b[0] - a[1] <= 3 for a, b in pairwise(parts))


@pytest.mark.parametrize(
    "stem", [*(f"genomes/{x}" for x in PROKARYOTES), *(f"eukaryote/{x}" for x in EUKARYOTES)]
)
def test_transcripts_and_proteins_equal_gffreads(db, store, shared, peer, stem):
    for suffix in ("fa", "gff3"):
        Path(f"g.{suffix}").write_bytes(gzip.decompress(shared(f"{stem}.{suffix}.gz").read_bytes()))
    db.ingest(["g.fa", "g.gff3"], name="g")
    lines = Path("g.gff3").read_text().splitlines(keepends=True)
    write_for_gffread(lines, "plain.gff3")
    command = [peer("gffread"), "-g", "g.fa", "-w", "transcripts", "-y", "proteins", "plain.gff3"]
    subprocess.run(command, check=True, capture_output=True)

    rows = list(db.sql("FROM transcripts('g') WHERE cds_blocks IS NOT NULL"))
    odd = [row for row in rows if row["is_pseudo"] or is_recoded(row)]
    assert len(odd) < len(rows) / 25
    ids = {row["transcript_id"] for row in odd}
    numbers = [x for row in odd for x in (row["gene_feature_id"], *row["feature_ids"]) if x]
    query = f"SELECT identifier FROM features WHERE list_contains({numbers}::INT[], feature_id)"
    excused = {row["identifier"] for row in db.sql(query)}
    # gffread also makes a transcript of a UTR whose mRNA and exons lie outside the excerpt.
    solid = ",".join(attribute("Parent", x) or "" for x in lines if re.search("\t(CDS|exon)\t", x))
    ends = ",".join(attribute("Parent", x) or "" for x in lines if "_prime_UTR\t" in x)
    excused |= set(ends.split(",")) - set(solid.split(","))

    for part, skipped in (("transcripts", 0), ("proteins", 1)):  # it reads no GTG or TTG as M
        source = resolve(store, f"{part}:g")
        ours = {
            source.sequences[number].decode().upper()[skipped:].rstrip("*"): name
            for number, name in enumerate(source.rows["transcript_id"].to_pylist())
        }
        theirs = {
            str(each.seq).upper()[skipped:].replace(".", "*").rstrip("*"): each.id
            for each in SeqIO.parse(part, "fasta")
        }
        if part == "proteins":  # nor a last codon of two bases, where the third cannot matter
            ours = {x if x in theirs else x[:-1]: name for x, name in ours.items()}
        assert [name for x, name in ours.items() if x not in theirs and name not in ids] == []
        assert [name for x, name in theirs.items() if x not in ours and name not in excused] == []

    db.get("g").write("out.gff3")
    command = [peer("gt"), "gff3validator", "-typecheck", "so", "out.gff3"]
    subprocess.run(command, check=True, capture_output=True)
