"""The kernels and bounds of discovery, against brute force."""

import itertools
import math
import re

import numpy as np
import pytest
from Bio.Seq import reverse_complement
from hypothesis import given, settings
from hypothesis import strategies as st

from seqduck.analysis.motifs.discover import branching, gibbs, seeds, significance
from seqduck.analysis.motifs.discover.median import median_word
from seqduck.analysis.motifs.discover.problem import Candidate, Problem, expectation
from seqduck.analysis.motifs.discover.scanning import ANY, ONE, ZERO_OR_ONE
from seqduck.analysis.motifs.discover.text import Letters, background_of, cut, lay_out
from seqduck.core.sequences import SequenceSet
from seqduck.core.shuffling import random_streams
from tests.sequences import dna, protein

SEEDS = st.integers(0, 10**6)
STRANDS = st.sampled_from([1, 2])


def problem_of(texts, strands, model=ONE, alphabet="dna"):
    letters = Letters.of(SequenceSet.of([(each, each.encode()) for each in texts], alphabet))
    background = background_of(letters, strands)
    text = lay_out(letters, cut(letters), background, strands)
    return Problem(text, None, background, model, 2, 30, (1,), 1)


def windows_of(text, width):
    """For each piece, the codes of its windows on the strands in use."""
    places = (2 * np.flatnonzero(text.room >= width)[:, None] + np.arange(text.strands)).ravel()
    return [text.words_at(places[text.piece_of(places) == n], width) for n in range(text.pieces)]


def total_matches(text, words):
    pieces = [each for each in windows_of(text, words.shape[1]) if len(each)]
    return sum((words[:, None] == each).sum(axis=2).max(axis=1) for each in pieces)


def ratios(sequence, matrix, strands):
    """Each window's likelihood ratio against uniform letters, averaged over strands."""
    width, found = len(matrix), []
    for start in range(len(sequence) - width + 1):
        word = ["ACGTN".index(letter) for letter in sequence[start : start + width]]
        sides = (matrix, matrix[::-1, ::-1])[:strands]
        found.append(
            0 if 4 in word else np.mean([(4 * m[range(width), word]).prod() for m in sides])
        )
    return np.array(found)


@given(SEEDS, STRANDS, st.sampled_from([ONE, ZERO_OR_ONE, ANY]))
def test_posteriors_are_those_of_every_placement_of_sites(seed, strands, model):
    sequence = dna(9, seed) + "N" + dna(6, seed + 1)
    matrix = np.random.default_rng(seed).dirichlet(np.full(4, 30), 3)
    text = problem_of([sequence], strands).text.costed(np.full(4, 0.25))
    odds, rate = ratios(sequence, matrix, strands), 0.2
    usable = np.flatnonzero(odds)
    if model == ANY:
        chosen = (c for n in range(6) for c in itertools.combinations(usable, n))
        weights = {
            sites: (odds[list(sites)] * rate / (1 - rate) ** 3).prod()
            for sites in chosen
            if (np.diff(sites) >= 3).all()
        }
    else:
        weights = {(each,): odds[each] * rate / len(usable) for each in usable}
        weights[()] = (1 - rate) * (model == ZERO_OR_ONE)
    total = sum(weights.values())
    expected = [sum(w for sites, w in weights.items() if n in sites) / total for n in range(14)]
    found = expectation(text, Candidate(matrix, rate), model, call=True)
    assert found.posteriors[:14] == pytest.approx(expected, rel=0.1)  # scores are rounded
    assert found.counts.sum(axis=1) == pytest.approx(sum(expected), rel=0.1)


def test_a_tandem_repeat_overflows_nothing_and_its_sites_do_not_overlap():
    text = problem_of(["ACGGT" * 400], 2).text.costed(np.full(4, 0.25))
    matrix = np.eye(4)[[0, 1, 2, 2, 3] * 2] * 0.96 + 0.01
    found = expectation(text, Candidate(matrix, 0.01), ANY, call=True)
    assert 1000 < found.log_ratio < 3000 and found.sites == pytest.approx(199, abs=1.1)
    assert np.diff(found.places >> 1).min() >= 10 and len(found.places) >= 198


def test_the_sampler_draws_a_site_by_its_likelihood_ratio():
    # The other pieces have one window each, so the matrix that the first one sees is fixed.
    problem = problem_of(["ACGACCTCGA", "ACG", "ACG", "ACC"], 1)
    text = problem.text.costed(np.full(4, 0.25))
    problem = Problem(text, None, problem.background, ONE, 3, 3, (1,), 1)
    others = np.array([[3, 0, 0, 0], [0, 3, 0, 0], [0, 1, 2, 0]])
    odds, stream = ratios("ACGACCTCGA", problem.smoothed(others), 1), random_streams(1, 1)
    drawn = np.mean(
        [gibbs._sample(problem, 2 * text.offsets[:-1], 3, 1.0, stream) for _ in range(1000)], axis=0
    )
    expected = others + np.tensordot(odds / odds.sum(), np.eye(4)[windows_of(text, 3)[0]], 1)
    assert drawn == pytest.approx(expected, abs=0.05)


