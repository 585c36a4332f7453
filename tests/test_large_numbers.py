"""Where numbers outgrow a float or an LP solver, answers are right, or else not called proved."""

import itertools

import dimod
import numpy as np
import pytest

from dwave_houdayer import resample

A, N, M = dimod.Binary("a"), dimod.Integer("n"), dimod.Integer("m")
R, S = dimod.Real("r"), dimod.Real("s")


def report(objective, constraints, read, **options):
    cqm = dimod.CQM()
    cqm.set_objective(objective)
    for constraint in constraints:
        cqm.add_constraint(constraint)
    result = resample(cqm, read, seed=1, **options)
    assert result.record.is_feasible.tolist() == list(map(cqm.check_feasible, result.samples(sorted_by=None)))
    return result.info["houdayer"]


@pytest.mark.parametrize("size", [1e5, 1e7, 1e9])
def test_a_real_variable_meets_a_row_of_large_numbers(size):
    rng = np.random.default_rng(0)
    for p, q in zip(rng.integers(2, 1000, 8).tolist(), rng.integers(size / 10, size, 8).tolist()):
        found = report(R, [p * R - q * A >= 0, A >= 1], dict(r=q, a=1))
        assert found["lowest_energy"] == pytest.approx(q / p, rel=1e-9)


def test_small_costs_and_coefficients_of_real_variables_count():
    found = report(1e7 * R - 0.001 * S + A, [R + S <= 900], dict(r=0, s=900, a=0))
    assert found["lowest_energy"] == pytest.approx(-0.9)
    assert report(-R, [1e-10 * R <= 1], dict(r=1e9))["lowest_energy"] == pytest.approx(-1e10)


def test_costs_too_far_apart_for_the_solver_prove_nothing():
    found = report(1e12 * R - 1e-6 * S + A, [R + S <= 900], dict(r=0, s=900, a=0))
    assert found["lower_bound"] is None and not found["degeneracy"]["complete"]
    assert "real variables" in found["proof_withheld"]


def test_rounding_at_huge_values_is_no_gain():
    found = report((N - M - 3) ** 2, [], dict(n=1, m=1), effort=0.2, max_states=16)
    assert (found["lowest_energy"], found["energy_tolerance"]) == (0, pytest.approx(0, abs=1e-6))


@pytest.mark.parametrize("objective", [(N - 10**8) ** 2, 0.1 * (N - 10**7) ** 2])
def test_a_level_that_rounding_widens_is_not_complete(objective):
    found = report(objective, [], dict(n=1))
    assert found["degeneracy"]["found"] == 1 or "so large" in found["proof_withheld"]
    assert found["degeneracy"]["found"] == 1 or not found["degeneracy"]["complete"]


def test_the_k_best_under_large_whole_penalties():
    weights, values = [900001, 800003, 700007] * 4, [1, 2, 3, 2, 3, 4, 3, 4, 5, 4, 5, 6]
    bqm = dimod.BQM({i: -value for i, value in enumerate(values)}, {}, 0, "BINARY")
    bqm.add_linear_equality_constraint(list(enumerate(weights)), 10, -(sum(weights) // 2))
    states = np.array(list(itertools.product([0, 1], repeat=12)))
    exact = 10 * (states @ weights - sum(weights) // 2) ** 2 - states @ values
    result = resample(bqm, states[np.argsort(exact)[20:40]], k_best=8, seed=1)
    assert result.record.energy[:8].tolist() == sorted(exact)[:8]
