"""Populations that move within the constraints, for annealing down to the whole lowest level."""

import numpy as np

from ...core.jit import Array
from ...core.rng import kernel_seed
from .cooling import finite_model, true_prices, work_per_proposal
from .sites import SiteModel, to_ones
from .structure import Structure
from .walking import proposals_for, start_walks, walk


class SiteSpace:
    """Makes walkers over all the values of the sites. Their energies are the structure's, plus `shift`."""

    def __init__(self, structure: Structure, model: SiteModel, shift: float) -> None:
        self.structure, self.model, self.shift = structure, finite_model(model), shift
        self.moves, self.prices = proposals_for(model), true_prices(model)

    def __call__(self, count: int, rng: np.random.Generator) -> "SiteWalkers":
        return SiteWalkers(self, count, rng)


class SiteWalkers:
    """The protocol of `population.walkers`. A sweep has a proposal for each value."""

    def __init__(self, space: SiteSpace, count: int, rng: np.random.Generator) -> None:
        self._space, self._rng, sizes = space, rng, space.model.sizes
        self._values = rng.integers(sizes, size=(count, len(sizes)))
        self.log_size = float(np.log(sizes).sum())
        self.sweep_work = float(sizes.sum() * work_per_proposal(space.model, space.moves))
        self.sweep(1.0, 0)

    def sweep(self, beta: float, sweeps: int, exchange: bool = True) -> None:
        space, walks, steps = self._space, start_walks(self._values), sweeps * len(self._space.model.cost)
        temperature = np.array([1 / beta if beta else np.inf])
        walk(space.model, space.moves, space.prices, walks, temperature, steps, kernel_seed(self._rng))
        self.energies = walks.energies + space.shift

    def take(self, indices: Array) -> None:
        self._values, self.energies = self._values[indices], self.energies[indices]

    def states(self) -> Array:
        structure = self._space.structure
        return structure.states(to_ones(self._space.model, self._values, structure.num_variables))
