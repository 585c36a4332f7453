"""`k_best`, against the sorted energies of all states."""

import itertools
import json

import dimod
import numpy as np
import pytest

from dwave_houdayer import problems, resample, solution_space
from dwave_houdayer.engines.ranking import exact, gaps
from dwave_houdayer.methods import k_best, rankers
from tests.constrained_models import FEATURES, any_read, feasible_rows, random_cqm
from tests.oracles import KINDS, all_states, energies_of, random_model, random_rows, rows_of, triangles


def lowest_by_assignment(rows, energies, chosen):
    order = np.argsort(energies, kind="stable")
    first = np.unique(np.asarray(rows)[order][:, chosen], axis=0, return_index=True)[1]
    return energies[order][np.sort(first)]


def assert_lowest(model, k, proved, chosen=None, **options):
    reads = random_rows(model, 4, 0)
    result = resample(model, reads, k_best=k, decision_variables=chosen, seed=0, num_threads=1, **options)
    rows, states, chosen = rows_of(result), all_states(model), chosen or slice(None)
    assert len(set(rows)) == len(rows) and set(map(tuple, reads.tolist())) <= set(rows)
    assert result.record.energy == pytest.approx(energies_of(model, rows))
    expected = lowest_by_assignment(states, energies_of(model, states), chosen)[:k]
    assert lowest_by_assignment(rows, result.record.energy, chosen)[:k] == pytest.approx(expected)
    report = json.loads(json.dumps(result.info["houdayer"]))
    highest = pytest.approx(expected[-1])
    assert report["k_best"] == {
        "k": k,
        "returned": len(expected),
        "highest_energy": highest,
        "proved": proved,
    }
    assert report["lowest_energy"] == pytest.approx(expected[0])
    assert report["degeneracy"]["found"] >= (expected <= expected[0] + 1e-9).sum()
    return result


@pytest.mark.parametrize("kind", KINDS)
def test_a_solved_model_gives_exactly_the_lowest(kind, monkeypatch):
    monkeypatch.setattr(gaps, "_CHOICES_PER_CALL", 100)
    for seed, k in enumerate([1, 2, 50, 700, 5000]):
        assert_lowest(random_model(kind, seed), k, True)
    assert_lowest(random_model(kind, 0), 30, True, max_states=0)
    assert_lowest(random_model(kind, 1), 30, True, max_states=5, energy_tolerance=3)


@pytest.mark.parametrize("reorder", [True, False])
@pytest.mark.parametrize("kind", KINDS)
def test_the_lowest_assignments_of_a_solved_model(kind, reorder, monkeypatch):
    if not reorder:
        monkeypatch.setattr(exact, "_decided_last", lambda *_: None)
    for seed, (k, chosen) in enumerate([(3, [4]), (9, [0, 3, 5, 8, 11]), (60, list(range(9)))]):
        assert_lowest(random_model(kind, seed), k, True, chosen)


@pytest.mark.parametrize("kind", KINDS)
def test_a_model_that_only_slices_solve(kind, monkeypatch):
    monkeypatch.setattr(rankers, "plan_whole", lambda *_: None)
    monkeypatch.setattr("dwave_houdayer.methods.rankers.SLICED_WIDTH", 6 if kind in ("dense", "sat") else 2)
    assert_lowest(random_model(kind, 0), 700, True)
    assert_lowest(random_model(kind, 1), 50, True, [0, 2, 3, 6, 7, 9])


@pytest.mark.parametrize("kind", KINDS)
def test_the_search_finds_the_lowest_of_small_models(kind):
    assert_lowest(random_model(kind, 0), 40, False, solve_whole=False, max_width=3)
    assert_lowest(random_model(kind, 1), 20, False, [0, 2, 3, 6, 7, 9], solve_whole=False, max_width=3)


@pytest.mark.parametrize("method", ["recombine", "moves"])
def test_a_level_that_the_search_undercuts_is_replaced(method):
    for kind in "gaussian", "fields", "components":
        assert_lowest(random_model(kind, 2), 25, False, method=method, num_moves=10)


def test_no_single_flip_of_a_row_is_missing():
    bqm, k = problems.chimera(6, couplings="gaussian", seed=0), 300
    result = resample(bqm, random_rows(bqm, 10, 0), k_best=k, seed=0, num_threads=1, max_width=12)
    rows, energies = np.array(rows_of(result)), result.record.energy
    couplings = np.zeros((len(bqm), len(bqm)))
    for (u, v), bias in bqm.quadratic.items():
        couplings[u, v] = couplings[v, u] = bias
    row, variable = np.nonzero(energies[:, None] - 2 * rows * (rows @ couplings) < energies[k - 1] - 1e-9)
    neighbours = rows[row]
    neighbours[np.arange(len(row)), variable] *= -1
    assert len(row) and set(map(tuple, neighbours.tolist())) <= set(rows_of(result))
    assert len(result) <= k + 10 and not result.info["houdayer"]["k_best"]["proved"]


def test_the_search_equals_the_exact_ranking_on_a_strip():
    bqm = problems.grid(8, 20, couplings="gaussian", seed=0)
    solved, searched = (
        resample(bqm, random_rows(bqm, 10, 0), k_best=200, seed=0, num_threads=1, **options)
        for options in ({}, {"solve_whole": False, "effort": 2})
    )
    assert solved.info["houdayer"]["k_best"]["proved"]
    assert searched.record.energy[:200] == pytest.approx(solved.record.energy[:200])


