"""The detected views against the model's own energies."""

import itertools

import dimod
import networkx as nx
import numpy as np
import pytest

from dwave_houdayer.core import bits, terms
from dwave_houdayer.core.budget import Budget
from dwave_houdayer.core.runtime import Runtime
from dwave_houdayer.inputs.model import read_model
from dwave_houdayer.views.detected import detect_constraints
from examples.benchmarks import families, models
from tests.penalty_models import KINDS, random_penalty_model


def views_of(bqm):
    model, budget = read_model(bqm), Budget(Runtime())
    detection = detect_constraints(model, budget)
    return model, {view.name: view for view in detection.views(budget)} if detection else {}


def check_program(model, view):
    """At every feasible point the program has the model's energy. Returns the lowest."""
    count = view.form.num_variables
    values = (np.arange(2**count)[:, None] >> np.arange(count) & 1).astype(float)
    energies, broken = view.form.evaluate(values)
    values, energies = values[broken == 0], energies[broken == 0] + view.shift
    assert model.energies(view.lift(values)) == pytest.approx(energies, abs=1e-6)
    assert (view.project(view.lift(values)) == values).all()
    return energies.min(initial=np.inf) + model.offset


@pytest.mark.parametrize("kind", KINDS)
def test_any_program_has_the_models_energies(kind):
    checked = 0
    for seed in range(6):
        model, views = views_of(
            families.disguised(random_penalty_model(kind, seed), ["BINARY", "SPIN"][seed % 2])
        )
        checked += len([check_program(model, views[name]) for name in views.keys() - {"sites", "polynomial"}])
    assert checked


@pytest.mark.parametrize("price", [0, 3, -2])
def test_slack_with_a_cost_is_still_left_out(price):
    sizes, worth = [3, 5, 7, 9, 11, 6], [4, 9, 8, 15, 13, 7]
    bqm = dimod.BQM({v: -w for v, w in enumerate(worth)}, {}, 0, "BINARY")
    slack = bqm.add_linear_inequality_constraint(list(enumerate(sizes)), 1000, "room", ub=20)
    bqm.add_linear_from((bit, price * size) for bit, size in slack)
    model, views = views_of(bqm)
    assert views["program"].form.num_variables == 6 and views["program"].form.hard[1]
    assert check_program(model, views["program"]) == dimod.ExactSolver().sample(bqm).first.energy


def test_running_totals_are_told_apart():
    bqm = families.disguised(models.battery_as_bqm()[0], "SPIN")
    program = views_of(bqm)[1]["program"].form
    assert (program.num_variables, len(program.pair_bias), program.hard.sum()) == (144, 0, 47)


def test_flow_conservation_needs_no_slack():
    graph, bqm = nx.gnm_random_graph(12, 50, 1, directed=True), dimod.BQM("BINARY")
    for v in graph:
        arcs = [(arc, 1) for arc in graph.out_edges(v)] + [(arc, -1) for arc in graph.in_edges(v)]
        bqm.add_linear_equality_constraint(arcs, 50, (v == 11) - (v == 0))
    bqm.add_linear_from((arc, 1 + sum(arc) % 5) for arc in graph.edges)
    program = views_of(bqm)[1]["program"].form
    assert (len(program.pair_bias), program.hard.sum()) == (0, 12)


def test_what_need_not_be_met_is_soft():
    bqm = dimod.BQM("SPIN")
    bqm.add_linear_equality_constraint(list(enumerate([1, 2, 4, 30, 47, 59, 61, 83, 97])), 1, 0)
    program = views_of(bqm)[1]["program"].form
    assert (program.num_variables, program.num_rows, program.hard.sum()) == (9, 2, 0)


def test_the_conflicts_of_a_colouring_stay_in_the_objective():
    views = views_of(models.hidden_colouring(30, 4, 6)[0])[1]
    program = views["program"].form
    assert "packing" not in views and (program.hard.sum(), len(program.pair_bias)) == (30, 4 * 90)


def test_the_conflicts_of_an_independent_set_are_rows():
    graph = nx.random_geometric_graph(15, 0.45, seed=2)
    model, views = views_of(dimod.generators.maximum_independent_set(graph.edges, graph.nodes))
    assert not len(views["packing"].form.pair_bias) and views["packing"].form.num_rows < len(graph.edges) / 2
    assert -check_program(model, views["packing"]) == max(map(len, nx.find_cliques(nx.complement(graph))))


@pytest.mark.parametrize("spelling", ["BINARY", "SPIN", "flipped"])
@pytest.mark.parametrize("vartype", ["BINARY", "SPIN"])
@pytest.mark.parametrize("order", [3, 4, 6])
def test_products_of_products_give_back_the_polynomial(order, vartype, spelling):
    rng, sets = np.random.default_rng(order), list(itertools.combinations(range(10), order))
    poly = dimod.BinaryPolynomial({sets[k]: rng.normal() for k in rng.permutation(len(sets))[:40]}, vartype)
    bqm = families.disguised(
        dimod.make_quadratic(poly, 50, vartype), "SPIN" if spelling == "SPIN" else "BINARY"
    )
    for v in sorted(bqm.variables)[::2] if spelling == "flipped" else ():
        bqm.flip_variable(v)
    model, views = views_of(bqm)
    view, ones = views["polynomial"], np.arange(1024)[:, None] >> np.arange(10) & 1
    assert len(view.form.field) == 10 and list(views) == ["polynomial"]
    states = bits.pack(ones)
    energies = terms.energies(view.form, states) + view.shift
    assert model.energies(view.lift(states)) == pytest.approx(energies)
    assert (view.project(view.lift(states)) == states).all()
    truth = poly.energies((ones if vartype == "BINARY" else 2 * ones - 1, range(10)))
    assert np.sort(energies) + model.offset == pytest.approx(np.sort(truth), abs=1e-7)
