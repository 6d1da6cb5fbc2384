"""Evidence must mend the calls of a model for the wrong species."""

from itertools import pairwise
from pathlib import Path

import pytest
from Bio.Seq import reverse_complement, translate

from benchmarks.gene_sets import accuracy, diverged, genes_in
from seqduck.analysis.genes.eukaryote.evidence import read_evidence
from seqduck.analysis.genes.eukaryote.marks import INTRON
from seqduck.analysis.genes.inputs import Contigs
from seqduck.core.errors import InputError
from seqduck.store.runs import Run


@pytest.fixture
def known(db, fasta, worm):
    known = worm.on("III")
    db.ingest(fasta("g.fa", known.records))
    return known


def called(db, *evidence, source="g", **options):
    return db.genes.call(source, model="fly", evidence=list(map(str, evidence)), **options)


def judged(db, known, *evidence):
    return accuracy(genes_in(called(db, *evidence)), known.genes)


def coding(known):
    for number, ((seq, strand, exons), *_) in enumerate(known.genes):
        text = "".join(known.records[seq][start - 1 : end] for start, end in exons)
        yield f"t{number}", reverse_complement(text) if strand == "-" else text


def test_transcripts_and_proteins(db, fasta, known):
    plain = judged(db, known)
    turned = {name: reverse_complement(text) for name, text in coding(known)}  # as ESTs may be
    transcripts = db.search(fasta("t.fa", turned), "g", spliced=True).run_id
    proteins = fasta("p.faa", {name: translate(text[:-3]) for name, text in coding(known)})
    unspliced, spliced = (db.search(proteins, "g", spliced=each).run_id for each in (False, True))
    assert plain.whole < 8
    assert judged(db, known, transcripts).whole >= 18 and judged(db, known, spliced).whole >= 22
    assert judged(db, known, unspliced).f1 > plain.f1 + 0.1
    assert judged(db, known, db.search("g", proteins).run_id).f1 > plain.f1 + 0.1
    both = called(db, transcripts, spliced, plot="g.svg")
    assert sum(row["has_evidence"] for row in both) >= 24 and Path("g.svg").exists()
    assert genes_in(called(db, f"sql:FROM hits WHERE run_id = {spliced}")) == genes_in(
        called(db, spliced)
    )
    inner = {gene for gene in genes_in(called(db, spliced)) if 60_000 < gene.exons[0][0] < 90_000}
    assert inner and inner <= set(genes_in(called(db, spliced, source="g:III:40001-120000")))


def test_show_draws_the_evidence_and_annotation_of_its_time(db, fasta, known, shows_the_same):
    line = "III\t.\t{}\t{}\t{}\t.\t+\t0\tID={}\n"
    Path("a.gff3").write_text("##gff-version 3\n" + line.format("CDS", 101, 400, "a"))
    db.ingest("a.gff3", name="g")
    forms = next(forms for forms in known.genes if len(forms[0].exons) > 2)
    end = forms[0].exons[-1][1] + 500
    query = (
        "sql:SELECT collection, seq, {} AS start_pos, {} AS end_pos, NULL AS strand FROM sequences"
    )
    intron = query.format(forms[0].exons[0][1] + 1, forms[0].exons[1][0] - 1)

    def disturb():
        Path("b.gff3").write_text("##gff-version 3\n" + line.format("CDS", 601, 900, "b"))
        db.ingest([fasta("more.fa", {"more": "ACGT" * 50}), "b.gff3"], name="g")

    arguments = ["genes", "call", f"g:III:1-{end}", "--model", "worm", "--evidence", intron]
    formats = ["fasta", "fna", "gff3", "genbank"]
    written = shows_the_same(arguments, formats, {"--plot": "a.svg"}, disturb)
    assert b"annotated" in written["a.svg"] and b"introns" in written["a.svg"]


def test_a_related_genome_as_query_or_target(db, fasta, known):
    related = diverged(known.records, known.genes, 0.2, seed=1)
    db.ingest(
        fasta("related.fa", {name: reverse_complement(each) for name, each in related.items()})
    )
    plain, one, other = judged(db, known), db.search("related", "g"), db.search("g", "related")
    for hits in (one, other):
        helped = judged(db, known, hits.run_id)
        assert helped.f1 > plain.f1 + 0.15 and helped.whole > plain.whole + 3


def test_a_related_genome_that_has_changed_is_refused(db, fasta, known):
    text = known.records["III"][:5000]
    db.search(fasta("related.fa", {"x": text}), "g")
    fasta("related.fa", {"x": text[1:]})
    with pytest.raises(InputError, match="has changed since the search"):
        called(db, "last")


def test_the_genetic_code_of_a_search_is_heeded(db, known, capfd):
    protein = translate(next(coding(known))[1][:-3])
    db.search(protein, "g:III:1-30000", spliced=True, genetic_code=6)
    called(db, "last", source="g:III:1-30000")
    assert "found with genetic code 6, but the model" in capfd.readouterr().err


def test_a_table_of_introns(db, known):
    lines = [
        f"{seq},{end + 1},{start - 1},{strand},500\n"
        for (seq, strand, exons), *_ in known.genes
        for (_, end), (start, _) in pairwise(exons)
    ]
    Path("introns.csv").write_text("seq,start_pos,end_pos,strand,score\n" + "".join(lines))
    db.ingest("introns.csv", name="introns")
    query = "sql:SELECT 'g' AS collection, * {} FROM introns"
    stranded = judged(db, known, query.format(""))
    assert stranded.f1 > judged(db, known).f1 + 0.15
    assert judged(db, known, query.format("REPLACE (NULL AS strand)")) == stranded
    with pytest.raises(InputError, match="are GT-AG or GC-AG; give each intron's own first"):
        called(db, query.format("REPLACE (start_pos - 1 AS start_pos)"))
    with pytest.raises(InputError, match="lies on other:III, and none of it on 'g'"):
        called(db, query.format("").replace("'g'", "'other'"))
    assert judged(db, known, query.format("") + " WHERE false") == judged(db, known)


@pytest.mark.parametrize(
    "name, line",
    [
        ("introns.bed", "III\t{0}\t{1}\tj\t{2}\t+"),
        ("junctions.bed", "III\t{3}\t{4}\tj\t{2}\t+\t{3}\t{4}\t0\t2\t20,20\t0,{5}"),
        ("hints.gff3", "III\tb2h\tintron\t{6}\t{1}\t0\t+\t.\tmult={2};src=E"),
    ],
)
def test_introns_and_their_reads_as_other_tools_write_them(db, fasta, name, line):
    introns = [(100, 200, 7), (300, 450, 90)]
    lines = (line.format(a, b, n, a - 20, b + 20, b - a + 20, a + 1) for a, b, n in introns)
    Path(name).write_text("\n".join(lines))
    db.ingest([fasta("g.fa", {"III": "ACGT" * 200}), name])
    contigs = Contigs.open(db._store, "g", shortest=1, save=False)
    marks = read_evidence(contigs, ["sql:FROM features"], Run("genes call", {})).marks
    assert set(marks.kind) == {INTRON}
    assert list(zip(marks.start, marks.start + marks.size, marks.support, strict=True)) == introns
    with pytest.raises(InputError, match="not a file"):
        called(db, name)
    with pytest.raises(InputError, match="introns alone"):
        db.genes.train("g", evidence="sql:FROM features")
