import math

import dimod
import networkx as nx
import numpy as np
import pytest

from dwave_houdayer import problems, resample, solution_space
from dwave_houdayer.core import bits
from dwave_houdayer.core.budget import Budget
from dwave_houdayer.core.runtime import Runtime
from dwave_houdayer.engines.exact import slicing as slices
from dwave_houdayer.engines.exact.fronts import anneal_order, fronts
from dwave_houdayer.engines.exact.incumbent import Problem
from dwave_houdayer.engines.exact.restarts import search_order
from dwave_houdayer.engines.exact.slicing import plan_slices, solve_slices
from dwave_houdayer.inputs.model import read_model
from tests.engines.exact.test_planning import terms_on, width_of
from tests.oracles import (
    KINDS,
    chimera_strip,
    ground_level,
    random_model,
    random_rows,
    states_of,
    strip_ground_level,
)


def shuffled(bqm, seed):
    result = dimod.BQM(bqm.vartype)
    result.add_linear_from((v, 0) for v in np.random.default_rng(seed).permutation(bqm.variables).tolist())
    result.update(bqm)
    return result


def test_a_front_is_the_neighbours_of_a_prefix():
    graph = nx.gnm_random_graph(30, 40, seed=0)
    order = np.random.default_rng(0).permutation(30)
    expected = [len(nx.node_boundary(graph, order[: k + 1].tolist())) for k in range(30)]
    assert fronts(terms_on(graph), order).tolist() == expected


def test_annealing_straightens_a_scrambled_order():
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(5, 12))
    order = anneal_order(terms_on(graph), np.random.default_rng(0).permutation(60), 200, lambda: True)
    assert sorted(order) == list(range(60)) and width_of(graph, order.tolist()) == 5


def test_a_hopeless_search_ends_though_its_work_is_unbounded():
    terms = read_model(problems.cubic(7, seed=0)).spin
    assert search_order(terms, 20, 2**20, math.inf, lambda: True) is None


@pytest.mark.parametrize(("length", "seed"), [(4, 0), (4, 1), (4, 2), (6, 3)])
def test_the_default_call_proves_chimera_of_treewidth_16_in_any_order(length, seed):
    bqm, order = chimera_strip(seed, length)
    space = solution_space(shuffled(bqm, seed), dict.fromkeys(bqm.variables, 1), seed=0)
    assert space.complete and (space.energy, space.count) == strip_ground_level(bqm, order)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(2))
def test_slices_give_the_brute_force_level(kind, seed):
    model = random_model(kind, seed)
    space = solution_space(model, random_rows(model, 1, 0), max_width=7, effort=16, seed=0)
    energy, states = ground_level(model)
    assert space.complete and space.energy == pytest.approx(energy)
    assert set(states_of(space)) == set(states)


@pytest.mark.parametrize("field", [0, 1])
def test_slices_alone_find_the_ground_level_and_a_mirror_halves_them(field):
    bqm = problems.spin_glass(nx.complete_graph(12), couplings="pm1", seed=3)
    bqm.add_linear(0, field)
    terms, (energy, states) = read_model(bqm).spin, ground_level(bqm)
    slicing = plan_slices(terms, 6, 1e9, lambda: True)
    assert slicing.width == 6 and len(slicing.sliced) == 4 + field
    arguments = Problem(terms, 0.0, 0.0, 6), slicing, np.ones(12, np.int8)
    ground, listed = solve_slices(*arguments, Budget(Runtime(num_threads=1)))
    flips = np.array(list(states)) * ground.spins
    assert ground.energy == energy and sorted(map(tuple, bits.unpack(listed, 12).tolist())) == sorted(states)
    assert (
        (flips[:, :, None] == flips[:, None]).all(axis=0) == (ground.flexible[:, None] == ground.flexible)
    ).all()
    assert solve_slices(*arguments, Budget(Runtime(), deadline=-1.0)) is None
    assert plan_slices(terms, 6, 1e5, lambda: True) is None


def test_a_time_limit_buys_a_proof_of_several_components_and_ends_with_it():
    graph = nx.disjoint_union_all([nx.complete_graph(22), nx.complete_graph(23), nx.cycle_graph(5)])
    bqm = problems.spin_glass(graph, couplings="pm1", seed=0)
    rows = random_rows(bqm, 1, 0)
    whole = solution_space(bqm, rows, max_width=22)
    assert whole.complete and not solution_space(bqm, rows, seed=0).complete
    info = resample(bqm, rows, time_limit=10**4, seed=0).info["houdayer"]
    assert info["stop_reason"] == "solved" and info["degeneracy"]["complete"]
    assert (info["lowest_energy"], info["degeneracy"]["found"]) == (whole.energy, whole.count)


@pytest.mark.parametrize("most_listed", [0, 1000])
def test_a_level_that_has_to_be_narrowed_is_complete_only_if_it_is_listed(monkeypatch, most_listed):
    monkeypatch.setattr(slices, "_MOST_LISTED", most_listed)
    model = random_model("sat", 0)
    space = solution_space(model, random_rows(model, 1, 0), max_width=4, effort=16, seed=0)
    assert set(states_of(space)) <= set(ground_level(model)[1]) and space.complete == bool(most_listed)
