import itertools

import dimod
import numpy as np
import pytest

from dwave_houdayer.core import bits, sweeps, terms
from dwave_houdayer.core.sweeps import LANES
from dwave_houdayer.inputs.model import read_model


def random_terms(rng, n, draw, degrees=(1, 2)):
    biases = {
        tuple(rng.choice(n, degree, replace=False).tolist()): draw()
        for degree in degrees
        for _ in range(2 * n)
    }
    return read_model(dimod.BinaryPolynomial({(i,): 0.0 for i in range(n)} | biases, "SPIN")).spin


def random_spins(rng, n):
    return sweeps.replicas(rng.integers(2**LANES, size=n, dtype=np.uint64))


def energies(model, spins):
    return terms.energies(model, bits.pack(spins.T))


def slow_quench(model, spins):
    spins = spins.copy()
    for i in sweeps.prepare(model).fine.row // LANES:
        before = energies(model, spins)
        spins[i] *= -1
        spins[i, energies(model, spins) >= before] *= -1
    return spins


def test_columns_survive_a_round_trip():
    columns = np.array([0, 1, 2**15, 2**16 - 1, 2**40 + 6], np.uint64)
    spins = sweeps.replicas(columns)
    assert spins[1].tolist() == [1] + [-1] * 15
    assert spins.ctypes.data % 64 == 0
    assert (sweeps.columns(spins) == columns % 2**16).all()


@pytest.mark.parametrize("degrees", [(1, 2), (1, 2, 3, 5)])
@pytest.mark.parametrize("size", [1.0, 2.0**-400, 2.0**400])
@pytest.mark.parametrize("kind", ["ties", "gaussian", "penalties"])
def test_a_quench_equals_its_slow_twin(kind, size, degrees):
    rng = np.random.default_rng(1)
    draw = {
        "ties": lambda: size * rng.choice([-1, 1]),
        "gaussian": lambda: size * rng.normal(),
        "penalties": lambda: size * (rng.choice([-1e4, 1e4]) + rng.integers(-3, 4)),
    }[kind]
    model, spins = random_terms(rng, 31, draw, degrees), random_spins(rng, 31)
    expected = slow_quench(model, spins)
    sweeps.anneal(sweeps.prepare(model), spins, np.zeros((1, LANES)), np.uint64(0))
    assert (spins == expected).all()


@pytest.mark.parametrize("coarse, degrees", [(True, (1, 2)), (False, (1, 2)), (False, (1, 2, 3))])
def test_each_lane_settles_at_its_own_temperature(coarse, degrees):
    rng = np.random.default_rng(2)
    model, spins = random_terms(rng, 8, rng.normal, degrees), random_spins(rng, 8)
    prepared = sweeps.prepare(model)
    temperatures = np.linspace(2.5, 3.9, LANES)
    assert not coarse or prepared.coldest_coarse < 2.5 / prepared.unit < 3.9 / prepared.unit < 2**14
    prepared = prepared if coarse else prepared._replace(coldest_coarse=np.inf)
    seen = []
    for seed in range(3000):
        sweeps.anneal(prepared, spins, np.tile(temperatures, (5, 1)), np.uint64(seed))
        seen.append(spins.T.copy())
    means = energies(model, np.concatenate(seen).T).reshape(-1, LANES).mean(axis=0)
    levels = energies(model, np.array(list(itertools.product([-1, 1], repeat=8))).T)
    weights = np.exp(-levels / temperatures[:, None])
    assert means == pytest.approx(weights @ levels / weights.sum(axis=1), abs=4 * levels.std() / 3000**0.5)


def test_integers_are_used_only_where_their_rounding_is_not_felt():
    rng = np.random.default_rng(3)
    assert sweeps.prepare(random_terms(rng, 30, lambda: rng.integers(-7, 8))).coldest_coarse == 0
    penalties = sweeps.prepare(random_terms(rng, 30, lambda: 1e4 + rng.random()))
    assert penalties.coldest_coarse * penalties.unit > 1


def test_a_seed_repeats_a_schedule_that_changes_number_type():
    rng = np.random.default_rng(4)
    model, start = random_terms(rng, 60, rng.normal), random_spins(rng, 60)
    schedule = np.array([np.inf, 1e9, 3, 2, 1, 0.5, 0, 0])[:, None]
    results = [sweeps.replicas(sweeps.columns(start)) for _ in range(3)]
    for spins, seed in zip(results, [5, 5, 6]):
        sweeps.anneal(sweeps.prepare(model), spins, schedule, np.uint64(seed))
    assert (results[0] == results[1]).all() and (results[0] != results[2]).any()
    assert (energies(model, results[0]) < energies(model, start)).all()


@pytest.mark.parametrize("n", [0, 3])
def test_models_without_biases_are_left_alone_by_a_quench(n):
    model = sweeps.prepare(read_model(dimod.BQM(n, "SPIN")).spin)
    spins = sweeps.replicas(np.arange(n, dtype=np.uint64))
    for length in 0, 1:
        sweeps.anneal(model, spins, np.zeros((length, LANES)), np.uint64(0))
    assert sweeps.columns(spins).tolist() == list(range(n))


def test_spins_of_another_model_are_refused():
    model = sweeps.prepare(read_model(dimod.BQM(3, "SPIN")).spin)
    with pytest.raises(ValueError, match="one row for each variable"):
        sweeps.anneal(model, sweeps.replicas(np.zeros(2, np.uint64)), np.zeros((1, LANES)), np.uint64(0))
