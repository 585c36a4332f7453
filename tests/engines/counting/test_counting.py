"""The kernels, on any sites and sums, against enumeration."""

import itertools

import numpy as np
import pytest
from scipy import stats

from dwave_houdayer.core import bits
from dwave_houdayer.core.budget import Budget
from dwave_houdayer.core.runtime import Runtime
from dwave_houdayer.core.terms import build_terms
from dwave_houdayer.engines.counting.bit_diagram import to_part
from dwave_houdayer.engines.counting.counter import SiteCounter
from dwave_houdayer.engines.sites.cooling import true_prices
from dwave_houdayer.engines.sites.propagation import Propagator
from dwave_houdayer.engines.sites.sites import choose_sites, site_model, to_ones
from dwave_houdayer.engines.sites.structure import Structure, Sum
from dwave_houdayer.engines.sites.walking import proposals_for, start_walks, walk
from tests.constrained_models import structure_energies

SIZE = 12


def random_structure(seed, hard=False):
    rng = np.random.default_rng(seed)
    rows, columns = np.nonzero(np.triu(rng.random((SIZE, SIZE)) < 0.2, 1))
    lowest = -2 * (seed % 3 > 0)  # a third are conflicts alone, which make masks
    objective = build_terms(
        rng.integers(lowest, 1 - lowest, SIZE), (rows, columns, rng.integers(lowest, 3, len(rows)))
    )
    order = rng.permutation(SIZE)
    sums = [Sum(np.sort(order[k : k + 3]), np.ones(3), 1, 1, np.inf if hard else 2.0) for k in (0, 3, 5)]
    for _ in range(rng.integers(3)):
        members = np.sort(rng.choice(SIZE, 5, replace=False))
        low, width = float(rng.integers(4)), rng.integers(5) * hard
        sums.append(Sum(members, rng.choice([-2.0, 1, 1, 3], 5), low, low + width, np.inf if hard else 0.5))
    return Structure(objective, sums, [np.sort(order[9:])] if not hard else [])


def enumerated(structure):
    """The sites, their model, every choice of values, and its state and energy."""
    sites = choose_sites(structure)
    model = site_model(structure, sites)
    values = np.array(list(itertools.product(*map(range, model.sizes))))
    states = structure.states(to_ones(model, values, SIZE))
    return sites, model, values, states, structure_energies(structure, states)


def counted(structure, sites, model, ceiling, work):
    counter = SiteCounter(structure, sites, model, 0.0)
    found = counter.count(ceiling, 0.0, work, np.random.default_rng(0), Budget(Runtime()))
    part = found.layers and to_part(model, found.layers, SIZE, False)
    return (
        counter.tight(ceiling).floor,
        found.finished,
        part and sorted(part.unrank(np.arange(part.count()))[:, 0].tolist()),
    )


@pytest.mark.parametrize("hard", [False, True])
@pytest.mark.parametrize("slack", [0, 3])
def test_the_count_is_the_lowest_level_over_the_sites(hard, slack):
    for seed in range(40):
        structure = random_structure(seed, hard)
        sites, model, _, states, energies = enumerated(structure)
        if np.isfinite(lowest := energies.min()):
            floor, finished, found = counted(structure, sites, model, lowest + slack, 1e9)
            assert finished and floor <= lowest + 1e-9
            assert found == sorted(states[energies == lowest, 0].tolist())


def test_a_cut_count_holds_distinct_states_of_one_energy(monkeypatch):
    monkeypatch.setattr("dwave_houdayer.engines.counting.layers.LEAST_BRANCHES", 3)
    monkeypatch.setattr("dwave_houdayer.engines.counting.layers.LAYER_WORK", 0)
    monkeypatch.setattr("dwave_houdayer.engines.counting.counter.LAYER_WORK", 0)
    cut = 0
    for seed in range(30):
        structure = random_structure(seed)
        sites, model, _, _, energies = enumerated(structure)
        _, finished, found = counted(structure, sites, model, energies.min() + 4, 0)
        if found:
            cut += not finished
            assert len(set(found)) == len(found)
            assert np.ptp(structure_energies(structure, np.array(found, np.uint64)[:, None])) == 0
    assert cut > 10


