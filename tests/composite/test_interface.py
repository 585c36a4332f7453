import copy
import json
import math
import pickle
from concurrent.futures import Future, ThreadPoolExecutor

import dimod
import dimod.testing
import numpy as np
import pytest

from dwave_houdayer import HoudayerResamplingComposite, resample

from .support import Canned, assert_faithful, fingerprint, opposite_states, pairs_model

pytestmark = pytest.mark.filterwarnings("error::dwave_houdayer.errors.ResamplingWarning")
STRUCTURE = ["nodelist", "edgelist", "adjacency", "structure", "to_networkx_graph", "valid_bqm_graph"]


def test_dimods_api_checks():
    sampler = HoudayerResamplingComposite(dimod.ExactSolver())
    dimod.testing.assert_sampler_api(sampler)
    dimod.testing.assert_composite_api(sampler)
    assert isinstance(sampler, dimod.ComposedSampler) and isinstance(sampler, dimod.ComposedPolySampler)
    assert sampler in {sampler}


def test_closing_closes_the_child_once():
    with HoudayerResamplingComposite(Canned()) as sampler:
        assert not sampler.child.closed
    assert sampler.child.closed == 1


def test_parameters_and_properties_follow_the_child():
    child = Canned()
    sampler = HoudayerResamplingComposite(child)
    assert sampler.parameters == {"num_reads": [], "resampling_parameters": []}
    child.parameters, child.properties = {"label": []}, {"chip": "second"}
    assert sampler.parameters == {"label": [], "resampling_parameters": []}
    assert sampler.properties == {"child_properties": {"chip": "second"}}
    assert child.parameters == {"label": []}


def test_every_other_keyword_goes_to_the_child():
    sampler = HoudayerResamplingComposite(Canned(), seed=1)
    sampler.child.parameters = dict.fromkeys(["seed", "beta", "time_limit", "method"], [])
    keywords = {"seed": 5, "beta": 2.0, "time_limit": 1000, "method": "theirs", "unlisted": object()}
    moves = {"method": "moves", "num_moves": 100}
    for result in [
        sampler.sample(pairs_model(), resampling_parameters=moves, **keywords),
        sampler.sample_ising([0, 0], {(0, 1): -1}, resampling_parameters=moves, **keywords),
        sampler.sample_ising({}, {(0, 1): -1}, resampling_parameters=moves, **keywords),
        sampler.sample_qubo({(0, 1): -1}, resampling_parameters=moves, **keywords),
    ]:
        assert result.info["houdayer"]["method"] == "moves"
    assert sampler.child.calls == [keywords] * 4
    assert sampler.sample(pairs_model()).info["houdayer"]["method"] == "auto"


def test_structure_is_the_childs_or_absent():
    child = dimod.StructureComposite(dimod.ExactSolver(), [0, 1, 2], [(0, 1)])
    sampler = HoudayerResamplingComposite(child)
    assert all(getattr(sampler, name) == getattr(child, name) for name in STRUCTURE)
    assert list(sampler.to_networkx_graph().edges) == [(0, 1)]
    unstructured = HoudayerResamplingComposite(dimod.ExactSolver())
    assert not any(hasattr(unstructured, name) for name in STRUCTURE)
    assert not isinstance(unstructured, dimod.Structured)
    hidden = HoudayerResamplingComposite(dimod.TrackingComposite(child))
    assert dimod.child_structure_dfs(hidden) == child.structure


@pytest.mark.parametrize(
    "model, overrides, message",
    [
        (pairs_model(), {"max_state": 3}, "max_states"),
        (pairs_model(), {"levels": 0}, "levels"),
        (pairs_model(), "moves", "resampling_parameters must be a dict"),
        (pairs_model(500), {"max_states": 10**8}, "max_states"),
        (dimod.BQM({"a": math.nan}, {}, 0, "SPIN"), None, "'a'"),
        (dimod.ConstrainedQuadraticModel(), None, "cqm_to_bqm"),
        (dimod.BinaryPolynomial({"abc": 1}, "SPIN"), None, "sample_poly"),
    ],
)
def test_bad_requests_never_reach_the_child(model, overrides, message):
    sampler = HoudayerResamplingComposite(Canned())
    with pytest.raises((TypeError, ValueError), match=message):
        sampler.sample(model, resampling_parameters=overrides)
    assert not sampler.child.calls


