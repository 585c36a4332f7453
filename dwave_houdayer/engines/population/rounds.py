"""Fitting rounds of population annealing into a budget."""

import math

from ...core.budget import SECOND, Budget
from ...core.lanes import LANES
from .annealing import Annealing, Round

# Tuned on the models of the benchmark `fair`.
FAIR_WORK = 11 * SECOND  # at most, without a time limit and for each unit of effort
FAIR_TIME_SHARE = 0.8  # of the time left that is planned for
POPULATIONS = 8  # independent ones, whose spread gives the interval; also the number of repeated searches
FEWEST_WALKERS, MOST_WALKERS = 32, 4096  # in a population
MOST_WALKER_VALUES = 2**24  # variables of all a population's walkers, which bounds the memory


class Rounds:
    """Learns from each annealing what the next will cost."""

    def __init__(self, budget: Budget) -> None:
        self._budget, self._clock = budget, budget.runtime.elapsed
        self._since, self._speed = self._clock(), SECOND  # work in a real second
        self._walker_work = math.inf  # of a whole annealing, at a pace of 1

    @property
    def smallest(self) -> float:
        """The work of the smallest round that is worth making."""
        return self._walker_work * POPULATIONS * FEWEST_WALKERS

    def left(self) -> float:
        """The work that can still be planned."""
        seconds = self._budget.seconds_left()
        return FAIR_TIME_SHARE * seconds * self._speed if math.isfinite(seconds) else self._budget.left()

    def progress(self, spending: float) -> float:
        """The share of the budget that is gone, with this much more."""
        return self._budget.runtime.spent() or (self._budget.spent + spending) / (self._budget.work or 1)

    def plan(self, work: float, num_variables: int) -> Round:
        """A round of this much work: more walkers while memory allows, and then more sweeps."""
        self._since = self._clock()
        walks = work / (self._walker_work * POPULATIONS)
        fitting = min(walks, MOST_WALKERS, MOST_WALKER_VALUES / num_variables)
        walkers = max(FEWEST_WALKERS, int(fitting) // LANES * LANES)
        return Round(POPULATIONS, walkers, walks / walkers, 2 * work)

    def charge(self, annealing: Annealing, finished: bool) -> None:
        """Take note of an annealing that has just ended."""
        self._budget.spend(annealing.spent)
        if finished:
            self._walker_work = annealing.length * annealing.populations[0].sweep_work
            self._speed = annealing.spent / max(1e-9, self._clock() - self._since)
