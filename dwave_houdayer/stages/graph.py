"""What the stages on a graph share: the ways to and from the exact engine, and what their work costs."""

import copy
import math

import numpy as np

from ..core.terms import Terms, size
from ..engines.exact.incumbent import Problem
from ..engines.exact.solving import Solution
from ..level.product import Level
from ..search.stage import Find, Known, Stage, Subproblem
from ..views.view import View, same

# The default work of a search: a few percent of the child's time in `cost`, and linear in `scaling`.
SEARCH_WORK = 8e6
SEARCH_WORK_PER_VARIABLE = 3e4
SEARCH_WORK_PER_ENTRY = 300
VARIABLES_IN_CACHE = 2**14  # beyond the processor's cache each unit of work takes longer
SLOWDOWN_PER_DOUBLING = 0.25  # share, for each doubling past that
SHARE_BESIDE_RIVALS = 0.5  # of that work, where other views have stages too

SETUP_WORK_PER_ENTRY = 150  # for the steps of a first turn that cannot be cut short
MOST_LIFTED = 2**18  # states times variables, of a level that is over other bits than the model's


class GraphStage(Stage[Terms]):
    """A stage on a view of spins."""

    form = Terms
    least_setup = 0.25  # share of the set-up that has to fit, where no other view could use the time

    @property
    def has_rivals(self) -> bool:
        """Whether the stages of other views search the same subproblem."""
        return len(self.subproblem.views) > 1 and self.subproblem.options.method != "recombine"

    @property
    def setup_work(self) -> float:
        if self.subproblem.options.method == "recombine":
            return 0.0
        return SETUP_WORK_PER_ENTRY * size(self.view.form) * (1.0 if self.has_rivals else self.least_setup)

    @property
    def search_work(self) -> float:
        """The work of searching the view at an effort of 1."""
        variables = len(self.view.form.field)
        work = (
            SEARCH_WORK + SEARCH_WORK_PER_VARIABLE * variables + SEARCH_WORK_PER_ENTRY * size(self.view.form)
        )
        work /= 1 + SLOWDOWN_PER_DOUBLING * math.log2(max(1.0, variables / VARIABLES_IN_CACHE))
        return work * (SHARE_BESIDE_RIVALS if self.has_rivals else 1.0)

    def target(self, known: Known) -> float:
        """The view's energy at which the user's target is reached."""
        target = self.subproblem.options.target_energy
        if target is None or not self.view.exact:
            return -math.inf
        return target - known.rest - self.view.shift + known.tolerance

    def as_proof(self, ground: Solution, complete: bool) -> Find:
        """A solution at the ground energy of an exact view, which bounds the model's."""
        model, view = self.subproblem.model, self.view
        blur = view.rounding if view.rounding > model.rounding else 0.0
        bound = float(model.energies(view.lift(ground.best))[0]) - blur
        return as_find(view, ground, complete)._replace(lower_bound=bound)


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
