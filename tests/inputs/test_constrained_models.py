"""Models whose bounds, numbers or samples once led to a wrong answer, with the right one."""

import itertools
import pickle

import dimod
import numpy as np
import pytest
from dwave.samplers import SimulatedAnnealingSampler

from dwave_houdayer import HoudayerResamplingComposite, resample, resample_many, solution_space, summary
from dwave_houdayer.core import reals
from dwave_houdayer.inputs.model import read_problem
from dwave_houdayer.inputs.penalties import PenaltyModel
from tests.test_constrained_properties import TIE, random_cqm, random_dqm

pytestmark = pytest.mark.filterwarnings("error::dwave_houdayer.ResamplingWarning")

a, b, c, w, z = dimod.Binaries("abcwz")
n, m = dimod.Integers("nm")


def model(objective, *constraints):
    cqm = dimod.CQM()
    cqm.set_objective(objective)
    for label, constraint in enumerate(constraints):
        cqm.add_constraint(constraint, label=label)
    return cqm


def between(low, high):
    return dimod.Integer("n", lower_bound=low, upper_bound=high)


def answer(cqm, read):
    report = resample(cqm, read, seed=0).info["houdayer"]
    return report["lowest_energy"], report["degeneracy"]["found"], report["degeneracy"]["complete"]


def test_wide_bounds_blur_nothing():
    wide = between(0, 10**8)
    assert answer(model((wide - 4) ** 2, wide <= 10), {"n": 9}) == (0, 1, True)
    assert answer(model(2.5 * wide * wide + 0.01 * a), {"n": 654_321, "a": 1}) == (0, 1, True)
    wide = between(-(10**8), 10**8)
    space = solution_space(model(0 * wide, wide >= -1, wide <= 1), {"n": 0})
    assert space.correlations([("n", "n")]) == pytest.approx({("n", "n"): 2 / 3})
    assert answer(model(0 * wide, wide == 3), {"n": 0}) == (0, 1, True)


def test_shifted_bounds_keep_their_ties():
    shifted = between(1000, 1003)
    assert answer(model(0.1 * (shifted - 1000) * (shifted - 1001)), {"n": 1003})[1:] == (2, True)


@pytest.mark.parametrize("sense", ["==", ">="])
def test_thirds_beside_a_big_m(sense):
    cqm = model(z, w >= 1)
    cqm.add_constraint((a + b + c) / 3 - w + 1e7 * z, sense, 0)
    assert answer(cqm, dict(a=1, b=1, c=1, w=1, z=0)) == (0, 1, True)


