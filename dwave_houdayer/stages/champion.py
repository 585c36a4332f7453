"""The incumbent that the stages on one graph improve, and working out its level."""

import math

import numpy as np

from ..core import bits
from ..core.budget import Budget
from ..core.jit import Array
from ..core.terms import Terms
from ..engines.exact.incumbent import Incumbent
from ..engines.exact.solving import solve_around
from ..search.stage import Find, Known, Stage
from .elimination import affordable_entries
from .graph import as_find, graph_problem

TRACED_ENTRIES_PER_SECOND = 3e7  # table entries, where the level is huge and tracing it takes longest
FIRST_SETTLING = 1 / 8  # of the affordable table entries, for each unit of effort
SETTLING_MARGIN = 1.5  # times the latest elimination of the level, kept for the next
SETTLING_GROWTH = 8  # times the latest, kept besides in a timed stage
SETTLING_SHARE = 0.12  # of the time left, at most, for that


class Champion:
    """Shared by the stages of one view, which must not run at once.

    Attributes:
        samples: The states to start from, over the view's spins.
        incumbent: What the stages improve.
    """

    def __init__(self, stage: Stage[Terms], known: Known) -> None:
        subproblem, self._view = stage.subproblem, stage.view
        size = len(self._view.form.field)
        states = subproblem.samples if len(subproblem.samples) else subproblem.infeasible
        self.samples = self._view.project(states)
        problem = graph_problem(subproblem, self._view, known)
        self.incumbent = Incumbent(problem, bits.unpack(self.samples[:1], size)[0])
        self._settling, self._listed = 0.0, self.samples[:0]

    @classmethod
    def of(cls, stage: Stage[Terms], known: Known) -> "Champion":
        """The champion of the stage's view, moved to any lower state that another stage found."""
        champion = stage.view.shared(cls, lambda: cls(stage, known))
        champion.incumbent.jump_to_lowest(stage.view.project(known.states[:1]))
        return champion

    def reserve(self, budget: Budget) -> float:
        """Seconds to keep for `settle`. A few more flexible blocks can make the level much dearer."""
        growth = min(SETTLING_SHARE * budget.seconds_left(), SETTLING_GROWTH * self._settling)
        return SETTLING_MARGIN * self._settling + (growth if budget.timed and math.isfinite(growth) else 0.0)

    def settle(self, found: Array, share: float, budget: Budget) -> Find:
        """Work out the level of the incumbent and of `found`, with a share of the affordable entries."""
        incumbent, begun, size = self.incumbent, budget.runtime.elapsed(), len(self.incumbent.spins)
        affordable = affordable_entries(incumbent.problem, budget)
        entries = int(min(share * affordable, TRACED_ENTRIES_PER_SECOND * budget.seconds_left()))
        entries = max(entries, min(affordable, 64 * size))
        ties = incumbent.jump_to_lowest(np.concatenate([self._listed, self.samples, found]))
        solution = solve_around(incumbent, np.arange(size), entries, ties)
        incumbent.jump_to_lowest(solution.best)
        self._listed = np.concatenate([solution.best, solution.part.listed])
        self._settling = budget.runtime.elapsed() - begun
        return as_find(self._view, solution)
