"""Small models, and their Boltzmann distributions by enumeration."""

import itertools

import dimod
import numpy as np


def glass(n, vartype="SPIN", seed=0):
    rng = np.random.default_rng(seed)
    pairs = [pair for pair in itertools.combinations(range(n), 2) if rng.random() < 0.5]
    return dimod.BQM(dict(enumerate(rng.normal(0, 0.5, n))), {p: rng.normal() for p in pairs}, 7.0, vartype)


def ferromagnet(n, field, coupling=-1.0, first=0):
    sites = range(first, first + n)
    couplings = dict.fromkeys(itertools.combinations(sites, 2), coupling)
    return dimod.BQM(dict.fromkeys(sites, field), couplings, 0, "SPIN")


def one_hot(groups, size, penalty):
    bqm = dimod.BQM(dict(enumerate(np.random.default_rng(0).random(groups * size))), {}, 0, "BINARY")
    for first in range(0, groups * size, size):
        bqm.add_linear_equality_constraint([(first + i, 1) for i in range(size)], penalty, -1)
    bqm.add_quadratic(0, size, 1.0)
    return bqm


def all_states(bqm):
    return np.array(list(itertools.product(sorted(bqm.vartype.value), repeat=len(bqm.variables))))


def standard_errors(bqm, beta, values):
    """How far the mean energy, values and products are from exact, in errors of independent reads."""
    n = len(bqm.variables)
    first, second = np.triu_indices(n, 1)

    def observables(states):
        return np.column_stack(
            [bqm.energies((states, range(n))), states, states[:, first] * states[:, second]]
        )

    exact = observables(all_states(bqm))
    weights = np.exp(-beta * (exact[:, 0] - exact[:, 0].min()))
    weights /= weights.sum()
    means = weights @ exact
    variances = weights @ (exact - means) ** 2 + 4 / len(values)  # one read of a rare state is no fault
    return (observables(values).mean(axis=0) - means) / np.sqrt(variances / len(values))
