"""Population annealing (Hukushima and Iba; Machta), down to the lowest level.

Cooling by a step d weights each walker by exp(-d E). The mean weight is the factor by which the partition
function Z changes, and resampling by weight keeps the population a Boltzmann sample. Z begins as the size
of the space, so at any beta a walker stands for Z exp(beta E) / walkers states of its energy.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...core.jit import Array
from ...core.runtime import Runtime
from ...inputs.model import Model
from .draws import Draws
from .walkers import Populate, Walkers

# Tuned on the models of the benchmark `fair`.
LONGEST_MEMORY = 16.0  # sweeps; a longer memory of the energy earns no more of them
STEP_SPREAD = 0.3  # standard deviation of the log weights in one step of cooling
LEVEL_SHARE = 0.3  # of the walkers at the lowest level, where cooling ends
HARVESTS = 8  # times that the lowest walkers are then collected
HARVEST_SHARE = 0.3  # of the sweeps of cooling, for all the harvests
WALKER_CALL = 5e7  # work in one kernel call

_FROZEN = 0.9  # share of a population at its own lowest energy, past which cooling finds nothing
_MOST_COOLING = 0.1  # of beta in one step, since the weights cannot warn of states that nobody has met


class Round(NamedTuple):
    """The size of one annealing."""

    populations: int
    walkers: int  # in each
    pace: float  # sweeps in a step, for each unit of its slowness
    most_work: float  # past which it is given up


class Annealing:
    """Independent populations, cooled in step. After `run`, `length` times the pace is the sweeps made."""

    def __init__(
        self, model: Model, populate: Populate, plan: Round, rng: np.random.Generator, runtime: Runtime
    ) -> None:
        self._model, self._plan, self._runtime = model, plan, runtime
        self._rngs = rng.spawn(plan.populations)  # a population's course does not depend on its thread
        self.populations = [populate(plan.walkers, own) for own in self._rngs]
        self._log_z = np.array([walkers.log_size for walkers in self.populations])  # times exp(beta origin)
        self._beta, self._slowness, self._origin = 0.0, 1.0, 0.0
        self._in_time: Callable[[], bool] = lambda: True
        self.length, self.sweeps, self.spent = 0.0, 0, 0.0

    def run(
        self, lowest: float, tolerance: float, in_time: Callable[[], bool], show: Callable[[float], None]
    ) -> Draws | None:
        """Draws from the level at `lowest`, or from any lower one that is met; None if cut short."""
        self._origin, self._in_time = lowest, in_time
        reach, first_step = tolerance + 2 * self._model.rounding, 0.0
        while self._may_go_on():
            energies = np.stack([walkers.energies for walkers in self.populations])
            lowest = min(lowest, energies.min())
            excess = energies - energies.min(axis=1, keepdims=True)
            if (energies <= lowest + reach).mean() >= LEVEL_SHARE or (excess <= reach).mean() >= _FROZEN:
                return self._harvest(lowest + reach, tolerance)
            step = _step(excess, max(_MOST_COOLING * self._beta, 2 * first_step) or math.inf)
            first_step = first_step or step
            self._cool(step)
            show(self.spent)
        return None

    def _may_go_on(self) -> bool:
        return self.spent <= self._plan.most_work and not self._runtime.cancelled and self._in_time()

    def _charge(self, length: float) -> int:
        sweeps = max(1, round(self._plan.pace * length))
        made = sweeps * self._plan.populations * self._plan.walkers
        self.length, self.sweeps = self.length + length, self.sweeps + made
        self.spent += made * self.populations[0].sweep_work
        return sweeps

    def _sweep(self, walkers: Walkers, sweeps: int) -> None:
        per_call = max(2, int(WALKER_CALL / (walkers.sweep_work * self._plan.walkers)))
        for done in range(0, sweeps, per_call):
            if self._may_go_on():
                walkers.sweep(self._beta, min(per_call, sweeps - done))

    def _cool(self, step: float) -> None:
        """Resample and sweep. The *slowness* is how many sweeps the energy takes to change by its spread."""
        self._beta += step
        sweeps, count = self._charge(self._slowness), self._plan.walkers

        def advance(number: int) -> tuple[float, float]:
            walkers, rng = self.populations[number], self._rngs[number]
            least = walkers.energies.min()
            ends = np.exp(-step * (walkers.energies - least)).cumsum()
            self._log_z[number] += math.log(ends[-1] / count) - step * (least - self._origin)
            chosen = np.searchsorted(ends, (np.arange(count) + rng.random()) * (ends[-1] / count))
            walkers.take(rng.permutation(chosen.clip(max=count - 1)))  # copies must not become partners
            before = walkers.energies.copy()
            walkers.sweep(self._beta, 1, exchange=False)
            spreads = before.var() + walkers.energies.var(), np.square(walkers.energies - before).mean()
            self._sweep(walkers, sweeps - 1)
            return spreads

        spread, change = np.sum(self._runtime.map(advance, range(len(self.populations))), axis=0)
        memory = spread / change if spread < LONGEST_MEMORY * change else LONGEST_MEMORY
        self._slowness = max(1.0, memory)

    def _harvest(self, highest: float, tolerance: float) -> Draws | None:
        """Collect the lowest walkers at this temperature, where they still pass through higher states."""
        between = max(self._slowness, HARVEST_SHARE * self.length / HARVESTS)
        sweeps = [self._charge(between) for _ in range(HARVESTS)]

        def collect(walkers: Walkers) -> tuple[Array, Array]:
            found = []
            for some in sweeps:
                self._sweep(walkers, some)
                low = walkers.energies <= highest
                found.append((walkers.states()[low], walkers.energies[low]))
            states, energies = map(np.concatenate, zip(*found))
            return states, self._model.energies(states) if self._model.rounding else energies

        found = self._runtime.map(collect, self.populations)
        if not self._may_go_on():
            return None
        states, energies = map(np.concatenate, zip(*found))
        source = np.repeat(np.arange(len(found)), [len(some) for some, _ in found])
        log_weights = self._log_z[source] + self._beta * (energies - self._origin)
        log_weights -= math.log(HARVESTS * self._plan.walkers * len(found))
        kept = energies <= energies.min(initial=self._origin) + tolerance
        return Draws(states[kept], energies[kept], log_weights[kept], source[kept], len(found))


def _step(excess: Array, most: float) -> float:
    """A rise in beta that spreads the weights by `STEP_SPREAD`, or little more where a few lie far lower."""
    step = min(most, STEP_SPREAD / math.sqrt(excess.var(axis=1).mean()))
    while True:
        weights = np.exp(-step * excess)
        if (weights.var(axis=1) / weights.mean(axis=1) ** 2).mean() <= 2 * STEP_SPREAD**2:
            return float(step)
        step *= 0.7
