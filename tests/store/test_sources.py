import random
import re

import pytest
from Bio.Seq import reverse_complement

from seqduck import SeqduckError
from seqduck.store.collections import list_collections
from seqduck.store.sources import resolve

GENOME = "".join(random.Random(1).choices("ACGTacgt", k=7000))


@pytest.fixture(autouse=True)
def collections(db, fasta):
    db.ingest(fasta("a.fa", {"chr": GENOME, "odd:1-3": "GATTACA"}), name="ecoli", circular=True)
    db.ingest(fasta("b.fa", {"p": "ACGTACGTAA"}), name="eplasmid")
    db.ingest(fasta("c.fa", {"p": "MKLVEEFF"}), name="proteins")


def letters(store, text):
    sequences = resolve(store, text).sequences
    return [sequences[number].decode() for number in range(len(sequences))]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("ecoli", [GENOME, "GATTACA"]),
        ("eplasmid,ecoli", ["ACGTACGTAA", GENOME, "GATTACA"]),
        ("e*", [GENOME, "GATTACA", "ACGTACGTAA"]),
        ("ecoli:chr:2,000-4,100", [GENOME[1999:4100]]),
        ("ecoli:chr:10-20:-", [reverse_complement(GENOME[9:20])]),
        ("ecoli:chr:6991-7005", [GENOME[6990:] + GENOME[:5]]),
        ("ecoli:odd:1-3", ["GATTACA"]),
        ("ecoli:odd:1-3:2-3", ["AT"]),
        ("b.fa", ["ACGTACGTAA"]),
        ("acgtt", ["acgtt"]),
        ("MKV", ["MKV"]),
        ("sql:SELECT 'x' AS name, 'ACGT' AS sequence", ["ACGT"]),
        ("sql:SELECT 'x' AS name, 'ACGT' AS sequence WHERE false", []),
        (
            "sql:SELECT 'ecoli' collection, 'chr' seq, 1 start_pos, 9 end_pos, '-' strand, "
            "[{start_pos: 7, end_pos: 9, strand: '-'}, {start_pos: 1, end_pos: 2, strand: '-'}] "
            "AS blocks",
            [reverse_complement(GENOME[:2] + GENOME[6:9])],
        ),
    ],
)
def test_each_kind_of_source(store, text, expected):
    assert letters(store, text) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ecol", "did you mean 'ecoli'"),
        ("ECOLI", "did you mean 'ecoli'"),
        ("absent.fa", "no collection or file"),
        ("*", "mixes DNA"),
        ("eplasmid:p:5-11", "not within the 10 letters"),
        ("eplasmid:p:0-3", "count from 1"),
        ("eplasmid:q:1-3", "no sequence 'q'"),
        ("sql:SELECT 1 AS x", "select either name and sequence"),
        ("sql:SELECT 'x' AS name, unnest(['AC', 'GT']) AS sequence", "different sequences"),
    ],
)
def test_bad_sources_name_their_cause(store, text, message):
    with pytest.raises(SeqduckError, match=message):
        letters(store, text)


def test_a_file_is_ingested_once_and_known_by_its_digest(store, fasta):
    first = resolve(store, fasta("ecoli.fa", {"x": "ACGTTT"})).as_home(save=True)
    again = resolve(store, fasta("moved.fa", {"x": "ACGTTT"})).as_home(save=True)
    assert first.collections == again.collections
    assert first.collections[0].name.startswith("ecoli-")
    resolve(store, fasta("unsaved.fa", {"x": "ACGTTTA"})).as_home(save=False)
    assert len(list_collections(store)) == 4


@pytest.mark.parametrize(
    ("arguments", "homes"),
    [
        (["search", GENOME[:60].upper(), "*"], {"ecoli"}),
        (["find", "GTACGTAA", "sql:SELECT collection FROM collections"], {"eplasmid"}),
        (["find", "KLVEE", "*"], {"proteins"}),
    ],
)
def test_a_glob_takes_the_collections_that_fit(cli, db, arguments, homes):
    outcome = cli(*arguments)
    left = "ecoli, eplasmid" if "proteins" in homes else "proteins"
    assert outcome.code == 0 and re.search(f"left . .* out of .*: {left}\n", outcome.err)
    table = "hits" if arguments[0] == "search" else "matches"
    assert {row["collection"] for row in db.sql(f"FROM {table}")} == homes


def test_a_collection_that_is_named_is_never_left_out(store):
    with pytest.raises(SeqduckError, match="mixes DNA"):
        resolve(store, "e*,proteins", fitting="dna")
