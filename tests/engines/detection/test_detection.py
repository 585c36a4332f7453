import itertools

import dimod
import networkx as nx
import numpy as np
import pytest

from dwave_houdayer import problems
from dwave_houdayer.core import bits
from dwave_houdayer.core.budget import Budget
from dwave_houdayer.core.runtime import Runtime
from dwave_houdayer.engines.detection.cliques import CLIQUE_STEPS, CLIQUE_STEPS_PER_EDGE, cover
from dwave_houdayer.engines.detection.detection import detect, may_have_constraints
from dwave_houdayer.engines.detection.low_states import low_states
from dwave_houdayer.engines.detection.products import undo_products
from dwave_houdayer.engines.detection.qubo import Qubo
from dwave_houdayer.engines.sites.symmetry import closure, find_symmetries
from dwave_houdayer.inputs.model import read_model
from dwave_houdayer.views.detected import detect_constraints
from examples.benchmarks import families, models
from tests.constrained_models import structure_energies
from tests.oracles import random_rows
from tests.penalty_models import KINDS, random_penalty_model


def structure_of(bqm):
    model = read_model(bqm)
    return model, detect(model.native, model.low == 0, model.rounding == 0, Budget(Runtime()))


def groups_of(bqm):
    model, structure = structure_of(bqm)
    return {(frozenset(model.variables[i] for i in entry.members), entry.low) for entry in structure.sums}


@pytest.mark.parametrize("vartype", ["BINARY", "SPIN"])
@pytest.mark.parametrize("kind", KINDS)
def test_any_guess_leaves_every_energy_as_it_was(kind, vartype):
    for seed in range(8):
        bqm = random_penalty_model(kind, seed).change_vartype(vartype, inplace=False)
        (model, structure), states = structure_of(bqm), bits.pack(random_rows(bqm, 50, seed))
        assert not structure or np.ptp(model.energies(states) - structure_energies(structure, states)) < 1e-8


@pytest.mark.parametrize("scale", [1, 0.137, 1e6])
@pytest.mark.parametrize("spelling", ["BINARY", "SPIN", "inverted"])
def test_the_rows_and_columns_of_queens_but_not_the_diagonals(spelling, scale):
    bqm = families.queens(7)[0].change_vartype("SPIN" if spelling == "SPIN" else "BINARY", inplace=False)
    bqm.scale(scale)
    for v in list(bqm.variables) if spelling == "inverted" else ():
        bqm.flip_variable(v)
    lines = [frozenset(v for v in bqm.variables if v[axis] == i) for axis in (0, 1) for i in range(7)]
    assert groups_of(bqm) == {(line, 1) for line in lines}


@pytest.mark.parametrize("conflict", [0.5, 1, 2, 3, 10])
def test_a_colouring_has_a_group_for_each_node_whatever_a_conflict_costs(conflict):
    graph = nx.gnm_random_graph(20, 35, 1)
    bqm = families.one_of_each([(v, c) for c in range(4)] for v in graph)
    bqm.add_quadratic_from(((u, c), (v, c), conflict) for u, v in graph.edges for c in range(4))
    assert groups_of(bqm) == {(frozenset((v, c) for c in range(4)), 1) for v in graph}


@pytest.mark.parametrize("colours", [3, 5, 9])
def test_cliques_of_a_graph_that_need_every_colour_are_no_groups(colours):
    rng, graph = np.random.default_rng(colours), nx.empty_graph(12 * colours)
    for size in [colours] * 12 + [2] * 80:
        clique = rng.permutation(colours)[:size] + colours * rng.integers(12, size=size)
        graph.add_edges_from(itertools.combinations(clique.tolist(), 2))
    bqm = families.one_of_each([(v, c) for c in range(colours)] for v in graph)
    bqm.add_quadratic_from(((u, c), (v, c), 2) for u, v in graph.edges for c in range(colours))
    assert groups_of(bqm) == {(frozenset((v, c) for c in range(colours)), 1) for v in graph}


@pytest.mark.parametrize("penalty", [0.1, 0.25, 1])
def test_the_groups_of_a_tour_under_penalties_that_no_low_state_meets(penalty):
    lines = {frozenset((i, j)[::way] for j in range(7)) for i in range(7) for way in (1, -1)}
    assert groups_of(families.tour(7, 0, penalty)[0]) == {(line, 1) for line in lines}


def test_no_pair_of_a_cardinality_is_exclusive_for_being_rare():
    _, structure = structure_of(models.two_depots()[0])
    assert [entry.low for entry in structure.sums] == [2] and not structure.exclusive


def test_without_time_nothing_is_detected():
    model = read_model(families.queens(7)[0])
    assert detect(model.native, True, True, Budget(Runtime(), deadline=0.0)) is None


def test_low_states_are_local_minima_and_mostly_meet_the_groups():
    bqm = families.assignment(8, 0)[0]
    qubo = Qubo(read_model(bqm).native, True, False)
    ones = low_states(qubo, Budget(Runtime()))
    fields = qubo.linear[:, None] + qubo.block(np.arange(64)) @ ones
    assert ((1 - 2 * ones) * fields >= 0).all() and (ones.sum(axis=0) == 8).mean() > 0.9


def test_a_cardinality_under_a_dense_objective():
    assert groups_of(families.portfolio(4, 18, 0)[0]) == {(frozenset(range(18)), 4)}


