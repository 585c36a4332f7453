import json

import dimod
import numpy as np
import pytest
from dwave.system.temperatures import maximum_pseudolikelihood_temperature

from dwave_houdayer.core import bits
from dwave_houdayer.core.runtime import Runtime
from dwave_houdayer.errors import EquilibrationWarning
from dwave_houdayer.inputs.model import read_model
from dwave_houdayer.inputs.reads import read_samples
from dwave_houdayer.methods.boltzmann import boltzmann_sample
from dwave_houdayer.tempering import HoudayerTemperingSampler
from tests.boltzmann_oracles import all_states, ferromagnet, glass, one_hot, standard_errors


def thermalise(bqm, samples, beta, runtime=None):
    model = read_model(bqm)
    with runtime or Runtime() as runtime:
        reads, rng = read_samples(model, samples), np.random.default_rng(0)
        states, report = boltzmann_sample(model, reads, beta, None, rng, runtime)
    assert json.loads(json.dumps(report, allow_nan=False)) == report
    return bits.unpack(states, model.num_variables, model.low), report


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_one_row_that_occurs_4000_times_becomes_a_boltzmann_sample(vartype):
    bqm = glass(10, vartype)
    ground = dimod.ExactSolver().sample(bqm).truncate(1)
    ground.record.num_occurrences = 4000
    values, report = thermalise(bqm, ground, 0.8)
    assert len(values) == 4000 and np.abs(standard_errors(bqm, 0.8, values)).max() < 4
    assert report["effective_temperature"] == {"before": None, "after": pytest.approx(1.25, rel=0.05)}


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_auto_is_oceans_estimate_with_repeats_counted(vartype):
    bqm = glass(8, vartype)
    child = HoudayerTemperingSampler().sample(bqm, beta=1.5, num_reads=1000, seed=1)
    expected = maximum_pseudolikelihood_temperature(bqm.spin, child.change_vartype("SPIN", inplace=False))[0]
    values, report = thermalise(bqm, child.aggregate(), "auto")
    assert len(values) == 1000
    assert (
        1 / report["beta"] == report["effective_temperature"]["before"] == pytest.approx(expected, rel=1e-4)
    )
    assert report["beta"] == pytest.approx(1.5, rel=0.1)


def test_auto_sees_costs_beside_large_penalties():
    bqm = one_hot(2, 3, 1e6)
    bqm.add_linear_from({6: 1.0, 7: -0.5})
    child = HoudayerTemperingSampler().sample(bqm, beta=2, num_reads=1000, seed=1)
    assert thermalise(bqm, child, "auto")[1]["beta"] == pytest.approx(2, rel=0.1)


@pytest.mark.parametrize(
    "bqm, samples, cause",
    [
        (ferromagnet(3, 0.1), [[1, 1, 1], [-1, -1, -1]], "local minimum"),
        (
            dimod.BQM({0: 0.3, 1: -9, 2: -9}, {(0, 1): -0.1, (0, 2): -0.2}, 0, "SPIN"),
            [[1, 1, 1], [-1, 1, 1]],
            "local",
        ),
        (ferromagnet(2, 0.0), [[1, -1], [1, 1], [-1, 1]], "no better than random"),
        (ferromagnet(3, 0.0), all_states(ferromagnet(3, 0.0)), "no better than random"),
        (dimod.BQM(2, "SPIN"), [[1, -1]], "no sample"),
        (ferromagnet(2, 0.0), [], "no sample"),
    ],
)
def test_auto_says_why_there_is_no_estimate(bqm, samples, cause):
    with pytest.raises(ValueError, match=f"no finite temperature: .*{cause}"):
        thermalise(bqm, np.array(samples), "auto")


def test_no_reads_give_no_reads_and_the_same_keys():
    bqm = glass(3)
    values, report = thermalise(bqm, dimod.NullSampler().sample(bqm), 1.0)
    assert values.shape == (0, 3) and report["equilibration"]["passed"] is None
    assert report.keys() == thermalise(bqm, np.ones((1, 3)), 1.0)[1].keys()


def test_a_cancelled_call_hands_back_its_starts_with_a_warning():
    runtime = Runtime()
    runtime.__exit__()
    with pytest.warns(EquilibrationWarning):
        values, report = thermalise(glass(6), np.ones((20, 6)), 1.0, runtime)
    assert values.shape == (20, 6) and (values == 1).all() and report["num_sweeps"] == 0
