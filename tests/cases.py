"""Results of every kind, made once, for the tests of what reads them."""

import functools

import dimod
import neal
import networkx as nx

from dwave_houdayer import problems, resample, solution_space
from tests.oracles import triangles

SPRINGS = dimod.BQM.from_ising({}, {"ab": -1, "cd": -1})  # four ground states
RING = dimod.BQM.from_ising({}, {(i, (i + 1) % 5): 10 for i in range(5)})  # ten, at -30


def ring_reads(counts=(95, 4), **vectors):
    """Two ground states of `RING`, read this often."""
    rows = [[1, -1, 1, -1, 1], [-1, 1, -1, 1, 1]]
    return dimod.SampleSet.from_samples_bqm(rows, RING, num_occurrences=counts, **vectors)


def colouring(graph, colours):
    bqm = dimod.BQM("BINARY")
    for v in graph:
        bqm.add_linear_equality_constraint([((v, c), 1) for c in range(colours)], 1, -1)
    bqm.add_quadratic_from(((u, c), (v, c), 1) for u, v in graph.edges for c in range(colours))
    return bqm


def springs(*counts):
    """The first ground states of `SPRINGS`, read this often."""
    rows = [[1, 1, 1, 1], [-1, -1, -1, -1], [1, 1, -1, -1], [-1, -1, 1, 1]][: len(counts)]
    return dimod.SampleSet.from_samples_bqm((rows, "abcd"), SPRINGS, num_occurrences=counts)


def annealed(bqm, reads, sweeps):
    if isinstance(bqm, dimod.BinaryPolynomial):  # exactly fair reads in its place
        return solution_space(bqm, dict.fromkeys(bqm.variables, 1), max_width=24).sample(reads, seed=1)
    return neal.Neal().sample(bqm, num_reads=reads, num_sweeps=sweeps, seed=1)


_GLASS = problems.grid(5, 5, couplings="pm1", seed=3)
_GAUSSIAN = problems.grid(8, 8, couplings="gaussian", seed=1)
WIDE = problems.cnf(problems.random_ksat(26, 40, seed=1), num_variables=26)
UNSOLVED = {"solve_whole": False, "max_width": 2}
_BUDGET = dimod.CQM()
_BUDGET.set_objective(-dimod.Integer("n", upper_bound=5) - dimod.Integer("m", upper_bound=3))
_BUDGET.add_constraint(dimod.Integer("n", upper_bound=5) + dimod.Integer("m", upper_bound=3) <= 6)
_BUDGET_READS = dimod.SampleSet.from_samples_cqm([dict(n=5, m=3), dict(n=4, m=2), dict(n=0, m=1)], _BUDGET)
_MAP = colouring(nx.petersen_graph(), 3)
_CASES = {
    "constrained": lambda: (_BUDGET, _BUDGET_READS, {"k_best": 5}),
    "penalties": lambda: (_MAP, annealed(_MAP, 5, 50), {"max_width": 2, "max_states": 30}),
    "biased": lambda: (SPRINGS, springs(900, 100), {}),
    "fair": lambda: (SPRINGS, springs(98, 101, 104, 97), {}),
    "moves": lambda: (_GLASS, annealed(_GLASS, 300, 20), {"method": "moves", "num_moves": 5000}),
    "lowered": lambda: (_GAUSSIAN, annealed(_GAUSSIAN, 10, 3), {}),
    "astronomical": lambda: (triangles(700), annealed(triangles(700), 20, 50), {"max_states": 30}),
    "one state": lambda: (SPRINGS, springs(1), {"method": "moves"}),
    "empty": lambda: (SPRINGS, dimod.NullSampler().sample(SPRINGS), {}),
    "no variables": lambda: (dimod.BQM("SPIN"), dimod.SampleSet.from_samples([{}], "SPIN", 0), {}),
    "window": lambda: (_GLASS, annealed(_GLASS, 50, 2), {"energy_window": (-24, -16), "max_states": 40}),
    "thin": lambda: (WIDE, annealed(WIDE, 40, 200), {"max_states": 300, **UNSOLVED}),
    "whole level": lambda: (WIDE, annealed(WIDE, 40, 200), {"method": "fair", "max_states": 300, **UNSOLVED}),
    "beta": lambda: (_GLASS, annealed(_GLASS, 200, 20), {"beta": 0.5}),
}
KINDS = list(_CASES)


@functools.cache
def case(kind):
    """The model, the child's samples and the result. They are shared, so leave them as they are."""
    model, samples, options = _CASES[kind]()
    return model, samples, resample(model, samples, seed=1, **options)
