import json
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from seqduck.analysis.words import background, occurrences
from seqduck.analysis.words.occurrences import Room, tally
from seqduck.analysis.words.text import Encoded, Shape
from seqduck.analysis.words.vocabulary import Vocabulary
from seqduck.core.errors import InputError, UsageError
from seqduck.core.markov import Chain
from seqduck.core.sequences import SequenceSet
from seqduck.inputs.motif_rows import motifs_of
from tests.words import AT_RICH, STICKY, drawn, turned, words_in


def set_of(sequences, circular=False):
    records = [(str(number), each.encode()) for number, each in enumerate(sequences)]
    return SequenceSet.of(records, "dna", circular=[circular] * len(records))


def sites(word, letters, both, mismatches, circular=False):
    """The position of each match, on each strand."""
    return [
        position
        for position, seen in words_in(letters, len(word), both=False, circular=circular)
        for form in ({word, turned(word)} if both else {word})
        if sum(a != b for a, b in zip(form, seen, strict=True)) <= mismatches
    ]


@pytest.fixture
def enrich(db, fasta):
    def run(sequences, save=False, **options):
        for name in ("control", "background"):
            if isinstance(options.get(name), list):
                options[name] = fasta("other.fa", dict(enumerate(options[name])))
        return db.words.enrich(fasta("x.fa", dict(enumerate(sequences))), save=save, **options)

    return run


@given(
    st.lists(st.text("AAACGTTN", min_size=1, max_size=25), min_size=1, max_size=3),
    *[st.booleans()] * 2,
    st.integers(0, 1),
)
def test_tallies_are_the_plain_ones(sequences, both, circular, mismatches):
    shape = Shape.of("dna", 3, both=both)
    vocabulary = Vocabulary.of(shape, mismatches)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(occurrences, "_STEP_LOOKUPS", 11)
        found = tally(Encoded.of(set_of(sequences, circular), shape), shape, vocabulary, 2)
    for row, word in enumerate(shape.spelled(shape.codes_of(vocabulary.keys)).to_pylist()):
        counts, clumps = [], 0
        for letters in sequences:
            places = sites(word, letters, both, mismatches, circular)
            before = places[-1] - len(letters) if circular and places else -3
            counts.append(len(places))
            clumps += (np.diff(places, prepend=before) >= 3).sum()
        expected = (sum(counts), np.count_nonzero(counts), clumps)
        assert (found.counts[row], found.sequences[row], found.clumps[row]) == expected


@pytest.mark.parametrize(("both", "mismatches"), [(False, 0), (False, 1), (True, 0), (True, 1)])
def test_mean_and_variance_are_those_over_every_sequence(both, mismatches):
    chances, length, shape = np.array([0.4, 0.1, 0.2, 0.3]), 7, Shape.of("dna", 4, both=both)
    every = np.array(list(product(range(4), repeat=length)), np.uint8)
    weights = chances[every].prod(axis=1)
    windows = np.lib.stride_tricks.sliding_window_view(every, 4, axis=1)
    model = Chain.independent(chances)
    room = Room.of(Encoded.of(set_of(["A" * length]), shape), 4)
    for word in ("AAAA", "ATAT", "AATT", "AATA", "ACGC", "CATA"):
        forms = [["ACGT".index(each) for each in form] for form in (word, turned(word))]
        keys = np.array([np.ravel_multi_index(forms[0], (4,) * 4)])
        forms = forms if both and forms[0] != forms[1] else forms[:1]
        counts = sum(((windows != form).sum(axis=2) <= mismatches).sum(axis=1) for form in forms)
        found = background.expect(model, False, shape, keys, mismatches, room, 1)
        mean = weights @ counts
        assert found.counts[0] == pytest.approx(mean)
        assert found.variances[0] == pytest.approx(weights @ counts**2 - mean**2)


