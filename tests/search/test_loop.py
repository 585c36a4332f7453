import logging
import threading
from collections import Counter

import numpy as np
import pytest

from dwave_houdayer.core.budget import Budget
from dwave_houdayer.core.runtime import Runtime, stoppable
from dwave_houdayer.search.stage import Find
from tests.search.support import search, stage, state

IDLE = stage("Idle", lambda *_: Find(), parallel=True)
CLIMBING = stage("Climbing", lambda _, known: Find(state(1 - known.energy)), parallel=True)
LUCKY = stage("Lucky", lambda self, known: Find(state(self.rng.integers(4) - known.energy)), parallel=True)


def turns(caplog):
    return [record.getMessage().split()[0] for record in caplog.records]


def test_work_follows_gain_and_no_stage_starves(monkeypatch, caplog):
    caplog.set_level(logging.DEBUG, "dwave_houdayer")
    search(monkeypatch, turns=[IDLE, CLIMBING], effort=8)
    counts = Counter(turns(caplog))
    assert counts["Climbing"] > 4 * counts["Idle"] and "Idle" in turns(caplog)[-30:]


def test_the_log_tells_what_each_turn_did(monkeypatch, caplog):
    caplog.set_level(logging.DEBUG, "dwave_houdayer")
    search(monkeypatch, opening=[CLIMBING, IDLE])
    first, second = caplog.messages
    assert first.startswith("Climbing on the graph: work") and "energy -1 (fell by 1)" in first
    assert "no gain" in second


def test_a_longer_run_begins_with_every_shorter_one_on_any_number_of_threads(monkeypatch, caplog):
    caplog.set_level(logging.DEBUG, "dwave_houdayer")

    def course(effort, threads):
        caplog.clear()
        search(monkeypatch, turns=[IDLE, LUCKY, CLIMBING], effort=effort, num_threads=threads)
        return [(record.args[0], record.args[3]) for record in caplog.records]

    courses = [course(effort, 1) for effort in (0.1, 0.5, 0.9, 1, 3)]
    for shorter, longer in zip(courses, courses[1:]):
        assert len(shorter) < len(longer) and shorter == longer[: len(shorter)]
    assert course(3, 2) == course(3, 5) == courses[-1]


@pytest.mark.parametrize("effort, times", [(0.5, 0), (1, 1), (3, 1)])
def test_a_closing_stage_has_one_turn_when_the_default_work_is_done(monkeypatch, effort, times):
    assert search(monkeypatch, turns=[IDLE], closing=[CLIMBING], effort=effort)["lowest_energy"] == -times


def test_an_opening_search_waits_once_the_energy_cannot_fall(monkeypatch, caplog):
    caplog.set_level(logging.DEBUG, "dwave_houdayer")
    at_floor = stage("AtFloor", lambda *_: Find(state(198), likely_bound=-198))
    counter = stage("Counter", lambda *_: Find(), counts=True)
    search(monkeypatch, [at_floor, IDLE, counter], [counter, IDLE])
    assert turns(caplog)[:2] == ["AtFloor", "Counter"] and "Idle" in turns(caplog)


def test_a_stage_that_passed_is_told_when_time_that_was_kept_back_is_free(monkeypatch):
    deadlines = []
    monkeypatch.setattr("dwave_houdayer.methods.dispatch.may_be_thin", lambda _: True)
    passing = stage("Passing", None, request=lambda _, known, offer: deadlines.append(known.deadline) or 0.0)
    search(monkeypatch, turns=[passing], time_limit=1000)
    assert deadlines[0] < deadlines[-1] == 1000


def test_no_effort_runs_only_the_opening(monkeypatch):
    assert search(monkeypatch, [CLIMBING], [CLIMBING], effort=0)["lowest_energy"] == -1


def test_a_stage_that_passes_takes_its_default_work_with_it(monkeypatch):
    passing = stage("Passing", None, request=lambda *_: 0.0, default_work=1e12)
    alone, beside = (search(monkeypatch, turns=stages) for stages in ([CLIMBING], [CLIMBING, passing]))
    assert -30 < beside["lowest_energy"] < 0 and -30 < alone["lowest_energy"] < 0


def test_a_target_ends_the_loop(monkeypatch):
    report = search(monkeypatch, turns=[CLIMBING], target_energy=-7, time_limit=600)
    assert (report["lowest_energy"], report["stop_reason"]) == (-7, "target_energy")


def test_a_stop_ends_the_loop_and_keeps_the_finds(monkeypatch):
    stop = threading.Event()
    stopping = stage("Stopping", lambda *_: stop.set() or Find(state(5)))
    with stoppable(stop):
        report = search(monkeypatch, turns=[stopping], time_limit=600)
    assert (report["lowest_energy"], report["stop_reason"]) == (-5, "stopped")


def test_an_error_on_a_thread_reaches_the_caller(monkeypatch):
    with pytest.raises(ZeroDivisionError):
        search(monkeypatch, turns=[IDLE, stage("Failing", lambda *_: 1 / 0)], num_threads=2)


def test_tasks_may_use_the_threads_themselves():
    with Runtime(num_threads=2) as runtime:
        table = runtime.map(lambda i: runtime.map(lambda j: i * j, range(5)), range(6))
    assert table == np.outer(range(6), range(5)).tolist()


def test_a_child_budget_ends_with_its_parent():
    parent = Budget(Runtime(time_limit=1000))
    child = parent.child(10, share=0.5, reserve=200)
    assert child.deadline == pytest.approx(400, abs=20) and child.spend(4) and child.left() == 6
    parent.cancel()
    assert not child.in_time() and child.left() == 0


def test_work_that_a_running_turn_adds_counts_only_once_it_is_taken_in(monkeypatch):
    def raising(self, _known):
        self.default_work = 2e8
        return Find()

    def turns_on(threads):
        stages = [stage("Raising", raising), CLIMBING]
        return search(monkeypatch, turns=stages, num_threads=threads)["lowest_energy"]

    assert turns_on(1) == turns_on(2) == turns_on(4)
