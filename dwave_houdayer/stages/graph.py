"""What the stages on a graph share: the ways to and from the exact engine, and what their work costs."""

import copy
import math

import numpy as np

from ..core.budget import SECOND, Budget
from ..core.terms import Terms, size
from ..engines.exact.incumbent import Problem
from ..engines.exact.solving import Solution
from ..level.product import Level
from ..search.stage import Find, Known, Subproblem
from ..views.view import View, same

# The default work of a search: a few percent of the child's time in `cost`, and linear in `scaling`.
SEARCH_WORK = 8e6
SEARCH_WORK_PER_VARIABLE = 3e4
SEARCH_WORK_PER_ENTRY = 300
VARIABLES_IN_CACHE = 2**14  # beyond the processor's cache each unit of work takes longer
SLOWDOWN_PER_DOUBLING = 0.25  # share, for each doubling past that
SHARE_BESIDE_RIVALS = 0.5  # of that work, where other views have stages too

SETUP_WORK_PER_ENTRY = 150  # for the steps of a turn that cannot be cut short
SETUP_SHARE = 0.15  # of the time left, at most, for those steps where other stages could use it
MOST_LIFTED = 2**18  # states times variables, of a level that is over other bits than the model's


def has_rivals(subproblem: Subproblem) -> bool:
    """Whether the graph is only one of several views."""
    return len(subproblem.views) > 1


def search_work(subproblem: Subproblem, view: View[Terms]) -> float:
    """The work of searching the view at an effort of 1."""
    variables = len(view.form.field)
    work = SEARCH_WORK + SEARCH_WORK_PER_VARIABLE * variables + SEARCH_WORK_PER_ENTRY * size(view.form)
    work /= 1 + SLOWDOWN_PER_DOUBLING * math.log2(max(1.0, variables / VARIABLES_IN_CACHE))
    return work * (SHARE_BESIDE_RIVALS if has_rivals(subproblem) else 1.0)


def setup_work(terms: Terms) -> float:
    """The least that a first turn costs."""
    return SETUP_WORK_PER_ENTRY * size(terms)


def is_out_of_reach(subproblem: Subproblem, view: View[Terms], budget: Budget) -> bool:
    """Whether the graph is so large that the time left is better spent on other views."""
    return has_rivals(subproblem) and setup_work(view.form) > SETUP_SHARE * SECOND * budget.seconds_left()


def target_energy(subproblem: Subproblem, view: View[Terms], known: Known) -> float:
    """The view's energy at which the user's target is reached."""
    target = subproblem.options.target_energy
    if target is None or not view.exact:
        return -math.inf
    return target - known.rest - view.shift + known.tolerance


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
    members = level.unrank(np.arange(min(level.ways, 1 + MOST_LIFTED // max(64, len(part.variables)))))
    return Find(view.lift(np.concatenate([level.best, members])))


def as_proof(subproblem: Subproblem, view: View[Terms], ground: Solution, complete: bool) -> Find:
    """A solution at the ground energy of an exact view, which bounds the model's."""
    model = subproblem.model
    blur = view.rounding if view.rounding > model.rounding else 0.0
    bound = float(model.energies(view.lift(ground.best))[0]) - blur
    return as_find(view, ground, complete)._replace(lower_bound=bound)
