"""Small random CQMs with every feature, and their states by dimod's own solver."""

import dimod
import numpy as np

FEATURES = "linear", "soft", "products", "soft products", "integers"


def random_cqm(feature, seed):
    """Eight binary variables, three of them a one-hot group, and a spin or two integers."""
    rng, cqm = np.random.default_rng(seed), dimod.CQM()
    unit = [1, 0.1, 1 / 3, 1][seed % 4]
    x = [dimod.Binary(i) for i in range(8)]
    others = [dimod.Spin("s")]
    if feature == "integers":
        others = [
            dimod.Integer("m", lower_bound=-1, upper_bound=1),
            dimod.Integer("n", lower_bound=3, upper_bound=7),
        ]

    def some(count, among=x + others):
        return [among[i] for i in rng.choice(len(among), count, replace=False)]

    def linear(count):
        sizes = rng.random(count) if seed % 4 == 3 else unit * rng.integers(1, 4, count)
        return sum(float(size * rng.choice([-1, 1, 1])) * v for size, v in zip(sizes, some(count)))

    def products():
        a, b, c, d = some(4, x)
        return [a - a * b, a * b + c * d, a * (b + 2 * c) - d, a * b - c * d][rng.integers(4)]

    cqm.set_objective(sum(0 * v for v in x + others) + (linear(4) + unit * products()) * (seed % 5 > 0) + 7)
    cqm.add_discrete(range(3))
    cqm.add_constraint(sum(some(2, x)) <= 1)
    for row in range(3):
        has_products = row > 0 and ("products" in feature or feature == "integers" and seed % 2)
        options = {}
        if "soft" in feature and row < 2:
            penalty = "linear" if has_products or rng.random() < 0.5 else "quadratic"
            options = {"weight": float(rng.choice([0.5, 1, 0.3])), "penalty": penalty}
        sense = rng.choice(["<=", ">=", "=="], p=[0.5, 0.3, 0.2])
        limit = rng.integers(2) if has_products else unit * rng.choice([0, 1, 2, 2.5])
        cqm.add_constraint(products() if has_products else linear(4), sense, float(limit), **options)
    return cqm


def feasible_rows(cqm):
    """All feasible assignments, in the order of `cqm.variables`, and their energies; lowest first."""
    solved = dimod.ExactCQMSolver().sample_cqm(cqm)
    columns = [solved.variables.index(v) for v in cqm.variables]
    record = solved.record[solved.record.is_feasible]
    order = np.argsort(record.energy, kind="stable")
    return record.sample[order][:, columns], record.energy[order]


def any_read(cqm):
    return {v: cqm.upper_bound(v) for v in cqm.variables}


def structure_energies(structure, states):
    """The slow twin of the kernels over sites. A broken hard sum makes the energy infinite."""
    ones, (rows, columns, biases) = structure.values(states).astype(float), structure.pairs()
    both = ones[:, rows] * ones[:, columns]
    energies = ones @ structure.objective.field + np.where(both, biases, 0).sum(axis=1) / 2
    for members, coefficients, low, high, weight, linear_weight in structure.sums:
        totals = ones[:, members] @ coefficients
        misses = np.maximum(low - totals, totals - high).clip(min=0)
        energies += (np.where(misses, weight, 0) * misses + linear_weight) * misses
    return energies
