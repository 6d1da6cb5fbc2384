import gzip
import io
import random
import sys
import zipfile
from pathlib import Path

import duckdb
import pytest

from seqduck import SeqduckError
from seqduck.formats.sequences import spool
from seqduck.store import collections
from seqduck.store.collections import list_collections
from seqduck.store.database import Store
from seqduck.store.sources import resolve
from tests.store.test_ingest import GENOME, genbank, gff, letters, rows, write


def contigs(number):
    chance = random.Random(number)
    lengths = chance.choices([1, 300, 2048, 4500], k=chance.randint(1, 4))
    return {f"contig_{n}": "".join(chance.choices("ACGTNacgt", k=k)) for n, k in enumerate(lengths)}


@pytest.fixture
def isolates(db, fasta):
    Path("in").mkdir()
    genomes = {f"s{number:02}": contigs(number) for number in range(12)}
    for name, records in genomes.items():
        fasta(f"in/{name}.fa", records)
    write("in/s03.gff", gff(("contig_0", 1, 1, "ID=g")))
    return genomes


def contents(db):
    queries = (
        "SELECT * EXCLUDE (created_at, source_digest) FROM collections",
        *(f"FROM {table}" for table in ("sequences", "chunks", "features")),
    )
    return [rows(db, f"{query} ORDER BY ALL") for query in queries]


def test_each_equals_one_ingest_for_each(db, store, isolates, monkeypatch):
    for name in isolates:
        db.ingest(sorted(Path("in").glob(f"{name}.*")))
    expected = contents(db)
    monkeypatch.setattr(spool, "_MEMORY_BYTES", 3000)
    with zipfile.ZipFile("all.zip", "w") as archive:
        for path in Path("in").iterdir():
            archive.write(path)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(Path("all.zip").read_bytes())))
    for given in (sorted(Path("in").iterdir()), "in/s*", "in", "all.zip", "-"):
        db.path.unlink()
        assert db.ingest(given, each=True).to_arrow()["name"].to_pylist() == list(isolates)
        assert contents(db) == expected, given
    assert letters(store, "s07") == isolates["s07"]
    assert rows(db, "SELECT count(*) FROM runs") == [(1,)] and not len(db.check())


def test_a_second_time_adds_only_what_is_new(cli, db, store, fasta, isolates):
    db.ingest("in", each=True)
    assert db.ingest("in", each=True).run_id is None
    Path("in/new.fa.gz").write_bytes(gzip.compress(b">x\nACGT\n"))
    write("in/s04.gff", gff(("contig_0", 1, 1, "ID=h")))
    assert "11 collections hold all of this already" in cli("ingest", "in", "--each").err
    assert letters(store, "new") == {"x": "ACGT"}
    assert rows(db, "SELECT collection FROM features ORDER BY ALL") == [("s03",), ("s04",)]
    assert resolve(store, "in/s05.fa").as_home(save=True).collections[0].name == "s05"


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("in/s11.fa", ">a\nAC!GT\n", "in/s11.fa, line 2"),
        ("in/s11.ffn", ">gene\nATGTAA\n", "in/s11.ffn: it would share a collection with in/s11.fa"),
        ("in/s11.genes.gff", gff(("x", 1, 1, "ID=g")), "there is no genome 's11.genes'"),
        ("in/s00.fa", ">contig_0\nACGT\n", "--replace"),
    ],
    ids=range(4),
)
def test_one_bad_file_is_named_and_nothing_lands(cli, db, isolates, name, text, message):
    db.ingest("in/s00.fa")
    before = db.path.read_bytes()
    write(name, text)
    outcome = cli("ingest", "in", "--each")
    assert outcome.code == 1 and message in outcome.err and outcome.err.count("\n") == 1
    assert db.path.read_bytes() == before


def test_files_of_one_name_go_by_their_folders(db, store, fasta):
    for name in ("a.1", "b.1"):
        Path("out", name).mkdir(parents=True)
        fasta(f"out/{name}/contigs.fasta", {"NODE_1": GENOME + name[0].replace("b", "c")})
    write("out/a.1/contigs.gff", gff(("NODE_1", 1, 9, "ID=g")))
    write("out/log.txt", "done")
    db.ingest("out", each=True)
    assert [(each["collection"], each["features"]) for each in db.ls()] == [("a.1", 1), ("b.1", 0)]


def test_several_genomes_without_each_get_a_note(cli, fasta):
    files = [fasta("a.fa", {"a": GENOME}), fasta("b.fa", {"b": GENOME})]
    assert "the sequences of 2 files make the one collection 'a'" in cli("ingest", *files).err
    twins = [fasta("c.fa", {"c.1": GENOME}), write("c.gb", genbank("c", GENOME, "g"))]
    assert "--each" not in cli("ingest", *twins).err
    assert "--each" in cli("ingest", fasta("d.fa", {"a": "ACGT"}), "a.fa").err


def test_replacing_touches_only_genomes_that_changed(cli, db, store, fasta, isolates):
    db.ingest("in", each=True)
    db.sql("CREATE TABLE before AS FROM collections")
    run_id = db.find("AC", "s01").run_id
    fasta("in/s03.fa", {"other": GENOME})
    Path("in/s03.gff").unlink()
    fasta("in/s01.fa", {f"{name} renamed": text for name, text in isolates["s01"].items()})
    outcome = cli("ingest", "in", "--each", "--replace")
    assert "replaced 1 collection: s03" in outcome.err and "old annotation" in outcome.err
    assert letters(store, "s03") == {"other": GENOME} and not rows(db, "FROM features")
    changed = (
        "SELECT collection, digest FROM collections EXCEPT SELECT collection, digest FROM before"
    )
    assert [name for name, _ in rows(db, changed)] == ["s03"]
    assert rows(db, "SELECT DISTINCT description FROM sequences WHERE collection = 's01'") == [
        ("renamed",)
    ]
    assert len(db.show(run_id)) and not len(db.check())


