"""Walkers that flip single variables and exchange Houdayer clusters, with the tempering's updates."""

import math
from typing import Any

import numpy as np

from ...core import bits, terms
from ...core.jit import Array, inner, kernel
from ...core.lanes import LANES, store
from ...core.rng import kernel_seed, next_below
from ...inputs.model import Model
from ..thermal.chains import from_groups, to_groups
from ..thermal.noise import seed_generators
from ..thermal.updates import PAIRS, Graph, Scratch, cluster_moves, heat_bath_sweep, make_graph, make_scratch

# The cost of one sweep of 16 walkers.
SWEEP_WORK = 100  # work
SWEEP_WORK_PER_VARIABLE = 25
SWEEP_WORK_PER_LINK = 1.6  # for each end
SWEEP_WORK_PER_MEMBER = 1.3  # for each other variable of each higher term of each variable

_SEED_SCALES = 7  # a move has 1, 2, 4, ... or 64 seeds, so that clusters of every size are exchanged
_LEAST_WORTH = 0.03  # share of a pair's difference that a move must really change


class FlipSpace:
    """All states of a model. Calling it makes a population."""

    def __init__(self, model: Model) -> None:
        self.graph, self.num_variables = make_graph(model.spin), model.num_variables
        ones = bits.pack(np.ones((1, model.num_variables)))
        self.shift = float(model.energies(ones)[0] - terms.energies(model.spin, ones)[0])
        self.sweep_work = (
            SWEEP_WORK
            + SWEEP_WORK_PER_VARIABLE * model.num_variables
            + SWEEP_WORK_PER_LINK * len(self.graph.neighbour)
            + SWEEP_WORK_PER_MEMBER * len(self.graph.other)
        ) / LANES

    def __call__(self, count: int, rng: np.random.Generator) -> "FlipWalkers":
        return FlipWalkers(self, count, rng)


class FlipWalkers:
    """`Walkers` in groups of 16, as `thermal.updates` holds them."""

    def __init__(self, space: FlipSpace, count: int, rng: np.random.Generator) -> None:
        self.log_size, self.sweep_work = space.num_variables * math.log(2), space.sweep_work
        self._space, self._rng, self._scratch = space, rng, make_scratch(space.num_variables)
        self._groups = np.zeros((count // LANES, space.num_variables), np.uint16)
        self.sweep(0.0, 1, exchange=False)  # at infinite temperature, one sweep is a fresh draw

    def sweep(self, beta: float, sweeps: int, exchange: bool = True) -> None:
        energies, seed = np.empty(LANES * len(self._groups)), kernel_seed(self._rng)
        _sweep(self._space.graph, self._groups, energies, beta, sweeps, exchange, self._scratch, seed)
        self.energies = energies + self._space.shift

    def take(self, indices: Array) -> None:
        self._groups, before = np.zeros_like(self._groups), self._groups
        _copy_lanes(before, indices, self._groups)
        self.energies = self.energies[indices]

    def states(self) -> Array:
        return from_groups(self._groups)

    def place(self, states: Array) -> None:
        """Put the walkers at these states. `energies` follow at the next sweep."""
        self._groups = np.ascontiguousarray(to_groups(states, self._space.num_variables)[:, 0])


@kernel
def _copy_lanes(source: Array, indices: Array, target: Array) -> None:
    for walker in range(len(indices)):
        old, new = source[indices[walker] // LANES], target[walker // LANES]
        old_bit, new_bit = np.uint16(1 << indices[walker] % LANES), np.uint16(1 << walker % LANES)
        for i in range(len(new)):
            new[i] |= new_bit if old[i] & old_bit else np.uint16(0)


@inner
def _turn_partners(states: Array, by: int) -> None:
    """Rotate the upper eight lanes, which gives each lower one another partner."""
    for i in range(len(states)):
        upper = np.int64(states[i]) >> PAIRS
        turned = (upper << by | upper >> (PAIRS - by)) & 0xFF
        states[i] = states[i] & 0xFF | turned << PAIRS


@inner
def _was_worth_it(before: Array, after: Array) -> bool:
    """A move that takes in all of a pair's difference only swaps the two, as it does on dense graphs."""
    worth = total = 0
    for pair in range(PAIRS):
        moved = differing = 0
        for i in range(len(before)):
            moved += (before[i] ^ after[i]) >> pair & 1
            differing += (before[i] ^ before[i] >> PAIRS) >> pair & 1
        worth, total = worth + min(moved, differing - moved), total + differing
    return worth > _LEAST_WORTH * total


@kernel
def _sweep(
    graph: Graph,
    groups: Array,
    energies: Array,
    beta: float,
    sweeps: int,
    exchange: bool,
    scratch: Scratch,
    state: Any,
) -> None:
    """Sweep each group, with cluster moves before every second sweep if a trial on a copy favours them."""
    state = seed_generators(scratch.generators, state)
    if exchange:
        trial = groups[0].copy()
        state = cluster_moves(graph, trial, scratch, state, np.int64(0))
        exchange = _was_worth_it(groups[0], trial)
    for group in range(len(groups)):
        states = groups[group]
        for sweep in range(sweeps):
            if exchange and not sweep % 2:
                state, by = next_below(state, PAIRS)
                state, scale = next_below(state, _SEED_SCALES)
                _turn_partners(states, by)
                state = cluster_moves(graph, states, scratch, state, (1 << scale) - 1)
                _turn_partners(states, PAIRS - by)
            store(energies, LANES * group, heat_bath_sweep(graph, states, beta, scratch)[0])
