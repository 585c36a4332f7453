"""Results that are resampled again, joined, or changed by outer composites."""

import dimod
import neal
import numpy as np
import pandas as pd
import pytest
from dwave.preprocessing import ClipComposite, FixVariablesComposite, ScaleComposite
from dwave.system import FixedEmbeddingComposite

from dwave_houdayer import HoudayerResamplingComposite, ResamplingWarning, resample, stats, summary
from tests.cases import RING, case, ring_reads

pytestmark = pytest.mark.filterwarnings("error::dwave_houdayer.errors.ResamplingWarning")


def reads_in(result):
    return sorted(count for count in result.record.child_occurrences.tolist() if count)


@pytest.mark.parametrize("method", ["auto", "recombine", "moves"])
def test_a_result_is_resampled_as_its_childs_reads(method):
    once = resample(RING, ring_reads(), seed=1)
    twice = resample(RING, once, method=method, seed=1)
    assert reads_in(twice) == [4, 95] and len(twice) == 10
    assert twice.info["houdayer"]["degeneracy"]["child"] == 2
    assert twice.info["houdayer"]["sources"]["child"]["log2_count"] == 1
    assert twice.info["houdayer"]["bias"]["p_value_child"] == once.info["houdayer"]["bias"]["p_value_child"]
    assert "The child is biased" in summary(twice).sections["Bias"]


def test_known_states_are_not_the_childs():
    model, samples, once = case("lowered")
    twice = resample(model, once, seed=1)
    assert twice.info["houdayer"]["child_lowest_energy"] == pytest.approx(samples.first.energy)
    unread = resample(model, once.lowest(), seed=1)
    assert unread.info["houdayer"]["child_lowest_energy"] is None and "no reads" in str(summary(unread))


def test_a_boltzmann_sample_is_reads_in_its_own_right():
    model, _, drawn = case("beta")
    assert resample(model, drawn, seed=1).record.child_occurrences.sum() == 200


def test_joined_runs_add_up():
    result, reads = resample(RING, ring_reads(chain_break_fraction=[0.5, 0.25])), ring_reads()
    frames = [samples.to_pandas_dataframe() for samples in (result, reads)]
    for joined in dimod.concatenate([result, reads]), dimod.concatenate([reads, result]), pd.concat(frames):
        merged = resample(RING, joined)
        assert reads_in(merged) == [8, 190] and set(merged.record.chain_break_fraction) == {0, 0.25, 0.5}
    assert stats.level_counts(dimod.concatenate([result, reads]), child=True)[:3].tolist() == [190, 8, 0]
    assert reads_in(resample(RING, resample(RING, ring_reads([999_999, 4])))) == [4, 999_999]


def test_flat_counts_lose_no_read_and_are_not_tested_in_silence():
    result = resample(RING, ring_reads())
    assert result.record.num_occurrences.tolist() == [10] * 10
    with pytest.warns(ResamplingWarning, match="child=True"):
        stats.fairness(result)
    with pytest.warns(ResamplingWarning, match="child=True"):
        stats.marginal_bias(result, dict.fromkeys(range(5), 0.5))
    assert stats.fairness(result, child=True).p_value < 1e-9
    stats.fairness(case("moves")[2])


def embedded(sampler):
    ring_of_six = dimod.StructureComposite(sampler, range(6), [(i, (i + 1) % 6) for i in range(6)])
    return FixedEmbeddingComposite(ring_of_six, {0: [0, 5], 1: [1], 2: [2], 3: [3], 4: [4]}).sample(RING)


@pytest.mark.parametrize(
    "outer",
    [
        lambda sampler: ScaleComposite(sampler).sample(RING, scalar=0.1),
        lambda sampler: ScaleComposite(sampler).sample(RING, scalar=0.1).truncate(3),
        lambda sampler: ClipComposite(sampler).sample(RING, lower_bound=-1, upper_bound=1),
        lambda sampler: FixVariablesComposite(sampler).sample(RING, fixed_variables={0: 1, 1: 1, 2: 1}),
        embedded,
    ],
)
def test_an_outer_composite_voids_the_proof(outer):
    result = outer(HoudayerResamplingComposite(neal.Neal(), seed=1))
    told = summary(result)
    assert next(iter(told.sections)) == "Changed" and "ground energy" not in str(told)
    with pytest.warns(ResamplingWarning, match="rows alone"):
        assert stats.by_level(result)[0].states == len(result.lowest().aggregate())


def test_a_slice_of_a_fair_childs_reads_is_not_called_biased():
    result = case("fair")[2]
    told = summary(result.truncate(2))
    assert "before it was sliced" in told.sections["Changed"] and "ground energy" in told.sections["Proved"]
    with pytest.warns(ResamplingWarning, match="they number 2, not 4"):
        assert stats.fairness(result.truncate(2), child=True).p_value > 0.1


def test_what_leaves_the_rows_the_same_is_no_change():
    result = case("lowered")[2]
    relabelled = result.relabel_variables({v: str(v) for v in result.variables}, inplace=False)
    for same in relabelled, result.change_vartype("BINARY", inplace=False), result.aggregate():
        assert "Changed" not in summary(same).sections


def test_vectors_are_merged_over_the_reads():
    vectors = {
        "chain_break_fraction": [0.4, 0.0],
        "pair": np.array([[1.0, np.inf], [0.0, np.inf]], np.float32),
        "tenth": [0.1, 0.1],
        "gauge": [3, 7],
        "flag": [False, True],
        "name": np.array(["a", None], object),
        "penalty_satisfaction": [1, 0],
    }
    rows = [[1, -1, 1, -1, 1]] * 2
    given = dimod.SampleSet.from_samples_bqm(rows, RING, num_occurrences=[1, 99], **vectors)
    [row] = resample(RING, given, max_states=0).record
    assert row.chain_break_fraction == pytest.approx(0.004) and row.pair == pytest.approx(
        [0.01, np.inf], 1e-5
    )
    assert (row.tenth, row.gauge, row.flag, row["name"], row.penalty_satisfaction) == (0.1, 7, True, None, 1)


def test_new_rows_meet_the_penalties():
    sampler = HoudayerResamplingComposite(dimod.HigherOrderComposite(neal.Neal()), seed=1)
    result = sampler.sample_hising({}, {(0, 1, 2): -1, (2, 3, 4): -1}, num_reads=2, seed=1)
    new = result.record[result.record.child_occurrences == 0]
    assert len(new) >= 6 and new.penalty_satisfaction.all()


@pytest.mark.parametrize("broken", [0, 2])
def test_broken_constraints_come_first_and_are_no_gain(broken):
    result = resample(RING, ring_reads())
    result.info["houdayer"]["structure"] = {
        "stated": False,
        "one_hot": 5,
        "permutations": 0,
        "broken": broken,
    }
    sections = summary(result).sections
    assert "5 one-hot groups." in sections["Structure"]
    assert (next(iter(sections)) == "Structure") == ("break 2 of" in sections["Structure"]) == bool(broken)
    assert "nothing" not in sections["Gained"].lower()
