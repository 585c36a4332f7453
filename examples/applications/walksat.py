"""WalkSAT (Selman, Kautz and Cohen) as a dimod sampler: the child of the two SAT examples.

``dimod.HigherOrderComposite`` around an annealer also works as a child, but it seldom satisfies these
formulas, and so would flatter the composite.
"""

import random
from collections import defaultdict

import dimod


class WalkSATSampler(dimod.PolySampler):
    """Samples the BINARY polynomial that `problems.cnf` makes from these clauses."""

    parameters = {"num_reads": [], "max_flips": [], "noise": [], "seed": []}
    properties = {}

    def __init__(self, clauses):
        self.clauses = clauses
        self.holding = defaultdict(list)
        for index, clause in enumerate(clauses):
            for literal in clause:
                self.holding[literal].append(index)

    def sample_poly(self, polynomial, num_reads=1, max_flips=10_000, noise=0.5, seed=None):
        rng, variables = random.Random(seed), sorted(polynomial.variables)
        walks = (self._walk(variables, max_flips, noise, rng) for _ in range(num_reads))
        reads = [[int(v in true) for v in variables] for true in walks], variables
        return dimod.SampleSet.from_samples(reads, "BINARY", polynomial.energies(reads))

    def _walk(self, variables, max_flips, noise, rng):
        """The true literals at the end of one walk from a random start."""
        true = {rng.choice((v, -v)) for v in variables}
        support = [len(true.intersection(clause)) for clause in self.clauses]
        violated = {index for index, count in enumerate(support) if not count}
        for _ in range(max_flips):
            if not violated:
                break
            clause = self.clauses[rng.choice(sorted(violated))]
            breaks = {literal: [support[i] for i in self.holding[-literal]].count(1) for literal in clause}
            least = min(breaks.values())
            greedy = least == 0 or rng.random() > noise
            literal = rng.choice([x for x in clause if breaks[x] == least] if greedy else clause)
            true ^= {literal, -literal}
            for index in self.holding[literal]:
                support[index] += 1
                violated.discard(index)
            for index in self.holding[-literal]:
                support[index] -= 1
                if not support[index]:
                    violated.add(index)
        return true
