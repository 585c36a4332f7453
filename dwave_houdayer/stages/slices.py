"""Proving wide components by slices, where a longer run can afford that."""

import numpy as np

from ..core.budget import Budget
from ..core.contraction import components, refine, restrict
from ..core.terms import Terms
from ..engines.exact.incumbent import Incumbent
from ..engines.exact.planning import LARGEST_ANNEALED_ORDER
from ..engines.exact.slicing import Ground, plan_slices, solve_slices
from ..engines.exact.solving import solve_around
from ..options import Options
from ..search.stage import Find, Known, Subproblem
from ..views.view import View
from .champion import Champion
from .elimination import affordable_entries
from .graph import GraphStage

PROOF_WIDTH = 22  # variables in a table; with its slice, about half a GiB


class Slices(GraphStage):
    """Finds the ground level, narrowed if it has to be, where that fits in its one turn."""

    source = "exact_solve"

    @classmethod
    def applies(cls, subproblem: Subproblem, view: View[Terms]) -> bool:
        return view.exact and subproblem.options.solve_whole

    def request(self, known: Known, offer: float) -> float:
        return offer if offer > 4 * self.setup_work else 0.0

    def run(self, known: Known, budget: Budget) -> Find:
        champion = Champion.of(self, known)
        ground = find_ground(champion.incumbent, budget.child(budget.work, reserve=champion.reserve(budget)))
        if ground is None:
            return Find()
        ties = champion.samples if ground.states is None else ground.states
        entries = affordable_entries(champion.incumbent.problem, budget)
        solution = solve_around(ground.incumbent, np.arange(len(ground.incumbent.spins)), entries, ties)
        complete = solution.has_all_ties and (ground.states is not None or not solution.num_held)
        return self.as_proof(solution, complete)


def find_ground(known: Incumbent, budget: Budget) -> Ground | None:
    """Solve each component by slices, if the budget will do for them all."""
    problem, component = known.problem, components(known.problem.terms)
    sizes = np.bincount(component)
    if sizes.max() > LARGEST_ANNEALED_ORDER:
        return None
    # Each variable that is sliced may double the time, so a width that the user has not lowered is stretched.
    lowered = problem.max_width < Options.max_width
    width, tasks = problem.max_width if lowered else max(problem.max_width, PROOF_WIDTH), []
    for index in np.argsort(-sizes, kind="stable"):  # the likeliest to fail comes first
        variables = np.flatnonzero(component == index)
        terms = restrict(problem.terms, variables)
        slicing = plan_slices(terms, width, budget.left(), budget.in_time)
        if slicing is None:
            return None
        budget.spend(slicing.work)
        tasks.append((variables, problem._replace(terms=terms), slicing))

    spins, blocks = known.spins.copy(), np.empty(len(component), np.uint64)
    for variables, piece, slicing in tasks:
        ground = solve_slices(piece, slicing, spins[variables], budget)
        if ground is None or len(tasks) == 1:
            return ground
        spins[variables], blocks[variables] = ground.incumbent.spins, ground.incumbent.flexible
    result = Incumbent(problem, spins)
    result.flexible = refine(problem.terms, component, blocks)
    return Ground(result, None)
