import gzip
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from Bio import SeqIO
from Bio.Seq import Seq

from seqduck.analysis.search.tables import HITS
from seqduck.core.errors import InputError, UsageError
from seqduck.framework.stored_run import StoredRun
from seqduck.store.runs import Run
from seqduck.store.saving import save_run

TAIL = "GAUCACCUCCUUA"


def places(rows):
    return {(row["start_pos"], row["end_pos"], row["strand"]) for row in rows}


def level(db, name, reference):
    return next(row for row in db.genes.compare("last", reference) if row["level"] == name)


def verified(shared, name):
    lines = gzip.decompress(shared(f"starts/{name}.tsv.gz").read_bytes()).decode().splitlines()
    return {(int(start), int(end), strand) for _, start, end, strand in map(str.split, lines[1:])}


def test_a_leaderless_genome_beats_prodigals_starts(db, shared):
    name = "deinococcus-deserti-vcd115"
    genes = db.genes.call(shared(f"genomes/{name}.fa.gz"))
    assert len(places(genes) & verified(shared, name)) >= 370  # Prodigal has 334 of 384
    assert level(db, "genes", shared(f"genomes/{name}.gff3.gz"))["f1"] > 0.955
    (model,) = db.sql("FROM last_gene_models")
    assert model["other_motif"].startswith("TA") and model["other_motif"].endswith("T")
    assert model["other_spacer"] == 6 and model["other_share"] > 0.3


@pytest.mark.parametrize("name", ["escherichia-coli-k12-mg1655", "bacillus-subtilis-168"])
def test_the_learned_site_is_shine_dalgarno(db, fasta, letters, name):
    (model,) = db.genes.train(fasta("g.fa", {"g": letters(name)[:800_000]}), rrna=TAIL)
    assert "AGGA" in model["rbs"].upper() and 5 <= model["rbs_spacer"] <= 9
    assert model["rrna_pairs"].count("|") >= 5


def test_code_4_is_detected_and_an_option_overrides_it(db, shared, fasta, letters, ecoli):
    name = "mycoplasma-genitalium-g37"
    genes = db.genes.call(shared(f"genomes/{name}.fa.gz"))
    assert {row["genetic_code"] for row in genes} == {4}
    assert any("genetic code 4" in note for note in genes.notes)
    assert level(db, "genes", shared(f"genomes/{name}.gff3.gz"))["sensitivity"] > 0.98
    mixed = fasta("mixed.fa", {"m": letters(name)[:30_000], "e": ecoli[:30_000]})
    codes = {(row["seq"], row["genetic_code"]) for row in db.genes.call(mixed, model="general")}
    assert codes == {("m", 4), ("e", 11)}
    assert {row["genetic_code"] for row in db.genes.call(mixed, genetic_code=11)} == {11}


@pytest.mark.parametrize("length", [300_000, 5_000])
def test_origin_strand_and_threads_change_nothing(db, fasta, ecoli, length):
    text, turn = ecoli[:length], 1500  # within thrA
    turned = text[turn:] + text[:turn]
    versions = {"a": text, "b": turned, "c": str(Seq(turned).reverse_complement())}
    found = []
    for threads, (name, version) in enumerate(versions.items(), 1):
        db.ingest(fasta(f"{name}.fa", {"x": version}), circular=True)
        genes = list(db.genes.call(name, threads=threads))
        assert name == "a" or any(row["end_pos"] > length for row in genes)
        for row in genes:
            bases = Seq((version * 2)[row["start_pos"] - 1 : row["end_pos"]])
            bases = bases.reverse_complement() if row["strand"] == "-" else bases
            assert bases.translate(11, cds=True) == row["protein"]
        found.append(sorted((row["protein"], row["score"], row["confidence"]) for row in genes))
    assert found[0] == found[1] == found[2]


def test_genes_stop_at_gaps_and_edges(db, fasta, ecoli):
    # thrA is 337..2799, thrB 2801..3733 and thrC 3734..5020.
    text = ecoli[600:1500] + "N" * 30 + ecoli[1530:3000] + "NR" + ecoli[3002:4500]
    genes = list(db.genes.call(fasta("gap.fa", {"x": text})))
    assert [
        (g["start_pos"], g["end_pos"], g["partial_start"], g["partial_end"]) for g in genes
    ] == [
        (1, 900, True, True),
        (931, 2199, True, False),
        (2201, 3133, False, False),
        (3134, 3898, False, True),
    ]
    assert genes[0]["start_codon"] is None and "X" in genes[2]["protein"]


