"""Solving exactly the components that are narrow: what one elimination may cost, and plans within that."""

import math

import numpy as np

from ..core import bits
from ..core.budget import Budget
from ..core.contraction import components, count_blocks, restrict, split_by_states
from ..core.jit import Array
from ..core.terms import HELD, Terms
from ..engines.exact.incumbent import Problem
from ..engines.exact.planning import Plan, entry_budget, plan_narrow_components
from ..engines.exact.solving import Solution, include_ties, solve
from ..search.stage import Find, Known, Subproblem
from ..views.view import View
from .graph import GraphStage, graph_problem

# Tuned on the benchmarks `recombination`, `published` and `proofs`.
ENTRIES_PER_SECOND = 3e8  # table entries; about the real rate, so that a limit allows what fits in it
ORDERING_SHARE = 0.5  # of the time left; what is not ordered by then is searched instead
ORDER_SEARCH_WORK = 5e6  # work, in the default call
ORDER_SEARCH_WORK_PER_VARIABLE = 3e5  # more work


class Elimination(GraphStage):
    """Solves a graph if all of it is narrow. The narrow components of a BQM's own never reach the loop."""

    source = "exact_solve"

    @classmethod
    def applies(cls, subproblem: Subproblem, view: View[Terms]) -> bool:
        is_new = bool(subproblem.model.cqm) or view.form is not subproblem.model.spin
        return view.exact and is_new and subproblem.options.solve_whole

    def run(self, known: Known, budget: Budget) -> Find:
        problem, size = graph_problem(self.subproblem, self.view, known), len(self.view.form.field)
        starts = self.view.project(known.states) if known.level else bits.pack(np.ones((1, size)))
        solution = solve_narrow(problem, starts, True, budget)
        if not solution or len(solution.part.variables) < size:
            return Find()
        return self.as_proof(solution, solution.has_all_ties)


def solve_narrow(problem: Problem, states: Array, as_they_stand: bool, budget: Budget) -> Solution | None:
    """Solve the components that are narrow as they stand, or else over the blocks of all `states`."""
    size = len(problem.terms.field)
    reference = bits.unpack(states[:1], size)[0]
    if as_they_stand:
        plan = plan_whole(problem, reference, budget)
    else:
        plan = plan_all_at_once(problem, reference, states, budget)
    if plan is None:
        return None
    narrow = np.flatnonzero(plan.blocks != HELD)
    solution = solve(problem, narrow, reference[narrow], plan._replace(blocks=plan.blocks[narrow]))
    if solution and not solution.has_all_ties:
        problem = problem._replace(terms=restrict(problem.terms, narrow))
        include_ties(problem, solution, bits.select(states, size, narrow))
        if len(solution.part.listed):  # they may lie anywhere in the level, which leaves the others no room
            solution = solution._replace(spread=problem.tolerance)
    return solution


def affordable_entries(problem: Problem, budget: Budget, times: int = 1) -> int:
    """Table entries that one elimination may take. Only a limit that they would overrun changes the plan."""
    size = len(problem.terms.field)
    timely = max(ENTRIES_PER_SECOND * budget.seconds_left(), 16 * size)
    return int(min(times * entry_budget(problem.max_width, size), timely))


def _plan_over(
    problem: Problem, reference: Array, blocks: Array, entries: int, budget: Budget, search_work: float = 0.0
) -> Plan | None:
    """A plan for the components that are narrow over these blocks."""
    in_time = budget.child(share=ORDERING_SHARE).in_time
    return plan_narrow_components(
        problem.terms, reference, blocks, problem.max_width, entries, in_time, search_work
    )


def plan_whole(problem: Problem, reference: Array, budget: Budget) -> Plan | None:
    """A plan for the components that are narrow as they stand. Sparing a search, it may cost double."""
    terms = problem.terms
    if np.diff(terms.link_start).min() > problem.max_width and terms.coupling.all():
        return None  # at once, as even contracting a dense graph takes long
    size, entries = len(reference), affordable_entries(problem, budget, times=2)
    work = ORDER_SEARCH_WORK + ORDER_SEARCH_WORK_PER_VARIABLE * size
    return _plan_over(problem, reference, np.arange(size, dtype=np.int32), entries, budget, work)


def plan_all_at_once(
    problem: Problem, reference: Array, states: Array, budget: Budget, most_blocks: float = math.inf
) -> Plan | None:
    """A plan for the components that are narrow over the blocks of all `states`."""
    blocks = split_by_states(problem.terms, components(problem.terms), reference, states)
    if count_blocks(blocks) > most_blocks:
        return None
    return _plan_over(problem, reference, blocks, affordable_entries(problem, budget), budget)
