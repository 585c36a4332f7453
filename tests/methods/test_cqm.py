"""Constrained quadratic models, against dimod's enumeration."""

import json
import pickle

import dimod
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from dwave.samplers import SimulatedAnnealingSampler

from dwave_houdayer import (
    HoudayerResamplingComposite,
    plots,
    resample,
    resample_many,
    solution_space,
    stats,
    summary,
)

pytestmark = pytest.mark.filterwarnings("error::dwave_houdayer.ResamplingWarning")


def random_cqm(seed):
    rng, cqm = np.random.default_rng(seed), dimod.CQM()
    terms = [*dimod.Binaries("abcd"), dimod.Spin("s"), dimod.Spin(("t", 1))]
    terms += [
        dimod.Integer(k, lower_bound=int(rng.integers(-3, 2)), upper_bound=int(rng.integers(1, 4)))
        for k in (0, 1)
    ]

    def number():
        return [int(rng.integers(-2, 3)), int(rng.integers(-9, 9)) / 10, rng.normal(), 0][seed % 4]

    def some(count):
        return [terms[k] for k in rng.choice(len(terms), count, replace=False)]

    products = sum(number() * u * v for u, v in [some(2), some(2), terms[-1:] * 2])
    cqm.set_objective(sum(number() * term for term in terms) + products + 2)
    if seed % 3 == 0:
        cqm.add_discrete(["x", "y", "z"])
        cqm.add_constraint(dimod.Binary("x") + terms[0] <= 1)
    for _ in range(rng.integers(4)):
        lhs, rhs = (
            sum((number() or 1) * term for term in some(int(rng.integers(1, 5)))),
            int(rng.integers(-1, 3)),
        )
        cqm.add_constraint([lhs <= rhs, lhs >= rhs, lhs == rhs][rng.integers(3 - (seed % 4 == 2))])
    return cqm


def rows_of(sampleset, variables):
    return list(
        map(tuple, sampleset.record.sample[:, [sampleset.variables.index(v) for v in variables]].tolist())
    )


def solved(cqm, seed):
    """All states, the feasible ones, and a few reads of which every other time none is feasible."""
    every = dimod.ExactCQMSolver().sample_cqm(cqm)
    feasible = every.record.is_feasible
    pool = np.flatnonzero(~feasible if seed % 2 and not feasible.all() else np.ones_like(feasible))
    pick = np.random.default_rng(seed).choice(pool, 4)
    return every, *(
        dimod.SampleSet(every.record[rows], every.variables, {}, "INTEGER") for rows in (feasible, pick)
    )


@pytest.mark.parametrize("seed", [*range(18), 74, 250])
def test_results_and_spaces_agree_with_enumeration(seed):
    cqm = random_cqm(seed)
    (_, feasible, reads), labels = solved(cqm, seed), list(cqm.variables)
    result = resample(cqm, reads, seed=seed, max_states=10**4)
    report, again = result.info["houdayer"], dimod.SampleSet.from_samples_cqm(result, cqm)
    assert result.record.energy == pytest.approx(again.record.energy) and json.dumps(report, allow_nan=False)
    assert (result.record.is_satisfied == again.record.is_satisfied).all()
    assert set(rows_of(reads, labels)) <= set(rows_of(result, labels))
    assert result.record.child_occurrences.sum() == report["feasibility"]["reads"] == 4
    if not len(feasible):
        assert report["stop_reason"] == "infeasible" and report["lowest_energy"] is None
        assert next(iter(summary(result).sections.values())).startswith("No feasible state")
        with pytest.raises(ValueError, match="no feasible state"):
            solution_space(cqm, reads)
        return
    best = feasible.lowest(rtol=0, atol=1e-9)
    assert sorted(
        rows_of(result.filter(lambda row: row.is_feasible).lowest(rtol=0, atol=1e-9), labels)
    ) == sorted(rows_of(best, labels))
    assert (report["degeneracy"]["found"], report["degeneracy"]["complete"]) == (len(best), True)
    assert stats.by_level(result)[0].states == len(stats.level_counts(result)) == len(best)
    assert "Changed" not in summary(result).sections

    space, values = (
        pickle.loads(pickle.dumps(solution_space(cqm, reads, seed=seed))),
        np.array(rows_of(best, labels)),
    )
    column = dict(zip(labels, values.T.astype(float)))
    assert sorted(tuple(state[v] for v in labels) for state in space.states()) == sorted(
        map(tuple, values.tolist())
    )
    assert space.marginals() == pytest.approx({v: (column[v] == 1).mean() for v in labels})
    assert space.backbone() == {v: column[v][0] for v in labels if not np.ptp(column[v])}
    pairs = [(0, 1), (0, 0), (1, "s"), ("a", "s")]
    assert space.correlations(pairs) == pytest.approx(
        {(u, v): (column[u] * column[v]).mean() for u, v in pairs}
    )
    assert space.given({0: 1}).given({"s": -1}).count == ((column[0] == 1) & (column["s"] == -1)).sum()
    assert [dict(row) in space for row in reads.samples()] == [
        tuple(row[v] for v in labels) in rows_of(best, labels) for row in reads.samples()
    ]
    assert (
        space.sample(5, seed=0).record.is_feasible.all() and space.diverse(3, seed=0).record.is_feasible.all()
    )
    assert sum(map(len, space.free_clusters())) + len(space.backbone()) == len(labels)


