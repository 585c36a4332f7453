import io

import dimod
import numpy as np
import pandas as pd
import pytest

from dwave_houdayer import resample
from dwave_houdayer.errors import ResamplingWarning
from tests.cases import RING, ring_reads

from .support import histogram, instance, plain_histogram, read

pytestmark = pytest.mark.filterwarnings("error::dwave_houdayer.errors.ResamplingWarning")
LABELS = {
    "integers": [7, 0, 30, 2],
    "text": ["b", "a", "index", "x y"],
    "mixed": ["b", (1, "c"), 0, 2.5],
}


def through_csv(frame, index=True, **reading):
    return pd.read_csv(io.StringIO(frame.to_csv(index=index)), **reading)


@pytest.mark.parametrize("labels", LABELS.values(), ids=LABELS)
@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
@pytest.mark.parametrize("sample_column", [False, True])
def test_frames_and_their_csv(labels, vartype, sample_column):
    bqm, sampleset = instance(labels, vartype)
    frame = sampleset.to_pandas_dataframe(sample_column)
    for given in [
        frame,
        frame.iloc[::-1, ::-1],
        frame.convert_dtypes(),
        through_csv(frame),
        through_csv(through_csv(frame)),
        through_csv(frame, index=False),
        through_csv(frame, index_col=0),
        through_csv(frame, dtype=str),
    ]:
        assert histogram(bqm, given) == plain_histogram(sampleset)
        assert list(read(bqm, given).vectors) == ["chain_break_fraction"]


@pytest.mark.filterwarnings("ignore:Setting a new column")
@pytest.mark.parametrize("labels", [[(0, 1), (1, 0), (0, 0)], [("x", "a"), ("y", "b", "c")]])
def test_tuple_labels_make_a_header_of_several_rows(labels):
    bqm, sampleset = instance(labels)
    frame = sampleset.to_pandas_dataframe()
    if frame.columns.nlevels < max(map(len, labels)):  # older pandas cuts the longer labels short
        with pytest.raises(ValueError, match="lack the model's variable"):
            read(bqm, frame)
        return
    header = list(range(frame.columns.nlevels))
    for given in (frame, through_csv(frame, header=header), through_csv(frame, index=False, header=header)):
        assert histogram(bqm, given) == plain_histogram(sampleset)
    with pytest.raises(ValueError, match=r"header=\[0, 1"):
        read(bqm, through_csv(frame))


def test_what_spreadsheets_add_is_ignored():
    bqm, sampleset = instance()
    header, *rows = sampleset.to_pandas_dataframe().to_csv(index=False).splitlines()
    lines = [header.replace(",", ", ").title(), *rows, "," * header.count(",")]
    frame = pd.read_csv(io.StringIO("".join(f"{line},\n" for line in lines)))
    assert histogram(bqm, frame) == plain_histogram(sampleset)
    assert histogram(bqm, frame.iloc[:-1, :-1].reset_index()) == plain_histogram(sampleset)


def test_other_spellings_of_labels_and_values():
    bqm = dimod.BQM.from_ising({}, {(3, "\u00e9"): 1})
    frame = pd.read_csv(io.StringIO("3.0,e\u0301\n1.0,\N{MINUS SIGN}1\n"))
    assert histogram(bqm, frame) == {frozenset({(3, 1), ("\u00e9", -1)}): 1}


def test_one_row_and_no_rows():
    bqm, sampleset = instance()
    frame = sampleset.to_pandas_dataframe()
    assert histogram(bqm, frame.iloc[0]) == plain_histogram(sampleset.truncate(1, sorted_by=None))
    assert histogram(bqm, through_csv(frame.iloc[:0])) == {}


def test_the_other_vartype_needs_energies_to_confirm_it():
    bqm, sampleset = instance(vartype="BINARY")
    frame = sampleset.to_pandas_dataframe()
    assert histogram(bqm.spin, frame) == plain_histogram(sampleset.change_vartype("SPIN", inplace=False))
    with pytest.raises(ValueError, match="if the samples are BINARY"):
        read(bqm.spin, frame.drop(columns="energy"))


