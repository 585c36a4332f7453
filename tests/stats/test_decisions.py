"""Statistics and plots of results with decision variables."""

import dimod
import pytest

from dwave_houdayer import ResamplingWarning, plots, resample, solution_space, stats, summary
from tests.level.test_projection import at_least_two
from tests.oracles import triangles


def test_levels_count_assignments_also_after_saving():
    bqm = at_least_two()
    result = resample(bqm, dimod.ExactSolver().sample(bqm), decision_variables=list("abcd"), seed=0)
    for rows in result, dimod.SampleSet.from_serializable(result.to_serializable()):
        assert [level._asdict() for level in stats.by_level(rows, 5)] == result.info["houdayer"]["levels"]
        assert stats.level_counts(rows, child=True).tolist() == [2] * 4 + [1] * 7
    with pytest.warns(ResamplingWarning, match="no longer have the decision variables"):
        stats.by_level(result.relabel_variables({"a": "z"}, inplace=False))


def test_distances_marginals_and_plots_are_of_the_decision_variables():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    model, reads = triangles(2), [[1, -1, 1, 1, 1, -1], [1, -1, -1, 1, 1, -1]]
    result = resample(model, reads, decision_variables=[0, 1], k_best=4, seed=0)
    space = solution_space(model, reads, decision_variables=[0, 1])
    assert sorted(stats.nearest_distances(result)) == [1, 1, 2]
    assert stats.marginal_bias(result, space, child=True).variables == 2
    assert "2 decision variables" in " ".join(str(summary(result)).split())
    labels = plots.backbone(space.given({0: 1}), model).get_legend_handles_labels()[1]
    assert labels == ["backbone: 1 variable", "1 free cluster: 1 variable"]
    assert "empty" in plots.backbone(space.given({0: 1}).given({0: -1}), model).texts[0].get_text()
    plots.overview(result)
    pyplot.close("all")