@pytest.mark.parametrize("scale", [10, 160])
def test_large_whole_biases_have_no_tolerance(scale):
    bqm, weights = dimod.BQM("BINARY"), [900001, 800003, 700007] * 4
    bqm.add_linear_equality_constraint(enumerate(weights), scale, -(sum(weights) // 2))
    bqm.add_linear_from(enumerate(-np.array([1, 2, 3, 2, 3, 4, 3, 4, 5, 4, 5, 6])))
    terms = [*(((v,), bias) for v, bias in bqm.linear.items()), *bqm.quadratic.items()]
    states = itertools.product([0, 1], repeat=12)
    exact = [sum(int(bias) for term, bias in terms if state[term[0]] & state[term[-1]]) for state in states]
    report = resample(bqm, [0] * 12, seed=0).info["houdayer"]
    assert report["degeneracy"]["complete"] and report["energy_tolerance"] == 0
    assert report["degeneracy"]["found"] == exact.count(min(exact))


@pytest.mark.parametrize(
    ("cqm", "expected"),
    [
        (model(n, n >= 3), (3, 1, True)),
        (model((n - 4) ** 2 + (m - 1) * (m - 2)), (0, 2, True)),
        (model(n + m, n - m == 3, 2 * n + 3 * m >= 17), (9, 1, True)),
        (model(0 * n, n * m == 12), (0, 6, True)),
        (model(-n, n - m <= 0, m - 5 * a <= 2), (-7, 1, True)),
    ],
)
def test_integers_without_bounds(cqm, expected):
    assert answer(cqm, dict.fromkeys(cqm.variables, 0)) == expected


def test_a_feasible_read_above_the_search_is_kept_and_counted():
    result = resample(model(n + a, n >= 3), [{"n": 10**9, "a": 1}, {"n": 0, "a": 0}], seed=0)
    report = result.info["houdayer"]
    assert [(row.energy, row.is_feasible) for row in result.data()] == [
        (0, False),
        (3, True),
        (10**9 + 1, True),
    ]
    assert (report["child_lowest_energy"], report["feasibility"]["feasible_reads"]) == (10**9 + 1, 1)
    assert [level["energy"] for level in report["levels"]] == [3, 10**9 + 1] and str(summary(result))


@pytest.mark.parametrize(
    ("cqm", "name"),
    [(model(a - n), "'n'"), (model(m - 2 * n, n - m <= 3), "'n'"), (model(-dimod.Real("r") + a), "'r'")],
)
def test_an_unbounded_objective_is_refused_by_name(cqm, name):
    with pytest.raises(ValueError, match=f"unbounded.*{name}"):
        read_problem(cqm)


def test_a_soft_constraint_bounds_the_objective_only_if_it_is_dear_enough():
    cheap, dear = model(-2 * n), model(-2 * n)
    cheap.add_constraint(n <= 5, weight=1)
    dear.add_constraint(n <= 5, weight=3)
    assert read_problem(dear).labels == ["n"]
    with pytest.raises(ValueError, match="unbounded"):
        read_problem(cheap)


def test_misses_are_named():
    cqm = model(-5 * a - 5 * b)
    cqm.add_constraint(a + b <= 0, "few", weight=0.5, penalty="quadratic")
    feasibility = resample(cqm, {"a": 1, "b": 1}).info["houdayer"]["feasibility"]
    assert feasibility["missed_soft"] == [{"label": "few", "violation": 2, "cost": 2}]
    cqm.add_constraint(a + b >= 3, "many")
    feasibility = resample(cqm, {"a": 1, "b": 1}).info["houdayer"]["feasibility"]
    assert feasibility["closest_breaks"] == [{"label": "many", "violation": 1}]


def test_violations_count_broken_constraints_and_grow_with_the_distance():
    read = read_problem(model(a, a + b + c + w >= 3, z >= 1))
    rows = [[1, 1, 1, 0, 1], [1, 1, 0, 0, 1], [0, 0, 0, 0, 1], [1, 1, 0, 0, 0]]
    met, near, far, twice = read.violations(read.cqm.states(np.array(rows)))
    assert met == 0 and 1 < near < far < 2 < twice < 3


def test_bits_that_spell_too_large_an_integer_are_no_feasible_read():
    cqm, read = model(-between(0, 5)), {("bit", weight, "n"): 1 for weight in (1, 2, 4)}
    first = resample(cqm, read)
    for result in first, resample(cqm, first):
        assert [(row.sample["n"], row.is_feasible) for row in result.data()] == [(7, False), (5, True)]
        assert result.info["houdayer"]["feasibility"]["feasible_reads"] == 0


def test_many_keeps_the_results_own_labels():
    reads = dimod.SampleSet.from_samples({"a": 1}, "INTEGER", 1, info={"constraint_labels": ["stale"]})
    assert resample_many([(model(a, a >= 1), reads)])[0].info["constraint_labels"] == [0]


@pytest.mark.parametrize("kind", [np.int64, np.float64])
def test_a_result_joins_its_reads(kind):
    cqm = model(between(0, 5), a + between(0, 5) >= 2)
    reads = dimod.SampleSet.from_samples_cqm((np.array([[1, 4]], kind), ["a", "n"]), cqm)
    joined = dimod.concatenate([resample(cqm, reads), reads])
    assert len(joined) == 3 and joined.first.energy == 1


def childs_bqm(cqm, multiplier=None):
    read = read_problem(cqm)
    return PenaltyModel(read.cqm, read.offset, multiplier)


def test_a_miss_of_one_costs_the_multiplier():
    assert childs_bqm(model(0 * a, 1.001 * a + b == 1.001), 7).bqm.energy({"a": 1, "b": 1}) == pytest.approx(
        7
    )


@pytest.mark.parametrize("seed", range(30))
def test_the_childs_bqm_has_the_energy_of_each_feasible_state_that_misses_nothing(seed):
    case = random_cqm(seed)
    if "r" in case.model.variables or not case.is_all:
        case = random_dqm(seed)
    penalties, objective = childs_bqm(case.model, 1.0), getattr(case.model, "objective", case.model)
    rows = np.isclose(objective.energies((case.states, case.labels)), case.energies, rtol=0, atol=TIE)
    energies = (
        penalties.bqm.energies(penalties.samples((case.states[rows], case.labels))) if rows.any() else []
    )
    assert energies == pytest.approx(
        case.energies[rows], abs=1e-15 * penalties.bqm.reduce_linear(max, 0) * 100 + 1e-3
    )


def test_the_childs_bqm_holds_products_soft_constraints_and_what_reals_leave():
    cqm = model(-a - b - c - w - z, a * b + b * c + a * c <= 1, 3 * w + dimod.Real("r", upper_bound=9) <= 2)
    cqm.add_constraint(z <= 0, weight=0.25)
    best = dimod.ExactSolver().sample(childs_bqm(cqm).bqm).first
    assert best.energy == -2.75 and (best.sample["w"], best.sample["z"]) == (0, 1)


def test_initial_states_may_be_in_the_models_own_variables():
    cqm = model(between(2, 9), between(2, 9) + a >= 6, a * between(2, 9) <= 7)
    sampler = HoudayerResamplingComposite(dimod.IdentitySampler(), max_states=0)
    result = sampler.sample_cqm(cqm, initial_states=[{"n": 7, "a": 1}])
    assert dict(result.first.sample) == {"n": 7, "a": 1}


def test_a_child_says_what_it_takes():
    with pytest.raises(TypeError, match="use sample_cqm"):
        HoudayerResamplingComposite(dimod.ExactCQMSolver()).sample(a + b)


@pytest.mark.parametrize("child", [dimod.ExactDQMSolver, dimod.ExactCQMSolver, SimulatedAnnealingSampler])
def test_any_child_samples_a_dqm(child):
    case = random_dqm(4)
    result = HoudayerResamplingComposite(child(), seed=0).sample_dqm(case.model)
    assert set(case.rows(result.lowest(rtol=0, atol=TIE))) == case.ground()
    assert result.record.energy == pytest.approx(case.model.energies(result)) and str(summary(result))
    assert "is_feasible" not in result.data_vectors
    assert len(resample_many([(case.model, result)])[0]) == len(result)


def test_real_variables_are_set_once_for_each_state_and_not_past_the_time_limit(monkeypatch):
    many, r, solved = list(dimod.Binaries(range(10))), dimod.Real("r"), []
    cqm, best_reals = model(r, r - sum(many) >= 0.5), reals.best_reals
    monkeypatch.setattr(
        reals, "best_reals", lambda p, values: solved.append(len(values)) or best_reals(p, values)
    )
    reads = (
        np.column_stack([list(itertools.product([0, 1], repeat=10)), np.full(1024, 20.0)]),
        [*range(10), "r"],
    )
    result = resample(cqm, reads, time_limit=1e-9)
    assert sum(solved) < 200 and result.record.child_occurrences.tolist() == [1] * 1024
    assert result.first.energy == 0.5 and result.record.is_feasible.all()
    space = pickle.loads(pickle.dumps(solution_space(cqm, (reads[0][:2], reads[1]))))
    assert next(space.states())["r"] == 0.5
    with pytest.raises(ValueError, match="real-valued variable 'r'"):
        space.given({"r": 0.5})


def test_an_objective_that_falls_along_a_curve_is_refused_once_the_search_runs_off():
    with pytest.raises(ValueError, match=r"unbounded.*'n'"):
        resample(model(3 * n - n * n + a), {"n": 1, "a": 0}, seed=0)


def test_very_many_products_of_wide_integers_are_searched_without_their_bits():
    many = list(dimod.Integers(range(42)))
    cqm = model((dimod.quicksum(many) - 100) ** 2)
    assert not len(read_problem(cqm).native.coupling)
    result = resample(cqm, [0] * 42, seed=0, effort=0.05, max_states=5)
    assert result.first.energy == 0 and not result.info["houdayer"]["degeneracy"]["complete"]
