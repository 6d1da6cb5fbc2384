"""The same genes come out of every dialect, and out of every conversion of each."""

import re
import subprocess
from collections import defaultdict

import pytest
from Bio import SeqIO
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import seqduck
from seqduck.store.database import Store
from seqduck.store.sources import resolve
from tests.gene_structures import random_genes, write_dialects, write_genome


def by_sequence(db, source):
    found, genes = defaultdict(list), resolve(Store(db.path), source)
    for number, seq in enumerate(genes.rows["seq"].to_pylist()):
        found[seq].append(genes.sequences[number].decode())
    return {seq: sorted(own) for seq, own in found.items()}


def check(db, name, written):
    for part in ("transcripts", "proteins"):
        found = by_sequence(db, f"{part}:{name}")
        wrong = [each.name for each in written if found.get(each.name, []) != getattr(each, part)]
        assert not wrong, f"{part} of {name}"


@pytest.mark.filterwarnings("error::Bio.BiopythonParserWarning")
@settings(max_examples=2, phases=[Phase.generate])
@given(st.integers(0, 2**32))
def test_every_dialect_and_conversion_gives_the_genes(tmp_path_factory, peer, seed):
    folder = tmp_path_factory.mktemp("dialects")
    db = seqduck.connect(folder / "db.duckdb")
    written, files = write_dialects(random_genes(seed, 12), folder)
    db.ingest(files, name="given")
    check(db, "given", written)
    genome = write_genome(written, folder / "all.gff3")
    for suffix in ("gff3", "gtf", "gbk", "bed"):
        db.get("given").write(path := folder / f"out.{suffix}")
        db.ingest([genome, path][suffix == "gbk" :], name=suffix)
        check(db, suffix, written)

    command = [peer("gt"), "gff3validator", "-typecheck", "so", "out.gff3"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-500:]
    expected = {each.name: each for each in written}
    for record in SeqIO.parse(folder / "out.gbk", "genbank"):
        coding = [each for each in record.features if each.type == "CDS"]
        proteins = [str(each.extract(record.seq).translate(cds=True)) for each in coding]
        assert proteins == expected[record.name].proteins
    assert not re.search(
        r"/(ID|Parent|Name|gene_id|exon_number)=", (folder / "out.gbk").read_text()
    )

    # gffread knows no circles.
    linear = [each for each in written if each.origin is None]
    names = {each.name for each in linear}
    (genome := folder / "linear.fa").write_text(
        "".join(f">{x.name}\n{x.sequence}\n" for x in linear)
    )
    for suffix in ("gff3", "gtf", "bed"):
        lines = (folder / f"out.{suffix}").read_text().splitlines(keepends=True)
        (folder / f"linear.{suffix}").write_text("".join(x for x in lines if x.split()[0] in names))
        command = [peer("gffread"), "-g", genome, "-w", "w.fa", "-y", "y.fa", f"linear.{suffix}"]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        for part, file in (("transcripts", "w.fa"), ("proteins", "y.fa")):
            found = sorted(str(x.seq).rstrip(".") for x in SeqIO.parse(folder / file, "fasta"))
            assert found == sorted(x for each in linear for x in getattr(each, part)), suffix
