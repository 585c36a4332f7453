import sys

import dimod
import dwave.graphs
import matplotlib
import networkx as nx
import numpy as np
import pytest
from matplotlib import pyplot

from dwave_houdayer import plots, problems, solution_space, stats
from dwave_houdayer.plots import layout
from tests.cases import KINDS, SPRINGS, annealed, case, springs

matplotlib.use("agg")
pytestmark = pytest.mark.filterwarnings(
    "error::RuntimeWarning",
    "error::UserWarning",
    "ignore:.* deprecated.* use ",  # matplotlib 3.9's own calls to a newer pyparsing
)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def drawn(ax):
    """The labelled artists, by the label's first clause."""
    return {label.split(",")[0]: artist for artist, label in zip(*ax.get_legend_handles_labels())}


@pytest.mark.parametrize("kind", KINDS)
def test_every_panel_shows_data_or_says_why_not(kind):
    axes = plots.overview(case(kind)[2], ax=pyplot.subplots(2, 3, dpi=30)[1])
    axes.flat[0].figure.canvas.draw()
    assert all(drawn(ax) or ax.texts for ax in axes.flat)


def test_an_overview_of_raw_samples_with_a_backbone():
    bqm, samples, _ = case("moves")
    axes = plots.overview(samples, solution_space(bqm, samples), bqm)
    assert "samples" in drawn(axes[0, 0]) and axes[1, 2].get_title().startswith("Structure")


def test_rank_histogram_is_in_even_shares():
    ax = pyplot.subplots()[1]
    assert plots.rank_histogram(case("biased")[2], ax=ax) is ax
    heights, edges, _ = drawn(ax)["child"].get_data()
    assert heights == pytest.approx([0, 0.4, 3.6]) and edges == pytest.approx([0, 0.5, 0.75, 1])
    assert drawn(ax)["result"].get_data().values == pytest.approx([1])
    rank, limit = drawn(ax)["fair limit"].get_data()
    assert limit == pytest.approx(stats.rank_limit(rank, 1000, 4) / 250)


def test_theta_is_drawn_against_its_baseline():
    result = case("biased")[2]
    handles, labels = plots.theta_by_level(result).get_legend_handles_labels()
    heights = {label: line.get_ydata()[0] for line, label in zip(handles, labels)}
    baseline = result.info["houdayer"]["bias"]["baseline"]
    assert heights == {"child, biased": 0.65, "fair baseline": baseline, "result": 0}


@pytest.mark.parametrize("kind", ["moves", "lowered", "astronomical", "beta"])
def test_energy_histograms_hold_every_read(kind):
    _, samples, result = case(kind)
    series = drawn(plots.energies(result, before=samples if kind == "beta" else None))
    assert series["child"].get_data().values.sum() == len(samples)
    assert series["result"].get_data().values.sum() == result.record.num_occurrences.sum()


def test_degeneracy_reaches_past_the_range_of_a_float():
    bar = drawn(plots.degeneracy(case("astronomical")[2]))["result"][0]
    assert bar.get_y() + bar.get_height() == pytest.approx(700 * np.log10(6))


def test_distances_mark_the_max_min():
    result = case("astronomical")[2]
    ax = plots.hamming_distances(result)
    assert sum(bar.get_height() for bar in ax.patches) == 30
    assert ax.lines[0].get_xdata()[0] == result.info["houdayer"]["max_min_hamming"]


def test_backbone_and_free_clusters_are_drawn_apart():
    bqm = dimod.BQM.from_ising({"a": -1}, {"ab": -1, "cd": -1})
    positions = {v: (i, i % 2) for i, v in enumerate("abcd")}
    ax = plots.backbone(solution_space(bqm, dict.fromkeys("abcd", 1)), bqm, positions=positions)
    _, rigid, _, free = ax.collections
    assert rigid.get_offsets().tolist() == [[0, 0], [1, 1]] and free.get_offsets().tolist() == [
        [2, 0],
        [3, 1],
    ]
    assert list(drawn(ax)) == ["backbone: 2 variables", "1 free cluster: 2 variables"]


