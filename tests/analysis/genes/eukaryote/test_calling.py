"""`genes call` with the ready models."""

import random
import subprocess
from pathlib import Path

import pytest
from Bio import SeqIO
from Bio.Seq import reverse_complement, translate
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.gene_sets import Gene, accuracy, genes_in, read_genes
from seqduck.analysis.genes.eukaryote import rows, strand
from seqduck.core.errors import InputError, UsageError


def coding_bases(gene, records):
    text = "".join((records[gene.seq] * 2)[start - 1 : end] for start, end in gene.exons).upper()
    return reverse_complement(text) if gene.strand == "-" else text


def check_sound(result, records):
    for row, gene in zip(result, genes_in(result), strict=True):
        open_5, open_3 = (row["partial_start"], row["partial_end"])[:: int(row["strand"] + "1")]
        text = coding_bases(gene, records)[row["phase"] :]
        protein = translate(text[: len(text) // 3 * 3])
        assert "*" not in protein[:-1] and protein.endswith("*") != open_3
        assert protein.rstrip("*") == row["protein"]
        assert open_5 or (text.startswith("ATG") and row["phase"] == 0)
        assert len(row["exon_confidence"]) == len(gene.exons)
        assert all(0 <= each <= 1 for each in row["exon_confidence"])
        assert "N" * 10 not in records[gene.seq][row["start_pos"] - 1 : row["end_pos"]]
        for (_, end), (start, _) in zip(gene.exons, gene.exons[1:], strict=False):
            intron = coding_bases(gene._replace(exons=((end + 1, start - 1),)), records)
            assert intron[:2] in ("GT", "GC") and intron[-2:] == "AG"


def test_the_vertebrate_model_is_as_good_as_genscan(db, fasta, vertebrates):
    result = db.genes.call(fasta("v.fa", vertebrates.records), model="vertebrate")
    assert accuracy(genes_in(result), vertebrates.genes).f1 > 0.8
    check_sound(result, vertebrates.records)


@settings(max_examples=6)
@given(seed=st.integers(0, 10**6), model=st.sampled_from(["vertebrate", "fly", "worm", "yeast"]))
def test_pieces_with_gaps_give_sound_genes(db, fasta, worm, seed, model):
    chance, pieces = random.Random(seed), {"tiny": "AC", "gap": "N" * 50}
    for number in range(40):
        at = chance.randrange(140_000)
        text = worm.records["II"][at : at + chance.choice([40, 400, 4000])]
        at = chance.randrange(len(text))
        pieces[f"p{number}"] = text[:at] + "N" * chance.choice([0, 1, 9, 10]) + text[at:]
    result = db.genes.call(fasta("p.fa", pieces), model=model, save=False)
    assert any(row["partial_start"] or row["partial_end"] for row in result)
    check_sound(result, pieces)


def test_a_gene_that_is_cut_keeps_its_exons_and_phase(db, fasta, vertebrates):
    whole = set(genes_in(db.genes.call(fasta("v.fa", vertebrates.records), model="vertebrate")))
    pieces, expected = {}, []
    for seq, _, exons in (f[0] for f in vertebrates.genes if f[0] in whole and len(f[0].exons) > 3):
        cut = (exons[0][1] + exons[1][0]) // 2
        pieces[seq] = vertebrates.records[seq][cut:]
        expected.append([Gene(seq, "+", tuple((a - cut, b - cut) for a, b in exons[1:]))])
    result = db.genes.call(fasta("cut.fa", pieces), model="vertebrate")
    assert accuracy(genes_in(result), expected).whole >= 0.5 * len(expected) > 5
    for row, gene in zip(result, genes_in(result), strict=True):
        if [gene] in expected:
            assert row["phase"] == len(coding_bases(gene, pieces)) % 3
    assert any(row["phase"] for row in result)
    check_sound(result, pieces)


def test_windows_tasks_and_threads_change_no_gene(db, fasta, worm, monkeypatch):
    path = fasta("w.fa", worm.on("I", "III").records)
    plain = db.genes.call(path, model="worm", threads=1, save=False)
    monkeypatch.setattr(strand, "WINDOW", 23_000)
    monkeypatch.setattr(rows, "_TASK_BASES", 1000)
    cut = db.genes.call(path, model="worm", threads=2, save=False)
    assert len(plain) > 40 and genes_in(cut) == genes_in(plain)
    for ours, theirs in zip(cut, plain, strict=True):
        assert ours["exon_confidence"] == pytest.approx(theirs["exon_confidence"], abs=1e-3)


def test_the_other_strand_and_another_origin_give_the_same_genes(db, fasta, worm):
    text, proteins = worm.records["I"][:56_000], {}
    for name, letters, circular in (
        ("line", text, False),
        ("turned", reverse_complement(text), False),
        ("circle", text, True),
        ("rotated", text[20_300:] + text[:20_300], True),
    ):
        db.ingest(fasta(f"{name}.fa", {"x": letters}), circular=circular)
        result = db.genes.call(name, model="worm")
        check_sound(result, {"x": letters})
        proteins[name] = sorted((row["protein"], row["exon_confidence"]) for row in result)
    assert proteins["line"] == proteins["turned"] and proteins["circle"] == proteins["rotated"]
    assert any(row["end_pos"] > len(text) and row["blocks"] for row in result)


def test_lower_case_counts_only_with_softmask(db, fasta, worm):
    text = worm.records["I"][:60_000].upper()
    plain = genes_in(db.genes.call(fasta("a.fa", {"x": text}), model="worm"))
    masked = fasta("b.fa", {"x": text[:40_000].lower() + text[40_000:]})
    assert genes_in(db.genes.call(masked, model="worm")) == plain
    shunned = genes_in(db.genes.call(masked, model="worm", softmask=True))
    assert shunned[-3:] == plain[-3:] and len(shunned) < len(plain) - 2
    with pytest.raises(InputError, match="is lower case"):
        db.genes.call(fasta("c.fa", {"x": text.lower()}), model="worm", softmask=True)


def test_every_format_gives_the_same_genes(db, cli, fasta, worm, peer):
    records = {"x": worm.records["I"][12_500:26_000], "y <b>": worm.records["II"][:20_000]}
    db.ingest(fasta("g.fa", records))
    records["y"], result = records.pop("y <b>"), db.genes.call("g", model="worm", plot="g.svg")
    genes, proteins = genes_in(result), [row["protein"] for row in result]
    assert "<svg" in Path("g.svg").read_text() and any(row["partial_start"] for row in result)
    for name in ("g.gff3", "g.gbk", "g.fna"):
        result.write(name)
    assert {forms[0] for forms in read_genes("g.gff3")} == set(genes)
    assert cli("sql", "FROM last_genes", "-o", "rows.gff3").code == 0
    for name in ("g.gff3", "rows.gff3"):  # the validator checks the phases
        subprocess.run([peer("gt"), "gff3validator", name], check=True, capture_output=True)
    bases = [str(record.seq).upper() for record in SeqIO.parse("g.fna", "fasta")]
    assert bases == [coding_bases(gene, records) for gene in genes]
    flat = [(f, r) for r in SeqIO.parse("g.gbk", "genbank") for f in r.features if f.type == "CDS"]
    assert [str(feature.extract(record.seq)) for feature, record in flat] == bases
    starts = [int(feature.qualifiers.get("codon_start", [1])[0]) for feature, _ in flat]
    assert starts == [row["phase"] + 1 for row in result]
    got = cli("get", "sql:FROM last_genes", "--translate").out.split("\n>")
    for text, protein in zip(got, proteins, strict=True):  # a last two bases may settle a residue
        assert "".join(text.splitlines()[1:]).startswith(protein)


def test_a_sequence_in_another_code_is_left_out(db, worm, capfd):
    text = worm.records["I"][:30_000]
    Path("g.gff3").write_text(
        f"m\t.\tregion\t1\t30000\t.\t+\t.\ttransl_table=5\nm\t.\tCDS\t1\t9\t.\t+\t0\ttransl_table=5\n##FASTA\n>m\n{text}\n>n\n{text}\n"
    )
    db.ingest("g.gff3", name="g")
    assert {row["seq"] for row in db.genes.call("g", model="worm")} == {"n"}
    assert "left out m" in capfd.readouterr().err
    with pytest.raises(InputError, match="is in genetic code 5, and the model in 1"):
        db.genes.call("g:m", model="worm")
    assert {row["seq"] for row in db.genes.call("g", model="worm", genetic_code=1)} == {"m", "n"}


def test_options_that_do_not_apply_are_refused(db, fasta):
    path = fasta("g.fa", {"x": "ACGT" * 100})
    for options in ({"softmask": True}, {"model": "fly", "genetic_code": 6}):
        with pytest.raises(UsageError):
            db.genes.call(path, **options)
    with pytest.raises(UsageError, match="eukaryote"):
        db.genes.orfs(path, model="fly")
    assert len(db.genes.call(path, model="fly", plot="none.png")) == 0


def test_called_genes_come_back_from_every_annotation_format(db, fasta, worm, peer):
    genome = fasta("g.fa", {"x": worm.records["I"][12_500:26_000]})
    db.ingest(genome)
    result = db.genes.call("g", model="worm", run_name="calls")
    query = """SELECT cds_blocks, cds_phase, partial_start, partial_end, blocks
        FROM transcripts('{}') ORDER BY start_pos"""
    called = list(db.sql(query.format("g")))
    assert any(row["blocks"] for row in called) and any(row["partial_start"] for row in called)
    sources = {"own": result} | {x: db.get(x) for x in ("g", "run:calls", "transcripts:g")}
    for number, (source, export) in enumerate(sources.items()):
        for suffix in ("gff3", "gtf", "gbk")[: 2 if ":" in source else 3]:
            export.write(file := f"out.{suffix}")
            db.ingest([genome, file][suffix == "gbk" :], name=f"{suffix}{number}")
            assert list(db.sql(query.format(f"{suffix}{number}"))) == called, (source, suffix)
        subprocess.run([peer("gt"), "gff3validator", "-typecheck", "so", "out.gff3"], check=True)
    db.get("run:calls").write("each.gbk")
    records = SeqIO.parse("each.gbk", "genbank")
    assert [[x.type for x in each.features] for each in records] == [
        ["source", "gene", "mRNA", "CDS"]
    ] * len(called)
