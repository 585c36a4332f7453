import itertools

import dimod
import networkx as nx
import numpy as np
import pytest

from dwave_houdayer import problems
from dwave_houdayer.core import bits
from dwave_houdayer.core.peeling import peel
from dwave_houdayer.core.terms import energies
from dwave_houdayer.inputs.model import read_model
from tests.oracles import random_model


def every_state(size):
    return bits.pack(np.array(list(itertools.product([0, 1], repeat=size))))


@pytest.mark.parametrize("couplings", ["pm1", (1, 2, 3), "gaussian"])
@pytest.mark.parametrize("seed", range(6))
def test_each_state_of_the_core_is_completed_at_its_brute_force_energy(couplings, seed):
    rng = np.random.default_rng(seed)
    graph = nx.gnm_random_graph(13, 13 + 2 * seed, seed=seed)
    graph.add_edges_from(nx.complete_graph(5).edges)
    bqm = problems.spin_glass(graph, couplings=couplings, seed=seed)
    bqm.add_linear_from((v, rng.integers(-2, 3) * (seed % 2)) for v in range(0, 13, 2))
    terms = read_model(bqm).spin
    peeled, states = peel(terms), every_state(13)
    size = len(peeled.kept)
    assert 0 < size < 13

    cores, lowest = every_state(size), np.full(2**size, np.inf)
    np.minimum.at(lowest, bits.find(bits.select(states, 13, peeled.kept), cores), energies(terms, states))
    assert np.ptp(lowest - energies(peeled.core, cores)) < 1e-12
    on_ties = rng.integers(2**64, size=13, dtype=np.uint64)
    columns = np.array([peeled.complete(group, on_ties) for group in bits.to_columns(cores, size)])
    assert energies(terms, bits.from_columns(columns, len(cores))) == pytest.approx(lowest)


def test_a_free_spin_takes_the_value_asked_for():
    graph = nx.complete_graph(6)
    graph.add_edges_from([(0, 6), (1, 6)])
    peeled = peel(
        read_model(dimod.BQM.from_ising(dict.fromkeys(range(7), 0), dict.fromkeys(graph.edges, 1))).spin
    )
    core = np.array([0b11, 0, 0, 0, 0, 0], np.uint64)
    assert peeled.complete(core, np.full(7, 0b01, np.uint64))[6] & np.uint64(0b11) == 0b01


def test_models_with_nothing_to_gain_stay_as_they_are():
    for model in problems.cubic(4, seed=0), random_model("cubic_terms", 0):
        terms = read_model(model).spin
        assert peel(terms).core is terms
