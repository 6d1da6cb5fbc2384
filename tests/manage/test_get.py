import gzip
import io
import random
import re
import subprocess
from pathlib import Path

import pytest
from Bio import SeqIO
from Bio.Seq import reverse_complement
from hypothesis import given, settings
from hypothesis import strategies as st

import seqduck
from seqduck import SeqduckError
from seqduck.formats.annotated import read_annotated
from seqduck.formats.annotation.feature import from_rows
from seqduck.formats.records import FeatureBatch, SequenceRecord
from seqduck.formats.writers.genbank import write_genbank

ECOLI = "genomes/escherichia-coli-k12-mg1655"
TESTS = "usr/share/doc/python-biopython-doc/Tests"


def letters(result):
    return {row["name"]: row["sequence"] for row in result}


def rows_of(db, table, collection, leaving=""):
    leaving += ", annotation" * (table == "features")  # the name of its file
    query = f"SELECT * EXCLUDE (collection{leaving}) FROM {table} WHERE collection = '{collection}'"
    return list(db.sql(query + (" ORDER BY feature_id" if table == "features" else "")))


def kept_by_gff3(db, collection):
    """Features gain IDs, and a spliced RNA's parts move to lines of their own."""
    chosen = f"WHERE collection = '{collection}'"
    features = f"""SELECT * EXCLUDE (collection, annotation, feature_id, attributes, feature_name)
        FROM features {chosen} AND NOT regexp_matches(feature_type, 'exon|RNA|transcript')
        ORDER BY feature_id"""
    transcripts = f"""SELECT seq, start_pos, end_pos, strand, blocks, cds_blocks, cds_phase
        FROM transcripts('{collection}') ORDER BY ALL"""
    return [list(db.sql(query)) for query in (features, transcripts)]


def run(*command):
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def translations(record):
    features = (each for each in record.features if "translation" in each.qualifiers)
    return [each.qualifiers["translation"][0] for each in features]


@pytest.fixture(scope="module")
def ecoli(shared, tmp_path_factory):
    db = seqduck.connect(tmp_path_factory.mktemp("ecoli") / "db.duckdb")
    db.ingest(shared(f"{ECOLI}.gbk.gz"), name="ecoli")
    return db


@pytest.fixture(scope="module")
def ecoli_record(shared):
    with gzip.open(shared(f"{ECOLI}.gbk.gz"), "rt") as stream:
        return SeqIO.read(stream, "genbank")


def test_every_cds_of_e_coli_gives_its_translation(ecoli, ecoli_record):
    counts = "SELECT count(*) AS n, count(attributes['exception']) AS excused FROM features"
    assert list(ecoli.sql(f"{counts} WHERE feature_type = 'CDS'")) == [{"n": 4315, "excused": 0}]
    proteins = ecoli.get("ecoli", translate=True)
    assert list(letters(proteins).values()) == translations(ecoli_record)
    assert proteins.notes == ["left out 17 pseudogenes"]


def test_e_coli_comes_back_byte_for_byte(ecoli, shared, tmp_path):
    ecoli.get("ecoli").write(tmp_path / "out.gbk")
    assert (tmp_path / "out.gbk").read_bytes() == gzip.decompress(
        shared(f"{ECOLI}.gbk.gz").read_bytes()
    )


@pytest.mark.parametrize("suffix", ["gff3", "gtf"])
def test_proteins_survive_a_change_of_format(ecoli, ecoli_record, db, peer, suffix):
    ecoli.get("ecoli").write("e.fa")
    ecoli.get("ecoli").write(f"e.{suffix}")
    if suffix == "gff3":
        run(peer("gt"), "gff3validator", "e.gff3")
    db.ingest(["e.fa", f"e.{suffix}"], name="again")
    assert list(letters(db.get("again", translate=True)).values()) == translations(ecoli_record)
    operon = "NC_000913.3:1-30000"
    genes = letters(db.get(f"again:{operon}", type="CDS"))
    assert genes and genes == letters(ecoli.get(f"ecoli:{operon}", type="CDS"))


