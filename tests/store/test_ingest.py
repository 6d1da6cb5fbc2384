import gzip
import hashlib
import json
import random
import subprocess
import zipfile
from pathlib import Path

import pytest
from Bio.Seq import reverse_complement

from seqduck import SeqduckError
from seqduck.store.collections import find_collection, list_collections
from seqduck.store.digests import stored_digests
from seqduck.store.ingest import committing, ingest_file
from seqduck.store.sources import resolve

GENOME = "".join(random.Random(1).choices("ACGT", k=5000))


def gff(*features):
    lines = (
        f"{seq}\t.\tgene\t{start}\t{end}\t.\t+\t.\t{more}\n" for seq, start, end, more in features
    )
    return "##gff-version 3\n" + "".join(lines)


def genbank(name, letters, gene):
    return (
        f"LOCUS       {name} {len(letters)} bp DNA circular\nVERSION     {name}.1\n"
        "FEATURES             Location/Qualifiers\n     CDS             1..6\n"
        f'                     /gene="{gene}"\n                     /transl_table=4\n'
        f"ORIGIN\n        1 {letters}\n//\n"
    )


def write(name, text):
    Path(name).write_text(text)
    return name


def rows(db, query):
    return [tuple(row.values()) for row in db.sql(query)]


def letters(store, source):
    found = resolve(store, source).sequences
    return {name: found[number].decode() for number, name in enumerate(found.names)}


def test_letters_come_back_whatever_their_length(db, store, fasta, monkeypatch):
    monkeypatch.setattr(committing, "_CHUNKS_AT_ONCE", 2)
    records = {f"s{n}": GENOME[:length] for n, length in enumerate([0, 1, 2048, 0, 2049, 5000, 0])}
    path = fasta("a.fa", records)
    result = db.ingest(path)
    assert letters(store, "a") == records
    assert not len(db.check())
    [(digests, collections)] = rows(db, "SELECT input_digests, collections FROM runs")
    assert json.loads(digests) == {path: hashlib.sha256(Path(path).read_bytes()).hexdigest()}
    assert (collections, result.run_id) == (["a"], 1)
    assert resolve(store, path).as_home(save=True).collections[0].name == "a"


def test_each_mistake_is_one_line_and_changes_nothing(cli, db, fasta):
    cli("ingest", fasta("a.fa", {"x": GENOME}))
    before = db.path.read_bytes()
    Path("other").mkdir()
    for arguments, message in [
        (["absent.fa"], "absent.fa: there is no such file"),
        ([write("empty.fa", "")], "empty.fa: it is empty"),
        ([write("none.gff", "##gff-version 3\n")], "none.gff: "),
        ([fasta("p.fa", {"p": "MKVLEEF"}), "--alphabet", "dna"], "line 1: 'p' is protein, not DNA"),
        (["p.fa", "--name", "a"], "collection 'a' is dna"),
        (["a.fa", "p.fa", "--name", "b"], "alphabets are mixed"),
        ([fasta("b.fa", {"x": "ACGT"}), "--name", "a"], "'x' is used in the collection"),
        ([fasta("other/a.fa", {"y": "ACGT"})], "there is already a collection 'a'"),
        ([write("a.gff", gff(("chrX", 1, 5, "ID=g")))], "--alias 'chrX=x'"),
        (["b.fa", write("genes.csv", "a,b\nx,1\n")], "--name my_genes"),
        (["genes.csv", "--name", "Sequences"], "kept for a table of seqduck's own"),
        (["genes.csv", "--circular"], "--circular is for sequences"),
        (["b.fa", "--name", "sql:x"], "--name cannot be"),
    ]:
        outcome = cli("ingest", *arguments)
        assert outcome.code and outcome.err.count("\n") == 1 and message in outcome.err, outcome
    assert db.path.read_bytes() == before


