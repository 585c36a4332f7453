"""Small programs with every feature, and calls that run only chosen stages."""

import itertools

import dimod
import numpy as np

from dwave_houdayer import resample
from dwave_houdayer.inputs.model import read_problem
from dwave_houdayer.search.loop import Method
from dwave_houdayer.views.own import own_program


def cqm_of(objective, *constraints):
    cqm = dimod.CQM()
    cqm.set_objective(objective)
    for constraint in constraints:
        cqm.add_constraint(constraint)
    return cqm


def program_of(cqm):
    return own_program(read_problem(cqm)).form


def all_values(program):
    ranges = [range(int(low), int(high) + 1) for low, high in zip(program.lower, program.upper)]
    return np.array(list(itertools.product(*ranges)), float).reshape(-1, len(ranges))


def mixed_cqm(seed):
    """A site, conflicts of each sign, squares, products, soft rows, slack, and defined integers."""
    rng = np.random.default_rng(seed)
    x, n = list(dimod.Binaries(range(6))), dimod.Integer("n", lower_bound=-1, upper_bound=2)
    total, rest = dimod.Integer("total", lower_bound=-2, upper_bound=3), dimod.Integer("rest", upper_bound=3)

    def line(terms):
        return sum(int(rng.choice([-2, -1, 1, 2])) * terms[k] for k in rng.permutation(len(terms))[:3])

    cqm = cqm_of(
        line(x) + line([*x, n]) * line([*x, n]) + total * total - rest,
        sum(x[:3]) == 1,
        [x[2] + x[3] <= 1, x[2] + x[3] >= 1, x[2] - x[3] <= 0][seed % 3],
        line([*x, n]) + n * n - x[0] * x[4] <= 3,
        total - line(x) - x[4] * x[5] == 0,
        rest - total - x[5] == 1,
        line(x) + dimod.Binary("one") + 2 * dimod.Binary("two") == 2,
    )
    cqm.add_constraint(line([*x, n]) >= 1, weight=1.5, penalty="linear")
    cqm.add_constraint(line(x) == 1, weight=0.5, penalty="quadratic")
    return cqm


def run_only(monkeypatch, stages, model, **options):
    """The report of a call from the state of all zeros."""
    monkeypatch.setattr("dwave_houdayer.methods.searching.AUTO", Method([], stages))
    return resample(model, dict.fromkeys(model.variables, 0), **{"seed": 0} | options).info["houdayer"]


def labs(size):
    """Low autocorrelation: each correlation is an integer that an equality defines."""
    spins = [2 * x - 1 for x in dimod.Binaries(range(size))]
    c = [dimod.Integer(("c", k), lower_bound=-size, upper_bound=size) for k in range(1, size)]
    rows = [c[k - 1] - sum(a * b for a, b in zip(spins, spins[k:])) == 0 for k in range(1, size)]
    return cqm_of(sum(each * each for each in c), *rows)