def test_a_region_is_reported_in_its_sequences_positions(db, fasta, ecoli):
    db.ingest(fasta("g.fa", {"x": ecoli[:9000]}))
    for region in ("g:x:2701-5100", "g:x:2701-5100:-"):
        assert {(2801, 3733, "+"), (3734, 5020, "+")} <= places(db.genes.call(region))


def test_a_saved_model_repeats_the_calls_and_is_calibrated(db, fasta, ecoli):
    genome = fasta("g.fa", {"x": ecoli[:600_000]})
    db.genes.train(genome, name="m")
    own, reused = (db.genes.call(genome, model=m, save=False).to_arrow() for m in (None, "m"))
    assert own == reused
    bases = np.random.default_rng(3).choice(list("ACGT"), 2_000_000)
    noise = fasta("noise.fa", {"x": "".join(bases)})
    for model in ("m", None):
        genes = db.genes.call(noise, model=model, save=False)
        assert 1 / 2.5 < len(genes) / (2 * max(row["evalue"] for row in genes)) < 2.5
    assert db.genes.call(genome, model="run:2", save=False).to_arrow() == own
    with pytest.raises(InputError, match="run 1 saved no gene model"):
        db.genes.call(genome, model="run:1")
    with pytest.raises(UsageError, match="for genetic code 11"):
        db.genes.call(genome, model="m", genetic_code=4)
    with pytest.raises(InputError, match="did you mean 'general'"):
        db.genes.call(genome, model="generl")


@pytest.mark.parametrize(
    ("using", "method"), [("annotation", "icm"), ("orfs", "codon"), ("hits", "markov")]
)
def test_each_way_of_training_finds_unseen_genes(db, store, shared, using, method):
    name = "escherichia-coli-k12-mg1655"
    db.ingest([shared(f"genomes/{name}.fa.gz"), shared(f"genomes/{name}.gff3.gz")], name="e")
    if using == "hits":
        store_hits(db, store)
    (model,) = db.genes.train("e:NC_000913.3:1-900000", name="m", using=using, method=method)
    assert (model["trained_on"], model["method"]) == (using, method)
    genes = places(db.genes.call("e:NC_000913.3:3000001-3600000", model="m"))
    truth = {gene for gene in verified(shared, name) if 3_000_000 < gene[0] < 3_598_000}
    assert len(genes & truth) > 0.92 * len(truth) > 50
    if using == "hits":  # a later search must not take its place, with or without a record of it
        save_run(store, Run("search", {}), {"hits": HITS.rows()})
        stored = StoredRun.find(store, str(model["run_id"]))
        assert stored.input_runs == {"last_hits": 2}
        for each in (stored, replace(stored, input_runs=None)):
            assert each.pinned().evidence == ("run:2",)


def store_hits(db, store):
    """A run of `search` in which a protein matches all but the ends of each annotated gene."""
    rows = db.sql(
        "SELECT collection, seq, start_pos + 6 AS start_pos, end_pos - 6 AS end_pos, strand, "
        "1e-9 AS evalue, if(strand = '+', 1, -1) AS target_frame "
        "FROM features WHERE feature_type = 'CDS' AND blocks IS NULL"
    )
    save_run(store, Run("search", {}), {"hits": HITS.rows(rows.to_arrow().to_pydict())})


@pytest.mark.parametrize("genome_is_query", [False, True])
def test_a_hit_settles_the_start(db, fasta, ecoli, genome_is_query):
    db.ingest(fasta("g.fa", {"x": ecoli[:60_000]}))
    plain = {row["protein"][-20:]: row["protein"] for row in db.genes.call("g")}
    longer = {
        orf["name"]: orf["protein"]
        for orf in db.genes.orfs("g", starts="alternative")
        if orf["start_codon"] in ("ATG", "GTG", "TTG")
        and len(orf["protein"]) > len(plain.get(orf["protein"][-20:], orf["protein"])) + 8
    }
    sources = [fasta("p.faa", longer), "g"]
    db.search(*(sources[::-1] if genome_is_query else sources), run_name="known")
    supported = {g["protein"] for g in db.genes.call("g", evidence="last") if g["has_evidence"]}
    for name in ("known", "run:known"):
        genes = db.genes.call("g", evidence=name, run_name="calls")
        assert {g["protein"] for g in genes if g["has_evidence"]} == supported
    assert {row["f1"] for row in db.genes.compare("calls", "run:calls")} == {1}
    assert len(longer) >= 3
    for protein in longer.values():
        assert any(each[1:] in protein and len(each) >= len(protein) - 5 for each in supported)
    with pytest.raises(InputError, match="no run '2' with hits"):
        db.genes.call("g", evidence="2")


