"""How much annealing a call may do: a fixed amount of work, or what fits in its time limit."""

import math

from ...core import tuning
from ...core.lanes import LANES
from ...core.runtime import Runtime
from .annealing import Annealing, Plan


class Budget:
    """Counts nominal seconds, and learns from each annealing what the next will cost."""

    def __init__(self, runtime: Runtime, effort: float, output_seconds: float) -> None:
        self._runtime, self._allowed = runtime, tuning.FAIR_WORK * effort
        self.reserve = output_seconds + tuning.JUDGING_SHARE * (runtime.time_limit or 0)  # real seconds
        self._spent, self._since = 0.0, runtime.elapsed()
        self._speed = 1.0  # nominal seconds in a real one
        self._walker_cost = math.inf  # of a whole annealing, at a pace of 1

    @property
    def smallest_round(self) -> float:
        return self._walker_cost * tuning.POPULATIONS * tuning.FEWEST_WALKERS

    def in_time(self) -> bool:
        return self._runtime.remaining() > self.reserve

    def left(self) -> float:
        """The work that can still be planned."""
        if self._runtime.time_limit:
            return tuning.FAIR_TIME_SHARE * (self._runtime.remaining() - self.reserve) * self._speed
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
        walks = amount / (self._walker_cost * tuning.POPULATIONS)
        walkers = min(walks, tuning.MOST_WALKERS, tuning.MOST_WALKER_VALUES / num_variables)
        whole = max(tuning.FEWEST_WALKERS, int(walkers) // LANES * LANES)
        return Plan(tuning.POPULATIONS, whole, walks / whole, 2 * amount)

    def settle(self, annealing: Annealing, finished: bool) -> None:
        """Charge an annealing that has just ended."""
        self._spent += annealing.spent
        if finished:
            self._walker_cost = annealing.length * annealing.populations[0].sweep_seconds
            self._speed = annealing.spent / max(1e-9, self._runtime.elapsed() - self._since)