def test_adding_later_equals_ingesting_at_once(db, store, fasta):
    first, second = fasta("a.fa", {"x": GENOME}), fasta("b.fa", {"y": "GATTACA", "x": GENOME})
    notes = write("n.gff", gff(("x", 1, 9, "ID=g"), ("y", 2, 4, "ID=h")))
    db.ingest([first, second, notes], name="once")
    db.ingest(first, name="later")
    db.ingest(fasta("between.fa", {"z": "ACGT"}))
    start = find_collection(store, "later")
    assert "kept 1 feature on sequences that" in db.ingest(notes, name="later").notes[0]
    assert find_collection(store, "later") == start._replace(source_digest=None)
    db.ingest(second, name="later")
    db.ingest(notes, name="notes_first")
    assert not len(db.check())
    db.ingest([first, second], name="notes_first")
    assert db.ingest([notes, second], name="later").run_id is None
    for name in ("later", "notes_first"):
        assert find_collection(store, name).digest == find_collection(store, "once").digest
        assert letters(store, name) == {"x": GENOME, "y": "GATTACA"}
        query = f"SELECT feature_id, seq FROM features WHERE collection = '{name}' ORDER BY 1"
        assert rows(db, query) == [(1, "x"), (2, "y")]
    assert not len(db.check())


def test_features_follow_their_renamed_sequences(db, store):
    records = [("p", "aaaaaaaa", "one"), ("p", "cccccccc", "two"), ("p", "aaaaaaaa", "one")]
    path = write("a.gb", "".join(genbank(*record) for record in records))
    with pytest.raises(SeqduckError, match="--rename-duplicates"):
        db.ingest(path)
    for _ in range(2):
        db.ingest(path, name="a", rename_duplicates=True)
        assert letters(store, "a") == {"p.1": "AAAAAAAA", "p.1_2": "CCCCCCCC"}
        found = rows(db, "SELECT DISTINCT seq, feature_name FROM features ORDER BY 1")
        assert found == [("p.1", "one"), ("p.1_2", "two")]
        assert rows(db, "SELECT count(*) FROM features") == [(2,)]


def test_new_names_avoid_those_in_the_file(db, store):
    db.ingest(write("a.fa", ">s\nAA\n>s\nCC\n>s_2\nGG\n>s\nCC\n"), rename_duplicates=True)
    assert letters(store, "a") == {"s": "AA", "s_3": "CC", "s_2": "GG"}


def test_topology_and_code_come_from_any_file(db, store, fasta):
    db.ingest(fasta("a.fa", {"p.1": "ACGTACGT", "q": GENOME}))
    before = find_collection(store, "a").digest
    db.ingest(write("p.gb", genbank("p", "acgtacgt", "g")), name="a")
    notes = gff(("q", 1, 5000, "ID=r;Is_circular=true"), ("q", 5003, 5010, "ID=past"))
    db.ingest(write("q.gff", notes.replace("gene", "region", 1)), name="a")
    query = "SELECT circular, genetic_code FROM sequences ORDER BY ordinal"
    assert rows(db, query) == [(True, 4), (True, None)]
    assert rows(db, "SELECT start_pos, end_pos FROM features WHERE identifier = 'past'") == [
        (3, 10)
    ]
    stored = find_collection(store, "a")
    assert before != stored.digest == next(stored_digests(store, [stored]))


def test_annotation_that_came_first_still_gives_topology_and_code(db, fasta):
    db.ingest(write("a.gff", gff(("q", 1, 8, "Is_circular=true"), ("q", 1, 6, "transl_table=4"))))
    db.ingest(fasta("a.fa", {"q": "ACGTACGT"}))
    assert rows(db, "SELECT circular, genetic_code FROM sequences") == [(True, 4)]


def test_aliases_also_mend_features_that_are_stored(db, fasta):
    notes = write("a.gff", gff(("chr1", 1, 5, "ID=a"), ("MT", 1, 9, "ID=b")))
    result = db.ingest([fasta("a.fa", {"chr1": GENOME, "chr2": "AC", "chrM": "ACGTAC"}), notes])
    assert "--alias 'MT=chrM'" in result.notes[0]
    result = db.ingest(notes, alias=write("names.txt", "# ours\ttheirs\nchrM\tMT\n"))
    assert any("chrM:1-9 on 6 letters" in text for text in result.notes)
    assert rows(db, "SELECT seq FROM features ORDER BY feature_id") == [("chr1",), ("chrM",)]