@pytest.mark.parametrize("seed", [*range(12), 74, 138])
def test_the_k_best_and_decision_variables(seed):
    cqm, decided = random_cqm(seed), ["a", "s", 0, 1]
    _, feasible, reads = solved(cqm, seed)
    if not len(feasible):
        assert resample(cqm, reads, k_best=5).info["houdayer"]["k_best"]["returned"] == 0
        return
    for variables in None, decided:
        lowest = [{}, {}]
        result = resample(cqm, reads, k_best=30, decision_variables=variables, seed=seed)
        for rows, own in zip((feasible, result.filter(lambda row: row.is_feasible)), lowest):
            for key, energy in zip(rows_of(rows, variables or list(cqm.variables)), rows.record.energy):
                own[key] = min(energy, own.get(key, np.inf))
        expected, found = (sorted(own.values())[:30] for own in lowest)
        assert found == pytest.approx(expected)
        assert result.info["houdayer"]["k_best"]["proved"] or variables
        assert result.info["houdayer"]["degeneracy"]["found"] == sum(
            e < expected[0] + 1e-9 for e in lowest[0].values()
        )
    space = solution_space(cqm, reads, decision_variables=decided)
    assert {v: feasible.first.sample[v] for v in decided} in space and set(space.marginals()) == set(decided)


def two_of_four():
    cqm = dimod.CQM()
    cqm.add_constraint(sum(dimod.Binaries("abcd")) >= 2, label="two")
    return cqm


class Recorder(SimulatedAnnealingSampler):
    def sample(self, bqm, **parameters):
        self.bqm = bqm
        return super().sample(bqm, **parameters)


def test_slack_bits_repeat_nothing():
    result = HoudayerResamplingComposite(SimulatedAnnealingSampler()).sample_cqm(two_of_four(), num_reads=9)
    assert len(result) == result.info["houdayer"]["degeneracy"]["found"] == 11
    assert set(result.variables) == set("abcd") and result.info["constraint_labels"] == ["two"]


@pytest.mark.parametrize("seed", [0, 1, 3, 4, 5, 9])
def test_the_childs_bqm_has_the_same_best_states(seed):
    cqm, child = random_cqm(seed), Recorder()
    result = HoudayerResamplingComposite(child, max_states=0).sample_cqm(
        cqm, lagrange_multiplier=5e4, num_reads=3
    )
    lowest = result.info["houdayer"]["lowest_energy"]
    unconstrained = solution_space(child.bqm, dict.fromkeys(child.bqm.variables, 0)).energy
    assert unconstrained > 100 if lowest is None else unconstrained == pytest.approx(lowest)