def test_the_best_assignments_under_penalties_are_four_flips_apart():
    n, costs = 7, np.random.default_rng(0).random((7, 7))
    bqm = dimod.BQM(dict(enumerate(costs.ravel())), {}, 0, "BINARY")
    for line in *np.arange(n * n).reshape(n, n), *np.arange(n * n).reshape(n, n).T:
        bqm.add_linear_equality_constraint([(int(v), 1) for v in line], 5, -1)
    result = resample(bqm, np.eye(n).reshape(1, -1), k_best=60, seed=0, num_threads=1)
    expected = np.sort(costs[np.arange(n), list(itertools.permutations(range(n)))].sum(axis=1))
    assert result.record.energy[:60] == pytest.approx(expected[:60])


def test_a_wide_level_needs_no_more_rows_than_k():
    result = resample(triangles(50), np.ones((1, 150)), k_best=30, max_states=10, seed=0)
    assert result.record.energy.tolist() == [-50] * 30 + [150]
    assert result.info["houdayer"]["k_best"]["proved"]


def test_a_time_limit_still_gives_k_states():
    bqm = problems.chimera(6, couplings="gaussian", seed=0)
    result = resample(bqm, random_rows(bqm, 1, 0), k_best=500, time_limit=1e-6, seed=0)
    assert result.info["houdayer"]["k_best"]["returned"] == 500 <= len(result)


def test_without_samples_variables_or_biases():
    nothing = resample(triangles(1), np.empty((0, 3)), k_best=3).info["houdayer"]["k_best"]
    assert nothing == {"k": 3, "returned": 0, "highest_energy": None, "proved": False}
    assert resample(dimod.BQM("SPIN"), [{}], k_best=3).info["houdayer"]["k_best"]["returned"] == 1
    assert len(resample(dimod.BQM(3, "SPIN"), [[1, 1, 1]], k_best=20, solve_whole=False)) == 8
    with pytest.raises(ValueError, match="k_best does not apply"):
        solution_space(triangles(1), [[1, 1, 1]], k_best=3)


@pytest.mark.parametrize("feature", FEATURES)
def test_each_way_to_rank_a_cqm_agrees_with_dimod(feature, monkeypatch, seeds=range(6)):
    proofs = 0
    for seed in seeds:
        cqm, k = random_cqm(feature, seed), [7, 30, 2000][seed % 3]
        labels, (rows, energies) = list(cqm.variables), feasible_rows(cqm)
        chosen = labels[2::2] if seed % 2 else labels
        places = [labels.index(v) for v in chosen]
        expected = lowest_by_assignment(rows, energies, places)[:k]
        for ranker in (rankers.by_enumeration, rankers.by_counts, rankers.by_steps) if len(rows) else ():
            monkeypatch.setattr(k_best, "RANKERS", [ranker])
            result = resample(cqm, any_read(cqm), k_best=k, decision_variables=chosen, max_states=0, seed=0)
            record, report = result.record[result.record.is_feasible], result.info["houdayer"]["k_best"]
            columns = [result.variables.index(v) for v in chosen]
            found = lowest_by_assignment(record.sample, record.energy, columns)[:k]
            assert report["proved"] or ranker is not rankers.by_enumeration
            if report["proved"]:
                assert found == pytest.approx(expected), seed
            assert ranker is not rankers.by_steps or len(found) >= len(expected) / 2
            proofs += report["proved"] and ranker is rankers.by_counts
    assert proofs or "products" in feature


def picking(size=60, wanted=6):
    costs = np.random.default_rng(0).random(size)
    cqm = dimod.CQM()
    cqm.set_objective(dimod.BQM(costs, {}, 0, "BINARY"))
    cqm.add_constraint([(v, 1) for v in range(size)], "==", wanted)
    return cqm, {v: int(v < wanted) for v in range(size)}


@pytest.mark.parametrize("quadratic", [False, True])
def test_a_time_limit_still_gives_k_feasible_states(quadratic):
    cqm, read = picking()
    if quadratic:
        cqm.add_constraint([(v, v + 1, 1) for v in range(59)], "<=", 5)
        cqm.add_constraint([(v, v + 2, 1) for v in range(58)], ">=", 2)
    result = resample(cqm, read, k_best=40, time_limit=1e-6, seed=0)
    assert result.info["houdayer"]["k_best"]["returned"] == 40 <= result.record.is_feasible.sum()


def test_a_loose_bit_costs_a_partition_neither_its_list_nor_its_proof():
    numbers = np.random.default_rng(0).integers(1, 200, 34)
    bqm = dimod.BQM("BINARY")
    bqm.add_linear_equality_constraint(list(enumerate(numbers.tolist())), 1, -60)
    bqm.add_linear_from((v, 0.01 * v) for v in range(34))
    alone = resample(bqm, np.zeros((1, 34)), k_best=20, seed=0)
    bqm.add_linear(34, 0.333)
    both = resample(bqm, np.zeros((1, 35)), k_best=20, seed=0)
    assert alone.info["houdayer"]["k_best"]["proved"] and both.info["houdayer"]["k_best"]["proved"]
    lowest = alone.record.energy[:20]
    assert both.record.energy[:20] == pytest.approx(np.sort(np.append(lowest, lowest + 0.333))[:20])
