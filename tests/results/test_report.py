import json
import math
from pathlib import Path

import dimod
import numpy as np
import pytest

from dwave_houdayer import problems, resample, solution_space, stats
from tests.cases import KINDS, SPRINGS, case, springs
from tests.oracles import triangles

DATA = Path(__file__).parents[3] / "shared" / "data"


def report(kind):
    return case(kind)[2].info["houdayer"]


def is_plain(value):
    if type(value) in (dict, list):
        return all(map(is_plain, value.values() if isinstance(value, dict) else value))
    return type(value) in (int, float, str, bool, type(None))


@pytest.mark.parametrize("kind", KINDS)
def test_every_report_has_the_same_plain_keys(kind):
    info = report(kind)
    assert is_plain(info) and json.loads(json.dumps(info, allow_nan=False)) == info
    assert info.keys() == report("biased").keys()
    assert all(info[key].keys() == report("biased")[key].keys() for key in ("degeneracy", "bias"))


def test_a_case_worked_by_hand():
    info = report("biased")
    assert (info["lowest_energy"], info["child_lowest_energy"], info["max_min_hamming"]) == (-2, -2, 2)
    estimate = {"total": 2, "low": 2, "high": 2}
    whole = dict(complete=True, total={"log2": 2, "log2_low": 2, "log2_high": 2}, thin=False)
    assert info["degeneracy"] == dict(child=2, found=4, log2_found=2, estimate=estimate, **whole)
    bias = info["bias"]
    assert (bias["theta_max_child"], bias["theta_max"], bias["p_value_child"]) == (0.9 - 0.25, 0, 1e-12)
    assert bias["marginals"]["worst"][0] == dict(variable="a", observed=0.9, expected=0.5, p_value=1e-12)
    assert info["clusters"] == dict(
        pairs=1, per_pair=2, mean_size=2, max_size=2, largest_share=0.5, spanning_share=0
    )


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind not in ("beta", "empty")])
def test_the_report_agrees_with_the_functions(kind):
    result, info = case(kind)[2], report(kind)
    levels = stats.by_level(result, 5)
    assert len(levels) == len(info["levels"])
    assert all(level._asdict() == pytest.approx(entry) for level, entry in zip(levels, info["levels"]))
    assert stats.max_min_hamming(result) == info["max_min_hamming"]
    estimate = stats.estimate_degeneracy(result)
    assert info["degeneracy"]["estimate"] == (estimate and estimate._asdict())


def test_a_level_that_the_child_missed_has_no_bias():
    info = report("lowered")
    assert info["lowest_energy"] < info["child_lowest_energy"] and info["degeneracy"]["child"] == 0
    assert [key for key, value in info["bias"].items() if value is not None] == ["theta_max"]


def test_a_slice_with_new_states_alone_has_statistics():
    (level,) = stats.by_level(case("lowered")[2].lowest())
    assert level._asdict() == report("lowered")["levels"][0]


def test_a_boltzmann_sample_reports_the_reads_that_it_replaced():
    model, samples, _ = case("beta")
    result = resample(model, samples, beta=0.2, seed=1)
    info, energies = result.info["houdayer"], samples.record.energy
    assert result.record.child_occurrences.sum() < len(samples)
    assert info["child_lowest_energy"] == energies.min() and info["lowest_energy"] == result.first.energy
    for level in report("beta")["levels"][1:]:
        assert level["child_reads"] == (energies == level["energy"]).sum()
    with pytest.raises(ValueError, match="Boltzmann"):
        stats.fairness(result, child=True)


def test_marginals_show_bias_where_theta_cannot():
    bqm, rng = triangles(700), np.random.default_rng(0)
    space = solution_space(bqm, case("astronomical")[1])
    fair = space.sample(100, seed=1)
    rows = fair.record.sample.copy()
    rows[(rows[:, 300] < 0) & (rng.random(100) < 0.8), 300:303] *= -1
    skewed = dimod.SampleSet.from_samples_bqm((rows, fair.variables), bqm)
    honest, biased = (resample(bqm, s, max_states=10, seed=1).info["houdayer"] for s in (fair, skewed))
    assert biased["degeneracy"]["found"] is None
    assert biased["degeneracy"]["log2_found"] == pytest.approx(700 * math.log2(6))
    assert honest["bias"]["p_value_child"] == biased["bias"]["p_value_child"] == 1
    assert honest["bias"]["marginals"]["p_value"] > 0.01 and biased["bias"]["marginals"]["p_value"] < 1e-4
    assert biased["bias"]["marginals"]["worst"][0]["variable"] == 300
    assert stats.marginal_bias(skewed, space).p_value == biased["bias"]["marginals"]["p_value"]


def test_a_fair_child_is_seldom_called_biased():
    bqm = problems.grid(5, 5, couplings="pm1", seed=3)
    space = solution_space(bqm, case("moves")[1])
    biases = [resample(bqm, space.sample(150, seed), seed=1).info["houdayer"]["bias"] for seed in range(200)]
    assert np.mean([bias["p_value_child"] for bias in biases]) == pytest.approx(0.5, abs=0.1)
    assert np.mean([bias["p_value_child"] < 0.05 for bias in biases]) < 0.09
    assert np.mean([bias["marginals"]["p_value"] < 0.05 for bias in biases]) < 0.09


def test_any_label_is_named_in_plain_json():
    labels = dict(a=np.int64(7), b=(1, ("x",)), c=frozenset("qp"), d=object())
    samples = springs(900, 100).relabel_variables(labels)
    info = resample(SPRINGS.relabel_variables(labels, inplace=False), samples).info["houdayer"]
    named = [entry["variable"] for entry in info["bias"]["marginals"]["worst"]]
    assert is_plain(info) and named == [7, "(1, ('x',))", "frozenset({'p', 'q'})", "<object>"]


@pytest.mark.skipif(not DATA.is_dir(), reason="needs the public QPU samples")
def test_the_bias_of_a_real_qpu_shows():
    bqm = dimod.BQM.from_serializable(json.loads((DATA / "qpu_chimera2_ran1.bqm.json").read_text()))
    stored = json.loads((DATA / "qpu_chimera2_ran1.samples.json").read_text())
    samples = dimod.SampleSet.from_serializable(stored)
    bias = resample(bqm, samples).info["houdayer"]["bias"]
    assert stats.level_counts(samples).tolist() == [16_700, 8215]
    assert bias["theta_max_child"] > 50 * bias["baseline"] and bias["p_value_child"] < 1e-9
