"""A SAT membership filter: the less alike its stored solutions, the fewer false positives.

Each key is hashed to a clause. The filter stores a few solutions of the members' clauses, and accepts a
key if all of them satisfy its clause, as they do for every member.
"""

import itertools
import random

import numpy as np
from comparison import compare, heading, note_exact_solve
from walksat import WalkSATSampler

from dwave_houdayer import problems, solution_space

NUM_VARIABLES, NUM_MEMBERS, NUM_STORED = 50, 150, 8
VARIABLES = range(1, NUM_VARIABLES + 1)
TRIPLES = np.array(list(itertools.combinations(range(NUM_VARIABLES), 3)))


def clause_of(key):
    rng = random.Random(key)
    return tuple(rng.choice((v, -v)) for v in rng.sample(VARIABLES, 3))


def accepts(stored, key):
    return all(any(row[abs(x) - 1] == (x > 0) for x in clause_of(key)) for row in stored)


def as_array(sampleset):
    return sampleset.record.sample[:, [sampleset.variables.index(v) for v in VARIABLES]]


def far_apart(solutions, first):
    """Solutions chosen one by one, each as far as can be from those before it."""
    stored, distance = [first], 0
    while len(stored) < NUM_STORED:
        distance = distance + np.sqrt((solutions != stored[-1]).sum(axis=1))  # the root favours even spacing
        stored.append(solutions[distance.argmax()])
    return np.array(stored)


def false_positive_rate(stored):
    """The exact share of all clauses that pass: each pattern on three variables rejects one of their 8."""
    patterns = stored[:, TRIPLES] @ [1, 2, 4]
    return 1 - np.mean([(patterns == pattern).any(axis=0) for pattern in range(8)])


members = [f"member {i}" for i in range(NUM_MEMBERS)]
clauses = [clause_of(key) for key in members]
formula = problems.cnf(clauses, num_variables=NUM_VARIABLES)

reads = WalkSATSampler(clauses).sample_poly(formula, num_reads=50, seed=1)
solutions = as_array(reads.filter(lambda row: row.energy == 0).aggregate())
space = solution_space(formula, reads, seed=1)

# The child alone gets the best of many choices among its solutions; the composite makes one choice.
choices = [far_apart(solutions, first) for first in solutions]
filters = [min(choices, key=false_positive_rate), as_array(space.diverse(NUM_STORED, seed=1))]
rates = [false_positive_rate(stored) for stored in filters]

heading(f"A filter of {NUM_MEMBERS} members in {NUM_STORED * NUM_VARIABLES} bits, from 50 WalkSAT reads")
compare("solutions to choose from", len(solutions), space.count, style=",")
compare("members accepted", *(sum(accepts(stored, key) for key in members) for stored in filters))
compare("false-positive rate", *rates, better=min, margin=0.001, style=".1%")
print(f"  Independent random bits would let {(7 / 8) ** NUM_STORED:.1%} of other keys pass.")
note_exact_solve(space.complete)
