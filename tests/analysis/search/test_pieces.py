import random

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from seqduck.analysis.search.primers.pieces import TILE, pieces_of, possible_starts, word_at
from seqduck.core.alphabets import encode
from seqduck.core.jit import kernel
from seqduck.index.kmers import word_shape
from tests.sequences import RESIDUES


@kernel
def starts_of(pieces, letters, out):
    found = possible_starts(pieces, letters, 0)
    for start in range(TILE):
        out[start] = found >> start & 1 and word_at(pieces.shape, letters, start) >= 0


@given(st.booleans(), st.integers(1, 5), st.integers(0, 10**6))
def test_pieces_start_where_a_naive_scan_finds_them(nucleic, width, seed):
    chance, width = random.Random(seed), width if nucleic else min(width, 4)
    text = "".join(chance.choices("ACGT" * 5 + "NR" if nucleic else RESIDUES + "X", k=2 * TILE))
    letters = encode(text.encode(), "dna" if nucleic else "protein")
    shape = word_shape("1" * width, nucleic)
    classes = shape.class_of[letters].tolist()
    words = [tuple(classes[start : start + width]) for start in range(len(text) - width)]
    chosen = {(0,) * width} | {word for word in chance.sample(words, 12) if min(word) >= 0}
    numbers = [int("".join(f"{each:x}" for each in word), 4 if nucleic else 16) for word in chosen]
    out = np.zeros(TILE, np.int64)
    starts_of(pieces_of(np.array([(each, 0) for each in numbers]), width, nucleic), letters, out)
    assert out.tolist() == [word in chosen for word in words[:TILE]]
