"""Pickles that releases made open whole, wherever their classes live now."""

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


def stored(name, release="0.1.0"):
    return pickle.loads(
        (Path(__file__).parent / "stored" / f"release_{release}" / f"{name}.pickle").read_bytes()
    )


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
    report, expected = (sampler.sample(RING).info["houdayer"] for sampler in (stored("composite"), fresh))
    assert (report["method"], report["seed"]) == ("recombine", expected["seed"])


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


def second(name):
    return stored(name, "0.2.0")


def states_of(space):
    return sorted(tuple(state[v] for v in "abcns") for state in space.states())


def test_spaces_of_a_cqm_from_the_second_release():
    """Least (n - 3)² with a + b + c >= 2 and 0.5 n + 1.5 a <= 2.5, beside a free spin."""
    space = second("space_cqm")
    assert (space.energy, space.complete) == (0, True)
    assert states_of(space) == [(0, 1, 1, 3, -1), (0, 1, 1, 3, 1)]
    assert space.given({"s": -1}).backbone() == dict(a=0, b=1, c=1, n=3, s=-1)
    assert space.sample(4, seed=0).record.is_feasible.all()
    assert states_of(second("space_cqm_given")) == [(0, 1, 1, 3, 1)]
    assert second("space_cqm_empty").count == 0
    decided = second("space_cqm_decisions")
    assert decided.count == 1 and decided.sample(2, seed=0).first.sample["n"] == 3


def test_a_space_of_decisions_from_the_second_release():
    space = second("space_decisions")
    assert (space.energy, space.count) == (-30, 4)
    assert set(RING.energies(space.sample(20, seed=0))) == {-30}


@pytest.mark.parametrize(
    "name, energy", [("result", -30), ("result_fair", -30), ("result_cqm", 0), ("result_penalties", None)]
)
def test_results_from_the_second_release(name, energy):
    result = second(name)
    lowest = result.info["houdayer"]["lowest_energy"]
    assert energy in (None, lowest) and f"{lowest:g}" in str(summary(result))


def test_summaries_errors_and_statistics_from_the_second_release():
    assert "-30 is the ground energy" in str(second("summary"))
    assert "0 is the ground energy" in str(second("summary_cqm"))
    assert type(second("error")) is dwave_houdayer.ResamplingError and str(second("error")) == "lost"
    assert isinstance(second("warning"), Warning)
    for value in second("statistics").values():
        assert repr(value)


def test_composites_from_the_second_release():
    report = second("composite").sample(RING).info["houdayer"]
    assert (report["k_best"]["returned"], report["decision_variables"]) == (3, [0, 1])
    assert second("composite_tempering").sample(RING, beta=0.1).first.energy == -30


def test_spaces_of_the_third_format():
    """Least r + n with r >= 1.5 - a, n * (a + s) >= 2 and a soft a <= 0; a path of three in two colours."""
    cqm, dqm = pickle.loads((Path(__file__).parent / "stored" / "spaces_format_3.pickle").read_bytes())
    assert (cqm.energy, cqm.complete, list(cqm.states())) == (1.75, True, [dict(a=1, n=1, r=0.5, s=1)])
    assert cqm.sample(1).record.is_satisfied.tolist() == [[True, True, False]]
    assert (dqm.energy, dqm.count, dqm.given({"u": 1}).backbone()) == (0, 2, dict(u=1, v=0, w=1))
