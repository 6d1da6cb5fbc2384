import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from seqduck.core import p_values


@given(st.integers(0, 300), st.sampled_from([0, 1e-9, 0.01, 0.3, 0.5, 0.99, 1]))
def test_binomial_tails_are_scipys(trials, chance):
    successes = np.arange(trials + 2)
    found = np.exp(p_values.log_binomial_tail(successes, trials, chance))
    assert found == pytest.approx(stats.binom.sf(successes - 1, trials, chance), 1e-9, 1e-250)


@given(st.integers(1, 40), st.integers(1, 40))
def test_fisher_tails_are_scipys(total, control_total):
    hits, others = np.arange(total + 1)[:, None], np.arange(control_total + 1)
    found = np.exp(p_values.log_fisher_tail(hits[::3], total, others[::3], control_total))
    drawn = hits[::3] + others[::3]
    expected = stats.hypergeom.sf(hits[::3] - 1, total + control_total, total, drawn)
    assert found == pytest.approx(expected, 1e-9, 0)


def test_tails_hold_at_a_genomes_size_and_do_not_underflow():
    counts = np.array([900, 1000, 1100, 1500])
    expected = stats.binom.logsf(counts - 1, 10**9, 1e-6)
    assert p_values.log_binomial_tail(counts, 10**9, 1e-6) == pytest.approx(expected, abs=1e-4)
    assert p_values.log_binomial_tail(5000, 5000, 0.25) == pytest.approx(5000 * math.log(0.25))
    split = -math.log(math.comb(4000, 2000))
    assert p_values.log_fisher_tail(2000, 2000, 0, 2000) == pytest.approx(split)


def test_qvalues_are_scipys():
    pvalues = np.random.default_rng(0).random(200) ** 4
    found = np.exp(p_values.log_qvalues(np.log(pvalues)))
    assert found == pytest.approx(stats.false_discovery_control(pvalues))
