"""Three assemblies whose contigs and genes have the same names, in every kind of output."""

import io
import re
from pathlib import Path

import numpy as np
import pytest
from Bio import Phylo, SeqIO

from seqduck.core.errors import InputError

GENOMES = ("a", "b", "c")
CONTIGS = ["a:contig_1", "b:contig_1", "c:contig_1", "c:contig_2"]
GFF3 = (
    "##gff-version 3\ncontig_1\t.\tgene\t1\t90\t.\t+\t.\tID=g1;Name=dnaA\n"
    "contig_1\t.\tCDS\t1\t90\t.\t+\t0\tID=c1;Parent=g1;Name=DnaA\n"
)


def bases(seed, length):
    return "".join(np.random.default_rng(seed).choice(list("ACGT"), length))


CODONS = np.random.default_rng(0).choice(["GAA", "AAA", "CTG", "GCT", "ATT", "GGT", "CGT"], 150)
GENE = "ATG" + "".join(CODONS) + "TAA"


@pytest.fixture
def contigs(db, fasta):
    """The `contig_1` of a and c have one gene, at different places; that of b is unlike them."""
    records = {
        "a": {"contig_1": GENE + bases(1, 60)},
        "b": {"contig_1": bases(2, 500)},
        "c": {"contig_1": bases(3, 40) + GENE + bases(4, 50), "contig_2": bases(5, 300)},
    }
    Path("genes.gff3").write_text(GFF3)
    for name, own in records.items():
        db.ingest([fasta(f"{name}.fa", own), "genes.gff3"], name=name)
    db.ingest(fasta("target.fa", {"gene": GENE}), name="target")
    return {f"{name}:{seq}": text for name, own in records.items() for seq, text in own.items()}


def written(result, format):
    result.write(stream := io.BytesIO(), format)
    return stream.getvalue().decode()


def titles(text):
    return re.findall(r"^>(\S+)", text, re.MULTILINE)


def column(text, place):
    lines = (line.split("\t") for line in text.splitlines() if line[:1] not in "#@")
    return [cells[place] for cells in lines if len(cells) > 5]


def test_queries_of_one_name_stay_apart(db, contigs, shows_the_same):
    arguments = ["search", "a,b,c", "target", "--max-hits", "1", "--evalue", "1e-30"]
    formats = ["blast6", "alignment", "psl", "sam", "paf", "bed", "gff3"]
    files = shows_the_same(arguments, formats, {"--unmatched": "u.fa"}, lambda: None)
    files = {name: content.decode() for name, content in files.items()}
    rows = db.sql("SELECT query_collection, query, query_start, target_rank FROM last_hits")
    assert [tuple(row.values()) for row in rows] == [
        ("a", "contig_1", 1, 1),
        ("c", "contig_1", 41, 1),
    ]
    found = ["a:contig_1", "c:contig_1"]
    assert titles(files["u.fa"]) == ["b:contig_1", "c:contig_2"]
    for format, place in (("blast6", 0), ("paf", 0), ("bed", 3)):
        assert column(files[format], place) == found
    assert column(files["psl"], 9)[-2:] == re.findall(r"Name=([^;]*)", files["gff3"]) == found
    assert re.findall(r"^> (\S+)", files["alignment"], re.MULTILINE) == found
    assert files["alignment"].count("(100%)") == 2
    assert dict(zip(column(files["sam"], 0), column(files["sam"], 9), strict=True)) == contigs
    assert column(files["sam"], 1) == ["0", "0", "4", "4"]
    for format in ("blast6", "alignment", "psl", "paf"):
        assert written(db.sql("FROM last_hits"), format) == files[format]
    one = db.sql("FROM last_hits WHERE query_collection = 'c'")
    assert column(written(one, "sam"), 9) == [contigs["c:contig_1"]]
    with pytest.raises(InputError, match="select query_collection too"):
        written(db.sql("SELECT * EXCLUDE (query_collection) FROM last_hits"), "sam")
    with pytest.raises(InputError, match="no stored search"):
        written(db.sql("SELECT * REPLACE ('a' AS query_collection) FROM last_hits"), "sam")


def test_the_hits_of_a_run_for_each_genome_are_written_together(db, contigs):
    for name in ("a", "c"):
        alone = db.search(name, "target", evalue=1e-30)
        assert column(written(alone, "blast6"), 0) == ["contig_1"]
    db.search("a.fa", "target", evalue=1e-30)
    assert [row["query_collection"] for row in db.sql("FROM hits")] == ["a", "c", None]
    sam = written(db.sql("FROM hits"), "sam")
    assert column(sam, 0) == ["a:contig_1", "c:contig_1", "contig_1"]
    assert column(sam, 9)[1] == contigs["c:contig_1"]


