import dimod
import networkx as nx
import numpy as np
import pytest
from scipy import stats

from dwave_houdayer import problems
from dwave_houdayer.core import bits, terms
from dwave_houdayer.core.budget import Budget
from dwave_houdayer.core.runtime import Runtime
from dwave_houdayer.engines.thermal import trial_moves
from dwave_houdayer.engines.thermal.chains import (
    Stepper,
    from_groups,
    group_seeds,
    new_chains,
    plain_ladder,
    to_groups,
)
from dwave_houdayer.engines.thermal.mixing import measure_mixing
from dwave_houdayer.engines.thermal.pacing import Pacer
from dwave_houdayer.engines.thermal.updates import make_graph
from dwave_houdayer.inputs.model import read_model
from tests.boltzmann_oracles import all_states, ferromagnet, glass


def warm_chains(bqm, betas, groups, steps, cluster_moves=False):
    rng, graph = np.random.default_rng(0), make_graph(read_model(bqm).spin)
    stepper, ladder = Stepper(graph, Pacer(graph, Budget(Runtime(num_threads=1)))), plain_ladder(betas)
    ladder.cluster_moves[:] = cluster_moves
    starts = rng.integers(2**16, size=(groups, 1, len(bqm.variables)), dtype=np.uint16)
    chains = new_chains(starts, len(betas), group_seeds(rng, groups))
    stepper.advance_all(chains, ladder, steps)
    return stepper, chains, ladder


@pytest.mark.parametrize("rows, n", [(1, 1), (16, 64), (70, 130), (3, 0)])
def test_states_survive_being_grouped(rows, n):
    states = bits.pack(np.random.default_rng(0).integers(2, size=(rows, n)))
    assert (from_groups(to_groups(states, n)[:, 0])[:rows] == states).all()


@pytest.mark.parametrize("cluster_moves", [False, True])
def test_every_rung_has_its_distribution_and_knows_its_energies(cluster_moves):
    bqm, betas = glass(5, seed=3), [0.0, 0.3, 0.7]
    _, chains, _ = warm_chains(bqm, betas, 2000, 30, cluster_moves)
    model, every = read_model(bqm), bits.pack(all_states(bqm))
    for rung, beta in enumerate(betas):
        states = from_groups(chains.states[:, rung])
        np.testing.assert_allclose(chains.energies[:, rung].ravel(), model.energies(states), atol=1e-12)
        weights = np.exp(-beta * model.energies(every))
        counts = np.bincount(bits.find(states, every), minlength=len(every))
        assert stats.chisquare(counts, weights / weights.sum() * len(states)).pvalue > 1e-3


def test_swap_rates_equal_the_exact_ones():
    bqm, betas = glass(6), np.array([0.1, 0.4, 0.9])
    offered, accepted = warm_chains(bqm, betas, 4, 2001)[1].swap_counts()
    energies = bqm.energies((all_states(bqm), range(6)))
    weights = np.exp(-betas[:, None] * energies)
    weights /= weights.sum(axis=1, keepdims=True)
    for rung, step in enumerate(np.diff(betas)):
        chance = np.exp(-step * (energies[:, None] - energies)).clip(max=1)
        assert accepted[rung] / offered[rung] == pytest.approx(
            weights[rung] @ chance @ weights[rung + 1], abs=0.01
        )


def test_a_move_flips_one_whole_cluster_of_each_pair_and_keeps_their_energy():
    bqm = problems.grid(7, 7, couplings="gaussian", seed=0)
    stepper, chains, _ = warm_chains(bqm, [0.2, 1.5], 6, 5)
    graph, spin = nx.Graph(list(bqm.quadratic)), read_model(bqm).spin
    moved = trial_moves._tried(stepper.graph, chains.states, np.random.default_rng(0))
    before, after = (states.reshape(-1, 2, 8, 1).transpose(0, 2, 1, 3).reshape(-1, 2, 1) for states in moved)
    for old, new in zip(before, after):
        values, flipped = bits.unpack(old, 49), bits.unpack(old ^ new, 49, low=0)
        clusters = list(nx.connected_components(graph.subgraph(np.flatnonzero(values[0] != values[1]))))
        assert (flipped[0] == flipped[1]).all() and set(np.flatnonzero(flipped[0])) in clusters
        assert terms.energies(spin, new).sum() == pytest.approx(terms.energies(spin, old).sum())


def test_moves_pay_in_a_cold_plane_but_not_when_hot_or_dense():
    rng = np.random.default_rng(0)
    stepper, chains, _ = warm_chains(problems.grid(16, 16, couplings="gaussian", seed=0), [0.1, 3], 4, 100)
    assert trial_moves.rungs_where_moves_pay(stepper.graph, chains, rng).tolist() == [False, True]
    stepper, chains, _ = warm_chains(dimod.generators.ran_r(1, 30, seed=0), [0.1, 3], 4, 100)
    assert not trial_moves.rungs_where_moves_pay(stepper.graph, chains, rng).any()


def test_the_autocorrelation_time_of_two_coupled_spins_is_the_known_one():
    # A sweep multiplies either spin's expected value by tanh(beta)**2.
    decay = np.tanh(1.2) ** 2
    mixing = measure_mixing(*warm_chains(ferromagnet(2, 0.0), [1.2], 400, 30), 64)
    lags = np.arange(1, 32)
    assert mixing.target_time == pytest.approx(0.5 + (1 - lags / 32) @ decay**lags, rel=0.06)


def test_cluster_moves_do_not_hide_chains_that_are_stuck():
    mixing = measure_mixing(*warm_chains(ferromagnet(12, 0.0), [2.0, 3.0], 4, 30, cluster_moves=True), 1024)
    assert not mixing.settled and not mixing.moving
