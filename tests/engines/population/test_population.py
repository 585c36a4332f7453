import math

import dimod
import networkx as nx
import numpy as np
import pytest
from scipy.stats import chisquare

from dwave_houdayer.core import bits
from dwave_houdayer.core.runtime import Runtime
from dwave_houdayer.engines.population.annealing import Annealing, Round
from dwave_houdayer.engines.population.draws import Draws, are_balanced, estimate_size, marginals_of
from dwave_houdayer.engines.population.flips import FlipSpace
from dwave_houdayer.engines.population.recapture import draw_from_union, size_by_overlap
from dwave_houdayer.engines.population.roaming import roam
from dwave_houdayer.inputs.model import read_model
from dwave_houdayer.level.product import Level
from tests.composite.support import pairs_model
from tests.oracles import KINDS, random_model, triangles


def every_state(model):
    states = np.arange(2**model.num_variables, dtype=np.uint64)[:, None]
    return states, model.energies(states)


@pytest.mark.parametrize("kind", KINDS)
def test_walkers_follow_the_boltzmann_law_and_know_their_energies(kind):
    model = read_model(random_model(kind, 0, 8))
    energies = every_state(model)[1]
    beta = 1 / energies.std()
    walkers = FlipSpace(model)(16_000, np.random.default_rng(0))
    walkers.sweep(beta, 30)
    assert walkers.energies == pytest.approx(model.energies(walkers.states()))
    law = np.exp(-beta * (energies - energies.min()))
    seen = np.bincount(walkers.states()[:, 0].astype(int) % 32, minlength=32)
    expected = np.bincount(np.arange(len(law)) % 32, law)
    assert chisquare(seen, expected * seen.sum() / expected.sum()).pvalue > 1e-3


def test_cluster_moves_mix_walkers_and_keep_the_law():
    """At this temperature no single flip is made, and only clusters can pass between partners."""
    model = read_model(pairs_model(6))
    walkers = FlipSpace(model)(16, np.random.default_rng(0))
    before = np.random.default_rng(1).choice([-1, 1], (16, 6)).repeat(2, axis=1)
    walkers.place(bits.pack(before))
    walkers.sweep(50.0, 40)
    assert (walkers.energies == -6).all()
    assert (bits.unpack(walkers.states(), 12).sum(axis=0) == before.sum(axis=0)).all()
    assert (bits.find(walkers.states(), bits.pack(before)) < 0).sum() > 8


def test_take_copies_the_chosen_walkers():
    rng = np.random.default_rng(0)
    walkers = FlipSpace(read_model(triangles(30)))(48, rng)
    states, energies, chosen = walkers.states(), walkers.energies, rng.integers(48, size=48)
    walkers.take(chosen)
    assert (walkers.states() == states[chosen]).all() and (walkers.energies == energies[chosen]).all()


@pytest.mark.parametrize("tolerance", [1e-9, 2.5])
@pytest.mark.parametrize("kind", KINDS)
def test_annealing_counts_the_level_as_brute_force_does(kind, tolerance):
    model = read_model(random_model(kind, 1))
    states, energies = every_state(model)
    level = states[energies <= energies.min() + tolerance]
    annealing = Annealing(
        model, FlipSpace(model), Round(8, 1024, 2.0, 9e9), np.random.default_rng(0), Runtime(None, 1)
    )
    draws = annealing.run(energies.max(), tolerance, lambda: True, lambda _: None)
    assert (bits.find(draws.states, level) >= 0).all() and are_balanced(draws)
    assert draws.log_size == pytest.approx(math.log(len(level)), abs=0.12)
    truth = bits.unpack(level, model.num_variables, low=0).mean(axis=0)
    assert marginals_of(draws, model.num_variables).shares == pytest.approx(truth, abs=0.06)


def made_up_draws(sizes):
    source = np.repeat(np.arange(len(sizes)), 100)
    log_weights = np.log(np.array(sizes)[source] / len(source))
    return Draws(np.zeros((len(source), 1), np.uint64), 0.0 * source, log_weights, source, len(sizes))


def test_no_estimate_from_populations_that_disagree_with_each_other_or_with_the_found_set():
    assert not are_balanced(made_up_draws([1, 1, 2, 1, 30, 1, 2, 1]))
    draws, half = made_up_draws([990, 1010] * 4), np.arange(800) % 2 == 0
    assert math.exp(estimate_size(draws, half, math.log(500)).log) == pytest.approx(1000)
    assert estimate_size(draws, half, math.log(50)) is None
    assert estimate_size(draws, half & False, math.log(900)) is None


@pytest.mark.parametrize(("each", "tells"), [(300, True), (10, False)])
def test_the_overlap_of_random_subsets_gives_the_size(each, tells):
    rng = np.random.default_rng(0)
    subsets = [rng.choice(2000, each, replace=False).astype(np.uint64)[:, None] for _ in range(8)]
    draws, coverage = draw_from_union([Level.of_states(some, 11) for some in subsets], 1000, rng)
    assert math.exp(draws.log_size) == pytest.approx(len(np.unique(subsets)), rel=0.03)
    size = size_by_overlap(draws, coverage)
    assert (size is not None) == tells
    assert not tells or (size.low < math.log(2000) < size.high and abs(size.log - math.log(2000)) < 0.1)


def test_walks_keep_to_the_level_and_forget_their_start():
    model, start = read_model(triangles(20)), bits.pack(np.array([[1, 1, -1] * 20]))
    states = roam(FlipSpace(model), start, -20, 2000, np.random.default_rng(0), lambda: True)
    assert len(bits.distinct(states)) == 2000 and (model.energies(states) == -20).all()
    assert np.abs(bits.unpack(states, 60).mean(axis=0)).max() < 0.12


def test_walkers_that_cannot_move_give_nothing():
    model = read_model(dimod.BQM.from_ising({}, dict.fromkeys(nx.grid_2d_graph(6, 6).edges, -1)))
    starts = bits.pack(np.array([[1] * 36, [-1] * 36]))
    assert not len(roam(FlipSpace(model), starts, -60, 100, np.random.default_rng(0), lambda: True))
