"""Groups of tempering chains, and the kernel that advances them."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from ...core import bits
from ...core.jit import Array, kernel
from ...core.lanes import LANES, store
from .noise import seed_generators
from .pacing import Pacer
from .updates import Graph, Scratch, cluster_moves, heat_bath_sweep, make_scratch, swap_rungs

TEMPERING_CALL = 2e7  # work in one kernel call

Result = TypeVar("Result")


class Ladder(NamedTuple):
    """The inverse temperatures of a chain, hottest first."""

    betas: Array
    cluster_moves: Array  # bool, for each rung
    target: int  # the rung that reads are taken from

    @property
    def passes(self) -> int:
        """The passes in one step of one group."""
        return len(self.betas) + int(self.cluster_moves.sum())


def plain_ladder(betas: Array | list[float], target: int = -1) -> Ladder:
    """A ladder without cluster moves."""
    return Ladder(np.array(betas, np.float64), np.zeros(len(betas), bool), target % len(betas))


class Chains(NamedTuple):
    """Groups of 16 chains; `updates` describes their states. The first axis is the group."""

    states: Array  # uint16[groups, rungs, n]
    energies: Array  # float64[groups, rungs, LANES], in spin form; set by the first step
    random_state: Array  # uint64[groups]: a group's course does not depend on its thread
    steps: Array  # int64[groups]
    swaps: Array  # int64[groups, rungs], accepted with the next rung
    flips: Array  # int64[groups, rungs]

    def part(self, groups: slice) -> "Chains":
        """A view of some groups."""
        return Chains(*(array[groups] for array in self))

    def swap_counts(self) -> Array:
        """Swaps offered and accepted, of shape ``(2, rungs - 1)``."""
        accepted = self.swaps.sum(axis=0)[:-1]
        offered = LANES * ((self.steps[:, None] + 1 - np.arange(len(accepted)) % 2) // 2).sum(axis=0)
        return np.array([offered, accepted])


def new_chains(states: Array, num_rungs: int, seeds: Array) -> Chains:
    """Chains from states of shape ``(groups, rungs, n)``, or ``(groups, 1, n)`` for the same at all rungs."""
    shape = len(states), num_rungs
    states = np.array(np.broadcast_to(states, (*shape, states.shape[2])), np.uint16, order="C")
    tallies = (np.zeros(size, np.int64) for size in (len(states), shape, shape))
    return Chains(states, np.zeros((*shape, LANES)), seeds.copy(), *tallies)


def group_seeds(rng: np.random.Generator, num_groups: int) -> Array:
    """A starting state for each group's generator."""
    return rng.integers(2**64, size=num_groups, dtype=np.uint64)


def to_groups(states: Array, n: int) -> Array:
    """Packed states as groups of shape ``(groups, 1, n)``; the last is filled up with repeats."""
    groups = -(-len(states) // LANES)
    columns = bits.to_columns(states[np.arange(LANES * groups) % len(states)], n)
    quarters = columns.view(np.uint16).reshape(len(columns), n, 4).transpose(0, 2, 1)
    return quarters.reshape(4 * len(columns), 1, n)[:groups]


def from_groups(states: Array) -> Array:
    """Packed states from one rung's, of shape ``(groups, n)``."""
    groups, n = states.shape
    quarters = np.zeros((-(-groups // 4), n, 4), np.uint16)
    for quarter in range(4):
        quarters[: len(states[quarter::4]), :, quarter] = states[quarter::4]
    return bits.from_columns(quarters.view(np.uint64)[:, :, 0], LANES * groups)


class Stepper:
    """Advances chains on one model, within a budget."""

    def __init__(self, graph: Graph, pacer: Pacer) -> None:
        self.graph = graph
        self.pacer = pacer
        self.num_variables = len(graph.field)

    def advance(self, chains: Chains, ladder: Ladder, steps: int, scratch: Scratch | None = None) -> None:
        """Make `steps` steps on this thread, or fewer if time runs out.

        A step is cluster moves, a sweep at each rung, and swaps. Even and odd rungs take turns to
        swap, which carries states along the ladder faster than a random walk would.
        """
        scratch = scratch or make_scratch(self.num_variables)
        passes, clock = ladder.passes, self.pacer.runtime.elapsed
        per_call = max(1, int(TEMPERING_CALL / (passes * self.pacer.pass_work)))
        for done in range(0, steps, per_call):
            if self.pacer.expired():
                return
            now, begun = min(per_call, steps - done), clock()
            _advance(self.graph, chains, ladder.betas, ladder.cluster_moves, now, scratch)
            self.pacer.spend(now * passes * len(chains.states), clock() - begun)

    def map_groups(self, task: Callable[[slice], Result], num_groups: int, passes: int) -> list[Result]:
        """Call `task` on the threads with runs of groups, short enough to `advance` by `passes` each."""
        size = max(1, int(TEMPERING_CALL / (max(64, passes) * self.pacer.pass_work)))
        return self.pacer.runtime.map(task, [slice(g, g + size) for g in range(0, num_groups, size)])

    def advance_all(self, chains: Chains, ladder: Ladder, steps: int) -> None:
        """`advance`, on the threads."""
        passes = steps * ladder.passes
        self.map_groups(
            lambda part: self.advance(chains.part(part), ladder, steps), len(chains.states), passes
        )


@kernel
def _advance(graph: Graph, chains: Chains, betas: Array, moves: Array, steps: int, scratch: Scratch) -> None:
    for group in range(len(chains.states)):
        states, energies = chains.states[group], chains.energies[group]
        state = seed_generators(scratch.generators, chains.random_state[group])
        for _ in range(steps):
            for rung in range(len(betas)):
                if moves[rung]:
                    state = cluster_moves(graph, states[rung], scratch, state, np.int64(0))
                new_energies, flips = heat_bath_sweep(graph, states[rung], betas[rung], scratch)
                store(energies, LANES * rung, new_energies)
                chains.flips[group, rung] += flips
            for rung in range(chains.steps[group] % 2, len(betas) - 1, 2):
                chains.swaps[group, rung] += swap_rungs(states, energies, betas, rung, scratch)
            chains.steps[group] += 1
        chains.random_state[group] = state
