import networkx as nx
import pytest

from dwave_houdayer import problems, solution_space
from dwave_houdayer.engines.excitation.descent import Descent
from dwave_houdayer.engines.excitation.pacing import stage_ends
from tests.cases import annealed
from tests.oracles import grid_strip, random_model, random_rows, strip_ground_level

MODELS = {
    "torus": problems.grid(24, 24, periodic=True, couplings="pm1", seed=0),
    "cubic": problems.cubic(6, couplings="pm1", seed=0),
    "sparse": problems.spin_glass(nx.gnm_random_graph(300, 600, seed=0), couplings="pm1", seed=0),
    "formula": random_model("sat", 0, 50),
}


def knowledge(model, seed, **options):
    space = solution_space(model, random_rows(model, 5, 0), max_width=6, seed=seed, **options)
    return -space.energy, space.count


@pytest.mark.parametrize("name", MODELS)
def test_more_effort_never_knows_less(name):
    known = [knowledge(MODELS[name], 1, effort=effort) for effort in (0, 0.5, 1, 2, 3, 5)]
    assert known == sorted(known) and known[0] < known[-1]


@pytest.mark.parametrize("name", MODELS)
def test_a_time_limit_begins_with_the_default_call_and_never_loses_its_level(monkeypatch, name):
    def forget(descent, _deadline):
        descent.champion.restart(descent.champion.spins)

    default = knowledge(MODELS[name], 2, solve_whole=False)
    monkeypatch.setattr(Descent, "run_timed", forget)  # which also spares the test the wait
    assert knowledge(MODELS[name], 2, time_limit=10**4, solve_whole=False) >= default


def test_the_stages_of_a_run_begin_with_those_of_every_shorter_one():
    longest = stage_ends(10**6)
    for effort in 0.01, 0.9, 1, 2.5, 7, 100, 12345:
        ends = stage_ends(effort)
        assert ends == longest[: len(ends)] and effort < longest[len(ends)]


def test_a_longer_run_finds_nearly_all_of_a_huge_level():
    bqm, order = grid_strip(1, 60, 13, "pm1")
    energy, count = strip_ground_level(bqm, order)
    space = solution_space(bqm, annealed(bqm, 5, 50), solve_whole=False, effort=4, seed=0)
    assert space.energy == energy and 0.97 * count <= space.count <= count * (1 + 1e-9)
