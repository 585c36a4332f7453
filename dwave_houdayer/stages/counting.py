"""Search and count within a model's constraints."""

import math

import numpy as np

from ..core.budget import Budget
from ..core.terms import size
from ..engines.sites.sites import SiteForm
from ..engines.sites.solver import Solver
from ..level.product import Level
from ..search.stage import Find, Known, Stage, Subproblem
from ..views.view import View

CONSTRAINT_WORK = 5e7  # work, by default
CONSTRAINT_WORK_PER_VARIABLE = 4e5  # work
CONSTRAINT_WORK_PER_ENTRY = 3e3  # work
ROUND_GROWTH = 4  # times the last round's work


class Counting(Stage[SiteForm]):
    """A round repeats the last count with more room, so they grow fast."""

    form, source = SiteForm, "constraints"

    def __init__(self, subproblem: Subproblem, view: View[SiteForm], rng: np.random.Generator) -> None:
        super().__init__(subproblem, view, rng)
        self._solver: Solver | None = None
        self._work = self.default_work

    @property
    def default_work(self) -> float:
        model = self.subproblem.model
        work = CONSTRAINT_WORK + CONSTRAINT_WORK_PER_VARIABLE * model.num_variables
        return work + CONSTRAINT_WORK_PER_ENTRY * size(model.spin)

    def request(self, known: Known, offer: float) -> float:
        return 0.0 if self._solver and self._solver.whole else self._work

    def run(self, known: Known, budget: Budget) -> Find:
        view, starts = self.view, np.concatenate([known.states, known.near_misses])
        rounding = view.rounding
        solver = view.shared(Solver, lambda: Solver(*view.form, rounding, budget.runtime, self.rng))
        self._solver, self._work, symmetries = solver, ROUND_GROWTH * self._work, len(solver.symmetries)
        solver.offer(starts)
        solver.advance(budget.left(), starts, budget.in_time)
        budget.spend(budget.work)
        if not (part := solver.level()):
            return Find(solver.met[:64], lower_bound=math.inf if solver.whole and view.exact else -math.inf)
        whole = solver.holds_level and known.tolerance <= rounding
        return Find(
            solver.met,
            Level([part], solver.met[:1]),
            rounding,
            complete=whole and (view.certify(part, solver.energy) if view.certify else view.exact),
            exhausted=solver.holds_level,
            tallies={"symmetries": len(solver.symmetries) - symmetries},
        )