@pytest.mark.parametrize(
    ("lengths", "options"),
    [
        ([3000] * 8, {}),
        ([3000] * 8, {"order": 4}),
        ([200] * 300, {}),
        ([20] * 2000, {"test": "occurrences", "strand": "forward"}),
        ([200] * 200, {"mismatches": 1}),
        ([200] * 300, {"background": [200] * 100}),
        ([200] * 300, {"control": [200] * 300}),
        ([200] * 300, {"control": [1000] * 50}),
        ([100, 400] * 200, {"positions": "end"}),
    ],
)
def test_pvalues_hold_on_random_sequence(enrich, lengths, options):
    random = np.random.default_rng(1)
    options = {
        name: drawn(random, STICKY, value) if isinstance(value, list) else value
        for name, value in options.items()
    }
    rows = enrich(drawn(random, STICKY, lengths), **options).to_arrow()
    pvalues = rows["position_pvalue" if "positions" in options else "pvalue"].drop_null().to_numpy()
    for level in (0.2, 0.05, 0.01, 0.001):
        assert (pvalues <= level).sum() <= stats.binom.isf(0.001, len(pvalues), level)
    assert (pvalues <= 0.2).mean() > 0.03
    assert 0.8 < rows["zscore"].drop_null().to_numpy().std() < 1.08


def test_the_variance_under_a_fitted_model_allows_for_overlap_and_for_the_fit():
    random, shape = np.random.default_rng(2), Shape.of("dna", 4, both=True)
    keys = np.array([0b00000000, 0b00110011, 0b00010001, 0b00011011])  # AAAA ATAT ACAC ACGT
    sequences, vocabulary = drawn(random, AT_RICH, [2000] * 400), Vocabulary.of(shape)
    for order in (0, 2):
        zscores = []
        for each in map(set_of, zip(sequences, strict=True)):
            text, model = (
                Encoded.of(each, shape),
                background.fit_model(each, shape, order, own=True),
            )
            expected = background.expect(model, True, shape, keys, 0, Room.of(text, 4), 1)
            counts = tally(text, shape, vocabulary, 1).counts[vocabulary.rows[keys]]
            zscores.append((counts - expected.counts) / np.sqrt(expected.variances))
        assert np.std(zscores, axis=0) == pytest.approx(1, abs=0.1)


def test_sequences_with_a_word_are_expected_rightly_however_it_overlaps_itself(enrich):
    sequences = drawn(np.random.default_rng(3), np.ones((1, 4)), [60, 300] * 2000)
    rows = {row["word"]: row for row in enrich(sequences, k=5, background="uniform")}
    assert rows["AAAAA"]["expected_sequences"] < 0.82 * rows["AAAAC"]["expected_sequences"]
    assert max(abs(rows[word]["sequences_zscore"]) for word in ("AAAAA", "ATATA", "AAATT")) < 3
    assert np.std([row["sequences_zscore"] for row in rows.values()]) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("length", [3, 4, 7])
def test_a_run_of_one_letter_is_expected_rightly_in_very_short_sequences(enrich, length):
    every = ["".join(letters) for letters in product("ACGT", repeat=length)]
    for row in enrich(every, k=3, background="uniform"):
        assert row["expected_sequences"] == pytest.approx(row["sequences"], rel=0.03)


def planted(word, seed, count=300, length=100, place=None):
    random = np.random.default_rng(seed)
    sequences = drawn(random, AT_RICH, [length] * count)
    for number, letters in enumerate(sequences):
        start = random.integers(length - len(word)) if place is None else place
        site = turned(word) if number % 2 else word
        sequences[number] = letters[:start] + site + letters[start + len(site) :]
    return sequences


def test_a_control_gives_fishers_exact_test(enrich):
    sequences, control = (
        planted("GATCCG", 4, 40),
        drawn(np.random.default_rng(5), AT_RICH, [100] * 60),
    )
    for direction, side in (("over", "greater"), ("under", "less")):
        rows = list(enrich(sequences, control=control, direction=direction))
        for row in rows[:5] + rows[::200]:
            ours, theirs = (
                sum(row["word"] in each or turned(row["word"]) in each for each in group)
                for group in (sequences, control)
            )
            table = [[ours, 40 - ours], [theirs, 60 - theirs]]
            assert (row["sequences"], row["control_sequences"]) == (ours, theirs)
            assert row["pvalue"] == pytest.approx(stats.fisher_exact(table, side).pvalue, 1e-6, 0)
    longer = [each * 3 for each in control]
    assert "differ in length" in enrich(sequences, control=longer).notes[0]
    with pytest.raises(InputError, match="differ in length"):
        enrich(sequences, control=longer, test="sequences")