def test_no_result_outlives_the_sequences_that_it_lies_in(cli, db, fasta):
    db.ingest([fasta(f"{name}.fa", {"chr": GENOME}) for name in "ab"], each=True)
    both, one = (db.find(GENOME[:20], source).run_id for source in ("*", "a"))
    told = cli("ingest", fasta("a.fa", {"chr": GENOME[9:]}), "--replace").err
    assert f"deleted 1 run on the old sequences: {one} find" in told
    assert f"trimmed 1 run on the old sequences: {both} find" in told
    assert rows(db, "SELECT run_id, collection FROM matches") == [(both, "b")]
    assert not len(db.check())


def test_a_table_is_replaced_whole_or_not_at_all(cli, db):
    db.ingest(write("t.csv", "a,b\nx,1\n"))
    db.sql("CREATE VIEW v AS FROM t")
    assert "--replace" in cli("ingest", write("t.csv", "c,d\ny,2\n")).err
    assert cli("ingest", "t.csv", write("v.csv", "a,b\nx,1\n"), "--replace").code == 1
    assert rows(db, "FROM v") == [("x", 1)]
    db.ingest("t.csv", replace=True)
    assert list(db.sql("FROM t")) == [{"c": "y", "d": 2}]


def test_stats_agree_with_counting(db, fasta, isolates, monkeypatch):
    monkeypatch.setattr(collections, "_CHUNKS_AT_ONCE", 5)
    db.ingest("in", each=True)
    db.ingest(fasta("z.fa", {"p": "MKNEELF"}))
    db.ingest(write("a.gff", gff(("x", 1, 2, "ID=g"))))
    found = {row.pop("collection"): tuple(row.values()) for row in db.stats()}
    assert found.pop("z") == (1, 7, 7, 7, None, None)
    assert found.pop("a") == (0, 0, None, None, None, 0)
    for name, records in isolates.items():
        text, lengths = "".join(records.values()).upper(), sorted(map(len, records.values()))
        n50 = max(n for n in lengths if 2 * sum(m for m in lengths if m >= n) >= len(text))
        called = len(text) - text.count("N")
        gc = (text.count("G") + text.count("C")) / called if called else None
        assert found[name] == (len(records), len(text), lengths[-1], n50, gc, text.count("N"))
    assert list(db.stats("in/s02.fa")) == list(db.stats("s02"))


def test_many_collections_are_read_in_any_order_by_as_many_queries_as_two(
    db, store, fasta, isolates, monkeypatch
):
    db.ingest("in", each=True)
    db.ingest(fasta("more.fa", {"late": GENOME}), name="s02")
    isolates["s02"]["late"] = GENOME
    holds, reading = [], Store.reading
    monkeypatch.setattr(Store, "reading", lambda self: holds.append(1) or reading(self))

    def read(names):
        holds.clear()
        found = resolve(store, ",".join(names)).sequences
        assert [(o.collection, o.seq, found[n].decode()) for n, o in enumerate(found.origins)] == [
            (name, *record) for name in names for record in isolates[name].items()
        ]
        return len(holds)

    shuffled = random.Random(0).sample(list(isolates), 9)
    assert read(["s00", "s01"]) == read(list(isolates)) == read(shuffled)
    monkeypatch.setattr(collections, "_CHUNKS_AT_ONCE", 7)
    read(shuffled)


def test_a_lost_chunk_names_its_collection(db, store, isolates):
    db.ingest("in", each=True)
    with duckdb.connect(db.path) as client:
        client.execute("DELETE FROM chunks WHERE collection = 's09' AND strlen(letters) > 0")
    with pytest.raises(SeqduckError, match="'s09' are damaged"):
        letters(store, "*")


def test_metadata_picks_collections(cli, db, store, isolates):
    db.ingest("in", each=True)
    db.ingest(write("meta.csv", "isolate,year\ns05,2007\ns02,2007\ns03,2001\ns99,2007\n"))
    picked = "sql:SELECT isolate AS collection FROM meta WHERE year = "
    outcome = cli("get", picked + "2007")
    assert outcome.out == cli("get", "s02,s05").out and "the store lacks: s99" in outcome.err
    assert resolve(store, picked + "1900").is_empty
    assert "names no stored collection" in cli("get", "sql:SELECT 's5' AS collection").err


def test_pasted_targets_are_neither_listed_nor_matched(cli, db, store, genome):
    targets = (GENOME[:90], f"sql:SELECT 'x' AS name, '{GENOME[:99]}' AS sequence")
    for target in targets:
        assert resolve(store, target).as_home(save=True).collections[0].is_pasted
    assert (
        [row["collection"] for row in db.ls()] == [row["collection"] for row in db.stats()] == ["g"]
    )
    assert [each.name for each in resolve(store, "*").collections] == ["g"]
    assert len(resolve(store, "literal-*").collections) == 1 and len(list_collections(store)) == 3


def test_a_pasted_target_lasts_as_long_as_its_runs(db, store, genome):
    first, second = (db.find(GENOME[start:][:20], GENOME[:90]).run_id for start in (0, 30))
    db.runs(first, delete=True)
    query = "SELECT subseq(collection, seq, start_pos, end_pos, strand) FROM matches"
    assert rows(db, query) == [(GENOME[30:50],)]
    assert len(db.show(second)) == 1 and not len(db.check())
    db.runs(second, delete=True)
    assert list(list_collections(store)) == ["g"] and len(db.runs()) == 1
