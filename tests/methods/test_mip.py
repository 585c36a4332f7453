"""The MIP stages alone, through the public call."""

import threading

import dimod
import numpy as np
import pytest

from dwave_houdayer import resample
from dwave_houdayer.core import highs
from dwave_houdayer.core.budget import Budget
from dwave_houdayer.core.runtime import Runtime
from dwave_houdayer.engines.mip.linearising import Linearised
from dwave_houdayer.search.loop import Method
from dwave_houdayer.stages.mip import Mip
from dwave_houdayer.stages.mip_neighbourhoods import MipNeighbourhoods
from examples.benchmarks import models
from tests.engines.mip.support import make_program

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture
def search(monkeypatch):
    def search(cqm, *stages, seed=0, **options):
        monkeypatch.setattr("dwave_houdayer.methods.searching.AUTO", Method([], stages))
        start = {v: -1 if cqm.vartype(v) is dimod.SPIN else cqm.lower_bound(v) for v in cqm.variables}
        return resample(cqm, start, seed=seed, **options).info["houdayer"]

    return search


def random_cqm(seed):
    """With products, soft constraints, and numbers of many magnitudes."""
    rng = np.random.default_rng(seed)
    bits = [*dimod.Binaries("abcd"), dimod.Spin("s")]
    variables = [*bits, dimod.Integer("i", lower_bound=-2, upper_bound=3), dimod.Integer("j", upper_bound=2)]

    def expression(among):
        total = sum(int(rng.integers(-5, 6)) * x for x in among)
        for i, j in rng.integers(len(among), size=(rng.integers(3), 2)):
            total = total + int(rng.integers(-3, 4)) * (among[i] * among[j])
        return total

    cqm = dimod.CQM()
    cqm.set_objective(
        expression(variables) * rng.choice([1, 0.137, 1e-9, 1e9]) + rng.random() * (seed % 2) * bits[0]
    )
    for _ in range(3):
        penalty, scale = rng.choice(["", "", "linear", "quadratic"]), rng.choice([1, 1, 0.1, 1e7])
        lhs = expression(bits if penalty == "quadratic" else variables)
        lhs = lhs + rng.choice([0, 0, 1e3, 1e6, 1e10]) * (not penalty) * (bits[rng.integers(4)] - 1)
        soft = {"weight": 1.5, "penalty": str(penalty)} if penalty else {}
        scale = 1 if penalty else scale
        cqm.add_constraint(
            scale * lhs, rng.choice(["<=", "<=", ">=", "=="]), scale * rng.integers(-3, 4), **soft
        )
    return cqm


@pytest.mark.parametrize("seed", range(30))
def test_bounds_counts_and_infeasibility_agree_with_brute_force(seed, search):
    cqm = random_cqm(seed)
    truth = dimod.ExactCQMSolver().sample_cqm(cqm).record
    energies, report = truth.energy[truth.is_feasible], search(cqm, Mip, effort=5)
    if not len(energies):
        assert report["lowest_energy"] is None
        return
    lowest, noise = energies.min(), 1e-14 * np.abs(truth.energy).max()
    assert report["stop_reason"] != "infeasible"
    assert report["lower_bound"] is None or report["lower_bound"] <= lowest + noise
    if report["degeneracy"]["complete"]:
        assert report["lowest_energy"] == pytest.approx(lowest, abs=noise)
        assert report["degeneracy"]["found"] == np.count_nonzero(energies <= lowest + noise)


