from collections import Counter

import pytest

from dwave_houdayer.core.runtime import Runtime
from dwave_houdayer.engines.excitation.pacing import Dial, Meter


@pytest.mark.parametrize("gain", [1e-305, 1, 1e150])
def test_a_dial_favours_what_pays_but_starves_nothing(gain):
    dial, turns = Dial([1, 2, 3]), Counter()
    for _ in range(300):
        turns[setting := dial.choose()] += 1
        dial.reward(gain * (setting == 2), 1e6)
    assert turns[2] > 150 and min(turns.values()) > 30


def test_a_dial_keeps_to_what_is_affordable():
    dial, chosen = Dial([16, 64, 256]), set()
    for _ in range(10):
        chosen.add(dial.choose(100))
        dial.reward(0, 1)
    assert chosen == {16, 64} and dial.choose(1) == 16


def test_without_a_time_limit_a_meter_counts_work_until_the_call_ends():
    with Runtime() as runtime:
        meter = Meter(runtime, 100)
        meter.spent += 30
        assert meter.left() == 70 and meter.in_time()
    assert meter.left() == 0 and not meter.in_time()


def test_a_meter_keeps_to_a_deadline():
    meter = Meter(Runtime(time_limit=10**6), 1e15, deadline=0)
    assert meter.left() <= 0 and not meter.in_time()