def test_a_child_that_takes_cqms_gets_the_cqm():
    cqm = random_cqm(4)
    every = dimod.ExactCQMSolver().sample_cqm(cqm)
    result = HoudayerResamplingComposite(dimod.ExactCQMSolver()).sample_cqm(cqm, lagrange_multiplier=3)
    assert len(result) == len(every) and result.record.is_feasible.sum() == every.record.is_feasible.sum()


def test_samples_of_dimods_own_conversion_of_a_frame_and_of_many():
    cqm, n = two_of_four(), dimod.Integer("n", upper_bound=5)
    cqm.set_objective((n - 3) ** 2)
    reads = SimulatedAnnealingSampler().sample(dimod.cqm_to_bqm(cqm)[0], num_reads=9, seed=1)
    first = resample(cqm, reads, seed=1)
    frame = pd.DataFrame(list(map(dict, first.samples())))
    for result in first, resample(cqm, frame), resample(cqm, first), *resample_many([(cqm, reads)]):
        assert result.info["houdayer"]["degeneracy"]["found"] == 11 and result.first.sample["n"] == 3


def colouring(graph, colours):
    cqm = dimod.CQM()
    for v in graph:
        cqm.add_discrete([(v, c) for c in range(colours)])
    for u, v in graph.edges:
        for c in range(colours):
            cqm.add_constraint_from_iterable([((u, c), 1), ((v, c), 1)], "<=", 1)
    return cqm


def test_a_colouring_is_counted_and_its_statistics_and_plots_hold():
    sampler = HoudayerResamplingComposite(SimulatedAnnealingSampler(), seed=1)
    result = sampler.sample_cqm(colouring(nx.karate_club_graph(), 5), num_reads=30, num_sweeps=6, seed=1)
    report = result.info["houdayer"]
    assert (report["degeneracy"]["found"], report["degeneracy"]["complete"]) == (616_146_403_138_560, True)
    assert 0 < report["feasibility"]["feasible_reads"] == stats.by_level(result)[0].child_reads < 30
    assert stats.max_min_hamming(result) == report["max_min_hamming"]
    assert plots.overview(result).size == 6


def test_fair_estimates_a_level_within_the_constraints():
    cqm = colouring(nx.petersen_graph(), 4)
    result = resample(
        cqm, dict.fromkeys(cqm.variables, 0), method="fair", solve_whole=False, effort=0.2, seed=1
    )
    total = result.info["houdayer"]["degeneracy"]["total"]
    assert total["log2_low"] - 1e-9 <= np.log2(12_960) <= total["log2_high"] + 1e-9 < np.log2(16_000)
    assert result.record.is_feasible.sum() == len(result) - 1


class Untouched(dimod.NullSampler):
    def sample(self, bqm, **parameters):
        raise AssertionError("the child was called")


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        (lambda cqm: cqm.set_objective(-dimod.Integer("n")), {}, "unbounded.*variable 'n'"),
        (lambda cqm: cqm.add_constraint(dimod.Binary("a") <= np.inf, "far"), {}, "'far' has a number"),
        (lambda cqm: None, {"method": "moves"}, 'method="moves" does not apply'),
        (lambda cqm: None, {"beta": 1}, "beta does not apply"),
        (lambda cqm: None, {"decision_variables": ["z"]}, "'z'"),
    ],
)
def test_the_rest_is_refused_by_name_before_the_child_is_called(change, options, words):
    change(cqm := two_of_four())
    with pytest.raises(ValueError, match=words):
        HoudayerResamplingComposite(Untouched(), **options).sample_cqm(cqm)


def test_impossible_values_are_named():
    cqm = random_cqm(0)
    reads = solved(cqm, 0)[2]
    with pytest.raises(ValueError, match="variable 's' has the value 0"):
        resample(cqm, dict(reads.first.sample) | {"s": 0})
    with pytest.raises(ValueError, match="variable 1 cannot be 9"):
        solution_space(cqm, reads).given({1: 9})
