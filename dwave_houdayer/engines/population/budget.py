"""How much annealing a call may do: a fixed amount of work, or what fits in its time limit."""

import math

from ...core.lanes import LANES
from ...core.runtime import Runtime
from .annealing import Annealing, Plan

# The method "fair", whose work is in nominal seconds: the models of `fair`.
FAIR_WORK = 11.0  # seconds at most, without a time limit and for each unit of effort
FAIR_TIME_SHARE = 0.8  # of the time left that is planned for
JUDGING_SHARE = 0.06  # of a time limit, kept back for making sense of the last draws
POPULATIONS = 8  # independent ones, whose spread gives the interval; also the number of repeated searches
FEWEST_WALKERS, MOST_WALKERS = 32, 4096  # in a population
MOST_WALKER_VALUES = 2**24  # variables of all a population's walkers, which bounds the memory


class Budget:
    """Counts nominal seconds, and learns from each annealing what the next will cost."""

    def __init__(self, runtime: Runtime, effort: float, output_seconds: float) -> None:
        self._runtime, self._allowed = runtime, FAIR_WORK * effort
        self.reserve = output_seconds + JUDGING_SHARE * (runtime.time_limit or 0)  # real seconds
        self._spent, self._since = 0.0, runtime.elapsed()
        self._speed = 1.0  # nominal seconds in a real one
        self._walker_cost = math.inf  # of a whole annealing, at a pace of 1

    @property
    def smallest_round(self) -> float:
        return self._walker_cost * POPULATIONS * FEWEST_WALKERS

    def in_time(self) -> bool:
        return self._runtime.remaining() > self.reserve

    def left(self) -> float:
        """The work that can still be planned."""
        if self._runtime.time_limit:
            return FAIR_TIME_SHARE * (self._runtime.remaining() - self.reserve) * self._speed
        return self._allowed - self._spent

    def progress(self, spending: float) -> float:
        """The share of the budget that is gone, with this much more."""
        return (
            self._runtime.spent()
            if self._runtime.time_limit
            else (self._spent + spending) / (self._allowed or 1)
        )

    def plan(self, amount: float, num_variables: int) -> Plan:
        """A round of this much work: more walkers while memory allows, and then more sweeps."""
        self._since = self._runtime.elapsed()
        walks = amount / (self._walker_cost * POPULATIONS)
        walkers = min(walks, MOST_WALKERS, MOST_WALKER_VALUES / num_variables)
        whole = max(FEWEST_WALKERS, int(walkers) // LANES * LANES)
        return Plan(POPULATIONS, whole, walks / whole, 2 * amount)

    def settle(self, annealing: Annealing, finished: bool) -> None:
        """Charge an annealing that has just ended."""
        self._spent += annealing.spent
        if finished:
            self._walker_cost = annealing.length * annealing.populations[0].sweep_seconds
            self._speed = annealing.spent / max(1e-9, self._runtime.elapsed() - self._since)
