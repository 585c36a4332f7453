"""Between a view of a graph and the exact engine, in both directions."""

import copy

import numpy as np

from ..core.terms import Terms
from ..engines.exact.incumbent import Problem
from ..engines.exact.solving import Solution
from ..level.product import Level
from ..search.stage import Find, Known, Subproblem
from ..views.view import View, same

MOST_LIFTED = 4096  # states of a level that is over other bits than the model's


def graph_problem(subproblem: Subproblem, view: View[Terms], known: Known) -> Problem:
    """The view and its ties, as the exact engine takes them."""
    asked = subproblem.options.energy_tolerance is not None
    tolerance = known.tolerance if asked else max(view.rounding, known.tolerance)
    return Problem(view.form, min(view.rounding, tolerance), tolerance, subproblem.options.max_width)


def as_find(view: View[Terms], solution: Solution, complete: bool = False) -> Find:
    """A solution over all of a view's spins. `complete` is whether it is the view's whole ground level."""
    part = copy.copy(solution.part)
    part.variables = np.arange(len(part.variables))
    level = Level([part], solution.best)
    if view.lift is same:
        return Find(level=level, rounding=view.rounding, complete=complete and view.exact)
    members = level.unrank(np.arange(min(level.ways, MOST_LIFTED)))
    return Find(view.lift(np.concatenate([level.best, members])))
