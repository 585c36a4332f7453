import itertools

import dimod
import dwave.graphs
import networkx as nx
import numpy as np
import pytest

from dwave_houdayer import problems
from dwave_houdayer.inputs.model import read_model


def edge_set(edges):
    return set(map(frozenset, edges))


def ground_states(bqm):
    return dimod.ExactSolver().sample(bqm).lowest()


@pytest.mark.parametrize(
    ("family", "shape"), [("chimera", (3,)), ("chimera", (2, 4)), ("pegasus", (3,)), ("zephyr", (2,))]
)
def test_hardware_graphs_keep_their_labels(family, shape):
    make = getattr(problems, family)
    bqm, graph = make(*shape, seed=1), getattr(dwave.graphs, f"{family}_graph")(*shape)
    assert set(bqm.variables) == set(graph) and edge_set(bqm.quadratic) == edge_set(graph.edges)
    assert bqm.vartype is dimod.SPIN and not any(bqm.linear.values())
    assert bqm == make(*shape, seed=1) != make(*shape, seed=2)


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("shape", [(1, 1), (2, 5), (3, 4), (2, 2, 2), (4, 4, 4)])
def test_lattices_match_networkx(shape, periodic):
    if len(shape) == 2:
        bqm = problems.grid(*shape, periodic=periodic, seed=0)
    else:
        bqm = problems.cubic(shape[0], periodic=periodic, seed=0)
    graph = nx.grid_graph(shape[::-1], periodic=periodic)
    edges = [[np.ravel_multi_index(v, shape) for v in edge] for edge in graph.edges if edge[0] != edge[1]]
    assert len(bqm.variables) == len(graph) and edge_set(bqm.quadratic) == edge_set(edges)
    assert set(np.abs(list(bqm.quadratic.values()))) <= {5, 6, 7}


@pytest.mark.parametrize(
    ("couplings", "sizes"), [("sidon", (5, 6, 7)), ("pm1", (1,)), ((1, 2, 4), (1, 2, 4))]
)
def test_discrete_couplings_are_equally_likely(couplings, sizes):
    bqm = problems.cubic(10, couplings=couplings, seed=3)
    values, counts = np.unique(list(bqm.quadratic.values()), return_counts=True)
    assert set(values) == {sign * size for size in sizes for sign in (-1, 1)}
    assert counts == pytest.approx(3000 / len(values), rel=0.15)


def test_gaussian_couplings_are_standard():
    biases = list(problems.cubic(10, couplings="gaussian", seed=3).quadratic.values())
    assert (np.mean(biases), np.std(biases)) == pytest.approx((0, 1), abs=0.06)


def test_any_graph_keeps_lone_nodes_and_merges_repeated_edges():
    graph = nx.MultiDiGraph([("a", (0, 1)), ((0, 1), "a")])
    graph.add_node("alone")
    bqm = problems.spin_glass(graph, couplings="pm1", seed=0)
    assert bqm.shape == (3, 1) and abs(bqm.quadratic["a", (0, 1)]) == 1


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
@pytest.mark.parametrize(
    "clauses",
    [
        problems.random_ksat(6, 20, seed=1),
        problems.random_ksat(6, 9, 5, seed=2),
        [(1, -1, 2), (3, 3, -4), ()],
        [(1, 2), (1, -2), (1, 2)],
        [(5,), (-5,)],
        [],
    ],
)
def test_cnf_counts_violated_clauses(clauses, vartype):
    polynomial = problems.cnf(clauses, num_variables=6, vartype=vartype)
    assert read_model(polynomial).variables == [1, 2, 3, 4, 5, 6]
    for values in itertools.product(dimod.as_vartype(vartype).value, repeat=6):
        state = dict(enumerate(values, 1))
        violated = sum(not any((state[abs(x)] == 1) == (x > 0) for x in clause) for clause in clauses)
        assert polynomial.energy(state) == violated


def test_cnf_keeps_variables_below_the_largest():
    assert problems.cnf([(4, -4)]).variables == {1, 2, 3, 4}


def test_random_clauses_are_seeded_and_have_distinct_variables():
    clauses = problems.random_ksat(5, 200, 4, seed=1)
    assert clauses == problems.random_ksat(5, 200, 4, seed=1) != problems.random_ksat(5, 200, 4, seed=2)
    assert len(clauses) == 200 and all(len(set(map(abs, clause))) == 4 for clause in clauses)
    assert set(itertools.chain(*clauses)) == set(range(-5, 6)) - {0}


@pytest.mark.parametrize("weight", [None, "mass"])
def test_ground_states_are_the_heaviest_independent_sets(weight):
    graph = nx.gnp_random_graph(11, 0.3, seed=4)
    nx.set_node_attributes(graph, {v: 1 + 4 * (v % 2) for v in graph}, "mass")
    maximal = edge_set(nx.find_cliques(nx.complement(graph)))
    total = {nodes: sum(graph.nodes[v].get(weight, 1) for v in nodes) for nodes in maximal}
    best = ground_states(problems.independent_set(graph, weight=weight))
    assert best.first.energy == -max(total.values())
    chosen = edge_set([v for v in graph if sample[v]] for sample in best.samples())
    assert chosen == {nodes for nodes in maximal if total[nodes] == -best.first.energy}


def test_colourings_match_the_chromatic_polynomial():
    best = ground_states(problems.graph_coloring(nx.cycle_graph(5), "rgb"))
    assert (len(best), best.first.energy) == (2**5 - 2, 0) and (0, "r") in best.variables
    assert ground_states(problems.graph_coloring(nx.cycle_graph(5), 2)).first.energy == 1


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: problems.chimera(0), ValueError, "m must be at least 1"),
        (lambda: problems.pegasus(2.0), TypeError, "m must be an integer"),
        (lambda: problems.cubic(10**4), ValueError, "smaller graph"),
        (lambda: problems.cubic(3, couplings="normal"), ValueError, "'gaussian'"),
        (lambda: problems.cubic(3, couplings=1), TypeError, "magnitudes"),
        (lambda: problems.cubic(3, couplings=()), ValueError, "empty"),
        (lambda: problems.cubic(3, couplings=(-1, 1)), ValueError, "magnitude"),
        (lambda: problems.spin_glass(5), TypeError, "NetworkX"),
        (lambda: problems.spin_glass([1, 2]), TypeError, "pair"),
        (lambda: problems.spin_glass([(1, 1)]), ValueError, "itself"),
        (lambda: problems.cnf([(1, 0)]), ValueError, "clause 0 holds 0"),
        (lambda: problems.cnf([1, 2]), TypeError, "clause 0"),
        (lambda: problems.cnf([(1,), ("a",)]), TypeError, "clause 1"),
        (lambda: problems.cnf([(3,)], num_variables=2), ValueError, "variable 3"),
        (lambda: problems.cnf([range(1, 40)]), ValueError, "length of clause 0"),
        (lambda: problems.random_ksat(2, 5), ValueError, "k is 3"),
        (lambda: problems.independent_set([(0, 1)], penalty=1), ValueError, "penalty"),
        (lambda: problems.independent_set([(0, 1)], weight="w"), TypeError, "NetworkX"),
        (lambda: problems.graph_coloring([(0, 1)], []), ValueError, "colors"),
    ],
)
def test_bad_input_is_named(call, error, words):
    with pytest.raises(error, match=words):
        call()
