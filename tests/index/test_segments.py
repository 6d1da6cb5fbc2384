"""Rows are the same whether near copies are packed or not, and whatever the store's history."""

import os
import random
import shutil
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest
from Bio.Seq import reverse_complement, translate
from hypothesis import given
from hypothesis import strategies as st

import seqduck
from seqduck.analysis.classify import kmers as classify_kmers
from seqduck.analysis.search.stages import excerpts, gapped, seeds
from seqduck.core.sequences import SequenceSet
from seqduck.index import parsing, segments, text
from seqduck.index.indexed import indexed_sequences
from seqduck.index.segments import homes_of
from seqduck.store.collections import find_collection
from tests.sequences import dna, mutated

STRAINS = [f"s{number}" for number in range(7)]
REPEAT = dna(150, 1)
# Codons without a T, so that the gene has no stop.
GENE = "".join(random.Random(2).choices("ACG", k=900))
ANCESTOR = "".join(
    [dna(700, 3), GENE, REPEAT, dna(600, 4), mutated(GENE, 0.25, 5, 0.01), "ACGGT" * 30]
    + [dna(300, number) + mutated(REPEAT, 0.05, number) for number in range(6, 10)]
)


def contigs_of(number):
    """A relative of the ancestor. Odd ones are a circle that starts in the gene, or in contigs."""
    chance = random.Random(number)
    bases = mutated(mutated(ANCESTOR, 0.004, number % 2, 0.001), 0.001, number)
    for place in range(1400, 800, -150) if number in (2, 3) else ():  # more gaps than any slack
        bases = bases[:place] + dna(35, place) * (1 + number % 2) + bases[place:]
    bases = bases[:3000] + "NNNNR"[:number] + bases[3000:]
    if number % 3 == 1:
        return {"contig_1": bases[1100:] + bases[:1100], "contig_2": REPEAT[:90]}
    cuts = [0, *sorted(chance.sample(range(len(bases)), 3)), len(bases)]
    pieces = [bases[first:end] for first, end in pairwise(cuts)]
    turned = [reverse_complement(each) if chance.random() < 0.3 else each for each in pieces]
    return {f"contig_{at}": each for at, each in enumerate(turned, 1)}


def write(path, records):
    Path(path).write_text("".join(f">{name}\n{bases}\n" for name, bases in records.items()))
    return str(path)


def ingest(db, number, name=None):
    path = write(Path(db.path).with_name("in.fa"), contigs_of(number))
    db.ingest(path, name=name or STRAINS[number], circular=number % 3 == 1)


def folders(db, pattern="*.*"):
    return sorted(Path(f"{db.path}.index").glob(pattern))


def rows(result):
    table = result.to_arrow()
    return table.drop_columns({"run_id"} & set(table.column_names)).to_pylist(), result.notes


def pack_anything(patch):
    patch.setattr(parsing, "LEAST_LETTERS", 0)
    patch.setattr(parsing, "MOST_SHARE", 20)


@pytest.fixture(scope="module")
def stores(tmp_path_factory):
    """With a plain segment for each strain; with one packed segment; and grown in another order."""
    made = [seqduck.connect(tmp_path_factory.mktemp("store") / "s.duckdb") for _ in range(3)]
    for db, order in zip(made, [range(7), range(7), [5, 2, 6, 0, 3, 1, 4]], strict=True):
        ingest(db, 0, "twin")
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(text, "SHARD_LETTERS", 5001)
            if db is made[0]:
                patch.setattr(segments, "FEWEST_MERGED", 100)
            else:
                pack_anything(patch)
            for number in order:
                ingest(db, number)
                if db is not made[1]:
                    db.index(STRAINS[number], translated=True)
            db.index("*", translated=True)
    assert [len(folders(db, "dna.*")) for db in made] == [7, 1, 4]
    assert [len(folders(db, "*/text/dictionary")) for db in made] == [0, 2, 8]
    return made


@pytest.fixture(scope="module")
def queries(tmp_path_factory):
    folder, chance = tmp_path_factory.mktemp("queries"), random.Random(0)
    genes = {"gene": GENE, "repeat": REPEAT, "primer": GENE[390:412], "all": ANCESTOR}
    for number in range(30):
        start = chance.randrange(len(ANCESTOR) - 200)
        piece = ANCESTOR[start : start + chance.randrange(40, 500)]
        genes[f"q{number}"] = mutated(piece, chance.random() * 0.35, number, 0.01)
    protein = translate(GENE)
    proteins = {f"p{n}": mutated(protein[20 * n :], 0.1 * n, n, 0.01) for n in range(8)}
    reads = {f"r{at}": mutated(ANCESTOR[at : at + 90], 0.01, at) for at in range(0, 4400, 37)}
    reads |= {f"{name}-": reverse_complement(each) for name, each in reads.items()}
    named = {"dna": genes, "protein": proteins, "reads": reads}
    return {kind: write(folder / f"{kind}.fa", each) for kind, each in named.items()}


