"""Matches and tandem repeats against brute force."""

from itertools import product

from Bio.Seq import reverse_complement
from hypothesis import given
from hypothesis import strategies as st

from seqduck.analysis.repeats.tandem import tandem_repeats
from seqduck.index import text
from seqduck.matching.maximal import maximal_matches
from seqduck.matching.unique import unique_matches
from tests.texts import listed, texts_of


def records(letters, longest=40):
    each = st.tuples(st.text(letters, min_size=1, max_size=longest), st.booleans())
    return st.lists(each, min_size=1, max_size=3)


def letter(sequence, place):
    letters, ring = sequence
    found = letters[place % len(letters)] if ring or 0 <= place < len(letters) else "N"
    return None if found in "NX" else found


def shared(one, place, other, other_place, most):
    same = (
        letter(one, place + n) and letter(one, place + n) == letter(other, other_place + n)
        for n in range(most)
    )
    return next((n for n, each in enumerate(same) if not each), most)


def brute_force(first, second, least, strands):
    """(entry, place, other entry, place, length, minus), and whether it is unique."""
    for (n, one), (m, (letters, ring)), minus in product(
        enumerate(first), enumerate(second), strands
    ):
        other, size = (reverse_complement(letters) if minus else letters, ring), len(letters)
        most = len(one[0]) + size
        for place, along in product(range(len(one[0])), range(size)):
            length = shared(one, place, other, along, most)
            if length == most:
                if along:
                    continue
            elif length < least or shared(one, place - 1, other, along - 1, 1):
                continue
            copies = sum(
                shared(one, place, each, start, length) == length
                for each in (*first, other)
                for start in range(len(each[0]))
            )
            other_place = (size - along - length) % size if minus else along
            yield (n, place, m, other_place, length, minus), copies == 2


@given(
    st.sampled_from(["AACGTTN", "AT", "MKKVX"]).flatmap(
        lambda a: st.tuples(records(a), records(a), st.just("M" in a))
    ),
    st.integers(1, 6),
)
def test_maximal_and_unique_matches_equal_brute_force(monkeypatch, sides, least):
    monkeypatch.setattr(text, "SHARD_LETTERS", 301)
    first, second, protein = sides
    one, other = (texts_of(each, "protein" if protein else "dna") for each in (first, second))
    strands = (False,) if protein else (False, True)
    expected = dict(brute_force(first, second, least, strands))
    assert listed(maximal_matches(one, other, least, strands, 10**6, 1)) == sorted(expected)
    best = maximal_matches(one, other, least, strands, 10**6, 1, best_only=True)

    def within_a_lap(rows):
        return [row for row in rows if row[4] < min(len(first[row[0]][0]), len(second[row[2]][0]))]

    unique = within_a_lap(listed(unique_matches(best, one, other)))
    assert unique == within_a_lap(sorted(row for row in expected if expected[row]))


@given(records("AAACCN", 50), st.integers(1, 14))
def test_tandem_repeats_equal_brute_force(sequences, least):
    expected = {}
    for entry, sequence in enumerate(sequences):
        size = len(sequence[0])
        for period, place in product(range(size // 2, 0, -1), range(size)):
            run = shared(sequence, place, sequence, place + period, size)
            goes_on = shared(sequence, place - 1, sequence, place + period - 1, 1)
            length = min(run + period, size)
            if (not place if run == size else not goes_on) and length >= max(2 * period, least):
                expected[entry, place, length] = period
    found = tandem_repeats(texts_of(sequences), least, 10**6, 1)
    assert listed(found) == sorted((*key, period) for key, period in expected.items())