def test_samtools_and_bedtools_cut_what_we_cut(ecoli, tmp_path, peer):
    genome, bed = tmp_path / "e.fa.gz", tmp_path / "e.bed"
    ecoli.get("ecoli").write(genome)
    cut = run(peer("samtools"), "faidx", genome, "NC_000913.3:2000-9000").split()[1:]
    assert ["".join(cut)] == list(letters(ecoli.get("ecoli:NC_000913.3:2000-9000")).values())
    ecoli.get("ecoli").write(tmp_path / "e.fa")
    pseudo = ecoli.get(  # BED has no way to say a frameshift's overlapping blocks
        "sql:FROM features WHERE 'pseudo' IN attributes AND (blocks IS NULL OR NOT list_has_any("
        "[b.start_pos FOR b IN blocks], [b.end_pos FOR b IN blocks]))"
    )
    pseudo.write(bed)
    command = ["getfasta", "-fi", tmp_path / "e.fa", "-bed", bed, "-s", "-split", "-tab"]
    assert run(peer("bedtools"), *command).split()[1::2] == list(letters(pseudo).values())


@pytest.mark.parametrize("animal", ["c-elegans", "drosophila"])
def test_cds_lines_without_ids_give_the_published_proteins(db, shared, animal):
    stem = f"eukaryote/{animal}-1pct"
    db.ingest([shared(f"{stem}.fa.gz"), shared(f"{stem}-coding-genes.gff3.gz")], name="a")
    with gzip.open(shared(f"{stem}-proteins.faa.gz"), "rt") as stream:
        published = [str(each.seq).rstrip("*") for each in SeqIO.parse(stream, "fasta")]
    proteins = letters(db.get("a", translate=True))
    assert sorted(proteins.values()) == sorted(published)
    exon = next(iter(db.sql("FROM features WHERE feature_type = 'CDS' AND phase > 0")))
    region = f"a:{exon['seq']}:{exon['start_pos']}-{exon['start_pos']}"
    near = letters(db.get(region, type="CDS", translate=True))
    assert near and near.items() <= proteins.items()


@pytest.mark.filterwarnings("ignore:Dropping bond")
def test_flat_files_make_round_trips(db, debian_data, peer):
    folder = debian_data("python-biopython-doc") / TESTS
    names = ["NC_000932.gb.gz", "NC_005816.gb.gz", "one_of.gb.gz", "1MRR_A.gp.gz", "cor6_6.gb.gz"]
    for name in [*(f"GenBank/{name}" for name in names), "EMBL/AE017046.embl.gz"]:
        first = re.sub(r"\W", "_", name)
        db.ingest(folder / name, name=first)
        for suffix in ("gbk", "gff3", "fa"):
            db.get(first).write(f"out.{suffix}")
        assert len(list(SeqIO.parse("out.gbk", "genbank"))) == len(db.get(first))
        if "NC_000932" not in name:  # gt miscounts the phases of a CDS on both strands
            run(peer("gt"), "gff3validator", "out.gff3")
        db.ingest("out.gbk", name=f"{first}_gbk")
        db.ingest(["out.fa", "out.gff3"], name=f"{first}_gff")
        assert rows_of(db, "features", f"{first}_gbk") == rows_of(db, "features", first)
        assert kept_by_gff3(db, f"{first}_gff") == kept_by_gff3(db, first)
        for copy, leaving in (("gbk", ", attributes" * ("EMBL" in name)), ("gff", ", attributes")):
            assert rows_of(db, "sequences", f"{first}_{copy}", f", first_chunk{leaving}") == (
                rows_of(db, "sequences", first, f", first_chunk{leaving}")
            )


@pytest.mark.filterwarnings("ignore:Dropping bond")
def test_biopython_reads_uniprot_as_genpept(db, debian_data):
    db.get(debian_data("python-biopython-doc") / TESTS / "SwissProt/multi_ex.txt.gz").write("u.gp")
    records = list(SeqIO.parse("u.gp", "genbank"))
    assert (len(records), records[0].id, len(records[0])) == (8, "P00750", 562)
    assert all(feature.location is not None for each in records for feature in each.features)


def test_a_chloroplast_translates_across_strands(db, debian_data):
    path = debian_data("python-biopython-doc") / TESTS / "GenBank/NC_000932.gb.gz"
    with gzip.open(path, "rt") as stream:
        expected = translations(SeqIO.read(stream, "genbank"))
    assert list(letters(db.get(path, translate=True)).values()) == expected
    assert not db.path.exists()