def agree(stores, call):
    expected, *others = (rows(call(db)) for db in stores)
    assert expected[0]
    for found in others:
        assert found == expected


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("dna", {}),
        ("dna", {"sensitivity": "sensitive", "db_size": 10**9}),
        ("dna", {"sensitivity": "fast", "max_hits": 3}),
        ("dna", {"seeding": "blat"}),
        ("dna", {"spliced": True}),
        ("protein", {}),
        ("protein", {"sensitivity": "exact", "shuffles": 2}),
        ("protein", {"iterations": 2}),
        ("protein", {"spliced": True}),
    ],
)
def test_searches_agree(stores, queries, kind, options):
    for target in ("*", "s6,s1,twin"):
        agree(
            stores,
            lambda db, at=target: db.search(queries[kind], at, evalue=10, save=False, **options),
        )


@pytest.mark.parametrize(
    ("module", "name", "value"),
    [
        (excerpts, "SLACK", 40),
        (gapped, "PAIR_BUDGET", 0),
        (seeds, "_FREQUENT_BUDGET", 500),
        (seeds, "_INDEXING", 0),
    ],
)
def test_searches_agree_at_their_limits(stores, queries, monkeypatch, module, name, value):
    monkeypatch.setattr(seeds, "_FREQUENT_COPIES", 6)
    monkeypatch.setattr(module, name, value)
    for target in ("*", "s4,s2,s3"):
        agree(stores, lambda db, at=target: db.search(queries["dna"], at, save=False))


def test_the_other_users_of_the_index_agree(stores, queries, monkeypatch):
    monkeypatch.setattr(classify_kmers, "MOST_COPIES", 9)
    for target in ("*", "s4,s0,s3", "s1"):
        agree(stores, lambda db, at=target: db.find(GENE[390:412], at, mismatches=4, save=False))
        agree(stores, lambda db, at=target: db.map(queries["reads"], at, save=False))
        for k in (26, 51):
            agree(
                stores,
                lambda db, at=target, k=k: db.classify(queries["reads"], at, k=k, save=False),
            )
    assert len(folders(stores[1], "joined.*")) == 2
    circle = contigs_of(4)["contig_1"]
    for word in (
        "ACG",
        REPEAT[-40:-10],
        REPEAT[:100],
        circle[-200:] + circle[:20],
    ):
        query = (
            f"SELECT place.* FROM collections, locate(collection, '{word}') AS place ORDER BY ALL"
        )
        agree(stores, lambda db, query=query: db.sql(query))


pieces = st.lists(st.tuples(st.integers(0, 400), st.integers(0, 200), st.text("ACGTN", max_size=3)))


@given(
    st.lists(st.tuples(pieces, st.booleans()), min_size=1, max_size=5), st.sampled_from([None, 1])
)
def test_a_packed_text_decodes_to_itself_and_lifts_each_window(monkeypatch, records, translation):
    named = [
        (
            str(number),
            (GENE[:99] + "".join(GENE[at : at + size] + odd for at, size, odd in own)).encode(),
        )
        for number, (own, _) in enumerate(records)
    ]
    sequences = SequenceSet.of(named, "dna", circular=[each for _, each in records])
    plain = indexed_sequences(sequences, "x", translation).text.letters
    with monkeypatch.context() as patch:
        pack_anything(patch)
        patch.setattr(text, "SHARD_LETTERS", 1201)
        packed = indexed_sequences(sequences, "x", translation)
    assert packed.segment.is_packed
    assert np.array_equal(packed.text.letters, plain)
    dictionary = packed.segment.stored.whole()
    windows, positions = packed.segment.copies(np.arange(len(dictionary)), 0)
    assert np.array_equal(np.sort(positions), np.arange(len(plain)))
    assert np.array_equal(dictionary[windows], plain[positions])


