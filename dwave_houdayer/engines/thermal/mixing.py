"""How fast chains forget, from how much their time averages differ (as in Gelman and Rubin's check).

Every spin and the energy are watched, both at the target rung and summed over the ladder. The
sums change only through sweeps, so swaps cannot hide a ladder that is stuck as a whole. Likewise
the two chains of a pair are added up, because a cluster move merely trades spins between them.
"""

from typing import NamedTuple

import numpy as np

from ...core.jit import Array, kernel
from ...core.lanes import LANES, add, load, splat, store
from .chains import Chains, Ladder, Stepper
from .updates import PAIRS, make_scratch, signs

_LOOKS = 32  # in each half of a run
SHORTEST_RUN = 2 * _LOOKS
_SETTLED, _MOVING = 0.2, 0.7  # the largest share of a variance that averaging over half a run may leave
_LEAST_VARIANCE = 0.04  # a quantity that all but never changes gives no time to measure
_FORGETTING_TIMES = 12  # autocorrelation times in which a chain is taken to forget its start
_ESCAPE_MARGIN = 5  # on the time in which the last of a few dozen chains left its start
_ENERGY_SLACK = 2  # temperatures
_MOST_STANDARD_ERRORS = 6


class Mixing(NamedTuple):
    """The outcome of a run. Times are in steps, and too short unless the run was `settled`."""

    steps: int
    target_time: float  # the longest integrated autocorrelation time at the target rung
    longest_time: float  # the same, with the sums over the ladder
    mean_spins: Array  # at the target rung
    energy_range: tuple[float, float]  # at the target rung
    escape_time: int = 0  # see `measure_escape`

    @property
    def settled(self) -> bool:
        """Whether the run was long enough to measure the times."""
        return 4 * self.longest_time <= _SETTLED * self.steps

    @property
    def moving(self) -> bool:
        """Whether the chains at least began to forget."""
        return 4 * self.longest_time <= _MOVING * self.steps

    @property
    def steps_to_forget(self) -> int:
        """The steps after which a chain's start no longer matters."""
        return max(int(np.ceil(_FORGETTING_TIMES * self.longest_time)), _ESCAPE_MARGIN * self.escape_time)

    def agrees_with(self, mean_spins: Array, num_reads: int) -> bool:
        """Whether independent reads with these mean spins could come from the distribution of the run."""
        least = min(num_reads, 8 * LANES)  # a settled run is worth more reads than this
        variance = 1 - np.minimum(mean_spins**2, self.mean_spins**2) + _LEAST_VARIANCE
        errors = np.sqrt(variance * (1 / num_reads + 0.5 / least))
        return bool((np.abs(mean_spins - self.mean_spins) <= _MOST_STANDARD_ERRORS * errors).all())


def measure_mixing(stepper: Stepper, chains: Chains, ladder: Ladder, steps: int) -> Mixing | None:
    """Watch warmed-up chains for `steps`, a multiple of `SHORTEST_RUN`; None if time runs out."""
    groups, _, n = chains.states.shape
    sums, squares = np.zeros((2, groups, 2, n + 1, PAIRS)), np.zeros((groups, 2, n + 1))
    seen = np.empty((2 * _LOOKS, groups, LANES))
    origin = chains.energies.mean(axis=(0, 2))  # keeps the squares of large energies from cancelling

    def watch(part: slice) -> None:
        some, scratch = chains.part(part), make_scratch(n)
        for look in range(2 * _LOOKS):
            stepper.advance(some, ladder, steps // SHORTEST_RUN, scratch)
            seen[look, part] = some.energies[:, ladder.target]
            reduced = (some.energies - origin[:, None]) * ladder.betas[:, None]
            _look(some.states, reduced, ladder.target, sums[look // _LOOKS, part], squares[part])
            if stepper.pacer.expired():
                return

    stepper.map_groups(watch, groups, steps * ladder.passes)
    if stepper.pacer.expired():
        return None
    means = sums.mean(axis=(0, 1, 4)) / _LOOKS
    variances = squares.sum(axis=0) / (2 * _LOOKS * groups * PAIRS) - means**2
    between = sums.var(axis=(0, 1, 4), ddof=1) / _LOOKS**2
    # The mean over t steps has 2 * time / t of the variance; independent steps have a time of 1/2.
    times = np.maximum(0.5, steps / 4 * (between / (variances.clip(min=0) + _LEAST_VARIANCE)).max(axis=1))
    return Mixing(steps, float(times[0]), float(times.max()), means[0, :n] / 2, (seen.min(), seen.max()))


def measure_escape(stepper: Stepper, fresh: Chains, ladder: Ladder, mixing: Mixing) -> Mixing:
    """Add the steps that `fresh` chains take to reach the energies of a settled run.

    A start can lie in a well that has no weight in equilibrium, and so no part in any autocorrelation.
    """
    (lowest, highest), beta = mixing.energy_range, ladder.betas[ladder.target]
    steps = 0
    while steps < 2 * mixing.steps:
        more = 1 + steps // 4
        stepper.advance_all(fresh, ladder, more)
        steps += more
        energies = fresh.energies[:, ladder.target]
        if beta * max(lowest - energies.min(), energies.max() - highest) <= _ENERGY_SLACK:
            break
    return mixing._replace(escape_time=steps)


@kernel
def _look(states: Array, reduced_energies: Array, target: int, sums: Array, squares: Array) -> None:
    """Add each pair's spins and then its energy to the sums: first the target's, then the whole ladder's."""
    groups, rungs, n = states.shape
    values = np.empty(LANES)
    for group in range(groups):
        for whole in range(2):
            first, last = (0, rungs) if whole else (target, target + 1)
            for i in range(n + 1):
                total = splat(0.0)
                for rung in range(first, last):
                    if i < n:
                        total = add(total, signs(states[group, rung, i]))
                    else:
                        total = add(total, load(reduced_energies, LANES * (group * rungs + rung)))
                store(values, 0, total)
                square = 0.0
                for pair in range(PAIRS):
                    value = values[pair] + values[pair + PAIRS]
                    sums[group, whole, i, pair] += value
                    square += value * value
                squares[group, whole, i] += square
