import logging
import threading

import dimod
import numpy as np
import pytest

from dwave_houdayer import problems, resample
from tests.oracles import random_rows

hybrid = pytest.importorskip("hybrid")
from dwave_houdayer.hybrid import HoudayerResampler  # noqa: E402
from examples.reverse_annealing import REVERSE, workflow  # noqa: E402

GLASS = problems.cubic(6, couplings="gaussian", seed=0)
READS = hybrid.SampleSet.from_samples_bqm((random_rows(GLASS, 8, 0), list(GLASS.variables)), GLASS)
STATE = hybrid.State(problem=GLASS, samples=READS, note="kept")
TIMEOUT = 600


def reason(future):
    samples = future.result(TIMEOUT).samples
    assert samples.record.child_occurrences.sum() >= 8 and samples.first.energy < READS.first.energy + 1e-9
    return samples.info["houdayer"]["stop_reason"]


def test_a_run_is_a_call_of_resample_and_later_runs_have_other_seeds():
    step = HoudayerResampler(seed=1, method="moves")
    first, second = (step.run(STATE, num_moves=99, num_reads=5).result() for _ in range(2))
    assert np.array_equal(
        first.samples.record, resample(GLASS, READS, seed=1, method="moves", num_moves=99).record
    )
    assert second.samples.info["houdayer"]["seed"] != 1
    assert isinstance(first.samples, hybrid.SampleSet) and first.note == "kept" and STATE.samples is READS


def test_its_samples_merge_with_those_of_other_branches():
    both = hybrid.Parallel(hybrid.Identity(), HoudayerResampler(method="recombine")) | hybrid.MergeSamples()
    merged = both.run(STATE).result().samples
    assert len(merged) > 2 * len(READS) and np.allclose(GLASS.energies(merged), merged.record.energy)


def test_bad_input_is_refused():
    with pytest.raises(TypeError, match="time_limt"):
        HoudayerResampler(time_limt=1)
    with pytest.raises(hybrid.exceptions.StateTraitMissingError):
        HoudayerResampler().run(hybrid.State(problem=GLASS)).result()


def test_stop_ends_one_run_with_the_best_so_far(caplog, monkeypatch):
    step, searching = HoudayerResampler(seed=1), threading.Event()
    caplog.set_level(logging.DEBUG, "dwave_houdayer")
    monkeypatch.setattr(logging.getLogger("dwave_houdayer"), "filters", [lambda _: searching.set()])
    future = step.run(STATE, time_limit=10 * TIMEOUT)
    assert searching.wait(TIMEOUT)
    step.stop()
    assert reason(future) == "stopped" != reason(step.run(STATE, effort=0.1))


def test_a_stop_that_comes_before_the_run_is_not_lost():
    step = HoudayerResampler(time_limit=10 * TIMEOUT)
    step.stop()
    assert reason(step.run(STATE)) == "stopped"


def test_winning_a_race_does_not_stop_the_next_run():
    step = HoudayerResampler(effort=0.1)
    assert reason(step.run(STATE)) != "stopped"
    step.stop()
    assert reason(step.run(STATE)) != "stopped"


def test_the_example_starts_its_reverse_anneals_from_the_best_states(qpu):
    bqm = problems.spin_glass(qpu.sampler.to_networkx_graph(), couplings="pm1", seed=1)
    result = workflow(qpu.sampler, seed=1, effort=0.2).run(hybrid.State(problem=bqm)).result(TIMEOUT).samples
    forward, *reverse = (problem["params"] for problem in qpu.problems.values())
    assert "initial_state" not in forward and [each["anneal_schedule"] for each in reverse] == [REVERSE] * 4
    starts = [bqm.energy({q: each["initial_state"][q] for q in bqm.variables}) for each in reverse]
    annealed = qpu.sampler.sample(bqm, num_reads=20).first.energy  # the stand-in repeats its reads
    assert annealed >= starts[0] >= starts[2] >= result.first.energy == bqm.energy(result.first.sample)
    assert isinstance(result, dimod.SampleSet)