def test_overlapping_knapsacks_are_told_apart_by_their_slack():
    _, structure = structure_of(families.knapsacks(12, 3, 0)[0])
    assert [(len(entry.members), entry.low) for entry in structure.sums] == [(12 + 7, 127)] * 3
    assert np.abs(structure.objective.coupling).max() < 30


def test_weighted_loads_without_slack_beside_one_hot_groups():
    sizes, bqm = (
        [12, 37, 31, 38, 33, 2, 20, 33, 33],
        families.one_of_each(([(i, k) for k in range(3)] for i in range(9)), 3000),
    )
    for k in range(3):
        bqm.add_linear_equality_constraint([((i, k), size) for i, size in enumerate(sizes)], 1, -80)
    assert sorted(target for _, target in groups_of(bqm)) == [1] * 9 + [80] * 3


@pytest.mark.parametrize(
    "bqm",
    [
        problems.chimera(4, seed=1),
        problems.pegasus(3, couplings="pm1", seed=1),
        problems.zephyr(2, couplings="gaussian", seed=1),
        problems.spin_glass(nx.complete_graph(40), couplings="pm1", seed=1),
        dimod.BQM.from_ising({}, dict.fromkeys(nx.triangular_lattice_graph(8, 8).edges, 1)),
        dimod.generators.gnp_random_bqm(
            40, 0.5, "SPIN", random_state=1, bias_generator=np.random.default_rng(1).standard_normal
        ),
    ],
)
def test_spin_glasses_and_cuts_are_passed_over(bqm):
    assert not may_have_constraints(read_model(bqm).spin)
    assert not may_have_constraints(read_model(bqm.binary).spin)
    assert not undo_products(read_model(bqm).spin, Budget(Runtime()))


@pytest.mark.parametrize("is_uniform", [True, False])
@pytest.mark.parametrize(
    "edges",
    [
        list(problems.pegasus(4, seed=1).quadratic),
        list(nx.triangular_lattice_graph(16, 24).edges),
        list(nx.strong_product(nx.path_graph(15), nx.path_graph(15)).edges),
    ],
    ids=["pegasus", "triangular", "king"],
)
def test_the_triangles_of_an_antiferromagnet_in_a_field_are_no_constraints(edges, is_uniform):
    rng = np.random.default_rng(1)
    fields = {v: 1 if is_uniform else rng.normal() for edge in edges for v in edge}
    bqm = dimod.BQM.from_ising(fields, dict.fromkeys(edges, 1))
    for form in bqm, bqm.binary:
        assert detect_constraints(read_model(form), Budget(Runtime())) is None


def test_small_half_filled_sums_are_found_beside_weak_costs():
    rng, bqm = np.random.default_rng(0), dimod.BQM("BINARY")
    for group in np.arange(120).reshape(30, 4).tolist():
        bqm.add_linear_equality_constraint([(v, 1) for v in group], 10, -2)
    bqm.add_quadratic_from((v, (v + 17) % 120, rng.normal()) for v in range(120))
    bqm.add_linear_from((v, rng.normal()) for v in range(120))
    assert [target for _, target in groups_of(bqm)] == [2] * 30


@pytest.mark.parametrize("seed", range(20))
def test_a_glass_whose_couplings_are_mostly_of_one_sign_is_passed_over(seed):
    rng, edges = np.random.default_rng(seed), problems.pegasus(6, seed=1).quadratic
    couplings = dict(zip(edges, rng.choice([0, -1, 1], len(edges), p=[0.35, 0.1, 0.55])))
    bqm = dimod.BQM.from_ising({v: -1 for edge in edges for v in edge}, couplings)
    assert not may_have_constraints(read_model(bqm).spin)


def cliques_of(graph):
    rows, columns = np.nonzero(nx.to_numpy_array(graph))
    start, members = cover(len(graph), np.ascontiguousarray(rows), np.ascontiguousarray(columns))
    return [frozenset(members[a:b].tolist()) for a, b in itertools.pairwise(start)]


@pytest.mark.parametrize("seed", range(3))
def test_cliques_are_maximal_and_cover_the_edges(seed):
    graph = nx.gnp_random_graph(25, 0.3, seed)
    cliques = cliques_of(graph)
    assert set(cliques) <= set(map(frozenset, nx.find_cliques(graph)))
    assert all(any({u, v} <= clique for clique in cliques) for u, v in graph.edges)


def test_the_work_is_bounded_on_a_graph_of_exponentially_many_cliques():
    graph = nx.complete_multipartite_graph(*[3] * 60)  # 3**60 maximal cliques
    allowed = CLIQUE_STEPS + CLIQUE_STEPS_PER_EDGE * 2 * len(graph.edges)
    assert 0 < len(cliques_of(graph)) <= 1 + allowed / 174**2


@pytest.mark.parametrize(
    ("bqm", "ones", "copies"),
    [
        (families.tour(7, 0)[0], [(i, i) for i in range(7)], 14),
        (families.queens(5)[0], [(0, 0), (1, 2), (2, 4), (3, 1), (4, 3)], 8),
        (problems.graph_coloring(nx.frucht_graph(), 4), list(nx.greedy_color(nx.frucht_graph()).items()), 24),
    ],
)
def test_symmetries_give_every_copy(bqm, ones, copies):
    model, structure = structure_of(bqm)
    state = bits.pack(np.array([[v in ones for v in model.variables]]))
    states = closure(state, find_symmetries(structure, 1e8, lambda: True)[0], 1000)
    assert len(states) == copies and len(set(model.energies(states))) == 1
