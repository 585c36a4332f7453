"""The real `DWaveSampler` and cloud client, against the loopback server."""

import dimod
import networkx as nx
import pytest
from dwave.cloud.exceptions import SolverFailureError
from dwave.system import AutoEmbeddingComposite, EmbeddingComposite, FixedEmbeddingComposite

from dwave_houdayer import HoudayerResamplingComposite

from .support import assert_faithful

pytestmark = pytest.mark.filterwarnings("error::dwave_houdayer.errors.ResamplingWarning")
EMBEDDING = {"embedding_parameters": {"random_seed": 1}}


def native_model(qpu):
    graph = qpu.sampler.to_networkx_graph()
    return dimod.generators.ran_r(1, nx.Graph(graph.subgraph(sorted(graph)[40:90])), seed=1)


def logical_model():
    return dimod.BQM({}, dict.fromkeys(nx.complete_graph("abcde").edges, 1), 1.5, "SPIN")


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_a_native_problem(qpu, vartype):
    bqm = native_model(qpu).change_vartype(vartype, inplace=False)
    sampler = HoudayerResamplingComposite(qpu.sampler, seed=1)
    result = sampler.sample(bqm, num_reads=20, label="mine")
    assert_faithful(result, bqm, qpu.sampler.sample(bqm, num_reads=20))
    assert len(result) > 20 and result.info["problem_label"] == "mine"
    assert result.info["timing"] == {"qpu_access_time": 2000.0}
    assert sampler.structure == qpu.sampler.structure


def test_a_pending_job_has_an_id_and_does_not_block(qpu):
    with qpu.held():
        result = HoudayerResamplingComposite(qpu.sampler).sample(native_model(qpu), num_reads=5)
        problem_id = result.wait_id(timeout=30)
        assert [problem_id] == list(qpu.problems) and not result.done()
    assert result.info["problem_id"] == problem_id == result.wait_id()
    assert result.done()


def test_a_solvers_error_is_raised_on_every_read(qpu):
    qpu.fail_next("too warm")
    result = HoudayerResamplingComposite(qpu.sampler).sample(native_model(qpu))
    for _ in range(3):
        with pytest.raises(SolverFailureError, match="too warm"):
            result.resolve()


def test_a_list_of_fields_may_cover_missing_qubits(qpu):
    u, v = qpu.sampler.edgelist[0]
    h = [0.0] * (max(qpu.sampler.nodelist) + 1)
    assert len(h) > len(qpu.sampler.nodelist)
    h[-1] = 1.0
    result = HoudayerResamplingComposite(qpu.sampler).sample_ising(h, {(u, v): -1}, num_reads=5)
    expected = qpu.sampler.sample_ising(h, {(u, v): -1}, num_reads=5)
    assert_faithful(result, dimod.BQM.from_ising({len(h) - 1: 1}, {(u, v): -1}), expected)


def test_embedding_inside_keeps_what_the_inspector_needs(qpu):
    bqm, child = logical_model(), dimod.TrackingComposite(EmbeddingComposite(qpu.sampler, **EMBEDDING))
    result = HoudayerResamplingComposite(child, seed=1).sample(bqm, num_reads=5, return_embedding=True)
    assert_faithful(result, bqm, child.output)
    assert len(result.lowest()) == 20 and "chain_break_fraction" in result.data_vectors
    assert result.info["problem_id"] in qpu.problems
    assert result.info["embedding_context"] == child.output.info["embedding_context"]
    assert "houdayer" not in child.output.info


def test_a_model_changed_while_its_job_is_pending(qpu):
    bqm = logical_model()
    with qpu.held():
        result = HoudayerResamplingComposite(EmbeddingComposite(qpu.sampler, **EMBEDDING)).sample(bqm)
        assert not result.done()
        bqm.scale(-3)
    dimod.testing.assert_sampleset_energies(result, logical_model())


@pytest.mark.parametrize("outer", [EmbeddingComposite, AutoEmbeddingComposite])
def test_embedding_outside(qpu, outer):
    sampler = outer(HoudayerResamplingComposite(qpu.sampler, seed=1), **EMBEDDING)
    overrides = {"method": "moves", "num_moves": 100}
    result = sampler.sample(logical_model(), num_reads=10, resampling_parameters=overrides)
    dimod.testing.assert_sampleset_energies(result, logical_model())
    assert result.info["houdayer"]["method"] == "moves" and result.record.child_occurrences.sum() == 10
    assert len(qpu.problems) == 1


def test_a_fixed_embedding_outside(qpu):
    embedding = dict(zip("ab", ([qubit] for qubit in qpu.sampler.edgelist[0])))
    sampler = FixedEmbeddingComposite(HoudayerResamplingComposite(qpu.sampler), embedding)
    assert len(sampler.sample_ising({}, {("a", "b"): 1}).lowest()) == 2