def test_every_format_holds_the_same_genes(db, cli, fasta, ecoli, peer, tmp_path):
    text = ecoli[1500:12_000] + ecoli[:1500]
    db.ingest(fasta("g.fa", {"x": text}), circular=True)
    genes = db.genes.call("g")
    for suffix in ("faa", "fna", "gbk", "gff3", "gtf"):
        genes.write(f"out.{suffix}")
    proteins = [row["protein"] for row in genes]
    assert [record.seq for record in SeqIO.parse("out.faa", "fasta")] == proteins
    assert [r.seq.translate(11, cds=True) for r in SeqIO.parse("out.fna", "fasta")] == proteins
    record = SeqIO.read("out.gbk", "genbank")
    assert [feature.translate(record.seq) for feature in record.features] == proteins
    subprocess.run([peer("gt"), "gff3validator", "-typecheck", "so", "out.gff3"], check=True)
    for file in ("out.gbk", "out.gff3"):
        assert level(db, "starts", file)["f1"] == 1
    assert Path("out.gtf").read_text().count("\tstop_codon\t") == len(proteins)
    query = "sql:SELECT name, protein AS sequence FROM last_genes"
    assert cli("get", query).out.count(">") == len(proteins)


@pytest.mark.parametrize(
    ("command", "source", "records"),
    [
        ("call", "g.fa", 2),
        ("call", "g:x:8001-13000", 1),
        ("call", "g:bare", 1),
        ("orfs", "g", 2),
        ("orfs --window 96", "g:x:1-2000", 0),
    ],
)
def test_show_writes_what_the_command_did(
    db, fasta, ecoli, shows_the_same, command, source, records
):
    path = fasta("g.fa", {"bare with no genes": "ACGT" * 9, "x": ecoli[1500:12_000] + ecoli[:1500]})
    if source != "g.fa":
        db.ingest(path, circular=True)

    def disturb():
        Path(path).unlink()
        Path("a.gff3").write_text("##gff-version 3\nx\t.\tCDS\t1\t9000\t.\t+\t0\tID=a\n")
        db.ingest([fasta("more.fa", {"more": ecoli[:3000]}), "a.gff3"], name="g")

    formats = ["bed", "gff3", *["fasta", "fna", "ffn", "genbank", "gtf"] * bool(records)]
    arguments = ["genes", *command.split(), source]
    written = shows_the_same(arguments, formats, {"--plot": "a.svg"}, disturb)
    assert written.get("genbank", b"").count(b"LOCUS") == records


def test_a_file_that_is_not_saved_has_every_format(cli, fasta, ecoli):
    path = fasta("g.fa", {"x a phage": ecoli[:6000]})
    runs = [("genes", "call", path, "--format", each) for each in ("fna", "genbank", "gff3")]
    unsaved = [cli(*each, "--no-save").out for each in runs]
    assert all(unsaved) and unsaved == [cli(*each).out for each in runs]


@pytest.mark.parametrize("command", ["call", "orfs"])
@pytest.mark.parametrize(
    ("text", "code", "message"),
    [
        ("MKLVEEFPQ" * 20, 1, "is protein"),
        ("N" * 5000, 0, "only unknown bases"),
        ("ATGAAATAA", 0, "too short"),
        (None, 0, "no sequences"),
    ],
)
def test_input_without_genes_gets_a_message(cli, fasta, command, text, code, message):
    outcome = cli("genes", command, fasta("x.fa", {"x": text} if text else {}))
    assert outcome.code == code and message in outcome.err
    assert len(outcome.out.splitlines()) == 1 - code


def test_options_that_would_be_ignored_are_refused(db, fasta, ecoli):
    phage = fasta("g.fa", {"x": ecoli[:5000]})
    with pytest.raises(UsageError, match="--method, which is for training"):
        db.genes.call(phage, model="general", method="icm")
    with pytest.raises(InputError, match="too few long genes"):
        db.genes.call(phage, method="icm")
    with pytest.raises(InputError, match="too few long genes"):
        db.genes.train(phage)
    with pytest.raises(InputError, match="no stored CDS"):
        db.genes.train(phage, using="annotation")