def test_a_download_from_ncbi_datasets(db, store):
    with zipfile.ZipFile("ncbi_dataset.zip", "w") as archive:
        archive.writestr("README.md", "# NCBI Datasets")
        archive.writestr("ncbi_dataset/data/dataset_catalog.json", "{}")
        for number in (1, 2):
            folder = f"ncbi_dataset/data/GCF_{number}.1/"
            archive.writestr(f"{folder}GCF_{number}.1_ASM_genomic.fna", f">c{number}.1\nACGTACGT\n")
            archive.writestr(f"{folder}cds_from_genomic.fna", ">lcl|cds\nACGTAC\n")
            archive.writestr(f"{folder}protein.faa", ">WP_1\nMKVLEEF\n")
            archive.writestr(f"{folder}genomic.gbff", genbank(f"c{number}", "acgtacgt", "g"))
        archive.writestr(f"{folder}genomic.gff", gff(("c2.1", 1, 6, "ID=g")))
    result = db.ingest("ncbi_dataset.zip")
    summary = [(row["name"], row["letters"], row["features"]) for row in result]
    assert summary == [("GCF_1.1", 8, 1), ("GCF_2.1", 8, 1)]
    assert "skipped README.md" in result.notes[0] and "protein.faa" in result.notes[0]
    db.ingest("ncbi_dataset.zip", name="both")
    assert list(letters(store, "both")) == ["c1.1", "c2.1"]
    db.ingest("ncbi_dataset.zip", name="proteins", alphabet="protein")
    assert letters(store, "proteins") == {"WP_1": "MKVLEEF"}


@pytest.mark.parametrize(
    ("rival", "names"),
    [(("a", "same"), ["a"]), (("b", "same"), ["b"]), (("a", "other"), ["a", "a-same"])],
)
def test_first_use_when_another_process_gets_in_between(store, fasta, monkeypatch, rival, names):
    path, make_plan = fasta("a.fa", {"x": GENOME}), committing.make_plan

    def overtaken(*arguments):
        plan = make_plan(*arguments)
        monkeypatch.setattr(committing, "make_plan", make_plan)
        ingest_file(store, path, *rival)
        return plan

    monkeypatch.setattr(committing, "make_plan", overtaken)
    assert ingest_file(store, path, "a", "same").name == names[-1]
    assert list(list_collections(store)) == names


def test_a_users_table_joins_and_its_name_stays_text(db):
    db.ingest(
        [write("a.gb", genbank("p", "acgtacgt", "thrA")), write("2 x.csv", "g;x\nthrA;1,5\n")]
    )
    assert rows(db, "SELECT x FROM features JOIN t_2_x ON g = feature_name") == [(1.5,)]
    db.ingest(write("it's.csv", 'a"b,c\nx,1\n'), name='x"; DROP TABLE runs; --')
    assert rows(db, 'SELECT "a""b" FROM "x""; DROP TABLE runs; --"') == [("x",)]
    with pytest.raises(SeqduckError, match="already a table"):
        db.ingest("it's.csv", name="T_2_X")


@pytest.mark.parametrize("outfmt", ["6", "7"])
def test_blast_rows_locate_what_was_searched_for(db, store, fasta, peer, outfmt):
    queries = {"plus": GENOME[100:300], "minus": reverse_complement(GENOME[2000:2300])}
    genome = fasta("g.fa", {"chr": GENOME})
    command = ["-query", fasta("q.fa", queries), "-subject", genome, "-outfmt", outfmt]
    subprocess.run([peer("blastn"), *command, "-out", "found"], check=True)
    db.ingest(genome)
    db.ingest(genome, name="copy")
    with pytest.raises(SeqduckError, match="--subjects"):
        db.ingest("found")
    db.ingest("found", subjects="g")
    assert letters(store, "sql:SELECT query AS name, * FROM found") == queries


