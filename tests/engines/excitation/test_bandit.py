from collections import Counter

import pytest

from dwave_houdayer.engines.excitation.bandit import Bandit


@pytest.mark.parametrize("gain", [1e-305, 1, 1e150])
def test_a_bandit_favours_what_pays_but_starves_nothing(gain):
    bandit, turns = Bandit([1, 2, 3]), Counter()
    for _ in range(300):
        turns[setting := bandit.choose()] += 1
        bandit.reward(gain * (setting == 2), 1e6)
    assert turns[2] > 150 and min(turns.values()) > 30


def test_a_bandit_keeps_to_what_is_affordable():
    bandit, chosen = Bandit([16, 64, 256]), set()
    for _ in range(10):
        chosen.add(bandit.choose(100))
        bandit.reward(0, 1)
    assert chosen == {16, 64} and bandit.choose(1) == 16
