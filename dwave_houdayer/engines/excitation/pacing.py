"""Measuring out work, and sharing it among settings by what pays."""

import math
from collections.abc import Sequence

import numpy as np

from ...core.runtime import Runtime
from ...core.terms import Terms, size

# The default work of excitations: a few percent of the child's time in `cost`, and linear in `scaling`.
EXCITATION_WORK = 8e6  # work
EXCITATION_WORK_PER_VARIABLE = 3e4  # work
EXCITATION_WORK_PER_ENTRY = 300  # work
VARIABLES_IN_CACHE = 2**14  # variables; beyond the processor's cache each unit of work takes longer
SLOWDOWN_PER_DOUBLING = 0.25  # share, for each doubling past that

# The course of excitations: the models of `race`, `published` and `gset`.
# Heats are in units of `Heater.scale`.
FIRST_STAGE = 0.25  # effort, after which the level is first worked out
DIAL_MEMORY = 0.8  # the weight of a setting's past, each time that it is used
DIAL_LEAST_SHARE = 0.25  # of the best setting's work, for one that never pays


def default_work(terms: Terms) -> float:
    """The work of the excitations at an effort of 1."""
    work = EXCITATION_WORK + EXCITATION_WORK_PER_VARIABLE * len(terms.field)
    doublings = math.log2(max(1.0, len(terms.field) / VARIABLES_IN_CACHE))
    return (work + EXCITATION_WORK_PER_ENTRY * size(terms)) / (1 + SLOWDOWN_PER_DOUBLING * doublings)


def stage_ends(effort: float) -> list[float]:
    """The efforts at which stages end. They are the same for every `effort`, which only says how many run.

    >>> stage_ends(10)
    [0.25, 1, 2, 3, 4, 6, 8]
    """
    later = sorted(factor << doublings for factor in (2, 3) for doublings in range(int(effort).bit_length()))
    return [FIRST_STAGE, *(end for end in (1, *later) if end <= effort)]


class Meter:
    """An allowance of work, in rough nanoseconds that are counted or else `timed`. A deadline ends either."""

    def __init__(
        self, runtime: Runtime, work: float, deadline: float = math.inf, timed: bool = False
    ) -> None:
        self._runtime, self._timed = runtime, timed
        self._begun = runtime.elapsed()
        self._end = min(deadline, self._begun + 1e-9 * work) if timed else deadline
        self._allowed = work
        self.spent = 0.0

    def left(self) -> float:
        """The work that can still be done."""
        if not self.in_time():
            return 0.0
        if not self._timed:
            return self._allowed - self.spent
        now = self._runtime.elapsed()
        return (self._end - now) * (self.spent + 1e6) / (now - self._begun + 1e-3)

    def in_time(self) -> bool:
        """Whether work that was already begun may be finished."""
        return not self._runtime.cancelled and self._runtime.elapsed() < self._end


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
        self._gain *= DIAL_MEMORY  # gains dwindle as the energy falls, so old ones say little
        self._gain[chosen] += gain
        self._work *= DIAL_MEMORY
        self._work[chosen] += work
        rates = self._gain / (self._gain.max() or 1.0) / np.maximum(self._work, 1.0)
        share = max(DIAL_LEAST_SHARE, rates[chosen] / rates.max()) if rates.any() else 1.0
        self._used[chosen] += work / share
