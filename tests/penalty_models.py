"""Small random models with constraints of every kind, as penalties that may be far too weak."""

import itertools

import dimod
import numpy as np

KINDS = "one_hot", "permutation", "cardinality", "knapsack", "partition", "cover", "cliques", "two_families"


def random_penalty_model(kind, seed, weight=None):
    """A BINARY model over 0..n-1, with n from 12 to 16."""
    rng = np.random.default_rng(seed)
    size = 16 if kind == "permutation" else int(rng.choice([12, 15]))
    weight = weight or float(rng.choice([0.5, 1, 2, 4, 20]))
    bqm = dimod.BQM(size, "BINARY")

    def exactly(members, target=1, coefficients=None):
        coefficients = [1] * len(members) if coefficients is None else coefficients
        bqm.add_linear_equality_constraint(list(zip(map(int, members), coefficients)), weight, -target)

    grid, costed = rng.permutation(size).reshape(-1, 4 if size == 16 else 3), range(size)
    if kind in ("one_hot", "permutation", "two_families"):
        for row in grid:
            exactly(row)
    if kind in ("permutation", "two_families"):
        for column in grid.T:
            exactly(column, len(grid) // len(grid.T) + (len(grid) == 5))
    if kind == "cardinality":
        exactly(range(size), int(rng.integers(2, size // 2)))
    if kind == "knapsack":
        costed = range(size - 4)
        exactly(range(size), 15, [*rng.integers(1, 9, size - 4).tolist(), 1, 2, 4, 8])
    if kind == "partition":
        numbers, costed = rng.integers(1, 20, size) * rng.choice([-1, 1, 1], size), ()
        exactly(range(size), numbers.sum() / 2, numbers.tolist())
    for members in (
        [rng.choice(size, 4, replace=False) for _ in range(5)] if kind in ("cover", "cliques") else ()
    ):
        if kind == "cover":
            exactly(members)
        else:
            bqm.add_quadratic_from(
                (int(u), int(v), 2 * weight) for u, v in itertools.combinations(members, 2)
            )
    style = seed % 4
    for v in costed:
        bqm.add_linear(v, -1 if kind == "cliques" else [0, rng.integers(-2, 2), rng.normal(), 0][style])
    for u, v in itertools.combinations(costed, 2):
        if rng.random() < 0.15:
            bqm.add_quadratic(u, v, [1, rng.integers(-1, 3), rng.normal(), 0.1 * rng.integers(1, 4)][style])
    return bqm
