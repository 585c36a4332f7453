"""Annealing over sites, with penalties and temperatures of its own choice."""

from collections.abc import Callable

import numpy as np

from ...core.jit import Array
from ...core.rng import kernel_seed
from .sites import SiteModel, to_ones, to_values
from .structure import Structure
from .walking import GUIDE, JUMP, LINEAR, SQUARE, Proposals, Walks, proposals_for, start_walks, walk

WALK_WORK = 25  # work, for a proposal
WALK_WORK_PER_LINK = 2.0  # work, for each link of each site that it touches
WALK_WORK_PER_SUM = 15  # work, for each sum likewise
ANNEAL_WORK = 1e5  # work, for the Python around one anneal
WALK_CALL = 2e7  # work in one kernel call
SHORTEST_WALK = 20  # proposals for each value
PENALTY_STRENGTH = 4.0  # typical changes of the objective, for missing a sum by one member
RISE_QUANTILES = 0.003, 0.2  # of the rises around a local minimum, which set the last and first temperature
HOT_WALK, COLD_WALK = 0.35, 0.12  # the temperatures, in units of those rises

NEIGHBOUR_STEPS = 4  # proposals of a walk to a neighbour, for each site

_STAGES = 32  # temperatures in one anneal
_PROBED_RISES = 2048


def true_prices(model: SiteModel) -> Array:
    """The model's own prices, for guide and truth. Breaking a hard sum costs more than any energy."""
    prices, hard = np.zeros((2, len(model.low), 3)), np.isinf(model.weight)
    prices[:, ~hard, SQUARE], prices[:, :, LINEAR] = model.weight[~hard], model.linear_weight
    prices[:, hard, JUMP] = energy_range(model)
    prices[:, hard, LINEAR] = energy_range(model) / _mean_coefficients(model)[hard]
    return prices


def energy_range(model: SiteModel) -> float:
    """More than the largest difference between two finite energies."""
    costs = np.abs(np.where(np.isinf(model.cost), 0.0, model.cost))
    largest = np.maximum.reduceat(costs, model.value_start[:-1]).sum()
    if len(model.table):
        finite = np.abs(np.where(np.isinf(model.table), 0.0, model.table))
        largest += np.maximum.reduceat(finite, model.link_table[:-1]).sum() / 2
    reach = np.bincount(model.entry_sum, np.abs(model.entry_coefficient), len(model.low))
    miss = reach + np.maximum(0, np.maximum(model.low, -model.high))
    largest += miss @ (np.where(np.isinf(model.weight), 0.0, model.weight) * miss + model.linear_weight)
    return float(2.5 * largest or 1.0)


def finite_model(model: SiteModel) -> SiteModel:
    """The model with a high price in place of each infinite one."""
    price = 4 * energy_range(model)
    return model._replace(cost=np.minimum(model.cost, price), table=np.minimum(model.table, price))


def _work_per_touch(model: SiteModel) -> float:
    """The work that each site of a proposal adds."""
    links, sums = len(model.link_site) / len(model.sizes), 2 * len(model.entry_sum) / len(model.cost)
    return WALK_WORK_PER_LINK * links + WALK_WORK_PER_SUM * sums


def work_per_proposal(model: SiteModel, moves: Proposals) -> float:
    """The mean over the moves, of which a stretch touches a quarter of its chain."""
    changes, pairs = moves.shares
    touches = changes + 2 * (pairs - changes) + (1 - pairs) * (1.5 + len(moves.chain) / 4)
    return float(WALK_WORK + touches * _work_per_touch(model))


def _mean_coefficients(model: SiteModel) -> Array:
    sizes = np.bincount(model.entry_sum, np.abs(model.entry_coefficient), len(model.low))
    return np.where(sizes > 0, sizes, 1) / np.bincount(model.entry_sum, minlength=len(model.low)).clip(1)


