"""A budget in the terms of tempering."""

import math
import threading

from ...core.budget import SECOND, Budget
from ...core.runtime import available_cores
from .updates import Graph

# Timed on the lattices of the benchmark `tempering`.
TEMPERING_WORK = 12 * SECOND  # without a time limit
PASS_WORK = 100  # work, for a group of 16 chains
PASS_WORK_PER_VARIABLE = 20
PASS_WORK_PER_LINK = 2  # for each end
TEMPERING_TIME_SHARE = 0.85  # of the time left that is planned for


class Pacer:
    """Counts *passes*: sweeps or cluster moves of one group of chains at one rung."""

    def __init__(self, graph: Graph, budget: Budget) -> None:
        self._budget, self.runtime = budget.child(TEMPERING_WORK), budget.runtime
        self.timed = math.isfinite(budget.deadline)
        self.pass_work = (
            PASS_WORK + PASS_WORK_PER_VARIABLE * len(graph.field) + PASS_WORK_PER_LINK * len(graph.neighbour)
        )
        self._lock = threading.Lock()
        self._seconds = self._goal = 0.0

    @property
    def _passes(self) -> float:
        return self._budget.spent / self.pass_work

    def expired(self) -> bool:
        """Whether to stop at once."""
        return not self._budget.in_time()

    def passes_left(self, num_groups: int) -> float:
        """The passes that this many groups can still make between them."""
        if self.expired() or not self.timed:
            return max(0.0, self._budget.left() / self.pass_work)
        seconds = self._seconds / self._passes if self._seconds > 0.01 else self.pass_work / SECOND
        threads = max(1, min(self.runtime.num_threads, available_cores(), num_groups))
        return TEMPERING_TIME_SHARE * self._budget.seconds_left() * threads / seconds

    def expect(self, passes: float) -> None:
        """Say how many passes are yet to come, for the progress bar."""
        self._goal = self._passes + passes

    def spend(self, passes: int, seconds: float) -> None:
        """Record passes that one thread made."""
        with self._lock:
            self._budget.spend(passes * self.pass_work)
            self._seconds += seconds
            self.runtime.show(self._passes / (self._goal or self._passes + self.passes_left(1) + 1))