def test_a_new_genome_costs_one_and_removed_ones_are_reclaimed(db, store):
    for number in range(6):
        ingest(db, number)
    db.index("s[0-4]")
    (first,) = folders(db)
    (old := store.index_folder / "0123456789abcdef/text").mkdir(parents=True)  # as 0.1.0 left them
    assert len(db.search(GENE, "s1,s3", save=False)) and folders(db) == [first]
    db.index("*")
    assert len(folders(db)) == 2 and first.exists() and not old.parent.exists()
    listed = db.sql("SELECT collection, path, bytes FROM indexes WHERE kind = 'text' ORDER BY 1")
    assert [row["collection"] for row in listed] == STRAINS[:6]
    on_disk = sum(
        path.stat().st_size for path in folders(db, "*/text/*") if path.name != "manifest"
    )
    assert sum(row["bytes"] for row in listed) == pytest.approx(on_disk, abs=6)

    db.rm(["s0", "s5"], yes=True)
    assert folders(db) == [first]
    assert {row["collection"] for row in db.search(GENE, "*", save=False)} == set(STRAINS[1:5])
    reading = homes_of(store, [find_collection(store, "s4")], None, 1)
    db.rm(["s1", "s2"], yes=True)
    assert first.exists()
    del reading
    db.rm("s3", yes=True)
    assert folders(db) == [] and not len(db.sql("FROM indexes"))
    assert len(db.search(GENE, "*", save=False))


def test_many_genomes_make_several_segments_and_an_unwritable_folder_makes_none(db, monkeypatch):
    for number in range(5):
        ingest(db, number)
    monkeypatch.setattr(segments, "MOST_LETTERS", 12_000)
    expected = rows(db.search(GENE, "*", save=False))
    assert len(folders(db)) == 3
    shutil.rmtree(folders(db)[1])
    monkeypatch.setattr(segments, "building_alone", Mock(side_effect=PermissionError))
    assert rows(db.search(GENE, "*", save=False)) == expected and len(folders(db)) == 2


def test_searches_at_once_are_not_disturbed_by_each_others_merges(db, monkeypatch):
    for number in range(7):
        ingest(db, number)
    monkeypatch.setattr(segments, "FEWEST_MERGED", 2)
    targets = [*STRAINS, "s0,s6", "*"]

    def search(target):
        return rows(db.search(GENE, target, save=False))

    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(search, targets))
    assert found == list(map(search, targets))
    assert len(folders(db)) < 7


def test_collections_that_differ_only_in_their_genetic_code_are_translated_apart(db, store, fasta):
    path = fasta("g.fa", {"g": GENE[:300] + "TGA" + GENE[300:600]})
    db.ingest(path, name="standard")
    db.ingest(path, name="mycoplasma")
    with store.writing() as connection:
        connection.execute("UPDATE sequences SET genetic_code = 4 WHERE collection = 'mycoplasma'")
    found = db.search(translate(GENE[:300]) + "W" + translate(GENE[300:600]), "*", mask=False)
    best = {row["collection"]: row["matches"] for row in found if row["alignment_length"] == 201}
    assert best == {"mycoplasma": 201, "standard": 200}


@pytest.mark.parametrize("is_packed", [False, True])
def test_damage_is_noticed_and_repaired(db, cli, queries, monkeypatch, is_packed):
    if is_packed:
        pack_anything(monkeypatch)
    for number in range(3):
        ingest(db, number)
    readers = {
        "search": lambda: db.search(GENE[:200], "*", save=False),
        "classify": lambda: db.classify(queries["reads"], "*", save=False),
        "locate": lambda: db.sql(f"FROM locate('s0', '{REPEAT[:20]}')"),
    }
    expected = {name: rows(read()) for name, read in readers.items()}
    texts = ["dictionary", "phrases", "pieces"] if is_packed else ["letters", "starts", "manifest"]
    cases = [
        (reader, f"text/{name}")
        for reader in readers
        for name in texts[: 1 + 2 * (reader == "search")]
    ]
    cases += [("search", "kmers*/offsets-0"), ("search", "kmers*/positions-0")]
    cases += [("classify", "seeds/copies"), ("locate", "suffixes*/suffixes-0")]
    shutil.copytree(index := Path(f"{db.path}.index"), "sound")
    for reader, name in cases:
        (path,) = folders(db, f"*/{name}")
        with open(path, "r+b") as stream:
            stream.write(b"\x7f" * (path.stat().st_size * 3 // 4))
        assert rows(readers[reader]()) == expected[reader], path
        shutil.rmtree(index)
        shutil.copytree("sound", index)

    assert cli("check").code == 0
    (path,) = folders(db, "*/kmers*/positions-0")
    with open(path, "r+b") as stream:
        byte = os.pread(stream.fileno(), 1, 5000)[0]
        os.pwrite(stream.fileno(), bytes([byte ^ 1]), 5000)
    damaged = cli("check")
    assert damaged.code == 1 and path.parent.name in damaged.err
    assert rows(readers["search"]()) == expected["search"] and cli("check").code == 0
