"""Sharing work among settings by what pays."""

import math
from collections.abc import Sequence

# Tuned on the benchmarks `race`, `published` and `gset`.
MEMORY = 0.8  # the weight of the past, each time that a setting is used
LEAST_SHARE = 0.25  # of the best setting's work, for one that never pays


class Bandit:
    """Goes through settings, giving more of the work to those that have lately paid more for it."""

    def __init__(self, settings: Sequence[float]) -> None:
        self._settings, self._chosen = settings, 0
        self._gain, self._work, self._used = ([0.0] * len(settings) for _ in range(3))

    def choose(self, most: float = math.inf) -> float:
        """The next setting, among those up to `most`; the first always counts as one."""
        most = max(most, self._settings[0])
        allowed = [index for index, setting in enumerate(self._settings) if setting <= most]
        self._chosen = min(allowed, key=self._used.__getitem__)
        # A setting gets no credit for the time that it was barred.
        self._used = [max(used, self._used[self._chosen]) for used in self._used]
        return self._settings[self._chosen]

    def reward(self, gain: float, work: float) -> None:
        """Record what the chosen setting brought. Gains dwindle as the energy falls, so old ones fade."""
        self._gain, self._work = ([MEMORY * each for each in past] for past in (self._gain, self._work))
        self._gain[self._chosen] += gain
        self._work[self._chosen] += work
        largest = max(self._gain) or 1.0
        rates = [gained / largest / max(spent, 1.0) for gained, spent in zip(self._gain, self._work)]
        share = max(LEAST_SHARE, rates[self._chosen] / max(rates)) if any(rates) else 1.0
        self._used[self._chosen] += work / share
