"""A program's graphs have its energies."""

import itertools

import dimod
import numpy as np
import pytest

from dwave_houdayer.core import bits, terms
from dwave_houdayer.core.budget import Budget
from dwave_houdayer.core.runtime import Runtime
from dwave_houdayer.inputs.model import read_problem
from dwave_houdayer.stages.excitations import Excitations
from dwave_houdayer.views.graphs import graph_views
from dwave_houdayer.views.own import own_program

from .support import cqm_of, labs, run_only

a, b, c, d, e, f = dimod.Binaries("abcdef")
n = dimod.Integer("n", lower_bound=-1, upper_bound=2)
OBJECTIVE = a - 2 * b + 3 * a * c - d * e - f + n * n - n * a


def with_soft_square(cqm):
    cqm.add_constraint(a + 2 * d - f == 1, weight=1.5, penalty="quadratic")
    return cqm


def views_of(cqm):
    model = read_problem(cqm)
    return model, graph_views(model, own_program(model), Budget(Runtime(None, 1, False)))


@pytest.mark.parametrize(
    ("cqm", "name"),
    [
        (cqm_of(OBJECTIVE, a + b <= 2), "graph"),
        (cqm_of(OBJECTIVE, a + b + c == 1, 2 * d + e - n == 1), "graph with penalties"),
        (cqm_of(OBJECTIVE, a + b + c <= 1, d - e <= 0, e + f >= 1, -b - f <= -1), "graph with penalties"),
        (with_soft_square(cqm_of(OBJECTIVE, a + b == 1)), "graph with penalties"),
        (with_soft_square(cqm_of(f * a - 3 * e + b, e - b * c == 0, 2 * e * d - 2 * f == 0)), "polynomial"),
        (labs(7), "polynomial"),
    ],
)
def test_feasible_states_keep_their_energies_and_the_others_pay(cqm, name):
    model, [view] = views_of(cqm)
    states = bits.pack(np.array(list(itertools.product([0, 1], repeat=len(view.form.field)))))
    lifted, energies = view.lift(states), terms.energies(view.form, states) + view.shift
    feasible = model.violations(lifted) == 0
    assert (view.name, view.exact) == (name, name == "graph")
    assert feasible.any() and (feasible.all() or name == "graph with penalties")
    assert energies[feasible] == pytest.approx(model.energies(lifted[feasible]))
    assert (energies[~feasible] > model.energies(lifted[~feasible])).all()
    assert (view.project(lifted) == states).all()


def test_no_graph_for_a_knapsack_or_a_huge_sum():
    many = dimod.quicksum(dimod.Binaries(range(1000)))
    assert not views_of(cqm_of(OBJECTIVE, 2 * a + 3 * b + 4 * c <= 5))[1]
    assert not views_of(cqm_of(many, many == 5))[1]


def test_the_search_of_polynomials_solves_a_program(monkeypatch):
    assert run_only(monkeypatch, [Excitations], labs(11))["lowest_energy"] == 5