@pytest.mark.parametrize(("format", "place"), [("blast6", 1), ("paf", 5), ("bed", 0), ("gff3", 0)])
def test_a_target_says_its_genome_even_if_its_name_is_its_own(db, contigs, format, place):
    hits = db.search(contigs["c:contig_2"], "a,b,c", evalue=1e-30)
    assert column(written(hits, format), place) == ["c:contig_2"]
    alone = db.search(contigs["c:contig_2"], "c", evalue=1e-30)
    assert column(written(alone, format), place) == ["contig_2"]


def test_whole_sequences_have_the_same_names_in_every_command(db, contigs):
    assert titles(written(db.get("a,b,c"), "fasta")) == CONTIGS
    assert titles(written(db.shuffle("a,b,c"), "fasta")) == [f"{e}_shuffle1" for e in CONTIGS]
    assert titles(written(db.fold("a,b,c"), "dbn")) == CONTIGS
    aligned = db.msa("a,b,c")
    assert titles(written(aligned, "fasta")) == CONTIGS
    tree = Phylo.read(io.StringIO(written(aligned, "newick")), "newick")
    assert sorted(leaf.name for leaf in tree.get_terminals()) == CONTIGS
    assert written(db.align("a,b,c"), "phylip").split()[1::5] == CONTIGS
    assert titles(written(db.align("a", "b"), "fasta")) == CONTIGS[:2]
    assert titles(written(db.align("a", "a"), "fasta")) == ["contig_1"] * 2
    db.msa("a,b")
    assert titles(written(db.msa("c", add_to="last"), "fasta")) == CONTIGS


def test_regions_and_features_say_their_genome(db, contigs):
    proteins = db.get("a,b,c", type=["CDS"], translate=True)
    assert titles(written(proteins, "fasta")) == [f"{name}:DnaA" for name in GENOMES]
    gff3 = written(db.get("a,b,c"), "gff3")
    assert re.findall(r"Parent=([^;\n]*)", gff3) == [f"{name}:g1" for name in GENOMES]
    assert column(gff3, 0) == [name for name in CONTIGS[:3] for _ in range(2)]
    db.search("target", "a,b,c", evalue=1e-30)
    regions = ["a:contig_1:1-456", "c:contig_1:41-496"]
    assert titles(written(db.get("sql:FROM last_hits"), "fasta")) == regions
    assert titles(written(db.msa("last_hits"), "fasta")) == regions
    assert column(written(db.sql("FROM last_hits"), "bed"), 0) == ["a:contig_1", "c:contig_1"]


def test_genes_called_together_or_apart_keep_their_genome(db, contigs):
    place = (
        "SELECT collection, seq, start_pos, end_pos, strand, score, protein FROM {} ORDER BY ALL"
    )
    together = db.genes.call("a,b,c", model="general")
    rows = list(db.sql(place.format("last_genes")))
    homes = [f"{row['collection']}:{row['seq']}" for row in together]
    assert {"a:contig_1", "c:contig_1"} <= {*homes}
    assert column(written(together, "gff3"), 0) == homes
    records = SeqIO.parse(io.StringIO(written(together, "genbank")), "genbank")
    assert {record.name: str(record.seq) for record in records} == contigs
    genes = list(SeqIO.parse(io.StringIO(written(together, "fna")), "fasta"))
    assert [re.search(r" (\w+:\w+):", each.description)[1] for each in genes] == homes
    assert sum(str(each.seq).endswith(GENE) for each in genes) == 2
    for name in GENOMES:
        db.genes.call(name, model="general")
    assert list(db.sql(place.format("current_genes"))) == rows
    names = titles(written(db.get("sql:FROM current_genes"), "fasta"))
    assert {"a:contig_1_1", "c:contig_1_1"} <= {*names}
    db.search("sql:FROM current_genes", "target", evalue=1e-30)
    joined = (
        "FROM last_hits h JOIN current_genes g ON (query_collection, query) = (g.collection, name)"
    )
    assert len(db.sql(joined)) == 2


def test_the_proteins_of_genomes_are_queries_of_their_own(db, contigs):
    db.search("proteins:a,c", "target", evalue=1e-5)
    found = {(row["query_collection"], row["query"]) for row in db.sql("FROM last_hits")}
    assert found == {("a", "DnaA"), ("c", "DnaA")}
    assert titles(written(db.get("proteins:a,c"), "fasta")) == ["a:DnaA", "c:DnaA"]
    assert titles(written(db.msa("genes:a,c"), "fasta")) == ["a:DnaA", "c:DnaA"]
