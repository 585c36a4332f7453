import itertools
import math

import numpy as np
import pytest
import scipy.stats

from dwave_houdayer import stats
from dwave_houdayer.stats import fair_law


def papers_theta(counts):
    """The largest gap between the two cumulative distributions, along the last axis."""
    ranked = np.sort(counts, axis=-1)
    uniform = np.arange(1, ranked.shape[-1] + 1) / ranked.shape[-1]
    return np.abs(ranked.cumsum(axis=-1) / ranked.sum(axis=-1, keepdims=True) - uniform).max(axis=-1)


def fair_counts(reads, states, trials):
    return np.random.default_rng(reads + states).multinomial(reads, np.full(states, 1 / states), trials)


def test_theta_is_the_papers_with_unseen_states_at_zero():
    for counts in np.random.default_rng(0).geometric(0.2, (30, 7)):
        assert stats.fairness(counts).theta_max == pytest.approx(papers_theta(counts))
        assert stats.fairness(counts, 40).theta_max == pytest.approx(papers_theta(np.pad(counts, (0, 33))))


@pytest.mark.parametrize(("reads", "states"), [(1, 3), (7, 2), (6, 3), (7, 4), (4, 4), (4, 7)])
def test_baseline_and_p_value_equal_enumeration(reads, states):
    outcomes = itertools.product(range(states), repeat=reads)
    counts = np.array([np.bincount(outcome, minlength=states) for outcome in outcomes])
    thetas = papers_theta(counts)
    for example in np.unique(np.sort(counts), axis=0):
        result = stats.fairness(example)
        assert result.baseline == pytest.approx(thetas.mean())
        assert result.p_value == pytest.approx((thetas >= result.theta_max - 1e-12).mean())


@pytest.mark.parametrize(
    ("reads", "states"), [(301, 24), (20_000, 2), (7000, 3), (1000, 96), (500, 300), (900, 1000), (10**12, 6)]
)
def test_p_values_of_a_fair_sampler_are_uniform(reads, states):
    thetas, baselines, p_values = np.array([stats.fairness(c) for c in fair_counts(reads, states, 1500)]).T
    assert baselines[0] == pytest.approx(thetas.mean(), abs=4 * thetas.std() / math.sqrt(1500))
    # Θmax is discrete, so P(p <= x) = x holds at the values x that occur.
    share_below = np.searchsorted(np.sort(p_values), p_values * (1 + 1e-9)) / 1500
    assert np.abs(share_below - p_values).max() < 0.045


@pytest.mark.parametrize(("reads", "states"), [(6000, 3), (1000, 24), (300, 100), (150, 150), (60, 2000)])
def test_approximate_tails_follow_the_exact_sum(reads, states):
    rng, checked = np.random.default_rng(1), 0
    for concentration in np.geomspace(0.02, 1000, 40):
        counts = rng.multinomial(reads, rng.dirichlet(np.full(states, concentration)))
        result = stats.fairness(counts)
        exact = fair_law._exact_tail(result.theta_max * reads, reads, states)
        if exact > 1e-4:
            assert result.p_value == pytest.approx(exact, rel=0.15 if exact > 0.005 else 0.6)
            checked += 1
    assert checked >= 3


def test_two_states_match_the_binomial_test():
    for count in (10_050, 10_150, 10_300):
        expected = scipy.stats.binomtest(count, 20_000).pvalue
        assert stats.fairness([count, 20_000 - count]).p_value == pytest.approx(expected, rel=0.01)


def test_two_to_one_is_plain_bias():
    result = stats.fairness([16_700, 8215])
    assert result.theta_max == pytest.approx(16_700 / 24_915 - 0.5)
    assert result.baseline < 0.003 and result.p_value == 1e-12


@pytest.mark.parametrize("states", [10**30, 6**700])
def test_among_astronomically_many_states_only_a_repeat_tells(states):
    assert stats.fairness([1] * 50, states) == (1, 1, 1)
    assert stats.fairness([1] * 50 + [2], states) == (1, 1, 1e-12)


def test_one_repeat_is_the_birthday_problem():
    assert stats.fairness([1] * 98 + [2], 10**9).p_value == pytest.approx(4950e-9, rel=0.01)


def test_one_state_is_fair():
    assert stats.fairness([9]) == (0, 0, 1)


def test_a_fair_rank_histogram_follows_the_limit():
    histogram = stats.rank_histogram(fair_counts(10**6, 960, 1)[0])
    limit = stats.rank_limit((np.arange(960) + 0.5) / 960, 10**6, 960)
    assert np.abs(histogram - limit)[20:-20].max() < 0.3 * math.sqrt(10**6 / 960)


@pytest.mark.parametrize("states", [5, 24, 100, 1000])
@pytest.mark.parametrize("share", [0.5, 1, 2, 4])
def test_the_estimates_interval_covers_the_truth(states, share):
    estimates = [stats.estimate_degeneracy(c) for c in fair_counts(max(8, int(share * states)), states, 300)]
    totals, lows, highs = np.array([estimate for estimate in estimates if estimate]).T
    assert ((lows <= totals) & (totals <= highs)).all()
    assert ((lows <= states) & (states <= highs)).mean() >= 0.92
    if states >= 100:
        assert np.median(totals) == pytest.approx(states, rel=0.1)
        assert np.median(highs - lows) < 1.5 * states / share


def test_an_estimate_needs_repeats():
    assert stats.estimate_degeneracy([1] * 40 + [2]) is None and stats.estimate_degeneracy([]) is None
    assert stats.estimate_degeneracy([500, 400, 0]) == (2, 2, 2)


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: stats.fairness([0, 0]), ValueError, "no reads"),
        (lambda: stats.fairness([1, -1]), ValueError, "whole number"),
        (lambda: stats.fairness([0.5, 0.5]), ValueError, "whole number"),
        (lambda: stats.fairness([[1, 0], [0, 1]]), TypeError, "flat"),
        (lambda: stats.fairness([1, 2, 3], 2), ValueError, "num_states is 2"),
        (lambda: stats.rank_histogram([1], 6**700), ValueError, "level_counts"),
        (lambda: stats.rank_limit([0, 0.5], 10, 2), ValueError, "strictly"),
    ],
)
def test_bad_input_is_named(call, error, words):
    with pytest.raises(error, match=words):
        call()
