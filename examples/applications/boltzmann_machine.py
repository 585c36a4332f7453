"""Train a Boltzmann machine on noisy bars and stripes, with gradients from a sampler's reads.

The gradient needs reads at beta = 1. An annealer that stops there gives them; one that freezes at
another temperature, as an uncalibrated QPU does, does not. Cluster moves alone cannot mend that, since
they keep every mean and coupled correlation, so the composite is given ``beta``.
"""

import itertools

import dimod
import numpy as np
from comparison import compare, heading
from dwave.samplers import SimulatedAnnealingSampler
from scipy.special import rel_entr, softmax

from dwave_houdayer import HoudayerResamplingComposite

NUM_STEPS, NUM_READS, LEARNING_RATE, PIXEL_NOISE = 15, 200, 0.25, 0.05

# 3 x 3 images are few enough to list, so the trained machine can be scored exactly.
IMAGES = np.array(list(itertools.product((-1, 1), repeat=9)))
stripes = list(itertools.product((-1, 1), repeat=3))
clean = np.unique([spread(s, 3) for s in stripes for spread in (np.repeat, np.tile)], axis=0)
wrong_pixels = (IMAGES[:, None] != clean).sum(axis=2)
DATA = (PIXEL_NOISE**wrong_pixels * (1 - PIXEL_NOISE) ** (9 - wrong_pixels)).mean(axis=1)


def correlations(states, weights):
    return np.triu(states.T * (weights / weights.sum()) @ states, 1)


def distribution(couplings):
    return softmax(-(IMAGES @ couplings * IMAGES).sum(axis=1))


def train(estimate_correlations):
    """The Kullback-Leibler divergence from the data after training. The data's symmetry needs no fields."""
    couplings = np.triu(np.random.default_rng(1).normal(0, 0.01, (9, 9)), 1)
    for step in range(NUM_STEPS):
        gradient = correlations(IMAGES, DATA) - estimate_correlations(couplings, step)
        couplings -= LEARNING_RATE / (1 + step / 5) * gradient
    return rel_entr(DATA, distribution(couplings)).sum()


def from_reads(sampler, final_beta):
    def estimate(couplings, step):
        bqm = dimod.BQM(couplings, "SPIN")
        schedule = {
            "beta_range": (0.1, final_beta),
            "num_sweeps": 100,
            "proposal_acceptance_criteria": "Gibbs",
        }
        reads = sampler.sample(bqm, num_reads=NUM_READS, seed=step, **schedule)
        columns = [reads.variables.index(v) for v in range(9)]
        return correlations(reads.record.sample[:, columns], reads.record.num_occurrences)

    return estimate


child = SimulatedAnnealingSampler()
samplers = child, HoudayerResamplingComposite(child, beta=1.0, seed=1)
divergences = {beta: [train(from_reads(sampler, beta)) for sampler in samplers] for beta in (1, 3)}
ideal = train(lambda couplings, step: correlations(IMAGES, distribution(couplings)))

heading(f"Divergence from the data in nats, after {NUM_STEPS} steps of {NUM_READS} reads")
# Differences below the margin come and go with the seed.
compare("child that stops at beta = 1", *divergences[1], better=min, margin=0.03, style=".3f")
compare("child that is too cold, beta = 3", *divergences[3], better=min, margin=0.03, style=".3f")
print(f"  Exact gradients give {ideal:.3f}. The composite's reads come from its own tempering.")