def test_further_columns_are_vectors():
    bqm, sampleset = instance()
    frame = sampleset.to_pandas_dataframe().assign(feasible=True, run=1, note="warm")
    vectors = read(bqm, through_csv(frame)).vectors
    assert (vectors["feasible"].dtype, vectors["run"][0], vectors["note"][0]) == (bool, 1, "warm")


@pytest.mark.parametrize("labels", [range(4), "abcd"])
def test_a_variable_that_the_model_lacks_is_not_taken_for_a_vector(labels):
    bqm, sampleset = instance(labels)
    bqm.remove_variable(labels[-1])
    frame = sampleset.to_pandas_dataframe()
    for given in (frame, through_csv(frame)):
        with pytest.raises(ValueError, match=f"variable '?{labels[-1]}'?, which the model lacks"):
            read(bqm, given)


@pytest.mark.parametrize("cell", [np.nan, pd.NA, "up", 3])
def test_a_bad_cell_is_named(cell):
    bqm, sampleset = instance("abc")
    frame = sampleset.to_pandas_dataframe().astype({"b": object})
    frame.loc[17, "b"] = cell
    with pytest.raises(ValueError, match="variable 'b' has the value .* in sample 17"):
        read(bqm, frame)


def test_ambiguous_frames_name_the_cause():
    bqm, sampleset = instance([1, "1", 2])
    assert histogram(bqm, sampleset.to_pandas_dataframe()) == plain_histogram(sampleset)
    with pytest.raises(ValueError, match="1, '1' read the same as text"):
        read(bqm, through_csv(sampleset.to_pandas_dataframe()))
    bqm = dimod.BQM.from_ising({}, {("a", "num_occurrences"): 1})
    with pytest.raises(ValueError, match="'num_occurrences' is ambiguous"):
        read(bqm, pd.DataFrame({"a": [1], "num_occurrences": [1], "energy": [-1.0]}))
    bqm, sampleset = instance()
    with pytest.raises(ValueError, match="`sep`"):
        read(bqm, through_csv(sampleset.to_pandas_dataframe(), sep=";"))


def test_the_wrong_pair_of_files_warns():
    _, sampleset = instance()
    with pytest.warns(ResamplingWarning, match="stored energies"):
        read(dimod.generators.ran_r(1, 5, seed=0), through_csv(sampleset.to_pandas_dataframe()))


def ring_frame(name):
    return ring_reads().to_pandas_dataframe().rename(columns={"num_occurrences": name})


@pytest.mark.parametrize("name", ["count", "Counts", "occurrences", "num_oc.", "Num Occurences", "n_occ"])
def test_the_usual_names_of_a_count_are_read(name):
    frame = through_csv(ring_frame(name))
    assert sorted(read(RING, frame).counts) == [4, 95] and not read(RING, frame).vectors
    ones_first = frame.assign(**{name: 1}).iloc[:, ::-1]
    assert read(RING, ones_first).counts.tolist() == [1, 1]


def test_a_count_in_doubt_is_named():
    for frame in ring_frame("frequency"), ring_frame("count").assign(count=[0.9, 0.1]):
        with pytest.warns(ResamplingWarning, match="Each row counts once"):
            assert read(RING, frame).counts.tolist() == [1, 1]
    with pytest.warns(ResamplingWarning, match="'count' or 'occurrences'.*'count' is used"):
        assert read(RING, ring_frame("count").assign(occurrences=7)).counts.sum() == 99
    assert read(RING, ring_frame("num_occurrences").assign(count=7)).counts.sum() == 99


def test_any_column_name_gives_a_usable_result():
    names = ["run id", "run_id", "class", "_x", "2nd", "time (µs)", "info", "%"]
    frame = ring_frame("num_occurrences").assign(**{name: [7 + i, 7 + i] for i, name in enumerate(names)})
    result = resample(RING, frame)
    first = dimod.SampleSet.from_serializable(result.to_serializable()).first
    assert (first.run_id_, first.run_id, first.class_, first.x, first.column_2nd) == (7, 8, 9, 10, 11)
    assert len(result.first) == 4 + len(names)
