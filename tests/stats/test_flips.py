"""Verdicts on wide levels that are not known whole."""

import functools

import dimod
import networkx as nx
import numpy as np
import pytest

from dwave_houdayer import ResamplingWarning, problems, resample, solution_space, stats, summary
from dwave_houdayer.core import bits
from dwave_houdayer.inputs.model import read_model
from dwave_houdayer.stats import flips
from tests.cases import colouring
from tests.oracles import KINDS, energies_of, random_model, random_rows

WIDE = {"solve_whole": False, "max_width": 2, "effort": 0.1, "num_moves": 300, "max_states": 8}


@functools.cache
def uniform(kind):
    """A model, and exactly uniform ground states by rejection."""
    rng = np.random.default_rng(0)
    if kind == "colouring":
        graph = nx.gnm_random_graph(20, 25, 1)
        colours = rng.integers(6, size=(1_500_000, 20), dtype=np.int8)
        for u, v in graph.edges:
            colours = colours[colours[:, u] != colours[:, v]]
        return colouring(graph, 6), np.eye(6, dtype=np.int8)[colours].reshape(len(colours), -1)
    clauses = problems.random_ksat(40, 30, seed=1)
    rows = rng.integers(2, size=(800_000, 40), dtype=np.int8)
    for clause in clauses:
        rows = rows[(rows[:, np.abs(clause) - 1] == (np.array(clause) > 0)).any(axis=1)]
    return problems.cnf(clauses, num_variables=40), rows


def labelled(model, rows):
    return rows, sorted(model.variables)


@pytest.mark.parametrize("kind", ["colouring", "3-SAT"])
def test_p_values_of_a_fair_child_are_not_too_small(kind):
    model, rows = uniform(kind)
    model, states, rng = read_model(model), bits.pack(rows), np.random.default_rng(0)
    reads = [states[rng.choice(len(states), 50, replace=False)] for _ in range(400)]
    p = np.array([flips.compare_flips(model, some, np.ones(50, int), 1, rng).p_value for some in reads])
    assert (p < 0.01).mean() <= 0.02 and 0.02 < (p < 0.2).mean() <= 0.22


@pytest.mark.parametrize("method", ["auto", "recombine", "moves"])
@pytest.mark.parametrize("kind", ["colouring", "3-SAT"])
def test_a_fair_child_passes_and_a_planted_bias_is_caught(kind, method):
    model, rows = uniform(kind)

    def verdict(reads):
        return summary(resample(model, labelled(model, reads), method=method, seed=1, **WIDE)).sections[
            "Bias"
        ]

    assert not any("is biased" in verdict(rows[50 * run : 50 * run + 50]) for run in range(4))
    assert "cannot tell" in verdict(rows[:4])
    assert "is biased" in verdict(rows[rows[:, 0] == 1][:100])


def test_a_partial_space_is_no_reference():
    model, rows = uniform("colouring")
    fair, planted = (
        dimod.SampleSet.from_samples_bqm(labelled(model, reads[:60]), model)
        for reads in (rows, rows[rows[:, 0] == 1])
    )
    space = solution_space(model, fair, method="moves", num_moves=2000, seed=1)
    assert stats.marginal_bias(fair, space).p_value > 0.01
    assert stats.marginal_bias(space.sample(500, seed=1), space).p_value > 0.01
    assert stats.marginal_bias(planted, space).p_value < 1e-3
    with pytest.warns(ResamplingWarning, match="cannot be tested"):
        assert stats.marginal_bias(fair.truncate(3), space).p_value == 1


@pytest.mark.parametrize("kind", KINDS)
def test_the_cost_of_each_flip_equals_brute_force(kind):
    model = random_model(kind, 0)
    rows = random_rows(model, 5, 0)
    shares = flips._energy_shares(read_model(model).spin, np.where(rows > 0, 1, -1).astype(np.int8))
    for i in range(rows.shape[1]):
        flipped = rows.copy()
        flipped[:, i] = sum(model.vartype.value) - rows[:, i]
        assert -2 * shares[:, i] == pytest.approx(energies_of(model, flipped) - energies_of(model, rows))
