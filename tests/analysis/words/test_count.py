import json
import subprocess
from collections import Counter
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seqduck.analysis.words import count, counting, ordering
from seqduck.analysis.words.count import Count
from seqduck.core.errors import InputError, UsageError
from seqduck.core.sequences import SequenceSet
from seqduck.framework.executor import execute
from seqduck.store.sources import Source
from tests.words import RESIDUES, STICKY, drawn, plain_counts, turned


def pairs(result):
    return [(row["word"], row["count"]) for row in result]


@st.composite
def repetitive(draw, letters):
    """Sequences that share long stretches, so that long words repeat or nearly do."""
    pieces = draw(st.lists(st.text(letters, min_size=1, max_size=45), min_size=1, max_size=3))
    pieces += [turned(each.upper()) for each in pieces]
    joined = st.lists(st.sampled_from(pieces), min_size=1, max_size=8).map("".join)
    return draw(st.lists(joined, min_size=1, max_size=3))


def counted_in_memory(store, sequences, alphabet, circular, **options):
    """The command's rows, with tiny passes and batches so that every edge between them is met."""
    records = [(f"s{number}", each.encode()) for number, each in enumerate(sequences)]
    loose = SequenceSet.of(records, alphabet, circular=[circular] * len(records))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(count, "resolve", lambda *_, **__: Source(store, "test", loose=loose))
        for module, name, value in [
            (counting, "_PASS_WORDS", 60), (counting, "_SORT_WORDS", 30),
            (counting, "_SLICE_LETTERS", 20), (ordering, "_FREQUENT", 3),
            (ordering, "_PILE_BYTES", 64), (count, "_TOGETHER_LETTERS", 100),
            (count, "_BATCH_LETTERS", 2000),
        ]:  # fmt: skip
            patch.setattr(module, name, value)
        return execute(Count("test", save=False, **options), store)


@given(
    st.sampled_from(["ACGTacgu", "AT", "ACGTACGTACGTACGTN"]).flatmap(repetitive),
    st.sampled_from([1, 2, 5, 6, 12, 31, 32, 33, 34, 64, 65, 100]),
    *[st.booleans()] * 3,
    st.integers(1, 3),
    st.integers(1, 3),
)
def test_dna_counts_are_the_plain_ones(store, sequences, k, both, circular, apart, least, threads):
    k = min(k, max(map(len, sequences)))
    options = {"strand": "both" if both else "forward", "per_sequence": apart, "threads": threads}
    rows = counted_in_memory(store, sequences, "dna", circular, k=k, min_count=least, **options)
    groups = {f"s{n}": [each] for n, each in enumerate(sequences)} if apart else {None: sequences}
    assert [(row.get("name"), row["word"], row["count"]) for row in rows] == [
        (name, word, seen)
        for name, members in groups.items()
        for word, seen in plain_counts(members, k, both=both, circular=circular)
        if seen >= least
    ]


@given(repetitive(RESIDUES * 2 + "kXU*"), st.sampled_from([1, 2, 3, 12, 13, 25, 40]))
def test_protein_counts_are_the_plain_ones(store, sequences, k):
    k = min(k, max(map(len, sequences)))
    rows = counted_in_memory(store, sequences, "protein", False, k=k)
    assert pairs(rows) == plain_counts(sequences, k, both=False, alphabet=RESIDUES)


@pytest.mark.parametrize("k", [9, 21, 45])
def test_counts_equal_kmcs(db, shared, peer, tmp_path, k):
    genome = shared("genomes/mycoplasma-genitalium-g37.fa.gz")
    options = [f"-k{k}", "-t1", "-m2", "-n64", "-ci3", "-cs1000000", "-fm"]
    for command in ([peer("kmc"), *options, genome, "db", "."], [peer("kmc_dump"), "db", "out"]):
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    theirs = [line.split() for line in (tmp_path / "out").read_text().splitlines()]
    ours = db.words.count(genome, k=k, min_count=3, save=False).to_arrow()
    assert len(theirs) > 500
    assert dict(zip(*(ours[name].to_pylist() for name in ("word", "count")), strict=True)) == {
        word: int(seen) for word, seen in theirs
    }


def test_spectrum_and_absent_words(db, fasta, tmp_path):
    sequences = drawn(np.random.default_rng(0), STICKY, [300, 200])
    path, counts = fasta("x.fa", dict(enumerate(sequences))), dict(plain_counts(sequences, 4))
    spectrum = db.words.count(path, k=4, spectrum=True, min_count=2, plot=tmp_path / "x.svg")
    assert [(row["count"], row["words"]) for row in spectrum] == sorted(
        Counter(seen for seen in counts.values() if seen > 1).items()
    )
    assert (tmp_path / "x.svg").stat().st_size
    possible = ["".join(each) for each in product("ACGT", repeat=4)]
    absent = [(word, 0) for word in possible if word <= turned(word) and word not in counts]
    assert absent
    assert pairs(db.words.count(path, k=4, absent=True)) == absent
    residues = pairs(db.words.count("MKLVE", k=2, absent=True, save=False))
    assert {word for word, _ in residues} == {
        first + second for first in RESIDUES for second in RESIDUES
    } - {"MK", "KL", "LV", "VE"}


def test_rows_are_stored_with_their_strands_and_homes(db, cli, fasta):
    path = fasta("x.fa", {"one": "AAAACC", "two": "TTTT"})
    assert cli("words", "count", path, "-k", 3).out == (
        "word\tcount\trun_id\nAAA\t4\t1\nAAC\t1\t1\nACC\t1\t1\n"
    )
    assert json.loads(next(iter(db.sql("FROM runs")))["options"])["strand"] == "both"
    db.words.count(path, k=4, per_sequence=True, strand="forward")
    joined = db.sql(
        "SELECT word FROM last_words JOIN sequences USING (collection, seq) WHERE length = 4"
    )
    assert list(joined) == [{"word": "TTTT"}]
    assert pairs(db.words.count("x:one:3-6:-", k=4, strand="forward")) == [("GGTT", 1)]
    assert cli("check").code == 0


@pytest.mark.parametrize(
    "options", [{}, {"per_sequence": True}, {"absent": True}, {"spectrum": True}]
)
def test_an_empty_source_gives_no_rows_and_a_note(db, fasta, options):
    result = db.words.count(fasta("empty.fa", {}), k=3, save=False, **options)
    assert not len(result)
    assert "empty" in result.notes[-1]


@pytest.mark.parametrize(
    ("source", "options", "error", "words"),
    [
        ("ACGTACGT", {"k": 9}, InputError, "-k 9 is too large.*8 bases"),
        ("ACGT" * 9, {"k": 15, "absent": True}, UsageError, "too large for --absent.*14 or less"),
        ("MKLVE", {"k": 2, "strand": "both"}, InputError, "no strands"),
        ("ACGT", {"k": 2, "absent": True, "min_count": 2}, UsageError, "--absent with --min-count"),
    ],
)
def test_refusals(db, source, options, error, words):
    with pytest.raises(error, match=words):
        db.words.count(source, **options)
