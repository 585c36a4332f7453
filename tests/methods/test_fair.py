"""The method "fair", and the default's spreading, against exact solves."""

import functools
import math

import dimod
import networkx as nx
import numpy as np
import pytest
from scipy.stats import chisquare

from dwave_houdayer import EquilibrationWarning, problems, resample, solution_space, summary
from dwave_houdayer.core.formatting import estimate_text
from dwave_houdayer.methods import fair, spreading
from tests.cases import UNSOLVED, WIDE, annealed, case
from tests.composite.support import fingerprint
from tests.oracles import triangles

pytestmark = pytest.mark.filterwarnings("error::dwave_houdayer.ResamplingWarning")
FAIR = {"method": "fair", "seed": 1, "effort": 0.05, **UNSOLVED}
GLASS = problems.grid(8, 9, couplings="pm1", seed=2)


def ones(model):
    return dict.fromkeys(model.variables, 1)


@functools.cache
def wide_level():
    return solution_space(WIDE, ones(WIDE), max_width=24)


def total(result):
    return [2**value for value in result.info["houdayer"]["degeneracy"]["total"].values()]


def error_of_new_rows(result, space):
    rows = result.record.sample[result.record.child_occurrences == 0]
    return np.abs((rows > 0).mean(axis=0) - list(space.marginals().values())).max()


def beside_triangles(bqm):
    return bqm + triangles(5).relabel_variables({v: ("t", v) for v in range(15)}, inplace=False)


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (WIDE, {}),
        (GLASS, {}),
        (beside_triangles(GLASS), {"solve_whole": True}),
        (problems.independent_set(nx.random_regular_graph(3, 50, 1)), {}),
        (problems.grid(6, 6, couplings="gaussian", seed=1), {}),
    ],
)
def test_the_size_and_the_rows_are_those_of_the_whole_level(model, options):
    truth = solution_space(model, ones(model), max_width=24)
    result = resample(model, ones(model), **FAIR | options)
    report, (middle, low, high) = result.info["houdayer"], total(result)
    assert truth.complete and report["lowest_energy"] == pytest.approx(truth.energy)
    assert middle == pytest.approx(truth.count, rel=0.1) and low / 1.03 <= truth.count <= 1.03 * high
    assert len(result.lowest(atol=1e-9)) <= report["degeneracy"]["found"] <= min(truth.count, low + 0.5)
    assert len(result.aggregate()) == len(result) and error_of_new_rows(result, truth) < 0.04
    assert result.record.energy == pytest.approx(model.energies(result))
    space = solution_space(model, ones(model), **FAIR | options)
    assert space.count == report["degeneracy"]["found"]
    assert all(state in space for state in result.lowest(atol=1e-9).slice(0, None, 200).samples())


def test_chi_squared_cannot_tell_the_rows_from_uniform_ones():
    result = resample(WIDE, ones(WIDE), **FAIR | {"max_states": 2000})
    rows = result.record.sample[result.record.child_occurrences == 0]
    exact = wide_level().sample(400_000, seed=1).record.sample
    free = np.argsort(np.abs(exact.mean(axis=0) - 0.5))[:5]
    seen, expected = (np.bincount(some[:, free] @ 2 ** np.arange(5), minlength=32) for some in (rows, exact))
    met = expected > 0
    assert len(rows) == 2000 and chisquare(seen[met], expected[met] / 200).pvalue > 1e-3


def test_a_solved_model_needs_no_estimate():
    report = resample(triangles(4), ones(triangles(4)), method="fair").info["houdayer"]
    assert (report["method"], report["stop_reason"], report["work"]["sweeps"]) == ("fair", "solved", 0)
    assert set(report["degeneracy"]["total"].values()) == {math.log2(6**4)}


def test_a_lower_energy_that_the_populations_meet_is_the_level(monkeypatch):
    def no_search(job, budget):
        return search(job._replace(options=type(job.options)(effort=0, **UNSOLVED)), budget)

    search = fair.first_search
    monkeypatch.setattr(fair, "first_search", no_search)
    result, truth = resample(GLASS, ones(GLASS), **FAIR), solution_space(GLASS, ones(GLASS))
    assert result.info["houdayer"]["sources"]["recombination"]["energy"] > result.first.energy == truth.energy
    assert total(result)[0] == pytest.approx(truth.count, rel=0.1)


def test_one_result_on_any_number_of_threads():
    one, three = (resample(WIDE, ones(WIDE), num_threads=n, **FAIR) for n in (1, 3))
    assert fingerprint(one) == fingerprint(three)


