import collections

import networkx as nx
import numpy as np
import pytest
from scipy import stats

from dwave_houdayer import problems
from dwave_houdayer.core import bits
from dwave_houdayer.engines.moves.lookahead import look_ahead
from dwave_houdayer.inputs.model import read_model
from tests import oracles
from tests.engines.moves.test_moves import contents, new_pool
from tests.oracles import KINDS, random_model, random_rows


def always_look_ahead(monkeypatch):
    monkeypatch.setattr("dwave_houdayer.engines.moves.pool.LOOKAHEAD_CLUSTER", 0)
    monkeypatch.setattr("dwave_houdayer.engines.moves.pool.LOOKAHEAD_CLUSTER_SHARE", 0)


@pytest.mark.parametrize("kind", KINDS)
def test_each_pair_gets_one_of_the_twins_clusters(kind):
    model = random_model(kind, 0, 150)
    rows, graph = random_rows(model, 6, 0), oracles.graph_of(model)
    ahead = look_ahead(read_model(model).spin, bits.pack(rows), 70, np.random.default_rng(0))
    for (one, other), cluster in zip(rows[ahead.pairs], bits.unpack(ahead.clusters, 150)):
        assert set(np.flatnonzero(cluster > 0)) in list(map(set, oracles.clusters(graph, one, other)))


@pytest.mark.parametrize("capacity", [None, 50])
def test_states_stay_distinct_and_their_energies_true(monkeypatch, capacity):
    always_look_ahead(monkeypatch)
    model = problems.grid(12, 12, couplings="gaussian", seed=0)
    pool = new_pool(model, random_rows(model, 8, 0), 0, capacity)
    pool.move(1)
    pool.move(1500)
    states = contents(pool, model)
    assert pool.tally["moves"] == 1500 and len(set(states)) == len(states) > 30
    assert np.ptp(oracles.energies_of(model, states) - pool.scores()) < 1e-9


def test_the_law_of_a_growing_pool_is_the_same(monkeypatch):
    model = problems.spin_glass(nx.path_graph(7), seed=0)
    rows = [[1] * 7, [-1, -1, -1, 1, -1, 1, -1], [1, -1, 1, 1, 1, -1, -1]]

    def outcomes(seeds):
        counts, used = collections.Counter(), 0
        for seed in seeds:
            pool = new_pool(model, rows, seed)
            pool.move(1)
            pool.move(6)
            counts[int(pool.tally["size"]), int(pool.seed_hits()[0] > 0)] += 1
            used += pool.tally["looked_up"]
        return counts, used

    plain, unused = outcomes(range(700))
    always_look_ahead(monkeypatch)
    helped, used = outcomes(range(700, 1400))
    assert unused == 0 and used > 1400
    table = [[plain[key], helped[key]] for key in plain | helped if plain[key] + helped[key] >= 10]
    assert len(table) > 6 and stats.chi2_contingency(table).pvalue > 0.001
