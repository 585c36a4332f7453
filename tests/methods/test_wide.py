import networkx as nx
import numpy as np
import pytest

from dwave_houdayer import problems, resample, solution_space
from dwave_houdayer.core import bits
from dwave_houdayer.core.contraction import contract
from dwave_houdayer.search.loop import Method
from dwave_houdayer.stages.elimination import Elimination
from dwave_houdayer.stages.excitations import Excitations
from dwave_houdayer.views.view import View
from tests.cases import annealed
from tests.oracles import (
    chimera_strip,
    grid_strip,
    ground_level,
    random_model,
    random_rows,
    strip_ground_level,
)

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
    known = [knowledge(MODELS[name], 1, effort=effort) for effort in (0, 0.1, 0.5, 1, 2, 3, 5)]
    assert known == sorted(known) and known[0] < known[-1]


@pytest.mark.parametrize("name", MODELS)
def test_a_time_limit_begins_with_the_default_call_and_never_loses_its_level(monkeypatch, name):
    def forget(stage, descent, target, budget):
        if not budget.timed:
            return search(stage, descent, target, budget)
        descent.champion.restart(descent.champion.spins)
        stage._late_for = np.inf

    default, search = knowledge(MODELS[name], 2, solve_whole=False), Excitations._search
    monkeypatch.setattr(Excitations, "_search", forget)  # which also spares the test the wait
    assert knowledge(MODELS[name], 2, time_limit=10**4, solve_whole=False) >= default


def test_the_work_is_about_in_proportion_to_the_effort():
    bqm, efforts = problems.cubic(8, couplings="pm1", seed=0), (0.01, 0.1, 0.5, 0.99, 4)
    results = [resample(bqm, annealed(bqm, 5, 50), effort=effort, seed=0) for effort in efforts]
    sweeps = [result.info["houdayer"]["work"]["sweeps"] for result in results]
    assert sweeps == sorted(set(sweeps))
    assert all(0.25 < count / sweeps[3] / effort < 4 for count, effort in zip(sweeps, efforts))


def test_a_longer_run_finds_nearly_all_of_a_huge_level():
    bqm, order = grid_strip(1, 60, 13, "pm1")
    energy, count = strip_ground_level(bqm, order)
    space = solution_space(bqm, annealed(bqm, 5, 50), solve_whole=False, effort=4, seed=0)
    assert space.energy == energy and 0.97 * count <= space.count <= count * (1 + 1e-9)


def test_the_default_goes_on_while_a_level_of_small_clusters_may_grow():
    def sweeps(couplings, **options):
        bqm = problems.chimera(7, couplings=couplings, seed=1)
        return resample(bqm, annealed(bqm, 20, 300), seed=0, **options).info["houdayer"]["work"]["sweeps"]

    assert sweeps((1, 2, 4)) > 3 * sweeps((1, 2, 4), effort=0.5)
    assert sweeps("gaussian") < 3 * sweeps("gaussian", effort=0.5)


@pytest.mark.parametrize("seed", range(2))
def test_the_default_finds_the_large_domains_that_poor_reads_lack(seed):
    bqm, order = chimera_strip(seed)
    space = solution_space(bqm, annealed(bqm, 10, 30), solve_whole=False, seed=0)
    assert (space.energy, space.count) == strip_ground_level(bqm, order)


def test_an_exact_view_over_other_bits_gives_a_lower_bound(monkeypatch):
    bqm = problems.spin_glass(nx.complete_graph(10), couplings="gaussian", seed=0)
    bqm.add_linear(0, 0.5)

    def backwards(states):
        return bits.gather(states, 10, np.arange(10)[::-1])

    def reversed_graph(model):
        form = contract(model.spin, None, np.arange(10, dtype=np.int32)[::-1].copy())
        return View("reversed", form, True, rounding=model.rounding, project=backwards, lift=backwards)

    monkeypatch.setattr("dwave_houdayer.methods.splitting.own_graph", reversed_graph)
    monkeypatch.setattr("dwave_houdayer.methods.splitting.solve_narrow", lambda *_: None)
    monkeypatch.setattr("dwave_houdayer.methods.searching.AUTO", Method([Elimination]))
    info = resample(bqm, random_rows(bqm, 1, 0), seed=0).info["houdayer"]
    assert info["lower_bound"] == info["lowest_energy"] == pytest.approx(ground_level(bqm)[0])
