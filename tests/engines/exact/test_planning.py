import networkx as nx
import numpy as np
import pytest

from dwave_houdayer import problems
from dwave_houdayer.engines.exact.ordering import min_fill, sweep
from dwave_houdayer.engines.exact.planning import plan_narrow_components, plan_narrowed
from dwave_houdayer.inputs.model import read_model


def terms_on(graph):
    return read_model(problems.spin_glass(graph, couplings="pm1", seed=0)).spin


def width_of(graph, order):
    """The slow twin: play the elimination on a networkx graph."""
    graph, width = nx.Graph(graph.subgraph(order)), 0
    for vertex in order:
        around = list(graph[vertex])
        width = max(width, len(around))
        graph.add_edges_from(nx.complete_graph(around).edges)
        graph.remove_node(vertex)
    return width


@pytest.mark.parametrize("size", [40, 1700])  # an adjacency matrix, then a hash set
@pytest.mark.parametrize("max_width", [1, 4, 9])
def test_holding_hubs_keeps_the_order_within_the_width(size, max_width):
    graph = nx.gnm_random_graph(size, 3 * size, seed=0)
    order, held = min_fill(terms_on(graph), max_width)
    assert sorted([*order, *held]) == list(range(size))
    assert width_of(graph, order.tolist()) <= max_width
    assert len(held) < size * (0.6 if max_width == 1 else 0.4)


def test_min_fill_is_perfect_on_chordal_graphs():
    graph = nx.complete_to_chordal_graph(nx.gnm_random_graph(30, 50, seed=1))[0]
    order, held = min_fill(terms_on(graph), 20)
    assert not len(held) and width_of(graph, order.tolist()) == nx.chordal_graph_treewidth(graph)


def test_a_sweep_is_as_narrow_as_the_strip():
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(10, 40))
    assert width_of(graph, sweep(terms_on(graph)).tolist()) <= 11


def test_only_components_that_fit_are_planned():
    graph = nx.disjoint_union_all([nx.cycle_graph(9), nx.complete_graph(30), nx.complete_graph(12)])
    arguments = terms_on(graph), np.ones(51, np.int8), np.arange(51, dtype=np.int32), 20
    assert (plan_narrow_components(*arguments, 2**20).blocks >= 0).tolist() == [1] * 9 + [0] * 30 + [1] * 12
    assert (plan_narrow_components(*arguments, 100).blocks >= 0).tolist() == [1] * 9 + [0] * 42
    assert plan_narrow_components(*arguments, 1) is None


def test_a_narrowed_plan_keeps_to_its_budget():
    terms = terms_on(nx.random_regular_graph(6, 200, seed=0))
    plan = plan_narrowed(terms, np.ones(200, np.int8), np.arange(200, dtype=np.int32), 20, 5000)
    assert plan.entries <= 5000 and 0 < plan.num_held < 100
