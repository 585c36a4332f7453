import itertools
import threading

import dimod
import networkx as nx
import numpy as np
import pytest

from dwave_houdayer import HoudayerResamplingComposite, problems, resample
from dwave_houdayer.core import bits
from dwave_houdayer.core.budget import Budget
from dwave_houdayer.core.runtime import Runtime
from dwave_houdayer.engines.exact.incumbent import Incumbent, Problem
from dwave_houdayer.engines.excitation.descent import Descent
from dwave_houdayer.engines.excitation.heating import Heater
from dwave_houdayer.engines.excitation.worker import Worker
from dwave_houdayer.inputs.model import read_model
from tests.cases import annealed

GLASS = problems.cubic(6, couplings="pm1", seed=0)
READS = annealed(GLASS, 10, 3)


def one_hot():
    """Twelve choices among six, with costs between neighbours; dynamic programming gives the optimum."""
    costs = np.random.default_rng(0).integers(0, 10, (11, 6, 6))
    bqm, best = dimod.BQM("BINARY"), np.zeros(6)
    for group in range(12):
        bqm.add_linear_equality_constraint([((group, k), 1) for k in range(6)], 20, -1)
    for (group, one, other), cost in np.ndenumerate(costs):
        bqm.add_quadratic((group, one), (group + 1, other), cost)
    for step in costs:
        best = (best[:, None] + step).min(axis=0)
    return bqm, best.min()


def knapsack():
    values, weights = np.random.default_rng(0).integers(1, 20, (2, 16))
    bqm = dimod.BQM({i: -value for i, value in enumerate(values)}, {}, 0, "BINARY")
    slack = [(f"slack{k}", 2**k) for k in range(6)]
    bqm.add_linear_equality_constraint([*enumerate(weights), *slack], 5, -63)
    choices = np.array(list(itertools.product([0, 1], repeat=16)))
    return bqm, -(choices @ values)[choices @ weights <= 63].max()


def tour():
    size = 7
    points = np.random.default_rng(0).random((size, 2))
    distance, bqm = np.linalg.norm(points[:, None] - points, axis=2), dimod.BQM("BINARY")
    for i in range(size):
        bqm.add_linear_equality_constraint([((i, stop), 1) for stop in range(size)], 1.5, -1)
        bqm.add_linear_equality_constraint([((city, i), 1) for city in range(size)], 1.5, -1)
    for (one, other), stop in itertools.product(itertools.permutations(range(size), 2), range(size)):
        bqm.add_quadratic((one, stop), (other, (stop + 1) % size), distance[one, other])
    tours = np.array(list(itertools.permutations(range(size))))
    return bqm, distance[tours, np.roll(tours, 1, axis=1)].sum(axis=1).min()


@pytest.mark.parametrize("problem", [one_hot, knapsack, tour])
@pytest.mark.parametrize("seed", range(2))
def test_penalty_models_close_most_of_the_gap_to_the_optimum(problem, seed):
    bqm, optimum = problem()
    reads = annealed(bqm, 10, 20)
    lowest = resample(bqm, reads, solve_whole=False, seed=seed).first.energy
    assert reads.first.energy > optimum + 1e-6
    assert -1e-9 <= lowest - optimum <= 0.5 * (reads.first.energy - optimum)


@pytest.mark.parametrize("exponent", [-1000, 490])
def test_the_scale_of_the_biases_changes_nothing(exponent):
    scaled, rows = GLASS.copy(), (READS.record.sample, READS.variables)
    scaled.scale(2.0**exponent)
    plain, result = (resample(model, rows, seed=0) for model in (GLASS, scaled))
    assert result.first.energy == plain.first.energy * 2.0**exponent
    assert (result.record.sample == plain.record.sample).all()


def test_effort_scales_the_work():
    none, little, much = (resample(GLASS, READS, effort=e, seed=0).info["houdayer"] for e in (0, 1, 6))
    assert none["work"]["sweeps"] == 0 and none["sources"]["excitations"] is None
    assert much["work"]["sweeps"] > 3 * little["work"]["sweeps"] > 0
    assert little["lowest_energy"] < none["lowest_energy"]


