"""The incumbent that the stages on one graph improve, and working out its level."""

import math

import numpy as np

from ..core import bits
from ..core.budget import SECOND, Budget
from ..core.contraction import count_blocks
from ..core.jit import Array
from ..engines.exact.incumbent import Incumbent
from ..engines.exact.solving import Solution, include_ties, solve_around
from ..engines.exact.summing import sum_over_hubs
from ..search.stage import Find, Known
from .elimination import affordable_entries
from .graph import GraphStage, as_find, graph_problem

TRACED_ENTRIES_PER_SECOND = 3e7  # table entries, where the level is huge and tracing it takes longest
ENTRIES_PER_EFFORT = 1 / 8  # of the affordable table entries, for working out the level
SETTLING_MARGIN = 1.5  # times the latest elimination of the level, kept for the next
SETTLING_GROWTH = 8  # times the latest, kept besides in a timed turn
SETTLING_SHARE = 0.12  # of the time left, at most, for that
MOST_SUMMED = 24  # held hubs; with more, summing over a few of them brings little
SUMMED_WIDTH = 14  # variables in a table, from which the next elimination may have to hold hubs
SUMMING_WORK = 0.4  # times a counted turn's own
SUMMING_SHARE = 0.12  # of a time limit, after a timed turn
LEAST_SUMMING_WORK = 2e7
SUMMING_WORK_PER_VARIABLE = 1e4  # more work, for drawing states
MOST_NEWS = 16  # states of other stages, taken up in one turn


class Champion:
    """Shared by the stages of one view, which must not run at once.

    Attributes:
        samples: The states to start from, over the view's spins.
        incumbent: What the stages improve.
    """

    def __init__(self, stage: GraphStage, known: Known) -> None:
        subproblem, self._view = stage.subproblem, stage.view
        size = len(self._view.form.field)
        starts = subproblem.samples, known.states, subproblem.infeasible, known.near_misses
        self.samples = self._view.project(next(states for states in starts if len(states)))
        problem = graph_problem(subproblem, self._view, known)
        self.incumbent = Incumbent(problem, bits.unpack(self.samples[:1], size)[0])
        self._known_energy, self._seen = math.inf, known.local_minima[:0]
        self._tied_samples, self._listed = self.samples, self.samples[:0]
        self._latest: Solution | None = None
        self._settled = math.inf, 0  # the energy and the flexible blocks that it is of
        self._settling = 0.0  # seconds that it took
        self._fruitless = 0.0  # work with which summing over hubs lately brought nothing

    @classmethod
    def of(cls, stage: GraphStage, known: Known) -> "Champion":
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
        if not budget.timed:
            return SETTLING_MARGIN * self._settling
        growth = min(SETTLING_SHARE * budget.seconds_left(), SETTLING_GROWTH * self._settling)
        width = int(self._latest.part.diagram.entry.max()).bit_length() if self._latest else 0
        may_sum = self._latest and self._latest.num_held <= MOST_SUMMED and width >= SUMMED_WIDTH
        return SETTLING_MARGIN * self._settling + max(
            growth, self._summing_seconds(budget) if may_sum else 0.0
        )

    def settle(
        self, found: Array, effort: float, budget: Budget, rng: np.random.Generator | None = None
    ) -> Find:
        """Work out the level of the incumbent and of `found`, if there is anything new in it.

        Args:
            found: Packed states.
            effort: Says how large the elimination may be.
            budget: The turn's.
            rng: With it, hubs that have to be held are summed over, where the turn is long enough.
        """
        incumbent, begun, size = self.incumbent, budget.runtime.elapsed(), len(self.incumbent.spins)
        affordable = affordable_entries(incumbent.problem, budget)
        entries = min(1.0, ENTRIES_PER_EFFORT * effort) * affordable
        entries = min(entries, TRACED_ENTRIES_PER_SECOND * budget.seconds_left())
        entries = int(min(affordable, max(entries, 64 * size)))
        self._tied_samples = incumbent.jump_to_lowest(self._tied_samples)
        ties = incumbent.jump_to_lowest(np.concatenate([self._listed, self._tied_samples, found]))
        latest, (energy, blocks) = self._latest, self._settled
        if energy - incumbent.energy > incumbent.problem.rounding:
            latest, self._fruitless = None, 0.0
        self._settled = incumbent.energy, count_blocks(incumbent.flexible)
        if latest and blocks == self._settled[1] and not (rng and latest.num_held):
            return Find(self._view.lift(ties))
        solution = solve_around(incumbent, np.arange(size), entries, ties)
        self._settling = budget.runtime.elapsed() - begun
        if rng and 0 < solution.num_held <= MOST_SUMMED:
            if latest and latest.part.log2_count > solution.part.log2_count:
                solution = latest._replace(num_held=solution.num_held)
            solution = self._summed(solution, ties, entries, budget, rng)
        incumbent.jump_to_lowest(solution.best)
        self._latest, self._listed = solution, np.concatenate([solution.best, solution.part.listed])
        return as_find(self._view, solution)

    def _summing_seconds(self, budget: Budget) -> float:
        return min(SUMMING_SHARE * (budget.runtime.time_limit or math.inf), budget.work / SECOND / 2)

    def _summed(
        self, known: Solution, ties: Array, entries: int, budget: Budget, rng: np.random.Generator
    ) -> Solution:
        problem, seconds = (
            self.incumbent.problem,
            min(self._summing_seconds(budget), 0.8 * budget.seconds_left()),
        )
        work = SECOND * seconds if budget.timed else SUMMING_WORK * budget.work
        least = max(
            LEAST_SUMMING_WORK + SUMMING_WORK_PER_VARIABLE * len(known.part.variables), 2 * self._fruitless
        )
        solution = known
        if work >= least and problem.tolerance <= problem.rounding:
            solution = sum_over_hubs(self.incumbent, known, ties, entries, budget.child(work), rng)
            self._fruitless = work if solution is known and not budget.timed else 0.0
        include_ties(problem, solution, ties)
        return solution