def test_bad_constructor_arguments():
    with pytest.raises(TypeError, match="did you mean 'seed'"):
        HoudayerResamplingComposite(Canned(), sed=1)
    with pytest.raises(TypeError, match=r"ExactSolver\(\)"):
        HoudayerResamplingComposite(dimod.ExactSolver)
    with pytest.raises(TypeError, match="use resample"):
        HoudayerResamplingComposite(opposite_states(pairs_model()))


def test_the_childs_result_is_kept_and_left_untouched():
    bqm = pairs_model()
    vectors = {"wide": np.array([[1, 2], [3, 4]], np.uint8), "flag": [True, True], "num_occurrences": [3, 5]}
    given = opposite_states(bqm, info={"problem_id": "p", "timing": {"a": 1}}, **vectors)
    before = copy.deepcopy(given)
    result = HoudayerResamplingComposite(Canned(given)).sample(bqm)
    assert_faithful(result, bqm, given)
    assert given == before and given.info == before.info
    new = result.record[result.record.child_occurrences == 0]
    assert len(new) == 14 and not new.wide.any() and not new.flag.any() and new.wide.dtype == np.uint8
    json.dumps(result.info, allow_nan=False)
    assert dimod.SampleSet.from_serializable(json.loads(json.dumps(result.to_serializable()))) == result


def test_sampling_does_not_wait_and_takes_a_snapshot():
    bqm, pending = pairs_model(), Future()
    overrides = {"max_states": 3}
    sampler = HoudayerResamplingComposite(Canned(dimod.SampleSet.from_future(pending)))
    result = sampler.sample(bqm, resampling_parameters=overrides)
    assert not result.done()
    bqm.add_linear("late", 5)
    overrides.clear()
    pending.set_result(opposite_states(pairs_model()))
    assert result.done() and len(result) == 5
    assert_faithful(result, pairs_model(), pending.result())


def seeded(seed=7):
    return HoudayerResamplingComposite(Canned(), seed=seed, max_states=5)


def test_one_seed_gives_one_series_in_whatever_order_it_is_read():
    bqm = pairs_model(20)
    first, second = ([sampler.sample(bqm) for _ in range(3)] for sampler in (seeded(), seeded()))
    series = [fingerprint(result) for result in first]
    assert series[::-1] == [fingerprint(result) for result in second[::-1]]
    assert len({record for record, _, _ in series}) == 3
    assert series[0] == fingerprint(resample(bqm, opposite_states(bqm), seed=7, max_states=5))


@pytest.mark.parametrize("seed", [7, None])
def test_the_reported_seed_repeats_a_result(seed):
    bqm, sampler = pairs_model(20), seeded(seed)
    first, second = sampler.sample(bqm), sampler.sample(bqm)
    again = {"seed": second.info["houdayer"]["seed"]}
    assert fingerprint(first) != fingerprint(second)
    assert fingerprint(sampler.sample(bqm, resampling_parameters=again)) == fingerprint(second)
    assert fingerprint(resample(bqm, opposite_states(bqm), max_states=5, **again)) == fingerprint(second)


def test_threads_share_out_the_series():
    def seed_of_call(sampler):
        return sampler.sample(pairs_model()).info["houdayer"]["seed"]

    with ThreadPoolExecutor(4) as threads:
        assert sorted(threads.map(seed_of_call, [seeded()] * 12)) == sorted(
            map(seed_of_call, [seeded()] * 12)
        )


def test_copies_continue_the_series():
    bqm, sampler = pairs_model(20), seeded()
    unread = sampler.sample(bqm)
    assert pickle.loads(pickle.dumps(unread)) == unread
    samplers = [copy.deepcopy(sampler), pickle.loads(pickle.dumps(sampler)), sampler]
    results = [fingerprint(each.sample(bqm)) for each in samplers]
    assert results[0] == results[1] == results[2] != fingerprint(unread)


def test_nesting():
    bqm = pairs_model()
    inner = HoudayerResamplingComposite(Canned(), seed=1, method="recombine", max_states=3)
    inner_result = copy.deepcopy(inner).sample(bqm)
    result = HoudayerResamplingComposite(inner, seed=2).sample(bqm)
    assert_faithful(result, bqm, opposite_states(bqm))
    assert set(map(bytes, inner_result.record.sample)) < set(map(bytes, result.record.sample))
    assert len(result) == 16 and result.info["houdayer"]["inner"]["seed"] == 1
