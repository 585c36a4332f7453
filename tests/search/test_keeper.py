"""What the keeper makes of finds that are true, smaller, blurred or false."""

import itertools

import numpy as np

from dwave_houdayer.core import bits
from dwave_houdayer.search.stage import Find
from tests.search.support import SIZE, level, search, stage, state

GROUND = [state(SIZE - 2, free) for free in itertools.product((0, 1), repeat=2)]
LOWEST = 2 - SIZE


def after(monkeypatch, *finds, **options):
    report = search(monkeypatch, [stage("Given", lambda *_, find=find: find) for find in finds], **options)
    return report | report["degeneracy"]


def test_a_true_proof_is_kept(monkeypatch):
    report = after(monkeypatch, Find(level=level(*GROUND), complete=True))
    assert (report["found"], report["complete"], report["lower_bound"]) == (4, True, LOWEST)
    assert report["stop_reason"] == "solved" and report["proof_withheld"] is None


def test_levels_of_one_energy_add_up_and_a_higher_one_is_ignored(monkeypatch):
    finds = level(*GROUND[:2]), level(GROUND[3]), level(state(9), state(9, (1, 1)))
    report = after(monkeypatch, *(Find(level=each) for each in finds))
    assert (report["lowest_energy"], report["found"], report["lower_bound"]) == (LOWEST, 3, None)


def test_a_proof_that_a_known_state_refutes_is_withheld(monkeypatch):
    for refuted in level(*GROUND[1:]), level(state(9)):
        report = after(monkeypatch, Find(GROUND[0]), Find(level=refuted, complete=True))
        assert not report["complete"] and "disagree" in report["proof_withheld"]


def test_a_blurred_level_is_sifted_by_the_model(monkeypatch):
    blurred = Find(level=level(state(SIZE - 3), *GROUND), rounding=1.0, complete=True)
    report = after(monkeypatch, blurred)
    assert (report["lowest_energy"], report["found"], report["complete"]) == (LOWEST, 4, True)
    monkeypatch.setattr("dwave_houdayer.search.record.MOST_SIFTED", 3)
    report = after(monkeypatch, blurred)
    assert not report["complete"] and "coarsely" in report["proof_withheld"]


def test_a_bound_is_kept_until_a_state_lies_below_it(monkeypatch):
    assert after(monkeypatch, Find(lower_bound=-500), Find(lower_bound=-900))["lower_bound"] == -500
    assert after(monkeypatch, Find(lower_bound=-5), Find(state(9)))["lower_bound"] is None
    optimal = after(monkeypatch, Find(GROUND[0], lower_bound=LOWEST))
    assert (optimal["lower_bound"], optimal["complete"]) == (LOWEST, False)


def test_without_solve_whole_nothing_is_claimed(monkeypatch):
    report = after(monkeypatch, Find(level=level(*GROUND), complete=True), solve_whole=False)
    assert (report["found"], report["complete"], report["lower_bound"]) == (4, False, None)


def test_a_level_is_thin_while_the_ties_that_searches_meet_are_new(monkeypatch):
    def ties(seed):
        rows = np.random.default_rng(seed).permuted(np.tile(np.arange(SIZE - 2) < 50, (9, 1)), axis=1)
        return Find(bits.pack(np.pad(rows, ((0, 0), (2, 0)))))

    assert after(monkeypatch, ties(0), ties(1), ties(2))["thin"]
    assert not after(monkeypatch, ties(0), ties(0), ties(0))["thin"]
