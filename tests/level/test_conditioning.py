"""`given` and `correlations`, against the listed states of the space that they start from."""

import itertools
import math
import pickle

import dimod
import networkx as nx
import numpy as np
import pytest

from dwave_houdayer import solution_space
from dwave_houdayer.level import correlation
from tests.level.support import MAKES, as_set, space_of, table_of
from tests.oracles import KINDS, graph_of, random_model, triangles

PAIRS = list(itertools.product(range(12), repeat=2))


def assert_holds_just(space, rows, graph):
    assert space.count == len(rows) and as_set(table_of(space)) == as_set(rows)
    if not len(rows):
        return
    assert as_set(space.sample(20, seed=0).record.sample) <= as_set(rows)
    assert list(space.marginals().values()) == pytest.approx((rows == 1).mean(axis=0))
    assert space.backbone() == {v: rows[0, v] for v in range(12) if len(set(rows[:, v])) == 1}
    assert list(space.correlations(PAIRS).values()) == pytest.approx((rows.T @ rows).ravel() / len(rows))
    free = graph.subgraph(set(graph) - set(space.backbone())).copy()
    free.remove_edges_from([(u, v) for u, v in free.edges if len(set(rows[:, u] == rows[:, v])) > 1])
    assert sorted(space.free_clusters()) == sorted(map(sorted, nx.connected_components(free)))


@pytest.mark.parametrize("make", MAKES)
@pytest.mark.parametrize("kind", KINDS)
def test_a_chain_of_conditions_equals_filtering(kind, make):
    for seed in range(2):
        whole, rng, graph = (
            space_of(kind, make, seed),
            np.random.default_rng(seed),
            graph_of(random_model(kind, seed)),
        )
        space, everything = whole, table_of(whole)
        rows = everything
        assert_holds_just(space, rows, graph)
        for size in 0, 1, 2, 1:
            variables = rng.choice(12, size, replace=False)
            values = rng.choice(sorted(space.vartype.value), size)
            space = pickle.loads(pickle.dumps(space.given(dict(zip(variables.tolist(), values)))))
            rows = rows[(rows[:, variables] == values).all(axis=1)]
            assert_holds_just(space, rows, graph)
            assert (space.energy, space.complete) == (whole.energy, whole.complete)
            for row in everything[:4]:
                assert (dict(enumerate(row)) in space) == (tuple(row) in as_set(rows))


def test_a_level_too_large_to_list(monkeypatch):
    monkeypatch.setattr(correlation, "_BRANCHES_PER_CALL", 1)
    space = solution_space(triangles(700), np.ones((1, 2100))).given({0: 1, 3: 1, 4: 1})
    assert space.count == 3 * 6**698 and space.backbone() == {0: 1, 3: 1, 4: 1, 5: -1}
    expected = {(0, 1): -1 / 3, (1, 5): 1 / 3, (1, 2000): 0, (2098, 2099): -1 / 3}
    assert space.correlations(expected) == pytest.approx(expected)


def test_correlations_of_a_frustrated_ring():
    """One of the n bonds is broken, so spins d apart agree unless it is one of those d."""
    n = 501
    ring = dimod.BQM.from_ising({}, {(i, (i + 1) % n): -1 if i < n - 1 else 1 for i in range(n)})
    pairs = np.sort(np.random.default_rng(0).integers(n, size=(200, 2)))
    found = solution_space(ring, np.ones((1, n))).correlations(pairs)
    assert found == pytest.approx({(u, v): 1 - 2 * (v - u) / n for u, v in pairs.tolist()})


def test_an_empty_space():
    space = pickle.loads(pickle.dumps(solution_space(triangles(1), [[1, 1, 1]]).given({0: 1, 1: 1, 2: 1})))
    assert (space.count, space.log2_count, space.energy, space.complete) == (0, -math.inf, -1, True)
    assert "0 states" in repr(space) and space.variables == [0, 1, 2] and space.given({0: -1}).count == 0
    assert (list(space.states()), space.backbone(), space.free_clusters()) == ([], {}, [])
    assert [[1, 1, -1]] not in space
    for rows in space.sample(0), space.diverse(3), space.sample_where(lambda rows: rows[:, 0] > 0, 3):
        assert len(rows) == 0 and list(rows.variables) == [0, 1, 2]
    for call in lambda: space.sample(1), space.marginals, lambda: space.correlations([(0, 1)]):
        with pytest.raises(ValueError, match="the space is empty"):
            call()


def test_bad_conditions_and_pairs_are_named():
    space = solution_space(triangles(1), [[1, 1, 1]])
    for call, argument, error, message in [
        (space.given, {7: 1}, ValueError, "variable 7, which the model lacks"),
        (space.given, {0: 0}, ValueError, "variable 0 cannot be 0: SPIN values are -1 and 1"),
        (space.given, {0: [1]}, ValueError, "cannot be"),
        (space.given, {0: "1"}, ValueError, "cannot be"),
        (space.given, [(0, 1)], TypeError, "takes a dict"),
        (space.correlations, [(0, "x")], ValueError, "variable 'x', which the model lacks"),
        (space.correlations, (0, 1), ValueError, "two variables"),
        (space.correlations, [(0, 1, 2)], ValueError, "two variables"),
        (space.correlations, [(0, [1])], TypeError, "labels"),
        (space.correlations, None, TypeError, "list of pairs"),
    ]:
        with pytest.raises(error, match=message):
            call(argument)
