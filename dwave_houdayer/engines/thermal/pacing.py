"""How much tempering a call may do: a fixed amount of work, or what fits in its time limit."""

import math
import threading

from ...core.runtime import Runtime, available_cores
from .updates import Graph

# Tempering, whose work is in nominal seconds: the lattices of `tempering`.
TEMPERING_WORK = 12.0  # seconds, without a time limit
SECONDS_PER_SWEEP = 1e-7  # seconds, for a group of 16 chains
SECONDS_PER_VARIABLE = 2e-8  # seconds, likewise
SECONDS_PER_LINK = 2e-9  # seconds, likewise, for each end
TEMPERING_TIME_SHARE = 0.85  # of the time left that is planned for


class Budget:
    """Counts *passes*: sweeps or cluster moves of one group of chains at one rung."""

    def __init__(self, graph: Graph, runtime: Runtime, seconds: float = math.inf) -> None:
        self.runtime = runtime
        self.pass_cost = (
            SECONDS_PER_SWEEP
            + SECONDS_PER_VARIABLE * len(graph.field)
            + SECONDS_PER_LINK * len(graph.neighbour)
        )
        self._deadline = runtime.elapsed() + seconds
        self._lock = threading.Lock()
        self._passes = 0
        self._seconds = 0.0
        self._goal = 0.0

    @property
    def timed(self) -> bool:
        """Whether there is a time limit."""
        return not math.isinf(self._deadline)

    def expired(self) -> bool:
        """Whether to stop at once."""
        return self.runtime.cancelled or self.runtime.elapsed() >= self._deadline

    def passes_left(self, num_groups: int) -> float:
        """The passes that this many groups can still make between them."""
        if self.expired():
            return 0.0
        if not self.timed:
            return max(0.0, TEMPERING_WORK / self.pass_cost - self._passes)
        cost = self._seconds / self._passes if self._seconds > 0.01 else self.pass_cost
        threads = max(1, min(self.runtime.num_threads, available_cores(), num_groups))
        return TEMPERING_TIME_SHARE * (self._deadline - self.runtime.elapsed()) * threads / cost

    def expect(self, passes: float) -> None:
        """Say how many passes are yet to come, for the progress bar."""
        self._goal = self._passes + passes

    def spend(self, passes: int, seconds: float) -> None:
        """Record passes that one thread made."""
        with self._lock:
            self._passes += passes
            self._seconds += seconds
            self.runtime.show(self._passes / (self._goal or self._passes + self.passes_left(1) + 1))
