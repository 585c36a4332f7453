"""The best level that a search has worked out so far. It is only ever replaced by a lower or larger one."""

import math

import numpy as np

from ..core import bits
from ..core.jit import Array
from ..core.terms import energies
from ..engines.exact.incumbent import Incumbent, Problem
from ..engines.exact.solving import Solution, include_ties, solve_around
from ..level.product import Level, join
from .job import Job, Outcome, source_entry
from .narrow import affordable_entries

# Exact recombination: Chimera, grids and the QPU reads of `recombination` and `published`.
TRACED_ENTRIES_PER_SECOND = 3e7  # table entries, where the level is huge and tracing it takes longest

# The course of excitations: the models of `race`, `published` and `gset`.
# Heats are in units of `Heater.scale`.
SETTLING_MARGIN = 1.5  # times the latest elimination of the level, kept for the next
SETTLING_GROWTH = 8  # times the latest, kept besides in a timed stage
SETTLING_SHARE = 0.12  # of the time left, at most, for that

_SURE_DIFFERENCE = 1e-6  # between logarithms; nearer counts are worth the long arithmetic


def combine(solutions: list[Solution]) -> Level:
    """The level of solutions that cover all variables between them."""
    parts = [solution.part for solution in solutions]
    return Level(parts, join([part.variables for part in parts], [solution.best for solution in solutions]))


class Standing:
    """Keeps `outcome` at the best level over `variables`, joined to the other components' solutions.

    Attributes:
        samples: The pool's states over the variables.
        incumbent: What the search improves.
        best: The solution in the outcome, from the first `settle` on.
    """

    best: Solution

    def __init__(
        self, job: Job, problem: Problem, variables: Array, solved: list[Solution], outcome: Outcome
    ) -> None:
        self._job, self._problem, self._solved, self._outcome = job, problem, solved, outcome
        self.variables = variables
        self.samples = bits.select(job.pool, job.model.num_variables, variables)
        self.incumbent = Incumbent(problem, bits.unpack(self.samples[:1], len(variables))[0])
        self._reserve, self._settling = job.output_seconds(0), 0.0

    def time_left(self) -> float:
        """Seconds for searching, if the level and the rows are to be ready in time."""
        return self._job.runtime.remaining() - self._reserve

    def time_for_growth(self) -> float:
        """Seconds to keep back in a long stage: a few more flexible blocks can make the level much dearer."""
        return min(SETTLING_SHARE * self.time_left(), SETTLING_GROWTH * self._settling)

    def settle(self, stage: str, found: Array, share: float) -> None:
        """Work out the level of the incumbent and of `found`, with a share of the affordable entries."""
        job, incumbent, begun = self._job, self.incumbent, self._job.runtime.elapsed()
        affordable = affordable_entries(job)
        entries = int(min(share * affordable, TRACED_ENTRIES_PER_SECOND * job.runtime.remaining()))
        entries = max(entries, min(affordable, 64 * len(self.variables)))
        earlier = [self.best.best, self.best.part.listed] if self._outcome.level else []
        ties = incumbent.jump_to_lowest(np.concatenate([*earlier, self.samples, found]))
        solution = solve_around(incumbent, self.variables, entries, ties)
        incumbent.jump_to_lowest(solution.best)
        if earlier and solution.narrowed and not self._is_lower(solution):
            include_ties(self._problem, self.best, ties)
        self.keep_better(stage, solution)
        rows = min(math.prod(each.part.ways for each in (self.best, *self._solved)), job.options.max_states)
        self._settling = job.runtime.elapsed() - begun
        self._reserve = SETTLING_MARGIN * self._settling + job.output_seconds(rows)

    def keep_better(self, stage: str, solution: Solution) -> None:
        """Take a solution unless it knows less, as it may: more flexible blocks can force worse holds."""
        if not self._outcome.level or self._is_lower(solution) or not self._is_smaller(solution):
            self.best = solution
        self._outcome.level = combine([*self._solved, self.best])
        self._outcome.sources[stage] = source_entry(self._job.model, self._outcome.level)

    def _is_lower(self, solution: Solution) -> bool:
        new, old = energies(self._problem.terms, np.concatenate([solution.best, self.best.best]))
        return bool(new < old - self._problem.rounding)

    def _is_smaller(self, solution: Solution) -> bool:
        new, old = solution.part, self.best.part
        if abs(new.log2_count - old.log2_count) > _SURE_DIFFERENCE:
            return new.log2_count < old.log2_count
        return new.count() < old.count()
