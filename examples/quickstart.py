"""Wrap an annealer, and compare its samples before and after. Needs no account and no network."""

from dwave.samplers import SimulatedAnnealingSampler

from dwave_houdayer import HoudayerResamplingComposite, problems, summary

# Any dimod sampler can be the child, such as EmbeddingComposite(DWaveSampler()).
sampler = HoudayerResamplingComposite(SimulatedAnnealingSampler(), seed=1)

print("The first run compiles for about half a minute; later runs take seconds.", flush=True)

print("\n1. Lower energies: 100 anneals of a Chimera spin glass of 512 spins\n", flush=True)
large = problems.chimera(8, couplings="pm1", seed=1)
large_result = sampler.sample(large, num_reads=100, seed=1)
print(summary(large_result))

# Bias can be measured only where the annealer reaches the lowest energy often.
print("\n2. Ground states and the annealer's bias: 1,000 anneals of 144 spins\n", flush=True)
small = problems.chimera(3, 6, couplings="pm1", seed=1)
small_result = sampler.sample(small, num_reads=1000, seed=1)
print(summary(small_result))

print('\nEach result is an ordinary dimod.SampleSet, with these figures in its info["houdayer"].')
