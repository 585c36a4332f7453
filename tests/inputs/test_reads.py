import copy
import json
import warnings

import dimod
import numpy as np
import pytest

from dwave_houdayer.errors import ResamplingWarning

from .support import histogram, instance, plain_histogram, read

pytestmark = pytest.mark.filterwarnings("error::dwave_houdayer.errors.ResamplingWarning")
MIXED = ["b", (1, 2), 0, frozenset({3}), "a"]


def rebuilt(sampleset, values=None, vartype=None, **vectors):
    """The sample set with some parts replaced, and no conversion or sorting by dimod."""
    values = sampleset.record.sample if values is None else values
    columns = {"sample": values, **sampleset.data_vectors, **vectors}
    fields = [(name, column.dtype, column.shape[1:]) for name, column in columns.items()]
    record = np.recarray(len(values), fields)
    for name, column in columns.items():
        record[name] = column
    return dimod.SampleSet(record, sampleset.variables, {}, vartype or sampleset.vartype)


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
@pytest.mark.parametrize("labels", [range(5), MIXED, range(130, 0, -1)])
def test_reads_are_distinct_sorted_and_counted(labels, vartype):
    bqm, sampleset = instance(labels, vartype)
    untouched = copy.deepcopy(sampleset)
    assert histogram(bqm, sampleset) == plain_histogram(sampleset)
    expected = np.sort(sampleset.aggregate().record.energy)
    np.testing.assert_allclose(read(bqm, sampleset).energies + bqm.offset, expected, atol=1e-12)
    assert sampleset == untouched


@pytest.mark.parametrize("labels", [MIXED, range(70)])
def test_the_order_of_rows_and_columns_does_not_matter(labels):
    bqm, sampleset = instance(labels)
    values, labels = sampleset.record.sample, list(labels)
    flat = dimod.BQM(dict.fromkeys(labels, 0), {}, 0, "SPIN")  # every state ties
    for model in (bqm, flat):
        reversed_ = read(model, (values[::-1, ::-1], labels[::-1]))
        assert np.array_equal(read(model, (values, labels)).states, reversed_.states)


@pytest.mark.parametrize("dtype", [np.int8, np.int32, np.float64, np.uint8, bool, object])
@pytest.mark.parametrize("stated", ["BINARY", "INTEGER"])
def test_binary_samples_of_any_dtype_serve_either_vartype(dtype, stated):
    bqm, sampleset = instance(MIXED, "BINARY")
    given = rebuilt(sampleset, sampleset.record.sample.astype(dtype), vartype=stated)
    assert histogram(bqm, given) == plain_histogram(sampleset)
    assert histogram(bqm.spin, given) == plain_histogram(sampleset.change_vartype("SPIN", inplace=False))


def test_spin_samples_serve_a_binary_model():
    bqm, sampleset = instance()
    assert histogram(bqm.binary, sampleset) == plain_histogram(
        sampleset.change_vartype("BINARY", inplace=False)
    )


def test_every_samples_like():
    bqm, sampleset = instance([2, 0, 1, 4, 3])
    values, labels = sampleset.record.sample, list(sampleset.variables)
    rng = np.random.default_rng(0)
    dicts = [{labels[i]: int(row[i]) for i in rng.permutation(5)} for row in values]
    bare = values[:, np.argsort(labels)]
    for given in [
        (values, labels),
        (values.tolist(), np.array(labels)),
        (np.asfortranarray(values), sampleset.variables),
        bare,
        bare.tolist(),
        iter(bare),
        dicts,
        tuple(dicts),
        iter(dicts),
        json.loads(json.dumps(dicts)),
        iter([(values[:7], labels), bare[7:]]),
        sampleset.samples(),
        list(sampleset.samples()),
    ]:
        assert histogram(bqm, given) == plain_histogram(sampleset, weighted=False)
    for one in (dicts[0], bare[0], (values[0], labels), tuple(bare[0])):
        assert histogram(bqm, one) == {frozenset(dicts[0].items()): 1}
    assert read(bqm, (dicts[0], dicts[0])).counts.tolist() == [2]


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_json_round_trip(vartype):
    bqm, sampleset = instance(["b", (1, 2), 0], vartype)
    reloaded = dimod.SampleSet.from_serializable(json.loads(json.dumps(sampleset.to_serializable())))
    assert histogram(bqm, reloaded) == plain_histogram(sampleset)


def test_no_rows_and_no_columns():
    bqm, sampleset = instance(MIXED)
    no_columns = dimod.SampleSet.from_samples([], "SPIN", [], info={"kept": 1})
    for given in ([], iter([]), ([], MIXED), np.empty((0, 5)), sampleset.truncate(0), no_columns):
        reads = read(bqm, given)
        assert reads.states.shape == (0, 1) and not len(reads.energies) and not len(reads.counts)
    assert reads.info == {"kept": 1}
    assert read(dimod.BQM("SPIN"), [{}, {}]).counts.tolist() == [2]


