import itertools

import numpy as np
import pytest

from dwave_houdayer.core.slack import Slack


@pytest.mark.parametrize("seed", range(40))
def test_slack_fills_every_multiple_within_its_reach_and_comes_nearest_beyond(seed):
    rng, unit = np.random.default_rng(seed), (1, 0.25, 3)[seed % 3]
    coefficients = unit * np.append(1, rng.integers(1, 9, 4)) * rng.choice([-1, 1], 5)
    lower = rng.integers(-2, 2, 5)
    slack = Slack.among(np.arange(5), coefficients, unit, lower, lower + rng.integers(1, 3, 5))
    states = np.array(list(itertools.product(*map(range, slack.lower, slack.upper + 1))))
    totals = np.unique(states @ slack.coefficients)
    assert (np.diff(totals) == unit).all() and slack.reach == (totals[0], totals[-1])

    missing = np.concatenate([totals, totals + 0.4 * unit, totals - 0.4 * unit, totals[[0, -1]] * 3])
    values = np.zeros((len(missing), 5))
    slack.fill(values, missing)
    filled = values[:, slack.variables]
    assert ((slack.lower <= filled) & (filled <= slack.upper)).all()
    assert (values @ coefficients == totals[abs(missing[:, None] - totals).argmin(axis=1)]).all()


def test_bits_without_a_unit_step_are_no_slack():
    assert not len(Slack.among(np.arange(3), np.array([2.0, 4, 8]), 1).variables)
