import re

import numpy as np
import pytest
from Bio.Seq import reverse_complement

from benchmarks.gene_sets import accuracy, genes_in, write_genes
from seqduck.analysis.genes.eukaryote.loci import Structure
from seqduck.analysis.genes.eukaryote.marks import INTRON, TRANSCRIBED, Marks
from seqduck.analysis.genes.eukaryote.structures import bases_of, fault_of
from seqduck.analysis.genes.eukaryote.transcripts import structures_of
from seqduck.core.errors import InputError, UsageError
from seqduck.core.sequences import SequenceSet


def ingest(db, fasta, name, records, genes):
    db.ingest([fasta(f"{name}.fa", records), write_genes(f"{name}.gff3", genes)], name=name)


def moved(gene, by):
    return gene._replace(exons=tuple((start + by, end + by) for start, end in gene.exons))


def without_stop(gene):
    (a, b), (c, d) = gene.exons[0], gene.exons[-1]
    exons = ((a + 3, b), *gene.exons[1:]) if gene.strand == "-" else (*gene.exons[:-1], (c, d - 3))
    return gene._replace(exons=exons)


def test_one_chromosome_trains_a_model_for_another(db, fasta, worm, capfd):
    known, other = worm.on("II"), worm.on("III")
    genes = [forms[0] for forms in known.genes]
    given = [moved(gene, 1) for gene in genes[:3]] + [without_stop(gene) for gene in genes[3:]]
    ingest(db, fasta, "worm", known.records, given)
    (model,) = db.genes.train("worm")
    assert "skipped 4 broken genes of 41: no ATG: 3; an intron that" in capfd.readouterr().err
    assert (model["domain"], model["skipped_genes"]) == ("eukaryote", 4)
    assert 30 < model["training_genes"] <= 38
    called = db.genes.call(fasta("other.fa", other.records), model="worm")
    assert "trained in this store" in capfd.readouterr().err
    assert accuracy(genes_in(called), other.genes).f1 > 0.65


def test_genes_without_flanks_get_a_warning(db, fasta, worm, capfd):
    known, records, genes = worm.on("II"), {}, []
    for number, (gene, *_) in enumerate(known.genes):
        before = gene.exons[0][0] - 1
        records[f"s{number}"] = known.records["II"][before : gene.exons[-1][1]]
        genes.append(moved(gene, -before)._replace(seq=f"s{number}"))
    ingest(db, fasta, "bare", records, genes)
    db.genes.train("bare")
    assert "little DNA round them" in capfd.readouterr().err


def test_spliced_hits_alone_train_a_model(db, fasta, worm, shared):
    known = worm.on("II")
    db.ingest(fasta("g.fa", known.records))
    db.search(shared("eukaryote/c-elegans-1pct-proteins.faa.gz"), "g", spliced=True)
    assert accuracy(genes_in(db.genes.call("g", evidence="last")), known.genes).whole >= 32
    (model,) = db.sql("FROM last_gene_models")
    assert (model["domain"], model["trained_on"]) == ("eukaryote", "hits")


@pytest.mark.parametrize("minus", [False, True])
def test_fragments_of_a_transcript_train_as_one_gene(minus):
    coding = "ATG" + "CTAACTAGC" * 73 + "ATG" + "CTAACTAGC" * 33 + "TAA"
    text = "TAAC" * 25 + coding[:300] + "GT" + "TAAC" * 24 + "AG" + coding[300:] + "TAAC" * 25
    end = len(text)
    ests = [[(50, 400), (500, 600)], [(550, 900)], [(850, end - 50)], [(300, 404)]]
    marks = [(TRANSCRIBED, a, b, row) for row, est in enumerate(ests) for a, b in est]
    kind, start, stop, row = np.array([*marks, (INTRON, 400, 500, 0)]).T
    first, zero = end - stop if minus else start, 0 * row
    marks = Marks(kind, zero, first, stop - start, zero < minus, zero, zero, row, zero == 0)
    sequences = SequenceSet.of(
        [("x", (reverse_complement(text) if minus else text).encode())], "dna"
    )
    (gene,), _ = structures_of(sequences, marks, 1)
    assert bases_of(sequences, gene, gene.exons).decode() == coding


def test_annotation_that_cannot_train_gets_a_clear_error(db, fasta, worm):
    known = worm.on("II")
    genes = [forms[0] for forms in known.genes]
    ingest(db, fasta, "few", known.records, genes[:6])
    ingest(db, fasta, "shifted", known.records, [moved(gene, 7) for gene in genes])
    db.ingest(fasta("bare.fa", known.records))
    with pytest.raises(
        InputError, match=r"found \d whole genes in the annotation, and training needs 20"
    ):
        db.genes.train("few")
    with pytest.raises(InputError, match="does not fit 'shifted': 41 of 41"):
        db.genes.train("shifted")
    with pytest.raises(InputError, match="no stored CDS"):
        db.genes.train("bare", domain="eukaryote")
    for options in (
        {"method": "icm"},
        {"rrna": "GAUCACCUCCUUA"},
        {"using": "orfs", "domain": "eukaryote"},
    ):
        with pytest.raises(UsageError):
            db.genes.train("few", **options)
    assert not len(db.sql("FROM gene_models"))


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("ATGAAgtaaaaaaaaaaaagATAA", None),
        ("ATGAAgcaaaaaaaaaaaagATAA", None),
        ("ATGAAataaaaaaaaaaaacATAA", "an intron that is not GT-AG or GC-AG"),
        ("ATGTAgtaaaaaaaaaaaagATAA", "a stop inside"),
        ("CTGAAgtaaaaaaaaaaaagATAA", "no ATG"),
        ("ATGAAgtaaaaaaaaaaaagATAC", "no stop"),
        ("ATGAAgtaaaaaaaaaaaagAATAA", "not whole codons"),
        ("ATGAAgATAA", "a frameshift"),
    ],
)
@pytest.mark.parametrize("minus", [False, True])
def test_each_fault_is_named(text, fault, minus):
    text = reverse_complement(text) if minus else text
    exons = np.array([found.span() for found in re.finditer("[A-Z]+", text)])
    sequences = SequenceSet.of([("x", text.encode())], "dna")
    assert fault_of(sequences, Structure(0, minus, exons), 1) == fault
