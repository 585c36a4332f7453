"""`decision_variables`, against the distinct assignments among listed states."""

import itertools
import json
import pickle
from collections import Counter

import dimod
import numpy as np
import pytest

from dwave_houdayer import HoudayerResamplingComposite, resample, solution_space, summary
from tests.level.support import MAKES, as_set, space_of, table_of
from tests.oracles import KINDS, ground_level, random_model, random_rows, rows_of, triangles


@pytest.fixture
def never_listed(monkeypatch):
    monkeypatch.setattr("dwave_houdayer.level.projected.MOST_ENUMERATED", 0)


def some_variables(seed):
    rng = np.random.default_rng(seed)
    return sorted(rng.choice(12, rng.integers(1, 12), replace=False).tolist())


def at_least_two():
    """11 solutions, which slack bits make 15 ground states."""
    cqm = dimod.CQM()
    cqm.add_constraint(sum(dimod.Binaries("abcd")) >= 2)
    return dimod.cqm_to_bqm(cqm, 1)[0]


@pytest.mark.parametrize("make", MAKES)
@pytest.mark.parametrize("kind", KINDS)
def test_every_query_is_of_the_distinct_assignments(never_listed, kind, make):
    for seed in range(3):
        chosen, whole = some_variables(seed + 7 * KINDS.index(kind)), space_of(kind, make, seed)
        space = pickle.loads(pickle.dumps(space_of(kind, make, seed, decision_variables=chosen[::-1])))
        everything, rows = table_of(whole), table_of(space)
        expected = np.unique(everything[:, chosen], axis=0)
        assert (space.count, space.energy, space.complete) == (len(expected), whole.energy, whole.complete)
        assert as_set(rows[:, chosen]) == as_set(expected) and as_set(rows) <= as_set(everything)
        assert as_set(space.sample(9, seed=0).record.sample) <= as_set(rows)
        assert space.decision_variables == chosen
        assert space.marginals() == pytest.approx(dict(zip(chosen, (expected == 1).mean(axis=0))))
        assert space.backbone() == {v: c[0] for v, c in zip(chosen, expected.T) if len(set(c)) == 1}
        found = space.correlations(itertools.product(chosen, repeat=2))
        assert list(found.values()) == pytest.approx((expected.T @ expected).ravel() / len(expected))
        assert as_set(table_of(space.given({chosen[0]: 1}))) == as_set(rows[rows[:, chosen[0]] == 1])
        for row in *everything[:3], *random_rows(whole, 3, seed):
            inside = tuple(row[chosen]) in as_set(expected)
            assert (dict(enumerate(row)) in space) == (dict(zip(chosen, row[chosen])) in space) == inside


@pytest.mark.parametrize("kind", KINDS)
def test_counts_equal_brute_force(kind):
    for seed in range(4):
        model, chosen = random_model(kind, seed), some_variables(seed)
        space = solution_space(model, random_rows(model, 1, 0), decision_variables=chosen)
        assert space.complete and space.count == len(
            as_set(np.array(list(ground_level(model)[1]))[:, chosen])
        )


def test_too_little_work_gives_a_lower_bound_that_holds_the_reads(never_listed, monkeypatch):
    monkeypatch.setattr("dwave_houdayer.level.projection.PROJECTION_WORK", 0)
    monkeypatch.setattr("dwave_houdayer.level.projection.PROJECTION_LEAST_CELLS", 0)
    short = 0
    for seed in range(8):
        model, chosen = random_model("sparse", seed, 14), list(range(0, 14, 2))
        ground = np.array(sorted(ground_level(model)[1]))
        space = solution_space(model, ground[::9], decision_variables=chosen)
        rows = table_of(space)
        assert as_set(rows) <= as_set(ground) and len(as_set(rows[:, chosen])) == space.count
        assert as_set(ground[::9, chosen]) <= as_set(rows[:, chosen])
        missing = len(as_set(ground[:, chosen])) - space.count
        assert not (missing and space.complete)
        short += missing > 0
    assert short


def test_a_level_too_large_to_list():
    chosen = [v for v in range(300) if v % 3 != v // 3 % 3]  # any two spins of a triangle are free
    space = solution_space(triangles(100), np.ones((1, 300)), decision_variables=chosen)
    assert (space.count, space.complete) == (4**100, True)
    draws = space.sample(2000, seed=0)
    assert (triangles(100).energies(draws) == -100).all()
    assert abs(np.mean(draws.record.sample[:, 1] * draws.record.sample[:, 2])) < 0.1  # not -1/3
    apart = space.diverse(2, seed=0)
    assert (
        apart.info["min_hamming"] == np.diff(apart.record.sample[:, chosen], axis=0).astype(bool).sum() > 150
    )


@pytest.mark.parametrize("method", ["auto", "recombine", "moves"])
def test_a_result_counts_assignments_and_keeps_every_read(method):
    bqm = at_least_two()
    reads = dimod.ExactSolver().sample(bqm)
    reads = dimod.append_data_vectors(reads, tag=np.arange(len(reads)))
    result = resample(bqm, reads, decision_variables=list("abcd"), method=method, num_moves=500, seed=0)
    report = json.loads(json.dumps(result.info["houdayer"]))
    assert report["decision_variables"] == list("abcd") and report["k_best"] is None
    assert (report["degeneracy"]["found"], report["degeneracy"]["child"]) == (11, 11)
    assert report["levels"][0]["child_reads"] == 15 and "Changed" not in summary(result).sections
    assert {row.tag: dict(row.sample) for row in result.data()} == {
        row.tag: dict(row.sample) for row in reads.data()
    }
    assert (result.record.child_occurrences == 1).all() and (np.diff(result.record.energy) >= 0).all()
    counts = Counter()
    for row in result.lowest().data():
        counts[tuple(row.sample[v] for v in "abcd")] += row.num_occurrences
    assert len(counts) == 11 and sum(counts.values()) >= 15
    assert len(set(counts.values())) == 1 or method == "moves"


def test_new_rows_are_new_assignments():
    model = triangles(2)
    result = resample(model, [[1, -1, 1, 1, 1, -1], [1, -1, -1, 1, 1, -1]], decision_variables=[0, 1], seed=0)
    new = np.array(rows_of(result))[result.record.child_occurrences == 0]
    assert sorted(new[:, :2].tolist()) == [[-1, -1], [-1, 1], [1, 1]] and set(result.record.energy) == {-2}
    report = result.info["houdayer"]
    assert report["max_min_hamming"] == 2
    assert {entry["variable"] for entry in report["bias"]["marginals"]["worst"]} == {0, 1}


def test_other_variables_cannot_be_asked_about():
    space = solution_space(triangles(1), [[1, 1, 1]], decision_variables=[0, 1])
    for cut in space, space.given({0: 1}).given({0: -1}):
        with pytest.raises(ValueError, match="variable 2, outside decision_variables"):
            cut.given({2: 1})
    with pytest.raises(ValueError, match="outside decision_variables"):
        space.correlations([(0, 2)])


def test_unknown_variables_are_refused_before_the_child_is_called():
    child = dimod.TrackingComposite(dimod.ExactSolver())
    with pytest.raises(ValueError, match="decision_variables has variable 'x', which the model lacks"):
        HoudayerResamplingComposite(child, decision_variables=[0, "x"]).sample(triangles(1))
    assert not child.inputs
