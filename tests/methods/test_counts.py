"""Each stage that counts within constraints, alone, against dimod's own solver."""

import math

import dimod
import networkx as nx
import numpy as np
import pytest

from dwave_houdayer import resample, solution_space
from dwave_houdayer.engines import enumeration
from dwave_houdayer.search.loop import Method
from dwave_houdayer.stages.counting import Counting
from dwave_houdayer.stages.enumeration import Enumeration
from tests.constrained_models import FEATURES, any_read, feasible_rows, random_cqm


def report_of(monkeypatch, stage, cqm, **options):
    monkeypatch.setattr("dwave_houdayer.methods.searching.AUTO", Method([stage], [stage]))
    return resample(cqm, any_read(cqm), seed=0, num_threads=1, **options).info["houdayer"]


def is_proved_right(report, energies, tolerance=1e-9):
    """Whether the report has a proof, which must then be true."""
    if not len(energies):
        return report["stop_reason"] == "infeasible"
    assert report["stop_reason"] != "infeasible"
    assert report["lower_bound"] is None or report["lower_bound"] <= energies[0] + 1e-9
    if report["degeneracy"]["complete"]:
        assert report["lowest_energy"] == pytest.approx(energies[0])
        assert report["degeneracy"]["found"] == (energies <= energies[0] + tolerance).sum()
    return report["degeneracy"]["complete"]


@pytest.mark.parametrize("feature", FEATURES)
def test_counts_and_enumerations_agree_with_dimod(feature, monkeypatch, seeds=range(12)):
    monkeypatch.setattr(enumeration, "NUMBERS_PER_STEP", 2**10)
    counted = 0
    for seed in seeds:
        cqm = random_cqm(feature, seed)
        energies, tolerance = feasible_rows(cqm)[1], [None, None, 1.0471][seed % 3]
        enumerated, count = (
            report_of(monkeypatch, stage, cqm, energy_tolerance=tolerance)
            for stage in (Enumeration, Counting)
        )
        assert is_proved_right(enumerated, energies, tolerance or 1e-9), seed
        counted += is_proved_right(count, energies, tolerance or 1e-9)
    # Some products cannot be written as sums.
    assert counted >= len(seeds) * (1 if feature in ("linear", "soft") else 0.25)


def test_a_miss_within_the_tolerance_is_free(monkeypatch):
    a, b = dimod.Binaries("ab")
    cqm = dimod.CQM()
    cqm.add_constraint(1e7 * a + 1e7 * b + dimod.Binary("c") <= 1e7, weight=2)
    report = report_of(monkeypatch, Counting, cqm)
    assert is_proved_right(report, feasible_rows(cqm)[1]) and report["degeneracy"]["found"] == 6


def test_a_large_level_under_soft_inequalities_is_counted():
    cqm = dimod.CQM()
    cqm.set_objective(dimod.BQM(dict.fromkeys(range(60), -0.5), {}, 0, "BINARY"))
    cqm.add_constraint([(v, 0.1) for v in range(30)], "<=", 1.0, weight=10, penalty="quadratic")
    cqm.add_constraint([(v, 0.1) for v in range(30, 60)], "<=", 1.2, weight=10, penalty="linear")
    report = resample(cqm, any_read(cqm), seed=0, max_states=1).info["houdayer"]
    # Two and three over the limit tie: 0.1 * 2**2 - 1.0 == 0.1 * 3**2 - 1.5.
    count = (math.comb(30, 12) + math.comb(30, 13)) * math.comb(30, 12)
    assert report["degeneracy"]["complete"] and report["lowest_energy"] == pytest.approx(-11.6)
    assert report["degeneracy"]["log2_found"] == pytest.approx(math.log2(count))


def test_real_variables_are_set_for_each_state(monkeypatch):
    x, spare = list(dimod.Binaries(range(6))), dimod.Real("spare", upper_bound=1.5)
    cqm = dimod.CQM()
    cqm.set_objective(sum(x) + 0.2 * spare)
    cqm.add_constraint(2 * sum(x) + spare >= 5)
    report = report_of(monkeypatch, Enumeration, cqm)
    assert is_proved_right(report, np.full(math.comb(6, 2), 2.2))


def test_a_million_states_under_a_quadratic_constraint_are_counted_by_default():
    x, cqm = list(dimod.Binaries(range(20))), dimod.CQM()
    cqm.set_objective(sum(x))
    cqm.add_constraint(sum(x[i] * x[i - 1] for i in range(20)) == 8)
    cqm.add_constraint(sum(x[i] * (1 - x[i - 1]) for i in range(20)) == 2)
    report = resample(cqm, any_read(cqm), seed=0).info["houdayer"]
    # Ten ones in two runs around a ring.
    assert is_proved_right(report, np.full(20 * 9 * 9 // 2, 10))


def test_each_constraint_is_of_one_kind_and_bounds_are_of_none():
    a, b, c = dimod.Binaries("abc")
    n, cqm = dimod.Integer("n", upper_bound=5), dimod.CQM()
    for constraint in 2 * a + 2 * b == 2, b + c <= 1, a + b + c >= 1, n + a >= 2, a * n <= 3:
        cqm.add_constraint(constraint)
    cqm.add_constraint(a * c >= 1, weight=1)
    structure = resample(cqm, any_read(cqm), seed=0).info["houdayer"]["structure"]
    kinds = "one_hot", "at_most_one", "cardinality", "weighted_sums", "quadratic", "soft"
    assert {key: value for key, value in structure.items() if value} == dict.fromkeys(["stated", *kinds], 1)


@pytest.mark.parametrize("solve_whole", [True, False])
def test_cliques_alone_leave_no_sum_to_price(solve_whole):
    graph = nx.caveman_graph(6, 3)
    bqm = dimod.BQM(dict.fromkeys(graph, -0.1), dict.fromkeys(graph.edges, 2), 0, "BINARY")
    assert solution_space(bqm, np.zeros((1, 18)), seed=0, solve_whole=solve_whole).count == 729


@pytest.mark.parametrize("method", ["auto", "fair"])
def test_loose_constraints_without_an_objective(method):
    cqm = dimod.CQM()
    cqm.add_variables("BINARY", range(30))
    for weights in np.random.default_rng(0).integers(1000, size=(3, 30)).tolist():
        cqm.add_constraint(enumerate(weights), "<=", 0.6 * sum(weights))
    result = resample(cqm, dict.fromkeys(range(30), 0), seed=0, method=method, max_states=50)
    assert len(result) > 50 and result.record.is_feasible.all()


@pytest.mark.parametrize("seed", range(2))
def test_a_close_call_between_trees_goes_to_the_one_whose_count_fits(seed, monkeypatch):
    graph, bqm = nx.mycielski_graph(5), dimod.BQM("BINARY")
    for node in graph:
        bqm.add_linear_equality_constraint([((node, c), 1) for c in range(5)], 1, -1)
    bqm.add_quadratic_from(((u, c), (v, c), 1) for u, v in graph.edges for c in range(5))
    monkeypatch.setattr("dwave_houdayer.methods.searching.AUTO", Method([], [Counting]))
    greedy = nx.greedy_color(graph, "DSATUR")
    read = {(node, c): int(greedy[node] == c) for node, c in bqm.variables}
    space = solution_space(bqm, read, seed=seed, effort=20)
    assert space.complete and space.count == 2_845_658_400
