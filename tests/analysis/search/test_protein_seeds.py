"""The vector join and mask against plain loops. test_aligner runs this at each vector width."""

from itertools import product

import numpy as np

from seqduck.analysis.search.stages import protein_seeds
from seqduck.analysis.search.stages.keys import KeySpace
from seqduck.analysis.search.stages.masking import low_complexity
from seqduck.core.aligner.scan import aligned_bytes
from seqduck.core.alphabets import SEPARATOR, encode
from seqduck.core.scoring import named_scoring
from seqduck.index.kmers import RESIDUE_CLASS_OF, KmerShard
from seqduck.index.layout import read_only
from tests.sequences import dna, mutated, protein

TABLE = protein_seeds.class_scores(named_scoring().scores, 0.3176)
SCORES = TABLE.scores.reshape(-1, 16).astype(int)


def padded(letters, alphabet="protein"):
    return read_only(np.pad(encode(letters.encode(), alphabet), 64, constant_values=SEPARATOR))


def test_neighbours_are_all_words_that_score_enough():
    rows, spacing = padded("WKDAC").astype(np.uint16), np.array([0, 1, 3, 4])
    out = np.empty((5000, 2), np.int32)
    count = protein_seeds.list_neighbours(
        rows, np.array([7]), np.array([64], np.int32), spacing, TABLE, 30, out
    )
    expected = [
        int("".join(f"{each:x}" for each in word), 16)
        for word in product(range(16), repeat=4)
        if SCORES[rows[64 + spacing], word].sum() >= 30
    ]
    assert len(expected) > 20
    assert sorted(out[:count, 0]) == sorted([7, *expected])


def test_the_join_passes_exactly_the_windows_that_score_enough():
    query = protein(30, 1)
    rows, letters = (
        padded(query).astype(np.uint16),
        padded("X".join(mutated(query, 0.7, n) for n in range(5))),
    )
    places, copies = (np.arange(64, len(each) - 64, dtype=np.int32) for each in (rows, letters))
    windows = protein_seeds.windows_of(rows, TABLE, 5, 9)
    expected = []
    for copy, place in product(copies, places):
        running = best = 0
        for offset in range(-windows.lead, protein_seeds.WINDOW - windows.lead):
            found = RESIDUE_CLASS_OF[letters[copy + offset]]
            running = max(0, running + (SCORES[rows[place + offset], found] if found >= 0 else 0))
            best = max(best, running)
        if best >= 36:
            expected.append(copy * len(rows) + place)
    shard = KmerShard(read_only(np.array([0, len(copies)], np.int32)), read_only(copies), 0, 0)
    queries = KmerShard(np.array([0, len(places)], np.int32), places, 0, 0)
    space = KeySpace(
        np.zeros(len(rows), np.int32), read_only(np.array([0])), read_only(np.array([len(rows)])), 1
    )
    tile, out = protein_seeds.TILE, np.empty(10_000, np.int64)
    scratch = (np.empty(tile, np.int32), aligned_bytes(tile * protein_seeds.WINDOW))
    count = protein_seeds.find_seeds(shard, letters, queries, 0, 1, windows, space, *scratch, out)
    assert 50 < len(expected) < 2000
    assert sorted(out[:count]) == expected


def test_masking_covers_repeats_and_spares_the_rest():
    for alphabet, flank, repeat in (
        ("dna", dna(3000, 4), "CAG" * 20),
        ("protein", protein(900, 4), "PQ" * 30),
    ):
        masked = np.flatnonzero(
            low_complexity(padded(flank + repeat + flank, alphabet), alphabet == "dna")
        )
        start = 64 + len(flank)
        assert (
            set(range(start + 16, start + 60)) <= set(masked) <= set(range(start - 8, start + 68))
        )
