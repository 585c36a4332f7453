"""Counting the solutions of 3-SAT, against the exact counter Ganak and the approximate one ApproxMC."""

import importlib.util
import math

from dwave_houdayer import problems, resample, solution_space
from examples.applications.walksat import WalkSATSampler

from .fair import interval
from .harness import Settings, header, row, statistics, timed


def ganak_count(clauses: list, num_variables: int) -> float:
    if not importlib.util.find_spec("pyganak"):
        return math.nan
    import pyganak

    counter = pyganak.Counter()
    counter.new_vars(num_variables)
    for clause in clauses:
        counter.add_clause(list(clause))
    return counter.count()


def approxmc_count(clauses: list, num_variables: int) -> float:
    """At its defaults: within a factor of 1.8, four times in five."""
    if not importlib.util.find_spec("pyapproxmc"):
        return math.nan
    import pyapproxmc

    counter = pyapproxmc.Counter()
    counter.add_clauses([list(clause) for clause in clauses])
    used = sorted({abs(literal) for clause in clauses for literal in clause})
    cells, doublings = counter.count(used)
    return cells * 2.0 ** (doublings + num_variables - len(used))


def main(settings: Settings) -> None:
    shapes = settings.pick([(100, 1.0), (100, 3.5), (100, 4.0), (150, 4.0), (200, 4.1)], [(20, 3.0)])
    limit = settings.pick(2, 0.1)
    header(
        "Random 3-SAT, the first satisfiable formula of each shape. Ours starts from 100 WalkSAT reads, "
        "whose time is not included; all counts are shares of Ganak's. "
        '"fair" only counts here, with max_states=0.',
        *("variables", "clauses", "solutions", "Ganak's time", "WalkSAT's solutions"),
        *('"auto"', "time", f"time_limit={limit}"),
        *('"fair"', "time", "ApproxMC", "time"),
    )
    for size, ratio in shapes:
        for seed in range(100):
            clauses = problems.random_ksat(size, round(ratio * size), seed=seed)
            exact, theirs = timed(ganak_count, clauses, size)
            if exact:
                break
        poly = problems.cnf(clauses, num_variables=size)
        reads = WalkSATSampler(clauses).sample_poly(poly, num_reads=100, seed=1)
        space, ours = timed(solution_space, poly, reads, seed=1, repeats=2)
        spaces = space, solution_space(poly, reads, seed=1, time_limit=limit)
        shares = [f"{s.count * (s.energy == 0) / exact:.2g}" + ", proved" * s.complete for s in spaces]
        solved = (reads.aggregate().record.energy == 0).sum()
        fair, surveying = timed(resample, poly, reads, method="fair", max_states=0, seed=1)
        approximate, hashing = timed(approxmc_count, clauses, size)
        row(
            size,
            len(clauses),
            f"{exact:.3g}",
            f"{theirs:.2f} s",
            solved,
            shares[0],
            f"{ours:.2f} s",
            shares[1],
            interval(statistics(fair), exact),
            f"{surveying:.2f} s",
            f"{approximate / exact:.2f}",
            f"{hashing:.2f} s",
        )