@pytest.mark.parametrize(
    ("name", "format"),
    [
        ("arabidopsis-u89959-cds.gff3", "gff3"),
        ("eden-canonical-gene.gff3", "gff3"),
        ("wormbase-ws199.gff3", "gff3"),
        ("ensembl.gtf", "gtf"),
        ("gencode-v19.gtf", "gtf"),
        ("ucsc-track-lines.bed", "bed"),
        ("ncbi-old.gff3", None),
        ("wormbase.gff2", None),
    ],
)
def test_annotation_makes_a_round_trip_and_valid_gff3(db, shared, fasta, peer, name, format):
    path = shared(f"formats/{name}.gz")
    lines = gzip.decompress(path.read_bytes()).decode().splitlines()
    seqs = {line.split()[0] for line in lines if re.search(r"\s\d+\s+\d+\s", line)}
    genome = fasta("g.fa", dict.fromkeys(seqs - {"##sequence-region"}, "ACGT"))
    db.ingest([genome, path], name="a")
    db.get("sql:FROM features").write("out.gff3")
    if format is not None:
        db.get("a").write("out", format)
        db.ingest([genome, "out"], name="b")
        assert rows_of(db, "features", "b") == rows_of(db, "features", "a")
    run(peer("gt"), "gff3validator", "out.gff3")


PLASMID = "".join(random.Random(2).choices("ACGT", k=300))
TABLE = {
    "a": "join(271..300,1..30)",
    "b": "complement(join(40..70,100..128))",
    "c": "join(complement(200..229),140..169)",
    "d": "complement(join(250..279,11..40))",
}