def assignment(jobs=24, machines=4, seed=0):
    rng, cqm = np.random.default_rng(seed), dimod.CQM()
    size, cost = rng.integers(5, 25, (2, jobs, machines))
    cqm.set_objective(dimod.BQM(dict(np.ndenumerate(cost)), {}, 0, "BINARY"))
    for j in range(jobs):
        cqm.add_discrete([(j, m) for m in range(machines)])
    for m in range(machines):
        cqm.add_constraint([((j, m), int(size[j, m])) for j in range(jobs)], "<=", 12 * jobs // machines)
    return cqm


def test_neighbourhoods_repair_a_state_and_reach_the_proved_optimum(search):
    proof, found = (search(assignment(), stage, effort=20) for stage in (Mip, MipNeighbourhoods))
    assert proof["degeneracy"]["complete"] and found["lower_bound"] is None
    assert found["lowest_energy"] == proof["lowest_energy"] == proof["lower_bound"]


def test_neighbourhoods_solve_a_model_of_many_products(search, monkeypatch):
    cqm, truth = models.hubs(6, 2)
    monkeypatch.setattr(MipNeighbourhoods, "default_work", 2e9)
    monkeypatch.setattr(MipNeighbourhoods, "request", lambda self, known, offer: offer)
    assert search(cqm, MipNeighbourhoods, target_energy=truth["energy"])["lowest_energy"] == truth["energy"]


def test_a_model_with_reals_is_proved_and_counted(search):
    cqm, (a, b), x = dimod.CQM(), dimod.Binaries("ab"), dimod.Real("x")
    cqm.set_objective(np.pi * x + a + b)
    cqm.add_constraint(x + 2 * a + 2 * b >= 2.1)
    cqm.add_constraint(a + b <= 1)
    report = search(cqm, Mip)
    assert report["lower_bound"] == report["lowest_energy"] == pytest.approx(1 + 0.1 * np.pi)
    assert report["degeneracy"]["found"] == 2 and report["degeneracy"]["complete"]


def test_wide_integers_end_whole_though_the_relaxation_is_not(search):
    cqm, (x, y) = dimod.CQM(), (dimod.Integer(v, upper_bound=1000) for v in "xy")
    cqm.set_objective(-10 * x - 13 * y)
    cqm.add_constraint(17 * x + 23 * y <= 9001)
    cqm.add_constraint(x - 2 * y <= 100)
    lowest = min(-10 * min((9001 - 23 * k) // 17, 100 + 2 * k) - 13 * k for k in range(9001 // 23 + 1))
    report = search(cqm, Mip, effort=10)
    assert report["lowest_energy"] == report["lower_bound"] == lowest


def test_a_neighbourhood_may_be_empty(search):
    cqm = dimod.CQM()
    cqm.set_objective(-sum(dimod.Binaries(range(200))))
    for v in range(200):
        cqm.add_constraint([(v, 2), ((v + 1) % 200, 2)], "<=", 1)
    assert search(cqm, MipNeighbourhoods)["lowest_energy"] == 0


def test_a_penalty_model_is_searched_but_gets_no_bound(monkeypatch):
    monkeypatch.setattr("dwave_houdayer.methods.searching.AUTO", Method([], [Mip]))
    bqm, truth = models.battery_as_bqm(5)
    report = resample(bqm, dict.fromkeys(bqm.variables, 0), seed=0, effort=10, max_width=4).info["houdayer"]
    assert report["lowest_energy"] == truth["energy"] and report["lower_bound"] is None


def test_infeasibility_is_proved(search):
    cqm = dimod.CQM()
    for pair in "ab", "bc", "ca":
        cqm.add_constraint([(v, 1) for v in pair if cqm.add_variable("BINARY", v)], "==", 1)
    assert search(cqm, Mip)["stop_reason"] == "infeasible"


def test_a_seed_gives_one_result_on_any_number_of_threads(search):
    reports = [search(assignment(40, 6), Mip, MipNeighbourhoods, num_threads=count) for count in (1, 3)]
    one, other = ([report[key] for key in ("lowest_energy", "lower_bound", "sources")] for report in reports)
    assert one == other


def market_split():
    rows = np.random.default_rng(0).integers(100, size=(3, 16))
    half = rows[1:].sum(axis=1) // 2
    return Linearised(make_program([0] * 16, [1] * 16, [True] * 16, rows, half, half)).scaled.problem


def test_pauses_change_nothing_in_a_solve():
    outcomes = []
    for work in np.inf, 1e6:
        with Runtime() as runtime:
            solve, turns = highs.Solve(market_split(), runtime), 1
            while not solve.advance(Budget(runtime, work)):
                turns += 1
        outcomes.append((solve.status, solve.bound, solve.work))
    assert outcomes[0] == outcomes[1] and turns > 10


def test_a_paused_solve_ends_with_its_call():
    with Runtime() as runtime:
        solve = highs.Solve(market_split(), runtime)
        assert not solve.advance(Budget(runtime, 5e6))
    for thread in threading.enumerate():
        if thread.name == "houdayer-highs":
            thread.join(60)
    assert solve.status == "Interrupt"


def test_the_users_own_pool_of_highs_threads_is_no_obstacle(search):
    import highspy

    def use_highs():
        solver = highspy.Highs()
        solver.silent()
        solver.setOptionValue("threads", 2)
        solver.addVar(0, 1)
        return solver.run()

    assert use_highs() == highspy.HighsStatus.kOk
    assert search(assignment(6, 2), Mip)["lower_bound"] is not None
    assert use_highs() == highspy.HighsStatus.kOk
    highspy.Highs.resetGlobalScheduler(True)
