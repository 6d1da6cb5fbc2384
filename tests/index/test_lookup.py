import random
import shutil
from itertools import pairwise

import numpy as np
import pytest
from Bio.Seq import reverse_complement
from hypothesis import given
from hypothesis import strategies as st

from seqduck import SeqduckError
from seqduck.core.alphabets import encode
from seqduck.core.sequences import SequenceSet
from seqduck.index import kmers, suffixes, text
from seqduck.index.indexed import indexed_sequences
from seqduck.index.kmer_index import KmerIndex
from seqduck.index.lookup import answer_words, occurrences
from seqduck.index.selection import Selection

records = st.lists(
    st.tuples(st.text("AACCGTacN", min_size=1, max_size=70), st.booleans()), min_size=1, max_size=4
)


def indexed(sequences, alphabet="dna"):
    pairs = [(str(number), letters.encode()) for number, (letters, _) in enumerate(sequences)]
    rings = [circular for _, circular in sequences]
    return indexed_sequences(SequenceSet.of(pairs, alphabet, circular=rings), "test")


def locate(store, collection, word):
    return answer_words(store, "locate", collection, [word])[0]


def word_count(store, collection, word):
    return answer_words(store, "word_count", collection, [word])[0]


def windows(sequences, length):
    """(sequence, place, letters) of every window without an unknown base."""
    for number, (letters, circular) in enumerate(sequences):
        whole = (letters * 2 if circular and length <= len(letters) else letters).upper()
        for place in range(len(letters)):
            window = whole[place : place + length]
            if len(window) == length and "N" not in window:
                yield number, place, window


@pytest.fixture
def small_shards(monkeypatch):
    monkeypatch.setattr(text, "SHARD_LETTERS", 301)


def test_the_textbook_suffix_array():
    ranks = suffixes.letter_ranks(True)[encode(b"CTTGATTGAN", "dna")]
    assert list(suffixes.sort_suffixes(ranks) + 1) == [10, 9, 5, 1, 8, 4, 7, 3, 6, 2]
    stored = indexed([("CTTGATTGA", False)])
    (shard,) = suffixes.read_shards(stored.suffixes())
    assert list(shard.suffixes - stored.text.entries.starts[0] + 1) == [9, 5, 1, 8, 4, 7, 3, 6, 2]
    assert list(shard.lcp) == [0, 1, 0, 0, 2, 0, 3, 1, 4]


def test_lcp_equals_direct_comparison():
    letters = "".join(random.Random(3).choices("AC", k=400)) * 2 + "NACCA"
    stored = indexed([(letters, False)])
    (shard,) = suffixes.read_shards(stored.suffixes())
    tails = [
        letters[place:].split("N")[0] for place in shard.suffixes - stored.text.entries.starts[0]
    ]
    assert tails == sorted(tails)
    shared = [
        next((n for n in range(255) if (a + "$")[n] != (b + "#")[n]), 255)
        for a, b in pairwise(tails)
    ]
    assert list(shard.lcp[1:]) == shared


@given(records, st.text("ACGT", min_size=1, max_size=5))
def test_suffix_array_equals_a_naive_scan(small_shards, sequences, word):
    expected = [
        (n, place, strand)
        for n, place, found in windows(sequences, len(word))
        for strand, form in (("+", word), ("-", reverse_complement(word)))
        if found == form
    ]
    found = [
        (number, place, strand)
        for strand, numbers, places in occurrences(indexed(sequences), word)
        for number, place in zip(numbers, places, strict=True)
    ]
    assert sorted(found) == expected


@given(records, st.sampled_from(["111", "1101", "10011", "1" * 11, "1101101101111"]), st.booleans())
def test_kmer_hash_equals_a_naive_scan(small_shards, sequences, pattern, tiled):
    stride, stored = len(pattern) if tiled else 1, indexed(sequences)
    index = KmerIndex(Selection(stored), pattern, stride)
    shards = [index.shard(number, np.arange(9999)) for number in index.shard_numbers]
    expected = [each for each in windows(sequences, len(pattern)) if each[1] % stride == 0]
    assert sum(len(shard.positions) for shard in shards) == len(expected)
    for number, place, window in expected:
        kept = "".join(
            str("ACGT".index(base))
            for base, mark in zip(window, pattern, strict=True)
            if mark == "1"
        )
        listed = []
        for shard in shards:
            bucket = kmers.bucket_of.py_func(int(kept, 4), shard.hash_shift)
            listed += list(
                shard.positions[slice(*shard.offsets[bucket : bucket + 2])] + shard.start
            )
        assert stored.text.entries.starts[number] + place in listed


def test_long_words_over_shards_and_the_origin(db, store, fasta, small_shards):
    genome = "".join(random.Random(5).choices("ACGT", k=2000))
    db.ingest(fasta("ring.fa", {"ring": genome}), circular=True)
    word = genome[1700:] + genome[:600]
    assert locate(store, "ring", reverse_complement(word)).to_pylist() == [
        {"collection": "ring", "seq": "ring", "start_pos": 1701, "end_pos": 2600, "strand": "-"}
    ]
    assert word_count(store, "ring", word[:-1] + reverse_complement(word[-1])) == 0
    assert word_count(store, "ring", genome + genome[0]) == 0
    with pytest.raises(SeqduckError, match="use only A, C, G"):
        word_count(store, "ring", "ACN")


@pytest.mark.parametrize(
    "damage", ["deleted", "truncated", "file missing", "stale", "garbled manifest"]
)
def test_a_damaged_index_is_rebuilt(db, store, fasta, damage):
    db.ingest(fasta("a.fa", {"a": "MKVLEEMKVF"}))
    db.ingest(fasta("b.fa", {"b": "EEEEMKVEEE"}))
    assert (
        word_count(store, "a", "MKV"),
        word_count(store, "b", "MKV"),
    ) == (2, 1)
    paths = {
        row["collection"]: store.index_folder / row["path"]
        for row in db.sql("SELECT * FROM indexes WHERE kind = 'suffixes'")
    }
    if damage == "deleted":
        shutil.rmtree(store.index_folder)
    elif damage == "truncated":
        (paths["a"] / "suffixes-0").write_bytes(np.zeros(2, np.int32).tobytes())
    elif damage == "file missing":
        (paths["a"].parent / "text" / "letters").unlink()
    elif damage == "stale":
        shutil.copytree(paths["b"], paths["a"], dirs_exist_ok=True)
    else:
        (paths["a"] / "manifest").write_text("[")
    assert locate(store, "a", "MKV")["start_pos"].to_pylist() == [1, 7]
    assert len(db.sql("SELECT * FROM indexes")) == 4
