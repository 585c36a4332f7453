"""Small random programs with every feature, and all of their states."""

import itertools as it

import numpy as np
from scipy.sparse import csr_array

from dwave_houdayer.core.program import Program


def make_program(
    lower, upper, integral, linear, low, high, weight=np.inf, squared=False, pairs=(), constant=0
):
    """`linear` has the objective first; `low`, `high`, `weight` and `squared` are of the other rows."""
    count = len(linear) - 1
    row, first, second, bias = np.reshape(sorted(pairs), (-1, 4)).T

    def rows(objective, others):
        return np.r_[objective, np.broadcast_to(others, count)]

    return Program(
        *(np.array(lower, float), np.array(upper, float), np.array(integral, bool)),
        *(np.zeros(count + 1) + constant, csr_array(np.array(linear, float))),
        *(row.astype(int), first.astype(int), second.astype(int), bias.astype(float)),
        *(rows(-np.inf, low), rows(np.inf, high), rows(0.0, 1e-8), rows(0.0, weight), rows(False, squared)),
    )


def random_program(seed, size=5, count=3):
    """Bits and small integers, with products, and hard and soft rows of both kinds."""
    rng = np.random.default_rng(seed)
    lower = rng.choice([0, 0, -2, 1], size)
    upper = lower + rng.choice([1, 1, 0, 2, 4], size)
    linear = rng.integers(-4, 5, (count + 1, size)) * rng.choice([1, 1, 0.3], (count + 1, 1))
    places = it.product(range(count + 1), it.combinations_with_replacement(range(size), 2))
    pairs = [(row, *pair, rng.choice([-2, -1, 1, 3])) for row, pair in places if rng.random() < 0.12]
    middle, sense = rng.integers(-3, 4, count), rng.integers(3, size=count)
    low, high = np.where(sense == 0, -np.inf, middle - 2), np.where(sense == 1, np.inf, middle)
    weight = rng.choice([np.inf, 1.0, 2.5], count)
    squared = np.isfinite(weight) & (rng.random(count) < 0.5)
    constant = rng.integers(-2, 3, count + 1)
    return make_program(lower, upper, [True] * size, linear, low, high, weight, squared, pairs, constant)


def all_values(program):
    ranges = (np.arange(low, high + 1) for low, high in zip(program.lower, program.upper))
    return np.array(list(it.product(*ranges)))
