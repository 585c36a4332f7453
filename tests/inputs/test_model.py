import itertools
import json
import math
from fractions import Fraction

import dimod
import numpy as np
import pytest

from dwave_houdayer import limits
from dwave_houdayer.core import bits, terms
from dwave_houdayer.inputs.model import read_model

LABELS = [3, "a", (0, "x"), (0, 1), frozenset({1, 2}), -1, 2.5]
both_vartypes = pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])


def random_bqm(vartype, dtype=np.float64):
    rng = np.random.default_rng(0)
    linear = {v: rng.integers(-8, 9) / 4 for v in LABELS}
    quadratic = {pair: rng.integers(-8, 9) / 4 for pair in itertools.combinations(LABELS, 2)}
    return dimod.BQM(linear, quadratic, 1.5, vartype, dtype=dtype)


def assert_same_function(source):
    model = read_model(source)
    values = np.array(list(itertools.product((model.low, 1), repeat=model.num_variables)), np.int8)
    expected = source.energies((values, model.variables)).astype(float)
    states = bits.pack(values)
    np.testing.assert_allclose(model.energies(states) + model.offset, expected, atol=1e-12)
    assert np.ptp(terms.energies(model.spin, states) - expected) < 1e-12


@both_vartypes
@pytest.mark.parametrize("dtype", [np.float64, np.float32, object])
def test_bqms_and_their_views_keep_their_energies(vartype, dtype):
    bqm = random_bqm(vartype, dtype)
    for source in (bqm, bqm.spin, bqm.binary):
        assert_same_function(source)
        assert read_model(source).single_precision == (dtype is np.float32)


@both_vartypes
def test_polynomials_keep_their_energies(vartype):
    rng = np.random.default_rng(1)
    subsets = [term for degree in range(5) for term in itertools.combinations(LABELS, degree)]
    assert_same_function(dimod.BinaryPolynomial({term: rng.normal() for term in subsets[::3]}, vartype))


def test_object_biases():
    assert_same_function(dimod.BQM({0: Fraction(1, 4), 1: 2}, {(0, 1): 3}, 1, "SPIN", dtype=object))


def test_a_fractional_offset_beside_integer_objects_is_not_truncated():
    bqm = dimod.BQM({0: 1, 1: 2}, {(0, 1): 3}, 0.5, "SPIN", dtype=object)
    assert read_model(bqm).offset == bqm.offset == 0.5
    assert_same_function(bqm.binary)


def test_the_order_of_variables_is_not_the_order_of_insertion():
    orders = [
        read_model(dimod.BQM(dict.fromkeys(v, 1), {}, 0, "SPIN")).variables for v in (LABELS, LABELS[::-1])
    ]
    assert orders[0] == orders[1] == read_model(dimod.BinaryPolynomial({tuple(LABELS): 1}, "SPIN")).variables


def test_reloaded_models_read_the_same():
    bqm = dimod.BQM({"b": 1, (1, 2): -1, 0: 0.5}, {("b", 0): 2, (0, (1, 2)): -3}, 7, "BINARY")
    with bqm.to_file() as file:
        copies = [
            dimod.BQM.from_file(file),
            dimod.BQM.from_serializable(json.loads(json.dumps(bqm.to_serializable()))),
        ]
    original = read_model(bqm)
    for model in map(read_model, copies):
        assert (model.variables, model.offset) == (original.variables, 7)
        assert all(map(np.array_equal, model.native, original.native))


@pytest.mark.parametrize("dtype", [np.float64, object])
def test_the_model_is_a_snapshot(dtype):
    bqm = dimod.BQM({0: 1, 1: 2}, {(0, 1): 3}, 0, "SPIN", dtype=dtype)
    model = read_model(bqm)
    bqm.scale(10)
    bqm.add_variable("late")
    assert model.variables == [0, 1]
    assert model.energies(bits.pack(np.ones((1, 2)))) == [6]


def test_a_zero_coupling_is_no_coupling():
    for source in (
        dimod.BQM.from_ising({}, {(0, 1): 0, (1, 2): 1}),
        dimod.BinaryPolynomial({(0, 1, 2): 0, (1, 2): 1}, "SPIN"),
    ):
        model = read_model(source)
        assert model.variables == [0, 1, 2] and model.spin.neighbour.tolist() == [2, 1]


def test_an_empty_model_keeps_its_offset():
    for source in (dimod.BQM({}, {}, 2.5, "SPIN"), dimod.BinaryPolynomial({(): 2.5}, "BINARY")):
        model = read_model(source)
        assert (model.num_variables, model.offset) == (0, 2.5)


@pytest.mark.parametrize("bad", [math.nan, math.inf, -1e200])
@pytest.mark.parametrize("dtype", [np.float64, object])
def test_unusable_biases_are_named(bad, dtype):
    for linear, quadratic, offset, named in [
        ({"a": 0, "b": bad}, {}, 0, "bias of 'b'"),
        ({}, {("a", "b"): 1, ("b", "c"): bad}, 0, "bias of '[bc]' and '[bc]'"),
        ({"a": 0}, {}, bad, "offset"),
    ]:
        with pytest.raises(ValueError, match=named):
            read_model(dimod.BQM(linear, quadratic, offset, "SPIN", dtype=dtype))
    with pytest.raises(ValueError, match=r"term \('a', 'b', 'c'\)"):
        read_model(dimod.BinaryPolynomial({"abc": bad}, "SPIN"))


@pytest.mark.parametrize("bad", ["1", 1j, np.complex64(1j), None])
def test_biases_that_are_not_real_are_named(bad):
    with pytest.raises(TypeError, match=r"term \('a',\) must be a real number"):
        read_model(dimod.BinaryPolynomial({"a": bad}, "SPIN"))


def test_too_high_a_degree_is_refused():
    with pytest.raises(ValueError, match="degree of the term .*make_quadratic"):
        read_model(dimod.BinaryPolynomial({tuple(range(limits.MAX_DEGREE + 1)): 1}, "SPIN"))


@pytest.mark.parametrize(
    "other, advice",
    [
        (dimod.ConstrainedQuadraticModel(), "cqm_to_bqm"),
        (dimod.QuadraticModel(), "dimod.BQM"),
        ({(0, 1): 1}, "from_qubo"),
        (dimod.SampleSet.from_samples([], "SPIN", []), "model comes first"),
        (None, "NoneType"),
    ],
)
def test_other_types_are_told_what_to_do(other, advice):
    with pytest.raises(TypeError, match=advice):
        read_model(other)