@settings(max_examples=12)
@given(SEEDS, STRANDS, st.sampled_from([2, 5, 8]))
def test_the_median_is_the_first_best_of_all_words(seed, strands, width):
    texts = [dna(12, seed), dna(9, seed + 1) + "N" + dna(9, seed + 2), "AC", dna(10, seed + 3)]
    problem = problem_of(texts, strands)
    words = np.indices([4] * width, np.uint8).reshape(width, -1).T
    totals = total_matches(problem.text, words)
    word, matches = median_word(problem, width)
    assert (word.tolist(), matches) == (words[totals.argmax()].tolist(), totals.max())


def test_the_median_of_residues_is_the_best_of_all_words():
    problem = problem_of([protein(7, seed) for seed in range(4)], 1, alphabet="protein")
    words = np.indices([20] * 4, np.uint8).reshape(4, -1).T
    totals = total_matches(problem.text, words)
    assert median_word(problem, 4)[0].tolist() == words[totals.argmax()].tolist()


@settings(max_examples=5)
@given(SEEDS, STRANDS)
def test_pruning_loses_no_median(seed, strands):
    # With one window in each piece, the commonest letters of each choice of strands are the best.
    problem = problem_of([dna(12, seed + number) for number in range(4)], strands)
    choices = itertools.product(*windows_of(problem.text, 12))
    best = max(np.eye(4)[np.array(each)].sum(axis=0).max(axis=1).sum() for each in choices)
    word, matches = median_word(problem, 12)
    assert matches == best == total_matches(problem.text, word[None])[0]


@settings(max_examples=20)
@given(SEEDS, STRANDS, st.sampled_from([5, 11, 16]))
def test_branching_ends_where_no_one_letter_helps(seed, strands, width):
    problem = problem_of([dna(70, seed + n) + "N" + dna(n, seed) for n in range(5)], strands)
    start = windows_of(problem.text, width)[0][:1]
    [word] = branching._climbed(problem, problem.text, start)
    neighbours = np.tile(word, (4 * width, 1))
    neighbours[range(4 * width), np.arange(4 * width) // 4] = np.arange(4 * width) % 4
    before, after = total_matches(problem.text, np.array([start[0], word]))
    assert before <= after == total_matches(problem.text, neighbours).max()


@given(SEEDS, STRANDS, st.sampled_from([(2, 0, 2), (1, 0, 2), (2, 3, 2)]))
def test_seeds_count_the_pieces_that_hold_a_word(seed, strands, shape):
    texts = [dna(40, seed + number) + "N" + dna(5, seed) for number in range(5)]
    text, controls = (problem_of(each, strands).text for each in (texts, ["N" * 9]))
    halves = [seeds._halves(each, 4) for each in (text, controls)]
    for _, pieces, word in seeds._enriched(text, controls, halves, seeds._Shape(*shape)):
        pattern = "".join("ACGTN"[code] for code in word)
        either = "|".join([pattern, reverse_complement(pattern)][:strands]).replace("N", "[ACGT]")
        assert pieces == sum(bool(re.search(either, each)) for each in texts)


def test_the_moments_of_a_column_are_those_of_all_columns():
    frequencies = np.array([0.3, 0.2, 0.1, 0.4])
    columns = np.indices([4] * 5).reshape(5, -1).T
    scores = significance.log_ratios(np.eye(4)[columns].sum(axis=1), frequencies)
    moments = np.exp(significance._TILTS[:, None] * scores) @ frequencies[columns].prod(axis=1)
    assert significance._log_moments(5, tuple(frequencies)) == pytest.approx(np.log(moments))


def test_the_tail_of_an_alignment_score_is_close_to_that_of_random_sites():
    frequencies = np.array([0.3, 0.2, 0.2, 0.3])
    counts = np.random.default_rng(1).multinomial(12, frequencies, (50_000, 8))
    scores = significance.log_ratios(counts, frequencies).sum(axis=1)
    for level in (0.01, 0.001):
        stated = significance.log_score_tail(np.quantile(scores, 1 - level), 12, 8, frequencies)
        assert 0.8 * level < math.exp(stated) < 2 * level


def test_chances_of_mismatches_are_those_of_all_words():
    background, word = problem_of(["ACGCGCGTTTTAACG" * 3], 1).background, np.array([1, 2, 3, 3, 0])
    words = np.indices([4] * 5).reshape(5, -1).T
    steps = background.transitions[words[:, :-1], words[:, 1:]].prod(axis=1)
    chances = np.bincount((words != word).sum(axis=1), background.frequencies[words[:, 0]] * steps)
    assert significance.mismatch_chances(word, background) == pytest.approx(np.cumsum(chances))


@pytest.mark.parametrize("control_lengths", [[200], [50], [10, 390]])
def test_the_held_out_test_is_not_fooled_by_lengths(control_lengths):
    chance, windows = np.random.default_rng(1), np.full(300, 200)
    others = np.resize(control_lengths, 600)

    def hits(lengths):
        return int((chance.random(len(lengths)) < -np.expm1(-0.004 * lengths)).sum())

    logs = [
        significance.log_held_out_pvalue(hits(windows), windows, hits(others), others)
        for _ in range(100)
    ]
    assert np.mean(np.array(logs) <= math.log(0.05)) <= 0.08
    assert significance.log_held_out_pvalue(290, windows, hits(others), others) < -5
