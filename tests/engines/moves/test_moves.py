import collections
import itertools

import dimod
import numpy as np
import pytest
from scipy import stats

from dwave_houdayer import ResamplingWarning, problems, resample
from dwave_houdayer.core import bits
from dwave_houdayer.engines.moves.kernels import Rules
from dwave_houdayer.engines.moves.pool import Pool
from dwave_houdayer.inputs.model import read_model
from tests import oracles
from tests.oracles import KINDS, random_model, random_rows, rows_of, triangles

KEEP_ALL = Rules(tolerance=1e-9)


def moves(model, rows, **options):
    return resample(model, rows, **{"method": "moves", "seed": 0, **options})


def new_pool(model, rows, seed, capacity=None):
    rng = np.random.default_rng(seed)
    return Pool(read_model(model).spin, bits.pack(np.array(rows)), KEEP_ALL, capacity, rng)


def contents(pool, model):
    states = pool.states(np.arange(pool.tally["size"]))
    return list(map(tuple, bits.unpack(states, len(model.variables), oracles.values_of(model)[0]).tolist()))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("size", [12, 150])
def test_one_move_flips_one_of_the_twins_clusters_and_conserves_energy(kind, size):
    model = random_model(kind, size // 50, size)
    one = random_rows(model, 1, 0)[0]
    other = np.where(np.random.default_rng(1).random(size) < 0.3, sum(oracles.values_of(model)) - one, one)
    one, other = tuple(one.tolist()), tuple(other.tolist())
    possible = [
        {one, other, *oracles.move(one, other, c)}
        for c in oracles.clusters(oracles.graph_of(model), one, other)
    ]
    for seed in range(10):
        pool = new_pool(model, [one, other], seed)
        pool.move(1)
        states = contents(pool, model)
        assert set(states) in possible
        energies = oracles.energies_of(model, states)
        assert energies[:2].sum() == pytest.approx(energies[-2:].sum())
        assert pool.scores() == pytest.approx(energies - energies[0])


@pytest.mark.parametrize("kind", KINDS)
def test_tracked_energies_stay_true_over_many_generations(kind):
    model = random_model(kind, 1, 150)
    pool = new_pool(model, random_rows(model, 8, 0), 0)
    pool.move(2000)
    states = contents(pool, model)
    energies = oracles.energies_of(model, states)
    assert len(set(states)) == len(states)
    assert pool.scores() == pytest.approx(energies - energies[0])


@pytest.mark.parametrize("sizes", [(1, 2, 7), (1, 1, 2, 2, 3, 5, 8, 8)])
def test_clusters_are_picked_in_proportion_to_their_size(sizes):
    """Both ways of picking: a scan among few blocks, rejection among many."""
    firsts = np.cumsum([0, *sizes])
    bqm = dimod.BQM(firsts[-1], "SPIN")
    bqm.add_quadratic_from((v - 1, v, -1) for v in range(firsts[-1]) if v not in firsts)
    picked = collections.Counter()
    for seed in range(600):
        pool = new_pool(bqm, [[1] * firsts[-1], [-1] * firsts[-1]], seed)
        pool.move(1)
        new = np.array(contents(pool, bqm)[2:])
        cluster = min((np.flatnonzero(row > 0) for row in new), key=lambda ones: len(set(firsts) & set(ones)))
        picked[cluster[0]] += 1
    observed = [picked[first] for first in firsts[:-1]]
    assert stats.chisquare(observed, 600 * np.array(sizes) / firsts[-1]).pvalue > 1e-3


def test_blocks_whose_couplings_cancel_stay_in_one_cluster():
    bqm = dimod.BQM.from_ising({}, {(0, 1): -1, (0, 2): 1, (1, 2): -1, (2, 3): -1, (3, 4): -1})
    rows = [(1, 1, 1, 1, 1), (-1, -1, -1, 1, 1), (1, 1, -1, -1, -1)]
    pool = new_pool(bqm, rows, 0)
    pool.move(5000)
    assert set(contents(pool, bqm)) == oracles.closure(bqm, rows)


@pytest.mark.parametrize("kind", ["sparse", "components", "sat", "cubic_terms"])
@pytest.mark.parametrize("seed", range(3))
def test_ground_states_grow_to_their_closure_and_are_hit_evenly(kind, seed):
    model = random_model(kind, seed, size=13)
    ground = np.random.default_rng(seed).permutation(sorted(oracles.ground_level(model)[1]))[:4]
    result = moves(model, ground)
    closure = oracles.closure(model, ground)
    assert set(rows_of(result)) == closure
    assert result.info["houdayer"]["degeneracy"]["found"] == len(closure)
    if len(ground) > 1:
        hits = result.record.num_occurrences - result.record.child_occurrences
        assert hits.sum() == 2 * 2**17
        assert np.abs(hits - hits.mean()).max() < 6 * np.sqrt(hits.mean())


@pytest.fixture(scope="module")
def annealed():
    bqm = problems.chimera(4, couplings="pm1", seed=1)
    return bqm, anneal(bqm, num_reads=60, num_sweeps=8)


def anneal(bqm, **parameters):
    from dwave.samplers import SimulatedAnnealingSampler

    return SimulatedAnnealingSampler().sample(bqm, seed=1, **parameters)


def test_excited_states_alone_lower_the_energy(annealed):
    bqm, reads = annealed
    result = moves(bqm, reads)
    assert result.first.energy < reads.first.energy
    assert np.array_equal(result.record.energy, bqm.energies(result))


def test_levels_choose_what_enters_the_pool():
    bqm = triangles(2)
    rows = [(1, 1, -1, 1, 1, -1), (1, 1, 1, 1, -1, 1), (-1, -1, -1, -1, -1, -1)]
    found = [moves(bqm, rows, levels=k).info["houdayer"]["degeneracy"]["found"] for k in (1, 2, None)]
    expected = [len(oracles.lowest_of(bqm, list(oracles.closure(bqm, rows[:k])))[1]) for k in (1, 2, 3)]
    assert found == expected and found[0] < found[1]


def test_flip_fraction_rescues_a_single_state():
    bqm = triangles(4)
    row = [(1, 1, -1) * 4]
    assert moves(bqm, row).info["houdayer"]["stop_reason"] == "one_distinct_sample"
    result = moves(bqm, row, flip_fraction=0.2)
    assert len(result) > 100 and set(result.record.energy) == {-4}


def test_dense_models_say_that_clusters_span():
    bqm = random_model("dense", 0, 30)
    assert (
        moves(bqm, random_rows(bqm, 9, 0), num_moves=99).info["houdayer"]["stop_reason"]
        == "clusters_span_graph"
    )


class TestStoppingRules:
    bqm = triangles(5)
    rows = [(1, 1, -1) * 5, (1, -1, 1) * 5]  # their closure has 32 states

    def run(self, **options):
        info = moves(self.bqm, self.rows, **options).info["houdayer"]
        return info["stop_reason"], info["work"]["moves"], info["degeneracy"]["found"]

    def test_budget(self):
        assert self.run(num_moves=5000) == ("num_moves", 5000, 32)
        assert self.run(num_moves=0) == ("num_moves", 0, 2)

    def test_patience(self):
        reason, made, found = self.run(patience=300)
        assert (reason, found) == ("patience", 32) and 300 < made < 2000

    def test_known_count(self):
        reason, _, found = self.run(target_count=20)
        assert reason == "target_count" and found in (20, 21)

    def test_flat_histogram(self):
        reason, made, found = self.run(stop_when_flat=True, num_moves=2**22)
        assert (reason, found) == ("flat_histogram", 32) and made < 2**22

    def test_target_energy(self, annealed):
        bqm, reads = annealed
        result = moves(bqm, reads, target_energy=reads.first.energy - 2)
        assert result.info["houdayer"]["stop_reason"] == "target_energy"
        assert result.first.energy <= reads.first.energy - 2

    def test_time_limit(self):
        assert self.run(num_moves=10**15, time_limit=0.05)[0] == "time_limit"


@pytest.mark.parametrize("capacity", [2, 7, 100])
def test_a_full_pool_gives_up_its_worst_states_and_never_its_best(annealed, capacity):
    bqm, reads = annealed
    pool = new_pool(bqm, reads.aggregate().record.sample, 0, capacity)
    best, worst = pool.scores().min(), pool.scores().max()
    for until in range(50, 3000, 50):
        pool.move(until)
        assert pool.tally["size"] <= capacity and pool.scores().min() <= best
        best = pool.scores().min()
    assert pool.scores().max() <= worst
    result = moves(bqm, reads, max_pool=capacity, num_moves=3000)
    assert result.record.child_occurrences.sum() == 60
    assert (result.record.num_occurrences >= result.record.child_occurrences).all()


class TestEnergyWindow:
    @pytest.mark.parametrize("method", ["auto", "recombine", "moves"])
    def test_fills_from_short_anneals_of_a_torus(self, method):
        bqm = problems.cubic(6, seed=1)
        reads = anneal(bqm, num_reads=200, num_sweeps=10)
        low, high = np.percentile(reads.record.energy, [40, 60])
        result = resample(bqm, reads, energy_window=(low, high), method=method, seed=0)
        new = result.record.energy[result.record.child_occurrences == 0]
        assert len(new) == 4096 and low <= new.min() and new.max() <= high
        assert result.info["houdayer"]["stop_reason"] == "window_filled"
        assert len(result.aggregate()) == len(result)
        assert np.array_equal(result.record.energy, bqm.energies(result))

    def test_is_steered_to_a_window_that_no_sample_is_in(self, annealed):
        bqm, reads = annealed
        high = reads.first.energy - 2
        result = moves(bqm, reads, energy_window=(-np.inf, high), max_states=50)
        assert (result.record.energy[result.record.child_occurrences == 0] <= high).sum() == 50

    def test_polynomials(self):
        poly = random_model("cubic_terms", 1, 40)
        rows = random_rows(poly, 20, 0)
        middle = np.median(oracles.energies_of(poly, rows)).round()
        result = moves(poly, rows, energy_window=(middle, middle), max_states=100)
        new = list(itertools.compress(rows_of(result), result.record.child_occurrences == 0))
        assert oracles.energies_of(poly, new).tolist() == [middle] * 100

    def test_an_unreachable_window_is_explained(self, annealed):
        bqm, reads = annealed
        with pytest.warns(ResamplingWarning, match="nearest energy"):
            result = moves(bqm, reads, energy_window=(-1e4, -9e3), num_moves=2000)
        assert result.info["houdayer"]["stop_reason"] == "window_unreachable"
        assert result.record.child_occurrences.all()
