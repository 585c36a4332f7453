"""The incumbent that the stages on one graph improve, and working out its level."""

import math

import numpy as np

from ..core import bits
from ..core.budget import Budget
from ..core.contraction import count_blocks
from ..core.jit import Array
from ..core.terms import Terms
from ..engines.exact.incumbent import Incumbent
from ..engines.exact.solving import solve_around
from ..search.stage import Find, Known, Stage
from .elimination import affordable_entries
from .graph import as_find, graph_problem

TRACED_ENTRIES_PER_SECOND = 3e7  # table entries, where the level is huge and tracing it takes longest
ENTRIES_PER_EFFORT = 1 / 8  # of the affordable table entries, for working out the level
SETTLING_MARGIN = 1.5  # times the latest elimination of the level, kept for the next
SETTLING_GROWTH = 8  # times the latest, kept besides in a timed turn
SETTLING_SHARE = 0.12  # of the time left, at most, for that
MOST_NEWS = 16  # states of other stages, taken up in one turn


class Champion:
    """Shared by the stages of one view, which must not run at once.

    Attributes:
        samples: The states to start from, over the view's spins.
        incumbent: What the stages improve.
    """

    def __init__(self, stage: Stage[Terms], known: Known) -> None:
        subproblem, self._view = stage.subproblem, stage.view
        size = len(self._view.form.field)
        starts = subproblem.samples, known.states, subproblem.infeasible, known.near_misses
        self.samples = self._view.project(next(states for states in starts if len(states)))
        problem = graph_problem(subproblem, self._view, known)
        self.incumbent = Incumbent(problem, bits.unpack(self.samples[:1], size)[0])
        self._known_energy, self._seen = math.inf, known.local_minima[:0]
        self._tied_samples, self._listed = self.samples, self.samples[:0]
        self._settled: tuple[float, int, int] | None = None
        self._settling = 0.0  # seconds

    @classmethod
    def of(cls, stage: Stage[Terms], known: Known) -> "Champion":
        """The champion of the stage's view, moved to any lower state that another stage found."""
        champion = stage.view.shared(cls, lambda: cls(stage, known))
        if known.energy < champion._known_energy:
            champion._known_energy = known.energy
            champion.incumbent.jump_to_lowest(stage.view.project(known.states[:1]))
        return champion

    def news(self, known: Known) -> Array:
        """The local minima that the keeper was handed since the last call, over the view's spins."""
        minima, seen, self._seen = known.local_minima, self._seen, known.local_minima
        new = minima[bits.find(minima, seen) < 0][:MOST_NEWS]
        return self._view.project(new) if len(new) else self.samples[:0]

    def reserve(self, budget: Budget) -> float:
        """Seconds to keep for `settle`. A few more flexible blocks can make the level much dearer."""
        growth = min(SETTLING_SHARE * budget.seconds_left(), SETTLING_GROWTH * self._settling)
        return SETTLING_MARGIN * self._settling + (growth if budget.timed else 0.0)

    def settle(self, found: Array, effort: float, budget: Budget) -> Find:
        """Work out the level of the incumbent and of `found`, if there is anything new in it."""
        incumbent, begun, size = self.incumbent, budget.runtime.elapsed(), len(self.incumbent.spins)
        affordable = affordable_entries(incumbent.problem, budget)
        entries = min(1.0, ENTRIES_PER_EFFORT * effort) * affordable
        entries = int(max(min(entries, TRACED_ENTRIES_PER_SECOND * budget.seconds_left()), 64 * size))
        self._tied_samples = incumbent.jump_to_lowest(self._tied_samples)
        ties = incumbent.jump_to_lowest(np.concatenate([self._listed, self._tied_samples, found]))
        state = incumbent.energy, count_blocks(incumbent.flexible)
        if self._settled and self._settled[:2] == state and entries <= self._settled[2]:
            return Find(self._view.lift(ties))
        solution = solve_around(incumbent, np.arange(size), min(affordable, entries), ties)
        incumbent.jump_to_lowest(solution.best)
        self._listed = np.concatenate([solution.best, solution.part.listed])
        self._settled = *state, entries if solution.narrowed else affordable
        self._settling = budget.runtime.elapsed() - begun
        return as_find(self._view, solution)
