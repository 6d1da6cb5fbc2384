import numpy as np
from Bio.Seq import reverse_complement
from hypothesis import given
from hypothesis import strategies as st

from seqduck.core.alphabets import encode
from seqduck.core.sequences import SequenceSet
from seqduck.index import seeds
from seqduck.index.indexed import indexed_sequences
from seqduck.index.seeds import CERTAIN_LETTERS, PLACE_MASK, SEED_LETTERS
from tests.sequences import dna


def listed(letters):
    keys, places = seeds.list_seeds(encode(letters.encode(), "dna"))
    return keys.tolist(), (places >> 1).tolist()


@given(st.lists(st.text("ACGT", min_size=1, max_size=30), max_size=8), st.integers(0, 40))
def test_both_strands_choose_the_same_seeds_and_no_stretch_lacks_one(words, copies):
    letters = "".join(word * copies for word in words)
    (keys, starts), (other_keys, _) = listed(letters), listed(reverse_complement(letters))
    assert keys == other_keys[::-1]
    if len(letters) >= CERTAIN_LETTERS:
        gaps = np.diff([-1, *starts, len(letters) - SEED_LETTERS + 1])
        assert gaps.max() <= CERTAIN_LETTERS - SEED_LETTERS + 1


def test_the_index_has_every_copy_however_it_was_built(monkeypatch):
    unit = dna(200, 1)
    texts = [dna(3000, 2) + unit * 12, reverse_complement(unit) + "N" + dna(900, 3), "", unit[:40]]
    monkeypatch.setattr(seeds, "_STRETCH_LETTERS", 700)
    monkeypatch.setattr(seeds, "_RANGE_LETTERS", 1024)
    named = SequenceSet.of((str(n), text.encode()) for n, text in enumerate(texts))
    indexed = indexed_sequences(named, "x")
    index, _ = indexed.seeds()
    read = unit + texts[0][:2000] + dna(300, 4)
    found = seeds.find_seeds(index, encode(read.encode(), "dna"), np.array([0, len(read)]))
    for place, first, count in zip(found.places, found.firsts, found.counts, strict=True):
        word = read[place >> 1 :][:SEED_LETTERS]
        wanted = [
            start + n
            for start, text in zip(indexed.text.entries.starts, texts, strict=True)
            for form in (word, reverse_complement(word))
            if form in text
            for n in range(len(text))
            if text.startswith(form, n)
        ]
        assert ((index.copies[first : first + count] & PLACE_MASK) >> 1).tolist() == sorted(wanted)
    assert (found.counts.min(), found.counts.max()) == (0, 14)
