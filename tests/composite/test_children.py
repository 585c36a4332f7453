import itertools
import unittest

import dimod
import dimod.testing
import neal
import networkx as nx
import pytest
from dwave.samplers import PathIntegralAnnealingSampler, TabuSampler

from dwave_houdayer import HoudayerResamplingComposite

from .support import Canned, assert_faithful, fingerprint

pytestmark = pytest.mark.filterwarnings("error::dwave_houdayer.errors.ResamplingWarning")
CHILDREN = {
    "neal": (neal.SimulatedAnnealingSampler, {"num_reads": 10, "num_sweeps": 20, "seed": 1}),
    "tabu": (TabuSampler, {"num_reads": 4, "timeout": None, "num_restarts": 0, "seed": 1}),
    "path integral": (PathIntegralAnnealingSampler, {"num_reads": 10, "num_sweeps": 20, "seed": 1}),
    "exact": (dimod.ExactSolver, {}),
    "null": (dimod.NullSampler, {}),
}


class OverExactSolver(HoudayerResamplingComposite):
    """dimod names its tests after a class, but after the address of an instance."""

    def __init__(self):
        super().__init__(dimod.ExactSolver(), seed=0)


@dimod.testing.load_sampler_bqm_tests(OverExactSolver)
class TestDimodsOwnSuite(unittest.TestCase):
    pass


def triangles(vartype):
    """Three frustrated triangles, with 216 ground states and labels that do not sort."""
    groups = [["c", "a", "b"], [2, 0, 1], [(0, 1), (0, "x"), frozenset({5})]]
    couplings = {pair: 5 / 7 for group in groups for pair in itertools.combinations(group, 2)}
    return dimod.BQM({}, couplings, 2.5, "SPIN").change_vartype(vartype, inplace=False)


@pytest.mark.parametrize("method", ["auto", "recombine", "moves"])
@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
@pytest.mark.parametrize("make_child, parameters", CHILDREN.values(), ids=CHILDREN)
def test_classical_children(make_child, parameters, vartype, method):
    bqm, child = triangles(vartype), dimod.TrackingComposite(make_child())
    result = HoudayerResamplingComposite(child, seed=1, method=method, num_moves=2000).sample(
        bqm, **parameters
    )
    assert_faithful(result, bqm, child.output)
    if make_child is dimod.NullSampler:
        assert not len(result) and result.info["houdayer"]["stop_reason"] == "no_samples"
    elif method == "auto":
        assert len(result.lowest()) == 216
    elif make_child is not dimod.ExactSolver:
        assert len(result) > len(child.output)


def test_a_child_with_neither_rows_nor_columns():
    nothing = dimod.SampleSet.from_samples([], "BINARY", [])
    result = HoudayerResamplingComposite(Canned(nothing)).sample(triangles("SPIN"))
    assert result.record.sample.shape == (0, 9) and result.vartype is dimod.SPIN


def test_a_list_of_fields_keeps_its_zeros_where_the_child_does():
    result = HoudayerResamplingComposite(dimod.ExactSolver()).sample_ising([0, 0, 1, 0], {(0, 1): -1})
    assert set(result.variables) == {0, 1, 2, 3} and len(result.lowest()) == 4


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_dwave_networkx_algorithms_accept_it():
    import dwave_networkx as dnx

    sampler = HoudayerResamplingComposite(neal.SimulatedAnnealingSampler(), seed=1)
    graph, reads = nx.cycle_graph(7), {"num_reads": 5, "num_sweeps": 50, "seed": 1}
    independent = dnx.maximum_independent_set(graph, sampler, **reads)
    assert len(independent) == 3 and dnx.is_independent_set(graph, independent)
    assert len(dnx.min_vertex_cover(graph, sampler, **reads)) == 4
    assert nx.cut_size(graph, dnx.maximum_cut(graph, sampler, **reads)) == 6
    assert dnx.is_vertex_coloring(graph, dnx.vertex_color(graph, 3, sampler, **reads))


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
@pytest.mark.parametrize(
    "child, parameters",
    [
        (dimod.ExactPolySolver(), {}),
        (dimod.HigherOrderComposite(dimod.RandomSampler()), {"num_reads": 6, "seed": 1}),
        (dimod.HigherOrderComposite(dimod.ExactSolver()), {"keep_penalty_variables": True}),
        (dimod.HigherOrderComposite(dimod.ExactSolver()), {"discard_unsatisfied": True}),
    ],
)
def test_polynomials(child, parameters, vartype):
    terms = {(0, 1, 2): -1, (2, 3, 4): 1, (4, 5): -1}
    polynomial = dimod.BinaryPolynomial(terms, vartype)
    sampler = HoudayerResamplingComposite(child, seed=1)
    parameters = {**parameters, "resampling_parameters": {"seed": 3}}
    result = sampler.sample_poly(polynomial, **parameters)
    assert set(result.variables) == polynomial.variables and result.info["houdayer"]["seed"] == 3
    assert result.record.energy.tolist() == polynomial.energies(result).tolist()
    assert len(result.lowest()) == len(dimod.ExactPolySolver().sample_poly(polynomial).lowest())
    if vartype == "SPIN":
        assert fingerprint(sampler.sample_hising({}, terms, **parameters)) == fingerprint(result)
    else:
        assert fingerprint(sampler.sample_hubo(terms, **parameters)) == fingerprint(result)


def test_the_wrong_kind_of_child_or_model_is_explained():
    polynomial = dimod.BinaryPolynomial({"abc": 1}, "SPIN")
    with pytest.raises(TypeError, match="HigherOrderComposite"):
        HoudayerResamplingComposite(dimod.ExactSolver()).sample_poly(polynomial)
    sampler = HoudayerResamplingComposite(dimod.ExactPolySolver())
    with pytest.raises(TypeError, match="use sample_poly"):
        sampler.sample_ising([1], {})
    with pytest.raises(TypeError, match="to sample$"):
        sampler.sample_poly(triangles("SPIN"))
    with pytest.raises((TypeError, ValueError), match="beta"):
        sampler.sample_poly(polynomial, resampling_parameters={"beta": 1})