def test_a_planted_word_comes_first_with_its_place_and_its_motif(db, cli, enrich, tmp_path):
    word = "CAGCGATTCG"
    sequences = planted(word, 6, 1500, place=70)
    rows = list(
        enrich(sequences, k=8, positions="start", qvalue=1e-9, save=True, plot=tmp_path / "x.svg")
    )
    best = rows[0]
    assert best["word"] in word or best["word"] in turned(word)
    assert best["pvalue"] == 0
    assert -1e4 < best["log10_pvalue"] < best["log10_qvalue"] < -400
    assert 65 <= best["position_from"] <= 73 and 71 <= best["position_to"] <= 79
    assert best["position_log10_qvalue"] < -100
    assert max(row["qvalue"] for row in rows) <= 1e-9
    motif = motifs_of(db.sql("FROM last_motifs").to_arrow())[0]
    assert best["motif"] == motif.name
    assert word in motif.consensus or turned(word) in motif.consensus
    assert 1500 <= motif.site_count < 1700
    options = json.loads(next(iter(db.sql("FROM runs")))["options"])
    assert (options["test"], options["order"], options["strand"]) == ("sequences", 2, "both")
    assert best["word"] in (tmp_path / "x.svg").read_text()
    assert cli("check").code == 0


def test_mismatches_find_a_word_that_never_occurs(enrich):
    word, random = "CCGTACGA", np.random.default_rng(7)
    sequences = drawn(random, AT_RICH, [100] * 60)
    for number, letters in enumerate(sequences):
        place = random.integers(8)
        site = (
            word[:place] + random.choice(list("ACGT".replace(word[place], ""))) + word[place + 1 :]
        )
        sequences[number] = letters[:40] + site + letters[48:]
    assert not any(word in each or turned(word) in each for each in sequences)
    assert next(iter(enrich(sequences, k=8, mismatches=1)))["word"] == word


def test_a_protein_word_and_its_matrix(db, enrich):
    sequences = drawn(np.random.default_rng(8), np.ones((1, 20)), [80] * 50)
    rows = enrich([each[:30] + "WCDHY" + each[35:] for each in sequences], save=True)
    assert {row["word"] for row in list(rows)[:3]} == {"WCD", "CDH", "DHY"}
    assert next(iter(db.sql("FROM last_motifs")))["consensus"] == "WCDHY"


def test_ctag_is_the_rarest_word_of_e_coli(db, shared):
    genome = shared("genomes/escherichia-coli-k12-mg1655.fa.gz")
    rows = list(db.words.enrich(genome, k=4, direction="under", save=False))
    best = min(rows, key=lambda row: row["ratio"])
    assert best["word"] == "CTAG"
    assert best["log10_qvalue"] < -100


def test_rotating_a_circle_changes_nothing(db, fasta):
    letters = "AAAA" + drawn(np.random.default_rng(9), STICKY, [2000])[0] + "AAA"
    found = []
    for name, text in (("one", letters), ("two", turned(letters[700:] + letters[:700]))):
        db.ingest(fasta("x.fa", {"x": text}), name=name, circular=True)
        found.append(db.words.enrich(name, k=5, save=False).to_arrow().sort_by("word"))
    for column in ("count", "expected", "pvalue"):
        assert found[0][column].to_pylist() == pytest.approx(found[1][column].to_pylist())
    with pytest.raises(InputError, match="circular"):
        db.words.enrich("one", positions="start")


@pytest.mark.parametrize(("sequences", "why"), [([], "empty"), (["ACGNNNNACG"], "ambiguity codes")])
def test_nothing_to_count_gives_no_rows_and_a_note(enrich, sequences, why):
    result = enrich(sequences)
    assert not len(result)
    assert why in result.notes[-1]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"k": 13}, "-k 13 is too large.*12 or less"),
        ({"k": 11, "mismatches": 1}, "too large with --mismatches"),
        ({"k": 4, "mismatches": 2}, "too many"),
        ({"k": 4, "order": 3}, "too high.*2 or less"),
        ({"k": 1}, "--background"),
        ({"control": "ACGTACGT", "order": 1}, "--control with --order"),
        ({"control": "MKLVEEFIL"}, "one alphabet"),
        ({"background": "ACGT" * 20}, "too small for a model of order 2"),
        ({"control": "ACGT"}, "no 6-mer"),
        ({"mismatches": 1, "test": "sequences"}, "give --control"),
    ],
)
def test_refusals(db, options, words):
    with pytest.raises((InputError, UsageError), match=words):
        db.words.enrich("ACGT" * 10, **options)
