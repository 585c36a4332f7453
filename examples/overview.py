"""Draw the README's picture: simulated annealing on a Chimera graph, before and after."""

import sys

from dwave.samplers import SimulatedAnnealingSampler

from dwave_houdayer import plots, problems, resample, solution_space

bqm = problems.chimera(5, couplings="pm1", seed=1)
reads = SimulatedAnnealingSampler().sample(bqm, num_reads=2000, num_sweeps=300, seed=1)
axes = plots.overview(resample(bqm, reads, seed=1), solution_space(bqm, reads, seed=1), bqm)
axes.flat[0].figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "overview.png", dpi=80)
