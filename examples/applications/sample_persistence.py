"""Sample persistence: fix the variables on which good samples agree, and anneal the rest again.

The child alone fixes those that agree in its best reads, and gets the best of three sizes of that elite.
The composite fixes the backbone of the lowest level that it finds from the same reads.
"""

import numpy as np
from comparison import compare, heading, note_exact_solve
from dwave.preprocessing import FixVariablesComposite
from dwave.samplers import SimulatedAnnealingSampler

from dwave_houdayer import problems, solution_space

NUM_READS, ELITE_SIZES = 30, (2, 5, 10)

bqm = problems.chimera(10, couplings="pm1", seed=1)
# Without fields, flipping every spin costs nothing, and no variable would persist.
bqm.add_linear_from(zip(bqm.variables, np.random.default_rng(1).choice((-1, 1), len(bqm))))
child = SimulatedAnnealingSampler()


def persistent(sampleset):
    states = sampleset.record.sample
    return {v: column[0] for v, column in zip(sampleset.variables, states.T) if (column == column[0]).all()}


def anneal_the_rest(fixed):
    return FixVariablesComposite(child).sample(bqm, fixed_variables=fixed, num_reads=NUM_READS, seed=2)


reads = child.sample(bqm, num_reads=NUM_READS, seed=1)
candidates = [persistent(reads.truncate(size)) for size in ELITE_SIZES]
agreed, before = min(((f, anneal_the_rest(f)) for f in candidates), key=lambda pair: pair[1].first.energy)

space = solution_space(bqm, reads, seed=1)
backbone = space.backbone()
after = anneal_the_rest(backbone)

heading(f"A Chimera spin glass of {len(bqm)} spins with fields, two rounds of {NUM_READS} anneals")
compare("lowest energy before fixing", reads.first.energy, space.energy, better=min)
compare("variables fixed", len(agreed), len(backbone))
compare("lowest energy of the second round", before.first.energy, after.first.energy, better=min)
if after.first.energy >= space.energy:
    print("  The second round adds nothing to the composite's first: any gain came before the fixing.")
note_exact_solve(space.complete)