def test_small_integer_types_neither_overflow_nor_change():
    bqm = dimod.BQM({"a": 1}, {}, 0, "SPIN")
    vectors = {"wide": np.arange(6, dtype=np.uint16).reshape(3, 2)}
    counts = np.full(3, 200, np.uint8)
    given = dimod.SampleSet.from_samples_bqm(([[1], [-1], [1]], "a"), bqm, num_occurrences=counts, **vectors)
    reads = read(bqm, given)
    assert reads.counts.tolist() == [200, 400] and list(reads.vectors) == ["wide"]
    assert reads.vectors["wide"].tolist() == [[2, 3], [0, 1]] and reads.vectors["wide"].dtype == np.uint16
    assert reads.info is not given.info


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_helper_variables_of_a_reduction_are_left_out(vartype):
    polynomial = dimod.BinaryPolynomial({(0, 1, 2): 1, (0,): 0.5}, vartype)
    child = dimod.HigherOrderComposite(dimod.ExactSolver())
    sampleset = child.sample_poly(polynomial, keep_penalty_variables=True)
    reads = read(polynomial, sampleset)
    assert len(sampleset) > len(reads.states) == 8 and reads.counts.sum() == len(sampleset)


@pytest.mark.parametrize(
    "given, message",
    [
        ({"a": 1}, "lack the model's variable 'b'"),
        ({"a": 1, "b": 1, "c": 1}, "variable 'c', which the model lacks"),
        ({"a": 1, "B": 1}, "variable 'b', and have variable 'B' instead"),
        ([{"a": 1, "b": 1}, {"a": 1}], "samples 0 and 1 differ in variable 'b'"),
        ([{"a": 1, "b": 1}, {"a": 1, "b": 1, "c": 1}], "differ in variable 'c'"),
        (([[1, 1, 1]], "aba"), "several columns for variable 'a'"),
        (([[1, 1, 1]], "ab"), "3 columns but 2 labels"),
        ([[1, 1]], r"ambiguous: pass \(array, labels\)"),
        (([[1, 1], [1]], "ab"), "differ in length"),
        (np.ones((2, 2, 2)), "2-D"),
        (([[1, -1], [-1, 0]], "ab"), "'b' has the value 0 in sample 1"),
        (([[1, 0]], "ab"), "if the samples are BINARY"),
        (([[257, 1]], "ab"), "'a' has the value 257"),
        (([[1, 0.999]], "ab"), "'b' has the value 0.999"),
        (([[1, np.nan]], "ab"), "'b' has the value nan"),
        ({"a": 1, "b": "1"}, "'b' has the value '1'"),
        ({"a": 1, "b": None}, "'b' has the value None"),
        ((np.array([[1, 255]], np.uint8), "ab"), "unsigned"),
        (dimod.SampleSet.from_samples({"a": 1, "b": 0}, "SPIN", 0), "'b' has the value 0"),
        (dimod.SampleSet.from_samples({"a": 1, "b": -1}, "BINARY", 0), "'b' has the value -1"),
        (dimod.SampleSet.from_samples({"a": 0, "b": 2}, "INTEGER", 0), "'b' has the value 2"),
    ],
)
def test_bad_samples_name_the_cause(given, message):
    with pytest.raises(ValueError, match=message):
        read(dimod.BQM.from_ising({}, {"ab": 1}), given)


def test_a_bare_array_of_the_wrong_width():
    with pytest.raises(ValueError, match="they lack variables 3, 4"):
        read(instance()[0], np.ones((5, 3)))


def test_a_bad_value_is_found_far_into_the_samples():
    values = np.ones((70_000, 5), np.int8)
    values[69_999, 3] = 2
    with pytest.raises(ValueError, match="variable 3 has the value 2 in sample 69999"):
        read(instance()[0], values)


def test_lookalikes_are_told_what_to_do():
    bqm, sampleset = instance()
    for given, advice in [
        (None, "NoneType"),
        ("reads.csv", "load the file"),
        (sampleset.to_serializable(), "from_serializable"),
        (sampleset.record, "no labels"),
        (sampleset.first, r"\.sample"),
        ([sampleset, sampleset], "concatenate"),
        (bqm, "model comes first"),
        (dimod.ExactSolver(), "sample with it"),
        ([sampleset.first.sample, [1] * 5], "sample 1 is a list"),
    ]:
        with pytest.raises(TypeError, match=advice):
            read(bqm, given)


@pytest.mark.parametrize("count", [-1, 0, 0.5, np.nan, np.inf, 10**12])
def test_bad_counts(count):
    bqm, sampleset = instance()
    with pytest.raises(ValueError, match="num_occurrences"):
        read(bqm, rebuilt(sampleset, num_occurrences=np.full(40, count)))


def test_wrong_stored_energies_warn_at_the_callers_line():
    bqm, sampleset = instance()
    energies = sampleset.record.energy.copy()
    energies[39] += 0.01
    with pytest.warns(ResamplingWarning, match="1 of 40 .* sample 39 .*belong to this model") as caught:
        reads = read(bqm, rebuilt(sampleset, energy=energies))
    assert caught[0].filename.endswith("support.py")
    assert np.array_equal(reads.energies, read(bqm, sampleset).energies)
    bqm.offset = 1e9
    with pytest.warns(ResamplingWarning, match="only the offset"):
        read(bqm, sampleset)


@pytest.mark.parametrize("offset", [0, 1e9])
def test_rounded_stored_energies_do_not_warn(offset):
    bqm, sampleset = instance(range(2000))
    bqm.offset = offset
    exact = bqm.energies(sampleset)
    single = dimod.BQM(bqm, dtype=np.float32)
    with warnings.catch_warnings(record=True) as caught:
        for energies in (exact + 1e-10, exact.astype(np.float32), single.energies(sampleset), exact * np.nan):
            read(bqm, rebuilt(sampleset, energy=energies))
            read(single, rebuilt(sampleset, energy=energies))
    assert not caught
