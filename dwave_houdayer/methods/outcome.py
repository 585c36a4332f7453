"""What a method found: its keeper, and what it has to say of the rows."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..core.jit import Array
from ..engines.population.draws import Marginals, Size
from ..level.product import Level
from ..search.job import Job
from ..search.keeper import Keeper
from .splitting import unsplit


class LevelEstimate(NamedTuple):
    """What is estimated of the whole lowest level."""

    source: str  # "populations" or "searches"
    size: Size
    marginals: Marginals | None  # only from populations in equilibrium


class Histogram(NamedTuple):
    """Distinct states, each with a count."""

    states: Array
    counts: Array


@dataclass
class Outcome:
    """Energies in the dicts include the offset."""

    method: str
    stop_reason: str
    keeper: Keeper
    describe: Callable[[Level | None], dict[str, Any]] | None = None  # the constraints, given the level
    new_states: Array | None = None  # in place of a choice from the level
    thin: bool = False  # the found set seems to be a small part of the level
    spread: bool = False  # so `new_states` were taken from all over it
    estimate: LevelEstimate | None = None
    doubt: str | None = None  # why populations gave no estimate
    hits: Histogram | None = None  # how often the moves gave each state
    replacement: Histogram | None = None  # rows in place of the child's
    window: dict[str, Any] | None = None
    thermal: dict[str, Any] | None = None
    _described: tuple[float, dict[str, Any]] | None = None  # at which energy, and as what

    @property
    def level(self) -> Level | None:
        return self.keeper.level

    @property
    def complete(self) -> bool:
        return self.keeper.complete

    @property
    def structure(self) -> dict[str, Any] | None:
        """The constraints that were used, and how many the lowest states break, as plain values."""
        if not self.describe:
            return None
        if not self._described or self._described[0] != self.keeper.energy:
            self._described = self.keeper.energy, self.describe(self.level)
        return self._described[1] | {"symmetries": self.keeper.tallies["symmetries"]}

    def offer(self, states: Array, source: str) -> bool:
        """Hand states to the keeper. Returns whether the energy fell, which voids any estimate."""
        if fell := self.keeper.offer(states, source):
            self.forget_level()
        return fell

    def forget_level(self) -> None:
        self.thin = self.spread = False
        self.estimate = self.new_states = None


def keeper_of(job: Job, states: Array, energies: Array, source: str) -> Keeper:
    """A keeper of the whole model that knows just these feasible states."""
    keeper = Keeper(job, [unsplit(job._replace(pool=job.pool[:0]), [])])
    keeper.offer(states, source, energies)
    return keeper


def lowest_listed(job: Job, states: Array, energies: Array) -> Level:
    """The lowest level among distinct states."""
    order = np.argsort(energies, kind="stable")
    lowest = order[: np.searchsorted(energies[order], energies[order[0]] + job.tolerance, side="right")]
    return Level.of_states(states[lowest], job.model.num_variables)
