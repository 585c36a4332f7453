"""The one measure of how much may be done.

*Work* is in nominal nanoseconds of one core. It is counted from sizes, not timed, so that a seed repeats a
result under any load and on any number of threads. An *entry* is one of `terms.size`.
"""

import math

from .runtime import Runtime

SECOND = 1e9  # work


class Budget:
    """An allowance of work. A deadline, or Ctrl-C, is a second way for it to run out.

    Args:
        runtime: The call's clock and threads.
        work: The allowance.
        deadline: In seconds on that clock. By default, the call's time limit.
        timed: Whether the work is read off the clock instead, as it is once a run cannot repeat anyway.
    """

    def __init__(
        self, runtime: Runtime, work: float = math.inf, deadline: float | None = None, timed: bool = False
    ) -> None:
        self.runtime, self.work, self.timed, self.spent = runtime, work, timed, 0.0
        self.deadline = (runtime.time_limit or math.inf) if deadline is None else deadline
        self._begun = runtime.elapsed() if timed else 0.0
        self._parent: Budget | None = None
        self._cancelled = False

    def child(self, work: float = math.inf, share: float = 1.0, reserve: float = 0.0) -> "Budget":
        """A part of this budget, for one thread. Whoever made it then adds its `spent` to this one's.

        Args:
            work: Its allowance.
            share: How much of the time that is left it may take.
            reserve: Seconds that it must leave besides.
        """
        deadline = self.deadline - reserve
        if share < 1 and math.isfinite(deadline):
            deadline -= (1 - share) * max(0.0, deadline - self.runtime.elapsed())
        child = Budget(self.runtime, work, deadline, self.timed)
        child._parent = self
        return child

    def spend(self, work: float) -> bool:
        """Count work that was done; returns whether any is left."""
        self.spent += work
        return self.left() > 0

    def left(self) -> float:
        """The work that can still be begun."""
        if not self.in_time():
            return 0.0
        if self.timed:
            return min(
                self.work - SECOND * (self.runtime.elapsed() - self._begun), SECOND * self.seconds_left()
            )
        return self.work - self.spent

    def in_time(self) -> bool:
        """Whether work that was begun may be finished. Ask at least every few hundredths of a second."""
        return not self.cancelled and self.seconds_left() > 0

    def seconds_left(self) -> float:
        """Until the deadline; infinite without one."""
        return self.deadline - self.runtime.elapsed() if math.isfinite(self.deadline) else math.inf

    @property
    def cancelled(self) -> bool:
        return self._cancelled or (self._parent.cancelled if self._parent else self.runtime.cancelled)

    def cancel(self) -> None:
        """Tell the thread that spends this budget that its result is no longer wanted."""
        self._cancelled = True
