import inspect
import json
import unittest

import dimod
import dimod.testing
import numpy as np
import pytest

from dwave_houdayer import problems
from dwave_houdayer.tempering import HoudayerTemperingSampler
from tests.boltzmann_oracles import glass

sample = HoudayerTemperingSampler().sample


@dimod.testing.load_sampler_bqm_tests(HoudayerTemperingSampler)
class TestDimodContract(unittest.TestCase):
    def test_api(self):
        sampler = HoudayerTemperingSampler()
        dimod.testing.assert_sampler_api(sampler)
        assert set(sampler.parameters) == set(inspect.signature(sampler.sample).parameters) - {
            "bqm",
            "unknown",
        }


def test_defaults_labels_and_a_plain_report():
    bqm = dimod.BQM({"a": 1, (0, 1): -1}, {("a", 3): 2}, 5, "BINARY")
    sampleset = sample(bqm, cluster_histogram=True)
    dimod.testing.assert_sampleset_energies(sampleset, bqm)
    assert len(sampleset) == 100 and sampleset.info["houdayer"]["thermal"]["beta"] == 1
    assert json.loads(json.dumps(sampleset.info, allow_nan=False)) == sampleset.info
    again = sample(bqm, seed=sampleset.info["houdayer"]["seed"])
    assert (again.record == sampleset.record).all()


def test_an_empty_model_gives_its_offset():
    sampleset = sample(
        dimod.BQM({}, {}, 2.5, "SPIN"), num_reads=3, cluster_moves=True, cluster_histogram=True
    )
    assert sampleset.record.energy.tolist() == [2.5] * 3


@pytest.mark.parametrize("size", [1e-140, 1e140])
def test_only_beta_times_the_biases_matters(size):
    size = 2.0 ** round(np.log2(size))
    plain, scaled = (sample(glass(8) * k, betas=np.array([0.3, 1, 2]) / k, seed=1) for k in (1.0, size))
    assert (plain.record.sample == scaled.record.sample).all()


def test_a_seed_gives_one_result_on_any_number_of_threads(monkeypatch):
    monkeypatch.setattr("dwave_houdayer.engines.thermal.chains.TEMPERING_CALL", 1e6)  # many tasks
    bqm = problems.grid(5, 5, couplings="gaussian", seed=0)
    one, three, other = (
        sample(bqm, beta=2, num_reads=200, seed=seed, num_threads=threads)
        for seed, threads in [(1, 1), (1, 3), (2, 1)]
    )
    assert (one.record == three.record).all() and one.info == three.info
    assert (one.record != other.record).any()


def test_the_default_ladder_swaps_evenly_and_is_left_out_where_sweeps_suffice():
    bqm = problems.grid(8, 8, couplings="pm1", seed=0)
    cold, hot = (sample(bqm, beta=beta, seed=1).info["houdayer"]["thermal"] for beta in (2, 0.3))
    assert len(cold["betas"]) > 2 and cold["betas"] == sorted(cold["betas"]) and cold["betas"][-1] == 2
    assert all(0.35 < rate < 0.85 for rate in cold["swap_rates"])
    assert hot["betas"] == [0.3] and hot["autocorrelation_time"] < cold["autocorrelation_time"]


@pytest.mark.filterwarnings("ignore::dwave_houdayer.errors.EquilibrationWarning")
@pytest.mark.parametrize("num_reads, ups", [(None, 3), (8, 6)])
def test_chains_start_from_the_initial_states_as_often_as_they_occur(num_reads, ups):
    bqm = dimod.BQM({}, {"ab": -1}, 0, "SPIN")
    starts = dimod.SampleSet.from_samples_bqm(([[1, 1], [-1, -1]], "ab"), bqm, num_occurrences=[3, 1])
    sampleset = sample(
        bqm, betas=[50], cluster_moves=False, num_sweeps=5, initial_states=starts, num_reads=num_reads
    )
    assert len(sampleset) == (num_reads or 4) and (sampleset.record.sample[:, 0] == 1).sum() == ups


def test_the_histogram_has_the_exact_mean_energy_change():
    # Two free-standing spins: every move is of one spin, and carries twice its field.
    bqm = dimod.BQM({0: 1.0, 1: 0.25}, {}, 0, "SPIN")
    report = sample(bqm, betas=[0, 1], cluster_histogram=True, seed=1).info["houdayer"]["thermal"]
    histogram = report["cluster_histogram"]
    assert histogram["edges"][-1] == 2 and [np.count_nonzero(row) for row in histogram["counts"]] == [2, 2]
    for beta, mean in zip([0, 1], histogram["means"]):
        first, second = (1 - np.tanh(beta * np.array([1, 0.25])) ** 2) / 2  # the chances that a pair differs
        chances = np.array([first * (1 - second / 2), second * (1 - first / 2)])
        assert mean == pytest.approx(chances @ [2, 0.5] / chances.sum(), abs=0.05)


@pytest.mark.parametrize(
    "arguments, error, message",
    [
        ({"beta": -1}, ValueError, "beta must be at least 0"),
        ({"beta": np.inf}, ValueError, "beta must be finite"),
        ({"beta": "auto"}, ValueError, "use resample"),
        ({"beta": [1, 2]}, TypeError, "beta must be a real"),
        ({"betas": 2.0}, TypeError, "betas must be a sequence"),
        ({"betas": []}, ValueError, "betas is empty"),
        ({"betas": [1, np.nan]}, ValueError, "each of betas"),
        ({"betas": range(2000)}, ValueError, "length of betas"),
        ({"num_reads": 0}, ValueError, "num_reads"),
        ({"num_reads": 10**12}, ValueError, "num_reads"),
        ({"num_sweeps": 1.5}, TypeError, "num_sweeps"),
        ({"seed": -1}, ValueError, "seed"),
        ({"cluster_moves": "yes"}, ValueError, "cluster_moves"),
        ({"cluster_histogram": 20}, TypeError, "cluster_histogram"),
        ({"time_limit": 0}, ValueError, "time_limit"),
        ({"initial_states": []}, ValueError, "initial_states has no samples"),
        ({"initial_states": {"a": 1}}, ValueError, "'b'"),
    ],
)
def test_bad_arguments_are_named(arguments, error, message):
    with pytest.raises(error, match=message):
        sample(dimod.BQM({}, {"ab": 1}, 0, "SPIN"), **arguments)


def test_a_polynomial_is_refused():
    with pytest.raises(TypeError, match="make_quadratic"):
        sample(dimod.BinaryPolynomial({"abc": 1}, "SPIN"))


def test_an_unknown_argument_warns_as_in_other_samplers():
    with pytest.warns(dimod.exceptions.SamplerUnknownArgWarning, match="annealing_time"):
        sample(glass(3), annealing_time=20)
