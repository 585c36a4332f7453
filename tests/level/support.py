"""Spaces of every make, small enough to list."""

import numpy as np

from dwave_houdayer import solution_space
from tests.oracles import random_model, random_rows

MAKES = {
    "solved": {},
    "wide level": {"energy_tolerance": 2.5},
    "held and listed": {"max_width": 2, "energy_tolerance": 2.5},
    "blocks": {"method": "recombine", "energy_tolerance": 4},
    "listed": {"method": "moves", "num_moves": 300, "energy_tolerance": 2.5},
}


def space_of(kind, make, seed, **options):
    model = random_model(kind, seed)
    rows = random_rows(model, 3 if make == "blocks" else 12, seed)
    return solution_space(model, rows, seed=seed, num_threads=1, max_states=0, **MAKES[make], **options)


def table_of(space):
    """A space's states as an array over the variables 0..n-1."""
    return np.array([list(state.values()) for state in space.states()], int).reshape(-1, len(space.variables))


def as_set(rows):
    return set(map(tuple, np.asarray(rows).tolist()))