@pytest.mark.parametrize(
    ("family", "shape"), [("chimera", (2, 3)), ("chimera", (1, 4)), ("pegasus", (3,)), ("zephyr", (2,))]
)
def test_a_model_with_qubit_numbers_gets_the_chips_layout(family, shape):
    bqm, chip = getattr(problems, family)(*shape, seed=0), getattr(dwave.graphs, f"{family}_graph")(*shape)
    bqm.remove_variable(max(bqm.variables))  # real chips have dead qubits
    expected = getattr(dwave.graphs, f"{family}_layout")(chip)
    for graph in (bqm, chip):
        positions = layout.place(layout.as_graph(graph))
        assert np.allclose([positions[v] for v in bqm.variables], [expected[v] for v in bqm.variables])


@pytest.mark.parametrize("side", [6, 25])
def test_other_graphs_keep_neighbours_close(side):
    graph = nx.union(nx.grid_2d_graph(side, side), nx.Graph(["ab", "bc"]))
    graph.add_node("alone")
    points = {v: complex(*point) for v, point in layout.place(graph).items()}
    assert len(set(points.values())) == len(graph)
    assert max(abs(points[u] - points[v]) for u, v in graph.edges) < 2 < abs(points[0, 0] - points[5, 5])


def test_a_polynomial_is_drawn_on_its_links():
    polynomial = problems.cnf([(1, 2, 3), (-3, 4)])
    ax = plots.backbone(solution_space(polynomial, dict.fromkeys(range(1, 5), 1)), polynomial)
    assert len(ax.collections[0].get_segments()) == 4


def test_a_missing_matplotlib_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r"dwave-houdayer\[plots\]"):
        plots.energies(annealed(SPRINGS, 2, 2))


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: plots.energies([[1, 1]]), TypeError, "SampleSet"),
        (lambda: plots.energies(springs(1), ax=pyplot.figure()), TypeError, "Axes"),
        (lambda: plots.backbone(springs(1), SPRINGS), TypeError, "solution_space"),
        (lambda: plots.backbone(solution_space(SPRINGS, springs(1)), ["ab"]), ValueError, "'c', 'd'"),
        (lambda: plots.overview(springs(1), graph=SPRINGS), TypeError, "both"),
        (lambda: plots.overview(springs(1), ax=pyplot.subplots(2)[1]), ValueError, "6 axes"),
    ],
)
def test_bad_input_is_named(call, error, words):
    with pytest.raises(error, match=words):
        call()


def test_a_new_overview_leaves_out_what_has_nothing_to_show():
    axes = plots.overview(case("one state")[2])
    figure = axes.flat[0].figure
    figure.canvas.draw()
    assert [ax.get_visible() for ax in axes.flat] == [True, True, False, False, False, True]
    assert figure.axes == [axes[0, 0], axes[0, 1], axes[1, 2]] and figure.get_figheight() < 5
    assert len(plots.overview(case("biased")[2]).flat[0].figure.axes) == 6


def test_changed_rows_are_drawn_as_they_are():
    result = case("astronomical")[2].truncate(7)
    with pytest.warns(UserWarning, match="rows alone"):
        ax = plots.degeneracy(result)
    bar = drawn(ax)["result"][0]
    assert "changed since" in ax.get_title() and bar.get_y() + bar.get_height() == pytest.approx(np.log10(7))


def test_degeneracy_shows_an_estimate_with_its_interval():
    result = case("whole level")[2]
    point, _, [bar] = drawn(plots.degeneracy(result))["estimate"]
    total = np.array(list(result.info["houdayer"]["degeneracy"]["total"].values())) * np.log10(2)
    assert [*point.get_ydata(), *bar.get_segments()[0][:, 1]] == pytest.approx(total)
    assert "estimate" not in drawn(plots.degeneracy(case("biased")[2]))


def test_the_backbone_of_a_constrained_model_draws_its_own_variables():
    cqm = dimod.CQM()
    cqm.set_objective(dimod.Binary("a") + dimod.Integer("n", upper_bound=3))
    cqm.add_constraint(dimod.quicksum(map(dimod.Binary, "abc")) == 1)
    space = solution_space(cqm, {"a": 1, "b": 0, "c": 0, "n": 2})
    legend = plots.backbone(space, cqm).get_legend()
    assert legend.get_texts()[0].get_text() == "backbone: 2 variables"