@pytest.mark.parametrize("options", [{"effort": 40}, {"time_limit": 60}])
def test_a_target_ends_a_search_that_would_go_on(options):
    bqm = GLASS.copy()
    bqm.add_linear("narrow", 30)  # the target speaks of all components, and of the offset
    bqm.offset = 1000
    reads = annealed(bqm, 3, 1)
    target = resample(bqm, reads, seed=0).first.energy
    result = resample(bqm, reads, target_energy=target, seed=0, **options)
    assert result.first.energy <= target and result.info["houdayer"]["stop_reason"] == "target_energy"
    assert result.info["houdayer"]["sources"]["recombination"]["energy"] > target


def test_a_target_out_of_reach_is_not_claimed():
    assert resample(GLASS, READS, target_energy=-1e6, seed=0).info["houdayer"]["stop_reason"] == "work_done"


def two_valleys():
    """A dense model with two orthogonal memories, of which the second is a little deeper."""
    shallow, deep = np.ones(64, np.int8), np.resize(np.array([1, -1], np.int8), 64)
    couplings = -np.triu(np.outer(shallow, shallow) + 1.125 * np.outer(deep, deep), 1)
    return dimod.BQM(couplings, "SPIN"), shallow, deep


def test_an_explorer_leaves_a_wrong_valley_and_the_champion_alone():
    bqm, shallow, deep = two_valleys()
    terms = read_model(bqm).spin
    champion, worker = (
        Incumbent(Problem(terms, 0.0, 0.0, 10), shallow),
        Worker(Heater(terms), np.random.default_rng(0)),
    )
    list(worker.explore(champion, Budget(Runtime(), 5e7)))
    assert np.abs(bits.unpack(np.concatenate(worker.finds), 64) @ deep.astype(int)).max() == 64
    assert (champion.spins == shallow).all()


def test_a_long_search_leaves_a_wrong_valley():
    bqm, shallow, deep = two_valleys()
    assert resample(bqm, [shallow], effort=8, seed=0).first.energy == bqm.energy(deep) < bqm.energy(shallow)


def test_a_round_may_end_before_any_worker_has_begun(monkeypatch):
    monkeypatch.setattr(Worker, "_has_room", lambda *_: False)  # as at a deadline
    assert resample(GLASS, READS, effort=4, seed=0).first.energy <= READS.first.energy


def test_ctrl_c_ends_the_threads_and_keeps_the_samples(monkeypatch):
    turn_begun, deepen, workers = threading.Event(), Worker.deepen, set()

    def endless(worker, incumbent, budget, *_):
        if threading.current_thread() is threading.main_thread():  # which signals reach
            assert turn_begun.wait(60)
            raise KeyboardInterrupt
        workers.add(threading.current_thread())
        turn_begun.set()
        list(deepen(worker, incumbent, budget.child(1e18)))
        yield

    monkeypatch.setattr(Worker, "deepen", endless)
    sampler = HoudayerResamplingComposite(dimod.IdentitySampler(), num_threads=2)
    with pytest.raises(KeyboardInterrupt) as caught:
        sampler.sample(GLASS, initial_states=READS).resolve()
    assert len(caught.value.sampleset) == len(READS)
    for worker in workers:
        worker.join(60)
    assert workers and not any(worker.is_alive() for worker in workers)


@pytest.mark.parametrize("seed", range(4))
def test_a_random_start_is_not_taken_for_a_model_that_melts_early(seed):
    bqm = dimod.BQM.from_ising({}, dict.fromkeys(nx.barabasi_albert_graph(400, 5, seed=0).edges, 1))
    terms, rng = read_model(bqm).spin, np.random.default_rng(seed)
    champion = Incumbent(Problem(terms, 0.0, 0.0, 10), rng.choice(np.array([-1, 1], np.int8), 400))
    descent = Descent(champion, champion.state, 1e6, 1024, rng, Budget(Runtime()))
    assert descent.heater.scale > 0.6 * Heater(terms).scale
