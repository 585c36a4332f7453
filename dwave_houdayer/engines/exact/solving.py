"""The last elimination, which turns a plan into the states of its lowest level."""

from typing import NamedTuple

import numpy as np

from ...core import bits
from ...core.jit import ZERO, Array
from ...core.terms import Terms, energies
from ...level import walks
from ...level.counting import count_states
from ...level.diagram import Diagram
from ...level.part import Part
from .buckets import Buckets
from .elimination import decode, eliminate
from .incumbent import Incumbent, Problem, absorption_work
from .planning import Plan, plan_holding, plan_narrowed
from .tracing import branch_energies, build_diagram

TRIAL_WIDTH = 10  # variables in a table, to compare the states at which hubs might be held
TRIAL_SHARE = 0.15  # of the last elimination's work, for those trials: the formulas of `counting`

_SHRINKING_TRIES = 12


class Solution(NamedTuple):
    """A part, and what is known about it."""

    part: Part
    best: Array  # its lowest state, as one packed row
    num_held: int  # hubs that one elimination had to hold; with any, states may be missing
    spread: float  # how much of a level wider than rounding its states use up
    has_all_ties: bool  # whether it is all of the plan's lowest level


def solve(problem: Problem, variables: Array, reference: Array, plan: Plan) -> Solution | None:
    """The lowest level of a plan; None where its diagram would be too large.

    Ties are decided one variable at a time, so their slacks can add up past a wide tolerance.
    The step then shrinks until no state is above the level.
    """
    step, spread = problem.tolerance, 0.0
    for tries_left in range(_SHRINKING_TRIES, -1, -1):
        tables = eliminate(plan.terms, plan.buckets, step)
        if (diagram := build_diagram(plan.buckets, tables)) is None:
            return None
        spread = _spread(plan.terms, plan.buckets, diagram) if step > problem.rounding else 0.0
        if spread <= problem.tolerance + problem.rounding:
            break
        step = step / 2 if tries_left > 1 else problem.rounding
    assert diagram
    best = reference * decode(plan.buckets, tables, False, ZERO)[plan.blocks]
    part = Part(variables, reference, plan.blocks, diagram)
    return Solution(part, bits.pack(best[None]), plan.num_held, spread, step == problem.tolerance)


def _spread(terms: Terms, buckets: Buckets, diagram: Diagram) -> float:
    """The highest energy in a diagram less the lowest."""
    energy, nothing = branch_energies(terms, buckets, diagram), np.zeros(len(buckets.parent) + 1)
    return float(walks.heaviest(diagram, -energy, nothing)[0] + walks.heaviest(diagram, energy, nothing)[0])


def solve_around(incumbent: Incumbent, variables: Array, budget: int, candidates: Array) -> Solution:
    """The level that an incumbent's flexible blocks span, narrowed to fit, with the `candidates` in it."""
    problem, width = incumbent.problem, incumbent.problem.max_width
    reference = incumbent.spins
    plan = plan_narrowed(problem.terms, reference, incumbent.flexible, width, budget)
    if plan.num_held and problem.tolerance <= problem.rounding:
        work = TRIAL_SHARE * absorption_work(problem.terms, plan, plan.entries, 0)
        reference = _roomiest(incumbent, candidates, work)
        plan = plan_narrowed(problem.terms, reference, incumbent.flexible, width, budget)
    while not (solution := solve(problem, variables, reference, plan)):
        width = min(width, int(plan.buckets.widths.max())) - 2
        plan = plan_narrowed(problem.terms, reference, incumbent.flexible, width, budget)
    include_ties(problem, solution, candidates)
    return solution


def _roomiest(incumbent: Incumbent, candidates: Array, work: float) -> Array:
    """The spins, among the level's, at which holding hubs leaves most states in a narrow trial."""
    terms, rounding, _, max_width = incumbent.problem
    best, most = incumbent.spins, -1.0
    level = candidates[energies(terms, candidates) <= incumbent.energy + rounding]
    for state in np.concatenate([incumbent.state, np.random.default_rng(0).permutation(level)]):
        spins = bits.unpack(state[None], len(best))[0]
        plan = plan_holding(terms, spins, incumbent.flexible, min(max_width, TRIAL_WIDTH))
        diagram = build_diagram(plan.buckets, eliminate(plan.terms, plan.buckets, rounding))
        if diagram and (count := count_states(diagram).log2_total) > most:
            best, most = spins, count
        work -= absorption_work(terms, plan, plan.entries, len(diagram.entry) if diagram else 0)
        if work <= 0:
            break
    return best


def include_ties(problem: Problem, solution: Solution, candidates: Array) -> None:
    """Add the candidates that are in a solution's level, but that its diagram lacks."""
    found = energies(problem.terms, np.concatenate([solution.best, candidates]))
    solution.part.include(candidates[found[1:] <= found[0] + problem.tolerance])
