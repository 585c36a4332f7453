"""Heating copies of the champion a little, and recombining it with them."""

import numpy as np

from ..core.budget import SECOND, Budget
from ..core.terms import Terms
from ..engines.excitation.descent import Descent
from ..engines.excitation.goal import Goal
from ..engines.excitation.pacing import default_work, stage_ends
from ..search.stage import Find, Known, Stage, Subproblem
from ..views.view import View
from .champion import FIRST_SETTLING, Champion


class Excitations(Stage[Terms]):
    """Each turn lowers the champion's energy, fills in its level, and works that out."""

    form, source = Terms, "excitations"

    def __init__(self, subproblem: Subproblem, view: View[Terms], rng: np.random.Generator) -> None:
        super().__init__(subproblem, view, rng)
        self._descent: Descent | None = None
        self._is_late = False  # no time is left to work out another level
        self._effort, self._default_work = 0.0, default_work(view.form)

    @property
    def default_work(self) -> float:
        return self._default_work

    def _next_effort(self) -> float:
        return next(end for end in stage_ends(2 * self._effort + 1) if end > self._effort)

    def request(self, known: Known, offer: float) -> float:
        if self._is_late:
            return 0.0
        work = (self._next_effort() - self._effort) * self._default_work
        return work if self._effort < 1 or not self.subproblem.options.time_limit else max(offer, 1.0)

    def run(self, known: Known, budget: Budget) -> Find:
        champion, runtime = Champion.of(self, known), budget.runtime
        if not self._descent:
            goal = Goal(self.subproblem.options, runtime, 0.0, 0.0)
            self._descent = Descent(champion.incumbent, champion.samples, goal, self.rng)
        descent, deadline = self._descent, budget.deadline - champion.reserve(budget)
        descent.goal.shift, sweeps = known.rest + self.view.shift, descent.sweeps
        if deadline <= runtime.elapsed():
            self._is_late = True
            return Find()
        if budget.timed:
            descent.run_timed(min(deadline, runtime.elapsed() + budget.work / SECOND))
            share = min(1.0, FIRST_SETTLING * budget.work / self._default_work)
        else:
            self._effort = self._next_effort()
            descent.run_counted(self._effort, deadline)
            share = min(1.0, FIRST_SETTLING * self._effort)
        budget.spend(budget.work)
        return champion.settle(descent.ties, share, budget)._replace(
            tallies={"sweeps": descent.sweeps - sweeps}
        )