def test_the_child_is_tested_against_the_whole_level():
    reads = wide_level().sample(400, seed=2)
    free = min(wide_level().marginals().items(), key=lambda item: abs(item[1] - 0.5))[0]
    planted = reads.filter(lambda row: row.sample[free]).truncate(40)
    repeating = dimod.concatenate([reads.truncate(3)] * 2)
    for child, biased in (reads, False), (planted, True), (repeating, True):
        result = resample(WIDE, child, **FAIR | {"max_states": 0})
        assert result.info["houdayer"]["bias"]["reference"] == "draws"
        assert ("is biased" in summary(result).sections["Bias"]) == biased


def test_a_level_that_annealing_cannot_find_gets_no_figure():
    """Parities with a planted solution, which only the child knows."""
    rng = np.random.default_rng(0)
    model = dimod.BinaryPolynomial(
        {tuple(rng.choice(150, 4, replace=False).tolist()): -1 for _ in range(300)}, "SPIN"
    )
    with pytest.warns(EquilibrationWarning, match="0 of 8 populations"):
        result = resample(model, ones(model), **FAIR)
    report = result.info["houdayer"]
    assert report["degeneracy"]["total"] is None and report["stop_reason"] == "not_equilibrated"
    assert result.first.energy == -300 and "not estimated" in summary(result).sections["Level"]


def test_searches_stand_in_for_populations_that_fall_short(monkeypatch):
    monkeypatch.setattr(fair, "are_balanced", lambda _: False)
    model = problems.grid(12, 12, couplings="pm1", seed=2)
    result = resample(model, ones(model), **FAIR | {"max_width": 8, "effort": 0.1})
    _, low, high = total(result)
    assert low / 1.001 <= solution_space(model, ones(model)).count <= high < 2 * low
    assert result.info["houdayer"]["drawing"]["source"] == "searches" and "rougher" in str(summary(result))


@pytest.mark.parametrize("options", [{"time_limit": 1e-4}, {"effort": 0}])
def test_no_time_gives_no_figure_and_loses_no_read(options):
    with pytest.warns(EquilibrationWarning, match="too little time"):
        result = resample(GLASS, annealed(GLASS, 5, 5), **FAIR | options)
    assert result.record.child_occurrences.sum() == 5 and not result.info["houdayer"]["degeneracy"]["total"]


def test_the_default_spreads_its_rows_over_a_level_that_it_holds_little_of():
    reads = case("thin")[1]
    result = resample(WIDE, reads, seed=1, **UNSOLVED)
    report, truth = result.info["houdayer"], list(wide_level().marginals().values())
    assert report["degeneracy"]["thin"] and report["drawing"]["source"] == "spread"
    assert (
        error_of_new_rows(result, wide_level()) < np.abs(reads.record.sample.mean(axis=0) - truth).max() / 2
    )
    assert len(set(result.record.num_occurrences)) == 1 and not result.record.energy.any()
    assert (
        4000
        < len(result)
        <= report["degeneracy"]["found"]
        == solution_space(WIDE, reads, seed=1, **UNSOLVED).count
    )


def test_the_default_walks_from_the_reads_where_it_cannot_anneal(monkeypatch):
    monkeypatch.setattr(spreading, "_annealed", lambda job, *_: (job.pool[:0], 0.0, 0.0))
    reads, truth = case("thin")[1], list(wide_level().marginals().values())
    result = resample(WIDE, reads, seed=1, **UNSOLVED)
    assert result.info["houdayer"]["drawing"]["source"] == "spread" and not result.record.energy.any()
    assert error_of_new_rows(result, wide_level()) < np.abs(reads.record.sample.mean(axis=0) - truth).max()


def test_progress_shows_the_survey(capsys):
    resample(GLASS, ones(GLASS), progress=True, **FAIR)
    assert "resampling" in capsys.readouterr().err


def test_the_default_leaves_a_level_that_it_holds_most_of():
    report = resample(GLASS, annealed(GLASS, 50, 300), seed=1, solve_whole=False).info["houdayer"]
    assert not report["degeneracy"]["thin"] and report["sources"]["populations"] is None


def test_estimates_are_rounded_to_what_they_know():
    counts = [7.2, 724, 14_213, 9.97e9, 39_029_188_884]
    assert [estimate_text(math.log2(count)) for count in counts] == ["7", "724", "14,000", "1.0e10", "3.9e10"]
