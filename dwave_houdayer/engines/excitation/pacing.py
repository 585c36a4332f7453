"""Measuring out work, and sharing it among settings by what pays."""

import math
from collections.abc import Sequence

import numpy as np

from ...core import tuning
from ...core.runtime import Runtime


class Meter:
    """An allowance of counted work or, under a time limit, of seconds. Work is in rough nanoseconds."""

    def __init__(self, runtime: Runtime, work: float, deadline: float = math.inf) -> None:
        self._runtime, self._timed = runtime, runtime.time_limit is not None
        self._begun = runtime.elapsed()
        self._end = min(deadline, self._begun + 1e-9 * work)
        self._allowed = work
        self.spent = 0.0

    def left(self) -> float:
        """The work that can still be done."""
        if self._runtime.cancelled:
            return 0.0
        if not self._timed:
            return self._allowed - self.spent
        now = self._runtime.elapsed()
        return (self._end - now) * (self.spent + 1e6) / (now - self._begun + 1e-3)

    def in_time(self) -> bool:
        """Whether work that was already begun may be finished."""
        return not self._runtime.cancelled and (not self._timed or self._runtime.elapsed() < self._end)


class Dial:
    """Takes turns among settings, giving more of the work to those that have lately paid more for it."""

    def __init__(self, settings: Sequence[float]) -> None:
        self._settings = np.array(settings)
        self._gain, self._work, self._used = np.zeros((3, len(settings)))
        self._chosen = 0

    def choose(self, most: float = math.inf) -> float:
        """The setting whose turn it is, among those up to `most`; the first always counts as one."""
        allowed = self._settings <= max(most, self._settings[0])
        self._chosen = int(np.argmin(np.where(allowed, self._used, np.inf)))
        # A setting gets no credit for turns that it was barred from.
        self._used = np.maximum(self._used, self._used[self._chosen])
        return float(self._settings[self._chosen])

    def reward(self, gain: float, work: float) -> None:
        """Record what the chosen setting brought."""
        chosen = self._chosen
        self._gain *= tuning.DIAL_MEMORY  # gains dwindle as the energy falls, so old ones say little
        self._gain[chosen] += gain
        self._work *= tuning.DIAL_MEMORY
        self._work[chosen] += work
        rates = self._gain / (self._gain.max() or 1.0) / np.maximum(self._work, 1.0)
        share = max(tuning.DIAL_LEAST_SHARE, rates[chosen] / rates.max()) if rates.any() else 1.0
        self._used[chosen] += work / share