@pytest.fixture(scope="module")
def plasmid(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plasmid")
    table = "".join(f'     CDS  {place}\n{"/gene":>26}="{name}"\n' for name, place in TABLE.items())
    text = f"LOCUS p 300 bp DNA circular\nFEATURES\n{table}ORIGIN\n 1 {PLASMID}\n//\n"
    (folder / "p.gb").write_text(text)
    db = seqduck.connect(folder / "db.duckdb")
    db.ingest(folder / "p.gb", name="c")
    db.get("c").write(folder / "whole.gb")
    return db, folder, letters(db.get("c", type="CDS"))


@settings(max_examples=12)
@given(st.integers(1, 300), st.integers(0, 299), st.sampled_from("+-"))
def test_features_of_an_excerpt_lie_on_their_own_letters(plasmid, start, extent, strand):
    db, folder, whole = plasmid
    db.get(f"c:p:{start}-{start + extent}:{strand}").write(folder / "cut.gb")
    record = SeqIO.read(folder / "cut.gb", "genbank")
    expected = (PLASMID * 2)[start - 1 : start + extent]
    assert record.seq == (expected if strand == "+" else reverse_complement(expected))
    inside = {(position - 1) % 300 + 1 for position in range(start, start + extent + 1)}
    found = {each.qualifiers["gene"][0]: each for each in record.features}
    for each in SeqIO.read(folder / "whole.gb", "genbank").features:
        name = each.qualifiers["gene"][0]
        kept = [n for n, position in enumerate(each.location) if position + 1 in inside]
        assert (name in found) == bool(kept)
        if kept:
            assert found[name].extract(record.seq) == "".join(whole[name][n] for n in kept)
            assert found[name].qualifiers.get("codon_start", ["1"]) == [str(-kept[0] % 3 + 1)]


NASTY = st.text("aZ \t=;,%&\"'/\\#é>", min_size=1, max_size=70)


@settings(max_examples=12)
@given(st.lists(NASTY, min_size=1, max_size=8))
def test_any_text_stays_text(plasmid, values):
    db = plasmid[0]
    quoted = ", ".join("'{}'".format(value.replace("'", "''")) for value in values)
    attributes = f"MAP {{'Key': [{quoted}], 'gene_id': ['g']}} AS attributes"
    result = db.get(f"sql:SELECT * REPLACE ({attributes}) FROM features LIMIT 1")
    (feature,) = from_rows(
        db.sql(f"SELECT * REPLACE ({attributes}) FROM features LIMIT 1").to_arrow()
    )
    for format in ("gff3", "gtf", "genbank"):
        stream = io.BytesIO()
        if format == "genbank":
            write_genbank(SequenceRecord("p", None, b"A" * 400, "dna"), [feature], stream)
        else:
            result.write(stream, format)
        items = read_annotated(format, stream.getvalue().decode().split("\n"), "x")
        (rows,) = (item.rows for item in items if isinstance(item, FeatureBatch))
        assert list(from_rows(rows))[-1].attributes["Key"] == values, format


GENES = """##gff-version 3
s\t.\tCDS\t1\t12\t.\t+\t0\tID=whole
s\t.\tCDS\t1\t12\t.\t+\t0\tID=open;start_range=.,1
s\t.\tCDS\t3\t11\t.\t+\t1\tID=shifted;transl_table=4
s\t.\tCDS\t1\t12\t.\t+\t0\tID=selenium;transl_except=(pos:4..6%2Caa:Sec)
"""


def test_starts_phases_codes_and_exceptions(db, fasta, cli):
    Path("g.gff").write_text(GENES)
    db.ingest([fasta("g.fa", {"s": "GTGTGAAAATAA"}), "g.gff"], name="g")
    proteins = db.get("g", translate=True)
    assert letters(proteins) == {"whole": "MWK", "open": "VWK", "shifted": "WK", "selenium": "MUK"}
    standard = db.get("g", translate=True, genetic_code=1)
    assert letters(standard)["whole"] == "V*K"
    assert "3 of 4 proteins have a stop" in standard.notes[0]
    assert cli("get", "g:s:4-9", "--translate").out.split()[-1] == "WK"
    assert cli("get", "g", "--format", "tsv").out == "name\tsequence\ns\tGTGTGAAAATAA\n"


def test_two_cds_of_one_gene_in_a_flat_file_stay_two(db):
    entries = (("gene", "1..12"), ("CDS", "1..6"), ("CDS", "7..12"))
    table = "".join(f'     {kind} {place}\n{"/gene":>26}="a"\n' for kind, place in entries)
    Path("a.gb").write_text(f"LOCUS a 12 bp DNA\nFEATURES\n{table}ORIGIN\n 1 atgaaaatgccc\n//\n")
    assert letters(db.get("a.gb", translate=True)) == {"a|a:1-6": "MK", "a|a:7-12": "MP"}


def test_collections_that_share_names_stay_apart(db, fasta, cli):
    db.ingest(fasta("a.fa", {"s first": "ACGT" * 1000, "t": "acgtN"}))
    db.ingest(fasta("b.fa", {"s": "GG"}))
    db.get("a,b").write("both.fa")
    assert {each.description: each.seq for each in SeqIO.parse("both.fa", "fasta")} == {
        "a:s first": "ACGT" * 1000,
        "a:t": "acgtN",
        "b:s": "GG",
    }
    assert cli("get", "sql:FROM features")[:2] == (0, "")


@pytest.mark.parametrize(
    ("options", "format", "message"),
    [
        ({"type": "CDSs"}, "fasta", "did you mean 'CDS'"),
        ({"genetic_code": 4}, "fasta", "add --translate"),
        ({"translate": True, "genetic_code": 7}, "fasta", "no genetic code 7"),
        ({"translate": True}, "bed", "no sequence to translate"),
    ],
)
def test_options_are_honoured_or_refused(plasmid, options, format, message):
    db, folder, _ = plasmid
    with pytest.raises(SeqduckError, match=message):
        db.get("c", **options).write(folder / "refused", format)
    assert not (folder / "refused").exists()


def test_transcripts_from_gff3_are_spliced_as_wormbase_has_them(db, shared):
    files = (shared(f"eukaryote/c-elegans-1pct{end}.gz") for end in (".fa", "-coding-genes.gff3"))
    db.ingest([str(file) for file in files], name="worm")
    published = db.get(str(shared("eukaryote/c-elegans-1pct-cdna.fa.gz")))
    wanted = sorted(row["sequence"].upper() for row in published)
    query = "sql:FROM features WHERE feature_type = 'mRNA'"
    for result in (db.get("worm", type=["mRNA"]), db.get(query)):
        assert sorted(row["sequence"].upper() for row in result) == wanted
    counted = db.words.count(query, k=1, strand="forward", save=False)
    assert sum(row["count"] for row in counted) == sum(map(len, wanted))


def test_columns_that_a_query_adds_to_features_are_attributes_in_gff3(plasmid, db):
    plasmid[0].sql(
        """SELECT *, 'a; b' AS product, NULL AS note, upper(feature_name) AS ID, 7 AS EC_number
        FROM features WHERE feature_type = 'CDS'"""
    ).write("added.gff3")
    db.ingest("added.gff3")
    stored = list(db.sql("FROM features WHERE feature_type = 'CDS' ORDER BY identifier"))
    assert [each["identifier"] for each in stored] == ["A", "B", "C", "D"]
    for gene, each in zip(TABLE, stored, strict=True):
        wanted = {"gene": [gene], "product": ["a; b"], "EC_number": ["7"], "note": None}
        assert {key: dict(each["attributes"]).get(key) for key in wanted} == wanted
