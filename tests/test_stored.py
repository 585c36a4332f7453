"""Pickles that release 0.1.0 made open whole, wherever their classes live now."""

import itertools
import pickle
from pathlib import Path

import dimod
import pytest

import dwave_houdayer
from dwave_houdayer import problems, stats, summary
from dwave_houdayer.options import Options
from tests.oracles import rows_of

RING = dimod.BQM.from_ising({}, {(i, (i + 1) % 5): 10 for i in range(5)})


def stored(name):
    return pickle.loads((Path(__file__).parent / "stored" / "release_0.1.0" / f"{name}.pickle").read_bytes())


def test_a_space_with_listed_states():
    """The balanced states of a complete graph of six, most of which its diagram lacks."""
    space = stored("space_listed")
    balanced = {row for row in itertools.product([-1, 1], repeat=6) if not sum(row)}
    assert (space.energy, space.count, space.complete) == (-3, 20, False)
    assert {tuple(state.values()) for state in space.states()} == balanced
    assert set(rows_of(space.sample(500, seed=0))) == balanced
    assert space.marginals() == pytest.approx(dict.fromkeys(range(6), 0.5))


def test_a_space_from_moves():
    space = stored("space_moves")
    assert (space.energy, space.count, space.complete) == (-3, 8, False)
    assert sorted(map(set, space.free_clusters()), key=lambda pair: "f" in pair)[-1] == {("e", 1), "f"}
    assert {"a": 1, "b": 1, "c": -1, "d": -1, ("e", 1): 1, "f": 1} in space


def test_a_space_of_a_polynomial():
    space, formula = stored("space_polynomial"), problems.cnf([(1, 2, 3), (-1, -2, 4)])
    assert (space.energy, space.count, space.complete) == (0, 12, True)
    assert [formula.energy(state) for state in space.states()] == [0] * 12


def test_a_composite_keeps_its_options_and_its_place_in_the_series():
    fresh = dwave_houdayer.HoudayerResamplingComposite(dimod.ExactSolver(), method="recombine", seed=7)
    fresh.sample(RING)
    report, second = (sampler.sample(RING).info["houdayer"] for sampler in (stored("composite"), fresh))
    assert (report["method"], report["seed"]) == ("recombine", second["seed"])


def test_a_composite_around_the_tempering_sampler():
    sampler = stored("composite_tempering")
    assert type(sampler.child) is dwave_houdayer.HoudayerTemperingSampler
    assert sampler.sample(RING, beta=0.1).first.energy == -30


def test_options_errors_and_warnings():
    assert stored("options") == Options(effort=3.0)
    error = stored("error")
    assert type(error) is dwave_houdayer.ResamplingError and str(error) == "lost"
    assert error.sampleset.record.num_occurrences.tolist() == [95, 4]
    assert type(stored("warning")) is dwave_houdayer.EquilibrationWarning


def test_a_result_and_its_summary():
    result = stored("result")
    assert stats.level_counts(result, child=True).tolist() == [95, 4] + [0] * 8
    for words in stored("summary"), summary(result):
        assert type(words) is type(summary(result))
        assert "biased" in str(words) and "-30 is the ground energy" in str(words)


def test_statistics():
    found = stored("statistics")
    assert found["fairness"] == pytest.approx(stats.fairness([70, 30]))
    assert type(found["estimate"]) is stats.Estimate and found["estimate"].high == 88
    assert [(level.states, level.child_reads) for level in found["levels"]] == [(10, 99)]
    assert type(found["marginals"].worst[0]) is stats.VariableBias and found["marginals"].reads == 99
    assert found["clusters"].sizes.tolist() == [4]


def test_a_space_of_a_constrained_model():
    """Integers n from -1 to 5 and m from 0 to 3 that sum to 4, beside a free spin."""
    space = pickle.loads((Path(__file__).parent / "stored" / "stated_space_format_2.pickle").read_bytes())
    expected = [{"m": m, "n": 4 - m, "s": s} for m in range(4) for s in (-1, 1)]
    assert sorted(space.states(), key=lambda state: (state["m"], state["s"])) == expected
    assert (space.energy, space.complete, space.given({"n": 1}).backbone()) == (-4, True, {"m": 3, "n": 1})
