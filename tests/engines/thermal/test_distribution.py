"""At the defaults, reads are as good as independent Boltzmann samples."""

import dimod
import numpy as np
import pytest
from dwave.graphs import chimera_elimination_order
from dwave.samplers import TreeDecompositionSampler

from dwave_houdayer import problems
from dwave_houdayer.engines.thermal.mixing import Mixing
from dwave_houdayer.errors import EquilibrationWarning
from dwave_houdayer.tempering import HoudayerTemperingSampler
from tests.boltzmann_oracles import ferromagnet, glass, one_hot, standard_errors

pytestmark = pytest.mark.filterwarnings("error::dwave_houdayer.errors.EquilibrationWarning")

sample = HoudayerTemperingSampler().sample

CASES = {
    "infinite temperature": (glass(10), 0),
    "hot spins": (glass(10), 0.2),
    "cold spins": (glass(10), 4),
    "frozen spins": (glass(8), 1e200),
    "hot binary": (glass(10, "BINARY"), 0.5),
    "cold binary": (glass(10, "BINARY"), 6),
    "two wells of like weight": (ferromagnet(10, 0.01), 5),
    "a start in a well without weight": (ferromagnet(12, 4.0), 3),
    "wells of unlike depth": (ferromagnet(4, 0.05) + ferromagnet(4, -0.03, -1000, first=4), 2),
    "penalties of 1e6": (one_hot(2, 4, 1e6), 2),
    "penalties of 1e10": (one_hot(2, 3, 1e10), 2),
    "flips that cost nothing": (dimod.BQM({}, {(i, (i + 1) % 6): -1 for i in range(6)}, 0, "SPIN"), 1),
    "free variables": (dimod.BQM({0: 0, 1: 0, 2: 0.3}, {}, 0, "BINARY"), 2),
    "no biases": (dimod.BQM(3, "SPIN"), 1),
}


@pytest.mark.parametrize("name", CASES)
def test_one_state_repeated_becomes_a_boltzmann_sample(name):
    bqm, beta = CASES[name]
    starts = np.ones((4000, len(bqm.variables)), np.int8)
    sampleset = sample(bqm, beta=beta, initial_states=starts, seed=1)
    assert np.abs(standard_errors(bqm, beta, sampleset.record.sample)).max() < 4


@pytest.mark.parametrize("shared", [False, True])
def test_means_scatter_like_those_of_independent_reads(shared, monkeypatch):
    if shared:
        monkeypatch.setattr(Mixing, "steps_to_forget", 10**9)  # too long for a chain per read
    bqm, errors = ferromagnet(6, 0.02), []
    for seed in range(40):
        sampleset = sample(bqm, beta=1, num_reads=512, seed=seed)
        assert sampleset.info["houdayer"]["thermal"]["num_chains"] == (64 if shared else 512)
        errors.append(standard_errors(bqm, 1, sampleset.record.sample)[1])
    assert 0.7 < np.sqrt(np.mean(np.square(errors))) < 1.35


@pytest.mark.parametrize("beta", [0.5, 2.0])
def test_a_chimera_of_128_spins_matches_tree_decomposition(beta):
    bqm = problems.chimera(4, couplings="pm1", seed=1)
    bqm.add_linear_from(enumerate(np.random.default_rng(0).normal(0, 0.3, 128)))
    order = chimera_elimination_order(4)  # far narrower than the default
    exact = TreeDecompositionSampler().sample(bqm, beta=beta, elimination_order=order, seed=0).info
    sampleset = sample(bqm, beta=beta, num_reads=500, seed=1)
    spins = sampleset.record.sample

    means = {(v,): 2 * p - 1 for v, p in exact["variable_marginals"].items()}
    for pair, table in exact["interaction_marginals"].items():
        means[pair] = sum(s * t * p for (s, t), p in table.items())
    errors = [
        (spins[:, term].prod(axis=1).mean() - mean) / np.sqrt((1.02 - mean**2) / 500)
        for term, mean in means.items()
    ]
    assert np.abs(errors).max() < 4.5 and np.sqrt(np.mean(np.square(errors))) < 1.4
    energy = sum(m * (bqm.linear[t[0]] if len(t) == 1 else bqm.quadratic[t]) for t, m in means.items())
    assert sampleset.record.energy.mean() == pytest.approx(
        energy, abs=4 * sampleset.record.energy.std() / 500**0.5
    )


def test_reads_come_from_beta_in_the_middle_of_the_users_ladder():
    bqm = glass(8)
    sampleset = sample(bqm, beta=0.7, betas=[2, 0, 0.3, 1.2, 2], cluster_moves=True, num_reads=2000, seed=1)
    report = sampleset.info["houdayer"]["thermal"]
    assert report["betas"] == [0, 0.3, 0.7, 1.2, 2] and report["cluster_moves"] == [True] * 5
    assert np.abs(standard_errors(bqm, 0.7, sampleset.record.sample)).max() < 4


@pytest.mark.parametrize(
    "arguments, reason",
    [
        ({"num_sweeps": 2}, "had 2 sweeps|still disagreed"),
        ({"betas": [3.0], "num_sweeps": 500}, "still disagreed"),
        ({"time_limit": 1e-9}, "no time"),
    ],
)
def test_reads_that_cannot_be_trusted_come_with_a_warning(arguments, reason):
    with pytest.warns(EquilibrationWarning, match=reason) as caught:
        sampleset = sample(
            ferromagnet(12, 0.01), beta=3, initial_states=np.ones((50, 12)), seed=1, **arguments
        )
    assert caught[0].filename == __file__ and len(sampleset) == 50
    assert sampleset.info["houdayer"]["thermal"]["equilibration"]["passed"] is False


def test_the_sweeps_reported_as_needed_pass_the_check():
    first = sample(glass(10), beta=2, seed=1).info["houdayer"]["thermal"]["equilibration"]
    second = sample(glass(10), beta=2, seed=1, num_sweeps=first["sweeps_needed"]).info["houdayer"]["thermal"]
    assert second["equilibration"] == first and second["num_sweeps"] == first["sweeps_needed"]


def test_too_many_reads_for_the_budget_are_called_correlated(monkeypatch):
    monkeypatch.setattr("dwave_houdayer.engines.thermal.pacing.TEMPERING_WORK", 2e7)
    with pytest.warns(EquilibrationWarning, match="correlated"):
        sampleset = sample(ferromagnet(6, 0.02), beta=1, num_reads=100_000, seed=1)
    assert len(sampleset) == 100_000


def test_where_tempering_is_out_of_reach_each_start_is_relaxed_or_annealed(monkeypatch):
    monkeypatch.setattr("dwave_houdayer.engines.thermal.pacing.TEMPERING_WORK", 1e8)
    bqm = problems.cubic(8, couplings="pm1", seed=0)
    with pytest.warns(EquilibrationWarning, match="out of reach"):
        annealed = sample(bqm, beta=5, num_reads=100, seed=1)
    with pytest.warns(EquilibrationWarning, match="out of reach"):
        relaxed = sample(bqm, beta=5, initial_states=annealed, seed=1)
    assert relaxed.record.energy.mean() <= annealed.record.energy.mean() < -1.65 * 512
    overlaps = annealed.record.sample.astype(int) @ relaxed.record.sample.T / 512
    assert overlaps.max(axis=1).min() > 0.5
