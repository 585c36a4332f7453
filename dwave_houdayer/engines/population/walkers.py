"""What population annealing needs of a population, whatever moves it makes."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from ...core.jit import Array


class Walkers(Protocol):
    """States that begin as independent, uniform draws from some space, and never leave it.

    The space must hold the whole lowest level. One thread uses the object at a time.
    """

    log_size: float  # the natural logarithm of the number of states in the space
    sweep_work: float  # of one sweep of one walker
    energies: Array  # the model's, without its offset; right to its rounding error

    def sweep(self, beta: float, sweeps: int, exchange: bool = True) -> None:
        """Move, keeping the Boltzmann distribution. Without `exchange`, each walker must keep to itself."""

    def take(self, indices: Array) -> None:
        """Replace the walkers by copies of those at as many `indices`."""

    def states(self) -> Array:
        """The packed states."""


# From a number of walkers, which is a multiple of 16, and a generator that is theirs alone.
Populate = Callable[[int, np.random.Generator], Walkers]