@pytest.mark.parametrize("seed", range(3))
def test_walks_follow_the_boltzmann_law(seed):
    structure = random_structure(seed)
    _, model, _, states, energies = enumerated(structure)
    walks = start_walks(np.zeros((4000, len(model.sizes)), np.int64))
    walk(model, proposals_for(model), true_prices(model), walks, np.array([2.0]), 600, np.uint64(seed))
    assert_boltzmann(structure, model, walks, states, np.exp(-energies / 2))


def test_so_do_reversals_and_rotations_of_a_tour():
    grid, rng = np.arange(16).reshape(4, 4), np.random.default_rng(0)
    rows, columns = np.array([(a, b) for k in range(4) for a in grid[k] for b in grid[k - 1]]).T
    sums = [Sum(np.array(line), np.ones(4), 1, 1, 1.0) for line in [*grid, *grid.T]]
    structure = Structure(build_terms(np.zeros(16), (rows, columns, rng.random(len(rows)))), sums, [])
    model = site_model(structure, choose_sites(structure))
    states = structure.states(to_ones(model, np.array(list(itertools.product(range(5), repeat=4))), 16))
    walks, moves = start_walks(np.zeros((4000, 4), np.int64)), proposals_for(model)
    walk(model, moves, true_prices(model), walks, np.array([0.7]), 1500, np.uint64(0))
    assert len(moves.chain) == 4
    assert_boltzmann(structure, model, walks, states, np.exp(-structure_energies(structure, states) / 0.7))


def assert_boltzmann(structure, model, walks, states, weights):
    ends = structure.states(to_ones(model, walks.values, structure.num_variables))
    assert walks.energies == pytest.approx(structure_energies(structure, ends))
    shares, order = weights / weights.sum(), np.argsort(weights)
    bins = np.minimum(shares[order].cumsum() * 20, 19).astype(int)[np.argsort(order)]
    expected, seen = (
        np.bincount(bins, shares, 20) * len(ends),
        np.bincount(bins[bits.find(ends, states)], minlength=20),
    )
    assert stats.chisquare(seen[expected > 0], expected[expected > 0]).pvalue > 1e-3


def test_backtracking_finds_a_state_without_conflicts_exactly_where_there_is_one():
    verdicts = []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        rows, columns = np.nonzero(np.triu(rng.random((SIZE, SIZE)) < 0.5, 1))
        sums = [Sum(np.arange(k, k + 3), np.ones(3), 1, 1, 1.0) for k in range(0, SIZE, 3)]
        structure = Structure(build_terms(np.zeros(SIZE), (rows, columns, np.ones(len(rows)))), sums, [])
        _, model, values, _, energies = enumerated(structure)
        propagator = Propagator(model, 0.5)
        found, _ = propagator.attempt(10**6, rng)
        verdicts.append(propagator.refuted)
        assert propagator.refuted == (found is None) == (energies.min() > 0)
        assert found is None or energies[(values == found).all(axis=1)] == 0
    assert 5 < sum(verdicts) < 35


def test_a_count_near_a_state_holds_it_and_claims_no_more(monkeypatch):
    monkeypatch.setattr("dwave_houdayer.engines.counting.counter.NEAR_SHARE", 1)
    grown = 0
    for seed in range(30):
        structure = random_structure(seed)
        sites, model, values, states, energies = enumerated(structure)
        counter, best, rng = (
            SiteCounter(structure, sites, model, 0.0),
            energies.argmin(),
            np.random.default_rng(0),
        )
        count = counter.count(energies[best], 0.0, 1e9, rng, Budget(Runtime()), values[[best]])
        part = to_part(model, count.layers, SIZE, False)
        assert not count.finished and part.contains(states[[best]])[0]
        assert (energies[part.contains(states)] == energies[best]).all()
        grown += part.count() > 1
    assert grown > 10