class Annealer:
    """Anneals one state at a time. The model's penalties may be any size, so the walks feel milder ones."""

    def __init__(self, structure: Structure, model: SiteModel, rng: np.random.Generator) -> None:
        self._structure, self._model, self._moves = structure, finite_model(model), proposals_for(model)
        self._work_per_touch, self._forbidden = _work_per_touch(model), energy_range(model)
        self.shortest = SHORTEST_WALK * len(model.cost)  # proposals
        unit, prices = self._objective_unit(rng), true_prices(model)
        penalised = np.isinf(model.weight) | structure.guessed
        prices[GUIDE, penalised] = 0
        prices[GUIDE, penalised, LINEAR] = PENALTY_STRENGTH * unit / _mean_coefficients(model)[penalised]
        self._prices, self._schedule = prices, self._temperatures(prices, rng)

    def affordable(self, work: float) -> int:
        """The proposals that this much work buys, but enough to be worth a call."""
        return max(self.shortest // 4, int(work / work_per_proposal(self._model, self._moves)))

    def _random_values(self, rng: np.random.Generator) -> Array:
        sizes = self._model.sizes
        return rng.integers(sizes > 2, sizes, (1, len(sizes)))

    def _repair(self, walks: Walks, prices: Array, rng: np.random.Generator) -> None:
        """Bring the sums to their targets by single changes: the other moves mostly keep them."""
        if len(self._model.low):
            changes, steps = self._moves._replace(shares=np.ones(2)), self.shortest // 4
            walk(self._model, changes, prices, walks, np.zeros(1), steps, kernel_seed(rng))

    def _rises(self, prices: Array, temperature: float, rng: np.random.Generator) -> Array:
        """The rises that moves meet after a while at one temperature."""
        walks = start_walks(self._random_values(rng), _PROBED_RISES)
        self._repair(walks, prices, rng)
        steps = max(2 * _PROBED_RISES, self.shortest // 2)
        walk(self._model, self._moves, prices, walks, np.array([temperature]), steps, kernel_seed(rng))
        rises = walks.rises[np.abs(walks.rises) < self._forbidden]
        return rises[rises > 1e-9 * np.abs(rises).max(initial=0)]

    def _objective_unit(self, rng: np.random.Generator) -> float:
        """A typical change of the objective alone."""
        rises = self._rises(np.zeros((2, len(self._model.low), 3)), np.inf, rng)
        return float(np.median(rises)) if len(rises) else 1.0

    def _temperatures(self, prices: Array, rng: np.random.Generator) -> Array:
        """From where a fair share of the rises around a local minimum are taken, to where hardly any is."""
        rises = self._rises(prices, 0.0, rng)
        if not len(rises):
            return np.zeros(_STAGES)
        low, high = np.quantile(rises, RISE_QUANTILES)
        return np.geomspace(high * HOT_WALK, low * COLD_WALK, _STAGES)

    def anneal(
        self, start: Array | None, length: int, rng: np.random.Generator, go_on: Callable[[], bool]
    ) -> tuple[Array, float]:
        """The best state of one anneal, as a packed row, and the work that it took.

        Args:
            start: A packed row to repair and improve, by the cooler half of an anneal; None for a new start.
            length: Proposals to make.
            rng: The source of randomness.
            go_on: Ends the anneal early by returning False.
        """
        prices, temperatures = self._prices, self._schedule
        if start is None:
            walks = start_walks(self._random_values(rng))
        else:
            walks = start_walks(to_values(self._model, self._structure.values(start), rng))
            temperatures = temperatures[_STAGES // 2 :]
        self._repair(walks, prices, rng)
        calls = 1 + length // self.affordable(WALK_CALL)
        schedule, work = np.repeat(temperatures, calls).reshape(calls, -1), ANNEAL_WORK
        for some in schedule:
            touched = walk(
                self._model, self._moves, prices, walks, some, length // schedule.size + 1, kernel_seed(rng)
            )
            work += WALK_WORK * length / calls + self._work_per_touch * touched
            if not go_on():
                break
        return self._states(walks.best_values), work

    def neighbours(self, turn: int, states: Array, rng: np.random.Generator) -> Array:
        """Where short, cool walks from packed states end. Successive turns use different temperatures."""
        walks = start_walks(to_values(self._model, self._structure.values(states), rng))
        temperature, steps = (
            self._schedule[[turn % 4 * _STAGES // 8]],
            NEIGHBOUR_STEPS * len(self._model.sizes),
        )
        walk(self._model, self._moves, self._prices, walks, temperature, steps, kernel_seed(rng))
        return self._states(walks.values)

    def _states(self, values: Array) -> Array:
        return self._structure.states(to_ones(self._model, values, self._structure.num_variables))
