"""A model has one optimum, whichever builder spells it. None of these is narrow enough for elimination."""

import dimod
import numpy as np
import pytest
from scipy.optimize import milp

from dwave_houdayer import resample
from examples.benchmarks.families import disguised

ITEMS, ROWS, SPINS = 36, 5, 32
STRENGTH = 400


def lowest(model, seed, best):
    """The report of a search from one state that is all zeros, or all -1."""
    low = -1 if getattr(model, "vartype", None) is dimod.SPIN else 0
    result = resample(
        model, dict.fromkeys(model.variables, low), seed=seed, max_states=5, target_energy=best + 1e-6
    )
    return result.info["houdayer"]


def random_program(seed):
    """Costs, rows ``matrix @ x <= limits`` of both signs that overlap, and groups that cross them."""
    rng = np.random.default_rng(seed)
    costs, groups = rng.integers(-20, 5, ITEMS), rng.permutation(ITEMS)[:12].reshape(3, 4)
    matrix = rng.integers(-6, 25, (ROWS, ITEMS)) * (rng.random((ROWS, ITEMS)) < 0.8)
    limits, members = matrix.sum(axis=1) // 3, np.eye(ITEMS)[groups].sum(axis=1)
    rows = [(matrix, -np.inf, limits), (members, 1, 1)]
    best = round(milp(costs, integrality=1, bounds=(0, 1), constraints=rows).fun)
    return costs.tolist(), matrix.tolist(), limits.tolist(), groups.tolist(), best


def as_cqm(costs, matrix, limits, groups):
    cqm = dimod.CQM()
    cqm.set_objective(dimod.BQM(dict(enumerate(costs)), {}, 0, "BINARY"))
    for index, (row, limit) in enumerate(zip(matrix, limits)):
        sign = (-1) ** index
        cqm.add_constraint(
            [(v, sign * a) for v, a in enumerate(row) if a], "<=" if sign > 0 else ">=", sign * limit
        )
    for group in groups:
        cqm.add_constraint([(v, 1) for v in group], "==", 1)
    return cqm


def by_cqm_to_bqm(*program):
    return dimod.cqm_to_bqm(as_cqm(*program))[0]


def by_inequalities(costs, matrix, limits, groups):
    bqm = dimod.BQM(dict(enumerate(costs)), {}, 0, "BINARY")
    for index, (row, limit) in enumerate(zip(matrix, limits)):
        bqm.add_linear_inequality_constraint(list(enumerate(row)), 100 + 30 * index, f"row {index}", ub=limit)
    for group in groups:
        bqm.add_linear_equality_constraint([(v, 1) for v in group], STRENGTH, -1)
    return bqm


def by_pyqubo(costs, matrix, limits, groups):
    pyqubo = pytest.importorskip("pyqubo")
    x = pyqubo.Array.create("x", ITEMS, "BINARY")
    total = sum(cost * bit for cost, bit in zip(costs, x))
    for index, (row, limit) in enumerate(zip(matrix, limits)):
        slack = pyqubo.LogEncInteger(f"slack {index}", (0, limit - sum(a for a in row if a < 0)))
        total += STRENGTH * (sum(a * bit for a, bit in zip(row, x)) + slack - limit) ** 2
    total += STRENGTH * sum((sum(x[v] for v in group) - 1) ** 2 for group in groups)
    return total.compile().to_bqm()


@pytest.mark.parametrize(("seed", "vartype"), [(0, "BINARY"), (1, "SPIN")])
@pytest.mark.parametrize("build", [as_cqm, by_cqm_to_bqm, by_inequalities, by_pyqubo])
def test_a_program(build, seed, vartype):
    *program, best = random_program(seed)
    model = build(*program)
    report = lowest(model if build is as_cqm else disguised(model, vartype, seed), seed, best)
    assert report["lowest_energy"] == best
    assert [report["structure"][key] for key in ("one_hot", "weighted_sums", "broken")] == [3, ROWS, 0]


@pytest.mark.parametrize("vartype", [None, "BINARY", "SPIN"])
def test_integers_spelt_in_bits(vartype):
    rng, cqm = np.random.default_rng(2), dimod.CQM()
    worth, matrix = rng.integers(5, 30, 12), rng.integers(1, 12, (3, 12))
    counts = [dimod.Integer(v, upper_bound=6) for v in range(12)]
    cqm.set_objective(-sum(int(w) * n for w, n in zip(worth, counts)))
    for row in matrix.tolist():
        cqm.add_constraint(sum(a * n for a, n in zip(row, counts)) <= 150)
    best = round(milp(-worth, integrality=1, bounds=(0, 6), constraints=(matrix, -np.inf, 150)).fun)
    model = disguised(dimod.cqm_to_bqm(cqm)[0], vartype) if vartype else cqm
    assert lowest(model, 0, best)["lowest_energy"] == best


def planted_polynomial(vartype, seed):
    """Terms of three and four variables that one hidden state all puts at their lowest, and its energy."""
    rng, biases = np.random.default_rng(seed), {}
    hidden = rng.choice([0 if vartype == "BINARY" else -1, 1, 1], SPINS)
    for order in rng.integers(3, 5, 12 * SPINS).tolist():
        members = tuple(sorted(rng.choice(SPINS, order, replace=False).tolist()))
        biases[members] = float(rng.integers(1, 4) * (-1 if hidden[list(members)].prod() == 1 else 1))
    poly = dimod.BinaryPolynomial(biases, vartype)
    return poly, poly.energy(dict(enumerate(hidden.tolist())))


def by_make_quadratic(poly):
    return dimod.make_quadratic(poly, STRENGTH, poly.vartype)


def by_pyqubo_products(poly):
    pyqubo = pytest.importorskip("pyqubo")
    x = pyqubo.Array.create("x", SPINS, poly.vartype.name)
    return (
        sum(bias * np.prod([x[v] for v in term]) for term, bias in poly.items())
        .compile(STRENGTH * 10)
        .to_bqm()
    )


@pytest.mark.parametrize("vartype", ["BINARY", "SPIN"])
@pytest.mark.parametrize("build", [None, by_make_quadratic, by_pyqubo_products])
def test_a_polynomial(build, vartype):
    poly, best = planted_polynomial(vartype, 0)
    model = disguised(build(poly), vartype) if build else poly
    report = lowest(model, 0, best)
    assert report["lowest_energy"] == pytest.approx(best)
    if build:
        assert (report["structure"]["product_variables"], report["structure"]["broken"]) == (
            len(model) - SPINS,
            0,
        )