def test_blast_strands_of_turned_queries_and_of_proteins(db, fasta):
    db.ingest(fasta("g.fa", {"chr": GENOME}))
    db.ingest(fasta("p.fa", {"prot": "MKVLEEF" * 9}))
    hits = [("chr", 30, 30, 1, 1, 30), ("chr", 10, 30, 1, 1, 30), ("prot", 10, 30, 1, 1, 10)]
    line = "q\t{}\t0.9\t{}\t0\t0\t{}\t{}\t{}\t{}\t0\t9\n"
    db.ingest(write("found", "".join(line.format(*hit) for hit in hits)))
    assert rows(db, "SELECT collection, strand, query_strand, identity FROM found") == [
        ("g", "-", "+", 0.9),
        ("g", "+", "-", 0.9),
        ("p", None, "-", 0.9),
    ]


FEATURE_LINES = {
    "arabidopsis-u89959-cds.gff3": 487, "eden-canonical-gene.gff3": 23, "embedded-fasta.gff3": 6,
    "ensembl.gtf": 33, "flybase-gene.gff3": 27, "flybase-gene.gtf": 19, "gencode-v19.gtf": 21,
    "genemarks2-output.gff3": 4, "jgi.gff2": 6, "ncbi-old.gff3": 17, "published-regions.bed": 314,
    "ucsc-track-lines.bed": 2, "wormbase-ws199.gff3": 177, "wormbase.gff2": 63,
}  # fmt: skip
LINES = "sum(coalesce(len(blocks), 1))"  # lines that share an ID are one feature with blocks


def test_the_counts_of_files_from_many_tools(db, shared):
    for name, count in FEATURE_LINES.items():
        db.ingest(shared(f"formats/{name}.gz"), name=name)
        total = "count(*)" if name.endswith("bed") else LINES
        assert rows(db, f"SELECT {total} FROM features WHERE collection = '{name}'") == [(count,)]
    ests = db.ingest(shared("formats/arabidopsis-u89959-ests.fa.gz"))
    assert [row["sequences"] for row in ests] == [199]  # of 200, one is a copy
    bac = shared("formats/arabidopsis-u89959-bac.fa.gz")
    name = gzip.decompress(bac.read_bytes()).split()[0][1:].decode()
    result = db.ingest(bac, name="arabidopsis-u89959-cds.gff3", alias=f"1877523={name}")
    assert [row["letters"] for row in result] == [106_973]
    assert rows(db, f"SELECT {LINES} FROM features WHERE seq = '{name}'") == [(487,)]
    assert not len(db.check())


@pytest.mark.parametrize(
    ("name", "sequences", "length", "cds_lines"),
    [
        ("escherichia-coli-k12-mg1655", 1, 4_641_652, 4337),
        ("bacillus-subtilis-168", 1, 4_215_606, 4240),
        ("mycoplasma-genitalium-g37", 1, 580_076, 476),
        ("aeropyrum-pernix-k1", 1, 1_669_696, 1700),
        ("deinococcus-deserti-vcd115", 4, 3_855_329, 3459),
        ("halobacterium-salinarum-r1", 5, 2_668_776, 2749),
        ("synechocystis-pcc6803", 5, 3_947_019, 3570),
    ],
)
def test_the_counts_of_real_genomes(db, shared, name, sequences, length, cds_lines):
    result = db.ingest([shared(f"genomes/{name}.{suffix}.gz") for suffix in ("fa", "gff3")])
    assert [(row["sequences"], row["letters"]) for row in result] == [(sequences, length)]
    # Two genes of Synechocystis have the locus tag `protein`.
    guesses = ["2 transcripts made by cutting"] * name.startswith("synechocystis")
    assert [note.partition(" the CDS")[0] for note in result.notes] == guesses
    assert rows(db, f"SELECT {LINES} FROM features WHERE feature_type = 'CDS'") == [(cds_lines,)]
